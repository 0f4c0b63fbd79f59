//! Exact, alignment-free distances between DNA or protein samples.

mod alphabet;
mod atomic;
mod error;

pub use alphabet::{Alphabet, Strand};
pub use error::{Error, ErrorKind, Result};
