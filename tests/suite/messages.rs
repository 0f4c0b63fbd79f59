//! Errors, warnings and hints.

use crate::folder::{Folder, Run, fasta};
use crate::random::{DNA, PROTEIN, Random};

#[test]
fn bad_usage_exits_with_2_before_anything_is_indexed() {
    let folder = Folder::with_genomes(3, 100);
    let cases = [
        ("-m jacard", "did you mean 'jaccard'"),
        ("--mesure mash", "--measure"),
        ("-k 0", "at least 1"),
        ("-k 9-5", "9-5"),
        ("-k 1-99999999999 -f pairs", "at most"),
        ("-k 5,7", "--out-dir"),
        ("-m substring -k 5", "-k applies to none"),
        ("-p 2", "minkowski"),
        ("-m minkowski -p 0.5", "at least 1"),
        ("--relative", "bray-curtis"),
        ("--min-count 0", "at least 1"),
        ("--weight decay:0.5", "substring"),
        ("-m substring --weight decay:0", "decay"),
        ("-m substring --weight letters:A=1", "--weight"),
        ("-m maw-lw --rare 2:2", "--rare"),
        ("-m cvtree", "-k"),
        ("-m cvtree -k 1", "at least 2"),
        ("-m d2s -k 3 --min-count 2", "--min-count"),
        ("-m d2s -k 33", "32"),
        (
            "-m d2s -k 3 --letter-probs A=0.5,C=0.5,G=0.5,T=0.5",
            "add up",
        ),
        ("-m acs --similarity", "similarity"),
        (
            "-m substring,hellinger -k 57 -f pairs --engine cohort",
            "56",
        ),
        ("-k 57 --engine cohort", "56"),
        ("--max-distance 0.1", "-f pairs"),
        ("--query g/s00.fa -f phylip", "--query"),
        ("--shard 3/2", "I/N"),
        ("--memory lots", "lots"),
        ("-t 0", "--threads"),
        ("-o g/s00.fa", "input"),
        ("-o m --tree m", "different"),
        ("--alphabet protein --strand both", "DNA"),
    ];
    for (flags, words) in cases {
        assert_eq!(
            folder.says(&format!("dist g -w w {flags}"), 2, words).out,
            ""
        );
        assert_eq!(folder.files("w/indexes"), [""; 0], "{flags}");
    }
    folder.says("dits g", 2, "dist");
    folder.says("dist", 2, "no samples");
    folder.says("dist g --shard 1/2", 2, "--work-dir");
    folder.says("index g", 2, "-w");
    folder.says("merge g", 2, "-w");
    folder.says("words g", 2, "one sample");
}

#[test]
fn an_unknown_kernel_is_refused_before_anything_is_indexed() {
    let folder = Folder::with_genomes(2, 100);
    let run = Run::of(folder.command("dist g -w w").env("BWTDIST_SIMD", "mmx"));
    run.exits(2).says("BWTDIST_SIMD").says("portable");
    assert_eq!(folder.files("w/indexes"), [""; 0]);
}

#[test]
fn bad_data_exits_with_1_and_names_the_sample() {
    let folder = Folder::with_genomes(2, 100);
    folder.write("m.phy", "old");
    let cases = [
        ("empty.fa", Vec::new(), "empty"),
        ("unknown.fa", fasta(&["NNNNNNNN"]), "letter"),
        ("short.fa", fasta(&["ACGT", "ACGTNACGT"]), "9-mer"),
        ("page.fa", b"<!DOCTYPE html>\n<html>".to_vec(), "HTML"),
        ("cut.fq", b"@r\nACGTACGTACGT\n+\nIII".to_vec(), "line"),
        (
            "amino.fa",
            fasta(&[Random(70).text(PROTEIN, 100)]),
            "protein",
        ),
        ("other/s01.fa", fasta(&["ACGTACGTACGT"]), "g/s01.fa"),
    ];
    for (name, bytes, cause) in cases {
        folder.write(name, bytes);
        folder
            .says(&format!("dist g {name} -k 9 -o m.phy"), 1, name)
            .says(cause);
    }
    folder
        .says("dist g absent.fa lost.fa empty.fa", 1, "absent.fa")
        .says("lost.fa")
        .says("empty.fa");
    folder.says("dist g -o absent/m.phy", 1, "absent/m.phy");
    for engine in ["pair", "cohort"] {
        folder
            .says(
                &format!("dist g -k 21 --min-count 9 --engine {engine}"),
                1,
                "s00",
            )
            .says("--min-count");
    }
    folder.write("twice.fa", ">a\nACGT\n>a\nACGG\n");
    folder
        .says("dist twice.fa --per-record -k 2", 1, "twice.fa")
        .says("line 3");
    assert_eq!(folder.read("m.phy"), "old");
}

#[test]
fn hints_come_when_they_apply_and_only_then() {
    let (folder, mut random) = (Folder::with_genomes(3, 1000), Random(71));
    let strangers = [0; 3].map(|_| random.text(DNA, 200));
    folder.write("strangers.fa", fasta(&strangers));
    for engine in ["pair", "cohort"] {
        folder.says(
            &format!("dist strangers.fa --per-record -k 21 --engine {engine}"),
            0,
            "smaller k",
        );
    }
    folder.says("dist strangers.fa", 0, "--per-record");
    let run = folder.says("dist g", 0, "k = 9").says("engine");
    assert!(!run.err.contains("warning"), "{}", run.err);
    folder.prints("dist g -k 9 -q", &run.out);
    folder.write("g/README", "Three genomes.\n");
    folder.write("g/gaps.fa", fasta(&["ACGTACGTACGTNNNNNRY"]));
    folder
        .says("dist g -k 3", 0, "passed over")
        .says("7 outside");
}
