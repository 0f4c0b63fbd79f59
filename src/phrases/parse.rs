//! Cutting the members' texts into phrases.

use std::sync::Mutex;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::dictionary::{Dictionary, Layout};
use super::triggers::{Triggers, Window};
use crate::index::Encoding;
use crate::runtime::lock;
use crate::text::{Lend, Text};
use crate::{Cancellation, Error, Result, Strand};

/// The phrases that a thread looks up at a time.
const BATCH: usize = 1 << 11;
/// What a distinct phrase takes besides its record, while they are looked up or sorted.
const LOOKUP_BYTES: u64 = 32;

/// The texts of a tree.
pub(crate) struct Source<'a> {
    pub(crate) texts: &'a Lend<'a>,
    pub(crate) members: usize,
    pub(crate) encoding: &'a Encoding,
    pub(crate) window: Window,
    pub(crate) cancellation: &'a Cancellation,
}

/// The phrases of each member in turn, on each strand.
pub(super) struct Parse {
    pub(super) phrases: Vec<u32>,
    /// Where each member's end.
    pub(super) ends: Vec<u32>,
}

impl Parse {
    /// The phrases of each member.
    pub(super) fn members(&self) -> impl Iterator<Item = &[u32]> {
        let starts = [0].iter().chain(&self.ends);
        starts
            .zip(&self.ends)
            .map(|(&start, &end)| &self.phrases[start as usize..end as usize])
    }
}

/// A dictionary that finds its phrases by their hashes.
struct Lookup {
    dictionary: Dictionary,
    numbers: FxHashMap<u64, u32>,
    /// The phrases that have been looked up.
    seen: u64,
}

impl Lookup {
    fn number(&mut self, mut hash: u64, record: &[u8]) -> u32 {
        loop {
            let next = self.dictionary.len();
            let number = *self.numbers.entry(hash).or_insert(next);
            if number == next {
                self.dictionary.push(record);
            }
            if self.dictionary.record(number) == record {
                return number;
            }
            hash = hash.wrapping_add(1);
        }
    }

    /// An error unless it fits `room`, along with `row_bytes` for each phrase of the parse.
    fn check(&self, strands: u64, row_bytes: u64, room: u64) -> Result<()> {
        let distinct = self.dictionary.bytes() + LOOKUP_BYTES * u64::from(self.dictionary.len());
        let (rows, distinct) = (strands * self.seen, strands * distinct);
        // Rows are numbered in 31 bits, and a dictionary is copied when it is sorted.
        let room = if rows < i32::MAX as u64 { room } else { 0 };
        check_room(
            (distinct + rows * row_bytes).max(2 * distinct + 4 * rows),
            room,
        )
    }
}

pub(super) fn check_room(bytes: u64, room: u64) -> Result<()> {
    match bytes <= room {
        true => Ok(()),
        false => Err(Error::out_of_memory("the phrases of the samples", bytes)),
    }
}

/// The sorted dictionary and the parse. An error if `room` cannot hold them with `row_bytes` for each phrase.
pub(super) fn parse(source: &Source, row_bytes: u64, room: u64) -> Result<(Dictionary, Parse)> {
    let layout = Layout::new(source.window, source.encoding.alphabet.is_dna());
    let lookup = Mutex::new(Lookup {
        dictionary: Dictionary::new(layout),
        numbers: FxHashMap::default(),
        seen: 0,
    });
    let look_up = |records: &[u8], phrases: &mut Vec<u32>| {
        source.cancellation.check()?;
        let hashes: Vec<_> = records.chunks(layout.size).map(xxh3_64).collect();
        let mut lookup = lock(&lookup);
        lookup.seen += hashes.len() as u64;
        let each = hashes.into_iter().zip(records.chunks(layout.size));
        phrases.extend(each.map(|(hash, record)| lookup.number(hash, record)));
        lookup.check(source.encoding.strands(), row_bytes, room)
    };
    let of_member = |member| {
        let (mut phrases, mut result) = (Vec::new(), Ok(()));
        (source.texts)(member, &mut |text| {
            result = cut(text, layout, &mut |records| look_up(records, &mut phrases));
        })?;
        phrases.shrink_to_fit();
        result.map(|()| phrases)
    };
    let members = (0..source.members).into_par_iter().map(of_member);
    let members: Vec<_> = members.collect::<Result<_>>()?;
    let mut lookup = lookup
        .into_inner()
        .unwrap_or_else(|poisoned| poisoned.into_inner());

    // Triggers are the same on either strand, so the other strand's phrases are the reverse complements of these.
    let (mut reverses, mut record) = (Vec::new(), Vec::new());
    for number in (0..lookup.dictionary.len()).filter(|_| source.encoding.strand == Strand::Both) {
        record.clear();
        layout.write_reverse(lookup.dictionary.phrase(number), &mut record);
        reverses.push(lookup.number(xxh3_64(&record), &record));
    }
    let Lookup {
        mut dictionary,
        numbers,
        seen,
    } = lookup;
    drop(numbers);
    let ranks = dictionary.sort();
    let mut parse = Parse {
        phrases: Vec::with_capacity((seen * source.encoding.strands()) as usize),
        ends: Vec::new(),
    };
    for phrases in members {
        let reversed = phrases
            .iter()
            .rev()
            .filter_map(|&phrase| reverses.get(phrase as usize));
        let both = phrases.iter().chain(reversed);
        parse
            .phrases
            .extend(both.map(|&phrase| ranks[phrase as usize]));
        parse.ends.push(parse.phrases.len() as u32);
    }
    Ok((dictionary, parse))
}

/// Gives `take` the records of the phrases of `text`, in batches.
fn cut(text: &Text, layout: Layout, take: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let (mut triggers, mut records, mut result) = (Triggers::default(), Vec::new(), Ok(()));
    let mut write = |positions, edges| {
        layout.write(text, positions, edges, &mut records);
        if records.len() >= BATCH * layout.size {
            result = std::mem::replace(&mut result, Ok(())).and_then(|()| take(&records));
            records.clear();
        }
    };
    for fragment in text.fragments() {
        let (mut start, mut is_first) = (fragment.start, true);
        triggers.each(
            (text, layout.bits == 2),
            fragment.clone(),
            layout.window,
            |trigger| {
                write(
                    start..trigger + u64::from(layout.window.len),
                    [is_first, false],
                );
                (start, is_first) = (trigger, false);
            },
        );
        write(start..fragment.end, [is_first, true]);
    }
    result.and_then(|()| take(&records))
}
