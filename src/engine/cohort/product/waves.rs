//! Adding the colour sets of many buckets to the sums, on all threads.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::colour_sets::{ColourSets, apply};
use super::sums::{Allowance, Sums};
use crate::simd::Simd;

/// Sums up to this size stay in the cache, and each thread has its own.
const SMALL_SUMS: u64 = 1 << 20;
/// The bytes of colour sets that a thread gathers at a time, at least and at most.
const WAVE_BYTES: Range<u64> = 1 << 18..1 << 28;

/// One thread's way to add the words of a numbered bucket to colour sets.
pub(crate) type Merger<'a> = Box<dyn FnMut(usize, &mut ColourSets) + Send + 'a>;

/// The means to add buckets to sums. A *wave* is the colour sets that are added together.
pub(crate) struct Waves<'a, 'm> {
    pub(crate) merger: &'a (dyn Fn() -> Merger<'m> + Sync),
    /// Is called after each bucket.
    pub(crate) progress: &'a (dyn Fn() + Sync),
    /// Each member's plain value.
    pub(crate) units: &'a [i64],
    pub(crate) allowance: &'a Allowance<'a>,
    /// The memory for each thread's colour sets, and as much for its own sums.
    pub(crate) thread_bytes: u64,
    pub(crate) simd: Simd,
}

impl Waves<'_, '_> {
    /// Adds `buckets` to `sums`, unless the allowance runs out.
    pub(crate) fn add(&self, buckets: Range<usize>, sums: &mut Sums) {
        let (threads, next) = (
            rayon::current_num_threads(),
            AtomicUsize::new(buckets.start),
        );
        let take = || Some(next.fetch_add(1, Relaxed)).filter(|bucket| buckets.contains(bucket));
        if !sums.is_sparse()
            && !sums.extras.joint
            && sums.bytes() <= SMALL_SUMS.min(self.thread_bytes)
        {
            let own_sums = |_| {
                let mut own = sums.zeroed();
                self.add_alone(
                    &mut (self.merger)(),
                    &mut std::iter::from_fn(take),
                    &mut own,
                );
                own
            };
            let all: Vec<_> = (0..threads).into_par_iter().map(own_sums).collect();
            return all.into_iter().for_each(|own| sums.add(&own));
        }
        // All threads gather sets, and then each adds all of them to some rows.
        let mut workers: Vec<_> = (0..threads)
            .map(|_| ((self.merger)(), ColourSets::new(sums)))
            .collect();
        let bounds = sums.stripe_bounds(if threads == 1 { 1 } else { 3 * threads });
        while next.load(Relaxed) < buckets.end && !self.allowance.is_spent() {
            let bytes = self.wave_bytes(sums, threads);
            workers.par_iter_mut().for_each(|(merger, sets)| {
                self.fill(merger, sets, &mut std::iter::from_fn(take), bytes);
                sets.prepare(&bounds);
            });
            let sets: Vec<_> = workers.iter().map(|(_, sets)| sets).collect();
            sums.stripes(&bounds)
                .into_par_iter()
                .with_max_len(1)
                .for_each(|mut stripe| {
                    apply(&sets, &mut stripe, self.units, self.allowance, self.simd);
                });
        }
        workers
            .iter_mut()
            .for_each(|(_, sets)| sets.hand_over_spectra(&mut sums.spectra));
    }

    /// Adds `buckets` to `sums` on this thread.
    pub(crate) fn add_alone(
        &self,
        merger: &mut Merger,
        buckets: &mut dyn Iterator<Item = usize>,
        sums: &mut Sums,
    ) {
        let mut sets = ColourSets::new(sums);
        let (bounds, bytes, mut is_left) = (sums.stripe_bounds(1), self.wave_bytes(sums, 1), true);
        while is_left {
            is_left = self.fill(merger, &mut sets, buckets, bytes);
            sets.prepare(&bounds);
            for mut stripe in sums.stripes(&bounds) {
                apply(&[&sets], &mut stripe, self.units, self.allowance, self.simd);
            }
        }
        sets.hand_over_spectra(&mut sums.spectra);
    }

    /// A wave passes over all the sums, so it is about as large as they are.
    fn wave_bytes(&self, sums: &Sums, threads: usize) -> usize {
        let wanted = ((sums.bytes() + sums.grown_bytes() * u64::from(sums.extras.joint))
            / threads as u64)
            .clamp(WAVE_BYTES.start, WAVE_BYTES.end);
        wanted.min(self.thread_bytes) as usize
    }

    /// Gathers about `bytes` of sets afresh. False if the buckets ran out.
    fn fill(
        &self,
        merger: &mut Merger,
        sets: &mut ColourSets,
        buckets: &mut dyn Iterator<Item = usize>,
        bytes: usize,
    ) -> bool {
        sets.clear();
        for bucket in buckets.take_while(|_| !self.allowance.is_spent()) {
            merger(bucket, sets);
            (self.progress)();
            if sets.bytes() >= bytes {
                return true;
            }
        }
        false
    }
}
