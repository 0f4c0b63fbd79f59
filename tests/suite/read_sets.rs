//! Read sets as they come off the machine, simulated: their depth, their adapters, and their SNPs.

use crate::core::{changed, pairs};
use crate::engines::check_pairs;
use crate::folder::{Folder, Run, fasta, kernels, table};
use crate::identity::reverse_complement;
use crate::random::{DNA, Random, Records};
use crate::reference::{Options, Sample};

const ADAPTER: &[u8] = b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC";

fn fastq(reads: &[Vec<u8>]) -> String {
    let record = |(number, read): (usize, &Vec<u8>)| {
        format!(
            "@r{number}\n{}\n+\n{}\n",
            read.escape_ascii(),
            "I".repeat(read.len())
        )
    };
    reads.iter().enumerate().map(record).collect()
}

/// Reads of `len` letters from either strand, `depth` deep, with 0.3% errors.
fn reads(random: &mut Random, genome: &[u8], len: usize, depth: usize) -> Records {
    let read = |_| {
        let start = random.within(0..genome.len() - len + 1);
        let read = random.mutate(&genome[start..start + len], DNA, 250);
        if random.one_in(2) {
            reverse_complement(&read)
        } else {
            read
        }
    };
    (0..depth * genome.len() / len).map(read).collect()
}

fn value(folder: &Folder, job: &str) -> f64 {
    table(&folder.output(&format!("dist {job} -f pairs")))[1][2]
        .parse()
        .unwrap()
}

#[test]
fn read_sets_that_are_counted_one_by_one_agree_with_the_reference() {
    let (folder, mut random) = (Folder::new(), Random(220));
    let genomes = random.family(DNA, 4, 1500);
    let sets = Vec::from_iter(
        (0..4).map(|number| reads(&mut random, &genomes[number], 60, 8 + 9 * number)),
    );
    for (number, set) in sets.iter().enumerate() {
        folder.write(&format!("r/s{number}.fq"), fastq(set));
    }
    let references = Vec::from_iter(sets.iter().map(|set| Sample::up_to(33, set, DNA, true)));
    for (k, least, kernel) in [(12, 1), (21, 2), (33, 3)]
        .into_iter()
        .zip(kernels().into_iter().cycle())
        .map(|((k, least), kernel)| (k, least, kernel))
    {
        let line = format!(
            "dist r -m bray-curtis,weighted-jaccard,jaccard,cosine -k {k} --min-count {least} --relative -f pairs --precision 15 --engine"
        );
        let run = Run::of(
            folder
                .command(&format!("{line} cohort -w w{k}"))
                .env("BWTDIST_SIMD", kernel),
        );
        let found = run.gives(&folder.output(&format!("{line} pair"))).out;
        assert!(
            folder
                .files(&format!("w{k}/caches"))
                .iter()
                .any(|name| name.contains(&format!("-k{k}from{least}")))
        );
        let options = Options {
            min_count: Some(least),
            relative: true,
            ..Options::default()
        };
        check_pairs(&found, &references, &options, 1, &line);
    }
    for engine in ["pair", "cohort"] {
        let line = format!("dist r -m morisita -k 15 -f pairs --precision 15 --engine {engine}");
        check_pairs(
            &folder.output(&line),
            &references,
            &Options::default(),
            1,
            &line,
        );
    }
}

#[test]
fn a_read_set_that_the_memory_cannot_hold_is_counted_on_disk() {
    let (folder, mut random) = (Folder::new(), Random(221));
    let genomes = random.family(DNA, 2, 150_000);
    for (name, genome) in ["a", "b"].iter().zip(&genomes) {
        folder.write(
            &format!("r/{name}.fq"),
            fastq(&reads(&mut random, genome, 150, 40)),
        );
    }
    let line =
        "dist r -m bray-curtis -k 21 --min-count 2 --relative --precision 15 --engine cohort -t 2";
    let least = folder.run(&format!("{line} --memory 1M")).quoted_memory();
    folder.prints(&format!("{line} --memory {least} -q"), &folder.output(line));
}

