//! The records of FASTA and FASTQ, in bounded memory.

use std::borrow::Cow;

use super::composition::{Composition, Kind};
use super::foreign::Foreign;
use super::letters::{Encoder, Junk};
use super::lines::Lines;
use super::names::excerpt;
use super::stream::{Stream, decode};
use crate::{Alphabet, Error, Result};

pub(super) const MAX_HEADER_BYTES: usize = 1 << 20;

/// More text than this above the first header is some other format.
const MAX_TITLE_LINES: usize = 10;

/// Codes are handed on once there are this many.
const BATCH: usize = 1 << 17;

/// Receives what the parser finds.
pub(super) trait Visitor {
    fn record(&mut self, name: &str, line: u64) -> Result<()>;

    fn codes(&mut self, codes: &[u8]) -> Result<()>;

    /// The record or the line at `line` is beyond doubt of this kind.
    fn evidence(&mut self, kind: Kind, line: u64) -> Result<()>;
}

pub(super) struct Parser<'a> {
    pub(super) lines: Lines<'a>,
    label: &'a str,
    encoder: Encoder,
    /// The header or title line last read.
    text: Vec<u8>,
    composition: Composition,
    pub(super) records: u64,
    /// A warning about text above the first header.
    pub(super) title: Option<String>,
}

