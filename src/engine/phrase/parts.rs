//! The totals of a task over some of its units, and their checkpoints.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::engine::Checkpoints;
use crate::measure::block::Totals;
use crate::phrases::UNITS;
use crate::{Result, codec};

/// How stored parts name this numbering. It must change with any detail of which nodes are in which unit.
const NUMBERING: u32 = 3 << 8 | 1;

pub(super) struct Part {
    totals: Totals,
    /// For each unit, whether it is to be summed, and whether it has been.
    wanted: Range<u64>,
    covered: [bool; UNITS as usize],
    due: Instant,
}

impl Part {
    /// Adds to `totals` the stored parts that have only `wanted` units, and do not overlap.
    pub(super) fn load(
        totals: Totals,
        wanted: Range<u64>,
        checkpoints: &mut dyn Checkpoints,
    ) -> Result<Self> {
        let mut part = Self {
            totals,
            wanted,
            covered: [false; _],
            due: Instant::now(),
        };
        checkpoints.read(NUMBERING, &mut |ranges, bytes| {
            let units = || ranges.iter().cloned().flatten();
            let is_taken = units().all(|unit| part.lacks(unit))
                && codec::decode(bytes).is_some_and(|totals| part.totals.add(&totals));
            units()
                .take_while(|_| is_taken)
                .for_each(|unit| part.covered[unit as usize] = true);
            is_taken
        })?;
        Ok(part)
    }

    fn lacks(&self, unit: u64) -> bool {
        self.wanted.contains(&unit) && !self.covered[unit as usize]
    }

    pub(super) fn missing(&self) -> Vec<u64> {
        (0..UNITS).filter(|&unit| self.lacks(unit)).collect()
    }

    /// The totals, to which the sums of `unit` must now be added.
    pub(super) fn cover(&mut self, unit: u64) -> &mut Totals {
        self.covered[unit as usize] = true;
        &mut self.totals
    }

    pub(super) fn into_totals(self) -> Totals {
        self.totals
    }

    pub(super) fn save(&self, checkpoints: &mut dyn Checkpoints) -> Result<()> {
        let units: Vec<_> = (0..UNITS)
            .filter(|&unit| self.covered[unit as usize])
            .collect();
        let runs = units.chunk_by(|&a, &b| a + 1 == b);
        match &runs
            .map(|run| run[0]..run[0] + run.len() as u64)
            .collect::<Vec<_>>()[..]
        {
            [] => Ok(()),
            ranges => checkpoints.save(ranges, &codec::encode(&self.totals)),
        }
    }

    /// Checkpoints take at most a thirtieth of the time.
    pub(super) fn save_if_due(&mut self, checkpoints: &mut dyn Checkpoints) -> Result<()> {
        let started = Instant::now();
        if started >= self.due {
            self.save(checkpoints)?;
            self.due = Instant::now() + Duration::saturating_mul(started.elapsed(), 30);
        }
        Ok(())
    }
}
