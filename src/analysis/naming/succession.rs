//! Which of today's clusters takes each earlier name, and what has happened to it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::previous::{Earlier, number};

/// One of today's clusters.
#[derive(Clone, Debug, Default)]
pub(super) struct Heir {
    pub(super) name: String,
    size: usize,
    /// Its members that were in no cluster.
    newcomers: usize,
    /// The earlier clusters of the others, oldest first, and those among them that have come apart.
    sources: Vec<String>,
    broken: Vec<String>,
    /// Whether one of those had a sample that has gone.
    has_lost: bool,
}

impl Heir {
    /// What has happened to it, as words with commas between them.
    pub(super) fn change(&self) -> String {
        let changes = [
            ("new", self.sources.is_empty()),
            ("merged", self.sources.len() > 1),
            ("split", !self.broken.is_empty()),
            ("grew", self.newcomers > 0 && !self.sources.is_empty()),
            ("shrank", self.has_lost),
        ];
        let words = changes.iter().filter(|(_, holds)| *holds);
        match Vec::from_iter(words.map(|(word, _)| *word)) {
            words if words.is_empty() => "same".into(),
            words => words.join(","),
        }
    }

    /// Its name and its news, such as `3 (merged 3 and 4; grew by 1)`, if it has any.
    pub(super) fn news(&self) -> Option<String> {
        let mut news = Vec::new();
        if self.sources.len() > 1 {
            news.push(format!("merged {}", self.sources.join(" and ")));
        }
        if !self.broken.is_empty() {
            news.push(format!("split from {}", self.broken.join(" and ")));
        }
        match self.newcomers {
            0 => {}
            count if count == self.size => news.push(format!("new, with {count}")),
            count => news.push(format!("grew by {count}")),
        }
        (!news.is_empty()).then(|| format!("{} ({})", self.name, news.join("; ")))
    }
}

/// Names that people gave come before all numbers, and are in the order of any numbers that end them.
fn age(name: &str) -> (bool, &str, Option<u64>, &str) {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    (stem.is_empty(), stem, number(&name[stem.len()..]), name)
}

/// The clusters that `cut` numbers from 1, and the greatest number that has then been a name.
///
/// The earlier names go, oldest first, to the cluster that has most of their samples. A name whose
/// cluster has an older one is retired. The other clusters get numbers that have never been used.
pub(super) fn succeed(cut: &[usize], names: &[String], earlier: &Earlier) -> (Vec<Heir>, u64) {
    let mut heirs = vec![Heir::default(); cut.iter().copied().max().unwrap_or(0)];
    for &cluster in cut {
        heirs[cluster - 1].size += 1;
        heirs[cluster - 1].newcomers += 1;
    }
    let mut by_age = BTreeMap::<_, Vec<Option<usize>>>::new();
    for &(name, sample) in &earlier.members {
        by_age.entry(age(name)).or_default().push(sample);
    }
    for ((.., name), members) in by_age {
        // The samples that each cluster has of it, and the first name among them to settle a tie.
        let mut parts = BTreeMap::<usize, (usize, &str)>::new();
        for &sample in members.iter().flatten() {
            let (count, first) = parts.entry(cut[sample] - 1).or_insert((0, &names[sample]));
            (*count, *first) = (*count + 1, names[sample].as_str().min(first));
        }
        for (&cluster, &(count, _)) in &parts {
            let heir = &mut heirs[cluster];
            heir.newcomers -= count;
            heir.sources.push(name.to_owned());
            heir.broken
                .extend((parts.len() > 1).then(|| name.to_owned()));
            heir.has_lost |= members.contains(&None);
        }
        let claim = |(cluster, (count, first)): &(usize, (usize, &str))| {
            (
                *count,
                heirs[*cluster].name.is_empty(),
                Reverse(first.to_string()),
            )
        };
        if let Some((cluster, _)) = parts.into_iter().max_by_key(claim)
            && heirs[cluster].name.is_empty()
        {
            heirs[cluster].name = name.to_owned();
        }
    }
    let mut last = earlier.last_number;
    for heir in heirs.iter_mut().filter(|heir| heir.name.is_empty()) {
        last += 1;
        heir.name = last.to_string();
    }
    (heirs, last)
}
