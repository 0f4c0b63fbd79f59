//! The nodes whose words hold a trigger, from the sorted suffixes of the parse.
//!
//! The rows that start with one trigger are the leaves below its node. They are extended to the left, as in the
//! enumerator, until the trigger before is reached. While all rows are preceded by the same letters, their
//! subtree keeps its shape and counts, and one scan of it serves for all those lengths. Where the letters differ,
//! the rows part.

use libsais::SuffixArrayConstruction;
use rustc_hash::FxHashMap;

use super::dictionary::{Dictionary, Phrase};
use super::parse::Parse;
use super::scan::{Joins, Leaf, OPEN, Repeats, Scans, once, with_left};
use super::scoring::{Lefts, Origin, Scorer};
use crate::simd::prefetch;
use crate::{Cancellation, Error, Result};

const NONE: u32 = u32::MAX;
/// How many rows ahead their entries are fetched.
const AHEAD: usize = 16;

pub(super) struct Deep {
    parse: Parse,
    /// The places of the phrases that start with a trigger, by the order of the text from there on.
    sorted: Vec<i32>,
    /// For each place: the letters in common with the row before.
    common: Vec<u32>,
    /// For each place: the letters to the end of the fragment. Empty unless repeats are wanted.
    rests: Vec<u32>,
}

/// One occurrence of a trigger.
#[derive(Clone, Copy)]
struct Row {
    member: u32,
    /// The number, among this trigger's, of the phrase that it ends.
    context: u32,
    leaf: Leaf,
}

/// Rows that have the same so many letters on the left of their trigger.
struct Class {
    rows: Vec<Row>,
    extension: u32,
}

impl Deep {
    pub(super) fn row_bytes(for_repeats: bool) -> u64 {
        if for_repeats { 16 } else { 12 }
    }

    pub(super) fn new(
        dictionary: &Dictionary,
        mut parse: Parse,
        for_repeats: bool,
    ) -> Result<Self> {
        let mut sorted = vec![0i32; parse.phrases.len()];
        SuffixArrayConstruction::for_text_mut(bytemuck::must_cast_slice_mut::<u32, i32>(
            &mut parse.phrases,
        ))
        .in_borrowed_buffer(&mut sorted)
        .single_threaded()
        .run()
        .map_err(|cause| Error::data(format!("suffix sorting failed: {cause}")))?;
        // Phrases that start a fragment sort last.
        let starts = |&place: &i32| dictionary.phrase(parse.phrases[place as usize]).starts();
        sorted.truncate(sorted.partition_point(|place| !starts(place)));
        let shape = |number| {
            let phrase = dictionary.phrase(number);
            (phrase.advance() as u8, phrase.ends())
        };
        let shapes: Vec<_> = (0..dictionary.len()).map(shape).collect();
        let mut rests = vec![0; if for_repeats { parse.phrases.len() } else { 0 }];
        let mut letters = 0;
        for (rest, &phrase) in rests.iter_mut().zip(&parse.phrases).rev() {
            let (advance, ends) = shapes[phrase as usize];
            letters = u32::from(advance) + if ends { 0 } else { letters };
            *rest = letters;
        }
        Ok(Self {
            common: common_letters(dictionary, &shapes, &parse.phrases, &sorted),
            parse,
            sorted,
            rests,
        })
    }

    pub(super) fn parse(&self) -> &Parse {
        &self.parse
    }

    pub(super) fn bytes(&self) -> u64 {
        self.parse.phrases.len() as u64 * Self::row_bytes(!self.rests.is_empty())
    }

