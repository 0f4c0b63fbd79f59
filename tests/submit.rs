//! `submit`, against stand-ins for Slurm's commands. `scripts/check_slurm.sh` uses the real ones.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use assert_cmd::Command;
use assert_cmd::assert::Assert;
use tempfile::TempDir;

const BINARY: &str = env!("CARGO_BIN_EXE_bwtdist");

/// Notes its call, and runs the job's tasks at once, unless the job that it waits for has failed.
const SBATCH: &str = r#"
echo "${*//$'\n'/ }" >>"$MOCK/sbatch.calls"
id=$((100 + $(wc -l <"$MOCK/sbatch.calls")))
[[ $id != "${REFUSED_JOB-}" ]] || exit 1
tasks=1 after=none
for word; do
    case $word in
    --array=1-*) tasks=${word#*-array=1-} tasks=${tasks%\%*} ;;
    --quiet | -Q) exit 0 ;;
    --dependency=afterok:*) after=${word#*:} ;;
    esac
done
echo "$id${CLUSTER-}"
[[ ! -e $MOCK/$after.failed ]] || exec touch "$MOCK/$id.failed"
for task in $(seq "$tasks"); do
    [[ $id.$task != "${LOST_TASK-}" ]] && (cd / && SLURM_ARRAY_TASK_ID=$task bash "${!#}") ||
        touch "$MOCK/$id.failed"
done
"#;
const SCANCEL: &str = r#"echo "$*" >>"$MOCK/scancel.calls"; exit "${CANCEL_STATUS-0}""#;
/// Fails at its first call, then shows a job, then none.
const SQUEUE: &str = r#"
echo "$*" >>"$MOCK/squeue.calls"
[[ -v SLOW_QUEUE ]] || exit 0
case $(wc -l <"$MOCK/squeue.calls") in 1) exit 1 ;; 2) echo 103 ;; esac
"#;

/// A folder with the stand-ins in `mock`, and the example in `genomes`.
struct Cluster(TempDir);

impl Cluster {
    fn new() -> Self {
        let cluster = Self(TempDir::new().unwrap());
        fs::create_dir(cluster.path("mock")).unwrap();
        for (name, text) in [("sbatch", SBATCH), ("scancel", SCANCEL), ("squeue", SQUEUE)] {
            let path = cluster.path("mock").join(name);
            fs::write(&path, format!("#!/bin/bash\n{text}")).unwrap();
            fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        }
        cluster.copy_example("genomes");
        cluster
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn copy_example(&self, name: impl AsRef<Path>) {
        let folder = self.path(name);
        fs::create_dir(&folder).unwrap();
        for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/example")).unwrap() {
            let file = file.unwrap();
            fs::copy(file.path(), folder.join(file.file_name())).unwrap();
        }
    }

    fn program(&self, program: &str) -> Command {
        let mock = self.path("mock");
        let path = format!("{}:{}", mock.display(), env::var("PATH").unwrap());
        let mut command = Command::new(program);
        command.current_dir(&self.0).env("MOCK", mock);
        command.env("PATH", path);
        command
    }

    fn bwtdist(&self, line: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(shlex::split(line).unwrap());
        command
    }

    fn calls(&self, program: &str) -> Vec<String> {
        let bytes = fs::read(self.path(format!("mock/{program}.calls"))).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        text.lines().map(str::to_owned).collect()
    }

    fn assert_as_single_run(&self, output: impl AsRef<Path>, arguments: &str) {
        let written = fs::read_to_string(self.path(output)).unwrap();
        let single = self.bwtdist(&format!("dist {arguments}")).assert();
        single.success().stdout(written);
    }
}

#[track_caller]
fn assert_says(run: Assert, words: &str) {
    let said = String::from_utf8_lossy(&run.get_output().stderr);
    assert!(said.contains(words), "no `{words}` in: {said}");
}

const JOB: &str = "genomes -w work -o m.phy";

#[test]
fn three_chained_jobs_give_the_bytes_of_a_single_run() {
    let cluster = Cluster::new();
    let line = format!("submit --jobs 7 --wait --sbatch-args '-p short' -- {JOB}");
    let mut submit = cluster.bwtdist(&line);
    submit.env("SLOW_QUEUE", "").assert().success().stdout("");
    cluster.assert_as_single_run("m.phy", "genomes");
    let calls = cluster.calls("sbatch");
    assert_eq!(calls.len(), 3);
    assert!(calls[0].contains("--array=1-5") && !calls[0].contains("--dependency"));
    assert!(calls[1].contains("--array=1-7") && calls[1].contains("afterok:101"));
    assert!(!calls[2].contains("--array") && calls[2].contains("afterok:102"));
    for call in calls {
        assert!(call.contains("-p short") && call.contains("--kill-on-invalid-dep=yes"));
    }
    assert_eq!(cluster.calls("squeue").len(), 3);
}

