//! Summing one block in one pass: running its rounds, and leaving checkpoints between them.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::counts::CountListing;
use super::indexes::IndexListing;
use super::listing::{Listing, Round};
use super::members::Members;
use super::parts::Part;
use super::pass::Source;
use super::product::{Allowance, Sums, Waves};
use super::texts::TextListing;
use crate::engine::{Checkpoints, Progress};
use crate::pairs::Shard;
use crate::runtime::lock;
use crate::simd::Simd;
use crate::{Error, Result, codec};

/// How a stored part is named that holds no sums, but the order of the members.
pub(super) const ORDER: u32 = u32::MAX;
/// What the memory cannot hold if the sums outgrow their estimate.
pub(super) const OUTGROWN: &str = "the sums of so many related pairs";

/// The sums of `members` over the shard's words. `progress` is given shares of the whole.
pub(super) fn accumulate(
    members: &Members,
    shard: Shard,
    checkpoints: &mut dyn Checkpoints,
    progress: Progress,
) -> Result<Part> {
    let Members { setting, pass, .. } = *members;
    let listing: Box<dyn Listing> = match pass.source {
        Source::Texts => Box::new(TextListing::new(members, shard)),
        Source::Counts => Box::new(CountListing::new(members, shard)),
        Source::Indexes | Source::Letters => {
            Box::new(IndexListing::new(members, shard, !pass.weights.is_empty())?)
        }
    };
    let shared = (shard != Shard::WHOLE)
        .then(|| shared_order(members, &*listing, checkpoints))
        .transpose()?;
    let mut part = Part::load(members, listing.share(), checkpoints)?;
    let gaps = part.gaps();
    let Some(end) = gaps.last().map(|gap| gap.end) else {
        return Ok(part);
    };
    let (order, simd) = (shared.map_or_else(|| listing.order(), Ok)?, Simd::chosen()?);
    let held = members.held(checkpoints.are_lasting() || !part.sums().is_empty());
    let (mut fresh, mut saved, mut interval) = (Vec::new(), Instant::now(), Duration::ZERO);
    let grown = |layers: &[Sums]| layers.iter().map(Sums::grown_bytes).sum::<u64>();
    listing.each_round(&gaps, order.as_deref(), held, &mut |round| {
        fresh.resize_with(pass.layers(), || members.zero());
        let allowance = Allowance::new(
            members.sums_bytes.saturating_sub(grown(&fresh)),
            setting.cancellation,
        );
        let waves = Waves {
            merger: round.merger,
            progress: &|| progress(round.share / round.buckets as f64),
            units: round.units,
            allowance: &allowance,
            thread_bytes: round.thread_bytes,
            simd,
        };
        if pass.weights.is_empty() {
            fresh[0].add_spectra(&round.spectra);
            waves.add(0..round.buckets, &mut fresh[0]);
        } else {
            resample(members, &round, &waves, &mut fresh);
        }
        setting.cancellation.check()?;
        if allowance.is_spent() || grown(part.sums()) > members.sums_bytes {
            return Err(Error::out_of_memory(OUTGROWN, 2 * setting.memory));
        }
        part.cover(round.range.clone());
        // Checkpoints take at most a thirtieth of the time.
        if checkpoints.are_lasting() && round.range.end < end && saved.elapsed() >= interval {
            let started = Instant::now();
            part.add(std::mem::take(&mut fresh), order.as_deref());
            part.save(checkpoints)?;
            (saved, interval) = (Instant::now(), 30 * started.elapsed());
        }
        Ok(())
    })?;
    part.add(fresh, order.as_deref());
    Ok(part)
}

/// The order of the members, as an earlier shard has left it or else for the later ones.
fn shared_order(
    members: &Members,
    listing: &dyn Listing,
    checkpoints: &mut dyn Checkpoints,
) -> Result<Option<Vec<u32>>> {
    let mut order = None;
    checkpoints.read(ORDER, &mut |_, bytes| {
        order = codec::decode::<Vec<u32>>(bytes)
            .filter(|order| order.len() == members.block.members.len());
        order.is_some()
    })?;
    if order.is_none() {
        order = listing.order()?;
        order.iter().try_for_each(|order| {
            checkpoints.save(std::slice::from_ref(&(0..1)), &codec::encode(order))
        })?;
    }
    Ok(order)
}

/// Adds each group of evidence in `round` to the replicates that drew it.
///
/// A hash sorts the words into groups, which are the same for every pair. From texts it is that of a
/// k-mer's minimizer, so that neighbouring k-mers mostly move together.
fn resample(members: &Members, round: &Round, waves: &Waves, replicates: &mut [Sums]) {
    let (weights, buckets) = (&members.pass.weights, Vec::from_iter(0..round.buckets));
    let totals: Vec<_> = replicates.iter_mut().map(Mutex::new).collect();
    let groups: Vec<_> = buckets
        .chunk_by(|&a, &b| (round.group)(a) == (round.group)(b))
        .collect();
    groups
        .into_par_iter()
        .for_each_init(round.merger, |merger, buckets| {
            let group = usize::from((round.group)(buckets[0]));
            if weights.iter().all(|weights| weights[group] == 0) {
                return buckets.iter().for_each(|_| (waves.progress)());
            }
            let mut sums = members.zero();
            waves.add_alone(merger, &mut buckets.iter().copied(), &mut sums);
            for (weights, total) in weights
                .iter()
                .zip(&totals)
                .filter(|(weights, _)| weights[group] > 0)
            {
                let mut total = lock(total);
                let before = total.grown_bytes();
                (0..weights[group]).for_each(|_| total.add(&sums));
                waves.allowance.take(total.grown_bytes() - before);
            }
            waves.allowance.give_back(sums.grown_bytes());
        });
}
