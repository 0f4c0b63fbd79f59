//! The library's measures against the reference.

use std::collections::BTreeSet;

use bwtdist::{Comparison, ErrorKind, Index, Measure, distances};

use crate::cases::{ALL_LENGTHS, COUNTS, Kind, Question, close, shown};
use crate::folder::{Folder, fasta};
use crate::random::{DNA, Random, Records};
use crate::reference::{Options, Weighting, value};

/// Asks `count` questions of a pair, and gives the measures that had a value.
fn check(
    kind: &Kind,
    pair: &[Records],
    count: usize,
    mut ask: impl FnMut(usize) -> Question,
) -> Vec<Measure> {
    let [first, second] = [0, 1].map(|i| kind.index(&pair[i]));
    let references = [0, 1].map(|i| kind.reference(&pair[i]));
    let mut checked = Vec::new();
    for _ in 0..count {
        let question = ask(references[0].longest().min(references[1].longest()));
        let options = &question.options;
        let case = || {
            format!(
                "{:?}, both strands {}, {question:?}",
                shown(pair),
                kind.both_strands
            )
        };
        let reference =
            |(name, k): (_, Option<_>)| value(name, k.unwrap_or(0), references.each_ref(), options);
        let expected: Option<Vec<_>> = question.columns().into_iter().map(reference).collect();
        match (question.comparison().pair(&first, &second), expected) {
            (Ok(found), Some(expected)) => {
                let labels = found
                    .iter()
                    .map(|v| (v.measure.name(), v.k.map(|k| k as usize)));
                assert_eq!(labels.collect::<Vec<_>>(), question.columns());
                for (found, expected) in found.iter().zip(expected) {
                    assert!(
                        close(found.value, expected),
                        "{found:?}, not {expected}: {}",
                        case()
                    );
                    checked.push(found.measure);
                }
            }
            (Err(error), None) => assert_eq!(error.kind(), ErrorKind::Data, "{}", case()),
            (found, expected) => panic!("{found:?}, not {expected:?}: {}", case()),
        }
    }
    checked
}

fn check_kind(kind: &Kind, seed: u64, pairs: usize) {
    let (mut random, mut checked) = (Random(seed), BTreeSet::new());
    for _ in 0..pairs {
        let pair = kind.samples(&mut random, 2);
        let measures = check(kind, &pair, 4, |longest| {
            Question::draw(&mut random, kind, longest)
        });
        checked.extend(measures.into_iter().map(Measure::name));
    }
    assert_eq!(
        checked,
        Measure::ALL.iter().map(|measure| measure.name()).collect()
    );
}

#[test]
fn dna_on_both_strands() {
    check_kind(&Kind::biological()[0], 1, 100);
}

#[test]
fn dna_on_one_strand() {
    check_kind(&Kind::biological()[1], 2, 150);
}

#[test]
fn protein() {
    check_kind(&Kind::biological()[2], 3, 80);
}

#[test]
fn custom_alphabets() {
    for (seed, kind) in (4..).zip(Kind::custom()) {
        check_kind(&kind, seed, 25);
    }
}

/// Every pair of a few tiny samples: this is where vectors vanish and sums cancel.
#[test]
fn tiny_samples() {
    let texts = [
        "A",
        "AA",
        "AT",
        "AC",
        "AAAAAAA",
        "ACGT",
        "A C G",
        "ACAC",
        "AAC",
        "AA AC CA CC",
        "ACGT ACGT ACGT",
    ];
    let samples = texts.map(|text| text.split(' ').map(Vec::from).collect::<Records>());
    let mut random = Random(9);
    for kind in Kind::biological() {
        for (i, first) in samples.iter().enumerate() {
            for second in &samples[..=i] {
                let pair = [first.clone(), second.clone()];
                check(&kind, &pair, 8, |longest| {
                    Question::draw(&mut random, &kind, longest)
                });
            }
        }
    }
}

#[test]
fn k_has_no_upper_limit() {
    let mut random = Random(10);
    for kind in Kind::biological() {
        let mut first = random.text(&kind.letters, 140).repeat(2);
        first.extend(b"ACCA");
        let second = [&first[7..], b"CAG"].concat();
        let checked = check(&kind, &[vec![first], vec![second]], 1, |longest| {
            let mut question = Question::draw(&mut random, &kind, longest);
            question.measures = COUNTS.split(',').chain(["cvtree"]).collect();
            question.ks = vec![63, 64, 65, 127, 128, 129, 140, 255, 256, 257, 277, 280];
            question.options = Options::default();
            question
        });
        assert_eq!(checked.len(), 15 * 12);
    }
}

#[test]
fn each_sample_may_have_a_weight_function_of_its_own() {
    let functions: [fn(usize, u64) -> f64; 3] = [
        |_, len| (len % 3) as f64,
        |sample, len| [0.8f64, 1.1][sample].powi(len as i32),
        |sample, len| f64::from((len + sample as u64) % 4 < 3) / len as f64,
    ];
    let mut random = Random(11);
    for kind in Kind::biological() {
        for _ in 0..20 {
            let pair = kind.samples(&mut random, 2);
            check(&kind, &pair, 1, |longest| {
                let mut question = Question::draw(&mut random, &kind, longest);
                question.measures = vec!["substring", "maw-jaccard", "maw-cosine"];
                question.ks.clear();
                question.options = Options {
                    weight: Some(Weighting::Function(random.pick(&functions))),
                    rare: question.options.rare,
                    ..Options::default()
                };
                question
            });
        }
    }
}

