//! From the members that have each word to the sums of each pair: a matrix times its transpose.

mod abundances;
mod bits;
mod colour_sets;
mod corrections;
mod marks;
mod small_counts;
mod steps;
mod sums;
#[cfg(test)]
mod tests;
mod waves;

pub(super) use colour_sets::{ColourSets, Step};
pub(super) use marks::Marks;
pub(super) use sums::{Allowance, CELL_BYTES, Extras, Row, Spectra, Sums, add_all};
pub(super) use waves::{Merger, Waves};
