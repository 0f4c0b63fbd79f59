//! A job's events on standard error: messages, and progress as a bar or as lines in a log.

use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::Event;
use crate::units::Seconds;

/// Seconds before the first line of progress in a log. Later ones come ever more seldom.
const FIRST_LINE: u64 = 5;
/// The time over which the pace must be seen, to tell how long is left.
const PACE_TIME: Duration = Duration::from_secs(2);
/// Seconds from which a run is long enough to want a work directory.
const LONG_RUN: f64 = 60.0;
const BAR_STEPS: u64 = 10_000;

/// Tells the user something on standard error.
pub(super) fn note(message: impl Display) {
    // One write keeps the line whole. If it fails, there is nowhere left to say so.
    let _ = io::stderr().write_all(format!("bwtdist: {message}\n").as_bytes());
}

pub(super) struct Terminal {
    quiet: bool,
    /// Whether the user is still to be told, if the run is long, that it cannot be resumed.
    unresumable: AtomicBool,
    phase: Mutex<Option<Phase>>,
}

struct Phase {
    /// None in a log.
    bar: Option<ProgressBar>,
    started: Instant,
    /// When the first of its work was done, and how much that was. What came before may not recur.
    first: Option<(Duration, f64)>,
    /// When the next line is due, in seconds from the start.
    next_line: u64,
}

impl Terminal {
    pub(super) fn new(quiet: bool, resumable: bool) -> Self {
        Self {
            quiet,
            unresumable: AtomicBool::new(!resumable),
            phase: Mutex::new(None),
        }
    }

    fn phase(&self) -> MutexGuard<'_, Option<Phase>> {
        self.phase.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `print` with any bar out of its way.
    pub(super) fn hidden<R>(&self, print: impl FnOnce() -> R) -> R {
        let bar = self.phase().as_ref().and_then(|phase| phase.bar.clone());
        match bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub(super) fn show(&self, event: &Event) {
        match *event {
            Event::Estimate(seconds) => {
                if seconds >= LONG_RUN && self.unresumable.swap(false, Relaxed) {
                    self.hidden(|| note("warning: this is a long run, and it cannot be resumed if it is stopped; give -w DIR to keep finished work"));
                }
            }
            // What bears on the result is said even in a quiet run.
            Event::Info(_) | Event::Progress { .. } if self.quiet => {}
            Event::Progress { phase, done } => self.progress(phase, done),
            _ => self.hidden(|| note(event)),
        }
    }

    /// Runs `work` as a phase, and gives it the means to report each share of itself.
    pub(super) fn watch<T>(&self, phase: &'static str, work: impl FnOnce(&dyn Fn(f64)) -> T) -> T {
        let (done, told) = (Cell::new(0.0), Cell::new(0.0));
        self.show(&Event::Progress { phase, done: 0.0 });
        let result = work(&|share| {
            done.set(done.get() + share);
            if done.get() > told.get() + 1e-4 {
                told.set(done.get());
                self.show(&Event::Progress {
                    phase,
                    done: f64::min(done.get(), 0.99),
                });
            }
        });
        self.show(&Event::Progress { phase, done: 1.0 });
        result
    }

    fn progress(&self, name: &'static str, done: f64) {
        let mut current = self.phase();
        if done == 0.0 || done == 1.0 {
            current
                .take()
                .and_then(|phase| phase.bar)
                .iter()
                .for_each(ProgressBar::finish_and_clear);
            *current = (done == 0.0).then(|| Phase {
                bar: bar(name),
                started: Instant::now(),
                first: None,
                next_line: FIRST_LINE,
            });
            return;
        }
        let Some(phase) = &mut *current else { return };
        let elapsed = phase.started.elapsed();
        let (since, before) = *phase.first.get_or_insert((elapsed, done));
        if let Some(bar) = &phase.bar {
            bar.set_position((done * BAR_STEPS as f64) as u64);
        } else if elapsed.as_secs() >= phase.next_line {
            phase.next_line = elapsed.as_secs() + (elapsed.as_secs() / 2).clamp(FIRST_LINE, 1800);
            let pace = (elapsed - since).as_secs_f64() / (done - before);
            let left = (elapsed >= since + PACE_TIME && done > before)
                .then(|| format!(", about {} left", Seconds(pace * (1.0 - done))));
            note(format_args!(
                "{name}: {:.0}% done{}",
                100.0 * done,
                left.unwrap_or_default()
            ));
        }
    }
}

/// None unless standard error is a terminal.
fn bar(name: &'static str) -> Option<ProgressBar> {
    if !io::stderr().is_terminal() {
        return None;
    }
    let style =
        ProgressStyle::with_template("{msg} [{wide_bar}] {percent:>3}%  {elapsed}, ETA {eta}")
            .ok()?;
    let bar = ProgressBar::new(BAR_STEPS)
        .with_style(style.progress_chars("=> "))
        .with_message(name);
    bar.enable_steady_tick(Duration::from_millis(250));
    Some(bar)
}
