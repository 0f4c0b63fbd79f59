//! The engine on samples in memory, against counting every word.

use std::collections::BTreeMap;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::pass::Source;
use super::*;
use crate::Measure;
use crate::engine::Partners;
use crate::homology::GROUPS;
use crate::pairs::Scope;
use crate::pairs::TakePart;
use crate::runtime::Reporter;
use crate::samples::InMemory;
use crate::{Alphabet, Cancellation, Comparison, Strand};

type Records = Vec<Vec<u8>>;
/// For each pair in order: its shared words, and its sums of minima and of products.
type Overlaps = Vec<(u64, u64, u128)>;

fn random(len: usize, seed: u64) -> Vec<u8> {
    (0..len)
        .map(|i| b"ACGT"[xxh3_64_with_seed(&i.to_le_bytes(), seed) as usize % 4])
        .collect()
}

fn other_strand(word: &[u8]) -> Vec<u8> {
    word.iter()
        .rev()
        .map(|letter| b"TGCA"[b"ACGT".iter().position(|known| known == letter).unwrap()])
        .collect()
}

/// Interleaved families, whose members have repeats, palindromes and changes of their own.
fn families(samples: u64, families: u64, len: usize) -> Vec<Records> {
    let sample = |i: u64| {
        let mut genome = random(len, i % families);
        for change in [i, 1000 + i % (2 * families)] {
            genome[xxh3_64_with_seed(&[], change) as usize % len] = b'A';
        }
        let palindrome = [&genome[..30], &other_strand(&genome[..30])].concat();
        let repeat = genome[40..47].repeat(8 + i as usize % 3);
        let copies = vec![genome[..70].to_vec(); i as usize % 4];
        [
            vec![
                if i.is_multiple_of(3) {
                    other_strand(&genome)
                } else {
                    genome
                },
                palindrome,
                repeat,
            ],
            copies,
        ]
        .concat()
    };
    (0..samples).map(sample).collect()
}

struct Case {
    samples: Vec<Records>,
    indexes: Vec<Index>,
    comparison: Comparison,
    plan: Plan,
    cancellation: Cancellation,
}

/// Parts that are kept in memory.
#[derive(Default)]
struct Kept {
    numbering: u32,
    parts: Vec<(u32, Vec<Range<u64>>, Vec<u8>)>,
}

impl Checkpoints for Kept {
    fn read(&mut self, numbering: u32, take: &mut TakePart) -> Result<()> {
        self.numbering = numbering;
        for (_, ranges, sums) in self.parts.iter().rev().filter(|part| part.0 == numbering) {
            take(ranges, sums);
        }
        Ok(())
    }

    fn save(&mut self, ranges: &[Range<u64>], sums: &[u8]) -> Result<()> {
        self.parts
            .push((self.numbering, ranges.to_vec(), sums.to_vec()));
        Ok(())
    }

    fn are_lasting(&self) -> bool {
        true
    }
}

impl Case {
    fn new(samples: Vec<Records>, strand: Strand, k: u64, min_count: u64) -> Self {
        let indexes: Vec<_> = samples
            .iter()
            .map(|records| Index::build(records, &Alphabet::dna(), strand).unwrap())
            .collect();
        let comparison = Comparison::new([Measure::BrayCurtis, Measure::Cosine])
            .k([k])
            .min_count(min_count);
        let plan = Plan::new(&comparison, &indexes[0].summary.encoding, 1).unwrap();
        Self {
            samples,
            indexes,
            comparison,
            plan,
            cancellation: Cancellation::new(),
        }
    }

    fn with_setting<R>(&self, work: impl FnOnce(Setting) -> R) -> R {
        let samples = InMemory {
            indexes: &self.indexes.iter().collect::<Vec<_>>(),
            names: &[],
        };
        work(Setting {
            samples: &samples,
            scope: Scope {
                samples: self.samples.len() as u32,
                queries: 0,
            },
            threads: 1,
            memory: 1 << 30,
            shards: None,
            sparse: false,
            norms: &(),
            reporter: &Reporter::default(),
            cancellation: &self.cancellation,
        })
    }

    /// A plan that lists the words from texts, or else from indexes, as it does where they are crowded.
    fn plan(&self, of_texts: bool) -> Plan {
        Plan::new(
            &self.comparison,
            &self.plan.encoding,
            if of_texts { 1 } else { u64::MAX },
        )
        .unwrap()
    }

