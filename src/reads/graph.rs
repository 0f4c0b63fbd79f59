//! The de Bruijn graph of a read set's solid k-mers: clearing it of errors, and spelling its paths.

use rayon::prelude::*;

use crate::simd::prefetch;
use crate::text::Letters;

/// A branch is an error if another has this many times its coverage, or half that if it leads nowhere.
const OUTWEIGHED: f64 = 4.0;
/// But not if it has this share of the genome's own coverage, as the flank of a repeat does.
const SOUND_SHARE: f64 = 0.4;
/// Two strains part at a site if the rarer has this share of its reads, and both together have at most this many times the genome's coverage.
const MINOR_SHARE: f64 = 0.15;
/// But fewer reads than this may share an error.
const MINOR_READS: f64 = 4.0;
const ONE_COPY: f64 = 1.4;

/// A path goes so far into a repeat. Those from its two sides then cover a short one, and do not overlap so far as to look like copies.
const INTO_REPEAT: usize = 60;

/// A k-mer on one strand, with the number of its node.
#[derive(Clone, Copy, PartialEq)]
struct Step {
    kmer: u64,
    node: usize,
}

/// A path that leaves a fork.
struct Branch {
    steps: Vec<Step>,
    coverage: f64,
    /// The k-mer at which it meets another path. None if it just ends, or is long.
    meets: Option<u64>,
    is_short: bool,
}

pub(super) struct Graph {
    /// Odd, so that no k-mer is its own reverse complement.
    k: u32,
    /// The hash of each node's lesser k-mer, rising, and its count. The hash is one to one.
    nodes: Vec<(u64, u32)>,
    /// Where the hashes with each value of the top bits start.
    starts: Vec<u32>,
    shift: u32,
    /// For each node, a bit for each letter that follows its lesser k-mer, and above those for its other one.
    edges: Vec<u8>,
    is_used: Vec<bool>,
}

/// The inverse of the factor of [`Letters::hash`].
const UNHASH: u64 = 0xf1de_83e1_9937_733d;

impl Graph {
    /// The bytes that each k-mer takes.
    pub(super) const BYTES: u64 = 24;

    /// `nodes` has the lesser strand of each k-mer.
    pub(super) fn new(k: u32, mut nodes: Vec<(u64, u32)>) -> Self {
        nodes.iter_mut().for_each(|node| node.0 = node.0.hash());
        nodes.par_sort_unstable_by_key(|node| node.0);
        let shift = 64 - nodes.len().max(2).ilog2();
        let mut starts = vec![0; (1 << (64 - shift)) + 1];
        nodes
            .iter()
            .for_each(|node| starts[(node.0 >> shift) as usize + 1] += 1);
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut graph = Self {
            is_used: vec![false; nodes.len()],
            k,
            nodes,
            starts,
            shift,
            edges: Vec::new(),
        };
        let mut edges = vec![0; graph.nodes.len()];
        (edges.par_chunks_mut(16).enumerate())
            .for_each(|(chunk, edges)| graph.link(16 * chunk, edges));
        graph.edges = edges;
        graph
    }

    /// Fills the `edges` of the nodes from `first` on. It asks for all their neighbours before it reads any.
    fn link(&self, first: usize, edges: &mut [u8]) {
        let mut hashes = [[0; 8]; 16];
        for (node, hashes) in (first..first + edges.len()).zip(&mut hashes) {
            let strands = self.strands(node);
            *hashes =
                std::array::from_fn(|edge| self.hash(self.after(strands[edge / 4].kmer, edge % 4)));
            hashes
                .iter()
                .for_each(|hash| prefetch(&self.starts, (hash >> self.shift) as usize));
        }
        for hash in hashes[..edges.len()].as_flattened() {
            prefetch(
                &self.nodes,
                self.starts[(hash >> self.shift) as usize] as usize,
            );
        }
        for (edges, hashes) in edges.iter_mut().zip(hashes) {
            *edges = (0..8)
                .map(|edge| u8::from(self.find(hashes[edge]).is_some()) << edge)
                .sum();
        }
    }

    fn hash(&self, kmer: u64) -> u64 {
        kmer.min(kmer.other_strand(self.k)).hash()
    }

    fn find(&self, hash: u64) -> Option<usize> {
        let cell = (hash >> self.shift) as usize;
        (self.starts[cell] as usize..self.starts[cell + 1] as usize)
            .find(|&node| self.nodes[node].0 == hash)
    }

    fn after(&self, kmer: u64, letter: usize) -> u64 {
        kmer >> 2 | (letter as u64) << (2 * self.k - 2)
    }

    fn strands(&self, node: usize) -> [Step; 2] {
        let kmer = self.nodes[node].0.wrapping_mul(UNHASH);
        [Step { kmer, node }, self.turned(Step { kmer, node })]
    }

    fn turned(&self, step: Step) -> Step {
        let kmer = step.kmer.other_strand(self.k);
        Step { kmer, ..step }
    }

    /// Where the bits of `step` lie in its node's edges.
    fn side(&self, step: Step) -> u32 {
        4 * u32::from(step.kmer > step.kmer.other_strand(self.k))
    }

    fn letters_after(&self, step: Step) -> u8 {
        self.edges[step.node] >> self.side(step) & 15
    }

    fn next(&self, step: Step) -> impl Iterator<Item = Step> {
        let letters = self.letters_after(step);
        let kmers = (0..4).filter(move |letter| letters >> letter & 1 == 1);
        let kmers = kmers.map(move |letter| self.after(step.kmer, letter));
        kmers.filter_map(|kmer| {
            Some(Step {
                kmer,
                node: self.find(self.hash(kmer))?,
            })
        })
    }

