//! The three steps of a job, and the folder of their scripts and logs.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use clap::parser::ValueSource;
use clap::{Args, Command};

use super::shell::{join, quote};
use crate::cli::core_args::with_shares;
use crate::cli::dist::JobArgs;
use crate::cli::{index, invocation};
use crate::{Error, Output, Result};

/// The most logs that an error lists.
const LISTED_LOGS: usize = 10;

pub(super) struct Step {
    pub(super) command: &'static str,
    /// The size of its job array, if it is one.
    pub(super) shards: Option<u32>,
    arguments: Vec<OsString>,
}

/// The steps of a job that has these `arguments` and this many input `files`.
pub(super) fn of(arguments: &[OsString], jobs: u32, files: usize) -> [Step; 3] {
    let index_jobs = files.clamp(1, jobs as usize) as u32;
    [
        ("index", Some(index_jobs), index_arguments(arguments)),
        ("dist", Some(jobs), arguments.to_vec()),
        ("merge", None, arguments.to_vec()),
    ]
    .map(|(command, shards, arguments)| Step {
        command,
        shards,
        arguments,
    })
}

/// Those of the `arguments` of `dist` that `index` takes, and the measure even if it is the default.
fn index_arguments(arguments: &[OsString]) -> Vec<OsString> {
    let given = JobArgs::augment_args(Command::new("dist").no_binary_name(true))
        .get_matches_from(with_shares(arguments.to_vec()));
    let (mut words, mut inputs) = (Vec::new(), vec!["--".into()]);
    for option in index::Args::augment_args(Command::new("index")).get_arguments() {
        let id = option.get_id().as_str();
        if id == "shard" || given.value_source(id) != Some(ValueSource::CommandLine) {
            words.extend(
                (id == "measure" && !given.get_flag("alignment")).then(|| "--measure=mash".into()),
            );
            continue;
        }
        let values = given.get_raw(id).into_iter().flatten();
        match option
            .get_long()
            .map(|long| format!("--{long}"))
            .or(option.get_short().map(|short| format!("-{short}")))
        {
            None => inputs.extend(values.map(OsString::from)),
            Some(flag) if !option.get_action().takes_values() => words.push(flag.into()),
            Some(flag) => {
                words.extend(values.map(|value| [flag.as_ref(), value].join("=".as_ref())))
            }
        }
    }
    [words, inputs].concat()
}

impl Step {
    /// The name of a task's files, less their extension.
    fn stem(&self, task: &str) -> String {
        match self.shards {
            Some(_) => format!("{}-{task}", self.command),
            None => self.command.to_owned(),
        }
    }

    fn script(&self, program: &Path, start: &Path, folder: &Path) -> String {
        let shard = self.shards.map_or_else(String::new, |shards| {
            format!(" --shard \"$SLURM_ARRAY_TASK_ID/{shards}\"")
        });
        let stem = self.stem("$SLURM_ARRAY_TASK_ID");
        let (program, start, folder) = (quote(program), quote(start), quote(folder));
        let (command, arguments) = (self.command, join(&self.arguments));
        format!(
            "#!/bin/bash\n\
             set -eu\n\
             task={folder}/\"{stem}\"\n\
             exec >>\"$task.log\" 2>&1\n\
             cd {start}\n\
             {program} {command}{shard} {arguments}\n\
             : >\"$task.done\"\n"
        )
    }
}

/// A job whose scripts are written.
pub(super) struct Submission {
    pub(super) folder: PathBuf,
    pub(super) steps: [Step; 3],
    options: Vec<String>,
    /// The most tasks of an array that run at once.
    throttle: Option<u32>,
}

impl Submission {
    pub(super) fn write(
        work_dir: &Path,
        steps: [Step; 3],
        options: Vec<String>,
        throttle: Option<u32>,
    ) -> Result<Self> {
        let program = invocation::program().map_err(|cause| Error::io("bwtdist", "find", cause))?;
        let start = env::current_dir().map_err(|cause| Error::io(".", "find", cause))?;
        let parent = start.join(work_dir).join("slurm");
        let folder = new_folder(&parent).map_err(|cause| Error::io(&parent, "write", cause))?;
        let submission = Self {
            folder,
            steps,
            options,
            throttle,
        };
        for step in &submission.steps {
            let script = step.script(&program, &start, &submission.folder);
            Output::open(Some(&submission.script(step)))?.finish_with(&script)?;
        }
        Ok(submission)
    }

