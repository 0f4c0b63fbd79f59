//! A comparison made definite for one set of samples: its columns, and what they need.

use std::sync::Arc;

use super::catalog::{Measure, Setting};
use super::comparison::{Comparison, MinCount};
use super::compositions::Compositions;
use super::formula::{Formula, Kind, Need};
use super::letters::by_letter;
use super::rare::Rare;
use super::weight::Weight;
use crate::codec::Digest;
use crate::columns::Variation;
use crate::index::{Encoding, Lengths};
use crate::{Error, Result, Strand};

/// The k of `skmer` when none is given, as in its paper.
const SKMER_K: u64 = 31;

/// One matrix of a job: a measure, at one k if it has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Column {
    pub(crate) measure: Measure,
    pub(crate) k: Option<u64>,
    /// The number of a bootstrap replicate, if it is one.
    pub(crate) replicate: Option<u32>,
    /// The place of its sums among those of the plan: one for each k and replicate.
    pub(crate) slot: usize,
    /// Its place among the columns that are stored together, which a restricted plan keeps.
    pub(crate) position: usize,
}

impl Column {
    /// The measure.
    pub fn measure(&self) -> Measure {
        self.measure
    }

    /// The word length, for a measure that has one.
    pub fn k(&self) -> Option<u64> {
        self.k
    }

    /// Its name in file names and headers, such as `jaccard.k21` or `substring`.
    pub fn label(&self) -> String {
        match self.k {
            Some(k) => format!("{}.k{k}", self.measure),
            None => self.measure.to_string(),
        }
    }
}

/// The weight of a word, resolved against the alphabet.
#[derive(Clone, Debug)]
pub(super) enum Weighting {
    Unit,
    ByLength(Weight),
    ByLetters(Vec<f64>),
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    columns: Vec<Column>,
    /// The k of each slot, rising.
    pub(super) ks: Vec<u64>,
    /// The indexed letters of the largest sample.
    largest: u64,
    /// The seed of the replicates.
    pub(crate) seed: u64,
    pub(crate) encoding: Encoding,
    pub(super) p: f64,
    /// Engines leave out the k-mers that occur less often. The other limits on counts differ by
    /// sample or do not telescope, so the formulas apply them to the joint spectrum.
    pub(crate) min_count: u64,
    pub(crate) automatic_cut: bool,
    pub(super) max_count: Option<u64>,
    pub(crate) clonal: bool,
    /// None leaves it to each measure.
    pub(super) min_aligned: Option<f64>,
    /// The share of the samples that have each site, if the sites are those of a core.
    pub(super) core: Option<f64>,
    /// The alignment of all samples, with its digest, if pairs are not aligned apart.
    pub(super) variation: Option<(Arc<Variation>, Digest)>,
    pub(crate) relative: bool,
    pub(super) weighting: Weighting,
    pub(super) rare: Rare,
    pub(super) letter_probs: Option<Vec<f64>>,
    pub(crate) similarity: bool,
    /// For each k, if a D2 measure is among the columns.
    pub(super) compositions: Vec<Arc<Compositions>>,
}

/// The smallest k with σ^k ≥ 100 × `letters`, rounded up to odd for DNA.
pub(crate) fn auto_k(encoding: &Encoding, letters: u64) -> u64 {
    let size = encoding.alphabet.size().max(2) as u128;
    let k = u64::from((100 * u128::from(letters.max(1)) - 1).ilog(size)) + 1;
    k | u64::from(encoding.alphabet.is_dna())
}

