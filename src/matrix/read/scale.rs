//! Distances or identities: telling one from the other, and turning identities into distances.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::numbers::agree;
use super::options::Values;
use crate::{Error, Measure, Result};

/// The least average identity, in percent, that programs for genomes report.
const LEAST_PERCENT: f64 = 60.0;
/// What a rate of substitutions all but never reaches, except as the 1 of a pair that shares nothing.
const IMPLAUSIBLE_RATES: Range<f64> = 0.85..1.0;
/// Up to this many triples of samples are looked at.
const TRIPLES: usize = 2000;
const WAYS_OUT: &str = "give --identity if they are, or --distances if they are not";

/// The measure of a column that is labelled as ours are, such as `mash.k21`.
pub(super) fn measure_in(label: &str) -> Option<Measure> {
    label.split('.').next()?.parse().ok()
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Distance,
    Fraction,
    Percent,
}

impl Scale {
    /// What a sample's value with itself shows. An estimated identity may fall just short.
    pub(super) fn of_diagonal(value: f64) -> Option<Self> {
        match value {
            _ if agree(value, 0.0) => Some(Self::Distance),
            0.999..=1.000_001 => Some(Self::Fraction),
            99.9..=100.000_1 => Some(Self::Percent),
            _ => None,
        }
    }
}

/// What a file shows of its values, apart from the values of its pairs.
pub(super) struct Evidence {
    asked: Values,
    diagonal: Option<Scale>,
    /// The label of a column of pairs.
    pub(super) label: String,
}

impl Evidence {
    pub(super) fn new(asked: Values) -> Self {
        Self {
            asked,
            diagonal: None,
            label: String::new(),
        }
    }

    /// Takes a sample's value with itself. The error is the cause alone, for the caller to place.
    pub(super) fn diagonal(&mut self, value: f64) -> Result<(), String> {
        let scale = Scale::of_diagonal(value);
        match (self.asked == Values::Identities, scale) {
            (true, Some(Scale::Distance)) => Err(
                "a sample is at 0 from itself, so these are distances; leave out `--identity`"
                    .into(),
            ),
            (false, Some(Scale::Distance)) | (true, Some(_))
                if self.diagonal.is_none() || self.diagonal == scale =>
            {
                self.diagonal = scale;
                Ok(())
            }
            (true, _) => Err(format!(
                "a sample's identity with itself is 1 in every row, or 100 in every row, not {value}"
            )),
            (false, _) => Err(format!(
                "a sample is at distance 0 from itself, not {value}; \
                 give distances, not similarities, or read similarities with `--identity`"
            )),
        }
    }

    /// Turns `values`, of which none is over `largest`, into distances if they are identities.
    pub(super) fn convert<'a>(
        &self,
        values: impl Iterator<Item = &'a mut f64>,
        largest: f64,
    ) -> Result<()> {
        if self.asked != Values::Identities {
            return Ok(());
        }
        let whole = match self.diagonal {
            Some(Scale::Fraction) => 1.0,
            None if largest <= 1.000_001 => 1.0,
            _ => 100.0,
        };
        if largest > whole * 1.000_001 {
            return Err(Error::data(format!(
                "a pair has the value {largest}, but no identity is over {whole}; \
                 if these are distances, leave out `--identity`"
            )));
        }
        // Rounding makes 99.99 the same distance as 0.0001, which a threshold may be.
        values.for_each(|value| *value = ((1.0 - *value / whole).max(0.0) * 1e14).round() / 1e14);
        Ok(())
    }

    /// Refuses values that were presumed to be distances if they cannot well be, or warns if they
    /// may not be. `get` gives the value of a pair of different samples, if the file has it.
    pub(super) fn judge(
        &self,
        values: impl Iterator<Item = f64>,
        samples: usize,
        get: impl Fn(usize, usize) -> Option<f64>,
    ) -> Result<Option<String>> {
        if self.asked != Values::Presumed || self.diagonal.is_some() {
            return Ok(None);
        }
        // Programs write 0 for an identity that is too low to measure.
        let (mut least, mut largest, mut are_counts) = (f64::INFINITY, 0.0_f64, true);
        let mut are_rates = true;
        for value in values.filter(|&value| value > 0.0) {
            are_rates = are_rates && !IMPLAUSIBLE_RATES.contains(&value);
            (least, largest) = (least.min(value), largest.max(value));
            are_counts = are_counts && value.fract() == 0.0;
        }
        if largest == 0.0 || largest > 100.0 {
            return Ok(None);
        }
        let label = self.label.to_lowercase();
        // Our own `ani` is a distance, and those are small.
        if label.contains("similarity")
            || label.contains("identity")
            || (label.ends_with("ani") && least > 0.5 && least != 1.0)
        {
            return Err(Error::data(format!(
                "the values of '{}' seem to be identities, not distances; {WAYS_OUT}",
                self.label
            )));
        }
        // No similarity that we write is over 1.
        let is_ours = measure_in(&label).is_some();
        if label.contains("dist") || (is_ours && label != "ani" && largest > 1.0) {
            return Ok(None);
        }
        let triples = Triples::of(samples, &get);
        let inverted = triples.are_inverted(samples);
        let in_percent = least >= LEAST_PERCENT;
        let like_distances = triples.one_close > triples.one_far;
        let like_relatives = in_percent && !are_counts && largest >= 90.0;
        if (in_percent && inverted) || (like_relatives && triples.lean_to_one_far()) {
            return Err(Error::data(format!(
                "the values, from {least} to {largest}, look like percent identities, not distances; {WAYS_OUT}"
            )));
        }
        let warning = || {
            format!(
                "the values are taken for distances, but look like identities or similarities; {WAYS_OUT}"
            )
        };
        let whole = if in_percent { 100.0 } else { 1.0 };
        let near_whole = largest <= whole && least >= whole * LEAST_PERCENT / 100.0;
        // Distances just short of their limit are those of samples that share little, and what
        // they share is either all alike or far from a metric.
        let gaps_are_distances = whole - least > 2.0 * (whole - largest)
            && Triples::of(samples, |i, j| Some(whole - get(i, j)?)).are_metric();
        let should_be_rates = matches!(label.split('.').next(), Some("mash" | "skmer" | "ani"));
        let doubtful = (should_be_rates && !are_rates)
            || like_relatives
            || (in_percent && !like_distances)
            || (near_whole
                && !like_distances
                && (gaps_are_distances || triples.are_mostly_one_far()));
        Ok((inverted || doubtful).then(warning))
    }
}

