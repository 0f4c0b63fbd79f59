//! The sums that the measures take along the suffix tree of a pair, a file for each kind.
//!
//! Most sums telescope. For a function ψ of a word's two counts that is 0 when either is, let
//! Δ(W) = ψ(W) − Σ_b ψ(Wb). Only shared right-maximal words have Δ ≠ 0, and the sum of ψ over all
//! k-mers is the sum of Δ(W) over |W| ≥ k.
//!
//! A sample's norms come from the same code, on the sample paired with itself. That walk skips the
//! words that occur once, so each accumulator adds those in closed form.

mod acs;
mod all;
mod counts;
mod cvtree;
mod d2;
mod kl;
mod markov;
mod maw;
mod substring;

pub(crate) use all::{sum_pair, sum_sample};
pub(crate) use cvtree::{CvtreeNorm, UnitVector};

use super::compositions::letter_class;
use super::formula::Kind;
use super::plan::{Column, Plan, Weighting};
use super::sums::{PairSums, SampleNorms};
use crate::Index;
use crate::index::Lengths;
use crate::scores::Score;
use crate::walk::{Node, NodeSet, Pack, PruningRule, UniqueMatch};

/// The sums of some measures over one walk. They must not depend on the order of the words.
trait Accumulator<'a>: Send + Sized {
    /// Whether a visit looks at the words aW. The walk is quicker if none does.
    const READS_LEFT: bool = true;

    /// Empty sums. Widens `rule` to the words that they need.
    fn start(context: Context<'a>, rule: &mut PruningRule) -> Self;
    fn visit(&mut self, node: &impl Node, spelling: Spelling);
    /// [`visit`](Self::visit) for each word of a pack. Replacing it only makes a measure faster.
    #[inline(always)]
    fn visit_pack(&mut self, pack: &Pack, spelling: impl Fn(usize) -> Spelling) {
        visit_each(self, pack, spelling);
    }
    /// [`visit`](Self::visit) for a unique match of each of `lens`. Replace it only for speed, too.
    #[inline(always)]
    fn visit_unique_matches(&mut self, lens: &[u64], spelling: impl Fn(usize) -> Spelling) {
        visit_each_match(self, lens, spelling);
    }
    fn join(&mut self, other: Self);
    /// After a walk of one sample with itself.
    fn write_norms(self, norms: &mut SampleNorms);
    /// After a walk of a pair: hands over the sums.
    fn write_sums(self, sums: &mut PairSums);
}

#[inline(never)]
fn visit_each<'a>(
    accumulator: &mut impl Accumulator<'a>,
    pack: &Pack,
    spelling: impl Fn(usize) -> Spelling,
) {
    for lane in pack.lanes() {
        accumulator.visit(&pack.word(lane), spelling(lane));
    }
}

#[inline(always)]
fn visit_each_match<'a>(
    accumulator: &mut impl Accumulator<'a>,
    lens: &[u64],
    spelling: impl Fn(usize) -> Spelling,
) {
    for (i, &len) in lens.iter().enumerate() {
        accumulator.visit(&UniqueMatch::of_len(len), spelling(i));
    }
}

/// The pair that is walked.
#[derive(Clone, Copy)]
struct Context<'a> {
    plan: &'a Plan,
    samples: [&'a Index; 2],
    /// The samples' places in the job, for weights that differ by sample.
    numbers: [usize; 2],
    /// Whether this is one sample with itself, for its norms.
    single: bool,
}

impl<'a> Context<'a> {
    #[inline(always)]
    fn lengths(&self, sample: usize) -> &'a Lengths {
        self.samples[sample].lengths()
    }

    /// Stores the `product` of each column of `kind` at that column's position in `products`.
    fn write(&self, kind: Kind, products: &mut [f64], product: impl Fn(&Column) -> f64) {
        for (column, slot) in self.plan.columns().iter().zip(products) {
            if column.measure.kind() == kind {
                *slot = product(column);
            }
        }
    }

    /// The length of the longest word that must be visited for the sums at every k.
    fn longest_prefix(&self) -> u64 {
        self.plan.ks.last().map_or(0, |k| k - 1)
    }
}

/// Widens `rule` to the words of `nodes` up to `max_len`, whatever their counts.
fn require(rule: &mut PruningRule, nodes: NodeSet, max_len: u64) {
    *rule = PruningRule {
        nodes: rule.nodes.max(nodes),
        max_len: rule.max_len.max(max_len),
        min_count: 1,
        ..*rule
    };
}

/// Δ(W) for ψ = 1 on shared words.
#[inline(always)]
fn shared_delta(node: &impl Node) -> i64 {
    1 - node.right_overlap(1).shared as i64
}

/// What measures need of a word's spelling, updated letter by letter.
#[derive(Clone, Copy)]
struct Spelling {
    /// The class of its letter composition.
    class: u64,
    /// For weights by letter.
    score: Score,
}

impl Spelling {
    const EMPTY: Self = Self {
        class: 0,
        score: Score::EMPTY,
    };

    #[inline(always)]
    fn prepend(self, letter: usize, plan: &Plan) -> Self {
        let class = self.class.wrapping_add(letter_class(letter));
        let Weighting::ByLetters(scores) = &plan.weighting else {
            return Self { class, ..self };
        };
        // The DNA back ends also offer the letters that a smaller alphabet lacks.
        let score = scores.get(letter).copied().unwrap_or(0.0);
        Self {
            class,
            score: self.score.prepend(score),
        }
    }
}