#[test]
fn the_index_step_builds_all_that_the_shards_need() {
    for arguments in [
        "-l list --sheet sheet.csv --strand forward --query genomes/zebrafish.fa -f csv",
        "genomes --per-record --alphabet protein -k 9 -f csv",
    ] {
        let cluster = Cluster::new();
        fs::write(cluster.path("list"), "genomes/human.fa\n").unwrap();
        let sheet = "mix,genomes/mouse.fa,genomes/human.fa\n";
        fs::write(cluster.path("sheet.csv"), sheet).unwrap();
        let line = format!("submit --jobs 2 --wait -- {arguments} -w work -o m.csv");
        cluster.bwtdist(&line).assert().success();
        cluster.assert_as_single_run("m.csv", arguments);
        let log = fs::read_to_string(cluster.path("work/slurm/1/dist-1.log")).unwrap();
        assert!(log.contains("; 0 inputs indexed now"), "{log}");
    }
}

#[test]
fn paths_stay_text() {
    let cluster = Cluster::new();
    let name = OsStr::from_bytes(b"it's \"$(touch x)\" `touch x` %a\r\n#SBATCH \xff");
    let folder = cluster.path(name);
    cluster.copy_example(name);
    cluster.copy_example(folder.join(name));
    let (work, output) = (Path::new(name).join("w"), Path::new(name).join("m"));
    let mut submit = cluster.bwtdist("submit --jobs 2 --wait --");
    submit.current_dir(&folder).arg(name);
    submit.arg("-w").arg(&work).arg("-o").arg(&output);
    submit.assert().success();
    cluster.assert_as_single_run(folder.join(output), "genomes");
    assert!(!folder.join("x").exists());
    assert!(cluster.calls("sbatch")[0].contains("%%a"));
}

#[test]
fn a_failed_step_is_named_and_submitting_again_finishes_it() {
    for (task, log) in [
        ("101.2", "work/slurm/1/index-2.log"),
        ("102.3", "work/slurm/1/dist-3.log"),
        ("103.1", "work/slurm/1/merge.log"),
    ] {
        let (cluster, line) = (Cluster::new(), format!("submit --jobs 3 --wait -- {JOB}"));
        let failed = cluster.bwtdist(&line).env("LOST_TASK", task).assert();
        assert_says(failed.code(1), log);
        assert!(!cluster.path("m.phy").exists());
        cluster.bwtdist(&line).assert().success();
        cluster.assert_as_single_run("m.phy", "genomes");
    }
}

#[test]
fn a_refused_step_cancels_the_earlier_ones() {
    for (status, words) in [
        ("0", "(101, 102) are cancelled"),
        ("1", "stop them with: scancel --clusters=far 101 102"),
    ] {
        let cluster = Cluster::new();
        let mut submit = cluster.bwtdist(&format!("submit --jobs 2 -- {JOB}"));
        submit.env("REFUSED_JOB", "103").env("CLUSTER", ";far");
        assert_says(submit.env("CANCEL_STATUS", status).assert().code(1), words);
        assert_eq!(cluster.calls("scancel"), ["--clusters=far 101 102"]);
    }
}

#[test]
fn a_dry_run_prints_calls_that_work() {
    let cluster = Cluster::new();
    let line = format!("submit --jobs 2 --dry-run -- {JOB}");
    let printed = cluster.bwtdist(&line).unwrap().stdout;
    assert!(cluster.calls("sbatch").is_empty());
    let mut bash = cluster.program("bash");
    bash.write_stdin(printed).assert().success();
    assert!(cluster.calls("sbatch")[2].contains("afterok:102"));
    cluster.assert_as_single_run("m.phy", "genomes");
}

#[test]
fn threads_and_memory_are_asked_of_slurm_once() {
    for (given, asked) in [
        ("", "--cpus-per-task=2 --mem=4096M"),
        ("-c4 --mem=0", "-c4 --mem=0"),
        (
            "--cpus-per-t=2 --mem-per-g 4G",
            "--cpus-per-t=2 --mem-per-g 4G",
        ),
        ("--mem-per-cpu 2G", "--cpus-per-task=2 --mem-per-cpu 2G"),
    ] {
        let line = format!("submit -j2 --dry-run --sbatch-args '{given}' -- {JOB} -t2 --memory 3G");
        let printed = String::from_utf8(Cluster::new().bwtdist(&line).unwrap().stdout).unwrap();
        let expected = format!("--ntasks=1 {asked} --array");
        assert!(printed.contains(&expected), "{printed}");
    }
}

