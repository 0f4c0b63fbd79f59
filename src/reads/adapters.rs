//! Finding where a read runs past the end of its fragment.

use std::sync::LazyLock;

/// How the adapters start: Illumina's TruSeq, Nextera, Illumina's for small RNA, and MGI's two.
const ADAPTERS: [&[u8; LEN]; 5] = [
    b"AGATCGGAAGAGC",
    b"CTGTCTCTTATAC",
    b"TGGAATTCTCGGG",
    b"AAGTCGGAGGCCA",
    b"AAGTCGGATCGTA",
];
const LEN: usize = 13;
/// An adapter with one error still has one of its first two words of this length.
const HALF: usize = 6;
/// Machines with two colours read G where there is no signal. A genome seldom has so many in a row.
const G_TAIL: usize = 10;
const G: u8 = 3;

fn code(letter: u8) -> u8 {
    1 + b"ACGT".iter().position(|&own| own == letter).unwrap_or(0) as u8
}

static CODES: LazyLock<[[u8; LEN]; 5]> =
    LazyLock::new(|| ADAPTERS.map(|adapter| adapter.map(code)));

/// For each word of [`HALF`] letters: bit 0 if it starts an adapter, and bit 1 if it comes second in one.
static HALVES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut halves = vec![0; 1 << (2 * HALF)];
    for (number, half) in CODES
        .iter()
        .flat_map(|codes| codes.chunks_exact(HALF).enumerate())
    {
        halves[half
            .iter()
            .fold(0, |word, &code| word << 2 | usize::from(code & 3))] |= 1 << number;
    }
    halves
});

/// Where the first adapter in `read` starts. One that the read's end cuts short must have no error.
pub(super) fn adapter(read: &[u8]) -> Option<usize> {
    let (halves, mut word) = (&HALVES[..], 0);
    let is_at = |start: &usize| {
        let rest = &read[*start..];
        let errors = |codes: &[u8; LEN]| codes.iter().zip(rest).filter(|(a, b)| a != b).count();
        CODES
            .iter()
            .any(|codes| errors(codes) <= usize::from(rest.len() >= LEN))
    };
    (1usize..).zip(read).find_map(|(end, &code)| {
        word = (word << 2 | usize::from(code & 3)) % (1 << (2 * HALF));
        let found = halves[word];
        let start = |half: usize| {
            end.checked_sub((half + 1) * HALF)
                .filter(|_| found >> half & 1 == 1)
        };
        (found != 0).then(|| start(1).filter(is_at).or(start(0).filter(is_at)))?
    })
}

/// Whether `read` holds all the first letters of an adapter, which chance seldom gives.
pub(super) fn has_adapter(read: &[u8]) -> bool {
    adapter(read).is_some_and(|start| start + LEN <= read.len())
}

/// The letters of `read` before any adapter or tail of G.
pub(super) fn sound_length(read: &[u8]) -> usize {
    let read = &read[..adapter(read).unwrap_or(read.len())];
    // The tail may have an error in every eight letters.
    let (mut score, mut best, mut end) = (0, 0, read.len());
    for (place, &code) in read.iter().enumerate().rev() {
        score += if code == G { 1 } else { -7 };
        if score > best {
            (best, end) = (score, place);
        } else if score < best - 14 {
            break;
        }
    }
    if best as usize >= G_TAIL {
        end
    } else {
        read.len()
    }
}
