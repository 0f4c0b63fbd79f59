//! `skmer`: the share of sites that differ between the genomes of two read sets, at most 1
//! (Sarmashghi et al. 2019).
//!
//! If sample i shows the share η_i of its genome's k-mers, and the genomes have L_i letters and
//! differ at the share d of their sites, then the samples share η₁ η₂ (1 − d)^k (L₁ + L₂) / 2
//! k-mers. This is the paper's equation, with the Jaccard index multiplied out.

use crate::measure::formula::{Definition, Formula, Skims};

pub(super) const DEFINITION: Definition = Definition {
    revision: 2,
    formula: Formula::Skims(distance),
    disjoint: Some(1.0),
};

fn distance(skims: Skims) -> f64 {
    let [a, b] = skims.coverages;
    let if_identical = a.seen * b.seen * (a.genome_kmers + b.genome_kmers) / 2.0;
    let conserved = skims.shared as f64 / if_identical;
    (1.0 - conserved.powf((skims.k as f64).recip())).max(0.0)
}
