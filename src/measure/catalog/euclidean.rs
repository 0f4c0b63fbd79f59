//! `euclidean`: √Σ (x − y)².

use crate::measure::formula::{Definition, Dots, Formula, Score};

pub(super) const DEFINITION: Definition = Definition {
    revision: 1,
    formula: Formula::Dots(
        of_counts,
        Some(|words| words.sum(|word| word.gap * word.gap).sqrt()),
    ),
    disjoint: None,
};

fn of_counts(Dots { squares, dot, .. }: Dots) -> Score {
    Score::of_distance(((squares[0] + squares[1] - 2 * dot) as f64).sqrt())
}
