//! What the commands on single samples share: their arguments, and a walk of each sample.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::output::Output;
use super::samples::SampleArgs;
use super::session::{RunArgs, describe};
use crate::batch::{Sample, Samples, Workspace};
use crate::walk::Walker;
use crate::{Index, Result};

#[derive(clap::Args)]
pub(super) struct FigureArgs {
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    samples: SampleArgs,

    #[command(flatten)]
    run: RunArgs,
}

impl FigureArgs {
    /// Indexes the samples, and lets `write` fill the output. It may write `other` too.
    pub(super) fn run(
        &self,
        other: Option<&Path>,
        write: impl FnOnce(&Workspace, &Samples, &mut Output) -> Result<()> + Send,
    ) -> Result<()> {
        self.samples.check(&self.run, false)?;
        let outputs: Vec<_> = self.output.as_deref().into_iter().chain(other).collect();
        if other.is_some_and(|other| other == self.output.as_deref().unwrap_or(Path::new("-"))) {
            return Err(crate::Error::usage(
                "the table and the report must go to different files",
            ));
        }
        self.run.run(|space| {
            let inputs = self.samples.survey(space, &[], &outputs)?;
            outputs.iter().try_for_each(|path| Output::probe(path))?;
            let samples = inputs.index(space, None)?;
            let mut output = Output::open(self.output.as_deref())?;
            write(space, &samples, &mut output)?;
            output.finish()?;
            Ok(describe(&samples))
        })
    }
}

/// Computes `figures` of the samples in parallel, and passes them to `take` in order.
pub(super) fn each_sample<T: Send>(
    space: &Workspace,
    samples: &Samples,
    figures: impl Fn(&Index, Walker) -> T + Sync,
    mut take: impl FnMut(&Sample, T) -> Result<()>,
) -> Result<()> {
    let letters = |sample: &Sample| sample.lengths().letters();
    let phase = space
        .reporter
        .phase("walking", samples.all.iter().map(letters).sum());
    for chunk in samples.all.chunks(16 * space.resources.threads) {
        let of_sample = |sample: &Sample| {
            let found = figures(&sample.open()?, Walker::for_letters(letters(sample))?);
            phase.advance(letters(sample));
            Ok(found)
        };
        let found: Vec<_> = chunk.par_iter().map(of_sample).collect::<Result<_>>()?;
        phase.hidden(|| {
            chunk
                .iter()
                .zip(found)
                .try_for_each(|(sample, found)| take(sample, found))
        })?;
    }
    Ok(())
}
