//! The nodes whose words hold no trigger, from the sorted suffixes of the dictionary.
//!
//! A suffix of a phrase stands for all its occurrences, so related samples cost little more than one. Suffixes
//! fall into *buckets* by their first letters, and each bucket is sorted and scanned alone. The few nodes above
//! the buckets are the *crown*, which is counted apart.

use rayon::prelude::*;

use super::dictionary::{Dictionary, Phrase};
use super::parse::Parse;
use super::scan::{Joins, Leaf, OPEN, Repeats, Scans, with_left};
use super::scoring::Origin;
use super::steps::{Step, Steps, add_steps};
use crate::simd::prefetch;
use crate::{Cancellation, Result};

/// There are as many buckets as fit this number, or else one for each letter.
const BUCKETS: usize = 64;
/// The phrases or suffixes between two looks at the cancellation.
const STRIDE: usize = 1 << 14;
/// How many suffixes ahead their phrases are fetched.
const AHEAD: usize = 12;

#[derive(Clone, Copy)]
struct Suffix {
    key: u64,
    phrase: u32,
    place: u8,
    /// Its letters, if it ends a fragment, and else 0.
    end: u8,
    left: u8,
    /// The letters that it has in common with the suffix before, or [`SAME`].
    common: u8,
}

/// Marks a suffix that equals the one before. No phrase is that long.
const SAME: u8 = u8::MAX;

pub(super) struct Shallow {
    dictionary: Dictionary,
    /// The counts of each phrase in turn, and where they start.
    steps: Vec<Step>,
    starts: Vec<u32>,
    members: u32,
    letters: usize,
    /// The letters that name a bucket.
    depth: u32,
    /// The suffixes in each bucket.
    sizes: Vec<usize>,
}

impl Shallow {
    /// For an alphabet of so many `letters`.
    pub(super) fn new(dictionary: Dictionary, parse: &Parse, letters: usize) -> Self {
        let mut starts = vec![0; dictionary.len() as usize + 2];
        each_step(parse, dictionary.len(), |phrase, _| starts[phrase + 2] += 1);
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut steps = vec![Step { at: 0, by: 0 }; starts[starts.len() - 1] as usize];
        each_step(parse, dictionary.len(), |phrase, step| {
            steps[starts[phrase + 1] as usize] = step;
            starts[phrase + 1] += 1;
        });
        let depth = BUCKETS.ilog(letters.max(2));
        let mut shallow = Self {
            depth: depth.clamp(1, dictionary.layout.window.len),
            dictionary,
            steps,
            starts,
            members: parse.ends.len() as u32,
            letters,
            sizes: Vec::new(),
        };
        shallow.sizes = shallow.bucket_sizes();
        shallow
    }

    fn bucket_sizes(&self) -> Vec<usize> {
        let none = || vec![0; self.letters.pow(self.depth)];
        let count = |mut sizes: Vec<usize>, number| {
            let phrase = self.dictionary.phrase(number);
            for place in self.bucketed(phrase) {
                sizes[self.digits(phrase.letters(place), self.depth, self.letters, 0)] += 1;
            }
            sizes
        };
        let sizes = (0..self.dictionary.len()).into_par_iter().fold(none, count);
        sizes.reduce(none, |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect())
    }

    /// The first `count` of `letters`, each with `offset` added, as the digits of a number to this `base`.
    #[inline(always)]
    fn digits(&self, letters: u64, count: u32, base: usize, offset: usize) -> usize {
        let bits = self.dictionary.layout.bits;
        let letter = |i: u32| (letters << (i * bits) >> (64 - bits)) as usize;
        (0..count).fold(0, |number, i| number * base + letter(i) + offset)
    }

    /// The owned suffixes that are long enough for a bucket.
    #[inline(always)]
    fn bucketed(&self, phrase: Phrase) -> std::ops::Range<u32> {
        let owned = phrase.owned();
        owned.start..owned.end.min((phrase.len() + 1).saturating_sub(self.depth))
    }

    pub(super) fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub(super) fn bytes(&self) -> u64 {
        self.dictionary.bytes()
            + (size_of_val(&self.steps[..]) + size_of_val(&self.starts[..])) as u64
    }

    pub(super) fn unit_bytes(&self) -> u64 {
        let bucket = self.sizes.iter().max().unwrap_or(&0) * size_of::<Suffix>();
        let crown = (self.letters + 1).pow(self.depth + 1) * 4 * (self.members as usize + 1);
        bucket.max(crown) as u64
    }

    #[inline(always)]
    fn counts(&self, phrase: u32) -> &Steps {
        &self.steps
            [self.starts[phrase as usize] as usize..self.starts[phrase as usize + 1] as usize]
    }

