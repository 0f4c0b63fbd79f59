//! What assemblers and annotators call their results, their working files and their folders.

use std::path::{Path, PathBuf};

use super::directory::Entries;
use super::names::{
    GENE_EXTENSIONS, PROTEIN_EXTENSIONS, file_name, is_reads_name, stem, strip, strip_compression,
};

/// What assemblers call their result, the best first.
pub(super) const ASSEMBLIES: &[&str] = &[
    "assembly",
    "contigs",
    "final.contigs",
    "contig",
    "scaffolds",
];

/// Files and folders that only an assembler leaves.
const TRACES: &[&str] = &[
    "before_rr.fasta",
    "assembly_graph.fastg",
    "spades.log",
    "intermediate_contigs",
    "00-assembly",
    "flye.log",
    "unicycler.log",
    "shovill.log",
    "contigs.gfa",
    "roadmaps",
    "unitigging",
];

/// The stages of an assembly, less any number, as in IDBA's `contig-20`.
const WORKING_FILES: &[&str] = &[
    "before_rr",
    "first_pe_contigs",
    "scaffold",
    "contig-",
    "local-contig-",
    "graph-",
    "sequences",
    "spades",
    "skesa",
    "megahit",
    "velvet",
];

const WORKING_FOLDERS: &[&str] = &[
    "misc",
    "tmp",
    "corrected",
    "split_input",
    "mismatch_corrector",
    "intermediate_contigs",
    "00-assembly",
    "10-consensus",
    "20-repeat",
    "21-trestle",
    "30-contigger",
    "40-polishing",
    "correction",
    "trimming",
    "unitigging",
];

/// Words in the names of the folders that hold an assembler's run, and an annotator's.
const ASSEMBLERS: &[&str] = &[
    "assembly",
    "assemblies",
    "spades",
    "metaspades",
    "megahit",
    "flye",
    "unicycler",
    "shovill",
    "skesa",
    "canu",
    "velvet",
];
const ANNOTATORS: &[&str] = &["annotation", "annotations", "prokka", "bakta"];

const SEPARATORS: [char; 3] = ['_', '-', '.'];

/// Moves what an assembler left beside its result to the rest of the `entries` of `folder`, and says
/// whether an assembler has certainly worked there.
///
/// A folder that `may_hold_samples` takes more to convince, since one of them may be called `contigs`.
pub(super) fn set_aside_leftovers(
    folder: &Path,
    entries: &mut Entries,
    may_hold_samples: bool,
) -> bool {
    let Entries {
        fastx,
        folders,
        rest,
    } = entries;
    let is_trace = |path: &PathBuf| TRACES.contains(&lower_name(path).as_str());
    let is_certain = fastx.iter().chain(&*folders).chain(&*rest).any(is_trace)
        || folders
            .iter()
            .any(|path| is_round(path) && holds_round(path));
    let results =
        || (ASSEMBLIES.iter()).flat_map(|name| fastx.iter().filter(|path| stem(path) == *name));
    let result = (results().find(|path| !holds_genes(path)))
        .or_else(|| results().next())
        .cloned();
    if !is_certain && (may_hold_samples || result.is_none()) {
        return false;
    }
    // Its genes and proteins stay, for the search to choose among.
    let is_result = |path: &PathBuf| {
        (result.as_ref()).is_some_and(|result| {
            result == path || (holds_genes(path) && stem(result) == stem(path))
        })
    };
    rest.extend(fastx.extract_if(.., |path| !is_result(path) && is_working_file(path)));
    let is_other = |path: &PathBuf| !is_result(path) && !is_reads_name(&file_name(path));
    // One more assembly may be the result, renamed or filtered. Several are a collection.
    let is_alone = result.is_some()
        && match fastx
            .iter()
            .filter(|path| is_other(path))
            .collect::<Vec<_>>()[..]
        {
            [] => true,
            [other] => is_certain || stem(other) == lower_name(folder),
            _ => false,
        };
    if is_alone {
        rest.extend(fastx.extract_if(.., |path| !is_result(path)));
    }
    rest.extend(folders.extract_if(.., |path| {
        let is_working = WORKING_FOLDERS.contains(&lower_name(path).as_str()) || is_round(path);
        (is_certain && is_working) || (is_alone && !may_hold_samples && !holds_bins(path))
    }));
    is_certain
}

/// Whether the extension of `path` is that of genes or their proteins.
fn holds_genes(path: &Path) -> bool {
    let name = file_name(path);
    let has = |extensions| strip(strip_compression(&name), extensions).is_some();
    has(PROTEIN_EXTENSIONS) || has(GENE_EXTENSIONS)
}

fn lower_name(path: &Path) -> String {
    file_name(path).to_ascii_lowercase()
}

pub(super) fn is_working_file(path: &Path) -> bool {
    let stem = stem(path);
    // Unicycler numbers its stages, as in `002_depth_filter`.
    let is_stage = matches!(stem.as_bytes(), [b'0', b'0', b'0'..=b'9', b'_', ..]);
    is_stage
        || stem.starts_with("assembly_graph")
        || ASSEMBLIES.contains(&stem.as_str())
        || WORKING_FILES.contains(&stem.trim_end_matches(|c: char| c.is_ascii_digit()))
}

/// Whether `folder` is named as SPAdes names its round for one k. So is many a strain.
fn is_round(folder: &Path) -> bool {
    (lower_name(folder).strip_prefix('k')).is_some_and(|k| k.parse::<u8>().is_ok())
}

fn holds_round(folder: &Path) -> bool {
    folder.join("final_contigs.fasta").is_file()
}

fn holds_bins(folder: &Path) -> bool {
    mentions(&file_name(folder), &["bin", "bins", "mags", "genomes"])
}

fn mentions(name: &str, words: &[&str]) -> bool {
    let name = name.to_ascii_lowercase();
    name.split(SEPARATORS).any(|word| words.contains(&word))
}

/// Whether the genome at `path`, from the searched folder down, is where an assembler put it.
pub(super) fn is_assembled(path: &Path) -> bool {
    ASSEMBLIES.contains(&stem(path).as_str())
        || (path.iter()).any(|part| mentions(&part.to_string_lossy(), ASSEMBLERS))
}

/// Whether the genome at `path`, from the searched folder down, is where an annotator put it.
pub(super) fn is_annotated(path: &Path) -> bool {
    (path.iter()).any(|part| mentions(&part.to_string_lossy(), ANNOTATORS))
}

/// What a folder's name says of its sample: `A` for `A_spades`, and nothing for `prokka_out`.
pub(super) fn without_tools(name: &str) -> String {
    let is_tool = |word: &str| {
        [ASSEMBLERS, ANNOTATORS, &["out", "output", "results"]]
            .iter()
            .any(|words| mentions(word, words))
    };
    let words = name.split_inclusive(SEPARATORS);
    let kept: String = words.filter(|word| !is_tool(word)).collect();
    kept.trim_end_matches(SEPARATORS).to_owned()
}
