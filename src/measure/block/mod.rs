//! The sums of all pairs of a block at once, from the nodes of one suffix tree of all its members.
//!
//! Give each word the vector of its counts in the members. Every sum here is then one of outer products, and
//! is kept in a [`gram`] matrix. The diagonal of that holds the members' norms.

mod gram;
mod joins;
mod repeats;
mod waiting;
mod weights;

pub(crate) use joins::JoinSums;
pub(crate) use repeats::RepeatSums;

use super::formula::{Formula, Kind, Need, Vector, WordProduct};
use super::plan::{Column, Plan, Weighting};
use super::spectrum::Spectrum;
use super::sums::{PairSums, SampleNorms};
use crate::Measure;
use crate::codec::{Decode, Encode};
use crate::index::Lengths;
use crate::walk::Overlap;
use gram::Total;
use weights::FixedWeights;

/// `maw-lw` adds 1 / |W|² as a whole number of 2⁻⁹⁰.
const INVERSE_SQUARE_BITS: i32 = 90;

/// What one matrix sums.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sum {
    Substrings,
    /// The longest matches of the row's suffixes in the column's member.
    Matches,
    /// For the k of a slot, less the same for the next k: the shared k-mers, Σ min(x, y) and Σ x y.
    Shared(usize),
    Least(usize),
    Dot(usize),
    RareWords(WordProduct),
    Markov,
    Kl,
}

/// How the columns of a plan are summed for whole blocks.
pub(crate) struct BlockPlan {
    plan: Plan,
    sums: Vec<Sum>,
    /// For `substring`, if it has weights.
    weights: Option<FixedWeights>,
}

/// The matrices of one block, over some of its words. Those over other words can be added.
#[derive(Encode, Decode)]
pub(crate) struct Totals(Vec<Total>);

impl Totals {
    /// False, with nothing added, if the two are not of one block and plan.
    pub(crate) fn add(&mut self, other: &Self) -> bool {
        let each = || self.0.iter().zip(&other.0);
        let fits = self.0.len() == other.0.len() && each().all(|(a, b)| a.is_like(b));
        let each = self.0.iter_mut().zip(&other.0);
        each.filter(|_| fits)
            .for_each(|(own, other)| own.add(other));
        fits
    }
}

impl Measure {
    /// Whether [`BlockPlan`] can sum it, given options that suit.
    pub(crate) fn is_summed_in_blocks(self) -> bool {
        match self.kind() {
            Kind::Substring | Kind::Acs | Kind::Maw | Kind::Markov | Kind::Kl => true,
            // It reports on each sample's whole spectrum.
            Kind::Counts => self != Self::Morisita,
            Kind::D2 | Kind::Cvtree | Kind::MarkovExact | Kind::Sites => false,
        }
    }
}

impl BlockPlan {
    /// For samples that have these fragments. An error names what it cannot sum.
    pub(crate) fn new(plan: &Plan, samples: &[&Lengths]) -> Result<Self, String> {
        let (mut sums, mut weights) = (Vec::new(), None);
        let weight = match &plan.weighting {
            Weighting::Unit => None,
            Weighting::ByLength(weight) if !weight.is_per_sample() => Some(weight),
            _ => return Err("a weight by letters or by sample".to_owned()),
        };
        for column in plan.columns() {
            let formula = column.measure.definition().formula;
            if !column.measure.is_summed_in_blocks() || column.replicate.is_some() {
                return Err(column.measure.to_string());
            }
            if formula.kind() == Kind::Counts {
                if plan.min_count > 1 || plan.filters_counts() {
                    return Err("a limit on counts".to_owned());
                } else if formula.need(plan.relative) == Some(Need::Joint) {
                    return Err(format!("{} with these options", column.measure));
                }
            } else if let Some(sum) = sum_of(plan, column).filter(|sum| !sums.contains(sum)) {
                sums.push(sum);
            }
        }
        for slot in 0..plan.ks.len() {
            sums.push(Sum::Shared(slot));
            sums.extend(plan.needs(Need::Min).then_some(Sum::Least(slot)));
            sums.extend(plan.needs(Need::Dot).then_some(Sum::Dot(slot)));
        }
        if let Some(weight) = weight.filter(|_| plan.has(Kind::Substring)) {
            let letters = plan.encoding.alphabet.size();
            let fixed = FixedWeights::new(weight, samples, letters);
            weights = Some(fixed.ok_or("a weight of so wide a range")?);
        }
        let plan = plan.clone();
        Ok(Self {
            plan,
            sums,
            weights,
        })
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(crate) fn has_joins(&self) -> bool {
        [Kind::Substring, Kind::Acs, Kind::Counts]
            .iter()
            .any(|&kind| self.plan.has(kind))
    }

    pub(crate) fn has_repeats(&self) -> bool {
        [Kind::Maw, Kind::Markov, Kind::Kl]
            .iter()
            .any(|&kind| self.plan.has(kind))
    }

    fn is_real(&self, sum: Sum) -> bool {
        match sum {
            Sum::Markov | Sum::Kl => true,
            Sum::RareWords(WordProduct::InverseSquareLength) => false,
            Sum::RareWords(_) => !matches!(self.plan.weighting, Weighting::Unit),
            _ => false,
        }
    }

    /// Whether some sum is of floats, whose last digits depend on the engine.
    pub(crate) fn rounds(&self) -> bool {
        self.is_wide() || self.sums.iter().any(|&sum| self.is_real(sum))
    }

    /// Whether some sum is scaled, so that it takes 128 bits.
    fn is_wide(&self) -> bool {
        let is_scaled = |&sum: &Sum| sum == Sum::RareWords(WordProduct::InverseSquareLength);
        self.weights.is_some() || self.sums.iter().any(is_scaled)
    }

    pub(crate) fn matrices(&self) -> u64 {
        self.sums.len() as u64
    }

    /// The bytes for each two members, in either order: of the totals, and of one thread.
    pub(crate) fn entry_bytes(&self) -> [u64; 2] {
        [
            16 * self.matrices(),
            if self.is_wide() { 24 } else { 16 } * self.matrices(),
        ]
    }

    /// The bytes of its tables.
    pub(crate) fn bytes(&self) -> u64 {
        self.weights.as_ref().map_or(0, FixedWeights::bytes)
    }

    fn place(&self, sum: Sum) -> Option<usize> {
        self.sums.iter().position(|&known| known == sum)
    }

    /// For each k, the places of the shared k-mers, of Σ min(x, y) and of Σ x y.
    fn places_by_slot(&self) -> Vec<[Option<usize>; 3]> {
        let of_slot = |slot| [Sum::Shared, Sum::Least, Sum::Dot].map(|sum| self.place(sum(slot)));
        (0..self.plan.ks.len()).map(of_slot).collect()
    }

    pub(crate) fn zero(&self, members: usize) -> Totals {
        Totals(Vec::from_iter(
            self.sums
                .iter()
                .map(|&sum| Total::zero(members, self.is_real(sum))),
        ))
    }

    /// The `totals` over all words, of members that have these `lengths`.
    pub(crate) fn finish<'a>(
        &'a self,
        mut totals: Totals,
        lengths: Vec<&'a Lengths>,
    ) -> BlockTotals<'a> {
        let slots = self.places_by_slot();
        for pair in slots.windows(2).rev() {
            for (place, next) in pair[0]
                .into_iter()
                .zip(pair[1])
                .filter_map(|(a, b)| a.zip(b))
            {
                let (own, later) = totals.0.split_at_mut(next);
                own[place].add(&later[0]);
            }
        }
        let of_column = |column| sum_of(&self.plan, column).and_then(|sum| self.place(sum));
        BlockTotals {
            plan: self,
            totals,
            lengths,
            columns: self.plan.columns().iter().map(of_column).collect(),
            slots,
        }
    }
}

