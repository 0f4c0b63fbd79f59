//! The batched depth-first walk that every kernel runs.
//!
//! A batch comes off the top of the stack, and its children return to it grouped by their new
//! letter. That keeps each batch in BWT order and within few cache lines. Lengths mix in a batch,
//! which keeps it full on the long chains that near-identical genomes share.

use rayon::prelude::*;

use super::node::Visitor;
use super::reach::Reach;
use super::twins::Twin;

/// Children that a batch has room for: its words times the letters.
const BATCH_CHILDREN: usize = 2048;
/// Past this height the walk takes one word at a time, smallest interval first. A word's siblings
/// then wait only while intervals halve, so the stack grows by at most σ log₂ n more.
const BATCHED_HEIGHT: usize = 1 << 15;

/// Extends words to the left, in one representation of them.
pub(super) trait Kernel: Sync {
    type Word: Clone + Send + Sync;
    type Scratch: Default;

    fn letters(&self) -> usize;
    /// The empty word.
    fn root(&self) -> Self::Word;
    /// A word that is cheap to copy, to fill buffers with.
    fn blank(&self) -> Self::Word {
        self.root()
    }
    /// The rows of `word` in both samples.
    fn rows(word: &Self::Word) -> u64;
    fn reach(&self) -> &Reach;
    /// The first rows of `word` and its length, and whether those rows are all it has.
    fn as_twin(word: &Self::Word) -> (Twin, bool);
    /// [`twins::step`](super::twins::step) on this kernel's samples.
    fn step_twins<V: Visitor>(&self, twins: &mut [(Twin, V::Tag)], visitor: &mut V) -> usize;
    /// Visits a batch of `words`, and offers their left extensions to `children`.
    fn expand<V: Visitor>(
        &self,
        words: &[(Self::Word, V::Tag)],
        visitor: &mut V,
        children: &mut Children<(Self::Word, V::Tag)>,
        scratch: &mut Self::Scratch,
    );
}

/// The children of one batch, in a run for each letter.
pub(super) struct Children<T> {
    slots: Vec<T>,
    ends: [usize; 256],
    letters: usize,
    batch: usize,
}

impl<T: Clone> Children<T> {
    fn new(letters: usize, batch: usize, filler: T) -> Self {
        let ends = std::array::from_fn(|letter| letter * batch);
        Self {
            slots: vec![filler; letters * batch],
            ends,
            letters,
            batch,
        }
    }

    /// Writes `child` in any case, so that keeping it is no branch.
    #[inline(always)]
    pub(super) fn offer(&mut self, letter: usize, child: T, keep: bool) {
        let end = self.ends[letter];
        self.slots[end] = child;
        self.ends[letter] = end + usize::from(keep);
    }

    /// Passes each letter's run to `take`, and empties it.
    #[inline(always)]
    fn drain(&mut self, mut take: impl FnMut(&mut [T])) {
        for (letter, end) in self.ends[..self.letters].iter_mut().enumerate() {
            let start = letter * self.batch;
            if *end > start {
                take(&mut self.slots[start..*end]);
                *end = start;
            }
        }
    }
}

/// Walks from the empty word. With `parallel`, idle threads take parts of the walk.
pub(super) fn walk<K: Kernel, V: Visitor>(kernel: &K, visitor: &mut V, parallel: bool) {
    let root = kernel.root();
    // Small samples would spend longer on making a full batch than on walking.
    let children = (K::rows(&root) / 16).min(BATCH_CHILDREN as u64) as usize;
    let batch = (children / kernel.letters()).max(2);
    let mut stack = vec![(root, visitor.root())];
    let threads = rayon::current_num_threads();
    if parallel && threads > 1 {
        drain(kernel, &mut stack, visitor, batch, 2 * batch);
        let parts = stack.chunks(stack.len().div_ceil(8 * threads).max(1));
        let forks: Option<Vec<_>> = parts
            .map(|part| Some((part.to_vec(), visitor.fork()?)))
            .collect();
        if let Some(forks) = forks {
            let run = |(mut part, mut fork): (Vec<_>, V)| {
                drain(kernel, &mut part, &mut fork, batch, usize::MAX);
                fork
            };
            let join = |mut first: V, second| {
                first.join(second);
                first
            };
            let joined = forks
                .into_par_iter()
                .with_max_len(1)
                .map(run)
                .reduce_with(join);
            return joined.into_iter().for_each(|fork| visitor.join(fork));
        }
    }
    drain(kernel, &mut stack, visitor, batch, usize::MAX);
}

