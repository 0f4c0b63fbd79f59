//! What all work runs on: threads, the memory budget, events and cancellation.
//!
//! Nothing here knows of samples or of measures.

mod budget;
mod cancellation;
mod events;
mod resources;
mod threads;

use std::path::Path;

pub(crate) use budget::{Budget, Reservation};
pub use cancellation::Cancellation;
pub use events::Event;
pub(crate) use events::Reporter;
pub use resources::Resources;
pub(crate) use threads::{in_turn, lock, side_by_side};

use crate::temporary::Temporary;
use crate::{Result, system};

pub(crate) struct Runtime {
    pub(crate) budget: Budget,
    pub(crate) reporter: Reporter,
    pub(crate) cancellation: Cancellation,
    /// None for rayon's current pool.
    pool: Option<rayon::ThreadPool>,
    scratch: Temporary,
}

impl Runtime {
    pub(crate) fn new(
        budget: Budget,
        pool: Option<rayon::ThreadPool>,
        reporter: Reporter,
        cancellation: Cancellation,
    ) -> Result<Self> {
        let (scratch, refusal) = Temporary::folder()?;
        if let Some(refusal) = refusal {
            let folder = scratch.path().display();
            reporter.warn(format_args!("{refusal}; using {folder}"));
        }
        Ok(Self {
            budget,
            reporter,
            cancellation,
            pool,
            scratch,
        })
    }

    /// A folder that goes when the runtime does.
    pub(crate) fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    /// About `bytes` will be written to the scratch folder. On tmpfs they take memory.
    pub(crate) fn expect_scratch(&self, bytes: u64) {
        if system::is_in_memory(self.scratch()) {
            self.budget.charge_files(bytes);
        }
    }

    /// Runs `work` on the runtime's threads. If the memory is too little, the error names a size that will do.
    pub(crate) fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let (mut work, mut result) = (Some(work), None);
        self.install(&mut || result = work.take().map(|work| work()));
        let result = result.expect("the pool runs what it is given");
        result.map_err(|error| self.budget.advise(error))
    }

    /// Compiles the pool's machinery once, for all callers.
    fn install(&self, work: &mut (dyn FnMut() + Send)) {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}
