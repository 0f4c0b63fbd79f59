//! The members' vectors for `cvtree`.

use super::letters::cvtree_norms;
use crate::Result;
use crate::engine::cohort::members::Members;
use crate::engine::cohort::pass::Source;
use crate::engine::cost::possible_words;
use crate::measure::{Kind, UnitVector};

/// None for the other measures.
pub(crate) fn vectors(members: &Members) -> Result<Vec<UnitVector>> {
    let Members {
        setting,
        block,
        pass,
        ..
    } = *members;
    let norms = match pass.source {
        _ if pass.kind != Kind::Cvtree => Vec::new(),
        Source::Letters if pass.is_narrow() => cvtree_norms::<u64>(members)?,
        Source::Letters => cvtree_norms::<u128>(members)?,
        _ => setting.norms_of(&pass.plan, &block.members, &|_| {})?,
    };
    let each = members.lengths().zip(&norms).map(|(lengths, norms)| {
        let vector = UnitVector::new(&pass.plan, lengths, norms);
        // Where middles repeat, each expects many words that do not occur.
        let middles = possible_words(&pass.plan.encoding, u64::from(pass.k) - 2);
        match pass.source == Source::Letters && 4.0 * lengths.letters() as f64 > middles {
            true => vector.of_absent_words(),
            false => vector,
        }
    });
    Ok(each.collect())
}
