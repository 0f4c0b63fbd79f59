//! Two genomes in their roles, and the test of a seed hit between them.

use super::chain::{Ahead, Texts};
use super::genome::Genome;
use super::strands::{WINDOW, low_bits};
use crate::simd::windows::differing;

/// The seeds of the query are looked up in the table of the target.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub(super) query: &'a Genome<'a>,
    pub(super) target: &'a Genome<'a>,
    pub(super) texts: Texts<'a>,
}

impl<'a> Pair<'a> {
    /// The roles do not depend on which genome comes first.
    ///
    /// The query is the smaller, unless the two are of like size and its table has the denser seeds.
    pub(super) fn new(a: &'a Genome<'a>, b: &'a Genome<'a>) -> Self {
        let (small, large) = match (a.letters(), a.digest) < (b.letters(), b.digest) {
            true => (a, b),
            false => (b, a),
        };
        let denser = small.table.seeding.sparsity < large.table.seeding.sparsity;
        let (query, target) = match denser && large.letters() <= 2 * small.letters() {
            true => (large, small),
            false => (small, large),
        };
        Self::of(query, target)
    }

    pub(super) fn of(query: &'a Genome<'a>, target: &'a Genome<'a>) -> Self {
        let texts = Texts {
            query: query.text,
            target: target.text,
        };
        Self {
            query,
            target,
            texts,
        }
    }

    /// What lies to the right and to the left of a hit, if it is worth extending.
    #[inline(always)]
    pub(super) fn promising(&self, (ours, theirs): (usize, usize)) -> Option<[Ahead; 2]> {
        let sides = self.sides(ours, theirs)?;
        self.is_promising(&sides).then_some(sides)
    }

    /// What lies to the right and to the left of two centres, if they have the same seed.
    #[inline(always)]
    fn sides(&self, ours: usize, theirs: usize) -> Option<[Ahead; 2]> {
        let (seeding, Texts { query, target }) = (self.target.table.seeding, self.texts);
        if !target.forward().contains(&theirs) {
            return None;
        }
        let (key, keys) = (seeding.keys(query, ours)[0], seeding.keys(target, theirs));
        if key != keys[0] && key != keys[1] {
            return None;
        }
        let [query_right, query_left] = self.query.sides(ours, false);
        let [target_right, target_left] = self.target.sides(theirs, key != keys[0]);
        let right = Ahead {
            query: query_right,
            target: target_right,
        };
        let left = Ahead {
            query: query_left,
            target: target_left,
        };
        Some([right, left])
    }

    #[inline(always)]
    fn is_promising(&self, sides: &[Ahead; 2]) -> bool {
        let side = |side: usize| {
            let Ahead { query, target } = &sides[side];
            // A sieve knows no holes, and must come to the same answer.
            let (ours, theirs) = (self.texts.query, self.texts.target);
            let unlike = differing(ours.window(query.start), theirs.window(target.start)).0;
            (unlike, sides[side].len())
        };
        are_alike(self.target.table.seeding.weight, side)
    }
}

/// Whether the letters beyond a seed of `weight` match more than chance would have them. `side` gives,
/// for the right (0) and the left (1) of its centre, the sites that differ and the number that there are.
#[inline(always)]
pub(super) fn are_alike(weight: usize, side: impl Fn(usize) -> (u64, usize)) -> bool {
    let skipped = weight * 3 / 4;
    let (mut sites, mut matches) = (0, 0);
    for (unlike, len) in [side(0), side(1)] {
        let len = len.min(WINDOW);
        if len > skipped {
            let alike = (!unlike & low_bits(len)) >> skipped;
            // An indel further out may hide the likeness of the rest.
            if (alike as u32).count_ones() >= 20 {
                return true;
            }
            (sites, matches) = (sites + len - skipped, matches + alike.count_ones() as usize);
        }
    }
    100 * matches >= 48 * sites
}
