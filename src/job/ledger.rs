//! A section's account with the store: the keys of its results, what is there, and adding to it.
//!
//! Every key comes in two spellings ([`Keys`]), so that results of format version 1 are found too.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::codec::{self, Digest};
use crate::engine::{Checkpoints, NormsCache};
use crate::measure::{Keys, Plan, SampleNorms};
use crate::pairs::{Block, Missing, Scope, Shard, TakePart};
use crate::runtime::Reporter;
use crate::store::{BlockValues, Head, Journal, PartFiles, StoredResults, WorkDir};
use crate::{Error, Result};

/// The pairs that a job with a largest distance keeps.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub(super) most: f64,
    /// The keys of the job's first column, whose values decide.
    pub(super) first: Keys,
    /// Whether that column is the first of this section.
    pub(super) is_own: bool,
}

impl Limit {
    /// The keys of a column for only those pairs.
    fn keys(self, column: &Keys) -> Keys {
        spelled(|i| codec::digest(&(column[i], self.first[i], self.most.to_bits())))
    }
}

/// Stands for a job's samples, in order, and for what is asked of them.
pub(super) fn job_keys(
    samples: &[Digest],
    scope: Scope,
    mut columns: Vec<Keys>,
    limit: Option<Limit>,
) -> Keys {
    columns.extend(Vec::from_iter(
        limit
            .iter()
            .flat_map(|limit| columns.iter().map(|keys| limit.keys(keys))),
    ));
    spelled(|i| {
        codec::digest(&(
            samples,
            scope.queries,
            Vec::from_iter(columns.iter().map(|keys| keys[i])),
        ))
    })
}

pub(super) struct Ledger {
    work: WorkDir,
    scope: Scope,
    samples: Vec<Digest>,
    /// For each column, the keys of its values for all pairs.
    columns: Vec<Keys>,
    /// The keys of the *fields*: each is one word of an outcome.
    keys: Vec<Keys>,
    /// For each column, the numbers of its fields.
    fields: Vec<Vec<u32>>,
    /// Some if it reads and writes only the pairs within the limit.
    pub(super) limit: Option<Limit>,
    journal: Journal,
    pub(super) stored: StoredResults,
}

fn spelled(key: impl Fn(usize) -> Digest) -> Keys {
    [key(0), key(1)]
}

