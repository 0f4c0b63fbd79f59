//! The command line: one file per subcommand, and a few that they share.
//!
//! It uses only the crate's public API, which `tests/public_api.rs` enforces.

mod choose_k;
mod clean;
mod cluster;
mod completions;
mod core_args;
mod deliver;
mod derep;
mod dist;
mod format;
mod index;
mod invocation;
mod matrix_input;
mod measures;
mod merge;
mod output;
mod pcoa;
mod per_sample;
mod permanova;
mod profile;
mod report;
mod running;
mod samples;
mod sheet;
mod signals;
mod stats;
mod submit;
mod terminal;
mod tree;
mod tree_shape;
mod variants;
mod verify;
mod words;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{ErrorKind, Spelling};

#[derive(Parser)]
#[command(
    name = "bwtdist",
    version,
    about,
    max_term_width = 100,
    after_help = "\
Examples:
  bwtdist dist genomes/ > matrix.phy
  bwtdist dist genomes/ -m jc69 --tree tree.nwk --support 100 --report report.html -o matrix.phy
  bwtdist dist --sheet reads.tsv -m morisita -k 21 --trim -o matrix.csv
  bwtdist dist isolates/ -m snps --core --qc qc.tsv -o snps.csv
  bwtdist derep bins/ --quality quality_report.tsv > clusters.tsv

`bwtdist dist --help` lists the measures."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write the distance matrix of some samples, indexing those that are not indexed yet
    Dist(dist::Args),
    /// Write the variable sites of the samples' core, as a FASTA alignment or a VCF
    Variants(variants::Args),
    /// Group close genomes, and pick the best of each group
    Derep(derep::Args),
    /// Print the sheet of samples and files that the arguments come to, to check, edit and give to --sheet
    Samples(sheet::Args),
    /// Index samples into a work directory, or build what one job will read
    Index(index::Args),
    /// Join the shards of a `dist` job, and write its matrix
    Merge(merge::Args),
    /// Run a `dist` job on Slurm
    Submit(submit::Args),
    /// Check every checksum in a work directory
    Verify(verify::Args),
    /// Compact a work directory, and remove what it does not need
    Clean(clean::Args),
    /// Count each sample's substrings, minimal absent words and maximal repeats
    Stats(stats::Args),
    /// Give each sample's distinct k-mers, spectrum, entropy and KL divergence at each k
    Profile(profile::Args),
    /// Suggest a range of k for each sample
    ChooseK(choose_k::Args),
    /// List one sample's minimal absent, unique or rare words, or its maximal repeats
    Words(words::Args),
    /// Build a tree from a matrix, as Newick
    Tree(tree::Args),
    /// Group the samples of a matrix, as a TSV
    Cluster(cluster::Args),
    /// Write the principal coordinates of a matrix, as a TSV
    Pcoa(pcoa::Args),
    /// Test whether groups of samples differ, by PERMANOVA
    Permanova(permanova::Args),
    /// Draw a matrix as one HTML page
    Report(report::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
    /// Print the man page, or write one for each command
    Man(completions::ManArgs),
}

/// Runs the command that the arguments ask for.
pub fn main() -> ExitCode {
    run().into()
}

/// Runs the command within another program, such as Python, and returns its exit status. `program`
/// is the file that runs it again. It takes over the process's signals, and may end the process.
pub fn run_as(program: PathBuf, arguments: Vec<OsString>) -> u8 {
    invocation::set(program, arguments);
    run()
}

fn run() -> u8 {
    let arguments = core_args::with_shares(invocation::arguments());
    let command = Cli::parse_from(["bwtdist".into()].into_iter().chain(arguments)).command;
    signals::handle();
    let result = match command {
        Command::Dist(args) => dist::run(args),
        Command::Variants(args) => variants::run(args),
        Command::Derep(args) => derep::run(args),
        Command::Samples(args) => sheet::run(args),
        Command::Clean(args) => clean::run(args),
        Command::Index(args) => index::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Submit(args) => submit::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Stats(args) => stats::run(args),
        Command::Profile(args) => profile::run(args),
        Command::ChooseK(args) => choose_k::run(args),
        Command::Words(args) => words::run(args),
        Command::Tree(args) => tree::run(args),
        Command::Cluster(args) => cluster::run(args),
        Command::Pcoa(args) => pcoa::run(args),
        Command::Permanova(args) => permanova::run(args),
        Command::Report(args) => report::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Man(args) => completions::man(args),
    };
    match result {
        Err(error) if error.kind() != ErrorKind::ClosedPipe => {
            terminal::note(format_args!("error: {}", error.spelled(Spelling::Command)));
            if error.kind() == ErrorKind::Usage {
                2
            } else {
                1
            }
        }
        _ => 0,
    }
}
