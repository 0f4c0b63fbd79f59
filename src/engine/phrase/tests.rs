//! The phrase engine against the pair engine, with windows so short that small samples have many phrases.
//! The suite holds both against the brute-force reference.

use proptest::prelude::*;
use proptest::sample::{Index as Place, select};

use super::*;
use crate::engine::pair::PairEngine;
use crate::engine::tests::Parts;
use crate::pairs::Scope;
use crate::runtime::Reporter;
use crate::samples::InMemory;
use crate::{Alphabet, Cancellation, Comparison, Index, Measure, Strand, Weight};

/// Replaces so many letters at one place by a copy of so many from another, so many times over.
type Edit = (Place, usize, Place, usize, usize);

/// Each sample is an earlier one with a few edits. A 0 ends a fragment.
fn family(root: &[u8], samples: &[(Place, Vec<Edit>)]) -> Vec<Vec<u8>> {
    let mut family = vec![root.to_vec()];
    for (parent, edits) in samples {
        let mut text = parent.get(&family).clone();
        for &(place, dropped, source, copied, times) in edits {
            let (place, source) = (place.index(text.len()), source.index(root.len()));
            let copy = root[source..root.len().min(source + copied)].repeat(times);
            text.splice(place..text.len().min(place + dropped), copy);
            text.extend(text.is_empty().then_some(1));
        }
        family.push(text);
    }
    family
}

fn comparison(number: usize, alphabet: &Alphabet) -> Comparison {
    use Measure::*;
    let all = [Substring, Acs, MawJaccard, MawCosine, MawLw, Markov, Kl];
    let weighed =
        |weight: Weight| Comparison::new([Substring, MawJaccard, MawCosine]).weight(weight);
    let weighted = |weight: &str| weighed(weight.parse().unwrap());
    let scored = |scores: [f64; 4]| {
        let each = alphabet.letters().iter().zip(scores.iter().cycle());
        let each = each.map(|(&letter, score)| format!("{}={score}", char::from(letter)));
        weighted(&format!("letters:{}", Vec::from_iter(each).join(",")))
    };
    let counts = || Comparison::new([Jaccard, Cosine, BrayCurtis, Euclidean]);
    let per_sample =
        |sample: usize, len: u64| ((3 * sample as u64 + len) % 5) as f64 * 0.99f64.powf(len as f64);
    match number {
        0 => Comparison::new(all),
        1 => counts().k([1, 2, 3, 5, 6, 11, 19]),
        2 => Comparison::new([MawJaccard, MawLw, Kl]).rare(1, 2),
        3 => Comparison::new([MawCosine, Markov]).rare(1, 4),
        4 => counts().k([1, 2, 3, 5, 6, 11, 19]).min_count(3),
        5 => Comparison::new([MarkovExact]),
        6 => Comparison::new([MarkovExact, Acs, MawJaccard, Markov, Kl]),
        7 => weighted("decay:0.8"),
        8 => weighted("decay:1.5"),
        9 => weighted("lengths:3-25"),
        10 => weighted("power:1.5"),
        11 => scored([0.9, 0.7, 1.0, 0.99]),
        12 => scored([1.4, 0.8, 1.1, 1.0]).rare(1, 3),
        13 => scored([1.0, 0.0, 1.02, 0.5]),
        _ => weighed(Weight::per_sample(per_sample)),
    }
}

