//! Streaming the letters of a sample.

use super::composition::Kind;
use super::compression::{Compression, lacks_bgzf_end};
use super::parser::{Parser, Visitor};
use super::stream::Stream;
use super::{InputFile, Source};
use crate::{Alphabet, Error, Result};

/// Receives the records of a source.
pub(crate) trait Sink {
    /// A record starts. `name` is the first word of its header, which is on `line`.
    fn record(&mut self, name: &str, file: &InputFile, line: u64) -> Result<()>;

    /// The next codes of the record, well under 1 MB a call: 0 for a letter outside the alphabet.
    fn codes(&mut self, codes: &[u8]) -> Result<()>;
}

/// What was read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) records: u64,
    /// Letters of the alphabet.
    pub(crate) letters: u64,
    /// Letters outside the alphabet, such as N in DNA.
    pub(crate) outside: u64,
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
    for file in &source.files {
        let relay = Relay {
            file,
            sink: &mut *sink,
            refused,
            codes: 0,
        };
        read_file(relay, alphabet, &mut tally)?;
    }
    Ok(tally)
}

fn read_file(mut relay: Relay, alphabet: &Alphabet, tally: &mut Tally) -> Result<()> {
    let file = relay.file;
    let stream = Stream::open(&file.path, &file.label)?;
    let is_gzip = stream.compression == Some(Compression::Gzip);
    let mut parser = Parser::new(stream, &file.label, alphabet, u64::MAX)?;
    if let Err(fault) = parser.run(&mut relay) {
        return Err(parser.lines.root_cause(fault));
    }
    if is_gzip {
        let warning = check_bgzf_end(file, parser.lines.ends_within_a_line())?;
        tally.warnings.extend(warning);
    }
    if alphabet.is_dna() && parser.composition().kind() == Some(Kind::Protein) {
        return Err(not_dna(&file.label));
    }
    if relay.codes == parser.outside() {
        return Err(no_letters(&file.label, alphabet));
    }
    tally.records += parser.records;
    tally.letters += relay.codes - parser.outside();
    tally.outside += parser.outside();
    tally.warnings.extend(parser.title);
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

pub(super) fn no_letters(label: &str, alphabet: &Alphabet) -> Error {
    Error::data(format!(
        "{label}: no usable letters: its records are empty, or hold no {alphabet} letter; make \
         the file again, or leave it out"
    ))
}

pub(super) fn not_dna(place: &str) -> Error {
    Error::data(format!(
        "{place}: this is protein or other text, not DNA; DNA and protein cannot be mixed, so \
         remove it, or use --alphabet protein if all samples are protein"
    ))
}

/// Passes one file on to the sink, and refuses records of the wrong kind.
struct Relay<'a> {
    file: &'a InputFile,
    sink: &'a mut dyn Sink,
    refused: Option<Kind>,
    codes: u64,
}

impl Visitor for Relay<'_> {
    fn record(&mut self, name: &str, line: u64) -> Result<()> {
        self.sink.record(name, self.file, line)
    }

    fn codes(&mut self, codes: &[u8]) -> Result<()> {
        self.codes += codes.len() as u64;
        self.sink.codes(codes)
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
                 remove it, or use --alphabet protein to read it as protein"
            )),
        })
    }
}