    /// Walks the triggers whose first rows are in one `share` of so many.
    pub(super) fn walk(
        &self,
        dictionary: &Dictionary,
        [share, shares]: [usize; 2],
        scans: &mut Scans<impl Joins, impl Repeats>,
        cancellation: &Cancellation,
    ) -> Result<()> {
        let common = |row: usize| {
            self.sorted
                .get(row)
                .map_or(0, |&place| self.common[place as usize])
        };
        let is_first = |row: usize| common(row) < dictionary.layout.window.len;
        let [mut row, end] = [share, share + 1].map(|share| self.sorted.len() * share / shares);
        while !is_first(row) {
            row += 1;
        }
        let (mut numbers, mut walk) = (
            FxHashMap::default(),
            Extender::new(dictionary, scans.members),
        );
        while row < end {
            cancellation.check()?;
            let mut rows = Vec::new();
            numbers.clear();
            walk.contexts.clear();
            while rows.is_empty() || !is_first(row) {
                let ahead = self
                    .sorted
                    .get(row + AHEAD)
                    .map_or(1, |&place| place as usize);
                prefetch(&self.common, ahead);
                prefetch(&self.parse.phrases, ahead - 1);
                prefetch(&self.rests, ahead);
                let place = self.sorted[row] as usize;
                let before = self.parse.phrases[place - 1];
                let context = *numbers.entry(before).or_insert_with(|| {
                    dictionary.prefetch(before);
                    walk.contexts.push(before);
                    walk.contexts.len() as u32 - 1
                });
                rows.push(Row {
                    member: self
                        .parse
                        .ends
                        .partition_point(|&end| end as usize <= place)
                        as u32,
                    context,
                    leaf: Leaf {
                        common: common(row),
                        end: self.rests.get(place).copied().unwrap_or(OPEN),
                        origin: Origin::Parse(place as u32),
                    },
                });
                row += 1;
            }
            walk.run(rows, scans);
        }
        Ok(())
    }
}

/// For each place of `phrases`, the letters that it has in common with the one before it in `sorted`.
///
/// This is the method of Kärkkäinen, Manzini and Puglisi (2009): a place has at most one phrase fewer in common
/// than the place before. `shapes` has each phrase's advance, and whether it ends a fragment.
fn common_letters(
    dictionary: &Dictionary,
    shapes: &[(u8, bool)],
    phrases: &[u32],
    sorted: &[i32],
) -> Vec<u32> {
    let mut common = vec![NONE; phrases.len()];
    sorted
        .windows(2)
        .for_each(|pair| common[pair[1] as usize] = pair[0] as u32);
    let shape = |place: usize| shapes[phrases[place] as usize];
    let (mut same, mut letters, mut differing) = (0, 0, ([NONE; 2], 0));
    for place in 0..phrases.len() {
        prefetch(
            phrases,
            common
                .get(place + AHEAD)
                .map_or(0, |&other| other as usize + same),
        );
        let other = common[place] as usize;
        if other == NONE as usize {
            (same, letters, common[place]) = (0, 0, 0);
            continue;
        }
        let has_ended = |same: usize| same > 0 && shape(place + same - 1).1;
        while !has_ended(same) && phrases[place + same] == phrases[other + same] {
            letters += u32::from(shape(place + same).0);
            same += 1;
        }
        common[place] = letters;
        if !has_ended(same) {
            let pair = [phrases[place + same], phrases[other + same]];
            if differing.0 != pair {
                differing = (
                    pair,
                    dictionary
                        .phrase(pair[0])
                        .common(dictionary.phrase(pair[1])),
                );
            }
            common[place] += differing.1;
        }
        if same > 0 {
            (same, letters) = (same - 1, letters - u32::from(shape(place).0));
        }
    }
    common
}

/// Extends the rows of one trigger to the left.
struct Extender<'a> {
    dictionary: &'a Dictionary,
    /// The phrases that the trigger ends.
    contexts: Vec<u32>,
    /// For each of those: one more than the letter at which its class parts, and whether it goes on.
    lefts: Vec<(u8, bool)>,
    /// For each context and for each member, whether a class has it. All false in between.
    is_seen: Vec<bool>,
    rows_of_member: Vec<u32>,
    present: Vec<u32>,
}

impl<'a> Extender<'a> {
    fn new(dictionary: &'a Dictionary, members: u32) -> Self {
        Self {
            dictionary,
            contexts: Vec::new(),
            lefts: Vec::new(),
            is_seen: Vec::new(),
            rows_of_member: vec![0; members as usize],
            present: Vec::new(),
        }
    }