impl Plan {
    /// Plans `comparison` for samples of which the largest has `letters`.
    pub(crate) fn new(comparison: &Comparison, encoding: &Encoding, letters: u64) -> Result<Self> {
        comparison.check()?;
        check_encoding(&comparison.measures, encoding)?;
        let mut columns = Vec::new();
        for &measure in &comparison.measures {
            let column = |k| Column {
                measure,
                k,
                replicate: None,
                slot: 0,
                position: 0,
            };
            match &comparison.ks {
                _ if !measure.has_k() => columns.push(column(None)),
                Some(ks) => columns.extend(ks.iter().map(|&k| column(Some(k)))),
                None if measure == Measure::Skmer => columns.push(column(Some(SKMER_K))),
                None => columns.push(column(Some(auto_k(encoding, letters)))),
            }
        }
        (0..)
            .zip(&mut columns)
            .for_each(|(position, column)| column.position = position);
        let ks = assign_slots(&mut columns);
        let weighting = match &comparison.weight {
            None => Weighting::Unit,
            Some(weight) => {
                let scores = weight
                    .letter_scores(&encoding.alphabet)
                    .map_err(|error| error.at("`--weight`"))?;
                scores.map_or_else(|| Weighting::ByLength(weight.clone()), Weighting::ByLetters)
            }
        };
        let letter_probs = comparison
            .letter_probs
            .as_ref()
            .map(|values| probabilities(values, encoding, &ks));
        let mut plan = Self {
            ks,
            largest: letters,
            seed: 0,
            columns,
            encoding: encoding.clone(),
            p: comparison.p.unwrap_or(3.0),
            min_count: comparison.fixed_min_count(),
            automatic_cut: comparison.min_count == Some(MinCount::Automatic),
            max_count: comparison.max_count,
            clonal: comparison.clonal,
            min_aligned: comparison.min_aligned,
            core: comparison.core.as_ref().map(|options| options.share),
            variation: None,
            relative: comparison.relative,
            weighting,
            rare: comparison.rare.unwrap_or(Rare::ABSENT),
            letter_probs: letter_probs
                .transpose()
                .map_err(|error| error.at("`--letter-probs`"))?,
            similarity: comparison.similarity,
            compositions: Vec::new(),
        };
        if plan.has(Kind::D2) {
            plan.ks
                .iter()
                .try_for_each(|&k| Compositions::check_limit(&encoding.alphabet, k))?;
            let compositions = plan
                .ks
                .iter()
                .map(|&k| Compositions::new(&encoding.alphabet, k).map(Arc::new));
            plan.compositions = compositions.collect::<Result<_>>()?;
        }
        Ok(plan)
    }

    /// The same plan with only the columns at these positions.
    pub(crate) fn restricted(&self, positions: &[usize]) -> Self {
        let mut columns: Vec<_> = positions
            .iter()
            .map(|&position| self.columns[position])
            .collect();
        let ks = assign_slots(&mut columns);
        let has_d2 = columns
            .iter()
            .any(|column| column.measure.kind() == Kind::D2);
        let at_k = |k: &u64| {
            self.compositions
                .get(self.ks.binary_search(k).ok()?)
                .cloned()
        };
        Self {
            compositions: ks.iter().filter(|_| has_d2).filter_map(at_k).collect(),
            columns,
            ks,
            encoding: self.encoding.clone(),
            variation: self.variation.clone(),
            weighting: self.weighting.clone(),
            letter_probs: self.letter_probs.clone(),
            ..*self
        }
    }

    /// The same plan, and then so many replicates of the column at `place`.
    pub(crate) fn with_replicates(mut self, place: usize, replicates: u32, seed: u64) -> Self {
        let (column, first) = (self.columns[place], self.columns.len());
        self.columns.extend((0..replicates).map(|number| Column {
            replicate: Some(number),
            position: first + number as usize,
            ..column
        }));
        self.seed = seed;
        self.restricted(&Vec::from_iter(0..self.columns.len()))
    }

    /// The same plan, on the columns of one alignment of samples that have these `keys`.
    pub(crate) fn on_columns(mut self, variation: Arc<Variation>, keys: &[Digest]) -> Self {
        self.variation = Some((variation.clone(), variation.digest(keys)));
        self
    }

    /// That alignment, if the plan has a measure on sites.
    pub(crate) fn variation(&self) -> Option<&Arc<Variation>> {
        let variation = self.variation.as_ref().filter(|_| self.has(Kind::Sites));
        variation.map(|(variation, _)| variation)
    }

    /// The place of the first measure, at the k nearest to `suited`.
    pub(crate) fn principal_column(&self, suited: u64) -> usize {
        let first_measure =
            (0..self.columns.len()).filter(|&i| self.columns[i].measure == self.columns[0].measure);
        first_measure
            .min_by_key(|&i| self.columns[i].k.map(|k| k.abs_diff(suited)))
            .unwrap_or(0)
    }

