//! Warnings about samples that the names of files have made, and may have made wrongly.

use super::assemblers::is_assembled;
use super::names::{WAY_OUT, excerpt, first_few, is_fasta_name, is_fastq_name, is_reads_name};
use super::{InputFile, Source, parallel};

/// The warning that `cause` holds for each of `subjects`, if there are any.
pub(super) fn doubt(subjects: &[String], cause: &str) -> Option<String> {
    (!subjects.is_empty()).then(|| format!("{}: {cause}; {WAY_OUT}", first_few(subjects)))
}

/// A sample and its files, for a message.
pub(super) fn with_files<'a>(name: &str, files: impl Iterator<Item = &'a InputFile>) -> String {
    let labels: Vec<_> = files.map(|file| file.label.clone()).collect();
    format!("'{name}' ({})", first_few(&labels))
}

/// Whether these are the reads that Illumina's or Nanopore's software could give to no sample.
pub(super) fn is_undetermined(name: &str, holds_reads: bool) -> bool {
    let is_mark = |word: &str| {
        ["undetermined", "unclassified"]
            .iter()
            .any(|mark| word.eq_ignore_ascii_case(mark))
    };
    holds_reads && name.split(['_', '.', '-']).any(is_mark)
}

/// The warning for samples that have both an assembly and reads, which is seldom meant.
pub(super) fn mixed_samples(sources: &[Source]) -> Option<String> {
    let has =
        |source: &Source, test: fn(&str) -> bool| source.files.iter().any(|file| test(&file.label));
    let mixed = sources
        .iter()
        .filter(|source| has(source, is_fasta_name) && has(source, is_fastq_name));
    let names: Vec<_> = mixed
        .map(|source| format!("'{}'", excerpt(&source.name)))
        .collect();
    (!names.is_empty()).then(|| {
        format!(
            "FASTA and FASTQ files are pooled in {}; if one is an assembly of the other, remove it; {WAY_OUT}",
            first_few(&names)
        )
    })
}

/// The warning for samples that pool two assemblies: files of about one size, as a chromosome and its
/// plasmids are not, or the results of assemblers in two folders.
pub(super) fn pooled_assemblies(sources: &[Source]) -> Option<String> {
    /// A shorter file is a few sequences, and no assembly.
    const LEAST_LETTERS: u64 = 1000;
    let pooled: Vec<_> = sources
        .iter()
        .filter(|source| source.files.len() > 1)
        .collect();
    let describe = |source: &&Source| {
        let others = source
            .files
            .iter()
            .filter(|file| !is_reads_name(&file.label));
        let mut sized: Vec<_> = others
            .filter_map(|file| Some((file.estimated_letters().ok()?, file)))
            .collect();
        sized.sort_by_key(|&(letters, _)| letters);
        let &[(smaller, first), (larger, second)] = sized.last_chunk()?;
        let is_assembly = |file: &InputFile| file.holds_reads().is_ok_and(|holds| !holds);
        let are_alike =
            smaller >= LEAST_LETTERS && 2 * smaller > larger && first.path != second.path;
        let are_results = first.path.parent() != second.path.parent()
            && is_assembled(&first.path)
            && is_assembled(&second.path);
        ((are_alike || are_results) && is_assembly(first) && is_assembly(second))
            .then(|| with_files(&source.name, [first, second].into_iter()))
    };
    let subjects: Vec<_> = parallel::map(&pooled, describe)
        .into_iter()
        .flatten()
        .collect();
    let cause = "files that look like whole assemblies are pooled, so if they are of \
                 one genome its words count twice";
    doubt(&subjects, cause)
}
