//! Joining several files into one sample.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::doubts::{doubt, with_files};
use super::draft::{Draft, are_distinct, groups};
use super::folder_names::{lineage, name_by_folders};
use super::mates::{Reading, read_names};
use super::names::{file_name, first_few};
use super::{InputFile, parallel};

/// A way to join files into samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pool {
    /// Files whose names differ only in the mate or the lane, as `a_R1.fq` and `a_R2.fq` do.
    Mates,
    /// All the files of a folder, as with the barcodes of a Nanopore run.
    Folder,
}

/// The draft of a group's first member, with the files of all, which it takes.
fn join(drafts: &mut [Draft], group: &[usize], name: String) -> Draft {
    let files = group
        .iter()
        .flat_map(|&i| std::mem::take(&mut drafts[i].files))
        .collect();
    let first = &drafts[group[0]];
    Draft {
        name,
        folder: first.folder.clone(),
        origin: first.origin.clone(),
        files,
    }
}

/// Joins the files of each folder. A pipe has none, and a lone file beside the folders of samples or
/// in the current folder, such as a reference, keeps its name.
fn join_folders(mut drafts: Vec<Draft>, notes: &mut Vec<String>) -> Vec<Draft> {
    let is_pipe = |draft: &Draft| draft.files.iter().any(|file| file.spooled);
    let lineages: Vec<_> = drafts.iter().map(|draft| lineage(&draft.folder)).collect();
    let parents: HashSet<_> = lineages
        .iter()
        .filter_map(|l| Some(l.split_last()?.1))
        .collect();
    let keys =
        (drafts.iter().enumerate()).map(|(i, draft)| (&lineages[i], is_pipe(draft).then_some(i)));
    let groups = groups(keys);
    let (mut joined, mut loose) = (Vec::new(), Vec::new());
    for group in groups {
        let (name, lineage) = (drafts[group[0]].name.clone(), &lineages[group[0]]);
        let mut draft = join(&mut drafts, &group, name);
        let has_samples = parents.contains(lineage.as_slice());
        let is_here = draft.folder.as_os_str().is_empty();
        if group.len() > 1 || !(has_samples || is_here || is_pipe(&draft)) {
            draft.name = lineage.last().cloned().unwrap_or_default();
            draft.origin = shown(&draft.folder);
            draft.folder.push("..");
            loose.extend(has_samples.then(|| draft.origin.clone()));
        }
        joined.push(draft);
    }
    let cause =
        "the files in this folder are pooled as one sample, and each folder within it as another";
    notes.extend(doubt(&loose, cause));
    joined
}

fn shown(folder: &Path) -> String {
    match folder.as_os_str().is_empty() {
        true => ".".into(),
        false => folder.display().to_string(),
    }
}

/// Joins files as asked, and settles the names. Layouts that want another `pool` go into `notes`.
pub(super) fn arrange(
    mut drafts: Vec<Draft>,
    pool: Option<Pool>,
    recursive: bool,
    notes: &mut Vec<String>,
) -> Vec<Draft> {
    if pool == Some(Pool::Folder) {
        drafts = join_folders(drafts, notes);
        name_by_folders(&mut drafts);
        return drafts;
    }
    let names: Vec<&str> = drafts.iter().map(|draft| draft.name.as_str()).collect();
    let mut readings = read_names(&names);
    if pool == Some(Pool::Mates) {
        notes.extend(spare_assemblies(&drafts, &mut readings));
    }
    let mates = mate_groups(&drafts, &readings);
    notes.extend(folder_hint(&drafts, &mates, recursive));
    match pool {
        Some(Pool::Mates) => drafts = join_mates(drafts, &readings, mates, notes),
        _ => notes.extend(mates_hint(&drafts, &readings, &mates)),
    }
    if recursive || pool.is_some() {
        name_by_folders(&mut drafts);
    }
    drafts
}

/// Beside files of reads, `bin_1.fa` and `bin_2.fa` are no mates. With none they get a warning.
fn spare_assemblies(drafts: &[Draft], readings: &mut [Reading]) -> Option<String> {
    let has_reads = drafts.iter().any(Draft::holds_reads);
    let mut joined = Vec::new();
    for (draft, reading) in drafts.iter().zip(readings) {
        let is_assembly =
            |file: &InputFile| !file.spooled && file.holds_reads().is_ok_and(|holds| !holds);
        if reading.sample == draft.name
            || reading.is_explicit
            || draft.holds_reads()
            || !draft.files.iter().all(is_assembly)
        {
            continue;
        }
        match has_reads {
            true => *reading = Reading::whole(&draft.name),
            false => joined.push(draft.origin.clone()),
        }
    }
    let cause = "taken for mates or lanes by their names, though they look like assemblies";
    doubt(&joined, cause)
}

