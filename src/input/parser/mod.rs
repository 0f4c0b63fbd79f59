//! The records of a sequence file, in bounded memory.
//!
//! Each format has a module that finds its headers and letters. They all hand those to the same
//! encoder, so a sample has the same codes in any format.

mod bam;
mod fastx;
mod flat;
mod gfa;
mod gff;
mod sam;

use std::borrow::Cow;

use super::composition::{Composition, Kind};
use super::foreign::Foreign;
use super::format::Format;
use super::letters::{Encoder, Junk};
use super::lines::Lines;
use super::stream::{Stream, decode};
use crate::{Alphabet, Error, Result};

pub(super) const MAX_HEADER_BYTES: usize = 1 << 20;

/// Codes are handed on once there are this many.
const BATCH: usize = 1 << 17;

/// Receives what the parser finds. In BAM, a `line` is the number of the record.
pub(super) trait Visitor {
    fn wants_names(&self) -> bool {
        true
    }

    fn record(&mut self, _name: &str, _line: u64) -> Result<()> {
        Ok(())
    }

    fn codes(&mut self, _codes: &[u8]) -> Result<()> {
        Ok(())
    }

    /// The record or the line at `line` is beyond doubt of this kind.
    fn evidence(&mut self, _kind: Kind, _line: u64) -> Result<()> {
        Ok(())
    }
}

/// The visitor for a caller that wants only the parser's own counts.
impl Visitor for () {}

pub(super) struct Parser<'a> {
    pub(super) lines: Lines<'a>,
    pub(super) format: Format,
    /// Gives the name of a record from its header.
    pub(super) naming: fn(&[u8]) -> Cow<'_, str>,
    label: &'a str,
    /// The first bytes of the file.
    head: Vec<u8>,
    pub(super) encoder: Encoder,
    /// The header, title or field last read.
    text: Vec<u8>,
    composition: Composition,
    pub(super) records: u64,
    /// The records that name a sequence but do not hold it.
    absent: u64,
    /// The warnings about the file, the first few only.
    pub(super) warnings: Vec<String>,
}

impl<'a> Parser<'a> {
    /// A parser of the first `limit` bytes of `stream`.
    pub(super) fn new(
        mut stream: Stream,
        label: &'a str,
        alphabet: &Alphabet,
        limit: u64,
    ) -> Result<Self> {
        let head = std::mem::take(&mut stream.head);
        let format = Format::of(&head);
        if let Some(Foreign { name, advice }) = Foreign::of(&head).filter(|_| format != Format::Bam)
        {
            let cause = format!("this is {name}, not FASTA or FASTQ; {advice}");
            return Err(Error::data(cause).at(label));
        }
        let mut encoder = Encoder::new(alphabet);
        encoder.has_comments = matches!(format, Format::Fastx | Format::Gff);
        encoder.is_read = matches!(format, Format::Sam | Format::Bam);
        Ok(Self {
            lines: Lines::new(stream, label, limit),
            format,
            naming: no_name,
            label,
            head,
            encoder,
            text: Vec::new(),
            composition: Composition::default(),
            records: 0,
            absent: 0,
            warnings: Vec::new(),
        })
    }

    /// The composition of all that has been read.
    pub(super) fn composition(&self) -> Composition {
        let mut composition = self.composition;
        composition += self.encoder.record;
        composition
    }

    /// The number of letters so far that are outside the alphabet.
    pub(super) fn outside(&self) -> u64 {
        self.encoder.outside
    }

    /// Whether a sequence so far held a `.`.
    pub(super) fn met_dot(&self) -> bool {
        self.encoder.met_dot
    }

    /// Whether the latest record is a read with quality scores, as in FASTQ.
    pub(super) fn is_in_reads(&self) -> bool {
        self.encoder.is_read
    }

    /// Reads every record. A file with none is no error here.
    pub(super) fn run(&mut self, visitor: &mut dyn Visitor) -> Result<()> {
        let advice = match self.format {
            Format::Fastx => return self.fastx(visitor),
            Format::Gff => return self.gff(visitor),
            Format::GenBank | Format::Embl => {
                self.flat_file(visitor)?;
                "download the entries with their sequence, or as FASTA"
            }
            Format::Gfa => {
                self.gfa(visitor)?;
                "use the graph that has the sequences, or the assembly's FASTA"
            }
            Format::Sam | Format::Bam => {
                match self.format {
                    Format::Sam => self.sam(visitor)?,
                    _ => self.bam(visitor)?,
                }
                "use the reads as they were before alignment"
            }
        };
        let (label, absent, records) = (self.label, self.absent, self.records);
        if absent == records && absent > 0 {
            let cause = format!("its records are given with no sequence; {advice}");
            return Err(self.lines.fault(cause));
        } else if absent > 0 {
            self.warnings.push(format!(
                "{label}: no sequence is given for {absent} of its {records} records; {advice}"
            ));
        }
        Ok(())
    }

    fn warn(&mut self, line: u64, cause: String) {
        const MOST: usize = 5;
        if self.warnings.len() < MOST {
            let label = self.label;
            self.warnings.push(format!("{label}: line {line}: {cause}"));
        }
    }

    /// Reads the line into `self.text`.
    #[inline]
    fn read_text(&mut self) -> Result<()> {
        let (text, label, line) = (&mut self.text, self.label, self.lines.number());
        text.clear();
        self.lines.line(|piece| gather(text, piece, label, line))
    }

