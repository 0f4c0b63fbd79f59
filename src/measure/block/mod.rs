//! The sums of all pairs of a block at once, from the nodes of one suffix tree of all its members.
//!
//! Give each word the vector of its counts in the members. Every sum here is then one of outer products, and
//! is kept in a matrix whose diagonal holds the members' norms.
//!
//! | Files | Job |
//! |---|---|
//! | [`joins`], [`repeats`] | the two visitors of the tree |
//! | [`rare_words`], [`scaled`], [`lengthwise`] | the measures that take more than a few lines |
//! | [`whole`], [`real`], [`sweep`] | one thread's matrices |
//! | [`differences`], [`waiting`], [`entry`] | how products of whole numbers get into them |
//! | [`total`] | those of the block |

mod differences;
mod entry;
mod joins;
mod lengthwise;
mod rare_words;
mod real;
mod repeats;
mod scaled;
mod sweep;
mod total;
mod waiting;
mod whole;

pub(crate) use joins::JoinSums;
pub(crate) use repeats::RepeatSums;

use super::formula::{Formula, Kind, Need, Vector, WordProduct};
use super::plan::{Column, Plan, Weighting};
use super::spectrum::Spectrum;
use super::sums::{PairSums, SampleNorms};
use super::weight::Weight;
use crate::codec::{Decode, Encode};
use crate::index::Lengths;
use crate::simd::Simd;
use crate::walk::Overlap;
use crate::{Cancellation, Measure};
use real::RealGram;
use scaled::Scaling;
use sweep::Sweep;
use total::Total;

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
    MarkovExact,
    Kl,
}

/// How the columns of a plan are summed for whole blocks.
pub(crate) struct BlockPlan {
    plan: Plan,
    sums: Vec<Sum>,
    /// For `substring`, if all samples have one weight.
    scaling: Option<Scaling>,
    mean_letters: u64,
}

/// The members of a block, in the order of its walk.
#[derive(Clone, Copy)]
pub(crate) struct Members<'a> {
    pub(crate) lengths: &'a [&'a Lengths],
    /// Among the samples of the job.
    pub(crate) numbers: &'a [usize],
    pub(crate) simd: Simd,
    pub(crate) cancellation: &'a Cancellation,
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

impl Plan {
    /// Whether [`BlockPlan`] can sum `column`. It keeps no spectra, whether of a pair or, as the
    /// warnings of `morisita` need, of a sample.
    pub(crate) fn is_summed_in_blocks(&self, column: &Column) -> bool {
        let formula = column.measure.definition().formula;
        match formula.kind() {
            Kind::Substring
            | Kind::Acs
            | Kind::Maw
            | Kind::Markov
            | Kind::MarkovExact
            | Kind::Kl => true,
            Kind::Counts => {
                let is_joint =
                    self.filters_counts() || formula.need(self.relative) == Some(Need::Joint);
                !is_joint && column.measure != Measure::Morisita && column.replicate.is_none()
            }
            Kind::D2 | Kind::Cvtree | Kind::Sites => false,
        }
    }
}

