use proptest::prelude::*;

use super::*;
use crate::Cancellation;
use crate::pairs::Shape;
use crate::simd::Simd;

/// The counts of some words in each member, and the number of those words.
type Class = (Vec<u64>, u32);

/// Runs of equal counts: long ones that suit steps, and short ones that suit lists and bits.
fn classes(members: usize) -> impl Strategy<Value = Vec<Class>> {
    let count = prop_oneof![8 => Just(0u64), 8 => Just(1), 2 => 2..4u64, 1 => 30..34u64, 1 => 65_535..65_539u64];
    let runs = prop_oneof![
        prop::collection::vec((1..members, count.clone()), 1..6),
        prop::collection::vec((1..3usize, count), 1..members),
    ];
    let counts = (0..members, runs).prop_map(move |(start, runs)| {
        let runs = runs
            .into_iter()
            .flat_map(|(len, count)| std::iter::repeat_n(count, len));
        std::iter::repeat_n(0, start / 2)
            .chain(runs)
            .chain(std::iter::repeat(0))
            .take(members)
            .collect()
    });
    prop::collection::vec((counts, 1..=32u32), 1..40)
}

fn summed(classes: &[Class], mut sums: Sums, allowance: &Allowance) -> Sums {
    let merger = || -> Merger {
        Box::new(|bucket, sets| {
            let (counts, words) = &classes[bucket];
            let steps = (0..).zip(counts.iter().chain(&[0]));
            let mut steps: Vec<_> = steps
                .map(|(member, &count)| Step { member, count })
                .collect();
            steps.dedup_by_key(|step| step.count);
            sets.add_counts(&steps, *counts.iter().max().unwrap(), *words);
        })
    };
    let units = vec![1; sums.shape.members()];
    let waves = Waves {
        merger: &merger,
        progress: &|| {},
        units: &units,
        allowance,
        thread_bytes: 3000,
        simd: Simd::chosen().unwrap(),
    };
    waves.add(0..classes.len(), &mut sums);
    sums
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn every_form_of_colour_set_gives_the_plain_sums(
        classes in classes(70),
        others in prop_oneof![Just(0), 1..69usize],
        [triangle, min, dot, is_sparse]: [bool; 4],
        joint in prop::bool::weighted(0.4),
    ) {
        let shape = Shape { others, rows: 70 - others, triangle: triangle || others == 0 };
        let extras = Extras { min, dot, joint, scaled: false };
        let order: Vec<u32> = (0..others as u32).rev().chain((others as u32..70).rev()).collect();
        let reorder = |(counts, words): &Class| (order.iter().map(|&member| counts[member as usize]).collect(), *words);
        let reordered: Vec<_> = classes.iter().map(reorder).collect();
        let mut sums = Sums::new(shape, extras, is_sparse);
        sums.add_reordered(&summed(&reordered, sums.zeroed(), &Allowance::new(u64::MAX, &Cancellation::new())), &order);
        let sums = Sums::decode(&sums.encode(), shape, extras).unwrap();
        for (member, partner) in shape.each_pair() {
            let pairs = classes.iter().map(|(counts, words)| (counts[partner], counts[member], u64::from(*words)));
            let shared = pairs.filter(|&(x, y, _)| x.min(y) > 0);
            let sum = |term: &dyn Fn(u64, u64) -> u64| shared.clone().map(|(x, y, words)| term(x, y) * words).sum::<u64>();
            let row = &sums.rows[member - others];
            let Some(slot) = row.find(partner) else {
                prop_assert_eq!(sum(&|_, _| 1), 0);
                continue;
            };
            prop_assert_eq!(row.shared[slot], sum(&|_, _| 1));
            prop_assert!(!is_sparse || row.shared[slot] > 0);
            prop_assert_eq!(row.min.get(slot).copied(), min.then(|| sum(&|x, y| x.min(y) - 1)));
            prop_assert_eq!(row.dot.get(slot).copied(), dot.then(|| sum(&|x, y| x * y - 1).into()));
            let cells = row.joint.get(slot).map(|cells| cells.iter().map(|((_, [x, y]), words)| (3 * x + y) * words).sum());
            prop_assert_eq!(cells, joint.then(|| sum(&|x, y| if x * y > 1 { 3 * x + y } else { 0 })));
        }
    }
}

#[test]
fn a_cell_takes_more_words_than_sixteen_bits_hold() {
    let shape = Shape {
        others: 0,
        rows: 3,
        triangle: true,
    };
    let extras = Extras {
        joint: true,
        ..Extras::default()
    };
    let (mut sums, cancellation) = (Sums::new(shape, extras, false), Cancellation::new());
    let mut sets = ColourSets::new(&sums);
    let steps = [(0, 2), (1, 31), (2, 1), (3, 0)].map(|(member, count)| Step { member, count });
    (0..5000).for_each(|_| sets.add_counts(&steps, 31, 32));
    let bounds = sums.stripe_bounds(1);
    sets.prepare(&bounds);
    let allowance = Allowance::new(u64::MAX, &cancellation);
    colour_sets::apply(
        &[&sets],
        &mut sums.stripes(&bounds)[0],
        &[1; 3],
        &allowance,
        Simd::chosen().unwrap(),
    );
    let cells = |row: usize, partner: usize| Vec::from_iter(sums.rows[row].joint[partner].clone());
    assert_eq!(cells(1, 0), [((0, [2, 31]), 160_000)]);
    assert_eq!(cells(2, 1), [((0, [31, 1]), 160_000)]);
}

#[test]
fn sparse_sums_stop_at_their_allowance() {
    let (shape, extras) = (
        Shape {
            others: 0,
            rows: 100,
            triangle: true,
        },
        Extras::default(),
    );
    for (pairs, is_spent) in [(4950, false), (4949, true)] {
        let cancellation = Cancellation::new();
        let allowance = Allowance::new(pairs * extras.pair_bytes(true), &cancellation);
        summed(
            &[(vec![1; 100], 1)],
            Sums::new(shape, extras, true),
            &allowance,
        );
        assert_eq!(allowance.is_spent(), is_spent);
    }
}
