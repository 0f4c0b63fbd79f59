//! The text of a sample that has only its index. It has no records.

use super::recipe::{Cost, Material, Recipe};
use crate::index::{FileKind, Storage, Summary};
use crate::simd::Simd;
use crate::text::{read_back, read_back_memory};
use crate::{Index, Result};

pub(super) struct FromIndex;

impl Recipe for FromIndex {
    fn name(&self) -> &'static str {
        "text"
    }

    fn file(&self) -> (FileKind, String) {
        (FileKind::Text, String::new())
    }

    fn cost(&self, summary: &Summary) -> Cost {
        Cost {
            least_memory: read_back_memory(summary),
            memory: read_back_memory(summary),
            bytes: summary.letters() / 4,
            scratch: 0,
            seconds: 8e-9 * summary.letters() as f64,
        }
    }

    fn make(&self, material: Material) -> Result<Storage> {
        let index = Index::new(material.summary.clone(), material.origin);
        Ok(read_back(&index, Simd::chosen()?).into())
    }
}
