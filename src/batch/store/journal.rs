//! The journal: finished work, appended as checksummed frames.
//!
//! Each process writes a file of its own, which ends in `.open` until it is closed. A frame that a
//! kill or a full disk cut short is the end of such a file, and is no damage.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use memmap2::Mmap;
use xxhash_rust::xxh3::Xxh3;

use super::work_dir::{Folder, WorkDir};
use crate::batch::shard::Shard;
use crate::codec::{self, Decode, Digest, Encode, Signature};
use crate::{Error, ErrorKind, Result, mapping};

const SIGNATURE: Signature = Signature {
    magic: b"BWTDISTJ",
    version: 1,
};
/// The lengths of the head and the body, a checksum of the two lengths, and one of the content.
const FRAME_HEADER: usize = 32;
/// How much finished work a crash of the machine may cost.
const SYNC_INTERVAL: Duration = Duration::from_secs(30);

/// What the body of a frame holds.
#[derive(Clone, Debug, Encode, Decode)]
pub(in crate::batch) enum Head {
    /// The values of a block of pairs, a column after another. With `sparse`, that many pairs of
    /// member numbers come first, and only those have values.
    Values {
        columns: Vec<Digest>,
        members: Vec<Digest>,
        others: u32,
        triangle: bool,
        sparse: Option<u64>,
    },
    /// The terms of one sample.
    Terms { plan: Digest, sample: Digest },
    /// A shard of a job has finished.
    Finished { job: Digest, shard: Shard },
    /// The last frame of a closed file.
    End,
}

fn checksum(parts: &[&[u8]]) -> u64 {
    let mut hasher = Xxh3::new();
    parts.iter().for_each(|part| hasher.update(part));
    hasher.digest()
}

fn padding(len: usize) -> &'static [u8] {
    &[0; 8][..len.wrapping_neg() % 8]
}

struct OpenFile {
    file: File,
    path: PathBuf,
    synced: Instant,
    /// After a failed write the end of the file is torn, and nothing may follow it.
    failure: Option<Error>,
}

/// This process's journal file, made when the first frame comes.
pub(in crate::batch) struct Journal {
    work: WorkDir,
    open: Mutex<Option<OpenFile>>,
}

