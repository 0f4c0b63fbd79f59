//! Exact, alignment-free distances between DNA or protein samples, and estimates of their identity.
//!
//! The main job, files in and matrices out, is one call of [`distances`]:
//!
//! ```
//! use bwtdist::{Comparison, Measure};
//!
//! let comparison = Comparison::new([Measure::Mash, Measure::Substring]).k([11]);
//! for matrix in bwtdist::distances(["docs/example"], &comparison)? {
//!     println!("{}", matrix.measure());
//!     for (i, name) in matrix.names().iter().enumerate() {
//!         println!("{name:10} {:.4?}", matrix.row(i));
//! #       assert_eq!((matrix.row(i).len(), matrix.row(i)[i]), (5, 0.0));
//!     }
//! }
//! # Ok::<(), bwtdist::Error>(())
//! ```
//!
//! # A job that can be watched, stopped and resumed
//!
//! A [`Job`] does all that `bwtdist dist` does. This one cancels itself when it comes to comparing.
//! The next run finds the samples in the work directory, and a third finds every pair.
//!
//! ```
//! use bwtdist::analysis::NewickOptions;
//! use bwtdist::{Cancellation, Comparison, ErrorKind, Event, Job, Measure, Samples, TreeOptions, Workspace};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let work = folder.path();
//! let job = Job::builder(Comparison::new([Measure::Jc69])).samples(Samples::from_paths(["docs/example"]));
//! let workspace = Workspace::new().work_dir(work).threads(2).memory(1 << 30);
//!
//! let cancellation = Cancellation::new();
//! let impatient = workspace.clone().cancellation(&cancellation).on_event(move |event| {
//!     eprintln!("{event}");
//!     if let Event::Progress { phase: "comparing", .. } = event {
//!         cancellation.cancel();
//!     }
//! });
//! let stopped = job.clone().workspace(impatient).build()?.run();
//! assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
//!
//! let job = job.workspace(workspace);
//! let results = job.clone().build()?.run()?;
//! results.each_row(0, |sample, row| {
//!     println!("{} {row:.3?}", results.names()[sample]);
//!     Ok(())
//! })?;
//! let tree = results.tree(0, &TreeOptions::new().support(100))?;
//! print!("{}", tree.newick(&NewickOptions::new()));
//! assert_eq!((results.compared(), job.build()?.run()?.compared()), (10, 0));
//! # Ok::<(), bwtdist::Error>(())
//! ```
//!
//! # A kernel of your own
//!
//! A [`Kernel`] is a sum over the nodes of the suffix tree of two samples, and a [`Walk`] runs it as the
//! built-in measures are run. This one counts the pairs of suffixes that agree on their first 20 letters.
//!
//! ```
//! use bwtdist::{Alphabet, Index, Kernel, Strand, Walk, WordCounts};
//!
//! struct LongMatches(u64);
//!
//! impl Kernel for LongMatches {
//!     #[inline]
//!     fn visit(&mut self, word: &impl WordCounts) {
//!         let [x, y] = word.counts();
//!         let extended: u64 = word.right().map(|(_, [x, y])| x * y).sum();
//!         self.0 += u64::from(word.len() >= 20) * (x * y - extended);
//!     }
//!
//!     fn fork(&self) -> Self {
//!         Self(0)
//!     }
//!
//!     fn join(&mut self, fork: Self) {
//!         self.0 += fork.0;
//!     }
//! }
//!
//! let build = |text| Index::build([text], &Alphabet::dna(), Strand::Forward);
//! let (first, second) = (build("CGATTACAGGCTTAACGTCCATGA")?, build("TGATTACAGGCTTAACGTCCATGC")?);
//! let mut kernel = LongMatches(0);
//! Walk::shared(&first, &second).skip_left_extensions().shortcut_unique_matches().run(&mut kernel)?;
//! // The samples share 22 letters, and so three suffixes of 20 or more.
//! assert_eq!(kernel.0, 3);
//! # Ok::<(), bwtdist::Error>(())
//! ```
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | choose samples, from files or from memory | [`Samples`] |
//! | choose measures, or weigh words by any function of their length | [`Comparison`], [`Measure`], [`Weight`] |
//! | run a job in shards | [`Job::run_shard`], [`Job::merge`] |
//! | write matrices, trees and reports | [`Results`], [`Output`] |
//! | read a matrix, and get its tree, clusters or ordination, or test groups | [`matrix`], [`analysis`], [`report`] |
//! | count SNPs on a core, list its variants, and check the samples | [`CoreOptions`], [`Variants`], [`Results::qc`] |
//! | pick representative genomes | [`Dereplication`] |
//! | index samples, and get their statistics and their words | [`Inputs`], [`Collection`] |
//! | check or clean a work directory | [`Workspace`] |
//! | index sequences over any alphabet of up to 254 letters, and compare two | [`Index::build`], [`Comparison::pair`] |
//! | visit and spell the words of a suffix tree | [`enumerate`], [`enumerate_pair`], [`enumerate_shared`] |
//!
//! The command is behind the default feature `cli`, and uses only what is public here. The method is
//! that of Belazzougui and Cunial, "A framework for space-efficient string kernels" (2015).

mod alphabet;
pub mod analysis;
mod atomic;
mod buffer;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod codec;
mod columns;
mod derep;
mod engine;
mod error;
mod homology;
mod index;
mod input;
mod job;
pub mod matrix;
mod measure;
mod output;
mod pairs;
mod phrases;
mod reads;
pub mod report;
mod runtime;
mod samples;
mod scores;
mod simd;
mod spelling;
mod statistics;
mod store;
mod system;
mod temporary;
mod text;
mod translation;
pub mod units;
mod variants;
mod walk;
mod workspace;

pub use alphabet::{Alphabet, Strand};
pub use derep::{AlignedOf, Clusters, Dereplication, Membership, Quality};
pub use engine::EngineChoice;
pub use error::{Error, ErrorKind, Result};
pub use index::Index;
pub use input::Pool;
pub use job::{Distances, Job, JobBuilder, QcRow, Results, TreeOptions, distances};
pub use measure::sample::{Profile, ProfileRow, Stats, WordKind};
pub use measure::{
    Basis, Column, Comparison, CoreOptions, Coverage, Measure, Value, Weight, parse_letter_values,
};
pub use output::Output;
pub use pairs::Shard;
pub use runtime::{Cancellation, Event, Resources};
pub use samples::{Collection, Flag, Inputs, MaxReads, Sample, Samples};
pub use spelling::Spelling;
pub use store::{Cleaned, Cleanup, Verified};
pub use temporary::remove_temporary_files;
pub use translation::GeneticCode;
pub use variants::Variants;
pub use walk::{Kernel, Walk, Word, WordCounts, enumerate, enumerate_pair, enumerate_shared};
pub use workspace::Workspace;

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
