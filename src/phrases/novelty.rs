//! How much of some texts is repeated among them, judged by a few of their triggers.

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::parse::Source;
use super::triggers::Triggers;
use crate::text::{Text, reverse_complement};
use crate::{Result, Strand};

/// About the most triggers that are kept of a text.
const KEPT: u64 = 1 << 13;

/// The share of the triggers of `source` that are distinct. Its largest text has so many `letters`.
pub(crate) fn novelty(source: &Source, letters: u64) -> Result<f64> {
    let (window, is_dna) = (source.window, source.encoding.alphabet.is_dna());
    let (len, highest) = (
        u64::from(window.len),
        u64::MAX / (letters / window.mean_step() / KEPT).max(1),
    );
    let hash = |text: &Text, start: u64| {
        if !is_dna {
            return xxh3_64(text.codes(start..start + len));
        }
        let forward = [0, len / 2, len]
            .map(|place| text.word_at(start + place * len.saturating_sub(32) / len));
        let reverse = [2, 1, 0].map(|word| reverse_complement(forward[word]));
        let words = if source.encoding.strand == Strand::Both {
            forward.min(reverse)
        } else {
            forward
        };
        xxh3_64(bytemuck::must_cast_slice(&words))
    };
    let of_member = |member| {
        let (mut triggers, mut kept) = (Triggers::default(), Vec::new());
        (source.texts)(member, &mut |text| {
            for fragment in text.fragments() {
                triggers.each((text, is_dna), fragment, window, |start| {
                    kept.extend(Some(hash(text, start)).filter(|&hash| hash <= highest));
                });
            }
        })?;
        Ok(kept)
    };
    let each = (0..source.members).into_par_iter().map(of_member);
    let mut all = each.collect::<Result<Vec<_>>>()?.concat();
    all.sort_unstable();
    Ok((all.chunk_by(u64::eq).count() + 1) as f64 / (all.len() + 1) as f64)
}
