//! Leaves out what only looks like a SNP, or like descent.
//!
//! An alignment takes the fewest gaps that it can, so two indels close together come out as one indel
//! or none, with differences between them. Those are few beside the differences of a distant pair, but
//! between near twins they can be most of the count.

use std::ops::Range;

use super::chain::{Ahead, Block, Piece, Texts, is_gap, total};
use super::claim::Alignment;
use super::gaps::best_gap;
use super::pair::Pair;
use super::strands::{Strands, WINDOW, low_bits};

/// Differences and gaps that are at most so far apart are one *knot*.
const KNOT_SPACING: usize = 12;
/// A longer knot is a stretch of real divergence.
const LONGEST_KNOT: usize = 48;
/// The longest pair of indels that cancel each other.
const LONGEST_SHIFT: usize = 8;
/// Sequence that repeats itself within so many letters is of low complexity.
const LONGEST_PERIOD: usize = 6;
/// A gap is moved by at most so many sites.
const LONGEST_SLIDE: usize = 4096;

/// Differences and gaps that lie close together.
#[derive(Clone, Copy)]
struct Knot {
    /// Where it starts and ends, in the query and in the target.
    start: (usize, usize),
    end: (usize, usize),
    differences: usize,
    gaps: usize,
}

impl Alignment {
    /// Drops the runs that are mostly short tandem repeats, as strangers have them too.
    pub(super) fn drop_low_complexity(&mut self, query: Strands) {
        for run in &self.runs {
            let blocks = &mut self.blocks[run.clone()];
            let sites = blocks[0].query..blocks[blocks.len() - 1].in_query().end;
            let len = |start: usize| WINDOW.min(sites.end - start);
            let windows = sites.clone().step_by(WINDOW);
            let mut complex = windows.filter(|&start| is_complex(query, start, len(start)));
            let wanted = (sites.len() / 2).min(WINDOW + 1);
            let short = |lacking: usize, start| lacking.checked_sub(len(start));
            if complex.try_fold(wanted, short).is_some() {
                blocks.iter_mut().for_each(Block::empty);
            }
        }
    }

    /// Moves each gap to where it leaves the fewest differences, and cuts out the knots that indels explain.
    pub(super) fn drop_indels(&mut self, pair: Pair) {
        let (texts, counts) = (pair.texts, total(&self.blocks));
        let breaks = |run: &Range<usize>| {
            let pairs = self.blocks[run.clone()].windows(2);
            pairs.filter(|b| is_gap(&b[0], &b[1])).count()
        };
        let [sites, differences] = [counts.sites, counts.differences].map(|count| count as f64);
        if differences == 0.0 || differences > 0.05 * sites {
            return;
        }
        // Two gaps within ten sites leave about three differences. This is the share of those among all.
        let gaps = self.runs.iter().map(breaks).sum::<usize>() as f64;
        let of_indels = 30.0 * gaps * gaps / sites / differences;
        let is_gappy = of_indels >= 0.1;
        // Otherwise chance puts more true differences in knots than indels do.
        if of_indels < 0.02 && differences > 0.001 * sites {
            return;
        }
        self.slide_gaps(pair);
        self.rewrite(|run, kept| {
            let mut cuts = Vec::new();
            each_knot(texts, run, |knot| {
                if knot.is_of_indels(texts, is_gappy) {
                    cuts.push(knot.start.0..knot.end.0);
                }
            });
            let mut cuts = cuts.iter().peekable();
            for &block in run {
                let Range { mut start, end } = block.in_query();
                while start < end {
                    while cuts.next_if(|cut| cut.end <= start).is_some() {}
                    let cut = cuts.peek().map_or(end..end, |&cut| cut.clone());
                    if start < cut.start {
                        let part = start - block.query..cut.start.min(end) - block.query;
                        kept.push(texts.part(block, part));
                    }
                    start = cut.end;
                }
            }
        });
    }

    /// In a short tandem array, a diagonal holds until the array ends, and only then does the gap show.
    fn slide_gaps(&mut self, pair: Pair) {
        let texts = pair.texts;
        self.join_runs(texts, |last, next| {
            let skipped = [
                next.query - last.in_query().end,
                next.target - last.in_target().end,
            ];
            skipped[0].min(skipped[1]) <= KNOT_SPACING
                && skipped[0].max(skipped[1]) <= LONGEST_SLIDE
                && pair.query.scaffold_at(last.query).contains(&next.query)
                && pair.target.scaffold_at(last.target).contains(&next.target)
        });
        self.rewrite(|run, kept| {
            let (first, mut rest) = (kept.len(), run);
            while !rest.is_empty() {
                let is_straight = |pair: &[Block]| !is_gap(&pair[0], &pair[1]);
                let straight =
                    |blocks: &[Block]| blocks.windows(2).take_while(|b| is_straight(b)).count();
                let (after, later) = rest.split_at(1 + straight(rest));
                let before = &kept[first..];
                let reach = before
                    .windows(2)
                    .rev()
                    .take_while(|b| is_straight(b))
                    .count();
                let before = &before[before.len().saturating_sub(reach + 1)..];
                match slid(texts, before, after) {
                    Some((dropped, pieces)) => {
                        kept.truncate(kept.len() - dropped[0]);
                        kept.extend(pieces.into_iter().flat_map(|piece| texts.blocks(piece)));
                        kept.extend(&after[dropped[1]..]);
                    }
                    None => kept.extend(after),
                }
                rest = later;
            }
        });
    }
}

