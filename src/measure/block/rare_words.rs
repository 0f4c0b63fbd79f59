//! The `maw-` measures for a whole block: for each word, the members in which it is minimal rare.

use super::real::{Form, RealGram, Run};
use super::whole::WholeGram;
use super::{BlockPlan, INVERSE_SQUARE_BITS, Members, Sum, Totals};
use crate::measure::formula::WordProduct;
use crate::measure::plan::Weighting;
use crate::phrases::{Repeat, Step};
use crate::scores::{squarable, times};
use crate::walk::Node;

enum Gram {
    Whole(WholeGram),
    Real(RealGram),
}

/// One thread's sums.
pub(super) struct RareWords<'a> {
    plan: &'a BlockPlan,
    members: Members<'a>,
    /// Each with its place among the totals.
    grams: Vec<(usize, WordProduct, Gram)>,
    /// For each word aWb of one W, the members in which it is rare.
    words: Vec<Vec<Step>>,
    /// The weights of one of those, and the same made [`squarable`].
    entries: Vec<Run>,
    raised: Vec<Run>,
}

impl<'a> RareWords<'a> {
    /// None if the plan has no such measure.
    pub(super) fn new(plan: &'a BlockPlan, members: Members<'a>) -> Option<Self> {
        let (count, simd) = (members.lengths.len(), members.simd);
        let gram = |(place, &sum): (usize, &Sum)| {
            let Sum::RareWords(product) = sum else {
                return None;
            };
            let gram = match product {
                _ if !plan.is_real(sum) => Gram::Whole(WholeGram::new(count, simd)),
                WordProduct::Weights => Gram::Real(RealGram::new(Form::Squares, count, simd)),
                _ => Gram::Real(RealGram::new(Form::Minima, count, simd)),
            };
            Some((place, product, gram))
        };
        let grams: Vec<_> = plan.sums.iter().enumerate().filter_map(gram).collect();
        (!grams.is_empty()).then(|| Self {
            plan,
            members,
            grams,
            words: vec![Vec::new(); plan.plan.encoding.alphabet.size().pow(2)],
            entries: Vec::new(),
            raised: Vec::new(),
        })
    }

    /// Notes the words around `node` that are rare in a `run` of members. Runs must rise.
    #[inline(always)]
    pub(super) fn note(&mut self, run: &std::ops::Range<u32>, node: &impl Node, a: usize) {
        let (rare, rights) = (self.plan.plan.rare, node.right_slots());
        for b in (0..rights).filter(|&b| rare.holds(node, 0, a, b)) {
            include(&mut self.words[a * rights + b], run.start, run.end);
        }
    }

    /// Adds and forgets the words that have been noted around `repeat`.
    #[inline(always)]
    pub(super) fn add(&mut self, repeat: &mut Repeat) {
        let [lefts, rights] = repeat.slots();
        for word in 0..lefts * rights {
            if !self.words[word].is_empty() {
                self.add_word(word, repeat.len() + 2, repeat.times(), |scores| {
                    let [left, right] = repeat.letters();
                    let [a, b] = [left[word / rights], right[word % rights]].map(usize::from);
                    times(times(scores[a], scores[b]), repeat.weight())
                });
            }
        }
        if repeat.len() == 0 {
            self.add_letters(repeat);
        }
    }

    /// Adds it as so many `words`. `scored` gives its weight from the letters' scores.
    fn add_word(&mut self, word: usize, len: u64, words: i32, scored: impl Fn(&[f64]) -> f64) {
        let rare_in = &mut self.words[word];
        let runs = || rare_in.chunks(2).map(|run| run[0].at..run[1].at);
        self.entries.clear();
        match &self.plan.plan.weighting {
            Weighting::Unit => {}
            Weighting::ByLength(weight) if weight.is_per_sample() => {
                let of = |member: u32| weight.of_length(self.members.numbers[member as usize], len);
                self.entries.extend(
                    runs()
                        .flatten()
                        .map(|member| (member..member + 1, of(member))),
                );
            }
            Weighting::ByLength(weight) => {
                let weight = weight.of_length(0, len);
                self.entries.extend(runs().map(|run| (run, weight)));
            }
            Weighting::ByLetters(scores) => {
                let weight = scored(scores);
                self.entries.extend(runs().map(|run| (run, weight)));
            }
        }
        for (_, product, gram) in &mut self.grams {
            match (gram, *product) {
                (Gram::Real(gram), WordProduct::Weights) => {
                    self.raised.clear();
                    self.raised.extend(
                        self.entries
                            .iter()
                            .map(|(run, weight)| (run.clone(), squarable(*weight))),
                    );
                    gram.add_square(words, &self.raised);
                }
                (Gram::Real(gram), _) => gram.add_square(words, &self.entries),
                (Gram::Whole(gram), WordProduct::InverseSquareLength) => {
                    gram.add_square(
                        i128::from(words) * ((1 << INVERSE_SQUARE_BITS) / i128::from(len * len)),
                        rare_in,
                    );
                }
                (Gram::Whole(gram), _) => gram.add_square(words.into(), rare_in),
            }
        }
        rare_in.clear();
    }

    /// Single letters have no word W in them. Those that no member has come last.
    #[cold]
    fn add_letters(&mut self, root: &mut Repeat) {
        let (rare, letters) = (self.plan.plan.rare, self.plan.plan.encoding.alphabet.size());
        root.each_run(|run, node| {
            for (slot, rare_in) in self.words[..letters].iter_mut().enumerate() {
                let count = if slot < node.right_slots() {
                    node.right(0, slot)
                } else {
                    0
                };
                if node.count(0) >= rare.high && (rare.low..rare.high).contains(&count) {
                    include(rare_in, run.start, run.end);
                }
            }
        });
        let mut order = Vec::from_iter(root.letters()[1].iter().map(|&letter| usize::from(letter)));
        order.extend(Vec::from_iter(
            (0..letters).filter(|letter| !order.contains(letter)),
        ));
        for (slot, letter) in order.into_iter().enumerate() {
            self.add_word(slot, 1, 1, |scores| scores[letter]);
        }
    }

    /// Finishes its sums, so that [`add_to`](Self::add_to) has little left to do.
    pub(super) fn flush(&mut self) {
        for (.., gram) in &mut self.grams {
            match gram {
                Gram::Whole(gram) => gram.flush(),
                Gram::Real(gram) => gram.flush(),
            }
        }
    }

    pub(super) fn add_to(&mut self, totals: &mut Totals, order: &[u32]) {
        for (place, _, gram) in &mut self.grams {
            match gram {
                Gram::Whole(gram) => gram.add_to(&mut totals.0[*place], order),
                Gram::Real(gram) => gram.add_to(&mut totals.0[*place], order),
            }
        }
    }
}

/// Adds a run of members to the steps of a set that has none after it.
#[inline(always)]
fn include(set: &mut Vec<Step>, start: u32, end: u32) {
    match set.last_mut() {
        Some(last) if last.at == start => last.at = end,
        _ => set.extend([Step { at: start, by: 1 }, Step { at: end, by: -1 }]),
    }
}
