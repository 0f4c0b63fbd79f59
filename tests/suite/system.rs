//! What shells, other users and odd file systems expect.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use crate::folder::{BINARY, Folder, Run, fasta};
use crate::random::{DNA, PROTEIN, Random};

const JOB: &str = "dist g -k 9 -q";

fn mode(folder: &Folder, name: &str) -> u32 {
    fs::metadata(folder.path(name))
        .unwrap()
        .permissions()
        .mode()
        & 0o777
}

#[test]
fn a_descriptor_is_written_through() {
    let folder = Folder::with_genomes(3, 300);
    let expected = format!("before\n{}after\n", folder.output(JOB));
    symlink("/dev/fd/3", folder.path("link")).unwrap();
    for (name, number) in [
        ("/dev/stdout", 1),
        ("/dev/stderr", 2),
        ("/dev/fd/3", 3),
        ("/proc/self/fd/3", 3),
        ("link", 3),
    ] {
        let commands = format!("{{ \"$0\" {JOB} -o {name}; echo after >&{number}; }}");
        folder
            .shell(&format!("echo before > log; {commands} {number}>> log"))
            .exits(0);
        assert_eq!(folder.read("log"), expected, "{name}");
        folder
            .shell(&format!(
                "{{ echo before >&{number}; {commands}; }} {number}> log"
            ))
            .exits(0);
        assert_eq!(folder.read("log"), expected, "{name}");
    }
}

#[test]
fn a_replaced_file_keeps_its_mode_and_its_links() {
    let folder = Folder::with_genomes(3, 300);
    folder.write("m.phy", "old");
    fs::set_permissions(folder.path("m.phy"), Permissions::from_mode(0o640)).unwrap();
    folder.write("sub/other", "");
    symlink("../m.phy", folder.path("sub/link")).unwrap();
    symlink("new.phy", folder.path("sub/dangling")).unwrap();
    for (name, target) in [
        ("m.phy", "m.phy"),
        ("sub/link", "m.phy"),
        ("sub/dangling", "sub/new.phy"),
    ] {
        folder.output(&format!("{JOB} -o {name}"));
        assert_eq!(folder.read(target), folder.output(JOB));
    }
    assert!(
        mode(&folder, "m.phy") == 0o640
            && folder.path("sub/link").is_symlink()
            && folder.path("sub/dangling").is_symlink()
    );
    symlink("loop", folder.path("loop")).unwrap();
    folder.says(&format!("{JOB} -o loop"), 1, "loop: cannot write");
}

#[test]
fn the_temporary_folder_is_private() {
    let folder = Folder::with_genomes(2, 300);
    let mut child = folder
        .command("dist g -")
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    // More than a pipe holds, so the run is reading by the time this returns.
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&fasta(&[Random(1).text(DNA, 200_000)]))
        .unwrap();
    let modes: Vec<_> = fs::read_dir(&folder.temporary)
        .unwrap()
        .map(|entry| entry.unwrap().metadata().unwrap().permissions().mode() & 0o777)
        .collect();
    Run::wait(child).exits(0);
    assert_eq!(modes, [0o700]);
}

#[test]
fn a_bare_number_of_bytes_is_explained() {
    let folder = Folder::with_genomes(2, 300);
    folder.says("dist g --memory 4000", 1, "4000M");
}

#[test]
fn temporary_files_on_tmpfs_count_as_memory() {
    let folder = Folder::with_genomes(12, 400_000);
    let shared_memory =
        tempfile::tempdir_in("/dev/shm").expect("this test needs a tmpfs at /dev/shm");
    let job = "dist g -m substring -t 1 --memory 1M";
    let run = Run::of(folder.command(job).env("TMPDIR", shared_memory.path())).says("tmpfs");
    let megabytes = |run: Run| {
        run.quoted_memory()
            .trim_end_matches('M')
            .parse::<u64>()
            .unwrap()
    };
    assert!(megabytes(run) > megabytes(folder.run(&format!("{job} -w w"))));
}

#[test]
fn a_cached_index_gets_the_checks_of_a_fresh_one() {
    let (folder, mut random) = (Folder::new(), Random(7));
    let mut records = random.family(PROTEIN, 3000, 400);
    folder.write("g/a.faa", fasta(&records[..5]));
    records.push(random.text(DNA, 500));
    folder.write("g/b.faa", fasta(&records));
    let fresh = folder.says("index g -w fresh", 1, "DNA");
    folder.output("index g -w w --alphabet protein");
    assert_eq!(folder.run("index g -w w").exits(1).err, fresh.err);
}

#[test]
fn the_unreadable_files_of_another_user_block_nothing() {
    let folder = Folder::with_genomes(4, 300);
    let expected = folder.output(&format!("{JOB} -w w"));
    // Root reads any file, so it runs the command as nobody.
    fs::copy(BINARY, folder.path("bwtdist")).unwrap();
    folder
        .shell("chmod -R a+rwX . && chmod 0 w/*/*.bw?")
        .exits(0);
    let mut command = folder.program("sh");
    command
        .args([
            "-c",
            &format!(
                "for _ in 1 2 3 4 5; do ./bwtdist {JOB} -w w; [ $? = 126 ] || exit; sleep 1; done"
            ),
        ])
        .env_remove("TMPDIR");
    if rustix::process::geteuid().is_root() {
        command.uid(65534).gid(65534);
    }
    let run = Run::of(&mut command);
    assert_eq!(
        run.says("doing without its results")
            .says("indexing s00 again")
            .out,
        expected
    );
}
