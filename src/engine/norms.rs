//! What engines need of single samples: their texts, and their norms from a walk of each with itself.

use rayon::prelude::*;

use super::Setting;
use crate::measure::accumulator::sum_sample;
use crate::measure::{Plan, SampleNorms};
use crate::samples::Form;
use crate::text::Text;
use crate::walk::Walker;
use crate::{Error, Result};

impl Setting<'_> {
    /// Runs `work` on the text of `sample`.
    pub(super) fn with_text<R>(&self, sample: u32, work: impl FnOnce(&Text) -> R) -> Result<R> {
        self.cancellation.check()?;
        let words = self.samples.load(sample, Form::Text)?;
        let text =
            Text::checked(words.words()).map_err(|error| self.samples.blame(sample, error))?;
        Ok(work(&text))
    }

    /// How to walk a sample of `letters`, when `queued` more walks wait for a thread.
    pub(super) fn walker(&self, letters: u64, queued: usize) -> Result<Walker> {
        match queued < 2 * self.threads {
            true => Walker::for_letters(letters),
            false => Walker::new(false),
        }
    }

    /// The norms of `samples`: from the cache, or summed and added to it. `done` is told of each. An
    /// error lists all the samples that leave some column without a value.
    pub(crate) fn norms_of(
        &self,
        plan: &Plan,
        samples: &[u32],
        done: &(dyn Fn(u32) + Sync),
    ) -> Result<Vec<SampleNorms>> {
        let of_sample = |(place, &sample): (usize, &u32)| {
            let norms = self.norms_of_one(plan, sample, samples.len() - place);
            done(sample);
            (place, norms)
        };
        // A bridge takes the samples in their order.
        let mut found: Vec<_> = samples
            .iter()
            .enumerate()
            .par_bridge()
            .map(of_sample)
            .collect();
        found.sort_unstable_by_key(|&(place, _)| place);
        Error::all(found.into_iter().map(|(_, norms)| norms))
    }

    fn norms_of_one(&self, plan: &Plan, sample: u32, queued: usize) -> Result<SampleNorms> {
        self.cancellation.check()?;
        if let Some(norms) = self.norms.get(plan, sample)? {
            return Ok(norms);
        }
        let index = self.samples.index(sample)?;
        let walker = self.walker(index.letters(), queued)?;
        let checked = |norms: SampleNorms| {
            plan.operand(index.lengths(), &norms)?;
            Ok(norms)
        };
        let norms =
            sum_sample(plan, &index, sample as usize, walker, self.cancellation).and_then(checked);
        let norms = norms.map_err(|error| self.samples.blame(sample, error))?;
        self.norms.put(plan, sample, &norms).map(|()| norms)
    }
}
