//! Cutting a text into super-k-mers: runs of consecutive k-mers that have one minimizer.
//!
//! A k-mer's minimizer is the least hash of some m-mers at its centre, each taken together with its
//! reverse complement. So it depends on the k-mer alone, and is the same on both strands. The
//! hashes of a few thousand positions are found at a time, in plain loops that vectorise.

use std::ops::{Range, RangeInclusive};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Packer, Text, reverse_complement};
use crate::simd::{Cpu, Simd, Vector, WithCpu};

/// The positions that are scanned together.
const CHUNK: usize = 2048;
/// Room for the windows and the k-mers that start in a chunk and end past it.
const SPILL: usize = 128;
/// The most m-mers in a window: four times four.
const LONGEST_WINDOW: u32 = 16;

/// How the minimizers of k-mers are chosen. Stored sums depend on every detail of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Minimizers {
    k: u32,
    m: u32,
    /// The number of m-mers, and the most k-mers in a super-k-mer.
    window: u32,
}

impl Minimizers {
    /// For `k` from 1 to 63.
    pub(crate) fn new(k: u32) -> Self {
        // Shorter m-mers give longer runs, but must stay many enough to fill the buckets evenly.
        let (shortest, letters) = match k {
            ..=23 => (((k + 3) / 2).clamp(7, 11).min(k), 31),
            _ => (12, 63),
        };
        let window = (k - shortest + 1).min(letters - k + 1).min(LONGEST_WINDOW);
        Self {
            k,
            // As many letters are left out on one side as on the other.
            m: shortest + (k - shortest + 1 - window) % 2,
            window,
        }
    }

    pub(crate) fn k(self) -> u32 {
        self.k
    }

    /// Whether a super-k-mer fits 64 bits.
    pub(crate) fn is_narrow(self) -> bool {
        self.k + self.window - 1 < 32
    }

    /// The mean number of k-mers in a super-k-mer of random letters.
    pub(crate) fn mean_run(self) -> f64 {
        f64::from(self.window + 1) / 2.0
    }

    /// In effect, the number of minimizers over which a substitution spreads the k-mers that it
    /// makes and destroys: one over the chance that two of them have the same. Found by a seeded trial.
    pub(crate) fn spread_of_mutation(self) -> f64 {
        const TRIALS: u64 = 512;
        let (k, mut scanner, mut same) = (self.k as usize, Scanner::new(self, Simd::Portable), 0);
        for trial in 0..TRIALS {
            let letter = |place: u64| xxh3_64_with_seed(&place.to_le_bytes(), trial) as u8 % 4 + 1;
            let (mut codes, mut packer) = (
                (1..2 * k as u64).map(letter).collect::<Vec<_>>(),
                Packer::new(),
            );
            for _ in 0..2 {
                packer.push(&codes);
                packer.end_fragment();
                codes[k - 1] = codes[k - 1] % 4 + 1;
            }
            let (words, mut kmers) = (packer.finish(&[]), FxHashMap::<u32, u32>::default());
            if let Some(text) = Text::new(&words) {
                scanner.scan(&text, 0..text.letters(), 0..=u32::MAX, &mut |runs| {
                    runs.iter()
                        .for_each(|run| *kmers.entry(run.hash).or_default() += run.kmers);
                    true
                });
            }
            same += kmers.values().map(|kmers| kmers * kmers).sum::<u32>();
        }
        (TRIALS * 4 * (k * k) as u64) as f64 / f64::from(same)
    }

    /// The letters of a k-mer before its first m-mer.
    fn margin(self) -> u32 {
        (self.k + 1 - self.m - self.window) / 2
    }
}

/// A super-k-mer in a text.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Run {
    pub(super) position: u64,
    pub(super) kmers: u32,
    /// Of its minimizer, spread evenly over all 32 bits.
    pub(super) hash: u32,
}

/// Finds super-k-mers. Its buffers serve one text after another.
pub(super) struct Scanner {
    minimizers: Minimizers,
    simd: Simd,
    /// A chunk's letters, and the reverse complement of each 16.
    strands: [[u64; (CHUNK + SPILL) / 32]; 2],
    /// One for each position. The minimizers' hashes end up in the first, from place 1 on.
    hashes: [[u32; CHUNK + SPILL]; 2],
    runs: [Run; CHUNK],
}

/// A bit for each position of a chunk, and a spare word.
type Mask = [u64; CHUNK / 64 + 1];

impl Scanner {
    pub(super) fn new(minimizers: Minimizers, simd: Simd) -> Box<Self> {
        Box::new(Self {
            minimizers,
            simd,
            strands: [[0; _]; 2],
            hashes: [[0; _]; 2],
            runs: [Run::default(); _],
        })
    }

