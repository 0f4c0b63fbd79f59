//! The forms in which the vector back end holds a node, each an array of 32-bit fields.
//!
//! Every form starts with the word's length and its tag. The other fields are:
//!
//! | Form | For | Fields |
//! |---|---|---|
//! | wide | any node | the six boundaries in each sample |
//! | narrow | a node of fewer than 32 rows in each sample | the first row in each sample, the *shape* in each, and both numbers of rows |
//! | candidate | a narrow child that may not be selected | its first rows, its parent's shapes, then its *window* in each sample |
//! | chain | a unique match | its row in each sample |
//!
//! A shape has a byte for each of the boundaries 1 to 4, counted from the first row. A window has a
//! bit for each row of the parent, set if that row leads to a row of the child.

use super::columns::Columns;
pub(super) use super::columns::TAG;
use crate::simd::{Cpu, Vector};
use crate::walk::stack::List;

/// The number of fields in each form.
pub(super) const WIDE: usize = 14;
pub(super) const NARROW: usize = 7;
pub(super) const CANDIDATE: usize = 8;
pub(super) const CHAIN: usize = 4;

/// Where the fields are. Those of sample 1 follow those of sample 0.
pub(super) const LEN: usize = 0;
pub(super) const ROW: usize = 2;
pub(super) const SHAPE: usize = 4;
pub(super) const WINDOW: usize = 6;
/// The rows of a narrow node in sample 0, and 16 bits higher those in sample 1.
pub(super) const SIZES: usize = 6;

/// The most rows of a narrow node in one sample. Its children are narrow too.
pub(super) const NARROW_ROWS: u32 = 31;
/// The lowest bit of each byte.
const BYTES: u32 = 0x0101_0101;

pub(super) type Wide = [u32; WIDE];
pub(super) type Narrow = [u32; NARROW];

/// Where a wide node has boundary `j` of `sample`.
#[inline(always)]
pub(super) const fn boundary(sample: usize, j: usize) -> usize {
    ROW + 6 * sample + j
}

/// Narrow nodes in one sample, without their first rows.
#[derive(Clone, Copy)]
pub(super) struct Outline<V> {
    pub(super) shape: V,
    pub(super) rows: V,
}

/// In each byte, the place of its lane's first byte for [`Vector::pick_bytes`].
#[inline(always)]
fn lane_places<C: Cpu>(cpu: C) -> C::Vector {
    cpu.quads([&[0, 4 * BYTES, 8 * BYTES, 12 * BYTES]; 4])
}

impl<V: Vector> Outline<V> {
    /// The outline of boundaries that are counted from the first.
    #[inline(always)]
    pub(super) fn of(cpu: impl Cpu<Vector = V>, offsets: &[V; 6]) -> Self {
        let mut shape = offsets[1];
        for j in 2..5 {
            shape = shape | offsets[j].shift_left(cpu.splat(8 * (j as u32 - 1)));
        }
        let rows = offsets[5];
        Self { shape, rows }
    }

    /// The inverse of [`of`](Self::of).
    #[inline(always)]
    pub(super) fn offsets(self, cpu: impl Cpu<Vector = V>) -> [V; 6] {
        let mut offsets = [cpu.splat(0); 6];
        for j in 1..5 {
            offsets[j] = self.shape.shift_right(cpu.splat(8 * (j as u32 - 1))) & cpu.splat(0xff);
        }
        offsets[5] = self.rows;
        offsets
    }

    /// The outline of a child, from its `window` and the shape of its `parent`.
    ///
    /// A boundary has before it the window's bits in all earlier bytes, and some of its own byte.
    #[inline(always)]
    pub(super) fn within(cpu: impl Cpu<Vector = V>, window: V, parent: V) -> Self {
        let bytes = (parent.shift_right(cpu.splat(3)) & cpu.splat(3 * BYTES)) | lane_places(cpu);
        let low_bits = cpu.quads([&[0x0703_0100, 0x7f3f_1f0f, 0x0703_0100, 0x7f3f_1f0f]; 4]);
        let earlier_bits = low_bits.pick_bytes(parent & cpu.splat(7 * BYTES));
        let mut totals = window.popcount_bytes();
        totals = totals + totals.shift_left(cpu.splat(8));
        totals = totals + totals.shift_left(cpu.splat(16));
        Self {
            shape: totals.shift_left(cpu.splat(8)).pick_bytes(bytes)
                + (window.pick_bytes(bytes) & earlier_bits).popcount_bytes(),
            rows: totals.shift_right(cpu.splat(24)),
        }
    }

