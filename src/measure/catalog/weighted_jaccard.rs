//! `weighted-jaccard`: Σ |x − y| / Σ max(x, y).

use crate::measure::formula::{Definition, Formula, to_float};

pub(super) const DEFINITION: Definition = Definition {
    revision: 1,
    formula: Formula::Minima(|counts| counts.difference() / to_float(counts.total - counts.min)),
    disjoint: Some(1.0),
};
