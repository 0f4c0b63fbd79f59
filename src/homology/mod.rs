//! Counts the sites that two DNA samples have in common by descent, and those that differ.
//!
//! [`build_genome`] turns a text into flat words once, and a [`Genome`] is a view of them. An
//! [`Aligner`] compares two genomes in four steps, each with a module of its own:
//!
//! 1. `search` looks up the `seeds` of one genome, the query, in the other, the target.
//! 2. `extend` grows each hit into a chain of gapless blocks, with `band` and `gaps` to cross indels.
//! 3. `claim` gives each site to the best chain that covers it.
//! 4. `outliers` leaves out the stretches that differ far more than the rest of the pair.
//!
//! In a close pair, `doubt`, `revisit`, `slips` and `copies` keep the copies of a repeat from being taken for one
//! another, and `polish` keeps indels from being taken for SNPs.
//! `sieve` spares the unrelated pairs of a collection these steps, and `groups` splits the counts for a bootstrap.
//! `mapping` lays a sample on a reference, for the core. `docs/identity.md` gives the definitions, the limits and the stored layout.

mod aligner;
mod band;
mod builder;
mod chain;
mod claim;
mod copies;
mod doubt;
mod extend;
mod gaps;
mod genome;
mod groups;
mod holes;
mod mapping;
mod outliers;
mod pair;
mod polish;
mod revisit;
mod scaffolds;
mod search;
mod seeds;
mod sieve;
mod slips;
mod strands;
#[cfg(test)]
mod tests;

pub(crate) use aligner::Aligner;
pub(crate) use builder::{build_genome, build_memory};
pub(crate) use chain::SiteCounts;
pub(crate) use genome::{Genome, genome_bytes};
pub(crate) use groups::{GROUPS, share_matches};
pub(crate) use mapping::{Change, Mapping, Reference};
pub(crate) use outliers::recombinant;
pub(crate) use scaffolds::Joining;
pub(crate) use sieve::{Markers, Probes, Size, Thresholds};
pub(crate) use strands::set_bits;
