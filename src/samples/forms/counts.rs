//! The counted k-mers of a sample of DNA.

use super::recipe::{Cost, Material, Recipe};
use crate::Result;
use crate::index::{FileKind, Storage, Summary};
use crate::text::Counter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kmers {
    pub(crate) k: u32,
    /// Those that occur less often are left out.
    pub(crate) least: u64,
}

impl Recipe for Kmers {
    fn name(&self) -> &'static str {
        "list of k-mers"
    }

    fn file(&self) -> (FileKind, String) {
        (FileKind::Cache, format!("-k{}from{}v1", self.k, self.least))
    }

    fn cost(&self, summary: &Summary) -> Cost {
        let letters = summary.letters();
        let (thread, memory) = Counter::memory(self.k, letters);
        Cost {
            least_memory: thread,
            memory,
            bytes: 4096
                + if self.least > 1 {
                    letters / 2
                } else {
                    2 * letters
                },
            scratch: Counter::spilled_bytes(self.k, letters),
            seconds: 14e-9 * letters as f64,
        }
    }

    fn make(&self, material: Material) -> Result<Storage> {
        let counter = Counter {
            progress: &|share| {
                material.origin.release();
                (material.progress)(share)
            },
            ..material.counter(self.k, self.least)
        };
        Ok(counter.count(&material.text()?, material.drain)?.into())
    }
}