impl<'a> Parser<'a> {
    /// A parser of the first `limit` bytes of `stream`.
    pub(super) fn new(
        stream: Stream,
        label: &'a str,
        alphabet: &Alphabet,
        limit: u64,
    ) -> Result<Self> {
        if let Some(Foreign { name, advice }) = Foreign::of(&stream.head) {
            let cause = format!("this is {name}, not FASTA or FASTQ; {advice}");
            return Err(Error::data(cause).at(label));
        }
        Ok(Self {
            lines: Lines::new(stream, label, limit),
            label,
            encoder: Encoder::new(alphabet),
            text: Vec::new(),
            composition: Composition::default(),
            records: 0,
            title: None,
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

    pub(super) fn run(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        self.skip_titles()?;
        while let Some(mark) = self.next_line()? {
            let line = self.lines.number();
            if !matches!(mark, b'>' | b'@') {
                let cause = "a FASTQ record should start here, with '@'; the record above may \
                             have lost or gained a line, so make or copy the file again";
                return Err(self.lines.fault_at(line, cause));
            }
            self.header(visitor)?;
            match mark {
                b'>' => self.fasta_body(visitor)?,
                _ => self.fastq_body(line, visitor)?,
            }
            self.end_record(line, visitor)?;
        }
        Ok(())
    }

    /// The first byte of the next line that is neither blank nor a comment.
    #[inline]
    fn next_line(&mut self) -> Result<Option<u8>> {
        loop {
            match self.lines.peek()? {
                Some(mark @ (b';' | b'#')) if !self.encoder.is_letter(mark) => {
                    self.lines.skip_line()?;
                }
                other => return Ok(other),
            }
        }
    }

    /// Moves to the first header.
    fn skip_titles(&mut self) -> Result<()> {
        let mut first = None;
        for _ in 0..=MAX_TITLE_LINES {
            match self.next_line()? {
                None => break,
                Some(b'>' | b'@') => {
                    self.title = first.map(|(line, title)| {
                        let label = self.label;
                        format!("{label}: line {line}: skipped the text above the first header ('{title}')")
                    });
                    return Ok(());
                }
                Some(_) => {
                    let line = self.lines.number();
                    self.read_title(line)?;
                    first.get_or_insert_with(|| (line, excerpt(&decode(&self.text))));
                }
            }
        }
        Err(self.lines.fault(match first {
            None => "the file is empty; make it again, or leave it out".into(),
            Some((_, title)) => format!(
                "this is not FASTA or FASTQ: it starts with '{title}', not with a '>' or '@' header"
            ),
        }))
    }

    fn read_title(&mut self, line: u64) -> Result<()> {
        let read = self.read_text();
        // To skip such a line would lose letters.
        if looks_like_sequence(&self.text) {
            let cause = "a sequence with no header: this is not FASTA or FASTQ, or its start is \
                         lost; add a line such as '>name' above it";
            return Err(self.lines.fault_at(line, cause));
        }
        read
    }

    /// Reads the line into `self.text`.
    fn read_text(&mut self) -> Result<()> {
        let (text, label, line) = (&mut self.text, self.label, self.lines.number());
        text.clear();
        self.lines.line(|piece| {
            if text.len() + piece.len() > MAX_HEADER_BYTES {
                return Err(Error::data(format!(
                    "{label}: line {line}: the header is over the limit of {} MiB; shorten it, or \
                     restore the file's line breaks",
                    MAX_HEADER_BYTES >> 20
                )));
            }
            text.extend_from_slice(piece);
            Ok(())
        })
    }

    fn header(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        let line = self.lines.number();
        self.read_text()?;
        self.records += 1;
        visitor.record(&first_word(&self.text[1..]), line)
    }

    fn fasta_body(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        loop {
            match self.next_line()? {
                None | Some(b'>') => return Ok(()),
                Some(b'@') if !self.encoder.is_letter(b'@') => return Ok(()),
                Some(_) => self.sequence_line(visitor)?,
            }
        }
    }

    fn fastq_body(&mut self, header: u64, visitor: &mut impl Visitor) -> Result<()> {
        let start = self.encoder.columns;
        loop {
            match self.next_line()? {
                None => return Err(self.cut_fastq(header)),
                Some(b'+') => break,
                Some(b'@' | b'>') => {
                    let cause = "the FASTQ record has no '+' line and no quality scores; make or \
                                 copy the file again";
                    return Err(self.lines.fault_at(header, cause));
                }
                Some(_) => self.sequence_line(visitor)?,
            }
        }
        self.lines.skip_line()?;
        self.qualities(header, self.encoder.columns - start)
    }

    /// Reads one score per letter. Only the count tells where they end: a score may be '@'.
    fn qualities(&mut self, header: u64, letters: u64) -> Result<()> {
        let mut scores = 0;
        while scores < letters {
            if self.lines.peek()?.is_none() {
                return Err(self.cut_fastq(header));
            }
            self.lines.line(|piece| {
                scores += count_scores(piece);
                Ok(())
            })?;
        }
        if scores == letters {
            return Ok(());
        }
        let cause = format!(
            "the FASTQ record has {letters} letters but a different number of quality scores; \
             it is cut or damaged, so make or copy the file again"
        );
        Err(self.lines.fault_at(header, cause))
    }

    fn cut_fastq(&self, header: u64) -> Error {
        let cause = "the FASTQ file is cut short (truncated): its last record lacks quality \
                     scores; copy or download it again";
        self.lines.fault_at(header, cause)
    }

    #[inline]
    fn sequence_line(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        let (encoder, label, line) = (&mut self.encoder, self.label, self.lines.number());
        let refuse = |junk: Junk| Error::data(format!("{label}: line {line}: {}", junk.cause()));
        self.lines.line(|piece| {
            encoder.push(piece).map_err(refuse)?;
            if encoder.codes.len() >= BATCH {
                visitor.codes(&encoder.codes)?;
                encoder.codes.clear();
            }
            Ok(())
        })?;
        // A stray message in a long record would not show in the composition of the whole.
        match encoder.end_line().map_err(refuse)?.certain_kind() {
            Some(Kind::Protein) => visitor.evidence(Kind::Protein, line),
            _ => Ok(()),
        }
    }

    fn end_record(&mut self, header: u64, visitor: &mut impl Visitor) -> Result<()> {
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

fn first_word(header: &[u8]) -> Cow<'_, str> {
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

/// The number of bytes that are neither white space nor control characters.
fn count_scores(piece: &[u8]) -> u64 {
    // Sums that fit a byte compile to vector instructions.
    let count = |run: &[u8]| {
        run.iter()
            .map(|b| u8::from(b.is_ascii_graphic()))
            .sum::<u8>()
    };
    piece.chunks(128).map(|run| u64::from(count(run))).sum()
}

/// Whether a line is letters with no header, rather than a title.
fn looks_like_sequence(line: &[u8]) -> bool {
    let is_filler = |byte: &u8| byte.is_ascii_digit() || b" \t-.*".contains(byte);
    let letters: Vec<u8> = line.iter().copied().filter(|b| !is_filler(b)).collect();
    let all_in = |set: &[u8]| {
        letters
            .iter()
            .all(|b| set.contains(&b.to_ascii_uppercase()))
    };
    let is_one_case =
        letters.iter().all(u8::is_ascii_uppercase) || letters.iter().all(u8::is_ascii_lowercase);
    let longest_word = line.split(is_filler).map(<[u8]>::len).max().unwrap_or(0);
    let is_blocks_of_ten = line.split(is_filler).filter(|w| w.len() == 10).count() >= 3;
    (letters.len() >= 4 && all_in(b"ACGTUN"))
        || (is_one_case && (longest_word >= 20 || is_blocks_of_ten))
}