impl Journal {
    pub(in crate::batch) fn new(work: &WorkDir) -> Self {
        Self {
            work: work.clone(),
            open: Mutex::new(None),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<OpenFile>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn create(&self) -> Result<OpenFile> {
        let folder = self.work.folder(Folder::Journal);
        let create = || {
            let mut builder = tempfile::Builder::new();
            let made = builder
                .prefix("run-")
                .suffix(".open")
                .rand_bytes(16)
                .make_in(&folder, |path| File::create_new(path))?;
            let (mut file, path) = made.keep()?;
            file.write_all(&SIGNATURE.bytes())?;
            Ok(OpenFile {
                file,
                path,
                synced: Instant::now(),
                failure: None,
            })
        };
        create().map_err(|cause| Error::io(&folder, "start a journal", cause))
    }

    pub(in crate::batch) fn append(&self, head: &Head, body: &[&[u8]]) -> Result<()> {
        let head = codec::encode(head);
        let body_len: usize = body.iter().map(|part| part.len()).sum();
        let content = [
            &[&head[..], padding(head.len())],
            body,
            &[padding(body_len)],
        ]
        .concat();
        let lengths = [head.len() as u64, body_len as u64];
        let header = [
            lengths[0],
            lengths[1],
            checksum(&[bytemuck::bytes_of(&lengths)]),
            checksum(&content),
        ];
        let mut guard = self.lock();
        let open = match &mut *guard {
            Some(open) => open,
            none => none.insert(self.create()?),
        };
        if open.failure.is_none() {
            let written = open.write(bytemuck::bytes_of(&header), &content, self.work.lasting);
            open.failure = written
                .err()
                .map(|cause| Error::io(&open.path, "write", cause));
        }
        open.failure.clone().map_or(Ok(()), Err)
    }

    /// Marks the file as whole. A later frame starts another.
    pub(in crate::batch) fn close(&self) -> Result<()> {
        if self.lock().is_none() {
            return Ok(());
        }
        self.append(&Head::End, &[])?;
        let Some(OpenFile { file, path, .. }) = self.lock().take() else {
            return Ok(());
        };
        let synced = if self.work.lasting {
            file.sync_data()
        } else {
            Ok(())
        };
        synced
            .and_then(|()| fs::rename(&path, path.with_extension("bwj")))
            .map_err(|cause| Error::io(&path, "write", cause))
    }
}

impl OpenFile {
    fn write(&mut self, header: &[u8], content: &[&[u8]], lasting: bool) -> io::Result<()> {
        let mut out = io::BufWriter::with_capacity(1 << 16, &self.file);
        std::iter::once(&header)
            .chain(content)
            .try_for_each(|part| out.write_all(part))?;
        out.flush()?;
        if lasting && self.synced.elapsed() > SYNC_INTERVAL {
            self.file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }
}

/// A journal file as it was when it was read: its sound frames, up to any damage.
pub(in crate::batch) struct JournalFile {
    pub(in crate::batch) path: PathBuf,
    pub(super) map: Mmap,
    pub(in crate::batch) damage: Option<Error>,
    /// Whether the file stops inside a frame, as that of a killed run may.
    pub(in crate::batch) torn: bool,
}

pub(in crate::batch) type Frame = (Head, Range<usize>);

impl JournalFile {
    /// Passes each sound frame to `found`. None if the file has gone since it was listed.
    pub(in crate::batch) fn read(
        path: &Path,
        mut found: impl FnMut(Frame),
    ) -> Result<Option<Self>> {
        // Its writer may have closed it in the meantime.
        let opened = [path.to_owned(), path.with_extension("bwj")]
            .into_iter()
            .find_map(|path| match File::open(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
                file => Some((file, path)),
            });
        let Some((file, path)) = opened else {
            return Ok(None);
        };
        let map = file.and_then(|file| mapping::map(&file, 0, file.metadata()?.len() as usize));
        let map = map.map_err(|cause| Error::io(&path, "read", cause))?;
        let closed = path.extension().is_some_and(|extension| extension == "bwj");
        let (damage, torn) = match read_frames(&path, &map, &mut found) {
            Ok(Ending::Closed) => (None, false),
            Ok(_) if closed => (Some(Error::damaged(&path, "it is cut short")), false),
            Ok(ending) => (None, matches!(ending, Ending::Torn)),
            Err(error) if error.kind() == ErrorKind::Damaged => (Some(error), false),
            Err(error) => return Err(error),
        };
        Ok(Some(Self {
            path,
            map,
            damage,
            torn,
        }))
    }

    /// Copies the sound frames of a damaged file to `journal`, and removes it.
    pub(super) fn salvage(&self, journal: &Journal) -> Result<()> {
        let mut copied = Ok(());
        // The damage is known. It only ends the frames.
        let _ = read_frames(&self.path, &self.map, &mut |(head, body)| {
            if copied.is_ok() {
                copied = journal.append(&head, &[&self.map[body]]);
            }
        });
        copied?;
        match fs::remove_file(&self.path) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                Err(Error::io(&self.path, "remove", cause))
            }
            _ => Ok(()),
        }
    }
}

enum Ending {
    Closed,
    Open,
    Torn,
}

fn read_frames(path: &Path, bytes: &[u8], found: &mut dyn FnMut(Frame)) -> Result<Ending> {
    if bytes.len() < Signature::LEN {
        return Ok(Ending::Torn);
    }
    SIGNATURE.check(path, bytes)?;
    let mut at = Signature::LEN;
    while at < bytes.len() {
        let damaged =
            || Error::damaged(path, format!("the record at byte {at} fails its checksum"));
        let Some(header) = bytes[at..].first_chunk::<FRAME_HEADER>() else {
            return Ok(Ending::Torn);
        };
        let [head_len, body_len, lengths_sum, content_sum] =
            bytemuck::must_cast::<_, [u64; 4]>(*header);
        if checksum(&[&header[..16]]) != lengths_sum || head_len.max(body_len) >> 56 != 0 {
            return Err(damaged());
        }
        let head = at + FRAME_HEADER;
        let body = head + head_len.next_multiple_of(8) as usize;
        let end = body + body_len.next_multiple_of(8) as usize;
        let Some(content) = bytes.get(head..end) else {
            return Ok(Ending::Torn);
        };
        let sound = (checksum(&[content]) == content_sum)
            .then(|| codec::decode::<Head>(&content[..head_len as usize]));
        match sound
            .flatten()
            .filter(|head| head.fits(body_len))
            .ok_or_else(damaged)?
        {
            Head::End if end == bytes.len() => return Ok(Ending::Closed),
            Head::End => return Err(Error::damaged(path, "bytes follow its last record")),
            head => found((head, body..body + body_len as usize)),
        }
        at = end;
    }
    Ok(Ending::Open)
}

impl Head {
    /// Whether a body of `len` bytes is what this head describes.
    fn fits(&self, len: u64) -> bool {
        let Self::Values {
            columns,
            members,
            others,
            triangle,
            sparse,
        } = self
        else {
            return true;
        };
        let Some(rows) = members.len().checked_sub(*others as usize) else {
            return false;
        };
        let shape = crate::batch::block::Shape {
            others: *others as usize,
            rows,
            triangle: *triangle,
        };
        let words = match sparse {
            Some(pairs) => u128::from(*pairs) * (columns.len() as u128 + 1),
            None => shape.pairs() as u128 * columns.len() as u128,
        };
        8 * words == u128::from(len)
    }
}
