//! `substring`: the cosine of w(W) f(W) over all non-empty words.
//!
//! Δ(W), for ψ = f₁ f₂, counts the pairs of suffixes that agree on exactly W. Each such pair adds
//! w₁ w₂ for every prefix of W.

use super::{Accumulator, Context, Spelling, require, visit_each, visit_each_match};
use crate::measure::formula::Kind;
use crate::measure::plan::Weighting;
use crate::measure::sum::{ExactSum, PrefixSums};
use crate::measure::sums::{PairSums, SampleNorms};
use crate::measure::weight::Weight;
use crate::scores::times;
use crate::walk::{Node, NodeSet, Pack, PruningRule, by_lane};

pub(super) struct Sums<'a> {
    context: Context<'a>,
    /// Without weights the sum is an integer.
    unweighted: u128,
    weighted: ExactSum,
    prefixes: PrefixSums,
}

impl Sums<'_> {
    fn product(&self) -> f64 {
        self.unweighted as f64 + self.weighted.value()
    }

    /// Adds each suffix paired with itself, which the walk of one sample leaves out: Σ m_k w(k)².
    fn add_suffixes(&mut self) {
        let (context, lengths) = (self.context, self.context.lengths(0));
        match &context.plan.weighting {
            Weighting::Unit => self.unweighted += lengths.substrings(),
            Weighting::ByLength(weight) => {
                for k in 1..=lengths.longest() {
                    self.weighted
                        .add(lengths.words(k) as f64 * weights(weight, context.numbers, k));
                }
            }
            Weighting::ByLetters(_) => {
                context.samples[0].each_suffix(Spelling::EMPTY, |spelling, letter| {
                    let spelling = spelling.prepend(letter, context.plan);
                    self.weighted.add(spelling.score.prefixes);
                    spelling
                })
            }
        }
    }
}

/// w₁ w₂ for the words of length `len`.
fn weights(weight: &Weight, [first, second]: [usize; 2], len: u64) -> f64 {
    times(weight.of_length(first, len), weight.of_length(second, len))
}

impl<'a> Accumulator<'a> for Sums<'a> {
    const READS_LEFT: bool = false;

    fn start(context: Context<'a>, rule: &mut PruningRule) -> Self {
        require(rule, NodeSet::Shared, u64::MAX);
        Self {
            context,
            unweighted: 0,
            weighted: ExactSum::default(),
            prefixes: PrefixSums::default(),
        }
    }

    #[inline(always)]
    fn visit(&mut self, node: &impl Node, spelling: Spelling) {
        let mut pairs = u128::from(node.count(0)) * u128::from(node.count(1));
        pairs -= node.right_overlap(1).dot;
        if self.context.single && node.len() > 0 {
            pairs -= u128::from(node.ends(0));
        }
        let prefixes = match &self.context.plan.weighting {
            Weighting::Unit => return self.unweighted += pairs * u128::from(node.len()),
            Weighting::ByLength(weight) => self
                .prefixes
                .up_to(node.len(), |len| weights(weight, self.context.numbers, len)),
            Weighting::ByLetters(_) => spelling.score.prefixes,
        };
        // A 128-bit conversion is a library call.
        self.weighted.add(
            prefixes * i64::try_from(pairs).map_or_else(|_| pairs as f64, |pairs| pairs as f64),
        );
    }

    #[inline(always)]
    fn visit_pack(&mut self, pack: &Pack, spelling: impl Fn(usize) -> Spelling) {
        if !matches!(self.context.plan.weighting, Weighting::Unit) {
            return visit_each(self, pack, spelling);
        }
        let (deltas, single) = (pack.overlap_deltas(1), u64::from(self.context.single));
        let pairs = by_lane(|lane| deltas.dot[lane] - single * pack.word(lane).ends(0));
        pack.by_length(
            #[inline(always)]
            |len, lanes| {
                self.unweighted += u128::from(pairs[lanes].iter().sum::<u64>()) * u128::from(len);
            },
        );
    }

    fn visit_unique_matches(&mut self, lens: &[u64], spelling: impl Fn(usize) -> Spelling) {
        match self.context.plan.weighting {
            Weighting::Unit => self.unweighted += u128::from(lens.iter().sum::<u64>()),
            _ => visit_each_match(self, lens, spelling),
        }
    }

    fn join(&mut self, other: Self) {
        self.unweighted += other.unweighted;
        self.weighted.join(&other.weighted);
    }

    fn write_norms(mut self, norms: &mut SampleNorms) {
        self.add_suffixes();
        self.context
            .write(Kind::Substring, &mut norms.squares, |_| self.product());
    }

    fn write_sums(self, sums: &mut PairSums) {
        self.context
            .write(Kind::Substring, &mut sums.products, |_| self.product());
    }
}
