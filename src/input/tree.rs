//! The genomes in the folders that databases, annotators and assemblers leave.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::assemblers::{
    is_annotated, is_assembled, is_working_file, set_aside_leftovers, without_tools,
};
use super::composition::Kind;
use super::directory::{Entries, Findings, is_worth_a_search};
use super::doubts::doubt;
use super::draft::groups;
use super::head::Head;
use super::names::{
    GENE_EXTENSIONS, MAX_SAMPLES, PROTEIN_EXTENSIONS, file_name, is_fastg_name, is_reads_name,
    stem, strip, strip_compression, too_many_samples,
};
use super::{InputFile, Pool, Selection, parallel};
use crate::{Alphabet, Result};

/// The last words of the names of DNA files that hold only parts of a genome. GTDB's `protein.fna`
/// holds genes.
const PART_ENDINGS: &[&str] = &[
    "cds",
    "cdna",
    "mrna",
    "rrna",
    "trna",
    "ncrna",
    "genes",
    "orfs",
    "transcripts",
    "protein",
    "unassembled",
    "unitigs",
    "utg",
    "noseq",
    "correctedreads",
    "trimmedreads",
];

/// Those that may also end the name of a genome, as in `Phage_RNA`.
const DOUBTFUL_ENDINGS: &[&str] = &["rna", "gene"];

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Content {
    /// An assembly, or reads.
    Genome,
    Proteome,
    /// Genes, RNAs and other parts.
    Parts,
}

struct Folder {
    path: PathBuf,
    files: Vec<(PathBuf, Content)>,
    is_assemblers: bool,
}

/// The genomes below `root` or, if there are none or the alphabet is protein, the proteomes.
///
/// Unless the `selection` is recursive, the search ends with the folders in `root`.
pub(super) fn search(
    root: &Path,
    selection: &Selection,
    notes: &mut Vec<String>,
) -> Result<Findings> {
    let mut found = Findings::default();
    let folders = walk(root, selection, &mut found)?;
    let has = |folder: &Folder, wanted| folder.files.iter().any(|(_, content)| *content == wanted);
    let preferences = match &selection.alphabet {
        Some(alphabet) if *alphabet == Alphabet::protein() => {
            [Content::Proteome, Content::Genome, Content::Parts]
        }
        Some(_) => [Content::Genome, Content::Parts, Content::Proteome],
        None => [Content::Genome, Content::Proteome, Content::Parts],
    };
    let wanted = (preferences.into_iter()).find(|&wanted| folders.iter().any(|f| has(f, wanted)));
    let wanted = wanted.unwrap_or(Content::Genome);
    let lacking = folders.iter().filter(|folder| {
        (folder.is_assemblers || !folder.files.is_empty()) && !has(folder, wanted)
    });
    let lacking: Vec<_> = lacking
        .map(|folder| folder.path.display().to_string())
        .collect();
    let noun = match wanted {
        Content::Genome => "genome",
        Content::Proteome => "proteome",
        Content::Parts => "file of genes",
    };
    let cause = format!("no sample comes from here, since no {noun} is among the sequence files");
    notes.extend(doubt(&lacking, &cause));
    let copies = annotated_copies(root, &folders);
    for (path, content) in folders.into_iter().flat_map(|folder| folder.files) {
        match content == wanted && !copies.contains(&path) {
            true => found.taken.push(path),
            false => found.passed_over.push(path),
        }
    }
    Ok(found)
}

