//! The `maw-` measures, `markov` and `kl`, for a whole block.
//!
//! Each is the product of vectors that are 0 except around a member's own maximal repeats. So each repeat
//! gives a few vectors over the members, and their squares are added.

use super::gram::{RealGram, Run, WholeGram};
use super::{BlockPlan, INVERSE_SQUARE_BITS, Sum, Totals};
use crate::index::Lengths;
use crate::measure::formula::WordProduct;
use crate::measure::plan::Weighting;
use crate::measure::ratio::{excess, information, may_deviate};
use crate::measure::weight::times;
use crate::phrases::{Repeat, Repeats, Step};
use crate::simd::Simd;
use crate::walk::Node;

/// Below this length, the members' numbers of words are looked up once.
const SHORT: u64 = 64;

enum Gram {
    Whole(WholeGram),
    Real(RealGram),
}

/// One thread's sums.
pub(crate) struct RepeatSums<'a> {
    plan: &'a BlockPlan,
    /// Of the members, as the walk has them.
    lengths: &'a [&'a Lengths],
    /// Each with its place among the totals.
    rare: Vec<(usize, WordProduct, Gram)>,
    markov: Option<(usize, RealGram)>,
    kl: Option<(usize, RealGram)>,
    /// For each word aWb, the members in which it is rare, and their r − 1.
    rare_members: Vec<Vec<Step>>,
    excesses: Vec<Vec<Run>>,
    entries: Vec<Run>,
    /// By the length of W and then by member, the number of words aWb.
    words: Vec<Vec<f64>>,
}

