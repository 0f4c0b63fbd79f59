//! FASTA and FASTQ.

use std::path::Path;

use super::{Parser, Visitor, hand_on_batch};
use crate::input::names::{excerpt, looks_like_file};
use crate::input::stream::decode;
use crate::{Error, Result};

/// More text than this above the first header is some other format.
const MAX_TITLE_LINES: usize = 10;

/// The records that are checked for colour space. The very first reads of a run are often blank.
const COLOUR_CHECKS: u64 = 100;

impl Parser<'_> {
    pub(super) fn fastx(&mut self, visitor: &mut dyn Visitor) -> Result<()> {
        self.skip_titles()
            .map_err(|fault| match listing_flag(&self.head) {
                Some(flag) => self.lines.fault(format_args!(
                    "this is a list of files, not a sequence file; give it with {flag}"
                )),
                None => fault,
            })?;
        self.fastx_records(visitor)
    }

    pub(super) fn fastx_records(&mut self, visitor: &mut dyn Visitor) -> Result<()> {
        while let Some(mark) = self.next_line()? {
            let line = self.lines.number();
            if !matches!(mark, b'>' | b'@') {
                let cause = "a FASTQ record should start here, with '@'; the record above may \
                             have lost or gained a line, so make or copy the file again";
                return Err(self.lines.fault_at(line, cause));
            }
            self.read_text()?;
            self.start_record(1, line, visitor)?;
            if self.records <= COLOUR_CHECKS {
                self.refuse_colours()?;
            }
            self.encoder.is_read = mark == b'@';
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
                    if let Some((line, title)) = first {
                        self.warn(
                            line,
                            format!("skipped the text above the first header ('{title}')"),
                        );
                    }
                    return Ok(());
                }
                Some(_) => {
                    let line = self.lines.number();
                    self.read_title(line)?;
                    first.get_or_insert_with(|| (line, excerpt(&decode(&self.text))));
                }
            }
        }
        first.map_or(Ok(()), |(_, title)| {
            Err(self.lines.fault(format_args!(
                "this is not FASTA or FASTQ: it starts with '{title}', not with a '>' or '@' header"
            )))
        })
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

    /// Digits are dropped from a sequence, so a read in colour space would pass for one base.
    fn refuse_colours(&mut self) -> Result<()> {
        const SEEN: usize = 40;
        self.next_line()?;
        let ahead = self.lines.ahead(SEEN)?;
        let mut lines = ahead[..ahead.len().min(SEEN)].split(|b| b"\r\n".contains(b));
        if self.encoder.is_letter(b'0') || !lines.next().is_some_and(is_colour_space) {
            return Ok(());
        }
        let cause = "these are colour-space (SOLiD) reads, with digits in place of bases; align \
                     them with a colour-space mapper and give the BAM file, or an assembly";
        Err(self.lines.fault_at(self.lines.number(), cause))
    }

    /// Takes the whole lines of plain bases that come next, many at a time.
    #[inline]
    fn lines_of_bases(&mut self, visitor: &mut dyn Visitor) -> Result<()> {
        let (bytes, lines) = self.encoder.push_lines(self.lines.ahead(1)?);
        self.lines.advance(bytes, lines);
        hand_on_batch(&mut self.encoder, visitor)
    }

    fn fasta_body(&mut self, visitor: &mut dyn Visitor) -> Result<()> {
        loop {
            self.lines_of_bases(visitor)?;
            match self.next_line()? {
                None | Some(b'>') => return Ok(()),
                Some(b'@') if !self.encoder.is_letter(b'@') => return Ok(()),
                Some(_) => self.sequence_line(visitor)?,
            }
        }
    }

    fn fastq_body(&mut self, header: u64, visitor: &mut dyn Visitor) -> Result<()> {
        let start = self.encoder.columns;
        loop {
            self.lines_of_bases(visitor)?;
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
        let letters = self.encoder.columns - start;
        // Nearly always, a bare '+' is followed by all of the scores on one line.
        if let Some(rest) = self.lines.ahead(1)?.strip_prefix(b"+\n")
            && let Some((scores, [b'\n', ..])) = rest.split_at_checked(letters as usize)
            && are_all_scores(scores)
        {
            self.lines.advance(letters as usize + 3, 2);
            return Ok(());
        }
        self.lines.skip_line()?;
        self.qualities(header, letters)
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
}

/// The number of bytes that are neither white space nor control characters.
pub(super) fn count_scores(piece: &[u8]) -> u64 {
    // Sums that fit a byte compile to vector instructions.
    let count = |run: &[u8]| {
        run.iter()
            .map(|b| u8::from(b.is_ascii_graphic()))
            .sum::<u8>()
    };
    piece.chunks(128).map(|run| u64::from(count(run))).sum()
}

/// Whether `piece` is at least 16 scores and nothing else.
#[inline]
fn are_all_scores(piece: &[u8]) -> bool {
    // The last block overlaps the one before it, so that no byte is left to take singly.
    let Some(last) = piece.last_chunk::<16>() else {
        return false;
    };
    let is_clean = |block: &[u8; 16]| block.iter().fold(true, |all, b| all & b.is_ascii_graphic());
    piece.as_chunks().0.iter().all(is_clean) && is_clean(last)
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

/// Whether a line is a primer base and then colours, or colours alone.
fn is_colour_space(line: &[u8]) -> bool {
    let (colours, fewest) = match line.trim_ascii_end() {
        [primer, rest @ ..] if b"ACGTNacgtn".contains(primer) => (rest, 4),
        line => (line, 10),
    };
    colours.len() >= fewest
        && colours.iter().all(|byte| b"01234.".contains(byte))
        && colours.iter().any(u8::is_ascii_digit)
}

/// The flag that reads a file which starts with `head`, if that is a list or a sheet.
fn listing_flag(head: &[u8]) -> Option<&'static str> {
    let text = decode(head);
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']);
    let lines = lines
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.take(3).find_map(|line| {
        let cells = line.split(['\t', ',', ';', ':', '"']).map(str::trim);
        let cells: Vec<_> = cells.filter(|cell| !cell.is_empty()).collect();
        if line.contains(char::is_alphanumeric) && Path::new(line).exists() {
            return Some("`--list`");
        }
        let flag = if cells.len() > 1 {
            "`--sheet`"
        } else {
            "`--list`"
        };
        cells.into_iter().any(looks_like_file).then_some(flag)
    })
}
