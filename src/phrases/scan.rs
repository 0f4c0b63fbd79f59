//! From sorted leaves to nodes, bottom up, with each node's counts.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use super::dictionary::Dictionary;
use super::repeat::{Change, Repeat};
use super::scoring::{Lefts, Origin, Scorer};
use super::steps::{Step, Steps, add_steps, runs};
use crate::scores::times;

/// A visitor of measures that look only at the counts of words.
pub(crate) trait Joins {
    /// The suffixes that `parts` count agree with each other on exactly so many letters, once for each of
    /// `lengths`. `both` is their sum. A node of three children comes as two joins, and so on.
    /// If the tree has scores, `prefixes` is the sum of [`Score::prefixes`](crate::scores::Score) over those words.
    fn join(
        &mut self,
        lengths: RangeInclusive<u32>,
        prefixes: f64,
        parts: [&Steps; 2],
        both: &Steps,
    );

    /// If the tree has scores: takes a term of the same sum over the suffixes of one `member`.
    fn suffixes(&mut self, member: u32, prefixes: f64);
}

/// A visitor of measures that look at the words aWb.
pub(crate) trait Repeats {
    /// Is shown the empty word, and each W that is a maximal repeat in some member. Others may come too.
    fn repeat(&mut self, repeat: &mut Repeat);

    /// Whether it must see the maximal repeats of all members taken together, and each whole fragment. Only
    /// then do the counts include the members that have W once.
    fn is_joint(&self) -> bool;
}

/// Suffixes that are not told apart.
#[derive(Clone, Copy)]
pub(super) struct Leaf {
    /// The letters that they have in common with the leaf before.
    pub(super) common: u32,
    /// Their length if they end a fragment, and else [`OPEN`].
    pub(super) end: u32,
    pub(super) origin: Origin,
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
    pub(super) lefts: Lefts,
    scorer: Option<Scorer<'a>>,
}

impl<J: Joins> JoinScan<'_, J> {
    #[inline(always)]
    pub(super) fn push(&mut self, leaf: Leaf, counts: &Steps) {
        self.close(leaf.common + 1);
        self.stack.open(leaf);
        self.stack.steps.extend_from_slice(counts);
    }

    #[inline(always)]
    fn close(&mut self, least: u32) {
        while let Some((first, len)) = self.stack.deepest(least) {
            let lengths = len + self.extensions.start()..=len + self.extensions.end();
            let origin = self.stack.children[first].leaf.origin;
            let scored = |scorer: &Scorer| scorer.prefixes(&self.lefts, origin, len);
            let prefixes = self.scorer.as_ref().map_or(0.0, scored);
            (self.stack).add_up(first, |parts, both| {
                self.visitor.join(lengths.clone(), prefixes, parts, both)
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
    pub(super) lefts: Lefts,
    pub(super) is_joint: bool,
    /// If the members have both strands: the phrases, which tell a word from its reverse complement.
    strands: Option<&'a Dictionary>,
    scorer: Option<Scorer<'a>>,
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

    /// Makes a node of the `leaf` just pushed, which ends a fragment, even if nothing else starts with it.
    pub(super) fn mark(&mut self, leaf: Leaf) {
        let common = leaf.end;
        self.push(Leaf { common, ..leaf }, std::iter::empty());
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
            if len == 0 || ((most > 1 || self.is_joint) && (is_maximal || left == 0)) {
                self.visit(first, len);
            }
            self.stack.replace(first);
        }
    }

    #[inline(never)]
    fn visit(&mut self, first: usize, len: u32) {
        // A word has the counts of its reverse complement, so one stands for both. Only a word within a phrase
        // has its letters at hand to tell which, and most repeats are of that kind.
        self.repeat.times = match (self.strands, self.stack.children[first].leaf.origin) {
            (Some(dictionary), Origin::Phrase(number, place)) => {
                match dictionary.phrase(number).orientation(place.into(), len) {
                    Ordering::Less => 2,
                    Ordering::Equal => 1,
                    Ordering::Greater => return,
                }
            }
            _ => 1,
        };
        let Repeat {
            changes,
            letters,
            weight,
            ..
        } = &mut self.repeat;
        changes.clear();
        letters.iter_mut().for_each(Vec::clear);
        let (mut slots, mut lefts, mut rights) = ([0u8; 256], 0, 0);
        for child in first..self.stack.children.len() {
            let is_end = self.stack.children[child].leaf.end == len;
            rights += u8::from(!is_end);
            for step in self.stack.counts(child) {
                let slot = &mut slots[usize::from(step.at as u8)];
                if *slot == 0 && step.at as u8 > 0 {
                    lefts += 1;
                    *slot = lefts;
                    letters[0].push(step.at as u8 - 1);
                }
                changes.push(Change {
                    member: step.at >> 8,
                    cell: [*slot, if is_end { 0 } else { rights }],
                    by: step.by,
                });
            }
        }
        if let Some(scorer) = &self.scorer {
            let leaves = self.stack.children[first..].iter().map(|child| child.leaf);
            let going_on = leaves.filter(|leaf| leaf.end != len);
            letters[1].extend(going_on.map(|leaf| scorer.letter(leaf.origin, len)));
            let word = scorer.weight(self.stack.children[first].leaf.origin, len);
            *weight = times(self.lefts.score.weight, word);
        }
        self.repeat.finish(len + self.extension, [lefts, rights]);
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
    pub(super) scorer: Option<Scorer<'a>>,
}

impl<'a, J: Joins, R: Repeats> Scans<'a, J, R> {
    pub(super) fn new(
        members: u32,
        scorer: Option<Scorer<'a>>,
        strands: Option<&'a Dictionary>,
        joins: Option<&'a mut J>,
        repeats: Option<&'a mut R>,
    ) -> Self {
        Self {
            members,
            scorer,
            joins: joins.map(|visitor| JoinScan {
                visitor,
                stack: Stack::default(),
                extensions: 0..=0,
                lefts: Lefts::EMPTY,
                scorer,
            }),
            repeats: repeats.map(|visitor| RepeatScan {
                is_joint: visitor.is_joint(),
                strands,
                visitor,
                stack: Stack::default(),
                repeat: Repeat::new(members),
                extension: 0,
                lefts: Lefts::EMPTY,
                scorer,
            }),
        }
    }

    /// Adds suffixes of one word that have these `counts`, and follow `left`. If they end a fragment, each is a leaf.
    pub(super) fn push_ends(&mut self, mut leaf: Leaf, counts: &Steps, left: u8) {
        if let Some(scan) = &mut self.repeats {
            scan.push(leaf, with_left(counts, left));
            scan.mark(leaf);
        }
        let Some(scan) = self.joins.as_mut().filter(|_| leaf.end > 0) else {
            return;
        };
        for (members, count) in runs(counts, self.members) {
            for member in members.flat_map(|member| std::iter::repeat_n(member, count as usize)) {
                scan.push(leaf, &once(member));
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