    /// An engine of so many replicates of the first column, which sums all that the plan's columns need.
    fn resampler<'a>(
        &self,
        setting: Setting<'a>,
        of_texts: bool,
        replicates: u32,
    ) -> CohortEngine<'a> {
        let plan = self.plan(of_texts).with_replicates(0, replicates, 1);
        let mut engine = CohortEngine::new(
            setting,
            &plan.filtered(|column| column.replicate.is_some()).unwrap(),
        )
        .unwrap();
        engine.passes[0].extras.dot = true;
        engine
    }

    fn all(&self) -> Block {
        Block::new(
            &[],
            &(0..self.samples.len() as u32).collect::<Vec<_>>(),
            true,
        )
    }

    fn counted(&self, block: &Block) -> Overlaps {
        let counts = |records: &Records| {
            let mut counts = BTreeMap::<_, u64>::new();
            for word in records
                .iter()
                .flat_map(|record| record.windows(self.plan.ks()[0] as usize))
            {
                let strands = [word.to_vec(), other_strand(word)]
                    .into_iter()
                    .take(self.plan.encoding.strands() as usize);
                strands.for_each(|word| *counts.entry(word).or_default() += 1);
            }
            counts.retain(|_, count| *count >= self.plan.min_count);
            counts
        };
        let counts: Vec<_> = block
            .members
            .iter()
            .map(|&sample| counts(&self.samples[sample as usize]))
            .collect();
        let overlap = |(a, b): (usize, usize)| {
            let shared = counts[a]
                .iter()
                .filter_map(|(word, &x)| Some((x, *counts[b].get(word)?)));
            shared.fold((0, 0, 0), |(shared, min, dot), (x, y)| {
                (shared + 1, min + x.min(y), dot + u128::from(x * y))
            })
        };
        block.shape.each_pair().map(overlap).collect()
    }
}

fn task(block: &Block, share: Option<Shard>) -> Task<'_> {
    Task {
        block,
        pass: 0,
        share,
        progress: &|_| {},
    }
}

fn overlaps(sums: &dyn BlockSums, block: &Block) -> Overlaps {
    overlaps_in(0, sums, block)
}

fn overlaps_in(slot: usize, sums: &dyn BlockSums, block: &Block) -> Overlaps {
    let mut all = Vec::new();
    for row in 0..block.shape.rows {
        let listed = sums.row(row, Partners::All, &mut |_, sums| {
            all.push((
                sums.overlaps[slot].shared,
                sums.overlaps[slot].min,
                sums.overlaps[slot].dot,
            ));
            Ok(())
        });
        listed.unwrap();
    }
    all
}

fn summed(engine: &CohortEngine, block: &Block) -> Result<Overlaps> {
    let sums = engine.sum(task(block, Some(Shard::WHOLE)), &mut Kept::default())?;
    Ok(overlaps(&*sums.unwrap(), block))
}

#[test]
fn texts_and_indexes_give_the_counted_sums() {
    let (both, forward) = (Strand::Both, Strand::Forward);
    for (k, strand, min_count) in [
        (6, both, 1),
        (12, forward, 2),
        (21, both, 1),
        (22, both, 3),
        (32, both, 1),
        (56, forward, 1),
    ] {
        let case = Case::new(families(26, 3, 200), strand, k, min_count);
        let members = case.all().members;
        for block in [
            case.all(),
            Block::new(&members[..17], &members[17..], k % 4 == 0),
        ] {
            let expected = case.counted(&block);
            for (has_texts, form) in [(true, Form::Text), (false, Form::Index)] {
                case.with_setting(|setting| {
                    let mut engine = CohortEngine::new(setting, &case.plan).unwrap();
                    engine.passes[0].source = if has_texts {
                        Source::Texts
                    } else {
                        Source::Indexes
                    };
                    assert!(
                        engine.forms() == [form] && summed(&engine, &block).unwrap() == expected,
                        "k = {k}, {has_texts}"
                    );
                });
            }
        }
    }
}

#[test]
fn shards_join_whichever_way_they_listed_their_words() {
    let case = Case::new(families(25, 2, 300), Strand::Both, 15, 1);
    let block = case.all();
    for has_texts in [true, false] {
        case.with_setting(|setting| {
            let (joining, mut kept) = (
                CohortEngine::new(setting, &case.plan).unwrap(),
                Kept::default(),
            );
            let engine = CohortEngine::new(setting, &case.plan(has_texts)).unwrap();
            for number in 1..=3 {
                assert!(
                    joining
                        .sum(task(&block, None), &mut kept)
                        .unwrap()
                        .is_none()
                );
                assert!(
                    engine
                        .sum(task(&block, Shard::new(number, 3).ok()), &mut kept)
                        .unwrap()
                        .is_none()
                );
            }
            let sums = joining.sum(task(&block, None), &mut kept).unwrap().unwrap();
            assert!(overlaps(&*sums, &block) == case.counted(&block));
        });
    }
}

