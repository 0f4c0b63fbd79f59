//! A sample's scaffolds: its records, cut at long runs of unknown letters, in an order and on strands
//! that follow from their content alone.

use std::cmp::Ordering;
use std::ops::Range;

use super::holes::{Holes, LONGEST_HOLE, hole_words};
use super::strands::{START, Strands, StrandsWriter, WINDOW, Window, low_bits};
use crate::text::{Text, TextRecord};

/// A fragment of this length has seeds enough to align by itself.
const SELF_SUFFICIENT: u64 = 256;

/// Which short runs of unknown letters become holes. The others end a scaffold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Joining {
    /// Single letters, and runs beside a fragment that could not align alone. So a sample that was stored
    /// without its records mostly has the genome that its input gives.
    WhereNeeded,
    /// For a core, which distrusts the ends of scaffolds.
    All,
}

/// Where one scaffold of a genome lies in the records of its sample.
#[derive(Clone, Debug)]
pub(super) struct Scaffold {
    /// The number of its record, and the letters of that before it.
    pub(super) record: usize,
    pub(super) place: u64,
    /// Whether the genome has the record's other strand.
    pub(super) is_reversed: bool,
    /// Its positions among the joined records, on the strand that the genome has.
    pub(super) sites: Range<usize>,
}

impl Scaffold {
    pub(super) fn len(&self) -> usize {
        self.sites.len()
    }
}

/// The scaffolds of `text`, with all holes joined, in the order in which its genome has them.
pub(super) fn scaffolds(text: &Text) -> Vec<Scaffold> {
    Joined::new(text, Joining::All).scaffolds
}

/// A text with its holes put back.
pub(super) struct Joined {
    windows: Vec<Window>,
    positions: usize,
    holes: Vec<u64>,
    pub(super) scaffolds: Vec<Scaffold>,
}

impl Joined {
    pub(super) fn new(text: &Text, joining: Joining) -> Self {
        let mut writer = StrandsWriter::with_capacity(text.letters() as usize);
        let (mut scaffolds, mut holes) = (Vec::<Scaffold>::new(), Vec::new());
        let mut last_len = 0;
        let mut add = |record: usize, place: u64, letters: Range<u64>| {
            let (start, len) = (writer.position(), letters.end - letters.start);
            let is_needed = std::mem::replace(&mut last_len, len).min(len) < SELF_SUFFICIENT;
            let last = scaffolds.last().filter(|last| last.record == record);
            match last.map(|last| place - last.place - last.len() as u64) {
                Some(gap @ 1..=LONGEST_HOLE)
                    if gap == 1 || is_needed || joining == Joining::All =>
                {
                    writer.push([0; 2], gap as usize);
                    holes.push(start..writer.position());
                }
                _ => scaffolds.push(Scaffold {
                    record,
                    place,
                    is_reversed: false,
                    sites: start..start,
                }),
            }
            writer.push_text(text, letters);
            (scaffolds.iter_mut().next_back()).map(|last| last.sites.end = writer.position())
        };
        if let Some(mut records) = text.records() {
            let (mut record, mut number) = (TextRecord::default(), 0);
            while records.read(&mut record).is_some() {
                for (place, letters) in record.fragments.drain(..) {
                    add(number, place, letters);
                }
                number += 1;
            }
        } else {
            for (number, letters) in text.fragments().enumerate() {
                add(number, 0, letters);
            }
        }
        let mut joined = Self {
            positions: writer.position() - START,
            holes: on_both_strands(&holes, writer.position() - START),
            windows: writer.finish(),
            scaffolds: Vec::new(),
        };
        let text = joined.strands();
        for scaffold in &mut scaffolds {
            let other = text.mirror(scaffold.sites.clone());
            if order(text, &other, &scaffold.sites).is_lt() {
                (scaffold.sites, scaffold.is_reversed) = (other, true);
            }
        }
        scaffolds.sort_by(|a, b| order(text, &a.sites, &b.sites));
        joined.scaffolds = scaffolds;
        joined
    }

    pub(super) fn strands(&self) -> Strands<'_> {
        Strands {
            windows: &self.windows,
            letters: self.positions,
            holes: Holes(&self.holes),
        }
    }
}

/// The words of [`Holes`] for a forward strand of so many `positions` that has these `holes`.
pub(super) fn on_both_strands(holes: &[Range<usize>], positions: usize) -> Vec<u64> {
    let total = 2 * (START + positions);
    let mirrored = holes
        .iter()
        .map(|hole| total - hole.end..total - hole.start);
    hole_words(holes.iter().cloned().chain(mirrored), total + 2 * WINDOW)
}

/// Orders two stretches of `text`: the longer first, and else by their windows.
fn order(text: Strands, a: &Range<usize>, b: &Range<usize>) -> Ordering {
    let windows = |sites: &Range<usize>| {
        let end = sites.end;
        sites.clone().step_by(WINDOW).map(move |position| {
            let kept = low_bits(WINDOW.min(end - position));
            let holes = text.holes.window(position) & kept;
            let letters = text.window(position).map(|plane| plane & kept & !holes);
            (letters, holes)
        })
    };
    let by_length = b.len().cmp(&a.len());
    by_length.then_with(|| windows(a).cmp(windows(b)))
}
