//! From sums over words to distances, and the figures of one sample. Nothing here knows of files
//! or threads. `docs/measures.md` has the definitions.

mod catalog;
mod comparison;
mod cosine;
mod family;
mod letters;
mod pass;
mod plan;
mod rare;
mod ratio;
pub(crate) mod sample;
mod spectrum;
mod sum;
mod terms;
mod weight;

pub(crate) use catalog::Kind;
pub use catalog::Measure;
pub(crate) use comparison::MAX_KS;
pub use comparison::{Comparison, Value};
pub(crate) use family::counts::Need;
pub(crate) use family::cvtree::UnitVector;
pub(crate) use family::d2::letter_class;
pub(crate) use letters::{LetterValues, parse_letter_values};
pub(crate) use plan::{Column, Plan, auto_k};
pub(crate) use rare::Rare;
pub(crate) use spectrum::{Cell, Spectrum};
pub(crate) use terms::Terms;
pub use weight::Weight;
pub(crate) use weight::parse_range;
