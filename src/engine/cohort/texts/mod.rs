//! Listing the k-mers of DNA from the members' texts, by way of their super-k-mers.
//!
//! Words are numbered by the slices of their minimizers' hashes.

mod classes;

use std::ops::Range;

use classes::{Classes, Colouring, Counting};

use super::listing::{Listing, Round};
use super::members::Members;
use super::product::Merger;
use crate::pairs::Shard;
use crate::simd::Simd;
use crate::text::{
    Label, Letters, Minimizers, ORDER_BYTES, Room, SLICES, Scan, Text, Volume, related_order,
};
use crate::{Error, Result, Strand};

/// How stored parts name this numbering. It must change with any detail of [`Minimizers`].
pub(super) const NUMBERING: u32 = 1 << 8;
/// Fewer members gain nothing from standing in order.
const FEWEST_ORDERED: usize = 24;
/// The tables of one thread.
const THREAD_MEMORY: u64 = 1 << 20;

pub(super) struct TextListing<'a> {
    members: &'a Members<'a>,
    shard: Shard,
    minimizers: Minimizers,
    volume: Volume,
}

/// How the memory is shared out while a round runs.
struct Budget {
    records: u64,
    /// For each thread.
    colour_sets: u64,
}

impl<'a> TextListing<'a> {
    pub(super) fn new(members: &'a Members<'a>, shard: Shard) -> Self {
        let (k, strands) = (members.pass.k, members.pass.plan.encoding.strands());
        let (minimizers, mut kmers, mut fragments) = (Minimizers::new(k), 0, 0);
        for lengths in members.lengths() {
            kmers += lengths.words(k.into()) / strands;
            fragments += lengths.fragments_from(k.into()) / strands;
        }
        Self {
            members,
            shard,
            minimizers,
            volume: Volume::new(minimizers, kmers, fragments),
        }
    }

    /// The memory that is neither for sums nor shared out by a [`Budget`].
    fn fixed_memory(&self) -> u64 {
        let (threads, members) = (
            self.members.setting.threads as u64,
            self.members.block.members.len() as u64,
        );
        THREAD_MEMORY * threads + members * (ORDER_BYTES + 64 * threads)
    }

    fn budget(&self, held: u64) -> Budget {
        let setting = self.members.setting;
        let free = setting.memory.saturating_sub(held + self.fixed_memory());
        // Mapped texts can be paged out, but leave them room if there is any.
        let largest = self
            .members
            .lengths()
            .map(|lengths| lengths.letters() / 4)
            .max()
            .unwrap_or(0);
        let free = free - (largest * setting.threads as u64).min(free / 4);
        // An eighth is for the records that are being sorted.
        Budget {
            records: free / 4 * 3,
            colour_sets: free / 8 / setting.threads as u64,
        }
    }

    /// A budget that is enough for `records` bytes beside `held` bytes of sums.
    fn enough_memory(&self, records: u64, held: u64) -> u64 {
        self.members
            .enough_memory(held, self.fixed_memory(), 2 * records)
    }

    pub(super) fn least_memory(&self, held: u64) -> u64 {
        self.enough_memory(self.volume.least_memory(), held)
    }

    /// The most that it will hold beside `held` bytes of sums.
    pub(super) fn memory(&self, held: u64) -> u64 {
        self.fixed_memory() + self.volume.round_memory(self.budget(held).records) / 3 * 4
    }

    fn lend(&self, member: usize, visit: &mut dyn FnMut(&Text)) -> Result<()> {
        (self.members.setting).with_text(self.members.block.members[member], visit)
    }

    fn letters(&self, member: usize) -> u64 {
        let lengths = self
            .members
            .setting
            .samples
            .lengths(self.members.block.members[member]);
        lengths.letters() / self.members.pass.plan.encoding.strands()
    }

    fn run<L: Letters>(
        &self,
        scan: &Scan,
        ranges: &[Range<u64>],
        held: u64,
        visit: &mut dyn FnMut(Round) -> Result<()>,
    ) -> Result<()> {
        let (budget, members) = (self.budget(held), scan.letters.len());
        let shortfall = |records| {
            Error::out_of_memory(
                "the cohort engine's smallest round",
                self.enough_memory(records, held),
            )
        };
        if budget.records < self.volume.least_memory() {
            return Err(shortfall(self.volume.least_memory()));
        }
        let pass = self.members.pass;
        let counting = Counting {
            k: pass.k,
            both_strands: scan.both_strands,
            min_count: pass.plan.min_count,
        };
        let (units, slices) = (
            vec![1; members],
            ranges
                .iter()
                .map(|range| range.end - range.start)
                .sum::<u64>(),
        );
        let room = Room {
            volume: self.volume,
            memory: budget.records,
            shortfall: &shortfall,
        };
        scan.each_round::<L>(ranges, &room, |range, partitions| {
            let merger = || -> Merger {
                let (mut classes, mut sorted) = (Classes::new(counting, members), Vec::new());
                Box::new(move |partition, sets| {
                    partitions.each_bucket(
                        partition,
                        &mut sorted,
                        &mut Colouring {
                            classes: &mut classes,
                            sets,
                        },
                    )
                })
            };
            visit(Round {
                share: (range.end - range.start) as f64 / slices as f64,
                range,
                buckets: partitions.len(),
                group: &|partition| partitions.top_byte(partition),
                merger: &merger,
                units: &units,
                spectra: Vec::new(),
                thread_bytes: budget.colour_sets,
            })
        })
    }
}

impl Listing for TextListing<'_> {
    fn share(&self) -> Range<u64> {
        self.shard.part_of(SLICES)
    }

    fn order(&self) -> Result<Option<Vec<u32>>> {
        let shape = self.members.block.shape;
        if shape.members() < FEWEST_ORDERED {
            return Ok(None);
        }
        let letters = (0..shape.members())
            .map(|member| self.letters(member))
            .sum::<u64>()
            / shape.members() as u64;
        let lend = |member, visit: &mut dyn FnMut(&Text)| self.lend(member, visit);
        let order = |side| {
            related_order(
                &lend,
                side,
                letters,
                self.members.pass.k,
                self.members.setting.cancellation,
            )
        };
        // The rows stay behind the other members, so that each pair keeps its place in the block.
        Ok(Some(
            [
                order(0..shape.others)?,
                order(shape.others..shape.members())?,
            ]
            .concat(),
        ))
    }

    fn each_round(
        &self,
        ranges: &[Range<u64>],
        order: Option<&[u32]>,
        held: u64,
        visit: &mut dyn FnMut(Round) -> Result<()>,
    ) -> Result<()> {
        let member = |place: usize| order.map_or(place, |order| order[place] as usize);
        let scan = Scan {
            texts: &|place, visit| self.lend(member(place), visit),
            letters: (0..self.members.block.members.len())
                .map(|place| self.letters(member(place)))
                .collect(),
            minimizers: self.minimizers,
            both_strands: self.members.pass.plan.encoding.strand == Strand::Both,
            label: Label::Text,
            simd: Simd::chosen()?,
            cancellation: self.members.setting.cancellation,
        };
        match self.minimizers.is_narrow() {
            true => self.run::<u64>(&scan, ranges, held, visit),
            false => self.run::<u128>(&scan, ranges, held, visit),
        }
    }
}
