//! Samples while their files and their names are being settled.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use super::InputFile;
use super::names::is_reads_name;

/// A sample whose name comes from its files, and may yet change.
pub(super) struct Draft {
    pub(super) name: String,
    /// The folder that holds what the name came from.
    pub(super) folder: PathBuf,
    /// Where it came from, for messages.
    pub(super) origin: String,
    pub(super) files: Vec<InputFile>,
}

impl Draft {
    pub(super) fn holds_reads(&self) -> bool {
        self.files.iter().all(|file| is_reads_name(&file.label))
    }
}

/// The positions of equal keys, in order of first mention.
pub(super) fn groups<K: Eq + std::hash::Hash>(keys: impl Iterator<Item = K>) -> Vec<Vec<usize>> {
    let (mut groups, mut numbers) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for (position, key) in keys.enumerate() {
        let number = *numbers.entry(key).or_insert(groups.len());
        match groups.get_mut(number) {
            Some(group) => group.push(position),
            None => groups.push(vec![position]),
        }
    }
    groups
}

pub(super) fn are_distinct<'a>(mut names: impl Iterator<Item = &'a String>) -> bool {
    let mut seen = HashSet::new();
    names.all(|name| seen.insert(name))
}