#[test]
fn identical_samples_are_at_exactly_zero() {
    let mut random = Random(12);
    for kind in Kind::biological().iter().chain(&Kind::custom()) {
        for _ in 0..60 {
            let mut records = kind.samples(&mut random, 1).remove(0);
            let first = kind.index(&records);
            records.reverse();
            let longest = (1..).take_while(|&k| first.kmers(k) > 0).count();
            let mut question = Question::draw(&mut random, kind, longest);
            (question.options.similarity, question.options.min_count) = (false, None);
            for found in question
                .comparison()
                .pair(&first, &kind.index(&records))
                .unwrap()
            {
                assert_eq!(
                    found.value.to_bits(),
                    0,
                    "{found:?} {:?} {question:?}",
                    shown(&[records])
                );
            }
        }
    }
}

#[test]
fn a_saved_index_counts_and_compares_like_the_built_one() {
    let (folder, mut random) = (Folder::new(), Random(13));
    let comparison = Comparison::new(ALL_LENGTHS.split(',').map(|name| name.parse().unwrap()));
    for kind in Kind::biological().iter().chain(&Kind::custom()) {
        let pair = kind.samples(&mut random, 2);
        let [built, other] = [0, 1].map(|i| kind.index(&pair[i]));
        built.save(folder.path("saved")).unwrap();
        let opened = Index::open(folder.path("saved")).unwrap();
        assert_eq!(
            (opened.alphabet(), opened.strand()),
            (built.alphabet(), built.strand())
        );
        let [reference, partner] = [0, 1].map(|i| kind.reference(&pair[i]));
        assert_eq!(opened.fragments(), reference.fragments.len() as u64);
        for k in 0..reference.longest() + 2 {
            assert_eq!(opened.kmers(k as u64), reference.m(k));
        }
        for (word, _) in reference.words().chain(partner.words()) {
            assert_eq!(opened.count(word), reference.f(word));
        }
        let values = |index| comparison.pair(index, &other).unwrap();
        assert_eq!(values(&opened), values(&built));
    }
}

#[test]
fn distances_gives_the_matrices_of_a_directory() {
    let (folder, kind) = (Folder::new(), Kind::new(DNA, true));
    let genomes = Random(14).family(DNA, 4, 60);
    for (name, genome) in ["a", "b", "c", "d"].iter().zip(&genomes) {
        folder.write(&format!("g/{name}.fa"), fasta(&[genome]));
    }
    let references: Vec<_> = genomes
        .into_iter()
        .map(|g| kind.reference(&vec![g]))
        .collect();
    let comparison = Comparison::new(Measure::ALL.iter().copied()).k([3, 4]);
    let matrices = distances([folder.path("g")], &comparison).unwrap();
    assert_eq!(matrices.len(), 17 * 2 + 8);
    for matrix in matrices {
        assert_eq!(matrix.names(), ["a", "b", "c", "d"]);
        let (name, k) = (matrix.measure().name(), matrix.k().unwrap_or(0) as usize);
        for i in 0..4 {
            assert_eq!(matrix.row(i)[i], 0.0);
            for j in 0..i {
                let expected = value(
                    name,
                    k,
                    [&references[i], &references[j]],
                    &Options::default(),
                );
                assert!(
                    close(matrix.row(i)[j], expected.unwrap()),
                    "{name} {k} {i} {j}"
                );
                assert_eq!(matrix.row(i)[j], matrix.row(j)[i]);
            }
        }
    }
}

#[test]
fn what_cannot_be_compared_is_an_error() {
    let [both, forward, protein] =
        Kind::biological().map(|kind| kind.index(&vec![b"ACCA".repeat(300)]));
    let fails = |comparison: Comparison, other| comparison.pair(&both, other).unwrap_err();
    let of = |measure| Comparison::new([measure]);
    assert!(
        fails(of(Measure::Mash), &forward)
            .to_string()
            .contains("strand")
    );
    assert!(
        fails(of(Measure::Mash), &protein)
            .to_string()
            .contains("protein")
    );
    assert_eq!(
        fails(of(Measure::Mash).k([1201]), &both).kind(),
        ErrorKind::Data
    );
    assert_eq!(
        fails(of(Measure::Mash).k(1..), &both).kind(),
        ErrorKind::Usage
    );
    assert_eq!(
        fails(of(Measure::Acs).k([3]), &both).kind(),
        ErrorKind::Usage
    );
    for weight in [
        "decay:10",
        "power:400",
        "decay:1e-300",
        "letters:A=9,C=9,G=9,T=9",
    ] {
        let error = fails(
            of(Measure::Substring).weight(weight.parse().unwrap()),
            &both,
        );
        assert!(error.to_string().contains("weight"), "{weight}: {error}");
    }
}