    /// Walks one `share` of the buckets.
    pub(super) fn walk(
        &self,
        share: usize,
        shares: usize,
        scans: &mut Scans<impl Joins, impl Repeats>,
        cancellation: &Cancellation,
    ) -> Result<()> {
        for bucket in (share..self.sizes.len()).step_by(shares) {
            if self.sizes[bucket] > 0 {
                let mut suffixes = self.collect(bucket);
                cancellation.check()?;
                self.sort(&mut suffixes, 0);
                self.scan(&suffixes, scans, cancellation)?;
            }
        }
        Ok(())
    }

    /// The suffixes of a bucket. All the letters of a key are compared with the bucket's at once.
    fn collect(&self, bucket: usize) -> Vec<Suffix> {
        let (bits, mut suffixes) = (
            self.dictionary.layout.bits,
            Vec::with_capacity(self.sizes[bucket]),
        );
        let lowest = u64::MAX / ((1 << bits) - 1);
        let highest = lowest << (bits - 1);
        let letter = |i: u32| bucket / self.letters.pow(self.depth - 1 - i) % self.letters;
        let wanted: Vec<_> = (0..self.depth).map(|i| lowest * letter(i) as u64).collect();
        let step = self.dictionary.layout.key_letters() + 1 - self.depth;
        for number in 0..self.dictionary.len() {
            let phrase = self.dictionary.phrase(number);
            let places = self.bucketed(phrase);
            let mut first = places.start;
            while first < places.end {
                let (mut letters, mut differs) = (phrase.letters(first), 0);
                for wanted in &wanted {
                    differs |= letters ^ wanted;
                    letters <<= bits;
                }
                let within = !(u64::MAX >> (step.min(places.end - first) * bits));
                let mut found = !(((differs & !highest) + !highest) | differs) & highest & within;
                while found != 0 {
                    let place = first + ((63 - found.trailing_zeros()) >> bits.trailing_zeros());
                    suffixes.push(Suffix {
                        key: phrase.key(place),
                        phrase: number,
                        place: place as u8,
                        end: if phrase.ends() {
                            (phrase.len() - place) as u8
                        } else {
                            0
                        },
                        left: phrase.left(place),
                        common: 0,
                    });
                    found &= found - 1;
                }
                first += step;
            }
        }
        suffixes
    }

    /// Sorts `suffixes` that agree on so many `done` letters, and have the keys that follow those.
    fn sort(&self, suffixes: &mut [Suffix], done: u32) {
        let (layout, first) = (self.dictionary.layout, suffixes[0].common);
        suffixes.sort_unstable_by_key(|suffix| suffix.key);
        let (mut start, mut last_key) = (0, 0u64);
        while let Some(&Suffix { key, .. }) = suffixes.get(start) {
            let equal = suffixes[start..]
                .iter()
                .take_while(|suffix| suffix.key == key)
                .count();
            if done == 0 {
                let ahead = suffixes.iter().skip(start + AHEAD).take(equal);
                ahead.for_each(|suffix| self.dictionary.prefetch(suffix.phrase));
            }
            let group = &mut suffixes[start..start + equal];
            let same = ((key ^ last_key).leading_zeros() >> layout.bits.trailing_zeros()) as u8;
            group[0].common = match start {
                0 => first,
                _ => done as u8 + same.min(key as u8).min(last_key as u8),
            };
            if u32::from(key as u8) < layout.key_letters() {
                group[1..]
                    .iter_mut()
                    .for_each(|suffix| suffix.common = SAME);
            } else if equal > 1 {
                let done = done + layout.key_letters();
                for suffix in group.iter_mut() {
                    suffix.key = self
                        .dictionary
                        .phrase(suffix.phrase)
                        .key(u32::from(suffix.place) + done);
                }
                self.sort(group, done);
            }
            (start, last_key) = (start + equal, key);
        }
    }

    fn scan(
        &self,
        suffixes: &[Suffix],
        scans: &mut Scans<impl Joins, impl Repeats>,
        cancellation: &Cancellation,
    ) -> Result<()> {
        let (mut sum, mut spare, mut marked, mut next) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (number, group) in suffixes.chunk_by(|_, next| next.common == SAME).enumerate() {
            if number % STRIDE == 0 {
                cancellation.check()?;
            }
            for ahead in next + AHEAD..next + AHEAD + group.len() {
                let phrase = |i: usize| suffixes.get(i).map_or(0, |suffix| suffix.phrase as usize);
                prefetch(&self.starts, phrase(ahead + AHEAD));
                prefetch(&self.steps, self.starts[phrase(ahead)] as usize);
            }
            next += group.len();
            let mut leaf = Leaf {
                common: group[0].common.into(),
                end: OPEN,
                origin: Origin::Phrase(group[0].phrase, group[0].place),
            };
            if group[0].end > 0 {
                leaf.end = group[0].end.into();
                for suffix in group {
                    scans.push_ends(leaf, self.counts(suffix.phrase), suffix.left);
                    leaf.common = leaf.end;
                }
                continue;
            }
            // Equal suffixes that end in a trigger are one leaf here. What lies below it is deep.
            if let Some(scan) = &mut scans.joins {
                let first = self.counts(group[0].phrase);
                for (i, suffix) in group.iter().enumerate().skip(1) {
                    std::mem::swap(&mut sum, &mut spare);
                    add_steps(
                        if i == 1 { first } else { &spare },
                        1,
                        self.counts(suffix.phrase),
                        &mut sum,
                    );
                }
                scan.push(leaf, if group.len() == 1 { first } else { &sum });
            }
            if let Some(scan) = &mut scans.repeats {
                sum.clear();
                sum.extend(with_left(self.counts(group[0].phrase), group[0].left));
                for suffix in &group[1..] {
                    marked.clear();
                    marked.extend(with_left(self.counts(suffix.phrase), suffix.left));
                    std::mem::swap(&mut sum, &mut spare);
                    add_steps(&spare, 1, &marked, &mut sum);
                }
                scan.push(leaf, sum.iter().copied());
            }
        }
        scans.finish(self.depth);
        Ok(())
    }