impl BlockPlan {
    /// For samples that have these fragments. The error is a measure that it cannot sum as planned.
    pub(crate) fn new(plan: &Plan, samples: &[&Lengths]) -> Result<Self, Measure> {
        let mut sums = Vec::new();
        for column in plan.columns() {
            if !plan.is_summed_in_blocks(column) {
                return Err(column.measure);
            }
            sums.extend(sum_of(plan, column).filter(|sum| !sums.contains(sum)));
        }
        // With a least count, a member's Σ min(x, x) is the only way to the sum of its counts.
        let has_least = plan.needs(Need::Min) || (plan.min_count > 1 && plan.needs(Need::Dot));
        for slot in 0..plan.ks.len() {
            sums.push(Sum::Shared(slot));
            sums.extend(has_least.then_some(Sum::Least(slot)));
            sums.extend(plan.needs(Need::Dot).then_some(Sum::Dot(slot)));
        }
        let scaling = match &plan.weighting {
            _ if !plan.has(Kind::Substring) => None,
            Weighting::ByLength(weight) if !weight.is_per_sample() => Some(Scaling::by_length(
                weight,
                samples,
                plan.encoding.alphabet.size(),
            )),
            Weighting::ByLetters(scores) => Some(Scaling::by_letters(scores, samples)),
            Weighting::Unit | Weighting::ByLength(_) => None,
        };
        let letters: u64 = samples.iter().map(|lengths| lengths.letters()).sum();
        Ok(Self {
            plan: plan.clone(),
            sums,
            scaling,
            mean_letters: letters / samples.len().max(1) as u64,
        })
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The letters' scores, if some sum is weighted by them.
    pub(crate) fn scores(&self) -> Option<&[f64]> {
        match &self.plan.weighting {
            Weighting::ByLetters(scores)
                if self.plan.has(Kind::Substring) || self.plan.has(Kind::Maw) =>
            {
                Some(scores)
            }
            _ => None,
        }
    }

    fn weight_per_sample(&self) -> Option<&Weight> {
        match &self.plan.weighting {
            Weighting::ByLength(weight) if weight.is_per_sample() => Some(weight),
            _ => None,
        }
    }

    fn is_swept(&self, sum: Sum) -> bool {
        sum == Sum::MarkovExact || (sum == Sum::Substrings && self.weight_per_sample().is_some())
    }

    /// Whether `sum` is taken at maximal repeats, and not at joins.
    fn is_of_repeats(&self, sum: Sum) -> bool {
        matches!(sum, Sum::RareWords(_) | Sum::Markov | Sum::Kl) || self.is_swept(sum)
    }

    pub(crate) fn has_joins(&self) -> bool {
        self.sums.iter().any(|&sum| !self.is_of_repeats(sum))
    }

    pub(crate) fn has_repeats(&self) -> bool {
        self.sums.iter().any(|&sum| self.is_of_repeats(sum))
    }

    fn is_real(&self, sum: Sum) -> bool {
        match sum {
            Sum::Markov | Sum::MarkovExact | Sum::Kl => true,
            Sum::RareWords(WordProduct::InverseSquareLength) => false,
            Sum::Substrings | Sum::RareWords(_) => !matches!(self.plan.weighting, Weighting::Unit),
            _ => false,
        }
    }

    /// Whether some sum is of floats or is scaled, so that its last digits depend on the engine.
    pub(crate) fn rounds(&self) -> bool {
        let is_scaled = |sum| sum == Sum::RareWords(WordProduct::InverseSquareLength);
        self.sums
            .iter()
            .any(|&sum| self.is_real(sum) || is_scaled(sum))
    }

    pub(crate) fn matrices(&self) -> u64 {
        self.sums.len() as u64
    }

    /// The bytes of its tables, and of the totals of so many `members`, which saving or loading holds twice.
    pub(crate) fn bytes(&self, members: usize) -> u64 {
        self.scaling.as_ref().map_or(0, Scaling::bytes)
            + 32 * self.matrices() * (members as u64).pow(2)
    }

    /// The bytes of one thread's sums.
    pub(crate) fn thread_bytes(&self, members: usize) -> u64 {
        let entries = (members as u64).pow(2);
        let bytes = |&sum: &Sum| match sum {
            _ if self.is_swept(sum) => {
                RealGram::bytes(members) + Sweep::bytes(members, self.sweep_room(members))
            }
            Sum::Substrings if self.scaling.is_some() => 48 * entries + RealGram::bytes(members),
            _ if self.is_real(sum) => RealGram::bytes(members),
            Sum::RareWords(WordProduct::InverseSquareLength) => 48 * entries,
            _ => 16 * entries,
        };
        self.sums.iter().map(bytes).sum()
    }

    /// The bytes of the bends that are swept at a time. It shapes the rounding, so it must not depend on the budget.
    fn sweep_room(&self, members: usize) -> u64 {
        let members = members as u64;
        (members * self.mean_letters / 32).min(16 << 20) + 8 * members * members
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
        let zero = |&sum: &Sum| match sum {
            Sum::Substrings if self.scaling.is_some() => Total::with_digests(members),
            _ => Total::zero(members, self.is_real(sum)),
        };
        Totals(self.sums.iter().map(zero).collect())
    }

    /// Notes the `digests` of the members in this `order`, if a sum needs them. Only one unit of a block may.
    pub(crate) fn note_digests(
        &self,
        totals: &mut Totals,
        order: &[u32],
        digests: impl Iterator<Item = u128>,
    ) {
        if let Some(place) = self
            .place(Sum::Substrings)
            .filter(|_| self.scaling.is_some())
        {
            order
                .iter()
                .zip(digests)
                .for_each(|(&member, digest)| totals.0[place].set_digest(member, digest));
        }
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
        Formula::Vectors(Vector::MarkovExact, _) => Sum::MarkovExact,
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
            match self.plan.plan.min_count {
                0 | 1 => Spectrum::of_sums(
                    overlap.shared.wrapping_add(words),
                    words,
                    overlap.dot + u128::from(words),
                ),
                _ => Spectrum::of_sums(overlap.shared, overlap.min, overlap.dot),
            }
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
            *product = match (sum, &self.plan.scaling) {
                (Sum::Matches, _) => {
                    sums.matched = [total.whole(a, b), total.whole(b, a)].map(|sum| sum as u128);
                    0.0
                }
                (Sum::Substrings, None) if !self.plan.is_real(sum) => {
                    (total.symmetric(a, b) as u128 + own.map_or(0, Lengths::substrings)) as f64
                }
                (Sum::Substrings, Some(scaling)) => {
                    let norm = |member| {
                        total.real(member, member) + scaling.of_suffixes(self.lengths[member])
                    };
                    match own {
                        Some(_) => norm(a),
                        // A norm rounds in another way than a product, and copies must still be at exactly 0.
                        None if total.digest(a) == total.digest(b) => {
                            norm(a).sqrt() * norm(b).sqrt()
                        }
                        None => total.real(a, b),
                    }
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
