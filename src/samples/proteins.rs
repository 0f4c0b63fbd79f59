//! DNA samples read as their proteins.

use super::collection::{Collection, Sample};
use super::derived::Derivation;
use super::forms::{Cost, Material};
use crate::index::{Encoding, Reduction, Summary};
use crate::reads::Emit;
use crate::translation::{GeneticCode, SHORTEST, better_code, translate};
use crate::units::some_of;
use crate::{Result, Strand};

impl Derivation for GeneticCode {
    fn phase(&self) -> &'static str {
        "translating"
    }

    fn tag(&self) -> String {
        format!("-code{self}v1")
    }

    fn cost(&self, summary: &Summary) -> Cost {
        Cost {
            least_memory: 0,
            memory: summary.letters() / 2,
            bytes: summary.letters() / 3,
            scratch: 0,
            seconds: 4e-9 * summary.letters() as f64,
        }
    }

    fn make(&self, material: Material, emit: &mut Emit) -> Result<Option<Reduction>> {
        let both_strands = material.summary.encoding.strand == Strand::Both;
        translate(&material.text()?, *self, both_strands, emit)?;
        (material.progress)(1.0);
        Ok(None)
    }
}

impl Collection {
    /// The same samples, with those that are DNA read as their proteins.
    pub(super) fn translated(&self, code: GeneticCode, skips_empty: bool) -> Result<Self> {
        let is_dna = |sample: &Sample| sample.summary.encoding.alphabet.is_dna();
        let better = self.look_at(is_dna, |_, text| better_code(text, code))?;
        let mut codes: Vec<_> = better
            .iter()
            .flatten()
            .flatten()
            .map(|code| code.number())
            .collect();
        codes.sort_unstable();
        codes.dedup();
        for number in codes {
            let each = self.samples().iter().zip(&better);
            let misfits = each
                .filter(|(_, better)| better.flatten().is_some_and(|code| code.number() == number));
            let misfits: Vec<_> = misfits.map(|(sample, _)| sample.name()).collect();
            let finding = match number {
                4 => {
                    "TGA cuts their genes; use `--genetic-code 4` for Mycoplasma and its kin, 25 for Gracilibacteria, or 2 or 5 for the mitochondria of vertebrates or invertebrates"
                }
                15 => "TAG cuts their genes, as in some phages; use `--genetic-code 15`",
                _ => "their genes end at the usual three stops; use `--genetic-code 11`",
            };
            self.runtime().reporter.warn(format_args!(
                "genetic code {code} does not fit {}: {finding}. Samples in another code than the rest can be given as proteomes",
                some_of(misfits.into_iter())
            ));
        }
        let mut translated =
            self.derived(&code, &Encoding::of_proteins(), |_, sample| is_dna(sample))?;
        translated.genetic_code = Some(code);
        let cause = format!(
            "it has no open reading frame of {SHORTEST} codons in genetic code {code}, and `--translate` needs assembled genes"
        );
        translated.without_emptied(self, &cause, skips_empty)
    }
}
