//! Telling the user, before the work, when a measure does not suit the samples.

use crate::measure::{Kind, Plan, is_read_set};
use crate::samples::{Collection, Sample};
use crate::units::some_of;
use crate::{Error, Result};

/// Samples whose sizes differ by this factor are sequenced to very unequal depths.
const UNEQUAL_DEPTH: u64 = 3;
/// Short reads, merged or not, stay within this length. Contigs that are kept are longer.
const SHORT_READ: u64 = 450;
/// A sample with a fragment this long, and no sign of being reads, is an assembly.
const CONTIG: u64 = 1000;

pub(super) fn names<'a>(samples: impl IntoIterator<Item = &'a Sample>) -> Option<String> {
    Some(some_of(samples.into_iter().map(Sample::name))).filter(|names| !names.is_empty())
}

/// Whether the sample's files are of reads, or its fragments are as short as only reads are.
pub(super) fn is_surely_reads(samples: &Collection, sample: &Sample) -> bool {
    let ((source, per_record), lengths) = (samples.source(sample), sample.lengths());
    let is_short = is_read_set(lengths, &samples.encoding)
        && 100 * lengths.fragments_from(SHORT_READ) <= lengths.fragments();
    // A few long fragments are an assembly in any format, and need no look at the file.
    !per_record
        && (is_short && sample.outside() < sample.fragments()
            || sample.fragments() >= 20 && source.holds_reads())
}

/// The samples that are no reads. Short ones count only beside reads.
fn assemblies(samples: &Collection) -> Vec<&Sample> {
    let mut others: Vec<_> = samples.samples().iter().collect();
    others.retain(|sample| !is_surely_reads(samples, sample));
    if others.len() == samples.samples().len() {
        others.retain(|sample| sample.lengths().longest() >= CONTIG);
    }
    others
}

/// An error if `plan` cannot be used on these samples, and warnings if it may mislead.
pub(super) fn check_suitability(samples: &Collection, plan: &Plan) -> Result<()> {
    let warn = |message: String| samples.runtime().reporter.warn(message);
    if let Some(column) = plan
        .columns()
        .iter()
        .find(|column| column.measure.kind() == Kind::Sites)
        && let Some(names) = names(
            samples
                .samples()
                .iter()
                .filter(|sample| is_surely_reads(samples, sample)),
        )
    {
        return Err(Error::usage(format!(
            "{} is for assemblies, and these samples are reads: {names}; use `-m skmer`, which takes reads and assemblies together, or assemble them",
            column.measure
        )));
    }
    if let [only] = samples.samples() {
        let hint = match !samples.source(only).1 && only.fragments() > 1 {
            true => "; to compare the records of one file with each other, add `--per-record`",
            false => "",
        };
        warn(format!(
            "{} is the only sample, so there is nothing to compare it with{hint}",
            only.name()
        ));
    }
    if plan.min_count > 1
        && samples.encoding.alphabet.is_dna()
        && let Some(names) = names(assemblies(samples))
    {
        warn(format!(
            "`--min-count {}` leaves only the repeats of an assembly, as these seem to be: {names}; `--min-count auto` keeps all of an assembly",
            plan.min_count
        ));
    }
    let by_size = || {
        samples
            .samples()
            .iter()
            .map(|sample| (sample.letters(), sample.name()))
    };
    if let Some(column) = plan
        .columns()
        .iter()
        .find(|column| column.measure.follows_depth() && !plan.relative)
        && let Some(((least, small), (most, large))) = by_size().min().zip(by_size().max())
        && most >= UNEQUAL_DEPTH * least
    {
        warn(format!(
            "{large} has {:.0} times the letters of {small}, and {} takes unequal depth for distance; add `--relative` to compare frequencies",
            most as f64 / least as f64,
            column.measure
        ));
    }
    if samples.context.work.lasting && !plan.has_lasting_keys() {
        warn("no later job can reuse the results of a weight function that has no name; give it one with Weight::named".into());
    }
    Ok(())
}
