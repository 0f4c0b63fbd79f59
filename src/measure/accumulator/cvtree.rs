//! `cvtree`: the cosine of z(aWb) = g_k r(aWb) − 1 over the expected words of length k.
//!
//! A k-mer whose middle W is not right-maximal has r = 1, so z = g_k − 1. Those are only counted.

use super::{Accumulator, Context, Spelling, require, shared_delta};
use crate::index::Lengths;
use crate::measure::formula::Kind;
use crate::measure::plan::{Column, Plan};
use crate::measure::ratio;
use crate::measure::spectrum::Slots;
use crate::measure::sum::ExactSum;
use crate::measure::sums::{PairSums, SampleNorms};
use crate::walk::{Node, NodeSet, PruningRule};

/// The entries of a unit vector, as integers, are scaled by this.
const FIXED_ONE: f64 = (1u64 << 62) as f64;

/// z, from r − 1 and g − 1. Where g r is 1 but for rounding, it is exactly 0.
#[inline(always)]
fn score(excess: f64, g_excess: f64) -> f64 {
    let z = excess + g_excess * (1.0 + excess);
    if z.abs() <= 1e-14 * excess.abs() {
        0.0
    } else {
        z
    }
}

/// One sample's vector at one k, scaled to length 1, in integers that add up in any order.
#[derive(Clone, Copy)]
pub(crate) struct UnitVector {
    g_excess: f64,
    scale: f64,
    /// The z that most of its words have.
    plain: f64,
}

/// The square of one sample's length, summed from its counts.
pub(crate) struct CvtreeNorm {
    g_excess: f64,
    /// The expected words that do not occur, whose z is −1, and the sum of z² over the others.
    absent: u64,
    squares: ExactSum,
}

/// z from f(aWb), f(W), f(aW) and f(Wb).
#[inline(always)]
fn score_of(counts: [u64; 4], g_excess: f64) -> f64 {
    let [both, count, left, right] = counts.map(u128::from);
    score(ratio::quotient(both * count, left * right), g_excess)
}

impl CvtreeNorm {
    /// For a plan with `cvtree` at one k as its only column.
    pub(crate) fn new(plan: &Plan, lengths: &Lengths) -> Self {
        Self {
            g_excess: lengths.g_excess(plan.ks[0]),
            absent: 0,
            squares: ExactSum::default(),
        }
    }

    /// Adds so many `expected` words, with f(aWb), f(W), f(aW) and f(Wb) for those that occur.
    pub(crate) fn add(
        &mut self,
        expected: u64,
        occurring: impl ExactSizeIterator<Item = [u64; 4]>,
    ) {
        self.absent += expected - occurring.len() as u64;
        occurring.for_each(|counts| self.squares.add(score_of(counts, self.g_excess).powi(2)));
    }

    pub(crate) fn finish(mut self) -> SampleNorms {
        self.squares.add(self.absent as f64);
        SampleNorms {
            squares: vec![self.squares.value()],
            ..SampleNorms::default()
        }
    }
}

impl UnitVector {
    /// For a plan with `cvtree` at one k as its only column.
    pub(crate) fn new(plan: &Plan, lengths: &Lengths, norms: &SampleNorms) -> Self {
        let scale = if norms.squares[0] == 0.0 {
            0.0
        } else {
            FIXED_ONE / norms.squares[0].sqrt()
        };
        Self {
            g_excess: lengths.g_excess(plan.ks[0]),
            scale,
            plain: lengths.g_excess(plan.ks[0]),
        }
    }

    /// The same for a sample that lacks most of the words that it expects.
    pub(crate) fn of_absent_words(self) -> Self {
        Self {
            plain: -1.0,
            ..self
        }
    }

    /// The norms of the vector itself: its length is 1, unless it is the zero vector.
    pub(crate) fn norms(self) -> SampleNorms {
        SampleNorms {
            squares: vec![f64::from(self.scale != 0.0)],
            ..SampleNorms::default()
        }
    }

    /// The dot product of two such vectors, from the sum of the products of their entries.
    pub(crate) fn product(entries: i128) -> f64 {
        entries as f64 / (FIXED_ONE * FIXED_ONE)
    }

