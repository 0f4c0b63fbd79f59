//! The variation in an alignment that the user has made.

use rayon::prelude::*;

use super::records::Records;
use crate::columns::{Calls, Stretches, Variation};
use crate::homology::Change;
use crate::samples::{Collection, Form, SampleData};
use crate::text::Text;
use crate::units::grouped;
use crate::{Error, Result, Sample};

/// The samples that are read between two checks of the memory.
const AT_ONCE: usize = 64;

/// How each of `samples` differs from the first. An error unless all have as many columns.
pub(crate) fn variation_of(samples: &Collection) -> Result<Variation> {
    let (all, runtime) = (samples.samples(), samples.runtime());
    let columns = |sample: &Sample| sample.letters() + sample.outside();
    let width = columns(&all[0]) as usize;
    if let Some(odd) = all
        .iter()
        .position(|sample| columns(sample) != width as u64)
    {
        let error = Error::data(format!(
            "it has {} columns, and {} has {}; the records of an alignment are equally long, so align them, or use `--per-record` in place of `--alignment`",
            grouped(columns(&all[odd])),
            all[0].name(),
            grouped(width as u64)
        ));
        return Err(samples.blame(odd as u32, error));
    }
    samples.provide(Form::Text)?;
    let work = "the columns of the alignment";
    runtime.budget.require(work, 2 * width as u64)?;
    let (mut first, words) = (vec![0; width], samples.load(0, Form::Text)?);
    let text = Text::checked(words.words())?;
    (Records::of(&text).letters(text)).for_each(|(site, letter)| first[site] = letter);
    let calls_of = |sample: usize| {
        let words = samples.load(sample as u32, Form::Text)?;
        let text = Text::checked(words.words())?;
        let records = Records::of(&text);
        let changes = records
            .letters(text)
            .filter(|&(site, letter)| letter != first[site]);
        let change = |(site, to)| Change {
            site,
            from: first[site],
            to,
        };
        Ok(Some(Calls::new(records.known(), changes.map(change))))
    };
    let (mut calls, mut bytes) = (Vec::new(), 0);
    let phase = runtime
        .reporter
        .phase("reading the columns", all.len() as f64);
    while calls.len() < all.len() {
        runtime.cancellation.check()?;
        let some = (calls.len()..all.len().min(calls.len() + AT_ONCE)).into_par_iter();
        let some = some.map(calls_of).collect::<Result<Vec<_>>>()?;
        bytes += some.iter().flatten().map(Calls::bytes).sum::<u64>();
        phase.advance(some.len() as f64);
        calls.extend(some);
        let need = |bytes: u64| 3 * bytes + 18 * width as u64;
        let likely = need(bytes * all.len() as u64 / calls.len() as u64);
        (runtime.budget.require(work, need(bytes))).map_err(|error| error.needing(likely))?;
    }
    Ok(Variation::new(Stretches::from_iter(Some(0..width)), calls))
}
