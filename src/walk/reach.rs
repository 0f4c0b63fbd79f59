//! Which words a walk visits.

use super::node::Node;

/// A class of words. Each holds every suffix of its words, so extending to the left finds them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    /// Right-maximal in each sample. On one sample given twice: its own suffix tree.
    MaximalInEach,
    /// In both samples, and right-maximal in the two together.
    Shared,
    /// Right-maximal in the two together: the whole generalized suffix tree.
    Maximal,
}

/// The words of a class up to a length, and the empty word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    pub(crate) class: Class,
    pub(crate) max_len: u64,
    /// A word shorter than this is visited if both samples have it, right-maximal or not.
    pub(crate) every_word_below: u64,
    /// A sample with fewer occurrences of a word counts as lacking it. 1 for [`Class::Maximal`].
    pub(crate) min_count: u64,
    /// Whether the visitor only sums over shared words, and so can take [twins](super::twins) without
    /// their intervals and letters.
    pub(crate) bare_twins: bool,
}

/// Facts about the words aW of four letters a. Bits 0 to 3 are sample 0's, bits 4 to 7 sample 1's.
#[derive(Clone, Copy)]
pub(super) struct Facts {
    /// f(aW) is below the minimum count.
    pub(super) lacking: u32,
    /// f(aW) = 1.
    pub(super) once: u32,
    /// f(aWb) = f(aW) for some letter b.
    pub(super) one_way: u32,
    /// One letter b does so in both samples. Four bits.
    pub(super) same_way: u32,
}

impl Facts {
    /// The facts of one word aW, in the bits of the first letter.
    #[inline(always)]
    pub(super) fn of(node: &impl Node, a: usize, min_count: u64) -> Self {
        let counts = [node.left(0, a), node.left(1, a)];
        let bits = |first: bool, second: bool| u32::from(first) | u32::from(second) << 4;
        let mut facts = Self {
            lacking: bits(counts[0] < min_count, counts[1] < min_count),
            once: bits(counts[0] == 1, counts[1] == 1),
            one_way: 0,
            same_way: 0,
        };
        for b in 0..node.right_slots() {
            let (first, second) = (
                node.both(0, a, b) == counts[0],
                node.both(1, a, b) == counts[1],
            );
            facts.one_way |= bits(first, second);
            facts.same_way |= u32::from(first & second);
        }
        facts
    }
}

impl Reach {
    pub(crate) fn all(class: Class) -> Self {
        Self {
            class,
            max_len: u64::MAX,
            every_word_below: 0,
            min_count: 1,
            bare_twins: false,
        }
    }

    /// Whether twins occur and go their own way. They must all be right-maximal.
    #[inline(always)]
    pub(super) fn has_twins(&self) -> bool {
        self.bare_twins
            && self.class == Class::Shared
            && self.min_count == 1
            && self.every_word_below == 0
    }

    /// False if a word with these counts is never visited.
    #[inline(always)]
    pub(super) fn may_select(&self, [first, second]: [u64; 2]) -> bool {
        match self.class {
            Class::Maximal => first + second > 1,
            _ => first.min(second) >= self.min_count,
        }
    }

    /// Which of four words of length `len` to visit, as the low four bits.
    #[inline(always)]
    pub(super) fn select(&self, len: u64, facts: Facts) -> u32 {
        let either = |bits: u32| bits | bits >> 4;
        let Facts {
            lacking,
            once,
            one_way,
            same_way,
        } = facts;
        let mut dropped = match self.class {
            Class::Shared => either(lacking) | same_way,
            Class::MaximalInEach => either(lacking | once | one_way),
            Class::Maximal => same_way | (lacking & once >> 4) | (once & lacking >> 4),
        };
        if len < self.every_word_below {
            dropped &= either(lacking);
        }
        if len > self.max_len {
            0
        } else {
            !dropped & 0xf
        }
    }
}
