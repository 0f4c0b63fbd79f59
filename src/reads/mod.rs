//! Reads as they come off the machine: telling them from contigs, cleaning them, and joining those of one strain.
//!
//! Each function takes a sample's text, and gives records as codes. `docs/reads.md` has the methods.

mod adapters;
mod cleaning;
mod graph;
mod mates;
mod overlaps;
mod solid;

pub(crate) use cleaning::{Cleaning, Faults};
pub(crate) use overlaps::Overlaps;
pub(crate) use solid::{solid_memory, solid_sequence};

use crate::Result;

/// Takes the codes of one record.
pub(crate) type Emit<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;
