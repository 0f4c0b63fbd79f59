//! The journals of a work directory, seen from one job: which of its values they hold, and where.
//!
//! Samples and columns are matched by digest, so values serve any job that needs them, whatever the
//! order of its samples.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::journal::{Head, Journal, JournalFile};
use super::work_dir::{Folder, WorkDir};
use crate::batch::block::{Block, Scope, Shape};
use crate::batch::missing::Missing;
use crate::batch::shard::Shard;
use crate::codec::{self, Digest};
use crate::measure::Terms;
use crate::{Error, Result};

/// A sample or a column that is not in this job.
const FOREIGN: u32 = u32::MAX;

/// The values of a block, for some columns.
pub(in crate::batch) struct BlockValues {
    /// The pairs that have values, as member numbers, if not all do.
    pub(in crate::batch) kept: Option<Vec<(u32, u32)>>,
    /// For each column, a value for each pair.
    pub(in crate::batch) columns: Vec<Vec<f64>>,
}

impl BlockValues {
    pub(in crate::batch) fn save(
        mut self,
        journal: &Journal,
        block: &Block,
        samples: impl Fn(u32) -> Digest,
        columns: Vec<Digest>,
    ) -> Result<()> {
        // A kept pair is stored in both orders, sorted, so that a sample finds its partners at once.
        let mut pairs = Vec::new();
        if let Some(kept) = &self.kept {
            let key = |a: u32, b: u32| u64::from(a) << 32 | u64::from(b);
            let both = |(i, &(a, b)): (usize, &(u32, u32))| [(key(a, b), i), (key(b, a), i)];
            let mut order: Vec<_> = kept.iter().enumerate().flat_map(both).collect();
            order.sort_unstable();
            self.columns
                .iter_mut()
                .for_each(|values| *values = order.iter().map(|&(_, i)| values[i]).collect());
            pairs = order.into_iter().map(|(key, _)| key).collect();
        }
        let head = Head::Values {
            columns,
            members: block
                .members
                .iter()
                .map(|&sample| samples(sample))
                .collect(),
            others: block.shape.others as u32,
            triangle: block.shape.triangle,
            sparse: self.kept.is_some().then_some(pairs.len() as u64),
        };
        let values = self
            .columns
            .iter()
            .map(|values| bytemuck::must_cast_slice(values));
        journal.append(
            &head,
            &std::iter::once(bytemuck::must_cast_slice(&pairs))
                .chain(values)
                .collect::<Vec<_>>(),
        )
    }
}

/// Bytes of one of the files.
type Place = (usize, Range<usize>);

struct Record {
    columns: Box<[u32]>,
    members: Box<[u32]>,
    shape: Shape,
    sparse: Option<usize>,
    body: Place,
}

impl Record {
    /// The members that the one at `member` is paired with.
    fn partners(&self, member: usize) -> [Range<usize>; 2] {
        let Shape {
            others, triangle, ..
        } = self.shape;
        match member.checked_sub(others) {
            None => [0..0, others..self.members.len()],
            Some(row) => [
                0..self.shape.width(row),
                if triangle {
                    member + 1..self.members.len()
                } else {
                    0..0
                },
            ],
        }
    }
}

pub(in crate::batch) struct Store {
    files: Vec<JournalFile>,
    records: Vec<Record>,
    /// For each sample, the records that it is in, and its member number there.
    by_sample: Vec<Vec<(u32, u32)>>,
    terms: FxHashMap<(Digest, Digest), Place>,
    pub(in crate::batch) finished: Vec<(Digest, Shard)>,
}

impl Store {
    /// Reads the journals for the `samples` and `columns` with these digests.
    pub(in crate::batch) fn read(
        work: &WorkDir,
        samples: &[Digest],
        columns: &[Digest],
    ) -> Result<Self> {
        let numbered = |digests: &[Digest]| {
            digests
                .iter()
                .copied()
                .zip(0..)
                .collect::<FxHashMap<_, u32>>()
        };
        let known = [numbered(samples), numbered(columns)];
        let by_sample = vec![Vec::new(); samples.len()];
        let mut store = Self {
            files: Vec::new(),
            records: Vec::new(),
            by_sample,
            terms: FxHashMap::default(),
            finished: Vec::new(),
        };
        for path in work.list(Folder::Journal)? {
            let file = store.files.len();
            let read =
                JournalFile::read(&path, |(head, body)| store.add(head, (file, body), &known))?;
            store.files.extend(read);
        }
        Ok(store)
    }

    fn add(
        &mut self,
        head: Head,
        body: Place,
        [samples, job_columns]: &[FxHashMap<Digest, u32>; 2],
    ) {
        let numbers = |digests: &[Digest], known: &FxHashMap<_, _>| -> Box<[u32]> {
            digests
                .iter()
                .map(|digest| known.get(digest).copied().unwrap_or(FOREIGN))
                .collect()
        };
        match head {
            Head::Values {
                columns,
                members,
                others,
                triangle,
                sparse,
            } if columns.iter().any(|c| job_columns.contains_key(c)) => {
                let members = numbers(&members, samples);
                for (member, &sample) in (0..)
                    .zip(&members)
                    .filter(|&(_, &sample)| sample != FOREIGN)
                {
                    self.by_sample[sample as usize].push((self.records.len() as u32, member));
                }
                let shape = Shape {
                    others: others as usize,
                    rows: members.len() - others as usize,
                    triangle,
                };
                let (columns, sparse) = (
                    numbers(&columns, job_columns),
                    sparse.map(|pairs| pairs as usize),
                );
                self.records.push(Record {
                    columns,
                    members,
                    shape,
                    sparse,
                    body,
                });
            }
            Head::Terms { plan, sample } if samples.contains_key(&sample) => {
                self.terms.insert((plan, sample), body);
            }
            Head::Finished { job, shard } => self.finished.push((job, shard)),
            _ => {}
        }
    }

