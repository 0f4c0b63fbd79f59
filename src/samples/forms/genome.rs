//! The seeded genome, which alignment reads.

use super::recipe::{Cost, Material, Recipe};
use crate::Result;
use crate::homology::{Joining, build_genome, build_memory, genome_bytes};
use crate::index::{FileKind, Storage, Summary};
use crate::simd::Simd;

pub(super) struct Seeded;

impl Recipe for Seeded {
    fn name(&self) -> &'static str {
        "seeded genome"
    }

    fn file(&self) -> (FileKind, String) {
        (FileKind::Cache, "-genome2".into())
    }

    fn cost(&self, summary: &Summary) -> Cost {
        let (letters, fragments) = (summary.letters(), summary.fragments());
        Cost {
            least_memory: build_memory(letters, fragments),
            memory: build_memory(letters, fragments),
            bytes: genome_bytes(letters, fragments),
            scratch: 0,
            seconds: 2.5e-9 * letters as f64,
        }
    }

    fn make(&self, material: Material) -> Result<Storage> {
        Ok(build_genome(&material.text()?, Joining::WhereNeeded, Simd::chosen()?).into())
    }
}
