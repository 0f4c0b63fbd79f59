//! A matrix of whole numbers, kept as differences along both rows and columns. The outer product of two vectors
//! then costs that of their numbers of steps.

use super::entry::{Entry, add_row};
use super::waiting::Waiting;
use crate::buffer::Buffer;
use crate::phrases::Steps;
use crate::simd::{Simd, prefetch};

/// A matrix of fewer members stays in the cache, and a product with fewer columns is not worth noting by row.
pub(super) const FEWEST_WAITING: usize = 256;
const SHORTEST_WAITING: usize = 8;
/// So many entries of such short products are fetched before they are added.
const FETCHED: usize = 128;

/// The part of a product that is added.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    Whole,
    /// Of a vector with itself: each step times those before it.
    Triangle,
}

pub(super) struct Differences<T> {
    side: usize,
    /// Empty until it is used.
    matrix: Buffer<T>,
    waiting: Waiting<T>,
    /// Places in the matrix that are on their way to the cache, and what each is to gain.
    fetched: Vec<(usize, T)>,
}

impl<T: Entry> Differences<T> {
    /// For steps that are at less than `side`.
    pub(super) fn new(side: usize, simd: Simd) -> Self {
        Self {
            side,
            matrix: Buffer::zeroed(0),
            waiting: Waiting::new(side, simd),
            fetched: Vec::new(),
        }
    }

    /// Adds `weight` times the product of `rows` and `columns`.
    #[inline(always)]
    pub(super) fn add(&mut self, weight: T, rows: &Steps, columns: &Steps, shape: Shape) {
        let side = self.side;
        if self.matrix.is_empty() {
            self.matrix = Buffer::zeroed(side * side);
        }
        let terms = terms(weight, rows, columns.len(), shape);
        if side < FEWEST_WAITING {
            let matrix = &mut self.matrix[..];
            for (row, factor, len) in terms {
                add_row(&mut matrix[row * side..], factor, &columns[..len]);
            }
        } else if columns.len() < SHORTEST_WAITING {
            for (row, factor, len) in terms {
                self.fetch(row, factor, &columns[..len]);
            }
        } else {
            self.waiting.note(terms, columns);
            if self.waiting.bytes() >= size_of_val(&self.matrix[..]) {
                self.waiting.move_to(&mut self.matrix);
            }
        }
    }

    #[inline(always)]
    fn fetch(&mut self, row: usize, factor: T, columns: &Steps) {
        for column in columns {
            let place = row * self.side + column.at as usize;
            prefetch(&self.matrix, place);
            self.fetched.push((place, factor.times(column.by)));
        }
        if self.fetched.len() >= FETCHED {
            self.add_fetched();
        }
    }

    fn add_fetched(&mut self) {
        let matrix = &mut self.matrix[..];
        (self.fetched.drain(..)).for_each(|(place, gain)| matrix[place] = matrix[place].plus(gain));
    }

    /// The differences by row, with all that has waited. None at all if nothing has been added.
    #[inline(always)]
    pub(super) fn finish(&mut self) -> &mut [T] {
        self.add_fetched();
        if self.waiting.bytes() > 0 {
            self.waiting.move_to(&mut self.matrix);
        }
        &mut self.matrix
    }
}

/// For each of `rows`, its place, its factor, and how many of the `columns` it takes.
#[inline(always)]
fn terms<T: Entry>(
    weight: T,
    rows: &Steps,
    columns: usize,
    shape: Shape,
) -> impl Iterator<Item = (usize, T, usize)> {
    rows.iter().enumerate().map(move |(number, row)| {
        let len = match shape {
            Shape::Whole => columns,
            Shape::Triangle => number,
        };
        (row.at as usize, weight.times(row.by), len)
    })
}