    fn bytes(&self, (file, range): &Place) -> &[u8] {
        &self.files[*file].map[range.clone()]
    }

    pub(in crate::batch) fn damage(&self) -> impl Iterator<Item = &Error> {
        self.files.iter().filter_map(|file| file.damage.as_ref())
    }

    /// Moves what is sound in damaged files to `journal`, and removes them.
    pub(in crate::batch) fn salvage(&self, journal: &Journal) -> Result<()> {
        self.files
            .iter()
            .filter(|file| file.damage.is_some())
            .try_for_each(|file| file.salvage(journal))
    }

    pub(in crate::batch) fn terms(&self, plan: Digest, sample: Digest) -> Option<Terms> {
        codec::decode(self.bytes(self.terms.get(&(plan, sample))?))
    }

    /// The records of `column` that `sample` is in, with its member number and the column's place.
    fn records_of(
        &self,
        sample: u32,
        column: u32,
    ) -> impl Iterator<Item = (&Record, usize, usize)> {
        self.by_sample[sample as usize]
            .iter()
            .filter_map(move |&(record, member)| {
                let record = &self.records[record as usize];
                Some((
                    record,
                    member as usize,
                    record.columns.iter().position(|&known| known == column)?,
                ))
            })
    }

    /// Calls `found` with each partner of `sample` among `wanted` that has a value in `column`. A
    /// partner may come more than once.
    pub(in crate::batch) fn row(
        &self,
        sample: u32,
        column: u32,
        wanted: Range<u32>,
        mut found: impl FnMut(u32, f64),
    ) {
        for (record, member, place) in self.records_of(sample, column) {
            let words: &[u64] = bytemuck::cast_slice(self.bytes(&record.body));
            let mut offer = |partner: usize, word: &u64| {
                if let Some(&partner) = record
                    .members
                    .get(partner)
                    .filter(|partner| wanted.contains(partner))
                {
                    found(partner, f64::from_bits(*word));
                }
            };
            if let Some(len) = record.sparse {
                let (pairs, values) = (&words[..len], &words[(place + 1) * len..]);
                let first = pairs.partition_point(|pair| ((pair >> 32) as usize) < member);
                let own = pairs[first..]
                    .iter()
                    .take_while(|&pair| (pair >> 32) as usize == member);
                own.zip(&values[first..])
                    .for_each(|(&pair, word)| offer(pair as u32 as usize, word));
                continue;
            }
            let (shape, [earlier, later]) = (record.shape, record.partners(member));
            let values = &words[place * shape.pairs()..];
            let start = shape.start(member.saturating_sub(shape.others));
            earlier.for_each(|partner| offer(partner, &values[start + partner]));
            later.for_each(|partner| {
                offer(
                    partner,
                    &values[shape.start(partner - shape.others) + member],
                )
            });
        }
    }

    /// Groups the `columns` that were computed together: they are in the same records.
    pub(in crate::batch) fn stored_together(&self, columns: &[u32]) -> Vec<Vec<u32>> {
        let mut signatures = FxHashMap::<u32, Digest>::default();
        for (number, record) in self.records.iter().enumerate() {
            let mark = codec::digest(&number);
            record
                .columns
                .iter()
                .for_each(|&column| *signatures.entry(column).or_default() ^= mark);
        }
        let mut groups = FxHashMap::<_, Vec<u32>>::default();
        columns.iter().for_each(|column| {
            groups
                .entry(signatures.get(column))
                .or_default()
                .push(*column)
        });
        groups.into_values().collect()
    }

    /// The pairs of `scope` that lack a value in any of `columns`.
    pub(in crate::batch) fn missing(&self, scope: Scope, columns: &[u32]) -> Missing {
        let columns: Vec<_> = self
            .stored_together(columns)
            .iter()
            .map(|group| group[0])
            .collect();
        if columns.is_empty() {
            return Missing(vec![Vec::new(); scope.samples as usize]);
        }
        if columns.iter().any(|column| {
            self.records
                .iter()
                .all(|record| !record.columns.contains(column))
        }) {
            return Missing::all(scope);
        }
        let of_sample =
            |marks: &mut Vec<u32>, sample| self.missing_partners(sample, scope, &columns, marks);
        Missing(
            (0..scope.samples)
                .into_par_iter()
                .map_init(Vec::new, of_sample)
                .collect(),
        )
    }

    fn missing_partners(
        &self,
        sample: u32,
        scope: Scope,
        columns: &[u32],
        marks: &mut Vec<u32>,
    ) -> Vec<Range<u32>> {
        // A partner's mark counts the columns that have it, from the first on without a gap.
        marks.clear();
        marks.resize(scope.earlier(sample).len(), 0);
        for (passed, &column) in (0..).zip(columns) {
            for (record, member, _) in self.records_of(sample, column) {
                for &partner in record
                    .partners(member)
                    .into_iter()
                    .flat_map(|partners| &record.members[partners])
                {
                    if let Some(mark) = marks.get_mut(partner as usize) {
                        *mark += u32::from(*mark == passed);
                    }
                }
            }
        }
        let (mut runs, mut start) = (Vec::new(), 0);
        for run in marks.chunk_by(|a, b| a == b) {
            let end = start + run.len() as u32;
            if run[0] < columns.len() as u32 {
                runs.push(start..end);
            }
            start = end;
        }
        runs
    }
}
