//! Finding the core: each sample is laid on one reference, so the time is linear in the samples.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::clonal::recombinant_sites;
use super::mask::Mask;
use super::records::Records;
use super::reference::{self, genome_of, usual_letters};
use super::screening::{Laid, Screened, screen};
use crate::columns::{Calls, Stretches, Variation};
use crate::homology::{Aligner, Genome, Mapping, Reference, SiteCounts, build_memory};
use crate::runtime::{Event, Reservation, in_turn};
use crate::samples::{Collection, Form, SampleData};
use crate::simd::Simd;
use crate::text::Text;
use crate::units::{counted, grouped};
use crate::{CoreOptions, Error, Flag, Result, Sample};

/// The CPU time to lay one letter on the reference.
const LETTER_SECONDS: f64 = 4e-9;

pub(crate) struct Core {
    pub(crate) variation: Arc<Variation>,
    pub(crate) screened: Vec<Screened>,
    pub(super) reference: usize,
    name: String,
    pub(super) records: Records,
    /// The sites of the reference that do not count, by the reason. None is in two.
    pub(super) left_out: Vec<(&'static str, Stretches)>,
    _memory: Reservation,
}

/// The letters that are not trusted at either end of a contig. Few reads cover them, so assemblers err there.
/// A path of solid k-mers is as well covered at its ends as anywhere.
fn contig_end(sample: &Sample) -> usize {
    if sample.reduction().is_some() { 0 } else { 100 }
}

/// An error if `options` are wrong, as far as that shows without the samples.
pub(crate) fn check_options(options: &CoreOptions) -> Result<()> {
    options.check()?;
    options
        .mask
        .as_deref()
        .map(Mask::read)
        .transpose()
        .map(drop)
}

impl Core {
    /// With `clonal`, the variable sites that came by recombination are left out.
    pub(crate) fn find(samples: &Collection, options: &CoreOptions, clonal: bool) -> Result<Self> {
        let (simd, budget) = (Simd::chosen()?, &samples.runtime().budget);
        samples.provide(Form::Text)?;
        let need = |sample: &Sample| {
            build_memory(sample.letters(), sample.fragments()) + Aligner::memory(sample.letters())
        };
        let each = samples.samples().iter().map(need).max().unwrap_or(1);
        budget.require("the reference and a sample of the core", 2 * each)?;
        let at_once = (budget.usable() / 2 / each).clamp(1, budget.threads() as u64) as usize;
        let number = match &options.reference {
            Some(name) => reference::named(samples, name)?,
            None => reference::choose(samples, at_once, simd)?,
        };
        let name = samples.samples()[number].name().to_owned();
        let (words, genome) = (
            samples.load(number as u32, Form::Text)?,
            genome_of(samples, number, simd)?,
        );
        let text = Text::checked(words.words())?;
        let records = Records::of(&text);
        let reference = Reference::new(Genome::checked(&genome)?, &text, &records.starts);
        let masked = |path| {
            let named = records
                .named()
                .map_err(|error| samples.blame(number as u32, error))?;
            Mask::read(path)?.sites(&named, &name)
        };
        let (mut sites, mut left_out) =
            (Stretches::from_iter(Some(0..records.sites())), Vec::new());
        let mut leave_out = |sites: &mut Stretches, reason, stretches: Stretches| {
            left_out.push((reason, sites.and(&stretches)));
            *sites = sites.without(&stretches);
        };
        let unknown = sites.without(&records.known());
        leave_out(&mut sites, "unknown", unknown);
        leave_out(
            &mut sites,
            "repeat",
            Stretches::from_iter(reference.repeats()),
        );
        leave_out(
            &mut sites,
            "contig-end",
            reference
                .ends(contig_end(&samples.samples()[number]))
                .collect(),
        );
        let mask = options.mask.as_deref().map(masked).transpose()?;
        let laid = lay_all(
            samples,
            (number, &reference),
            &sites,
            (at_once, (at_once + 1) as u64 * each),
        )?;
        let screened = screen(&laid, number, usual_letters(samples));
        let kept = |(laid, found): (Laid, &Screened)| (!found.is_left_out).then_some(laid.calls);
        let calls: Vec<_> = laid.into_iter().zip(&screened).map(kept).collect();
        let known = || calls.iter().flatten().map(|calls| &calls.known);
        let least = (options.share * known().count() as f64 - 1e-9)
            .ceil()
            .max(1.0) as usize;
        let bytes = calls.iter().flatten().map(Calls::bytes).sum::<u64>();
        // Their stretches are sorted together, and the variable sites are listed.
        budget.require(
            "the differences from the reference",
            3 * bytes + records.sites() as u64,
        )?;
        let (shared, usable) = (Stretches::shared(known(), least), sites.sites());
        check_size(samples, (shared.sites(), usable), options, &name)?;
        leave_out(&mut sites, "masked", mask.unwrap_or_default());
        let lacked = sites.without(&shared);
        leave_out(&mut sites, "not-core", lacked);
        if sites.sites() == 0 {
            return Err(Error::data("`--mask` leaves out the whole core"));
        }
        let mut variation = Arc::new(Variation::new(sites.clone(), calls));
        if clonal {
            let found = {
                let _memory = budget.reserve(variation.bytes());
                recombinant_sites(samples, &variation, simd)?
            };
            leave_out(&mut sites, "recombinant", found);
            let calls = Arc::into_inner(variation).map(|variation| variation.samples);
            variation = Arc::new(Variation::new(sites, calls.unwrap_or_default()));
        }
        Ok(Self {
            _memory: budget.reserve(variation.bytes()),
            variation,
            screened,
            reference: number,
            name,
            records,
            left_out,
        })
    }

