//! Joining what the shards of a job have left.

use std::collections::BTreeSet;

use super::agenda::Agenda;
use super::scheduler::Stage;
use super::section::Section;
use super::warnings::warn_of_little_sharing;
use crate::engine::EngineChoice;
use crate::measure::Keys;
use crate::pairs::Shard;
use crate::samples::Form;
use crate::units::counted;
use crate::{Error, Result};

/// Compares no pair itself. An error says which shards of the `job` are missing.
pub(super) fn merge(sections: &[Section], job: Keys, choice: EngineChoice) -> Result<()> {
    let (finished, has_others) = sections[0].ledger.finished_shards(job);
    let (complete, mut missing) = (complete(&finished), 0);
    for section in sections {
        if let Ok(count) = complete {
            join_parts(section, count, choice)?;
        }
        // Replicates that the shards were not asked for are made with the tree.
        let own = section.plan.filtered(|column| column.replicate.is_none());
        missing =
            missing.max(own.map_or(0, |own| section.ledger.missing(&own.positions()).pairs()));
    }
    let cause = match (complete, missing) {
        (Ok(_), 0) => return Ok(()),
        // Stored values also serve a job that was never run as such.
        (Err(_), 0) if finished.is_empty() => return Ok(()),
        (Err(cause), _) if has_others => format!(
            "{cause}. Other shards here belong to a different job, with other samples or options, and cannot be mixed in"
        ),
        (Err(cause), _) => cause,
        (Ok(_), missing) => format!(
            "the shards left out {}; run all of them again, with the same `--engine`",
            counted(missing, "pair")
        ),
    };
    let (contents, root) = (
        sections[0].ledger.stored.contents(),
        sections[0].samples.context.work.root(),
    );
    let damage = contents.damaged.iter().map(|(_, damage)| damage.clone());
    Error::gather(
        damage
            .chain([Error::data(cause).at(root.display())])
            .collect(),
    )
}

/// Turns the parts that so many `shards` left into outcomes, for the blocks that they cover whole.
fn join_parts(section: &Section, shards: u32, choice: EngineChoice) -> Result<()> {
    // Only the engines for whole cohorts leave parts, so these are the stages that may have some.
    for stage in Stage::all(section, EngineChoice::Cohort, Some(shards))? {
        // The shards may have been told another engine, or an earlier release may have chosen one.
        let engines =
            [choice, EngineChoice::Cohort].map(|choice| stage.engine(choice, Some(shards)));
        let mut engines: Vec<_> = engines
            .into_iter()
            .flatten()
            .filter(|engine| engine.splits_blocks())
            .collect();
        engines.dedup_by_key(|engine| engine.name());
        for engine in engines {
            // Some formulas need norms that only an index gives.
            if engine.forms().contains(&Form::Index) {
                section.samples.provide(Form::Index)?;
            }
            Agenda::new(section, &*engine, None).join()?;
            section.ledger.reload()?;
        }
    }
    warn_of_little_sharing(section);
    section.ledger.reload()
}

/// A number of shards of which all have `finished`, or else what is missing.
fn complete(finished: &[Shard]) -> Result<u32, String> {
    let finished: BTreeSet<_> = finished.iter().copied().collect();
    let counts: BTreeSet<_> = finished.iter().map(|shard| shard.count).collect();
    let absent = |count| {
        let all = (1..=count).map(|number| Shard { number, count });
        (
            count,
            all.filter(|shard| !finished.contains(shard))
                .map(|shard| shard.to_string())
                .collect::<Vec<_>>(),
        )
    };
    let Some((count, absent)) = counts
        .into_iter()
        .map(absent)
        .min_by_key(|(_, absent)| absent.len())
    else {
        return Err("no shard of this job has finished".to_owned());
    };
    match &absent[..] {
        [] => Ok(count),
        [shard] => Err(format!(
            "shard {shard} is missing; run the job with `--shard {shard}` and the same arguments"
        )),
        shards => Err(format!(
            "shards {} are missing; run the job with `--shard` for each, and the same arguments",
            shards.join(", ")
        )),
    }
}
