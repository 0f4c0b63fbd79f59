//! Collecting the entries of a round on all threads.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::collect::{Batch, Buckets, Collector};
use super::cuts::even_cuts;
use super::letters::Sorter;
use super::merge::BucketMerger;
use super::vectors::vectors;
use crate::Result;
use crate::engine::cohort::listing::Round;
use crate::engine::cohort::members::Members;
use crate::engine::cohort::pass::Source;
use crate::engine::cohort::product::{Merger, Spectra, add_all};
use crate::measure::{Kind, UnitVector};
use crate::runtime::lock;
use crate::walk::Walker;
use crate::walk::kmers::{Key, KmerWalker, Kmers};

/// The entries of a bucket: few enough for its table to stay in the cache.
const BUCKET_ENTRIES: u64 = 1 << 16;
/// The bytes of a full batch: two huge pages.
const BATCH_BYTES: usize = 4 << 20;
/// The bits of a bucket's number that are its group of evidence.
const GROUP_BITS: u32 = 8;

pub(super) struct Rounds<'a, K> {
    members: &'a Members<'a>,
    walker: Walker,
    buckets: Buckets<K>,
    /// For `cvtree`.
    vectors: Vec<UnitVector>,
    /// Each member's plain value.
    units: Vec<i64>,
    /// The memory for each thread's own buffers of one kind.
    thread_bytes: usize,
    /// Whether each bucket lies in one group of evidence, and has spectra of its own.
    in_groups: bool,
}

impl<'a, K: Key> Rounds<'a, K> {
    /// For rounds of at most `bytes` of entries.
    pub(super) fn new(members: &'a Members<'a>, bytes: u64, in_groups: bool) -> Result<Self> {
        let vectors = vectors(members)?;
        let threads = rayon::current_num_threads();
        let thread_bytes = (bytes as usize / (24 * threads)).max(1 << 14);
        let batch_len = thread_bytes.min(BATCH_BYTES) / size_of::<K>();
        let count = (bytes / size_of::<K>() as u64 / BUCKET_ENTRIES)
            .max(32 * threads as u64)
            .min(batch_len as u64 / 16);
        let units = match members.pass.kind {
            Kind::Cvtree => vectors.iter().map(|vector| vector.plain()).collect(),
            _ => vec![1; members.block.members.len()],
        };
        let bits = count
            .next_power_of_two()
            .ilog2()
            .max(if in_groups { GROUP_BITS } else { 0 });
        let buckets = Buckets::new(batch_len, bits);
        Ok(Self {
            members,
            walker: Walker::new(false)?,
            buckets,
            vectors,
            units,
            thread_bytes,
            in_groups,
        })
    }

    /// Passes the round of `suffixes`, which is this `share` of the work, to `visit`.
    pub(super) fn run(
        &self,
        suffixes: Range<u64>,
        weights: &[u64],
        share: f64,
        visit: &mut dyn FnMut(Round) -> Result<()>,
    ) -> Result<()> {
        let mut spectra = vec![Default::default(); self.units.len()];
        let (batches, bits) = (
            self.collect(suffixes.clone(), weights, &mut spectra)?,
            self.buckets.bucket_bits,
        );
        let merger = || -> Merger {
            let (mut merger, batches) = (BucketMerger::new(self.in_groups), &batches);
            Box::new(move |bucket, sets| {
                merger.merge(batches, bucket, bits, self.members.pass, sets)
            })
        };
        visit(Round {
            range: suffixes,
            share,
            buckets: 1 << bits,
            group: &|bucket| (bucket << GROUP_BITS >> bits) as u8,
            merger: &merger,
            units: &self.units,
            spectra,
            thread_bytes: self.thread_bytes as u64,
        })?;
        batches
            .into_iter()
            .for_each(|batch| self.buckets.recycle(batch));
        Ok(())
    }

    /// Runs of members with ranges of suffixes, in order of member: several for each thread.
    fn shares(&self, suffixes: Range<u64>, weights: &[u64]) -> Vec<(Range<usize>, Range<u64>)> {
        let wanted = 8 * rayon::current_num_threads() as u64;
        let letters: Vec<_> = self
            .members
            .lengths()
            .map(|lengths| lengths.letters())
            .collect();
        let each = letters.iter().sum::<u64>().div_ceil(wanted);
        let mut shares = Vec::new();
        for members in even_cuts(&letters, 0..letters.len() as u64, wanted)
            .into_iter()
            .filter(|members| !members.is_empty())
        {
            let members = members.start as usize..members.end as usize;
            let pieces = (letters[members.clone()].iter().sum::<u64>() / each).max(1);
            let cuts = even_cuts(weights, suffixes.clone(), pieces)
                .into_iter()
                .filter(|cut| !cut.is_empty());
            shares.extend(cuts.map(|cut| (members.clone(), cut)));
        }
        shares
    }

    fn collect(
        &self,
        suffixes: Range<u64>,
        weights: &[u64],
        spectra: &mut Spectra,
    ) -> Result<Vec<Batch<K>>> {
        let Members {
            block,
            pass,
            suffix_len,
            ..
        } = *self.members;
        let (shares, next, spectra) = (
            self.shares(suffixes, weights),
            AtomicUsize::new(0),
            Mutex::new(spectra),
        );
        let worker = |_| {
            let (mut collector, mut kmer_walker) = (
                Collector::new(pass, &self.buckets),
                KmerWalker::new(self.walker.simd),
            );
            let (mut sorter, mut done) = (Sorter::new(pass.letter_bits), Vec::new());
            loop {
                let number = next.fetch_add(1, Relaxed);
                let Some((members, suffixes)) = shares.get(number).cloned() else {
                    return Ok(done);
                };
                let kmers = Kmers {
                    k: pass.k,
                    min_count: pass.plan.min_count,
                    canonical: pass.canonical,
                    suffix_len,
                    suffixes,
                };
                for member in members {
                    let (sample, vector) = (block.members[member], self.vectors.get(member));
                    collector.start(member);
                    match pass.source {
                        Source::Letters => {
                            self.members.setting.with_text(sample, |text| match vector {
                                Some(&vector) => sorter.each_middle(text, &kmers, |middle| {
                                    collector.add_middle(&middle, vector)
                                }),
                                None => sorter.list_kmers(text, &kmers, &mut collector),
                            })
                        }
                        _ => self.members.with_index(sample, |index| match vector {
                            Some(&vector) => {
                                collector.add_vector(index, &kmers, vector, self.walker)
                            }
                            None => kmer_walker.walk(index, &kmers, &mut collector),
                        }),
                    }?;
                    add_all(&mut lock(&spectra)[member], collector.take_spectrum());
                }
                done.push((number, collector.finish()));
            }
        };
        let done: Vec<Vec<_>> = (0..rayon::current_num_threads())
            .into_par_iter()
            .map(worker)
            .collect::<Result<_>>()?;
        let mut done: Vec<_> = done.into_iter().flatten().collect();
        done.sort_by_key(|&(number, _)| number);
        Ok(done.into_iter().flat_map(|(_, batches)| batches).collect())
    }
}
