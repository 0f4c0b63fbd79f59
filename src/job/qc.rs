//! How each sample stands among the others: its nearest neighbour, and what is wrong with it.

use super::section::Section;
use super::table::Table;
use super::warnings::advice_to_translate;
use crate::homology::SiteCounts;
use crate::samples::is_far_longer;
use crate::units::{counted, grouped};
use crate::{Column, Flag, Measure, Result, Sample};

/// The unrelated pairs that a warning names.
const NAMED_PAIRS: usize = 5;

/// One sample's row in the table of [`Results::qc`](crate::Results::qc).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct QcRow {
    /// Its size. For a read set under a measure on sites, that of the sequence that the reads spell.
    pub letters: u64,
    /// Its runs of letters of the alphabet.
    pub fragments: u64,
    /// The greatest length such that the fragments at least that long hold half of the letters.
    pub n50: u64,
    /// The share of its letters that align with the reference of a core, or else with the sample that has
    /// most of them. None unless some measure is on homologous sites.
    pub aligned: Option<f64>,
    /// The nearest sample that is not unrelated, the first if there are several, and its value.
    pub nearest: Option<(usize, f64)>,
    /// Empty for a sound sample.
    pub flags: Vec<Flag>,
}

impl QcRow {
    pub(super) fn of(sample: &Sample) -> Self {
        Self {
            letters: sample.letters(),
            fragments: sample.fragments(),
            n50: sample.lengths().n50(),
            ..Self::default()
        }
    }
}

/// What the stored pairs of one column say of one sample.
#[derive(Clone, Copy, Default)]
pub(super) struct Standing {
    pub(super) nearest: Option<(usize, f64)>,
    /// The most sites that it has in common with another sample.
    most_sites: u64,
    /// Its partners that are not unrelated, and those among them that are listed after it.
    related: u32,
    related_later: u32,
    /// Its partners of the same species, and those among them that are far shorter and far longer.
    relatives: u32,
    shorter: u32,
    longer: u32,
}

pub(super) fn standings(table: Table) -> Result<Vec<Standing>> {
    let Section { samples, plan, .. } = table.section;
    let mut all = vec![Standing::default(); samples.samples().len()];
    let sign = if plan.similarity { -1.0 } else { 1.0 };
    let sizes: Vec<_> = samples
        .samples()
        .iter()
        .map(|sample| sample.letters())
        .collect();
    table.each_stored(|pair, outcome| {
        let is_related = !plan.is_unrelated(table.column, outcome, table.section.lengths(pair));
        let (value, [a, b]) = (
            table.value(pair, outcome),
            pair.map(|sample| sample as usize),
        );
        let SiteCounts {
            sites, differences, ..
        } = outcome.sites();
        let is_relative = 2 * sites >= sizes[a].min(sizes[b]) && 20 * differences <= sites;
        all[a].related_later += u32::from(is_related);
        for (sample, other) in [(a, b), (b, a)] {
            let own = &mut all[sample];
            own.most_sites = own.most_sites.max(sites);
            own.related += u32::from(is_related);
            if is_related
                && !table.is_one_sample(pair)
                && own
                    .nearest
                    .is_none_or(|(_, least)| sign * value < sign * least)
            {
                own.nearest = Some((other, value));
            }
            own.relatives += u32::from(is_relative);
            own.shorter += u32::from(is_relative && is_far_longer(sizes[sample], sizes[other]));
            own.longer += u32::from(is_relative && is_far_longer(sizes[other], sizes[sample]));
        }
    })?;
    Ok(all)
}

/// The share that aligns and the flags of each sample, from a section on sites. It warns of what it finds.
pub(super) fn judge(section: &Section, names_unrelated: bool) -> Result<Vec<QcRow>> {
    let columns = section.plan.columns();
    // Counts of SNPs are the strictest about what is related.
    let strictest = columns
        .iter()
        .position(|column| column.measure == Measure::Snps);
    let position = strictest.or(columns.iter().position(Column::may_be_unrelated));
    let table = Table::new(section, position.unwrap_or(0));
    let all = standings(table)?;
    let related: u64 = all.iter().map(|own| u64::from(own.related_later)).sum();
    let has_all_pairs = section.ledger.limit.is_none_or(|limit| limit.is_own);
    let is_one_kind = has_all_pairs && section.scope.queries == 0 && all.len() > 2 && {
        let others = (all.len() - 1) * (all.len() - 2) / 2;
        2 * related > others as u64
    };
    let row = |(number, (own, sample)): (usize, (&Standing, &Sample))| {
        if let Some(core) = &section.core {
            let found = &core.screened[number];
            return (found.aligned, found.flags.clone());
        }
        let share = own.most_sites as f64 / sample.letters() as f64;
        if let Some(flag) = sample.flag_of_reads() {
            return (share, vec![flag]);
        }
        let rules = [
            (Flag::Incomplete, 2 * own.longer > own.relatives),
            // Of two samples that differ in size, the smaller is the likelier fault.
            (
                Flag::TooLong,
                2 * own.shorter > own.relatives && own.shorter > 1,
            ),
            (
                Flag::Foreign,
                is_one_kind && own.related + own.relatives == 0,
            ),
        ];
        let flags = rules
            .into_iter()
            .filter_map(|(flag, holds)| holds.then_some(flag));
        (share, flags.collect())
    };
    let each = all
        .iter()
        .zip(section.samples.samples())
        .enumerate()
        .map(row);
    let each = each.zip(section.samples.samples());
    let rows: Vec<_> = each
        .map(|((aligned, flags), sample)| QcRow {
            aligned: Some(aligned),
            flags,
            ..QcRow::of(sample)
        })
        .collect();
    match &section.core {
        Some(core) => core.warn(&section.samples),
        None => (section.samples).warn_of_flags(|sample| &rows[sample].flags, "may be unsound"),
    }
    if position.is_some() && names_unrelated && related < section.scope.pairs() {
        warn_of_unrelated_pairs(table, &all, section.scope.pairs() - related)?;
    }
    Ok(rows)
}

fn warn_of_unrelated_pairs(table: Table, all: &[Standing], count: u64) -> Result<()> {
    let (section, mut named) = (table.section, Vec::new());
    let name = |sample: u32| section.samples.samples()[sample as usize].name();
    for sample in section.scope.rows() {
        if named.len() >= NAMED_PAIRS {
            break;
        } else if all[sample as usize].related_later as usize == table.partners(sample).len() {
            continue;
        }
        let mut related = table.stored(sample..sample + 1, |sample| table.partners(sample))?;
        related.retain(|&(pair, outcome)| {
            !section
                .plan
                .is_unrelated(table.column, outcome, section.lengths(pair))
        });
        let is_unrelated = |partner: &u32| {
            related
                .binary_search_by_key(partner, |(pair, _)| pair[1])
                .is_err()
        };
        let partners = table
            .partners(sample)
            .filter(is_unrelated)
            .take(NAMED_PAIRS - named.len());
        named.extend(partners.map(|partner| format!("{} and {}", name(sample), name(partner))));
    }
    named.extend((count > named.len() as u64).then(|| "...".to_owned()));
    section.runtime().reporter.warn(format_args!(
        "{} of {} are unrelated: {}, so they get the largest distance ({}){}",
        grouped(count),
        counted(section.scope.pairs(), "pair"),
        section.plan.unrelated_rule(table.column),
        named.join("; "),
        advice_to_translate(section, count, section.scope.pairs())
    ));
    Ok(())
}
