//! What every command that reads sequences runs inside: threads, memory, signals and the summary.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Instant;

use clap::value_parser;
use rustix::time::{ClockId, clock_gettime};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::output::note;
use crate::Result;
use crate::atomic::clean_up_and_exit;
use crate::batch::{MAX_THREADS, Reporter, Resources, Samples, Workspace, peak_memory};
use crate::units::{Bytes, Seconds, counted};

/// What to tell a user whose run is stopped.
static RESUME_ADVICE: OnceLock<String> = OnceLock::new();

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Running")]
pub(super) struct RunArgs {
    /// Keep indexes and finished results here, to resume and reuse [default: a temporary folder]
    #[arg(short, long, value_name = "DIR")]
    pub(super) work_dir: Option<PathBuf>,

    /// Threads [default: what CPU affinity, cgroups and Slurm allow]
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u64).range(1..=MAX_THREADS))]
    pub(super) threads: Option<u64>,

    /// Memory to stay within, such as 500M or 4G [default: 3/4 of what cgroups and Slurm allow]
    #[arg(long, value_name = "SIZE")]
    pub(super) memory: Option<Bytes>,

    /// No progress and no closing summary
    #[arg(short, long)]
    pub(super) quiet: bool,
}

impl RunArgs {
    /// Runs `work`, which says what it did, and closes with a summary.
    pub(super) fn run(&self, work: impl FnOnce(&Workspace) -> Result<String> + Send) -> Result<()> {
        let started = Instant::now();
        let resources = Resources::new(
            self.threads.map(|threads| threads as usize),
            self.memory.map(|bytes| bytes.0),
        );
        let reporter = Reporter::new(|message| note(message), self.quiet, self.work_dir.is_some());
        RESUME_ADVICE.get_or_init(|| match &self.work_dir {
            Some(folder) => format!(
                "; finished work is saved in {}; run the same command to resume",
                folder.display()
            ),
            None => "; nothing was kept; with -w DIR a run can resume".to_owned(),
        });
        let space = Workspace::new(self.work_dir.as_deref(), resources, reporter)?;
        let summary = resources.install(|| work(&space))?;
        let cpu = clock_gettime(ClockId::ProcessCPUTime);
        let (wall, cpu) = (
            Seconds(started.elapsed().as_secs_f64()),
            Seconds(cpu.tv_sec as f64 + cpu.tv_nsec as f64 * 1e-9),
        );
        let peak = peak_memory()
            .map(|bytes| format!(", {} peak memory", Bytes(bytes)))
            .unwrap_or_default();
        space
            .reporter
            .news(format_args!("{summary}; {wall}, {cpu} of CPU{peak}"));
        Ok(())
    }
}

/// The samples of a run, for its summary.
pub(super) fn describe(samples: &Samples) -> String {
    let letters: u64 = samples
        .all
        .iter()
        .map(|sample| sample.lengths().letters())
        .sum();
    let outside: u64 = samples.all.iter().map(|sample| sample.outside()).sum();
    format!(
        "{} ({}), {} and {} outside the alphabet; {} indexed now",
        counted(samples.all.len(), "sample"),
        samples.encoding,
        counted(letters / samples.encoding.strands(), "letter"),
        indicatif::HumanCount(outside),
        counted(samples.built, "input"),
    )
}

/// Makes SIGINT and SIGTERM clean up. Finished work is in the journal already.
pub(super) fn handle_signals() {
    // A caught SIGXFSZ turns a write past `ulimit -f` into an error like that of a full disk. If
    // signals cannot be caught they just end the run, which it survives too.
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else {
        return;
    };
    let _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let name = if signal == SIGINT {
                "SIGINT"
            } else {
                "SIGTERM"
            };
            clean_up_and_exit(128 + signal, || {
                note(format_args!(
                    "stopped by {name}{}",
                    RESUME_ADVICE.get().map_or("", String::as_str)
                ))
            });
        }
    });
}
