//! The names of samples.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;

use super::format::Format;
use super::stream::decode;
use crate::{Error, Result};

/// The most samples in one run.
pub(crate) const MAX_SAMPLES: usize = 1_000_000;

/// Ends each warning about a guess from the names of files.
pub(super) const WAY_OUT: &str =
    "`bwtdist samples` prints the sheet of samples, to check, edit and give to `--sheet`";

const MAX_NAME_BYTES: usize = 4096;

const COMPRESSED: &[&str] = &[
    "gz", "gzip", "bgz", "bgzf", "bz2", "bzip2", "xz", "zst", "zstd",
];
const FASTQ: &[&str] = &["fq", "fastq"];
const FASTG: &[&str] = &["fastg"];
const FASTA: &[&str] = &[
    "fa", "fasta", "fas", "fna", "ffn", "frn", "faa", "fsa", "mfa", "afa", "pep", "seq",
];

pub(super) const PROTEIN_EXTENSIONS: &[&str] = &["faa", "pep", "gp", "gpff"];
pub(super) const GENE_EXTENSIONS: &[&str] = &["ffn", "frn"];

const OTHER_FORMATS: &[(Format, &[&str])] = &[
    (
        Format::GenBank,
        &["gb", "gbk", "gbff", "gbf", "genbank", "gp", "gpff"],
    ),
    (Format::Embl, &["embl", "emb"]),
    (Format::Gff, &["gff", "gff3"]),
    (Format::Gfa, &["gfa", "gfa1", "gfa2"]),
    (Format::Bam, &["bam", "ubam"]),
    (Format::Sam, &["sam"]),
];

/// `name` less its last extension, if that is one of `extensions` in any case.
pub(super) fn strip<'a>(name: &'a str, extensions: &[&str]) -> Option<&'a str> {
    let (stem, extension) = name.rsplit_once('.')?;
    let is_listed = extensions.iter().any(|e| extension.eq_ignore_ascii_case(e));
    (is_listed && !stem.is_empty()).then_some(stem)
}

pub(super) fn strip_compression(mut name: &str) -> &str {
    while let Some(stem) = strip(name, COMPRESSED) {
        name = stem;
    }
    name
}

fn sequence_stem(name: &str) -> Option<&str> {
    let name = strip_compression(name);
    strip(name, FASTA).or_else(|| strip(name, FASTQ))
}

/// The format that the extension of `name` stands for, and the name less its extensions.
pub(super) fn named_format(name: &str) -> Option<(Format, &str)> {
    let other = |&(format, extensions)| Some((format, strip(strip_compression(name), extensions)?));
    let fastx = sequence_stem(name).map(|stem| (Format::Fastx, stem));
    fastx.or_else(|| OTHER_FORMATS.iter().find_map(other))
}

/// A file's name in lower case, less its extensions.
pub(super) fn stem(path: &Path) -> String {
    let name = file_name(path).to_ascii_lowercase();
    named_format(&name)
        .map_or(name.as_str(), |(_, stem)| stem)
        .to_owned()
}

/// `name` less its last extension, if that is one of a sequence file, an archive or a sketch.
pub(crate) fn without_extension(name: &str) -> Option<&str> {
    let others = OTHER_FORMATS.iter().map(|&(_, extensions)| extensions);
    let mut all = others.chain([COMPRESSED, FASTA, FASTQ, FASTG, &["msh", "sig"]]);
    all.find_map(|extensions| strip(name, extensions))
}

/// Whether `text` ends as the name of a sequence file or an archive does.
pub(super) fn looks_like_file(text: &str) -> bool {
    named_format(text).is_some() || strip_compression(text) != text
}

/// The last part of `path`, as text.
pub(super) fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str());
    decode(name.as_encoded_bytes()).into_owned()
}

pub(super) fn is_fasta_name(name: &str) -> bool {
    strip(strip_compression(name), FASTA).is_some()
}

pub(super) fn is_fastq_name(name: &str) -> bool {
    strip(strip_compression(name), FASTQ).is_some()
}

pub(super) fn is_fastg_name(name: &str) -> bool {
    strip(strip_compression(name), FASTG).is_some()
}

/// Whether `name` is that of a file of reads: FASTQ, SAM or BAM.
pub(super) fn is_reads_name(name: &str) -> bool {
    is_fastq_name(name) || matches!(named_format(name), Some((Format::Bam | Format::Sam, _)))
}

/// The file's name, less its compression and sequence extensions.
pub(crate) fn sample_name(path: &Path) -> String {
    let name = file_name(path);
    let stem = match named_format(&name) {
        Some((Format::Fastx, stem)) => stem,
        // In the name of a FASTA file, such as `strain.GB`, this is no extension.
        Some((_, stem)) if Format::of_file(path) != Some(Format::Fastx) => stem,
        _ => strip_compression(&name),
    };
    stem.to_owned()
}

/// The start of `text`, safe to print in a message.
pub(super) fn excerpt(text: &str) -> String {
    const SHOWN: usize = 60;
    let printable = |c: char| if c.is_control() { '?' } else { c };
    let start: String = text.chars().take(SHOWN).map(printable).collect();
    let more = text.chars().nth(SHOWN).map_or("", |_| "...");
    start + more
}

pub(super) fn too_many_samples() -> Error {
    Error::data(format!(
        "the number of samples is over the limit of {MAX_SAMPLES}; split the job"
    ))
}

/// Checks that names are usable and unique. Each item is a name, and where it came from.
pub(crate) fn check_unique<'a>(names: impl Iterator<Item = (&'a str, String)>) -> Result<()> {
    let way_out = "rename one of them, or name records by their whole header with `--full-header`, \
                   or files with `--sheet`";
    Error::gather(name_faults(names, way_out))
}

pub(super) fn name_faults<'a>(
    names: impl Iterator<Item = (&'a str, String)>,
    way_out: &str,
) -> Vec<Error> {
    let mut origins = HashMap::new();
    let mut faults = Vec::new();
    for (count, (name, origin)) in names.enumerate() {
        if count == MAX_SAMPLES {
            return vec![too_many_samples()];
        }
        if let Some(cause) = flaw(name) {
            faults.push(Error::data(cause).at(origin));
            continue;
        }
        match origins.entry(name) {
            Entry::Vacant(unseen) => drop(unseen.insert(origin)),
            Entry::Occupied(first) => faults.push(clash(name, first.get(), &origin, way_out)),
        }
    }
    faults
}

fn flaw(name: &str) -> Option<String> {
    let cause = if name.trim().is_empty() {
        return Some("the sample has no name; give it one".into());
    } else if name.len() > MAX_NAME_BYTES {
        format!("is over the limit of {MAX_NAME_BYTES} bytes")
    } else if name.contains(char::is_control) {
        "holds a tab, a line break or another control character".into()
    } else {
        return None;
    };
    Some(format!("the name '{}' {cause}; change it", excerpt(name)))
}

fn clash(name: &str, first: &str, second: &str, way_out: &str) -> Error {
    let way_out = if first == second {
        "give it only once"
    } else {
        way_out
    };
    Error::data(format!(
        "two samples are named '{name}': {first} and {second}; {way_out}"
    ))
}

/// A list for a message, such as "a, b, c, d, e and 2 more".
pub(super) fn first_few(items: &[String]) -> String {
    const SHOWN: usize = 5;
    match items.split_at_checked(SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => items.join(", "),
    }
}
