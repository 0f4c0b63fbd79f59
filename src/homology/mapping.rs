//! One sample laid on a reference: which of its sites the sample has, how often, and where they differ.

use std::ops::Range;

use super::aligner::Aligner;
use super::chain::{Block, SiteCounts, is_gap, total};
use super::genome::Genome;
use super::outliers::replaced;
use super::pair::Pair;
use super::scaffolds::{Scaffold, scaffolds};
use super::seeds::{BATCH, Batch};
use super::strands::{START, WINDOW, low_bits, set_bits};
use crate::text::Text;

/// A difference so near a gap may come from where the gap was put, which is not the same in all samples.
const NEAR_GAP: usize = 10;
/// Copies of at least this length, with at most so many differences in 64 sites, are so alike that assemblers and aligners take one for the other.
const SHORTEST_REPEAT: usize = 100;
const REPEAT_DIFFERENCES: u32 = 7;

/// A site at which a sample has another letter than the reference. A, C, G and T are 0 to 3.
#[derive(Clone, Copy)]
pub(crate) struct Change {
    pub(crate) site: usize,
    pub(crate) from: u8,
    pub(crate) to: u8,
}

/// Its stretches are in no order, and may overlap.
#[derive(Default)]
pub(crate) struct Mapping {
    pub(crate) counts: SiteCounts,
    pub(crate) aligned: Vec<Range<usize>>,
    /// Those of the aligned sites at which the sample's letter is unknown or in doubt.
    pub(crate) doubtful: Vec<Range<usize>>,
    /// The sites of which the sample has a second copy.
    pub(crate) repeated: Vec<Range<usize>>,
    /// These rise.
    pub(crate) changes: Vec<Change>,
}

/// A genome whose sites are numbered as in its records, end to end.
pub(crate) struct Reference<'a> {
    genome: Genome<'a>,
    /// Each scaffold, with its first position in the genome and its first site.
    scaffolds: Vec<(Scaffold, usize, usize)>,
}

/// The letters that are not trusted at either end of the scaffolds of `genome`. A tiny one keeps most of its own.
fn margin(genome: &Genome, most: usize) -> usize {
    let longest = genome.scaffolds().next().map_or(0, |sites| sites.len());
    most.min(longest / 10)
}

impl<'a> Reference<'a> {
    /// `genome` is that of `text` with all holes joined. Its records start at the sites `starts`.
    pub(crate) fn new(genome: Genome<'a>, text: &Text, starts: &[usize]) -> Self {
        let mut position = START;
        let place = |scaffold: Scaffold| {
            let site = starts[scaffold.record] + scaffold.place as usize;
            let first = position;
            position += scaffold.len();
            (scaffold, first, site)
        };
        let scaffolds = scaffolds(text).into_iter().map(place).collect();
        Self { genome, scaffolds }
    }

    /// The sites at `positions`, which are within one scaffold, and whether those read the record's other strand.
    fn sites(&self, positions: Range<usize>) -> (Range<usize>, bool) {
        let forward = self.genome.text.on_forward(positions.clone());
        let next = self.scaffolds.partition_point(|own| own.1 <= forward.start);
        let (scaffold, first, site) = &self.scaffolds[next - 1];
        let start = match scaffold.is_reversed {
            true => site + (first + scaffold.len() - forward.end),
            false => site + (forward.start - first),
        };
        let is_reversed = scaffold.is_reversed != (forward != positions);
        (start..start + forward.len(), is_reversed)
    }

    /// The sites within so many letters of the ends of its scaffolds.
    pub(crate) fn ends(&self, letters: usize) -> impl Iterator<Item = Range<usize>> {
        let margin = margin(&self.genome, letters);
        self.scaffolds.iter().flat_map(move |(scaffold, _, site)| {
            let (end, margin) = (site + scaffold.len(), margin.min(scaffold.len()));
            [*site..site + margin, end - margin..end]
        })
    }

    /// The stretches of which it has another copy.
    pub(crate) fn repeats(&self) -> Vec<Range<usize>> {
        let (pair, table) = (Pair::of(&self.genome, &self.genome), self.genome.table);
        let alike = |query: &Range<usize>, target: &Range<usize>| {
            let len = query.len().min(target.len());
            let unlike = |done: usize| {
                let bits = pair
                    .texts
                    .differing(query.start + done, target.start + done)
                    .0;
                (done, bits & low_bits(WINDOW.min(len - done)))
            };
            let mut windows = (0..len).step_by(WINDOW).map(unlike);
            let last = windows.find(|(_, bits)| bits.count_ones() > REPEAT_DIFFERENCES);
            last.map_or(len, |(done, bits)| done + bits.trailing_zeros() as usize)
        };
        let (mut found, mut batch, mut covered) = (Vec::new(), Batch::new(), 0);
        let mut rest = self.genome.text.forward();
        while !rest.is_empty() {
            rest.start = batch.gather(table.seeding, self.genome.text, rest.clone(), 1, BATCH);
            table.look_up(pair.texts, &mut batch);
            for &(ours, theirs) in batch.hits.iter().filter(|hit| hit.0 != hit.1) {
                if ours >= covered
                    && let Some(sides) = pair.promising((ours, theirs))
                {
                    let [right, left] = sides.map(|side| alike(&side.query, &side.target));
                    if left + right >= SHORTEST_REPEAT {
                        found.push(self.sites(ours - left..ours + right).0);
                        covered = ours + right;
                    }
                }
            }
        }
        found
    }
}

