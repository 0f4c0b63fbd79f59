//! The samples that are reads: telling them from assemblies, cleaning them, and reducing them to their sequence.

use rayon::prelude::*;

use super::SampleData;
use super::choice::{MaxReads, ReadOptions};
use super::collection::{Collection, Sample};
use super::derived::Derivation;
use super::flags::Flag;
use super::forms::{Cost, Form, Material};
use crate::index::{Reduction, Summary};
use crate::reads::{Cleaning, Emit, Faults, Overlaps, solid_memory, solid_sequence};
use crate::text::{Counter, Text};
use crate::units::{grouped, some_of};
use crate::{Error, Result, Strand};

/// Fewer records are a consensus or an assembly, in any format.
const FEWEST_READS: u64 = 20;
/// Short reads, merged or not, stay within this length.
const SHORT_READ: u64 = 450;
/// With a lower peak in the spectrum of its k-mers, a read set loses more than a few percent of its sites.
const THIN: u64 = 9;
/// Two strains part at more sites than this, and than one in so many. Fewer are within what one colony holds.
const MIXED_SITES: u64 = 10;
const MIXED_SPACING: u64 = 200_000;

/// Whether two paths differ only as `R1` and `R2` do, or `_1` and `_2`.
fn are_mates(first: &str, second: &str) -> bool {
    let is_second = |(place, _)| {
        let (head, tail): (&str, &str) = first.split_at(place);
        head.ends_with(['R', '_', '.']) && second == format!("{head}2{}", &tail[1..])
    };
    first.match_indices('1').any(is_second)
}

impl Derivation for Cleaning {
    fn phase(&self) -> &'static str {
        if self.trims {
            "trimming"
        } else {
            "drawing reads"
        }
    }

    fn tag(&self) -> String {
        let draw = self
            .draw
            .map(|(reads, seed)| format!("-{reads}reads{seed}v1"));
        draw.unwrap_or_default() + if self.trims { "-trimmed1" } else { "" }
    }

    fn cost(&self, summary: &Summary) -> Cost {
        Cost {
            least_memory: 0,
            memory: summary.letters() / 32,
            bytes: summary.letters() / 4,
            scratch: 0,
            seconds: summary.letters() as f64 * if self.trims { 5e-9 } else { 1e-9 },
        }
    }

    fn make(&self, material: Material, emit: &mut Emit) -> Result<Option<Reduction>> {
        self.run(&material.text()?, material.summary.records.as_ref(), emit)?;
        (material.progress)(1.0);
        Ok(None)
    }
}

struct Solid;

impl Derivation for Solid {
    fn phase(&self) -> &'static str {
        "joining reads"
    }

    fn tag(&self) -> String {
        "-solid1".into()
    }

    fn cost(&self, summary: &Summary) -> Cost {
        let (least_memory, memory) = solid_memory(summary.letters());
        Cost {
            least_memory,
            memory,
            bytes: summary.letters() / 64,
            scratch: Counter::spilled_bytes(31, summary.letters()),
            seconds: 20e-9 * summary.letters() as f64,
        }
    }

    fn make(&self, material: Material, emit: &mut Emit) -> Result<Option<Reduction>> {
        solid_sequence(&material.text()?, material.counter(0, 2), emit).map(Some)
    }
}

impl Sample {
    /// Its records, or its fragments if it was stored without those.
    pub(crate) fn records(&self) -> u64 {
        (self.summary.records).map_or(self.fragments(), |records| records.count)
    }

    fn is_scored(&self) -> bool {
        self.summary
            .records
            .is_some_and(|records| records.are_scored)
    }

    fn is_short(&self) -> bool {
        100 * self.lengths().fragments_from(SHORT_READ) <= self.lengths().fragments()
    }

    pub(crate) fn reduction(&self) -> Option<Reduction> {
        self.summary.records?.reduction
    }

    /// What is wrong with the reads that it was reduced from.
    pub(crate) fn flag_of_reads(&self) -> Option<Flag> {
        match self.reduction()? {
            Reduction { depth: ..THIN, .. } => Some(Flag::Thin),
            Reduction { mixed_sites, .. } => (mixed_sites
                > MIXED_SITES.max(self.letters() / MIXED_SPACING))
            .then_some(Flag::Mixed),
        }
    }
}

