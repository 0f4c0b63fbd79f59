//! A count for each member, kept as the places where it changes.
//!
//! Members stand in order of kinship, so a word that a whole clade has takes two steps, and one that all
//! have takes one.

use std::ops::Range;

/// From the member `at` on, the count is greater `by` so much.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub(crate) at: u32,
    pub(crate) by: i32,
}

/// Rising, with none that is 0. The count before the first is 0.
pub(crate) type Steps = [Step];

/// Overwrites `sum` with `first` + `factor` × `second`.
#[inline(always)]
pub(crate) fn add_steps(first: &Steps, factor: i32, second: &Steps, sum: &mut Vec<Step>) {
    let scaled = |step: &Step| Step {
        at: step.at,
        by: factor * step.by,
    };
    sum.resize(first.len() + second.len(), Step { at: 0, by: 0 });
    let (mut i, mut j, mut len) = (0, 0, 0);
    // Which list goes on cannot be predicted, so there is no branch on it.
    while let (Some(x), Some(y)) = (first.get(i), second.get(j)) {
        let takes = [x.at <= y.at, y.at <= x.at];
        let by = x.by * i32::from(takes[0]) + factor * y.by * i32::from(takes[1]);
        let at = x.at.min(y.at);
        sum[len] = Step { at, by };
        len += usize::from(by != 0);
        (i, j) = (i + usize::from(takes[0]), j + usize::from(takes[1]));
    }
    let rest = first[i..]
        .iter()
        .copied()
        .chain(second[j..].iter().map(scaled));
    rest.for_each(|step| {
        sum[len] = step;
        len += 1;
    });
    sum.truncate(len);
}

/// Overwrites `mapped` with `map` of each count. It must take 0 to 0.
#[inline(always)]
pub(crate) fn map_steps(steps: &Steps, map: impl Fn(i32) -> i32, mapped: &mut Vec<Step>) {
    mapped.resize(steps.len(), Step { at: 0, by: 0 });
    let (mut count, mut value, mut len) = (0, 0, 0);
    for &Step { at, by } in steps {
        count += by;
        let by = map(count) - std::mem::replace(&mut value, map(count));
        mapped[len] = Step { at, by };
        len += usize::from(by != 0);
    }
    mapped.truncate(len);
}

/// The runs of the `members` that have one count, other than 0.
#[inline(always)]
pub(crate) fn runs(steps: &Steps, members: u32) -> impl Iterator<Item = (Range<u32>, i32)> {
    let ends = steps.iter().skip(1).map(|step| step.at).chain([members]);
    let run = |count: &mut i32, (step, end): (&Step, u32)| {
        *count += step.by;
        Some((step.at..end, *count))
    };
    let all = steps.iter().zip(ends).scan(0, run);
    all.filter(|&(_, count)| count != 0)
}