/// The drafts that are the mates and lanes of one sample.
fn mate_groups(drafts: &[Draft], readings: &[Reading]) -> Vec<Vec<usize>> {
    let has_repeats = |group: &[usize]| !are_distinct(group.iter().map(|&i| &drafts[i].name));
    // An assembly is no part of the reads that share its name.
    let keys = (drafts.iter().zip(readings)).map(|(d, reading)| (&reading.sample, d.holds_reads()));
    let mut mates = Vec::new();
    for group in groups(keys) {
        if !has_repeats(&group) && !readings[group[0]].sample.is_empty() {
            mates.push(group);
            continue;
        }
        // Each folder has its own `reads_1.fq`.
        for within in groups(group.iter().map(|&i| &drafts[i].folder)) {
            let within: Vec<_> = within.into_iter().map(|i| group[i]).collect();
            match has_repeats(&within) {
                true => mates.extend(within.into_iter().map(|i| vec![i])),
                false => mates.push(within),
            }
        }
    }
    mates.sort_unstable();
    mates
}

fn join_mates(
    mut drafts: Vec<Draft>,
    readings: &[Reading],
    mut mates: Vec<Vec<usize>>,
    notes: &mut Vec<String>,
) -> Vec<Draft> {
    let mut note = |positions: Vec<usize>, cause: &str| {
        let labels: Vec<_> = positions
            .iter()
            .map(|&i| drafts[i].origin.clone())
            .collect();
        notes.extend(doubt(&labels, cause));
    };
    let all = || 0..readings.len();
    let indexes = all().filter(|&i| readings[i].is_index).collect();
    note(indexes, "passed over, as index reads hold only barcodes");
    mates
        .iter_mut()
        .for_each(|group| group.retain(|&i| !readings[i].is_index));
    mates.retain(|group| !group.is_empty());
    if readings
        .iter()
        .any(|reading| reading.has_mate == Some(true))
    {
        let lone = all()
            .filter(|&i| readings[i].has_mate == Some(false))
            .collect();
        note(lone, "no mate was found, though other files have one");
    }
    let joined = mates
        .iter()
        .filter(|group| group.len() > 1)
        .flatten()
        .copied();
    let unmarked = joined
        .filter(|&i| readings[i].sample == drafts[i].name)
        .collect();
    note(
        unmarked,
        "joined as unpaired reads to the mates of the same name",
    );
    if mates.iter().all(|group| group.len() == 1) {
        let reads =
            all().filter(|&i| drafts[i].holds_reads() && readings[i].sample == drafts[i].name);
        note(
            reads.collect(),
            "`--pool mates` found no R1 and R2, or _1 and _2, in these names",
        );
    }
    notes.extend(doubtful_joins(&drafts, readings, &mates));

    // `gut_S1` is `gut`, unless there is a `gut_S2`.
    let short = |group: &[usize]| readings[group[0]].short_name();
    let mut long_names = HashMap::<&str, HashSet<&str>>::new();
    for group in &mates {
        (long_names.entry(short(group)).or_default()).insert(&readings[group[0]].sample);
    }
    let join = |group: &Vec<usize>| {
        let name = match short(group) {
            "" => lineage(&drafts[group[0]].folder).pop().unwrap_or_default(),
            short if long_names[short].len() == 1 => short.to_owned(),
            _ => readings[group[0]].sample.clone(),
        };
        join(&mut drafts, group, name)
    };
    mates.iter().map(join).collect()
}

