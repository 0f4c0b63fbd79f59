//! The memory that work on a whole matrix takes.

use super::Matrix;
use crate::units::Bytes;
use crate::{Error, Result};

/// The program, its buffers and a decompressor.
const FIXED: u64 = 24 << 20;
/// A sample's name, its node in a tree, and its cells in the few rows that are held as text.
const PER_SAMPLE: u64 = 1 << 10;

impl Matrix {
    /// The bytes that the distances of this many samples take.
    pub fn memory(samples: usize) -> u64 {
        let samples = samples as u64;
        samples
            .saturating_mul(samples.saturating_sub(1))
            .saturating_mul(size_of::<f64>() as u64 / 2)
    }

    /// Checks that a program with `budget` bytes can do work on this many samples that takes
    /// `needed` bytes, such as [`TreeMethod::memory`](crate::analysis::TreeMethod::memory).
    ///
    /// # Errors
    /// If it cannot. The message names the budget that would do.
    pub fn check_memory(samples: usize, needed: u64, budget: u64) -> Result<()> {
        let beside = PER_SAMPLE
            .saturating_mul(samples as u64)
            .saturating_add(FIXED);
        let enough = needed.saturating_add(beside);
        if enough <= budget {
            return Ok(());
        }
        let budget = Bytes(budget).as_budget();
        let enough = Bytes(enough);
        Err(Error::data(format!(
            "{budget} cannot hold the work on {samples} samples; it needs `--memory {enough}`"
        )))
    }
}
