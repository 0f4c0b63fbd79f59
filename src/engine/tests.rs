//! Each engine on samples in memory, against counts taken from the sequences.

use std::collections::HashMap;
use std::sync::Mutex;

use xxhash_rust::xxh3::xxh3_64;

use super::cohort::CohortEngine;
use super::identity::IdentityEngine;
use super::pair::PairEngine;
use super::*;
use crate::Index;
use crate::homology::SiteCounts;
use crate::pairs::TakePart;
use crate::samples::InMemory;
use crate::{Alphabet, Comparison, ErrorKind, Measure, Strand};

const K: usize = 13;
const LETTERS: usize = 3000;
/// Each sample differs from the one before at so many more sites.
const STEP: usize = 6;

/// Checkpoints in memory: each part's partition, ranges and sums.
#[derive(Default)]
pub(super) struct Parts {
    stored: Vec<(u32, Vec<Range<u64>>, Vec<u8>)>,
    partition: u32,
}

impl Checkpoints for Parts {
    fn read(&mut self, partition: u32, take: &mut TakePart) -> Result<()> {
        self.partition = partition;
        self.stored
            .retain(|(known, ranges, sums)| *known != partition || !take(ranges, sums));
        Ok(())
    }

    fn save(&mut self, ranges: &[Range<u64>], sums: &[u8]) -> Result<()> {
        self.stored
            .push((self.partition, ranges.to_vec(), sums.to_vec()));
        Ok(())
    }

    fn are_lasting(&self) -> bool {
        false
    }
}

fn sequences() -> Vec<Vec<u8>> {
    let mut codes: Vec<_> = (0..LETTERS)
        .map(|i| xxh3_64(&i.to_le_bytes()) as usize % 4)
        .collect();
    let next = |sample: usize| {
        (0..STEP).for_each(|site| codes[200 + 70 * (sample * STEP + site)] ^= 2);
        codes.iter().map(|&code| b"ACGT"[code]).collect()
    };
    (0..5).map(next).collect()
}

fn shared_kmers(a: &[u8], b: &[u8]) -> u64 {
    let complement =
        |letter: &u8| b"TGCA"[b"ACGT".iter().position(|known| known == letter).unwrap()];
    let mut seen = HashMap::<Vec<u8>, [bool; 2]>::new();
    for (i, text) in [a, b].into_iter().enumerate() {
        let reverse: Vec<_> = text.iter().rev().map(complement).collect();
        text.windows(K)
            .chain(reverse.windows(K))
            .for_each(|word| seen.entry(word.to_vec()).or_default()[i] = true);
    }
    seen.values().filter(|&&both| both == [true; 2]).count() as u64
}

/// Runs `test` on the sequences, with a plan of `comparison`.
fn with_samples(comparison: Comparison, test: impl Fn(Setting, &Plan, &[Vec<u8>])) {
    let sequences = sequences();
    let build = |text| Index::build([text], &Alphabet::dna(), Strand::Both).unwrap();
    let indexes: Vec<_> = sequences.iter().map(build).collect();
    let samples = InMemory {
        indexes: &indexes.iter().collect::<Vec<_>>(),
        names: &[],
    };
    // The cohort engine lists crowded words from indexes, and others from texts.
    for largest in [u64::MAX, 1] {
        let plan = Plan::new(&comparison, &indexes[0].summary.encoding, largest).unwrap();
        let setting = Setting {
            samples: &samples,
            scope: Scope {
                samples: 5,
                queries: 0,
            },
            threads: 2,
            memory: 1 << 30,
            shards: None,
            sparse: false,
            norms: &(),
            reporter: &Reporter::default(),
            cancellation: &Cancellation::new(),
        };
        test(setting, &plan, &sequences);
    }
}

/// Two samples against three, and those three with each other.
fn block() -> Block {
    Block::new(&[4, 1], &[0, 3, 2], true)
}

fn task<'a>(block: &'a Block, share: Option<Shard>, progress: Progress<'a>) -> Task<'a> {
    Task {
        block,
        pass: 0,
        share,
        progress,
    }
}

/// Gives `check` the samples and the sums of each pair, which must come in order.
fn each_pair(block: &Block, sums: &dyn BlockSums, check: impl Fn([usize; 2], &PairSums)) {
    let mut found = Vec::new();
    for row in 0..block.shape.rows {
        let member = block.shape.others + row;
        let mut visit = |partner: usize, sums: &PairSums| {
            found.push((member, partner));
            check(
                [member, partner].map(|member| block.members[member] as usize),
                sums,
            );
            Ok(())
        };
        sums.row(row, Partners::All, &mut visit).unwrap();
    }
    assert_eq!(found, block.shape.each_pair().collect::<Vec<_>>());
}

fn jaccard() -> Comparison {
    Comparison::new([Measure::Jaccard]).k([K as u64])
}