impl Collection {
    fn has_many_records(&self, sample: &Sample) -> bool {
        !self.source(sample).1 && sample.records() >= FEWEST_READS && sample.reduction().is_none()
    }

    /// Whether `sample` came with quality scores, or its records are as short and as even as reads are.
    pub(crate) fn looks_like_reads(&self, sample: &Sample) -> bool {
        let is_short = sample.summary.is_read_set()
            && sample.is_short()
            && sample.outside() < sample.fragments();
        let was_scored = || sample.summary.records.is_none() && self.source(sample).0.holds_reads();
        self.has_many_records(sample) && (is_short || sample.is_scored() || was_scored())
    }

    /// What `look` finds in the text of each sample that is `chosen`.
    pub(super) fn look_at<T: Send>(
        &self,
        chosen: impl Fn(&Sample) -> bool + Sync,
        look: impl Fn(&Sample, &Text) -> T + Sync,
    ) -> Result<Vec<Option<T>>> {
        if self.samples().iter().any(&chosen) {
            self.provide(Form::Text)?;
        }
        let each = |(number, sample): (usize, &Sample)| {
            let words = chosen(sample)
                .then(|| self.load(number as u32, Form::Text))
                .transpose()?;
            words
                .map(|words| Ok(look(sample, &Text::checked(words.words())?)))
                .transpose()
        };
        self.samples().par_iter().enumerate().map(each).collect()
    }

    /// For each sample, whether its records cover its sequence many times over, or are scored short reads.
    pub(crate) fn which_are_reads(&self) -> Result<Vec<bool>> {
        let judge = |sample: &Sample, text: &Text| {
            (sample.is_scored() && sample.is_short()) || {
                let overlaps = Overlaps::of(text);
                overlaps.are_deep() || (overlaps.are_common() && self.looks_like_reads(sample))
            }
        };
        // An assembly in a few large pieces needs no look.
        let is_doubtful = |sample: &Sample| {
            self.has_many_records(sample)
                && sample.summary.encoding.alphabet.is_dna()
                && 4 * sample.lengths().longest() <= sample.letters()
        };
        let found = self.look_at(is_doubtful, judge)?;
        Ok(found.into_iter().map(|found| found == Some(true)).collect())
    }

    /// What the first reads show of each sample that looks like reads.
    pub(crate) fn faults(&self) -> Result<Vec<Option<Faults>>> {
        let chosen =
            |sample: &Sample| sample.summary.records.is_some() && self.looks_like_reads(sample);
        let look = |sample: &Sample, text: &Text| {
            sample
                .summary
                .records
                .map(|records| Faults::of(text, &records))
        };
        Ok(self
            .look_at(chosen, look)?
            .into_iter()
            .map(Option::flatten)
            .collect())
    }

    /// The same samples, with each read set reduced to the sequence that its solid k-mers spell.
    pub(crate) fn assembled(&self) -> Result<Self> {
        let are_reads = self.which_are_reads()?;
        let assembled = self.derived(&Solid, &self.encoding, |number, _| are_reads[number])?;
        let reporter = &self.runtime().reporter;
        let all = || {
            assembled
                .samples()
                .iter()
                .filter_map(|sample| Some((sample, sample.reduction()?)))
        };
        for (sample, Reduction { depth, .. }) in all() {
            let (name, letters) = (sample.name(), grouped(sample.letters()));
            reporter.info(format_args!("{name}: taken as reads, whose k-mers have a depth of {depth} and spell {letters} letters"));
        }
        let names = |flag| {
            some_of(
                all()
                    .filter(|(sample, _)| sample.flag_of_reads() == Some(flag))
                    .map(|(sample, _)| sample.name()),
            )
        };
        for (names, problem) in [
            (
                names(Flag::Thin),
                "have too little depth for SNPs, so sites are missing and errors may count; they need about 15-fold coverage, or use `-m skmer`",
            ),
            (
                names(Flag::Mixed),
                "hold more than one strain, and the sites at which those differ are not counted",
            ),
        ] {
            if !names.is_empty() {
                reporter.warn(format_args!("the reads of {names} {problem}"));
            }
        }
        Ok(assembled)
    }

