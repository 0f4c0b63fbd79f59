//! A pass of the cohort engine: the columns that share one k and one list of words.

use super::product::{CELL_BYTES, Extras};
use crate::engine::cost::possible_words;
use crate::engine::resampling::{Weights, replicate_weights};
use crate::homology::GROUPS;
use crate::index::Encoding;
use crate::measure::{Kind, Need, Plan};
use crate::samples::{Form, Kmers};
use crate::text::Minimizers;
use crate::walk::kmers::letter_bits;
use crate::{Error, Measure, Result, Strand};

/// An entry holds its word above the number of its member.
pub(super) const MEMBER_BITS: u32 = 16;
/// The most replicates in one pass.
const MOST_REPLICATES: usize = 256;

/// Where the words of a pass are listed from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Indexes,
    Texts,
    /// The texts of protein, or of another alphabet than DNA. Their words are numbered as those from indexes are.
    Letters,
    /// Each sample's own counts. That suits reads, which repeat their k-mers far more than they share runs of them.
    Counts,
}

#[derive(Clone)]
pub(super) struct Pass {
    pub(super) plan: Plan,
    pub(super) kind: Kind,
    pub(super) k: u32,
    pub(super) letter_bits: u32,
    pub(super) source: Source,
    /// Whether a walk lists one of each word and its reverse complement.
    pub(super) canonical: bool,
    pub(super) extras: Extras,
    /// Those of each replicate, if it resamples.
    pub(super) weights: Vec<Weights>,
}

fn check_measure(measure: Measure) -> Result<()> {
    match measure.kind() {
        Kind::Counts | Kind::D2 | Kind::Cvtree => Ok(()),
        _ => Err(Error::usage(format!(
            "{measure} is not on words of one length"
        ))),
    }
}

/// A k-mer and a member's number must fit one key.
pub(super) fn check_k(k: u64, encoding: &Encoding) -> Result<()> {
    let limit = u64::from((u128::BITS - MEMBER_BITS) / letter_bits(encoding));
    match k <= limit {
        true => Ok(()),
        false => Err(Error::usage(format!(
            "the cohort engine takes k up to {limit} for {}, not {k}; use `--engine auto` or pair",
            encoding.alphabet
        ))),
    }
}

impl Pass {
    /// The passes for the columns of `plan`. The first column is in the first pass.
    pub(super) fn split(plan: &Plan) -> Result<Vec<Self>> {
        let mut groups: Vec<((Kind, u64), Vec<usize>)> = Vec::new();
        for (place, column) in plan.columns().iter().enumerate() {
            check_measure(column.measure)?;
            let key = (column.measure.kind(), column.k.unwrap_or(0));
            check_k(key.1, &plan.encoding)?;
            match groups.iter_mut().find(|(known, _)| *known == key) {
                Some((_, group)) => group.push(place),
                None => groups.push((key, vec![place])),
            }
        }
        let passes = groups.iter().flat_map(|&((kind, k), ref group)| {
            let columns = group.chunks(MOST_REPLICATES);
            columns.map(move |columns| Self::new(plan.restricted(columns), kind, k as u32))
        });
        Ok(passes.collect())
    }

    fn new(plan: Plan, kind: Kind, k: u32) -> Self {
        let extras = Extras {
            min: plan.needs(Need::Min),
            dot: plan.needs(Need::Dot) || kind == Kind::Cvtree,
            joint: plan.needs(Need::Joint) || kind == Kind::D2,
            scaled: false,
        };
        let canonical = kind == Kind::Counts && plan.encoding.strand == Strand::Both && k % 2 == 1;
        let mut pass = Self {
            // A scan meets every occurrence of a word, and a walk each word once.
            source: match (kind, plan.encoding.alphabet.is_dna()) {
                (Kind::Counts, true) if plan.has_room_for_words(k.into()) => Source::Texts,
                (Kind::Counts | Kind::Cvtree, false) => Source::Letters,
                _ => Source::Indexes,
            },
            kind,
            k,
            letter_bits: letter_bits(&plan.encoding),
            canonical,
            extras,
            weights: Vec::new(),
            plan,
        };
        let numbers: Vec<_> = pass.plan.replicates().into_iter().flatten().collect();
        if !numbers.is_empty() {
            let (seed, draws) = (pass.plan.seed, pass.draws());
            pass.weights = numbers
                .iter()
                .map(|&number| replicate_weights(seed, number, draws))
                .collect();
        }
        pass
    }

