//! Blocks of pairs: the unit in which work is planned, done and stored.

use std::ops::Range;

/// The pairs among some members: each of the last `rows` with each of the first `others`, and, in a
/// `triangle`, with each row before it. Pairs are numbered row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) others: usize,
    pub(crate) rows: usize,
    pub(crate) triangle: bool,
}

impl Shape {
    pub(crate) fn members(self) -> usize {
        self.others + self.rows
    }

    /// The number of partners of `row`: they are the first members.
    #[inline(always)]
    pub(crate) fn width(self, row: usize) -> usize {
        self.others + if self.triangle { row } else { 0 }
    }

    /// The number of the first pair of `row`.
    #[inline(always)]
    pub(crate) fn start(self, row: usize) -> usize {
        row * self.others
            + if self.triangle {
                row * row.saturating_sub(1) / 2
            } else {
                0
            }
    }

    pub(crate) fn pairs(self) -> usize {
        self.start(self.rows)
    }

    /// Each pair in order, as the member numbers of its row and its partner.
    #[cfg(test)]
    pub(crate) fn each_pair(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.rows).flat_map(move |row| {
            (0..self.width(row)).map(move |partner| (self.others + row, partner))
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Block {
    /// The samples, by their numbers in the job.
    pub(crate) members: Vec<u32>,
    pub(crate) shape: Shape,
}

impl Block {
    pub(crate) fn new(others: &[u32], rows: &[u32], triangle: bool) -> Self {
        Self {
            members: [others, rows].concat(),
            shape: Shape {
                others: others.len(),
                rows: rows.len(),
                triangle,
            },
        }
    }

    /// Blocks of half the side that hold its pairs. None if it has only one.
    pub(crate) fn halved(&self) -> Vec<Self> {
        match self.shape.pairs() {
            0 | 1 => Vec::new(),
            _ => self.cut(self.shape.others.max(self.shape.rows).div_ceil(2)),
        }
    }

    /// Blocks with at `most` so many members on a side, that hold its pairs.
    pub(crate) fn cut(&self, most: usize) -> Vec<Self> {
        let (others, rows) = self.members.split_at(self.shape.others);
        let side = |len: usize| len.div_ceil(len.div_ceil(most).max(1)).max(1);
        let (others, rows): (Vec<_>, Vec<_>) = (
            others.chunks(side(others.len())).collect(),
            rows.chunks(side(rows.len())).collect(),
        );
        let mut blocks = Vec::new();
        for (number, own) in rows.iter().enumerate() {
            let earlier = if self.shape.triangle { number } else { 0 };
            let partners = others.iter().chain(&rows[..earlier]);
            blocks.extend(partners.map(|partners| Self::new(partners, own, false)));
            blocks
                .extend((self.shape.triangle && own.len() > 1).then(|| Self::new(&[], own, true)));
        }
        blocks
    }
}

/// The pairs between two runs of samples, or within one if they are the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tile {
    pub(crate) rows: Range<u32>,
    pub(crate) columns: Range<u32>,
}

impl Tile {
    pub(crate) fn is_diagonal(&self) -> bool {
        self.rows == self.columns
    }

    pub(crate) fn block(&self) -> Block {
        let list = |samples: &Range<u32>| samples.clone().collect::<Vec<_>>();
        match self.is_diagonal() {
            true => Block::new(&[], &list(&self.rows), true),
            false => Block::new(&list(&self.columns), &list(&self.rows), false),
        }
    }
}

/// The pairs that a job asks for: all of them, or each query with each reference.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scope {
    pub(crate) samples: u32,
    /// The queries are the last samples.
    pub(crate) queries: u32,
}

impl Scope {
    /// The samples of the matrix's rows.
    pub(crate) fn rows(self) -> Range<u32> {
        if self.queries == 0 {
            0..self.samples
        } else {
            self.samples - self.queries..self.samples
        }
    }

    /// The samples of the matrix's columns.
    pub(crate) fn columns(self) -> Range<u32> {
        0..self.samples - self.queries
    }

    /// The partners of `sample` that come before it.
    pub(crate) fn earlier(self, sample: u32) -> Range<u32> {
        0..if self.rows().contains(&sample) {
            sample.min(self.columns().end)
        } else {
            0
        }
    }

    pub(crate) fn pairs(self) -> u64 {
        self.rows()
            .map(|sample| u64::from(self.earlier(sample).end))
            .sum()
    }

    /// Tiles that hold each pair once. `group` cuts a run of samples into the sides of tiles.
    pub(crate) fn tiles(self, group: impl Fn(Range<u32>) -> Vec<Range<u32>>) -> Vec<Tile> {
        let (rows, columns) = (group(self.rows()), group(self.columns()));
        let tiles = rows.iter().flat_map(|rows| {
            let before = columns
                .iter()
                .filter(move |columns| columns.start + 1 < rows.end);
            before.map(move |columns| Tile {
                rows: rows.clone(),
                columns: columns.clone(),
            })
        });
        tiles.collect()
    }
}

/// Cuts `samples` into the fewest equal runs of at most `side`.
pub(crate) fn even_groups(samples: Range<u32>, side: u32) -> Vec<Range<u32>> {
    let side = samples
        .len()
        .div_ceil(samples.len().div_ceil(side as usize).max(1))
        .max(1);
    samples
        .clone()
        .step_by(side)
        .map(|start| start..samples.end.min(start + side as u32))
        .collect()
}
