//! One walk of all samples, for the measures on words of every length: against the reference and the pair engine.

use bwtdist::{Comparison, EngineChoice, Job, Measure, Samples, Weight};

use crate::cases::{Kind, close};
use crate::engines::{check_pairs, check_same, stored_blocks};
use crate::folder::{Folder, Run, fasta, kernels, table};
use crate::random::{DNA, Random};
use crate::reference::{Options, Weighting, value};

/// Samples long enough to have several phrases: relatives, a copy, rearrangements, repeats and strangers.
fn cohort(kind: &Kind, random: &mut Random) -> Vec<Vec<Vec<u8>>> {
    let root = random.text(&kind.letters, 190);
    let mut samples = vec![vec![root.clone()]; 2];
    for _ in 0..3 {
        let relative = random.mutate(&root, &kind.letters, 150);
        let cut = random.within(20..170);
        samples.push(vec![
            [&relative[cut..], &relative[..cut]].concat(),
            root[cut / 2..cut].to_vec(),
        ]);
    }
    let run = vec![kind.letters[0]; 130];
    samples.push(vec![root[20..150].repeat(2), run[..110].to_vec()]);
    samples.push(vec![[&root[..40], &run].concat(), root[..3].repeat(45)]);
    samples.push(vec![random.text(&kind.letters, 60)]);
    samples
}

/// `--weight` and the same for the reference, with these `scores` for the letters in turn.
fn by_letters(kind: &Kind, scores: &[f64]) -> (String, Options) {
    let scores = Vec::from_iter(
        kind.letters
            .iter()
            .copied()
            .zip(scores.iter().copied().cycle()),
    );
    let each = scores
        .iter()
        .map(|&(letter, score)| format!("{}={score}", char::from(letter)));
    let flag = format!("--weight letters:{}", Vec::from_iter(each).join(","));
    (
        flag,
        Options {
            weight: Some(Weighting::Letters(scores)),
            ..Options::default()
        },
    )
}

/// Jobs that between them take each way of summing.
fn jobs(kind: &Kind) -> Vec<(String, Options)> {
    let all = "-m substring,acs,maw-jaccard,maw-cosine,maw-lw,markov,markov-exact,kl,jaccard,cosine,bray-curtis -k 1,4,33";
    let weighted = "-m substring,maw-jaccard,maw-cosine";
    let decay = |factor: f64| {
        let options = Options {
            weight: Some(Weighting::Decay(factor)),
            rare: Some([1, 2]),
            ..Options::default()
        };
        (
            format!("{weighted} --weight decay:{factor} --rare 1:2"),
            options,
        )
    };
    let scored = |scores: &[f64]| {
        let (flag, options) = by_letters(kind, scores);
        (format!("{weighted} {flag}"), options)
    };
    let repeated = Options {
        min_count: Some(2),
        ..Options::default()
    };
    vec![
        (all.to_owned(), Options::default()),
        (
            "-m acs,jaccard,cosine,manhattan -k 1,2 --min-count 2".to_owned(),
            repeated,
        ),
        decay(0.97),
        decay(1.4),
        scored(&[0.9, 0.7, 0.95, 0.0]),
        scored(&[1.3, 1.0, 0.99, 1.05]),
    ]
}

fn check_against_the_reference(kind: &Kind, seed: u64) {
    let (folder, samples) = (Folder::new(), cohort(kind, &mut Random(seed)));
    for (number, records) in samples.iter().enumerate() {
        folder.write(&format!("g/s{number}.fa"), fasta(records));
    }
    let references = Vec::from_iter(samples.iter().map(|records| kind.reference(records)));
    for ((job, options), kernel) in jobs(kind).iter().zip(kernels().into_iter().cycle()) {
        let line = format!(
            "dist g -f pairs --precision 17 {} {job} --engine",
            kind.flags()
        );
        let run = Run::of(
            folder
                .command(&format!("{line} cohort"))
                .env("BWTDIST_SIMD", kernel),
        );
        let found = run.exits(0).says("phrase engine").out;
        check_pairs(&found, &references, options, 3, &line);
        check_same(&found, &folder.output(&format!("{line} pair")), &line);
        let copies = &table(&found)[1];
        assert!(
            copies[2..].iter().all(|value| value.parse() == Ok(0.0)),
            "{copies:?}: {line}"
        );
    }
}

