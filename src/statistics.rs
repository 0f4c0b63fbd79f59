//! The statistics of each sample of a collection, from one walk of it.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use crate::measure::auto_k;
use crate::measure::sample::{Profile, Stats, WordKind, list_words};
use crate::samples::{Collection, Form, Sample, SampleData};
use crate::text::Text;
use crate::walk::Walker;
use crate::walk::text::TextWalk;
use crate::{Error, Index, Output, Result, Strand};

/// A profile of more k than this is quicker from an index, which gives them all in one walk.
const MOST_SCANNED_KS: usize = 2;
/// Smaller samples are quicker side by side, with a thread for each.
const FEWEST_SCANNED_LETTERS: u64 = 1 << 17;

impl Collection {
    /// The k that a [`Comparison`](crate::Comparison) takes for these samples if it is given none.
    pub fn suited_k(&self) -> u64 {
        // Translated genomes are so far apart that the few words that they share must not be lost among chance.
        let margin = if self.genetic_code.is_some() { 1000 } else { 1 };
        auto_k(&self.encoding, margin * self.largest())
    }

    /// Gives `take` each sample in turn, with its complexity over all lengths.
    ///
    /// # Errors
    ///
    /// That of `take`, or if an index cannot be read or the work is cancelled.
    pub fn each_stats(
        &self,
        mut take: impl FnMut(&Sample, Stats) -> Result<()> + Send,
    ) -> Result<()> {
        self.each_sample(&Stats::of, &mut take)
    }

    /// Gives `take` each sample in turn, with its statistics at each of `ks`. With a `tau`, it also
    /// gets a suggested range of k, which ends where the KL divergences of all longer words sum to
    /// less than that many bits.
    ///
    /// # Errors
    ///
    /// If `tau` is not above 0, or as for [`each_stats`](Self::each_stats).
    pub fn each_profile(
        &self,
        ks: &[u64],
        tau: Option<f64>,
        mut take: impl FnMut(&Sample, Profile) -> Result<()> + Send,
    ) -> Result<()> {
        if tau.is_some_and(|tau| !(tau.is_finite() && tau > 0.0)) {
            return Err(Error::usage("`--tau` must be a number above 0"));
        }
        let mut ks = ks.to_vec();
        ks.sort_unstable();
        ks.dedup();
        if tau.is_none() && self.is_quicker_from_texts(&ks) {
            return self
                .runtime()
                .run(|| self.each_text_profile(&ks, &mut take));
        }
        self.each_sample(
            &|index, walker| Profile::of(index, &ks, tau, walker),
            &mut take,
        )
    }

    /// Writes the words of `kind` that the `sample` with this number has, and whose length is in
    /// `lengths`: one on each line, in no useful order.
    ///
    /// # Errors
    ///
    /// If there is no such sample, the counts of `kind` make no sense, or `output` fails.
    pub fn write_words(
        &self,
        sample: usize,
        kind: WordKind,
        lengths: RangeInclusive<u64>,
        output: &mut Output,
    ) -> Result<()> {
        if sample >= self.samples().len()
            || matches!(kind, WordKind::Rare { low, high } if low >= high)
        {
            return Err(Error::usage(
                "words needs one of the samples, and for rare words T1 below T2",
            ));
        }
        self.runtime().run(|| self.provide(Form::Index))?;
        let (index, walker) = (self.index(sample as u32)?, Walker::new(false)?);
        output.write_with(|out| list_words(&index, kind, lengths, walker, out))
    }

    /// Whether a few scans of each text take less than building the indexes that are lacking.
    fn is_quicker_from_texts(&self, ks: &[u64]) -> bool {
        let (largest, letters) = (
            self.largest(),
            self.samples().iter().map(Sample::letters).sum::<u64>(),
        );
        let suits = |&k: &u64| {
            [k, k.saturating_sub(2)]
                .iter()
                .all(|len| TextWalk::LENGTHS.contains(len))
                && 1u128 << (2 * k) >= largest.into()
        };
        self.encoding.alphabet.is_dna()
            && (1..=MOST_SCANNED_KS).contains(&ks.len())
            && ks.iter().all(suits)
            && letters >= FEWEST_SCANNED_LETTERS * self.samples().len() as u64
            && 2.0 * self.seconds_to_provide(Form::Index)
                > self
                    .samples()
                    .iter()
                    .map(|sample| Form::Index.seconds(&sample.summary))
                    .sum()
    }

    fn each_text_profile(
        &self,
        ks: &[u64],
        take: &mut (dyn FnMut(&Sample, Profile) -> Result<()> + Send),
    ) -> Result<()> {
        self.provide(Form::Text)?;
        let runtime = self.runtime();
        let phase = runtime.reporter.phase(
            "counting",
            self.samples().iter().map(Sample::letters).sum::<u64>() as f64,
        );
        for (number, sample) in (0..).zip(self.samples()) {
            let words = self.load(number, Form::Text)?;
            let walk = TextWalk {
                text: Text::checked(words.words()).map_err(|error| self.blame(number, error))?,
                both_strands: self.encoding.strand == Strand::Both,
                memory: runtime.budget.usable(),
                cancellation: &runtime.cancellation,
            };
            let profile = Profile::of_text(&walk, sample.lengths(), ks)?;
            phase.advance(sample.letters() as f64);
            take(sample, profile)?;
        }
        Ok(())
    }

    fn each_sample<T: Send>(
        &self,
        walk: &(dyn Fn(&Index, Walker) -> T + Sync),
        take: &mut (dyn FnMut(&Sample, T) -> Result<()> + Send),
    ) -> Result<()> {
        let runtime = self.runtime();
        runtime.run(|| {
            self.provide(Form::Index)?;
            let phase = runtime.reporter.phase(
                "walking",
                self.samples().iter().map(Sample::letters).sum::<u64>() as f64,
            );
            let of_sample = |number: usize| {
                runtime.cancellation.check()?;
                let index = self.index(number as u32)?;
                let found = walk(&index, Walker::for_letters(index.letters())?);
                phase.advance(self.samples()[number].letters() as f64);
                Ok(found)
            };
            let mut start = 0;
            while start < self.samples().len() {
                // Threads that wait for a part of one walk start others, so all of a batch may be mapped at once.
                let mut bytes = 0;
                let fitting = self.samples()[start..]
                    .iter()
                    .take(16 * runtime.budget.threads())
                    .take_while(|sample| {
                        bytes += sample.summary.bytes();
                        bytes <= runtime.budget.usable() / 2
                    });
                let batch = start..start + fitting.count().max(1);
                let found: Vec<_> = batch
                    .clone()
                    .into_par_iter()
                    .map(of_sample)
                    .collect::<Result<_>>()?;
                start = batch.end;
                self.samples()[batch]
                    .iter()
                    .zip(found)
                    .try_for_each(|(sample, found)| take(sample, found))?;
            }
            Ok(())
        })
    }
}
