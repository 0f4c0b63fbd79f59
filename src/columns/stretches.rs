//! Sets of sites, as stretches.

use std::ops::Range;

/// Stretches that rise, and that neither touch nor are empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Stretches(Vec<Range<usize>>);

impl FromIterator<Range<usize>> for Stretches {
    /// The union of any stretches.
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(stretches: I) -> Self {
        let mut all: Vec<_> = stretches.into_iter().filter(|s| !s.is_empty()).collect();
        all.sort_unstable_by_key(|stretch| stretch.start);
        all.dedup_by(|next, last| {
            let touches = next.start <= last.end;
            if touches {
                last.end = last.end.max(next.end);
            }
            touches
        });
        all.shrink_to_fit();
        Self(all)
    }
}

impl Stretches {
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
        self.0.iter().cloned()
    }

    pub(crate) fn sites(&self) -> usize {
        self.iter().map(|stretch| stretch.len()).sum()
    }

    /// One past the last site.
    pub(crate) fn end(&self) -> usize {
        self.0.last().map_or(0, |last| last.end)
    }

    pub(crate) fn bytes(&self) -> u64 {
        size_of_val(&self.0[..]) as u64
    }

    pub(crate) fn contains(&self, site: usize) -> bool {
        let next = self.0.partition_point(|stretch| stretch.end <= site);
        self.0
            .get(next)
            .is_some_and(|stretch| stretch.start <= site)
    }

    pub(crate) fn and(&self, other: &Self) -> Self {
        let (mut ours, mut theirs, mut both) = (&self.0[..], &other.0[..], Vec::new());
        while let ([a, after_a @ ..], [b, after_b @ ..]) = (ours, theirs) {
            both.push(a.start.max(b.start)..a.end.min(b.end));
            match a.end < b.end {
                true => ours = after_a,
                false => theirs = after_b,
            }
        }
        Self::from_iter(both)
    }

    pub(crate) fn without(&self, other: &Self) -> Self {
        let starts = [0].into_iter().chain(other.iter().map(|s| s.end));
        let ends = other.iter().map(|s| s.start).chain([usize::MAX]);
        self.and(&starts.zip(ends).map(|(start, end)| start..end).collect())
    }

    /// The sites that at least `least` of `sets` have, for `least` above 0.
    pub(crate) fn shared<'a>(sets: impl Iterator<Item = &'a Self>, least: usize) -> Self {
        // An end comes before a start at the same place.
        let edges = |stretch: Range<usize>| [2 * stretch.start + 1, 2 * stretch.end];
        let mut edges: Vec<_> = sets.flat_map(Self::iter).flat_map(edges).collect();
        edges.sort_unstable();
        let (mut depth, mut start, mut found) = (0, 0, Vec::new());
        for edge in edges {
            depth += edge % 2;
            match (depth == least, edge % 2) {
                (true, 1) => start = edge / 2,
                (true, _) => found.push(start..edge / 2),
                (false, _) => {}
            }
            depth -= 1 - edge % 2;
        }
        Self::from_iter(found)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn stretches_behave_as_sets_of_sites(
            drawn in prop::collection::vec(prop::collection::vec((0..40usize, 0..9usize), 0..6), 3),
            least in 1..4usize,
        ) {
            let ranges = |set: usize| drawn[set].iter().map(|&(start, len)| start..start + len);
            let has = |set: usize, site: usize| ranges(set).any(|range| range.contains(&site));
            let sets: Vec<Stretches> = (0..3).map(|set| ranges(set).collect()).collect();
            let of = |test: &dyn Fn(usize) -> bool| {
                Stretches::from_iter((0..50).filter(|&site| test(site)).map(|site| site..site + 1))
            };
            prop_assert!((0..50).all(|site| sets[0].contains(site) == has(0, site)));
            prop_assert_eq!(sets[0].and(&sets[1]), of(&|site| has(0, site) && has(1, site)));
            prop_assert_eq!(sets[0].without(&sets[1]), of(&|site| has(0, site) && !has(1, site)));
            let depth = |site| (0..3).filter(|&set| has(set, site)).count();
            prop_assert_eq!(Stretches::shared(sets.iter(), least), of(&|site| depth(site) >= least));
        }
    }
}
