//! Lists the pairs of a collection that could reach thresholds of identity and aligned share.
//!
//! A sample's *markers* are its 18-mers at positions drawn at random. A pair is a candidate if the
//! larger sample has three markers of the smaller.
//!
//! A difference or a break in the alignment spoils at most 18 of the 18-mers. So at an identity of
//! 0.95, however the differences lie, a tenth of the aligned sites start an intact one. Half of that
//! is set aside for breaks, which allows one in 360 sites. A sample has so many markers that the other
//! half holds 20 on average, and fewer than three with a chance below 5 × 10⁻⁷. If differences fall at
//! random, a pair at the thresholds has 160.
//!
//! Where this argument fails, for a very short sample or a lower identity, a sample has no markers.
//!
//! A mobile element would make candidates of all the samples that have it. So a sample gives up the
//! markers that very many have, if they lie in stretches that are too short to reach the aligned share.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{BATCH, OWNER_BITS, Sieve, key_of, owner_of};
use crate::Result;
use crate::buffer::Buffer;
use crate::homology::genome::Genome;
use crate::homology::seeds::mix;
use crate::homology::strands::{WINDOW, Window, low_bits, set_bits};
use crate::simd::prefetch;

/// The letters of a marker, and the markers that one window holds.
const K: usize = 18;
const PER_WINDOW: usize = WINDOW - K + 1;

/// A candidate shares this many markers, and the worst pair at the thresholds this many on average.
const LEAST_SHARED: u32 = 3;
const MEAN_SHARED: f64 = 20.0;

/// Higher thresholds of identity get the markers of this one, which leaves more room for gaps.
const HIGHEST_IDENTITY: f64 = 0.95;

/// Thresholds that need more markers for each sample than this are too loose to filter by.
const MAX_MARKERS: f64 = 10_000.0;

/// A shorter alignment than this may lose all its intact 18-mers to its two ends.
const LEAST_SITES: f64 = 200.0;

/// Markers are drawn only from the 18-mers that pass up to so many tests, each of which passes half.
/// The other 18-mers of the collection then need no look-up.
const TESTS: u32 = 6;

/// A marker with so many owners is common. Common ones with fewer than `STRETCH` others between them
/// lie in one stretch, and such stretches may be given up to this part of the aligned share.
const COMMON: usize = 64;
const STRETCH: usize = 8;
const GIVEN_UP: f64 = 0.7;

/// The samples whose markers are drawn before they are put together.
const SAMPLES_AT_ONCE: usize = 1024;

/// Lends the genome of a number to a visitor.
type Lend<'a> = dyn Fn(usize, &mut dyn FnMut(&Genome)) -> Result<()> + Sync + 'a;

/// The least identity, and the least aligned share of the smaller sample, that a pair must reach.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thresholds {
    pub(crate) identity: f64,
    pub(crate) aligned: f64,
}

impl Thresholds {
    /// The markers that a sample has on average, or `None` if the thresholds are too loose.
    fn markers_wanted(self) -> Option<u64> {
        let intact = 1.0 - K as f64 * (1.0 - self.identity.min(HIGHEST_IDENTITY));
        let wanted = MEAN_SHARED / (self.aligned * intact / 2.0);
        (1.0..=MAX_MARKERS)
            .contains(&wanted)
            .then_some(wanted.ceil() as u64)
    }

    /// The tests that the markers of `genome` have passed, and their keys in order of position.
    fn draw(self, genome: &Genome) -> (u32, Vec<u64>) {
        let letters = genome.letters();
        let long_enough = self.aligned * letters as f64 >= LEAST_SITES;
        let Some(wanted) = self.markers_wanted().filter(|_| long_enough) else {
            return (TESTS, Vec::new());
        };
        let draw = |tests: u32| {
            let limit = ((wanted << tests) as f64 / letters as f64 * u64::MAX as f64) as u64;
            let is_drawn = |position: usize| mix(genome.digest[0] ^ position as u64) <= limit;
            let mut keys = Vec::new();
            scan(genome, tests, is_drawn, |batch| keys.extend(batch));
            (tests, keys)
        };
        let markers = draw((letters / wanted).max(1).ilog2().min(TESTS));
        // A test passes all the copies of a repeat or none, so repeats must not be most of what aligns.
        let distinct = FxHashSet::from_iter(markers.1.iter().map(|key| key >> OWNER_BITS)).len();
        match distinct as f64 >= wanted as f64 * (1.0 - self.aligned / 2.0) {
            true => markers,
            false => draw(0),
        }
    }

