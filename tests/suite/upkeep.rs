//! `clean`, and the compaction of journals beside running jobs.

use std::io::Read;
use std::process::Child;

use crate::folder::{Folder, Run, fasta};
use crate::random::{DNA, Random};

const JOB: &str = "-w w -m mash,substring -k 9 -f pairs";

fn counts(folder: &Folder) -> [usize; 3] {
    ["w/indexes", "w/texts", "w/journal"].map(|name| folder.files(name).len())
}

/// A job of 200 records that has compared its pairs, and waits for its output to be read.
fn waiting_job(folder: &Folder) -> (Child, String) {
    folder.write("all.fa", fasta(&Random(5).family(DNA, 200, 30)));
    let line = "dist all.fa --per-record -k 5,6 -f pairs --memory 15M -t 1";
    let (expected, mut child) = (folder.output(line), folder.start(&format!("{line} -w w")));
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    (child, expected[1..].to_owned())
}

#[test]
fn clean_drops_what_no_listed_sample_needs() {
    let folder = Folder::with_genomes(5, 300);
    folder.rename("g/s04.fa", "query.fa");
    folder.output(&format!("dist g --query query.fa {JOB}"));
    folder.output(&format!("dist g {JOB}"));
    folder.write("g/s00.fa", fasta(&[Random(9).text(DNA, 300)]));
    folder.write("w/parts/.bwtdist-left.partial", "half a file");
    let expected = folder.output(&format!("dist g {JOB}"));
    let listed = folder
        .says("clean -w w --dry-run", 0, "would remove 5 files")
        .out;
    assert_eq!((counts(&folder), listed.lines().count()), ([6, 6, 3], 5));
    folder.says("clean -w w", 0, "removed 5 files");
    assert!(counts(&folder) == [4, 4, 1] && listed.lines().all(|path| !folder.path(path).exists()));
    folder.output("verify w");
    folder.remove("g");
    assert_eq!(
        folder.run(&format!("dist {JOB}")).gives(&expected).work(),
        (0, 6)
    );
}

#[test]
fn clean_drops_a_sample_or_the_results() {
    let folder = Folder::with_genomes(4, 300);
    folder.output(&format!("dist g {JOB}"));
    folder.says("clean -w w --sample s01 --sample s9", 1, "no sample s9");
    folder.output("clean -w w --sample s01 --results --dry-run");
    assert_eq!(counts(&folder), [4, 4, 1]);
    folder.output("clean -w w --sample s01");
    folder.remove("g/s01.fa");
    let expected = folder.output("dist g -m mash,substring -k 9 -f pairs");
    assert_eq!(
        folder.run(&format!("dist {JOB}")).gives(&expected).work(),
        (0, 3)
    );
    folder.output("clean -w w --results");
    assert_eq!(counts(&folder), [3, 3, 0]);
    assert_eq!(
        folder
            .run(&format!("dist {JOB}"))
            .gives(&expected)
            .says("0 inputs indexed")
            .work(),
        (3, 0)
    );
}

#[test]
fn a_running_job_keeps_its_files_and_outlives_a_compaction() {
    let folder = Folder::with_genomes(3, 300);
    folder.output(&format!("dist g {JOB}"));
    let (child, expected) = waiting_job(&folder);
    folder.says("clean -w w --results", 1, "running job");
    folder.says("clean -w w --sample s00", 0, "keeping 2 unneeded files");
    assert_eq!(counts(&folder), [3, 4, 1]);
    Run::wait(child).gives(&expected);
    folder.output("clean -w w");
    assert_eq!(counts(&folder), [2, 3, 1]);
}

#[test]
fn a_killed_job_holds_nothing() {
    let folder = Folder::new();
    let (mut child, _) = waiting_job(&folder);
    child.kill().and_then(|()| child.wait()).unwrap();
    folder.output("clean -w w --results");
    assert_eq!(
        (counts(&folder), folder.files("w/running").len()),
        ([0, 1, 0], 0)
    );
}

#[test]
fn a_job_compacts_journals_that_have_piled_up() {
    let folder = Folder::with_genomes(4, 300);
    let expected = folder.output(&format!("dist g {JOB}"));
    let journal = format!("w/journal/{}", folder.files("w/journal")[0]);
    let size = folder.path(&journal).metadata().unwrap().len();
    (0..400).for_each(|copy| folder.copy(&journal, &format!("w/journal/run-{copy}.bwj")));
    // That of a job on another machine, which may still be writing it.
    folder.copy(&journal, "w/journal/run-elsewhere.open");
    assert_eq!(
        folder.run(&format!("dist {JOB}")).gives(&expected).work(),
        (0, 6)
    );
    let sizes = folder.files("w/journal").into_iter().map(|name| {
        folder
            .path("w/journal")
            .join(name)
            .metadata()
            .unwrap()
            .len()
    });
    assert_eq!(sizes.collect::<Vec<_>>(), [size; 2]);
    folder.output("clean w");
    assert!(folder.path("w/journal/run-elsewhere.open").exists());
}
