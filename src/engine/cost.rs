//! The cost model: CPU seconds for each phase, from the sizes of the samples alone.
//!
//! The constants are nanoseconds, measured as `docs/performance.md` describes. They choose an
//! engine, balance shards and give a first estimate; no result depends on them. They do not follow
//! the CPU, since shards on different nodes must reach the same plan.

use crate::index::{Encoding, Lengths, is_read_set};
use crate::measure::{Kind, Need, Plan};
use crate::phrases::UNITS;

const NANOSECOND: f64 = 1e-9;

fn is_small(encoding: &Encoding) -> bool {
    encoding.alphabet.size() <= 4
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

/// A minimum count is for read sets, in which it leaves about this share of the words.
fn kept_share(plan: &Plan) -> f64 {
    if plan.min_count > 1 { 0.45 } else { 1.0 }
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
        (plan.needs(Need::Joint), 15.0),
        (plan.has(Kind::D2), 12.0),
        (plan.has(Kind::Cvtree), 30.0),
        (plan.has(Kind::Markov), 8.0),
        (plan.has(Kind::MarkovExact), 90.0),
        (plan.has(Kind::Kl), 100.0),
    ];
    let extra: f64 = extras
        .iter()
        .filter(|(has, _)| *has)
        .map(|(_, extra)| extra)
        .sum();
    let per_word = if is_small(encoding) {
        24.0 + extra
    } else {
        800.0 + 20.0 * extra
    } * kept_share(plan);
    (5_000.0 + words * per_word + 30.0 * plan.compositions() as f64) * NANOSECOND
}

/// One walk of so many `members` with so many `letters` in all, of which the distinct phrases have the share
/// `novelty`. It clears so many matrix `entries`.
pub(super) fn phrases(
    plan: &Plan,
    (letters, novelty): (u64, f64),
    members: usize,
    matrices: u64,
) -> f64 {
    let entries = UNITS * (members as u64).pow(2);
    // With both strands, one repeat mostly stands for two.
    let repeats = if plan.encoding.strands() == 2 {
        0.6
    } else {
        1.0
    };
    let kinds = [
        (Kind::Substring, 70.0),
        (Kind::Acs, 140.0),
        (Kind::Counts, 200.0),
        (Kind::Maw, 150.0 * repeats),
        (Kind::Markov, 280.0 * repeats),
        (Kind::MarkovExact, 600.0 * repeats),
        (Kind::Kl, 280.0 * repeats),
    ];
    let sums: f64 = kinds
        .iter()
        .filter(|(kind, _)| plan.has(*kind))
        .map(|(_, cost)| cost)
        .sum();
    // Nodes cost more as they have more members.
    let sums = sums * (1.0 + members as f64 / 300.0);
    let alphabet = if is_small(&plan.encoding) { 1.0 } else { 1.7 };
    let per_letter = alphabet * (6.0 + sums / 20.0 + novelty * (290.0 + sums));
    // In each unit, a pair is swept as far as its longest match there.
    let swept = if plan.has(Kind::MarkovExact) {
        3.0 * (letters as f64 / members as f64).sqrt()
    } else {
        0.0
    };
    (300_000.0 + letters as f64 * per_letter + (4.0 * matrices as f64 + swept) * entries as f64)
        * NANOSECOND
}

/// The word walk of one sample, for a plan of one k.
pub(super) fn word_walk(plan: &Plan, lengths: &Lengths, canonical: bool) -> f64 {
    let (encoding, k) = (&plan.encoding, plan.ks()[0]);
    let share = |len: u64| if canonical && len > k / 2 { 0.5 } else { 1.0 };
    let steps: f64 = (1..k)
        .map(|len| distinct(encoding, len, lengths) * share(len))
        .sum();
    let per_step = if is_small(encoding) { 7.0 } else { 25.0 }
        * if plan.has(Kind::Cvtree) { 16.0 } else { 1.3 }
        * kept_share(plan);
    (5_000.0 + steps * per_step) * NANOSECOND
}

/// Writing out and sorting the words of one sample's text, for a plan of one k.
pub(super) fn sort_words(plan: &Plan, lengths: &Lengths) -> f64 {
    let per_letter = if plan.has(Kind::Cvtree) { 250.0 } else { 25.0 };
    (1_000.0 + per_letter * lengths.letters() as f64) * NANOSECOND
}

/// Finding the super-k-mers of one sample's text over all rounds, and merging them into colour sets.
pub(super) fn scan_text(plan: &Plan, lengths: &Lengths) -> f64 {
    // Short k-mers have short runs of one minimizer, and so more records.
    let per_letter = if plan.ks()[0] < 15 { 20.0 } else { 13.0 };
    (3_000.0 + per_letter * (lengths.letters() / plan.encoding.strands()) as f64) * NANOSECOND
}

