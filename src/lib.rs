//! Exact, alignment-free distances between DNA or protein samples.

mod alphabet;
mod analysis;
mod atomic;
mod buffer;
#[doc(hidden)]
pub mod cli;
mod codec;
mod error;
mod index;
mod input;
mod matrix;
mod measure;
mod report;
mod simd;
mod units;
mod walk;

pub use alphabet::{Alphabet, Strand};
pub use error::{Error, ErrorKind, Result};
pub use index::Index;
pub use measure::{Comparison, Measure, Value, Weight};
pub use walk::{Word, enumerate, enumerate_pair, enumerate_shared};

/// The settings of a property test that tries the same `cases` inputs on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config {
        rng_seed: RngSeed::Fixed(2015),
        failure_persistence: None,
        ..Config::with_cases(cases)
    }
}
