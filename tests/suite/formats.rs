//! Work directories of every format version keep opening, and all that they hold is used.

use bwtdist::Index;

use crate::folder::{Folder, fasta};

const VERSIONS: [&str; 3] = ["v1", "v2", "v3"];

/// The finished jobs in the fixtures: the work directory, its inputs and the options.
const JOBS: [[&str; 3]; 3] = [
    [
        "dna-work",
        "dna",
        "-m mash,hellinger,d2s,substring,markov -k 5,7 --engine pair",
    ],
    ["dna-work", "dna", "-m jaccard -k 9 --max-distance 0.745"],
    [
        "protein-work",
        "protein --per-record",
        "-m mash,cvtree,maw-jaccard -k 3",
    ],
];
/// A job in `dna-work` whose two shards have finished, and are not merged.
const SHARDED: &str = "-m cosine,bray-curtis,jensen-shannon -k 11 --engine cohort";

/// A copy of each version's fixtures. The paths of the sources that they record are gone.
fn fixtures() -> impl Iterator<Item = Folder> {
    VERSIONS.into_iter().map(fixture)
}

fn fixture(version: &str) -> Folder {
    let folder = Folder::new();
    let root = format!("{}/tests/fixtures/{version}", env!("CARGO_MANIFEST_DIR"));
    for name in folder.files(&root) {
        folder.copy(&format!("{root}/{name}"), &name);
    }
    folder
}

fn afresh(folder: &Folder, inputs: &str, options: &str) -> String {
    folder.output(&format!("dist {inputs} -f pairs {options}"))
}

#[test]
fn finished_results_are_reused() {
    for folder in fixtures() {
        for [work, inputs, options] in JOBS {
            folder.output(&format!("verify -w {work}"));
            let run = folder.run(&format!("dist -w {work} -f pairs {options}"));
            assert_eq!(run.gives(&afresh(&folder, inputs, options)).work(), (0, 3));
        }
    }
}

#[test]
fn shards_merge() {
    for folder in fixtures() {
        let merged = folder.run(&format!("merge -w dna-work -f pairs {SHARDED}"));
        merged.gives(&afresh(&folder, "dna", SHARDED));
    }
}

#[test]
fn indexes_serve_new_measures() {
    for folder in fixtures() {
        for [work, inputs, _] in [JOBS[0], JOBS[2]] {
            let options = "-m acs,kl,euclidean -k 4";
            let run = folder.run(&format!("dist -w {work} -f pairs {options}"));
            assert_eq!(run.gives(&afresh(&folder, inputs, options)).work(), (3, 0));
        }
        let indexes = folder.files("dna-work/indexes");
        let index = Index::open(folder.path("dna-work/indexes").join(&indexes[0])).unwrap();
        assert_eq!((index.letters(), index.fragments()), (560, 6));
    }
}

#[test]
fn a_sample_can_be_added() {
    for folder in fixtures() {
        let options = JOBS[0][2];
        folder.write("dna/d.fa", fasta(&["GATTACAGATCCATTAGGCA"]));
        let run = folder.run(&format!("dist dna -w dna-work -f pairs {options}"));
        let run = run.gives(&afresh(&folder, "dna", options));
        assert_eq!(run.says("1 input indexed now").work(), (3, 3));
    }
}

#[test]
fn indexes_give_texts_and_genomes_without_their_sources() {
    for folder in fixtures() {
        for options in ["-m mash -k 13 --engine cohort", "-m jc69 --clonal"] {
            let run = folder.run(&format!("dist -w dna-work -f pairs {options}"));
            assert_eq!(run.gives(&afresh(&folder, "dna", options)).work(), (3, 0));
        }
    }
}

#[test]
fn texts_of_version_2_serve_without_indexes() {
    for options in ["-m cosine -k 13", "-m snps --clonal", "-m acs"] {
        let folder = fixture("v2");
        folder.remove("dna-work/indexes");
        let run = folder.run(&format!("dist -w dna-work -f pairs {options}"));
        let warning = "stored without the places of their unknown letters";
        let is_on_sites = options.contains("snps");
        assert_eq!(
            [run.err.contains("warning"), run.err.contains(warning)],
            [is_on_sites; 2],
            "{}",
            run.err
        );
        assert_eq!(run.gives(&afresh(&folder, "dna", options)).work(), (3, 0));
    }
}

#[test]
fn the_sites_of_version_2_are_counted_again_and_its_genomes_cleaned_away() {
    let (folder, options) = (fixture("v2"), "-m ani,snps,jc69,k80,aligned");
    let run = folder.run(&format!("dist dna -w dna-work -f pairs {options}"));
    let run = run.gives(&afresh(&folder, "dna", options));
    assert_eq!(run.says("3 inputs indexed now").work(), (3, 0));
    folder.output("clean -w dna-work");
    assert!(folder.files("dna-work/genomes").is_empty());
    let run = folder.run(&format!("dist -w dna-work -f pairs {options}"));
    assert_eq!(run.says("0 inputs indexed now").work(), (0, 3));
}
