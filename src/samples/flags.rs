//! What can be wrong with a sample that still reads well.

use std::fmt;

/// A reason to distrust the distances of a sample. `docs/identity.md` has the rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Flag {
    /// It lacks much of what its relatives have, as a failed assembly does.
    Incomplete,
    /// It is far longer than its relatives, as a contaminated assembly is.
    TooLong,
    /// It is not of the kind that the other samples are.
    Foreign,
    /// It holds more than one strain.
    Mixed,
    /// Its reads have too little depth.
    Thin,
}

impl Flag {
    /// Its name in tables, such as `too-long`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Incomplete => "incomplete",
            Self::TooLong => "too-long",
            Self::Foreign => "foreign",
            Self::Mixed => "mixed",
            Self::Thin => "thin",
        }
    }

    /// The names of `flags`, with commas between them.
    pub fn list(flags: &[Self]) -> String {
        Vec::from_iter(flags.iter().map(|flag| flag.name())).join(",")
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Whether a sample of so many `letters` is far longer than one of `usual`. The genomes of one species of
/// bacteria, with their plasmids and prophages, stay within about a quarter of each other.
pub(crate) fn is_far_longer(letters: u64, usual: u64) -> bool {
    3 * letters > 4 * usual
}