/// A better place for the gap between two gapless stretches, if there is one: how many blocks of each go,
/// and the pieces that take their place.
fn slid(texts: Texts, before: &[Block], after: &[Block]) -> Option<([usize; 2], [Piece; 2])> {
    const TRIAL: usize = 32;
    let (last, next) = (before.last()?, after[0]);
    let ends = (last.in_query().end, last.in_target().end);
    let skipped = (next.query - ends.0).abs_diff(next.target - ends.1);
    // Only in an array do the letters on one side of a gap match on the diagonal of the other side.
    let holds = |query, target| texts.block(query, target, TRIAL).differences <= 6;
    if skipped == 0 || !(holds(ends.0, ends.1) || holds(next.query - TRIAL, next.target - TRIAL)) {
        return None;
    }
    let count = |blocks: &mut dyn Iterator<Item = &Block>| {
        let starts = blocks.scan(0, |sites, block| {
            Some(std::mem::replace(sites, *sites + usize::from(block.len)))
        });
        starts.take_while(|&sites| sites < LONGEST_SLIDE).count()
    };
    let dropped = [count(&mut before.iter().rev()), count(&mut after.iter())];
    let (before, after) = (&before[before.len() - dropped[0]..], &after[..dropped[1]]);
    let old = total(before).differences + total(after).differences;
    let (first, last) = (before.first()?, after.last().filter(|_| old > 0)?);
    let mut around = Ahead {
        query: first.query..last.in_query().end,
        target: first.target..last.in_target().end,
    };
    let span = around.len();
    let skipped = [around.query.len() - span, around.target.len() - span];
    let (place, differences) = best_gap(texts, &around, span, skipped);
    let left = around.take_piece(place, skipped);
    ((differences as u64) < old).then(|| (dropped, [left, around.take_piece(span - place, [0; 2])]))
}

/// Whether most of the `len` letters at `start` differ from those a few places on.
fn is_complex(text: Strands, start: usize, len: usize) -> bool {
    let [high, low] = text.window(start);
    (1..=LONGEST_PERIOD.min(len / 2)).all(|period| {
        let unlike = (high ^ high >> period | low ^ low >> period) & low_bits(len - period);
        4 * unlike.count_ones() as usize > len - period
    })
}

fn each_knot(texts: Texts, run: &[Block], mut take: impl FnMut(Knot)) {
    let mut open: Option<Knot> = None;
    let mut add = |event: Knot| match &mut open {
        Some(knot) if event.start.0 <= knot.end.0 + KNOT_SPACING => {
            knot.end = event.end;
            knot.differences += event.differences;
            knot.gaps += event.gaps;
        }
        _ => open.replace(event).into_iter().for_each(&mut take),
    };
    for (index, block) in run.iter().enumerate() {
        if let Some(last) = run[..index].last().filter(|last| is_gap(last, block)) {
            add(Knot {
                start: (last.in_query().end, last.in_target().end),
                end: (block.query, block.target),
                differences: 0,
                gaps: 1,
            });
        }
        for start in texts.differences(*block) {
            add(Knot {
                start,
                end: (start.0 + 1, start.1 + 1),
                differences: 1,
                gaps: 0,
            });
        }
    }
    open.into_iter().for_each(take);
}

impl Knot {
    /// Whether indels alone are the likelier cause. If the pair `is_gappy`, they are the likelier events.
    fn is_of_indels(self, texts: Texts, is_gappy: bool) -> bool {
        let lens = [self.end.0 - self.start.0, self.end.1 - self.start.1];
        let shorter = lens[0].min(lens[1]);
        if self.differences == 0 || shorter > LONGEST_KNOT {
            return false;
        }
        // Whether `len` sites match, from so many letters into the knot in either sample.
        let is_same = |skipped: [usize; 2], len: usize| {
            let (query, target) = (self.start.0 + skipped[0], self.start.1 + skipped[1]);
            texts.differing(query, target).0 & low_bits(len) == 0
        };
        let is_shifted = |shift: usize| {
            is_same([shift, 0], shorter - shift) || is_same([0, shift], shorter - shift)
        };
        match (self.gaps, self.differences) {
            (0, 1) => false,
            (0, 2) => (is_gappy || shorter > 4) && is_shifted(1),
            (0, _) if is_gappy && is_shifted(1) => true,
            // Two indels are the better reading if they leave more letters matched than chance would.
            (0, count) => {
                let matched = if count > 3 { 3 } else { 4 };
                (1..=LONGEST_SHIFT.min(shorter.saturating_sub(matched))).any(is_shifted)
            }
            (1, 1) if !is_gappy => {
                // The gap may lie anywhere among the letters that match on both of its diagonals.
                let skipped = lens.map(|len| len - shorter);
                let unlike = |skipped: [usize; 2]| {
                    let (query, target) = (self.start.0 + skipped[0], self.start.1 + skipped[1]);
                    texts.differing(query, target).0 & low_bits(shorter)
                };
                let from = unlike([0; 2]).trailing_zeros() as usize;
                let to = WINDOW - unlike(skipped).leading_zeros() as usize;
                let between = |shift: usize| skipped.map(|skipped| from + skipped.min(shift));
                from < to
                    && (1..skipped[0].max(skipped[1]))
                        .any(|shift| is_same(between(shift), to - from))
            }
            _ => true,
        }
    }
}
