//! Where the forms of one input's samples are kept: in the work directory, in memory, or in a
//! temporary file.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use super::forms::Form;
use crate::codec::Digest;
use crate::index::{Encoding, Extent, FileKind, Member, SampleFile, Storage, Writer};
use crate::runtime::lock;
use crate::store::{Folder, retire};
use crate::workspace::Context;
use crate::{Error, ErrorKind, Result};

/// The words of one sample in one form.
#[derive(Clone)]
enum Place {
    Held(Arc<Storage>),
    File(Extent),
}

/// The samples of one input. Inputs with the same content share one.
pub(super) struct Shelf {
    /// That of the first such input, for messages.
    pub(super) name: String,
    /// The start of the names of its files.
    stem: String,
    /// The digest of the input, or 0 without a work directory.
    source: Digest,
    encoding: Encoding,
    members: OnceLock<Vec<Member>>,
    /// For each form that is at hand, the place of each member.
    forms: Mutex<Vec<(Form, Vec<Place>)>>,
}

/// What a work directory has of one form of a shelf.
pub(super) enum Found {
    Sound(SampleFile),
    Absent,
    /// Damaged or unreadable.
    Unusable(Error),
}

impl Shelf {
    pub(super) fn new(name: &str, stem: String, source: Digest, encoding: &Encoding) -> Self {
        Self {
            name: name.to_owned(),
            stem,
            source,
            encoding: encoding.clone(),
            members: OnceLock::new(),
            forms: Mutex::default(),
        }
    }

    /// An empty one for samples in `encoding` that are made from its own, in the way that `tag` stands for.
    pub(super) fn derived(&self, tag: &str, encoding: &Encoding) -> Self {
        Self::new(
            &self.name,
            format!("{}{tag}", self.stem),
            self.source,
            encoding,
        )
    }

    pub(super) fn members(&self) -> &[Member] {
        self.members.get().map_or(&[], Vec::as_slice)
    }

    pub(super) fn has(&self, form: Form) -> bool {
        lock(&self.forms).iter().any(|(known, _)| *known == form)
    }

    pub(super) fn load(&self, member: usize, form: Form) -> Result<Arc<Storage>> {
        let place = (lock(&self.forms).iter())
            .find_map(|(known, places)| (*known == form).then(|| places[member].clone()));
        match place {
            Some(Place::Held(words)) => Ok(words),
            Some(Place::File(extent)) => {
                let is_streamed = matches!(form, Form::Text | Form::Counts(_));
                extent.load_as(is_streamed).map(Arc::new)
            }
            None => Err(
                Error::data(format!("its {} has not been made", form.recipe().name()))
                    .at(&self.name),
            ),
        }
    }

    pub(super) fn path(&self, context: &Context, form: Form) -> PathBuf {
        let (kind, tag) = form.recipe().file();
        context
            .work
            .path(Folder::Of(kind), &format!("{}{tag}", self.stem))
    }

    /// Whether `form` is at hand, or the work directory has a file of it.
    pub(super) fn may_have(&self, context: &Context, form: Form) -> bool {
        self.has(form) || (context.work.lasting && self.path(context, form).exists())
    }

    /// Checks the work directory's file of `form`.
    pub(super) fn find(&self, context: &Context, form: Form) -> Result<Found> {
        let (path, kind) = (self.path(context, form), form.recipe().file().0);
        if !context.work.lasting || !path.exists() {
            return Ok(Found::Absent);
        }
        context.runtime.cancellation.check()?;
        let file = match SampleFile::open(&path, kind) {
            Err(error) if error.kind() == ErrorKind::Damaged || error.is_denied() => {
                return Ok(Found::Unusable(error));
            }
            file => file?,
        };
        let digest = |member: &Member| match kind {
            FileKind::Cache => member.summary.digest_with_gaps(),
            _ => member.summary.digest,
        };
        let has_members = |members: &Vec<Member>| {
            (members.iter().map(digest)).eq(file.members.iter().map(|(member, _)| digest(member)))
        };
        let is_ours = file.source == self.source && *file.encoding() == self.encoding;
        Ok(
            match is_ours && self.members.get().is_none_or(has_members) {
                true => Found::Sound(file),
                false => Found::Unusable(Error::damaged(
                    &path,
                    format!("it is the {} of another input", kind.name()),
                )),
            },
        )
    }

