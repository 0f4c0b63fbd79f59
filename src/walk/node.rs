//! What a visitor sees of a word W: its intervals, and those of its left extensions.

use std::ops::Sub;

/// A word W in two samples, numbered 0 and 1.
///
/// The rows of the suffixes that start with W form an interval of each BWT, which *boundaries* cut
/// by what follows W: first the end of a fragment, then each right letter. The same boundaries, for
/// each left letter a, describe aW. Differences of boundaries are the counts of W, Wb, aW and aWb.
///
/// Letters are reached through *slots*, in alphabet order. Every letter that extends W has a slot,
/// and a slot may be empty. For DNA there are always four, so loops over them unroll.
pub(crate) trait Node {
    type Row: Copy + Ord + Sub<Output = Self::Row> + Into<u64>;

    /// |W|.
    fn len(&self) -> u64;
    fn left_slots(&self) -> usize;
    fn right_slots(&self) -> usize;
    fn left_letter(&self, a: usize) -> usize;
    fn right_letter(&self, b: usize) -> usize;
    /// Boundary `j` of W, for `j` up to `right_slots() + 1`.
    fn boundary(&self, sample: usize, j: usize) -> Self::Row;
    /// Boundary `j` of aW.
    fn left_boundary(&self, sample: usize, a: usize, j: usize) -> Self::Row;

    /// f(W). The empty word occurs once for each letter, so its fragment ends do not count.
    #[inline(always)]
    fn count(&self, sample: usize) -> u64 {
        let first = self.boundary(sample, usize::from(self.len() == 0));
        (self.boundary(sample, self.right_slots() + 1) - first).into()
    }

    /// The occurrences of W that end a fragment.
    #[inline(always)]
    fn ends(&self, sample: usize) -> u64 {
        (self.boundary(sample, 1) - self.boundary(sample, 0)).into()
    }

    /// f(Wb).
    #[inline(always)]
    fn right(&self, sample: usize, b: usize) -> u64 {
        (self.boundary(sample, b + 2) - self.boundary(sample, b + 1)).into()
    }

    /// f(aW).
    #[inline(always)]
    fn left(&self, sample: usize, a: usize) -> u64 {
        (self.left_boundary(sample, a, self.right_slots() + 1) - self.left_boundary(sample, a, 0))
            .into()
    }

    /// f(aWb).
    #[inline(always)]
    fn both(&self, sample: usize, a: usize, b: usize) -> u64 {
        (self.left_boundary(sample, a, b + 2) - self.left_boundary(sample, a, b + 1)).into()
    }
}

/// What a walk does at each word.
pub(crate) trait Visitor: Send {
    /// Carried from W to aW, for whatever depends on the spelling. `()` costs nothing.
    type Tag: Copy + Send + Sync;

    /// The tag of the empty word.
    fn root(&self) -> Self::Tag;

    /// The tag of aW, from that of W and the letter a.
    fn extend(&self, tag: Self::Tag, letter: usize) -> Self::Tag;

    fn visit(&mut self, node: &impl Node, tag: Self::Tag);

    /// Whether to end the walk early. Asked after each batch.
    fn is_done(&self) -> bool {
        false
    }

    /// An empty visitor for another thread's part of the walk, or none if the order matters.
    fn fork(&self) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }

    /// Adds what a fork has seen.
    fn join(&mut self, _fork: Self)
    where
        Self: Sized,
    {
    }
}
