//! The clean-up of sequence lines: from text to codes.

use super::bases;
use super::composition::Composition;
use crate::Alphabet;
use crate::alphabet::SEPARATOR;

/// In the table of codes, a byte that is no letter of the alphabet. Codes stop at 254.
const OTHER: u8 = u8::MAX;

/// White space that comes with text pasted from the web: no-break (also in Latin-1), thin, narrow
/// and zero-width spaces.
const WIDE_SPACES: &[&[u8]] = &[
    b"\xa0",
    "\u{a0}".as_bytes(),
    "\u{2009}".as_bytes(),
    "\u{202f}".as_bytes(),
    "\u{200b}".as_bytes(),
];

/// Turns the pieces of sequence lines into codes.
pub(super) struct Encoder {
    table: [u8; 256],
    is_dna: bool,
    is_custom: bool,
    /// Codes that the caller has yet to take.
    pub(super) codes: Vec<u8>,
    /// All codes so far that are not letters of the alphabet.
    pub(super) outside: u64,
    /// All letters and gaps so far: what FASTQ has quality scores for.
    pub(super) columns: u64,
    /// The composition of the record, which the caller resets.
    pub(super) record: Composition,
    /// The composition of the line, kept only where it strays from DNA.
    line: Composition,
    /// Whether the record is a read, in which `.` is an uncalled base and no gap.
    pub(super) is_read: bool,
    /// Whether a gap is a letter outside the alphabet.
    pub(super) keeps_gaps: bool,
    /// Whether there has been a `.` that is no letter of the alphabet.
    pub(super) met_dot: bool,
    /// Whether `;` starts a comment, as it does in FASTA.
    pub(super) has_comments: bool,
    in_comment: bool,
    /// The first bytes of what may be one of `WIDE_SPACES`.
    partial: Vec<u8>,
}

/// A byte that has no place in a sequence.
pub(super) struct Junk(pub(super) u8);

impl Encoder {
    pub(super) fn new(alphabet: &Alphabet) -> Self {
        let mark = |code| if code == SEPARATOR { OTHER } else { code };
        Self {
            table: alphabet.codes().map(mark),
            is_dna: alphabet.is_dna(),
            is_custom: !alphabet.is_dna() && *alphabet != Alphabet::protein(),
            codes: Vec::new(),
            outside: 0,
            columns: 0,
            record: Composition::default(),
            line: Composition::default(),
            is_read: false,
            keeps_gaps: false,
            met_dot: false,
            has_comments: true,
            in_comment: false,
            partial: Vec::new(),
        }
    }

    pub(super) fn is_letter(&self, byte: u8) -> bool {
        self.table[usize::from(byte)] != OTHER
    }

    /// Encodes the whole lines of plain bases that `text` starts with, if the alphabet is DNA.
    /// Gives the number of their bytes, and of the lines.
    #[inline]
    pub(super) fn push_lines(&mut self, text: &[u8]) -> (usize, u64) {
        if !self.is_dna {
            return (0, 0);
        }
        let start = self.codes.len();
        let taken = bases::encode_lines(text, &mut self.codes);
        self.count_bases(start);
        taken
    }

    #[inline]
    fn count_bases(&mut self, start: usize) {
        self.columns += (self.codes.len() - start) as u64;
        self.record.add_bases(&self.codes[start..]);
    }

    /// Encodes the next piece of a line.
    #[inline]
    pub(super) fn push(&mut self, piece: &[u8]) -> Result<(), Junk> {
        if self.is_dna {
            return self.push_dna(piece);
        }
        if self.in_comment {
            return Ok(());
        }
        let start = self.codes.len();
        let table = &self.table;
        self.codes
            .extend(piece.iter().map(|&byte| table[usize::from(byte)]));
        // Unlike a search, a maximum compiles to vector instructions.
        let largest = self.codes[start..].iter().fold(0, |max, &c| c.max(max));
        if largest == OTHER || !self.partial.is_empty() {
            self.codes.truncate(start);
            return self.push_untidy(piece);
        }
        self.columns += piece.len() as u64;
        self.record += Composition::of(piece);
        Ok(())
    }

