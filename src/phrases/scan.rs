//! From sorted leaves to nodes, bottom up, with each node's counts.

use std::ops::{Range, RangeInclusive};

use super::steps::{Step, Steps, add_steps, runs};
use crate::walk::Node;

/// A visitor of measures that look only at the counts of words.
pub(crate) trait Joins {
    /// The suffixes that `parts` count agree with each other on exactly so many letters, once for each of
    /// `lengths`. `both` is their sum. A node of three children comes as two joins, and so on.
    fn join(&mut self, lengths: RangeInclusive<u32>, parts: [&Steps; 2], both: &Steps);
}

/// A visitor of measures that look at the words aWb.
pub(crate) trait Repeats {
    /// Is shown the empty word, and each W that is a maximal repeat in some member. Others may come too.
    fn repeat(&mut self, repeat: &mut Repeat);
}

/// Suffixes that are not told apart.
#[derive(Clone, Copy)]
pub(super) struct Leaf {
    /// The letters that they have in common with the leaf before.
    pub(super) common: u32,
    /// Their length if they end a fragment, and else [`OPEN`].
    pub(super) end: u32,
}

pub(super) const OPEN: u32 = u32::MAX;

/// A leaf, or a node whose parent is not complete.
#[derive(Clone, Copy)]
struct Child {
    leaf: Leaf,
    /// Where its counts start.
    start: usize,
}

/// The children of the nodes on the way from the root to the last leaf.
#[derive(Default)]
struct Stack {
    children: Vec<Child>,
    steps: Vec<Step>,
    sums: [Vec<Step>; 2],
}

impl Stack {
    #[inline(always)]
    fn counts(&self, child: usize) -> &Steps {
        let next = self.children.get(child + 1);
        &self.steps[self.children[child].start..next.map_or(self.steps.len(), |next| next.start)]
    }

    /// The first child and the length of the deepest node, if that has `least` letters or more.
    #[inline(always)]
    fn deepest(&self, least: u32) -> Option<(usize, u32)> {
        let len = self.children.get(1..)?.last()?.leaf.common;
        (len >= least).then(|| {
            let siblings = self.children[1..].iter().rev();
            let siblings = siblings
                .take_while(|child| child.leaf.common == len)
                .count();
            (self.children.len() - 1 - siblings, len)
        })
    }

    /// Adds up the children from `first` on, into the first of `sums`.
    #[inline(always)]
    fn add_up(&mut self, first: usize, mut join: impl FnMut([&Steps; 2], &Steps)) {
        let [mut sum, mut earlier] = std::mem::take(&mut self.sums);
        for child in first + 1..self.children.len() {
            std::mem::swap(&mut sum, &mut earlier);
            let left = if child == first + 1 {
                self.counts(first)
            } else {
                &earlier
            };
            add_steps(left, 1, self.counts(child), &mut sum);
            join([left, self.counts(child)], &sum);
        }
        self.sums = [sum, earlier];
    }

    /// Puts their sum in place of the children from `first` on.
    #[inline(always)]
    fn replace(&mut self, first: usize) {
        self.children.truncate(first + 1);
        self.children[first].leaf.end = OPEN;
        self.steps.truncate(self.children[first].start);
        self.steps.extend_from_slice(&self.sums[0]);
    }

    #[inline(always)]
    fn open(&mut self, leaf: Leaf) {
        let start = self.steps.len();
        self.children.push(Child { leaf, start });
    }

    fn clear(&mut self) {
        self.children.clear();
        self.steps.clear();
    }
}

/// Finds the joins of some leaves.
pub(super) struct JoinScan<'a, J> {
    visitor: &'a mut J,
    stack: Stack,
    /// A node stands for its word with each of so many more letters on the left.
    pub(super) extensions: RangeInclusive<u32>,
}

impl<J: Joins> JoinScan<'_, J> {
    #[inline(always)]
    pub(super) fn push(&mut self, common: u32, counts: &Steps) {
        self.close(common + 1);
        self.stack.open(Leaf { common, end: OPEN });
        self.stack.steps.extend_from_slice(counts);
    }

    #[inline(always)]
    fn close(&mut self, least: u32) {
        while let Some((first, len)) = self.stack.deepest(least) {
            let lengths = len + self.extensions.start()..=len + self.extensions.end();
            (self.stack).add_up(first, |parts, both| {
                self.visitor.join(lengths.clone(), parts, both)
            });
            self.stack.replace(first);
        }
    }

    pub(super) fn finish(&mut self) {
        self.close(1);
        self.stack.clear();
    }
}

/// Finds the repeats of some leaves. Its steps are at a member's number and then, in the last byte, a left letter.
pub(super) struct RepeatScan<'a, R> {
    visitor: &'a mut R,
    stack: Stack,
    repeat: Repeat,
    /// The letters on the left of each node's word.
    pub(super) extension: u32,
}

/// `counts` of the suffixes that follow one letter. `left` is one more than that, or 0 if they start a fragment.
#[inline(always)]
pub(super) fn with_left(counts: &Steps, left: u8) -> impl Iterator<Item = Step> {
    let marked = move |step: &Step| Step {
        at: step.at << 8 | u32::from(left),
        by: step.by,
    };
    counts.iter().map(marked)
}

