//! The coverage of each read set, which `skmer` estimates on the way.

use super::section::Section;
use super::suitability::names;
use crate::Measure;
use crate::Result;
use crate::engine::NormsCache;
use crate::measure::{Coverage, Plan, SampleNorms, is_read_set};
use crate::samples::SampleData;
use crate::units::grouped;

/// Short reads seldom err more often.
const USUAL_ERRORS: f64 = 0.025;

/// The plan of the job's first `skmer` column alone.
fn skmer_plan(section: &Section) -> Option<Plan> {
    let first = section
        .plan
        .columns()
        .iter()
        .position(|column| column.measure == Measure::Skmer)?;
    Some(section.plan.restricted(&[first]))
}

/// Journals the spectra that coverages are told from, if `plan` has them. `norms` gives those of
/// each of `samples` by its place.
pub(super) fn keep_spectra<'a>(
    section: &Section,
    plan: &Plan,
    samples: &[u32],
    norms: &dyn Fn(usize) -> &'a SampleNorms,
) -> Result<()> {
    let Some(skmer) = skmer_plan(section) else {
        return Ok(());
    };
    let Some(column) = plan
        .columns()
        .iter()
        .find(|column| column.position == skmer.columns()[0].position)
    else {
        return Ok(());
    };
    for (place, &sample) in samples.iter().enumerate() {
        if !section.has_spectrum[sample as usize].swap(true, std::sync::atomic::Ordering::Relaxed) {
            section.ledger.save_norms(
                &skmer,
                sample,
                &SampleNorms::of_spectra(vec![norms(place).spectra[column.slot].clone()]),
            )?;
        }
    }
    Ok(())
}

/// Each sample's coverage, if the job has `skmer`.
pub(super) fn coverages(section: &Section) -> Result<Vec<Option<Coverage>>> {
    let Some(plan) = skmer_plan(section) else {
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
            None if coverage.is_read_set() || section.samples.is_surely_reads(sample) => {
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