/// The warnings for the groups of `mates` that may each be several samples.
fn doubtful_joins(drafts: &[Draft], readings: &[Reading], mates: &[Vec<usize>]) -> Vec<String> {
    const CAUSES: [&str; 3] = [
        "pooled as the lanes of one sample, though L1 and the like may be stages, lines or libraries",
        "pooled as mates by the ends of their names, though their first reads have other names",
        "pooled as one sample by their names, though they are in several folders",
    ];
    let cause = |group: &Vec<usize>| {
        let lanes = group
            .iter()
            .filter_map(|&i| readings[i].short_lane.as_ref());
        let is_bare_mate = |&i: &usize| {
            readings[i].has_mate == Some(true)
                && !readings[i].is_explicit
                && drafts[i].holds_reads()
        };
        let first_read = |&i: &usize| {
            drafts[i]
                .files
                .first()
                .filter(|file| !file.spooled)?
                .first_read()
        };
        // In more files than two, some hold the reads that have lost their mates.
        let are_strangers = || {
            group.len() == 2
                && group.iter().all(is_bare_mate)
                && group
                    .iter()
                    .filter_map(first_read)
                    .collect::<HashSet<_>>()
                    .len()
                    > 1
        };
        let folders = group.iter().map(|&i| lineage(&drafts[i].folder));
        let tests = [
            lanes.collect::<HashSet<_>>().len() > 1,
            are_strangers(),
            folders.collect::<HashSet<_>>().len() > 1,
        ];
        tests.iter().position(|&holds| holds)
    };
    let mut subjects = CAUSES.map(|_| Vec::new());
    let joined: Vec<_> = mates.iter().filter(|group| group.len() > 1).collect();
    for (group, cause) in joined
        .iter()
        .zip(parallel::map(&joined, |group| cause(group)))
    {
        if let Some(cause) = cause {
            let files = group.iter().flat_map(|&i| &drafts[i].files);
            subjects[cause].push(with_files(readings[group[0]].short_name(), files));
        }
    }
    let each = subjects.iter().zip(CAUSES);
    each.filter_map(|(subjects, cause)| doubt(subjects, cause))
        .collect()
}

fn mates_hint(drafts: &[Draft], readings: &[Reading], mates: &[Vec<usize>]) -> Option<String> {
    // `bin_1.fa` and `bin_2.fa` are seldom mates.
    let is_likely = |&i: &usize| drafts[i].holds_reads() || readings[i].is_explicit;
    let is_lone_file = |&i: &usize| drafts[i].files.len() == 1;
    let mut likely = (mates.iter())
        .filter(|group| group.len() > 1 && group.iter().all(|i| is_likely(i) && is_lone_file(i)));
    let labels: Vec<_> = likely
        .next()?
        .iter()
        .map(|&i| drafts[i].origin.clone())
        .collect();
    let others = match likely.count() {
        0 => String::new(),
        count => format!(", as do those of {count} more"),
    };
    Some(format!(
        "{}: these files look like the mates or lanes of one sample{others}, but each is a sample \
         of its own; use `--pool mates` to join them",
        first_few(&labels)
    ))
}

/// The warning for folders that each seem to hold one sample in several files.
fn folder_hint(drafts: &[Draft], mates: &[Vec<usize>], recursive: bool) -> Option<String> {
    let firsts: Vec<_> = mates.iter().map(|group| &drafts[group[0]]).collect();
    let folders = groups(firsts.iter().map(|draft| &draft.folder));
    let is_one_sample = |group: &&Vec<usize>| {
        let folder = file_name(&firsts[group[0]].folder).to_ascii_lowercase();
        let is_chunk =
            |&i: &usize| chunk_stem(&firsts[i].name) == chunk_stem(&firsts[group[0]].name);
        let is_nanopore = ["_pass_", "_fail_", "runid"]
            .iter()
            .any(|mark| firsts[group[0]].name.contains(mark));
        let is_numbered = |prefix: &str| {
            let rest = folder.strip_prefix(prefix);
            rest.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        let are_reads = group.iter().all(|&i| firsts[i].holds_reads());
        group.len() > 1
            && (["barcode", "gca_", "gcf_"].into_iter().any(is_numbered)
                || firsts[group[0]].name.contains(".dna.chromosome.")
                || (are_reads
                    && group.iter().all(is_chunk)
                    && (is_nanopore || (recursive && folders.len() > 1))))
    };
    let shown = |group: &Vec<usize>| shown(&firsts[group[0]].folder);
    let names: Vec<_> = folders.iter().filter(is_one_sample).map(shown).collect();
    (!names.is_empty()).then(|| {
        format!(
            "{}: the files of such a folder look like parts of one sample, but each is a sample of \
             its own; give the folders with `--pool folder` to join them",
            first_few(&names)
        )
    })
}

/// A name less the number that counts the chunks of a run.
fn chunk_stem(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit())
}
