//! What depends on one sample alone, computed once and used for all its pairs.

use super::catalog::{Kind, Setting};
use super::plan::{Plan, Weighting};
use super::spectrum::{Cell, Spectrum};
use crate::codec::{Decode, Encode};
use crate::{Error, Result};

/// Norms outside this range have lost digits, or would in a product.
const NORMS: std::ops::Range<f64> = 1e-270..1e300;

#[derive(Clone, Debug, Default, Encode, Decode)]
pub(crate) struct Terms {
    /// For each k, for the count measures.
    pub(super) spectra: Vec<Spectrum>,
    /// For each column that is made of dot products, the sample's with itself.
    pub(super) norms: Vec<f64>,
    /// For each k, for D2.
    pub(super) compositions: Vec<OwnCompositions>,
}

#[derive(Clone, Debug, Default, Encode, Decode)]
pub(super) struct OwnCompositions {
    pub(super) kmers: u64,
    pub(super) letter_probs: Vec<f64>,
    /// Sorted.
    pub(super) cells: Vec<Cell>,
}

impl Terms {
    /// The terms of a plan of count measures at one k.
    pub(crate) fn of_spectrum(spectrum: Spectrum) -> Self {
        Self {
            spectra: vec![spectrum],
            ..Self::default()
        }
    }

    /// An error if the sample leaves some column of `plan` without a value.
    pub(crate) fn check(&self, plan: &Plan) -> Result<()> {
        let empty = self
            .spectra
            .iter()
            .zip(plan.ks())
            .find(|(spectrum, _)| spectrum.distinct == 0);
        if let Some((_, k)) = empty.filter(|_| plan.has(Kind::Counts)) {
            let least = plan.min_count;
            return Err(Error::data(format!(
                "it has no {k}-mer that occurs at least {least} times; lower --min-count or -k, or leave the sample out"
            )));
        }
        for (column, &norm) in plan.columns().iter().zip(&self.norms) {
            let weighted =
                column.measure.takes(Setting::Weight) && !matches!(plan.weighting, Weighting::Unit);
            if weighted && norm != 0.0 && !NORMS.contains(&norm) {
                let (measure, fault) = (
                    column.measure,
                    if norm < 1.0 {
                        "underflows"
                    } else {
                        "overflows or is negative"
                    },
                );
                return Err(Error::data(format!(
                    "the weight of its words {fault} in {measure}; choose a --weight that stays nearer to 1"
                )));
            }
        }
        Ok(())
    }
}
