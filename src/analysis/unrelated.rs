//! Estimating the cells of a matrix that say only that a pair is unrelated.

use crate::matrix::{Matrix, cell};
use crate::measure::UNRELATED_SNPS;
use crate::units::{counted, some_of};

/// The samples near both of a pair that its estimate is made from.
const WITNESSES: usize = 8;

impl Matrix {
    fn replace_unrelated(&mut self) -> Vec<(usize, usize)> {
        let (count, largest) = (self.names().len(), self.largest());
        let ceiling = largest.min(UNRELATED_SNPS);
        if ceiling != 1.0 && ceiling != UNRELATED_SNPS {
            return Vec::new();
        }
        let is_related = |a: usize, b: usize| a != b && self.get(a, b) < ceiling;
        let mut degrees = vec![0; count];
        for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let related = usize::from(self.lower()[cell(a, b)] < ceiling);
            degrees[a] += related;
            degrees[b] += related;
        }
        let mut estimates = Vec::new();
        for a in (0..count).filter(|&a| degrees[a] + 1 < count) {
            let relatives: Vec<_> = (0..count).filter(|&c| is_related(a, c)).collect();
            let spread = relatives
                .iter()
                .step_by(relatives.len().div_ceil(WITNESSES).max(1));
            let is_likely = |b: usize| spread.clone().any(|&c| is_related(c, b));
            for b in (0..a).filter(|&b| !is_related(a, b) && is_likely(b)) {
                let mut common = relatives.clone();
                common.retain(|&c| is_related(b, c));
                // One plasmid or chimera must not join two species.
                if common.len() >= (count - 2).min(3)
                    && 2 * common.len() >= degrees[a].max(degrees[b])
                {
                    let estimate = self.through(a, b, common).filter(|&d| 2.0 * d < ceiling);
                    estimates.extend(estimate.map(|distance| (b, a, distance)));
                }
            }
        }
        estimates.sort_unstable_by_key(|&(a, b, _)| (a, b));
        let set = |(a, b, distance)| {
            self.set(a, b, distance);
            (a, b)
        };
        estimates.into_iter().map(set).collect()
    }

    /// Replaces the distance of each unrelated pair that the other samples place, and gives a warning
    /// that names those pairs. Trees are built from such a matrix.
    ///
    /// Two incomplete genomes of one strain may share no sites, though each is close to the same others.
    /// A cell is taken for unrelated if it is 1 and none is larger, or a million SNPs or more. It is replaced
    /// if the two have most of their relatives in common, and the way through one of those is under half as long.
    pub fn estimate_unrelated(&mut self) -> Option<String> {
        let (pairs, names) = (self.replace_unrelated(), self.names());
        let each: Vec<_> = pairs
            .iter()
            .take(11)
            .map(|&(a, b)| format!("{} with {}", names[a], names[b]))
            .collect();
        let all = each
            .iter()
            .map(String::as_str)
            .chain(std::iter::repeat(""))
            .take(pairs.len());
        (!pairs.is_empty()).then(|| {
            format!(
                "the tree estimates the distance of {} from the other samples: {}",
                counted(pairs.len(), "unrelated pair"),
                some_of(all)
            )
        })
    }

    /// The most that a tree allows between `a` and `b`, by the four-point condition on their `common` relatives
    /// (Landry, Lapointe and Kirsch 1996). None unless the way through one of them is far shorter than their cell.
    fn through(&self, a: usize, b: usize, mut common: Vec<usize>) -> Option<f64> {
        let way = |c: usize| self.get(a, c) + self.get(c, b);
        if common.len() > WITNESSES {
            common.select_nth_unstable_by(WITNESSES, |&c, &d| way(c).total_cmp(&way(d)));
            common.truncate(WITNESSES);
        }
        let (mut most, mut least, mut shortest) = (f64::MAX, 0f64, f64::MAX);
        for &c in &common {
            shortest = shortest.min(way(c));
            least = least.max((self.get(a, c) - self.get(b, c)).abs());
            for &d in common
                .iter()
                .filter(|&&d| self.get(c, d) <= way(c) + way(d))
            {
                let sums = [
                    self.get(a, c) + self.get(b, d),
                    self.get(a, d) + self.get(b, c),
                ];
                most = most.min(sums[0].max(sums[1]) - self.get(c, d));
            }
        }
        (2.0 * shortest < self.get(a, b)).then_some(most.max(least))
    }
}
