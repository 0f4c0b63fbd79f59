//! Turns the rough path of the band into gapless pieces, with each gap placed to the letter.

use super::band::Leg;
use super::chain::{Ahead, GAP_COST, Piece, Texts};
use super::strands::{WINDOW, low_bits, set_bits};

/// How far before and after the end of a leg its gap may lie.
const BEFORE: usize = 24;
const AFTER: usize = 16;

/// A piece between two gaps that is longer than this is never put down to chance.
const LONGEST_DETOUR: usize = 48;

/// Overwrites `pieces` with those of `path` but the last, and moves `ahead` to the start of that one.
#[inline(always)]
pub(super) fn place_gaps(texts: Texts, path: &[Leg], ahead: &mut Ahead, pieces: &mut Vec<Piece>) {
    pieces.clear();
    let origin = ahead.query.start;
    for legs in path.windows(2) {
        let change = legs[1].diagonal - legs[0].diagonal;
        let skipped = [(-change).max(0) as usize, change.max(0) as usize];
        let guess = (origin + legs[0].end).saturating_sub(ahead.query.start);
        let mut around = ahead.clone();
        around.skip(guess.saturating_sub(BEFORE + skipped[0]).min(ahead.len()));
        let offset = around.query.start - ahead.query.start;
        let span = (guess + AFTER - offset).min(around.len());
        let len = offset + best_gap(texts, &around, span, skipped).0;
        pieces.push(ahead.take_piece(len, skipped));
        while straighten(texts, ahead, pieces) {}
    }
}

/// Replaces the last piece and its two gaps by one gap or none, if that scores no less. Returns
/// whether that gap may in turn be part of a detour.
///
/// The band crosses a long indel in several hops, by way of diagonals that only match by chance.
#[inline(always)]
fn straighten(texts: Texts, ahead: &mut Ahead, pieces: &mut Vec<Piece>) -> bool {
    let [.., first, detour] = pieces[..] else {
        return false;
    };
    if detour.len > LONGEST_DETOUR {
        return false;
    }
    let (back, on) = (first.len.min(WINDOW), ahead.len().min(AFTER));
    let kept = first.len - back;
    let mut around = Ahead {
        query: first.query + kept..ahead.query.start + on,
        target: first.target + kept..ahead.target.start + on,
    };
    let score = |query: usize, target: usize, len: usize| {
        len as i64 - 2 * i64::from(texts.block(query, target, len).differences)
    };
    let old = score(around.query.start, around.target.start, back)
        + score(detour.query, detour.target, detour.len)
        + score(ahead.query.start, ahead.target.start, on);
    let span = around.len();
    let skipped = [around.query.len() - span, around.target.len() - span];
    let (place, differences) = best_gap(texts, &around, span, skipped);
    // Two gaps that cancel are rarer than a few substitutions in a row, so they count as three.
    let gaps_saved = if skipped == [0, 0] { 3 } else { 1 };
    if span as i64 - 2 * differences + gaps_saved * GAP_COST < old {
        return false;
    }
    if skipped == [0, 0] {
        (ahead.query.start, ahead.target.start) = (first.query, first.target);
        pieces.truncate(pieces.len() - 2);
        return false;
    }
    around.take_piece(place, skipped);
    (ahead.query.start, ahead.target.start) = (around.query.start, around.target.start);
    pieces.truncate(pieces.len() - 2);
    pieces.push(Piece {
        len: kept + place,
        ..first
    });
    true
}

/// The best place among the next `span` sites for a gap that skips so many letters of each text, and
/// the differences that those sites then have.
#[inline(always)]
pub(super) fn best_gap(
    texts: Texts,
    ahead: &Ahead,
    span: usize,
    skipped: [usize; 2],
) -> (usize, i64) {
    // A gap at the start leaves `all_after` differences. Each later place adds `extra` to them.
    let (mut all_after, mut extra, mut best) = (0, 0, (i64::MAX, 0));
    for done in (0..span).step_by(WINDOW) {
        let (query, target) = (ahead.query.start + done, ahead.target.start + done);
        let kept = low_bits(WINDOW.min(span - done));
        let before = texts.differing(query, target).0 & kept;
        let after = texts.differing(query + skipped[0], target + skipped[1]).0 & kept;
        let added = |sites: u64| {
            i64::from((before & sites).count_ones()) - i64::from((after & sites).count_ones())
        };
        // Moving the gap to the right first costs more at a site that only matches after it.
        let mut places = before & !after;
        while places != 0 {
            let cost = extra + added(!places & (places - 1));
            if cost < best.0 {
                best = (cost, done + places.trailing_zeros() as usize);
            }
            places &= places - 1;
        }
        extra += added(!0);
        all_after += i64::from(after.count_ones());
    }
    let (extra, place) = best.min((extra, span));
    (place, all_after + extra)
}

/// Piece `index` without the letters beside its gaps that differ at one site in four or more.
///
/// Between close genomes, these are what is left of an indel that the band crossed badly.
#[inline(always)]
pub(super) fn trimmed(texts: Texts, pieces: &[Piece], index: usize) -> Piece {
    let Piece {
        mut query,
        mut target,
        mut len,
    } = pieces[index];
    if index > 0 {
        let cut = unlike_start(texts.differing(query, target).0, len);
        (query, target, len) = (query + cut, target + cut, len - cut);
    }
    if index + 1 < pieces.len() {
        let unlike = texts
            .differing(query + len - WINDOW, target + len - WINDOW)
            .0;
        len -= unlike_start(unlike.reverse_bits(), len);
    }
    Piece { query, target, len }
}

/// How many of the first `len` sites to cut, given a bit for each that differs. One alone stays.
#[inline(always)]
fn unlike_start(unlike: u64, len: usize) -> usize {
    const PENALTY: isize = 4;
    let (mut best, mut cut) = (PENALTY, 0);
    for (count, site) in (1..)
        .zip(set_bits(unlike))
        .take_while(|&(_, site)| site < len)
    {
        let gain = PENALTY * count - (site as isize + 1);
        if gain >= best {
            (best, cut) = (gain, site + 1);
        }
    }
    cut
}

impl Ahead {
    /// Moves past `len` sites, and then past a gap that skips so many letters of each text.
    #[inline(always)]
    pub(super) fn take_piece(&mut self, len: usize, skipped: [usize; 2]) -> Piece {
        let (query, target) = (self.query.start, self.target.start);
        self.query.start = self.query.end.min(query + len + skipped[0]);
        self.target.start = self.target.end.min(target + len + skipped[1]);
        Piece { query, target, len }
    }
}
