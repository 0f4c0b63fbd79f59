//! Joint spectra from words that many members have a few times each, as is the rule at a small k.
//!
//! A word is a byte for each member. One row's cells are counted for a whole panel of partners at once, in
//! vector code, and only their totals go to the pairs' tables.

use super::sums::{Allowance, CELL_BYTES, Stripe};

/// Counts must be below this.
pub(super) const LIMIT: usize = u32::BITS as usize;
/// The members of a panel.
const PANEL: usize = 64;

/// One word's counts in the members of a panel.
#[derive(Clone, Copy)]
struct Counts {
    each: [u8; PANEL],
    /// A bit for each count that some member has.
    present: u32,
}

#[derive(Default)]
pub(super) struct SmallCounts {
    /// By panel and then by entry.
    panels: Vec<Vec<Counts>>,
    /// The words that each entry stands for.
    words: Vec<u16>,
}

impl SmallCounts {
    /// Whether this is quicker than pair by pair, for a word that `size` of all `members` have, and some of
    /// them more than once.
    #[inline(always)]
    pub(super) fn suits(members: usize, size: usize, repeated: usize) -> bool {
        8 * repeated * size >= members * members.div_ceil(PANEL)
    }

    pub(super) fn bytes(&self) -> usize {
        self.words.len() * (self.panels.len() * size_of::<Counts>() + 2)
    }

    pub(super) fn clear(&mut self) {
        self.panels.iter_mut().for_each(Vec::clear);
        self.words.clear();
    }

    /// Adds so many `words` that have these `counts` in some of all the `members`.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        members: usize,
        counts: impl Iterator<Item = (u32, u8)>,
        words: u16,
    ) {
        let (entry, none) = (
            self.words.len(),
            Counts {
                each: [0; PANEL],
                present: 0,
            },
        );
        self.words.push(words);
        self.panels.resize(members.div_ceil(PANEL), Vec::new());
        self.panels.iter_mut().for_each(|panel| panel.push(none));
        for (member, count) in counts {
            let counts = &mut self.panels[member as usize / PANEL][entry];
            counts.each[member as usize % PANEL] = count;
            counts.present |= 1 << count;
        }
    }

    #[inline(always)]
    pub(super) fn apply(&self, stripe: &mut Stripe, allowance: &Allowance) {
        let mut cells = vec![
            [0; PANEL];
            if self.words.is_empty() {
                0
            } else {
                LIMIT * LIMIT
            }
        ];
        let (shape, extras, mut start) = (stripe.shape, stripe.extras, 0);
        while start < self.words.len() {
            // So many entries that no total can overflow. They also stay in the cache.
            let mut room = Some(u16::MAX);
            let fits = |&&words: &&u16| {
                room = room.and_then(|room| room.checked_sub(words));
                room.is_some()
            };
            let entries = start..start + self.words[start..].iter().take_while(fits).count();
            for (member, row) in (stripe.first..).zip(stripe.rows.iter_mut()) {
                let width = shape.width(member - shape.others);
                for panel in (0..width.div_ceil(PANEL)).take_while(|_| !allowance.is_spent()) {
                    let found = self.count(entries.clone(), member, panel, &mut cells);
                    let mut new = 0;
                    for (x, y) in (0..LIMIT).flat_map(|x| bits(found[x]).map(move |y| (x, y))) {
                        let totals = std::mem::replace(&mut cells[x * LIMIT + y], [0; PANEL]);
                        for (partner, words) in (panel * PANEL..width)
                            .zip(totals)
                            .filter(|&(_, words)| words > 0)
                        {
                            new += row.correct(
                                partner,
                                extras,
                                (0, [y as i64, x as i64]),
                                1,
                                words.into(),
                            );
                        }
                    }
                    allowance.take(new * CELL_BYTES);
                }
            }
            start = entries.end;
        }
    }

    /// Adds some `entries` to the `cells` of one `member` with a `panel`. For each of its own counts, gives a bit
    /// for each of theirs that was met. Words that both have once are left out.
    #[inline(always)]
    fn count(
        &self,
        entries: std::ops::Range<usize>,
        member: usize,
        panel: usize,
        cells: &mut [[u16; PANEL]],
    ) -> [u32; LIMIT] {
        let own = &self.panels[member / PANEL][entries.clone()];
        let partners = self.panels[panel][entries.clone()]
            .iter()
            .zip(&self.words[entries]);
        let mut found = [0; LIMIT];
        for (own, (partners, &words)) in own.iter().zip(partners) {
            let x = usize::from(own.each[member % PANEL]) % LIMIT;
            // None of their counts if it lacks the word, all but 1 if it has it once, and else all.
            let present = partners.present & [0, !(1 << 1), !0][x.min(2)];
            found[x] |= present;
            for y in bits(present) {
                let each = cells[x * LIMIT + y].iter_mut().zip(&partners.each);
                each.for_each(|(total, &count)| *total += if count == y as u8 { words } else { 0 });
            }
        }
        found
    }
}

/// The places of the bits that are set.
#[inline(always)]
fn bits(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        place
    })
}
