//! Damaged stored files give the right answer or an error that names them.

use std::fs;

use crate::folder::Folder;
use crate::random::Random;

const JOB: &str = "-w w -m mash,cosine -k 7 -f pairs";

/// A finished job in `sound`, and its output.
fn finished() -> (Folder, String) {
    let folder = Folder::with_genomes(4, 300);
    let expected = folder.output(&format!("dist g {JOB} --engine pair"));
    folder.rename("w", "sound");
    (folder, expected)
}

/// Makes `w` a copy of `sound` with one file of `kind` changed, in many ways, and gives `check`
/// that file's name and whether it was only cut short.
fn each_damage(folder: &Folder, kind: &str, check: impl Fn(&str, bool)) {
    let mut random = Random(90);
    for round in 0..24 {
        folder.copy("sound", "w");
        let name = random.pick(&folder.files(&format!("w/{kind}")));
        let path = folder.path(format!("w/{kind}/{name}"));
        let mut bytes = fs::read(&path).unwrap();
        let edges = [0, 9, 13, 16, 24, bytes.len() - 1];
        let place = edges
            .get(round / 2)
            .copied()
            .unwrap_or(random.within(0..bytes.len()));
        let is_cut = round % 2 == 0;
        match is_cut {
            true => bytes.truncate(place),
            false => bytes[place] ^= 1 << random.within(0..8),
        }
        fs::write(&path, bytes).unwrap();
        println!("{kind}/{name}: byte {place}, cut {is_cut}");
        check(&name, is_cut);
    }
}

#[test]
fn an_index_is_rebuilt_if_its_source_is_at_hand() {
    let (folder, _) = finished();
    let expected = folder.output("dist g -m substring");
    each_damage(&folder, "indexes", |name, _| {
        folder.says("verify w", 1, name);
        folder.rename("g", "away");
        folder.remove("w/texts");
        assert_eq!(folder.says("dist -w w -m substring", 1, name).out, "");
        folder.rename("away", "g");
        folder
            .run("dist -w w -m substring")
            .gives(&expected)
            .says(name);
        folder.output("verify w");
    });
}

#[test]
fn each_form_of_a_sample_is_made_again_from_another() {
    let (folder, _) = finished();
    folder.output("dist -w sound -m ani,acs -f pairs");
    let job = "-m substring,snps --clonal -f pairs";
    let expected = folder.output(&format!("dist g {job}"));
    folder.remove("g");
    for kind in ["indexes", "texts", "caches"] {
        each_damage(&folder, kind, |name, _| {
            folder.says("verify w", 1, name);
            folder
                .run(&format!("dist -w w {job}"))
                .gives(&expected)
                .says(name);
            folder.output("verify w");
        });
    }
}

#[test]
fn an_index_in_the_place_of_another_is_not_believed() {
    let (folder, expected) = finished();
    folder.copy("sound", "w");
    let names = folder.files("w/indexes");
    folder.copy(
        &format!("w/indexes/{}", names[0]),
        &format!("w/indexes/{}", names[1]),
    );
    folder.remove(&format!("w/indexes/{}", names[2]));
    folder.remove("w/texts");
    folder
        .says("verify w", 1, &names[1])
        .says(&names[2].replace(".bwi", ".bwx"));
    folder.run(&format!("dist g {JOB}")).gives(&expected);
    folder.output("verify w");
}

#[test]
fn a_list_of_samples_is_rewritten_from_the_inputs() {
    let (folder, expected) = finished();
    each_damage(&folder, "samples", |name, _| {
        folder.says("verify w", 1, name);
        assert_eq!(folder.says(&format!("dist {JOB}"), 1, name).out, "");
        folder.run(&format!("dist g {JOB}")).gives(&expected);
        folder.run(&format!("dist {JOB}")).gives(&expected);
        folder.output("verify w");
    });
}

#[test]
fn a_journal_is_computed_again_from_the_indexes() {
    let (folder, expected) = finished();
    folder.remove("g");
    each_damage(&folder, "journal", |name, _| {
        folder.says("verify w", 1, name);
        folder.run(&format!("dist {JOB}")).gives(&expected);
        folder.output("verify w");
    });
}

#[test]
fn an_open_journal_may_be_torn_but_not_changed() {
    let (folder, expected) = finished();
    for name in folder.files("sound/journal") {
        let path = format!("sound/journal/{name}");
        folder.rename(&path, &path.replace(".bwj", ".open"));
    }
    each_damage(&folder, "journal", |name, is_cut| {
        match is_cut {
            true => folder.run("verify w").exits(0),
            false => folder.says("verify w", 1, name),
        };
        folder.run(&format!("dist g {JOB}")).gives(&expected);
        // Its writer may be alive, and a cache may have made it look damaged.
        assert!(folder.path("w/journal").join(name).exists());
        if !is_cut {
            folder.output("clean w");
        }
        folder.output("verify w");
    });
}

/// The three finished shards of a cohort job in `sound`, and its output.
fn sharded() -> (Folder, String) {
    let (folder, expected) = finished();
    for shard in 1..=3 {
        folder.output(&format!("dist g {JOB} --engine cohort --shard {shard}/3"));
    }
    folder.copy("w", "sound");
    (folder, expected)
}

#[test]
fn a_part_stops_a_merge_until_the_job_runs_again() {
    let (folder, expected) = sharded();
    each_damage(&folder, "parts", |name, is_cut| {
        folder.says("verify w", 1, name);
        let merge = format!("merge g {JOB} --engine cohort");
        assert_eq!(folder.says(&merge, 1, name).out, "");
        if is_cut {
            folder
                .run(&format!("dist g {JOB} --engine cohort"))
                .gives(&expected);
        } else {
            for shard in 1..=3 {
                folder.output(&format!("dist g {JOB} --engine cohort --shard {shard}/3"));
            }
            folder.run(&merge).gives(&expected);
        }
        folder.output("verify w");
    });
}

#[test]
fn a_file_of_a_newer_format_is_named_and_kept() {
    let (folder, _) = sharded();
    folder.output("index -w sound");
    for kind in ["indexes", "texts", "samples", "journal", "parts"] {
        folder.copy("sound", "w");
        let name = folder.files(&format!("w/{kind}")).remove(0);
        let path = folder.path(format!("w/{kind}/{name}"));
        let mut bytes = fs::read(&path).unwrap();
        // The version follows the magic, and is followed by its inverse.
        bytes[8..16].copy_from_slice(&[99u32, !99].map(u32::to_le_bytes).concat());
        fs::write(&path, &bytes).unwrap();
        let engine = if kind == "indexes" { "pair" } else { "cohort" };
        for line in [
            "verify w".to_owned(),
            format!("dist g {JOB} --engine {engine}"),
        ] {
            folder.says(&line, 1, &name).says("version 99");
        }
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
}
