//! PERMANOVA (Anderson 2001): whether samples are closer within their groups than chance would have them.
//!
//! For N samples in G groups, the total sum of squares is T = Σ d² / N over all pairs, and W is the
//! same sum taken within each group. Then F = ((T − W) / (G − 1)) / (W / (N − G)), and R² = 1 − W / T.
//! A permutation of the groups changes only W, so F is at least as large where W is at most as large.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::grouping::Grouping;
use crate::matrix::{Matrix, triangle};
use crate::units::{counted, some_of};
use crate::{Error, Result};

/// The permutations that share one pass over the matrix.
const BATCH: usize = 32;
/// Equal sums that were added in another order must still count as equal.
const ROUNDING: f64 = 1.0 + 1e-11;

/// A test of whether groups of samples differ, by seeded permutations.
///
/// ```
/// use bwtdist::analysis::{Grouping, Permanova};
/// use bwtdist::matrix::Matrix;
///
/// let matrix = Matrix::from_lower(["a", "b", "c", "d"], vec![1.0, 4.0, 3.0, 5.0, 4.0, 1.0])?;
/// let diet = Grouping::new("diet", ["rye", "rye", "oat", "oat"].map(Some));
/// let (tests, _warnings) = Permanova::new().run(&matrix, &[diet])?;
/// assert!((tests[0].f - 32.0).abs() < 1e-9);
/// # Ok::<(), bwtdist::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Permanova {
    permutations: u32,
    seed: u64,
}

impl Default for Permanova {
    fn default() -> Self {
        Self {
            permutations: 999,
            seed: 1,
        }
    }
}

/// What a [`Permanova`] found of one grouping.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupTest {
    /// That of the grouping.
    pub title: String,
    /// The samples that have a group.
    pub samples: usize,
    /// The groups that they are in.
    pub groups: usize,
    /// The pseudo-F statistic. It is infinite if every distance within a group is 0.
    pub f: f64,
    /// The share of the sum of squares that lies between the groups.
    pub r2: f64,
    /// The share of the permutations, with the given order as one more, whose F is at least as large.
    pub p: f64,
}

impl Permanova {
    /// 999 permutations, from the seed 1.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of permutations. The least p is 1 / (`permutations` + 1).
    pub fn permutations(self, permutations: u32) -> Self {
        Self {
            permutations,
            ..self
        }
    }

    /// The seed of the permutations. One seed always gives one result.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Tests each grouping by itself, on the samples that have a group in it. The warnings name the
    /// others, and the groupings that cannot be tested.
    ///
    /// # Errors
    /// If there is no permutation, a grouping does not fit the samples, or none can be tested.
    pub fn run(
        &self,
        matrix: &Matrix,
        groupings: &[Grouping],
    ) -> Result<(Vec<GroupTest>, Vec<String>)> {
        if self.permutations == 0 {
            return Err(Error::usage("`--permutations` must be 1 or more"));
        }
        let (mut tests, mut warnings) = (Vec::new(), Vec::new());
        for grouping in groupings {
            let (title, names) = (grouping.title(), matrix.names());
            if grouping.groups().len() != names.len() {
                return Err(Error::usage(format!(
                    "'{title}' has groups for {}, but the matrix has {}",
                    counted(grouping.groups().len(), "sample"),
                    names.len()
                )));
            }
            let test = match self.test(matrix, grouping) {
                Ok(test) => test,
                Err(cause) => {
                    warnings.push(format!("'{title}' is not tested, since {cause}"));
                    continue;
                }
            };
            if test.samples < names.len() {
                let each = names.iter().zip(grouping.groups());
                let others = each.filter(|(_, group)| group.is_none());
                warnings.push(format!(
                    "'{title}' is tested without the samples that have no group: {}",
                    some_of(others.map(|(name, _)| name.as_str()))
                ));
            }
            if test.f.is_infinite() {
                warnings.push(format!(
                    "'{title}' has no finite F, since every distance within a group is 0"
                ));
            }
            tests.push(test);
        }
        if tests.is_empty() {
            warnings.push("give a column with two or more groups, and fewer than samples".into());
            return Err(Error::data(warnings.join("; ")));
        }
        Ok((tests, warnings))
    }

