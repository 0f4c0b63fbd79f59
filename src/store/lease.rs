//! Telling whether a job still runs, so that nothing is removed from under it.
//!
//! A process locks the files that it owns, and puts its kernel's tag in their names. Under the same
//! kernel, a file that can be locked has lost its owner. Locks may not reach other machines, so from
//! there only a file's age tells.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, SystemTime};

use rustix::fs::{FlockOperation, flock};
use rustix::io::Errno;

use super::work_dir::{Folder, WorkDir, age, stem};
use crate::temporary::Temporary;
use crate::{Result, system};

/// How often a job renews its lease, and how long one lasts that is not renewed.
const RENEWAL: Duration = Duration::from_secs(60);
const EXPIRY: Duration = Duration::from_secs(3600);
/// A file is locked within this time of being made.
const CLAIM_DELAY: Duration = Duration::from_secs(2);

/// A file that is marked as owned until it is closed. `create` makes one whose name has a given start.
///
/// Where the lock is refused, the name goes without the kernel's tag: others might get the lock, and
/// must not take that to mean that the owner has ended.
pub(super) fn claimed<T>(
    create: impl Fn(&str) -> io::Result<(File, T)>,
    path: fn(&T) -> &Path,
) -> io::Result<(File, T)> {
    claimed_by(create, path, |file| {
        flock(file, FlockOperation::LockExclusive)
    })
}

fn claimed_by<T>(
    create: impl Fn(&str) -> io::Result<(File, T)>,
    path: fn(&T) -> &Path,
    lock: fn(&File) -> Result<(), Errno>,
) -> io::Result<(File, T)> {
    if let Some(tag) = system::kernel_tag() {
        let (file, name) = create(&format!("run-{tag}-"))?;
        if lock(&file).is_ok() {
            return Ok((file, name));
        }
        let _ = std::fs::remove_file(path(&name));
    }
    create("run-").inspect(|(file, _)| _ = lock(file))
}

/// Whether the owner of the file at `path` has surely ended, or has not written it for `patience`.
pub(super) fn is_abandoned(path: &Path, patience: Duration) -> bool {
    let Ok(file) = File::open(path) else {
        return false;
    };
    let is_local = system::kernel_tag().is_some_and(|tag| stem(path).contains(&tag));
    // An owner writes only once it has the lock.
    let was_claimed = file.metadata().is_ok_and(|found| found.len() > 0) || age(path) > CLAIM_DELAY;
    match flock(&file, FlockOperation::NonBlockingLockShared) {
        Err(Errno::WOULDBLOCK) => false,
        Ok(()) if is_local => was_claimed,
        _ => age(path) > patience,
    }
}

/// While it lives, the sample files of a work directory stay.
pub(crate) struct Lease {
    _name: Temporary,
    /// Dropping it ends the thread that renews the lease.
    _alive: Sender<()>,
}

impl Lease {
    /// None if the directory cannot be written.
    pub(crate) fn take(work: &WorkDir) -> Option<Self> {
        let _ = running(work, true);
        let create =
            |prefix: &str| Temporary::file_in(&work.folder(Folder::Leases), prefix, ".lease");
        let (file, name) = claimed(create, Temporary::path).ok()?;
        let _ = file.set_len(1);
        let (alive, ended) = mpsc::channel();
        let renew = move || {
            while ended.recv_timeout(RENEWAL) == Err(RecvTimeoutError::Timeout) {
                let _ = file.set_modified(SystemTime::now());
            }
        };
        std::thread::Builder::new()
            .stack_size(1 << 16)
            .spawn(renew)
            .ok()?;
        Some(Self {
            _name: name,
            _alive: alive,
        })
    }
}

/// The leases of the jobs that may be running. With `sweep`, the others are removed.
pub(super) fn running(work: &WorkDir, sweep: bool) -> Result<Vec<PathBuf>> {
    let mut leases = work.list(Folder::Leases)?;
    leases.retain(|path| {
        let has_ended =
            is_abandoned(path, EXPIRY) || age(path) > super::work_dir::ABANDONED || !path.exists();
        if has_ended && sweep {
            let _ = std::fs::remove_file(path);
        }
        !has_ended
    });
    Ok(leases)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_owner_that_was_refused_its_lock_is_not_taken_for_dead() {
        let folder = tempfile::tempdir().unwrap();
        let create = |prefix: &str| Temporary::file_in(folder.path(), prefix, ".lease");
        let (file, name) = claimed_by(create, Temporary::path, |_| Err(Errno::NOLCK)).unwrap();
        file.set_len(1).unwrap();
        assert!(!is_abandoned(name.path(), EXPIRY));
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
        let (file, name) = claimed(create, Temporary::path).unwrap();
        file.set_len(1).unwrap();
        assert!(!is_abandoned(name.path(), EXPIRY));
        flock(&file, FlockOperation::Unlock).unwrap();
        assert_eq!(
            is_abandoned(name.path(), EXPIRY),
            system::kernel_tag().is_some()
        );
    }
}