#[test]
fn a_faulty_job_submits_nothing() {
    let cluster = Cluster::new();
    fs::write(cluster.path("junk.fa"), "not a sequence\n").unwrap();
    fs::write(cluster.path("list"), "/dev/stdin\n").unwrap();
    let refuses = |line: String, status, words| {
        let mut submit = cluster.bwtdist(&format!("submit --jobs 2 {line}"));
        let run = submit.write_stdin(">a\nACGTACGTACGT\n").assert();
        assert_says(run.code(status), words);
    };
    for (arguments, status, words) in [
        ("-o m.phy", 2, "-w DIR"),
        ("-w work", 2, "-o FILE or --out-dir"),
        ("-w work -o -", 2, "pipe"),
        ("-w work -o m --tree /dev/stdout", 2, "pipe"),
        ("-w work -o m -", 2, "pipe"),
        ("-w work -o m -l list", 2, "pipe"),
        ("-w work -o m --shard 1/2", 2, "leave out --shard"),
        ("-w work -o m -m jacard", 2, "jaccard"),
        ("-w work -o m -k 9-12", 2, "several matrices"),
        ("-w work -o m absent.fa", 1, "absent.fa"),
        ("-w work -o m junk.fa", 1, "junk.fa"),
        ("-w work -o m --memory 4000", 2, "write 4000M"),
        ("-w work -o absent/m", 1, "absent/m"),
    ] {
        refuses(format!("-- genomes {arguments}"), status, words);
    }
    for (options, words) in [
        ("-c 1", "-t 2 is more than"),
        ("--mem=500", "more than the 500M"),
        ("--array=1-3", "leave out --array"),
        ("--out log", "leave out --output"),
        ("-p a b", "`b` is neither"),
        ("-p \"a", "quote"),
    ] {
        let line = format!("--sbatch-args '{options}' -- {JOB} -t 2 --memory 1G");
        refuses(line, 2, words);
    }
    assert!(cluster.calls("sbatch").is_empty());
}

#[test]
fn a_throttle_limits_both_arrays_and_sample_flags_reach_the_index_step() {
    let cluster = Cluster::new();
    let line =
        format!("submit --jobs 3 --throttle 2 -t 1 --wait -- {JOB} --recursive --skip-empty");
    cluster.bwtdist(&line).assert().success();
    let calls = cluster.calls("sbatch");
    assert!(
        calls[..2]
            .iter()
            .all(|call| call.contains("--array=1-3%2") && call.contains("--cpus-per-task=1"))
    );
    let script = fs::read_to_string(cluster.path("work/slurm/1/index.sh")).unwrap();
    assert!(
        script.contains("--recursive --skip-empty --measure=mash --work-dir=work --threads=1"),
        "{script}"
    );
    cluster.assert_as_single_run("m.phy", "genomes");
}

#[test]
fn options_that_would_break_the_chain_are_left_out() {
    let cluster = Cluster::new();
    let line = format!(
        "submit --jobs 2 --sbatch-args '--quiet -Q -Qv --mem-per-gpu=2G' -- {JOB} --memory 1G"
    );
    cluster.bwtdist(&line).assert().success();
    let calls = cluster.calls("sbatch");
    assert!(
        calls.len() == 3
            && calls
                .iter()
                .all(|call| call.contains(" -v --mem-per-gpu=2G") && !call.contains("--mem="))
    );
}

#[test]
fn a_dry_run_keeps_to_the_cluster_that_sbatch_chose() {
    let cluster = Cluster::new();
    let line = format!("submit --jobs 2 --dry-run --sbatch-args '-M east,west' -- {JOB}");
    let script = cluster.bwtdist(&line).output().unwrap().stdout;
    cluster
        .program("bash")
        .env("CLUSTER", ";west")
        .write_stdin(script)
        .assert()
        .success();
    assert!(cluster.calls("sbatch")[1].contains("--clusters=west --dependency=afterok:101"));
}

#[test]
fn memory_that_a_variable_asks_for_is_not_asked_for_again() {
    let cluster = Cluster::new();
    let submit = |variable, size| {
        let mut submit =
            cluster.bwtdist(&format!("submit --jobs 2 --dry-run -- {JOB} --memory 1G"));
        submit.env(variable, size).assert()
    };
    let run = submit("SBATCH_MEM_PER_GPU", "4G").success();
    assert!(!String::from_utf8_lossy(&run.get_output().stdout).contains("--mem="));
    assert_says(
        submit("SBATCH_MEM_PER_NODE", "500").code(2),
        "500M that SBATCH_MEM_PER_NODE",
    );
}
