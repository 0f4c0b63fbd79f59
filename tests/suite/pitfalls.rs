//! Runs that would give a plausible matrix which means nothing, or a file that is not what its name says.

use std::fs::{self, File, Permissions};
use std::io::read_to_string;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;

use crate::folder::{Folder, Run, fasta, table};
use crate::random::{DNA, Random};

/// FASTQ with reads of 100 letters, in which about one letter in `every` is wrong.
fn reads(genome: &[u8], depth: usize, every: usize) -> Vec<u8> {
    let mut random = Random(depth as u64);
    let mut text = Vec::new();
    for _ in 0..depth * genome.len() / 100 {
        let start = random.within(0..genome.len() - 99);
        let mut read = genome[start..][..100].to_vec();
        for letter in &mut read {
            if random.one_in(every) {
                *letter = random.pick(DNA);
            }
        }
        text.extend([b"@r\n", &read[..], b"\n+\n", &[b'I'; 100], b"\n"].concat());
    }
    text
}

/// With `genome.fa`, and `x1.fq`, `x2.fq`, ... for its reads at each depth.
fn sequenced(length: usize, depths: &[usize], every: usize) -> Folder {
    let (folder, genome) = (Folder::new(), Random(1).text(DNA, length));
    folder.write("genome.fa", fasta(&[&genome]));
    for &depth in depths {
        folder.write(&format!("x{depth}.fq"), reads(&genome, depth, every));
    }
    folder
}

#[track_caller]
fn distance(folder: &Folder, arguments: &str) -> f64 {
    let pairs = folder.output(&format!("dist -f pairs {arguments}"));
    table(&pairs)[1][2].parse().unwrap()
}

#[test]
fn a_count_cut_names_the_assembly_that_it_ruins() {
    for length in [600, 3000] {
        let folder = sequenced(length, &[10], 100);
        let line = "dist genome.fa x10.fq -k 6 --min-count";
        folder.says(&format!("{line} 2"), 0, "seem to be: genome;");
        assert!(
            !folder
                .run(&format!("{line} auto"))
                .exits(0)
                .err
                .contains("seem to be")
        );
    }
}

#[test]
fn the_automatic_cut_drops_errors_but_spares_a_shallow_sample() {
    let folder = sequenced(10_000, &[1, 20], 35);
    let from_genome = |depth, cut| {
        distance(
            &folder,
            &format!("genome.fa x{depth}.fq -k 15 --min-count {cut}"),
        )
    };
    assert!(from_genome(20, "auto") < 0.002 && from_genome(20, "1") > 0.05);
    assert_eq!(from_genome(1, "auto"), from_genome(1, "1"));
}

#[test]
fn the_highest_count_leaves_out_an_organelle() {
    let folder = Folder::new();
    let [genome, organelle] = [1, 2].map(|seed| Random(seed).text(DNA, 300));
    folder.write("a.fa", fasta(&[&genome]));
    folder.write(
        "b.fa",
        fasta(&[&genome, &organelle, &organelle, &organelle]),
    );
    for engine in ["pair", "cohort"] {
        let job = format!("a.fa b.fa -m jaccard -k 15 --engine {engine} --max-count");
        assert_eq!(distance(&folder, &format!("{job} 2")), 0.0);
        assert_eq!(distance(&folder, &format!("{job} 3")), 0.5);
    }
}

#[test]
fn sharing_by_chance_gets_a_warning() {
    let folder = Folder::with_genomes(3, 3000);
    for seed in 1..4 {
        folder.write(
            &format!("unrelated/{seed}.fa"),
            fasta(&[Random(100 * seed).text(DNA, 3000)]),
        );
    }
    for (arguments, warns) in [
        ("unrelated", true),
        ("unrelated -k 7", true),
        ("unrelated -m cosine", true),
        ("unrelated -m cosine -k 4", false),
        ("g", false),
    ] {
        let said = folder.run(&format!("dist {arguments}")).exits(0).err;
        assert_eq!(said.contains("than chance"), warns, "{arguments}: {said}");
    }
}

