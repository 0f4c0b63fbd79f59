//! The work directory: everything that a job keeps. `docs/work-directory.md` specifies it.

pub(super) mod catalog;
pub(super) mod journal;
pub(super) mod values;
pub(super) mod work_dir;