    /// Walks the nodes of fewer letters than name a bucket, the empty word among them.
    pub(super) fn walk_crown(
        &self,
        scans: &mut Scans<impl Joins, impl Repeats>,
        cancellation: &Cancellation,
    ) -> Result<()> {
        // A word is numbered by its letters, each plus 1, and then zeros. So the numbers sort as the words do.
        let (base, depth) = (self.letters + 1, self.depth);
        let mut tables = vec![Vec::new(); base.pow(depth + 1)];
        let mut origins = vec![Origin::Phrase(0, 0); base.pow(depth)];
        for number in 0..self.dictionary.len() {
            if (number as usize).is_multiple_of(STRIDE) {
                cancellation.check()?;
            }
            let (phrase, counts) = (self.dictionary.phrase(number), self.counts(number));
            // The empty suffix tells which letter ends the fragment.
            for place in phrase.owned().chain(phrase.ends().then_some(phrase.len())) {
                let len = depth.min(phrase.len() - place);
                let word = self.digits(phrase.letters(place), len, base, 1) * base.pow(depth - len);
                origins[word] = Origin::Phrase(number, place as u8);
                let table = &mut tables[word * base + usize::from(phrase.left(place))];
                table.resize(self.members as usize + 1, 0);
                counts
                    .iter()
                    .for_each(|step| table[step.at as usize] += step.by);
            }
        }
        let mut last: Vec<usize> = Vec::new();
        for (number, tables) in tables.chunks(base).enumerate() {
            let lefts = (0..).zip(tables).filter(|(_, table)| !table.is_empty());
            let each: Vec<_> = lefts.map(|(left, table)| (left, steps_of(table))).collect();
            if each.is_empty() {
                continue;
            }
            let digits = (0..depth).rev().map(|i| number / base.pow(i) % base);
            let word: Vec<_> = digits.take_while(|&digit| digit > 0).collect();
            let mut leaf = Leaf {
                common: word.iter().zip(&last).take_while(|(a, b)| a == b).count() as u32,
                end: OPEN,
                origin: origins[number],
            };
            last = word;
            if last.len() < depth as usize {
                leaf.end = last.len() as u32;
                for (left, counts) in each {
                    scans.push_ends(leaf, &counts, left);
                    leaf.common = leaf.end;
                }
                continue;
            }
            if let Some(scan) = &mut scans.joins {
                let of_member = |member| tables.iter().filter_map(|table| table.get(member)).sum();
                scan.push(
                    leaf,
                    &steps_of(&Vec::from_iter((0..=self.members as usize).map(of_member))),
                );
            }
            if let Some(scan) = &mut scans.repeats {
                let mut all: Vec<_> = each
                    .iter()
                    .flat_map(|(left, counts)| with_left(counts, *left))
                    .collect();
                all.sort_unstable_by_key(|step| step.at);
                scan.push(leaf, all.into_iter());
            }
        }
        scans.finish(0);
        Ok(())
    }
}

/// The steps that are not 0, of one for each member.
fn steps_of(table: &[i32]) -> Vec<Step> {
    let all = (0..).zip(table).map(|(at, &by)| Step { at, by });
    all.filter(|step| step.by != 0).collect()
}

/// Gives `take` the steps in the counts of each of so many `phrases`, by rising member.
fn each_step(parse: &Parse, phrases: u32, mut take: impl FnMut(usize, Step)) {
    let mut changes = vec![0i32; phrases as usize];
    let mut before: &[u32] = &[];
    for (at, own) in (0..).zip(parse.members().chain([&[][..]])) {
        own.iter().for_each(|&phrase| changes[phrase as usize] += 1);
        before
            .iter()
            .for_each(|&phrase| changes[phrase as usize] -= 1);
        for &phrase in own.iter().chain(before) {
            let by = std::mem::take(&mut changes[phrase as usize]);
            if by != 0 {
                take(phrase as usize, Step { at, by });
            }
        }
        before = own;
    }
}