    /// The error says why there is no test.
    fn test(&self, matrix: &Matrix, grouping: &Grouping) -> Result<GroupTest, &'static str> {
        let (labels, members) = grouping.numbered();
        let (samples, given): (Vec<usize>, Vec<usize>) = members.into_iter().unzip();
        if labels.len() < 2 {
            return Err("it has fewer than two groups");
        } else if labels.len() == samples.len() {
            return Err("each sample has a group of its own");
        }
        let sums = |orders: &[Vec<usize>]| within_groups(matrix, &samples, labels.len(), orders);
        let (total, within) = (
            sums(&[vec![0; samples.len()]])[0],
            sums(std::slice::from_ref(&given))[0],
        );
        if total == 0.0 {
            return Err("every distance among its samples is 0");
        }
        let mut as_large = 1_u64;
        for first in (0..self.permutations).step_by(BATCH) {
            let numbers = (first..self.permutations).take(BATCH);
            let orders: Vec<_> = numbers
                .map(|number| self.shuffled(&given, number))
                .collect();
            let found = sums(&orders).into_iter();
            as_large += found.filter(|&sum| sum <= within * ROUNDING).count() as u64;
        }
        let freedom = (samples.len() - labels.len()) as f64 / (labels.len() - 1) as f64;
        Ok(GroupTest {
            title: grouping.title().to_owned(),
            samples: samples.len(),
            groups: labels.len(),
            f: freedom * (total - within) / within,
            r2: 1.0 - within / total,
            p: as_large as f64 / (f64::from(self.permutations) + 1.0),
        })
    }

    /// Permutation `number` of `groups`, by Fisher and Yates.
    fn shuffled(&self, groups: &[usize], number: u32) -> Vec<usize> {
        let mut groups = groups.to_vec();
        for i in 1..groups.len() {
            let counter = u64::from(number) << 32 | i as u64;
            let random = xxh3_64_with_seed(&counter.to_le_bytes(), self.seed);
            groups.swap(i, ((u128::from(random) * (i as u128 + 1)) >> 64) as usize);
        }
        groups
    }
}

/// W for each of `orders`, which give each of `samples` one of so many `groups`.
fn within_groups(
    matrix: &Matrix,
    samples: &[usize],
    groups: usize,
    orders: &[Vec<usize>],
) -> Vec<f64> {
    // For each order and group, its members so far and the sum over their pairs.
    let mut sums = vec![vec![(Vec::<u32>::new(), 0.0); groups]; orders.len()];
    for (place, &sample) in samples.iter().enumerate() {
        let row = &matrix.lower()[triangle(sample)..][..sample];
        for (order, sums) in orders.iter().zip(&mut sums) {
            let (members, sum) = &mut sums[order[place]];
            *sum += sum_of_squares(row, members);
            members.push(sample as u32);
        }
    }
    let share = |(members, sum): &(Vec<u32>, f64)| sum / members.len().max(1) as f64;
    let whole = |sums: &Vec<_>| sums.iter().map(share).sum();
    sums.iter().map(whole).collect()
}

fn sum_of_squares(row: &[f64], columns: &[u32]) -> f64 {
    const LANES: usize = 4;
    let square = |column: u32| row[column as usize] * row[column as usize];
    let ((chunks, rest), mut sums) = (columns.as_chunks::<LANES>(), [0.0; LANES]);
    for chunk in chunks {
        (0..LANES).for_each(|lane| sums[lane] += square(chunk[lane]));
    }
    rest.iter().copied().map(square).chain(sums).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_order_is_as_likely() {
        let mut counts = std::collections::HashMap::<_, u32>::new();
        for number in 0..24_000 {
            let order = Permanova::new().shuffled(&[0, 1, 2, 3], number);
            *counts.entry(order).or_default() += 1;
        }
        assert_eq!(counts.len(), 24);
        assert!(counts.values().all(|count| count.abs_diff(1000) < 120));
    }
}
