//! Turns a sample's text into the words of a [`Genome`](super::Genome).

use std::cmp::Ordering;
use std::ops::Range;

use xxhash_rust::xxh3::Xxh3;

use super::genome::{MAGIC, between, genome_bytes, word_count};
use super::seeds::Seeding;
use super::strands::{START, Strands, StrandsWriter, WINDOW, Window, low_bits};
use crate::simd::Simd;
use crate::text::Text;

/// About how many bytes [`build_genome`] takes at its peak, with its result.
pub(crate) fn build_memory(letters: u64, fragments: u64) -> u64 {
    genome_bytes(letters, fragments) + letters * 5 / 8 + 32 * fragments
}

/// The words of a genome. They are the same for every `simd`, and for any order and orientation of the fragments.
pub(crate) fn build_genome(text: &Text, simd: Simd) -> Vec<u64> {
    let (windows, bounds) = canonical(text);
    let (letters, fragments) = (text.letters() as usize, bounds.len() - 1);
    let mut hasher = Xxh3::new();
    hasher.update(bytemuck::cast_slice(&bounds));
    hasher.update(bytemuck::cast_slice(&windows[..windows.len() / 2 + 1]));
    let digest = hasher.digest128();

    let mut words = Vec::with_capacity(word_count(letters, fragments));
    words.extend([MAGIC, letters as u64, fragments as u64]);
    words.extend([digest as u64, (digest >> 64) as u64]);
    words.extend(&bounds);
    words.extend(windows.as_flattened());
    let table = words.len();
    words.resize(word_count(letters, fragments), 0);
    let windows = &windows;
    let (seeding, text) = (
        Seeding::new(letters, fragments),
        Strands { windows, letters },
    );
    simd.run(
        #[inline(always)]
        || seeding.fill(&mut words[table..], text, between(&bounds)),
    );
    words
}

/// The windows and the bounds, with each fragment on its lesser strand, and the fragments sorted.
fn canonical(text: &Text) -> (Vec<Window>, Vec<u64>) {
    let letters = text.letters() as usize;
    let mut writer = StrandsWriter::with_capacity(letters);
    writer.push_text(text, 0..text.letters());
    let windows = &writer.finish();
    let strands = Strands { windows, letters };
    let by_content = |a: &Range<usize>, b: &Range<usize>| order(strands, a, b);
    let lesser_strand = |fragment: Range<u64>| {
        let sites = START + fragment.start as usize..START + fragment.end as usize;
        std::cmp::min_by(sites.clone(), strands.mirror(sites), by_content)
    };
    let mut fragments: Vec<_> = text.fragments().map(lesser_strand).collect();
    fragments.sort_unstable_by(by_content);

    let (mut sorted, mut bounds) = (StrandsWriter::with_capacity(letters), vec![START as u64]);
    for fragment in fragments {
        sorted.push_sites(strands, fragment);
        bounds.push(sorted.position() as u64);
    }
    (sorted.finish(), bounds)
}

/// Orders two stretches of `text`: the longer first, and else by their windows.
fn order(text: Strands, a: &Range<usize>, b: &Range<usize>) -> Ordering {
    let windows = |sites: &Range<usize>| {
        let end = sites.end;
        sites.clone().step_by(WINDOW).map(move |position| {
            let kept = low_bits(WINDOW.min(end - position));
            text.window(position).map(|plane| plane & kept)
        })
    };
    let by_length = b.len().cmp(&a.len());
    by_length.then_with(|| windows(a).cmp(windows(b)))
}
