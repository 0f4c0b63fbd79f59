//! `bray-curtis`: Σ |x − y| / Σ (x + y).

use crate::measure::formula::{Definition, Formula, to_float};

pub(super) const DEFINITION: Definition = Definition {
    revision: 1,
    formula: Formula::Minima(|counts| counts.difference() / to_float(counts.total)),
    disjoint: Some(1.0),
};
