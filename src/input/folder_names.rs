//! Naming samples by their folders, where the names of their files say too little.

use std::collections::HashMap;
use std::path::{Component, Path};

use super::assemblers::{ASSEMBLIES, without_tools};
use super::draft::{Draft, are_distinct, groups};
use super::names::file_name;

/// Names that say what a file or a folder holds, and not whose it is.
const KINDS: &[&str] = &[
    "genome",
    "genomic",
    "sequence",
    "sequences",
    "consensus",
    "protein",
    "proteins",
    "reads",
    "fastq",
    "fastq_pass",
];

/// The names of the folders from the root of the file system to `folder`.
pub(super) fn lineage(folder: &Path) -> Vec<String> {
    let absolute = std::path::absolute(Path::new(".").join(folder));
    let mut names = Vec::new();
    for part in absolute.as_deref().unwrap_or(folder).components() {
        match part {
            Component::Normal(name) => names.push(file_name(Path::new(name))),
            Component::ParentDir => drop(names.pop()),
            _ => {}
        }
    }
    names
}

/// Whether `name` is one that a program gives to whatever it makes.
fn is_generic(name: &str) -> bool {
    ASSEMBLIES.contains(&name) || name.starts_with("PROKKA_") || without_tools(name).is_empty()
}

/// Renames the drafts that share a name by the folders that tell them apart. All generic names
/// count as one. A name that says which sample it is stays, after the folder's.
pub(super) fn name_by_folders(drafts: &mut [Draft]) {
    let mut tenants = HashMap::<_, usize>::new();
    for draft in drafts.iter() {
        *tenants.entry(&draft.folder).or_default() += 1;
    }
    let mut renamed = Vec::new();
    let keys = (drafts.iter()).map(|draft| Some(&draft.name).filter(|name| !is_generic(name)));
    for group in groups(keys).into_iter().filter(|group| group.len() > 1) {
        let name = &drafts[group[0]].name;
        // A name that nearly all samples have, each in a folder of its own, is some program's.
        let says_nothing = is_generic(name)
            || KINDS.contains(&name.to_ascii_lowercase().as_str())
            || (4 * group.len() >= 3 * drafts.len()
                && !name.starts_with("barcode")
                && group.iter().all(|&i| tenants[&drafts[i].folder] == 1));
        let lineages: Vec<_> = group.iter().map(|&i| lineage(&drafts[i].folder)).collect();
        let folders = Some(telling_names(&without_tool_folders(&lineages)))
            .filter(|names| !names.is_empty())
            .unwrap_or_else(|| telling_names(&lineages));
        renamed.extend(
            group
                .into_iter()
                .zip(folders)
                .map(|(i, f)| (i, f, says_nothing)),
        );
    }
    let in_full = |i: usize, folder: &str| format!("{folder}_{}", drafts[i].name);
    let mut names: Vec<_> = drafts.iter().map(|draft| draft.name.clone()).collect();
    for (i, folder, says_nothing) in &renamed {
        names[*i] = if *says_nothing {
            folder.clone()
        } else {
            in_full(*i, folder)
        };
    }
    if !are_distinct(names.iter()) {
        renamed
            .iter()
            .for_each(|(i, folder, _)| names[*i] = in_full(*i, folder));
    }
    drafts
        .iter_mut()
        .zip(names)
        .for_each(|(draft, name)| draft.name = name);
}

/// The `lineages` less the folders that are named only after a program, as in `A/spades`.
fn without_tool_folders(lineages: &[Vec<String>]) -> Vec<Vec<String>> {
    let kept = |lineage: &Vec<String>| {
        let names = lineage
            .iter()
            .filter(|name| !without_tools(name).is_empty());
        names.cloned().collect()
    };
    lineages.iter().map(kept).collect()
}

/// For each lineage, the innermost folder that tells it from the others, or else the whole stretch
/// that does. There are none if a folder is there twice.
fn telling_names(lineages: &[Vec<String>]) -> Vec<String> {
    let shortest = lineages.iter().map(Vec::len).min().unwrap_or(0);
    let all_share = |part: &dyn Fn(&[String]) -> &String| {
        lineages.iter().all(|l| part(l) == part(&lineages[0]))
    };
    let shared_end = (1..shortest)
        .take_while(|&n| all_share(&|l| &l[l.len() - n]))
        .count();
    let room = shortest.saturating_sub(shared_end + 1);
    let shared_start = (0..room).take_while(|&n| all_share(&|l| &l[n])).count();
    let stretches = || {
        lineages
            .iter()
            .map(|l| &l[shared_start..l.len() - shared_end])
    };
    let innermost = stretches()
        .map(|l| l.last().cloned().unwrap_or_default())
        .collect();
    let whole = stretches().map(|l| l.join("_")).collect();
    let is_telling = |names: &Vec<String>| are_distinct(names.iter());
    [innermost, whole]
        .into_iter()
        .find(is_telling)
        .unwrap_or_default()
}
