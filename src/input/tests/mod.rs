//! Tests of the layer as a whole: from files on disk to names and letters.

mod alphabets;
mod archives;
mod empties;
mod folders;
mod formats;
mod fuzz;
mod layouts;
mod listings;
mod pooling;
mod selection;
mod sequences;
mod tables;

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use tempfile::TempDir;

use super::read::Tally;
use super::survey::Survey;
use super::*;
use crate::{Alphabet, Result};

const DNA: &str = "GATTACACCGTAGGCTTAACGTCAGTCCATGGATCGAAGCTTGCA";
const PROTEIN: &str = "MKVLAAGIEFQPLLSTRDEWNHYCMKQLEPFIASGTRDLLEKVAQ";

/// A temporary folder to write test files in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }

    fn fasta(&self, name: &str, letters: &str) -> PathBuf {
        self.write(name, format!(">r\n{letters}\n"))
    }

    fn survey(&self, selection: &Selection) -> Result<Survey> {
        survey(selection, &self.path("scratch"))
    }
}

fn inputs(paths: &[PathBuf]) -> Selection {
    Selection {
        inputs: paths.to_vec(),
        ..Selection::default()
    }
}

fn names(survey: &Survey) -> Vec<&str> {
    survey.sources.iter().map(|s| s.name.as_str()).collect()
}

fn sheet(folder: &Folder, bytes: impl AsRef<[u8]>) -> Result<Survey> {
    folder.survey(&Selection {
        sheets: vec![folder.write("sheet", bytes)],
        ..Selection::default()
    })
}

/// Each sample as `name=file+file`.
fn pools(survey: &Survey) -> Vec<String> {
    let pool = |source: &Source| {
        let files = source
            .files
            .iter()
            .flat_map(|file| file.path.file_name()?.to_str());
        format!("{}={}", source.name, files.collect::<Vec<_>>().join("+"))
    };
    survey.sources.iter().map(pool).collect()
}

/// A folder with a file of DNA for each of `names`.
fn folder_of(names: &[&str]) -> Folder {
    let folder = Folder::new();
    for name in names {
        folder.fasta(name, DNA);
    }
    folder
}

/// Spells out what it receives as `>name LETTERS`, with `_` for a letter outside the alphabet.
struct Speller {
    letters: Vec<u8>,
    text: String,
    lines: Vec<u64>,
    largest_call: usize,
}

impl Speller {
    fn new(alphabet: &Alphabet) -> Self {
        Self {
            letters: [b"_", alphabet.letters()].concat(),
            text: String::new(),
            lines: Vec::new(),
            largest_call: 0,
        }
    }

    fn start(&mut self, name: &str, line: u64) {
        self.text += &format!(">{name} ");
        self.lines.push(line);
    }
}

impl Sink for Speller {
    fn record(&mut self, name: &str, _file: (usize, &InputFile), line: u64) -> Result<()> {
        self.start(name, line);
        Ok(())
    }

    fn codes(&mut self, codes: &[u8]) -> Result<()> {
        self.largest_call = self.largest_call.max(codes.len());
        let letter = |&code: &u8| char::from(self.letters[usize::from(code)]);
        self.text.extend(codes.iter().map(letter));
        Ok(())
    }
}

fn spell(survey: &Survey, source: usize) -> Result<(Speller, Tally)> {
    let mut speller = Speller::new(&survey.alphabet);
    let tally = read(&survey.sources[source], &survey.alphabet, &mut speller)?;
    Ok((speller, tally))
}

/// Surveys and reads `bytes` as the file `x.fa`.
fn load(bytes: impl AsRef<[u8]>, alphabet: Option<Alphabet>) -> Result<(Speller, Tally)> {
    let folder = Folder::new();
    let selection = Selection {
        alphabet,
        ..inputs(&[folder.write("x.fa", bytes)])
    };
    spell(&folder.survey(&selection)?, 0)
}

#[track_caller]
fn spelled(bytes: impl AsRef<[u8]>) -> String {
    load(bytes, None).unwrap().0.text
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "no '{part}' in: {message}");
    }
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, parts: &[&str]) {
    let Err(error) = result else {
        panic!("no error, where {parts:?} was expected");
    };
    assert_mentions(&error.spelled(crate::Spelling::Command), parts);
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    assert_fails(load(bytes, None), &["x.fa: ", cause]);
}

/// `text` in each encoding and with each line ending that is read, by name.
fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let latin1 = encoding_rs::WINDOWS_1252.encode(text).0;
    vec![
        ("UTF-8", text.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no last newline", text.trim_end_matches('\n').into()),
        ("Ctrl-Z", format!("{text}\x1a").into()),
        ("UTF-8 BOM", marked.clone().into()),
        ("UTF-16LE BOM", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE BOM", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE", utf16(text, u16::to_be_bytes)),
        ("Latin-1", latin1.into()),
        ("gzip", gzip(text.as_bytes())),
    ]
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Seeded letters, drawn evenly from `letters`.
fn random(letters: &str, length: usize) -> String {
    let draw = |i: usize| xxhash_rust::xxh3::xxh3_64(&i.to_le_bytes()) % letters.len() as u64;
    let letter = |i| char::from(letters.as_bytes()[draw(i) as usize]);
    (0..length).map(letter).collect()
}
