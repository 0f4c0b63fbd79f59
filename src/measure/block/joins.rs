//! `substring`, `acs` and the measures on k-mer counts, for a whole block.
//!
//! These telescope as they do for a pair. A join of counts x and y adds ψ(x + y) − ψ(x) − ψ(y), where ψ is an
//! outer product. That always has the lighter of x and y as a factor, which is what makes it cheap.

use std::ops::RangeInclusive;

use super::scaled::ScaledGram;
use super::whole::WholeGram;
use super::{BlockPlan, Members, Sum, Totals};
use crate::measure::spectrum::Slots;
use crate::phrases::{Joins, Step, Steps, add_steps, map_steps, runs};

/// One thread's sums.
pub(crate) struct JoinSums<'a> {
    plan: &'a BlockPlan,
    members: u32,
    grams: Vec<WholeGram>,
    /// The places of `substring`, without weights and with them, and of `acs`.
    substrings: Option<usize>,
    weighted: Option<(usize, ScaledGram<'a>)>,
    matches: Option<usize>,
    /// For each k, the places of the shared k-mers, of Σ min(x, y) and of Σ x y.
    counts: Vec<[Option<usize>; 3]>,
    slots: Slots<'a>,
    mapped: Mapped,
}

/// Some function of the counts of the two parts of a join, and of their sum.
#[derive(Default)]
struct Mapped {
    light: Vec<Step>,
    heavy: Vec<Step>,
    both: Vec<Step>,
    /// `both` less `heavy`.
    gained: Vec<Step>,
}

impl Mapped {
    #[inline(always)]
    fn find(&mut self, [light, heavy, both]: [&Steps; 3], map: impl Fn(i32) -> i32 + Copy) {
        map_steps(light, map, &mut self.light);
        map_steps(heavy, map, &mut self.heavy);
        map_steps(both, map, &mut self.both);
        add_steps(&self.both, -1, &self.heavy, &mut self.gained);
    }

    /// 1 for the members that have `least` occurrences or more.
    #[inline(always)]
    fn find_presence(&mut self, counts: [&Steps; 3], least: i32) {
        self.find(counts, |count| i32::from(count >= least));
    }

    /// Adds the square of `both`, less those of the two parts.
    #[inline(always)]
    fn add_to(&self, gram: &mut WholeGram, weight: i128) {
        gram.add(2 * weight, &self.gained, &self.heavy);
        if self.gained != self.light {
            gram.add_square(weight, &self.gained);
            gram.add_square(-weight, &self.light);
        }
    }
}

impl<'a> JoinSums<'a> {
    pub(crate) fn new(plan: &'a BlockPlan, members: Members) -> Self {
        let (simd, members) = (members.simd, members.lengths.len());
        let substrings = plan.place(Sum::Substrings);
        Self {
            plan,
            members: members as u32,
            grams: plan
                .sums
                .iter()
                .map(|_| WholeGram::new(members, simd))
                .collect(),
            substrings: substrings.filter(|_| !plan.is_real(Sum::Substrings)),
            weighted: substrings.zip(
                plan.scaling
                    .as_ref()
                    .map(|scaling| ScaledGram::new(scaling, members, simd)),
            ),
            matches: plan.place(Sum::Matches),
            counts: plan.places_by_slot(),
            slots: Slots::new(&plan.plan.ks),
            mapped: Mapped::default(),
        }
    }

    /// Finishes its sums, so that [`add_to`](Self::add_to) has little left to do.
    pub(crate) fn flush(&mut self) {
        self.grams.iter_mut().for_each(WholeGram::flush);
        self.weighted.iter_mut().for_each(|(_, gram)| gram.flush());
    }

    /// `order` lists the members as the walk had them.
    pub(crate) fn add_to(&mut self, totals: &mut Totals, order: &[u32]) {
        let each = self.grams.iter_mut().zip(&mut totals.0);
        each.for_each(|(gram, total)| gram.add_to(total, order));
        if let Some((place, gram)) = &mut self.weighted {
            gram.add_to(&mut totals.0[*place], order);
        }
    }