    /// The commonest entry: that of a word with r = 1, or of one that is absent.
    pub(crate) fn plain(self) -> i64 {
        (self.plain * self.scale).round() as i64
    }

    /// The entry of a word from f(aWb), f(W), f(aW) and f(Wb).
    #[inline(always)]
    pub(crate) fn entry_of(self, counts: [u64; 4]) -> i64 {
        (score_of(counts, self.g_excess) * self.scale).round() as i64
    }

    /// The entry of aWb, if it is expected.
    #[inline(always)]
    pub(crate) fn entry(self, node: &impl Node, a: usize, b: usize) -> Option<i64> {
        ratio::excess(node, 0, a, b)
            .map(|excess| (score(excess, self.g_excess) * self.scale).round() as i64)
    }
}

/// The sums at one k.
#[derive(Clone, Default)]
struct AtK {
    g_excess: [f64; 2],
    /// The change in shared k-mers since the k before.
    shared_change: i64,
    /// The shared k-mers that `products` covers.
    covered: i64,
    products: ExactSum,
}

impl AtK {
    /// Adds the words aWb that both samples expect.
    #[inline(never)]
    fn add_expected(&mut self, node: &impl Node) {
        for a in 0..node.left_slots() {
            for b in 0..node.right_slots() {
                if let (Some(x), Some(y)) =
                    (ratio::excess(node, 0, a, b), ratio::excess(node, 1, a, b))
                {
                    self.products
                        .add(score(x, self.g_excess[0]) * score(y, self.g_excess[1]));
                    self.covered += i64::from(node.both(0, a, b).min(node.both(1, a, b)) > 0);
                }
            }
        }
    }
}

pub(super) struct Sums<'a> {
    context: Context<'a>,
    slots: Slots<'a>,
    sums: Vec<AtK>,
}

impl Sums<'_> {
    fn product(&self, column: &Column) -> f64 {
        let at_k = &self.sums[column.slot];
        let mut shared: i64 = self.sums[..=column.slot]
            .iter()
            .map(|sums| sums.shared_change)
            .sum();
        if self.context.single {
            shared += self
                .context
                .lengths(0)
                .words(self.context.plan.ks[column.slot]) as i64;
        }
        let mut products = at_k.products.clone();
        products.add((shared - at_k.covered) as f64 * (at_k.g_excess[0] * at_k.g_excess[1]));
        products.value()
    }
}

impl<'a> Accumulator<'a> for Sums<'a> {
    fn start(context: Context<'a>, rule: &mut PruningRule) -> Self {
        require(rule, NodeSet::Shared, context.longest_prefix());
        let ks = &context.plan.ks;
        let at_k = |&k: &u64| AtK {
            g_excess: [0, 1].map(|sample| context.lengths(sample).g_excess(k)),
            ..AtK::default()
        };
        Self {
            context,
            slots: Slots::new(ks),
            sums: ks.iter().map(at_k).collect(),
        }
    }

    #[inline(always)]
    fn visit(&mut self, node: &impl Node, _: Spelling) {
        let Some(at_k) = self.sums.get_mut(self.slots.after(node.len())) else {
            return;
        };
        at_k.shared_change += i64::from(node.len() == 0) - shared_delta(node);
        if self.context.single {
            // Telescope 1 − f, which is 0 for the words that this walk skips.
            at_k.shared_change += if node.len() == 0 {
                -(node.count(0) as i64)
            } else {
                node.ends(0) as i64
            };
        }
        if let Some(slot) = self.slots.of(node.len() + 2) {
            self.sums[slot].add_expected(node);
        }
    }

    fn join(&mut self, other: Self) {
        for (at_k, other) in self.sums.iter_mut().zip(other.sums) {
            at_k.shared_change += other.shared_change;
            at_k.covered += other.covered;
            at_k.products.join(&other.products);
        }
    }

    fn write_norms(self, norms: &mut SampleNorms) {
        self.context
            .write(Kind::Cvtree, &mut norms.squares, |column| {
                self.product(column)
            });
    }

    fn write_sums(self, sums: &mut PairSums) {
        self.context
            .write(Kind::Cvtree, &mut sums.products, |column| {
                self.product(column)
            });
    }
}
