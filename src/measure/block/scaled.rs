//! `substring` with one weight for all samples. Weights are scaled to whole numbers, whose sums cost the least
//! and lose nothing. Only those too large for that are summed as floats.

use std::ops::RangeInclusive;

use super::real::{Form, RealGram, Run, places};
use super::total::{Total, add_exactly};
use super::whole::WholeGram;
use crate::index::Lengths;
use crate::measure::sum::{PrefixSums, exact_sum};
use crate::measure::weight::Weight;
use crate::phrases::{Steps, runs};
use crate::scores::times;
use crate::simd::Simd;

/// The largest sum takes this many bits.
const BITS: i32 = 124;
/// The most that rounding may change a sample's norm by, as a share of it.
const TOLERANCE: f64 = 1e-16;

pub(super) struct Scaling {
    /// For each length, unless the weight is by letters: the sum of w² over the prefixes of a word, and the sum of
    /// those up to this length.
    prefixes: Vec<[f64; 2]>,
    /// A power of two.
    scale: f64,
    /// The largest weight of a pair of suffixes that is scaled.
    limit: f64,
}

impl Scaling {
    /// For `samples` that have an alphabet of so many `letters`.
    pub(super) fn by_length(weight: &Weight, samples: &[&Lengths], letters: usize) -> Self {
        let longest = samples.iter().map(|lengths| lengths.longest()).max();
        let square = |len| times(weight.of_length(0, len), weight.of_length(0, len));
        let (mut once, mut twice) = (PrefixSums::default(), PrefixSums::default());
        let both = |len| {
            let prefixes = once.up_to(len, square);
            [prefixes, twice.up_to(len, |_| prefixes)]
        };
        let prefixes: Vec<_> = (0..=longest.unwrap_or(0)).map(both).collect();
        // No pair of suffixes adds less than this, unless it adds nothing.
        let least = prefixes.iter().map(|&[sum, _]| sum).find(|&sum| sum > 0.0);
        // Nor does any sample's norm come to less than this for each pair.
        let mean = |lengths: &&Lengths| {
            (of_suffixes(&prefixes, lengths) / pairs(lengths)).max(square(1) / letters as f64)
        };
        let mean = samples.iter().map(mean).fold(f64::INFINITY, f64::min);
        let unit = mean.max(least.unwrap_or(1.0));
        Self::new(prefixes, unit, samples)
    }

    pub(super) fn by_letters(scores: &[f64], samples: &[&Lengths]) -> Self {
        let squares = scores.iter().map(|&score| times(score, score));
        let least = squares.filter(|&square| square > 0.0).reduce(f64::min);
        Self::new(Vec::new(), least.unwrap_or(1.0), samples)
    }

    /// Weights are rounded to within [`TOLERANCE`] of `unit`.
    fn new(prefixes: Vec<[f64; 2]>, unit: f64, samples: &[&Lengths]) -> Self {
        let pairs = samples
            .iter()
            .map(|lengths| pairs(lengths))
            .fold(1.0, f64::max);
        match (1e-200..1e200).contains(&unit) {
            true => {
                let scale = 2f64.powi(-(TOLERANCE * unit).log2().floor() as i32);
                Self {
                    prefixes,
                    scale,
                    limit: 2f64.powi(BITS) / pairs / scale,
                }
            }
            false => Self {
                prefixes,
                scale: 1.0,
                limit: 0.0,
            },
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        size_of_val(&self.prefixes[..]) as u64
    }

    /// What each suffix of a sample adds with itself, unless the walk tells that.
    pub(super) fn of_suffixes(&self, lengths: &Lengths) -> f64 {
        match self.prefixes.is_empty() {
            true => 0.0,
            false => of_suffixes(&self.prefixes, lengths),
        }
    }
}

fn pairs(lengths: &Lengths) -> f64 {
    (lengths.letters() as f64).powi(2)
}

fn of_suffixes(prefixes: &[[f64; 2]], lengths: &Lengths) -> f64 {
    let of_length = |(len, count): (u64, u64)| count as f64 * prefixes[len as usize][1];
    exact_sum(lengths.histogram().into_iter().map(of_length))
}

/// One thread's sums.
pub(super) struct ScaledGram<'a> {
    scaling: &'a Scaling,
    whole: WholeGram,
    large: RealGram,
    runs: Vec<Run>,
    /// For each member: what its suffixes add with themselves, and the rounding error of that.
    suffixes: Vec<[f64; 2]>,
}

impl<'a> ScaledGram<'a> {
    pub(super) fn new(scaling: &'a Scaling, members: usize, simd: Simd) -> Self {
        Self {
            scaling,
            whole: WholeGram::new(members, simd),
            large: RealGram::new(Form::Products, members, simd),
            runs: Vec::new(),
            suffixes: vec![[0.0; 2]; members],
        }
    }

    /// Adds a join, whose words have these `lengths` and, if the weight is by letters, these `prefixes`.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        lengths: RangeInclusive<u32>,
        prefixes: f64,
        [light, heavy]: [&Steps; 2],
    ) {
        let Scaling { scale, limit, .. } = *self.scaling;
        let each = self
            .scaling
            .prefixes
            .get(*lengths.start() as usize..=*lengths.end() as usize);
        let weight = each.map_or(prefixes, |each| each.iter().map(|[sum, _]| sum).sum());
        if weight <= limit * f64::from(lengths.end() - lengths.start() + 1) {
            self.whole.add(2 * (weight * scale) as i128, light, heavy);
        } else {
            self.add_large(weight, light, heavy);
        }
    }

    #[inline(never)]
    fn add_large(&mut self, weight: f64, light: &Steps, heavy: &Steps) {
        let members = self.suffixes.len() as u32;
        self.runs.clear();
        self.runs
            .extend(runs(light, members).map(|(run, count)| (run, count.into())));
        self.large.add_product(2, &self.runs, |y| {
            runs(heavy, members)
                .for_each(|(run, count)| y[places(&run)].fill(weight * f64::from(count)));
        });
    }

    pub(super) fn add_suffixes(&mut self, member: u32, prefixes: f64) {
        add_exactly(&mut self.suffixes[member as usize], prefixes);
    }

    /// Finishes its sums, so that [`add_to`](Self::add_to) has little left to do.
    pub(super) fn flush(&mut self) {
        self.whole.flush();
        self.large.flush();
    }

    /// `order` lists the members as they stand here.
    pub(super) fn add_to(&mut self, total: &mut Total, order: &[u32]) {
        self.whole.each_row(|row, sums| {
            for (column, &sum) in sums.iter().enumerate().filter(|&(_, &sum)| sum != 0) {
                let entries = if column == row { 1.0 } else { 2.0 };
                total.add_real(
                    [order[row], order[column]],
                    sum as f64 / (entries * self.scaling.scale),
                );
            }
        });
        self.large.add_to(total, order);
        for (&member, &[sum, error]) in order.iter().zip(&self.suffixes) {
            total.add_real([member; 2], sum + error);
        }
    }
}
