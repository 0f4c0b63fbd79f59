//! Drawing some of a sample's reads, and cutting from them what is not of the sample or is read twice.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Emit;
use super::adapters::{has_adapter, sound_length};
use super::mates::{fragment_length, turn};
use crate::index::RecordSummary;
use crate::text::{Records, Text, TextRecord};
use crate::{Error, Result};

/// The first reads of a file, which stand for all.
const LOOK: u64 = 2000;

/// One file's reads, or those of two files side by side.
struct Lane<'a> {
    files: Vec<Records<'a>>,
    /// The reads that go together, and how many such groups there are.
    group: usize,
    groups: u64,
}

impl<'a> Lane<'a> {
    /// Overwrites `records` with the next group.
    fn read(&mut self, records: &mut [TextRecord<'a>; 2]) {
        let files = self.files.len();
        for (mate, record) in records[..self.group].iter_mut().enumerate() {
            self.files[mate % files].read(record);
        }
    }

    /// Passes the codes of its first so many groups to `visit`.
    fn look(mut self, text: &Text, groups: u64, mut visit: impl FnMut(&[Vec<u8>])) {
        let (mut records, mut codes) = (Default::default(), [Vec::new(), Vec::new()]);
        for _ in 0..groups.min(self.groups) {
            self.read(&mut records);
            (0..self.group).for_each(|mate| text.spell(&records[mate], &mut codes[mate]));
            visit(&codes[..self.group]);
        }
    }
}

fn overlap(reads: &[Vec<u8>]) -> bool {
    let mut turned = Vec::new();
    reads.get(1).inspect(|mate| turn(mate, &mut turned));
    fragment_length(&reads[0], &turned).is_some()
}

/// Files of equally many reads are mates. Among several such, it is the one whose reads overlap the most, or else the next.
fn lanes<'a>(text: &Text<'a>, summary: &RecordSummary) -> Option<Vec<Lane<'a>>> {
    let (mut files, mut lanes) = (text.records()?.by_file(), Vec::new());
    while !files.is_empty() {
        let (groups, first) = files.remove(0);
        let with = |other: &Records<'a>| Lane {
            files: vec![first.clone(), other.clone()],
            group: 2,
            groups,
        };
        let overlaps = |&other: &usize| {
            let mut count = 0;
            with(&files[other].1).look(text, LOOK, |reads| count += u32::from(overlap(reads)));
            // A few overlap by chance.
            count / 8
        };
        let equal: Vec<_> = (0..files.len())
            .rev()
            .filter(|&other| files[other].0 == groups)
            .collect();
        let mate = match equal[..] {
            _ if summary.are_interleaved && groups % 2 == 0 => None,
            [only] => Some(only),
            _ => equal.into_iter().max_by_key(overlaps),
        };
        let group = 1 + u64::from(summary.are_interleaved && groups % 2 == 0);
        lanes.push(match mate {
            Some(mate) => with(&files.remove(mate).1),
            None => Lane {
                files: vec![first],
                group: group as usize,
                groups: groups / group,
            },
        });
    }
    Some(lanes)
}

/// What the first reads of a sample show.
#[derive(Default)]
pub(crate) struct Faults {
    /// The share of the reads that hold an adapter.
    pub(crate) adapters: f64,
    /// The share of the reads that overlap their mates.
    pub(crate) overlaps: f64,
}

impl Faults {
    /// A few reads with a fault count as none, since chance gives those.
    pub(crate) fn of(text: &Text, summary: &RecordSummary) -> Self {
        let (mut all, mut adapters, mut overlaps) = (0, 0, 0);
        let groups = LOOK.min(summary.count / 16 + 32);
        for lane in lanes(text, summary).into_iter().flatten().take(2) {
            lane.look(text, groups, |reads| {
                all += reads.len();
                adapters += reads
                    .iter()
                    .filter(|read| has_adapter(&read[..read.len().min(400)]))
                    .count();
                overlaps += 2 * usize::from(overlap(reads));
            });
        }
        let share = |count: usize| {
            if count < 4 {
                0.0
            } else {
                count as f64 / all as f64
            }
        };
        Self {
            adapters: share(adapters),
            overlaps: share(overlaps),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Cleaning {
    /// The most reads to take, and the seed that draws them.
    pub(crate) draw: Option<(u64, u64)>,
    pub(crate) trims: bool,
    /// Whether a read may be turned round, to be joined with its mate.
    pub(crate) both_strands: bool,
}

impl Cleaning {
    pub(crate) fn run(
        self,
        text: &Text,
        summary: Option<&RecordSummary>,
        emit: &mut Emit,
    ) -> Result<()> {
        let cause = "it was stored without its records, so its reads and their mates cannot be told; give its files as inputs again";
        let (lanes, summary) = (summary.and_then(|summary| Some((lanes(text, summary)?, summary))))
            .ok_or_else(|| Error::data(cause))?;
        let (mut left, (mut wanted, seed)) = (summary.count, self.draw.unwrap_or((u64::MAX, 0)));
        let (mut records, [mut first, mut second, mut turned]) =
            (Default::default(), [const { Vec::new() }; 3]);
        for mut lane in lanes {
            let group = lane.group as u64;
            for _ in 0..lane.groups {
                lane.read(&mut records);
                // Each group is taken with the chance that leaves exactly enough.
                let random = u128::from(xxh3_64_with_seed(&left.to_le_bytes(), seed));
                let is_taken =
                    (((random * u128::from(left / group)) >> 64) as u64) < wanted / group;
                left -= group;
                if !is_taken {
                    continue;
                }
                wanted -= group;
                text.spell(&records[0], &mut first);
                second.clear();
                if group == 2 {
                    text.spell(&records[1], &mut second);
                }
                if self.trims {
                    self.trim(&mut first, &mut second, &mut turned);
                }
                let reads = [&first, &second].into_iter();
                reads
                    .filter(|read| !read.is_empty())
                    .try_for_each(|read| emit(read))?;
            }
        }
        Ok(())
    }

    fn trim(self, first: &mut Vec<u8>, second: &mut Vec<u8>, turned: &mut Vec<u8>) {
        first.truncate(sound_length(first));
        second.truncate(sound_length(second));
        turn(second, turned);
        if let Some(len) = fragment_length(first, turned) {
            first.truncate(len);
            let rest = len - first.len();
            second.truncate(if self.both_strands { 0 } else { rest });
            first.extend(
                turned[turned.len() - rest..]
                    .iter()
                    .filter(|_| self.both_strands),
            );
        }
    }
}
