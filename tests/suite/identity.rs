//! The measures on homologous sites, against plain alignments of what the samples inherited.

use std::ops::Range;
use std::slice::from_ref;

use bwtdist::{Alphabet, Comparison, Index, Measure, Strand};

use crate::random::{DNA, Random, Records};
use crate::reference::Sites;

const MEASURES: [Measure; 5] = [
    Measure::Snps,
    Measure::Ani,
    Measure::Jc69,
    Measure::K80,
    Measure::Aligned,
];

fn letters(records: &[Vec<u8>]) -> usize {
    records.iter().flatten().filter(|l| DNA.contains(l)).count()
}

/// The five measures of a pair, which must be the same in either order.
fn values(comparison: &Comparison, a: &[Vec<u8>], b: &[Vec<u8>]) -> [f64; 5] {
    let [a, b] =
        [a, b].map(|records| Index::build(records, &Alphabet::dna(), Strand::Both).unwrap());
    let [there, back] = [(&a, &b), (&b, &a)].map(|(first, second)| {
        let values = comparison.pair(first, second).unwrap();
        MEASURES.map(|measure| values.iter().find(|v| v.measure == measure).unwrap().value)
    });
    assert_eq!(there, back);
    there
}

/// The sites and the differences that the library finds.
fn found(a: &[Vec<u8>], b: &[Vec<u8>], clonal: bool) -> (usize, usize) {
    let [snps, .., aligned] = values(
        &Comparison::new(MEASURES).clonal(clonal).min_aligned(0.05),
        a,
        b,
    );
    let sites = (1.0 - aligned) * letters(a).min(letters(b)) as f64;
    (sites.round() as usize, snps as usize)
}

/// Checks the sites to within `share` of `expected`, and the differences to within three times that.
#[track_caller]
fn assert_near(a: &[Vec<u8>], b: &[Vec<u8>], expected: Sites, share: f64) {
    let (sites, differences) = found(a, b, false);
    let near = |got: usize, want: usize, share: f64| {
        got.abs_diff(want) as f64 <= 3.0 + share * want as f64
    };
    assert!(
        near(sites, expected.sites, share) && near(differences, expected.differences, 3.0 * share),
        "{sites} sites and {differences} differences, not {expected:?}"
    );
}

pub fn reverse_complement(text: &[u8]) -> Vec<u8> {
    let complement = |letter: &u8| {
        DNA.iter()
            .position(|l| l == letter)
            .map_or(*letter, |i| DNA[3 - i])
    };
    text.iter().rev().map(complement).collect()
}

/// `text` with one letter in `every` drawn again, and an indel of up to `longest` letters for every 20 of those.
fn evolve(random: &mut Random, text: &[u8], every: usize, longest: usize) -> Vec<u8> {
    let mut evolved = random.mutate(text, DNA, every);
    for _ in 0..text.len().div_ceil(20 * every) {
        let (start, len) = (
            random.within(100..evolved.len() - 200),
            random.within(1..longest + 1),
        );
        match random.one_in(2) {
            true => drop(evolved.drain(start..start + len)),
            false => drop(evolved.splice(start..start, random.text(DNA, len))),
        }
    }
    evolved
}

/// `text` cut at random into records of `lengths`, which are shuffled and partly reversed.
pub fn contigs(random: &mut Random, mut text: &[u8], lengths: Range<usize>) -> Records {
    let mut records = Records::new();
    while !text.is_empty() {
        let record;
        (record, text) = text.split_at(random.within(lengths.clone()).min(text.len()));
        let record = if random.one_in(2) {
            reverse_complement(record)
        } else {
            record.to_vec()
        };
        records.insert(random.within(0..records.len() + 1), record);
    }
    records
}

/// Runs `check` on seeded pairs of relatives from 0.1% to 5% apart, with the counts of their alignment.
fn for_relatives(seed: u64, mut check: impl FnMut(&mut Random, Vec<u8>, Vec<u8>, Sites)) {
    let mut random = Random(seed);
    for every in [750, 100, 40, 15].repeat(CASES) {
        let len = random.within(8000..12_000);
        let a = random.text(DNA, len);
        let b = evolve(&mut random, &a, every, 8);
        let expected = Sites::aligned(&a, &b);
        check(&mut random, a, b, expected);
    }
}

/// How often each test runs at each distance.
const CASES: usize = 3;