    /// Whether a sample with these markers can do without those that are `common`.
    fn can_give_up(self, keys: &[u64], common: &FxHashSet<u64>) -> bool {
        let places: Vec<_> = (0..keys.len())
            .filter(|&i| common.contains(&(keys[i] >> OWNER_BITS)))
            .collect();
        let steps = places
            .windows(2)
            .map(|places| (places[1] - places[0]).min(STRETCH));
        steps.sum::<usize>() as f64 <= GIVEN_UP * self.aligned * keys.len() as f64
    }

    /// About how many bytes the markers of so many samples take.
    pub(crate) fn memory(self, samples: usize) -> u64 {
        let each = Sieve::ENTRY_BYTES as u64 * self.markers_wanted().unwrap_or(0);
        (samples + samples.min(SAMPLES_AT_ONCE)) as u64 * (32 + each)
    }
}

/// The markers of all samples, which are numbered from 0.
pub(crate) struct Markers {
    thresholds: Thresholds,
    sieve: Sieve,
    /// The tests that every marker has passed.
    tests: u32,
    /// For each sample: whether it has markers, and whether it has been promoted.
    has_markers: Vec<bool>,
    is_promoted: Vec<bool>,
}

impl Markers {
    pub(crate) fn new(thresholds: Thresholds, samples: usize, lend: &Lend) -> Result<Self> {
        let draw = |sample| {
            let mut markers = (TESTS, Vec::new());
            lend(sample, &mut |genome| markers = thresholds.draw(genome)).map(|()| markers)
        };
        let expected = samples * thresholds.markers_wanted().unwrap_or(0) as usize;
        let (mut entries, mut len) = (Buffer::zeroed(expected + expected / 64 + 1024), 0);
        let (mut tests, mut has_markers) = (TESTS, Vec::with_capacity(samples));
        for first in (0..samples).step_by(SAMPLES_AT_ONCE) {
            let batch = (first..samples.min(first + SAMPLES_AT_ONCE)).into_par_iter();
            for (passed, keys) in batch.map(draw).collect::<Result<Vec<_>>>()? {
                if len + keys.len() > entries.len() {
                    let mut larger = Buffer::zeroed((len + keys.len()) / 4 * 5 + 5);
                    larger[..len].copy_from_slice(&entries[..len]);
                    entries = larger;
                }
                for (entry, key) in entries[len..].iter_mut().zip(&keys) {
                    *entry = key | has_markers.len() as u64;
                }
                (len, tests) = (len + keys.len(), tests.min(passed));
                has_markers.push(!keys.is_empty());
            }
        }
        entries[..len].par_sort_unstable();
        let runs = entries[..len].chunk_by(|&a, &b| key_of(a) == key_of(b));
        let (mut common, mut gives_up) = (FxHashSet::default(), vec![false; samples]);
        for run in runs.filter(|run| run.len() >= COMMON && run.chunk_by(u64::eq).count() >= COMMON)
        {
            common.insert(run[0] >> OWNER_BITS);
            run.iter()
                .for_each(|&entry| gives_up[owner_of(entry)] = true);
        }
        let has_common = gives_up.par_iter_mut().enumerate().filter(|(_, has)| **has);
        has_common.try_for_each(|(sample, gives_up)| {
            draw(sample).map(|(_, keys)| *gives_up = thresholds.can_give_up(&keys, &common))
        })?;
        let (all, mut kept) = (&mut entries[..len], 0);
        for i in 0..len {
            all[kept] = all[i];
            kept += usize::from(
                !gives_up[owner_of(all[i])] || !common.contains(&(all[i] >> OWNER_BITS)),
            );
        }
        Ok(Self {
            thresholds,
            sieve: Sieve::new(entries, kept),
            tests,
            has_markers,
            is_promoted: vec![false; samples],
        })
    }

    /// If not, `sample` is never a candidate, and must be taken as one of every larger sample.
    pub(crate) fn has(&self, sample: usize) -> bool {
        self.has_markers[sample]
    }

    /// Puts `sample`, whose genome is `genome`, among the few that can be asked for alone.
    pub(crate) fn promote(&mut self, sample: usize, genome: &Genome) {
        let mut firsts = Vec::new();
        for keys in self.thresholds.draw(genome).1.chunks(BATCH) {
            self.sieve.look_up(keys, |_, first| firsts.push(first));
        }
        // The promoted owners of a key stand first.
        for first in firsts {
            let owners = || self.sieve.owners(first).enumerate();
            let others =
                owners().position(|(_, owner)| !self.is_promoted[owner] && owner != sample);
            let own =
                others.and_then(|others| owners().skip(others).find(|&(_, owner)| owner == sample));
            if let Some((others, (own, _))) = others.zip(own) {
                self.sieve.entries.swap(first + others, first + own);
            }
        }
        self.is_promoted[sample] = true;
    }

