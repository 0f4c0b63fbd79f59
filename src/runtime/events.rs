//! What a job tells its caller while it runs.

use std::fmt::{self, Display};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use crate::spelling::Spelling;
use crate::units::Seconds;

/// The least time between two events of progress, in milliseconds.
const PROGRESS_INTERVAL: u64 = 100;

/// Something that a job says. It prints nothing itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The result may not be what the user wants.
    Warning(String),
    /// A choice that bears on the result, such as the k of `-k auto`.
    Note(String),
    /// How the work is being done.
    Info(String),
    /// Work of about this many seconds lies ahead.
    Estimate(f64),
    /// A phase of the work has come this far. Its first event is at 0, and its last at 1, even if it fails.
    Progress {
        /// Such as `indexing` or `comparing`.
        phase: &'static str,
        /// The share that is done.
        done: f64,
    },
}

impl Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Warning(message) => write!(f, "warning: {message}"),
            Self::Note(message) | Self::Info(message) => f.write_str(message),
            Self::Estimate(seconds) => write!(f, "about {} to go", Seconds(*seconds)),
            Self::Progress { phase, done } => write!(f, "{phase}: {:.0}% done", 100.0 * done),
        }
    }
}

/// Passes events to the caller, if it listens.
#[derive(Clone, Default)]
pub(crate) struct Reporter {
    pub(crate) listener: Option<Listener>,
    pub(crate) spelling: Spelling,
}

type Listener = Arc<dyn Fn(&Event) + Send + Sync>;

impl Reporter {
    pub(crate) fn emit(&self, event: Event) {
        self.listener.iter().for_each(|listener| listener(&event));
    }

    fn spelled(&self, message: impl Display) -> String {
        self.spelling.apply(&message.to_string())
    }

    pub(crate) fn warn(&self, message: impl Display) {
        self.emit(Event::Warning(self.spelled(message)));
    }

    pub(crate) fn note(&self, message: impl Display) {
        self.emit(Event::Note(self.spelled(message)));
    }

    pub(crate) fn info(&self, message: impl Display) {
        self.emit(Event::Info(self.spelled(message)));
    }

    /// Starts a phase of `total` work, in any unit.
    pub(crate) fn phase(&self, name: &'static str, total: f64) -> Phase<'_> {
        self.emit(Event::Progress {
            phase: name,
            done: 0.0,
        });
        Phase {
            reporter: self,
            name,
            scale: Phase::WHOLE / total.max(f64::MIN_POSITIVE),
            started: Instant::now(),
            done: 0.into(),
            next: PROGRESS_INTERVAL.into(),
        }
    }
}

impl fmt::Debug for Reporter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.listener.is_some() {
            "a listener"
        } else {
            "no listener"
        })
    }
}

pub(crate) struct Phase<'a> {
    reporter: &'a Reporter,
    name: &'static str,
    /// From the caller's unit to that of `done`.
    scale: f64,
    started: Instant,
    done: AtomicU64,
    /// When the next event is due, in milliseconds from the start.
    next: AtomicU64,
}

impl Phase<'_> {
    const WHOLE: f64 = (1u64 << 48) as f64;

    pub(crate) fn advance(&self, work: f64) {
        let step = (work * self.scale).min(Self::WHOLE) as u64;
        let done = self.done.fetch_add(step, Relaxed).saturating_add(step);
        let now = self.started.elapsed().as_millis() as u64;
        let later = |due| (now >= due).then_some(now + PROGRESS_INTERVAL);
        if done > 0 && self.next.fetch_update(Relaxed, Relaxed, later).is_ok() {
            // The total is an estimate.
            let done = (done as f64 / Self::WHOLE).min(0.99);
            self.reporter.emit(Event::Progress {
                phase: self.name,
                done,
            });
        }
    }
}

impl Drop for Phase<'_> {
    fn drop(&mut self) {
        self.reporter.emit(Event::Progress {
            phase: self.name,
            done: 1.0,
        });
    }
}
