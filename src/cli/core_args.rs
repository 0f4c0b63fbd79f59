//! The arguments that choose a core.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::CoreOptions;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Core")]
pub(super) struct CoreArgs {
    /// Count only at the sites that every sample has exactly once, or a share F of the samples
    #[arg(long, value_name = "F", num_args = 0..=1, default_missing_value = "1", allow_negative_numbers = true)]
    pub(super) core: Option<f64>,

    /// The sample whose records and places name the sites [default: chosen from the samples' content]
    #[arg(long, value_name = "NAME")]
    pub(super) reference: Option<String>,

    /// A BED file of the reference's stretches to leave out
    #[arg(long, value_name = "FILE")]
    pub(super) mask: Option<PathBuf>,
}

impl CoreArgs {
    pub(super) fn options(&self) -> CoreOptions {
        let options = self
            .core
            .into_iter()
            .fold(CoreOptions::new(), CoreOptions::share);
        let options = self.reference.iter().fold(options, CoreOptions::reference);
        self.mask.iter().fold(options, CoreOptions::mask)
    }
}

/// `arguments` in which a word after `--core` is its share only if it is a number, so that an input may follow the flag.
pub(super) fn with_shares(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let options = arguments.iter().take_while(|word| *word != "--").count();
    for place in 1..options {
        let next = arguments[place].to_string_lossy();
        if arguments[place - 1] == "--core" && next.parse::<f64>().is_err() {
            arguments[place - 1] = "--core=1".into();
        }
    }
    arguments
}
