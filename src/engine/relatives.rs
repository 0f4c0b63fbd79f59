//! The pairs of a collection that may be related, found without a look at each pair.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Setting, cost};
use crate::Result;
use crate::homology::{Genome, Probes, Size};
use crate::samples::Form;
use crate::simd::Simd;

/// A larger sieve would save little more.
const SIEVE_MEMORY: u64 = 256 << 20;

/// The targets whose relatives are found before they are put together.
const TARGETS_AT_ONCE: usize = 256;

type Sample = (u32, Size);

/// For each sample, the earlier ones that may be related to it, rising.
pub(crate) struct Relatives(Vec<Vec<u32>>);

/// One sieve: its queries, and the targets that go through it. Those are of one class.
struct Round<'a> {
    queries: Vec<Sample>,
    targets: &'a [Sample],
    probes: usize,
}

/// The rounds for `targets`, with at most about `room` probes each. Both lists rise in size.
fn rounds<'a>(samples: &[Sample], targets: &'a [Sample], room: usize) -> Vec<Round<'a>> {
    let (mut rounds, largest) = (Vec::<Round>::new(), targets[targets.len() - 1].1);
    for &query in samples.iter().filter(|query| query.1.may_query(largest)) {
        let own = &targets[targets.partition_point(|target| !query.1.may_query(target.1))..];
        let probes = query.1.probes(largest);
        match rounds
            .last_mut()
            .filter(|round| round.probes + probes <= room)
        {
            Some(round) => {
                round.queries.push(query);
                round.probes += probes;
                if own.len() > round.targets.len() {
                    round.targets = own;
                }
            }
            None => rounds.push(Round {
                queries: vec![query],
                targets: own,
                probes,
            }),
        }
    }
    rounds
}

impl Relatives {
    /// Those among `samples`, of which about the share `related` of all pairs are. None if it is quicker
    /// to search so many `pairs` one by one, or if so many are related that their list would not fit.
    pub(crate) fn find(
        setting: &Setting,
        samples: &[u32],
        pairs: u64,
        related: f64,
    ) -> Result<Option<Self>> {
        Self::plan(setting, samples, related, |rounds, seconds| {
            if seconds >= cost::vain_search(pairs as f64 * (1.0 - related)) {
                return Ok(None);
            }
            let targets: usize = rounds.iter().map(|round| round.targets.len()).sum();
            let phase = setting.reporter.phase("sieving", targets as f64);
            let mut relatives = Self(vec![Vec::new(); setting.scope.samples as usize]);
            // A pair may be listed from either side, in lists that double as they grow.
            let mut room = setting.memory / 4 / 8;
            for round in rounds {
                if !relatives.add(setting, round, &mut room, &|targets| {
                    phase.advance(targets as f64)
                })? {
                    return Ok(None);
                }
            }
            relatives
                .0
                .iter_mut()
                .for_each(|earlier| earlier.sort_unstable());
            Ok(Some(relatives))
        })
    }

    /// The memory in which so many `samples` are sieved at a fair speed.
    pub(super) fn least_memory(samples: u32) -> u64 {
        u64::from(samples) << 11
    }

    /// The CPU time that sieving takes.
    pub(super) fn seconds(setting: &Setting, samples: &[u32], related: f64) -> f64 {
        Self::plan(setting, samples, related, |_, seconds| seconds)
    }

    /// Gives `take` the rounds, and their CPU time.
    fn plan<T>(
        setting: &Setting,
        samples: &[u32],
        related: f64,
        take: impl FnOnce(&[Round], f64) -> T,
    ) -> T {
        let sized = |&sample: &u32| {
            let lengths = setting.samples.lengths(sample);
            (
                sample,
                Size::new(lengths.letters() / 2, lengths.fragments() / 2),
            )
        };
        let mut samples: Vec<_> = samples.iter().map(sized).collect();
        samples.sort_unstable_by_key(|(_, size)| size.letters());
        let mut classes = BTreeMap::<_, Vec<_>>::new();
        for &sample in &samples {
            classes.entry(sample.1.class()).or_default().push(sample);
        }
        let room = (setting.memory / 3).min(SIEVE_MEMORY) as usize / Probes::BYTES;
        let rounds: Vec<_> = classes
            .values()
            .flat_map(|targets| rounds(&samples, targets, room))
            .collect();
        let seconds = |round: &Round| {
            let seeds = round.targets.iter().map(|(_, size)| size.seeds()).sum();
            cost::sieve(
                round.probes,
                seeds,
                related * round.targets.len() as f64,
                round.targets[0].1.keys(),
            )
        };
        take(&rounds, rounds.iter().map(seconds).sum())
    }

    /// Adds the pairs that pass `round`. False if they are more than `room`.
    fn add(
        &mut self,
        setting: &Setting,
        round: &Round,
        room: &mut u64,
        progress: &dyn Fn(usize),
    ) -> Result<bool> {
        let simd = Simd::chosen()?;
        let load = |sample| {
            setting.cancellation.check()?;
            setting.samples.load(sample, Form::Genome)
        };
        let probes = |(number, &(query, _)): (usize, &Sample)| {
            Ok(round.targets[0]
                .1
                .probes_of(&Genome::checked(load(query)?.words())?, number as u32))
        };
        let sieve = Probes::new(
            round
                .queries
                .par_iter()
                .enumerate()
                .map(probes)
                .collect::<Result<_>>()?,
        );
        let passing = |&(target, size): &Sample| {
            let numbers = sieve.passing(simd, &Genome::checked(load(target)?.words())?);
            let queries = numbers.map(|number| round.queries[number]);
            Ok(queries
                .filter(|query| query.1.may_query(size))
                .map(|query| query.0)
                .collect())
        };
        for targets in round.targets.chunks(TARGETS_AT_ONCE) {
            let found: Vec<Vec<u32>> = targets.par_iter().map(passing).collect::<Result<_>>()?;
            progress(targets.len());
            for (&(target, _), queries) in targets.iter().zip(found) {
                let Some(left) = room.checked_sub(queries.len() as u64) else {
                    return Ok(false);
                };
                *room = left;
                for query in queries {
                    self.0[query.max(target) as usize].push(query.min(target));
                }
            }
        }
        Ok(true)
    }

    pub(crate) fn contains(&self, a: u32, b: u32) -> bool {
        self.0[a.max(b) as usize].binary_search(&a.min(b)).is_ok()
    }
}