    /// The same plan, as one whose columns are stored together.
    pub(crate) fn renumbered(mut self) -> Self {
        (0..)
            .zip(&mut self.columns)
            .for_each(|(position, column)| column.position = position);
        self
    }

    /// The replicate of each slot, in a plan whose columns are all on words or all on sites.
    pub(crate) fn replicates(&self) -> Vec<Option<u32>> {
        let slots = self.columns.iter().map(|column| column.slot + 1).max();
        let mut replicates = vec![None; slots.unwrap_or(0)];
        self.columns
            .iter()
            .for_each(|column| replicates[column.slot] = column.replicate);
        replicates
    }

    /// Whether there are at least as many possible `k`-mers as any sample has letters.
    pub(crate) fn has_room_for_words(&self, k: u64) -> bool {
        (self.encoding.alphabet.size() as f64).powf(k as f64) >= self.largest as f64
    }

    pub(crate) fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The places of its columns among those of the whole job.
    pub(crate) fn positions(&self) -> Vec<usize> {
        self.columns.iter().map(|column| column.position).collect()
    }

    /// The same plan with only the columns that `keep` accepts. None if there are none.
    pub(crate) fn filtered(&self, keep: impl Fn(&Column) -> bool) -> Option<Self> {
        let kept: Vec<_> = (0..self.columns.len())
            .filter(|&i| keep(&self.columns[i]))
            .collect();
        (!kept.is_empty()).then(|| self.restricted(&kept))
    }

    pub(crate) fn ks(&self) -> &[u64] {
        &self.ks
    }

    /// The letter compositions that each pair sums over, for all k.
    pub(crate) fn compositions(&self) -> usize {
        self.compositions
            .iter()
            .map(|compositions| compositions.len())
            .sum()
    }

    pub(crate) fn has(&self, kind: Kind) -> bool {
        self.columns
            .iter()
            .any(|column| column.measure.kind() == kind)
    }

    pub(crate) fn has_measure(&self, measure: Measure) -> bool {
        self.columns.iter().any(|column| column.measure == measure)
    }

    /// Whether the formulas drop some of the counts that the engines list.
    pub(crate) fn filters_counts(&self) -> bool {
        self.automatic_cut || self.max_count.is_some()
    }

    pub(crate) fn needs(&self, need: Need) -> bool {
        self.columns.iter().any(|column| {
            let formula = column.measure.definition().formula;
            match self.filters_counts() && formula.kind() == Kind::Counts {
                true => need == Need::Joint,
                false => formula.need(self.relative) == Some(need),
            }
        })
    }

    /// Whether it needs joint spectra, but Σ min(x Y, y X) would do in their place.
    pub(crate) fn can_scale(&self) -> bool {
        let is_served = |column: &Column| match column.measure.definition().formula {
            Formula::Minima(_) => true,
            formula => formula.need(self.relative) != Some(Need::Joint),
        };
        self.needs(Need::Joint) && !self.filters_counts() && self.columns.iter().all(is_served)
    }

    /// The options that shape `measure`, as flags and values, for people to read.
    pub(crate) fn settings(&self, measure: Measure) -> Vec<(&'static str, String)> {
        let list = |values: &[f64]| {
            let letters = self.encoding.alphabet.letters().iter().zip(values);
            letters
                .map(|(letter, value)| format!("{}={value}", letter.escape_ascii()))
                .collect::<Vec<_>>()
                .join(",")
        };
        let weight = match &self.weighting {
            Weighting::Unit => None,
            Weighting::ByLength(weight) => Some(format!("{weight:?}")),
            Weighting::ByLetters(scores) => Some(format!("letters:{}", list(scores))),
        };
        let all = [
            (Setting::P, Some(self.p.to_string())),
            (
                Setting::MinCount,
                match self.automatic_cut {
                    true => Some("auto".to_owned()),
                    false => (self.min_count > 1).then(|| self.min_count.to_string()),
                },
            ),
            (
                Setting::MaxCount,
                self.max_count.map(|most| most.to_string()),
            ),
            (Setting::Clonal, self.clonal.then(|| "yes".to_owned())),
            (Setting::Core, self.core.map(|share| share.to_string())),
            (
                Setting::MinAligned,
                self.min_aligned.map(|share| share.to_string()),
            ),
            (Setting::Relative, self.relative.then(|| "yes".to_owned())),
            (Setting::Weight, weight),
            (
                Setting::Rare,
                (self.rare != Rare::ABSENT)
                    .then(|| format!("{}:{}", self.rare.low, self.rare.high)),
            ),
            (Setting::LetterProbs, self.letter_probs.as_deref().map(list)),
            (
                Setting::Similarity,
                self.similarity.then(|| "yes".to_owned()),
            ),
        ];
        let applying = all
            .into_iter()
            .filter(|(setting, _)| measure.takes(*setting));
        applying
            .filter_map(|(setting, value)| Some((setting.flag(), value?)))
            .collect()
    }

