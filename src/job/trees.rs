//! The tree of a finished job, and the support of its branches.

use rayon::prelude::*;

use super::results::Results;
use super::scheduler::Scheduler;
use super::section::Section;
use super::table::Table;
use super::warnings::{check_evidence, warn_of_unequal_sizes};
use crate::analysis::{Support, Tree, TreeMethod};
use crate::engine::{EngineChoice, check_choice};
use crate::runtime::Budget;
use crate::{Output, Result};

/// The fewest decimals that a tree or a report is made from.
const LEAST_PRECISION: usize = 10;

/// How [`Results::tree`] builds a tree.
#[derive(Clone, Debug)]
#[must_use]
pub struct TreeOptions {
    pub(super) method: TreeMethod,
    pub(super) precision: usize,
    pub(super) replicates: u32,
    pub(super) seed: u64,
}

impl Default for TreeOptions {
    fn default() -> Self {
        Self {
            method: TreeMethod::default(),
            precision: LEAST_PRECISION,
            replicates: 0,
            seed: 1,
        }
    }
}

impl TreeOptions {
    /// Neighbour joining, with no branch support.
    pub fn new() -> Self {
        Self::default()
    }

    /// How the tree is built from the distances.
    pub fn method(self, method: TreeMethod) -> Self {
        Self { method, ..self }
    }

    /// Rounds the distances to more than the usual 10 decimals. The tree is then that of a matrix
    /// file with as many.
    pub fn precision(self, decimals: usize) -> Self {
        Self {
            precision: decimals.max(LEAST_PRECISION),
            ..self
        }
    }

    /// Labels each inner branch with the percentage of so many bootstrap replicates that have it.
    pub fn support(self, replicates: u32) -> Self {
        Self { replicates, ..self }
    }

    /// The seed of the replicates, which is 1 by default. One seed always gives one result.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// An error unless the tree of so many samples fits the memory.
    pub(super) fn check_memory(&self, budget: &Budget, samples: usize) -> Result<()> {
        budget.require(
            &format!("the matrix of {samples} samples, for its tree"),
            self.method.memory(samples),
        )
    }
}

impl Results {
    /// The tree of one matrix.
    ///
    /// # Errors
    ///
    /// If the measure cannot give the support that is asked for, or as for [`matrix`](Self::matrix).
    pub fn tree(&self, column: usize, options: &TreeOptions) -> Result<Tree> {
        Ok(self.tree_and_replicates(column, options, None)?.0)
    }

    /// As [`tree`](Self::tree), and writes the replicate trees to `output`, one on each line, as PHYLIP's
    /// `consense` reads them. If that takes other names, it also gives a TSV of those.
    ///
    /// # Errors
    ///
    /// If `output` fails, or as for [`tree`](Self::tree).
    pub fn tree_and_replicates(
        &self,
        column: usize,
        options: &TreeOptions,
        mut output: Option<&mut Output>,
    ) -> Result<(Tree, Option<String>)> {
        let (table, runtime) = (self.whole_table(column)?, self.collection().runtime());
        runtime.run(|| options.check_memory(&runtime.budget, self.names().len()))?;
        let mut matrix = self.matrix(column)?.rounded(options.precision);
        (matrix.prepare_for(options.method).iter())
            .for_each(|warning| runtime.reporter.warn(warning));
        warn_of_unequal_sizes(table.section, table.column, &matrix);
        let phase = runtime.reporter.phase("building the tree", 1.0);
        let tree = matrix.into_tree_with(options.method, |share| phase.advance(share));
        drop(phase);
        if options.replicates == 0 {
            return Ok((tree, None));
        }
        table.column.measure.check_support()?;
        let support = Support::new(tree);
        let renamed = support.replicate_names().filter(|_| output.is_some());
        renamed
            .iter()
            .for_each(|(note, _)| runtime.reporter.note(note));
        runtime.run(|| {
            check_evidence(table).and_then(|()| bootstrap(table, options, &support, &mut output))
        })?;
        Ok((support.into_tree(), renamed.map(|(_, table)| table)))
    }
}

/// Adds the tree of each replicate of `table` to `support`. Those that the job has not made are made now.
fn bootstrap(
    table: Table,
    options: &TreeOptions,
    support: &Support,
    output: &mut Option<&mut Output>,
) -> Result<()> {
    let (Section { samples, plan, .. }, runtime) = (table.section, table.section.runtime());
    let plan = plan.restricted(&[table.column.position]).with_replicates(
        0,
        options.replicates,
        options.seed,
    );
    check_choice(&plan, EngineChoice::Auto)?;
    let sections = [Section::open(samples, plan)?];
    let scheduler = Scheduler {
        choice: EngineChoice::Auto,
        shard: None,
    };
    if !sections[0].ledger.unfinished().is_empty() {
        scheduler.compute(&sections, Ok(()))?;
        sections[0].ledger.reload()?;
    }
    let (numbers, is_written) = (
        Vec::from_iter(1..=options.replicates as usize),
        output.is_some(),
    );
    let phase = runtime
        .reporter
        .phase("building the replicate trees", numbers.len() as f64);
    let newick = |&number: &usize| {
        let tree = Table::new(&sections[0], number)
            .matrix()?
            .into_tree(options.method);
        support.add(&tree)?;
        phase.advance(1.0);
        if is_written {
            support.replicate_newick(&tree)
        } else {
            Ok(String::new())
        }
    };
    let at_once =
        runtime.budget.usable() / 2 / options.method.memory(samples.samples().len()).max(1);
    for numbers in numbers.chunks(at_once.clamp(1, 8 * runtime.budget.threads() as u64) as usize) {
        let lines = numbers
            .par_iter()
            .map(newick)
            .collect::<Result<Vec<_>>>()?
            .concat();
        output
            .iter_mut()
            .try_for_each(|output| output.write_with(|out| out.write_all(lines.as_bytes())))?;
    }
    Ok(())
}
