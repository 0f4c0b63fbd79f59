//! `bwtdist report`.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::invocation;
use super::matrix_input::{MatrixInput, warn};
use super::tree_shape::MethodName;
use crate::analysis::TreeMethod;
use crate::matrix::Matrix;
use crate::report::DistanceReport;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bwtdist report matrix.phy -o report.html
  bwtdist report matrix.csv --metadata sites.tsv -o report.html
  bwtdist report snps.csv --tree-method mst --metadata clusters.tsv --metadata wards.csv -o report.html")]
pub(super) struct Args {
    #[command(flatten)]
    input: MatrixInput,

    /// A TSV or CSV of sample and group, which colours the samples. Repeatable
    #[arg(long, value_name = "FILE")]
    metadata: Vec<PathBuf>,

    /// How the tree is built
    #[arg(
        long,
        visible_alias = "method",
        value_enum,
        value_name = "METHOD",
        default_value_t
    )]
    tree_method: MethodName,

    /// The heading of the page [default: the name of the matrix file]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
}

pub(super) fn run(args: Args) -> Result<()> {
    if args.input.output.is_none() && io::stdout().is_terminal() {
        return Err(Error::usage(
            "the report is a web page; save it with -o report.html",
        ));
    }
    let metadata = args.input.read_metadata(&args.metadata)?;
    let method = TreeMethod::from(args.tree_method);
    let needed = move |samples| {
        let beyond_matrix = method
            .memory(samples)
            .saturating_sub(Matrix::memory(samples));
        DistanceReport::memory(samples).saturating_add(beyond_matrix)
    };
    args.input.run(needed, |options, output| {
        let matrix = args.input.read(&options)?;
        if let Some(metadata) = &metadata {
            warn(metadata.check(matrix.names())?);
        }
        let mut report = DistanceReport::new(&matrix)
            .threads(args.input.resources().threads())
            .tree_method(method)
            .title(args.title.clone().unwrap_or(args.measure()))
            .measure(args.measure())
            .command(command_line())
            .metadata(metadata.as_ref());
        for (name, value) in args.parameters() {
            report = report.parameter(name, value);
        }
        output.finish_with(&report.html()?)
    })
}

impl Args {
    /// The most that is known of what the distances are.
    fn measure(&self) -> String {
        let file = self.input.matrix.file_name().filter(|&name| name != "-");
        let file = file.map_or("Distance matrix".into(), |name| name.to_string_lossy());
        self.input.column.as_deref().unwrap_or(&file).to_owned()
    }

    fn parameters(&self) -> Vec<(String, String)> {
        let shown = |path: &Path| path.display().to_string();
        let parameters = [
            ("matrix", Some(shown(&self.input.matrix))),
            ("column", self.input.column.clone()),
            (
                "values",
                self.input
                    .identity
                    .then(|| "identities, shown as distances".into()),
            ),
        ];
        let tables = self
            .metadata
            .iter()
            .map(|path| ("metadata", Some(shown(path))));
        let given = parameters.into_iter().chain(tables);
        given
            .filter_map(|(name, value)| Some((name.to_owned(), value?)))
            .collect()
    }
}

/// The command that is running, as it could be pasted into a shell.
pub(super) fn command_line() -> String {
    let arguments = invocation::arguments().into_iter().map(shell_word);
    arguments.fold("bwtdist".to_owned(), |line, word| line + " " + &word)
}

fn shell_word(argument: OsString) -> String {
    let word = argument.to_string_lossy();
    let bare = |c: char| c.is_alphanumeric() || "_-+=.,/:@%".contains(c);
    if !word.is_empty() && word.chars().all(bare) {
        word.into_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
