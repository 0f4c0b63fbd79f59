//! Writing a finished job: where each result goes, and in which format.

use std::fs;
use std::path::{Path, PathBuf};

use clap::value_parser;

use super::format::format_parser;
use super::output::{check_distinct, name_table_path, probe_all, write_name_table};
use super::report::command_line;
use super::samples::SampleArgs;
use super::terminal::note;
use super::tree_shape::{MethodName, TreeShape};
use crate::matrix::Format;
use crate::report::Metadata;
use crate::{Comparison, Error, JobBuilder, Output, Result, Results, TreeOptions};

/// The fewest decimals of a branch length.
const TREE_PRECISION: u8 = 10;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputArgs {
    /// The file to write, compressed if it ends in .gz, .bz2, .xz or .zst [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,

    /// Write each matrix here, as jaccard.k21.phy, substring.phy, ...
    #[arg(long, value_name = "DIR", conflicts_with = "output")]
    pub(super) out_dir: Option<PathBuf>,

    /// [default: by the extension of -o; else phylip, or pairs with --query]
    #[arg(short, long, value_parser = format_parser())]
    format: Option<Format>,

    /// Decimals of each value
    #[arg(long, value_name = "N", default_value_t = 10)]
    precision: u8,

    /// With -f pairs: leave out the pairs whose first value is larger
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    max_distance: Option<f64>,

    /// Also write a TSV with each sample's size, nearest neighbour and flags
    #[arg(long, value_name = "FILE")]
    qc: Option<PathBuf>,

    /// Also write the HTML report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    /// A TSV or CSV of sample and group, which colours the report. Repeatable
    #[arg(long, value_name = "FILE", requires = "report")]
    pub(super) metadata: Vec<PathBuf>,

    #[command(flatten)]
    tree: TreeArgs,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Tree")]
struct TreeArgs {
    /// Also write the tree, as Newick
    #[arg(long, value_name = "FILE")]
    tree: Option<PathBuf>,

    /// How the tree is built [default: nj]
    #[arg(long, value_enum, value_name = "METHOD")]
    tree_method: Option<MethodName>,

    /// Label each inner branch with the percentage of N bootstrap replicates that have it
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    support: Option<u32>,

    /// Also write the replicate trees, for PHYLIP's consense
    #[arg(long, value_name = "FILE", requires = "support")]
    replicates: Option<PathBuf>,

    #[command(flatten)]
    shape: TreeShape,
}

pub(super) struct Delivery<'a> {
    args: &'a OutputArgs,
    format: Format,
    similarity: bool,
    seed: Option<u64>,
    metadata: Option<Metadata>,
}

