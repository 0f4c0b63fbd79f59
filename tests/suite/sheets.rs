//! `samples`, and the warnings that send the user to it.

use crate::folder::{Folder, fasta, table};
use crate::random::{DNA, Random};

const WAY_OUT: &str = "`bwtdist samples` prints the sheet";

/// A folder with a random genome, or one read of it, in each of `files`. Reads are named after `=`.
fn folder_of(files: &str) -> Folder {
    let (folder, mut random) = (Folder::new(), Random(3));
    for file in files.split_whitespace() {
        let (file, read) = file.split_once('=').unwrap_or((file, "r"));
        let letters = String::from_utf8(random.text(DNA, 1500)).unwrap();
        match file.ends_with(".fq") {
            true => folder.write(
                file,
                format!("@{read}\n{letters}\n+\n{}\n", "I".repeat(1500)),
            ),
            false => folder.write(file, fasta(&[letters])),
        }
    }
    folder
}

/// Each row of the sheet as the sample and the name of its file.
fn rows(sheet: &str) -> String {
    let row = |row: &Vec<&str>| format!("{}={}", row[0], row[1].rsplit('/').next().unwrap());
    Vec::from_iter(table(sheet)[1..].iter().map(row)).join(" ")
}

#[test]
fn the_sheet_gives_the_same_samples_from_any_folder() {
    let folder =
        folder_of("in/#1_R1.fq in/#1_R2.fq in/sample.fa in/a,b;c.fa in/\"q.fa in/file.fa in/NA.fa");
    folder.write("elsewhere/note", "");
    folder.prints("samples in --pool mates -q -o elsewhere/sheet.tsv", "");
    let job = "-m jaccard -k 5 -f pairs";
    let expected = folder.output(&format!("dist in --pool mates {job} -w w"));
    folder
        .run(&format!("dist --sheet elsewhere/sheet.tsv {job}"))
        .gives(&expected);
    assert_eq!(
        folder.output("samples -w w"),
        folder.read("elsewhere/sheet.tsv")
    );
    folder
        .piped("samples -", ">a\nACGT\n")
        .exits(1)
        .says("'stdin' is in a pipe");
    folder.says("samples in -o in/file.fa", 2, "is an input");
    folder.copy("in/file.fa", "in/file .fa");
    folder.says("samples in", 1, "would pool the samples 'file ' and 'file'");
}

#[test]
fn a_guess_says_so_and_names_the_way_out() {
    for (files, flags, cause) in [
        (
            "in/worm_L1_R1.fq in/worm_L4_R1.fq",
            "--pool mates",
            "may be stages",
        ),
        (
            "in/day_1.fq=x in/day_2.fq=y",
            "--pool mates",
            "first reads have other names",
        ),
        (
            "in/x/a_L001.fq in/y/a_L002.fq",
            "-r --pool mates",
            "in several folders",
        ),
        (
            "in/a.fq in/Undetermined_S0_R1_001.fq",
            "",
            "could give to none",
        ),
        (
            "in/barcode01/a.fq in/unclassified/b.fq",
            "--pool folder",
            "could give to none",
        ),
        (
            "in/A/one.fa in/A/other.fa",
            "--pool folder",
            "whole assemblies are pooled",
        ),
        (
            "in/A/0.log in/A/x.fna in/A/x_genes.fna",
            "-r",
            "(A/x_genes.fna, A/0.log)",
        ),
    ] {
        let folder = folder_of(files);
        for command in ["samples", "stats"] {
            folder
                .says(&format!("{command} in {flags}"), 0, cause)
                .says(WAY_OUT);
        }
    }
    let folder = folder_of("spades/a.fa megahit/a.fa");
    folder.write("s.csv", "a,spades/a.fa\na,megahit/a.fa\n");
    folder.says(
        "samples --sheet s.csv",
        0,
        "'a' (spades/a.fa, megahit/a.fa)",
    );
}

#[test]
fn what_is_certain_gets_no_warning() {
    let lanes = "in/a_S1_L001_R1_001.fq=x in/a_S1_L002_R1_001.fq=y in/a_S1_L001_R2_001.fq in/a_S1_L002_R2_001.fq";
    let folder = folder_of(&format!(
        "{lanes} in/b_1.fq=x/1 in/b_2.fq=x/2 in/c_L1_1.fq in/c_L1_2.fq"
    ));
    assert_eq!(folder.run("samples in --pool mates -q").exits(0).err, "");
}

#[test]
fn proteins_beside_the_contigs_do_not_take_their_place() {
    let folder =
        folder_of("in/A/contigs.fasta in/A/contigs.ffn in/A/before_rr.fasta in/B/contigs.fasta");
    folder.write("in/A/contigs.faa", ">p\nMKVLAAGIEFQPLLSTRDEWNHYCMKQLEPF\n");
    folder.write("in/A/assembly_graph.gfa", "S\t1\tGATTACAGATTACA\n");
    folder.write("in/A/contigs.gfa", "S\t1\tGATTACAGATTACA\n");
    assert_eq!(
        rows(&folder.output("samples in -r")),
        "A=contigs.fasta B=contigs.fasta"
    );
    assert_eq!(
        rows(&folder.output("samples in -r --alphabet protein")),
        "contigs=contigs.faa"
    );
}
