//! Telling the user when the values of a finished job may mislead.

use super::section::Section;
use super::table::Table;
use crate::matrix::Matrix;
use crate::runtime::lock;
use crate::translation::SHORTEST;
use crate::units::{counted, grouped};
use crate::{Column, Error, Measure, Result, Sample};

/// Suggests another k if many of the pairs just compared share nothing, or only what chance gives.
pub(super) fn warn_of_little_sharing(section: &Section) {
    let sharing = lock(&section.sharing);
    let (reporter, suited) = (&section.runtime().reporter, section.samples.suited_k());
    let counted = || {
        section
            .plan
            .columns()
            .iter()
            .zip(&*sharing)
            .filter_map(|(column, sharing)| Some((column.k?, column, sharing)))
    };
    let many = counted()
        .filter(|(_, _, sharing)| sharing.disjoint > 0 && 5 * sharing.disjoint >= sharing.pairs);
    if let Some((k, _, sharing)) = many.min_by_key(|(k, ..)| *k) {
        let smaller = suited
            .min(k.saturating_sub(section.plan.encoding.strands()))
            .max(1);
        reporter.warn(format_args!(
                "{} of {} pairs share no {k}-mer, so their distances say nothing of how far apart they are; try a smaller k, such as `-k {smaller}`",
                sharing.disjoint, sharing.pairs
            ));
    }
    // At a small k, counts tell samples apart even where all have every k-mer. A range of k has
    // small ones by design.
    let by_presence =
        counted().filter(|(k, column, _)| column.measure.is_on_sets() || k + 1 >= suited);
    if let Some((k, _, sharing)) = by_presence.min_by_key(|(k, ..)| k.abs_diff(suited))
        && sharing.by_chance > 0
        && 20 * sharing.by_chance >= sharing.pairs
    {
        let advice = if k < suited {
            format!("try a larger k, such as `-k {suited}`")
        } else {
            "they are unrelated, or too distant for k-mers".to_owned()
        };
        reporter.warn(format_args!(
                "{} of {} pairs share no more {k}-mers than chance gives, so their distances say only how large the samples are; {advice}",
                sharing.by_chance, sharing.pairs
            ));
    }
    if let Some((k, _, sharing)) = counted().min_by_key(|(k, ..)| k.abs_diff(suited))
        && let advice = advice_to_translate(section, sharing.distant, sharing.pairs)
        && !advice.is_empty()
    {
        let (distant, pairs) = (sharing.distant, sharing.pairs);
        reporter.warn(format_args!(
            "{distant} of {pairs} pairs have almost no {k}-mers in common{advice}"
        ));
    }
}

/// What to add to a warning that so many of so many `pairs` are too `distant`, if most are and they can be translated.
pub(super) fn advice_to_translate(section: &Section, distant: u64, pairs: u64) -> &'static str {
    let (samples, is_dna) = (&section.samples, section.plan.encoding.alphabet.is_dna());
    let has_genes = |sample: &Sample| {
        sample.lengths().longest() >= 3 * SHORTEST && !samples.looks_like_reads(sample)
    };
    match is_dna && 2 * distant > pairs && samples.samples().iter().all(has_genes) {
        true => "; across genera, compare their proteins with `--translate`",
        false => "",
    }
}

fn unrelated_pairs(table: Table) -> Result<u64> {
    let (section, mut related) = (table.section, 0);
    table.each_stored(|pair, outcome| {
        related += u64::from(!section.plan.is_unrelated(
            table.column,
            outcome,
            section.lengths(pair),
        ));
    })?;
    Ok(section.scope.pairs() - related)
}

/// An error if the replicates of a table would take the samples' sizes for evidence.
pub(super) fn check_evidence(table: Table) -> Result<()> {
    match table.column.measure == Measure::Snps && unrelated_pairs(table)? > 0 {
        true => Err(Error::data(
            "snps cannot give branch support where some pairs are unrelated: their value is a sample's size, the same in every replicate; use `-m jc69`, or leave the unrelated samples out",
        )),
        false => Ok(()),
    }
}

/// For a tree of `column`: warns if the samples' sizes alone explain much of many distances.
pub(super) fn warn_of_unequal_sizes(section: &Section, column: &Column, matrix: &Matrix) {
    let (Measure::Mash, Some(k), 2) = (column.measure, column.k, section.plan.encoding.strands())
    else {
        return;
    };
    let (samples, mut explained) = (section.samples.samples(), 0);
    let sizes: Vec<_> = samples
        .iter()
        .map(|sample| sample.letters() as f64)
        .collect();
    for (i, &a) in sizes.iter().enumerate() {
        // If one sample were a part of the other, their distance would be ln((a + b) / 2a) / k.
        let by_size = |b: f64| ((a - b).abs() / (2.0 * a.min(b))).ln_1p() / k as f64;
        explained += (0..i)
            .filter(|&j| 5.0 * by_size(sizes[j]) > matrix.get(i, j).max(1e-6))
            .count() as u64;
    }
    if explained > 0 && 20 * explained >= section.scope.pairs() {
        let advice = match samples.iter().any(|sample| sample.summary.is_read_set()) {
            true => "`-m skmer` for reads, or `-m jc69` for assemblies",
            false => "`-m jc69`, which looks only at the sites that a pair has in common",
        };
        section.runtime().reporter.warn(format_args!(
                "in {} of {} the samples' sizes differ by more than their distances explain; mash takes missing sequence for mutations, so the tree may be wrong; use {advice}",
                grouped(explained),
                counted(section.scope.pairs(), "pair")
            ));
    }
}
