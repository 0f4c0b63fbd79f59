//! Finds the way across indels and fast-changing stretches, in a band of 32 diagonals.
//!
//! This is dynamic programming with two short cuts. It moves [`STEP`] letters at a time, and a path
//! may change diagonal only from the one that leads. A step is then a few vector operations with no
//! dependence between lanes. The caller places each gap to the letter afterwards.

use std::ops::Range;

use super::chain::{Ahead, Texts};
use super::strands::{Strands, WINDOW, Window, unpack};
use crate::simd::Simd;
use crate::simd::letters::{LANES, MISMATCH, STEP, Step};

/// The lane of the diagonal that the band is centred on.
const MIDDLE: usize = LANES / 2;

/// The search pauses when one diagonal has led for this many steps, with at most so many mismatches.
const SETTLED_STEPS: usize = 40 / STEP;
const SETTLED_MISMATCHES: i32 = 11;

/// The search pauses after this many steps in any case, which bounds its memory.
const MAX_STEPS: usize = 1024;

/// How a path is scored. A mismatch costs [`MISMATCH`].
pub(super) struct Scoring {
    /// What each step earns, where all four letters are equally common.
    reward: i32,
    /// The search ends when the score is this far below its peak.
    drop: i32,
    /// The cost of a change of diagonal, from 32 down to 31 up.
    jumps: [u8; 2 * LANES],
}

impl Scoring {
    /// For close genomes, where a stretch that differs much is a sign of a gap or of the end.
    pub(super) const CLOSE: Self = Self::new(32, 120, 18);

    /// For distant genomes, whose fastest genes differ at half of their sites and must still count.
    pub(super) const DISTANT: Self = Self::new(37, 280, 27);

    const fn new(reward: i32, drop: i32, gap: usize) -> Self {
        let mut jumps = [0; 2 * LANES];
        let mut size = 1;
        while size < LANES {
            jumps[LANES + size] = (gap + size) as u8;
            // A change downwards skips letters of the query, which also cost as mismatches.
            jumps[LANES - size] = (gap + size / 4) as u8;
            size += 1;
        }
        Self {
            reward,
            drop,
            jumps,
        }
    }
}

/// How much more than usual a step gains by chance, in text with the GC content of `window`.
#[inline(always)]
pub(super) fn chance_gain([high, low]: Window) -> i32 {
    ((high ^ low).count_ones() as i32 - WINDOW as i32 / 2).pow(2) / 56
}

/// A stretch of a path that keeps to one diagonal.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    /// The offset in the query at which it ends, to within a step.
    pub(super) end: usize,
    /// Its offset in the target, less that in the query.
    pub(super) diagonal: isize,
}

/// What the search knew after some step.
#[derive(Clone, Copy, Default)]
struct Row {
    /// The cost and the diagonal of the best path.
    cost: i32,
    diagonal: i32,
    /// The diagonal in the middle of the band.
    centre: i32,
    /// A bit for each lane whose path came from the best one of the row before.
    jumped: u32,
}

/// One side's letters as bytes, unpacked as the search needs them.
struct Letters<'a> {
    text: Strands<'a>,
    sites: Range<usize>,
    /// Stands for the letters outside `sites`, and matches nothing.
    filler: u8,
    /// [`MIDDLE`] fillers and then the letters, of which the first `ready` bytes are unpacked.
    bytes: &'a mut [u8],
    ready: usize,
    /// The [`chance_gain`] of the last letters that were unpacked.
    chance_gain: i32,
}

impl<'a> Letters<'a> {
    #[inline(always)]
    fn new(text: Strands<'a>, sites: Range<usize>, filler: u8, bytes: &'a mut [u8]) -> Self {
        bytes[..MIDDLE].fill(filler);
        Self {
            text,
            sites,
            filler,
            bytes,
            ready: MIDDLE,
            chance_gain: 0,
        }
    }

    /// The `N` bytes from `offset` on.
    #[inline(always)]
    fn at<const N: usize>(&mut self, offset: usize) -> &[u8; N] {
        // Reading far behind the last write spares the CPU a wait for it.
        while self.ready < offset + N + 2 * STEP {
            let position = self.sites.end.min(self.sites.start + self.ready - MIDDLE);
            let bytes = &mut self.bytes[self.ready..][..WINDOW];
            let window = self.text.window(position);
            bytes.copy_from_slice(&unpack(window));
            if self.sites.end - position < WINDOW {
                bytes[self.sites.end - position..].fill(self.filler);
            } else {
                self.chance_gain = chance_gain(window);
            }
            self.ready += WINDOW;
        }
        &self.bytes[offset..][..N].as_chunks().0[0]
    }
}