#[test]
fn morisita_and_an_even_draw_do_not_take_depth_for_distance() {
    let (folder, mut random) = (Folder::new(), Random(222));
    let genome = random.text(DNA, 200_000);
    for (name, depth) in [("deep", 10), ("shallow", 1), ("twin", 1)] {
        folder.write(
            &format!("{name}.fq"),
            fastq(&reads(&mut random, &genome, 100, depth)),
        );
    }
    assert!(value(&folder, "deep.fq shallow.fq -m morisita -k 21") < 0.05);
    let of = |other: &str| value(&folder, &format!("shallow.fq {other} -m bray-curtis -k 21"));
    let (twin, drawn) = (of("twin.fq"), of("deep.fq --max-reads min"));
    assert!(
        (drawn - twin).abs() < 0.03 && of("deep.fq") > twin + 0.2,
        "{twin} {drawn}"
    );
    assert_eq!(drawn, of("deep.fq --max-reads 2000 --seed 1"));
    assert_ne!(drawn, of("deep.fq --max-reads 2000 --seed 2"));
    folder.says(
        "dist deep.fq shallow.fq -m bray-curtis --max-reads 3000",
        0,
        "shallow",
    );
    folder.says(
        "dist deep.fq shallow.fq -m morisita --min-count 2",
        2,
        "--min-count",
    );
}

#[test]
fn trimmed_mates_are_their_fragments() {
    let (folder, mut random) = (Folder::new(), Random(223));
    let fragment = |_| {
        let len = random.within(40..165);
        // No fragment ends as an adapter or a tail of G starts.
        [b"TT", &random.text(DNA, len)[..], b"CC"].concat()
    };
    let fragments: Records = (0..300).map(fragment).collect();
    let read = |strand: &[u8]| [strand, ADAPTER, &[b'G'; 100]].concat()[..100].to_vec();
    folder.write(
        "r/a_R1.fq",
        fastq(&Vec::from_iter(
            fragments.iter().map(|fragment| read(fragment)),
        )),
    );
    folder.write(
        "r/a_R2.fq",
        fastq(&Vec::from_iter(
            fragments
                .iter()
                .map(|fragment| read(&reverse_complement(fragment))),
        )),
    );
    folder.write("r/truth.fa", fasta(&fragments));
    let job = "r --pool mates -m bray-curtis -k 21";
    folder.says(&format!("dist {job}"), 0, "--trim");
    assert!(value(&folder, job) > 0.2);
    assert!(value(&folder, &format!("{job} --trim")) < 0.005);

    let second = folder.read("r/a_R2.fq");
    folder.write("r/a_R2.fq", &second[..second.rfind('@').unwrap()]);
    folder.write("r/blank.fq", fastq(&vec![read(b""); 30]));
    folder
        .says(&format!("dist {job} --trim"), 1, "nothing is left")
        .says("blank");
    folder.says(
        &format!("dist {job} --trim --skip-empty"),
        0,
        "files of a have unequal numbers of reads",
    );
}

#[test]
fn an_isolate_has_the_snps_of_its_genome_in_short_or_long_reads() {
    let (folder, mut random) = (Folder::new(), Random(224));
    let genome = random.text(DNA, 40_000);
    let relative = changed(&genome, (3000..37_000).step_by(2000));
    folder.write("a.fa", fasta(&[&genome]));
    folder.write("b.fq", fastq(&reads(&mut random, &relative, 150, 35)));
    folder.write("c.fa", fasta(&reads(&mut random, &relative, 1500, 35)));
    for flags in ["", "--core"] {
        let run = folder
            .run(&format!("dist a.fa b.fq c.fa -m snps -f pairs {flags}"))
            .exits(0);
        assert!(!run.err.contains("warning"), "{}", run.err);
        assert_eq!(
            Vec::from_iter(pairs(&run.out).into_values().map(|values| values[0])),
            [17.0, 17.0, 0.0]
        );
    }
}

#[test]
fn too_little_depth_and_a_mixture_of_strains_are_named() {
    let (folder, mut random) = (Folder::new(), Random(225));
    let genome = random.text(DNA, 40_000);
    let other = changed(&genome, (1000..39_000).step_by(500));
    folder.write("g/assembly.fa", fasta(&[&genome]));
    folder.write(
        "g/mixed.fq",
        fastq(
            &[
                reads(&mut random, &genome, 150, 25),
                reads(&mut random, &other, 150, 20),
            ]
            .concat(),
        ),
    );
    folder.write("g/thin.fq", fastq(&reads(&mut random, &genome, 150, 5)));
    folder
        .says("dist g -m snps --qc qc.tsv", 0, "mixed (mixed)")
        .says("thin (thin");
    let qc = folder.read("qc.tsv");
    let flags = Vec::from_iter(
        table(&qc)[1..]
            .iter()
            .map(|row| row[row.len() - 1].split(',').next()),
    );
    assert_eq!(flags[1..], [Some("mixed"), Some("thin")]);
    folder.write("other.fa", fasta(&[&other]));
    for strain in ["g/assembly.fa", "other.fa"] {
        assert_eq!(value(&folder, &format!("g/mixed.fq {strain} -m snps")), 0.0);
    }
}
