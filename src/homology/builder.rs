//! Turns a sample's text into the words of a [`Genome`](super::Genome).

use xxhash_rust::xxh3::Xxh3;

use super::genome::{HEADER_WORDS, MAGIC, between, genome_bytes};
use super::holes::Holes;
use super::scaffolds::{Joined, Joining, on_both_strands};
use super::seeds::Seeding;
use super::strands::{START, Strands, StrandsWriter, WINDOW, Window, low_bits, set_bits};
use crate::simd::Simd;
use crate::text::Text;

/// About how many bytes [`build_genome`] takes at its peak, with its result.
pub(crate) fn build_memory(letters: u64, fragments: u64) -> u64 {
    genome_bytes(letters, fragments) + letters * 5 / 8 + 128 * fragments
}

/// The words of a genome. They are the same for every `simd`, and for any order and orientation of the records.
pub(crate) fn build_genome(text: &Text, joining: Joining, simd: Simd) -> Vec<u64> {
    let (windows, bounds, holes) = sorted(Joined::new(text, joining));
    let positions = bounds[bounds.len() - 1] as usize - START;
    let (letters, fragments) = (text.letters() as usize, text.fragments().count());
    let mut hasher = Xxh3::new();
    for part in [
        &bounds,
        windows[..windows.len() / 2 + 1].as_flattened(),
        &holes,
    ] {
        hasher.update(bytemuck::cast_slice(part));
    }
    let digest = hasher.digest128();

    let seeding = Seeding::new(letters, fragments);
    let table = HEADER_WORDS + bounds.len() + 2 * windows.len() + holes.len();
    let mut words = Vec::with_capacity(table + seeding.table_words());
    words.push(MAGIC);
    words.extend([letters, fragments, bounds.len() - 1, holes.len()].map(|count| count as u64));
    words.extend([digest as u64, (digest >> 64) as u64]);
    words.extend(bounds.iter().chain(windows.as_flattened()).chain(&holes));
    words.resize(table + seeding.table_words(), 0);
    let text = Strands {
        windows: &windows,
        letters: positions,
        holes: Holes(&holes),
    };
    simd.run(
        #[inline(always)]
        || seeding.fill(&mut words[table..], text, between(&bounds)),
    );
    words
}

/// The windows, the bounds and the holes of the scaffolds, end to end.
fn sorted(joined: Joined) -> (Vec<Window>, Vec<u64>, Vec<u64>) {
    let text = joined.strands();
    let mut writer = StrandsWriter::with_capacity(text.letters);
    let (mut bounds, mut holes) = (vec![START as u64], Vec::new());
    for scaffold in &joined.scaffolds {
        for position in scaffold.sites.clone().step_by(WINDOW) {
            let (count, start) = (WINDOW.min(scaffold.sites.end - position), writer.position());
            let unknown = text.holes.window(position) & low_bits(count);
            holes.extend(set_bits(unknown).map(|site| start + site..start + site + 1));
            writer.push(text.window(position).map(|plane| plane & !unknown), count);
        }
        bounds.push(writer.position() as u64);
    }
    let holes = on_both_strands(&holes, text.letters);
    (writer.finish(), bounds, holes)
}
