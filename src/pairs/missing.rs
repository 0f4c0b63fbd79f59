//! The pairs of a job that have no stored value yet.

use std::ops::Range;

use super::block::{Block, Scope, Tile};

/// For each sample, the runs of earlier samples that it has yet to be compared with.
#[derive(Clone, Debug)]
pub(crate) struct Missing(pub(crate) Vec<Vec<Range<u32>>>);

impl Missing {
    pub(crate) fn all(scope: Scope) -> Self {
        Self(
            (0..scope.samples)
                .map(|sample| vec![scope.earlier(sample)])
                .collect(),
        )
    }

    pub(crate) fn pairs(&self) -> u64 {
        self.0.iter().flatten().map(|run| run.len() as u64).sum()
    }

    pub(crate) fn contains(&self, a: u32, b: u32) -> bool {
        let (runs, earlier) = (&self.0[a.max(b) as usize], a.min(b));
        let next = runs.get(runs.partition_point(|run| run.end <= earlier));
        next.is_some_and(|run| run.contains(&earlier))
    }

    /// Those that are in `block`, as the member numbers of a row and its partner, rising.
    pub(crate) fn among(&self, block: &Block) -> Vec<(u32, u32)> {
        let (shape, mut members) = (
            block.shape,
            Vec::from_iter(block.members.iter().copied().zip(0..)),
        );
        members.sort_unstable();
        let place = |sample: u32| members.partition_point(|&(known, _)| known < sample);
        let mut pairs = Vec::new();
        for &(sample, member) in &members {
            let partners = self.0[sample as usize]
                .iter()
                .flat_map(|run| &members[place(run.start)..place(run.end)]);
            pairs.extend(
                partners
                    .map(|&(_, partner): &(u32, u32)| (member.max(partner), member.min(partner))),
            );
        }
        pairs.retain(|&(member, partner)| {
            (member as usize)
                .checked_sub(shape.others)
                .is_some_and(|row| (partner as usize) < shape.width(row))
        });
        pairs.sort_unstable();
        pairs
    }

    /// Blocks that hold the missing pairs of `tile`.
    ///
    /// A sample that misses all its pairs, as a new one does, is in a block with no stored pair.
    /// What is left after those goes in the smallest block around it.
    pub(crate) fn blocks(&self, tile: &Tile) -> Vec<Block> {
        let whole = tile.block();
        let (others, diagonal) = (whole.shape.others, tile.is_diagonal());
        let degrees = self.degrees(tile, &whole);
        let (columns, rows) = whole.members.split_at(others);
        let (column_degrees, row_degrees) = degrees.split_at(others);
        let pick = |samples: &[u32], degrees: &[usize], wanted: Range<usize>| -> Vec<u32> {
            samples
                .iter()
                .zip(degrees)
                .filter(|(_, degree)| wanted.contains(degree))
                .map(|(&sample, _)| sample)
                .collect()
        };
        let full = if diagonal { rows.len() - 1 } else { others };
        let (new_rows, old_rows) = (
            pick(rows, row_degrees, full..full + 1),
            pick(rows, row_degrees, 0..full),
        );
        let mut blocks = if diagonal {
            let rest = pick(rows, row_degrees, new_rows.len() + 1..full);
            vec![
                Block::new(&old_rows, &new_rows, true),
                Block::new(&[], &rest, true),
            ]
        } else {
            let new_columns = pick(columns, column_degrees, rows.len()..rows.len() + 1);
            let rest_rows = pick(rows, row_degrees, new_columns.len() + 1..full);
            let rest_columns = pick(columns, column_degrees, new_rows.len() + 1..rows.len());
            vec![
                Block::new(columns, &new_rows, false),
                Block::new(&old_rows, &new_columns, false),
                Block::new(&rest_columns, &rest_rows, false),
            ]
        };
        blocks.retain(|block| block.shape.pairs() > 0);
        blocks
    }

    /// The missing pairs of each member of the tile's block.
    fn degrees(&self, tile: &Tile, block: &Block) -> Vec<usize> {
        let mut degrees = vec![0; block.members.len()];
        let mut steps = vec![0isize; tile.columns.len() + 1];
        for (row, sample) in tile.rows.clone().enumerate() {
            let runs = &self.0[sample as usize];
            let first = runs.partition_point(|run| run.end <= tile.columns.start);
            for run in runs[first..]
                .iter()
                .take_while(|run| run.start < tile.columns.end)
            {
                let place = |sample: u32| {
                    (sample.clamp(tile.columns.start, tile.columns.end) - tile.columns.start)
                        as usize
                };
                degrees[block.shape.others + row] += place(run.end) - place(run.start);
                steps[place(run.start)] += 1;
                steps[place(run.end)] -= 1;
            }
        }
        let mut depth = 0;
        for (degree, step) in degrees.iter_mut().zip(&steps[..tile.columns.len()]) {
            depth += step;
            *degree += depth as usize;
        }
        degrees
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;
    use crate::pairs::even_groups;

    fn planned(
        scope: Scope,
        side: u32,
        is_missing: impl Fn(u32, u32) -> bool,
    ) -> [Vec<(u32, u32)>; 2] {
        let runs = |a| {
            scope
                .earlier(a)
                .filter(|&b| is_missing(a, b))
                .map(|b| b..b + 1)
                .collect::<Vec<_>>()
        };
        let missing = Missing((0..scope.samples).map(runs).collect());
        let wanted = (0..scope.samples)
            .flat_map(|a| runs(a).into_iter().map(move |run| (a, run.start)))
            .collect();
        let mut pairs = Vec::new();
        for block in scope
            .tiles(|samples| even_groups(samples, side))
            .iter()
            .flat_map(|tile| missing.blocks(tile))
        {
            let samples = block
                .shape
                .each_pair()
                .map(|(a, b)| (block.members[a], block.members[b]));
            pairs.extend(samples.map(|(a, b)| (a.max(b), a.min(b))));
        }
        pairs.sort_unstable();
        [pairs, wanted]
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn new_samples_bring_only_their_pairs(samples in 1..20u32, queries in 0..4u32, side in 1..22u32, new: u32) {
            let scope = Scope { samples: samples + queries, queries };
            let [pairs, wanted] = planned(scope, side, |a, b| (new >> a | new >> b) & 1 == 1);
            prop_assert_eq!(pairs, wanted);
        }

        #[test]
        fn any_gaps_are_covered_once(samples in 1..12u32, queries in 0..4u32, side in 1..14u32, gaps: u128) {
            let scope = Scope { samples: samples + queries, queries };
            let [pairs, wanted] = planned(scope, side, |a, b| gaps >> ((a * 11 + b) % 128) & 1 == 1);
            let distinct: BTreeSet<_> = pairs.iter().collect();
            prop_assert_eq!(distinct.len(), pairs.len());
            prop_assert!(wanted.iter().all(|pair| distinct.contains(pair)));
        }
    }
}
