//! From the text of one piece to its BWT.
//!
//! The text is fragments of codes, each ended by a separator. Suffixes that agree up to a separator
//! may come in any order, since no walk extends through one.

mod radix;
mod ties;

use libsais::SuffixArrayConstruction;

use super::bwt::Bwt;
use super::layout::Layout;
use crate::alphabet::SEPARATOR;
use crate::buffer::Buffer;
use crate::simd::prefetch;
use crate::{Error, Result};

/// The longest text that 32-bit suffix positions serve.
pub(super) const NARROW_SYMBOLS: u64 = i32::MAX as u64;

/// The least memory in which `symbols` are sorted: their text, suffix array and BWT.
pub(super) fn least_memory(symbols: u64) -> u64 {
    // The packed BWT is made after the suffix array is gone. One byte covers `libsais`'s tables.
    symbols * if symbols > NARROW_SYMBOLS { 11 } else { 7 }
}

/// The memory that sorting `symbols` can make use of.
pub(super) fn useful_memory(symbols: u64) -> u64 {
    least_memory(symbols).max(3 * symbols + 8 * radix::useful_entries(symbols))
}

/// Sorts `text` within `memory`, which is at least [`least_memory`].
pub(super) fn transform(text: &[u8], layout: Layout, memory: u64) -> Result<Bwt> {
    let symbols = text.len() as u64;
    let mut codes = Buffer::zeroed(text.len());
    let entries = radix::useful_entries(symbols).min(memory.saturating_sub(3 * symbols) / 8);
    let sorted = layout == Layout::DNA
        && symbols <= NARROW_SYMBOLS
        && radix::transform(text, entries as usize, &mut codes).is_some();
    if !sorted {
        induced(text, &mut codes)?;
    }
    Ok(Bwt::from_codes(&codes, layout))
}

/// Sorts by induction with `libsais`, in linear time whatever the text.
fn induced(text: &[u8], codes: &mut [u8]) -> Result<()> {
    let failed = |cause| Error::data(format!("suffix sorting failed: {cause}"));
    let construction = SuffixArrayConstruction::for_text(text);
    if text.len() as u64 <= NARROW_SYMBOLS {
        let mut suffixes = Buffer::<i32>::zeroed(text.len());
        construction
            .in_borrowed_buffer(&mut suffixes)
            .single_threaded()
            .run()
            .map_err(failed)?;
        preceding_codes(text, &suffixes, codes);
    } else {
        let mut suffixes = Buffer::<i64>::zeroed(text.len());
        construction
            .in_borrowed_buffer(&mut suffixes)
            .single_threaded()
            .run()
            .map_err(failed)?;
        preceding_codes(text, &suffixes, codes);
    }
    Ok(())
}

fn preceding_codes<P: Copy + Into<i64>>(text: &[u8], suffixes: &[P], codes: &mut [u8]) {
    let before = |suffix: P| (suffix.into() as usize).wrapping_sub(1);
    for (row, code) in codes.iter_mut().enumerate() {
        if let Some(&ahead) = suffixes.get(row + 32) {
            prefetch(text, before(ahead));
        }
        *code = text
            .get(before(suffixes[row]))
            .copied()
            .unwrap_or(SEPARATOR);
    }
}

#[cfg(test)]
pub(super) mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The fragments that `bwt` spells, sorted, if its rows are in the order of their suffixes.
    pub(in crate::index) fn spelled_fragments(bwt: &Bwt) -> Vec<Vec<u8>> {
        let rank = bwt.rank();
        let mut fragments = Vec::new();
        let mut visited = 0;
        for mut row in 0..rank.first_row(0) {
            let mut fragment = Vec::new();
            while let (code @ 1.., next) = rank.step_back(row) {
                fragment.push(code as u8);
                row = next;
            }
            visited += fragment.len() as u64 + 1;
            fragment.reverse();
            fragments.push(fragment);
        }
        // LF keeps suffixes in order, so reaching every row proves them sorted.
        assert_eq!(visited, rank.rows());
        fragments.sort();
        fragments
    }

    /// Fragments pasted from a few short stretches, so that repeats and copies abound.
    pub(in crate::index) fn repetitive_fragments(size: u8) -> impl Strategy<Value = Vec<Vec<u8>>> {
        let stretches = prop::collection::vec(prop::collection::vec(1..=size, 1..40), 1..5);
        let picks = prop::collection::vec(prop::collection::vec(0..4usize, 1..12), 1..30);
        (stretches, picks).prop_map(|(stretches, picks)| {
            let paste = |picks: &Vec<usize>| {
                picks
                    .iter()
                    .flat_map(|pick| stretches[pick % stretches.len()].clone())
                    .collect()
            };
            let mut fragments: Vec<Vec<u8>> = picks.iter().map(paste).collect();
            fragments.sort();
            fragments
        })
    }

    pub(in crate::index) fn join(fragments: &[Vec<u8>]) -> Vec<u8> {
        fragments
            .iter()
            .flat_map(|fragment| fragment.iter().copied().chain([SEPARATOR]))
            .collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn both_sorts_spell_the_fragments(fragments in repetitive_fragments(4), passes in 1..4usize) {
            let text = join(&fragments);
            let mut codes = vec![0; text.len()];
            induced(&text, &mut codes).unwrap();
            prop_assert_eq!(&spelled_fragments(&Bwt::from_codes(&codes, Layout::DNA)), &fragments);
            codes.fill(0);
            prop_assume!(radix::transform(&text, text.len() / passes, &mut codes).is_some());
            prop_assert_eq!(&spelled_fragments(&Bwt::from_codes(&codes, Layout::DNA)), &fragments);
        }
    }

    #[test]
    fn a_text_of_several_chunks_is_sorted_in_several_passes() {
        let mut state = 1u64;
        let mut letter = || {
            state = state
                .wrapping_mul(6364136223846793005)
                .wrapping_add(1442695040888963407);
            (state >> 62) as u8 + 1
        };
        let genome: Vec<u8> = (0..600_000).map(|_| letter()).collect();
        let mut fragments: Vec<_> = (0..5000)
            .map(|i| genome[i * 37..][..100].to_vec())
            .collect();
        fragments.extend([
            genome.clone(),
            genome[1000..].to_vec(),
            genome[..500_000].to_vec(),
        ]);
        fragments.sort();
        let text = join(&fragments);
        let mut codes = vec![0; text.len()];
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(3)
            .build()
            .unwrap();
        pool.install(|| radix::transform(&text, text.len() / 3, &mut codes))
            .unwrap();
        assert!(spelled_fragments(&Bwt::from_codes(&codes, Layout::DNA)) == fragments);
    }

    #[test]
    fn a_long_tandem_repeat_goes_to_the_induced_sort() {
        let fragments = vec![[1, 2, 3, 4, 4].repeat(8000)];
        let text = join(&fragments);
        assert!(radix::transform(&text, text.len(), &mut vec![0; text.len()]).is_none());
        let bwt = transform(&text, Layout::DNA, u64::MAX).unwrap();
        assert!(spelled_fragments(&bwt) == fragments);
    }
}
