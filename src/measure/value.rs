//! From the sums of a pair to the value of a column.

use std::ops::RangeInclusive;

use super::catalog::{Measure, Setting};
use super::coverage::{Coverage, automatic_cut};
use super::differences::Differences;
use super::formula::{Dots, Formula, Kind, Matches, Minima, Score, Sets, Sites, Skims};
use super::plan::{Plan, Weighting};
use super::spectrum::{Cell, Spectrum};
use super::sums::{PairSums, SampleNorms};
use super::{Column, cosine::Products};
use crate::homology::SiteCounts;
use crate::index::Lengths;
use crate::walk::Overlap;
use crate::{Error, Result};

/// Norms outside this range have lost digits, or would in a product.
const NORMS: std::ops::Range<f64> = 1e-270..1e300;

/// One sample as the formulas see it: its norms, and what follows from them for all its pairs.
pub(crate) struct Operand<'a> {
    lengths: &'a Lengths,
    norms: &'a SampleNorms,
    /// For each k, if the plan filters counts: those that are kept, and their spectrum.
    filtered: Vec<(RangeInclusive<u64>, Spectrum)>,
    /// For each k, if a measure needs it.
    coverages: Vec<Coverage>,
}

impl Operand<'_> {
    pub(crate) fn spectrum(&self, slot: usize) -> &Spectrum {
        match self.filtered.get(slot) {
            Some((_, spectrum)) => spectrum,
            None => &self.norms.spectra[slot],
        }
    }
}

