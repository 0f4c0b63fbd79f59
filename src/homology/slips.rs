//! Keeps an alignment on the right unit of a tandem array.
//!
//! Where one sample has lost a unit, the diagonal goes on, since each unit is like the next. But their
//! small differences then pile up as false SNPs. So where a close pair suddenly differs, the diagonals
//! around it are tried. One on which those differences vanish shows that the alignment has *slipped*.

use super::chain::{Ahead, Block, SiteCounts, Texts, is_gap};
use super::gaps::best_gap;
use super::strands::{WINDOW, set_bits};

/// A pair with more than one difference in so many sites is as unlike as the units of an array are.
const CLOSE_SPACING: u64 = 100;
/// The differences beyond the pair's own rate that call for a look, with a hundredth of all that it expects.
const EXCESS: f64 = 10.0;
/// The longest slip, and the sites on which two diagonals are compared.
const LONGEST: usize = 4096;
const TRIAL: usize = 1024;
/// The letters around a difference that another diagonal must match, to be tried.
const KEY: usize = 24;

/// Cuts the blocks from `first` on where they first slip, and gives what is ahead on the right diagonal.
///
/// They must lie within `ends`. `known` holds the counts of the pair's earlier blocks.
pub(super) fn cut_at_slip(
    texts: Texts,
    blocks: &mut Vec<Block>,
    first: usize,
    ends: &Ahead,
    mut known: SiteCounts,
) -> Option<Ahead> {
    let (mut start, mut excess, mut looks) = (first, 0.0, 0);
    for index in first..blocks.len() {
        if known.sites >= TRIAL as u64 && CLOSE_SPACING * known.differences > known.sites {
            return None;
        }
        let block = blocks[index];
        if block.differences > 0 || excess > 0.0 {
            let normal = 0.002 + 3.0 * (known.differences + 1) as f64 / known.sites.max(1) as f64;
            excess += f64::from(block.differences) - normal * f64::from(block.len);
        }
        if excess <= 0.0 {
            known += blocks[start..=index].iter().map(Block::counts).sum();
            (start, excess, looks) = (index + 1, 0.0, 0);
            continue;
        }
        let expected = known.differences as f64 / known.sites as f64 * texts.query.letters as f64;
        if excess > (EXCESS + expected / 100.0) * 8f64.powi(looks) {
            let from = if looks == 0 { start } else { index };
            if let Some((place, diagonal)) = better_diagonal(texts, &blocks[from..], ends) {
                return Some(cut(texts, blocks, first..start + 1, place, diagonal, ends));
            }
            looks += 1;
        }
    }
    None
}

/// A difference early in the `dense` blocks, and a diagonal on which they match much better.
fn better_diagonal(texts: Texts, dense: &[Block], ends: &Ahead) -> Option<(usize, isize)> {
    // The first few may be true SNPs before the array.
    let each = dense.iter().flat_map(|block| texts.differences(*block));
    let (query, target) = each.take(4).last()?;
    let (mut differences, mut end) = (0, query);
    let later = dense.iter().enumerate();
    for (index, block) in later.filter(|(_, block)| block.in_query().end > query) {
        if end >= query + TRIAL {
            break;
        }
        let within = texts.differences(*block).filter(|site| site.0 >= query);
        differences += within.count() + usize::from(index > 0 && is_gap(&dense[index - 1], block));
        end = block.in_query().end;
    }
    let (len, most) = (end - query, differences.checked_sub(5)? / 4);
    let reach = target.saturating_sub(LONGEST).max(ends.target.start)
        ..(target + LONGEST).min(ends.target.end.saturating_sub(len));
    let key = texts.query.window(query - KEY / 2);
    let mut best = None;
    for from in reach.clone().step_by(WINDOW) {
        let [near, far] = [0, WINDOW].map(|skip| texts.target.window(from - KEY / 2 + skip));
        let unlike = |letter: usize| {
            let plane = |i: usize| {
                let letters = (u128::from(far[i]) << WINDOW | u128::from(near[i])) >> letter;
                letters as u64 ^ (key[i] >> letter & 1).wrapping_neg()
            };
            plane(0) | plane(1)
        };
        let alike = |letters: std::ops::Range<usize>| !letters.fold(0, |bits, i| bits | unlike(i));
        if alike(KEY / 2 - 3..KEY / 2 + 3) == 0 {
            continue;
        }
        for other in set_bits(alike(0..KEY)).map(|site| from + site) {
            let mut sum = 0;
            let is_alike = reach.contains(&other)
                && (0..len).step_by(WINDOW).all(|done| {
                    let part = texts.block(query + done, other + done, WINDOW.min(len - done));
                    sum += usize::from(part.differences);
                    sum <= most
                });
            let found = (sum, other.abs_diff(target), other);
            if is_alike && best.is_none_or(|best| found < best) {
                best = Some(found);
            }
        }
    }
    best.map(|(.., other)| (query, other as isize - query as isize))
}

/// Ends the blocks at the best place before `place` to move to `diagonal`. The last of `own` is the first that is dense.
fn cut(
    texts: Texts,
    blocks: &mut Vec<Block>,
    own: std::ops::Range<usize>,
    place: usize,
    diagonal: isize,
    ends: &Ahead,
) -> Ahead {
    let mut index = own.end - 1;
    if index > own.start && !is_gap(&blocks[index - 1], &blocks[index]) {
        index -= 1;
    }
    let Block { query, target, .. } = blocks[index];
    let shift = diagonal - (target as isize - query as isize);
    let skipped = [(-shift).max(0) as usize, shift.max(0) as usize];
    let mut ahead = Ahead {
        query: query..ends.query.end,
        target: target..ends.target.end,
    };
    let span = (place - query).saturating_sub(skipped[0]).min(ahead.len());
    let len = best_gap(texts, &ahead, span, skipped).0;
    blocks.truncate(index);
    blocks.extend(texts.blocks(ahead.take_piece(len, skipped)));
    ahead
}