    /// Each length goes to the largest k that it reaches. The smaller k take it from there at the end.
    #[inline(never)]
    fn add_counts(&mut self, lengths: RangeInclusive<u32>, [light, heavy, both]: [&Steps; 3]) {
        let (ks, [first, last]) = (
            &self.plan.plan.ks,
            [*lengths.start(), *lengths.end()].map(u64::from),
        );
        let slots = self.slots.after(first).saturating_sub(1)..self.slots.after(last);
        if slots.is_empty() {
            return;
        }
        let times = |slot: usize| {
            let end = ks
                .get(slot + 1)
                .map_or(last + 1, |&next| next.min(last + 1));
            i128::from(end - first.max(ks[slot]))
        };
        let Ok(fewest) = i32::try_from(self.plan.plan.min_count) else {
            return;
        };
        if fewest > 1 && runs(both, self.members).all(|(_, count)| count < fewest) {
            return;
        }
        if fewest > 1 && self.counts[0][2].is_some() {
            self.mapped.find([light, heavy, both], |count| {
                count * i32::from(count >= fewest)
            });
        }
        for (slot, place) in slots
            .clone()
            .filter_map(|slot| Some((slot, self.counts[slot][2]?)))
        {
            match fewest {
                1 => self.grams[place].add(2 * times(slot), light, heavy),
                _ => self.mapped.add_to(&mut self.grams[place], times(slot)),
            }
        }
        self.mapped.find_presence([light, heavy, both], fewest);
        for slot in slots.clone() {
            let [shared, least, _] = self.counts[slot];
            for (place, level) in [(shared, 1), (least, fewest)] {
                if let Some(place) = place {
                    self.mapped
                        .add_to(&mut self.grams[place], times(slot) * i128::from(level));
                }
            }
        }
        if self.counts[0][1].is_none() || runs(both, self.members).all(|(_, count)| count <= fewest)
        {
            return;
        }
        // min(x, y) is the number of levels from 1 up that both counts reach.
        let counts = [light, heavy, both].map(|counts| runs(counts, self.members));
        let mut levels: Vec<_> = counts
            .into_iter()
            .flatten()
            .map(|(_, count)| count.max(fewest))
            .chain([fewest])
            .collect();
        levels.sort_unstable();
        levels.dedup();
        for pair in levels.windows(2) {
            self.mapped.find_presence([light, heavy, both], pair[1]);
            for (slot, place) in slots
                .clone()
                .filter_map(|slot| Some((slot, self.counts[slot][1]?)))
            {
                (self.mapped).add_to(
                    &mut self.grams[place],
                    times(slot) * i128::from(pair[1] - pair[0]),
                );
            }
        }
    }
}

impl Joins for JoinSums<'_> {
    fn suffixes(&mut self, member: u32, prefixes: f64) {
        self.weighted
            .iter_mut()
            .for_each(|(_, gram)| gram.add_suffixes(member, prefixes));
    }

    #[inline(always)]
    fn join(
        &mut self,
        lengths: RangeInclusive<u32>,
        prefixes: f64,
        [x, y]: [&Steps; 2],
        both: &Steps,
    ) {
        let (light, heavy) = if x.len() < y.len() { (x, y) } else { (y, x) };
        let [first, last] = [*lengths.start(), *lengths.end()].map(u64::from);
        let letters = i128::from((first + last) * (last - first + 1) / 2);
        if let Some(place) = self.substrings {
            self.grams[place].add(2 * letters, light, heavy);
        }
        if let Some((_, gram)) = &mut self.weighted {
            gram.add(lengths.clone(), prefixes, [light, heavy]);
        }
        if let Some(place) = self.matches {
            // The suffixes of one part find their longest match here in the members that only the other has.
            let presence = &mut self.mapped;
            presence.find_presence([light, heavy, both], 1);
            self.grams[place].add(letters, heavy, &presence.gained);
            add_steps(&presence.both, -1, &presence.light, &mut presence.gained);
            self.grams[place].add(letters, light, &presence.gained);
        }
        if !self.counts.is_empty() {
            self.add_counts(lengths, [light, heavy, both]);
        }
    }
}
