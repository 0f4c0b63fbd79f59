//! The proteins of DNA, with no gene caller: its long open reading frames, less the shadows of longer ones.
//!
//! `docs/measures.md` has the definition.

mod code;
mod fit;
mod frames;

pub use code::GeneticCode;
pub(crate) use fit::better_code;
pub(crate) use frames::{SHORTEST, translate};
