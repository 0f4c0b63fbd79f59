//! The flat files of GenBank and EMBL: entries of keyed lines, then letters, then `//`.

use super::{MAX_HEADER_BYTES, Parser, Visitor};
use crate::input::format::Format;
use crate::input::names::excerpt;
use crate::input::stream::decode;
use crate::{Error, Result};

/// The most lines that a file of a GenBank release has above its first entry.
const MAX_PREAMBLE_LINES: u64 = 20;

/// The keys that matter, in one of the two formats.
struct Keys {
    format: &'static str,
    entry: &'static str,
    accession: &'static str,
    version: &'static str,
    definition: &'static str,
    letters: &'static str,
}

const GENBANK: Keys = Keys {
    format: "GenBank",
    entry: "LOCUS",
    accession: "ACCESSION",
    version: "VERSION",
    definition: "DEFINITION",
    letters: "ORIGIN",
};

const EMBL: Keys = Keys {
    format: "EMBL",
    entry: "ID",
    accession: "AC",
    version: "SV",
    definition: "DE",
    letters: "SQ",
};

/// What the lines above the letters say of an entry.
#[derive(Default)]
struct OpenRecord {
    locus: Option<String>,
    accession: Option<String>,
    /// The accession with its version, such as `NC_000913.3`.
    version: Option<String>,
    definition: String,
    length: Option<u64>,
}

impl OpenRecord {
    /// Starts from the value of the first line.
    fn new(value: &str, format: Format) -> Self {
        let words: Vec<&str> = words(value).collect();
        let is = |word: &str, key| word.trim_end_matches('.').eq_ignore_ascii_case(key);
        let length = words.windows(2).find(|w| is(w[1], "bp") || is(w[1], "aa"));
        let locus = identifier(value);
        let version = match (&locus, words.as_slice()) {
            (Some(locus), [_, key, number, ..]) if format == Format::Embl && is(key, "SV") => {
                number.parse::<u32>().ok().map(|n| format!("{locus}.{n}"))
            }
            _ => None,
        };
        Self {
            locus,
            version,
            length: length.and_then(|words| words[0].parse().ok()),
            ..Self::default()
        }
    }

    fn define(&mut self, text: &str) {
        if self.definition.len() + text.len() < MAX_HEADER_BYTES {
            self.definition.push(' ');
            self.definition += text;
        }
    }

    /// The header that the databases give the same entry in FASTA.
    fn header(self) -> Vec<u8> {
        let name = self.version.or(self.accession).or(self.locus);
        let definition = self.definition.strip_suffix('.');
        (name.unwrap_or_default() + definition.unwrap_or(&self.definition)).into_bytes()
    }
}

fn words(value: &str) -> impl Iterator<Item = &str> {
    let words = value.split(|c: char| c.is_whitespace() || c == ';');
    words.filter(|word| !word.is_empty())
}

/// The first word, unless it only fills the place of an identifier that is not yet assigned.
fn identifier(value: &str) -> Option<String> {
    let is_filler = |word: &&str| {
        let fillers = [".", "*", "unknown", "<unknown", "XXX", "XXXXXXXX"];
        fillers
            .iter()
            .any(|filler| word.eq_ignore_ascii_case(filler))
    };
    let word = words(value).find(|&word| word != "*");
    word.filter(|word| !is_filler(word)).map(String::from)
}

