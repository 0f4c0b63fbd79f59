//! A comparison made definite for one set of samples: its columns, and what they need.

use std::sync::Arc;

use super::catalog::{Kind, Measure, Setting};
use super::comparison::Comparison;
use super::family::d2::Compositions;
use super::letters::by_letter;
use super::rare::Rare;
use super::weight::Weight;
use crate::codec::{self, Digest};
use crate::index::{Encoding, Lengths};
use crate::{Error, Result};

/// One result: a measure, at one k if it has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    pub(crate) measure: Measure,
    pub(crate) k: Option<u64>,
    /// The place of k among the plan's.
    pub(super) slot: usize,
}

impl Column {
    /// `jaccard.k21`, or `substring`.
    pub(crate) fn label(&self) -> String {
        match self.k {
            Some(k) => format!("{}.k{k}", self.measure),
            None => self.measure.to_string(),
        }
    }
}

/// The weight of a word, resolved against the alphabet.
#[derive(Clone, Debug)]
pub(super) enum Weighting {
    Unit,
    ByLength(Weight),
    ByLetters(Vec<f64>),
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    columns: Vec<Column>,
    /// Every k of the columns, rising.
    pub(super) ks: Vec<u64>,
    pub(crate) encoding: Encoding,
    pub(super) p: f64,
    pub(crate) min_count: u64,
    pub(super) relative: bool,
    pub(super) weighting: Weighting,
    pub(super) rare: Rare,
    pub(super) letter_probs: Option<Vec<f64>>,
    pub(crate) similarity: bool,
    /// For each k, if a D2 measure is among the columns.
    pub(super) compositions: Vec<Arc<Compositions>>,
}

/// The smallest k with σ^k ≥ 100 × `letters`, rounded up to odd for DNA.
pub(crate) fn auto_k(encoding: &Encoding, letters: u64) -> u64 {
    let size = encoding.alphabet.size().max(2) as u128;
    let k = u64::from((100 * u128::from(letters.max(1)) - 1).ilog(size)) + 1;
    k | u64::from(encoding.alphabet.is_dna())
}

impl Plan {
    /// Plans `comparison` for samples of which the largest has `letters`.
    pub(crate) fn new(comparison: &Comparison, encoding: &Encoding, letters: u64) -> Result<Self> {
        comparison.check()?;
        let ks = comparison
            .ks
            .clone()
            .unwrap_or_else(|| vec![auto_k(encoding, letters)]);
        let mut columns = Vec::new();
        for &measure in &comparison.measures {
            match measure.takes(Setting::K) {
                true => columns.extend(ks.iter().enumerate().map(|(slot, &k)| Column {
                    measure,
                    k: Some(k),
                    slot,
                })),
                false => columns.push(Column {
                    measure,
                    k: None,
                    slot: 0,
                }),
            }
        }
        let weighting = match &comparison.weight {
            None => Weighting::Unit,
            Some(weight) => {
                let scores = weight
                    .letter_scores(&encoding.alphabet)
                    .map_err(|error| error.at("--weight"))?;
                scores.map_or_else(|| Weighting::ByLength(weight.clone()), Weighting::ByLetters)
            }
        };
        let letter_probs = comparison
            .letter_probs
            .as_ref()
            .map(|values| probabilities(values, encoding, &ks));
        let mut plan = Self {
            ks: if columns.iter().any(|column| column.k.is_some()) {
                ks
            } else {
                Vec::new()
            },
            columns,
            encoding: encoding.clone(),
            p: comparison.p.unwrap_or(3.0),
            min_count: comparison.min_count.unwrap_or(1),
            relative: comparison.relative,
            weighting,
            rare: comparison.rare.unwrap_or(Rare::ABSENT),
            letter_probs: letter_probs
                .transpose()
                .map_err(|error| error.at("--letter-probs"))?,
            similarity: comparison.similarity,
            compositions: Vec::new(),
        };
        if plan.has(Kind::D2) {
            plan.ks
                .iter()
                .try_for_each(|&k| Compositions::check_limit(&encoding.alphabet, k))?;
            let compositions = plan
                .ks
                .iter()
                .map(|&k| Compositions::new(&encoding.alphabet, k).map(Arc::new));
            plan.compositions = compositions.collect::<Result<_>>()?;
        }
        Ok(plan)
    }