    /// Passes to `found` runs that hold, once each, the k-mers that start at `positions` and whose
    /// minimizers have one of `hashes`. Stops if it answers false.
    pub(super) fn scan(
        &mut self,
        text: &Text,
        positions: Range<u64>,
        hashes: RangeInclusive<u32>,
        found: &mut dyn FnMut(&[Run]) -> bool,
    ) {
        let k = self.minimizers.k;
        let mut starts = text
            .fragments()
            .map(|fragment| fragment.start..(fragment.end + 1).saturating_sub(k.into()))
            .filter(|starts| !starts.is_empty())
            .peekable();
        let (mut first, simd) = (positions.start, self.simd);
        loop {
            while starts.next_if(|starts| starts.end <= first).is_some() {}
            first = starts.peek().map_or(u64::MAX, |next| next.start.max(first));
            if first >= positions.end {
                return;
            }
            let len = (positions.end - first).min(CHUNK as u64) as usize;
            let valid = mask_of(starts.clone(), first..first + len as u64);
            let (cuts, wanted) = self.chunk(text, first, len, &valid, &hashes);
            // The last run may go on in the next chunk, which then starts with it.
            let last_cut = (1..len).rfind(|&i| is_set(&cuts, i));
            let end = last_cut.filter(|_| len == CHUNK).unwrap_or(len);
            let runs = simd.run(
                #[inline(always)]
                || self.list_runs(first, end, &cuts, &wanted),
            );
            if !found(&self.runs[..runs]) {
                return;
            }
            first += end as u64;
        }
    }

    /// Lists the wanted runs that start before `end` in the chunk at `first`, and counts them.
    #[inline(always)]
    fn list_runs(&mut self, first: u64, end: usize, cuts: &Mask, wanted: &Mask) -> usize {
        let (window, mut runs) = (self.minimizers.window, 0);
        for word in 0..end.div_ceil(64).min(CHUNK / 64) {
            let mut rest = wanted[word] & u64::MAX >> (64 * word + 64).saturating_sub(end);
            while rest != 0 {
                let bit = rest.trailing_zeros() % 64;
                let place = 64 * word + bit as usize;
                let later = cuts[word] >> 1 >> bit | cuts[word + 1] << (63 - bit);
                let mut run = Run {
                    position: first + place as u64,
                    kmers: later.trailing_zeros() + 1,
                    hash: self.hashes[0][place + 1],
                };
                // Only a minimizer that comes twice makes a run longer than the window.
                if run.kmers > window {
                    run.kmers = (1..).find(|&len| is_set(cuts, place + len)).unwrap_or(0) as u32;
                    while run.kmers > window {
                        self.runs[runs] = Run {
                            kmers: window,
                            ..run
                        };
                        (run.position, run.kmers) =
                            (run.position + u64::from(window), run.kmers - window);
                        runs += 1;
                    }
                }
                self.runs[runs % CHUNK] = run;
                runs += 1;
                rest &= rest - 1;
            }
        }
        runs
    }

    /// For the `len` positions from `first`: where a run or a gap starts, and where a wanted run does.
    #[inline(never)]
    fn chunk(
        &mut self,
        text: &Text,
        first: u64,
        len: usize,
        valid: &Mask,
        hashes: &RangeInclusive<u32>,
    ) -> (Mask, Mask) {
        let (len, lowest) = (len.next_multiple_of(64), *hashes.start());
        let span = hashes.end() - lowest;
        let (mut cuts, mut wanted): (Mask, Mask) = ([0; _], [0; _]);
        self.simd.run(
            #[inline(always)]
            || {
                self.hash_mmers(text, first, len + 32);
                self.take_minima(len);
                for word in 0..len / 64 {
                    let hashes = &self.hashes[0][64 * word..][..65];
                    let compare = Compare {
                        hashes,
                        lowest,
                        span,
                    };
                    (cuts[word], wanted[word]) = self
                        .simd
                        .with_cpu(compare)
                        .unwrap_or_else(|| compare.portable());
                }
            },
        );
        let mut carry = 0;
        for ((cuts, wanted), &valid) in cuts.iter_mut().zip(&mut wanted).zip(valid) {
            *cuts |= valid ^ (valid << 1 | carry);
            *wanted &= *cuts & valid;
            carry = valid >> 63;
        }
        (cuts, wanted)
    }

