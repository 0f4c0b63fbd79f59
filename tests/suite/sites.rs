//! The measures on homologous sites as jobs: work directories, shards, queries, limits and support.

use crate::folder::{Folder, Run, fasta, kernels, table};
use crate::random::{DNA, PROTEIN, Random};

const ALL: &str = "-m ani,snps,jc69,k80,aligned -f pairs --precision 15";

/// Two families, of which the second is shorter.
fn families() -> Folder {
    let (folder, mut random) = (Folder::new(), Random(70));
    let genomes = [random.family(DNA, 6, 4000), random.family(DNA, 3, 2500)].concat();
    genomes
        .iter()
        .enumerate()
        .for_each(|(number, genome)| folder.write(&format!("g/s{number}.fa"), fasta(&[genome])));
    folder
}

#[test]
fn the_formulas_follow_from_the_counts() {
    let (folder, first) = (Folder::new(), Random(71).text(DNA, 5000));
    let mut second = first[..4000].to_vec();
    for site in 0..40 {
        let letter = &mut second[100 + 90 * site];
        let code = DNA.iter().position(|known| known == letter).unwrap();
        *letter = DNA[code ^ if site < 30 { 2 } else { 1 }];
    }
    folder.write(
        "all.fa",
        fasta(&[first, second, Random(72).text(DNA, 3000)]),
    );
    let run = folder.says(
        &format!("dist all.fa --per-record {ALL}"),
        0,
        "2 of 3 pairs are unrelated",
    );
    let rows = table(&run.out);
    assert_eq!(
        rows[0][2..],
        [
            "ani",
            "snps",
            "jc69",
            "k80",
            "aligned",
            "aligned_a",
            "aligned_b"
        ]
    );
    let (p, q) = (30.0 / 4000.0, 10.0 / 4000.0f64);
    let k80 = -0.5 * (1.0 - 2.0 * p - q).ln() - 0.25 * (1.0 - 2.0 * q).ln();
    let related = [
        0.01,
        40.0,
        -0.75 * (1.0 - 0.04 / 3.0f64).ln(),
        k80,
        0.0,
        0.8,
        1.0,
    ];
    for (row, expected) in rows[1..]
        .iter()
        .zip([related, [1.0, 1e6, 1.0, 1.0, 1.0, 0.0, 0.0]])
    {
        assert!(
            row[2..]
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found.parse::<f64>().unwrap() - expected).abs() < 1e-12),
            "{row:?}"
        );
    }
    let similar =
        folder.output("dist all.fa --per-record -m ani --similarity -f csv --precision 2");
    assert!(similar.contains("r0,1.00,0.99,0.00"), "{similar}");
}

#[test]
fn every_way_to_run_gives_the_same_bytes() {
    let folder = families();
    let expected = folder.output(&format!("dist g {ALL} -t 1"));
    for kernel in kernels() {
        Run::of(
            folder
                .command(&format!("dist g {ALL} -t 3"))
                .env("BWTDIST_SIMD", kernel),
        )
        .gives(&expected);
    }
    (1..=3).for_each(|shard| {
        drop(folder.output(&format!("dist g {ALL} -w sharded --shard {shard}/3")))
    });
    folder
        .run(&format!("merge g {ALL} -w sharded"))
        .gives(&expected);
    folder.output("dist g/s3.fa g/s7.fa g/s1.fa -m snps -w w");
    assert_eq!(
        folder
            .run(&format!("dist g {ALL} -w w"))
            .gives(&expected)
            .work(),
        (33, 3)
    );
    assert_eq!(
        folder.run("dist -w w -m jc69 --min-aligned 0.5").work(),
        (0, 36)
    );
    assert_eq!(folder.run("dist -w w -m jc69 --clonal").work(), (36, 0));
    // Indexes alone, as format version 1 has them.
    folder.output("index g -w indexed");
    let substring = folder.output("dist g -m substring");
    ["indexed/texts", "g"]
        .iter()
        .for_each(|name| folder.remove(name));
    folder
        .run(&format!("dist {ALL} -w indexed"))
        .gives(&expected);
    folder.run("dist -m substring -w sharded").gives(&substring);
}

#[test]
fn queries_and_limits_pick_from_the_whole_table() {
    let folder = families();
    for measures in ["ani,snps", "snps,mash -k 15", "mash,jc69 -k 15", "aligned"] {
        let job = format!("-m {measures} -f pairs");
        let whole = folder.output(&format!("dist g {job}"));
        for most in [0.02, 1.0, 70.0, 3000.0] {
            let kept = whole.lines().enumerate().filter(|&(i, line)| {
                i == 0 || line.split('\t').nth(2).unwrap().parse::<f64>().unwrap() <= most
            });
            let expected: String = kept.map(|(_, line)| format!("{line}\n")).collect();
            folder
                .run(&format!("dist g {job} --max-distance {most}"))
                .gives(&expected);
        }
    }
    let whole = folder.output("dist g -m k80 -f tsv");
    let row = folder.output("dist g --query g/s4.fa -m k80 -f tsv");
    assert_eq!(row.lines().nth(1), whole.lines().nth(5));
}

