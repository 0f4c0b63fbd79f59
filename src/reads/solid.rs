//! The sequence that the solid k-mers of one strain's reads spell.

use super::Emit;
use super::graph::Graph;
use crate::index::Reduction;
use crate::text::{Counted, Counter, SLICES, Text};
use crate::{Error, Result};

/// Long k-mers bridge more repeats. Short ones survive more errors, and are taken if the long ones are not deep enough.
const KS: [u32; 2] = [31, 21];
const DEEP_ENOUGH: u64 = 12;
/// No cut is higher, since coverage may be very uneven. The graph loses the errors that pass.
const HIGHEST_CUT: u64 = 20;
/// Shorter paths are mostly the sides of bubbles in repeats, which could be taken for one another.
const SHORTEST: usize = 100;

/// The least memory for a text of so many `letters`, and that in which a usual one is reduced at full speed.
pub(crate) fn solid_memory(letters: u64) -> (u64, u64) {
    let (thread, all) = Counter::memory(KS[0], letters);
    (thread + letters / 4, all + 2 * letters)
}

/// The first count that is not mostly errors, and the commonest from there on. None if they make no second peak.
fn valley_and_peak(spectrum: &[[u64; 2]]) -> Option<(u64, u64)> {
    let within = |counts: std::ops::RangeInclusive<u64>| {
        let from = spectrum.partition_point(|[count, _]| count < counts.start());
        spectrum[from..]
            .iter()
            .take_while(move |[count, _]| count <= counts.end())
    };
    let words = |count: u64| within(count..=count).map(|[_, words]| words).sum::<u64>();
    let held = |counts| {
        within(counts)
            .map(|[count, words]| count * words)
            .sum::<u64>()
    };
    let valley = (1..).find(|&count| words(count) <= words(count + 1))?;
    // A broad peak is noisy, so its counts are taken a few together.
    let near = |&count: &u64| held(count - count / 8..=count + count / 8) / (1 + 2 * (count / 8));
    let peak = within(valley..=u64::MAX)
        .map(|&[count, _]| count)
        .max_by_key(near)?;
    (10 * held(valley..=u64::MAX) >= held(1..=u64::MAX)).then_some((valley, peak))
}

/// Passes the paths to `emit`.
pub(crate) fn solid_sequence(text: &Text, counter: Counter, emit: &mut Emit) -> Result<Reduction> {
    let count = |k| {
        let memory = counter.memory.saturating_sub(text.letters() / 4);
        let progress = &|share| (counter.progress)(if k == KS[0] { share } else { 0.0 });
        let words = Counter {
            k,
            memory,
            progress,
            ..counter
        }
        .count(text, &|_| Ok(()))?;
        Ok::<_, Error>((
            k,
            valley_and_peak(Counted::checked(&words)?.spectrum),
            words,
        ))
    };
    let mut found = count(KS[0])?;
    if found.1.is_none_or(|(_, peak)| peak < DEEP_ENOUGH) {
        drop(found);
        found = count(KS[1])?;
    }
    let (k, (valley, peak), counted) = (
        found.0,
        found.1.unwrap_or((2, 1)),
        Counted::checked(&found.2)?,
    );
    let cut = valley.min(peak / 6).clamp(2, HIGHEST_CUT);
    let solid = counted.spectrum.iter().filter(|[count, _]| *count >= cut);
    let kmers = solid.map(|[_, words]| words).sum::<u64>() / 2;
    let bytes = Graph::BYTES * kmers + counted.bytes();
    if bytes > counter.memory || kmers > u32::MAX.into() {
        return Err(Error::out_of_memory(
            "the solid k-mers of a read set",
            bytes,
        ));
    }
    let mut nodes = Vec::with_capacity(kmers as usize);
    let mut take = |kmer: u64, count: u64| {
        nodes.extend((count >= cut).then_some((kmer, count.min(u32::MAX.into()) as u32)));
    };
    match k == KS[0] {
        true => counted
            .at::<u128>(0)
            .advance(SLICES, |a: u128, b, count| take(a.min(b) as u64, count)),
        false => counted
            .at::<u64>(0)
            .advance(SLICES, |a: u64, b, count| take(a.min(b), count)),
    }
    drop(found);
    let mut graph = Graph::new(k, nodes);
    counter.cancellation.check()?;
    let mixed_sites = graph.clean(peak as f64);
    graph.each_unitig(SHORTEST, emit)?;
    Ok(Reduction {
        depth: peak,
        mixed_sites,
    })
}
