//! The measures: what an engine must sum for each, and the formula that turns those sums into a
//! value. Nothing here knows of files or threads. `docs/measures.md` has the definitions.
//!
//! ```text
//! Comparison  →  Plan      →  PairSums, SampleNorms  →  Outcome        →  value
//! the request    its columns  what an engine returns    what is stored    by a formula in `catalog`
//! ```

pub(crate) mod accumulator;
pub(crate) mod block;
mod catalog;
mod comparison;
mod compositions;
mod core_options;
mod cosine;
mod coverage;
mod differences;
mod formula;
mod keys;
mod letters;
mod outcome;
mod plan;
mod rare;
mod ratio;
pub(crate) mod sample;
mod spectrum;
mod sum;
mod sums;
mod value;
mod weight;

pub(crate) use accumulator::{CvtreeNorm, UnitVector};
pub use catalog::{Basis, Measure};
pub use comparison::{Comparison, Value};
pub(crate) use compositions::letter_class;
pub use core_options::CoreOptions;
pub use coverage::Coverage;
pub(crate) use coverage::USUAL_ERRORS;
pub(crate) use formula::UNRELATED_SNPS;
pub(crate) use formula::{Kind, Need};
pub(crate) use keys::Keys;
pub use letters::parse_letter_values;
pub(crate) use outcome::{Outcome, Words};
pub use plan::Column;
pub(crate) use plan::{Plan, auto_k};
pub(crate) use spectrum::{Cell, Spectrum};
pub(crate) use sums::{PairSums, SampleNorms};
pub(crate) use value::Operand;
pub use weight::Weight;
