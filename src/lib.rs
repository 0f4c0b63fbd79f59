//! Exact, alignment-free distances between DNA or protein samples.

mod alphabet;
mod atomic;
mod error;
mod input;

pub use alphabet::{Alphabet, Strand};
pub use error::{Error, ErrorKind, Result};