#[test]
fn a_sparse_block_gives_way_to_dense_ones_if_its_samples_are_related() {
    for (kinds, fits) in [(60, true), (1, false)] {
        let case = Case::new(families(260, kinds, 80), Strand::Both, 21, 1);
        case.with_setting(|setting| {
            let setting = Setting {
                sparse: true,
                memory: 3_000_000,
                ..setting
            };
            let engine = CohortEngine::new(setting, &case.plan).unwrap();
            let blocks: Vec<_> = engine.tiles().iter().map(Tile::block).collect();
            assert_eq!(blocks, [case.all()]);
            match summed(&engine, &blocks[0]) {
                Ok(found) => assert!(fits && found == case.counted(&blocks[0])),
                Err(error) => assert!(!fits && error.shortfall().is_some(), "{error}"),
            }
            let short = Error::out_of_memory("a round", 1);
            let smaller = engine.smaller_blocks(&blocks[0], &short);
            let pairs = |block: &Block| {
                block
                    .shape
                    .each_pair()
                    .map(|(a, b)| (block.members[a], block.members[b]))
                    .collect::<Vec<_>>()
            };
            let mut covered: Vec<_> = smaller.iter().flat_map(pairs).collect();
            covered.sort_unstable();
            assert!(
                covered == pairs(&blocks[0])
                    && smaller
                        .iter()
                        .all(|block| engine.smaller_blocks(block, &short).is_empty())
            );
        });
    }
}

#[test]
fn a_replicate_counts_each_group_as_often_as_it_is_drawn() {
    let case = Case::new(families(25, 2, 300), Strand::Both, 15, 1);
    let (block, weights) = (
        case.all(),
        [
            [2; GROUPS],
            std::array::from_fn(|i| i as u16 % 2),
            std::array::from_fn(|i| 1 - i as u16 % 2),
        ],
    );
    for has_texts in [true, false] {
        case.with_setting(|setting| {
            let mut engine = case.resampler(setting, has_texts, 3);
            engine.passes[0].weights = weights.to_vec();
            let replicates = engine
                .sum(task(&block, Some(Shard::WHOLE)), &mut Kept::default())
                .unwrap()
                .unwrap();
            let [twice, odd, even] = [0, 1, 2].map(|i| overlaps_in(i, &*replicates, &block));
            for (i, (shared, min, dot)) in case.counted(&block).into_iter().enumerate() {
                assert_eq!(twice[i], (2 * shared, 2 * min, 2 * dot));
                assert_eq!((odd[i].0 + even[i].0, odd[i].1 + even[i].1), (shared, min));
            }
            let distinct = |i: usize| replicates.norms(0).spectra[i].distinct;
            let all = case.counted(&Block::new(&[0], &[0], false))[0].0;
            assert_eq!([distinct(0), distinct(1) + distinct(2)], [2 * all, all]);
            assert!(distinct(1).min(distinct(2)) > all / 4);
        });
    }
}

#[test]
fn a_substitution_has_the_weight_of_one_site() {
    let genome = random(4000, 7);
    let mutant = |site: usize| {
        vec![
            [
                &genome[..site],
                if genome[site] == b'A' { b"C" } else { b"A" },
                &genome[site + 1..],
            ]
            .concat(),
        ]
    };
    let samples = std::iter::once(vec![genome.clone()])
        .chain((1..=30).map(|i| mutant(120 * i)))
        .collect();
    let case = Case::new(samples, Strand::Both, 21, 1);
    let block = Block::new(&[0], &case.all().members[1..], false);
    for has_texts in [true, false] {
        case.with_setting(|setting| {
            let engine = case.resampler(setting, has_texts, 60);
            let (draws, mut variance) = (engine.passes[0].weights[0].iter().sum::<u16>(), 0.0);
            let sums = engine
                .sum(task(&block, Some(Shard::WHOLE)), &mut Kept::default())
                .unwrap()
                .unwrap();
            for slot in 0..60 {
                let distinct = |member: usize| sums.norms(member).spectra[slot].distinct;
                for (row, (shared, _, _)) in
                    overlaps_in(slot, &*sums, &block).into_iter().enumerate()
                {
                    // It changes 21 words on each strand of each sample.
                    let weight = (distinct(0) + distinct(row + 1) - 2 * shared) as f64 / 84.0
                        * GROUPS as f64
                        / draws as f64;
                    variance += (weight - 1.0).powi(2) / (60.0 * 30.0);
                }
            }
            assert!((0.8..1.25).contains(&variance), "{variance}");
        });
    }
}
