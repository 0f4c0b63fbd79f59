//! The values of a block of pairs, on their way into a journal.

use super::frames::Head;
use super::journal::Journal;
use crate::Result;
use crate::codec::Digest;
use crate::pairs::Shape;

pub(crate) struct BlockValues {
    pub(crate) shape: Shape,
    /// The pairs that have values, as the member numbers of a row and its partner, if not all do.
    pub(crate) kept: Option<Vec<(u32, u32)>>,
    /// For each column, a word for each pair.
    pub(crate) columns: Vec<Vec<u64>>,
}

impl BlockValues {
    /// For values in which a pair that is left out stands for zeros: whichever layout is smaller.
    pub(crate) fn compacted(self) -> Self {
        let (shape, width) = (self.shape, self.columns.len());
        let is_crowded = |kept: &&Vec<_>| 2 * kept.len() * (width + 1) > shape.pairs() * width;
        let Some(kept) = self.kept.as_ref().filter(is_crowded) else {
            return self;
        };
        let spread = |values: &Vec<u64>| {
            let mut all = vec![0; shape.pairs()];
            for (&(member, partner), &value) in kept.iter().zip(values) {
                all[shape.start(member as usize - shape.others) + partner as usize] = value;
            }
            all
        };
        Self {
            shape,
            kept: None,
            columns: self.columns.iter().map(spread).collect(),
        }
    }

    /// Appends them to `journal`, under the keys of the block's members and of the columns.
    pub(crate) fn save(
        mut self,
        journal: &Journal,
        members: Vec<Digest>,
        columns: Vec<Digest>,
    ) -> Result<()> {
        // A kept pair is stored in both orders, sorted, so that a sample finds its partners at once.
        let mut pairs = Vec::new();
        if let Some(kept) = &self.kept {
            let key = |a: u32, b: u32| u64::from(a) << 32 | u64::from(b);
            let both = |(i, &(a, b)): (usize, &(u32, u32))| [(key(a, b), i), (key(b, a), i)];
            let mut order: Vec<_> = kept.iter().enumerate().flat_map(both).collect();
            order.sort_unstable();
            for values in &mut self.columns {
                *values = order.iter().map(|&(_, i)| values[i]).collect();
            }
            pairs = order.into_iter().map(|(key, _)| key).collect();
        }
        let head = Head::Values {
            columns,
            members,
            others: self.shape.others as u32,
            triangle: self.shape.triangle,
            sparse: self.kept.is_some().then_some(pairs.len() as u64),
        };
        let mut body = vec![bytemuck::must_cast_slice(&pairs)];
        body.extend(
            self.columns
                .iter()
                .map(|values| bytemuck::must_cast_slice::<_, u8>(values)),
        );
        journal.append(&head, &body)
    }
}
