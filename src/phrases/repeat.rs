//! What a visitor of [`Repeats`](super::Repeats) is shown.

use std::ops::Range;

use super::steps::Step;
use crate::walk::Node;

/// A step in the count of one word aWb. Slot 0 is for an end of the fragment.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) member: u32,
    pub(super) cell: [u8; 2],
    pub(super) by: i32,
}

/// A word W, with the counts of each aWb in every member.
#[derive(Default)]
pub(crate) struct Repeat {
    /// By rising member. After the last, all counts are 0.
    pub(super) changes: Vec<Change>,
    /// If letters have scores: w(W), and the letters of the slots on either side.
    pub(super) weight: f64,
    pub(super) letters: [Vec<u8>; 2],
    pub(super) times: i32,
    cells: Cells,
    members: u32,
}

impl Repeat {
    pub(super) fn new(members: u32) -> Self {
        Self {
            members,
            ..Self::default()
        }
    }

    /// Makes it that of a word of `len` letters, once it has its changes.
    pub(super) fn finish(&mut self, len: u32, slots: [u8; 2]) {
        self.changes.sort_unstable_by_key(|change| change.member);
        (self.cells.len, self.cells.slots) = (len, slots.map(usize::from));
    }

    /// 2 if it stands for its reverse complement too, and else 1.
    pub(crate) fn times(&self) -> i32 {
        self.times
    }

    /// w(W), if the tree has scores.
    pub(crate) fn weight(&self) -> f64 {
        self.weight
    }

    /// The letters of the slots on the left and on the right, if the tree has scores.
    pub(crate) fn letters(&self) -> &[Vec<u8>; 2] {
        &self.letters
    }

    /// Overwrites the start of `table` with the counts of W and of each Wb, and then of each aW and its aWb.
    #[inline(always)]
    pub(crate) fn counts<'a>(&self, table: &'a mut Vec<Vec<Step>>) -> &'a mut [Vec<Step>] {
        let [lefts, rights] = self.slots().map(|slots| slots + 1);
        table.resize(table.len().max(lefts * rights), Vec::new());
        let table = &mut table[..lefts * rights];
        table.iter_mut().for_each(Vec::clear);
        for &Change { member, cell, by } in &self.changes {
            let [a, b] = cell.map(usize::from);
            let places = [
                (0, true),
                (b, b > 0),
                (a * rights, a > 0),
                (a * rights + b, a * b > 0),
            ];
            for (place, _) in places.into_iter().filter(|&(_, is_word)| is_word) {
                let steps = &mut table[place];
                match steps.last_mut().filter(|last| last.at == member) {
                    Some(last) if last.by == -by => drop(steps.pop()),
                    Some(last) => last.by = last.by.wrapping_add(by),
                    None => steps.push(Step { at: member, by }),
                }
            }
        }
        table
    }

    /// |W|.
    pub(crate) fn len(&self) -> u64 {
        self.cells.len.into()
    }

    /// The letters a and the letters b that some member has.
    pub(crate) fn slots(&self) -> [usize; 2] {
        self.cells.slots
    }

    /// Gives `visit` each run of members that have the same counts, if W is a repeat in them or empty.
    #[inline(always)]
    pub(crate) fn each_run(&mut self, mut visit: impl FnMut(Range<u32>, &Cells)) {
        let cells = &mut self.cells;
        let [lefts, rights] = cells.slots.map(|slots| slots + 1);
        cells.counts.clear();
        cells.counts.resize(lefts * rights + lefts + rights, 0);
        cells.total = 0;
        let ends = self.changes.iter().skip(1).map(|change| change.member);
        for (change, end) in self.changes.iter().zip(ends.chain([self.members])) {
            let [a, b] = change.cell.map(usize::from);
            for place in [a, lefts + b, lefts + rights + a * rights + b] {
                cells.counts[place] = cells.counts[place].wrapping_add_signed(change.by);
            }
            cells.total = cells.total.wrapping_add_signed(change.by);
            if change.member < end && (cells.total > 1 || cells.len == 0) {
                visit(change.member..end, cells);
            }
        }
    }
}

/// The counts around a word W in one member.
#[derive(Default)]
pub(crate) struct Cells {
    len: u32,
    slots: [usize; 2],
    total: u32,
    /// f(aW), f(Wb) and f(aWb) by slot, with the ends of fragments first.
    counts: Vec<u32>,
}

/// Both samples of the node are the one member. Slots are in no order, and do not tell their letters.
impl Node for Cells {
    type Row = u32;

    #[inline(always)]
    fn len(&self) -> u64 {
        self.len.into()
    }

    #[inline(always)]
    fn left_slots(&self) -> usize {
        self.slots[0]
    }

    #[inline(always)]
    fn right_slots(&self) -> usize {
        self.slots[1]
    }

    fn boundary(&self, _: usize, j: usize) -> u32 {
        self.counts[self.slots[0] + 1..][..j].iter().sum()
    }

    fn left_boundary(&self, _: usize, a: usize, j: usize) -> u32 {
        let [lefts, rights] = self.slots.map(|slots| slots + 1);
        self.counts[lefts + rights * (a + 2)..][..j].iter().sum()
    }

    #[inline(always)]
    fn count(&self, sample: usize) -> u64 {
        u64::from(self.total) - if self.len == 0 { self.ends(sample) } else { 0 }
    }

    #[inline(always)]
    fn cell(&self, _: usize, a: usize, b: usize) -> [u32; 3] {
        let [lefts, rights] = self.slots.map(|slots| slots + 1);
        [a + 1, lefts + b + 1, lefts + rights * (a + 2) + b + 1].map(|place| self.counts[place])
    }

    #[inline(always)]
    fn right(&self, _: usize, b: usize) -> u64 {
        self.counts[self.slots[0] + b + 2].into()
    }

    #[inline(always)]
    fn left(&self, _: usize, a: usize) -> u64 {
        self.counts[a + 1].into()
    }
}
