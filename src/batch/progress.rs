//! What a run tells its user: warnings, news, and progress as a bar or as lines in a log.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use crate::units::Seconds;

/// Seconds before the first line of progress in a log. Later ones come ever more seldom.
const FIRST_LINE: u64 = 15;
/// Seconds from which a run is long enough to want a work directory.
const LONG_RUN: f64 = 60.0;

pub(crate) struct Reporter {
    print: fn(&dyn Display),
    quiet: bool,
    /// Whether the user is still to be told, if the run is long, that it cannot be resumed.
    unresumable: AtomicBool,
}

impl Reporter {
    pub(crate) fn new(print: fn(&dyn Display), quiet: bool, resumable: bool) -> Self {
        Self {
            print,
            quiet,
            unresumable: AtomicBool::new(!resumable),
        }
    }

    pub(super) fn silent() -> Self {
        Self::new(|_| {}, true, true)
    }

    /// Something that bears on the result. Said even in a quiet run.
    pub(crate) fn note(&self, message: impl Display) {
        (self.print)(&message);
    }

    pub(crate) fn warn(&self, message: impl Display) {
        self.note(format_args!("warning: {message}"));
    }

    /// Something about the run itself.
    pub(crate) fn news(&self, message: impl Display) {
        if !self.quiet {
            self.note(message);
        }
    }

    /// Work of about this many seconds lies ahead.
    pub(super) fn expect(&self, seconds: f64) {
        if seconds >= LONG_RUN && self.unresumable.swap(false, Relaxed) {
            self.warn("this is a long run, and it cannot be resumed if it is stopped; give -w DIR to keep finished work");
        }
    }

    /// Starts a phase of `total` units of work.
    pub(crate) fn phase(&self, name: &'static str, total: u64) -> Phase<'_> {
        let bar = (!self.quiet && io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template(
                "{msg} [{wide_bar}] {percent:>3}%  {elapsed}, ETA {eta}",
            );
            let style = style
                .unwrap_or_else(|_| ProgressStyle::default_bar())
                .progress_chars("=> ");
            ProgressBar::new(total).with_style(style).with_message(name)
        });
        bar.iter()
            .for_each(|bar| bar.enable_steady_tick(std::time::Duration::from_millis(250)));
        Phase {
            reporter: self,
            name,
            total,
            bar,
            started: Instant::now(),
            done: 0.into(),
            next_line: FIRST_LINE.into(),
        }
    }
}

pub(crate) struct Phase<'a> {
    reporter: &'a Reporter,
    name: &'static str,
    total: u64,
    bar: Option<ProgressBar>,
    started: Instant,
    done: AtomicU64,
    next_line: AtomicU64,
}

impl Phase<'_> {
    /// Runs `print` with the bar out of its way.
    pub(crate) fn hidden<R>(&self, print: impl FnOnce() -> R) -> R {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub(crate) fn advance(&self, units: u64) {
        if let Some(bar) = &self.bar {
            return bar.inc(units);
        }
        let done = (self.done.fetch_add(units, Relaxed) + units).clamp(1, self.total.max(1));
        let elapsed = self.started.elapsed();
        let seconds = elapsed.as_secs();
        let later =
            |due| (seconds >= due).then_some(seconds + (seconds / 2).clamp(FIRST_LINE, 1800));
        if self.next_line.fetch_update(Relaxed, Relaxed, later).is_ok() {
            let share = done as f64 / self.total.max(1) as f64;
            let left = Seconds(elapsed.as_secs_f64() * (1.0 / share - 1.0));
            self.reporter.news(format_args!(
                "{}: {:.0}% done, about {left} left",
                self.name,
                100.0 * share
            ));
        }
    }
}

impl Drop for Phase<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
