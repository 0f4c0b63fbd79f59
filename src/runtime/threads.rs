//! Running tasks on several threads, within the memory.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::budget::Budget;
use crate::{Error, Result};

/// Locks `mutex`, even if a thread has panicked with it: that panic ends the run anyway.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `task` for each of `needs`, with its number and its share of the memory: the largest first,
/// and as many at once as get what they need.
pub(crate) fn side_by_side(
    budget: &Budget,
    needs: &[u64],
    task: &(dyn Fn(usize, u64) -> Result<()> + Sync),
) -> Result<()> {
    let (usable, mut order) = (budget.usable(), Vec::from_iter(0..needs.len()));
    order.sort_by_key(|&i| std::cmp::Reverse(needs[i]));
    let at_once = |i: usize| (usable / needs[i].max(1)).clamp(1, budget.threads() as u64) as usize;
    for group in order.chunk_by(|&a, &b| at_once(a) == at_once(b)) {
        let at_once = at_once(group[0]).min(group.len());
        in_turn(group.len(), at_once, &|i| {
            task(group[i], usable / at_once as u64)
        })?;
    }
    Ok(())
}

/// Runs `task` for each number below `count`, in rising order, on up to `at_once` threads. After an
/// error no more are started.
pub(crate) fn in_turn(
    count: usize,
    at_once: usize,
    task: &(dyn Fn(usize) -> Result<()> + Sync),
) -> Result<()> {
    let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let worker = |_| loop {
        match next.fetch_add(1, Relaxed) {
            number if number >= count || failed.load(Relaxed) => return Ok(()),
            number => task(number).inspect_err(|_| failed.store(true, Relaxed))?,
        }
    };
    let workers = at_once.min(count).min(rayon::current_num_threads());
    if workers <= 1 {
        return worker(0);
    }
    let results: Vec<Result<()>> = (0..workers)
        .into_par_iter()
        .with_max_len(1)
        .map(worker)
        .collect();
    let mut errors: Vec<_> = results.into_iter().filter_map(Result::err).collect();
    // Threads that meet one full disk all say the same.
    errors.dedup_by_key(|error| error.to_string());
    Error::gather(errors)
}
