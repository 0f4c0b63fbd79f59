//! Exact, alignment-free distances between DNA or protein samples.

mod alphabet;
mod analysis;
mod atomic;
#[doc(hidden)]
pub mod cli;
mod error;
mod input;
mod matrix;
mod report;

pub use alphabet::{Alphabet, Strand};
pub use error::{Error, ErrorKind, Result};
