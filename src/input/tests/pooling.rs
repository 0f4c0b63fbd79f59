//! `--pool`, and the warnings without it.

use super::*;

fn survey_of(files: &[&str], pool: Option<Pool>) -> Result<Survey> {
    let folder = Folder::new();
    let paths: Vec<_> = files.iter().map(|name| folder.fasta(name, DNA)).collect();
    folder.survey(&Selection {
        pool,
        ..inputs(&paths)
    })
}

/// Each sample as `name:files`.
fn sizes(survey: &Survey) -> String {
    let size = |source: &Source| format!("{}:{}", source.name, source.files.len());
    survey
        .sources
        .iter()
        .map(size)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn mates_and_lanes_are_joined_by_their_names() {
    for (files, expected) in [
        ("a_R1.fq b_R1.fq a_R2.fq b_R2.fq", "a:2 b:2"),
        (
            "a.r1.fastq.gz a.r2.fastq.gz b-read1.fq b-read2.fq",
            "a:2 b:2",
        ),
        ("SRR1.fq SRR1_1.fq SRR1_2.fq SRR2.fq", "SRR1:3 SRR2:1"),
        (
            "a_S1_L001_R1_001.fq a_S1_L001_R2_001.fq a_S1_L002_R1_001.fq a_S1_L002_R2_001.fq",
            "a:4",
        ),
        (
            "a_S1_L001_R1_001.fq a_S1_L002_R1_001.fq a_S1_L001_I1_001.fq",
            "a:2",
        ),
        (
            "a_S1_R1_001.fq a_S1_R2_001.fq a_S2_R1_001.fq a_S2_R2_001.fq",
            "a_S1:2 a_S2:2",
        ),
        (
            "a_L1_1.clean.fq a_L1_2.clean.fq a_L2_1.clean.fq a_L2_2.clean.fq",
            "a.clean:4",
        ),
        ("a_L001.fq a_L002.fq L1_R1.fq L2_R1.fq", "a:2 L1:1 L2:1"),
        (
            "a_R1_val_1.fq a_R2_val_2.fq b_1P.fq b_2P.fq b_1U.fq b_2U.fq",
            "a:2 b:4",
        ),
        (
            "a_forward_paired.fq a_reverse_paired.fq b_F.fq b_R.fq c.mate1.fa c.mate2.fa",
            "a:2 b:2 c:2",
        ),
        ("s_1_1.fq s_1_2.fq s_2_1.fq s_2_2.fq", "s_1:2 s_2:2"),
        ("s_1_R1.fq s_1_R2.fq s_2_R1.fq s_2_R2.fq", "s_1:2 s_2:2"),
        (
            "wt_R1_1.fq wt_R1_2.fq wt_R2_1.fq wt_R2_2.fq",
            "wt_R1:2 wt_R2:2",
        ),
        (
            "x/reads_1.fq x/reads_2.fq y/reads_1.fq y/reads_2.fq",
            "x:2 y:2",
        ),
        ("x/R1.fq x/R2.fq y/R1.fq y/R2.fq", "x:2 y:2"),
        ("first/a_R1.fq second/a_R2.fq", "a:2"),
        ("c_1.fa c_2.fa", "c:2"),
        // None of these are mates.
        ("a.fq bin_1.fa bin_2.fa", "a:1 bin_1:1 bin_2:1"),
        (
            "s_1.fq s_2.fq s_3.fq wt_R1.fq wt_R2.fq wt_R3.fq",
            "s_1:1 s_2:1 s_3:1 wt_R1:1 wt_R2:1 wt_R3:1",
        ),
        (
            "day_1_gut.fq day_2_gut.fq a1.fq a2.fq b_1.fq",
            "day_1_gut:1 day_2_gut:1 a1:1 a2:1 b_1:1",
        ),
    ] {
        let files: Vec<_> = files.split(' ').collect();
        let survey =
            survey_of(&files, Some(Pool::Mates)).unwrap_or_else(|e| panic!("{files:?}: {e}"));
        assert_eq!(sizes(&survey), expected, "{files:?}");
    }
}

#[test]
fn copies_and_assemblies_are_not_joined_to_reads() {
    for other in ["a.fa", "a_R1.fq.gz"] {
        let result = survey_of(&["a_R1.fq", "a_R2.fq", other], Some(Pool::Mates));
        assert_fails(result, &["two samples are named 'a'"]);
    }
}

#[test]
fn doubtful_mates_get_a_warning() {
    for (files, note) in [
        (
            &["a_R1.fq", "a_R2.fq", "b_R1.fq"][..],
            "b_R1.fq: no mate was found",
        ),
        (&["bin_1.fa", "bin_2.fa"], "look like assemblies"),
        (&["aF.fq", "aR.fq"], "found no R1 and R2"),
    ] {
        let survey = survey_of(files, Some(Pool::Mates)).unwrap();
        assert_mentions(&survey.notes.concat(), &[note]);
    }
}

#[test]
fn layouts_that_want_pooling_get_a_warning() {
    for (files, flag) in [
        (["a_R1.fq", "a_R2.fq"], Some("--pool mates")),
        (["a_1.fq", "a_2.fq"], Some("--pool mates")),
        (["a_L001.fq", "a_L002.fq"], Some("--pool mates")),
        (
            ["barcode01/x_0.fq", "barcode01/x_1.fq"],
            Some("--pool folder"),
        ),
        (
            ["FAQ1_pass_ab_0.fq", "FAQ1_pass_ab_1.fq"],
            Some("--pool folder"),
        ),
        (["bin_1.fa", "bin_2.fa"], None),
        (["a.fq", "b.fq"], None),
    ] {
        let survey = survey_of(&files, None).unwrap();
        assert_eq!(survey.sources.len(), 2);
        match flag {
            Some(flag) => assert_mentions(&survey.notes.concat(), &[flag]),
            None => assert_eq!(survey.notes, [""; 0]),
        }
    }
}

#[test]
fn each_folder_may_be_a_sample() {
    let folder = folder_of(&[
        "run/pass/barcode01/x_0.fq",
        "run/pass/barcode01/x_1.fq",
        "run/pass/barcode02/x_0.fq",
        "run/pass/ref.fa",
        "run/fail/barcode01/x_0.fq",
    ]);
    let survey = |paths: &[&str], pool, recursive| {
        let paths: Vec<_> = paths.iter().map(|path| folder.path(path)).collect();
        folder.survey(&Selection {
            pool,
            recursive,
            ..inputs(&paths)
        })
    };
    let pooled = |paths, recursive| sizes(&survey(paths, Some(Pool::Folder), recursive).unwrap());
    assert_eq!(
        pooled(&["run/pass"], false),
        "barcode01:2 barcode02:1 ref:1"
    );
    assert_eq!(
        pooled(&["run/pass/barcode01/", "run/pass/barcode02/."], false),
        "barcode01:2 barcode02:1"
    );
    assert_eq!(
        pooled(&["run"], true),
        "fail_barcode01:1 pass_barcode01:2 barcode02:1 ref:1"
    );
    assert_fails(
        survey(&["run/fail"], None, false),
        &["--pool folder", "--recursive"],
    );
    assert_mentions(
        &survey(&["run/pass"], None, false).unwrap().notes.concat(),
        &["--pool folder"],
    );
}

/// The survey of `arguments`, in a folder with `files`.
fn pooled(files: &str, arguments: &str, pool: Pool, recursive: bool) -> Result<Survey> {
    let folder = folder_of(&files.split(' ').collect::<Vec<_>>());
    let paths: Vec<_> = arguments.split(' ').map(|path| folder.path(path)).collect();
    folder.survey(&Selection {
        pool: Some(pool),
        recursive,
        ..inputs(&paths)
    })
}

#[test]
fn a_pooled_folder_has_each_of_its_sequences_once() {
    let spades = "in/A/contigs.fasta in/A/scaffolds.fasta in/A/before_rr.fasta in/A/K21/x.fasta";
    let chunks = "in/A/x_0.fq in/A/x_1.fq in/B/y_0.fq";
    for (files, arguments, expected) in [
        (spades, "in", "A:1"),
        (spades, "in/A", "A:1"),
        ("in/A/A.fna in/A/A.ffn in/A/A.faa in/A/A.fastg", "in", "A:1"),
        ("in/A/contigs.fa in/A/plasmid.fa", "in", "A:2"),
        (chunks, chunks, "A:2 B:1"),
        (
            "A/x_0.fq A/x_1.fq A/old/y.fq B/z.fq",
            "A B",
            "old:1 A:2 B:1",
        ),
    ] {
        let survey = pooled(files, arguments, Pool::Folder, false).unwrap();
        assert_eq!(sizes(&survey), expected, "{files}");
        assert!(!survey.notes.concat().contains("--pool"), "{files}");
    }
    let deep = pooled("in/pass/barcode01/x.fq", "in", Pool::Folder, false);
    let refusal = deep.unwrap_err().spelled(crate::Spelling::Command);
    assert!(
        refusal.ends_with("use --recursive to search the folders"),
        "{refusal}"
    );
}

#[test]
fn the_name_of_a_sample_stays_after_that_of_its_folder() {
    for (files, pool, expected) in [
        (
            "in/1/A_R1.fq in/1/A_R2.fq in/2/A_R1.fq in/2/A_R2.fq in/2/B_R1.fq in/2/B_R2.fq",
            Pool::Mates,
            "1_A:2 2_A:2 B:2",
        ),
        (
            "in/fail/barcode01/x.fq in/pass/barcode01/x.fq",
            Pool::Folder,
            "fail_barcode01:1 pass_barcode01:1",
        ),
        (
            "in/A/spades/contigs.fa in/B/flye/assembly.fa",
            Pool::Folder,
            "A:1 B:1",
        ),
    ] {
        assert_eq!(sizes(&pooled(files, "in", pool, true).unwrap()), expected);
    }
}
