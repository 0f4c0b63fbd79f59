//! Finding the variable sites that came by recombination.
//!
//! An import shows as a dense cluster of differences between a sample that has it and the nearest one
//! that does not. Every split of the samples is crossed by an edge of their minimum spanning tree, and
//! by the shortest that there is. So only the pairs of that tree need a look.

use std::sync::Arc;

use rayon::prelude::*;

use crate::Result;
use crate::columns::{Columns, Stretches, Variation};
use crate::homology::recombinant;
use crate::samples::Collection;
use crate::simd::Simd;

pub(super) fn recombinant_sites(
    samples: &Collection,
    variation: &Arc<Variation>,
    simd: Simd,
) -> Result<Stretches> {
    let runtime = samples.runtime();
    let bytes = Columns::size(variation, false).1;
    runtime
        .budget
        .require("the variable sites of the core", bytes)?;
    let columns = Columns::new(variation.clone(), false, simd);
    // Content breaks the ties, so that the order of the samples does not.
    let keys = samples.keys(true);
    let mut outside: Vec<_> = (0..keys.len() as u32).collect();
    outside.retain(|&sample| variation.samples[sample as usize].is_some());
    let mut nearest = vec![(u64::MAX, 0); outside.len()];
    let phase = runtime
        .reporter
        .phase("finding recombination", outside.len() as f64);
    let mut edges = Vec::new();
    while let Some(next) =
        (0..outside.len()).min_by_key(|&i| (nearest[i].0, keys[outside[i] as usize]))
    {
        runtime.cancellation.check()?;
        let (sample, (distance, partner)) = (outside.remove(next), nearest.remove(next));
        edges.extend((distance < u64::MAX).then_some([sample, partner]));
        let some = outside.par_chunks(256).zip(nearest.par_chunks_mut(256));
        some.for_each(|(others, nearest)| {
            for (counts, nearest) in columns.row(sample, others).iter().zip(nearest) {
                if counts.differences < nearest.0 {
                    *nearest = (counts.differences, sample);
                }
            }
        });
        phase.advance(1.0);
    }
    let of_edge = |&pair: &[u32; 2]| {
        let sites = columns
            .differences(pair)
            .map(|(number, _)| variation.variable[number].site);
        recombinant(
            sites.collect(),
            columns.row(pair[0], &pair[1..])[0].sites as usize,
        )
    };
    let mut is_found = vec![false; variation.variable.len()];
    for some in edges.chunks(16) {
        for site in some.par_iter().flat_map_iter(of_edge).collect::<Vec<_>>() {
            is_found[variation.rank(site)] = true;
        }
    }
    let found = variation
        .variable
        .iter()
        .zip(is_found)
        .filter(|(_, is_found)| *is_found);
    Ok(found
        .map(|(variable, _)| variable.site..variable.site + 1)
        .collect())
}
