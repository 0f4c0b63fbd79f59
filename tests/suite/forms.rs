//! A job makes only the forms that it reads, and keeps its replicates as it keeps its values.

use bwtdist::{Comparison, Job, Measure, Output, Samples, WordKind};

use crate::folder::{Folder, fasta};
use crate::random::{DNA, Random};

fn forms(folder: &Folder) -> [usize; 3] {
    ["w/texts", "w/indexes", "w/caches"].map(|name| folder.files(name).len())
}

#[test]
fn a_form_is_made_when_it_is_read() {
    for command in ["dist", "index"] {
        let folder = Folder::with_genomes(30, 2000);
        for (job, expected) in [
            ("-k 21", [30, 0, 0]),
            ("-m ani", [30, 0, 30]),
            ("-m cvtree -k 5", [30, 30, 30]),
        ] {
            folder.output(&format!("{command} g -w w {job}"));
            assert_eq!(forms(&folder), expected, "{command} {job}");
        }
    }
    let folder = Folder::with_genomes(30, 2000);
    folder.output("index g -w w -k 21 --shard 30/30");
    assert_eq!(forms(&folder), [1, 0, 0]);
    folder.output("index g -w w");
    assert_eq!(forms(&folder), [30, 30, 0]);
}

#[test]
fn the_samples_of_a_job_on_sites_give_their_words() {
    let folder = Folder::with_genomes(2, 300);
    let job = Job::builder(Comparison::new([Measure::Jc69]))
        .samples(Samples::from_paths([folder.path("g")]));
    let (results, mut letters) = (job.build().unwrap().run().unwrap(), Vec::new());
    let samples = results.collection();
    let found = samples.each_stats(|sample, stats| {
        letters.push((2 * sample.letters(), stats.letters));
        Ok(())
    });
    assert!(found.is_ok() && letters.len() == 2 && letters.iter().all(|(a, b)| a == b));
    let mut output = Output::open(Some(&folder.path("words"))).unwrap();
    samples
        .write_words(0, WordKind::MaximalRepeat, 1..=1, &mut output)
        .unwrap();
    output.finish().unwrap();
    assert_eq!(folder.read("words").lines().count(), 4);
}

#[test]
fn replicates_are_reused_extended_and_sharded() {
    for measure in ["-m jc69", "-k 13", "-k 4 -m cosine"] {
        let folder = Folder::with_genomes(7, 3000);
        let job =
            |replicates| format!("g {measure} -o m.phy --tree - --support {replicates} --seed 5");
        let expected =
            [20, 30].map(|replicates| folder.output(&format!("dist {}", job(replicates))));
        folder
            .run(&format!("dist {} -w w", job(20)))
            .gives(&expected[0]);
        let again = folder
            .run(&format!("dist {} -w w", job(20)))
            .gives(&expected[0]);
        assert!(!again.err.contains(" engine on "), "{}", again.err);
        folder
            .run(&format!("dist {} -w w", job(30)))
            .gives(&expected[1]);
        folder.output("index g -w shards -k 13");
        (1..=3).for_each(|shard| {
            drop(folder.output(&format!("dist {} -w shards --shard {shard}/3", job(30))))
        });
        let merged = folder
            .run(&format!("merge {} -w shards", job(30)))
            .gives(&expected[1]);
        assert!(!merged.err.contains(" engine on "), "{}", merged.err);
    }
}

#[test]
fn a_limit_keeps_the_kmer_columns_sparse_beside_a_measure_on_sites() {
    let (folder, mut random) = (Folder::new(), Random(4));
    folder.write(
        "all.fa",
        fasta(&Vec::from_iter((0..200).flat_map(|_| {
            let root = random.text(DNA, 400);
            [random.mutate(&root, DNA, 50), root]
        }))),
    );
    for measures in ["ani,mash", "mash,ani"] {
        let job = format!("all.fa --per-record -m {measures} -k 15 -f pairs");
        let all = folder.output(&format!("dist {job}"));
        let is_kept = |line: &&str| {
            !line
                .split('\t')
                .nth(2)
                .unwrap()
                .parse()
                .is_ok_and(|value: f64| value > 0.1)
        };
        let expected: String = all
            .lines()
            .filter(is_kept)
            .flat_map(|line| [line, "\n"])
            .collect();
        assert_eq!(expected.lines().count(), 201);
        folder
            .run(&format!("dist {job} --max-distance 0.1 -w {measures}"))
            .gives(&expected);
        let size = |name| {
            folder
                .path(format!("{measures}/journal/{name}"))
                .metadata()
                .unwrap()
                .len()
        };
        let stored: u64 = folder
            .files(&format!("{measures}/journal"))
            .into_iter()
            .map(size)
            .sum();
        assert!(stored < 8 * 400 * 399 / 2 / 2, "{stored} bytes");
        folder.output("index all.fa --per-record -w shards");
        (1..=2).for_each(|shard| {
            drop(folder.output(&format!(
                "dist {job} --max-distance 0.1 -w shards --shard {shard}/2"
            )))
        });
        folder
            .run(&format!("merge {job} --max-distance 0.1 -w shards"))
            .gives(&expected);
    }
}
