//! Runs work on a thread of its own, while the caller's thread hears its events and Python's signals.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use bwtdist::{Cancellation, Event, Spelling, Workspace};
use pyo3::prelude::*;

use crate::errors::raised;

/// How often Python gets to handle signals.
const TICK: Duration = Duration::from_millis(50);
/// How long cancelled work is waited for. After that it is left to end by itself.
const PATIENCE: Duration = Duration::from_millis(600);

/// Sends `None` when the work has ended, even by a panic.
struct End(Sender<Option<Event>>);

impl Drop for End {
    fn drop(&mut self) {
        // The caller may have stopped listening.
        let _ = self.0.send(None);
    }
}

/// The result of `work`, which gets `workspace` wired to the `listener` of `_events.py`.
///
/// It is cancelled by an exception from the listener or from a signal handler, such as that of Ctrl-C.
pub(crate) fn run<T: Send + 'static>(
    listener: &Bound<'_, PyAny>,
    workspace: Workspace,
    work: impl FnOnce(Workspace) -> bwtdist::Result<T> + Send + 'static,
) -> PyResult<T> {
    let ((sender, mut events), cancellation) = (channel(), Cancellation::new());
    let end = End(sender.clone());
    let workspace = workspace
        .spelling(Spelling::Python)
        .cancellation(&cancellation)
        .on_event(move |event| drop(sender.send(Some(event.clone()))));
    let worker = thread::Builder::new().stack_size(8 << 20).spawn(move || {
        let _end = end;
        work(workspace)
    })?;
    let (py, heard) = (listener.py(), listen(listener, &mut events));
    if heard.is_err() {
        cancellation.cancel();
        if !py.detach(|| ends_soon(&worker)) {
            let at_exit = wrap_pyfunction!(remove_temporary_files, py)?;
            py.import("atexit")?.call_method1("register", (at_exit,))?;
        }
    }
    listener.call_method0("clear")?;
    heard?;
    let result = worker.join().unwrap_or_else(|cause| resume_unwind(cause));
    result.map_err(raised)
}

fn listen(listener: &Bound<'_, PyAny>, events: &mut Receiver<Option<Event>>) -> PyResult<()> {
    let py = listener.py();
    loop {
        let events = &mut *events;
        match py.detach(move || events.recv_timeout(TICK)) {
            Ok(None) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Ok(Some(event)) => drop(match event {
                Event::Warning(message) => listener.call_method1("warning", (message,))?,
                Event::Progress { phase, done } => {
                    listener.call_method1("progress", (phase, done))?
                }
                other => listener.call_method1("note", (other.to_string(),))?,
            }),
            Err(RecvTimeoutError::Timeout) => {}
        }
        py.check_signals()?;
    }
}

fn ends_soon<T>(worker: &JoinHandle<T>) -> bool {
    let start = Instant::now();
    while !worker.is_finished() && start.elapsed() < PATIENCE {
        thread::sleep(Duration::from_millis(5));
    }
    worker.is_finished()
}

/// For work that is still running when Python exits.
#[pyfunction]
fn remove_temporary_files() {
    bwtdist::remove_temporary_files(|| {});
}
