//! The index file: the BWTs of one or more samples, then a header that lists them.
//!
//! `docs/index-format.md` specifies the bytes. The header comes last so that a file of many records
//! is written as a stream.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::{Encoding, Index, Lengths, Storage, StoredEncoding, Summary, bwt};
use crate::atomic::AtomicFile;
use crate::codec::{self, Decode, Digest, Encode, Signature};
use crate::{Error, Result};

const SIGNATURE: Signature = Signature {
    magic: b"BWTDISTI",
    version: 1,
};
/// BWTs start on cache lines. The preamble fills the first.
const ALIGNMENT: u64 = 64;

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

fn preamble(header_offset: u64, header: &[u8]) -> Vec<u8> {
    let mut bytes = SIGNATURE.bytes();
    for field in [header_offset, header.len() as u64, xxh3_64(header)] {
        bytes.extend(field.to_le_bytes());
    }
    bytes.resize(ALIGNMENT as usize, 0);
    bytes
}

pub(crate) struct Writer {
    file: AtomicFile,
    path: PathBuf,
    header: Header,
    end: u64,
}

impl Writer {
    /// Starts the file of the samples made from the input whose digest is `source`.
    pub(crate) fn create(path: &Path, encoding: &Encoding, source: Digest) -> Result<Self> {
        let header = Header {
            encoding: encoding.stored(),
            source,
            members: Vec::new(),
        };
        let mut writer = Self {
            file: AtomicFile::create(path)?,
            path: path.to_owned(),
            header,
            end: 0,
        };
        writer.write_aligned(&preamble(0, &[]))?;
        Ok(writer)
    }

    fn write_aligned(&mut self, bytes: &[u8]) -> Result<()> {
        let padding = &[0; ALIGNMENT as usize][..bytes.len().wrapping_neg() % ALIGNMENT as usize];
        self.end += (bytes.len() + padding.len()) as u64;
        let written = self
            .file
            .write_all(bytes)
            .and_then(|()| self.file.write_all(padding));
        written.map_err(|cause| Error::io(&self.path, "write", cause))
    }

    pub(crate) fn add(&mut self, name: &str, index: &Index) -> Result<()> {
        let bytes = bytemuck::must_cast_slice(index.storage.words());
        self.header.members.push(MemberHeader {
            name: name.to_owned(),
            digest: index.summary.digest,
            lengths: index.summary.lengths.histogram(),
            outside: index.summary.outside,
            checksum: xxh3_64(bytes),
        });
        self.write_aligned(bytes)
    }

    /// Writes the header. The file takes its name when the result is committed.
    pub(crate) fn finish(mut self) -> Result<AtomicFile> {
        let header = codec::encode(&self.header);
        let mut finish = || {
            self.file.write_all(&header)?;
            self.file.rewind()?;
            self.file.write_all(&preamble(self.end, &header))
        };
        finish().map_err(|cause| Error::io(&self.path, "write", cause))?;
        Ok(self.file)
    }
}

/// One sample in an index file. It holds neither a descriptor nor a mapping until it is opened.
#[derive(Clone)]
pub(crate) struct Member {
    pub(crate) name: String,
    pub(crate) summary: Arc<Summary>,
    path: Arc<Path>,
    offset: u64,
}

impl Member {
    pub(crate) fn open(&self) -> Result<Index> {
        let storage = self.load(self.summary.bytes())?;
        Ok(Index {
            summary: Arc::clone(&self.summary),
            storage,
        })
    }

    fn load(&self, bytes: u64) -> Result<Storage> {
        Storage::load(&self.path, self.offset, bytes as usize)
            .map_err(|cause| Error::io(&self.path, "read", cause))
    }

    fn check(&self, checksum: u64) -> Result<()> {
        let Summary {
            encoding, lengths, ..
        } = &*self.summary;
        let storage = self.load(self.summary.bytes().next_multiple_of(ALIGNMENT))?;
        let (words, padding) = storage
            .words()
            .split_at(encoding.layout().words(lengths.rows()));
        let sound = xxh3_64(bytemuck::must_cast_slice(words)) == checksum
            && padding.iter().all(|&word| word == 0)
            && bwt::is_consistent(
                words,
                encoding.layout(),
                lengths.rows(),
                lengths.fragments(),
            )
            && words[encoding.layout().superblock_offset(lengths.rows())..]
                [encoding.alphabet.size()..encoding.layout().lanes]
                .iter()
                .all(|&first_row| first_row == lengths.rows());
        match sound {
            true => Ok(()),
            false => Err(Error::damaged(
                &self.path,
                format!("the BWT of {} fails its checks", self.name),
            )),
        }
    }
}

