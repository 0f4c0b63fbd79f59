//! Samples large enough that threads share a walk, and that memory matters.

use std::collections::HashMap;

use crate::cases::{ALL_LENGTHS, COUNTS, close};
use crate::folder::{Folder, Run, fasta, kernels, table};
use crate::random::{DNA, PROTEIN, Random};

/// The counts of each k-mer in two genomes, on both strands.
fn joint_counts(genomes: &[Vec<u8>], k: usize) -> Vec<[f64; 2]> {
    let mut counts = HashMap::<u64, [f64; 2]>::new();
    for (sample, genome) in genomes.iter().enumerate() {
        let code = |a| DNA.iter().position(|b| a == b).unwrap() as u64;
        let forward: Vec<_> = genome.iter().map(code).collect();
        let reverse: Vec<_> = forward.iter().rev().map(|code| 3 - code).collect();
        for word in forward.windows(k).chain(reverse.windows(k)) {
            let key = word.iter().fold(0, |key, code| key << 2 | code);
            counts.entry(key).or_default()[sample] += 1.0;
        }
    }
    counts.into_values().collect()
}

#[test]
fn shared_walks_agree_with_a_hash_map() {
    let (folder, genomes) = (Folder::new(), Random(50).family(DNA, 2, 300_000));
    folder.write("all.fa", fasta(&genomes));
    let by_k = [8, 21].map(|k| {
        let counts = joint_counts(&genomes, k);
        let sum = |term: fn(f64, f64) -> f64| counts.iter().map(|&[x, y]| term(x, y)).sum::<f64>();
        let kernel = sum(|x, y| x * y) / (sum(|x, _| x * x) * sum(|_, y| y * y)).sqrt();
        let unshared = sum(|x, y| f64::from(x * y == 0.0)) / counts.len() as f64;
        [unshared, (1.0 - kernel) / 2.0, sum(|x, y| (x - y).abs())]
    });
    folder.output("index all.fa --per-record -w indexed");
    for (kernel, engine) in kernels()
        .into_iter()
        .flat_map(|k| [(k, "pair"), (k, "cohort")])
    {
        folder.copy("indexed", "w");
        let line = format!(
            "dist -w w -m jaccard,cosine,manhattan -k 8,21 -f pairs -t 3 --engine {engine}"
        );
        let text = Run::of(folder.command(&line).env("BWTDIST_SIMD", kernel))
            .exits(0)
            .out;
        let row = &table(&text)[1];
        for column in 0..6 {
            let (found, expected) = (row[2 + column], by_k[column % 2][column / 2]);
            assert!(
                close(found.parse().unwrap(), expected),
                "{kernel} {engine} {row:?} {by_k:?}"
            );
        }
    }
}

#[test]
fn threads_that_share_a_walk_change_no_digit() {
    let folder = Folder::with_genomes(2, 105_000);
    let lines = [
        format!(
            "dist g -f pairs --precision 17 -m {ALL_LENGTHS},cvtree,d2s -k 9 --weight decay:0.9 --engine pair"
        ),
        "profile g/s01.fa -k 0-20 --precision 17".to_owned(),
        "stats g/s01.fa".to_owned(),
    ];
    for line in lines {
        folder
            .run(&format!("{line} -t 3"))
            .gives(&folder.output(&format!("{line} -t 1")));
    }
}

/// Work that is quadratic in the longest repeat would not finish.
#[test]
fn long_identical_samples_are_at_zero() {
    for genome in [vec![b'A'; 200_000], Random(51).text(DNA, 110_000)] {
        let folder = Folder::new();
        folder.write("all.fa", fasta(&[&genome, &genome]));
        let line = format!(
            "dist all.fa --per-record -f pairs --precision 20 -m {COUNTS},{ALL_LENGTHS},cvtree -k 12,90000"
        );
        let text = folder.output(&line);
        assert_eq!(
            table(&text)[1][2..],
            ["0.00000000000000000000"; 38],
            "{text}"
        );
    }
}

#[test]
fn the_memory_that_a_refusal_quotes_builds_an_equivalent_index_in_pieces() {
    let mut random = Random(52);
    let genome = random.text(DNA, 200_000);
    let read = |_| genome[random.within(0..199_000)..][..100].to_vec();
    let reads: Vec<_> = (0..6000).map(read).collect();
    let contigs = vec![genome.repeat(2), vec![b'A'; 50_000], b"ACN".repeat(1000)];
    for records in [reads, contigs, random.family(PROTEIN, 2000, 300)] {
        let folder = Folder::new();
        folder.write("s.fa", fasta(&records));
        folder.output("index s.fa -w whole");
        let least = folder
            .run("index s.fa -w pieces -t 2 --memory 1M")
            .quoted_memory();
        folder.output(&format!("index s.fa -w pieces -t 2 --memory {least}"));
        // Equal suffixes may be in another order, so it is the results that must agree.
        let profile = |work| folder.run(&format!("profile -k 1-24,99 --precision 17 -w {work}"));
        profile("pieces")
            .gives(&profile("whole").out)
            .says("0 inputs indexed");
    }
}

#[test]
fn the_peak_memory_stays_within_the_budget() {
    let (folder, mut random) = (Folder::new(), Random(54));
    for number in 0..8 {
        folder.write(
            &format!("g/s{number}.fa"),
            fasta(&random.family(DNA, 40, 25_000)),
        );
    }
    folder.write("many.fa", fasta(&random.family(DNA, 2500, 40)));
    let peak = |line: &str| -> u64 {
        let run = folder.run(line).exits(0);
        let before = run.err.rsplit_once("M peak memory").unwrap().0;
        before.rsplit(' ').next().unwrap().parse().unwrap()
    };
    // What a debug build maps of itself is not the job's.
    folder.write("tiny.fa", fasta(&["ACGTACGT", "ACGTTCGT"]));
    let program = peak("dist tiny.fa --per-record -t 2").saturating_sub(8);
    for job in [
        "dist g -m bray-curtis -k 21 --engine cohort",
        "dist g -m ani",
        "index g -w w",
        "dist many.fa --per-record -k 9 -o /dev/null",
    ] {
        let found = peak(&format!("{job} -t 2 --memory 40M"));
        assert!(
            found <= 40 + program,
            "{job}: {found}M, of which {program}M is the program"
        );
    }
}

#[test]
fn thousands_of_records_need_few_open_files() {
    let (folder, mut random) = (Folder::new(), Random(53));
    let mut records: Vec<_> = (0..2000).map(|_| random.text(DNA, 40)).collect();
    records.extend([records[7].clone(), records[1999].clone()]);
    folder.write("all.fa", fasta(&records));
    let job = "dist all.fa --per-record -k 15 -f pairs --max-distance 0 --precision 1";
    let run = folder.shell(&format!("ulimit -n 64 && exec \"$0\" {job} -t 3 -w w"));
    run.gives("a\tb\tmash.k15\nr7\tr2000\t0.0\nr1999\tr2001\t0.0\n");
    assert_eq!(
        ["w/texts", "w/indexes"].map(|name| folder.files(name).len()),
        [1, 0]
    );
}
