//! Σ w_a(k) w_b(k) S_k over all lengths k, where each member has its own weight for each length, and S_k is a sum
//! over the k-mers of the members a and b.
//!
//! That is no outer product with one weight, so the sums S_k are needed apart. They are never stored. As k falls,
//! S_k runs straight, and bends only at the lengths of maximal repeats. These *bends* are noted
//! as they come. Then the lengths are swept from the longest down, and each pair joins in at its first bend.

use std::cmp::Reverse;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::differences::{Differences, Shape};
use super::total::Total;
use crate::Cancellation;
use crate::buffer::Buffer;
use crate::phrases::{Step, Steps};
use crate::simd::Simd;

/// The columns of a tile.
const LANES: usize = 16;
/// The lengths whose weights are held at a time.
const BAND: u32 = 128;

type Lanes = [f64; LANES];

/// Writes the weights of a member for each length from a first one up.
pub(super) type Weights<'a> = Box<dyn Fn(usize, u64, &mut [f64]) + 'a>;

/// At a length, S_k − 2 S_{k+1} + S_{k+2} gains `factor` x yᵀ.
struct Bend {
    len: u32,
    factor: i32,
    /// Where x starts among the steps, and then y, and where that ends.
    places: [u32; 3],
}

/// Some columns of one row. It is left alone between its bends, and then catches up.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tile {
    /// S_k − S_{k+1} and S_k, at the last length that it has taken.
    slope: Lanes,
    words: Lanes,
    /// Over the lengths of this band.
    recent: Lanes,
}

/// The weights of the lengths that are being swept.
struct Band<'a> {
    source: Weights<'a>,
    first: u32,
    /// By the group of columns and then by length. Those of a member that has had no bend mean nothing.
    weights: Vec<Lanes>,
    /// For each group, the members that have had one.
    live: Vec<u16>,
}

impl Band<'_> {
    fn write(&mut self, group: usize, members: u16) {
        let mut each = [0.0; BAND as usize];
        for lane in (0..LANES).filter(|lane| members >> lane & 1 != 0) {
            (self.source)(group * LANES + lane, self.first.into(), &mut each);
            let weights = self.weights[group * BAND as usize..].iter_mut();
            weights
                .zip(each)
                .for_each(|(weights, weight)| weights[lane] = weight);
        }
    }

    /// Makes sure of the weights of some `members` of a group.
    #[inline(always)]
    fn need(&mut self, group: usize, members: u16) {
        if members & !self.live[group] != 0 {
            self.write(group, members & !self.live[group]);
            self.live[group] |= members;
        }
    }

    /// Lets the `tile` of a row and a group take these `lengths`, the longest first.
    #[inline(always)]
    fn advance(&self, tile: &mut Tile, [row, group]: [usize; 2], lengths: Range<u32>) {
        let of_group = |group: usize| {
            &self.weights[group * BAND as usize..][(lengths.start - self.first) as usize..]
                [..lengths.len()]
        };
        let Tile {
            slope,
            mut words,
            mut recent,
        } = *tile;
        for (rows, columns) in of_group(row / LANES).iter().zip(of_group(group)).rev() {
            for lane in 0..LANES {
                words[lane] += slope[lane];
                recent[lane] += rows[row % LANES] * columns[lane] * words[lane];
            }
        }
        (tile.words, tile.recent) = (words, recent);
    }
}

/// One thread's sums.
pub(super) struct Sweep<'a> {
    bends: Vec<Bend>,
    steps: Vec<Step>,
    /// The bytes at which they are swept.
    room: usize,
    /// The bends of one length, as differences along rows and columns, and the rows that have some.
    differences: Differences<i64>,
    touched: Vec<bool>,
    rows: Vec<u32>,
    /// The sum of those in one row.
    change: Vec<i64>,
    tiles: Tiles<'a>,
    simd: Simd,
    /// Once this is cancelled, its sums mean nothing.
    cancellation: &'a Cancellation,
}

