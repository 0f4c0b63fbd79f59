//! Sample files: the words of one or more samples in one form, then a header that lists them.
//!
//! `docs/index-format.md` specifies the bytes. The header comes last so that a file of many records
//! is written as a stream.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::{Encoding, Lengths, RecordSummary, Storage, StoredEncoding, Summary, bwt};
use crate::atomic::AtomicFile;
use crate::codec::{self, Decode, Digest, Encode, Signature};
use crate::{Error, Result};

/// The words of each sample start on a cache line. The preamble fills the first.
const ALIGNMENT: u64 = 64;

/// What the words of a file are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileKind {
    /// BWTs with their rank structures.
    Index,
    Text,
    /// Seeded genomes of format version 2. They are checked, but never used.
    Genome,
    /// Any other form that is made from texts. The file's name says which.
    Cache,
}

impl FileKind {
    pub(crate) const ALL: [Self; 4] = [Self::Index, Self::Text, Self::Genome, Self::Cache];

    /// Its name in messages.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Index => "index",
            Self::Text => "text",
            Self::Genome | Self::Cache => "cache",
        }
    }

    fn signature(self) -> Signature {
        let (magic, version) = match self {
            Self::Index => (b"BWTDISTI", 1),
            Self::Text => (b"BWTDISTT", 2),
            Self::Genome => (b"BWTDISTG", 1),
            Self::Cache => (b"BWTDISTC", 2),
        };
        Signature { magic, version }
    }
}

/// But for an index, whose size follows from its lengths, each member's bytes come after this. From
/// version 2 on, so does what is known of each member's records.
#[derive(Encode, Decode)]
struct Header {
    encoding: StoredEncoding,
    source: Digest,
    members: Vec<MemberHeader>,
}

#[derive(Encode, Decode)]
struct MemberHeader {
    name: String,
    digest: Digest,
    lengths: BTreeMap<u64, u64>,
    outside: u64,
    checksum: u64,
}

fn preamble(signature: Signature, header_offset: u64, header: &[u8]) -> Vec<u8> {
    let mut bytes = signature.bytes();
    for field in [header_offset, header.len() as u64, xxh3_64(header)] {
        bytes.extend(field.to_le_bytes());
    }
    bytes.resize(ALIGNMENT as usize, 0);
    bytes
}

pub(crate) struct Writer {
    file: AtomicFile,
    path: Arc<Path>,
    kind: FileKind,
    header: Header,
    sizes: Vec<u64>,
    records: Vec<Option<RecordSummary>>,
    /// Where the open member starts, and the hash of its words so far.
    start: u64,
    hasher: Box<Xxh3>,
    end: u64,
}

impl Writer {
    /// Starts the file of the samples made from the input whose digest is `source`.
    pub(crate) fn create(
        path: &Path,
        kind: FileKind,
        encoding: &Encoding,
        source: Digest,
    ) -> Result<Self> {
        let header = Header {
            encoding: encoding.stored(),
            source,
            members: Vec::new(),
        };
        let mut writer = Self {
            file: AtomicFile::create(path)?,
            path: path.into(),
            kind,
            header,
            sizes: Vec::new(),
            records: Vec::new(),
            start: ALIGNMENT,
            hasher: Box::default(),
            end: 0,
        };
        writer.write(&preamble(kind.signature(), 0, &[]))?;
        Ok(writer)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.end += bytes.len() as u64;
        let written = self.file.write_all(bytes);
        written.map_err(|cause| Error::io(&self.path, "write", cause))
    }

    /// Whether some words of the next member are written.
    pub(crate) fn is_within_member(&self) -> bool {
        self.end > self.start
    }

    /// Writes the first or the next words of a member.
    pub(crate) fn append(&mut self, words: &[u64]) -> Result<()> {
        self.hasher.update(bytemuck::must_cast_slice(words));
        self.write(bytemuck::must_cast_slice(words))
    }

    /// Ends a member with these `words`. Gives where all its words will be, once the file has its name.
    pub(crate) fn add(&mut self, name: &str, summary: &Summary, words: &[u64]) -> Result<Extent> {
        self.append(words)?;
        self.header.members.push(MemberHeader {
            name: name.to_owned(),
            digest: summary.digest,
            lengths: summary.lengths.histogram(),
            outside: summary.outside,
            checksum: self.hasher.digest(),
        });
        let extent = Extent {
            path: self.path.clone(),
            offset: self.start,
            bytes: self.end - self.start,
        };
        self.sizes.push(extent.bytes);
        self.records.push(summary.records);
        self.write(&[0; ALIGNMENT as usize][..(self.end.wrapping_neg() % ALIGNMENT) as usize])?;
        self.start = self.end;
        self.hasher.reset();
        Ok(extent)
    }