    /// Goes back to the quick way soon after each byte that is no base.
    fn push_dna(&mut self, mut piece: &[u8]) -> Result<(), Junk> {
        const STRETCH: usize = 96;
        while !piece.is_empty() && !self.in_comment {
            if self.partial.is_empty() {
                let start = self.codes.len();
                let count = bases::encode_run(piece, &mut self.codes);
                self.count_bases(start);
                self.line.bases += count as u64;
                piece = &piece[count..];
                // Masked genomes have runs of N that are megabases long.
                let masked = piece.iter().take_while(|&&b| b | 0x20 == b'n').count();
                if masked > 0 {
                    self.push_outside(masked);
                    piece = &piece[masked..];
                    continue;
                }
            }
            let (untidy, rest) = piece.split_at(piece.len().min(STRETCH));
            if !untidy.is_empty() {
                self.push_untidy(untidy)?;
            }
            piece = rest;
        }
        Ok(())
    }

    fn push_untidy(&mut self, mut piece: &[u8]) -> Result<(), Junk> {
        if self.has_comments
            && !self.is_letter(b';')
            && let Some(comment) = memchr::memchr(b';', piece)
        {
            piece = &piece[..comment];
            self.in_comment = true;
        }
        for &byte in piece {
            match self.table[usize::from(byte)] {
                _ if !self.partial.is_empty() => self.push_wide(byte)?,
                OTHER => self.push_other(byte)?,
                code => {
                    self.codes.push(code);
                    self.columns += 1;
                }
            }
        }
        let composition = Composition::of(piece);
        self.record += composition;
        self.line += composition;
        Ok(())
    }

    fn push_other(&mut self, byte: u8) -> Result<(), Junk> {
        match byte {
            b' ' | b'\t' | b'\x0b' | b'\x0c' | b'0'..=b'9' => {}
            b'-' | b'~' | b'.' if self.keeps_gaps => self.push_outside(1),
            b'-' | b'~' => self.columns += 1,
            b'.' => {
                self.met_dot = true;
                // In protein it is a stop codon.
                match self.is_read || !(self.is_dna || self.is_custom) {
                    true => self.push_outside(1),
                    false => self.columns += 1,
                }
            }
            // A stop codon, missing data and a frameshift.
            b'A'..=b'Z' | b'a'..=b'z' | b'*' | b'?' | b'!' => self.push_outside(1),
            b'!'..=b'~' | 0x80.. if self.is_custom && byte != b'>' => self.push_outside(1),
            _ => self.push_wide(byte)?,
        }
        Ok(())
    }

    fn push_outside(&mut self, count: usize) {
        self.codes.resize(self.codes.len() + count, SEPARATOR);
        self.outside += count as u64;
        self.columns += count as u64;
    }

    fn push_wide(&mut self, byte: u8) -> Result<(), Junk> {
        self.partial.push(byte);
        match WIDE_SPACES.iter().find(|s| s.starts_with(&self.partial)) {
            None => return Err(Junk(self.partial[0])),
            Some(space) if space.len() == self.partial.len() => self.partial.clear(),
            Some(_) => {}
        }
        Ok(())
    }

    /// Ends a line, and gives its composition if the alphabet is DNA.
    #[inline]
    pub(super) fn end_line(&mut self) -> Result<Composition, Junk> {
        self.in_comment = false;
        match self.partial.first() {
            Some(&byte) => Err(Junk(byte)),
            None => Ok(std::mem::take(&mut self.line)),
        }
    }
}

impl Junk {
    /// What is wrong, and what to do.
    pub(super) fn cause(&self) -> String {
        match self.0 {
            b'>' => "'>' inside a sequence line, as when a file with no last newline is joined \
                     to another; start the header on a line of its own"
                .into(),
            byte @ b'!'..=b'~' => format!(
                "'{}' is not a sequence letter; remove it, or start the line with ';' if it is a \
                 comment",
                char::from(byte)
            ),
            byte => format!(
                "binary or non-ASCII data (byte 0x{byte:02X}) in a sequence; the file may be \
                 damaged, so make or copy it again"
            ),
        }
    }
}