    /// The same samples, with the reads that `options` leave. Assemblies stay whole.
    pub(super) fn cleaned(self, options: ReadOptions, skips_empty: bool) -> Result<Self> {
        if !options.any() {
            return Ok(self);
        }
        let flag = if options.trims {
            "`--trim`"
        } else {
            "`--max-reads`"
        };
        if options.trims && !self.encoding.alphabet.is_dna() {
            return Err(Error::usage("`--trim` is for reads of DNA"));
        }
        let (reporter, all, deep) = (
            &self.runtime().reporter,
            self.samples(),
            self.which_are_reads()?,
        );
        let is_reads = |number: usize, sample: &Sample| {
            let (source, per_record) = self.source(sample);
            let are_many = sample.is_scored() || sample.records() >= FEWEST_READS;
            !source.is_proteome
                && (deep[number]
                    || self.looks_like_reads(sample)
                    || (sample.is_short() && !per_record && are_many))
        };
        let (reads, others): (Vec<_>, Vec<_>) = all
            .iter()
            .enumerate()
            .partition(|(number, sample)| is_reads(*number, sample));
        if !others.is_empty() {
            let names = some_of(others.iter().map(|(_, sample)| sample.name()));
            reporter.warn(format_args!("{flag} leaves these samples as they are, since they do not seem to be reads: {names}"));
        }
        self.warn_of_broken_mates()?;
        let most = options.max_reads.map(|most| match most {
            MaxReads::Count(count) => count,
            MaxReads::Min => reads
                .iter()
                .map(|(_, sample)| sample.records())
                .min()
                .unwrap_or(u64::MAX),
        });
        if let Some(most) = most.filter(|_| !reads.is_empty()) {
            reporter.note(format_args!(
                "taking {} reads of each sample",
                grouped(most)
            ));
            let fewer = reads.iter().filter(|(_, sample)| sample.records() < most);
            let fewer: Vec<_> = fewer
                .map(|(_, sample)| format!("{} ({})", sample.name(), grouped(sample.records())))
                .collect();
            if !fewer.is_empty() {
                let names = some_of(fewer.iter().map(String::as_str));
                reporter.warn(format_args!("these samples have fewer reads than `--max-reads`, so the depths stay unequal: {names}"));
            }
        }
        let has_more = |sample: &Sample| most.is_some_and(|most| sample.records() > most);
        let (mut cleaned, mut cleaning) = (
            self.clone(),
            Cleaning {
                draw: most.map(|most| (most, options.seed.unwrap_or(1))),
                trims: options.trims,
                both_strands: self.encoding.strand == Strand::Both,
            },
        );
        cleaned = cleaned.derived(&cleaning, &self.encoding, |i, _| {
            is_reads(i, &all[i]) && has_more(&all[i])
        })?;
        cleaning.draw = None;
        let is_left =
            |i: usize, _: &Sample| options.trims && is_reads(i, &all[i]) && !has_more(&all[i]);
        cleaned = cleaned.derived(&cleaning, &self.encoding, is_left)?;
        cleaned.read_options = options;
        cleaned.without_emptied(
            &self,
            "nothing is left of its reads once they are cleaned",
            skips_empty,
        )
    }

    /// Names the samples whose files are named as mates, but cannot be read side by side.
    fn warn_of_broken_mates(&self) -> Result<()> {
        let files = |sample: &Sample| &self.source(sample).0.files;
        let is_broken = |sample: &Sample, text: &Text| {
            let counts = text
                .records()
                .map(|records| records.counts().to_vec())
                .unwrap_or_default();
            let each = || files(sample).iter().map(|file| &file.label).zip(&counts);
            each().any(|(a, x)| each().any(|(b, y)| x != y && are_mates(a, b)))
        };
        let broken = self.look_at(|sample| files(sample).len() > 1, is_broken)?;
        let each = self
            .samples()
            .iter()
            .zip(broken)
            .filter(|(_, broken)| *broken == Some(true));
        let names: Vec<_> = each.map(|(sample, _)| sample.name()).collect();
        if !names.is_empty() {
            self.runtime().reporter.warn(format_args!(
                "the two files of {} have unequal numbers of reads, so mates cannot be told, and their overlaps count twice; pair them again, as `seqkit pair` does",
                some_of(names.into_iter())
            ));
        }
        Ok(())
    }
}
