//! One matrix of a block, with the members in their own order.
//!
//! A thread adds to a matrix of its own, with the members in order of kinship, and then adds that to this one.

use crate::codec::{Decode, Encode};

#[derive(Encode, Decode)]
pub(super) struct Total {
    members: usize,
    /// One of these has an entry for each two members, by row. Beside floats, the first may have digests.
    whole: Vec<i128>,
    /// A sum and its rounding error, so that the order of the terms does not show. The greater member is the row.
    real: Vec<[f64; 2]>,
}

impl Total {
    pub(super) fn zero(members: usize, is_real: bool) -> Self {
        let len = |is_used: bool| members * members * usize::from(is_used);
        Self {
            members,
            whole: vec![0; len(!is_real)],
            real: vec![[0.0; 2]; len(is_real)],
        }
    }

    /// The same as a matrix of floats, with a digest for each member.
    pub(super) fn with_digests(members: usize) -> Self {
        Self {
            whole: vec![0; members],
            ..Self::zero(members, true)
        }
    }

    pub(super) fn digest(&self, member: usize) -> i128 {
        self.whole[member]
    }

    pub(super) fn set_digest(&mut self, member: u32, digest: u128) {
        self.whole[member as usize] = digest.cast_signed();
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        (self.whole.len(), self.real.len()) == (other.whole.len(), other.real.len())
    }

    pub(super) fn add(&mut self, other: &Self) {
        for (own, &other) in self.whole.iter_mut().zip(&other.whole) {
            *own = own.wrapping_add(other);
        }
        for (own, other) in self.real.iter_mut().zip(&other.real) {
            other.iter().for_each(|&term| add_exactly(own, term));
        }
    }

    /// The entries of one `member`'s row, to add to.
    pub(super) fn whole_row(&mut self, member: u32) -> &mut [i128] {
        &mut self.whole[member as usize * self.members..][..self.members]
    }

    /// Adds `term` to the one entry of two members.
    #[inline(always)]
    pub(super) fn add_real(&mut self, [a, b]: [u32; 2], term: f64) {
        add_exactly(
            &mut self.real[a.max(b) as usize * self.members + a.min(b) as usize],
            term,
        );
    }

    /// Adds `entry` for each row and each column up to it. `order` lists the members as they stand there.
    pub(super) fn add_triangle(&mut self, order: &[u32], entry: impl Fn(usize, usize) -> f64) {
        for (row, &a) in order.iter().enumerate() {
            for (column, &b) in order[..=row].iter().enumerate() {
                self.add_real([a, b], entry(row, column));
            }
        }
    }

    pub(super) fn whole(&self, row: usize, column: usize) -> i128 {
        self.whole[row * self.members + column]
    }

    /// The mean of the two entries of a pair.
    pub(super) fn symmetric(&self, a: usize, b: usize) -> i128 {
        self.whole(a, b).wrapping_add(self.whole(b, a)) / 2
    }

    pub(super) fn real(&self, a: usize, b: usize) -> f64 {
        match self.real[a.max(b) * self.members + a.min(b)] {
            [sum, error] if sum.is_finite() => sum + error,
            [sum, _] => sum,
        }
    }
}

/// Knuth's sum of two floats, with what it loses.
#[inline(always)]
pub(super) fn add_exactly([sum, error]: &mut [f64; 2], term: f64) {
    let (old, new) = (*sum, *sum + term);
    let taken = new - old;
    *error += (old - (new - taken)) + (term - taken);
    *sum = new;
}
