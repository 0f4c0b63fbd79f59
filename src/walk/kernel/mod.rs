//! The kernels: three ways to rank the boundaries of a word.

mod portable;
mod sparse;
#[cfg(target_arch = "x86_64")]
mod vector;

pub(super) use portable::Portable;
pub(super) use sparse::Sparse;
#[cfg(target_arch = "x86_64")]
pub(super) use vector::Vectorised;

/// How many words ahead their blocks are fetched.
const PREFETCH_DISTANCE: usize = 16;

/// Calls `expand` on each of `words`, having called `prefetch` on it some words earlier.
#[inline(always)]
fn prefetched<W, T>(words: &[(W, T)], prefetch: impl Fn(&W), mut expand: impl FnMut(&(W, T))) {
    for (word, _) in words.iter().take(PREFETCH_DISTANCE) {
        prefetch(word);
    }
    for (i, word) in words.iter().enumerate() {
        if let Some((ahead, _)) = words.get(i + PREFETCH_DISTANCE) {
            prefetch(ahead);
        }
        expand(word);
    }
}
