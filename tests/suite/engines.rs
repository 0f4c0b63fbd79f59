//! Every kernel and each engine on words, through the command line: against the reference and each other.

use crate::cases::{COUNTS, Kind, Question, close, is_in, shown};
use crate::folder::{Folder, Run, fasta, kernels, table};
use crate::random::{DNA, PROTEIN, Random};
use crate::reference::{Options, Sample, value};

/// Checks every `step`th row of `-f pairs`. A name is one letter and the sample's number.
pub fn check_pairs(text: &str, samples: &[Sample], options: &Options, step: usize, case: &str) {
    let rows = table(text);
    assert_eq!(
        rows.len() - 1,
        samples.len() * (samples.len() - 1) / 2,
        "{case}"
    );
    for row in rows[1..].iter().step_by(step) {
        let pair = [0, 1].map(|i| &samples[row[i][1..].parse::<usize>().unwrap()]);
        for (label, found) in rows[0].iter().zip(row).skip(2) {
            let (measure, k) = label.split_once(".k").unwrap_or((label, "0"));
            let expected = value(measure, k.parse().unwrap(), pair, options).unwrap();
            let names = &row[..2];
            assert!(
                close(found.parse().unwrap(), expected),
                "{names:?} {label}: {found}, not {expected}: {case}"
            );
        }
    }
}

/// Measures of counts agree in every byte, and those that sum floats over words to 12 digits.
pub fn check_same(text: &str, first: &str, case: &str) {
    let (rows, first) = (table(text), table(first));
    assert_eq!(rows.len(), first.len(), "{case}");
    for (row, expected) in rows.iter().zip(&first).filter(|(a, b)| a != b) {
        for ((label, a), b) in first[0]
            .iter()
            .zip(row)
            .zip(expected)
            .filter(|((_, a), b)| a != b)
        {
            let [x, y] = [a, b].map(|field| field.parse::<f64>().unwrap());
            let measure = label.split('.').next().unwrap();
            let is_unweighted =
                is_in("substring,maw-jaccard,maw-cosine", measure) && !case.contains("--weight");
            let is_exact = is_in(COUNTS, measure) || measure == "acs" || is_unweighted;
            let agrees = !is_exact && (x - y).abs() <= 1e-12 * y.abs().max(1.0);
            assert!(agrees, "{:?} {label}: {a}, not {b}: {case}", &row[..2]);
        }
    }
}

fn check_awkward_samples(kind: &Kind, seed: u64) {
    let (kernels, mut random) = (kernels(), Random(seed));
    for _ in 0..24 {
        let (folder, samples) = (Folder::new(), kind.samples(&mut random, 4));
        for (number, records) in samples.iter().enumerate() {
            folder.write(&format!("g/s{number}.fa"), fasta(records));
        }
        let references: Vec<_> = samples.iter().map(|r| kind.reference(r)).collect();
        let longest = references.iter().map(Sample::longest).min().unwrap();
        let question = Question::draw(&mut random, kind, longest.min(22));
        let least = question.options.min_count.unwrap_or(1);
        let lacks_kmers = |sample: &Sample| {
            question
                .ks
                .iter()
                .any(|&k| sample.kmers(k).all(|c| c.1 < least))
        };
        let engines = ["pair", "cohort"];
        let mut first = None;
        for (kernel, engine) in kernels.iter().flat_map(|k| engines.map(|e| (k, e))) {
            let (flags, threads) = (question.flags(), random.pick(&[1, 3]));
            let line = format!(
                "dist g -f pairs --precision 15 {} {flags} --engine {engine} -t {threads}",
                kind.flags()
            );
            let run = Run::of(folder.command(&line).env("BWTDIST_SIMD", kernel));
            let case = format!("{kernel} {line} {:?}", shown(&samples));
            if let Some(number) = references.iter().position(lacks_kmers) {
                run.exits(1).says(&format!("s{number}"));
            } else if let Some(first) = first.as_deref() {
                check_same(&run.exits(0).out, first, &case);
            } else {
                check_pairs(
                    first.insert(run.exits(0).out),
                    &references,
                    &question.options,
                    1,
                    &case,
                );
            }
        }
    }
}

#[test]
fn awkward_dna_on_both_strands() {
    check_awkward_samples(&Kind::biological()[0], 40);
}

#[test]
fn awkward_dna_on_one_strand() {
    check_awkward_samples(&Kind::biological()[1], 41);
}

#[test]
fn awkward_protein() {
    check_awkward_samples(&Kind::biological()[2], 42);
}

