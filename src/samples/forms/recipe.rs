//! What is known of each form: where it is kept, what it costs, and how it is made.

use std::sync::Arc;

use crate::index::{FileKind, Storage, Summary};
use crate::text::Text;
use crate::{Error, ErrorKind, Result};

pub(in crate::samples) trait Recipe: Sync {
    /// Its name in messages.
    fn name(&self) -> &'static str;

    /// The kind of its files, and what their names have after that of the source. That must change
    /// with any change to its words.
    fn file(&self) -> (FileKind, String);

    fn cost(&self, summary: &Summary) -> Cost;

    fn make(&self, material: Material) -> Result<Storage>;
}

/// What making one form of one sample takes.
#[derive(Clone, Copy)]
pub(in crate::samples) struct Cost {
    /// The memory in which it can be made, and that in which it is made at full speed.
    pub(in crate::samples) least_memory: u64,
    pub(in crate::samples) memory: u64,
    /// About the size of the result.
    pub(in crate::samples) bytes: u64,
    /// Of CPU time. `docs/performance.md` has the model.
    pub(in crate::samples) seconds: f64,
}

/// What a form is made from.
pub(in crate::samples) struct Material<'a> {
    pub(in crate::samples) summary: &'a Arc<Summary>,
    /// The words of the form's origin.
    pub(in crate::samples) origin: Arc<Storage>,
    pub(in crate::samples) memory: u64,
}

impl Material<'_> {
    pub(super) fn text(&self) -> Result<Text<'_>> {
        let text = Text::new(self.origin.words());
        let cause = "its stored text does not have its letters";
        text.filter(|text| text.letters() == self.summary.letters())
            .ok_or_else(|| Error::new(ErrorKind::Damaged, cause))
    }
}
