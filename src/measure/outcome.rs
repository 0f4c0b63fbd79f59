//! What is kept of a pair for one column, and the values that follow from it.

use super::catalog::Measure;
use super::formula::{Formula, Kind, Score};
use super::plan::{Column, Plan};
use super::sums::PairSums;
use super::value::Operand;
use crate::Result;
use crate::homology::SiteCounts;
use crate::index::Lengths;

/// An [`Outcome`] as it is stored. A value takes only the first.
pub(crate) type Words = [u64; 2];

/// The bits of each count of sites. A sample has at most 2⁴⁰ letters, and a replicate about as many.
const COUNT_BITS: u32 = 42;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome {
    Value(f64),
    /// The sums themselves, which serve every measure on sites and are mostly 0 in a large collection.
    Sites(SiteCounts),
}

impl Outcome {
    #[inline]
    pub(crate) fn words(self) -> Words {
        match self {
            Self::Value(value) => [value.to_bits(), 0],
            Self::Sites(counts) => {
                let all = [counts.transitions, counts.differences, counts.sites];
                let bits = all
                    .iter()
                    .fold(0, |bits, &count| bits << COUNT_BITS | u128::from(count));
                [bits as u64, (bits >> 64) as u64]
            }
        }
    }

    /// No sites for a value.
    pub(crate) fn sites(self) -> SiteCounts {
        match self {
            Self::Value(_) => SiteCounts::default(),
            Self::Sites(counts) => counts,
        }
    }
}

impl Column {
    /// Whether its outcome is the pair's sums. A pair that has none then need not be stored.
    pub(crate) fn keeps_sums(&self) -> bool {
        self.measure.kind() == Kind::Sites
    }

    /// The words of a pair that is not stored.
    pub(crate) fn blank(&self) -> Words {
        [
            if self.keeps_sums() {
                0
            } else {
                f64::NAN.to_bits()
            },
            0,
        ]
    }

    #[inline]
    pub(crate) fn outcome(&self, [low, high]: Words) -> Outcome {
        if !self.keeps_sums() {
            return Outcome::Value(f64::from_bits(low));
        }
        let bits = u128::from(high) << 64 | u128::from(low);
        let count = |place: u32| (bits >> (COUNT_BITS * place)) as u64 % (1 << COUNT_BITS);
        Outcome::Sites(SiteCounts {
            sites: count(0),
            differences: count(1),
            transitions: count(2),
        })
    }
}

impl Plan {
    /// The plan cut into those whose outcomes are of one type. The first column is in the first.
    pub(crate) fn sections(&self) -> Vec<Self> {
        let first = self.columns()[0].keeps_sums();
        let section = |keeps_sums| self.filtered(|column| column.keeps_sums() == keeps_sums);
        [first, !first].into_iter().filter_map(section).collect()
    }

    /// Whether its values depend on where in their records the samples' fragments lie.
    pub(crate) fn reads_records(&self) -> bool {
        self.has(Kind::Sites)
    }

    /// The outcome of the column at `place`. An error if it is a value that is not finite.
    #[inline]
    pub(crate) fn outcome(
        &self,
        place: usize,
        sums: &PairSums,
        samples: [&Operand; 2],
    ) -> Result<Outcome> {
        match &self.columns()[place] {
            column if column.keeps_sums() => Ok(Outcome::Sites(sums.sites[column.slot])),
            _ => self.value(place, sums, samples).map(Outcome::Value),
        }
    }

    /// The value in `column` of a pair with this `outcome`, whose samples have these `lengths`.
    #[inline]
    pub(crate) fn value_of<'a>(
        &self,
        column: &Column,
        outcome: Outcome,
        lengths: impl FnOnce() -> [&'a Lengths; 2],
    ) -> f64 {
        match (outcome, column.measure.definition().formula) {
            (Outcome::Sites(counts), Formula::Sites(distance)) => self.reported(
                Score::of_distance(distance(self.sites(column.measure, counts, lengths()))),
            ),
            (Outcome::Sites(_), _) => f64::NAN,
            (Outcome::Value(value), _) => value,
        }
    }

    /// Whether `column` gives such a pair a value that says only that it is unrelated.
    pub(crate) fn is_unrelated(
        &self,
        column: &Column,
        outcome: Outcome,
        lengths: [&Lengths; 2],
    ) -> bool {
        column.may_be_unrelated() && !self.sites(column.measure, outcome.sites(), lengths).related
    }

    /// The names of what a list of pairs gives beside the values of the columns.
    pub(crate) fn side_labels(&self) -> &'static [&'static str] {
        if self.has(Kind::Sites) {
            &["aligned_a", "aligned_b"]
        } else {
            &[]
        }
    }

    /// Those values: the share of either sample that aligns.
    pub(crate) fn side_values(
        &self,
        outcome: Outcome,
        lengths: [&Lengths; 2],
    ) -> impl Iterator<Item = f64> + use<> {
        let share = |lengths: &Lengths| {
            outcome.sites().sites as f64 / (lengths.letters() / self.encoding.strands()) as f64
        };
        let shares = matches!(outcome, Outcome::Sites(_)).then(|| lengths.map(share));
        shares.into_iter().flatten()
    }
}

impl Column {
    /// Whether it has a value for pairs that share too little to be judged.
    pub(crate) fn may_be_unrelated(&self) -> bool {
        self.keeps_sums() && self.measure != Measure::Aligned
    }
}