impl Parser<'_> {
    pub(super) fn flat_file(&mut self, visitor: &mut dyn Visitor) -> Result<()> {
        let keys = if self.format == Format::Embl {
            &EMBL
        } else {
            &GENBANK
        };
        while let Some(first) = self.lines.peek()? {
            let (line, margin) = (self.lines.number(), self.lines.indent());
            let is_entry = self.has_key(keys.entry)?;
            self.read_text()?;
            if is_entry {
                let entry = OpenRecord::new(&decode(&self.text[keys.entry.len()..]), self.format);
                self.entry(entry, keys, (line, margin), visitor)?;
            } else if first != b'#' && (self.records > 0 || line > MAX_PREAMBLE_LINES) {
                let (key, text) = (keys.entry, excerpt(&decode(&self.text)));
                let cause = format!(
                    "an entry should start here, with '{key}', not '{text}'; remove the line, or \
                     keep each format in a file of its own"
                );
                return Err(self.lines.fault_at(line, cause));
            }
        }
        Ok(())
    }

    /// Whether the rest of the line starts with the word `key`, in any case.
    fn has_key(&mut self, key: &str) -> Result<bool> {
        let next = self.lines.ahead(key.len() + 1)?.get(key.len()).copied();
        Ok(next.is_none_or(|byte| byte.is_ascii_whitespace()) && self.lines.starts_with(key)?)
    }

    /// Reads the rest of the entry that starts on `line`, with its keys `margin` columns in.
    fn entry(
        &mut self,
        mut entry: OpenRecord,
        keys: &Keys,
        (line, margin): (u64, usize),
        visitor: &mut dyn Visitor,
    ) -> Result<()> {
        let mut in_definition = false;
        while self.lines.peek()?.is_some() {
            // Further in, a key is only a word of some comment or feature.
            if self.lines.indent() > margin {
                match in_definition {
                    true => entry.define(&self.value("")?),
                    false => self.lines.skip_line()?,
                }
                continue;
            }
            in_definition = self.has_key(keys.definition)?;
            if in_definition {
                entry.define(&self.value(keys.definition)?);
            } else if self.has_key(keys.accession)? {
                let accession = identifier(&self.value(keys.accession)?);
                // EMBL has the primary accession, or the contig's name, on the first line.
                let is_needed = self.format == Format::GenBank || entry.locus.is_none();
                entry.accession = entry.accession.or(accession.filter(|_| is_needed));
            } else if self.has_key(keys.version)? {
                entry.version = entry.version.or(identifier(&self.value(keys.version)?));
            } else if self.has_key(keys.entry)? {
                break;
            } else if self.has_key(keys.letters)? || self.lines.starts_with("//")? {
                if !self.lines.starts_with("//")? {
                    self.lines.skip_line()?;
                }
                let declared = entry.length;
                self.text = entry.header();
                self.start_record(0, line, visitor)?;
                return self.entry_letters(keys, declared, line, visitor);
            } else {
                self.lines.skip_line()?;
            }
        }
        Err(self.cut_entry(keys, line))
    }

    /// Reads the line, and gives what follows its `key`.
    fn value(&mut self, key: &str) -> Result<String> {
        self.read_text()?;
        Ok(decode(&self.text[key.len()..]).trim().to_owned())
    }

    fn entry_letters(
        &mut self,
        keys: &Keys,
        declared: Option<u64>,
        line: u64,
        visitor: &mut dyn Visitor,
    ) -> Result<()> {
        let start = self.encoder.columns;
        loop {
            if self.lines.peek()?.is_none() || self.starts_entry(keys)? {
                return Err(self.cut_entry(keys, line));
            }
            if self.lines.starts_with("//")? {
                break;
            }
            self.sequence_line(visitor)?;
        }
        // The next entry follows on this line if a file with no last newline was joined to another.
        self.lines.advance(2, 0);
        match self.encoder.columns - start {
            0 if declared != Some(0) => self.absent += 1,
            letters => self.check_length(declared, letters, line),
        }
        self.end_record(line, visitor)
    }

    /// Whether an entry starts here. A line of a protein may well be `ID`, but it is indented.
    fn starts_entry(&mut self, keys: &Keys) -> Result<bool> {
        Ok((self.format == Format::GenBank || self.lines.indent() == 0)
            && self.has_key(keys.entry)?)
    }

    fn cut_entry(&self, keys: &Keys, line: u64) -> Error {
        let cause = format!(
            "the {} entry is cut short (truncated): it does not end with '//'; copy or download \
             the file again",
            keys.format
        );
        self.lines.fault_at(line, cause)
    }
}
