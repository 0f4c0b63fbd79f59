//! Finds the sample that a name in a table stands for, when the two are not spelt alike.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::input::without_extension;
use crate::matrix::{PHYLIP_WIDTH, phylip_safe, prefix, unguarded};

/// The samples that some names stand for.
pub(super) struct Matches<'a> {
    pub(super) sample_of: FxHashMap<&'a str, usize>,
    /// How many samples were named exactly.
    pub(super) exact: usize,
    /// How many were matched only by the folder of a file, which may as well be named after a group.
    by_folder: usize,
    /// The names that fit several samples, or fit a sample no better than another name does.
    pub(super) ambiguous: FxHashSet<&'a str>,
    taken: Vec<bool>,
}

impl<'a> Matches<'a> {
    /// Matches exact names first, and then ever looser ones where just one name fits one sample.
    pub(super) fn of(names: &[&'a str], samples: &[&str]) -> Self {
        let mut matches = Self {
            sample_of: FxHashMap::default(),
            exact: 0,
            by_folder: 0,
            ambiguous: FxHashSet::default(),
            taken: vec![false; samples.len()],
        };
        let index: FxHashMap<&str, usize> = samples.iter().copied().zip(0..).collect();
        for &name in names {
            if let Some(&sample) = index.get(name).or(index.get(unguarded(name))) {
                matches.sample_of.insert(name, sample);
                matches.taken[sample] = true;
            }
        }
        matches.exact = matches.samples();

        let trimmed = |name: &str| Some(name.trim().to_owned());
        matches.add(names, samples, &trimmed, &trimmed, &|_, _| true);

        let safe = |name: &str| Some(phylip_safe(name));
        matches.add(names, samples, &safe, &safe, &|_, _| true);

        // PHYLIP numbers a changed name that meets another.
        let numbered = |sample: &str| {
            sample
                .strip_suffix("_2")
                .filter(|base| index.contains_key(base))
                .map(String::from)
        };
        matches.add(
            names,
            samples,
            &|name| safe(name).filter(|safe| safe != name),
            &numbered,
            &|_, _| true,
        );

        let stem = |name: &str| safe(without_extensions(name));
        matches.add(names, samples, &stem, &stem, &|_, _| true);

        let file_stem = |name: &str| safe(without_extensions(name).rsplit(['/', '\\']).next()?);
        matches.add(names, samples, &file_stem, &file_stem, &may_be_one_file);

        // `A/contigs.fa` and `A/spades/contigs.fa` are `A`.
        let by_name = matches.samples();
        for depth in 1..=2 {
            let folder =
                |name: &str| safe(without_extension(name)?.rsplit(['/', '\\']).nth(depth)?);
            matches.add(names, samples, &folder, &safe, &|_, _| true);
            matches.add(names, samples, &safe, &folder, &|_, _| true);
        }
        matches.by_folder = matches.samples() - by_name;

        // Strict PHYLIP cuts names, and numbers those that then meet, in an order that is lost.
        if samples.iter().all(|sample| sample.len() <= PHYLIP_WIDTH) {
            let cut = |name: &str| {
                let stem = file_stem(name).filter(|stem| stem.len() > PHYLIP_WIDTH)?;
                Some(prefix(&stem, PHYLIP_WIDTH).to_owned())
            };
            let has_twin = |sample: &str| {
                index.contains_key(&*format!("{}_2", prefix(sample, PHYLIP_WIDTH - 2)))
            };
            matches.add(names, samples, &cut, &safe, &|_, sample| !has_twin(sample));
        }
        matches
    }

    /// How many samples have a name.
    pub(super) fn samples(&self) -> usize {
        self.taken.iter().filter(|&&taken| taken).count()
    }

    /// How many of those were not matched by a folder.
    pub(super) fn by_name(&self) -> usize {
        self.samples() - self.by_folder
    }

    /// Matches the names and the samples that are left, where their keys are the same.
    fn add(
        &mut self,
        names: &[&'a str],
        samples: &[&str],
        name_key: &dyn Fn(&str) -> Option<String>,
        sample_key: &dyn Fn(&str) -> Option<String>,
        is_allowed: &dyn Fn(&str, &str) -> bool,
    ) {
        if !self.taken.contains(&false) {
            return;
        }
        let mut groups: FxHashMap<String, (FxHashSet<&str>, Vec<usize>)> = FxHashMap::default();
        for &name in names
            .iter()
            .filter(|&name| !name.is_empty() && !self.sample_of.contains_key(name))
        {
            if let Some(key) = name_key(unguarded(name)) {
                groups.entry(key).or_default().0.insert(name);
            }
        }
        for (sample, &name) in samples.iter().enumerate() {
            if let Some(group) = sample_key(name).and_then(|key| groups.get_mut(&key)) {
                group.1.push(sample);
            }
        }
        for (names, group) in groups.into_values() {
            let fitting = |&name: &&'a str| {
                let allowed = group
                    .iter()
                    .filter(move |&&sample| is_allowed(name, samples[sample]));
                allowed.map(move |&sample| (name, sample))
            };
            // Many alike, such as the `contigs.fa` of each folder, are too many to try in pairs.
            if names.len() * group.len() > 10_000 {
                self.ambiguous.extend(names);
                continue;
            }
            let fits: Vec<(&str, usize)> = names.iter().flat_map(fitting).collect();
            for &(name, sample) in &fits {
                let rivals = fits.iter().filter(|fit| fit.0 == name || fit.1 == sample);
                if rivals.count() > 1 {
                    self.ambiguous.insert(name);
                } else if !std::mem::replace(&mut self.taken[sample], true) {
                    self.sample_of.insert(name, sample);
                }
            }
        }
    }
}

fn without_extensions(mut name: &str) -> &str {
    while let Some(stem) = without_extension(name) {
        name = stem;
    }
    name
}

/// Whether the folders of one name are the last folders of the other. Not every `/` ends a folder:
/// `A/Lima/2020` is not `B/Oslo/2020`.
fn may_be_one_file(a: &str, b: &str) -> bool {
    let folders = |name: &str| -> Vec<String> {
        let folders = name.rsplit(['/', '\\']).skip(1);
        folders
            .take_while(|folder| ![".", "..", ""].contains(folder))
            .map(phylip_safe)
            .collect()
    };
    folders(a).iter().zip(&folders(b)).all(|(a, b)| a == b)
}