/// Finding the members of the k-mers that one sample has counted.
pub(super) fn join_counts(plan: &Plan, lengths: &Lengths) -> f64 {
    let per_letter = if plan.min_count > 1 { 2.0 } else { 8.0 };
    (3_000.0 + per_letter * (lengths.letters() / plan.encoding.strands()) as f64) * NANOSECOND
}

/// Aligning a related pair whose smaller sample has these fragments, and weighing it for so many `replicates`.
pub(super) fn alignment(lengths: &Lengths, replicates: usize) -> f64 {
    let per_letter = if replicates > 0 { 0.7 } else { 0.3 };
    (3_000.0 + per_letter * lengths.letters() as f64 + 300.0 * replicates as f64) * NANOSECOND
}

/// Counting and storing one pair of an alignment, which reads so many `words` of each sample.
pub(super) fn columns(words: usize, replicates: usize) -> f64 {
    let per_word = if replicates > 0 { 3.0 } else { 0.3 };
    (100.0 + per_word * words as f64 + 300.0 * replicates as f64) * NANOSECOND
}

/// Finding, for each of so many `pairs` by itself, that it is unrelated.
pub(super) fn vain_search(pairs: f64) -> f64 {
    8_000.0 * pairs * NANOSECOND
}

/// Noting and reading back that so many `pairs` are done.
pub(super) fn storing(pairs: f64) -> f64 {
    30.0 * pairs * NANOSECOND
}

/// Making a sieve of so many `probes` and passing so many `seeds` through it, if each probe meets so many
/// `relatives`, and there can be so many `keys`.
pub(super) fn sieve(probes: usize, seeds: usize, relatives: f64, keys: f64) -> f64 {
    let by_chance = 25.0 * probes as f64 / keys;
    ((200.0 + 3.0 * relatives) * probes as f64 + (40.0 + by_chance) * seeds as f64) * NANOSECOND
}

/// Merging one sample's words into colour sets, for a plan of one k. `narrow` entries take 64 bits.
pub(super) fn merge(plan: &Plan, lengths: &Lengths, canonical: bool, narrow: bool) -> f64 {
    let per_word = if narrow { 18.0 } else { 36.0 } / if canonical { 2.0 } else { 1.0 };
    distinct(&plan.encoding, plan.ks()[0], lengths) * kept_share(plan) * per_word * NANOSECOND
}

/// The cohort engine's sums for one pair of samples like this one, for a plan of one k, and the pair's
/// values unless most are `filtered` out. Members that are read from texts stand in order of kinship,
/// which makes their colour sets cheaper to add.
pub(super) fn product(
    plan: &Plan,
    lengths: &Lengths,
    filtered: bool,
    of_texts: bool,
    joint: bool,
) -> f64 {
    let (encoding, k) = (&plan.encoding, plan.ks()[0]);
    let words = distinct(encoding, k, lengths);
    // Words with counts above 1 are added pair by pair. By chance, they are common only at small k.
    let crowding = (words / possible_words(encoding, k)).powi(2) + 0.003;
    // Small counts go to joint spectra in vector code.
    let is_read_set = is_read_set(lengths, encoding);
    let are_small = !filtered && !is_read_set && (lengths.words(k) as f64) < 8.0 * words;
    // In reads they are the rule, though few are in both samples of a pair unless those are alike.
    let crowding = crowding + if is_read_set { 0.25 } else { 0.0 };
    let per_word = match () {
        () if plan.has(Kind::D2) => 15.0 * crowding.max(0.1),
        () if joint && are_small => 3.0 * crowding,
        () if joint => 15.0 * crowding,
        () if plan.needs(Need::Joint) => crowding / 2.0,
        () if plan.has(Kind::Cvtree) || plan.needs(Need::Min) || plan.needs(Need::Dot) => crowding,
        () => 0.0,
    };
    let values = if filtered { 4.0 } else { 400.0 };
    let per_shared = if of_texts { 0.0006 } else { 0.005 };
    // Each replicate has its values, and takes the sums of the groups that it drew.
    let replicates = plan.replicates().iter().flatten().count() as f64;
    let resampling = replicates
        * (values
            + if plan.needs(Need::Joint) {
                20_000.0
            } else {
                300.0
            });
    (values + resampling + words * (per_shared + per_word) + 30.0 * plan.compositions() as f64)
        * NANOSECOND
}
