//! The cost model: CPU seconds for each phase, from the sizes of the samples alone.
//!
//! The constants are nanoseconds, measured as `docs/performance.md` describes. They choose an
//! engine, balance shards and give a first estimate; no result depends on them.

use crate::index::{Encoding, Lengths};
use crate::measure::{Kind, Need, Plan};

const NANOSECOND: f64 = 1e-9;

fn is_small(encoding: &Encoding) -> bool {
    encoding.alphabet.size() <= 4
}

pub(super) fn indexing(letters: u64, encoding: &Encoding) -> f64 {
    (letters * encoding.strands()) as f64
        * if is_small(encoding) { 18.0 } else { 50.0 }
        * NANOSECOND
}

/// σ^k, the words that there can be.
pub(super) fn possible_words(encoding: &Encoding, k: u64) -> f64 {
    (encoding.alphabet.size() as f64).powf(k as f64)
}

/// The distinct k-mers of a sample, if it were random.
fn distinct(encoding: &Encoding, k: u64, lengths: &Lengths) -> f64 {
    let (possible, occurrences) = (
        possible_words(encoding, k).min(1e30),
        lengths.words(k) as f64,
    );
    -possible * (-occurrences / possible).exp_m1()
}

/// One pass over a pair whose smaller sample has these fragments, or over that sample alone.
pub(super) fn pair(plan: &Plan, lengths: &Lengths) -> f64 {
    let (encoding, k) = (&plan.encoding, plan.ks().last().copied().unwrap_or(1));
    let all_lengths = plan.columns().iter().any(|column| column.k.is_none());
    let shallow = if all_lengths {
        f64::INFINITY
    } else {
        1.33 * possible_words(encoding, k - 1)
    };
    let words = shallow.min(lengths.letters() as f64 * if is_small(encoding) { 0.8 } else { 0.35 });
    let extras = [
        (Kind::D2, 40.0),
        (Kind::Maw, 8.0),
        (Kind::Markov, 15.0),
        (Kind::MarkovExact, 30.0),
        (Kind::Kl, 100.0),
    ];
    let extra: f64 = extras
        .iter()
        .filter(|(kind, _)| plan.has(*kind))
        .map(|(_, extra)| extra)
        .sum();
    let per_word = if is_small(encoding) {
        24.0 + extra
    } else {
        250.0 + 4.0 * extra
    };
    (5_000.0 + words * per_word + 30.0 * plan.compositions() as f64) * NANOSECOND
}

/// The word walk of one sample, for a plan of one k.
pub(super) fn word_walk(plan: &Plan, lengths: &Lengths, halved: bool) -> f64 {
    let (encoding, k) = (&plan.encoding, plan.ks()[0]);
    let share = |len: u64| if halved && len > k / 2 { 0.5 } else { 1.0 };
    let steps: f64 = (1..k)
        .map(|len| distinct(encoding, len, lengths) * share(len))
        .sum();
    let per_step = if is_small(encoding) { 7.0 } else { 25.0 }
        * if plan.has(Kind::Cvtree) { 6.0 } else { 1.0 };
    (5_000.0 + steps * per_step) * NANOSECOND
}

/// Reading one sample's text back from its index.
pub(super) fn read_text(lengths: &Lengths) -> f64 {
    (5_000.0 + 5.0 * (lengths.letters() + 32 * lengths.fragments()) as f64) * NANOSECOND
}

/// Finding the k-mers in one sample's text, over all rounds.
pub(super) fn scan_text(lengths: &Lengths, halved: bool) -> f64 {
    lengths.letters() as f64 * if halved { 3.5 } else { 5.0 } * NANOSECOND
}

/// Merging one sample's words into patterns, for a plan of one k.
pub(super) fn merge(plan: &Plan, lengths: &Lengths, halved: bool) -> f64 {
    distinct(&plan.encoding, plan.ks()[0], lengths) * if halved { 8.0 } else { 16.0 } * NANOSECOND
}

/// The cohort engine's sums for one pair of samples like this one, for a plan of one k.
pub(super) fn product(plan: &Plan, lengths: &Lengths) -> f64 {
    let (encoding, k) = (&plan.encoding, plan.ks()[0]);
    let words = distinct(encoding, k, lengths);
    // Words with counts above 1 are added pair by pair. By chance, they are common only at small k.
    let crowding = (words / possible_words(encoding, k)).powi(2) + 0.003;
    let per_word = match () {
        () if plan.has(Kind::D2) => 15.0 * crowding.max(0.1),
        () if plan.needs(Need::Joint) => 15.0 * crowding,
        () if plan.has(Kind::Cvtree) || plan.needs(Need::Min) || plan.needs(Need::Dot) => crowding,
        () => 0.0,
    };
    (40.0 + words * (0.005 + per_word) + 30.0 * plan.compositions() as f64) * NANOSECOND
}
