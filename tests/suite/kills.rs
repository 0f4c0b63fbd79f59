//! Runs that are killed, or whose writes fail, resume to the same bytes.

use std::process::Child;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::folder::{BINARY, Folder, Run, fasta};
use crate::random::{DNA, Random};

/// The bytes in the files of a folder. A checkpoint counts only once it is whole.
fn size(folder: &Folder, name: &str) -> usize {
    let mut files = folder.files(name);
    files.retain(|file| name != "w/parts" || file.ends_with(".bwp"));
    let files = files.into_iter();
    let sizes = files.flat_map(|file| folder.path(name).join(file).metadata());
    sizes.map(|metadata| metadata.len() as usize).sum()
}

/// Sends `signal` as soon as `is_due`, unless the run ends first.
fn stop(mut child: Child, signal: Signal, is_due: impl Fn() -> bool) -> Run {
    while child.try_wait().unwrap().is_none() {
        if is_due() {
            kill_process(Pid::from_child(&child), signal).unwrap();
            break;
        }
        std::thread::sleep(Duration::from_micros(300));
    }
    Run::wait(child)
}

/// Stops `job` again and again, each time when the folder `watched` has grown to a seeded size of
/// at most `most` bytes, and then lets it finish. Gives the runs that finished it.
fn stop_and_resume(folder: &Folder, job: &str, watched: &str, most: Option<usize>) -> Vec<Run> {
    let line = format!("{job} -w w -o out/m --precision 17");
    folder.write("out/m", "");
    folder.output(&line);
    let (expected, most) = (folder.read("out/m"), most.unwrap_or(size(folder, watched)));
    let (mut random, mut stopped, mut resumed) = (Random(100), 0, Vec::new());
    for _ in 0..4 {
        folder.remove("w");
        folder.remove("out");
        folder.write("out/m", "");
        let mut points = [0; 3].map(|_| random.within(0..most));
        points.sort_unstable();
        for point in points {
            folder.write("out/m", "");
            let signal = random.pick(&[Signal::KILL, Signal::KILL, Signal::TERM]);
            let run = stop(folder.start(&line), signal, || {
                size(folder, watched) > point
            });
            stopped += usize::from(run.status != Some(0));
            assert!(
                run.status == Some(0) || run.signal == Some(signal.as_raw()),
                "{run:?}"
            );
            let written = folder.read("out/m");
            assert!(written.is_empty() || written == expected);
        }
        resumed.push(folder.run(&line).exits(0));
        assert!(folder.read("out/m") == expected, "{points:?}");
        folder.output("verify w");
    }
    assert!(stopped > 0, "every run finished before its signal");
    resumed
}

#[test]
fn while_indexing() {
    stop_and_resume(
        &Folder::with_genomes(16, 15_000),
        "dist g -k 5",
        "w/indexes",
        None,
    );
}

#[test]
fn while_comparing_pairs() {
    let job = "dist g -m mash,substring -k 11 -f pairs --engine pair";
    let resumed = stop_and_resume(&Folder::with_genomes(14, 3000), job, "w/journal", None);
    assert!(resumed.iter().all(|run| run.work().1 > 0));
}

#[test]
fn between_the_passes_of_the_cohort_engine() {
    let job = "dist g -m mash,hellinger -k 9-16 -f pairs --engine cohort";
    stop_and_resume(&Folder::with_genomes(12, 3000), job, "w/journal", None);
}

#[test]
fn between_the_units_of_the_phrase_engine() {
    let job = "dist g -m substring,markov -f pairs --engine cohort -t 2";
    stop_and_resume(&Folder::with_genomes(12, 30_000), job, "w/parts", Some(1));
}

#[test]
fn between_the_rounds_of_the_cohort_engine() {
    let folder = Folder::with_genomes(50, 80_000);
    let job = "dist g -m mash,bray-curtis -k 13 -f pairs --engine cohort -t 2";
    folder.output("index g -w w");
    let least = folder
        .run(&format!("{job} -w w --memory 1M"))
        .quoted_memory();
    stop_and_resume(
        &folder,
        &format!("{job} --memory {least}"),
        "w/parts",
        Some(1),
    );
}

#[test]
fn while_writing_the_matrix() {
    let folder = Folder::new();
    folder.write("all.fa", fasta(&Random(101).family(DNA, 400, 30)));
    stop_and_resume(&folder, "dist all.fa --per-record -k 5", "out", None);
}

#[test]
fn a_signal_cleans_up_and_says_how_to_resume() {
    let folder = Folder::new();
    folder.write("all.fa", fasta(&Random(102).family(DNA, 200, 30)));
    let others = [
        Signal::INT,
        Signal::HUP,
        Signal::USR1,
        Signal::USR2,
        Signal::XCPU,
    ]
    .map(|signal| (signal, "", "-w DIR"));
    for (signal, flags, advice) in
        others
            .into_iter()
            .chain([(Signal::TERM, "-w w", "same command")])
    {
        // The matrix is larger than a pipe, so the run cannot end while nobody reads it.
        let script = format!("ulimit -c 0; exec \"$0\" dist all.fa --per-record -k 5 {flags}");
        let mut child = folder
            .program("env")
            .args(["--default-signal", "sh", "-c", &script, BINARY])
            .spawn()
            .unwrap();
        std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
        assert!(folder.temporary_files() > 0 || !flags.is_empty());
        kill_process(Pid::from_child(&child), signal).unwrap();
        child.wait().unwrap();
        assert_eq!(Run::wait(child).says(advice).signal, Some(signal.as_raw()));
        assert_eq!(folder.temporary_files(), 0);
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let folder = Folder::new();
    folder.write("all.fa", fasta(&Random(102).family(DNA, 200, 30)));
    let script = "trap '' HUP; exec \"$0\" dist all.fa --per-record -k 5";
    let mut child = folder
        .program("sh")
        .args(["-c", script, BINARY])
        .spawn()
        .unwrap();
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    kill_process(Pid::from_child(&child), Signal::HUP).unwrap();
    assert_eq!(Run::wait(child).exits(0).out.lines().count(), 201);
}

#[test]
fn after_a_failed_write() {
    let folder = Folder::with_genomes(24, 600);
    for engine in ["pair", "cohort"] {
        let job = format!("dist g -m mash,cosine -k 7,9 -f pairs --engine {engine}");
        let (expected, line) = (folder.output(&job), format!("{job} -w w -o out/m"));
        for blocks in [0, 1, 2, 3, 5, 8, 13, 21, 30] {
            folder.remove("w");
            folder.write("out/m", "old");
            let run = folder.shell(&format!("ulimit -f {blocks} && exec \"$0\" {line}"));
            if run.status == Some(0) {
                // Some shells count in blocks of 1,024 bytes, and others of 512.
                assert!(1024 * blocks >= expected.len() && folder.read("out/m") == expected);
                continue;
            }
            run.exits(1).says("too large");
            assert_eq!(
                (folder.read("out/m"), folder.files("out").len()),
                ("old".to_owned(), 1)
            );
            folder.output(&line);
            assert!(folder.read("out/m") == expected, "{engine} {blocks}");
            folder.output("verify w");
        }
    }
}
