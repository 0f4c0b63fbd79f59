//! Parts of a job that run apart. Each works out the same division, so they need not talk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::str::FromStr;

use crate::codec::{Decode, Encode};
use crate::{Error, Result};

/// One of the parts of a job that run apart, such as `2/8`. They are counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
pub struct Shard {
    pub(crate) number: u32,
    pub(crate) count: u32,
}

impl Shard {
    /// Its equal part of the numbers below `count`.
    pub(crate) fn part_of(self, count: u64) -> std::ops::Range<u64> {
        let end = |number: u32| count * u64::from(number) / u64::from(self.count);
        end(self.number - 1)..end(self.number)
    }

    /// The most shards of one job.
    pub const MAX_COUNT: u32 = 100_000;

    pub(crate) const WHOLE: Self = Self {
        number: 1,
        count: 1,
    };

    /// Part `number` of `count`.
    ///
    /// # Errors
    ///
    /// Unless `number` is from 1 to `count`, and `count` at most [`MAX_COUNT`](Self::MAX_COUNT).
    pub fn new(number: u32, count: u32) -> Result<Self> {
        match (1..=count).contains(&number) && count <= Self::MAX_COUNT {
            true => Ok(Self { number, count }),
            false => Err(malformed()),
        }
    }

    /// This shard's items, costliest first. Each item goes to the shard with the least so far.
    pub(crate) fn share<T>(self, mut items: Vec<T>, cost: impl Fn(&T) -> u64) -> Vec<T> {
        items.sort_by_cached_key(|item| Reverse(cost(item)));
        let mut loads: BinaryHeap<_> = (1..=self.count)
            .map(|number| Reverse((0u64, number)))
            .collect();
        items.retain(|item| {
            loads.peek_mut().is_some_and(|mut lightest| {
                let Reverse((load, number)) = &mut *lightest;
                *load = load.saturating_add(cost(item).max(1));
                *number == self.number
            })
        });
        items
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (number, count) = text.split_once('/').ok_or_else(malformed)?;
        let parse = |text: &str| text.trim().parse().map_err(|_| malformed());
        Self::new(parse(number)?, parse(count)?)
    }
}

fn malformed() -> Error {
    Error::usage(format!(
        "expected I/N, such as 2/8, with I from 1 to N and N up to {}",
        Shard::MAX_COUNT
    ))
}

/// Is offered the encoded sums over some ranges of a block's words, and says whether it takes them.
pub(crate) type TakePart<'a> = dyn FnMut(&[std::ops::Range<u64>], &[u8]) -> bool + 'a;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_cover_every_item_once_and_evenly() {
        let items: Vec<u64> = (1..=100).map(|i| i * i).collect();
        let shares: Vec<_> = (1..=7)
            .map(|number| Shard { number, count: 7 }.share(items.clone(), |&cost| cost))
            .collect();
        let mut all = shares.concat();
        all.sort_unstable();
        assert_eq!(all, items);
        let mean = items.iter().sum::<u64>() / 7;
        assert!(
            shares
                .iter()
                .all(|share| share.iter().sum::<u64>().abs_diff(mean) < mean / 100)
        );
    }
}