    /// Reads a field into `self.text`, and tells whether the line has another.
    fn read_field(&mut self) -> Result<bool> {
        let (text, label, line) = (&mut self.text, self.label, self.lines.number());
        text.clear();
        self.lines.field(|piece| gather(text, piece, label, line))
    }

    /// Whether the next field is `*`, which SAM and GFA write for a value that they leave out.
    fn field_is_absent(&mut self) -> Result<bool> {
        let ahead = self.lines.ahead(2)?;
        Ok(matches!(
            ahead,
            [b'*'] | [b'*', b'\t' | b'\n' | b'\r' | b' ', ..]
        ))
    }

    /// The number that `self.text` holds after `prefix`.
    fn number_in_text(&self, prefix: &[u8]) -> Option<u64> {
        let digits = self.text.strip_prefix(prefix)?.trim_ascii();
        str::from_utf8(digits).ok()?.parse().ok()
    }

    /// Editors do not all keep the declared length right, so a wrong one earns only a warning.
    fn check_length(&mut self, declared: Option<u64>, letters: u64, line: u64) {
        if let Some(declared) = declared.filter(|&declared| declared != letters) {
            let cause = format!(
                "the record declares {declared} letters but has {letters}, so it may be damaged"
            );
            self.warn(line, cause);
        }
    }

    /// Starts a record whose header is `self.text`, less a mark of `skipped` bytes.
    #[inline]
    fn start_record(&mut self, skipped: usize, line: u64, visitor: &mut dyn Visitor) -> Result<()> {
        self.records += 1;
        let naming = if visitor.wants_names() {
            self.naming
        } else {
            no_name
        };
        visitor.record(&naming(&self.text[skipped..]), line)
    }

    fn sequence_line(&mut self, visitor: &mut dyn Visitor) -> Result<()> {
        let (encoder, label, line) = (&mut self.encoder, self.label, self.lines.number());
        self.lines
            .line(|piece| feed(encoder, piece, visitor, label, line))?;
        self.end_letters(line, visitor)
    }

    /// Ends a line or a field of letters.
    fn end_letters(&mut self, line: u64, visitor: &mut dyn Visitor) -> Result<()> {
        let letters = self.encoder.end_line();
        let letters = letters.map_err(|junk| refuse(junk, self.label, line))?;
        // A stray message in a long record would not show in the composition of the whole.
        match letters.certain_kind() {
            Some(Kind::Protein) => visitor.evidence(Kind::Protein, line),
            _ => Ok(()),
        }
    }

    #[inline]
    fn end_record(&mut self, header: u64, visitor: &mut dyn Visitor) -> Result<()> {
        let record = std::mem::take(&mut self.encoder.record);
        self.composition += record;
        if let Some(kind) = record.certain_kind() {
            visitor.evidence(kind, header)?;
        }
        if !self.encoder.codes.is_empty() {
            visitor.codes(&self.encoder.codes)?;
            self.encoder.codes.clear();
        }
        Ok(())
    }
}

/// Encodes a piece of a sequence, and hands on the codes if there are enough.
#[inline]
fn feed(
    encoder: &mut Encoder,
    piece: &[u8],
    visitor: &mut dyn Visitor,
    label: &str,
    line: u64,
) -> Result<()> {
    encoder
        .push(piece)
        .map_err(|junk| refuse(junk, label, line))?;
    hand_on_batch(encoder, visitor)
}

#[inline]
fn hand_on_batch(encoder: &mut Encoder, visitor: &mut dyn Visitor) -> Result<()> {
    if encoder.codes.len() >= BATCH {
        visitor.codes(&encoder.codes)?;
        encoder.codes.clear();
    }
    Ok(())
}

fn refuse(junk: Junk, label: &str, line: u64) -> Error {
    Error::data(format!("{label}: line {line}: {}", junk.cause()))
}

/// Adds a piece to a header, within the limit.
#[inline]
fn gather(text: &mut Vec<u8>, piece: &[u8], label: &str, line: u64) -> Result<()> {
    if text.len() + piece.len() > MAX_HEADER_BYTES {
        return Err(Error::data(format!(
            "{label}: line {line}: the header is over the limit of {} MiB; shorten it, or \
             restore the file's line breaks",
            MAX_HEADER_BYTES >> 20
        )));
    }
    text.extend_from_slice(piece);
    Ok(())
}

pub(super) fn no_name(_header: &[u8]) -> Cow<'_, str> {
    Cow::Borrowed("")
}

pub(super) fn first_word(header: &[u8]) -> Cow<'_, str> {
    let mut words = header.split(|&byte| byte == b' ' || byte.is_ascii_control());
    let word = words.find(|word| !word.is_empty()).unwrap_or_default();
    if word.is_ascii() {
        return decode(word);
    }
    let header = decode(header);
    let mut words = header.split(|c: char| c.is_whitespace() || c.is_control());
    let word = words.find(|word| !word.is_empty());
    Cow::Owned(word.unwrap_or_default().to_owned())
}

/// The header less its padding. A name holds no tab or other control character, so each is a space.
pub(super) fn whole_header(header: &[u8]) -> Cow<'_, str> {
    let header = decode(header).replace(char::is_control, " ");
    Cow::Owned(header.trim().to_owned())
}