    /// Writes the header. The file takes its name when the result is committed.
    pub(crate) fn finish(mut self) -> Result<AtomicFile> {
        let header = match self.kind {
            FileKind::Index => codec::encode(&self.header),
            _ => codec::encode(&(&self.header, &self.sizes, &self.records)),
        };
        let mut finish = || {
            self.file.write_all(&header)?;
            self.file.rewind()?;
            self.file
                .write_all(&preamble(self.kind.signature(), self.end, &header))
        };
        finish().map_err(|cause| Error::io(&self.path, "write", cause))?;
        Ok(self.file)
    }
}

/// One sample of a file.
#[derive(Clone)]
pub(crate) struct Member {
    /// That of its record. It is used only if each record is a sample.
    pub(crate) name: String,
    pub(crate) summary: Arc<Summary>,
}

/// Where a sample's words are. It holds neither a descriptor nor a mapping.
#[derive(Clone)]
pub(crate) struct Extent {
    path: Arc<Path>,
    offset: u64,
    pub(crate) bytes: u64,
}

impl Extent {
    pub(crate) fn load(&self) -> Result<Storage> {
        self.load_as(false)
    }

    /// Words that `are_streamed` are read in order, so they need not all be paged in at once.
    pub(crate) fn load_as(&self, are_streamed: bool) -> Result<Storage> {
        Storage::load(&self.path, self.offset, self.bytes as usize, are_streamed)
            .map_err(|cause| Error::io(&self.path, "read", cause))
    }

    fn is_sound(&self, kind: FileKind, summary: &Summary, checksum: u64) -> Result<bool> {
        let bytes = self.bytes.next_multiple_of(ALIGNMENT);
        let padded = Self {
            bytes,
            ..self.clone()
        }
        .load_as(kind != FileKind::Index)?;
        let (words, padding) = padded.words().split_at(self.bytes as usize / 8);
        let mut hash = xxhash_rust::xxh3::Xxh3Default::new();
        for piece in words.chunks(1 << 20) {
            hash.update(bytemuck::must_cast_slice(piece));
            padded.release();
        }
        Ok(hash.digest() == checksum
            && padding.iter().all(|&word| word == 0)
            && (kind != FileKind::Index || is_bwt(words, summary)))
    }
}

/// Whether no rank in `words` can lead outside them.
fn is_bwt(
    words: &[u64],
    Summary {
        encoding, lengths, ..
    }: &Summary,
) -> bool {
    let (layout, rows) = (encoding.layout(), lengths.rows());
    bwt::is_consistent(words, layout, rows, lengths.fragments())
        && words[layout.superblock_offset(rows)..][encoding.alphabet.size()..layout.lanes]
            .iter()
            .all(|&first_row| first_row == rows)
}

pub(crate) struct SampleFile {
    /// The digest of the input.
    pub(crate) source: Digest,
    /// Never empty.
    pub(crate) members: Vec<(Member, Extent)>,
    checksums: Vec<u64>,
}

impl SampleFile {
    /// Reads the header, and checks every byte of the file.
    pub(crate) fn open(path: &Path, kind: FileKind) -> Result<Self> {
        let file = Self::list(path, kind)?;
        let check = |((member, extent), &checksum): (&(Member, Extent), &u64)| {
            let cause = || format!("the {} of {} fails its checks", kind.name(), member.name);
            match extent.is_sound(kind, &member.summary, checksum)? {
                true => Ok(()),
                false => Err(Error::damaged(path, cause())),
            }
        };
        (&file.members, &file.checksums)
            .into_par_iter()
            .try_for_each(check)?;
        Ok(file)
    }

    /// Reads the header alone, so the words must not be used.
    pub(crate) fn list(path: &Path, kind: FileKind) -> Result<Self> {
        let (header, header_offset, version) = read_header(path, kind)?;
        let invalid = || Error::damaged(path, "its header does not describe its content");
        let (header, sizes, records): (Header, Vec<u64>, Vec<_>) = match (kind, version) {
            (FileKind::Index, _) => {
                codec::decode(&header).map(|header| (header, Vec::new(), Vec::new()))
            }
            (_, 1) => codec::decode(&header).map(|(header, sizes)| (header, sizes, Vec::new())),
            _ => codec::decode(&header),
        }
        .ok_or_else(invalid)?;
        let encoding = Encoding::from_stored(&header.encoding).map_err(|_| invalid())?;
        let mut file = Self {
            source: header.source,
            members: Vec::new(),
            checksums: Vec::new(),
        };
        let (shared_path, mut offset) = (Arc::from(path), ALIGNMENT);
        for (i, member) in header.members.into_iter().enumerate() {
            let lengths = Lengths::new(&member.lengths).filter(|lengths| lengths.letters() > 0);
            let summary = Arc::new(Summary {
                encoding: encoding.clone(),
                digest: member.digest,
                lengths: lengths.ok_or_else(invalid)?,
                outside: member.outside,
                records: records.get(i).copied().flatten(),
            });
            let bytes = match kind {
                FileKind::Index => Some(summary.bytes()),
                _ => sizes.get(i).copied(),
            };
            let bytes = bytes
                .filter(|&bytes| bytes % 8 == 0 && bytes < header_offset)
                .ok_or_else(invalid)?;
            let extent = Extent {
                path: Arc::clone(&shared_path),
                offset,
                bytes,
            };
            offset = offset.saturating_add(bytes.next_multiple_of(ALIGNMENT));
            file.members.push((
                Member {
                    name: member.name,
                    summary,
                },
                extent,
            ));
            file.checksums.push(member.checksum);
        }
        match offset == header_offset && !file.members.is_empty() {
            true => Ok(file),
            false => Err(invalid()),
        }
    }

