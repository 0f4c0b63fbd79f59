//! One way to put the samples in groups.

use rustc_hash::FxHashMap;

/// One way to put the samples in groups, such as a column of metadata.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grouping {
    title: String,
    groups: Vec<Option<String>>,
}

impl Grouping {
    /// The group of each sample in turn, or None where it is not known.
    pub fn new(
        title: impl Into<String>,
        groups: impl IntoIterator<Item = Option<impl Into<String>>>,
    ) -> Self {
        let groups = groups.into_iter().map(|group| group.map(Into::into));
        Self {
            title: title.into(),
            groups: groups.collect(),
        }
    }

    /// What the groups are of, such as `site`.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The group of each sample.
    pub fn groups(&self) -> &[Option<String>] {
        &self.groups
    }

    pub(crate) fn retitle(&mut self, title: String) {
        self.title = title;
    }

    /// The distinct groups as they appear, and each sample that has one with the place of its own.
    pub(crate) fn numbered(&self) -> (Vec<&str>, Vec<(usize, usize)>) {
        let (mut labels, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut members = Vec::new();
        for (sample, group) in self.groups.iter().enumerate() {
            let Some(group) = group else { continue };
            let number = *numbers.entry(group).or_insert_with(|| {
                labels.push(group.as_str());
                labels.len() - 1
            });
            members.push((sample, number));
        }
        (labels, members)
    }
}
