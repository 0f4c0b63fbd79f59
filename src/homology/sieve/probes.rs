//! The seeds that a search looks up first, for many queries at once.
//!
//! A search that finds no chain has looked up the same seeds of the query, its *probes*, whatever the
//! target. Here each is kept with the letters around it. If none has a promising hit among the seeds of
//! a target, the search would find nothing, and need not run. So no value changes.

use rayon::prelude::*;

use super::{BATCH, Sieve, key_of};
use crate::buffer::Buffer;
use crate::homology::genome::Genome;
use crate::homology::pair::are_alike;
use crate::homology::search::{first_centre_count, first_centres};
use crate::homology::seeds::{Batch, Seeding};
use crate::homology::strands::WINDOW;
use crate::simd::windows::differing;
use crate::simd::{Simd, prefetch};

/// What a genome's size says of its seeds and of its role in a pair.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    letters: usize,
    seeding: Seeding,
}

impl Size {
    pub(crate) fn new(letters: u64, fragments: u64) -> Self {
        let letters = letters as usize;
        Self {
            letters,
            seeding: Seeding::new(letters, fragments as usize),
        }
    }

    pub(crate) fn letters(self) -> usize {
        self.letters
    }

    /// Targets of one class have the same kind of seeds, and can share [`Probes`].
    pub(crate) fn class(self) -> (usize, u32) {
        (self.seeding.weight, self.seeding.sparsity)
    }

    /// How many different seeds its table can have.
    pub(crate) fn keys(self) -> f64 {
        (1u64 << (2 * self.seeding.weight as u32 - 1 - self.seeding.sparsity)) as f64
    }

    /// About how many seeds its table has.
    pub(crate) fn seeds(self) -> usize {
        self.letters >> self.seeding.sparsity
    }

    /// False if it is never the query of `target`.
    pub(crate) fn may_query(self, target: Self) -> bool {
        let is_denser = target.seeding.sparsity < self.seeding.sparsity;
        self.letters <= target.letters << u32::from(is_denser)
    }

    /// About how many probes it has as the query of `target`.
    pub(crate) fn probes(self, target: Self) -> usize {
        first_centre_count(self.letters, target.seeding)
    }

    /// The probes of `query`, which is number `number` of a sieve for targets of this class.
    pub(crate) fn probes_of(self, query: &Genome, number: u32) -> Vec<Probe> {
        let probe = |centre| {
            let [key, reverse] = self.seeding.keys(query.text, centre);
            let hash = self.seeding.hash(query.text, centre);
            let (windows, lens) = flanks(query, centre, false);
            Probe {
                hash,
                number,
                is_canonical: key <= reverse,
                lens,
                windows,
            }
        };
        let centres = first_centres(query, self.seeding, &mut Batch::new());
        // Equal genomes are related even if they are too short for a seed.
        let whole = Probe {
            hash: query.digest[0],
            number,
            ..Probe::default()
        };
        let mut probes: Vec<_> = centres.into_iter().map(probe).chain([whole]).collect();
        probes.sort_unstable_by_key(|probe| probe.hash);
        probes.dedup();
        probes
    }
}

/// A seed of a query, with the letters to the right and to the left of its centre.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Probe {
    hash: u64,
    number: u32,
    /// Whether the forward strand reads the seed as its hash does.
    is_canonical: bool,
    lens: [u8; 2],
    windows: [[u64; 2]; 2],
}

/// The letters on either side of `centre`, read away from it, and how many its fragment has.
#[inline(always)]
fn flanks(genome: &Genome, centre: usize, is_reversed: bool) -> ([[u64; 2]; 2], [u8; 2]) {
    let (text, [right, left]) = (genome.text, genome.sides(centre, is_reversed));
    (
        [text.window(right.start), text.window(left.start)],
        [right.len().min(WINDOW) as u8, left.len().min(WINDOW) as u8],
    )
}

/// The probes of some queries, for the targets of one class.
pub(crate) struct Probes {
    /// In the order of the sieve's entries, whose owners are the queries.
    probes: Vec<Probe>,
    sieve: Sieve,
    queries: usize,
}

impl Probes {
    /// The most bytes that a probe takes, while they are gathered.
    pub(crate) const BYTES: usize = 2 * size_of::<Probe>() + Sieve::ENTRY_BYTES;

    /// From the probes of each query, by its number.
    pub(crate) fn new(probes: Vec<Vec<Probe>>) -> Self {
        let (queries, mut probes) = (probes.len(), { probes }.concat());
        probes.par_sort_unstable_by_key(|probe| probe.hash);
        let mut entries = Buffer::zeroed(probes.len());
        for (entry, probe) in entries.iter_mut().zip(&probes) {
            *entry = key_of(probe.hash) | u64::from(probe.number);
        }
        Self {
            sieve: Sieve::new(entries, probes.len()),
            probes,
            queries,
        }
    }

    /// The numbers of the queries that have a promising hit in `target`.
    pub(crate) fn passing(
        &self,
        simd: Simd,
        target: &Genome,
    ) -> impl Iterator<Item = usize> + use<> {
        let (mut passes, inside) = (vec![false; self.queries], target.text.forward());
        self.sieve.look_up(&[key_of(target.digest[0])], |_, first| {
            self.sieve
                .owners(first)
                .for_each(|query| passes[query] = true)
        });
        let mut centres = Vec::with_capacity(BATCH);
        for centre in target
            .table
            .centres(target.text)
            .filter(|centre| inside.contains(centre))
        {
            centres.push(centre);
            if centres.len() == BATCH {
                self.try_seeds(simd, target, &centres, &mut passes);
                centres.clear();
            }
        }
        self.try_seeds(simd, target, &centres, &mut passes);
        (0..self.queries).filter(move |&number| passes[number])
    }

    /// Marks the queries that have a promising hit among these centres of `target`.
    fn try_seeds(&self, simd: Simd, target: &Genome, centres: &[usize], passes: &mut [bool]) {
        let seeding = target.table.seeding;
        simd.run(
            #[inline(always)]
            || {
                let (mut keys, mut hits, mut count) = ([0; BATCH], [(0, 0); BATCH], 0);
                for (key, &centre) in keys.iter_mut().zip(centres) {
                    *key = key_of(seeding.hash(target.text, centre));
                }
                self.sieve.look_up(&keys[..centres.len()], |i, first| {
                    (first..first + 2).for_each(|place| prefetch(&self.probes, place));
                    hits[count] = (centres[i], first);
                    count += 1;
                });
                for &(centre, first) in &hits[..count] {
                    let [key, reverse] = seeding.keys(target.text, centre);
                    let strands = [flanks(target, centre, false), flanks(target, centre, true)];
                    for (query, probe) in self.sieve.owners(first).zip(&self.probes[first..]) {
                        let (windows, lens) =
                            &strands[usize::from(probe.is_canonical != (key <= reverse))];
                        let side = |side: usize| {
                            let unlike = differing(probe.windows[side], windows[side]).0;
                            (unlike, probe.lens[side].min(lens[side]).into())
                        };
                        passes[query] = passes[query] || are_alike(seeding.weight, side);
                    }
                }
            },
        );
    }
}