    /// The same plan with only the columns at these positions.
    pub(crate) fn restricted(&self, positions: &[usize]) -> Self {
        let mut columns: Vec<_> = positions
            .iter()
            .map(|&position| self.columns[position])
            .collect();
        let mut slots: Vec<_> = columns
            .iter()
            .filter(|column| column.k.is_some())
            .map(|column| column.slot)
            .collect();
        slots.sort_unstable();
        slots.dedup();
        for column in &mut columns {
            column.slot = slots.binary_search(&column.slot).unwrap_or(0);
        }
        Self {
            columns,
            ks: slots.iter().map(|&slot| self.ks[slot]).collect(),
            compositions: slots
                .iter()
                .filter_map(|&slot| self.compositions.get(slot).cloned())
                .collect(),
            ..self.clone()
        }
    }

    pub(crate) fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub(crate) fn ks(&self) -> &[u64] {
        &self.ks
    }

    pub(crate) fn has(&self, kind: Kind) -> bool {
        self.columns
            .iter()
            .any(|column| column.measure.kind() == kind)
    }

    /// The options that shape `measure`, as flags and values.
    pub(crate) fn settings(&self, measure: Measure) -> Vec<(&'static str, String)> {
        let list = |values: &[f64]| {
            let letters = self.encoding.alphabet.letters().iter().zip(values);
            letters
                .map(|(letter, value)| format!("{}={value}", letter.escape_ascii()))
                .collect::<Vec<_>>()
                .join(",")
        };
        let weight = match &self.weighting {
            Weighting::Unit => None,
            Weighting::ByLength(weight) => Some(format!("{weight:?}")),
            Weighting::ByLetters(scores) => Some(format!("letters:{}", list(scores))),
        };
        let all = [
            (Setting::P, Some(self.p.to_string())),
            (
                Setting::MinCount,
                (self.min_count > 1).then(|| self.min_count.to_string()),
            ),
            (Setting::Relative, self.relative.then(|| "yes".to_owned())),
            (Setting::Weight, weight),
            (
                Setting::Rare,
                (self.rare != Rare::ABSENT)
                    .then(|| format!("{}:{}", self.rare.low, self.rare.high)),
            ),
            (Setting::LetterProbs, self.letter_probs.as_deref().map(list)),
            (
                Setting::Similarity,
                self.similarity.then(|| "yes".to_owned()),
            ),
        ];
        let applying = all
            .into_iter()
            .filter(|(setting, _)| measure.takes(*setting));
        applying
            .filter_map(|(setting, value)| Some((setting.flag(), value?)))
            .collect()
    }

    /// For each column, a digest of all that its values depend on besides the two samples.
    pub(crate) fn column_keys(&self) -> Vec<Digest> {
        self.columns
            .iter()
            .map(|column| codec::digest(&(column.label(), self.settings(column.measure))))
            .collect()
    }

    /// An error if a sample with these fragments has no k-mer for some k.
    pub(crate) fn check_lengths(&self, lengths: &Lengths) -> Result<()> {
        let longest = lengths.longest();
        match self.ks.iter().find(|&&k| k > longest) {
            None => Ok(()),
            Some(k) => Err(Error::data(format!(
                "it has no {k}-mer, since its longest read or run of {} letters has {longest}; use a smaller -k, or leave the sample out",
                self.encoding.alphabet
            ))),
        }
    }
}

fn probabilities(values: &[(u8, f64)], encoding: &Encoding, ks: &[u64]) -> Result<Vec<f64>> {
    let probabilities = by_letter(values, &encoding.alphabet)?;
    let sum: f64 = probabilities.iter().sum();
    if (sum - 1.0).abs() > 0.011 {
        return Err(Error::usage(format!(
            "the probabilities add up to {sum:.3}, not 1"
        )));
    }
    let k = ks.last().copied().unwrap_or(1);
    if probabilities
        .iter()
        .any(|&q| q > 0.0 && q.powf(k as f64) < 1e-280)
    {
        return Err(Error::usage(format!(
            "a probability is too small to raise to the power k = {k}"
        )));
    }
    Ok(probabilities)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Alphabet, Strand};

    #[test]
    fn auto_k_follows_the_size() {
        let dna = Encoding::new(Alphabet::dna(), Strand::Both).unwrap();
        assert_eq!(
            [33_000, 9_200_000, 10_737_418, 10_737_419].map(|n| auto_k(&dna, n)),
            [11, 15, 15, 17]
        );
        let protein = Encoding::new(Alphabet::protein(), Strand::Forward).unwrap();
        assert_eq!(
            [80, 81, 1600, 1601].map(|n| auto_k(&protein, n)),
            [3, 4, 4, 5]
        );
    }
}