#[test]
fn protein_and_one_strand_are_refused_and_reads_are_told_from_contigs() {
    let (folder, mut random) = (families(), Random(73));
    folder.says("dist g -m ani --strand forward", 2, "-m mash");
    folder.write("p.faa", fasta(&random.family(PROTEIN, 3, 200)));
    folder.says("dist p.faa --per-record -m jc69", 2, "-m mash");
    let genome = random.text(DNA, 20_000);
    folder.write(
        "contigs.fa",
        fasta(&genome.chunks(500).cycle().take(120).collect::<Vec<_>>()),
    );
    folder.output("dist g contigs.fa -m ani");
    folder.write(
        "reads.fa",
        fasta(&genome.windows(150).step_by(20).collect::<Vec<_>>()),
    );
    folder
        .says("dist g reads.fa -m ani", 0, "taken as reads")
        .says("too little depth");
}

#[test]
fn a_mash_tree_of_incomplete_genomes_names_jc69() {
    let (folder, mut random) = (Folder::new(), Random(74));
    let genome = random.text(DNA, 8000);
    let relatives: Vec<_> = (0..4).map(|_| random.mutate(&genome, DNA, 100)).collect();
    folder.write("whole.fa", fasta(&relatives));
    folder.write(
        "bins.fa",
        fasta(
            &relatives
                .iter()
                .zip(4..)
                .map(|(genome, parts)| &genome[..1000 * parts])
                .collect::<Vec<_>>(),
        ),
    );
    let warns = |line: &str| {
        folder
            .run(&format!("dist --per-record {line}"))
            .exits(0)
            .err
            .contains("-m jc69")
    };
    assert_eq!(
        [
            "bins.fa --tree t",
            "bins.fa",
            "whole.fa --tree t",
            "bins.fa --tree t -m jc69"
        ]
        .map(warns),
        [true, false, false, false]
    );
}

/// The labels of a tree's inner branches, rising.
fn labels(newick: &str) -> Vec<u32> {
    let mut labels: Vec<_> = newick
        .split(')')
        .filter_map(|rest| rest.split(':').next()?.parse().ok())
        .collect();
    labels.sort_unstable();
    labels
}

#[test]
fn support_tells_a_true_split_from_a_tie_and_depends_on_the_seed_alone() {
    let (folder, mut random) = (Folder::new(), Random(75));
    let root = random.text(DNA, 20_000);
    let clades = [0, 1].map(|_| random.mutate(&root, DNA, 100));
    // Within a clade, all four samples part at once.
    let genomes: Vec<_> = (0..8)
        .map(|number| random.mutate(&clades[number / 4], DNA, 60))
        .collect();
    folder.write("all.fa", fasta(&genomes));
    for measure in [
        "jc69",
        "snps --clonal",
        "mash -k 15",
        "bray-curtis -k 15",
        "hellinger -k 15",
    ] {
        let job = format!(
            "all.fa --per-record -m {measure} -o m.phy --tree - --support 50 --replicates all.nwk"
        );
        let tree = folder.output(&format!("dist {job} -t 1"));
        let (found, replicates) = (labels(&tree), folder.read("all.nwk"));
        assert!(
            found.len() == 5
                && found[4] == 100
                && found[0] < 90
                && replicates.lines().count() == 50,
            "{measure}: {tree}"
        );
        (1..=2)
            .for_each(|shard| drop(folder.output(&format!("dist {job} -w w --shard {shard}/2"))));
        folder
            .run(&format!("merge {job} -w w -t 3 --seed 1"))
            .gives(&tree);
        assert_eq!(folder.read("all.nwk"), replicates);
        folder.output(&format!("dist {job} --seed 2"));
        assert_ne!(folder.read("all.nwk"), replicates);
    }
    for measure in ["substring", "skmer", "chebyshev", "d2s -k 5"] {
        folder.says(
            &format!("dist all.fa --per-record -m {measure} --tree t --support 9"),
            2,
            "cannot give branch support",
        );
    }
}

/// So many pairs go through a sieve, while the few of one shard are screened one by one.
#[test]
fn a_large_mixed_collection_loses_no_pair() {
    let (folder, mut random) = (Folder::new(), Random(74));
    let mut records = vec![b"ACGTTGCA".to_vec(); 2];
    for _ in 0..200 {
        let len = random.pick(&[150, 400, 3800, 4100]);
        let root = random.text(DNA, len);
        records.extend((0..3).map(|_| {
            let (start, every) = (random.within(0..len / 2), random.within(3..12));
            random.mutate(&root[start..], DNA, every)
        }));
    }
    folder.write("all.fa", fasta(&records));
    let job = "--per-record -m aligned -f pairs --max-distance 0.999";
    let all = folder.output(&format!("dist all.fa {job}"));
    let by_shards = (1..=40).map(|shard| format!("dist all.fa {job} -w w --shard {shard}/40"));
    by_shards.for_each(|line| drop(folder.output(&line)));
    folder.run(&format!("merge all.fa {job} -w w")).gives(&all);
    assert!(all.lines().count() > 400 && all.contains("r0\tr1\t0.0"));
}

#[test]
fn snps_gives_no_support_among_unrelated_samples() {
    families().says("dist g -m snps --tree t.nwk --support 10", 1, "use -m jc69");
}
