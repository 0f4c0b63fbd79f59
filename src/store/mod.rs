//! The work directory: everything that a job keeps. `docs/work-directory.md` specifies it.
//!
//! Nothing here knows of engines, or of what a value means. Samples, columns and tasks are digests.
//! Runs share a directory without locks: each writes files of its own, and no file changes in place.

mod catalog;
mod clean;
mod compact;
mod frames;
mod journal;
mod lease;
mod parts;
mod records;
mod results;
mod stamps;
mod values;
mod verify;
mod work_dir;

pub(crate) use catalog::{Catalog, Listing, RecordOptions, sample_keys};
pub(crate) use clean::clean;
pub use clean::{Cleaned, Cleanup};
pub(crate) use compact::{compact_if_many, salvage};
pub(crate) use frames::Head;
pub(crate) use journal::Journal;
pub(crate) use lease::Lease;
pub(crate) use parts::PartFiles;
pub(crate) use results::StoredResults;
pub(crate) use stamps::{read_stamps, save_stamps, stamp};
pub(crate) use values::BlockValues;
pub use verify::Verified;
pub(crate) use verify::verify;
pub(crate) use work_dir::{Folder, WorkDir, retire, sample_file_stem};