/// Runs `job` on related records in several ways, of which one has the least memory that will do.
fn check_cohort(kind: &Kind, count: usize, job: &str, options: &Options) {
    let mut family = Random(count as u64).family(&kind.letters, count, 90);
    // Repeats, so that every record has k-mers with counts above 1, and some far above.
    for (number, record) in family.iter_mut().enumerate() {
        record.extend_from_within(..60);
        record.extend(b"AC".repeat(if number % 16 == 0 { 30 + 3 * number } else { 0 }));
    }
    let folder = Folder::new();
    folder.write("all.fa", fasta(&family));
    let line = format!(
        "dist all.fa --per-record -f pairs --precision 15 {} {job}",
        kind.flags()
    );
    let first = folder.output(&format!("{line} --engine pair"));
    let labels = first.lines().next().unwrap().split('\t');
    let depth = labels
        .filter_map(|label| label.split_once(".k")?.1.parse().ok())
        .max();
    let reference =
        |record| Sample::up_to(depth.unwrap(), &[record], &kind.letters, kind.both_strands);
    let references: Vec<_> = family.into_iter().map(reference).collect();
    check_pairs(&first, &references, options, count * count / 40, &line);
    folder.output(&format!(
        "index all.fa --per-record {} -w indexed",
        kind.flags()
    ));
    for (kernel, threads) in kernels().into_iter().zip([1, 3, 1]) {
        let run = |flags: &str| {
            folder.copy("indexed", "w");
            let line = format!("{line} --engine cohort -w w -t {threads} {flags}");
            Run::of(folder.command(&line).env("BWTDIST_SIMD", kernel))
        };
        let least = format!("--memory {}", run("--memory 1M").quoted_memory());
        for flags in ["", &least] {
            let case = format!("{kernel} {line} -t {threads} {flags}");
            check_same(&run(flags).exits(0).out, &first, &case);
        }
    }
}

#[test]
fn hundreds_of_relatives() {
    let job = "-m jaccard,bray-curtis,cosine -k 11";
    check_cohort(&Kind::new(DNA, true), 330, job, &Options::default());
}

/// The frames of values in the journals of `w`, read as `docs/work-directory.md` describes them.
pub fn stored_blocks(folder: &Folder) -> usize {
    let mut blocks = 0;
    for name in folder.files("w/journal") {
        let bytes = std::fs::read(folder.path("w/journal").join(name)).unwrap();
        let length = |at: usize| {
            u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap()).next_multiple_of(8) as usize
        };
        let mut at = 16;
        while at < bytes.len() {
            blocks += usize::from(bytes[at + 32] == 0);
            at += 32 + length(at) + length(at + 8);
        }
    }
    blocks
}

#[test]
fn a_small_budget_cuts_the_pairs_into_blocks() {
    let folder = Folder::new();
    folder.write("all.fa", fasta(&Random(44).family(DNA, 600, 40)));
    let line = "dist all.fa --per-record -m jaccard,bray-curtis,cosine -k 9 -f pairs -t 1";
    for flags in ["", "--max-distance 0.5"] {
        // The sums get a quarter of what the program leaves: under 8 bytes for each pair.
        let [whole, cut] = ["1G", "20M"].map(|memory| {
            folder.remove("w");
            let text = folder.output(&format!(
                "{line} {flags} --engine cohort -w w --memory {memory}"
            ));
            (text, stored_blocks(&folder))
        });
        assert!(
            whole.0 == cut.0 && whole.1 == 1 && cut.1 > 3,
            "{} and {} blocks",
            whole.1,
            cut.1
        );
    }
}

#[test]
fn the_memory_that_a_refusal_quotes_is_enough_for_the_job() {
    let folder = Folder::with_genomes(8, 20_000);
    for job in [
        "",
        "--engine cohort -m hellinger",
        "--engine cohort -m cvtree -k 8 -w w",
        "-m jc69 --tree /dev/null",
        "-m substring,ani -f pairs",
    ] {
        let least = folder
            .run(&format!("dist g {job} --memory 1M"))
            .quoted_memory();
        folder.remove("w");
        folder
            .run(&format!("dist g {job} --memory {least}"))
            .gives(&folder.output(&format!("dist g {job}")));
    }
}

#[test]
fn every_measure_of_counts_on_many_relatives() {
    let options = Options {
        min_count: Some(2),
        relative: true,
        ..Options::default()
    };
    let job = format!("-m {COUNTS} -k 4,13 --min-count 2 --relative");
    check_cohort(&Kind::new(DNA, true), 70, &job, &options);
    check_cohort(
        &Kind::new(PROTEIN, false),
        66,
        &format!("-m {COUNTS} -k 2,9,22"),
        &Options::default(),
    );
}

#[test]
fn modelled_counts_on_many_relatives() {
    check_cohort(
        &Kind::new(DNA, true),
        70,
        "-m cvtree,d2s,d2star -k 2,5",
        &Options::default(),
    );
    check_cohort(
        &Kind::new(PROTEIN, false),
        40,
        "-m cvtree,d2s,d2star -k 2",
        &Options::default(),
    );
}

#[test]
fn words_wider_than_a_machine_word() {
    let job = "-m mash,manhattan,cvtree -k 24-26,31-33,40,55,56";
    for both_strands in [true, false] {
        check_cohort(&Kind::new(DNA, both_strands), 12, job, &Options::default());
    }
}

#[test]
fn the_d2_measures_reach_their_stated_k_in_both_engines() {
    for (letters, k) in [(DNA, 32), (PROTEIN, 6)] {
        let folder = Folder::new();
        folder.write("all.fa", fasta(&Random(43).family(letters, 3, 300)));
        let line =
            |k| format!("dist all.fa --per-record -f pairs --precision 15 -m d2s,d2star -k {k}");
        let [pair, cohort] =
            ["pair", "cohort"].map(|e| folder.output(&format!("{} --engine {e}", line(k))));
        check_same(&cohort, &pair, &line(k));
        folder.says(&line(k + 1), 2, &k.to_string());
    }
}