    pub(super) fn script(&self, step: &Step) -> PathBuf {
        self.folder.join(format!("{}.sh", step.command))
    }

    /// The options of sbatch for `step`, but for its dependency. Of two that clash, the later holds.
    pub(super) fn options(&self, step: &Step) -> Vec<OsString> {
        let mut words = vec![format!("--job-name=bwtdist-{}", step.command)];
        words.extend(self.options.iter().cloned());
        let throttle = self
            .throttle
            .map(|most| format!("%{most}"))
            .unwrap_or_default();
        words.extend(
            step.shards
                .map(|shards| format!("--array=1-{shards}{throttle}")),
        );
        // Without the last, a job behind a failed one would be pending for ever.
        let fixed = [
            "--parsable",
            "--open-mode=append",
            "--kill-on-invalid-dep=yes",
        ];
        words.extend(fixed.map(String::from));
        let log = OsString::from_vec([b"--output=".to_vec(), self.log_pattern(step)].concat());
        words.into_iter().map(OsString::from).chain([log]).collect()
    }

    /// Adds Slurm's own messages, such as that of a time limit, to the log that the script opens.
    fn log_pattern(&self, step: &Step) -> Vec<u8> {
        let folder = self.folder.as_os_str().as_bytes();
        // A backslash turns off every replacement in a pattern, that of the task's number too.
        if folder.contains(&b'\\') {
            return b"/dev/null".to_vec();
        }
        let pieces: Vec<_> = folder.split(|&byte| byte == b'%').collect();
        let name = format!("/{}.log", step.stem("%a"));
        [pieces.join(b"%%".as_slice()), name.into_bytes()].concat()
    }

    /// Once the jobs have ended: an error that names the logs of the first step that failed.
    ///
    /// The scripts mark their own success, since Slurm forgets a job's status unless it has accounting.
    pub(super) fn outcome(&self) -> Result<()> {
        let names: HashSet<OsString> = fs::read_dir(&self.folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect())
            .map_err(|cause| Error::io(&self.folder, "list", cause))?;
        for step in &self.steps {
            let failed: Vec<_> = (1..=step.shards.unwrap_or(1))
                .map(|task| step.stem(&task.to_string()))
                .filter(|stem| !names.contains(OsStr::new(&format!("{stem}.done"))))
                .collect();
            if !failed.is_empty() {
                return Err(self.failure(step, &failed));
            }
        }
        Ok(())
    }

    fn failure(&self, step: &Step, failed: &[String]) -> Error {
        let mut message = format!(
            "the {} step failed; put the cause right, and submit again to finish what is missing",
            step.command
        );
        for stem in failed.iter().take(LISTED_LOGS) {
            let log = self.folder.join(format!("{stem}.log"));
            let ending = match fs::read(&log) {
                Ok(text) => String::from_utf8_lossy(&text)
                    .lines()
                    .rfind(|line| !line.trim().is_empty())
                    .unwrap_or("the log is empty")
                    .to_owned(),
                Err(_) => "no log: the task was cancelled, or its node lacks this folder".into(),
            };
            message += &format!("\n  - {}: {ending}", log.display());
        }
        if failed.len() > LISTED_LOGS {
            message += &format!("\n  - and {} more", failed.len() - LISTED_LOGS);
        }
        Error::data(message)
    }
}

/// Makes the first free one of the folders 1, 2, ... in `parent`.
fn new_folder(parent: &Path) -> io::Result<PathBuf> {
    fs::create_dir_all(parent)?;
    let mut number = 0;
    loop {
        number += 1;
        let folder = parent.join(number.to_string());
        match fs::create_dir(&folder) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            made => return made.map(|()| folder),
        }
    }
}
