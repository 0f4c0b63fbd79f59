//! Every command stays within the memory that its own refusal asks for.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use crate::folder::{Folder, Run, fasta};
use crate::random::{DNA, PROTEIN, Random};

/// The most bytes that `line` is seen to hold, less its mapped files.
fn peak(folder: &Folder, line: &str) -> u64 {
    let log = fs::File::create(folder.path("log")).unwrap();
    let mut command = folder.command(line);
    let mut child = command.stdout(Stdio::null()).stderr(log).spawn().unwrap();
    let (status, mut most) = (format!("/proc/{}/status", child.id()), 0);
    while child.try_wait().unwrap().is_none() {
        let text = fs::read_to_string(&status).unwrap_or_default();
        let held = text.lines().find_map(|line| line.strip_prefix("RssAnon:"));
        most = most.max(held.map_or(0, |held| {
            held.trim_end_matches("kB").trim().parse().unwrap()
        }));
        std::thread::sleep(Duration::from_millis(1));
    }
    assert!(
        child.wait().unwrap().success(),
        "{line}: {}",
        folder.read("log")
    );
    assert!(most > 0, "{line} was never seen");
    most << 10
}

fn check(folder: &Folder, lines: &[&str]) {
    for line in lines {
        let refusal = Run::of(&mut folder.command(&format!("{line} -t 2 --memory 1M")));
        let advised = refusal.quoted_memory();
        let bytes = advised.parse::<bwtdist::units::Bytes>().unwrap().0;
        let peak = peak(folder, &format!("{line} -t 2 --memory {advised}"));
        assert!(peak <= bytes, "{line} took {} MB of {advised}", peak >> 20);
    }
}

#[test]
fn on_genomes() {
    let (folder, mut random) = (Folder::with_genomes(3, 1_000_000), Random(1));
    let satellite = [
        random.text(DNA, 1_000_000),
        random.text(DNA, 171).repeat(6000),
    ]
    .concat();
    for name in ["a", "b"] {
        folder.write(
            &format!("satellite/{name}.fa"),
            fasta(&[random.mutate(&satellite, DNA, 50)]),
        );
    }
    check(
        &folder,
        &[
            "dist g -k 21",
            "dist g -k 21 -w sketchy --tree t.nwk --support 20",
            "dist g -m substring",
            "dist g -m jc69 --tree t.nwk --support 100 --report r.html",
            "dist g -m snps --core --clonal --qc qc.tsv",
            "variants g -o core.vcf",
            "index g -w indexed",
            "stats g",
            "profile g -k 21",
            "choose-k g",
            "words g/s00.fa --kind maximal-repeat --lengths 17-30",
            "derep satellite",
        ],
    );
}

#[test]
fn on_many_records() {
    let (folder, mut random) = (Folder::new(), Random(2));
    let families = (0..1500).flat_map(|_| random.family(DNA, 4, 200));
    folder.write("all.fa", fasta(&families.collect::<Vec<_>>()));
    folder.write("proteins.faa", fasta(&random.family(PROTEIN, 500, 200)));
    check(
        &folder,
        &[
            "dist all.fa --per-record -m ani -f pairs --max-distance 0.1",
            "dist all.fa --per-record -k 21 -f pairs --max-distance 0.1",
            "derep all.fa --per-record -w work",
            "dist proteins.faa --per-record -o m.phy --tree t.nwk --tree-method bme",
        ],
    );
}

#[test]
fn on_reads_whose_joint_spectra_outgrow_their_estimate() {
    let (folder, mut random) = (Folder::new(), Random(3));
    let genome = random.text(DNA, 1200);
    for sample in 0..70 {
        let read = |_| {
            let start = random.within(0..1100).min(random.within(0..1100));
            genome[start..start + 100].to_vec()
        };
        folder.write(
            &format!("reads/{sample}.fa"),
            fasta(&Vec::from_iter((0..500).map(read))),
        );
    }
    let job = "dist reads -m hellinger -k 21 --engine cohort";
    check(
        &folder,
        &[
            job,
            "dist reads -m bray-curtis -k 21 --relative --min-count 2",
        ],
    );
    let advised = folder
        .run(&format!("{job} -t 2 --memory 1M"))
        .quoted_memory();
    folder
        .run(&format!("{job} -t 2 --memory {advised}"))
        .gives(&folder.output(job));
}