#[test]
fn unequal_depths_get_a_warning_where_they_count() {
    let folder = sequenced(1000, &[4, 5, 40], 100);
    for (arguments, warns) in [
        ("x40.fq -m bray-curtis", true),
        ("x40.fq -m bray-curtis --relative", true),
        ("x40.fq -m bray-curtis --max-reads min", false),
        ("x40.fq -m morisita", false),
        ("x40.fq -m cosine", true),
        ("x5.fq -m bray-curtis", false),
    ] {
        let said = folder.run(&format!("dist x4.fq {arguments}")).exits(0).err;
        assert_eq!(
            said.contains("--max-reads min"),
            warns,
            "{arguments}: {said}"
        );
    }
}

#[test]
fn the_range_of_k_for_reads_is_in_order() {
    let folder = sequenced(1000, &[2, 30], 100);
    let ranges = folder.output("choose-k x2.fq x30.fq --memory 40M -t 1");
    let rows = table(&ranges);
    assert_eq!(rows.len(), 3);
    for row in &rows[1..] {
        assert!(
            row[1].parse::<u64>().unwrap() <= row[2].parse().unwrap(),
            "{ranges}"
        );
    }
}

#[test]
fn an_output_is_compressed_by_its_extension() {
    let folder = Folder::with_genomes(3, 200);
    let tsv = folder.output("dist g -f tsv");
    for extension in ["gz", "gzip", "bgz", "bz2", "xz", "zst", "zstd"] {
        let name = format!("m.tsv.{extension}");
        folder.output(&format!("dist g -o {name}"));
        let file = File::open(folder.path(name)).unwrap();
        let text = match extension {
            "gz" | "gzip" | "bgz" => read_to_string(flate2::read::MultiGzDecoder::new(file)),
            "bz2" => read_to_string(bzip2::read::BzDecoder::new(file)),
            "xz" => read_to_string(liblzma::read::XzDecoder::new(file)),
            _ => read_to_string(zstd::Decoder::new(file).unwrap()),
        };
        assert_eq!(text.unwrap(), tsv, "{extension}");
    }
}

#[test]
fn two_outputs_may_not_be_one_file() {
    let folder = Folder::with_genomes(3, 200);
    std::os::unix::fs::symlink("x", folder.path("link")).unwrap();
    for outputs in [
        "-o x --tree g/../x",
        "-o x --report link",
        "--out-dir o --tree ./o/mash.k9.phy",
    ] {
        folder.says(&format!("dist g -k 9 {outputs}"), 2, "different files");
        assert!(!folder.path("x").exists());
    }
}

#[test]
fn the_mode_of_an_output_says_whether_it_may_be_written() {
    const NOBODY: u32 = 65534;
    let (folder, old) = (Folder::new(), "old\n".repeat(100));
    let chmod =
        |name, mode| fs::set_permissions(folder.path(name), Permissions::from_mode(mode)).unwrap();
    folder.write("m", "2\na\nb 1\n");
    for name in ["locked", "shut/open", "sticky/open"] {
        folder.write(name, &old);
    }
    let (binary, program) = (env!("CARGO_BIN_EXE_bwtdist"), folder.path("bwtdist"));
    (fs::hard_link(binary, &program).or_else(|_| fs::copy(binary, &program).map(drop))).unwrap();
    for (name, mode) in [
        (".", 0o777),
        ("m", 0o644),
        ("locked", 0o444),
        ("shut/open", 0o666),
        ("shut", 0o555),
        ("sticky/open", 0o666),
        ("sticky", 0o1777),
    ] {
        chmod(name, mode);
    }
    let tree = |matrix, output| {
        let mut command = folder.program(program.to_str().unwrap());
        // Modes do not bind root.
        if folder.path("m").metadata().unwrap().uid() == 0 {
            command.uid(NOBODY);
        }
        Run::of(command.args(["tree", matrix, "-o", output]))
    };
    tree("m", "locked").exits(1).says("Permission denied");
    tree("absent", "shut/open").exits(1);
    assert!(folder.read("locked") == old && folder.read("shut/open") == old);
    for name in ["shut/open", "sticky/open"] {
        tree("m", name).exits(0);
        assert_eq!(folder.read(name), folder.output("tree m"));
    }
    chmod("shut", 0o755);
}

#[test]
fn a_bare_size_is_said_to_be_bytes() {
    let folder = Folder::new();
    folder.write("m", "2\na\nb 1\n");
    for command in ["tree", "report", "cluster --clusters 1"] {
        folder.says(&format!("{command} m --memory 4000"), 1, "write 4000M");
    }
}