    /// Makes a sound file of `form` the one that is read.
    pub(super) fn adopt(&self, form: Form, file: SampleFile) {
        let place = |(member, extent)| (member, Place::File(extent));
        let (members, places) = file.members.into_iter().map(place).unzip();
        self.members.get_or_init(|| members);
        lock(&self.forms).push((form, places));
    }

    /// Makes way for a new file of `form`, in place of one that is unusable because of `error`.
    pub(super) fn give_up(&self, context: &Context, form: Form, error: &Error) -> Result<()> {
        (context.runtime.reporter).warn(format_args!("{error}; indexing {} again", self.name));
        self.retire(context, form, error.is_denied())
    }

    /// Frees the name of the file of `form`, unless it is `foreign` or cannot be changed.
    pub(super) fn retire(&self, context: &Context, form: Form, foreign: bool) -> Result<()> {
        match foreign {
            true => Ok(()),
            false => retire(&self.path(context, form)).or_else(|error| {
                if is_refusal(&error) {
                    Ok(())
                } else {
                    Err(error)
                }
            }),
        }
    }
}

fn is_refusal(error: &Error) -> bool {
    error.is_denied() || error.io_kind() == Some(io::ErrorKind::ReadOnlyFilesystem)
}

/// Takes one form of a shelf's samples, in order, as they are made.
pub(super) struct Stocker<'a> {
    context: &'a Context,
    shelf: &'a Shelf,
    form: Form,
    /// Whether the work directory has a file of this form that is of no use, and had to stay.
    is_blocked: bool,
    writer: Option<Writer>,
    members: Vec<Member>,
    places: Vec<Place>,
}

impl<'a> Stocker<'a> {
    pub(super) fn new(context: &'a Context, shelf: &'a Shelf, form: Form, had_file: bool) -> Self {
        Self {
            context,
            shelf,
            form,
            is_blocked: had_file && shelf.may_have(context, form),
            writer: None,
            members: Vec::new(),
            places: Vec::new(),
        }
    }

    pub(super) fn members(&self) -> usize {
        self.places.len()
    }

    /// Takes the first or the next words of a sample that is too large to be held.
    pub(super) fn append(&mut self, words: &[u64]) -> Result<()> {
        self.writer()?.append(words)
    }

    /// Takes a sample's words, or the last of them.
    pub(super) fn add(&mut self, member: &Member, words: Storage) -> Result<()> {
        let is_whole = !self.writer.as_ref().is_some_and(Writer::is_within_member);
        let place = match is_whole && self.context.runtime.budget.hold(words.bytes()) {
            true => Place::Held(words.into()),
            false => Place::File(self.writer()?.add(
                &member.name,
                &member.summary,
                words.words(),
            )?),
        };
        self.places.push(place);
        if self.shelf.members.get().is_none() {
            self.members.push(member.clone());
        }
        Ok(())
    }

    /// A directory that cannot take the file still serves, with a temporary one.
    fn writer(&mut self) -> Result<&mut Writer> {
        let Self {
            context,
            shelf,
            form,
            ..
        } = *self;
        if let Some(writer) = self.writer.take() {
            return Ok(self.writer.insert(writer));
        }
        let path = shelf.path(context, form);
        let create = |path: &PathBuf| {
            Writer::create(path, form.recipe().file().0, &shelf.encoding, shelf.source)
        };
        let temporary = || {
            create(
                &context
                    .runtime
                    .scratch()
                    .join(path.file_name().unwrap_or_default()),
            )
        };
        let writer = match self.is_blocked {
            true => temporary(),
            false => create(&path).or_else(|error| {
                match is_refusal(&error) || !crate::atomic::folder_of(&path).exists() {
                    true => temporary(),
                    false => Err(error),
                }
            }),
        };
        Ok(self.writer.insert(writer?))
    }

    /// Makes the form one that the shelf has at hand.
    pub(super) fn finish(self) -> Result<()> {
        let Self {
            context,
            shelf,
            form,
            ..
        } = self;
        if self
            .writer
            .map_or(Ok(true), |writer| writer.finish()?.commit_if_first())?
        {
            shelf.members.get_or_init(|| self.members);
            lock(&shelf.forms).push((form, self.places));
            return Ok(());
        }
        // Another job has been quicker.
        match shelf.find(context, form)? {
            Found::Sound(file) => shelf.adopt(form, file),
            Found::Unusable(error) => return Err(error),
            Found::Absent => {
                let error = Error::data("it was removed as it was written; run again");
                return Err(error.at(shelf.path(context, form).display()));
            }
        }
        Ok(())
    }
}
