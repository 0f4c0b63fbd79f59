//! What each sample's own spectrum says: its coverage for `skmer`, and whether it is deep enough for `morisita`.

use std::sync::atomic::Ordering::Relaxed;

use super::section::Section;
use super::suitability::names;
use crate::Measure;
use crate::Result;
use crate::engine::NormsCache;
use crate::index::is_read_set;
use crate::measure::{Coverage, Plan, SampleNorms, USUAL_ERRORS};
use crate::samples::SampleData;
use crate::units::grouped;

/// The measures that rest on each sample's own spectrum.
const MEASURES: [Measure; 2] = [Measure::Skmer, Measure::Morisita];
/// With fewer reads that overlap another, the chance of a repeat is known to no better than a tenth.
const FEWEST_OVERLAPS: u64 = 100;

/// The plan of the job's first column of `measure` alone.
fn plan_of(section: &Section, measure: Measure) -> Option<Plan> {
    let first = section
        .plan
        .columns()
        .iter()
        .position(|column| column.measure == measure)?;
    Some(section.plan.restricted(&[first]))
}

/// Journals the spectra that are reported on, if `plan` has them. `norms` gives those of each of `samples` by its place.
pub(super) fn keep_spectra<'a>(
    section: &Section,
    plan: &Plan,
    samples: &[u32],
    norms: &dyn Fn(usize) -> &'a SampleNorms,
) -> Result<()> {
    for (bit, own) in (0..)
        .zip(MEASURES)
        .filter_map(|(number, measure)| Some((1 << number, plan_of(section, measure)?)))
    {
        let Some(column) = plan
            .columns()
            .iter()
            .find(|column| column.position == own.columns()[0].position)
        else {
            continue;
        };
        for (place, &sample) in samples.iter().enumerate() {
            if section.kept_spectra[sample as usize].fetch_or(bit, Relaxed) & bit == 0 {
                let spectrum = norms(place).spectra[column.slot].clone();
                (section.ledger).save_norms(
                    &own,
                    sample,
                    &SampleNorms::of_spectra(vec![spectrum]),
                )?;
            }
        }
    }
    Ok(())
}

/// Names the samples that repeat too few k-mers for `morisita`, if the job has that.
pub(super) fn warn_of_few_repeats(section: &Section) -> Result<()> {
    let Some(plan) = plan_of(section, Measure::Morisita) else {
        return Ok(());
    };
    let mut few = Vec::new();
    for (number, sample) in (0..).zip(section.samples.samples()) {
        // Two reads that overlap share about half of their k-mers.
        let each = (sample.lengths().words(plan.ks()[0]) / sample.fragments() / 2).clamp(1, 1000);
        let is_few = |norms: SampleNorms| {
            norms.spectra[0].coincidences() < u128::from(FEWEST_OVERLAPS * each)
        };
        few.extend(
            section
                .ledger
                .get(&plan, number)?
                .is_some_and(is_few)
                .then_some(sample),
        );
    }
    if let Some(names) = names(few) {
        section.runtime().reporter.warn(format_args!(
            "these samples repeat too few k-mers for morisita's estimate, so their distances are noise: {names}; they need more reads, or a smaller `-k`"
        ));
    }
    Ok(())
}

/// Each sample's coverage, if the job has `skmer`.
pub(super) fn coverages(section: &Section) -> Result<Vec<Option<Coverage>>> {
    let Some(plan) = plan_of(section, Measure::Skmer) else {
        return Ok(Vec::new());
    };
    let of_sample = |sample| {
        let estimate = |norms: SampleNorms| {
            Coverage::estimate(
                &norms.spectra[0],
                section.samples.lengths(sample),
                &plan.encoding,
                plan.ks()[0],
            )
        };
        Ok(section.ledger.get(&plan, sample)?.map(estimate))
    };
    (0..section.scope.samples).map(of_sample).collect()
}

pub(super) fn tell_coverages(section: &Section, coverages: &[Option<Coverage>]) {
    let (reporter, mut unknown) = (&section.runtime().reporter, Vec::new());
    for (sample, coverage) in section.samples.samples().iter().zip(coverages) {
        let Some(coverage) = coverage else { continue };
        match coverage.depth().zip(coverage.error_rate()) {
            Some((depth, errors)) => reporter.note(format_args!(
                "{}: estimated coverage {depth:.2}, error rate {errors:.4}, genome length {}",
                sample.name(),
                grouped(coverage.genome_length())
            )),
            None if coverage.is_read_set() || section.samples.looks_like_reads(sample) => {
                unknown.push(sample)
            }
            None => reporter.info(format_args!(
                "{}: taken as an assembly, complete and free of errors",
                sample.name()
            )),
        }
    }
    let each = section.samples.samples().iter().zip(coverages);
    let doubtful = each.filter(|(sample, coverage)| {
        is_read_set(sample.lengths(), &section.plan.encoding)
            && coverage.and_then(|coverage| coverage.error_rate()) > Some(USUAL_ERRORS)
    });
    if let Some(names) = names(doubtful.map(|(sample, _)| sample)) {
        reporter.warn(format_args!(
                "the estimated error rate is high for short reads in: {names}; if the genome length is wrong too, an organelle or a contaminant has been taken for the genome, and its reads must be removed first"
            ));
    }
    if let Some(names) = names(unknown) {
        reporter.warn(format_args!(
                "the k-mer spectrum does not give the coverage and the error rate of: {names}; each is taken as an assembly, complete and free of errors, so if it is reads its distances come out too large"
            ));
    }
}