/// An index file that has passed every check.
pub(crate) struct IndexFile {
    pub(crate) source: Digest,
    pub(crate) members: Vec<Member>,
}

impl IndexFile {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let (header, header_offset) = read_header(path)?;
        let invalid = || Error::damaged(path, "its header does not describe its content");
        let encoding = Encoding::from_stored(&header.encoding).map_err(|_| invalid())?;
        let shared_path = Arc::from(path);
        let checksums: Vec<_> = header
            .members
            .iter()
            .map(|member| member.checksum)
            .collect();
        let mut members = Vec::with_capacity(header.members.len());
        let mut offset = ALIGNMENT;
        for MemberHeader {
            name,
            digest,
            lengths,
            outside,
            ..
        } in header.members
        {
            let lengths = Lengths::new(&lengths)
                .filter(|lengths| lengths.letters() > 0)
                .ok_or_else(invalid)?;
            let summary = Arc::new(Summary {
                encoding: encoding.clone(),
                digest,
                lengths,
                outside,
            });
            let end = offset.saturating_add(summary.bytes().next_multiple_of(ALIGNMENT));
            members.push(Member {
                name,
                summary,
                path: Arc::clone(&shared_path),
                offset,
            });
            offset = end;
        }
        if offset != header_offset || members.is_empty() {
            return Err(invalid());
        }
        (&members, checksums)
            .into_par_iter()
            .try_for_each(|(member, checksum)| member.check(checksum))?;
        Ok(Self {
            source: header.source,
            members,
        })
    }
}

fn read_header(path: &Path) -> Result<(Header, u64)> {
    let unreadable = |cause: io::Error| Error::io(path, "read", cause);
    let mut file = File::open(path).map_err(unreadable)?;
    let mut found = Vec::new();
    (&file)
        .take(ALIGNMENT)
        .read_to_end(&mut found)
        .map_err(unreadable)?;
    SIGNATURE.check(path, &found)?;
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
    let header = (found == preamble(offset, &header))
        .then(|| codec::decode(&header))
        .flatten();
    Ok((
        header.ok_or_else(|| Error::damaged(path, "its header fails its checksum"))?,
        offset,
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{Alphabet, ErrorKind, Strand};

    fn written(path: &Path) -> Vec<u8> {
        let index =
            Index::build(["ACGTTGCANNACGT".repeat(9)], &Alphabet::dna(), Strand::Both).unwrap();
        let mut writer = Writer::create(path, &index.summary.encoding, 7).unwrap();
        writer.add("a", &index).unwrap();
        writer.add("b", &index).unwrap();
        writer.finish().unwrap().commit_unsynced().unwrap();
        std::fs::read(path).unwrap()
    }

    #[test]
    fn every_cut_and_every_flipped_byte_is_found() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.bwi");
        let bytes = written(&path);
        assert_eq!(IndexFile::open(&path).unwrap().members[1].name, "b");
        for i in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[i] ^= 1 << (i % 8);
            for damaged in [&flipped, &bytes[..i]] {
                std::fs::write(&path, damaged).unwrap();
                let error = IndexFile::open(&path).err().expect("damage is found");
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
            let mut bytes = written(&path);
            let offset = read_header(&path).unwrap().1;
            let (body, header) = bytes.split_at_mut(offset as usize);
            changes.iter().for_each(|(at, byte)| *at.get_mut(header) = *byte);
            body[..ALIGNMENT as usize].copy_from_slice(&preamble(offset, header));
            std::fs::write(&path, bytes).unwrap();
            match IndexFile::open(&path) {
                Ok(file) => prop_assert!(file.members.iter().all(|m| m.summary.lengths.rows() == 236)),
                Err(error) => prop_assert_eq!(error.kind(), ErrorKind::Damaged),
            }
        }
    }
}
