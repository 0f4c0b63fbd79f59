//! The variable sites of a core, as FASTA and VCF, and what was left out as BED.

use std::fmt;
use std::io::{self, Write};
use std::ops::Range;

use super::core::{Core, check_options};
use crate::columns::Columns;
use crate::measure::Plan;
use crate::samples::{Form, SampleData};
use crate::simd::Simd;
use crate::text::Text;
use crate::{Collection, Comparison, CoreOptions, Flag, Inputs, Measure, Output, Result, Shard};

const LETTERS: [u8; 4] = *b"ACGT";

/// The variable sites of the core of some DNA samples, as `bwtdist variants` gives them.
///
/// Their columns give exactly the values of [`Measure::Snps`] on that core.
pub struct Variants {
    samples: Collection,
    core: Core,
    columns: Columns,
}

impl Variants {
    /// Reads the samples, and finds their core. With `clonal`, the sites that came by recombination are left out.
    ///
    /// # Errors
    ///
    /// If an input or the mask is malformed, the samples are not DNA, they share almost nothing, or the memory is too little.
    pub fn find(inputs: Inputs, options: &CoreOptions, clonal: bool) -> Result<Self> {
        check_options(options)?;
        inputs.check_untranslated("finding variants")?;
        Plan::new(&Comparison::new([Measure::Snps]), &inputs.encoding, 1)?;
        inputs.context.clone().runtime.run(|| {
            let samples = inputs.collect(Shard::WHOLE, true)?.assembled()?;
            let core = Core::find(&samples, options, clonal)?;
            core.warn(&samples);
            let (runtime, bytes) = (samples.runtime(), Columns::size(&core.variation, false).1);
            runtime
                .budget
                .require("the variable sites of the core", bytes)?;
            if core.variation.variable.is_empty() {
                runtime.reporter.warn("no site of the core varies");
            }
            let columns = Columns::new(core.variation.clone(), false, Simd::chosen()?);
            Ok(Self {
                samples,
                core,
                columns,
            })
        })
    }

    /// All the samples.
    pub fn collection(&self) -> &Collection {
        &self.samples
    }

    /// The number of the reference among the samples.
    pub fn reference(&self) -> usize {
        self.core.reference
    }

    /// The sites of the core, constant and variable.
    pub fn core_sites(&self) -> u64 {
        self.core.variation.sites.sites() as u64
    }

    /// What is wrong with `sample`.
    pub fn flags(&self, sample: usize) -> &[Flag] {
        self.core
            .screened
            .get(sample)
            .map_or(&[], |found| &found.flags)
    }

    /// The letters of `sample` at the variable sites, with N where it has none. None if it takes no part in the core.
    pub fn letters(&self, sample: usize) -> Option<String> {
        let variation = &self.core.variation;
        variation.samples.get(sample)?.as_ref()?;
        let letter = |number| self.columns.letter(sample, number);
        let spell =
            |letter: Option<u8>| letter.map_or('N', |letter| LETTERS[usize::from(letter)].into());
        Some(
            (0..variation.variable.len())
                .map(letter)
                .map(spell)
                .collect(),
        )
    }

    /// The reference's record of each variable site, and the place in that, counted from 1.
    ///
    /// # Errors
    ///
    /// If the reference's records have no names that tell them apart.
    pub fn sites(&self) -> Result<Vec<(&str, u64)>> {
        let (records, mut record) = (self.records()?, 0);
        let each = self.core.variation.variable.iter().map(|variable| {
            record += records[record..].partition_point(|(_, sites)| sites.end <= variable.site);
            let (name, sites) = &records[record];
            (*name, (variable.site - sites.start) as u64 + 1)
        });
        Ok(each.collect())
    }

    /// How many of the core's constant sites are A, C, G and T, which IQ-TREE takes as `-fconst`.
    ///
    /// # Errors
    ///
    /// If the work directory cannot be read.
    pub fn constant_sites(&self) -> Result<[u64; 4]> {
        let words = self.samples.load(self.core.reference as u32, Form::Text)?;
        let (variation, mut counts) = (&self.core.variation, [0; 4]);
        let mut core = variation.sites.iter().peekable();
        for (site, letter) in self.core.records.letters(Text::checked(words.words())?) {
            while core.next_if(|sites| sites.end <= site).is_some() {}
            counts[usize::from(letter)] +=
                u64::from(core.peek().is_some_and(|sites| sites.start <= site));
        }
        (variation.variable.iter()).for_each(|variable| counts[usize::from(variable.letter)] -= 1);
        Ok(counts)
    }

    fn records(&self) -> Result<Vec<(&str, Range<usize>)>> {
        let named = self.core.records.named();
        named.map_err(|error| self.samples.blame(self.core.reference as u32, error))
    }