    /// An error if a sample with these fragments has no k-mer for some k.
    pub(crate) fn check_lengths(&self, lengths: &Lengths) -> Result<()> {
        let longest = lengths.longest();
        match self.ks.iter().find(|&&k| k > longest) {
            None => Ok(()),
            Some(k) => Err(Error::data(format!(
                "it has no {k}-mer, since its longest read or run of {} letters has {longest}; use a smaller `-k`, or leave the sample out",
                self.encoding.alphabet
            ))),
        }
    }
}

/// Gives the k of each slot, and tells each column the place of its own. Those with no k are counted apart.
fn assign_slots(columns: &mut [Column]) -> Vec<u64> {
    let key = |column: &Column| (column.k.is_none(), column.k, column.replicate);
    let mut slots: Vec<_> = columns.iter().map(key).collect();
    slots.sort_unstable();
    slots.dedup();
    let ks: Vec<_> = slots.iter().filter_map(|&(_, k, _)| k).collect();
    for column in columns {
        let place = slots.partition_point(|&other| other < key(column));
        column.slot = place - if column.k.is_none() { ks.len() } else { 0 };
    }
    ks
}

impl Measure {
    /// The estimates of sites that differ are for DNA, and either strand may be the one that was read.
    pub(crate) fn needs_dna(self) -> bool {
        self.kind() == Kind::Sites || self == Self::Skmer
    }
}

fn check_encoding(measures: &[Measure], encoding: &Encoding) -> Result<()> {
    match measures.iter().find(|measure| measure.needs_dna()) {
        Some(measure) if !encoding.alphabet.is_dna() => Err(Error::usage(format!(
            "{measure} is for DNA, and the samples are {}; use `-m mash`, or `-m cvtree` for whole proteomes",
            encoding.alphabet
        ))),
        Some(measure) if encoding.strand == Strand::Forward => Err(Error::usage(format!(
            "{measure} compares both strands, and the samples are read or indexed with `--strand forward`; give their files without that, or use `-m mash`"
        ))),
        _ => Ok(()),
    }
}

fn probabilities(values: &[(u8, f64)], encoding: &Encoding, ks: &[u64]) -> Result<Vec<f64>> {
    let probabilities = by_letter(values, &encoding.alphabet)?;
    let sum: f64 = probabilities.iter().sum();
    if (sum - 1.0).abs() > 0.011 {
        return Err(Error::usage(format!(
            "the probabilities add up to {sum:.3}, not 1"
        )));
    }
    let k = ks.last().copied().unwrap_or(1);
    if probabilities
        .iter()
        .any(|&q| q > 0.0 && q.powf(k as f64) < 1e-280)
    {
        return Err(Error::usage(format!(
            "a probability is too small to raise to the power k = {k}"
        )));
    }
    Ok(probabilities)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Alphabet;

    #[test]
    fn auto_k_follows_the_size() {
        let dna = Encoding::new(Alphabet::dna(), Strand::Both).unwrap();
        assert_eq!(
            [33_000, 9_200_000, 10_737_418, 10_737_419].map(|n| auto_k(&dna, n)),
            [11, 15, 15, 17]
        );
        let protein = Encoding::new(Alphabet::protein(), Strand::Forward).unwrap();
        assert_eq!(
            [80, 81, 1600, 1601].map(|n| auto_k(&protein, n)),
            [3, 4, 4, 5]
        );
    }
}
