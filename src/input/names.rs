//! The names of samples.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;

use super::stream::decode;
use crate::{Error, Result};

/// The most samples in one run.
pub(crate) const MAX_SAMPLES: usize = 1_000_000;

const MAX_NAME_BYTES: usize = 4096;

const COMPRESSED: &[&str] = &[
    "gz", "gzip", "bgz", "bgzf", "bz2", "bzip2", "xz", "zst", "zstd",
];
const FASTQ: &[&str] = &["fq", "fastq"];
const FASTA: &[&str] = &[
    "fa", "fasta", "fas", "fna", "ffn", "frn", "faa", "fsa", "mfa", "afa", "pep", "seq",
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

pub(super) fn is_sequence_name(name: &str) -> bool {
    sequence_stem(name).is_some()
}

pub(super) fn is_fastq_name(name: &str) -> bool {
    strip(strip_compression(name), FASTQ).is_some()
}

/// The file's name, less its compression and sequence extensions.
pub(super) fn sample_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str());
    let name = decode(name.as_encoded_bytes());
    let stem = sequence_stem(&name).unwrap_or_else(|| strip_compression(&name));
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
    Error::gather(name_faults(names))
}

pub(super) fn name_faults<'a>(names: impl Iterator<Item = (&'a str, String)>) -> Vec<Error> {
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
            Entry::Occupied(first) => faults.push(clash(name, first.get(), &origin)),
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

fn clash(name: &str, first: &str, second: &str) -> Error {
    let way_out = if first == second {
        "give it only once"
    } else {
        "rename one of them, or give files their own names with --sheet"
    };
    Error::data(format!(
        "two samples are named '{name}': {first} and {second}; {way_out}"
    ))
}
