//! `bwtdist variants`.

use std::path::{Path, PathBuf};

use super::core_args::CoreArgs;
use super::output::{check_distinct, check_not_among, probe_all};
use super::running::RunArgs;
use super::samples::SampleArgs;
use crate::{Inputs, Output, Result, Variants};

#[derive(clap::Args)]
#[command(after_help = "\
The columns give exactly the values of `dist -m snps --core`.

Examples:
  bwtdist variants isolates/ -o core.fasta --constant-sites constant.txt
  iqtree2 -s core.fasta -fconst \"$(cat constant.txt)\"
  bwtdist variants isolates/ --reference EGDe --mask phages.bed -o core.vcf --left-out left_out.bed")]
pub(super) struct Args {
    /// The file to write, compressed if it ends in .gz, .bz2, .xz or .zst [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// [default: vcf if -o is named so, else fasta]
    #[arg(short, long, value_enum)]
    format: Option<FormatName>,

    /// Also write the counts of the constant A, C, G and T, as IQ-TREE's -fconst takes them
    #[arg(long, value_name = "FILE")]
    constant_sites: Option<PathBuf>,

    /// Also write the reference's stretches that are not in the core, as BED with the reasons
    #[arg(long, value_name = "FILE")]
    left_out: Option<PathBuf>,

    /// Leave out the variable sites that lie in dense clusters, as those of recombination do
    #[arg(long)]
    clonal: bool,

    #[command(flatten)]
    core: CoreArgs,

    #[command(flatten)]
    samples: SampleArgs,

    #[command(flatten)]
    run: RunArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum FormatName {
    Fasta,
    Vcf,
}

impl Args {
    fn is_vcf(&self) -> Result<bool> {
        let name = self
            .output
            .as_deref()
            .and_then(Path::file_name)
            .unwrap_or_default();
        let name = name.to_string_lossy().to_lowercase();
        let has = |extension| {
            name.rsplit('.')
                .take(2)
                .any(|own| own == extension && own != name)
        };
        match self.format {
            None if has("bcf") => Err(crate::Error::usage(
                "BCF is not written; name the file .vcf, and convert it with bcftools",
            )),
            None => Ok(has("vcf")),
            Some(format) => Ok(format == FormatName::Vcf),
        }
    }
}

pub(super) fn run(args: Args) -> Result<()> {
    let (is_vcf, first) = (
        args.is_vcf()?,
        args.output.as_deref().unwrap_or("-".as_ref()),
    );
    let others = [&args.constant_sites, &args.left_out].into_iter().flatten();
    let outputs: Vec<_> = others.map(PathBuf::as_path).chain([first]).collect();
    let mask = Vec::from_iter(args.core.mask.as_deref());
    check_distinct(
        &[&outputs[..], &mask].concat(),
        "-o, --constant-sites, --left-out and --mask",
    )?;
    args.run.run(|workspace, _| {
        let inputs = Inputs::survey(&args.samples.samples(&[]), &workspace)?;
        check_not_among(&inputs, &outputs)?;
        probe_all(&outputs)?;
        let variants = Variants::find(inputs, &args.core.options(), args.clonal)?;
        let constant = variants
            .constant_sites()?
            .map(|count| count.to_string())
            .join(",");
        if let Some(path) = &args.constant_sites {
            Output::open(Some(path))?.finish_with(&format!("{constant}\n"))?;
        }
        if let Some(path) = &args.left_out {
            variants.write_left_out(Output::open(Some(path))?)?;
        }
        let output = Output::open(args.output.as_deref())?;
        match is_vcf {
            true => variants.write_vcf(output)?,
            false => variants.write_fasta(output)?,
        }
        Ok(format!(
            "{}; {variants}; constant A, C, G and T: {constant}",
            variants.collection()
        ))
    })
}
