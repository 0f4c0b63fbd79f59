//! The sums of a task over some ranges of its words, and their checkpoints.

use std::ops::Range;

use super::members::Members;
use super::pass::Source;
use super::product::Sums;
use super::{counts, texts};
use crate::engine::Checkpoints;
use crate::measure::Kind;
use crate::text::SLICES;
use crate::{Result, codec};

const LETTERS_NUMBERING: u32 = 4 << 8;

pub(super) struct Part {
    /// The words that it is to cover.
    within: Range<u64>,
    /// Those that it does: disjoint, sorted and not empty.
    ranges: Vec<Range<u64>>,
    /// For each layer of the pass, in the members' own order. Empty while nothing is summed.
    sums: Vec<Sums>,
}

impl Part {
    /// Adds up the stored parts that lie `within` a range and do not overlap.
    pub(super) fn load(
        members: &Members,
        within: Range<u64>,
        checkpoints: &mut dyn Checkpoints,
    ) -> Result<Self> {
        let mut part = Self {
            within,
            ranges: Vec::new(),
            sums: Vec::new(),
        };
        let numbering = match members.pass.source {
            // The plain value of `cvtree` may differ between the two.
            Source::Letters if members.pass.kind == Kind::Cvtree => {
                LETTERS_NUMBERING + members.suffix_len
            }
            Source::Indexes | Source::Letters => members.suffix_len,
            Source::Texts => texts::NUMBERING,
            Source::Counts => counts::NUMBERING,
        };
        checkpoints.read(numbering, &mut |ranges, bytes| {
            let is_new = ranges.iter().all(|range| part.is_gap(range));
            let Some(sums) = is_new.then(|| decode(bytes, members)).flatten() else {
                return false;
            };
            ranges.iter().for_each(|range| part.cover(range.clone()));
            part.add(sums, None);
            true
        })?;
        Ok(part)
    }

    /// The stored parts, if they cover every word.
    pub(super) fn load_whole(
        members: &Members,
        checkpoints: &mut dyn Checkpoints,
    ) -> Result<Option<Vec<Sums>>> {
        let all = match members.pass.source {
            Source::Indexes | Source::Letters => members.suffixes(),
            Source::Texts | Source::Counts => 0..SLICES,
        };
        let part = Self::load(members, all, checkpoints)?;
        Ok(part.gaps().is_empty().then(|| part.into_sums()).flatten())
    }

    fn is_gap(&self, range: &Range<u64>) -> bool {
        self.gaps()
            .iter()
            .any(|gap| gap.start <= range.start && range.end <= gap.end)
    }

    /// The words that are not summed yet.
    pub(super) fn gaps(&self) -> Vec<Range<u64>> {
        let starts =
            std::iter::once(self.within.start).chain(self.ranges.iter().map(|range| range.end));
        let ends = self
            .ranges
            .iter()
            .map(|range| range.start)
            .chain([self.within.end]);
        starts
            .zip(ends)
            .map(|(start, end)| start..end)
            .filter(|gap| !gap.is_empty())
            .collect()
    }

    /// Notes that `range` has been summed.
    pub(super) fn cover(&mut self, range: Range<u64>) {
        self.ranges.push(range);
        self.ranges.sort_unstable_by_key(|range| range.start);
        self.ranges.dedup_by(|next, last| {
            let joined = last.end == next.start;
            last.end = if joined { next.end } else { last.end };
            joined
        });
    }

    /// Adds `layers` of sums whose members stand in `order`.
    pub(super) fn add(&mut self, layers: Vec<Sums>, order: Option<&[u32]>) {
        for (layer, sums) in layers.into_iter().enumerate() {
            if layer == self.sums.len() && order.is_some() {
                self.sums.push(sums.zeroed());
            }
            match (self.sums.get_mut(layer), order) {
                (Some(own), Some(order)) => own.add_reordered(&sums, order),
                (Some(own), None) => own.add(&sums),
                (None, _) => self.sums.push(sums),
            }
        }
    }

    pub(super) fn sums(&self) -> &[Sums] {
        &self.sums
    }

    pub(super) fn into_sums(self) -> Option<Vec<Sums>> {
        Some(self.sums).filter(|layers| !layers.is_empty())
    }

    pub(super) fn save(&self, checkpoints: &mut dyn Checkpoints) -> Result<()> {
        let bytes = match &self.sums[..] {
            [] => return Ok(()),
            [only] => only.encode(),
            layers => codec::encode(&layers.iter().map(Sums::encode).collect::<Vec<_>>()),
        };
        checkpoints.save(&self.ranges, &bytes)
    }
}

/// None unless `bytes` are the sums of these `members`.
fn decode(bytes: &[u8], members: &Members) -> Option<Vec<Sums>> {
    let decode = |bytes: &[u8]| Sums::decode(bytes, members.block.shape, members.pass.extras);
    match members.pass.layers() {
        1 => decode(bytes).map(|sums| vec![sums]),
        count => {
            let layers =
                codec::decode::<Vec<Vec<u8>>>(bytes).filter(|layers| layers.len() == count)?;
            layers.into_iter().map(|bytes| decode(&bytes)).collect()
        }
    }
}