impl<R: Repeats> RepeatScan<'_, R> {
    /// `counts` are those of [`with_left`], or sums of such.
    #[inline(always)]
    pub(super) fn push(&mut self, leaf: Leaf, counts: impl Iterator<Item = Step>) {
        self.close(leaf.common + 1);
        self.stack.open(leaf);
        self.stack.steps.extend(counts);
    }

    #[inline(always)]
    fn close(&mut self, least: u32) {
        while let Some((first, len)) = self.stack.deepest(least) {
            self.stack.add_up(first, |_, _| {});
            let sum = &self.stack.sums[0];
            let (left, mut count, mut most, mut is_maximal) = (sum[0].at as u8, 0, 0, false);
            for step in sum {
                count += i64::from(step.by);
                (most, is_maximal) = (most.max(count), is_maximal | (step.at as u8 != left));
            }
            // Between two steps at one member the count may overshoot, which only costs a look.
            if len == 0 || (most > 1 && (is_maximal || left == 0)) {
                self.visit(first, len);
            }
            self.stack.replace(first);
        }
    }

    #[inline(never)]
    fn visit(&mut self, first: usize, len: u32) {
        let Repeat { changes, cells, .. } = &mut self.repeat;
        changes.clear();
        let (mut slots, mut lefts, mut rights) = ([0u8; 256], 0, 0);
        for child in first..self.stack.children.len() {
            let is_end = self.stack.children[child].leaf.end == len;
            rights += u8::from(!is_end);
            for step in self.stack.counts(child) {
                let slot = &mut slots[usize::from(step.at as u8)];
                if *slot == 0 && step.at as u8 > 0 {
                    lefts += 1;
                    *slot = lefts;
                }
                changes.push(Change {
                    member: step.at >> 8,
                    cell: [*slot, if is_end { 0 } else { rights }],
                    by: step.by,
                });
            }
        }
        changes.sort_unstable_by_key(|change| change.member);
        cells.len = len + self.extension;
        cells.slots = [lefts, rights].map(usize::from);
        self.visitor.repeat(&mut self.repeat);
    }

    /// Closes the nodes of `least` letters or more.
    pub(super) fn finish(&mut self, least: u32) {
        self.close(least);
        self.stack.clear();
    }
}

/// The scans that a walk feeds.
pub(super) struct Scans<'a, J, R> {
    pub(super) members: u32,
    pub(super) joins: Option<JoinScan<'a, J>>,
    pub(super) repeats: Option<RepeatScan<'a, R>>,
}

impl<'a, J: Joins, R: Repeats> Scans<'a, J, R> {
    pub(super) fn new(members: u32, joins: Option<&'a mut J>, repeats: Option<&'a mut R>) -> Self {
        Self {
            members,
            joins: joins.map(|visitor| JoinScan {
                visitor,
                stack: Stack::default(),
                extensions: 0..=0,
            }),
            repeats: repeats.map(|visitor| RepeatScan {
                visitor,
                stack: Stack::default(),
                repeat: Repeat {
                    members,
                    ..Repeat::default()
                },
                extension: 0,
            }),
        }
    }

    /// Adds suffixes of one word that have these `counts`, and follow `left`. If they end a fragment, each is a leaf.
    pub(super) fn push_ends(&mut self, mut leaf: Leaf, counts: &Steps, left: u8) {
        if let Some(scan) = &mut self.repeats {
            // An empty leaf makes a node of the word, even if nothing else starts with it.
            scan.push(leaf, with_left(counts, left));
            let common = leaf.end;
            scan.push(Leaf { common, ..leaf }, std::iter::empty());
        }
        let Some(scan) = self.joins.as_mut().filter(|_| leaf.end > 0) else {
            return;
        };
        for (members, count) in runs(counts, self.members) {
            for member in members.flat_map(|member| std::iter::repeat_n(member, count as usize)) {
                scan.push(leaf.common, &once(member));
                leaf.common = leaf.end;
            }
        }
    }

    /// Closes all nodes, or for repeats those of `least` letters or more.
    pub(super) fn finish(&mut self, least: u32) {
        self.joins.iter_mut().for_each(JoinScan::finish);
        self.repeats.iter_mut().for_each(|scan| scan.finish(least));
    }
}

/// The counts of one suffix of `member`. The second step may lie past the last member.
#[inline(always)]
pub(super) fn once(member: u32) -> [Step; 2] {
    [(member, 1), (member + 1, -1)].map(|(at, by)| Step { at, by })
}

/// A step in the count of one word aWb. Slot 0 is for an end of the fragment.
#[derive(Clone, Copy)]
struct Change {
    member: u32,
    cell: [u8; 2],
    by: i32,
}

/// A word W, with the counts of each aWb in every member.
#[derive(Default)]
pub(crate) struct Repeat {
    members: u32,
    changes: Vec<Change>,
    cells: Cells,
}

impl Repeat {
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
