//! `maw-jaccard`, `maw-cosine` and `maw-lw`, on the minimal absent or rare words of two samples.

use super::{Accumulator, Context, Spelling, require, visit_each};
use crate::measure::formula::{Formula, Kind, Vector, WordProduct};
use crate::measure::plan::{Column, Weighting};
use crate::measure::rare::Rare;
use crate::measure::sum::ExactSum;
use crate::measure::sums::{PairSums, SampleNorms};
use crate::scores::times;
use crate::walk::{Node, NodeSet, Pack, PruningRule, by_lane};

/// Words below this length are counted first, and weighed once for each length at the end.
const SHORT: usize = 64;

pub(super) struct Sums<'a> {
    context: Context<'a>,
    rare: Rare,
    short: [u64; SHORT],
    /// Over the words that both samples have: Σ min(w₁, w₂), Σ w₁ w₂ and Σ 1 / |W|².
    least: ExactSum,
    products: ExactSum,
    inverse_squares: ExactSum,
}

impl Sums<'_> {
    /// The words aWb that are minimal rare in both samples.
    #[inline(always)]
    fn shared_words(&self, node: &impl Node) -> u32 {
        let (rare, mut words) = (self.rare, 0);
        for b in 0..node.right_slots() {
            for a in 0..node.left_slots() {
                words += u32::from(rare.holds(node, 0, a, b) & rare.holds(node, 1, a, b));
            }
        }
        words
    }

    #[inline(always)]
    fn count(&mut self, len: u64, words: u32) {
        match self.short.get_mut(len as usize) {
            Some(count) => *count += u64::from(words),
            None if words > 0 => self.add_length(len, words.into()),
            None => {}
        }
    }

    fn add_weights(&mut self, words: f64, [first, second]: [f64; 2]) {
        // Unlike `min`, this passes on a NaN in the first weight.
        self.least
            .add(words * if second < first { second } else { first });
        self.products.add(words * times(first, second));
    }

    #[inline(never)]
    fn add_length(&mut self, len: u64, words: u64) {
        self.inverse_squares
            .add(words as f64 / (len as f64 * len as f64));
        match &self.context.plan.weighting {
            Weighting::Unit => self.add_weights(words as f64, [1.0; 2]),
            Weighting::ByLength(weight) => self.add_weights(
                words as f64,
                self.context
                    .numbers
                    .map(|sample| weight.of_length(sample, len)),
            ),
            Weighting::ByLetters(_) => {}
        }
    }

    /// Adds each shared word aWb by its letters' `scores`, where W has the weight `middle`.
    #[inline(never)]
    fn add_scored(&mut self, node: &impl Node, scores: &[f64], middle: f64) {
        for (a, b) in
            (0..node.left_slots()).flat_map(|a| (0..node.right_slots()).map(move |b| (a, b)))
        {
            if self.rare.holds(node, 0, a, b) && self.rare.holds(node, 1, a, b) {
                let ends = times(scores[node.left_letter(a)], scores[node.right_letter(b)]);
                self.add_weights(1.0, [times(ends, middle); 2]);
            }
        }
    }

    /// Adds the single letters, and the lengths that were only counted.
    fn finish(&mut self) {
        let [first, second] = self.context.samples;
        let rare = self.rare;
        for letter in rare
            .letters(first)
            .filter(|&letter| rare.letters(second).any(|other| other == letter))
        {
            self.short[1] += 1;
            if let Weighting::ByLetters(scores) = &self.context.plan.weighting {
                self.add_weights(1.0, [scores[letter]; 2]);
            }
        }
        for (len, words) in (0..).zip(self.short).filter(|&(_, words)| words > 0) {
            self.add_length(len, words);
        }
    }

    fn product(&self, column: &Column) -> f64 {
        let Formula::Vectors(Vector::RareWords(product), _) = column.measure.definition().formula
        else {
            return f64::NAN;
        };
        match product {
            WordProduct::LeastWeight => self.least.value(),
            WordProduct::Weights => self.products.value(),
            WordProduct::InverseSquareLength => self.inverse_squares.value(),
        }
    }
}

impl<'a> Accumulator<'a> for Sums<'a> {
    fn start(context: Context<'a>, rule: &mut PruningRule) -> Self {
        require(rule, NodeSet::MaximalInEach, u64::MAX);
        let [least, products, inverse_squares] = Default::default();
        Self {
            context,
            rare: context.plan.rare,
            short: [0; SHORT],
            least,
            products,
            inverse_squares,
        }
    }

    #[inline(always)]
    fn visit(&mut self, node: &impl Node, spelling: Spelling) {
        if node.count(0).min(node.count(1)) < 2 && node.len() > 0 {
            return;
        }
        self.count(node.len() + 2, self.shared_words(node));
        if let Weighting::ByLetters(scores) = &self.context.plan.weighting {
            self.add_scored(node, scores, spelling.score.weight);
        }
    }

    #[inline(always)]
    fn visit_pack(&mut self, pack: &Pack, spelling: impl Fn(usize) -> Spelling) {
        if matches!(self.context.plan.weighting, Weighting::ByLetters(_)) {
            return visit_each(self, pack, spelling);
        }
        if !pack.has_repeat() {
            return;
        }
        let words = by_lane(
            #[inline(always)]
            |lane| self.shared_words(&pack.word(lane)),
        );
        pack.by_length(
            #[inline(always)]
            |len, lanes| self.count(len + 2, words[lanes].iter().sum()),
        );
    }

    fn join(&mut self, other: Self) {
        self.short
            .iter_mut()
            .zip(other.short)
            .for_each(|(words, other)| *words += other);
        self.least.join(&other.least);
        self.products.join(&other.products);
        self.inverse_squares.join(&other.inverse_squares);
    }

    fn write_norms(mut self, norms: &mut SampleNorms) {
        self.finish();
        self.context
            .write(Kind::Maw, &mut norms.squares, |column| self.product(column));
    }

    fn write_sums(mut self, sums: &mut PairSums) {
        self.finish();
        self.context
            .write(Kind::Maw, &mut sums.products, |column| self.product(column));
    }
}