/// The sequence files of every folder from `root` down, less copies and assemblers' leftovers.
fn walk(root: &Path, selection: &Selection, found: &mut Findings) -> Result<Vec<Folder>> {
    let passed_over = &mut found.passed_over;
    let (mut folders, mut waiting, mut links) = (Vec::new(), vec![root.to_owned()], Vec::new());
    let (mut seen, mut count) = (HashSet::new(), 0);
    // Links come last, so that a folder which is reached both ways goes by its own name.
    while let Some(path) = waiting.pop().or_else(|| links.pop()) {
        if !seen.insert(fs::canonicalize(&path).unwrap_or_else(|_| path.clone())) {
            passed_over.push(path);
            continue;
        }
        let mut entries = Entries::of(&path)?;
        let is_root = path.as_path() == root;
        let is_pooled = selection.pool == Some(Pool::Folder) && entries.folders.is_empty();
        let may_hold_samples = is_root && !is_pooled;
        let is_assemblers = set_aside_leftovers(&path, &mut entries, may_hold_samples);
        if !is_root && !selection.recursive {
            if entries
                .folders
                .iter()
                .any(|folder| is_worth_a_search(folder))
            {
                found.way_down = Some("; use `--recursive` to search the folders");
            }
            entries.rest.append(&mut entries.folders);
        }
        let mut files = classify(std::mem::take(&mut entries.fastx), passed_over);
        if !files.iter().any(|(_, content)| *content == Content::Genome) {
            // The graphs of an unfinished run are no genome.
            let is_graph = |path: &mut PathBuf| {
                is_assemblers && is_working_file(path) && !is_assembled(file_name(path).as_ref())
            };
            passed_over.extend(entries.rest.extract_if(.., is_graph));
            files.extend(classify(entries.take_other_formats(false), passed_over));
        }
        if !may_hold_samples {
            passed_over.extend(take_assembled_reads(&path, &mut files));
        }
        count += files
            .iter()
            .filter(|(_, content)| *content == Content::Genome)
            .count();
        if count > MAX_SAMPLES {
            return Err(too_many_samples().at(root.display()));
        }
        passed_over.extend(entries.rest);
        for folder in entries.folders.into_iter().rev() {
            if folder.is_symlink() {
                &mut links
            } else {
                &mut waiting
            }
            .push(folder);
        }
        folders.push(Folder {
            path,
            files,
            is_assemblers,
        });
    }
    Ok(folders)
}

/// The genomes that annotators wrote again, such as `A/prokka/A.fna` beside `A/spades/contigs.fasta`.
fn annotated_copies(root: &Path, folders: &[Folder]) -> HashSet<PathBuf> {
    let only_genome = |folder: &Folder| {
        let mut genomes = (folder.files.iter()).filter(|(_, content)| *content == Content::Genome);
        let (path, _) = genomes.next().filter(|_| genomes.next().is_none())?;
        let below = path.strip_prefix(root).ok()?.to_owned();
        (!is_reads_name(&file_name(path))).then_some(below)
    };
    let genomes: Vec<_> = folders.iter().filter_map(only_genome).collect();
    let sample = |path: &PathBuf| -> Vec<_> {
        let names = path.parent().into_iter().flatten();
        let names = names.map(|name| without_tools(&name.to_string_lossy()));
        names.filter(|name| !name.is_empty()).collect()
    };
    let mut copies = HashSet::new();
    for group in groups(genomes.iter().map(sample)) {
        let (annotated, others): (Vec<_>, Vec<_>) =
            (group.iter().map(|&i| &genomes[i])).partition(|path| is_annotated(path));
        for (i, path) in annotated.iter().enumerate() {
            let is_namesake = |other: &&PathBuf| stem(other) == stem(path);
            if others.iter().any(|other| is_assembled(other))
                || others.iter().chain(&annotated[..i]).any(is_namesake)
            {
                copies.insert(root.join(path));
            }
        }
    }
    copies
}

/// The genome that a file of Ensembl's is a form of, and the rank of that form, the best first:
/// whole before one chromosome, and unmasked before masked.
fn ensembl_form(stem: &str) -> Option<(&str, [usize; 2])> {
    let maskings = [".dna.", ".dna_sm.", ".dna_rm."].into_iter().enumerate();
    let mut splits = maskings.filter_map(|(rank, mark)| Some((rank, stem.split_once(mark)?)));
    let (masking, (genome, extent)) = splits.next()?;
    let extent = match extent.split('.').next()? {
        "primary_assembly" | "toplevel" if !extent.contains('.') => {
            usize::from(extent == "toplevel")
        }
        "primary_assembly" | "chromosome" | "nonchromosomal" | "plasmid" | "alt" => 2,
        _ => return None,
    };
    Some((genome, [extent, masking]))
}