    pub(crate) fn encoding(&self) -> &Encoding {
        &self.members[0].0.summary.encoding
    }
}

/// The bytes of the header, their offset, and the version of the format.
fn read_header(path: &Path, kind: FileKind) -> Result<(Vec<u8>, u64, u32)> {
    let unreadable = |cause: io::Error| Error::io(path, "read", cause);
    let mut file = File::open(path).map_err(unreadable)?;
    let mut found = Vec::new();
    (&file)
        .take(ALIGNMENT)
        .read_to_end(&mut found)
        .map_err(unreadable)?;
    let version = kind.signature().check(path, &found)?;
    let field = |i: usize| {
        found
            .get(Signature::LEN + 8 * i..)?
            .first_chunk()
            .map(|b| u64::from_le_bytes(*b))
    };
    let size = file.metadata().map_err(unreadable)?.len();
    let (Some(offset), Some(len)) = (field(0), field(1)) else {
        return Err(Error::damaged(path, "it is cut short"));
    };
    if offset.checked_add(len) != Some(size) {
        return Err(Error::damaged(
            path,
            "its length is not the one that was written",
        ));
    }
    let mut header = Vec::new();
    file.seek(SeekFrom::Start(offset))
        .and_then(|_| file.read_to_end(&mut header))
        .map_err(unreadable)?;
    match found
        == preamble(
            Signature {
                version,
                ..kind.signature()
            },
            offset,
            &header,
        ) {
        true => Ok((header, offset, version)),
        false => Err(Error::damaged(path, "its header fails its checksum")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{Alphabet, ErrorKind, Index, Strand};

    fn written(path: &Path, kind: FileKind) -> Vec<u8> {
        let index =
            Index::build(["ACGTTGCANNACGT".repeat(9)], &Alphabet::dna(), Strand::Both).unwrap();
        let mut writer = Writer::create(path, kind, &index.summary.encoding, 7).unwrap();
        for name in ["a", "b"] {
            writer
                .add(name, &index.summary, index.storage.words())
                .unwrap();
        }
        assert!(writer.finish().unwrap().commit_if_first().unwrap());
        std::fs::read(path).unwrap()
    }

    #[test]
    fn every_cut_and_every_flipped_byte_is_found() {
        [FileKind::Index, FileKind::Text, FileKind::Cache]
            .into_iter()
            .for_each(damage_is_found);
    }

    fn damage_is_found(kind: FileKind) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.bwi");
        let bytes = written(&path, kind);
        assert_eq!(
            SampleFile::open(&path, kind).unwrap().members[1].0.name,
            "b"
        );
        for i in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[i] ^= 1 << (i % 8);
            for damaged in [&flipped, &bytes[..i]] {
                std::fs::write(&path, damaged).unwrap();
                let error = SampleFile::open(&path, kind)
                    .err()
                    .expect("damage is found");
                assert_eq!(error.kind(), ErrorKind::Damaged, "{error}");
                assert!(error.to_string().contains("a.bwi"));
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        /// The checksum is made to fit, so the parser and the checks behind it meet the changes.
        #[test]
        fn a_fuzzed_header_is_refused_or_describes_the_same_rows(
            changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
        ) {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("a.bwi");
            let mut bytes = written(&path, FileKind::Index);
            let offset = read_header(&path, FileKind::Index).unwrap().1;
            let (body, header) = bytes.split_at_mut(offset as usize);
            changes.iter().for_each(|(at, byte)| *at.get_mut(header) = *byte);
            body[..ALIGNMENT as usize].copy_from_slice(&preamble(FileKind::Index.signature(), offset, header));
            std::fs::write(&path, bytes).unwrap();
            match SampleFile::open(&path, FileKind::Index) {
                Ok(file) => prop_assert!(file.members.iter().all(|m| m.0.summary.lengths.rows() == 236)),
                Err(error) => prop_assert_eq!(error.kind(), ErrorKind::Damaged),
            }
        }
    }
}