    /// Hashes the first m-mer of the windows of `len` k-mers.
    #[inline(always)]
    fn hash_mmers(&mut self, text: &Text, first: u64, len: usize) {
        let [forward, reverse] = &mut self.strands;
        let start = first + u64::from(self.minimizers.margin());
        let (forward, reverse) = (&mut forward[..=len / 32], &mut reverse[..=len / 32]);
        text.copy_words(start, forward);
        for (other, &word) in reverse.iter_mut().zip(&*forward) {
            *other = reverse_complement(word).rotate_left(32);
        }
        let [forward, reverse]: [&[u32]; 2] =
            [forward, reverse].map(|words| bytemuck::must_cast_slice(words));
        let unused = 32 - 2 * self.minimizers.m;
        let sixteens = self.hashes[0][..len].as_chunks_mut::<16>().0.iter_mut();
        for ((hashes, own), other) in sixteens.zip(forward.windows(2)).zip(reverse.windows(2)) {
            for (shift, hash) in (0..32).step_by(2).zip(hashes) {
                let own = own[0] >> shift | own[1] << 1 << (31 - shift);
                let other = other[0] << shift | other[1] >> 1 >> (31 - shift);
                let mmer = (own << unused).min(other & u32::MAX << unused);
                // The constant keeps runs of A from always being least.
                *hash = (mmer ^ 0x6a09_e667).wrapping_mul(0x2c1b_3c6d);
            }
            // This leaves the compiler only the inner loop to vectorise, which needs no shuffles.
            std::hint::black_box(());
        }
    }

    /// Takes the least hash of each window, in two steps of four, and spreads it out again.
    #[inline(always)]
    fn take_minima(&mut self, len: usize) {
        #[inline(always)]
        fn least(from: &[u32], offsets: [usize; 4], to: &mut [u32], then: impl Fn(u32) -> u32) {
            let len = to.len();
            let [a, b, c, d] = offsets.map(|offset| &from[offset..][..len]);
            for i in 0..len {
                to[i] = then(a[i].min(b[i]).min(c[i].min(d[i])));
            }
        }
        let window = self.minimizers.window as usize;
        let (near, [hashes, partial]) = (window.min(4), &mut self.hashes);
        let offsets = [0, 1, 2, 3].map(|i| i.min(near - 1));
        least(hashes, offsets, &mut partial[..len + 16], |hash| hash);
        let offsets = [0, 4, 8, 12].map(|i| i.min(window - near));
        least(partial, offsets, &mut hashes[1..=len], |hash| {
            (hash >> 6).wrapping_mul(0x9e37_79b1)
        });
    }
}

/// Finds, of the 64 `hashes` after the first, those that differ from the one before, and those that
/// exceed `lowest` by at most `span`.
#[derive(Clone, Copy)]
struct Compare<'a> {
    hashes: &'a [u32],
    lowest: u32,
    span: u32,
}

impl Compare<'_> {
    #[inline(always)]
    fn portable(self) -> (u64, u64) {
        let mut flags = [0u8; 64];
        for ((flags, &before), &own) in flags.iter_mut().zip(self.hashes).zip(&self.hashes[1..]) {
            *flags =
                u8::from(own != before) | u8::from(own.wrapping_sub(self.lowest) <= self.span) << 1;
        }
        // The product gathers the low bits of eight bytes in its top byte.
        let gather =
            |bytes: u64| (bytes & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let eights = flags
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| u64::from_le_bytes(bytes));
        eights.rfold((0, 0), |(cuts, wanted), bytes| {
            (cuts << 8 | gather(bytes), wanted << 8 | gather(bytes >> 1))
        })
    }

    #[inline(always)]
    fn with<C: Cpu>(self, cpu: C) -> (u64, u64) {
        let (mut equal, mut wanted) = (0, 0);
        for lane in (0..64).step_by(C::LANES) {
            let (before, own) = (
                cpu.load(&self.hashes[lane..]),
                cpu.load(&self.hashes[lane + 1..]),
            );
            equal |= u64::from(own.equals(before)) << lane;
            wanted |=
                u64::from((own - cpu.splat(self.lowest)).at_most(cpu.splat(self.span))) << lane;
        }
        (!equal, wanted)
    }
}

impl WithCpu for Compare<'_> {
    type Output = (u64, u64);

    #[inline(always)]
    fn call(self, cpu: impl Cpu) -> (u64, u64) {
        self.with(cpu)
    }
}

/// The positions of `chunk` that are in one of the rising `ranges`.
fn mask_of(ranges: impl Iterator<Item = Range<u64>>, chunk: Range<u64>) -> Mask {
    let mut mask: Mask = [0; _];
    for range in ranges.take_while(|range| range.start < chunk.end) {
        let start = range.start.saturating_sub(chunk.start) as usize;
        let end = (range.end.min(chunk.end) - chunk.start) as usize;
        for (word, bits) in mask[..end.div_ceil(64)]
            .iter_mut()
            .enumerate()
            .skip(start / 64)
        {
            *bits |= u64::MAX << start.saturating_sub(64 * word)
                & u64::MAX >> (64 * word + 64).saturating_sub(end);
        }
    }
    mask
}

fn is_set(mask: &Mask, place: usize) -> bool {
    mask[place / 64] >> (place % 64) & 1 == 1
}
