//! Telling the user, before the work, when a measure does not suit the samples.

use crate::measure::{Kind, Plan};
use crate::reads::Faults;
use crate::samples::{Collection, Sample};
use crate::units::some_of;
use crate::{Measure, Result};

/// Samples whose sizes differ by this factor are sequenced to very unequal depths.
const UNEQUAL_DEPTH: u64 = 3;
/// A larger file is not read again for the sake of a warning, unless the measure is on sites.
const WORTH_A_LOOK: u64 = 16 << 20;
/// From these shares of a sample's reads on, adapters and overlapping mates are worth a warning.
const COMMON_ADAPTERS: f64 = 0.003;
const COMMON_OVERLAPS: f64 = 0.02;
/// A sample with a fragment this long, and no sign of being reads, is an assembly.
const CONTIG: u64 = 1000;

pub(super) fn names<'a>(samples: impl IntoIterator<Item = &'a Sample>) -> Option<String> {
    Some(some_of(samples.into_iter().map(Sample::name))).filter(|names| !names.is_empty())
}

/// The samples that are no reads. Short ones count only beside reads.
fn assemblies(samples: &Collection) -> Vec<&Sample> {
    let mut others: Vec<_> = samples.samples().iter().collect();
    others.retain(|sample| !samples.looks_like_reads(sample));
    if others.len() == samples.samples().len() {
        others.retain(|sample| sample.lengths().longest() >= CONTIG);
    }
    others
}

/// Warns if `plan` may mislead on these samples.
pub(super) fn check_suitability(samples: &Collection, plan: &Plan) -> Result<()> {
    let warn = |message: String| samples.runtime().reporter.warn(message);
    let source = samples.source(&samples.samples()[0]);
    let is_worth_a_look = plan.has(Kind::Sites) || source.0.estimated_letters() <= WORTH_A_LOOK;
    if (source.1 || samples.samples().len() == 1)
        && samples.encoding.alphabet.is_dna()
        && !source.0.is_aligned
        && is_worth_a_look
        && source.0.holds_variable_sites()
    {
        warn(format!(
            "{} looks like an alignment of variable sites, whose neighbouring letters are not neighbours in any genome; count its columns with `--alignment` and `-m snps`",
            source.0.files[0].label
        ));
    }
    let lacks_places = |sample: &&Sample| sample.summary.records.is_none() && sample.outside() > 0;
    if let Some(names) =
        names(samples.samples().iter().filter(lacks_places)).filter(|_| plan.has(Kind::Sites))
    {
        warn(format!(
            "these samples were stored without the places of their unknown letters, so a few sites beside those are lost: {names}; give their files as inputs again"
        ));
    }
    if let [only] = samples.samples() {
        let hint = match !samples.source(only).1 && only.fragments() > 1 {
            true => {
                "; to compare the records of one file with each other, add `--per-record`, or `--alignment` if they are aligned"
            }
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
    let has_reads = warn_of_reads(samples, plan)?;
    let by_size = || {
        samples
            .samples()
            .iter()
            .map(|sample| (sample.letters(), sample.name()))
    };
    if let Some(column) = plan
        .columns()
        .iter()
        .find(|column| column.measure.follows_depth() && !plan.relative && !has_reads)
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

/// Warns of what makes read sets cluster by how they were sequenced. Returns whether there are any.
fn warn_of_reads(samples: &Collection, plan: &Plan) -> Result<bool> {
    let warn = |message: String| samples.runtime().reporter.warn(message);
    let measures = || {
        plan.columns()
            .iter()
            .map(|column| column.measure)
            .filter(|measure| measure.kind() != Kind::Sites)
    };
    let reads = || {
        samples
            .samples()
            .iter()
            .filter(|sample| samples.looks_like_reads(sample))
    };
    let Some(all) = measures().next().and_then(|_| names(reads())) else {
        return Ok(false);
    };
    if plan.has_measure(Measure::Mash) {
        warn(format!(
            "mash takes low coverage and errors for distance, and these samples are reads: {all}; use `-m skmer` for skims of one genome, `-m snps` for isolates, or `-m morisita` for metagenomes"
        ));
    }
    let sizes: Vec<_> = reads()
        .map(|sample| (sample.letters(), sample.name()))
        .collect();
    if let Some(measure) =
        measures().find(|measure| !matches!(measure, Measure::Morisita | Measure::Skmer))
        && let Some(((least, small), (most, large))) = sizes.iter().min().zip(sizes.iter().max())
        && *most >= UNEQUAL_DEPTH * least
    {
        warn(format!(
            "{large} has {:.0} times the letters of {small}, and {measure} takes unequal depth for distance, even with `--relative`; even it with `--max-reads min`, or use `-m morisita`",
            *most as f64 / *least as f64
        ));
    }
    if !samples.read_options.trims && samples.encoding.alphabet.is_dna() {
        let faults = samples.faults()?;
        let with = |has: fn(&Faults) -> bool| {
            let each = samples.samples().iter().zip(&faults);
            names(
                each.filter(|(_, faults)| faults.as_ref().is_some_and(has))
                    .map(|(sample, _)| sample),
            )
        };
        if let Some(names) = with(|faults| faults.adapters >= COMMON_ADAPTERS) {
            warn(format!(
                "the reads of {names} hold adapters, which make any two samples alike; cut them with `--trim`"
            ));
        }
        // These two take a k-mer's occurrences for independent draws.
        if let Some(measure) =
            measures().find(|measure| matches!(measure, Measure::Morisita | Measure::Skmer))
            && let Some(names) = with(|faults| faults.overlaps >= COMMON_OVERLAPS)
        {
            warn(format!(
                "the mates of {names} overlap, which {measure} takes for depth; count each overlap once with `--trim`"
            ));
        }
    }
    Ok(true)
}
