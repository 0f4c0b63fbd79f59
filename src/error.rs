//! The one error type of the crate.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use crate::spelling::Spelling;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in the terms that decide what a caller does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options make no sense, alone or together.
    Usage,
    /// An input is malformed, or cannot give the value asked for.
    Data,
    /// The operating system refused a read or a write.
    Io,
    /// A file that bwtdist wrote fails its checks.
    Damaged,
    /// A file was written in a later format version than this one reads.
    NewerFormat,
    /// The reader of the output has gone away.
    ClosedPipe,
    /// The caller cancelled the job.
    Cancelled,
}

/// An error whose message names the file, the place and the cause.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    io_kind: Option<io::ErrorKind>,
    /// If the memory was too little: the bytes that the work needs.
    shortfall: Option<u64>,
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The alternate form is for a message within another, which is spelled as a whole.
        match f.alternate() {
            true => f.write_str(&self.message),
            false => f.write_str(&self.spelled(Spelling::Rust)),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The message, with options named as the reader knows them. `Display` names them as Rust does.
    pub fn spelled(&self, spelling: Spelling) -> String {
        spelling.apply(&self.message)
    }

    /// What the operating system said, for an error of the kind [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_kind
    }

    /// An error of your own, as a caller that builds on the library may need.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        let message = message.to_string();
        Self {
            kind,
            message,
            io_kind: None,
            shortfall: None,
        }
    }

    /// An error of the kind [`ErrorKind::Usage`].
    pub fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    /// An error of the kind [`ErrorKind::Data`].
    pub fn data(message: impl Display) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    pub(crate) fn damaged(path: &Path, cause: impl Display) -> Self {
        let message = format_args!("{}: the file is damaged: {cause}", path.display());
        Self::new(ErrorKind::Damaged, message)
    }

    /// An I/O error while trying to `action` (such as "read") the file at `path`.
    pub fn io(path: impl AsRef<Path>, action: &str, cause: io::Error) -> Self {
        let kind = match cause.kind() {
            io::ErrorKind::BrokenPipe => ErrorKind::ClosedPipe,
            _ => ErrorKind::Io,
        };
        let path = path.as_ref().display();
        Self {
            io_kind: Some(cause.kind()),
            ..Self::new(kind, format_args!("{path}: cannot {action}: {cause}"))
        }
    }

    /// The memory cannot hold `work`, which needs `bytes`. The runtime turns this into advice.
    pub(crate) fn out_of_memory(work: &str, bytes: u64) -> Self {
        Self {
            shortfall: Some(bytes),
            ..Self::data(work)
        }
    }

    /// The bytes that were given to [`out_of_memory`](Self::out_of_memory).
    pub(crate) fn shortfall(&self) -> Option<u64> {
        self.shortfall
    }

    /// If the memory was too little: the same error, for work that needs at least `bytes`.
    pub(crate) fn needing(self, bytes: u64) -> Self {
        Self {
            shortfall: self.shortfall.map(|own| own.max(bytes)),
            ..self
        }
    }

    pub(crate) fn is_denied(&self) -> bool {
        self.io_kind == Some(io::ErrorKind::PermissionDenied)
    }

    /// The same error, with `place` in front.
    #[must_use]
    pub fn at(self, place: impl Display) -> Self {
        Self {
            message: format!("{place}: {}", self.message),
            ..self
        }
    }

    pub(crate) fn reworded(self, reword: impl FnOnce(String) -> String) -> Self {
        Self {
            message: reword(self.message),
            ..self
        }
    }

    /// Reports several problems at once.
    ///
    /// # Errors
    ///
    /// One error that lists all of `errors`, unless there are none.
    pub fn gather(errors: Vec<Error>) -> Result<()> {
        if let Some(cancelled) = errors.iter().find(|e| e.kind == ErrorKind::Cancelled) {
            return Err(cancelled.clone());
        }
        // Of several that ask for more memory, the largest speaks for all.
        if errors.iter().all(|error| error.shortfall.is_some()) {
            return errors
                .into_iter()
                .max_by_key(Error::shortfall)
                .map_or(Ok(()), Err);
        }
        match errors.as_slice() {
            [] => Ok(()),
            [only] => Err(only.clone()),
            [first, ..] => Err(Self {
                io_kind: first.io_kind,
                ..Self::new(first.kind, ErrorList(&errors))
            }),
        }
    }

    /// The values of all `results`, or one error that lists all their errors.
    pub(crate) fn all<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
        let (mut values, mut errors) = (Vec::new(), Vec::new());
        for result in results {
            match result {
                Ok(value) => values.push(value),
                Err(error) => errors.push(error),
            }
        }
        Self::gather(errors).map(|()| values)
    }
}

struct ErrorList<'a>(&'a [Error]);

impl Display for ErrorList<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 100;
        write!(f, "{} problems", self.0.len())?;
        for error in self.0.iter().take(SHOWN) {
            write!(f, "\n  - {error:#}")?;
        }
        if self.0.len() > SHOWN {
            write!(f, "\n  - and {} more", self.0.len() - SHOWN)?;
        }
        Ok(())
    }
}