fn check_kmers(block: &Block, sums: &dyn BlockSums, sequences: &[Vec<u8>]) {
    each_pair(block, sums, |[a, b], sums| {
        assert_eq!(
            sums.overlaps[0].shared,
            shared_kmers(&sequences[a], &sequences[b])
        )
    });
    let first = &sequences[block.members[0] as usize];
    assert_eq!(
        sums.norms(0).spectra[0].distinct,
        shared_kmers(first, first)
    );
}

#[test]
fn the_engines_on_words_count_shared_kmers_and_report_all_their_work() {
    with_samples(jaccard(), |setting, plan, sequences| {
        let (pair, cohort) = (
            PairEngine::new(setting, plan.clone(), plan),
            CohortEngine::new(setting, plan).unwrap(),
        );
        for engine in [&pair as &dyn Engine, &cohort] {
            let (block, done) = (block(), Mutex::new(0.0));
            let progress = |seconds| *done.lock().unwrap() += seconds;
            engine.prepare(&block.members, 9).unwrap();
            let sums = engine.sum(
                task(&block, Some(Shard::WHOLE), &progress),
                &mut Parts::default(),
            );
            check_kmers(&block, &*sums.unwrap().unwrap(), sequences);
            let share = *done.lock().unwrap() / engine.seconds(&block, 0);
            assert!((share - 1.0).abs() < 0.05, "{}: {share}", engine.name());
        }
    });
}

#[test]
fn the_cohort_engine_joins_the_checkpoints_of_all_shards() {
    with_samples(jaccard(), |setting, plan, sequences| {
        let engine = CohortEngine::new(
            Setting {
                shards: Some(3),
                ..setting
            },
            plan,
        )
        .unwrap();
        let (block, mut parts) = (block(), Parts::default());
        for number in 1..=3 {
            let mut so_far = Parts {
                stored: parts.stored.clone(),
                partition: 0,
            };
            assert!(
                engine
                    .sum(task(&block, None, &|_| {}), &mut so_far)
                    .unwrap()
                    .is_none()
            );
            let shard = Shard::new(number, 3).unwrap();
            assert!(
                engine
                    .sum(task(&block, Some(shard), &|_| {}), &mut parts)
                    .unwrap()
                    .is_none()
            );
        }
        check_kmers(
            &block,
            &*engine
                .sum(task(&block, None, &|_| {}), &mut parts)
                .unwrap()
                .unwrap(),
            sequences,
        );
    });
}

#[test]
fn the_identity_engine_counts_sites_and_resamples_them() {
    with_samples(Comparison::new([Measure::Snps]), |setting, plan, _| {
        let (plan, block) = (plan.clone().with_replicates(0, 200, 1), block());
        let engine = IdentityEngine::new(setting, plan.clone(), &plan).unwrap();
        engine.prepare(&block.members, 9).unwrap();
        let sums = engine.sum(
            task(&block, Some(Shard::WHOLE), &|_| {}),
            &mut Parts::default(),
        );
        each_pair(&block, &*sums.unwrap().unwrap(), |[a, b], sums| {
            let (sites, differences) = (LETTERS as u64, (a.abs_diff(b) * STEP) as u64);
            let (own, replicates) = sums.sites.split_first().unwrap();
            assert_eq!(
                *own,
                SiteCounts {
                    sites,
                    differences,
                    transitions: differences
                }
            );
            let mean = replicates
                .iter()
                .map(|counts| counts.differences)
                .sum::<u64>() as f64
                / 200.0;
            assert!(
                (mean / differences as f64 - 1.0).abs() < 0.15,
                "{mean} for {differences}"
            );
            assert!(
                replicates
                    .iter()
                    .all(|counts| counts.transitions == counts.differences)
            );
            assert!(
                replicates
                    .iter()
                    .any(|counts| counts.differences != differences)
            );
        });
    });
}

#[test]
fn every_engine_stops_when_it_is_cancelled() {
    with_samples(
        Comparison::new([Measure::Jaccard, Measure::Snps]).k([K as u64]),
        |setting, plan, _| {
            let (words, block) = (plan.restricted(&[0]), block());
            let pair = PairEngine::new(setting, words.clone(), &words);
            let cohort = CohortEngine::new(setting, &words).unwrap();
            let identity =
                IdentityEngine::new(setting, plan.restricted(&[1]), &plan.restricted(&[1]))
                    .unwrap();
            let engines = [&pair as &dyn Engine, &cohort, &identity];
            engines
                .iter()
                .for_each(|engine| engine.prepare(&block.members, 9).unwrap());
            setting.cancellation.cancel();
            for engine in engines {
                let sums = engine.sum(
                    task(&block, Some(Shard::WHOLE), &|_| {}),
                    &mut Parts::default(),
                );
                let read =
                    sums.and_then(|sums| sums.unwrap().row(0, Partners::All, &mut |_, _| Ok(())));
                assert_eq!(
                    read.unwrap_err().kind(),
                    ErrorKind::Cancelled,
                    "{}",
                    engine.name()
                );
            }
        },
    );
}
