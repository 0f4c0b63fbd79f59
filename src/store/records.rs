//! One stored block of values, seen from a job: which pairs it holds, and reading some of them.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use crate::pairs::Shape;

/// A sample or a column that is not in this job.
pub(super) const FOREIGN: u32 = u32::MAX;
/// A read costs about as much as copying this many words, so shorter gaps are read through.
const GAP_WORDS: usize = 512;
/// The words that are read at once where all gaps are shorter than that.
const WINDOW_WORDS: usize = 1 << 13;

pub(super) struct Record {
    /// The job's number for each column and each member.
    pub(super) columns: Box<[u32]>,
    pub(super) members: Box<[u32]>,
    pub(super) shape: Shape,
    /// The length of its list of pairs, if it has one.
    pub(super) sparse: Option<usize>,
    /// The offset of the body in its file.
    pub(super) body: u64,
    /// The samples that are the block's others, and those that are its rows, as runs.
    sides: [Vec<Range<u32>>; 2],
}

/// The values that a reader wants: those of each of `samples` with each of `partners`.
#[derive(Clone)]
pub(crate) struct Band {
    pub(crate) samples: Range<u32>,
    pub(crate) partners: Range<u32>,
}

impl Record {
    pub(super) fn new(
        columns: Box<[u32]>,
        members: Box<[u32]>,
        shape: Shape,
        sparse: Option<usize>,
        body: u64,
    ) -> Self {
        let runs = |samples: &[u32]| {
            let mut samples = samples.to_vec();
            samples.retain(|&sample| sample != FOREIGN);
            samples.sort_unstable();
            let runs = samples.chunk_by(|a, b| a + 1 == *b);
            runs.map(|run| run[0]..run[0] + run.len() as u32).collect()
        };
        let (others, rows) = members.split_at(shape.others);
        Self {
            sides: [runs(others), runs(rows)],
            columns,
            members,
            shape,
            sparse,
            body,
        }
    }

    /// The samples that `member` is paired with. In a triangle it is among them itself.
    pub(super) fn partners(&self, member: usize) -> impl Iterator<Item = &Range<u32>> {
        let is_row = member >= self.shape.others;
        let sides = self
            .sides
            .iter()
            .zip([is_row, !is_row || self.shape.triangle]);
        sides
            .filter(|(_, paired)| *paired)
            .flat_map(|(runs, _)| runs)
    }

    /// The values in each column, counting those of a pair with either sample first.
    pub(super) fn cells(&self) -> usize {
        self.sparse.unwrap_or(2 * self.shape.pairs())
    }

    /// Gives `found` each value of `band` in the column at `place`. The band's samples are among
    /// the members in `span`.
    pub(super) fn read(
        &self,
        file: &File,
        place: usize,
        band: &Band,
        span: Range<usize>,
        found: &mut dyn FnMut(u32, u32, u64),
    ) -> io::Result<()> {
        let words = |first: usize, len: usize| Words::new(file, self.body + 8 * first as u64, len);
        let mut offer = |member: usize, partner: usize, word: u64| {
            if let (Some(&sample), Some(&partner)) =
                (self.members.get(member), self.members.get(partner))
                && band.samples.contains(&sample)
                && band.partners.contains(&partner)
            {
                found(sample, partner, word);
            }
        };
        if let Some(len) = self.sparse {
            let (mut pairs, mut values) = (words(0, len), words((place + 1) * len, len));
            let [start, end] =
                [span.start, span.end].map(|member| pairs.first_from((member as u64) << 32));
            let (start, end) = (start?, end?);
            for start in (start..end).step_by(WINDOW_WORDS) {
                let piece = start..end.min(start + WINDOW_WORDS);
                for (&pair, &word) in pairs
                    .get(piece.clone(), 0)?
                    .iter()
                    .zip(values.get(piece, 0)?)
                {
                    offer((pair >> 32) as usize, pair as u32 as usize, word);
                }
            }
            return Ok(());
        }
        let shape = self.shape;
        let mut values = words(place * shape.pairs(), shape.pairs());
        for row in span.start.saturating_sub(shape.others)..shape.rows {
            let (member, start, width) = (shape.others + row, shape.start(row), shape.width(row));
            let sample = self.members[member];
            // A row holds its own values with earlier members, and theirs with it.
            let theirs = span.start.min(width)..span.end.min(width);
            let ahead = if width - theirs.len() <= GAP_WORDS {
                WINDOW_WORDS
            } else {
                0
            };
            if band.samples.contains(&sample) {
                for (partner, &word) in values.get(start..start + width, ahead)?.iter().enumerate()
                {
                    offer(member, partner, word);
                }
            }
            if band.partners.contains(&sample) && !theirs.is_empty() {
                let words = values.get(start + theirs.start..start + theirs.end, ahead)?;
                theirs
                    .zip(words)
                    .for_each(|(other, &word)| offer(other, member, word));
            }
        }
        Ok(())
    }
}

/// An array of words in a file, of which one window is in memory.
struct Words<'a> {
    file: &'a File,
    offset: u64,
    len: usize,
    window: Vec<u64>,
    start: usize,
}

impl<'a> Words<'a> {
    fn new(file: &'a File, offset: u64, len: usize) -> Self {
        Self {
            file,
            offset,
            len,
            window: Vec::new(),
            start: 0,
        }
    }

    /// The words of `range`. If they must be read, so are at least `ahead` words from its start.
    fn get(&mut self, range: Range<usize>, ahead: usize) -> io::Result<&[u64]> {
        if range.start < self.start || range.end > self.start + self.window.len() {
            self.start = range.start;
            self.window
                .resize(range.len().max(ahead).min(self.len - range.start), 0);
            let bytes = bytemuck::must_cast_slice_mut(&mut self.window);
            self.file
                .read_exact_at(bytes, self.offset + 8 * range.start as u64)?;
        }
        Ok(&self.window[range.start - self.start..range.end - self.start])
    }

    /// The place of the first word that is at least `least`, if they are sorted.
    fn first_from(&mut self, least: u64) -> io::Result<usize> {
        let mut range = 0..self.len;
        while range.len() > GAP_WORDS {
            let middle = range.start + range.len() / 2;
            match self.get(middle..middle + 1, 0)?[0] < least {
                true => range.start = middle + 1,
                false => range.end = middle,
            }
        }
        Ok(range.start + self.get(range, 0)?.partition_point(|&word| word < least))
    }
}