#[test]
fn of_dna_on_both_strands() {
    check_against_the_reference(&Kind::biological()[0], 45);
}

#[test]
fn of_dna_on_one_strand() {
    check_against_the_reference(&Kind::biological()[1], 46);
}

#[test]
fn of_protein() {
    check_against_the_reference(&Kind::biological()[2], 47);
}

/// Samples of an odd number weigh long words more, and those of an even one skip some lengths.
fn alternating(sample: usize, len: u64) -> f64 {
    [
        f64::from(!len.is_multiple_of(3)) / len as f64,
        1.02f64.powf(len as f64),
    ][sample % 2]
}

#[test]
fn with_a_weight_for_each_sample() {
    let (kind, mut random) = (Kind::new(DNA, true), Random(48));
    let mut records = cohort(&kind, &mut random);
    records.extend(kind.samples(&mut random, 4));
    let named = |samples: Samples, (number, records): (usize, &Vec<_>)| {
        samples.sequences(format!("s{number:02}"), records.clone())
    };
    let measures = [Measure::Substring, Measure::MawJaccard, Measure::MawCosine];
    let job = Job::builder(Comparison::new(measures).weight(Weight::per_sample(alternating)))
        .samples(records.iter().enumerate().fold(Samples::new(), named))
        .engine(EngineChoice::Cohort);
    let results = job.build().unwrap().run().unwrap();
    let references = Vec::from_iter(records.iter().map(|records| kind.reference(records)));
    type Function = fn(usize, u64) -> f64;
    // The reference numbers the two samples of a pair 0 and 1.
    let of_pairs: [[Function; 2]; 2] = [
        [|_, len| alternating(0, len), alternating],
        [
            |i, len| alternating(i + 1, len),
            |_, len| alternating(1, len),
        ],
    ];
    for (column, measure) in measures.into_iter().enumerate() {
        let matrix = results.matrix(column).unwrap();
        for (a, b) in (0..records.len())
            .flat_map(|b| (0..b).map(move |a| (a, b)))
            .step_by(3)
        {
            let options = Options {
                weight: Some(Weighting::Function(of_pairs[a % 2][b % 2])),
                ..Options::default()
            };
            let expected = value(
                measure.name(),
                0,
                [&references[a], &references[b]],
                &options,
            )
            .unwrap();
            assert!(
                close(matrix.get(a, b), expected),
                "{measure} of {a} and {b} is not {expected}"
            );
        }
    }
}

#[test]
fn long_copies_are_at_exactly_zero_with_any_weight() {
    let (folder, long) = (Folder::new(), Random(52).text(DNA, 60_000));
    let (run, mut near) = (vec![b'A'; 20_000], long.clone());
    near[30_000] = if near[30_000] == b'A' { b'C' } else { b'A' };
    folder.write("g/a.fa", fasta(&[&long, &run]));
    folder.write("g/b.fa", fasta(&[&run, &long]));
    folder.write("g/c.fa", fasta(&[&near, &run]));
    for weight in [
        "decay:1.001",
        "letters:A=1.0001,C=1,G=1,T=1",
        "letters:A=1e-9,C=0.9,G=0.9,T=0.97",
    ] {
        let line =
            format!("dist g -m substring --weight {weight} -f pairs --precision 17 --engine");
        let found = folder.output(&format!("{line} cohort"));
        let zeros = Vec::from_iter(
            table(&found)[1..]
                .iter()
                .map(|row| row[2].parse() == Ok(0.0)),
        );
        assert_eq!(zeros, [true, false, false], "{line}: {found}");
        check_same(&found, &folder.output(&format!("{line} pair")), &line);
    }
}

#[test]
fn weights_out_of_range_are_refused() {
    let folder = Folder::with_genomes(4, 900);
    let cases = [
        ("decay:1e-200", "underflows"),
        ("letters:A=1e-200,C=1e-200,G=1e-200,T=1e-200", "underflows"),
        ("decay:1e200", "overflows"),
        ("letters:A=1e200,C=1,G=1,T=1", "overflows"),
    ];
    for (weight, problem) in cases {
        for measure in ["substring", "maw-cosine"] {
            let line = format!("dist g -m {measure} --weight {weight} --engine cohort");
            folder.says(&line, 1, problem).says("s00");
        }
    }
}

