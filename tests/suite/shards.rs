//! Shards merge to the bytes of one run.

use crate::folder::{Folder, Run, fasta};
use crate::random::{DNA, Random};

fn check_shards(folder: &Folder, job: &str, counts: &[usize]) {
    let job = format!("{job} -f pairs --precision 17");
    let whole = folder.output(&format!("dist {job}"));
    for count in counts {
        folder.remove("w");
        let start = |i: usize| {
            folder.start(&format!(
                "dist {job} -w w --shard {i}/{count} -t {}",
                1 + i % 3
            ))
        };
        // Some run at the same time, and some after others have finished.
        for wave in (1..=*count).rev().collect::<Vec<_>>().chunks(3) {
            let children: Vec<_> = wave.iter().copied().map(start).collect();
            for run in children.into_iter().map(Run::wait).collect::<Vec<_>>() {
                run.gives("");
            }
        }
        for _ in 0..2 {
            folder.run(&format!("merge {job} -w w")).gives(&whole);
        }
        assert_eq!(
            folder
                .run(&format!("dist {job} -w w"))
                .gives(&whole)
                .work()
                .0,
            0
        );
        folder.output("verify w");
    }
}

#[test]
fn of_the_pair_engine() {
    let job = "g -m mash,substring,markov -k 7,12 --engine pair";
    check_shards(&Folder::with_genomes(9, 600), job, &[1, 3, 7]);
    check_shards(&Folder::with_genomes(3, 600), job, &[12]);
}

#[test]
fn of_the_cohort_engine() {
    let folder = Folder::with_genomes(9, 600);
    let job = "g -m mash,hellinger,cvtree,d2s -k 2,7,12 --engine cohort";
    check_shards(&folder, job, &[1, 3, 7]);
    check_shards(&folder, "g -m chebyshev -k 1,9 --engine cohort", &[20]);
    check_shards(&folder, "g -m mash -k 1-20 --engine cohort", &[2]);
}

#[test]
fn of_the_phrase_engine() {
    let job = "g -m substring,acs,maw-lw,markov,markov-exact,kl,jaccard -k 7,12 --engine cohort";
    let folder = Folder::with_genomes(9, 600);
    check_shards(&folder, job, &[1, 3, 70]);
    for measures in ["substring,hellinger,maw-cosine", "hellinger,substring"] {
        let job =
            format!("g -m {measures} -k 9 --weight letters:A=0.9,C=1.1,G=1,T=0.8 --engine cohort");
        check_shards(&folder, &job, &[3]);
    }
    check_shards(
        &Folder::with_genomes(60, 600),
        "g -m markov,hellinger",
        &[3],
    );
}

#[test]
fn that_cannot_hold_all_phrases_share_smaller_blocks() {
    let (folder, mut random) = (Folder::new(), Random(47));
    for number in 0..12 {
        folder.write(
            &format!("g/s{number}.fa"),
            fasta(&[random.text(DNA, 200_000)]),
        );
    }
    let job = "g -m substring -f pairs --precision 17";
    let shard =
        |number: u32| format!("dist {job} --engine cohort -w w --memory 22M --shard {number}/4");
    (1..=4).for_each(|number| drop(folder.output(&shard(number))));
    assert!(folder.files("w/parts").is_empty());
    let merged = folder.run(&format!("merge {job} -w w"));
    merged.gives(&folder.output(&format!("dist {job} --engine pair")));
}

#[test]
fn of_queries_and_limits() {
    let folder = Folder::with_genomes(9, 600);
    folder.rename("g/s04.fa", "new.fa");
    for engine in ["auto", "pair", "cohort"] {
        for flags in ["--query new.fa", "--max-distance 0.03"] {
            check_shards(
                &folder,
                &format!("g -m mash,cosine -k 9,10 {flags} --engine {engine}"),
                &[3],
            );
        }
    }
}

#[test]
fn shards_add_to_a_finished_job() {
    for engine in ["auto", "pair", "cohort"] {
        let folder = Folder::with_genomes(9, 600);
        let job = format!("-m mash,cosine -k 9,10 -f pairs --engine {engine}");
        folder.output(&format!("dist g/s01.fa g/s05.fa g/s02.fa -w w {job}"));
        folder.output("dist g -w w -m cosine -k 9");
        for shard in 1..=3 {
            folder.output(&format!("dist g -w w {job} --shard {shard}/3"));
        }
        folder
            .run(&format!("merge g -w w {job}"))
            .gives(&folder.output(&format!("dist g {job}")));
    }
}

#[test]
fn merge_names_missing_shards_and_refuses_those_of_another_job() {
    for engine in ["pair", "cohort"] {
        let folder = Folder::with_genomes(6, 600);
        let job = |k| format!("g -w w -k {k} --engine {engine}");
        let shard = |k, i| folder.output(&format!("dist {} --shard {i}/4", job(k)));
        let merge = format!("merge {} -o m.phy", job(9));
        folder.says(&merge, 1, "work directory");
        shard(9, 1);
        shard(9, 3);
        folder.says(&merge, 1, "2/4, 4/4");
        shard(9, 2);
        shard(11, 4);
        folder.says(&merge, 1, "4/4").says("different job");
        folder.says(&format!("merge {}", job(13)), 1, "different job");
        assert!(!folder.path("m.phy").exists());
        shard(9, 4);
        folder.output(&merge);
        assert_eq!(folder.read("m.phy"), folder.output("dist g -k 9"));
    }
}

#[test]
fn index_shards_build_each_index_once_and_keep_the_order() {
    let folder = Folder::with_genomes(5, 600);
    let whole = folder.output("dist g");
    for count in [3, 7] {
        folder.remove("w");
        for shard in (1..=count).rev() {
            let before = folder.files("w/indexes").len();
            folder.output(&format!("index g -w w --shard {shard}/{count}"));
            assert!(folder.files("w/indexes").len() - before <= 5usize.div_ceil(count));
        }
        folder.rename("g", "away");
        folder
            .run("dist -w w")
            .gives(&whole)
            .says("0 inputs indexed");
        folder.rename("away", "g");
    }
}
