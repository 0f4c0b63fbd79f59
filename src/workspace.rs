//! The caller's choice of where and how a job runs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::runtime::{Budget, Reporter, Runtime};
use crate::simd::Simd;
use crate::store::{self, Cleaned, Cleanup, Lease, Verified, WorkDir};
use crate::{Cancellation, Error, Event, Resources, Result, Spelling};

/// Where a job keeps its work, what it may use, whom it tells, and what stops it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Workspace {
    pub(crate) work_dir: Option<PathBuf>,
    threads: Option<usize>,
    memory: Option<u64>,
    reporter: Reporter,
    cancellation: Cancellation,
    /// Whether the work runs on rayon's current pool, and not on one of its own.
    pub(crate) shares_pool: bool,
}

impl Workspace {
    /// A temporary folder, the threads and memory of [`Resources::new`], and no listener.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps indexes and finished results in this folder. A job then resumes where one was stopped,
    /// and computes only what no earlier job has. Any number of jobs may use one folder at once.
    pub fn work_dir(self, path: impl Into<PathBuf>) -> Self {
        Self {
            work_dir: Some(path.into()),
            ..self
        }
    }

    /// The number of threads.
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    /// The bytes of memory to stay within.
    pub fn memory(self, bytes: u64) -> Self {
        Self {
            memory: Some(bytes),
            ..self
        }
    }

    /// Calls `listener` with each warning, note and step of progress, from any of the job's threads.
    pub fn on_event(mut self, listener: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        self.reporter.listener = Some(Arc::new(listener));
        self
    }

    /// How events name options. For errors, see [`Error::spelled`].
    pub fn spelling(mut self, spelling: Spelling) -> Self {
        self.reporter.spelling = spelling;
        self
    }

    /// Stops the work when `cancellation` is cancelled.
    pub fn cancellation(self, cancellation: &Cancellation) -> Self {
        Self {
            cancellation: cancellation.clone(),
            ..self
        }
    }

    fn resources(&self) -> Resources {
        Resources::new(self.threads, self.memory)
    }

    pub(crate) fn open(&self) -> Result<Arc<Context>> {
        Simd::chosen()?;
        let resources = self.resources();
        let runtime = Runtime::new(
            Budget::new(resources, self.work_dir.is_none()),
            (!self.shares_pool).then(|| resources.pool()).transpose()?,
            self.reporter.clone(),
            self.cancellation.clone(),
        )?;
        let work = match &self.work_dir {
            Some(path) => WorkDir::create(path, true)?,
            None => WorkDir::create(&runtime.scratch().join("work"), false)?,
        };
        Ok(Arc::new(Context {
            _lease: work.lasting.then(|| Lease::take(&work)).flatten(),
            work,
            runtime,
        }))
    }

    /// Checks that the work directory is one that an earlier job has made.
    ///
    /// # Errors
    ///
    /// If it is not, or none was chosen.
    pub fn check_existing(&self) -> Result<()> {
        self.existing().map(drop)
    }

    fn existing(&self) -> Result<WorkDir> {
        let path = self
            .work_dir
            .as_ref()
            .ok_or_else(|| Error::usage("no work directory was given"))?;
        WorkDir::existing(path)
    }

    /// Checks every checksum in the work directory.
    ///
    /// # Errors
    ///
    /// One that lists every file that is damaged, unreadable or missing.
    pub fn verify(&self) -> Result<Verified> {
        let work = self.existing()?;
        self.resources().pool()?.install(|| store::verify(&work))
    }

    /// Compacts the work directory's journals, and removes the files that its samples do not need.
    /// Jobs may be running in it: files then stay until a later cleanup.
    ///
    /// # Errors
    ///
    /// If a sample is not listed there, results are to go while a job runs, or a file cannot be changed.
    pub fn clean(&self, cleanup: &Cleanup) -> Result<Cleaned> {
        let work = self.existing()?;
        self.resources()
            .pool()?
            .install(|| store::clean(&work, cleanup))
    }
}

/// A [`Workspace`] once it is open.
pub(crate) struct Context {
    pub(crate) runtime: Runtime,
    /// Inside the runtime's scratch folder, if none was chosen.
    pub(crate) work: WorkDir,
    _lease: Option<Lease>,
}

impl Context {
    /// Where large temporary files go: beside the samples, if that folder takes files.
    pub(crate) fn spill_folder(&self) -> &Path {
        match rustix::fs::access(self.work.root(), rustix::fs::Access::WRITE_OK) {
            Ok(()) => self.work.root(),
            Err(_) => self.runtime.scratch(),
        }
    }

    /// About `bytes` will be written to the work directory.
    pub(crate) fn expect_files(&self, bytes: u64) {
        if !self.work.lasting {
            self.runtime.expect_scratch(bytes);
        }
    }

    /// The same for samples, which are held in memory as far as they fit.
    pub(crate) fn expect_samples(&self, bytes: u64) {
        self.expect_files(bytes.saturating_sub(self.runtime.budget.room_to_hold()));
    }
}
