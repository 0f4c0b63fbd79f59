//! `derep`, against the greedy rule applied to the whole table of identities.

use std::collections::{BTreeMap, HashMap};

use crate::folder::{Folder, fasta, table};
use crate::random::{DNA, Random};

/// Chains of ever more distant relatives of different lengths, and a few strangers, as `g/sNN.fa`.
fn genomes(seed: u64) -> (Folder, HashMap<String, usize>) {
    let (folder, mut random, mut lengths) = (Folder::new(), Random(seed), HashMap::new());
    let mut genome = Vec::new();
    for number in 0..36 {
        let every = random.within(15..120);
        genome = if number % 9 < 2 {
            random.text(DNA, 9000)
        } else {
            random.mutate(&genome, DNA, every)
        };
        let start = random.within(0..5000);
        let part = &genome[start..start + 1000 * random.within(2..5)];
        folder.write(&format!("g/s{number:02}.fa"), fasta(&[part]));
        lengths.insert(format!("s{number:02}"), part.len());
    }
    (folder, lengths)
}

/// Each sample's representative.
fn greedy(
    pairs: &str,
    lengths: &HashMap<String, usize>,
    [ani, aligned]: [f64; 2],
) -> BTreeMap<String, String> {
    let mut close = HashMap::new();
    for row in &table(pairs)[1..] {
        let [distance, share_a, share_b] =
            [2, 3, 4].map(|column| row[column].parse::<f64>().unwrap());
        if 1.0 - distance >= ani && share_a.max(share_b) >= aligned {
            close.extend([([row[0], row[1]], distance), ([row[1], row[0]], distance)]);
        }
    }
    let mut order: Vec<_> = lengths.keys().map(String::as_str).collect();
    order.sort_by_key(|&name| (std::cmp::Reverse(lengths[name]), name));
    let mut representatives: Vec<&str> = Vec::new();
    let place = |name| {
        let near = representatives
            .iter()
            .filter_map(|&other| Some((other, close.get(&[name, other])?)));
        let chosen = near
            .min_by(|a, b| a.1.total_cmp(b.1))
            .map_or(name, |(other, _)| other);
        representatives.extend((chosen == name).then_some(name));
        (name.to_owned(), chosen.to_owned())
    };
    order.into_iter().map(place).collect()
}

fn representatives(text: &str) -> BTreeMap<String, String> {
    table(text)[1..]
        .iter()
        .map(|row| (row[0].to_owned(), row[2].to_owned()))
        .collect()
}

#[test]
fn it_is_the_greedy_rule_in_any_order_of_the_inputs() {
    for seed in 80..83 {
        let (folder, lengths) = genomes(seed);
        let pairs = folder.output("dist g -m ani -f pairs --precision 15");
        let reversed: Vec<_> = folder
            .files("g")
            .iter()
            .rev()
            .map(|name| format!("g/{name}"))
            .collect();
        for [ani, aligned] in [[0.95, 0.5], [0.98, 0.3], [0.9, 0.7]] {
            let (expected, flags) = (
                greedy(&pairs, &lengths, [ani, aligned]),
                format!("--ani {ani} --min-aligned {aligned}"),
            );
            assert!(expected.iter().any(|(sample, chosen)| sample != chosen));
            let text = folder.output(&format!("derep g {flags} -t 1"));
            assert_eq!(representatives(&text), expected, "{seed} {flags}");
            let other = folder.output(&format!("derep {} {flags} -t 3 -w w", reversed.join(" ")));
            assert!(other.lines().skip(1).eq(text.lines().rev().take(36)));
        }
    }
}

#[test]
fn it_compares_few_pairs_and_none_twice() {
    let (folder, _) = genomes(80);
    let expected = folder.output("derep g");
    folder.rename("g/s05.fa", "s05.fa");
    let (first, _) = folder.run("derep g -w w").exits(0).work();
    assert!(0 < first && first < 100, "{first}");
    folder.rename("s05.fa", "g/s05.fa");
    assert!(
        folder
            .run("derep g -w w")
            .gives(&expected)
            .says("1 input indexed")
            .work()
            .0
            < 20
    );
    assert_eq!(folder.run("derep g -w w").gives(&expected).work().0, 0);
    let (compared, reused) = folder.run("dist g -w w -m ani").work();
    assert!(reused >= first && compared + reused == 630);
    assert_eq!(folder.run("derep g -w w --ani 0.8").exits(0).work().0, 0);
}

#[test]
fn thresholds_are_shares() {
    let folder = Folder::with_genomes(2, 500);
    folder.says("derep g --ani 95", 2, "0.95 for 95%");
    folder.says("derep g --min-aligned 50", 2, "--min-aligned");
}

#[test]
fn a_table_of_checkm_or_checkm2_picks_the_representative() {
    let (folder, mut random) = (Folder::new(), Random(83));
    let genome = random.text(DNA, 5000);
    folder.write("g/long.fa", fasta(&[&genome]));
    folder.write(
        "g/short.fa",
        fasta(&[&random.mutate(&genome[..4000], DNA, 100)]),
    );
    let tables = [
        "Name\tCompleteness\tContamination\nlong\t99\t3\nshort\t90\t0.5\n",
        "Bin Id\tMarker lineage\tCompleteness\tContamination\nlong\troot\t99\t3\nshort\troot\t90\t0.5\n",
        "Name\tCompleteness_General\tContamination\tCompleteness_Specific\tCompleteness_Model_Used\n\
         long\t90\t0\t95\tGradient Boost (General Model)\nshort\t60\t0\t92\tNeural Network (Specific Model)\n",
    ];
    assert_eq!(
        representatives(&folder.output("derep g -w w"))["short"],
        "long"
    );
    for text in tables {
        folder.write("q.tsv", text);
        assert_eq!(
            representatives(&folder.output("derep g --quality q.tsv"))["long"],
            "short"
        );
    }
    folder.write("q.tsv", "Name\tCompleteness\tContamination\nlong\t99\t3\n");
    folder.says("derep g --quality q.tsv", 1, "short");

    folder.remove("g");
    folder.output("derep -w w --representatives chosen");
    let written = folder.read("chosen/long.fa");
    assert!(written.starts_with(">r0\n"));
    assert_eq!(
        written.lines().skip(1).collect::<String>().as_bytes(),
        genome
    );
}

