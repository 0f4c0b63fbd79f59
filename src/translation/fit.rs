//! Whether a genetic code fits a genome, by how much of it lies in very long reading frames.
//!
//! A code that takes an amino acid for a stop cuts the genes to pieces. One that takes a stop for an amino acid
//! makes them only a little longer.

use super::code::{GeneticCode, STOP};
use super::frames::Reader;
use crate::text::Text;

/// The letters that are looked at, and the fewest that can tell.
const LOOKED_AT: u64 = 300_000;
const FEWEST_LETTERS: u64 = 10_000;
/// Chance gives hardly any frame of so many codons, even with only two stops.
const LONG: u64 = 250;
/// The standard stops, and those without TGA and without TAG.
const RIVALS: [u8; 3] = [11, 4, 15];

/// The share of the letters that lie in long frames. None if there are too few.
fn coding_share(text: &Text, code: GeneticCode) -> Option<f64> {
    let (reader, mut frames, mut seen, mut coding) = (Reader::new(code, true), Vec::new(), 0, 0);
    for fragment in text
        .fragments()
        .filter(|fragment| fragment.end - fragment.start >= 6 * LONG)
    {
        let fragment = fragment.start..fragment.end.min(fragment.start + LOOKED_AT - seen);
        reader.find(text, fragment.clone(), LONG, &mut frames);
        let mut reached = 0;
        for frame in &frames {
            coding += frame
                .letters
                .end
                .saturating_sub(frame.letters.start.max(reached));
            reached = reached.max(frame.letters.end);
        }
        seen += fragment.end - fragment.start;
        if seen == LOOKED_AT {
            break;
        }
    }
    (seen >= FEWEST_LETTERS).then(|| coding as f64 / seen as f64)
}

/// A code whose stops fit `text` better than those of `code`, if there is one.
pub(crate) fn better_code(text: &Text, code: GeneticCode) -> Option<GeneticCode> {
    let own = coding_share(text, code)?;
    let shares = RIVALS
        .map(GeneticCode)
        .map(|rival| (rival, coding_share(text, rival).unwrap_or(0.0)));
    let is_stop = |code: GeneticCode| code.table().map(|residue| residue == STOP);
    let (standard, of_standard) = shares[0];
    let lacks_a_stop = is_stop(standard)
        .iter()
        .zip(is_stop(code))
        .any(|(&usual, own)| usual && !own);
    let best = shares.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let cuts_genes = |share: f64| best.1 >= 0.35 && share < 0.7 * best.1;
    if !cuts_genes(of_standard) && of_standard >= 0.35 && (lacks_a_stop || cuts_genes(own)) {
        return Some(standard);
    }
    cuts_genes(own).then_some(best.0)
}
