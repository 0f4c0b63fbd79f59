//! Streaming the letters of a sample.

use super::composition::Kind;
use super::compression::{Compression, lacks_bgzf_end};
use super::format::Format;
use super::names::{MAX_SAMPLES, excerpt, too_many_samples};
use super::parser::{self, Parser, Visitor};
use super::stream::Stream;
use super::{InputFile, Source};
use crate::alphabet::SEPARATOR;
use crate::{Alphabet, Error, Result};

/// Receives the records of a source.
pub(crate) trait Sink {
    /// A record starts. `name` is the first word of its header, or with [`Source::full_header`] all
    /// of it. The header is on `line` of a `file`, which comes with its number. In BAM, the line is the
    /// number of the record.
    fn record(&mut self, name: &str, file: (usize, &InputFile), line: u64) -> Result<()>;

    /// The next codes of the record, well under 1 MB a call: 0 for a letter outside the alphabet.
    fn codes(&mut self, codes: &[u8]) -> Result<()>;

    /// If not, the next name is empty, which saves a quarter of the time on short reads.
    fn wants_names(&self) -> bool {
        true
    }
}

/// What was read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) records: u64,
    /// Letters of the alphabet.
    pub(crate) letters: u64,
    /// Letters outside the alphabet, such as N in DNA.
    pub(crate) outside: u64,
    /// Whether some file is of a format for reads.
    pub(crate) is_scored: bool,
    pub(crate) warnings: Vec<String>,
}

/// Streams the files of `source` in turn, in bounded memory. An error of `sink` is passed on as is.
pub(crate) fn read(source: &Source, alphabet: &Alphabet, sink: &mut dyn Sink) -> Result<Tally> {
    let refused = if alphabet.is_dna() {
        Some(Kind::Protein)
    } else {
        source.alphabet_guessed.then_some(Kind::Dna)
    };
    let mut tally = Tally::default();
    for (number, file) in source.files.iter().enumerate() {
        let relay = Relay {
            number,
            file,
            sink: &mut *sink,
            refused,
            codes: 0,
            skip_empty: source.skip_empty,
            waiting: None,
            skipped: Vec::new(),
        };
        read_file(relay, source, alphabet, &mut tally)?;
    }
    Ok(tally)
}

fn read_file(
    mut relay: Relay,
    source: &Source,
    alphabet: &Alphabet,
    tally: &mut Tally,
) -> Result<()> {
    let file = relay.file;
    let stream = Stream::open_within(&file.path, &file.label, source.decoder_limit)?;
    let is_gzip = stream.compression == Some(Compression::Gzip);
    let mut parser = Parser::new(stream, &file.label, alphabet, u64::MAX)?;
    parser.encoder.keeps_gaps = source.is_aligned;
    parser.naming = match source.full_header {
        false => parser::first_word,
        true => parser::whole_header,
    };
    if let Err(fault) = parser.run(&mut relay) {
        return Err(parser.lines.root_cause(fault));
    }
    if is_gzip {
        let is_cut = parser.format != Format::Bam && parser.lines.ends_within_a_line();
        let warning = check_bgzf_end(file, is_cut)?;
        tally.warnings.extend(warning);
    }
    if alphabet.is_dna() && parser.composition().kind() == Some(Kind::Protein) {
        return Err(not_dna(&file.label));
    }
    if relay.codes == parser.outside() {
        return Err(emptiness(&file.label, parser.records > 0, alphabet));
    }
    relay.skip_waiting();
    tally.records += parser.records - relay.skipped.len() as u64;
    tally.letters += relay.codes - parser.outside();
    tally.outside += parser.outside();
    tally.is_scored |= parser.is_in_reads();
    tally.warnings.extend(parser.warnings);
    tally.warnings.append(&mut relay.skipped);
    Ok(())
}

/// Not every writer adds the end block, so its absence alone earns only a warning.
fn check_bgzf_end(file: &InputFile, ends_within_a_line: bool) -> Result<Option<String>> {
    let label = &file.label;
    match lacks_bgzf_end(&file.path).map_err(|cause| Error::io(label, "read", cause))? {
        false => Ok(None),
        true if ends_within_a_line => Err(Error::data(format!(
            "{label}: the BGZF archive is cut short (truncated): it ends within a line, with no \
             end block; copy or download it again"
        ))),
        true => Ok(Some(format!(
            "{label}: the BGZF archive has no end block, so it may be cut short"
        ))),
    }
}

/// The error for a file with no usable letters.
pub(super) fn emptiness(label: &str, has_records: bool, alphabet: &Alphabet) -> Error {
    let cause = match has_records {
        true => format!("no usable letters: its records are empty, or hold no {alphabet} letter"),
        false => "the file is empty".into(),
    };
    Error::data(format!(
        "{label}: {cause}; make it again, or leave it out with `--skip-empty`"
    ))
}

pub(super) fn not_dna(place: &str) -> Error {
    Error::data(format!(
        "{place}: this is protein or other text, not DNA; DNA and protein cannot be mixed, so \
         remove it, or use `--alphabet protein` if all samples are protein"
    ))
}

/// Passes one file on to the sink, and refuses records of the wrong kind.
struct Relay<'a> {
    number: usize,
    file: &'a InputFile,
    sink: &'a mut dyn Sink,
    refused: Option<Kind>,
    codes: u64,
    skip_empty: bool,
    /// The name and line of a record that the sink hears of only once it has a letter, and the codes before it.
    waiting: Option<(String, u64, u64)>,
    /// A warning for each record that was left out.
    skipped: Vec<String>,
}

impl Relay<'_> {
    fn skip_waiting(&mut self) {
        let label = &self.file.label;
        self.skipped
            .extend(self.waiting.take().map(|(name, line, _)| {
                let name = excerpt(&name);
                format!(
                    "{label}: line {line}: record '{name}' has no usable letters, so it is left out"
                )
            }));
    }
}

impl Visitor for Relay<'_> {
    fn wants_names(&self) -> bool {
        self.skip_empty || self.sink.wants_names()
    }

    fn record(&mut self, name: &str, line: u64) -> Result<()> {
        if !self.skip_empty {
            return self.sink.record(name, (self.number, self.file), line);
        }
        self.skip_waiting();
        if self.skipped.len() > MAX_SAMPLES {
            return Err(too_many_samples().at(&self.file.label));
        }
        self.waiting = Some((name.to_owned(), line, self.codes));
        Ok(())
    }

    fn codes(&mut self, codes: &[u8]) -> Result<()> {
        let has_letter = |_: &mut _| codes.iter().any(|&code| code != SEPARATOR);
        if let Some((name, line, start)) = self.waiting.take_if(has_letter) {
            self.sink.record(&name, (self.number, self.file), line)?;
            (start..self.codes).try_for_each(|_| self.sink.codes(&[SEPARATOR]))?;
        }
        self.codes += codes.len() as u64;
        match self.waiting {
            Some(_) => Ok(()),
            None => self.sink.codes(codes),
        }
    }

    fn evidence(&mut self, kind: Kind, line: u64) -> Result<()> {
        if self.refused != Some(kind) {
            return Ok(());
        }
        let place = format!("{}: line {line}", self.file.label);
        Err(match kind {
            Kind::Protein => not_dna(&place),
            Kind::Dna => Error::data(format!(
                "{place}: this record is DNA, not protein; DNA and protein cannot be mixed, so \
                 remove it, or use `--alphabet protein` to read it as protein"
            )),
        })
    }
}