#[test]
fn substitutions_alone_are_counted_exactly() {
    let mut random = Random(1);
    for every in [100_000, 1000, 100, 20, 8].repeat(2 * CASES) {
        let len = random.pick(&[500, 3000, 16_000, 60_000]) + random.within(0..64);
        let a = random.text(DNA, len);
        let mut b = a.clone();
        b[12..len - 12].copy_from_slice(&random.mutate(&a[12..len - 12], DNA, every));
        let expected = Sites::without_gaps(&a, &b);
        let [p, ts] = [expected.differences, expected.transitions].map(|n| n as f64 / len as f64);
        let jc69 = -0.75 * (1.0 - 4.0 * p / 3.0).ln();
        let k80 = -0.5 * (1.0 - ts - p).ln() - 0.25 * (1.0 - 2.0 * (p - ts)).ln();
        let wanted = [expected.differences as f64, p, jc69, k80, 0.0];
        let got = values(&Comparison::new(MEASURES), &[a], &[b]);
        let same = got
            .iter()
            .zip(wanted)
            .all(|(got, wanted)| (got - wanted).abs() < 1e-9);
        assert!(same, "{got:?}, not {wanted:?}, in {len} letters");
    }
}

#[test]
fn indels_are_not_differences() {
    for_relatives(2, |_, a, b, expected| {
        assert_near(&[a], &[b], expected, 0.01)
    });
    let mut random = Random(3);
    for every in [500, 50].repeat(CASES) {
        let a = random.text(DNA, 10_000);
        let b = evolve(&mut random, &a, every, 40);
        let expected = Sites::aligned(&a, &b);
        assert_near(&[a], &[b], expected, 0.02);
    }
}

#[test]
fn samples_thirty_percent_apart_align() {
    let mut random = Random(4);
    for _ in 0..2 * CASES {
        let a = random.text(DNA, 16_000);
        let between = evolve(&mut random, &a, 5, 3);
        let b = random.mutate(&between, DNA, 4);
        let expected = Sites::aligned(&a, &b);
        assert!(expected.differences * 100 > expected.sites * 28);
        assert_near(&[a], &[b], expected, 0.03);
    }
}

#[test]
fn inversions_and_circular_shifts_change_little() {
    for_relatives(5, |random, a, mut b, expected| {
        let shift = random.within(200..b.len() - 200);
        b.rotate_left(shift);
        assert_near(from_ref(&a), from_ref(&b), expected, 0.01);
        let start = random.within(0..b.len() / 2);
        let inverted = start..start + random.within(300..3000);
        b.splice(inverted.clone(), reverse_complement(&b[inverted]));
        assert_near(&[a], &[b], expected, 0.02);
    });
}

#[test]
fn the_order_and_strand_of_contigs_change_nothing() {
    for_relatives(6, |random, a, b, expected| {
        let [a, b] = [a, b].map(|text| contigs(random, &text, 500..3000));
        assert_near(&a, &b, expected, 0.03);
        let turned: Records = b
            .iter()
            .rev()
            .map(|r| contigs(random, r, 3000..3001).remove(0))
            .collect();
        let comparison = Comparison::new(MEASURES);
        assert_eq!(
            values(&comparison, &a, &b),
            values(&comparison, &a, &turned)
        );
    });
}

#[test]
fn other_letters_are_not_sites() {
    for_relatives(7, |random, a, mut b, _| {
        for _ in 0..5 {
            let start = random.within(0..b.len() - 50);
            b[start..start + random.within(1..50)].fill(b'N');
        }
        assert_near(from_ref(&a), from_ref(&b), Sites::aligned(&a, &b), 0.02);
        for _ in 0..b.len() / 200 {
            let site = random.within(0..b.len());
            b[site] = random.pick(b"NRY");
        }
        let expected = Sites::aligned(&a, &b);
        assert_near(&[a], &[b], expected, 0.04);
    });
}

#[test]
fn tiny_fragments_align() {
    for_relatives(8, |random, a, b, expected| {
        let b = contigs(random, &b, 60..120);
        assert_near(&[a], &b, expected, 0.07);
    });
}

#[test]
fn a_tandem_repeat_of_another_length_adds_no_differences() {
    for_relatives(9, |random, mut a, mut b, expected| {
        let len = random.pick(&[1, 2, 3, 7, 30, 171]);
        let unit = random.text(DNA, len);
        let copies = [0, 1].map(|_| random.within(300..900) / len);
        let tail = random.text(DNA, 3000);
        a.extend([unit.repeat(copies[0]), tail.clone()].concat());
        b.extend([unit.repeat(copies[1]), tail].concat());
        let sites = expected.sites + 3000 + len * copies[0].min(copies[1]);
        assert_near(&[a], &[b], Sites { sites, ..expected }, 0.02);
    });
}

#[test]
fn a_duplicated_region_counts_once() {
    for_relatives(10, |random, a, b, expected| {
        // Either sample may have the second copy, and either may be the larger.
        let copy = random.mutate(&b[2000..5000], DNA, 20);
        let padding = random.pick(&[0, 6000]);
        let a = [a, random.text(DNA, 1 + padding)];
        assert_near(&a, &[[copy, b].concat()], expected, 0.02);
    });
}