/// Expands batches until the stack is empty or `height` is reached.
fn drain<K: Kernel, V: Visitor>(
    kernel: &K,
    stack: &mut Vec<(K::Word, V::Tag)>,
    visitor: &mut V,
    batch: usize,
    height: usize,
) {
    let mut children = Children::new(kernel.letters(), batch, (kernel.blank(), visitor.root()));
    let mut scratch = K::Scratch::default();
    let room = if kernel.reach().has_twins() {
        2 * batch * kernel.letters()
    } else {
        0
    };
    let mut twins = Twins {
        slots: vec![(Twin::default(), visitor.root()); room],
        len: 0,
    };

    while !stack.is_empty() && stack.len() < height && !visitor.is_done() {
        let batched = stack.len() <= BATCHED_HEIGHT;
        let rest = stack.len().saturating_sub(if batched { batch } else { 1 });
        let words = &stack[rest..];
        kernel.expand(words, visitor, &mut children, &mut scratch);
        stack.truncate(rest);
        children.drain(|run| {
            let others = if room > 0 {
                twins.take_from::<K>(run)
            } else {
                run.len()
            };
            stack.extend_from_slice(&run[..others]);
        });
        twins.step_down_to(room / 2, kernel, visitor);
        if !batched {
            stack[rest..].sort_by_key(|(word, _)| std::cmp::Reverse(K::rows(word)));
        }
    }
    twins.step_down_to(0, kernel, visitor);
}

/// The twins that wait, with room for those of one more batch.
struct Twins<T> {
    slots: Vec<(Twin, T)>,
    len: usize,
}

impl<T: Copy> Twins<T> {
    /// Takes the twins of `run`, moves the other words to its front, and counts those.
    #[inline(always)]
    fn take_from<K: Kernel>(&mut self, run: &mut [(K::Word, T)]) -> usize {
        let (room, mut others) = (&mut self.slots[self.len..][..run.len()], 0);
        for i in 0..run.len() {
            let (twin, is_twin) = K::as_twin(&run[i].0);
            room[i - others] = (twin, run[i].1);
            run[others] = run[i].clone();
            others += usize::from(!is_twin);
        }
        self.len += run.len() - others;
        others
    }

    #[inline(always)]
    fn step_down_to<K: Kernel, V: Visitor<Tag = T>>(
        &mut self,
        len: usize,
        kernel: &K,
        visitor: &mut V,
    ) {
        while self.len > len {
            self.len = kernel.step_twins(&mut self.slots[..self.len], visitor);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::walk::{Class, Node};

    /// Chains that shed a leaf at every step, under the child that goes on: a batch alone would
    /// leave every leaf waiting.
    struct Comb {
        reach: Reach,
        visited: AtomicUsize,
        waiting: AtomicUsize,
        most_waiting: AtomicUsize,
    }

    const CHAINS: usize = 512;
    const STEPS: u64 = 1000;

    impl Kernel for Comb {
        type Word = u64;
        type Scratch = ();

        fn letters(&self) -> usize {
            2
        }
        fn root(&self) -> u64 {
            0
        }
        fn rows(word: &u64) -> u64 {
            *word
        }
        fn reach(&self) -> &Reach {
            &self.reach
        }
        fn as_twin(_: &u64) -> (Twin, bool) {
            (Twin::default(), false)
        }
        fn step_twins<V: Visitor>(&self, _: &mut [(Twin, V::Tag)], _: &mut V) -> usize {
            0
        }
        fn expand<V: Visitor>(
            &self,
            words: &[(u64, V::Tag)],
            _: &mut V,
            children: &mut Children<(u64, V::Tag)>,
            _: &mut (),
        ) {
            for &(steps, tag) in words {
                self.visited.fetch_add(1, Relaxed);
                children.offer(0, (0, tag), steps > 0);
                children.offer(1, (steps.saturating_sub(1), tag), steps > 0);
                let waiting = self.waiting.load(Relaxed) + 2 * usize::from(steps > 0) - 1;
                self.waiting.store(waiting, Relaxed);
                self.most_waiting.fetch_max(waiting, Relaxed);
            }
        }
    }

    struct Idle;

    impl Visitor for Idle {
        type Tag = ();
        fn root(&self) {}
        fn extend(&self, _: (), _: usize) {}
        fn visit(&mut self, _: &impl Node, _: ()) {}
    }

    #[test]
    fn the_stack_is_bounded() {
        let comb = Comb {
            reach: Reach::all(Class::Maximal),
            waiting: CHAINS.into(),
            visited: 0.into(),
            most_waiting: 0.into(),
        };
        drain(
            &comb,
            &mut vec![(STEPS, ()); CHAINS],
            &mut Idle,
            CHAINS,
            usize::MAX,
        );
        assert_eq!(comb.visited.into_inner(), CHAINS * (2 * STEPS as usize + 1));
        assert!(comb.most_waiting.into_inner() <= BATCHED_HEIGHT + CHAINS + 1);
    }
}