impl Aligner {
    /// So many letters at the `ends` of the sample's scaffolds are in doubt.
    pub(crate) fn map(&mut self, sample: &Genome, ends: usize, reference: &Reference) -> Mapping {
        let pair = Pair::of(sample, &reference.genome);
        self.align(pair, false);
        let mut mapping = Mapping {
            counts: total(&self.alignment.blocks),
            ..Mapping::default()
        };
        if mapping.counts.sites == 0 {
            return mapping;
        }
        for run in &self.alignment.runs {
            let pieces = self.alignment.blocks[run.clone()].chunk_by(|a, b| !is_gap(a, b));
            for piece in pieces.filter(|piece| piece[0].len > 0) {
                mapping.add(pair, reference, piece, margin(sample, ends));
            }
        }
        mapping.changes.sort_unstable_by_key(|change| change.site);
        let sites = mapping.changes.iter().map(|change| change.site).collect();
        let dense = replaced(sites, mapping.counts.sites as usize);
        mapping
            .doubtful
            .extend(dense.into_iter().map(|site| site..site + 1));
        let rate = mapping.counts.differences as f64 / mapping.counts.sites as f64;
        for chain in &self.found.chains {
            let (blocks, claimed) = (
                &self.found.blocks[chain.blocks.clone()],
                &self.alignment.claimed[0],
            );
            let counts = total(blocks);
            if claimed.count(chain.query.clone()) + SHORTEST_REPEAT > chain.query.len()
                || counts.differences as f64 > (0.1 + rate) * counts.sites as f64
            {
                continue;
            }
            for block in blocks {
                let Range { start, mut end } = block.in_query();
                for taken in claimed.overlapping(start..end).chain(Some(start..start)) {
                    if taken.end < end {
                        let free = block.target + (taken.end - start)..block.target + (end - start);
                        mapping.repeated.push(reference.sites(free).0);
                    }
                    end = taken.start;
                }
            }
        }
        mapping
    }
}

impl Mapping {
    /// Adds blocks that have no gap between them.
    fn add(&mut self, pair: Pair, reference: &Reference, piece: &[Block], margin: usize) {
        let (texts, first) = (pair.texts, piece[0]);
        let len: usize = piece.iter().map(|block| usize::from(block.len)).sum();
        let (sites, is_reversed) = reference.sites(first.target..first.target + len);
        let at = |offsets: Range<usize>| match is_reversed {
            true => sites.end - offsets.end..sites.end - offsets.start,
            false => sites.start + offsets.start..sites.start + offsets.end,
        };
        let scaffold = pair.query.scaffold_at(first.query);
        let offset = |position: usize| position.saturating_sub(first.query).min(len);
        let inside = offset(scaffold.start + margin)..offset(scaffold.end.saturating_sub(margin));
        (self.doubtful).extend(
            [at(0..inside.start), at(inside.end..len)]
                .into_iter()
                .filter(|s| !s.is_empty()),
        );
        self.aligned.push(sites.clone());
        for block in piece {
            for (query, target) in texts.differences(*block) {
                let offset = query - first.query;
                let letter = |[high, low]: [u64; 2]| {
                    ((high & 1) << 1 | low & 1) as u8 ^ (3 * u8::from(is_reversed))
                };
                let site = at(offset..offset + 1);
                self.changes.push(Change {
                    site: site.start,
                    from: letter(texts.target.window(target)),
                    to: letter(texts.query.window(query)),
                });
                if offset < NEAR_GAP || offset + NEAR_GAP >= len {
                    self.doubtful.push(site);
                }
            }
            let windows = if block.unknown > 0 {
                usize::from(block.len)
            } else {
                0
            };
            for done in (0..windows).step_by(WINDOW) {
                let holes = texts.unknown(block.query + done, block.target + done);
                let start = block.query + done - first.query;
                let holes = set_bits(holes & low_bits(WINDOW.min(windows - done)));
                (self.doubtful).extend(holes.map(|site| at(start + site..start + site + 1)));
            }
        }
    }
}
