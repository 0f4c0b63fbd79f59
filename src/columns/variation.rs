//! How each of many samples differs from one reference.

use xxhash_rust::xxh3::Xxh3;

use super::stretches::Stretches;
use crate::codec::{self, Digest};
use crate::homology::Change;
use crate::text::{put_number, take_number};

/// What one sample has at the sites of the reference.
#[derive(Clone, Default)]
pub(crate) struct Calls {
    /// The sites at which it has a letter.
    pub(crate) known: Stretches,
    /// For each change: how far it is from the last, and its two letters.
    changes: Vec<u8>,
}

impl Calls {
    /// `changes` must rise. Those at sites that are not `known` are dropped.
    pub(crate) fn new(known: Stretches, changes: impl Iterator<Item = Change>) -> Self {
        let (mut bytes, mut last) = (Vec::new(), 0);
        for Change { site, from, to } in changes.filter(|change| known.contains(change.site)) {
            let step = (site - std::mem::replace(&mut last, site)) as u64;
            put_number(&mut bytes, step << 4 | u64::from(from << 2 | to));
        }
        bytes.shrink_to_fit();
        Self {
            known,
            changes: bytes,
        }
    }

    pub(crate) fn changes(&self) -> impl Iterator<Item = Change> {
        let (mut bytes, mut site) = (&self.changes[..], 0);
        std::iter::from_fn(move || {
            let number = take_number(&mut bytes)?;
            site += (number >> 4) as usize;
            let (from, to) = (number as u8 >> 2 & 3, number as u8 & 3);
            Some(Change { site, from, to })
        })
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.known.bytes() + (size_of::<Self>() + self.changes.len()) as u64
    }
}

/// A site at which some sample differs from the reference.
#[derive(Clone, Copy, Default)]
pub(crate) struct Variable {
    pub(crate) site: usize,
    /// That of the reference.
    pub(crate) letter: u8,
    /// The samples that have another.
    pub(super) carriers: u32,
}

pub(crate) struct Variation {
    /// The sites that count.
    pub(crate) sites: Stretches,
    /// None for a sample that takes no part.
    pub(crate) samples: Vec<Option<Calls>>,
    pub(crate) variable: Vec<Variable>,
    /// The sites that count, and that some sample lacks.
    pub(super) gappy: Stretches,
    /// For each 64 sites: a bit for each that is variable, and how many came before.
    ranks: Vec<(u64, usize)>,
}

impl Variation {
    pub(crate) fn new(sites: Stretches, samples: Vec<Option<Calls>>) -> Self {
        let each = || samples.iter().flatten();
        let whole = Stretches::shared(each().map(|calls| &calls.known), each().count().max(1));
        let mut ranks = vec![(0, 0); sites.end().div_ceil(64)];
        for Change { site, .. } in each().flat_map(Calls::changes) {
            if let Some((bits, _)) = ranks.get_mut(site / 64) {
                *bits |= 1 << (site % 64);
            }
        }
        let mut counted = vec![0; ranks.len()];
        (sites.iter()).for_each(|stretch| set_range(&mut counted, stretch));
        let mut count = 0;
        for ((bits, before), counted) in ranks.iter_mut().zip(counted) {
            (*bits, *before) = (*bits & counted, count);
            count += bits.count_ones() as usize;
        }
        let mut variation = Self {
            gappy: sites.without(&whole),
            sites,
            samples,
            variable: Vec::new(),
            ranks,
        };
        let mut variable = vec![Variable::default(); count];
        for calls in variation.samples.iter().flatten() {
            for (number, change) in variation.changes(calls) {
                variable[number] = Variable {
                    site: change.site,
                    letter: change.from,
                    carriers: variable[number].carriers + 1,
                };
            }
        }
        variation.variable = variable;
        variation
    }

    /// The changes of `calls` at the sites that count, each with the number of its variable site.
    pub(super) fn changes(&self, calls: &Calls) -> impl Iterator<Item = (usize, Change)> {
        calls.changes().filter_map(|change| {
            let (bits, _) = self.ranks.get(change.site / 64)?;
            (bits >> (change.site % 64) & 1 == 1).then(|| (self.rank(change.site), change))
        })
    }

    /// The variable sites before `site`.
    pub(crate) fn rank(&self, site: usize) -> usize {
        let below = |&(bits, before): &(u64, usize)| {
            before + (bits & !(u64::MAX << (site % 64))).count_ones() as usize
        };
        self.ranks.get(site / 64).map_or(self.variable.len(), below)
    }

    /// Stands for all that the counts depend on, if the samples have these `keys`. Their order does not matter.
    pub(crate) fn digest(&self, keys: &[Digest]) -> Digest {
        let hash = |stretches: &Stretches, bytes: &[u8]| {
            let mut hasher = Xxh3::new();
            let ends = stretches.iter().flat_map(|sites| [sites.start, sites.end]);
            ends.for_each(|end| hasher.update(&(end as u64).to_le_bytes()));
            hasher.update(bytes);
            hasher.digest128()
        };
        let of_sample = |(calls, &key): (&Option<Calls>, &Digest)| {
            let calls = calls.as_ref();
            (key, calls.map(|calls| hash(&calls.known, &calls.changes)))
        };
        let mut each: Vec<_> = self.samples.iter().zip(keys).map(of_sample).collect();
        each.sort_unstable();
        codec::digest(&(hash(&self.sites, &[]), each))
    }

    pub(crate) fn bytes(&self) -> u64 {
        let calls: u64 = self.samples.iter().flatten().map(Calls::bytes).sum();
        calls + (size_of_val(&self.variable[..]) + size_of_val(&self.ranks[..])) as u64
    }
}

impl std::fmt::Debug for Variation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Variation({} sites)", self.sites.sites())
    }
}

/// Sets the `bits` of `words`.
pub(super) fn set_range(words: &mut [u64], bits: std::ops::Range<usize>) {
    let mut start = bits.start;
    while start < bits.end {
        let len = (64 - start % 64).min(bits.end - start);
        words[start / 64] |= u64::MAX >> (64 - len) << (start % 64);
        start += len;
    }
}
