//! `aaf`: −ln(|A ∩ B| / min(|A|, |B|)) / k, at most 1 (Fan et al. 2015).

use crate::measure::formula::{Definition, Formula, Sets, ratio};

pub(super) const DEFINITION: Definition = Definition {
    revision: 1,
    formula: Formula::Sets(distance),
    disjoint: Some(1.0),
};

fn distance(Sets { k, sizes, shared }: Sets) -> f64 {
    match shared {
        0 => 1.0,
        _ => (ratio(sizes[0].min(sizes[1]) - shared, shared).ln_1p() / k as f64).min(1.0),
    }
}
