//! Writing a journal: finished work, appended as checksummed frames.
//!
//! Each process writes a file of its own, which ends in `.open` until it is closed. A frame that a
//! kill or a full disk cut short is the end of such a file, and is no damage.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::frames::{self, Head, SIGNATURE};
use super::lease::claimed;
use super::work_dir::{Folder, WorkDir};
use crate::temporary::create_unique;
use crate::{Error, Result, codec};

/// How much finished work a crash of the machine may cost.
const SYNC_INTERVAL: Duration = Duration::from_secs(30);

struct OpenFile {
    file: File,
    path: PathBuf,
    synced: Instant,
    /// After a failed write the end of the file is torn, and nothing may follow it.
    failure: Option<Error>,
}

/// This process's journal file, made when the first frame comes.
pub(crate) struct Journal {
    work: WorkDir,
    open: Mutex<Option<OpenFile>>,
}

impl Journal {
    pub(crate) fn new(work: &WorkDir) -> Self {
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
            let create = |prefix: &str| create_unique(&folder, prefix, ".open");
            let (mut file, path) = claimed(create, PathBuf::as_path)?;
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

    pub(crate) fn append(&self, head: &Head, body: &[&[u8]]) -> Result<()> {
        let head = codec::encode(head);
        let (header, content) = frames::assemble(&head, body);
        self.write(&mut |out| {
            out.write_all(bytemuck::bytes_of(&header))?;
            content.iter().try_for_each(|piece| out.write_all(piece))
        })
    }

    /// Lets `frames` write whole frames.
    pub(super) fn write(
        &self,
        frames: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let mut guard = self.lock();
        let open = match &mut *guard {
            Some(open) => open,
            none => none.insert(self.create()?),
        };
        if open.failure.is_none() {
            let written = open.write(frames, self.work.lasting);
            open.failure = written
                .err()
                .map(|cause| Error::io(&open.path, "write", cause));
        }
        open.failure.clone().map_or(Ok(()), Err)
    }

    /// Marks the file as whole, and waits until it and its name are on the disk. A later frame starts
    /// another.
    pub(crate) fn close(&self) -> Result<()> {
        if self.lock().is_none() {
            return Ok(());
        }
        self.append(&Head::End, &[])?;
        let Some(OpenFile { file, path, .. }) = self.lock().take() else {
            return Ok(());
        };
        let close = || {
            if self.work.lasting {
                file.sync_data()?;
            }
            fs::rename(&path, path.with_extension("bwj"))
        };
        close().map_err(|cause| Error::io(&path, "write", cause))?;
        if self.work.lasting {
            // Some file systems cannot sync a folder.
            let _ =
                File::open(self.work.folder(Folder::Journal)).and_then(|folder| folder.sync_all());
        }
        Ok(())
    }

    /// Removes the file, for frames that are all still held elsewhere.
    pub(super) fn discard(&self) {
        if let Some(open) = self.lock().take() {
            let _ = fs::remove_file(open.path);
        }
    }
}

impl OpenFile {
    fn write(
        &mut self,
        frames: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
        lasting: bool,
    ) -> io::Result<()> {
        let mut out = io::BufWriter::with_capacity(1 << 16, &self.file);
        frames(&mut out)?;
        out.flush()?;
        if lasting && self.synced.elapsed() > SYNC_INTERVAL {
            self.file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }
}