    /// A byte for each letter b, which is zero where f(Wb) = f(W).
    #[inline(always)]
    pub(super) fn other_rows(self, cpu: impl Cpu<Vector = V>) -> V {
        let ends = self.shape.shift_right(cpu.splat(8)) | self.rows.shift_left(cpu.splat(24));
        self.shape | (ends ^ self.rows.pick_bytes(lane_places(cpu)))
    }
}

/// A bit for each lane with a zero byte. No byte may pass 127.
#[inline(always)]
pub(super) fn has_zero_byte<C: Cpu>(cpu: C, bytes: C::Vector) -> u32 {
    !((bytes - cpu.splat(BYTES)) & cpu.splat(BYTES << 7)).equals(cpu.splat(0))
}

/// A node with the length and the first rows of `node`, but no occurrences.
pub(super) fn emptied_wide(mut node: Wide) -> Wide {
    for sample in 0..2 {
        let first = node[boundary(sample, 0)];
        node[boundary(sample, 1)..=boundary(sample, 5)].fill(first);
    }
    node
}

/// As [`emptied_wide`].
pub(super) fn emptied_narrow(mut node: Narrow) -> Narrow {
    node[SHAPE..].fill(0);
    node
}

fn narrowed(node: &Wide) -> Option<Narrow> {
    let rows = [0, 1].map(|sample| node[boundary(sample, 0)]);
    let offset = |sample: usize, j| node[boundary(sample, j)] - rows[sample];
    let shape = |sample| (1..5).rfold(0, |shape, j| shape << 8 | offset(sample, j));
    (offset(0, 5).max(offset(1, 5)) <= NARROW_ROWS).then(|| {
        let ([first, second], sizes) = (rows, offset(0, 5) | offset(1, 5) << 16);
        [
            node[LEN],
            node[TAG],
            first,
            second,
            shape(0),
            shape(1),
            sizes,
        ]
    })
}

fn widened(node: Narrow) -> Wide {
    let mut wide = [0; WIDE];
    (wide[LEN], wide[TAG]) = (node[LEN], node[TAG]);
    for sample in 0..2 {
        let [a, c, g, t] = node[SHAPE + sample].to_le_bytes();
        let rows = (node[SIZES] >> (16 * sample)) as u8;
        for (j, offset) in [0, a, c, g, t, rows].into_iter().enumerate() {
            wide[boundary(sample, j)] = node[ROW + sample] + u32::from(offset);
        }
    }
    wide
}

/// Nodes that wait for their visit. As a [`List`], the wide ones come first.
#[derive(Default)]
pub(in crate::walk) struct Nodes {
    pub(super) wide: Columns<WIDE>,
    pub(super) narrow: Columns<NARROW>,
}

impl Nodes {
    /// How many of the first `rest` nodes are wide, and how many narrow.
    pub(super) fn split(&self, rest: usize) -> (usize, usize) {
        (rest.min(self.wide.len), rest.saturating_sub(self.wide.len))
    }
}

impl List<Wide> for Nodes {
    #[inline(always)]
    fn len(&self) -> usize {
        self.wide.len + self.narrow.len
    }

    fn push(&mut self, node: Wide) {
        match narrowed(&node) {
            Some(node) => self.narrow.push(node),
            None => self.wide.push(node),
        }
    }

    fn split_off(&mut self, rest: usize) -> Vec<Wide> {
        let (wide, narrow) = self.split(rest);
        let mut nodes = Vec::new();
        nodes.extend((wide..self.wide.len).map(|i| self.wide.node(i)));
        nodes.extend((narrow..self.narrow.len).map(|i| widened(self.narrow.node(i))));
        (self.wide.len, self.narrow.len) = (wide, narrow);
        nodes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodes_come_back_in_order_from_either_form() {
        let node = |rows: u32| {
            let (first, second) = (u32::MAX - rows, 7);
            let mut node = [second + 1; WIDE];
            let boundaries = [0, 1, 1, 2, rows - 1, rows].map(|offset| first + offset);
            node[ROW..][..6].copy_from_slice(&boundaries);
            (node[LEN], node[TAG], node[boundary(1, 0)]) = (1000, rows, second);
            node
        };
        let all = [500, NARROW_ROWS + 1, NARROW_ROWS, 3].map(node);
        let mut nodes = Nodes::default();
        all.into_iter().for_each(|node| nodes.push(node));
        assert_eq!((nodes.wide.len, nodes.narrow.len), (2, 2));
        assert_eq!(nodes.split_off(3), all[3..]);
        assert_eq!(nodes.split_off(1), all[1..3]);
        assert_eq!(nodes.split_off(0), all[..1]);
    }
}
