//! The BWT with rangeDistinct, which the walks read.

use super::recipe::{Cost, Material, Recipe};
use crate::Result;
use crate::index::{Builder, FileKind, Storage, Summary, least_memory, whole_memory};

/// The share of the memory that the builder plans with. Its lists grow in steps, and leave holes.
const SHARE: (u64, u64) = (7, 8);

pub(super) struct Bwt;

impl Recipe for Bwt {
    fn name(&self) -> &'static str {
        "index"
    }

    fn file(&self) -> (FileKind, String) {
        (FileKind::Index, String::new())
    }

    fn cost(&self, summary: &Summary) -> Cost {
        let (lengths, encoding) = (&summary.lengths, &summary.encoding);
        let least_memory = least_memory(lengths, encoding).div_ceil(SHARE.0) * SHARE.1;
        let per_row = if encoding.alphabet.size() <= 4 {
            24e-9
        } else {
            50e-9
        };
        Cost {
            least_memory,
            memory: (whole_memory(summary.letters() + summary.fragments(), encoding)
                .div_ceil(SHARE.0)
                * SHARE.1)
                .max(least_memory),
            bytes: summary.bytes(),
            scratch: 0,
            seconds: per_row * lengths.rows() as f64,
        }
    }

    fn make(&self, material: Material) -> Result<Storage> {
        let mut builder = Builder::new(
            material.summary.encoding.clone(),
            material.memory / SHARE.1 * SHARE.0,
        );
        let mut pushed = Ok(());
        material.text()?.each_piece(|codes| {
            if pushed.is_ok() {
                pushed = builder.push(codes);
            }
        });
        drop(material.origin);
        pushed.and_then(|()| builder.finish(&material.summary.lengths))
    }
}
