//! Finding where the two reads of one fragment overlap.

/// The letters of a mate that are looked for in the other, and the errors that they may have.
const SEED: usize = 16;
const SEED_ERRORS: u32 = 3;
/// The ends of reads are poor, so an overlap may differ at one letter in so many.
const ERROR_SPACING: usize = 7;

/// Overwrites `turned` with the reverse complement of `read`.
pub(super) fn turn(read: &[u8], turned: &mut Vec<u8>) {
    turned.clear();
    turned.extend(
        read.iter()
            .rev()
            .map(|&code| if code == 0 { 0 } else { 5 - code }),
    );
}

/// Where `start` begins within `read`, if the two agree for as far as both go on from there.
fn place_of(start: &[u8], read: &[u8]) -> Option<usize> {
    let roll = |word: u32, &code: &u8| word << 2 | u32::from(code & 3);
    let (seed, mut word) = (
        start.get(..SEED)?.iter().fold(0, roll),
        read.get(..SEED - 1)?.iter().fold(0, roll),
    );
    read[SEED - 1..]
        .iter()
        .enumerate()
        .find_map(|(place, code)| {
            word = roll(word, code);
            let unlike = word ^ seed;
            let agrees = || {
                let both = start.iter().zip(&read[place..]);
                ERROR_SPACING * both.clone().filter(|(a, b)| a != b).count() <= both.len()
            };
            (((unlike | unlike >> 1) & 0x5555_5555).count_ones() <= SEED_ERRORS && agrees())
                .then_some(place)
        })
}

/// The length of the fragment, if `first` and its `turned` mate overlap. It may be shorter than they are.
pub(super) fn fragment_length(first: &[u8], turned: &[u8]) -> Option<usize> {
    let longer = place_of(turned, first).map(|place| place + turned.len());
    longer.or_else(|| Some(turned.len() - place_of(first, turned)?))
}