/// The shapes of triples of samples.
///
/// Of three relatives, two are close and the third is about as far from both. So three distances
/// are mostly one small and two large, and three similarities are one large and two small.
#[derive(Default)]
struct Triples {
    all: usize,
    /// Those whose values are not all the same.
    uneven: usize,
    one_close: usize,
    one_far: usize,
    /// The sums of the steps from the least value to the middle one, and from there to the largest.
    steps: [f64; 2],
    /// Those whose largest value is well over the sum of the others, as no true distance is.
    impossible: usize,
}

impl Triples {
    fn of(samples: usize, get: impl Fn(usize, usize) -> Option<f64>) -> Self {
        let mut triples = Self::default();
        let mut add = |[i, j, k]: [usize; 3]| {
            if i != j
                && j != k
                && i != k
                && let (Some(a), Some(b), Some(c)) = (get(i, j), get(j, k), get(i, k))
            {
                triples.add([a, b, c]);
            }
        };
        if samples.saturating_pow(3) <= 6 * TRIPLES {
            for i in 0..samples {
                (0..i).for_each(|j| (0..j).for_each(|k| add([i, j, k])));
            }
        } else {
            for draw in 0..TRIPLES as u64 {
                add([0, 1, 2]
                    .map(|seed| xxh3_64_with_seed(&draw.to_le_bytes(), seed) as usize % samples));
            }
        }
        triples
    }

    fn add(&mut self, mut values: [f64; 3]) {
        values.sort_by(f64::total_cmp);
        let [low, middle, high] = values;
        self.all += 1;
        self.steps = [self.steps[0] + middle - low, self.steps[1] + high - middle];
        self.uneven += usize::from(high > low);
        self.one_close += usize::from(middle - low > 4.0 * (high - middle));
        self.one_far += usize::from(high - middle > 4.0 * (middle - low));
        self.impossible += usize::from(high > 1.5 * (low + middle));
    }

    fn are_metric(&self) -> bool {
        self.all > 0 && 20 * self.impossible <= self.all
    }

    fn lean_to_one_far(&self) -> bool {
        self.steps[1] > 2.0 * self.steps[0]
    }

    fn are_mostly_one_far(&self) -> bool {
        self.one_far > 0 && 5 * self.one_far >= 3 * self.all
    }

    /// An ancestor among its descendants is in up to 3 of every `samples` triples, and makes each
    /// look inverted, so more than that share is asked for.
    fn are_inverted(&self, samples: usize) -> bool {
        let most = self.one_far * samples > 3 * self.all && self.are_mostly_one_far();
        most || 2 * self.impossible > self.uneven
    }
}
