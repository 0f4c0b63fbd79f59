//! Nodes kept as columns, so that a vector loads one field of several nodes.

use crate::simd::{Cpu, Vector};
use crate::walk::pack::PACK;

/// The field of a node's tag, in every form.
pub(super) const TAG: usize = 1;

/// Nodes of `N` fields. Each column has a pack of room past its last node, so that whole vectors are
/// read and written.
#[derive(Default)]
pub(super) struct Columns<const N: usize> {
    /// The columns, one after another. `skipped` values come first, to reach a cache line.
    values: Vec<u32>,
    skipped: usize,
    /// The values in each column.
    stride: usize,
    pub(super) len: usize,
}

impl<const N: usize> Columns<N> {
    #[inline(always)]
    pub(super) fn column(&self, field: usize) -> &[u32] {
        &self.values[self.skipped + field * self.stride..][..self.stride]
    }

    fn column_mut(&mut self, field: usize) -> &mut [u32] {
        &mut self.values[self.skipped + field * self.stride..][..self.stride]
    }

    pub(super) fn node(&self, i: usize) -> [u32; N] {
        std::array::from_fn(|field| self.column(field)[i])
    }

    pub(super) fn push(&mut self, node: [u32; N]) {
        self.reserve(1);
        let end = self.len;
        for (field, value) in node.into_iter().enumerate() {
            self.column_mut(field)[end] = value;
        }
        self.len += 1;
    }

    /// The fields of the nodes from `start` on.
    #[inline(always)]
    pub(super) fn load<C: Cpu>(&self, cpu: C, start: usize) -> [C::Vector; N] {
        cpu.load_apart(&self.values[self.skipped + start..], self.stride)
    }

    /// Adds the nodes in `lanes`, for which there must be room. Without `has_tags`, that column stays 0.
    #[inline(always)]
    pub(super) fn extend<C: Cpu>(
        &mut self,
        cpu: C,
        mut fields: [C::Vector; N],
        lanes: u32,
        has_tags: bool,
    ) {
        let order = cpu.front_order(lanes);
        for field in &mut fields {
            *field = field.permute(order);
        }
        let values = &mut self.values[self.skipped + self.len..];
        cpu.store_apart(fields, values, self.stride, |field| {
            field != TAG || has_tags
        });
        self.len += lanes.count_ones() as usize;
    }

    /// Fills the room after the last node with copies of `node`.
    pub(super) fn pad(&mut self, node: [u32; N]) {
        let end = self.len;
        for (field, value) in node.into_iter().enumerate() {
            self.column_mut(field)[end..][..PACK].fill(value);
        }
    }

    /// A bit for each lane that holds a node, in the vector from `start` on.
    #[inline(always)]
    pub(super) fn filled<C: Cpu>(&self, start: usize) -> u32 {
        C::ALL >> (start + C::LANES).saturating_sub(self.len)
    }

    /// Makes room for `more` nodes.
    #[inline(always)]
    pub(super) fn reserve(&mut self, more: usize) {
        if self.len + more + PACK > self.stride {
            self.grow((self.len + more) * 3 / 2);
        }
    }

    #[cold]
    fn grow(&mut self, capacity: usize) {
        // An odd number of cache lines keeps the columns out of each other's cache sets.
        let stride = ((capacity.div_ceil(PACK) + 1) | 1) * PACK;
        let (values, len) = (vec![0; N * stride + PACK], self.len);
        let mut grown = Self {
            skipped: values.as_ptr().addr().wrapping_neg() / size_of::<u32>() % PACK,
            values,
            stride,
            len,
        };
        for field in 0..N {
            grown.column_mut(field)[..len].copy_from_slice(&self.column(field)[..len]);
        }
        *self = grown;
    }
}
