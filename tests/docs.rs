//! The commands of the documentation, run as they are printed.
//!
//! A block that opens with `sh slurm` or `sh snakemake` is run by that program's check in `scripts/`.

use std::path::Path;
use std::{env, fs};

use assert_cmd::Command;
use tempfile::TempDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The lines of the page's `sh` blocks.
fn commands(page: &str) -> String {
    let text = fs::read_to_string(Path::new(ROOT).join(page)).unwrap();
    let mut inside = false;
    let is_command = |line: &&str| {
        let is_fence = line.starts_with("```");
        if is_fence {
            inside = *line == "```sh";
        }
        inside && !is_fence
    };
    text.lines()
        .filter(is_command)
        .collect::<Vec<_>>()
        .join("\n")
}

/// A folder with a copy of the example, in which some commands have run.
struct Ran(TempDir);

impl Ran {
    fn new(commands: &str) -> Self {
        assert!(commands.contains("bwtdist "), "there is nothing to run");
        let folder = TempDir::new().unwrap();
        let example = folder.path().join("docs/example");
        fs::create_dir_all(&example).unwrap();
        for file in fs::read_dir(Path::new(ROOT).join("docs/example")).unwrap() {
            let file = file.unwrap();
            fs::copy(file.path(), example.join(file.file_name())).unwrap();
        }
        let programs = Path::new(env!("CARGO_BIN_EXE_bwtdist")).parent().unwrap();
        let path = format!("{}:{}", programs.display(), env::var("PATH").unwrap());
        Command::new("bash")
            .args(["-euxo", "pipefail", "-c", commands])
            .current_dir(&folder)
            .env("PATH", path)
            .assert()
            .success();
        Self(folder)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn topology(&self, name: &str) -> String {
        let is_length = |c: char| c.is_ascii_digit() || c == '.';
        let tree = self.read(name);
        let pieces = tree.trim_end().split(':');
        pieces.map(|p| p.trim_start_matches(is_length)).collect()
    }
}

#[test]
fn the_example_and_the_phylogeny_give_the_known_tree() {
    for page in ["docs/example.md", "docs/howto-phylogeny.md"] {
        assert_eq!(
            Ran::new(&commands(page)).topology("tree.nwk"),
            "((human,human2),(mouse,zebrafish),orangutan);"
        );
    }
}

#[test]
fn the_metagenomes_cluster_by_their_main_genome() {
    let ran = Ran::new(&commands("docs/howto-metagenomes.md"));
    assert_eq!(
        ran.read("clusters.tsv"),
        "sample\tcluster\na1\t1\na2\t1\nb1\t2\nb2\t2\n"
    );
}

#[test]
fn the_best_bins_represent_their_species() {
    let ran = Ran::new(&commands("docs/howto-bins.md"));
    let table = ran.read("clusters.tsv");
    let chosen = table.lines().filter_map(|row| row.split('\t').nth(2));
    assert_eq!(
        chosen.collect::<Vec<_>>(),
        ["representative", "a1", "a1", "a1", "b2", "b2"]
    );
    assert_eq!(ran.read("species/b2.fa"), ran.read("bins/b2.fa"));
}

#[test]
fn the_isolates_cluster_by_ward() {
    let ran = Ran::new(&commands("docs/howto-outbreak.md"));
    let clusters: String = ran
        .read("clusters.tsv")
        .lines()
        .skip(1)
        .filter_map(|row| row.split('\t').nth(1))
        .collect();
    assert_eq!(
        (
            &*clusters,
            ran.read("tree.nwk").matches(")100:").count() >= 2
        ),
        ("1222333", true)
    );
}

#[test]
fn the_clusters_keep_their_names_in_the_second_week() {
    let ran = Ran::new(&commands("docs/howto-surveillance.md"));
    let table = ran.read("clusters2.tsv");
    assert!(ran.read("clusters1.tsv").contains("dairy_1\t1\t1\t1\n"));
    assert!(table.contains("cheese\t1\t1\t1\tnew") && table.contains("abroad\t3\t3\t3\tnew"));
    let neighbours = ran.read("neighbours.tsv");
    let pairs: Vec<_> = neighbours.lines().skip(1).collect();
    assert!(matches!(pairs[..], [only] if only.starts_with("cheese\tdairy_1\t1\t")));
}

#[test]
fn the_shards_run_by_hand() {
    let ran = Ran::new(&commands("docs/howto-cluster.md"));
    assert!(ran.read("matrix.phy").starts_with("5\nhuman "));
}

/// Its other commands install and test the project.
#[test]
fn the_readme_s_bwtdist_commands_run() {
    let all = commands("README.md").replace("\\\n", " ");
    let ours: Vec<_> = all
        .lines()
        .filter(|line| line.starts_with("bwtdist "))
        .collect();
    let ran = Ran::new(&ours.join("\n"));
    assert!(ran.read("matrix.phy").starts_with("5\nhuman "));
}