    /// The samples, or only the `promoted` ones, that could reach the thresholds with `genome` if they are
    /// the smaller of the two. They rise.
    pub(crate) fn candidates(&self, genome: &Genome, promoted: bool) -> Vec<usize> {
        let (mut found, mut distinct) = (Vec::new(), 0);
        let thin_out = |found: &mut Vec<usize>| {
            found.sort_unstable();
            found.dedup();
            found.len()
        };
        let look_up = |keys: &[u64]| {
            self.sieve.look_up(keys, |_, first| found.push(first));
            // A satellite meets the same few markers over and over.
            if found.len() > 2 * distinct + (1 << 15) {
                distinct = thin_out(&mut found);
            }
        };
        if self.sieve.len > 0 {
            scan(genome, self.tests, |_| true, look_up);
        }
        thin_out(&mut found);
        let mut shared = FxHashMap::<usize, u32>::default();
        for (i, &first) in found.iter().enumerate() {
            found
                .get(i + 8)
                .inspect(|&&later| prefetch(&self.sieve.entries, later));
            for owner in self
                .sieve
                .owners(first)
                .take_while(|&owner| !promoted || self.is_promoted[owner])
            {
                *shared.entry(owner).or_default() += 1;
            }
        }
        shared.retain(|_, count| *count >= LEAST_SHARED);
        let mut candidates: Vec<_> = shared.into_keys().collect();
        candidates.sort_unstable();
        candidates
    }
}

/// A bit for each 18-mer of `window` that passes the first `tests` tests, as its reverse complement does.
fn passing([high, low]: Window, tests: u32) -> u64 {
    // A test is the parity of six bits, which is as good as a coin at any GC content.
    let pair = |plane: u64, offset: usize| plane >> offset ^ plane >> (K - 1 - offset);
    let results: [u64; TESTS as usize] = [
        pair(high, 0) ^ pair(low, 4) ^ pair(high, 7),
        pair(low, 0) ^ pair(high, 3) ^ pair(low, 5),
        pair(high, 1) ^ pair(low, 6) ^ pair(high, 5),
        pair(low, 1) ^ pair(high, 8) ^ pair(low, 3),
        pair(high, 2) ^ pair(low, 7) ^ pair(high, 4),
        pair(low, 2) ^ pair(high, 6) ^ pair(low, 8),
    ];
    let mut passing = low_bits(PER_WINDOW);
    for (test, result) in (0..).zip(results) {
        passing &= if test < tests { result } else { !0 };
    }
    passing
}

/// The key of the 18-mer at `offset`, from a window and its reverse complement.
fn key([forward, reverse]: [Window; 2], offset: usize) -> u64 {
    let at = |[high, low]: Window, offset: usize| {
        (high >> offset & low_bits(K)) << K | low >> offset & low_bits(K)
    };
    let lesser = at(forward, offset).min(at(reverse, PER_WINDOW - 1 - offset));
    // An odd multiplier spreads the keys over the buckets, and keeps them distinct.
    lesser.wrapping_mul(0x9_e377_9b97) << OWNER_BITS
}

/// Gives `visit`, in batches, the keys of the 18-mers that pass `tests` and whose position is `wanted`.
///
/// An 18-mer may run past the end of its fragment. At worst that adds a candidate.
fn scan(
    genome: &Genome,
    tests: u32,
    wanted: impl Fn(usize) -> bool,
    mut visit: impl FnMut(&[u64]),
) {
    let (mut keys, mut len) = ([0; BATCH], 0);
    let end = genome.text.forward().end - (K - 1);
    for start in (genome.text.forward().start..end).step_by(PER_WINDOW) {
        let window = genome.text.window(start);
        let strands = [window, window.map(|plane| !plane.reverse_bits())];
        for offset in set_bits(passing(window, tests) & low_bits(PER_WINDOW.min(end - start))) {
            keys[len] = key(strands, offset);
            len += usize::from(wanted(start + offset));
        }
        if len + PER_WINDOW > BATCH {
            visit(&keys[..std::mem::take(&mut len)]);
        }
    }
    visit(&keys[..len]);
}