impl Ledger {
    pub(super) fn open(
        work: &WorkDir,
        samples: Vec<Digest>,
        scope: Scope,
        plan: &Plan,
        limit: Option<Limit>,
    ) -> Result<Self> {
        // Sums are sparse by themselves.
        let limit = limit.filter(|_| !plan.columns()[0].keeps_sums());
        let columns = plan.column_keys(codec::digest(&samples));
        let (mut keys, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut number = |field: Keys| {
            *numbers.entry(field).or_insert_with(|| {
                keys.push(field);
                keys.len() as u32 - 1
            })
        };
        let mut numbered = |fields: Vec<Keys>| fields.into_iter().map(&mut number).collect();
        let fields = plan
            .outcome_keys(&columns)
            .into_iter()
            .map(&mut numbered)
            .collect();
        let within = limit.map(|limit| {
            columns
                .iter()
                .map(|keys| numbered(vec![limit.keys(keys)]))
                .collect()
        });
        let mut ledger = Self {
            stored: StoredResults::read(work, &samples, &keys)?,
            work: work.clone(),
            scope,
            samples,
            columns,
            keys,
            fields,
            limit: None,
            journal: Journal::new(work),
        };
        // A finished job without a limit serves any limit.
        if let Some(within) = within.filter(|_| ledger.missing(&plan.positions()).pairs() > 0) {
            (ledger.fields, ledger.limit) = (within, limit);
        }
        Ok(ledger)
    }

    /// The numbers that the store knows the words of a column's outcomes by.
    pub(super) fn fields(&self, position: usize) -> &[u32] {
        &self.fields[position]
    }

    /// The places of the columns of `plan` whose outcomes are stored. The others share those.
    pub(super) fn stored_places(&self, plan: &Plan) -> Vec<usize> {
        let (columns, mut seen) = (plan.columns(), FxHashSet::default());
        (0..columns.len())
            .filter(|&place| seen.insert(self.fields[columns[place].position][0]))
            .collect()
    }

    /// The pairs that lack an outcome in any of the columns at `positions`.
    pub(super) fn missing(&self, positions: &[usize]) -> Missing {
        let fields: Vec<_> = positions
            .iter()
            .map(|&position| self.fields[position][0])
            .collect();
        self.stored.contents().missing(self.scope, &fields)
    }

    /// The positions of the columns that lack an outcome, and of the first if it decides what is kept.
    pub(super) fn unfinished(&self) -> Vec<usize> {
        let (contents, firsts) = (
            self.stored.contents(),
            Vec::from_iter(self.fields.iter().map(|fields| fields[0])),
        );
        let groups = contents.stored_together(&firsts).into_iter();
        let lacking = groups.filter(|group| contents.missing(self.scope, &group[..1]).pairs() > 0);
        let lacking: FxHashSet<_> = lacking.flatten().collect();
        let decides = |position| position == 0 && self.limit.is_some() && !lacking.is_empty();
        (0..firsts.len())
            .filter(|&position| decides(position) || lacking.contains(&firsts[position]))
            .collect()
    }

    fn members(&self, block: &Block) -> Vec<Digest> {
        block
            .members
            .iter()
            .map(|&sample| self.samples[sample as usize])
            .collect()
    }

    /// Journals the `outcomes` of the columns of `plan` that have [`stored_places`](Self::stored_places).
    pub(super) fn save(&self, block: &Block, plan: &Plan, outcomes: BlockValues) -> Result<()> {
        let places = self.stored_places(plan).into_iter();
        let fields = places.flat_map(|place| &self.fields[plan.columns()[place].position]);
        let outcomes = if plan.columns()[0].keeps_sums() {
            outcomes.compacted()
        } else {
            outcomes
        };
        outcomes.save(
            &self.journal,
            self.members(block),
            fields.map(|&field| self.keys[field as usize][0]).collect(),
        )
    }

    /// The keys of the columns of `plan` for all pairs, in one spelling.
    fn plan_keys(&self, plan: &Plan, spelling: usize) -> Vec<Digest> {
        plan.columns()
            .iter()
            .map(|column| self.columns[column.position][spelling])
            .collect()
    }

    pub(super) fn save_norms(&self, plan: &Plan, sample: u32, norms: &SampleNorms) -> Result<()> {
        let head = Head::Norms {
            plan: codec::digest(&self.plan_keys(plan, 0)),
            sample: self.samples[sample as usize],
        };
        self.journal.append(&head, &[&codec::encode(norms)])
    }

    /// The shards of `job` that have finished, and whether any of another job has.
    pub(super) fn finished_shards(&self, job: Keys) -> (Vec<Shard>, bool) {
        let contents = self.stored.contents();
        let (ours, others): (Vec<&(Digest, Shard)>, Vec<_>) = contents
            .finished
            .iter()
            .partition(|(known, _)| job.contains(known));
        (
            ours.iter().map(|(_, shard)| *shard).collect(),
            others.iter().any(|(_, shard)| shard.count > 1),
        )
    }

    pub(super) fn mark_finished(&self, job: Keys, shard: Shard) -> Result<()> {
        match self.finished_shards(job).0.contains(&shard) {
            true => Ok(()),
            false => self
                .journal
                .append(&Head::Finished { job: job[0], shard }, &[]),
        }
    }

    pub(super) fn close(&self) -> Result<()> {
        self.journal.close()
    }

    /// Closes this run's journal, and reads all of them again.
    pub(super) fn reload(&self) -> Result<()> {
        self.close().and_then(|()| self.stored.reload())
    }

    /// The checkpoints of `plan` over `block`. With a `reporter`, a lost one is a warning and no error.
    pub(super) fn parts<'a>(
        &'a self,
        block: &'a Block,
        plan: &'a Plan,
        reporter: Option<&'a Reporter>,
    ) -> Parts<'a> {
        Parts {
            ledger: self,
            block,
            plan,
            reporter,
            files: Vec::new(),
        }
    }
}

impl NormsCache for Ledger {
    fn get(&self, plan: &Plan, sample: u32) -> Result<Option<SampleNorms>> {
        let keys = spelled(|i| codec::digest(&self.plan_keys(plan, i)));
        Ok(self
            .stored
            .norms(&keys, self.samples[sample as usize])?
            .and_then(|bytes| codec::decode(&bytes)))
    }

    fn put(&self, plan: &Plan, sample: u32, norms: &SampleNorms) -> Result<()> {
        match self.work.lasting {
            true => self.save_norms(plan, sample, norms),
            false => Ok(()),
        }
    }
}

pub(super) struct Parts<'a> {
    ledger: &'a Ledger,
    block: &'a Block,
    plan: &'a Plan,
    reporter: Option<&'a Reporter>,
    /// Those of each partition that the engine has named.
    files: Vec<PartFiles<'a>>,
}

impl Parts<'_> {
    /// Removes them, once the values are in the journal.
    pub(super) fn discard(self) -> Result<()> {
        self.files.iter().try_for_each(PartFiles::discard)
    }
}

impl Checkpoints for Parts<'_> {
    fn read(&mut self, partition: u32, take: &mut TakePart) -> Result<()> {
        let (members, shape) = (self.ledger.members(self.block), self.block.shape);
        let task = spelled(|i| {
            codec::digest(&(
                &members,
                shape.others,
                shape.triangle,
                self.ledger.plan_keys(self.plan, i),
                partition,
            ))
        });
        let reporter = self.reporter;
        let lost = |error: Error| match reporter {
            Some(reporter) => {
                reporter.warn(format_args!("{error}; computing it again"));
                Ok(())
            }
            None => Err(error),
        };
        let mut files = PartFiles::new(&self.ledger.work, task.to_vec());
        files.read(take, &lost).map(|()| self.files.push(files))
    }

    fn save(&mut self, ranges: &[Range<u64>], sums: &[u8]) -> Result<()> {
        self.files
            .last_mut()
            .expect("checkpoints are read before one is saved")
            .save(ranges, sums)
    }

    fn are_lasting(&self) -> bool {
        self.ledger.work.lasting
    }
}
