//! What the operating system is asked directly. Calls that only Linux has are here and nowhere
//! else, and each has a sound answer on other systems.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io;
use std::os::fd::{FromRawFd, RawFd};
use std::path::Path;

use memmap2::{Mmap, MmapMut, MmapOptions};

/// Maps `len` bytes at `offset` of a sample file. Unless they `are_streamed`, it asks for them to be paged in.
pub(crate) fn map(file: &File, offset: u64, len: usize, are_streamed: bool) -> io::Result<Mmap> {
    if file.metadata()?.len() < offset + len as u64 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    // SAFETY: the bytes of a sample file never change. It takes its name when it is whole, and is
    // deleted only when no job holds a lease on its work directory.
    let map = unsafe { MmapOptions::new().offset(offset).len(len).map(file) }?;
    // Only a hint. A prefetch does nothing for a page that is not mapped in yet.
    #[cfg(target_os = "linux")]
    let _ = (!are_streamed).then(|| map.advise(memmap2::Advice::PopulateRead));
    Ok(map)
}

/// Takes the pages of a sample file out of the process's memory. They come back when they are next read.
pub(crate) fn release(map: &Mmap) {
    // SAFETY: the mapping is of a file that never changes, and is never written, so it reads the same afterwards.
    let _ = unsafe { map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
}

/// Zeroed memory, on huge pages where the system has them.
pub(crate) fn huge_pages(bytes: usize) -> io::Result<MmapMut> {
    let map = MmapMut::map_anon(bytes)?;
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Ok(map)
}

/// Another handle on an open descriptor of this process. It shares the position and the flags.
pub(crate) fn duplicate(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: this call takes any number, and fails if it is not an open descriptor.
    match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 3) } {
        ..0 => Err(io::Error::last_os_error()),
        // SAFETY: the descriptor is new, so nothing else owns it.
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    }
}

/// Whether the files in `folder` take memory, as on tmpfs.
pub(crate) fn is_in_memory(folder: &Path) -> bool {
    #[cfg(target_os = "linux")]
    {
        const TMPFS: u32 = 0x0102_1994;
        const RAMFS: u32 = 0x8584_58f6;
        rustix::fs::statfs(folder)
            .is_ok_and(|found| [TMPFS, RAMFS].contains(&(found.f_type as u32)))
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = folder;
        false
    }
}

/// Stands for the running kernel. Processes with the same tag see each other's file locks.
pub(crate) fn kernel_tag() -> Option<String> {
    let boot = fs::read("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{:012x}", xxhash_rust::xxh3::xxh3_64(&boot) >> 16))
}

pub(crate) fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}

/// The tightest of the installed memory and the limits that the system puts on this process.
pub(crate) fn memory_limit() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let by_cgroup = cgroup_memory(&groups, Path::new("/sys/fs/cgroup"));
    [installed_memory(), by_cgroup, address_space()]
        .into_iter()
        .flatten()
        .min()
}

fn installed_memory() -> Option<u64> {
    // SAFETY: this call only reads a setting, and gives −1 for one that the system lacks.
    let setting = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
}

/// Half of `ulimit -v`, since mappings and the allocator's arenas count against it too.
fn address_space() -> Option<u64> {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As);
    limit.current.map(|limit| limit / 2)
}

/// The most memory that this process has had resident, mapped files included.
pub(crate) fn peak_memory() -> Option<u64> {
    let text = fs::read_to_string("/proc/self/status").ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(
        line.trim()
            .trim_end_matches("kB")
            .trim()
            .parse::<u64>()
            .ok()?
            << 10,
    )
}

/// The tightest limit on the groups in `/proc/self/cgroup` and their parents, in version 1 or 2.
/// Past `memory.high` a process is throttled, which for a batch job is as bad as a limit.
fn cgroup_memory(groups: &str, root: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, files): (_, &[&str]) = match controllers {
            "" => (root.to_owned(), &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), &["memory.limit_in_bytes"])
            }
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        let paths = groups.flat_map(|group| files.iter().map(|file| group.join(file)));
        let read = |path| {
            fs::read_to_string(mount.join(path))
                .ok()?
                .trim()
                .parse::<u64>()
                .ok()
        };
        paths.filter_map(read).min()
    };
    groups.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_limit_holds() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/step/memory.max", "max\n"),
            ("job/memory.max", "5000\n"),
            ("job/slow/memory.high", "3000\n"),
            ("memory/a/memory.limit_in_bytes", "700\n"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_memory("0::/job/step\n", root.path()), Some(5000));
        assert_eq!(cgroup_memory("0::/job/slow\n", root.path()), Some(3000));
        assert_eq!(
            cgroup_memory("3:cpu:/job\n4:memory:/a/b\n", root.path()),
            Some(700)
        );
        assert_eq!(cgroup_memory("0::/other\n", root.path()), None);
    }
}