/// The files that repeat another: Prokka's `.fsa` beside its `.fna`, scaffolds and ABySS's numbered
/// stages beside contigs, hifiasm's haplotypes beside its primary contigs, and Ensembl's lesser forms.
fn copies(paths: &[PathBuf]) -> HashSet<PathBuf> {
    let has_extension =
        |path: &Path, extension| strip(strip_compression(&file_name(path)), &[extension]).is_some();
    let stems: HashSet<_> = paths.iter().map(|path| stem(path)).collect();
    let fna = paths.iter().filter(|path| has_extension(path, "fna"));
    let fna: HashSet<_> = fna.map(|path| stem(path)).collect();
    let mut best_forms = HashMap::new();
    for (genome, rank) in stems.iter().filter_map(|stem| ensembl_form(stem)) {
        let best = best_forms.entry(genome).or_insert(rank);
        *best = rank.min(*best);
    }
    let is_copy = |path: &&PathBuf| {
        let stem = stem(path);
        let stage = stem.strip_suffix(|c: char| c.is_ascii_digit());
        let start = stem.strip_suffix("scaffolds").or(stage
            .filter(|start| start.ends_with('-') && stems.contains(&format!("{start}unitigs"))));
        let primary = [(".hap1.", "."), (".hap2.", "."), (".a_ctg", ".p_ctg")]
            .iter()
            .fold(stem.clone(), |stem, (from, to)| stem.replace(from, to));
        (has_extension(path, "fsa") && fna.contains(&stem))
            || start.is_some_and(|start| stems.contains(&format!("{start}contigs")))
            || ensembl_form(&stem).is_some_and(|(genome, rank)| rank > best_forms[genome])
            || (primary != stem && stems.contains(&primary))
    };
    paths.iter().filter(is_copy).cloned().collect()
}

/// Takes the reads that are named after the one assembly of `folder`, or after the folder.
fn take_assembled_reads(folder: &Path, files: &mut Vec<(PathBuf, Content)>) -> Vec<PathBuf> {
    let is_reads = |path: &Path| is_reads_name(&file_name(path));
    let mut assemblies = files
        .iter()
        .filter(|(path, content)| *content == Content::Genome && !is_reads(path));
    let (Some((assembly, _)), None) = (assemblies.next(), assemblies.next()) else {
        return Vec::new();
    };
    let owners = [stem(assembly), file_name(folder).to_ascii_lowercase()];
    let is_owned = |path: &Path| {
        let stem = stem(path);
        let mut rests = owners.iter().filter_map(|owner| stem.strip_prefix(owner));
        rests.any(|rest| !rest.starts_with(char::is_alphanumeric))
    };
    let reads = files.extract_if(.., |(path, _)| is_reads(path) && is_owned(path));
    reads.map(|(path, _)| path).collect()
}

/// What each of `paths` holds. Copies go into `passed_over`.
fn classify(mut paths: Vec<PathBuf>, passed_over: &mut Vec<PathBuf>) -> Vec<(PathBuf, Content)> {
    let copies = copies(&paths);
    passed_over.extend(paths.extract_if(.., |path| copies.contains(path)));
    let stems = paths.iter().map(|path| stem(path)).collect();
    let contents = parallel::map(&paths, |path| content(path, &stems));
    paths.into_iter().zip(contents).collect()
}

/// What the file at `path` holds. `stems` are those of the files in its folder.
fn content(path: &Path, stems: &HashSet<String>) -> Content {
    let (name, whole) = (file_name(path), stem(path));
    let has_extension = |extensions| strip(strip_compression(&name), extensions).is_some();
    // Ensembl ends its names with `.cds.all`, and NCBI with `cds_from_genomic`.
    let stem = whole
        .trim_end_matches(".all")
        .trim_end_matches("_from_genomic");
    let (start, ending) = stem.rsplit_once(['_', '.', '-']).unwrap_or(("", stem));
    let has_genome = || {
        let mut endings = ["", "_genomic", "_genome", ".genome"].iter();
        endings.any(|ending| stems.contains(&format!("{start}{ending}")))
    };
    let is_part = PART_ENDINGS.contains(&ending)
        || (DOUBTFUL_ENDINGS.contains(&ending)
            && (start.is_empty() || stem != whole || has_genome()));
    let is_protein = || {
        let head = || Head::of(&InputFile::at(path), None);
        has_extension(PROTEIN_EXTENSIONS) || head().is_ok_and(|h| h.kind() == Some(Kind::Protein))
    };
    if is_reads_name(&name) {
        Content::Genome
    } else if is_protein() {
        match stem.ends_with("translated_cds") || ending == "hypotheticals" {
            true => Content::Parts,
            false => Content::Proteome,
        }
    } else if has_extension(GENE_EXTENSIONS) || is_part || is_fastg_name(&name) {
        Content::Parts
    } else {
        Content::Genome
    }
}
