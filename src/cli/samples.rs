//! The arguments that choose samples.

use std::path::PathBuf;

use crate::{Alphabet, GeneticCode, MaxReads, Pool, Samples, Strand};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Samples")]
pub(super) struct SampleArgs {
    /// Sequence files, directories, pipes or `-`. With none: the work directory's samples
    #[arg(value_name = "INPUT")]
    pub(super) inputs: Vec<PathBuf>,

    /// A file with one path on each line
    #[arg(short, long, value_name = "FILE")]
    pub(super) list: Vec<PathBuf>,

    /// A TSV or CSV with a name, then the files to pool, on each row
    #[arg(long, value_name = "FILE")]
    pub(super) sheet: Vec<PathBuf>,

    /// Make each record a sample, named by the first word of its header
    #[arg(long)]
    per_record: bool,

    /// With --per-record: name each record by its whole header
    #[arg(long)]
    full_header: bool,

    /// Search the folders within a directory too, and take one genome from each
    #[arg(short, long)]
    recursive: bool,

    /// Join files into samples: R1, R2 and lanes by their names, or all of each sub-folder
    #[arg(
        long,
        value_enum,
        hide_possible_values = true,
        value_name = "mates|folder"
    )]
    pool: Option<PoolName>,

    /// Leave out files and records that have no usable letters, and name each
    #[arg(long)]
    skip_empty: bool,

    /// Cut reads at adapters and tails of G, and count the overlap of two mates once
    #[arg(long)]
    trim: bool,

    /// Take so many reads of each sample, or as many as the smallest has. Mates stay together
    #[arg(long, value_name = "N|min")]
    pub(super) max_reads: Option<MaxReads>,

    /// The seed of that draw, and of bootstrap replicates [default: 1]
    #[arg(long, value_name = "S")]
    pub(super) seed: Option<u64>,

    /// Read DNA as its proteins, for genomes of different genera or phyla. Proteomes may be among them
    #[arg(long)]
    pub(super) translate: bool,

    /// With --translate: NCBI's table, such as 4 for Mycoplasma or 2 for vertebrate mitochondria [default: 11]
    #[arg(long, value_name = "N")]
    genetic_code: Option<GeneticCode>,

    /// `auto` decides by content, and refuses a mixed set
    #[arg(long, value_enum, default_value_t = AlphabetName::Auto, hide_possible_values = true, value_name = "auto|dna|protein")]
    alphabet: AlphabetName,

    /// The strands to index [default: both for DNA]
    #[arg(
        long,
        value_enum,
        hide_possible_values = true,
        value_name = "both|forward"
    )]
    strand: Option<StrandName>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum AlphabetName {
    Auto,
    Dna,
    Protein,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum StrandName {
    Both,
    Forward,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum PoolName {
    Mates,
    Folder,
}

impl SampleArgs {
    pub(super) fn samples(&self, queries: &[PathBuf]) -> Samples {
        let samples = self
            .list
            .iter()
            .fold(Samples::from_paths(&self.inputs), Samples::list);
        let samples = self.sheet.iter().fold(samples, Samples::sheet);
        let samples = queries.iter().fold(samples, Samples::query);
        let alphabet = match self.alphabet {
            AlphabetName::Auto => None,
            AlphabetName::Dna => Some(Alphabet::dna()),
            AlphabetName::Protein => Some(Alphabet::protein()),
        };
        let strand = self.strand.map(|strand| match strand {
            StrandName::Both => Strand::Both,
            StrandName::Forward => Strand::Forward,
        });
        let pool = self.pool.map(|pool| match pool {
            PoolName::Mates => Pool::Mates,
            PoolName::Folder => Pool::Folder,
        });
        let samples = alphabet.into_iter().fold(samples, Samples::alphabet);
        let samples = strand.into_iter().fold(samples, Samples::strand);
        let samples = self
            .genetic_code
            .into_iter()
            .fold(samples, Samples::genetic_code)
            .translate(self.translate);
        let samples = self.max_reads.into_iter().fold(samples, Samples::max_reads);
        let samples = self
            .seed
            .into_iter()
            .fold(samples, Samples::seed)
            .trim(self.trim);
        pool.into_iter()
            .fold(samples, Samples::pool)
            .per_record(self.per_record)
            .full_header(self.full_header)
            .recursive(self.recursive)
            .skip_empty(self.skip_empty)
    }
}
