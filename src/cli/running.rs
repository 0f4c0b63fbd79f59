//! What every command that reads sequences runs inside: its workspace, and the closing summary.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use clap::value_parser;
use rustix::time::{ClockId, clock_gettime};

use super::signals::RESUME_ADVICE;
use super::terminal::{Terminal, note};
use crate::units::{Bytes, Seconds};
use crate::{Resources, Result, Spelling, Workspace};

#[derive(Clone, Copy, clap::Args)]
pub(super) struct ThreadsArg {
    /// Threads [default: what CPU affinity, cgroups and the batch scheduler allow]
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u64).range(1..=Resources::MAX_THREADS as u64))]
    pub(super) threads: Option<u64>,
}

impl ThreadsArg {
    pub(super) fn workspace(self) -> Workspace {
        self.threads.into_iter().fold(
            Workspace::new().spelling(Spelling::Command),
            |workspace, threads| workspace.threads(threads as usize),
        )
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Running")]
pub(super) struct RunArgs {
    /// Keep indexes and finished results here, to resume and reuse [default: a temporary folder]
    #[arg(short, long, value_name = "DIR")]
    pub(super) work_dir: Option<PathBuf>,

    #[command(flatten)]
    pub(super) threads: ThreadsArg,

    /// Memory to stay within, such as 500M or 4G [default: 3/4 of what cgroups and Slurm allow]
    #[arg(long, value_name = "SIZE")]
    pub(super) memory: Option<Bytes>,

    /// No progress and no closing summary
    #[arg(short, long)]
    pub(super) quiet: bool,
}

impl RunArgs {
    /// The workspace, and the terminal that shows its events.
    pub(super) fn workspace(&self) -> (Workspace, Arc<Terminal>) {
        let terminal = Arc::new(Terminal::new(self.quiet, self.work_dir.is_some()));
        let listener = terminal.clone();
        let workspace = self
            .threads
            .workspace()
            .on_event(move |event| listener.show(event));
        let workspace = self.work_dir.iter().fold(workspace, Workspace::work_dir);
        (
            self.memory
                .iter()
                .fold(workspace, |workspace, bytes| workspace.memory(bytes.0)),
            terminal,
        )
    }

    /// Runs `work`, which says what it did, and closes with a summary.
    pub(super) fn run(
        &self,
        work: impl FnOnce(Workspace, &Terminal) -> Result<String>,
    ) -> Result<()> {
        let started = Instant::now();
        RESUME_ADVICE.get_or_init(|| match &self.work_dir {
            Some(folder) => format!(
                "; finished work is saved in {}; run the same command to resume",
                folder.display()
            ),
            None => "; nothing was kept; with -w DIR a run can resume".to_owned(),
        });
        let (workspace, terminal) = self.workspace();
        let summary = work(workspace, &terminal)?;
        if !self.quiet {
            let cpu = clock_gettime(ClockId::ProcessCPUTime);
            let (wall, cpu) = (
                started.elapsed().as_secs_f64(),
                cpu.tv_sec as f64 + cpu.tv_nsec as f64 * 1e-9,
            );
            let peak =
                Resources::peak_memory().map(|bytes| format!(", {} peak memory", Bytes(bytes)));
            note(format_args!(
                "{summary}; {}, {} of CPU{}",
                Seconds(wall),
                Seconds(cpu),
                peak.unwrap_or_default()
            ));
        }
        Ok(())
    }
}
