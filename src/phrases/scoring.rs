//! The [`Score`] of a node's word, when each letter has one.
//!
//! A node is known by one of its leaves and by its length. A short word is read from that leaf's phrase. A long
//! one is put together from whole phrases, and from *spans* of the parse whose scores are kept.

use rayon::prelude::*;

use super::dictionary::{Dictionary, Phrase};
use super::parse::Parse;
use crate::scores::{Score, times};

/// A span has 2 to this power of those of the level below.
const FAN_BITS: usize = 3;

/// With no score above this, it is quicker to read phrases until their weight has faded than to look up spans.
const FADING: f64 = 0.97;
/// What follows a word then adds at most 17 w² to its `prefixes`, which is lost to rounding if w² is this share.
const FADED: f64 = 1e-19;

/// Where the letters of a leaf can be read.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// In one phrase, from a place on.
    Phrase(u32, u8),
    /// From a place of the parse on.
    Parse(u32),
}

#[derive(Clone, Copy)]
struct Span {
    score: Score,
    /// [`u32::MAX`] if it ends a fragment, so that no word passes over it.
    letters: u32,
}

impl Span {
    fn then(self, next: Self) -> Self {
        Self {
            score: self.score.then(next.score),
            letters: self.letters.saturating_add(next.letters),
        }
    }
}

pub(super) struct Scores {
    of_letters: Vec<f64>,
    /// Of the letters that each byte of a phrase can hold, and their number.
    of_bytes: Vec<Score>,
    in_byte: u32,
    /// Whether the weight of every word soon becomes too small to matter.
    fades: bool,
    /// Of each phrase, up to where the next one starts.
    of_phrases: Vec<Span>,
    /// The spans of the parse, by rising size.
    levels: Vec<Vec<Span>>,
}

impl Scores {
    pub(super) fn new(of_letters: &[f64], dictionary: &Dictionary, parse: &Parse) -> Self {
        let bits = dictionary.layout.bits;
        let of_byte = |byte: usize| {
            let letters = (0..8 / bits).map(|i| byte >> (i * bits) & ((1 << bits) - 1));
            let scores = letters.map(|letter| of_letters.get(letter).copied().unwrap_or(0.0));
            scores.fold(Score::EMPTY, Score::prepend)
        };
        let mut scores = Self {
            fades: of_letters.iter().all(|&score| score <= FADING),
            of_letters: of_letters.to_vec(),
            of_bytes: (0..256).map(of_byte).collect(),
            in_byte: 8 / bits,
            of_phrases: Vec::new(),
            levels: Vec::new(),
        };
        let of_phrase = |number| {
            let phrase = dictionary.phrase(number);
            Span {
                score: scores.within(phrase, 0, phrase.advance()),
                letters: phrase.advance() | if phrase.ends() { u32::MAX } else { 0 },
            }
        };
        scores.of_phrases =
            Vec::from_par_iter((0..dictionary.len()).into_par_iter().map(of_phrase));
        let mut level = spans_of(&parse.phrases, |&phrase| scores.of_phrases[phrase as usize]);
        while !level.is_empty() {
            let next = spans_of(&level, |&span| span);
            scores.levels.push(std::mem::replace(&mut level, next));
        }
        scores
    }

    /// What it takes, with what [`suffixes`](Scorer::suffixes) does.
    pub(super) fn bytes(dictionary: &Dictionary, parse: &Parse) -> u64 {
        let (distinct, parse) = (u64::from(dictionary.len()), parse.phrases.len() as u64);
        (distinct + parse / ((1 << FAN_BITS) - 1)) * size_of::<Span>() as u64 + 16 * distinct
    }

    /// Of `len` letters of `phrase`, from `place` on.
    #[inline(always)]
    fn within(&self, phrase: Phrase, mut place: u32, len: u32) -> Score {
        let (mut score, end) = (Score::EMPTY, place + len);
        while place + self.in_byte <= end {
            score = score.then(self.of_bytes[(phrase.letters(place) >> 56) as usize]);
            place += self.in_byte;
        }
        let rest = (place..end).rev().map(|place| self.at(phrase, place));
        score.then(rest.fold(Score::EMPTY, Score::prepend))
    }

    #[inline(always)]
    fn at(&self, phrase: Phrase, place: u32) -> f64 {
        self.of_letters[usize::from(phrase.letter(place))]
    }
}

/// One span for each so many `parts`. Those that are left over have none.
fn spans_of<T: Sync>(parts: &[T], span: impl Fn(&T) -> Span + Sync) -> Vec<Span> {
    let whole = |parts: &[T]| {
        parts[1..]
            .iter()
            .map(&span)
            .fold(span(&parts[0]), Span::then)
    };
    parts.par_chunks_exact(1 << FAN_BITS).map(whole).collect()
}

/// Some words that all end at one place, and are put before others.
#[derive(Clone, Copy)]
pub(super) struct Lefts {
    /// Of the longest.
    pub(super) score: Score,
    /// The sums of their `prefixes` and of their w².
    sums: [f64; 2],
}

