//! A work directory serves what it has, and nothing stale.

use std::fs::File;

use crate::folder::{Folder, Run, fasta};
use crate::random::{DNA, Random};

#[test]
fn adding_samples_computes_only_their_pairs() {
    for job in ["-m substring", "-k 9 --engine pair", "-k 9 --engine cohort"] {
        let folder = Folder::with_genomes(8, 500);
        let (line, all) = (
            format!("dist g -w w {job}"),
            folder.output(&format!("dist g {job}")),
        );
        folder.rename("g/s03.fa", "s03.fa");
        assert_eq!(folder.run(&line).exits(0).work(), (21, 0));
        folder.rename("s03.fa", "g/s03.fa");
        assert_eq!(
            folder.run(&line).gives(&all).says("1 input indexed").work(),
            (7, 21)
        );
        assert_eq!(
            folder
                .run(&line)
                .gives(&all)
                .says("0 inputs indexed")
                .work(),
            (0, 28)
        );
        let some = format!("dist g/s06.fa g/s01.fa g/s03.fa {job}");
        assert_eq!(
            folder
                .run(&format!("{some} -w w"))
                .gives(&folder.output(&some))
                .work(),
            (0, 3)
        );
    }
}

/// Jobs that overlap in samples, columns and options follow each other in one directory.
#[test]
fn no_history_of_jobs_changes_a_result() {
    let (folder, mut random) = (Folder::with_genomes(7, 200), Random(80));
    folder.copy("g/s02.fa", "g/s07.fa");
    let jobs = [
        "-m mash -k 5",
        "-m mash,manhattan -k 5,7",
        "-m manhattan,mash -k 5 --relative",
        "-m mash -k 5 --similarity",
        "-m mash -k 4,5 --min-count 2",
        "-m mash -k 5 --strand forward",
        "-m mash -k 5 --alphabet protein",
        "-m mash,manhattan -k 7 --max-distance 0.02",
        "-m manhattan,mash -k 7 --max-distance 150",
        "-m minkowski -k 5",
        "-m minkowski -k 5 -p 4",
        "-m d2star -k 3",
        "-m d2star -k 3 --letter-probs A=0.4,C=0.1,G=0.1,T=0.4",
        "-m substring,maw-jaccard",
        "-m substring,maw-jaccard --weight decay:0.5",
        "-m maw-jaccard,maw-lw --rare 1:2",
    ];
    for _ in 0..80 {
        let mut unused: Vec<_> = (0..8).map(|number| format!("g/s0{number}.fa")).collect();
        let count = random.within(3..8);
        let mut inputs: Vec<_> = (0..count)
            .map(|_| unused.remove(random.within(0..unused.len())))
            .collect();
        if random.one_in(4) {
            inputs.push(format!("--query {}", unused[0]));
        }
        let job = random.pick(&jobs);
        let line = format!("dist {} -f pairs {job}", inputs.join(" "));
        let engine = if job.contains("-k") {
            random.pick(&["pair", "cohort"])
        } else {
            "auto"
        };
        folder
            .run(&format!("{line} -w w --engine {engine}"))
            .gives(&folder.output(&line));
    }
    folder.output("verify w");
}

#[test]
fn a_changed_input_is_noticed_even_with_its_old_size_and_time() {
    let folder = Folder::with_genomes(4, 500);
    let mut random = Random(81);
    for line in ["dist g -w w -k 5", "dist -w w -k 5"] {
        let before = folder.output(line);
        let path = folder.path("g/s00.fa");
        let modified = path.metadata().unwrap().modified().unwrap();
        folder.write("g/s00.fa", fasta(&[random.text(DNA, 500)]));
        File::options()
            .write(true)
            .open(path)
            .unwrap()
            .set_modified(modified)
            .unwrap();
        let after = folder.output("dist g -k 5");
        assert_ne!(before, after);
        assert_eq!(folder.run(line).gives(&after).work(), (3, 3));
    }
}

#[test]
fn a_moved_work_directory_needs_no_sources() {
    let folder = Folder::with_genomes(5, 500);
    let (mash, kl) = (folder.output("dist g -w w"), folder.output("dist g -m kl"));
    folder.copy("g/s01.fa", "new.fa");
    let query = folder.output("dist g --query new.fa");
    folder.remove("g");
    folder.rename("w", "moved");
    assert_eq!(
        folder
            .run("dist -w moved --query new.fa")
            .gives(&query)
            .work(),
        (5, 0)
    );
    assert_eq!(folder.run("dist -w moved").gives(&mash).work(), (0, 10));
    folder.run("dist -w moved -m kl").gives(&kl);
    folder
        .says("dist -w moved --strand forward", 1, "s00")
        .says("not at hand");
}

#[test]
fn jobs_may_run_at_once_in_one_directory() {
    let folder = Folder::with_genomes(10, 3000);
    let jobs = [
        "-k 11 --engine pair",
        "-k 11 --engine cohort",
        "-k 11 --engine cohort",
        "-m substring",
    ];
    let expected = jobs.map(|job| folder.output(&format!("dist g {job}")));
    for _ in 0..4 {
        folder.remove("w");
        let runs = jobs
            .map(|job| folder.start(&format!("dist g -w w {job}")))
            .map(Run::wait);
        for (run, expected) in runs.into_iter().zip(&expected) {
            run.gives(expected);
        }
        folder.output("verify w");
        assert_eq!(
            folder
                .run("dist -w w -m substring")
                .gives(&expected[3])
                .work(),
            (0, 45)
        );
    }
}
