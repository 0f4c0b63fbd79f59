//! Choosing the sample that the others are laid on.

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::homology::{Aligner, Genome, Joining, build_genome};
use crate::samples::{Collection, Form, SampleData};
use crate::simd::Simd;
use crate::text::Text;
use crate::units::some_of;
use crate::{Error, Result, Sample};

/// So many samples are tried as the reference, each against so many others.
const CANDIDATES: usize = 8;
const WITNESSES: usize = 7;
/// Genomes that differ at more of their sites are of different species.
pub(super) const SPECIES: f64 = 0.05;

/// The words of a sample's genome. They are not kept, since a core reads each just once.
pub(super) fn genome_of(samples: &Collection, sample: usize, simd: Simd) -> Result<Vec<u64>> {
    samples.runtime().cancellation.check()?;
    let words = samples.load(sample as u32, Form::Text)?;
    let text = Text::checked(words.words()).map_err(|error| samples.blame(sample as u32, error))?;
    Ok(build_genome(&text, Joining::All, simd))
}

/// The letters of a typical sample: a median in which the tiny ones count for little, and a huge one for no more than others.
pub(super) fn usual_letters(samples: &Collection) -> u64 {
    let mut sizes: Vec<_> = samples.samples().iter().map(Sample::letters).collect();
    sizes.sort_unstable();
    let most = sizes[3 * (sizes.len() - 1) / 4];
    let (all, mut sum) = (sizes.iter().map(|&size| size.min(most)).sum::<u64>(), 0);
    let middle = sizes.into_iter().find(|&size| {
        sum += size.min(most);
        2 * sum > all
    });
    middle.unwrap_or(most)
}

pub(super) fn named(samples: &Collection, name: &str) -> Result<usize> {
    let names = || samples.samples().iter().map(Sample::name);
    // A user may well give the file.
    let of_file = crate::input::sample_name(name.as_ref());
    let found = names().position(|own| own == name);
    found.or_else(|| names().position(|own| own == of_file)).ok_or_else(|| {
        Error::usage(format!(
            "`--reference` must be one of the samples, and '{name}' is not among {}; add its file to the inputs",
            some_of(names())
        ))
    })
}

/// A sample of the usual size and kind, in few pieces. Names and order decide only between equal samples.
pub(super) fn choose(samples: &Collection, at_once: usize, simd: Simd) -> Result<usize> {
    let (all, usual) = (samples.samples(), usual_letters(samples));
    let mut by_content = Vec::from_iter(0..all.len());
    by_content.sort_by_key(|&i| (all[i].summary.digest_with_gaps(), all[i].name()));
    let mut usual_ones = by_content.clone();
    usual_ones.retain(|&i| 10 * all[i].letters().abs_diff(usual) <= usual);
    let mut candidates = usual_ones.clone();
    candidates.sort_by_key(|&i| (all[i].flag_of_reads(), Reverse(all[i].lengths().n50())));
    // The best assemblies may all be outgroups.
    candidates.truncate(CANDIDATES / 2);
    usual_ones.retain(|i| !candidates.contains(i));
    candidates.extend(usual_ones.into_iter().take(CANDIDATES / 2));
    by_content.retain(|&i| 2 * all[i].letters() >= usual && all[i].letters() <= 2 * usual);
    let mut best = ((0, 0), candidates[0]);
    for candidate in candidates {
        let words = genome_of(samples, candidate, simd)?;
        let own = Genome::checked(&words)?;
        let others = by_content.iter().filter(|&&other| other != candidate);
        let witnesses: Vec<_> = others.take(WITNESSES).collect();
        let compare = |&&other: &&usize| {
            let words = genome_of(samples, other, simd)?;
            Ok(Aligner::new(simd).compare(&own, &Genome::checked(&words)?, false))
        };
        let mut score = (0, 0);
        for some in witnesses.chunks(at_once) {
            for counts in some.par_iter().map(compare).collect::<Result<Vec<_>>>()? {
                let is_near = counts.differences as f64 <= SPECIES * counts.sites as f64;
                score.0 += usize::from(is_near && 2 * counts.sites >= own.letters());
                score.1 += counts.sites - counts.differences;
            }
            if 2 * score.0 > witnesses.len() {
                return Ok(candidate);
            }
        }
        if score > best.0 {
            best = (score, candidate);
        }
    }
    Ok(best.1)
}