impl Plan {
    /// An error if the sample leaves some column without a value.
    pub(crate) fn operand<'a>(
        &self,
        lengths: &'a Lengths,
        norms: &'a SampleNorms,
    ) -> Result<Operand<'a>> {
        let mut operand = Operand {
            lengths,
            norms,
            filtered: Vec::new(),
            coverages: Vec::new(),
        };
        for (slot, (spectrum, &k)) in norms.spectra.iter().zip(&self.ks).enumerate() {
            let mut counts = self.min_count..=self.max_count.unwrap_or(u64::MAX);
            if self.automatic_cut {
                counts = automatic_cut(spectrum, lengths, &self.encoding, k)..=*counts.end();
            }
            if self.filters_counts() {
                let kept = spectrum.within(&counts);
                operand.filtered.push((counts.clone(), kept));
            }
            if operand.spectrum(slot).distinct == 0 {
                return Err(no_kmers(k, &counts));
            }
            if self.has_measure(Measure::Skmer) {
                let coverage = Coverage::estimate(spectrum, lengths, &self.encoding, k);
                operand.coverages.push(coverage);
            }
        }
        self.check_weights(norms)?;
        Ok(operand)
    }

    fn check_weights(&self, norms: &SampleNorms) -> Result<()> {
        for (column, &square) in self.columns().iter().zip(&norms.squares) {
            let measure = column.measure;
            let weighted =
                measure.takes(Setting::Weight) && !matches!(self.weighting, Weighting::Unit);
            if weighted && square != 0.0 && !NORMS.contains(&square) {
                let problem = match square < 1.0 {
                    true => "underflows",
                    false => "overflows or is negative",
                };
                return Err(Error::data(format!(
                    "the weight of its words {problem} in {measure}; choose a `--weight` that stays nearer to 1"
                )));
            }
        }
        Ok(())
    }

    /// The value of the column at `position`. An error if it is not finite.
    pub(crate) fn value(
        &self,
        position: usize,
        sums: &PairSums,
        samples: [&Operand; 2],
    ) -> Result<f64> {
        let column = &self.columns()[position];
        let (k, slot) = (column.k.unwrap_or(0), column.slot);
        let spectra = || samples.map(|sample| sample.spectrum(slot));
        let totals = || spectra().map(|spectrum| spectrum.total);
        let kept = |cell: &&Cell| {
            let keeps = |i: usize| samples[i].filtered[slot].0.contains(&cell.counts[i]);
            keeps(0) && keeps(1)
        };
        let overlap = || match self.filters_counts() {
            true => overlap_of(sums.joints[slot].iter().filter(kept)),
            false => sums.overlaps[slot],
        };
        let differences = |relative| match self.filters_counts() {
            true => {
                let joint: Vec<_> = sums.joints[slot].iter().filter(kept).copied().collect();
                Differences::new(&joint, spectra(), relative)
            }
            false => Differences::new(&sums.joints[slot], spectra(), relative),
        };
        let score = match column.measure.definition().formula {
            Formula::Sets(distance) => Score::of_distance(distance(Sets {
                k,
                sizes: spectra().map(|spectrum| spectrum.distinct),
                shared: overlap().shared,
            })),
            Formula::Minima(distance) if self.relative => {
                let [a, b] = totals().map(u128::from);
                let term = |cell: &Cell| {
                    let [x, y] = cell.counts.map(u128::from);
                    (x * b).min(y * a) * u128::from(cell.words)
                };
                let cells = || {
                    sums.joints[slot]
                        .iter()
                        .filter(|cell| !self.filters_counts() || kept(cell))
                };
                Score::of_distance(distance(Minima {
                    total: 2 * a * b,
                    min: sums.scaled.unwrap_or_else(|| cells().map(term).sum()),
                    scale: a * b,
                }))
            }
            Formula::Minima(distance) => Score::of_distance(distance(Minima {
                total: (totals()[0] + totals()[1]).into(),
                min: overlap().min.into(),
                scale: 1,
            })),
            Formula::Dots(_, Some(distance)) if self.relative => {
                Score::of_distance(distance(&differences(true)))
            }
            Formula::Dots(score, _) => score(Dots {
                totals: totals(),
                squares: spectra().map(|spectrum| spectrum.squares),
                dot: overlap().dot,
            }),
            Formula::Spectrum {
                distance,
                always_relative,
                ..
            } => {
                let words = differences(always_relative || self.relative);
                Score::of_distance(distance(&words, self.p))
            }
            Formula::Skims(distance) => {
                let coverages = samples.map(|sample| sample.coverages[slot]);
                let trusted = |cell: &&Cell| (0..2).all(|i| cell.counts[i] >= coverages[i].cut);
                let shared = overlap_of(sums.joints[slot].iter().filter(trusted)).shared;
                Score::of_distance(distance(Skims {
                    k,
                    coverages,
                    shared,
                }))
            }
            Formula::Centred(entries) => {
                let each = samples.map(|sample| &sample.norms.compositions[slot]);
                let products =
                    self.compositions[slot].products(&sums.compositions[slot], each, entries);
                Score {
                    similarity: products.cross,
                    ..Score::of_cosine(products)
                }
            }
            Formula::Vectors(_, score) => score(Products {
                cross: sums.products[position],
                squares: samples.map(|sample| sample.norms.squares[position]),
            }),
            Formula::Matches(distance) => Score::of_distance(distance(Matches {
                lengths: samples.map(|sample| sample.lengths),
                matched: sums.matched,
            })),
            Formula::Sites(distance) => {
                let lengths = samples.map(|sample| sample.lengths);
                Score::of_distance(distance(self.sites(
                    column.measure,
                    sums.sites[slot],
                    lengths,
                )))
            }
        };
        match self.reported(score) {
            value if value.is_finite() => Ok(value),
            _ => Err(Error::data(format!("{} overflows", column.label()))),
        }
    }

    pub(super) fn reported(&self, score: Score) -> f64 {
        match self.similarity {
            true => score.similarity,
            false => score.distance,
        }
    }

    pub(super) fn sites(
        &self,
        measure: Measure,
        counts: SiteCounts,
        lengths: [&Lengths; 2],
    ) -> Sites {
        let [a, b] = lengths.map(|lengths| lengths.letters() / self.encoding.strands());
        let (smaller, larger) = (a.min(b), a.max(b));
        let [of_smaller, of_larger] = self.least_shares(measure);
        let has = |share: f64, letters: u64| counts.sites as f64 / letters as f64 >= share;
        Sites {
            counts,
            smaller,
            larger,
            related: counts.sites > 0 && has(of_smaller, smaller) && has(of_larger, larger),
        }
    }

    /// The shares of the smaller and of the larger sample that align in a related pair.
    fn least_shares(&self, measure: Measure) -> [f64; 2] {
        match (self.min_aligned, self.core, measure) {
            (Some(share), ..) => [share, 0.0],
            // The samples that lack much of a core take no part in it.
            (None, Some(_), _) => [0.0; 2],
            // A sample with a second genome in it still has its count.
            (None, None, Measure::Snps) => [0.5, 0.45],
            (None, None, _) => [0.05, 0.0],
        }
    }

    /// What makes a pair unrelated in `column`, in words.
    pub(crate) fn unrelated_rule(&self, column: &Column) -> String {
        match self.least_shares(column.measure) {
            [0.0, _] => "they have no site in common".to_owned(),
            [share, 0.0] => {
                format!("less than {share} of the smaller sample aligns (`--min-aligned`)")
            }
            _ => "a count of SNPs needs about half of both samples to align (`--min-aligned`)"
                .to_owned(),
        }
    }

    /// Whether a sample's value with itself needs its norms, as the raw statistics of D2 do.
    pub(crate) fn diagonal_needs_norms(&self, column: &Column) -> bool {
        self.similarity && column.measure.kind() == Kind::D2
    }

    /// The value of a sample with itself, in a column for which that needs its norms.
    pub(crate) fn diagonal(&self, position: usize, sample: &Operand) -> Result<f64> {
        let each_k = sample.norms.compositions.iter();
        let sums = PairSums {
            compositions: each_k.map(|words| words.cells.clone()).collect(),
            ..PairSums::default()
        };
        self.value(position, &sums, [sample; 2])
    }
}

fn overlap_of<'a>(cells: impl Iterator<Item = &'a Cell>) -> Overlap {
    cells.fold(Overlap::default(), |sum, cell| {
        let word = Overlap::of_word(cell.counts[0], cell.counts[1], 1);
        sum.plus(Overlap {
            shared: cell.words,
            min: word.min * cell.words,
            dot: word.dot * u128::from(cell.words),
        })
    })
}

fn no_kmers(k: u64, counts: &RangeInclusive<u64>) -> Error {
    Error::data(match (counts.start(), counts.end()) {
        (least, &u64::MAX) => format!(
            "it has no {k}-mer that occurs at least {least} times; lower `--min-count` or `-k`, or leave the sample out"
        ),
        (least, most) => format!(
            "it has no {k}-mer that occurs from {least} to {most} times; change `--min-count`, `--max-count` or `-k`, or leave the sample out"
        ),
    })
}
