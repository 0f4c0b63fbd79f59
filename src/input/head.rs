//! What the start of a file says of its format and alphabet.

use super::InputFile;
use super::composition::{Composition, Kind};
use super::format::Format;
use super::names::first_few;
use super::parser::{MAX_HEADER_BYTES, Parser, Visitor};
use super::read::{emptiness, not_dna};
use super::stream::Stream;
use crate::alphabet::SEPARATOR;
use crate::{Alphabet, Error, Result};

const FIRST_LOOK: u64 = 8 << 10;

/// For a file that starts with a long header, comment or run of N.
pub(super) const SECOND_LOOK: u64 = 2 * MAX_HEADER_BYTES as u64;

/// Letters that make a second look needless.
const ENOUGH_LETTERS: u64 = 100;

#[derive(Clone, Debug, Default)]
pub(super) struct Head {
    composition: Composition,
    /// The first line that is certainly DNA, and the first that is certainly protein.
    dna_line: Option<u64>,
    protein_line: Option<u64>,
    format: Format,
    has_records: bool,
    has_codes: bool,
    has_warnings: bool,
    has_reads: bool,
    /// Whether the head is all of the file.
    is_whole: bool,
}

impl Head {
    /// Parses the start of `file`. With no alphabet, it may be DNA or protein.
    pub(super) fn of(file: &InputFile, alphabet: Option<&Alphabet>) -> Result<Self> {
        // The composition is the same under either, and DNA is the quicker.
        let dna = Alphabet::dna();
        let alphabet = alphabet.filter(|&given| *given != Alphabet::protein());
        let alphabet = alphabet.unwrap_or(&dna);
        let head = Self::look(file, alphabet, FIRST_LOOK)?;
        if head.is_whole || head.composition.total() >= ENOUGH_LETTERS {
            return Ok(head);
        }
        Self::look(file, alphabet, SECOND_LOOK)
    }

    fn look(file: &InputFile, alphabet: &Alphabet, limit: u64) -> Result<Self> {
        let stream = Stream::open(&file.path, &file.label)?;
        let mut parser = Parser::new(stream, &file.label, alphabet, limit)?;
        let mut head = Self::default();
        match parser.run(&mut head) {
            Err(fault) if !parser.lines.is_clipped() => Err(parser.lines.root_cause(fault)),
            _ => Ok(Self {
                composition: parser.composition(),
                format: parser.format,
                has_records: parser.records > 0,
                has_warnings: !parser.warnings.is_empty(),
                has_reads: parser.is_in_reads(),
                is_whole: !parser.lines.is_clipped(),
                ..head
            }),
        }
    }

    /// Whether the content alone shows that this is FASTA or FASTQ.
    pub(super) fn is_convincing(&self) -> bool {
        let has_letters = self.composition.total() > 0 || (self.has_codes && !self.is_whole);
        self.format == Format::Fastx && !self.has_warnings && has_letters
    }

    /// The kind of the letters, unless there are too few to tell.
    pub(super) fn kind(&self) -> Option<Kind> {
        self.composition.kind()
    }

    /// Whether this is DNA, with no sign of protein.
    pub(super) fn is_plain_dna(&self) -> bool {
        self.find(Kind::Dna).is_some() && self.find(Kind::Protein).is_none()
    }

    /// Whether the head has A, C, G or T, and so letters of DNA and protein alike.
    pub(super) fn has_bases(&self) -> bool {
        self.composition.bases > 0
    }

    /// Whether this is FASTQ or protein FASTA, in which a `.` ends a fragment and is no gap.
    pub(super) fn dots_end_fragments(&self) -> bool {
        let may_be_protein = self.composition.total() > 0 && self.kind() != Some(Kind::Dna);
        self.format == Format::Fastx && (self.has_reads || may_be_protein)
    }

    /// Whether the head holds this kind, and where, as the end of a label.
    fn find(&self, kind: Kind) -> Option<String> {
        let (line, other) = match kind {
            Kind::Dna => (self.dna_line, self.protein_line),
            Kind::Protein => (self.protein_line, self.dna_line),
        };
        let overall = self.composition.kind() == Some(kind);
        match line {
            Some(line) if other.is_some() || !overall => Some(format!(": line {line}")),
            _ if line.is_some() || (overall && other.is_none()) => Some(String::new()),
            _ => None,
        }
    }

    /// The fault, if any, of reading the file in `alphabet`.
    pub(super) fn check(&self, label: &str, alphabet: &Alphabet) -> Result<()> {
        let is_dna = alphabet.is_dna();
        if let Some(place) = self.find(Kind::Protein).filter(|_| is_dna) {
            return Err(not_dna(&format!("{label}{place}")));
        }
        if self.is_whole && (!self.has_codes || (is_dna && self.composition.bases == 0)) {
            return Err(emptiness(label, self.has_records, alphabet));
        }
        Ok(())
    }
}

impl Visitor for Head {
    fn codes(&mut self, _codes: &[u8]) -> Result<()> {
        self.has_codes = true;
        Ok(())
    }

    fn evidence(&mut self, kind: Kind, line: u64) -> Result<()> {
        match kind {
            Kind::Dna => self.dna_line.get_or_insert(line),
            Kind::Protein => self.protein_line.get_or_insert(line),
        };
        Ok(())
    }
}

/// Whether `file` has a letter of `alphabet`. It is read only as far as the first.
pub(super) fn has_letters(file: &InputFile, alphabet: &Alphabet) -> Result<bool> {
    struct Search(bool);
    impl Visitor for Search {
        fn codes(&mut self, codes: &[u8]) -> Result<()> {
            self.0 = codes.iter().any(|&code| code != SEPARATOR);
            // An error is the one way to stop the parser. This one is never shown.
            (!self.0).then_some(()).ok_or_else(|| Error::data("found"))
        }
    }
    let stream = Stream::open(&file.path, &file.label)?;
    let mut search = Search(false);
    let outcome = Parser::new(stream, &file.label, alphabet, u64::MAX)?.run(&mut search);
    if search.0 {
        Ok(true)
    } else {
        outcome.map(|()| false)
    }
}

/// The alphabet of a set of files, each a label and a head. Those too short to tell follow the rest.
pub(super) fn common_alphabet(heads: &[(String, Head)]) -> Result<Alphabet> {
    let places = |kind| -> Vec<String> {
        let place = |(label, head): &(String, Head)| Some(format!("{label}{}", head.find(kind)?));
        heads.iter().filter_map(place).collect()
    };
    let (dna, protein) = (places(Kind::Dna), places(Kind::Protein));
    let kind = match (dna.is_empty(), protein.is_empty()) {
        (false, true) => Kind::Dna,
        (true, false) => Kind::Protein,
        (true, true) => {
            let mut pooled = Composition::default();
            heads.iter().for_each(|(_, h)| pooled += h.composition);
            pooled.best_guess()
        }
        (false, false) => {
            return Err(Error::data(format!(
                "DNA and protein are mixed: DNA in {}; protein in {}; compare one kind at a time, \
                 add `--translate`, or use `--alphabet protein` if all are protein",
                first_few(&dna),
                first_few(&protein)
            )));
        }
    };
    Ok(match kind {
        Kind::Dna => Alphabet::dna(),
        Kind::Protein => Alphabet::protein(),
    })
}