impl<'a> RepeatSums<'a> {
    pub(crate) fn new(plan: &'a BlockPlan, lengths: &'a [&'a Lengths], simd: Simd) -> Self {
        let real = || RealGram::new(lengths.len(), simd);
        let rare = |(place, &sum): (usize, &Sum)| match sum {
            Sum::RareWords(product) if plan.is_real(sum) => {
                Some((place, product, Gram::Real(real())))
            }
            Sum::RareWords(product) => Some((
                place,
                product,
                Gram::Whole(WholeGram::new(lengths.len(), simd)),
            )),
            _ => None,
        };
        let words = |len| {
            lengths
                .iter()
                .map(|lengths| words_around(lengths, len))
                .collect()
        };
        Self {
            plan,
            lengths,
            rare: plan.sums.iter().enumerate().filter_map(rare).collect(),
            markov: plan.place(Sum::Markov).map(|place| (place, real())),
            kl: plan.place(Sum::Kl).map(|place| (place, real())),
            rare_members: Vec::new(),
            excesses: Vec::new(),
            entries: Vec::new(),
            words: (0..SHORT)
                .filter(|_| plan.place(Sum::Kl).is_some())
                .map(words)
                .collect(),
        }
    }

    /// Finishes its exact sums, so that [`add_to`](Self::add_to) has little left to do.
    pub(crate) fn flush(&mut self) {
        for (.., gram) in &mut self.rare {
            if let Gram::Whole(gram) = gram {
                gram.flush();
            }
        }
    }

    /// `order` lists the members as the walk had them.
    pub(crate) fn add_to(&mut self, totals: &mut Totals, order: &[u32]) {
        for (place, gram) in self.markov.iter_mut().chain(&mut self.kl) {
            gram.add_to(&mut totals.0[*place], order);
        }
        for (place, _, gram) in &mut self.rare {
            match gram {
                Gram::Whole(gram) => gram.add_to(&mut totals.0[*place], order),
                Gram::Real(gram) => gram.add_to(&mut totals.0[*place], order),
            }
        }
    }

    /// Adds and forgets the first so many of `rare_members`, which are of words of `len` letters.
    fn add_rare_words(&mut self, words: usize, len: u64) {
        for members in self.rare_members[..words]
            .iter_mut()
            .filter(|members| !members.is_empty())
        {
            for (_, product, gram) in &mut self.rare {
                match (gram, &self.plan.plan.weighting) {
                    (Gram::Real(gram), Weighting::ByLength(weight)) => {
                        let weight = weight.of_length(0, len);
                        let square = if *product == WordProduct::Weights {
                            times(weight, weight)
                        } else {
                            weight
                        };
                        self.entries.clear();
                        (self.entries).extend(
                            members
                                .chunks(2)
                                .map(|run| (run[0].at..run[1].at, square.sqrt())),
                        );
                        gram.add_square(&self.entries);
                    }
                    (Gram::Whole(gram), _) if *product == WordProduct::InverseSquareLength => {
                        gram.add_square(
                            (1 << INVERSE_SQUARE_BITS) / i128::from(len * len),
                            members,
                        );
                    }
                    (Gram::Whole(gram), _) => gram.add_square(1, members),
                    (Gram::Real(_), _) => {}
                }
            }
            members.clear();
        }
    }

    /// Single letters have no word W in them. Those that no member has come last.
    #[cold]
    fn add_rare_letters(&mut self, root: &mut Repeat) {
        let (rare, letters) = (self.plan.plan.rare, self.plan.plan.encoding.alphabet.size());
        self.rare_members
            .resize(letters.max(self.rare_members.len()), Vec::new());
        root.each_run(|run, node| {
            for (letter, members) in self.rare_members[..letters].iter_mut().enumerate() {
                let count = if letter < node.right_slots() {
                    node.right(0, letter)
                } else {
                    0
                };
                if node.count(0) >= rare.high && (rare.low..rare.high).contains(&count) {
                    include(members, run.start, run.end);
                }
            }
        });
        self.add_rare_words(letters, 1);
    }
}

/// The number of words aWb that a sample has for a W of `len` letters, or 1 if it has none.
fn words_around(lengths: &Lengths, len: u64) -> f64 {
    lengths.words(len + 2).max(1) as f64
}

/// Adds a run of members to the steps of a set that has none after it.
#[inline(always)]
fn include(set: &mut Vec<Step>, start: u32, end: u32) {
    match set.last_mut() {
        Some(last) if last.at == start => last.at = end,
        _ => set.extend([Step { at: start, by: 1 }, Step { at: end, by: -1 }]),
    }
}

impl Repeats for RepeatSums<'_> {
    fn repeat(&mut self, repeat: &mut Repeat) {
        let ([lefts, rights], len, rare) = (repeat.slots(), repeat.len(), self.plan.plan.rare);
        let words = lefts * rights;
        if self.excesses.len() < words {
            self.rare_members
                .resize(words.max(self.rare_members.len()), Vec::new());
            self.excesses.resize(words, Vec::new());
        }
        self.entries.clear();
        repeat.each_run(
            #[inline(always)]
            |members, node| {
                if !may_deviate(node, 0) {
                    return;
                }
                for a in (0..lefts).filter(|&a| node.left(0, a) > 0) {
                    for b in (0..rights).filter(|_| !self.rare.is_empty()) {
                        if rare.holds(node, 0, a, b) {
                            include(
                                &mut self.rare_members[a * rights + b],
                                members.start,
                                members.end,
                            );
                        }
                    }
                    for b in (0..rights).filter(|_| self.markov.is_some()) {
                        if let Some(excess) = excess(node, 0, a, b).filter(|&excess| excess != 0.0)
                        {
                            self.excesses[a * rights + b].push((members.clone(), excess));
                        }
                    }
                }
                let bits = self.kl.as_ref().map_or(0.0, |_| information(node, 0));
                if bits != 0.0 {
                    let words = |member: u32| match self.words.get(len as usize) {
                        Some(words) => words[member as usize],
                        None => words_around(self.lengths[member as usize], len),
                    };
                    self.entries
                        .extend(members.map(|member| (member..member + 1, bits / words(member))));
                }
            },
        );
        if let Some((_, gram)) = self.kl.as_mut().filter(|_| !self.entries.is_empty()) {
            gram.add_square(&self.entries);
        }
        if let Some((_, gram)) = &mut self.markov {
            for excesses in self.excesses[..words]
                .iter_mut()
                .filter(|runs| !runs.is_empty())
            {
                gram.add_square(excesses);
                excesses.clear();
            }
        }
        if !self.rare.is_empty() {
            self.add_rare_words(words, len + 2);
            if len == 0 {
                self.add_rare_letters(repeat);
            }
        }
    }
}