    /// Names the samples that take no part.
    pub(crate) fn warn(&self, samples: &Collection) {
        for (is_left_out, fate) in [
            (
                true,
                "take no part in the core, and are unrelated to all others",
            ),
            (false, "are in the core, but may be unsound"),
        ] {
            let flags = |sample: usize| -> &[Flag] {
                let found = &self.screened[sample];
                if found.is_left_out == is_left_out {
                    &found.flags
                } else {
                    &[]
                }
            };
            samples.warn_of_flags(flags, fate);
        }
    }
}

impl fmt::Display for Core {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "a core of {} on the reference {}, of which {} vary",
            counted(self.variation.sites.sites(), "site"),
            self.name,
            grouped(self.variation.variable.len() as u64),
        )
    }
}

/// Lays each sample on the reference with this `number`, whose `usable` sites may count. So many are worked on
/// `at_once`, in so many `bytes`.
fn lay_all(
    samples: &Collection,
    (number, reference): (usize, &Reference),
    usable: &Stretches,
    (at_once, bytes): (usize, u64),
) -> Result<Vec<Laid>> {
    let (runtime, all, simd) = (samples.runtime(), samples.samples(), Simd::chosen()?);
    let letters = all.iter().map(Sample::letters).sum::<u64>() as f64;
    (runtime.reporter).emit(Event::Estimate(LETTER_SECONDS * letters / at_once as f64));
    let phase = runtime
        .reporter
        .phase("aligning with the reference", letters);
    let laid: Vec<_> = all.iter().map(|_| OnceLock::new()).collect();
    let held = std::sync::Mutex::new((0, 0));
    in_turn(all.len(), at_once, &|sample| {
        let letters = all[sample].letters();
        let mapping = match sample == number {
            true => Mapping {
                counts: SiteCounts {
                    sites: letters,
                    ..SiteCounts::default()
                },
                aligned: usable.iter().collect(),
                ..Mapping::default()
            },
            false => {
                let words = genome_of(samples, sample, simd)?;
                Aligner::new(simd).map(
                    &Genome::checked(&words)?,
                    contig_end(&all[sample]),
                    reference,
                )
            }
        };
        let repeated = Stretches::from_iter(mapping.repeated).and(usable);
        let known = Stretches::from_iter(mapping.aligned)
            .and(usable)
            .without(&repeated);
        let known = known.without(&Stretches::from_iter(mapping.doubtful));
        let calls = Calls::new(known, mapping.changes.into_iter());
        let (done, so_far) = {
            let mut held = crate::runtime::lock(&held);
            *held = (held.0 + 1, held.1 + calls.bytes());
            *held
        };
        // The refusal names what all the samples are likely to need.
        let likely = bytes + 4 * so_far * all.len() as u64 / done;
        let fits = runtime
            .budget
            .require("the differences from the reference", bytes + so_far);
        fits.map_err(|error| error.needing(likely))?;
        laid[sample].get_or_init(|| Laid {
            letters,
            flag: all[sample].flag_of_reads(),
            counts: mapping.counts,
            repeated: repeated.sites(),
            calls,
        });
        phase.advance(letters as f64);
        Ok(())
    })?;
    Ok(laid.into_iter().filter_map(OnceLock::into_inner).collect())
}

/// A core that is a small part of the samples makes them all look close.
fn check_size(
    samples: &Collection,
    (sites, usable): (usize, usize),
    options: &CoreOptions,
    reference: &str,
) -> Result<()> {
    let share = sites as f64 / usual_letters(samples) as f64;
    let advice = match (2 * sites >= usable, options.share > 0.9) {
        (true, _) => format!(
            "the reference, {reference}, is small, or is mostly repeats or short contigs; name another with `--reference`, or leave out `--core`"
        ),
        (_, true) => {
            "each sample lacks other sites; take those that most have with `--core 0.9`".into()
        }
        _ => "the samples have little in common; compare each kind apart, or leave out `--core`"
            .into(),
    };
    let size = format!(
        "the core has only {}, {:.0}% of a usual sample",
        counted(sites, "site"),
        100.0 * share
    );
    if share < 0.05 {
        return Err(Error::data(format!("{size}: {advice}")));
    } else if share < 0.5 {
        (samples.runtime().reporter).warn(format_args!(
            "{size}, so counts of SNPs are too low: {advice}"
        ));
    }
    Ok(())
}
