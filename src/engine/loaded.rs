//! The members of one block, loaded for one thread.

use std::sync::Arc;

use super::Setting;
use crate::Result;
use crate::index::Storage;
use crate::pairs::Block;
use crate::samples::Form;

/// Keeps as many members as fit the thread's share of the memory, and loads the others at each use.
pub(super) struct Loaded<'a> {
    setting: &'a Setting<'a>,
    block: &'a Block,
    form: Form,
    /// The first members, which are the partners of the most rows.
    kept: Vec<Arc<Storage>>,
}

impl<'a> Loaded<'a> {
    pub(super) fn new(setting: &'a Setting<'a>, block: &'a Block, form: Form) -> Result<Self> {
        let (mut room, mut kept) = (setting.memory / (2 * setting.threads as u64), Vec::new());
        for &sample in &block.members[..block.shape.width(block.shape.rows.saturating_sub(1))] {
            let words = setting.samples.load(sample, form)?;
            let Some(left) = room.checked_sub(words.bytes()) else {
                break;
            };
            room = left;
            kept.push(words);
        }
        Ok(Self {
            setting,
            block,
            form,
            kept,
        })
    }

    pub(super) fn get(&self, member: usize) -> Result<Arc<Storage>> {
        match self.kept.get(member) {
            Some(words) => Ok(words.clone()),
            None => self
                .setting
                .samples
                .load(self.block.members[member], self.form),
        }
    }
}
