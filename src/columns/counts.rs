//! The variable sites of an alignment, laid out so that a pair is counted 64 sites at a time.
//!
//! Each sample has planes of bits: the high and the low bit of its letters, and which of them it has. But in
//! a large set most variable sites are *rare*, and would make the work grow with the cube of the samples.
//! Such a site keeps a list of its carriers instead. A pair differs at the rare sites of either sample,
//! less those that both carry.

use std::sync::Arc;

use rayon::prelude::*;

use super::variation::{Calls, Variation, set_range};
use crate::homology::{GROUPS, SiteCounts, set_bits, share_matches};
use crate::simd::Simd;

/// A site is rare if at most one sample in so many carries it, and none lacks it.
const RARE: usize = 32;

/// The differences in the low half of a word, and the transitions in the high half.
type Tally = u64;

fn tally(a: u8, b: u8) -> Tally {
    u64::from(a != b) | u64::from(a ^ b == 2) << 32
}

#[derive(Default)]
struct Row {
    /// The high bits and the low bits of its letters at the sites in planes, less those of the reference.
    letters: [Vec<u64>; 2],
    /// Which of those sites it has, and which of all that some sample lacks. Empty if none lacks any.
    known: Vec<u64>,
    gappy: Vec<u64>,
    /// The number and its letter of each rare site that it carries, and their tally with the reference.
    rare: Vec<(u32, u8)>,
    own: Tally,
}

pub(crate) struct Columns {
    variation: Arc<Variation>,
    rows: Vec<Option<Row>>,
    /// For each variable site, its carriers and their letters, if it is rare.
    carriers: Vec<Vec<(u32, u8)>>,
    /// The sites that no sample lacks.
    whole: u64,
    simd: Simd,
}

/// For each variable site and one past the last, the sites before it that are in the planes.
fn places(variation: &Variation, lists_rare: bool) -> Vec<usize> {
    let most = usize::from(lists_rare) * variation.samples.len() / RARE;
    let mut places = vec![0];
    for (number, site) in variation.variable.iter().enumerate() {
        let is_rare = site.carriers as usize <= most && !variation.gappy.contains(site.site);
        places.push(places[number] + usize::from(!is_rare));
    }
    places
}

impl Columns {
    /// The words that a pair reads, and the bytes of all.
    pub(crate) fn size(variation: &Variation, lists_rare: bool) -> (usize, u64) {
        let (places, variable) = (places(variation, lists_rare), &variation.variable);
        let planes = 2 + usize::from(variation.gappy.end() > 0);
        let words = (planes * places[variable.len()] + variation.gappy.sites()) / 64 + 4;
        let rare = (0..variable.len()).filter(|&number| places[number] == places[number + 1]);
        let listed: usize = rare.map(|number| variable[number].carriers as usize).sum();
        let rows = variation.samples.len() * (8 * words + size_of::<Row>());
        (words, (rows + 32 * listed + 64 * variable.len()) as u64)
    }

    /// Only [`row`](Self::row) can do with `lists_rare`.
    pub(crate) fn new(variation: Arc<Variation>, lists_rare: bool, simd: Simd) -> Self {
        let places = places(&variation, lists_rare);
        let words = places[places.len() - 1].div_ceil(64);
        let gappy = variation.gappy.sites();
        let row = |calls: &Calls| {
            let mut row = Row {
                letters: [vec![0; words], vec![0; words]],
                ..Row::default()
            };
            for (number, change) in variation.changes(calls) {
                let (place, unlike) = (places[number], u64::from(change.from ^ change.to));
                if place == places[number + 1] {
                    row.rare.push((number as u32, change.to));
                    row.own += tally(change.from, change.to);
                } else {
                    row.letters[0][place / 64] |= (unlike >> 1) << (place % 64);
                    row.letters[1][place / 64] |= (unlike & 1) << (place % 64);
                }
            }
            if gappy > 0 {
                (row.known, row.gappy) = (vec![0; words], vec![0; gappy.div_ceil(64)]);
                let place = |site| places[variation.rank(site)];
                let has = calls.known.iter();
                has.for_each(|sites| {
                    set_range(&mut row.known, place(sites.start)..place(sites.end))
                });
                let (has, mut before) = (calls.known.and(&variation.gappy), 0);
                let mut has = has.iter().peekable();
                for all in variation.gappy.iter() {
                    while let Some(own) = has.next_if(|own| own.end <= all.end) {
                        let start = before + own.start - all.start;
                        set_range(&mut row.gappy, start..start + own.len());
                    }
                    before += all.len();
                }
            }
            row
        };
        let samples = variation.samples.par_iter();
        let rows: Vec<_> = samples.map(|calls| calls.as_ref().map(row)).collect();
        let mut carriers = vec![Vec::new(); variation.variable.len()];
        for (sample, row) in (0..).zip(&rows) {
            for &(number, letter) in row.iter().flat_map(|row| &row.rare) {
                carriers[number as usize].push((sample, letter));
            }
        }
        Self {
            whole: (variation.sites.sites() - gappy) as u64,
            variation,
            rows,
            carriers,
            simd,
        }
    }