/// The samples and their representatives, as `a=b`.
fn chosen(table: &str) -> String {
    let each = representatives(table).into_iter();
    Vec::from_iter(each.map(|(sample, chosen)| format!("{sample}={chosen}"))).join(" ")
}

#[test]
fn a_bin_of_two_species_is_named_and_can_be_left_out() {
    let (folder, mut random) = (Folder::new(), Random(84));
    let (a, b) = (random.text(DNA, 9000), random.text(DNA, 5000));
    folder.write("g/a.fa", fasta(&[&a]));
    folder.write("g/b.fa", fasta(&[&b]));
    folder.write("g/a_most.fa", fasta(&[&a[..6000]]));
    folder.write("g/a_rest.fa", fasta(&[&a[4000..]]));
    assert_eq!(folder.run("derep g -q").exits(0).err, "");
    folder.write("g/both.fa", fasta(&[&a, &b]));
    folder
        .says("derep g", 0, "may be chimeric")
        .says("both (a and b)");

    let rows = "a,70,0\nb,70,1\na_most,49,0\na_rest,NA,0\nboth,100,80\n";
    folder.write("q.csv", format!("Name,Completeness,Contamination\n{rows}"));
    let line = "derep g --quality q.csv --representatives out";
    let run = folder.run(&format!(
        "{line} --min-completeness 50 --max-contamination 10"
    ));
    assert_eq!(
        chosen(&run.says("is not known: a_most, a_rest, both").out),
        "a=a b=b"
    );
    assert_eq!(folder.files("out"), ["a.fa", "b.fa"]);
    folder.says(
        "derep g/both.fa --quality q.csv",
        0,
        "over 10% contaminated: both",
    );
    folder.says(
        &format!("{line} --min-completeness 100 --max-contamination 0"),
        1,
        "no sample is left",
    );
    folder.says(&format!("{line} --min-completeness 0.5"), 2, "a percentage");
    folder.says("derep g --max-contamination 5", 2, "--quality");
}

#[test]
fn what_is_in_no_bin_is_left_out_and_needs_no_quality() {
    let (folder, mut random) = (Folder::new(), Random(85));
    for name in ["1", "unbinned", "tooShort", "lowDepth"] {
        folder.write(
            &format!("g/bin.{name}.fa"),
            fasta(&[random.text(DNA, 2000)]),
        );
    }
    folder.write("q.csv", "Name,Completeness,Contamination\nbin.1,90,0\n");
    let run = folder.says(
        "derep g --quality q.csv",
        0,
        "bin.lowDepth, bin.tooShort, bin.unbinned",
    );
    assert_eq!(chosen(&run.out), "bin.1=bin.1");
    assert_eq!(
        representatives(&folder.output("derep g --keep-unbinned")).len(),
        4
    );
}

#[test]
fn contiguity_breaks_a_tie() {
    let (folder, genome) = (Folder::new(), Random(86).text(DNA, 6000));
    folder.write("g/a.fa", fasta(&Vec::from_iter(genome.chunks(2000))));
    folder.write("g/b.fa", fasta(&[&genome]));
    folder.write("q.csv", "Name,Completeness,Contamination\na,95,1\nb,90,0\n");
    for line in ["derep g", "derep g --quality q.csv"] {
        assert_eq!(chosen(&folder.output(line)), "a=b b=b");
    }
}

#[test]
fn viruses_go_by_checkv_and_by_the_share_of_both() {
    let (folder, mut random) = (Folder::new(), Random(87));
    let (genome, other) = (random.text(DNA, 6000), random.text(DNA, 3000));
    folder.write(
        "v.fa",
        fasta(&[&genome[..4000], &genome, &genome[..5900], &other]),
    );
    let rows = "r0\tNA\t0\nr1\tNA\tNA\nr2\t3\t2\nr3\t100\t0\n";
    folder.write(
        "q.tsv",
        format!("contig_id\tcompleteness\tcontamination\n{rows}"),
    );
    let line = "derep v.fa --per-record --quality q.tsv -w w";
    assert_eq!(chosen(&folder.output(line)), "r0=r2 r1=r2 r2=r2 r3=r3");
    let both = folder.output(&format!(
        "{line} --min-aligned 0.95 --aligned-of both --precision 3"
    ));
    assert_eq!(chosen(&both), "r0=r0 r1=r2 r2=r2 r3=r3");
    assert_eq!(table(&both)[2][4], "0.983");
    folder.output(&format!(
        "{line} --min-completeness 2 --representatives out"
    ));
    assert_eq!(
        folder
            .read("out/r3.fa")
            .lines()
            .skip(1)
            .collect::<String>()
            .as_bytes(),
        other
    );
    folder.write("q.tsv", "contig_id\tcompleteness\tcontamination\nr0\t5\n");
    folder.says(line, 1, "line 2: its contamination is ''");
}