struct Tiles<'a> {
    members: usize,
    band: Band<'a>,
    /// These three are by group and then by row. For each tile: the last length that it has taken, or 0.
    tiles: Buffer<Tile>,
    taken: Vec<u32>,
    sums: Buffer<Lanes>,
    /// Those that have had a bend.
    live: Vec<u32>,
}

impl Tiles<'_> {
    /// Adds `change` to the slopes of some `rows` of a group, from `len` down.
    #[inline(always)]
    fn bend(&mut self, len: u32, rows: Range<usize>, group: usize, change: &[i64; LANES]) {
        let members = (0..LANES).fold(0, |members, lane| {
            members | u16::from(change[lane] != 0) << lane
        });
        if members == 0 {
            return;
        }
        self.band.need(group, members);
        let mut slopes = [0.0; LANES];
        (0..LANES).for_each(|lane| slopes[lane] = change[lane] as f64);
        for row in rows {
            self.band.need(row / LANES, 1 << (row % LANES));
            let place = group * self.members + row;
            let tile = &mut self.tiles[place];
            match std::mem::replace(&mut self.taken[place], len + 1) {
                0 => self.live.push(place as u32),
                taken => self.band.advance(tile, [row, group], len + 1..taken),
            }
            (0..LANES).for_each(|lane| tile.slope[lane] += slopes[lane]);
        }
    }

    /// Lets all tiles take the rest of the band.
    #[inline(always)]
    fn finish_band(&mut self) {
        for place in self.live.iter().map(|&place| place as usize) {
            let (tile, first) = (&mut self.tiles[place], self.band.first);
            let taken = std::mem::replace(&mut self.taken[place], first);
            self.band.advance(
                tile,
                [place % self.members, place / self.members],
                first..taken,
            );
            let (recent, sums) = (std::mem::take(&mut tile.recent), &mut self.sums[place]);
            (0..LANES).for_each(|lane| sums[lane] += recent[lane]);
        }
    }

    fn start_band(&mut self, first: u32) {
        self.band.first = first;
        (0..self.band.live.len()).for_each(|group| self.band.write(group, self.band.live[group]));
    }

    fn clear(&mut self) {
        for place in self.live.drain(..) {
            (self.tiles[place as usize], self.taken[place as usize]) = (Tile::zeroed(), 0);
        }
        self.band.live.fill(0);
    }
}

impl<'a> Sweep<'a> {
    /// Its bends take about `room` bytes.
    pub(super) fn new(
        source: Weights<'a>,
        members: usize,
        room: u64,
        simd: Simd,
        cancellation: &'a Cancellation,
    ) -> Self {
        // The last step of a vector may lie past the last member.
        let groups = members / LANES + 1;
        Self {
            bends: Vec::new(),
            steps: Vec::new(),
            room: room as usize,
            differences: Differences::new(members + 1, simd),
            touched: vec![false; members + 1],
            rows: Vec::new(),
            change: vec![0; groups * LANES],
            tiles: Tiles {
                members,
                band: Band {
                    source,
                    first: 1,
                    weights: vec![[0.0; LANES]; groups * BAND as usize],
                    live: vec![0; groups],
                },
                tiles: Buffer::zeroed(groups * members),
                taken: vec![0; groups * members],
                sums: Buffer::zeroed(groups * members),
                live: Vec::new(),
            },
            simd,
            cancellation,
        }
    }

    /// All that it takes, for bends of so much `room`. Their lists grow by doubling.
    pub(super) fn bytes(members: usize, room: u64) -> u64 {
        let lanes = (members / LANES + 1) * LANES;
        // The tiles, the sums, the differences and what waits for them, and the marks on tiles.
        let entry = size_of::<Tile>() / LANES + 8 + 16 + 1;
        (lanes * (entry * (members + 1) + 8 * BAND as usize)) as u64 + 2 * room
    }

