//! The measures that are summed at maximal repeats, for a whole block.
//!
//! `markov`, `kl` and the `maw-` measures are products of vectors that are 0 except around a member's own maximal
//! repeats. So each repeat gives a few vectors over the members, and their squares are added.

use super::lengthwise::{Bends, ExactMarkov};
use super::rare_words::RareWords;
use super::real::{Form, RealGram, Run};
use super::{BlockPlan, Members, Sum, Totals};
use crate::index::Lengths;
use crate::measure::ratio::{excess, information, may_deviate};
use crate::phrases::{Repeat, Repeats, Step};
use crate::walk::Node;

/// Below this length, the members' numbers of words are looked up once.
const SHORT: u64 = 64;

/// One thread's sums.
pub(crate) struct RepeatSums<'a> {
    lengths: &'a [&'a Lengths],
    rare: Option<RareWords<'a>>,
    /// Each with its place among the totals.
    markov: Option<(usize, RealGram)>,
    exact: Option<(usize, ExactMarkov<'a>)>,
    kl: Option<(usize, RealGram)>,
    substrings: Option<(usize, Bends<'a>)>,
    /// For each word aWb, the members' r − 1.
    excesses: Vec<Vec<Run>>,
    entries: Vec<Run>,
    counts: Vec<Vec<Step>>,
    /// By the length of W and then by member, the number of words aWb.
    words: Vec<Vec<f64>>,
}

impl<'a> RepeatSums<'a> {
    pub(crate) fn new(plan: &'a BlockPlan, members: Members<'a>) -> Self {
        let lengths = members.lengths;
        let real = |place| {
            (
                place,
                RealGram::new(Form::Squares, lengths.len(), members.simd),
            )
        };
        let words = |len| Vec::from_iter(lengths.iter().map(|lengths| words_around(lengths, len)));
        let weighted = plan.place(Sum::Substrings).zip(plan.weight_per_sample());
        Self {
            lengths,
            rare: RareWords::new(plan, members),
            markov: plan.place(Sum::Markov).map(real),
            exact: plan
                .place(Sum::MarkovExact)
                .map(|place| (place, ExactMarkov::new(plan, members))),
            kl: plan.place(Sum::Kl).map(real),
            substrings: weighted
                .map(|(place, weight)| (place, Bends::of_substrings(plan, weight, members))),
            excesses: Vec::new(),
            entries: Vec::new(),
            counts: Vec::new(),
            words: (0..SHORT)
                .filter(|_| plan.place(Sum::Kl).is_some())
                .map(words)
                .collect(),
        }
    }

    /// Finishes its sums, so that [`add_to`](Self::add_to) has little left to do.
    pub(crate) fn flush(&mut self) {
        self.rare.iter_mut().for_each(RareWords::flush);
        self.markov
            .iter_mut()
            .chain(&mut self.kl)
            .for_each(|(_, gram)| gram.flush());
        self.exact.iter_mut().for_each(|(_, sums)| sums.flush());
        self.substrings
            .iter_mut()
            .for_each(|(_, sums)| sums.flush());
    }

    /// `order` lists the members as the walk had them.
    pub(crate) fn add_to(&mut self, totals: &mut Totals, order: &[u32]) {
        self.rare
            .iter_mut()
            .for_each(|rare| rare.add_to(totals, order));
        for (place, gram) in self.markov.iter_mut().chain(&mut self.kl) {
            gram.add_to(&mut totals.0[*place], order);
        }
        if let Some((place, sums)) = &mut self.exact {
            sums.add_to(&mut totals.0[*place], order);
        }
        if let Some((place, sums)) = &mut self.substrings {
            sums.add_to(&mut totals.0[*place], order);
        }
    }

    /// Notes the entries of the members in which W is a maximal repeat.
    #[inline(always)]
    fn note_entries(&mut self, repeat: &mut Repeat) {
        let ([lefts, rights], len) = (repeat.slots(), repeat.len());
        let has_markov = self.markov.is_some() || self.exact.is_some();
        repeat.each_run(
            #[inline(always)]
            |members, node| {
                if !may_deviate(node, 0) {
                    return;
                }
                for a in (0..lefts).filter(|&a| node.left(0, a) > 0) {
                    self.rare
                        .iter_mut()
                        .for_each(|rare| rare.note(&members, node, a));
                    for b in (0..rights).filter(|_| has_markov) {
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
    }
}

/// The number of words aWb that a sample has for a W of `len` letters, or 1 if it has none.
fn words_around(lengths: &Lengths, len: u64) -> f64 {
    lengths.words(len + 2).max(1) as f64
}

impl Repeats for RepeatSums<'_> {
    fn is_joint(&self) -> bool {
        self.exact.is_some() || self.substrings.is_some()
    }

    fn repeat(&mut self, repeat: &mut Repeat) {
        let words = repeat.slots().iter().product();
        if self.excesses.len() < words {
            self.excesses.resize(words, Vec::new());
        }
        self.note_entries(repeat);
        self.rare.iter_mut().for_each(|rare| rare.add(repeat));
        if let Some((_, gram)) = self.kl.as_mut().filter(|_| !self.entries.is_empty()) {
            gram.add_square(repeat.times(), &self.entries);
            self.entries.clear();
        }
        if self.is_joint() {
            let counts = repeat.counts(&mut self.counts);
            if let Some((_, bends)) = &mut self.substrings {
                bends.add(repeat, counts);
            }
            if let Some((_, sums)) = &mut self.exact {
                sums.add(repeat, counts, &self.excesses[..words]);
            }
        }
        for excesses in self.excesses[..words]
            .iter_mut()
            .filter(|runs| !runs.is_empty())
        {
            self.markov
                .iter_mut()
                .for_each(|(_, gram)| gram.add_square(repeat.times(), excesses));
            excesses.clear();
        }
    }
}
