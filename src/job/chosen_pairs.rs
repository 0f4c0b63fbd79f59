//! Comparing only the pairs that a caller picks as it goes, with the same engines and journal as a job.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::evaluation::Evaluation;
use super::section::Section;
use super::table::Table;
use crate::engine::{Engine, EngineChoice, Request, Task};
use crate::measure::Outcome;
use crate::pairs::{Block, Missing, Shard};
use crate::runtime::{in_turn, lock};
use crate::{Error, Result};

/// The most partners of a sample that are compared and journaled together.
const PARTNERS_AT_ONCE: usize = 256;

pub(crate) struct ChosenPairs<'a> {
    table: Table<'a>,
    engine: Box<dyn Engine + 'a>,
    /// What the work directory lacked at the start.
    missing: Missing,
    pub(crate) compared: u64,
    pub(crate) reused: u64,
}

impl<'a> ChosenPairs<'a> {
    /// For the one column of `section`. Its samples get the forms that they need.
    pub(crate) fn new(section: &'a Section) -> Result<Self> {
        section.salvage()?;
        let missing = section.ledger.missing(&[0]);
        let request = Request {
            stage: &section.plan,
            unfinished: &section.plan,
            missing: &missing,
        };
        let engine = section.chooser(EngineChoice::Pair, None).engine(&request)?;
        let own = section
            .runtime()
            .budget
            .require("the alignment of a pair", engine.fixed_memory());
        let forms = engine
            .forms()
            .into_iter()
            .map(|form| section.samples.check_memory(form));
        Error::all(forms.chain([own]))?;
        engine
            .forms()
            .into_iter()
            .try_for_each(|form| section.samples.provide(form))?;
        Ok(Self {
            table: Table::new(section, 0),
            engine,
            missing,
            compared: 0,
            reused: 0,
        })
    }

    /// For each sample of `stars`, its outcome with each of its partners.
    pub(crate) fn compare(&mut self, stars: &[(u32, Vec<u32>)]) -> Result<Vec<Vec<Outcome>>> {
        let (mut blocks, mut found) = (Vec::new(), FxHashMap::default());
        for &(sample, ref partners) in stars {
            let lacking: Vec<_> = partners
                .iter()
                .copied()
                .filter(|&partner| self.missing.contains(sample, partner))
                .collect();
            if lacking.len() < partners.len() {
                found.extend(
                    self.table
                        .stored(sample..sample + 1, |_| 0..self.table.section.scope.samples)?,
                );
            }
            self.compared += lacking.len() as u64;
            self.reused += (partners.len() - lacking.len()) as u64;
            let size = lacking
                .len()
                .div_ceil(rayon::current_num_threads().div_ceil(stars.len()));
            blocks.extend(
                lacking
                    .chunks(size.clamp(1, PARTNERS_AT_ONCE))
                    .map(|partners| Block::new(partners, &[sample], false)),
            );
        }
        let found = Mutex::new(found);
        in_turn(blocks.len(), self.engine.blocks_at_once(), &|i| {
            self.run(&blocks[i], &found)
        })?;
        let (found, blank) = (lock(&found), self.table.blank());
        let of_star = |(sample, partners): &(u32, Vec<u32>)| {
            partners
                .iter()
                .map(|&partner| *found.get(&[*sample, partner]).unwrap_or(&blank))
                .collect()
        };
        Ok(stars.iter().map(of_star).collect())
    }

    /// Compares and journals a block of one row.
    fn run(&self, block: &Block, found: &Mutex<FxHashMap<[u32; 2], Outcome>>) -> Result<()> {
        let Table {
            section, column, ..
        } = self.table;
        let task = Task {
            block,
            pass: 0,
            share: Some(Shard::WHOLE),
            progress: &|_| {},
        };
        let sums = self
            .engine
            .sum(task, &mut section.ledger.parts(block, &section.plan, None))?;
        let sums = sums.expect("the whole of a task is summed");
        let outcomes =
            Evaluation::new(section, block, &section.plan, &*sums)?.outcomes(None, false)?;
        let pairs = outcomes.kept.iter().flatten().enumerate();
        lock(found).extend(pairs.map(|(i, &(member, partner))| {
            let words = std::array::from_fn(|place| {
                outcomes.columns.get(place).map_or(0, |words| words[i])
            });
            (
                [member, partner].map(|member| block.members[member as usize]),
                column.outcome(words),
            )
        }));
        match section.samples.context.work.lasting {
            true => section.ledger.save(block, &section.plan, outcomes),
            false => Ok(()),
        }
    }

    /// Closes the journal.
    pub(crate) fn finish(&self) -> Result<()> {
        self.table.section.ledger.close()
    }
}