    /// The same pass from another `source`.
    pub(super) fn listed_from(&self, source: Source) -> Self {
        let scaled = source == Source::Counts && self.plan.can_scale();
        let joint = (self.extras.joint || self.extras.scaled) && !scaled;
        Self {
            source,
            extras: Extras {
                joint,
                scaled,
                ..self.extras
            },
            ..self.clone()
        }
    }

    pub(super) fn form(&self) -> Form {
        match self.source {
            Source::Indexes => Form::Index,
            Source::Texts | Source::Letters => Form::Text,
            Source::Counts => Form::Counts(Kmers {
                k: self.k,
                least: self.plan.min_count,
            }),
        }
    }

    /// Whether its words are listed one by one and numbered by their suffixes, not found as super-k-mers.
    pub(super) fn is_by_suffix(&self) -> bool {
        matches!(self.source, Source::Indexes | Source::Letters)
    }

    /// The sums that it keeps of each pair: one, or one for each replicate.
    pub(super) fn layers(&self) -> usize {
        self.weights.len().max(1)
    }

    /// Whether an entry fits 64 bits.
    pub(super) fn is_narrow(&self) -> bool {
        self.k * self.letter_bits + MEMBER_BITS <= u64::BITS
    }

    /// The letters at the end of a word that may decide its round.
    pub(super) fn longest_suffix(&self) -> u32 {
        let free = match self.kind {
            // Its words are walked by their middles.
            Kind::Cvtree => self.k - 2,
            _ if self.canonical => self.k / 2,
            _ => self.k,
        };
        free.min(16 / self.letter_bits)
    }

    /// At most how many bytes the entries take of the words that end in one suffix of `suffix_len`
    /// letters, which a sample has `count` times. Only the halving is an expectation.
    pub(super) fn entry_bytes(&self, count: u64, suffix_len: u32) -> u64 {
        let plan = &self.plan;
        let plain = if self.is_narrow() { 8 } else { 16 };
        let marked = plain + 8;
        let bytes = match self.kind {
            Kind::Cvtree => count * plan.encoding.alphabet.size() as u64 * marked,
            Kind::D2 => count * marked,
            _ if plan.min_count > 1 => (count * marked).div_ceil(plan.min_count),
            // A marked word stands for at least two occurrences.
            _ => count * plain,
        };
        let words = (plan.encoding.alphabet.size() as u64).saturating_pow(self.k - suffix_len);
        let possible = words.saturating_mul(marked);
        bytes.min(possible).div_ceil(1 + u64::from(self.canonical))
    }

    /// The groups of evidence that a replicate draws.
    ///
    /// One substitution changes words in several groups, and so would count as several pieces of
    /// evidence. Drawing that many times fewer groups than there are gives its weight the variance that it
    /// has in the bootstrap of an alignment.
    fn draws(&self) -> usize {
        let strands = if self.canonical {
            1
        } else {
            self.plan.encoding.strands()
        };
        let spread = match self.source {
            Source::Texts | Source::Counts => Minimizers::new(self.k).spread_of_mutation(),
            Source::Indexes | Source::Letters => (2 * u64::from(self.k) * strands) as f64,
        };
        ((GROUPS as f64 / spread).round() as usize).max(1)
    }

    /// About how many bytes the sums of a pair take, if no sample has more `letters`.
    pub(super) fn pair_bytes(&self, letters: u64) -> u64 {
        let plan = &self.plan;
        let possible = possible_words(&plan.encoding, self.k.into());
        // Counts spread, and so fill more cells, as words grow crowded.
        let cells = (letters as f64).cbrt()
            + 25.0 * (letters as f64 / possible).powi(2)
            + 4.0 * plan.compositions() as f64;
        let joint = CELL_BYTES * cells.min(possible).min(letters as f64) as u64;
        (self.extras.pair_bytes(false) + joint * u64::from(self.extras.joint))
            * self.layers() as u64
    }
}
