//! Samples and a request in, matrices out: planning, shards, resuming and cancelling.
//!
//! A plan is cut into *sections*, whose columns are stored together. For each, the scheduler picks the
//! engines and works through an agenda of blocks. Their outcomes go to a journal, and the output is read
//! from the journals. So resuming, adding samples and merging shards are the same thing: computing
//! only what no journal holds.

mod agenda;
mod builder;
mod chosen_pairs;
mod coverages;
mod distances;
mod evaluation;
mod ledger;
mod merge;
mod pair_list;
mod qc;
mod report;
mod results;
mod scheduler;
mod section;
mod sharing;
mod suitability;
mod table;
mod trees;
mod warnings;

pub use builder::{Job, JobBuilder};
pub(crate) use chosen_pairs::ChosenPairs;
pub use distances::{Distances, distances};
pub use qc::QcRow;
pub use results::Results;
pub(crate) use section::Section;
pub use trees::TreeOptions;