    /// Notes a bend of `factor` x yᵀ at `len`. Both vectors must end in a count of 0.
    #[inline(always)]
    pub(super) fn bend(&mut self, len: u32, factor: i32, x: &Steps, y: &Steps) {
        if x.is_empty() || y.is_empty() {
            return;
        }
        let start = self.steps.len();
        self.steps.extend_from_slice(x);
        self.steps.extend_from_slice(y);
        let places = [start, start + x.len(), self.steps.len()].map(|place| place as u32);
        self.bends.push(Bend {
            len,
            factor,
            places,
        });
    }

    /// Sweeps if the bends fill their room. Those of one word should be noted first, since they mostly cancel.
    #[inline(always)]
    pub(super) fn flush_if_full(&mut self) {
        if size_of_val(&self.bends[..]) + size_of_val(&self.steps[..]) >= self.room {
            self.flush();
        }
    }

    /// Sweeps the bends that have come, so that [`add_to`](Self::add_to) has little left to do.
    #[inline(never)]
    pub(super) fn flush(&mut self) {
        let mut bends = std::mem::take(&mut self.bends);
        bends.sort_unstable_by_key(|bend| Reverse(bend.len));
        let bands = bends.first().map_or(0, |bend| bend.len.div_ceil(BAND));
        let mut lengths = bends.chunk_by(|a, b| a.len == b.len).peekable();
        self.simd.run(
            #[inline(always)]
            || {
                for first in (0..bands).rev().map(|band| 1 + band * BAND) {
                    if self.cancellation.is_cancelled() {
                        break;
                    }
                    self.tiles.start_band(first);
                    while let Some(bends) = lengths.next_if(|bends| bends[0].len >= first) {
                        let columns = self.add_up(bends);
                        self.apply(bends[0].len, columns);
                    }
                    self.tiles.finish_band();
                }
            },
        );
        self.tiles.clear();
        self.steps.clear();
        bends.clear();
        self.bends = bends;
    }

    /// Puts `bends` into the differences, and gives the columns that they reach.
    #[inline(always)]
    fn add_up(&mut self, bends: &[Bend]) -> Range<usize> {
        let mut columns = [u32::MAX, 0];
        for bend in bends {
            let [start, middle, end] = bend.places.map(|place| place as usize);
            let (x, y) = (&self.steps[start..middle], &self.steps[middle..end]);
            columns = [columns[0].min(y[0].at), columns[1].max(y[y.len() - 1].at)];
            for row in x {
                if !std::mem::replace(&mut self.touched[row.at as usize], true) {
                    self.rows.push(row.at);
                }
            }
            self.differences.add(bend.factor.into(), x, y, Shape::Whole);
        }
        columns[0] as usize..columns[1] as usize + 1
    }

    /// Sums up the differences, which lie within `columns`, and bends the tiles by them at `len`.
    #[inline(always)]
    fn apply(&mut self, len: u32, columns: Range<usize>) {
        self.rows.sort_unstable();
        let (differences, side) = (self.differences.finish(), self.touched.len());
        for (number, &row) in self.rows.iter().enumerate() {
            let (row, mut along) = (row as usize, 0i64);
            self.touched[row] = false;
            let differences = &mut differences[row * side..][columns.clone()];
            for (change, difference) in self.change[columns.clone()].iter_mut().zip(differences) {
                along = along.wrapping_add(std::mem::take(difference));
                *change = change.wrapping_add(along);
            }
            // After the last row, the change is 0 again.
            let Some(&next) = self.rows.get(number + 1) else {
                break;
            };
            let (groups, _) = self.change[..columns.end.next_multiple_of(LANES)].as_chunks();
            for (group, change) in groups.iter().enumerate().skip(columns.start / LANES) {
                self.tiles.bend(len, row..next as usize, group, change);
            }
        }
        self.rows.clear();
    }

    /// `order` lists the members as they stand here.
    pub(super) fn add_to(&mut self, total: &mut Total, order: &[u32]) {
        self.flush();
        let (sums, members) = (&self.tiles.sums[..], self.tiles.members);
        let sum = |row: usize, column: usize| sums[column / LANES * members + row][column % LANES];
        total.add_triangle(order, |a, b| sum(a, b).midpoint(sum(b, a)));
    }
}
