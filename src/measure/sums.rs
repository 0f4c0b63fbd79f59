//! What an engine returns: sums over a pair of samples, and over each sample alone.

use super::spectrum::{Cell, Spectrum};
use crate::codec::{Decode, Encode};
use crate::homology::SiteCounts;
use crate::walk::Overlap;

/// The sums of one pair, for the columns of one plan. Those that no column needs are empty.
///
/// Where the two samples' counts stand side by side, the earlier sample's comes first.
#[derive(Clone, Debug, Default)]
pub(crate) struct PairSums {
    /// For each k: the shared k-mers, Σ min(x, y) and Σ x y.
    pub(crate) overlaps: Vec<Overlap>,
    /// For each k: the shared k-mers by their two counts.
    pub(crate) joints: Vec<Vec<Cell>>,
    /// Σ min(x Y, y X), where X and Y are the sums of all counts. An engine may give it in place of the one joint spectrum.
    pub(crate) scaled: Option<u128>,
    /// For each k: the shared k-mers by their letter composition and their two counts.
    pub(crate) compositions: Vec<Vec<Cell>>,
    /// For each column: the dot product of the two samples' vectors.
    pub(crate) products: Vec<f64>,
    /// For each sample: the total length of its suffixes' longest matches in the other.
    pub(crate) matched: [u128; 2],
    /// For the pair itself or for each replicate.
    pub(crate) sites: Vec<SiteCounts>,
}

/// What depends on one sample alone. It is summed once, and serves all the sample's pairs.
#[derive(Clone, Debug, Default, Encode, Decode)]
pub(crate) struct SampleNorms {
    /// For each k: the sample's k-mers by their count.
    pub(crate) spectra: Vec<Spectrum>,
    /// For each column: the dot product of the sample's vector with itself.
    pub(crate) squares: Vec<f64>,
    /// For each k: the sample's k-mers by their letter composition.
    pub(super) compositions: Vec<SampleCompositions>,
}

#[derive(Clone, Debug, Default, Encode, Decode)]
pub(super) struct SampleCompositions {
    pub(super) kmers: u64,
    pub(super) letter_probs: Vec<f64>,
    /// Sorted.
    pub(super) cells: Vec<Cell>,
}

impl SampleNorms {
    /// The norms for a plan of count measures.
    pub(crate) fn of_spectra(spectra: Vec<Spectrum>) -> Self {
        Self {
            spectra,
            ..Self::default()
        }
    }
}