#[test]
fn each_copy_of_a_repeat_aligns_with_its_own() {
    let mut random = Random(11);
    for _ in 0..2 * CASES {
        let repeat = random.text(DNA, 1200);
        let copy = |_| [random.text(DNA, 1500), random.mutate(&repeat, DNA, 50)].concat();
        let a = (0..8).flat_map(copy).collect::<Vec<_>>();
        let b = random.mutate(&a, DNA, 500);
        let expected = Sites::without_gaps(&a, &b);
        assert_near(&[a], &[b], expected, 0.002);
    }
}

#[test]
fn two_drafts_of_one_genome_do_not_differ_in_their_repeats() {
    let (mut random, mut false_snps) = (Random(16), 0);
    for _ in 0..2 * CASES {
        let repeat = random.text(DNA, 2500);
        let copy = |_| [random.text(DNA, 6000), random.mutate(&repeat, DNA, 200)].concat();
        let genome = (0..3).flat_map(copy).collect::<Vec<_>>();
        let [a, b] = [(); 2].map(|()| contigs(&mut random, &genome, 500..3000));
        let (sites, differences) = found(&a, &b, false);
        assert!(100 * sites > 97 * genome.len(), "{sites} sites");
        false_snps += differences;
    }
    assert!(false_snps <= CASES, "{false_snps}");
}

#[test]
fn a_dense_patch_of_substitutions_counts_unless_clonal() {
    let mut random = Random(17);
    for _ in 0..CASES {
        let a = random.text(DNA, 50_000);
        let (mut b, start) = (a.clone(), random.within(5000..40_000));
        b[start..start + 1500].copy_from_slice(&random.mutate(&a[start..start + 1500], DNA, 3));
        let all = Sites::without_gaps(&a, &b);
        let (a, b) = ([a], [b]);
        assert_near(&a, &b, all, 0.03);
        assert!(found(&a, &b, true).1 < 5);
    }
}

#[test]
fn a_sample_inside_another_aligns_in_full() {
    for_relatives(12, |random, a, b, expected| {
        let host = [random.text(DNA, 60_000), b, random.text(DNA, 40_000)].concat();
        assert_near(&[a], &[host], expected, 0.01);
    });
}

#[test]
fn genomes_of_one_repeat_align() {
    let mut random = Random(13);
    for len in [12, 171, 2000].repeat(CASES) {
        let a = random.text(DNA, len).repeat(30_000 / len);
        assert_eq!(found(from_ref(&a), from_ref(&a), false), (a.len(), 0));
        let b = random.mutate(&a, DNA, 300);
        let expected = Sites::without_gaps(&a, &b);
        assert_near(&[a], &[b], expected, 0.02);
    }
}

#[test]
fn clonal_leaves_out_an_import_and_nothing_else() {
    let mut random = Random(14);
    for _ in 0..2 * CASES {
        let a = random.text(DNA, 100_000);
        let mut b = random.mutate(&a, DNA, 2000);
        let inherited = Sites::without_gaps(&a, &b);
        let (sites, differences) = found(from_ref(&a), from_ref(&b), true);
        assert!(sites + 64 > inherited.sites && differences + 1 >= inherited.differences);

        let start = random.within(0..95_000);
        let import = random.mutate(&a[start..start + 5000], DNA, 30);
        b[start..start + 5000].copy_from_slice(&import);
        let all = Sites::without_gaps(&a, &b);
        let (a, b) = ([a], [b]);
        assert_near(&a, &b, all, 0.001);
        let (sites, differences) = found(&a, &b, true);
        assert!((92_000..95_500).contains(&sites), "{sites} sites");
        assert!(
            differences.abs_diff(inherited.differences) <= 8,
            "{differences}, not {inherited:?}"
        );
    }
}

#[test]
fn a_pair_that_aligns_too_little_is_unrelated() {
    let mut random = Random(15);
    let shared = random.text(DNA, 600);
    let a = [random.text(DNA, 19_400), shared.clone()];
    let b = [random.text(DNA, 30_000), shared];
    let comparison = || Comparison::new(MEASURES);
    assert_eq!(
        values(&comparison(), &a[..1], &b[..1]),
        [1e6, 1.0, 1.0, 1.0, 1.0]
    );
    assert_eq!(values(&comparison(), &a, &b)[..4], [1e6, 1.0, 1.0, 1.0]);
    let [snps, ani, .., aligned] = values(&comparison().min_aligned(0.02), &a, &b);
    assert_eq!([snps, ani, (100.0 * aligned).round()], [0.0, 0.0, 97.0]);
}