    /// The counts of `sample` with each of `partners`, which rise.
    pub(crate) fn row(&self, sample: u32, partners: &[u32]) -> Vec<SiteCounts> {
        let mut all = vec![SiteCounts::default(); partners.len()];
        let (Some(own), Some(&first), Some(&last)) = (
            &self.rows[sample as usize],
            partners.first(),
            partners.last(),
        ) else {
            return all;
        };
        let mut shared = vec![0 as Tally; (last - first) as usize + 1];
        for &(number, letter) in &own.rare {
            let usual = self.variation.variable[number as usize].letter;
            let carriers = &self.carriers[number as usize];
            let from = carriers.partition_point(|&(other, _)| other < first);
            for &(other, theirs) in carriers[from..].iter().take_while(|c| c.0 <= last) {
                let apart = tally(usual, letter) + tally(usual, theirs);
                let sum = &mut shared[(other - first) as usize];
                *sum = sum.wrapping_add(apart.wrapping_sub(tally(letter, theirs)));
            }
        }
        self.simd.run(
            #[inline(always)]
            || {
                for (counts, &partner) in all.iter_mut().zip(partners) {
                    let Some(other) = &self.rows[partner as usize] else {
                        continue;
                    };
                    let rare =
                        (own.own + other.own).wrapping_sub(shared[(partner - first) as usize]);
                    let [differences, transitions] = in_planes(own, other);
                    *counts = SiteCounts {
                        sites: self.sites(own, other),
                        differences: differences + rare % (1 << 32),
                        transitions: transitions + (rare >> 32),
                    };
                }
            },
        );
        all
    }

    #[inline(always)]
    fn sites(&self, a: &Row, b: &Row) -> u64 {
        let both = a.gappy.iter().zip(&b.gappy);
        self.whole
            + both
                .map(|(a, b)| u64::from((a & b).count_ones()))
                .sum::<u64>()
    }

    /// The number of each variable site at which two samples differ, and whether by a transition.
    pub(crate) fn differences(&self, pair: [u32; 2]) -> impl Iterator<Item = (usize, bool)> {
        let [a, b] = pair.map(|sample| self.rows[sample as usize].as_ref());
        a.zip(b).into_iter().flat_map(|(a, b)| {
            (0..a.letters[0].len()).flat_map(|word| {
                let [high, low] = [0, 1].map(|bit| a.letters[bit][word] ^ b.letters[bit][word]);
                let known = a.known.get(word).map_or(!0, |known| known & b.known[word]);
                set_bits((high | low) & known)
                    .map(move |bit| (64 * word + bit, low >> bit & 1 == 0))
            })
        })
    }

    /// Overwrites `groups` with the parts of a pair's `total`, for a bootstrap that weighs columns.
    pub(crate) fn split(
        &self,
        pair: [u32; 2],
        total: SiteCounts,
        groups: &mut [SiteCounts; GROUPS],
    ) {
        let mut tallies = [0; GROUPS];
        for (number, is_transition) in self.differences(pair) {
            let group = (number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56;
            tallies[group as usize % GROUPS] += 1 | u64::from(is_transition) << 32;
        }
        share_matches(total, tallies, groups);
    }

    /// The letter of `sample` at the variable site with this `number`, if it has one.
    pub(crate) fn letter(&self, sample: usize, number: usize) -> Option<u8> {
        let row = self.rows[sample].as_ref()?;
        let bit = |word: &u64| (word >> (number % 64)) as u8 & 1;
        let [high, low] = [0, 1].map(|plane| bit(&row.letters[plane][number / 64]));
        let is_known = row.known.get(number / 64).is_none_or(|word| bit(word) == 1);
        is_known.then(|| self.variation.variable[number].letter ^ (high << 1 | low))
    }
}

/// The differences and the transitions of two samples at the sites in the planes.
#[inline(always)]
fn in_planes(a: &Row, b: &Row) -> [u64; 2] {
    let plane = |bit: usize| {
        a.letters[bit]
            .iter()
            .zip(&b.letters[bit])
            .map(|(a, b)| a ^ b)
    };
    let add = |[differences, transitions]: [u64; 2], ((high, low), known): ((u64, u64), u64)| {
        let count = |bits: u64| u64::from((bits & known).count_ones());
        [
            differences + count(high | low),
            transitions + count(high & !low),
        ]
    };
    let (unlike, mut sums) = (plane(0).zip(plane(1)), [0; 2]);
    if a.known.is_empty() {
        for bits in unlike {
            sums = add(sums, (bits, !0));
        }
    } else {
        for (bits, (a, b)) in unlike.zip(a.known.iter().zip(&b.known)) {
            sums = add(sums, (bits, a & b));
        }
    }
    sums
}