/// The sum of a column on words of every length.
fn sum_of(plan: &Plan, column: &Column) -> Option<Sum> {
    Some(match column.measure.definition().formula {
        Formula::Vectors(Vector::Substring, _) => Sum::Substrings,
        Formula::Vectors(Vector::RareWords(WordProduct::Weights), _)
            if matches!(plan.weighting, Weighting::Unit) =>
        {
            Sum::RareWords(WordProduct::LeastWeight)
        }
        Formula::Vectors(Vector::RareWords(product), _) => Sum::RareWords(product),
        Formula::Vectors(Vector::Markov, _) => Sum::Markov,
        Formula::Vectors(Vector::Kl, _) => Sum::Kl,
        Formula::Matches(_) => Sum::Matches,
        _ => return None,
    })
}

/// The finished sums of a block.
pub(crate) struct BlockTotals<'a> {
    plan: &'a BlockPlan,
    totals: Totals,
    lengths: Vec<&'a Lengths>,
    /// The place of the matrix of each column, and of the three for each k.
    columns: Vec<Option<usize>>,
    slots: Vec<[Option<usize>; 3]>,
}

impl BlockTotals<'_> {
    /// A walk sees only pairs of different suffixes, so a member's norms add each suffix with itself.
    pub(crate) fn norms(&self, member: usize) -> SampleNorms {
        let (mut sums, lengths) = (PairSums::default(), self.lengths[member]);
        self.write([member; 2], &mut sums);
        let spectrum = |(overlap, &k): (&Overlap, &u64)| {
            let words = lengths.words(k);
            let distinct = overlap.shared.wrapping_add(words);
            Spectrum::of_sums(distinct, words, overlap.dot + u128::from(words))
        };
        SampleNorms {
            spectra: sums
                .overlaps
                .iter()
                .zip(&self.plan.plan.ks)
                .map(spectrum)
                .collect(),
            squares: sums.products,
            ..SampleNorms::default()
        }
    }

    /// Overwrites `sums` with those of two members, of which the earlier comes first.
    pub(crate) fn write(&self, [a, b]: [usize; 2], sums: &mut PairSums) {
        let whole =
            |place: Option<usize>| place.map_or(0, |place| self.totals.0[place].symmetric(a, b));
        sums.overlaps.clear();
        sums.overlaps
            .extend(self.slots.iter().map(|&[shared, least, dot]| Overlap {
                shared: whole(shared) as u64,
                min: whole(least) as u64,
                dot: whole(dot) as u128,
            }));
        sums.products.resize(self.columns.len(), 0.0);
        for (product, &place) in sums.products.iter_mut().zip(&self.columns) {
            let Some(place) = place else { continue };
            let (sum, total) = (self.plan.sums[place], &self.totals.0[place]);
            let own = (a == b).then_some(self.lengths[a]);
            *product = match (sum, &self.plan.weights) {
                (Sum::Matches, _) => {
                    sums.matched = [total.whole(a, b), total.whole(b, a)].map(|sum| sum as u128);
                    0.0
                }
                (Sum::Substrings, None) => {
                    (total.symmetric(a, b) as u128 + own.map_or(0, Lengths::substrings)) as f64
                }
                (Sum::Substrings, Some(weights)) => {
                    weights.value(total.symmetric(a, b))
                        + own.map_or(0.0, |own| weights.of_suffixes(own))
                }
                (Sum::RareWords(WordProduct::InverseSquareLength), _) => {
                    total.symmetric(a, b) as f64 / 2f64.powi(INVERSE_SQUARE_BITS)
                }
                _ if self.plan.is_real(sum) => total.real(a, b),
                _ => total.symmetric(a, b) as f64,
            };
        }
    }
}
