//! Finding the samples that would spoil a core.

use super::reference::SPECIES;
use crate::columns::{Calls, Stretches};
use crate::homology::SiteCounts;
use crate::samples::{Flag, is_far_longer};

/// A sound sample has at most this share of the common sites fewer than the median, or so many times the median's deviation.
const LACKING: f64 = 0.25;
const DEVIATIONS: f64 = 5.0;
/// One that is so many times as long as is usual is mostly something else.
const MOSTLY_OTHER: u64 = 4;

/// One sample, laid on the reference.
pub(super) struct Laid {
    pub(super) letters: u64,
    /// What is wrong with its reads.
    pub(super) flag: Option<Flag>,
    pub(super) counts: SiteCounts,
    /// The sites of the reference that it has more than once.
    pub(super) repeated: usize,
    pub(super) calls: Calls,
}

/// What was found of one sample.
#[derive(Clone, Default)]
pub(crate) struct Screened {
    /// The share of its letters that align with the reference.
    pub(crate) aligned: f64,
    pub(crate) flags: Vec<Flag>,
    /// Whether it takes no part in the core.
    pub(crate) is_left_out: bool,
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// Judges `samples`, of which `reference` is one. A sound one has about `usual` letters.
pub(super) fn screen(samples: &[Laid], reference: usize, usual: u64) -> Vec<Screened> {
    let rate = |laid: &Laid| laid.counts.differences as f64 / laid.counts.sites.max(1) as f64;
    let (letters, sites) = (
        samples[reference].letters,
        samples[reference].calls.known.sites(),
    );
    let shares_little = |laid: &Laid| 2 * laid.counts.sites < laid.letters.min(letters);
    let others =
        (samples.iter().enumerate()).filter(|&(i, laid)| i != reference && !shares_little(laid));
    let usual_rate = median(others.map(|(_, laid)| rate(laid)));
    let is_foreign =
        |laid: &Laid| shares_little(laid) || rate(laid) > SPECIES.max(3.0 * usual_rate);
    let is_whole = |laid: &&Laid| {
        laid.flag.is_none() && !is_foreign(laid) && 2 * laid.calls.known.sites() >= sites
    };
    // The reference's own prophages and plasmids are no fault of those that lack them.
    let whole = || samples.iter().filter(is_whole);
    let common = Stretches::shared(
        whole().map(|laid| &laid.calls.known),
        whole().count() / 2 + 1,
    );
    let share =
        |laid: &Laid| laid.calls.known.and(&common).sites() as f64 / common.sites().max(1) as f64;
    let typical = median(whole().map(share));
    let deviation = median(whole().map(|laid| (share(laid) - typical).abs()));
    let least = typical - LACKING.max(DEVIATIONS * deviation);
    let judge = |(number, laid): (usize, &Laid)| {
        let lacks = !is_whole(&laid) || share(laid) < least;
        let missing = sites.saturating_sub(laid.calls.known.sites());
        let fault = match (is_foreign(laid), lacks) {
            _ if laid.flag.is_some() => laid.flag,
            (true, _) => Some(Flag::Foreign),
            (_, true) if 2 * laid.repeated > missing => Some(Flag::Mixed),
            (_, true) => Some(Flag::Incomplete),
            _ => None,
        };
        let too_long = is_far_longer(laid.letters, usual).then_some(Flag::TooLong);
        Screened {
            aligned: laid.counts.sites as f64 / laid.letters as f64,
            flags: fault.into_iter().chain(too_long).collect(),
            is_left_out: number != reference
                && (fault.is_some() || laid.letters > MOSTLY_OTHER * usual),
        }
    };
    samples.iter().enumerate().map(judge).collect()
}