/// The values of all pairs and columns.
fn values(engine: &dyn Engine, setting: &Setting, block: &Block, shards: u32) -> Vec<f64> {
    let (plan, mut parts) = (engine.passes()[0], Parts::default());
    engine.prepare(&block.members, 1000).unwrap();
    let mut sum = |share| {
        let progress = &|_| {};
        let task = Task {
            block,
            pass: 0,
            share,
            progress,
        };
        engine.sum(task, &mut parts).unwrap()
    };
    let each = (1..=shards).map(|number| {
        sum(Some(Shard {
            number,
            count: shards,
        }))
    });
    let sums = each.last().flatten().or_else(|| sum(None)).unwrap();
    let operand = |member: usize| {
        let lengths = setting.samples.lengths(block.members[member]);
        plan.operand(lengths, sums.norms(member)).unwrap()
    };
    let mut values = Vec::new();
    for row in 0..block.shape.rows {
        let mut visit = |partner, pair: &PairSums| {
            let operands = [&operand(partner), &operand(block.shape.others + row)];
            let columns = 0..plan.columns().len();
            values.extend(columns.map(|column| plan.value(column, pair, operands).unwrap()));
            Ok(())
        };
        sums.row(row, Partners::All, &mut visit).unwrap();
    }
    values
}

proptest! {
    #![proptest_config(crate::seeded(450))]

    #[test]
    fn values_equal_those_of_the_pair_engine(
        root in prop::collection::vec(0..60u8, 1..260),
        samples in prop::collection::vec(
            (any::<Place>(), prop::collection::vec((any::<Place>(), 0..9usize, any::<Place>(), 0..25usize, 1..5usize), 0..4)),
            1..20,
        ),
        (letters, strand) in select(vec![
            (&b"ACGT"[..], Strand::Both), (b"ACGT", Strand::Forward), (b"AT", Strand::Both), (b"AAAAAC", Strand::Both),
            (b"ACDEFGHIKLMNPQRSTVWY", Strand::Forward), (b"LLW", Strand::Forward),
        ]),
        (len, short) in select(vec![(2, 1), (4, 2), (7, 3), (16, 4), (40, 8)]),
        number in 0..15usize,
        shards in 1..4u32,
    ) {
        let is_dna = letters.iter().all(|letter| b"ACGT".contains(letter));
        let alphabet = if is_dna { Alphabet::dna() } else { Alphabet::protein() };
        let build = |codes: &Vec<u8>| {
            let spell = |&code: &u8| if code == 0 { b'*' } else { letters[usize::from(code) % letters.len()] };
            let padding = std::iter::repeat_n(letters.repeat(19)[..19].to_vec(), if number == 4 { 3 } else { 1 });
            let records = padding.chain([codes.iter().map(spell).collect()]);
            Index::build(records, &alphabet, strand).unwrap()
        };
        let indexes: Vec<_> = family(&root, &samples).iter().map(build).collect();
        let setting = Setting {
            samples: &InMemory { indexes: &indexes.iter().collect::<Vec<_>>(), names: &[] },
            scope: Scope { samples: indexes.len() as u32, queries: 0 },
            threads: 2,
            memory: 1 << 30,
            shards: None,
            sparse: false,
            norms: &(),
            reporter: &Reporter::default(),
            cancellation: &Cancellation::new(),
        };
        let plan = Plan::new(&comparison(number, &alphabet), &indexes[0].summary.encoding, 100).unwrap();
        let members = Vec::from_iter((0..indexes.len() as u32).rev());
        let block = Block::new(&members[..1], &members[1..], true);
        let mut engine = PhraseEngine::new(setting, &plan, true).unwrap();
        engine.window = Window { len, short };
        let found = values(&engine, &setting, &block, shards);
        prop_assert_eq!(&found, &values(&engine, &setting, &block, 1));
        let expected = values(&PairEngine::new(setting, plan.clone(), &plan), &setting, &block, 1);
        prop_assert_eq!(found.len(), block.shape.pairs() * plan.columns().len());
        for (column, (found, expected)) in plan.columns().iter().cycle().zip(found.iter().zip(expected)) {
            let rounds = number > 6 || [Measure::MawLw, Measure::Markov, Measure::MarkovExact, Measure::Kl].contains(&column.measure);
            let tolerance = if rounds { 1e-13 * expected.max(1.0) } else { 0.0 };
            prop_assert!((found - expected).abs() <= tolerance, "{}: {found}, not {expected}", column.label());
        }
    }
}
