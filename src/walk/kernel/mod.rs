//! The kernels: three ways to rank the boundaries of a word.

mod portable;
mod sparse;
#[cfg(target_arch = "x86_64")]
mod vector;

pub(super) use portable::Portable;
pub(super) use sparse::Sparse;
#[cfg(target_arch = "x86_64")]
pub(super) use vector::Vectorised;

use std::ops::Sub;

use super::node::Node;

/// A word over four letters with its left extensions, as tables of 32-bit or 64-bit rows.
struct Dense<R> {
    len: u64,
    /// By sample and boundary.
    boundaries: [[R; 6]; 2],
    /// By boundary, sample and left letter.
    left: [[[R; 4]; 2]; 6],
}

impl<R: Copy + Ord + Sub<Output = R> + Into<u64>> Node for Dense<R> {
    type Row = R;

    #[inline(always)]
    fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    fn left_slots(&self) -> usize {
        4
    }

    #[inline(always)]
    fn right_slots(&self) -> usize {
        4
    }

    #[inline(always)]
    fn left_letter(&self, a: usize) -> usize {
        a
    }

    #[inline(always)]
    fn right_letter(&self, b: usize) -> usize {
        b
    }

    #[inline(always)]
    fn boundary(&self, sample: usize, j: usize) -> R {
        self.boundaries[sample][j]
    }

    #[inline(always)]
    fn left_boundary(&self, sample: usize, a: usize, j: usize) -> R {
        self.left[j][sample][a]
    }
}
