//! The command line: one file per subcommand.

mod cluster;
mod output;
mod report;
mod tree;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::ErrorKind;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Build a tree from a matrix, as Newick
    Tree(tree::Args),
    /// Group the samples of a matrix, as a TSV
    Cluster(cluster::Args),
    /// Draw a matrix as one HTML page
    Report(report::Args),
}

/// Runs the command that the arguments ask for.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Tree(args) => tree::run(args),
        Command::Cluster(args) => cluster::run(args),
        Command::Report(args) => report::run(args),
    };
    match result {
        Err(error) if error.kind() != ErrorKind::ClosedPipe => {
            output::note(format_args!("error: {error}"));
            ExitCode::from(if error.kind() == ErrorKind::Usage {
                2
            } else {
                1
            })
        }
        _ => ExitCode::SUCCESS,
    }
}
