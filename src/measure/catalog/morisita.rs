//! `morisita`: 1 − 2 Σxy / ((λx + λy) X Y), with X = Σx and λx = Σx(x − 1) / (X (X − 1)), from 0 to 1 (Morisita 1959).
//!
//! λ is the chance that two different occurrences are of one k-mer. Unlike Σx², it does not pair an
//! occurrence with itself, so its expected value does not depend on the depth.

use crate::measure::formula::{Definition, Dots, Formula, Score};

pub(super) const DEFINITION: Definition = Definition {
    revision: 1,
    formula: Formula::Dots(score, None),
    disjoint: Some(1.0),
};

fn score(
    Dots {
        totals,
        squares,
        dot,
    }: Dots,
) -> Score {
    let chance = |i: usize| {
        let total = u128::from(totals[i]);
        (squares[i] - total) as f64 / (total * (total - 1)).max(1) as f64
    };
    let within = (chance(0) + chance(1)) * (totals[0] as f64 * totals[1] as f64);
    // Samples that share a k-mer and repeat none overlap without bound.
    let overlap = if dot == 0 {
        0.0
    } else {
        2.0 * dot as f64 / within
    };
    Score::of_distance(1.0 - overlap.min(1.0))
}