    /// The samples' names without white space, which would end them.
    fn labels(&self) -> Vec<String> {
        let names = self.samples.names();
        let labels = crate::matrix::unique_labels(&names, usize::MAX, |name| {
            name.replace(char::is_whitespace, "_")
        });
        let renamed = names
            .iter()
            .zip(&labels)
            .filter(|(name, label)| name != label);
        let note =
            crate::matrix::renaming_note("a name must be one word, and unlike the others", renamed);
        note.iter()
            .for_each(|note| self.samples.runtime().reporter.note(note));
        labels
    }

    /// Writes an alignment with a record for each sample that takes part in the core.
    ///
    /// # Errors
    ///
    /// If `output` fails.
    pub fn write_fasta(&self, mut output: Output) -> Result<()> {
        for (sample, label) in self.labels().iter().enumerate() {
            if let Some(letters) = self.letters(sample) {
                output.write_with(|out| writeln!(out, ">{label}\n{letters}"))?;
            }
        }
        output.finish()
    }

    /// Writes a VCF with a haploid column for each sample. One that takes no part in the core has no calls.
    ///
    /// # Errors
    ///
    /// If `output` fails, or as for [`sites`](Self::sites).
    pub fn write_vcf(&self, mut output: Output) -> Result<()> {
        let (records, sites, labels) = (self.records()?, self.sites()?, self.labels());
        let [a, c, g, t] = self.constant_sites()?;
        // These would end a line of the header early.
        let contig = |name: &str| name.replace([',', '<', '>', '"'], "_");
        output.write_with(|out| {
            writeln!(
                out,
                "##fileformat=VCFv4.2\n##source=bwtdist {}",
                env!("CARGO_PKG_VERSION")
            )?;
            writeln!(
                out,
                "##reference={}\n##constant_sites={a},{c},{g},{t}",
                labels[self.core.reference]
            )?;
            for (name, sites) in &records {
                writeln!(out, "##contig=<ID={},length={}>", contig(name), sites.len())?;
            }
            writeln!(
                out,
                "##FORMAT=<ID=GT,Number=1,Type=String,Description=\"Genotype\">"
            )?;
            writeln!(
                out,
                "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{}",
                labels.join("\t")
            )?;
            for (number, (name, place)) in sites.iter().enumerate() {
                write!(out, "{}\t{place}\t.\t", contig(name))?;
                self.write_calls(out, number)?;
            }
            Ok(())
        })?;
        output.finish()
    }

    /// The rest of the line of the variable site with this `number`, from its reference allele on.
    fn write_calls(&self, out: &mut dyn Write, number: usize) -> io::Result<()> {
        let each = (0..self.core.screened.len()).map(|sample| self.columns.letter(sample, number));
        let (calls, own) = (
            Vec::from_iter(each),
            self.core.variation.variable[number].letter,
        );
        let others = (0..4).filter(|&letter| letter != own && calls.contains(&Some(letter)));
        let (mut line, mut codes) = (vec![LETTERS[usize::from(own)]], [b'0'; 4]);
        for (code, letter) in (b'1'..).zip(others) {
            line.extend([
                if code == b'1' { b'\t' } else { b',' },
                LETTERS[usize::from(letter)],
            ]);
            codes[usize::from(letter)] = code;
        }
        line.extend(b"\t.\tPASS\t.\tGT");
        let code = |call: Option<u8>| call.map_or(b'.', |letter| codes[usize::from(letter)]);
        line.extend(
            calls
                .into_iter()
                .flat_map(|call| [b'\t', code(call)])
                .chain([b'\n']),
        );
        out.write_all(&line)
    }

    /// Writes the reference's stretches that are not in the core as BED, with the reason as their name.
    ///
    /// # Errors
    ///
    /// As for [`write_vcf`](Self::write_vcf).
    pub fn write_left_out(&self, mut output: Output) -> Result<()> {
        let (records, reasons) = (self.records()?, self.core.left_out.iter());
        let each = reasons.flat_map(|(reason, all)| all.iter().map(move |sites| (sites, reason)));
        let mut stretches: Vec<_> = each.collect();
        stretches.sort_unstable_by_key(|(sites, _)| sites.start);
        output.write_with(|out| {
            for (sites, reason) in stretches {
                let first = records.partition_point(|(_, own)| own.end <= sites.start);
                let within = records[first..]
                    .iter()
                    .take_while(|(_, own)| own.start < sites.end);
                for (name, own) in within.filter(|(_, own)| !own.is_empty()) {
                    let (start, end) = (sites.start.max(own.start), sites.end.min(own.end));
                    writeln!(
                        out,
                        "{name}\t{}\t{}\t{reason}",
                        start - own.start,
                        end - own.start
                    )?;
                }
            }
            Ok(())
        })?;
        output.finish()
    }
}

/// A one-line summary of the core.
impl fmt::Display for Variants {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.core.fmt(f)
    }
}

impl fmt::Debug for Variants {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Variants({self})")
    }
}