/// The scratch space of the search.
pub(super) struct Band {
    simd: Simd,
    bytes: [Vec<u8>; 2],
    rows: Vec<Row>,
    /// The path that the last search found, first leg first.
    pub(super) path: Vec<Leg>,
}

impl Band {
    pub(super) fn new(simd: Simd) -> Self {
        // In one step, the band moves along the target by at most its letters and half its width.
        let bytes = [STEP, STEP + MIDDLE].map(|pace| vec![0; MAX_STEPS * pace + 4 * WINDOW]);
        Self {
            simd,
            bytes,
            rows: vec![Row::default(); MAX_STEPS + 1],
            path: Vec::new(),
        }
    }

    /// Finds the best path into what is `ahead`, and leaves it in `self.path`.
    ///
    /// Returns whether the alignment goes on past the path. It does so only after `trouble` letters.
    #[inline(never)]
    pub(super) fn search(
        &mut self,
        texts: Texts,
        ahead: Ahead,
        scoring: &Scoring,
        trouble: usize,
    ) -> bool {
        let (steps, goes_on) = self.simd.run(
            #[inline(always)]
            || self.fill_rows(texts, ahead, scoring, trouble),
        );
        self.trace(steps);
        goes_on && steps * STEP > trouble
    }

    /// Returns the steps to the best score, and whether the search merely paused.
    #[inline(always)]
    fn fill_rows(
        &mut self,
        texts: Texts,
        ahead: Ahead,
        scoring: &Scoring,
        trouble: usize,
    ) -> (usize, bool) {
        let Ahead { query, target } = ahead;
        let all_steps = query.len().div_ceil(STEP);
        let [ours, theirs] = &mut self.bytes;
        let mut query = Letters::new(texts.query, query, 4, ours);
        let mut target = Letters::new(texts.target, target, 5, theirs);
        let (simd, rows) = (self.simd, &mut self.rows[..=MAX_STEPS]);
        // How far each diagonal is behind the one that leads.
        let mut costs = [u8::MAX; LANES];
        let (mut centre, mut lane) = (0, MIDDLE);
        let (mut cost, mut score, mut peak, mut peak_steps) = (0, 0, 0, 0);
        for steps in 1..all_steps.min(MAX_STEPS) + 1 {
            let done = (steps - 1) * STEP;
            let step = Step {
                query: query.at(done + MIDDLE),
                target: target.at(done.wrapping_add_signed(centre as isize)),
                jumps: &scoring.jumps[LANES - lane..].as_chunks().0[0],
            };
            let outcome = step.take(simd, &mut costs);
            lane = outcome.lane;
            cost += i32::from(outcome.cost);
            score += scoring.reward - query.chance_gain - i32::from(outcome.cost);
            let diagonal = centre + lane as i32 - MIDDLE as i32;
            rows[steps] = Row {
                cost,
                diagonal,
                centre,
                jumped: outcome.jumped,
            };
            peak_steps = if score > peak { steps } else { peak_steps };
            peak = peak.max(score);
            let before = rows[steps.saturating_sub(SETTLED_STEPS)];
            let settled = (diagonal == before.diagonal)
                & (cost - before.cost <= SETTLED_MISMATCHES * i32::from(MISMATCH))
                & (steps >= SETTLED_STEPS);
            if settled & (peak_steps == steps) & (done >= trouble) {
                return (steps, true);
            }
            if score < peak - scoring.drop {
                return (peak_steps, false);
            }
            // One chance leader does not move the band.
            let stays = diagonal == rows[steps - 1].diagonal;
            if stays & (lane.abs_diff(MIDDLE) > 2) & (done as i32 + diagonal >= 0) {
                let mut padded = [u8::MAX; 2 * LANES];
                padded[MIDDLE..][..LANES].copy_from_slice(&costs);
                costs.copy_from_slice(&padded[lane..][..LANES]);
                (centre, lane) = (diagonal, MIDDLE);
            }
        }
        (peak_steps, all_steps > MAX_STEPS)
    }

    /// Follows the path that led after `steps` steps back to the start.
    fn trace(&mut self, steps: usize) {
        self.path.clear();
        let mut diagonal = self.rows[steps].diagonal;
        let leg = |steps: usize, diagonal: i32| Leg {
            end: steps * STEP,
            diagonal: diagonal as isize,
        };
        self.path.push(leg(steps, diagonal));
        for (steps, rows) in self.rows[..=steps].windows(2).enumerate().rev() {
            let lane = diagonal - rows[1].centre + MIDDLE as i32;
            if (rows[1].jumped >> lane & 1 == 1) & (rows[0].diagonal != diagonal) {
                diagonal = rows[0].diagonal;
                self.path.push(leg(steps, diagonal));
            }
        }
        self.path.reverse();
    }
}