    fn is_join(&self, step: Step) -> bool {
        self.letters_after(self.turned(step)).count_ones() > 1
    }

    fn only_next(&self, step: Step) -> Option<Step> {
        (self.letters_after(step).count_ones() == 1).then(|| self.next(step).next())?
    }

    /// The path from `first` up to a fork, a join or an end. One error gives at most k k-mers, and a few give more.
    fn branch(&self, first: Step) -> Branch {
        let (mut steps, mut next, most) = (Vec::new(), Some(first), 3 * self.k as usize);
        while let Some(step) = next.filter(|&step| !self.is_join(step) && steps.len() < most) {
            steps.push(step);
            next = self.only_next(step);
        }
        let near = if steps.is_empty() {
            &[first]
        } else {
            &steps[..steps.len().min(self.k as usize)]
        };
        let counts = near.iter().map(|step| f64::from(self.nodes[step.node].1));
        let is_short = steps.len() < most;
        Branch {
            coverage: counts.sum::<f64>() / near.len() as f64,
            meets: next.filter(|_| is_short).map(|step| step.kmer),
            is_short,
            steps,
        }
    }

    fn unlink(&mut self, from: Step, to: Step) {
        for (from, to) in [(from, to), (self.turned(to), self.turned(from))] {
            self.edges[from.node] &=
                !(1 << (self.side(from) + u32::from(to.kmer.letter(self.k - 1))));
        }
    }

    fn remove(&mut self, step: Step) {
        self.is_used[step.node] = true;
        for from in self.strands(step.node) {
            for to in Vec::from_iter(self.next(from)) {
                self.unlink(from, to);
            }
        }
    }

    /// Removes the tips and the bubbles of errors from a genome of this `coverage`. Gives the number of
    /// sites at which two strains part.
    pub(super) fn clean(&mut self, coverage: f64) -> u64 {
        let is_fork = |graph: &Self, step: &Step| graph.letters_after(*step).count_ones() > 1;
        let busy = (0..self.nodes.len()).filter(|&node| self.edges[node].count_ones() > 1);
        let mut forks: Vec<_> = busy
            .flat_map(|node| self.strands(node))
            .filter(|step| is_fork(self, step))
            .collect();
        let (mut mixed, mut is_changed) = (0, true);
        while std::mem::take(&mut is_changed) {
            // Each bubble is met from both of its sides.
            let (mut of_strains, mut of_copies) = (0u64, 0);
            for &fork in &forks {
                let mut branches: Vec<_> = self
                    .next(fork)
                    .map(|step| (step, self.branch(step)))
                    .collect();
                branches.sort_by(|a, b| b.1.coverage.total_cmp(&a.1.coverage));
                let Some(((_, best), others)) = branches.split_first() else {
                    continue;
                };
                for (first, branch) in others {
                    let both = best.coverage + branch.coverage;
                    let is_bubble = branch.meets.is_some() && branch.meets == best.meets;
                    if is_bubble && branch.coverage >= MINOR_READS.max(MINOR_SHARE * both) {
                        of_strains += u64::from(both <= ONE_COPY * coverage);
                        of_copies += u64::from(both > ONE_COPY * coverage);
                    }
                    let is_tip = branch.is_short && branch.meets.is_none();
                    let factor = if is_tip { OUTWEIGHED / 2.0 } else { OUTWEIGHED };
                    if branch.is_short
                        && factor * branch.coverage <= best.coverage
                        && branch.coverage < SOUND_SHARE * coverage
                    {
                        self.unlink(fork, *first);
                        branch.steps.iter().for_each(|&step| self.remove(step));
                        is_changed = true;
                    }
                }
            }
            // Some bubbles of repeats have little coverage by chance.
            mixed = mixed.max(of_strains.saturating_sub(of_copies / 2) / 2);
            forks.retain(|step| is_fork(self, step));
        }
        mixed
    }

    /// Passes the codes of each path of `fewest` letters or more without a fork or a join to `visit`. Where one joins others, the way on is
    /// certain up to the next fork, and the path takes some of it.
    pub(super) fn each_unitig<E>(
        mut self,
        fewest: usize,
        mut visit: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut codes = Vec::new();
        for node in 0..self.nodes.len() {
            if std::mem::replace(&mut self.is_used[node], true) {
                continue;
            }
            let ([own, other], mut len) = (self.strands(node), self.k as usize);
            codes.clear();
            codes.extend((0..self.k).map(|place| other.kmer.letter(place) + 1));
            for (side, mut step) in [other, own].into_iter().enumerate() {
                while let Some(next) = self
                    .only_next(step)
                    .filter(|&next| !self.is_used[next.node] && !self.is_join(next))
                {
                    (self.is_used[next.node], step, len) = (true, next, len + 1);
                    codes.push(step.kmer.letter(self.k - 1) + 1);
                }
                let further =
                    std::iter::successors(self.only_next(step), |&step| self.only_next(step));
                // A path that is a circle has come back to its own start.
                if self.only_next(step).is_some_and(|next| self.is_join(next)) {
                    codes.extend(
                        further
                            .take(INTO_REPEAT)
                            .map(|step| step.kmer.letter(self.k - 1) + 1),
                    );
                }
                if side == 0 {
                    codes.reverse();
                    codes.iter_mut().for_each(|code| *code = 5 - *code);
                }
            }
            if len >= fewest {
                visit(&codes)?;
            }
        }
        Ok(())
    }
}