impl Lefts {
    /// The empty word alone.
    pub(super) const EMPTY: Self = Self {
        score: Score::EMPTY,
        sums: [0.0, 1.0],
    };

    /// The sum of `prefixes` over each of them before a `word`.
    #[inline(always)]
    fn prefixes(&self, word: Score) -> f64 {
        self.sums[0] + times(self.sums[1], word.prefixes)
    }
}

/// The scores, with the texts that they are of.
#[derive(Clone, Copy)]
pub(super) struct Scorer<'a> {
    pub(super) scores: &'a Scores,
    pub(super) dictionary: &'a Dictionary,
    pub(super) parse: &'a Parse,
}

impl Scorer<'_> {
    /// The weight of the first `len` letters of a leaf.
    pub(super) fn weight(&self, origin: Origin, len: u32) -> f64 {
        self.word(origin, len, false).weight
    }

    /// The sum of `prefixes` over the words that are each of `lefts`, and then those letters.
    #[inline(always)]
    pub(super) fn prefixes(&self, lefts: &Lefts, origin: Origin, len: u32) -> f64 {
        lefts.prefixes(self.word(origin, len, self.scores.fades))
    }

    /// The letter that follows them.
    pub(super) fn letter(&self, origin: Origin, len: u32) -> u8 {
        let (_, phrase, place, rest) = self.find(origin, len, false);
        phrase.letter(place + rest)
    }

    #[inline(always)]
    fn word(&self, origin: Origin, len: u32, fades: bool) -> Score {
        let (score, phrase, place, rest) = self.find(origin, len, fades);
        score.then(self.scores.within(phrase, place, rest))
    }

    /// Passes over whole phrases. Gives their score, the phrase that follows, and the place and number of the
    /// letters that are left in it. If it `fades`, none are left once they cannot change `prefixes`.
    #[inline(always)]
    fn find(&self, origin: Origin, mut len: u32, fades: bool) -> (Score, Phrase<'_>, u32, u32) {
        let mut score = Score::EMPTY;
        let mut place = match origin {
            Origin::Phrase(number, place) => {
                return (score, self.dictionary.phrase(number), place.into(), len);
            }
            Origin::Parse(place) => place as usize,
        };
        let (levels, mut level, mut rises) = (&self.scores.levels, 0, !fades);
        loop {
            while rises
                && level < levels.len()
                && place.is_multiple_of(1 << (FAN_BITS * (level + 1)))
            {
                level += 1;
            }
            let span = match level {
                0 => Some(&self.scores.of_phrases[self.parse.phrases[place] as usize]),
                _ => levels[level - 1].get(place >> (FAN_BITS * level)),
            };
            match span.filter(|span| span.letters <= len) {
                Some(span) => {
                    (score, len) = (score.then(span.score), len - span.letters);
                    if fades && score.square() <= FADED * score.prefixes {
                        len = 0;
                    }
                    place += 1 << (FAN_BITS * level);
                }
                None if level > 0 => (level, rises) = (level - 1, false),
                None => {
                    return (
                        score,
                        self.dictionary.phrase(self.parse.phrases[place]),
                        0,
                        len,
                    );
                }
            }
        }
    }

    /// The words of these `lengths` that end where the phrase after this `number` starts.
    pub(super) fn lefts(&self, number: u32, lengths: [u32; 2]) -> Lefts {
        let (phrase, [first, last]) = (self.dictionary.phrase(number), lengths);
        let (mut score, mut sums) = (Score::EMPTY, [0.0; 2]);
        for len in 0..=last {
            if len > 0 {
                score = score.prepend(self.scores.at(phrase, phrase.advance() - len));
            }
            if len >= first {
                sums = [sums[0] + score.prefixes, sums[1] + score.square()];
            }
        }
        Lefts { score, sums }
    }

    /// Gives `take` each member, with terms that add up to the sum of `prefixes` over all its suffixes.
    pub(super) fn suffixes(&self, mut take: impl FnMut(u32, f64)) {
        let of_phrase = |number| match self.dictionary.phrase(number).advance() {
            0 => [0.0; 2],
            advance => self.lefts(number, [1, advance]).sums,
        };
        let sums: Vec<_> = (0..self.dictionary.len()).map(of_phrase).collect();
        let mut rest = Score::EMPTY;
        for (member, phrases) in (0..).zip(self.parse.members()) {
            for &number in phrases.iter().rev() {
                let (span, sums) = (
                    self.scores.of_phrases[number as usize],
                    sums[number as usize],
                );
                if span.letters == u32::MAX {
                    rest = Score::EMPTY;
                }
                take(
                    member,
                    Lefts {
                        sums,
                        ..Lefts::EMPTY
                    }
                    .prefixes(rest),
                );
                rest = span.score.then(rest);
            }
        }
    }
}