impl<'a> Delivery<'a> {
    /// Checks the arguments for a job of this `comparison`.
    pub(super) fn new(
        args: &'a OutputArgs,
        comparison: &Comparison,
        samples: &SampleArgs,
        has_queries: bool,
    ) -> Result<Self> {
        let named = args
            .format
            .or_else(|| Format::named_by(args.output.as_deref()?));
        let format = named.unwrap_or(if has_queries {
            Format::Pairs
        } else {
            Format::Phylip
        });
        let delivery = Self {
            args,
            format,
            similarity: comparison.is_similarity(),
            seed: samples.seed,
            metadata: None,
        };
        let (files, tree) = (delivery.files(), &args.tree);
        let on_stdout = args.output.is_none() && args.out_dir.is_none();
        let shapes_tree =
            tree.tree_method.is_some() || tree.support.is_some() || !tree.shape.outgroup.is_empty();
        let rules = [
            (
                comparison.matrices() > 1 && format != Format::Pairs && args.out_dir.is_none(),
                "these measures and k give several matrices; write them with --out-dir DIR, or as one table with -f pairs",
            ),
            (
                has_queries && format.is_phylip(),
                "--query gives no square matrix; use -f pairs, csv or tsv",
            ),
            (
                args.max_distance.is_some() && format != Format::Pairs,
                "--max-distance needs -f pairs",
            ),
            (
                shapes_tree && !delivery.is_analysed(),
                "--tree-method, --support and --outgroup need --tree FILE or --report FILE",
            ),
            (
                samples.seed.is_some() && tree.support.is_none() && samples.max_reads.is_none(),
                "--seed needs --support or --max-reads",
            ),
            (
                tree.shape.bare_names && tree.tree.is_none(),
                "--bare-names needs --tree FILE",
            ),
            (
                usize::from(on_stdout)
                    + files.iter().filter(|file| file.as_os_str() == "-").count()
                    > 1,
                "only one result can go to standard output",
            ),
            (
                files
                    .iter()
                    .any(|file| delivery.is_in_out_dir(file, comparison)),
                "--tree, --report and --replicates must be different files from the matrices of --out-dir",
            ),
        ];
        Error::gather(
            rules
                .iter()
                .filter(|(broken, _)| *broken)
                .map(|(_, rule)| Error::usage(rule))
                .collect(),
        )?;
        // Standard output may be redirected to one of the files. Written as a stream, it can take both.
        let redirected = on_stdout && !files.iter().any(|file| Output::is_stream(file));
        let name_tables = [
            args.output
                .as_deref()
                .filter(|_| format == Format::PhylipStrict),
            tree.replicates.as_deref(),
        ];
        let name_tables: Vec<_> = name_tables
            .into_iter()
            .flatten()
            .filter_map(name_table_path)
            .collect();
        let others = args
            .metadata
            .iter()
            .chain(&name_tables)
            .map(PathBuf::as_path)
            .chain(redirected.then_some(Path::new("-")));
        check_distinct(
            &files.iter().copied().chain(others).collect::<Vec<_>>(),
            "-o, --tree, --replicates, --qc, --report and --metadata",
        )?;
        Ok(delivery)
    }

    fn is_analysed(&self) -> bool {
        self.args.tree.tree.is_some() || self.args.report.is_some()
    }

    /// Whether `file` is one that `--out-dir` would get. The k in its name may be yet to be chosen.
    fn is_in_out_dir(&self, file: &Path, comparison: &Comparison) -> bool {
        let (Some(folder), Some(name)) = (
            &self.args.out_dir,
            file.file_name().and_then(|name| name.to_str()),
        ) else {
            return false;
        };
        let label = name
            .strip_suffix(self.format.extension())
            .and_then(|stem| stem.strip_suffix('.'));
        let is_matrix = |label: &str| match (self.format, label.split_once(".k")) {
            (Format::Pairs, _) => label == "pairs",
            (_, Some((measure, k))) if k.parse::<u64>().is_ok() => comparison
                .measures()
                .iter()
                .any(|known| known.name() == measure),
            _ => comparison
                .measures()
                .iter()
                .any(|known| known.name() == label && known.basis() != crate::Basis::Kmers),
        };
        let is_name_table = name == "names.tsv" && self.format == Format::PhylipStrict;
        (label.is_some_and(is_matrix) || is_name_table)
            && Output::is_same_file(file, &folder.join(name))
    }

