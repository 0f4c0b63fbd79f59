//! Finding the open reading frames of a text, and spelling them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;

use super::code::{GeneticCode, STOP};
use crate::text::Text;
use crate::{Alphabet, Result};

/// The fewest codons of a frame. Few runs without a stop are so long by chance.
pub(crate) const SHORTEST: u64 = 100;

/// Whole codons, none of which is a stop, from one stop or end of a fragment to the next.
#[derive(Clone)]
pub(super) struct Frame {
    pub(super) letters: Range<u64>,
    is_reverse: bool,
}

impl Frame {
    fn len(&self) -> u64 {
        self.letters.end - self.letters.start
    }
}

/// What three letters code for on either strand, by their six bits as a text has them.
pub(super) struct Reader {
    /// The alphabet's codes of the amino acids, and 0 for a stop.
    codes: [[u8; 64]; 2],
    /// A bit for each triplet that is a stop.
    stops: [u64; 2],
}

impl Reader {
    pub(super) fn new(code: GeneticCode, both_strands: bool) -> Self {
        let (table, alphabet) = (code.table(), Alphabet::protein().codes());
        let forward = |bits: usize| table[(bits & 3) << 4 | bits & 12 | bits >> 4];
        let reverse = |bits: usize| if both_strands { table[63 - bits] } else { STOP };
        let residues: [[u8; 64]; 2] = [std::array::from_fn(forward), std::array::from_fn(reverse)];
        Self {
            codes: residues.map(|residues| residues.map(|residue| alphabet[usize::from(residue)])),
            stops: residues.map(|residues| {
                residues
                    .iter()
                    .rfold(0, |bits, &residue| bits << 1 | u64::from(residue == STOP))
            }),
        }
    }

    /// Overwrites `frames` with those of a `fragment` that have the `fewest` codons or more, by their starts.
    pub(super) fn find(
        &self,
        text: &Text,
        fragment: Range<u64>,
        fewest: u64,
        frames: &mut Vec<Frame>,
    ) {
        frames.clear();
        if fragment.end - fragment.start < 3 * fewest {
            return;
        }
        // Where the open frame starts, for each strand and each phase.
        let mut starts = [[0, 1, 2].map(|phase| fragment.start + phase); 2];
        let mut close = |strand: usize, phase: usize, end: u64| {
            let start = std::mem::replace(&mut starts[strand][phase], end + 3);
            if end >= start + 3 * fewest {
                let (letters, is_reverse) = (start..end, strand == 1);
                frames.push(Frame {
                    letters,
                    is_reverse,
                });
            }
        };
        for first in (fragment.start..fragment.end - 2).step_by(30) {
            let (word, mut found) = (text.word_at(first), [0u32; 2]);
            for place in 0..30 {
                let triplet = word >> (2 * place) & 63;
                found = [0, 1].map(|strand| {
                    found[strand] | ((self.stops[strand] >> triplet & 1) as u32) << place
                });
            }
            for (strand, found) in found.into_iter().enumerate() {
                let mut found = found & ((1 << (fragment.end - 2 - first).min(30)) - 1);
                while found != 0 {
                    let place = found.trailing_zeros();
                    close(strand, place as usize % 3, first + u64::from(place));
                    found &= found - 1;
                }
            }
        }
        for (strand, phase) in [0, 1]
            .into_iter()
            .flat_map(|strand| (0..3).map(move |phase| (strand, phase)))
        {
            close(
                strand,
                phase,
                fragment.end - (fragment.end - fragment.start - phase as u64) % 3,
            );
        }
        frames.sort_unstable_by_key(|frame| {
            (frame.letters.start, Reverse(frame.len()), frame.is_reverse)
        });
    }

    fn spell(&self, text: &Text, frame: &Frame, codes: &mut Vec<u8>) {
        let table = &self.codes[usize::from(frame.is_reverse)];
        codes.clear();
        for word in frame
            .letters
            .clone()
            .step_by(30)
            .map(|first| text.word_at(first))
        {
            codes.extend((0..10).map(|codon| table[(word >> (6 * codon) & 63) as usize]));
        }
        codes.truncate((frame.len() / 3) as usize);
        if frame.is_reverse {
            codes.reverse();
        }
    }
}

/// A gene keeps stops out of its other frames too. Such a *shadow* lies half or more within longer frames that
/// are not shadows themselves.
fn shadows(frames: &[Frame]) -> Vec<bool> {
    let mut order = Vec::from_iter(0..frames.len());
    order.sort_unstable_by_key(|&number| Reverse(frames[number].len()));
    // The start and the end of each stretch that genes cover.
    let (mut covered, mut is_shadow) = (BTreeMap::<u64, u64>::new(), vec![false; frames.len()]);
    let touching = |covered: &BTreeMap<u64, u64>, letters: &Range<u64>| -> SmallVec<[_; 4]> {
        let earlier = covered
            .range(..letters.end)
            .rev()
            .map(|(&start, &end)| start..end);
        earlier
            .take_while(|other| other.end > letters.start)
            .collect()
    };
    // Frames of one length are judged together, so that their order does not matter.
    for numbers in order.chunk_by(|&a, &b| frames[a].len() == frames[b].len()) {
        for &number in numbers {
            let own = &frames[number].letters;
            let overlap = |other: Range<u64>| own.end.min(other.end) - own.start.max(other.start);
            let hidden: u64 = touching(&covered, own).into_iter().map(overlap).sum();
            is_shadow[number] = 2 * hidden >= frames[number].len();
        }
        for &number in numbers.iter().filter(|&&number| !is_shadow[number]) {
            let mut own = frames[number].letters.clone();
            for other in touching(&covered, &own) {
                covered.remove(&other.start);
                own = own.start.min(other.start)..own.end.max(other.end);
            }
            covered.insert(own.start, own.end);
        }
    }
    is_shadow
}

/// Passes the codes of each protein of `text` to `emit`.
pub(crate) fn translate(
    text: &Text,
    code: GeneticCode,
    both_strands: bool,
    emit: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let (reader, mut frames, mut codes) = (Reader::new(code, both_strands), Vec::new(), Vec::new());
    for fragment in text.fragments() {
        reader.find(text, fragment, SHORTEST, &mut frames);
        for (frame, is_shadow) in frames.iter().zip(shadows(&frames)) {
            if !is_shadow {
                reader.spell(text, frame, &mut codes);
                emit(&codes)?;
            }
        }
    }
    Ok(())
}
