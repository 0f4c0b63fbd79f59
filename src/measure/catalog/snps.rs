//! `snps`: the homologous sites that differ. An unrelated pair differs in all of the larger sample, or a million.

use crate::measure::formula::{Definition, Formula, UNRELATED_SNPS};

pub(super) const DEFINITION: Definition = Definition {
    revision: 1,
    formula: Formula::Sites(|pair| match pair.related {
        true => pair.counts.differences as f64,
        false => UNRELATED_SNPS.max(pair.larger as f64),
    }),
    disjoint: None,
};
