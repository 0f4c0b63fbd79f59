//! The sums of a block in which each member has its own weight for each length: `markov-exact`, and
//! `substring` with a weight for each sample. Both need a [`Sweep`].
//!
//! For `markov-exact`, g r − 1 is u + e o. Here e is the member's g − 1 for that length, o is 1 if it has the
//! word, and u is 0 except around its own maximal repeats. The products with a u are summed there, and the sweep
//! adds e_a e_b for each k-mer that a and b share.

use super::real::{Form, RealGram, Run, places};
use super::sweep::{Sweep, Weights};
use super::total::Total;
use super::{BlockPlan, Members};
use crate::measure::weight::Weight;
use crate::phrases::{Repeat, Step, add_steps, map_steps, runs};
use crate::scores::squarable;

/// Finds how much a maximal repeat W bends Σ x xᵀ, where x is the vector of a k-mer.
///
/// Write J(V) for the square of V's vector less those of all Vb. The bend is J(W) less all J(aW).
pub(super) struct Bends<'a> {
    sweep: Sweep<'a>,
    rest: Vec<Step>,
}

impl<'a> Bends<'a> {
    fn new(plan: &BlockPlan, weights: Weights<'a>, members: Members<'a>) -> Self {
        let count = members.lengths.len();
        Self {
            sweep: Sweep::new(
                weights,
                count,
                plan.sweep_room(count),
                members.simd,
                members.cancellation,
            ),
            rest: Vec::new(),
        }
    }

    /// For the counts of words, with this `weight`.
    pub(super) fn of_substrings(
        plan: &BlockPlan,
        weight: &'a Weight,
        members: Members<'a>,
    ) -> Self {
        let weights = move |member: usize, first: u64, weights: &mut [f64]| {
            let longest = members.lengths[member].longest();
            for (len, written) in (first..).zip(weights) {
                let weight =
                    (len <= longest).then(|| weight.of_length(members.numbers[member], len));
                *written = weight.map_or(0.0, squarable);
            }
        };
        Self::new(plan, Box::new(weights), members)
    }

    /// `vectors` are laid out as [`Repeat::counts`] does.
    #[inline(always)]
    pub(super) fn add(&mut self, repeat: &Repeat, vectors: &[Vec<Step>]) {
        let (len, [_, rights]) = (repeat.len() as u32, repeat.slots());
        // The extension with the most steps is never squared. With the same one for each a, most terms cancel.
        let heavy = (1..=rights).max_by_key(|&b| vectors[b].len());
        for (a, words) in vectors.chunks(rights + 1).enumerate().filter(|_| len > 0) {
            let sign = repeat.times() * if a == 0 { 1 } else { -1 };
            let heavy_word = heavy.map_or(&[][..], |b| &words[b]);
            add_steps(&words[0], -1, heavy_word, &mut self.rest);
            self.sweep.bend(len, 2 * sign, &self.rest, heavy_word);
            let mut is_cancelled = false;
            for light in (1..=rights)
                .filter(|&b| Some(b) != heavy)
                .map(|b| &words[b])
            {
                if !is_cancelled && *light == self.rest {
                    is_cancelled = true;
                } else {
                    self.sweep.bend(len, -sign, light, light);
                }
            }
            if !is_cancelled {
                self.sweep.bend(len, sign, &self.rest, &self.rest);
            }
        }
        self.sweep.flush_if_full();
    }

    pub(super) fn flush(&mut self) {
        self.sweep.flush();
    }

    pub(super) fn add_to(&mut self, total: &mut Total, order: &[u32]) {
        self.sweep.add_to(total, order);
    }
}

/// One thread's sums for `markov-exact`.
pub(super) struct ExactMarkov<'a> {
    members: Members<'a>,
    bends: Bends<'a>,
    gram: RealGram,
    /// For short lengths and then for the latest other one: the length, and each member's e.
    g_excesses: Vec<(u64, Vec<f64>)>,
    entries: Vec<Run>,
    spare: Vec<Step>,
}

/// Below this length, the members' e are worked out once.
const SHORT: u64 = 64;

impl<'a> ExactMarkov<'a> {
    pub(super) fn new(plan: &BlockPlan, members: Members<'a>) -> Self {
        let weights = move |member: usize, first, weights: &mut [f64]| {
            members.lengths[member].g_excesses(first, weights)
        };
        Self {
            members,
            bends: Bends::new(plan, Box::new(weights), members),
            gram: RealGram::new(Form::Products, members.lengths.len(), members.simd),
            g_excesses: vec![(0, Vec::new()); SHORT as usize + 1],
            entries: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// Takes the `counts` of [`Repeat::counts`], and each aWb's r − 1 where that is not 0.
    pub(super) fn add(&mut self, repeat: &Repeat, counts: &mut [Vec<Step>], excesses: &[Vec<Run>]) {
        let (len, [_, rights]) = (repeat.len(), repeat.slots());
        for counts in counts.iter_mut().filter(|counts| !counts.is_empty()) {
            map_steps(counts, |count| count.min(1), &mut self.spare);
            std::mem::swap(counts, &mut self.spare);
        }
        self.bends.add(repeat, counts);
        for (word, excesses) in excesses
            .iter()
            .enumerate()
            .filter(|(_, runs)| !runs.is_empty())
        {
            let (known, g_excesses) = &mut self.g_excesses[(len + 2).min(SHORT) as usize];
            if std::mem::replace(known, len + 2) != len + 2 {
                g_excesses.clear();
                g_excesses.extend(
                    self.members
                        .lengths
                        .iter()
                        .map(|lengths| lengths.g_excess(len + 2)),
                );
            }
            self.entries.clear();
            for (run, excess) in excesses.iter().cloned() {
                // An absent word has r = 0, whatever g is.
                if excess == -1.0 {
                    self.entries.push((run, excess));
                } else {
                    let entry = |member: u32| {
                        (
                            member..member + 1,
                            excess + excess * g_excesses[member as usize],
                        )
                    };
                    self.entries.extend(run.map(entry));
                }
            }
            let occurs = &counts[(word / rights + 1) * (rights + 1) + word % rights + 1];
            self.gram.add_product(repeat.times(), &self.entries, |y| {
                for run in runs(occurs, g_excesses.len() as u32).map(|(run, _)| places(&run)) {
                    y[run.clone()]
                        .iter_mut()
                        .zip(&g_excesses[run])
                        .for_each(|(y, g_excess)| *y = 2.0 * g_excess);
                }
                for (run, entry) in &self.entries {
                    match &mut y[places(run)] {
                        [one] => *one += entry,
                        several => several.iter_mut().for_each(|y| *y += entry),
                    }
                }
            });
        }
    }

    pub(super) fn flush(&mut self) {
        self.bends.flush();
        self.gram.flush();
    }

    pub(super) fn add_to(&mut self, total: &mut Total, order: &[u32]) {
        self.bends.add_to(total, order);
        self.gram.add_to(total, order);
    }
}