    fn run(&mut self, rows: Vec<Row>, scans: &mut Scans<impl Joins, impl Repeats>) {
        self.lefts.resize(self.contexts.len(), (0, false));
        self.is_seen.resize(self.contexts.len(), false);
        let is_joint = scans.repeats.as_ref().is_some_and(|scan| scan.is_joint);
        let mut classes = vec![Class { rows, extension: 0 }];
        while let Some(Class {
            mut rows,
            extension,
        }) = classes.pop()
        {
            if scans.joins.is_none() && !is_joint {
                rows = self.repeated(&rows);
            }
            let starts = |row: &Row| self.phrase(row.context).starts();
            if rows.len() < 2 && !(is_joint && rows.iter().any(starts)) {
                continue;
            }
            let last = self.find_parting(&rows, extension);
            let context = self.contexts[rows[0].context as usize];
            let scored = |scorer: &Scorer| scorer.lefts(context, [extension, last]);
            let lefts = scans.scorer.as_ref().map_or(Lefts::EMPTY, scored);
            if let Some(scan) = &mut scans.joins {
                (scan.extensions, scan.lefts) = (extension..=last, lefts);
                rows.iter()
                    .for_each(|row| scan.push(row.leaf, &once(row.member)));
                scan.finish();
            }
            if let Some(scan) = scans.repeats.as_mut().filter(|_| self.differ_on_left()) {
                (scan.extension, scan.lefts) = (last, lefts);
                let repeated = (scans.joins.is_some() && !is_joint).then(|| self.repeated(&rows));
                for row in repeated.as_ref().unwrap_or(&rows) {
                    let (left, _) = self.lefts[row.context as usize];
                    scan.push(row.leaf, with_left(&once(row.member), left));
                    if is_joint && left == 0 {
                        scan.mark(row.leaf);
                    }
                }
                scan.finish(1);
            }
            let going_on = self
                .present
                .iter()
                .map(|&context| self.lefts[context as usize]);
            let mut letters: Vec<_> = going_on.filter(|&(_, goes_on)| goes_on).collect();
            letters.sort_unstable();
            letters.dedup();
            classes.extend(letters.into_iter().map(|left| Class {
                rows: select(&rows, |row| self.lefts[row.context as usize] == left),
                extension: last + 1,
            }));
        }
    }

    fn phrase(&self, context: u32) -> Phrase<'a> {
        self.dictionary.phrase(self.contexts[context as usize])
    }

    /// Whether the class has two letters on the left where it parts, or starts a fragment there.
    fn differ_on_left(&self) -> bool {
        let left = |&context: &u32| self.lefts[context as usize].0;
        let first = left(&self.present[0]);
        first == 0 || self.present.iter().any(|context| left(context) != first)
    }

    /// The rows of the members that have more than one. No other member has a repeat among them.
    fn repeated(&mut self, rows: &[Row]) -> Vec<Row> {
        rows.iter()
            .for_each(|row| self.rows_of_member[row.member as usize] += 1);
        let repeated = select(rows, |row| self.rows_of_member[row.member as usize] > 1);
        rows.iter()
            .for_each(|row| self.rows_of_member[row.member as usize] = 0);
        repeated
    }

    /// The least extension, from `first` on, at which `rows` differ on the left or their phrases own no more.
    fn find_parting(&mut self, rows: &[Row], first: u32) -> u32 {
        self.present.clear();
        for row in rows {
            if !std::mem::replace(&mut self.is_seen[row.context as usize], true) {
                self.present.push(row.context);
            }
        }
        let one = self.phrase(self.present[0]);
        // Phrases that have the same letters as far as this one's trigger or start are this one.
        let mut last = one.advance() - one.owned().start;
        for other in self.present[1..]
            .iter()
            .map(|&context| self.phrase(context))
        {
            let most = last.min(other.advance() - other.owned().start);
            let differs =
                |&more: &u32| one.left(one.advance() - more) != other.left(other.advance() - more);
            last = (first..most).find(differs).unwrap_or(most);
        }
        for &context in &self.present {
            let (phrase, context) = (self.phrase(context), context as usize);
            let place = phrase.advance() - last;
            self.lefts[context] = (phrase.left(place), place > phrase.owned().start);
            self.is_seen[context] = false;
        }
        last
    }
}

/// The rows that `keep` accepts, each with what it has in common with the one before among those.
#[inline(always)]
fn select(rows: &[Row], keep: impl Fn(&Row) -> bool) -> Vec<Row> {
    let (mut kept, mut common) = (Vec::new(), u32::MAX);
    for row in rows {
        common = common.min(row.leaf.common);
        if keep(row) {
            let leaf = Leaf {
                common: std::mem::replace(&mut common, u32::MAX),
                ..row.leaf
            };
            kept.push(Row { leaf, ..*row });
        }
    }
    kept
}