    /// The files that were named as outputs.
    pub(super) fn files(&self) -> Vec<&'a Path> {
        let args = self.args;
        let paths = [
            &args.output,
            &args.tree.tree,
            &args.tree.replicates,
            &args.report,
            &args.qc,
        ];
        paths
            .into_iter()
            .filter_map(|path| path.as_deref())
            .collect()
    }

    fn tree_options(&self) -> TreeOptions {
        let tree = &self.args.tree;
        let options = TreeOptions::new().method(tree.tree_method.unwrap_or_default().into());
        let options = options
            .precision(self.args.precision.into())
            .support(tree.support.unwrap_or(0));
        self.seed.into_iter().fold(options, TreeOptions::seed)
    }

    /// Tells the job what will be asked of it.
    pub(super) fn announce(&self, builder: JobBuilder) -> JobBuilder {
        let builder = self
            .args
            .max_distance
            .into_iter()
            .fold(builder, JobBuilder::max_distance);
        let builder = if self.is_analysed() {
            builder.expect_tree(&self.tree_options())
        } else {
            builder
        };
        if self.args.report.is_some() {
            builder.expect_report()
        } else {
            builder
        }
    }

    /// Finds, before the long work, what would keep the results from being written.
    pub(super) fn prepare(&mut self, names: Option<&[String]>) -> Result<()> {
        if let Some(folder) = &self.args.out_dir {
            fs::create_dir_all(folder)
                .map_err(|cause| Error::io(folder, "create the folder", cause))?;
            Output::probe(&folder.join("matrix"))?;
        }
        probe_all(&self.files())?;
        self.metadata = Metadata::read_all(&self.args.metadata)?;
        names.map_or(Ok(()), |names| self.args.tree.shape.check(names))?;
        self.metadata
            .iter()
            .zip(names)
            .try_for_each(|(metadata, names)| metadata.check(names).map(drop))
    }

    pub(super) fn write(&self, results: &Results) -> Result<()> {
        if let Some(warning) = self.format.similarity_warning().filter(|_| self.similarity) {
            note(format_args!("warning: {warning}"));
        }
        // The matrix comes last, since a reader that closes its pipe ends the run.
        let analysed = if self.is_analysed() {
            self.write_analysis(results)
        } else {
            Ok(())
        };
        let checked = (self.args.qc.iter()).try_for_each(|path| {
            results.write_qc(self.args.precision.into(), Output::open(Some(path))?)
        });
        let written = match self.format {
            Format::Pairs => self
                .open("pairs")
                .and_then(|output| results.write_pairs(self.args.precision.into(), output)),
            _ => self.write_tables(results),
        };
        analysed.and(checked).and(written)
    }

    fn open(&self, label: &str) -> Result<Output> {
        let in_folder = self
            .args
            .out_dir
            .as_ref()
            .map(|folder| folder.join(format!("{label}.{}", self.format.extension())));
        Output::open(in_folder.as_deref().or(self.args.output.as_deref()))
    }

    fn write_tables(&self, results: &Results) -> Result<()> {
        let writer = results.table_writer(self.format, self.args.precision.into())?;
        writer.notes().iter().for_each(note);
        if let Some(table) = writer.name_table() {
            let in_folder = self
                .args
                .out_dir
                .as_ref()
                .map(|folder| folder.join("names.tsv"));
            write_name_table(
                in_folder.or_else(|| name_table_path(self.args.output.as_deref()?)),
                table,
            )?;
        }
        let mut columns = results.columns().iter().enumerate();
        columns.try_for_each(|(place, column)| {
            results.write_table(place, &writer, self.open(&column.label())?)
        })
    }

    fn write_analysis(&self, results: &Results) -> Result<()> {
        let (args, column, options) = (
            &self.args.tree,
            results.principal_column(),
            self.tree_options(),
        );
        if results.columns().len() > 1 {
            note(format_args!(
                "the tree and the report are of {}",
                results.columns()[column].label()
            ));
        }
        args.shape.check(results.names())?;
        let mut replicates = args
            .replicates
            .as_deref()
            .map(|path| Output::open(Some(path)))
            .transpose()?;
        let (tree, name_table) =
            results.tree_and_replicates(column, &options, replicates.as_mut())?;
        replicates.map(Output::finish).transpose()?;
        if let Some((table, path)) = name_table.zip(args.replicates.as_deref()) {
            write_name_table(name_table_path(path), &table)?;
        }
        let tree = args.shape.root(tree)?;
        if let Some(path) = &args.tree {
            let newick = args
                .shape
                .newick(&tree, TREE_PRECISION.max(self.args.precision).into());
            Output::open(Some(path))?.finish_with(&newick)?;
        }
        if let Some(path) = &self.args.report {
            let page = results.report(
                column,
                &tree,
                &options,
                self.metadata.as_ref(),
                &command_line(),
            )?;
            Output::open(Some(path))?.finish_with(&page)?;
        }
        Ok(())
    }
}