#[test]
fn hundreds_of_members_in_any_memory() {
    let (folder, kind) = (Folder::new(), Kind::new(DNA, true));
    let mut family = Random(49).family(DNA, 270, 150);
    // Each has lengths of its own, and so its own g.
    (0..)
        .zip(&mut family)
        .for_each(|(number, record)| record.truncate(150 - number % 40));
    folder.write("all.fa", fasta(&family));
    let (weight, _) = by_letters(&kind, &[0.9, 1.5, 0.8, 1.0]);
    let line = format!(
        "dist all.fa --per-record -m markov-exact,substring {weight} -f pairs --precision 15 -t 2 --engine"
    );
    let expected = folder.output(&format!("{line} pair"));
    for memory in ["1G", "21M"] {
        let line = format!("{line} cohort --memory {memory}");
        check_same(&folder.output(&line), &expected, &line);
    }
}

/// Related genomes, on which one walk is far quicker than one for each pair.
fn relatives() -> Folder {
    let (folder, mut random) = (Folder::new(), Random(50));
    let root = random.text(DNA, 6000);
    for number in 0..61 {
        folder.write(
            &format!("g/s{number:02}.fa"),
            fasta(&[random.mutate(&root, DNA, 2000)]),
        );
    }
    folder
}

#[test]
fn columns_that_need_joint_spectra_go_to_another_engine() {
    let folder = relatives();
    for measures in ["markov-exact,hellinger,acs", "hellinger,substring,d2s"] {
        let line = format!("dist g -m {measures} -k 9 -f pairs --precision 15");
        let run = folder.run(&line).exits(0).says("phrase engine");
        assert_eq!(run.err.matches(" engine on ").count(), 2, "{}", run.err);
        check_same(
            &run.out,
            &folder.output(&format!("{line} --engine pair")),
            &line,
        );
    }
    let two = folder.run("dist g/s00.fa g/s01.fa -m substring,hellinger -f pairs");
    assert_eq!(
        two.exits(0)
            .says("pair engine")
            .err
            .matches(" engine on ")
            .count(),
        1
    );
}

#[test]
fn with_a_largest_distance_they_stay_with_the_first() {
    let folder = relatives();
    let job = "dist g -m substring,hellinger -k 9 -f pairs";
    let all = folder.output(job);
    let line = format!("{job} --max-distance {} --engine", table(&all)[7][2]);
    let expected = folder.output(&format!("{line} pair"));
    assert!((2..all.lines().count()).contains(&expected.lines().count()));
    folder.run(&format!("{line} auto")).gives(&expected);
    folder.says(&format!("{line} cohort"), 2, "hellinger");
}

#[test]
fn one_added_sample_does_not_walk_all_again() {
    let (folder, family) = (Folder::new(), Random(51).family(DNA, 401, 200));
    let line = "dist all.fa --per-record -m markov-exact -f pairs --precision 15";
    folder.write("all.fa", fasta(&family[..400]));
    folder.says(&format!("{line} -w w"), 0, "phrase engine");
    folder.write("all.fa", fasta(&family));
    let added = folder.says(&format!("{line} -w w"), 0, "pair engine");
    assert_eq!(added.work().0, 400);
    check_same(&added.out, &folder.output(line), line);
}

#[test]
fn with_queries_additions_and_little_memory() {
    let folder = Folder::new();
    let mut family = Random(46).family(DNA, 300, 260);
    folder.write("all.fa", fasta(&family));
    let job = "--per-record -m substring,acs,maw-jaccard -f pairs --precision 15 -t 2";
    let expected = folder.output(&format!("dist all.fa {job} --engine pair"));
    folder
        .run(&format!("dist all.fa {job}"))
        .gives(&expected)
        .says("phrase engine");
    folder
        .run(&format!(
            "dist all.fa {job} --engine cohort --memory 22M -w small"
        ))
        .gives(&expected);
    folder.rename("small", "w");
    assert!(stored_blocks(&folder) > 2);

    folder.remove("w");
    folder.write("some.fa", fasta(&family[..200]));
    folder.output(&format!("dist some.fa {job} -w w"));
    let added = folder.run(&format!("dist all.fa {job} -w w --engine cohort"));
    assert_eq!(added.gives(&expected).work().1, 200 * 199 / 2);

    family.truncate(2);
    folder.write("query.fa", fasta(&family));
    let line = format!("dist all.fa --query query.fa {job} --engine");
    folder.prints(
        &format!("{line} cohort -q"),
        &folder.output(&format!("{line} pair")),
    );
}
