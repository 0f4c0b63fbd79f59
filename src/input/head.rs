//! What the start of a file says of its format and alphabet.

use super::InputFile;
use super::composition::{Composition, Kind};
use super::parser::{MAX_HEADER_BYTES, Parser, Visitor};
use super::read::{no_letters, not_dna};
use super::stream::Stream;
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
    has_codes: bool,
    has_title: bool,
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
                has_title: parser.title.is_some(),
                is_whole: !parser.lines.is_clipped(),
                ..head
            }),
        }
    }

    /// Whether the content alone shows that this is a sequence file.
    pub(super) fn is_convincing(&self) -> bool {
        !self.has_title && (self.composition.total() > 0 || (self.has_codes && !self.is_whole))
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
            return Err(no_letters(label, alphabet));
        }
        Ok(())
    }
}

impl Visitor for Head {
    fn record(&mut self, _name: &str, _line: u64) -> Result<()> {
        Ok(())
    }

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
                 or use --alphabet protein if all are protein",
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

/// A list for a message, such as "a, b, c, d, e and 2 more".
pub(super) fn first_few(items: &[String]) -> String {
    const SHOWN: usize = 5;
    match items.split_at_checked(SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => items.join(", "),
    }
}
