//! The suffix tree of many samples at once, walked by way of a prefix-free parse (Boucher et al. 2019).
//!
//! Some windows of the text are *triggers*, by their letters alone ([`triggers`]). A *phrase* runs from one
//! trigger to the end of the next. Related samples have mostly the same phrases, so the [`dictionary`] of
//! distinct ones is small, and each sample becomes a short list of their numbers, its [`parse`].
//!
//! | A word | Lies | Its node is found by | In |
//! |---|---|---|---|
//! | with no trigger | inside one phrase | sorting the dictionary's suffixes | [`shallow`] |
//! | with a trigger | anywhere | sorting the parse's suffixes, and extending them to the left | [`deep`] |
//!
//! Both give sorted leaves to a [`scan`], which shows each node to a visitor with its count in every
//! sample, as [`steps`], and with its [`scoring`] if letters have scores. Nothing here knows of measures.

mod deep;
mod dictionary;
mod novelty;
mod parse;
mod repeat;
mod scan;
mod scoring;
mod shallow;
mod steps;
mod triggers;

pub(crate) use novelty::novelty;
pub(crate) use parse::Source;
pub(crate) use repeat::Repeat;
pub(crate) use scan::{Joins, Repeats};
pub(crate) use steps::{Step, Steps, add_steps, map_steps, runs};
pub(crate) use triggers::Window;

use xxhash_rust::xxh3::xxh3_128;

use crate::{Cancellation, Result, Strand};
use deep::Deep;
use parse::check_room;
use scan::Scans;
use scoring::{Scorer, Scores};
use shallow::Shallow;

/// The nodes fall into this many *units*, which can be walked in any order and on any machine.
pub(crate) const UNITS: u64 = 65;
/// A sample's counts take 31 bits.
pub(crate) const MOST_LETTERS: u64 = i32::MAX as u64;

/// The generalized suffix tree of some samples, its *members*.
pub(crate) struct Tree {
    shallow: Shallow,
    deep: Deep,
    scores: Option<Scores>,
    members: u32,
    strand: Strand,
}

impl Tree {
    /// An error if it needs more than `room` bytes. Without `for_repeats`, it is smaller and serves only [`Joins`].
    /// With `scores` for the letters, it tells those of the words.
    pub(crate) fn new(
        source: &Source,
        for_repeats: bool,
        scores: Option<&[f64]>,
        room: u64,
    ) -> Result<Self> {
        let row_bytes = Deep::row_bytes(for_repeats);
        let (dictionary, parse) = parse::parse(source, row_bytes, room)?;
        let shallow = Shallow::new(dictionary, &parse, source.encoding.alphabet.size());
        let rows = parse.phrases.len() as u64;
        let dictionary = shallow.dictionary();
        let of_scores = scores.map_or(0, |_| Scores::bytes(dictionary, &parse));
        check_room(shallow.bytes() + rows * row_bytes + of_scores, room)?;
        source.cancellation.check()?;
        Ok(Self {
            scores: scores.map(|scores| Scores::new(scores, dictionary, &parse)),
            deep: Deep::new(dictionary, parse, for_repeats)?,
            shallow,
            members: source.members as u32,
            strand: source.encoding.strand,
        })
    }

    /// About the bytes of the tree of so many `letters`, if they are all alike and if none are.
    pub(crate) fn likely_bytes(letters: u64, window: Window, for_repeats: bool) -> [u64; 2] {
        let phrases = letters / window.mean_step();
        let parse = phrases * Deep::row_bytes(for_repeats);
        [parse, parse + phrases * 100 + letters / 2]
    }

    pub(crate) fn bytes(&self) -> u64 {
        let of_scores = |_| Scores::bytes(self.shallow.dictionary(), self.deep.parse());
        self.shallow.bytes() + self.deep.bytes() + self.scores.as_ref().map_or(0, of_scores)
    }

    /// For each member, a hash of its fragments in any order.
    pub(crate) fn digests(&self) -> impl Iterator<Item = u128> {
        let dictionary = self.shallow.dictionary();
        self.deep.parse().members().map(move |phrases| {
            let fragments = phrases.split_inclusive(|&number| dictionary.phrase(number).ends());
            let hashes = fragments.map(|fragment| xxh3_128(bytemuck::must_cast_slice(fragment)));
            hashes.fold(0, u128::wrapping_add)
        })
    }

    /// The most bytes that the walk of one unit takes.
    pub(crate) fn unit_bytes(&self) -> u64 {
        self.shallow.unit_bytes()
    }

    /// Shows the nodes of one `unit` to the visitors.
    pub(crate) fn walk(
        &self,
        unit: u64,
        mut joins: Option<&mut impl Joins>,
        repeats: Option<&mut impl Repeats>,
        cancellation: &Cancellation,
    ) -> Result<()> {
        let (dictionary, parse) = (self.shallow.dictionary(), self.deep.parse());
        let scorer = self.scores.as_ref().map(|scores| Scorer {
            scores,
            dictionary,
            parse,
        });
        if let (0, Some(scorer), Some(joins)) = (unit, scorer, &mut joins) {
            scorer.suffixes(|member, prefixes| joins.suffixes(member, prefixes));
        }
        // A word's score is not that of its reverse complement.
        let strands = (self.strand == Strand::Both && scorer.is_none()).then_some(dictionary);
        let mut scans = Scans::new(self.members, scorer, strands, joins, repeats);
        let Some(share) = (unit as usize).checked_sub(1) else {
            return self.shallow.walk_crown(&mut scans, cancellation);
        };
        let shares = UNITS as usize - 1;
        self.shallow.walk(share, shares, &mut scans, cancellation)?;
        (self.deep).walk(dictionary, [share, shares], &mut scans, cancellation)
    }
}
