//! What the names of files say of mates and lanes.

use std::collections::HashMap;

const SEPARATORS: [char; 4] = ['_', '.', '-', ' '];

/// Words that stand for the first and the second mate.
const MATE_WORDS: &[[&str; 2]] = &[
    ["f", "r"],
    ["fwd", "rev"],
    ["forward", "reverse"],
    ["left", "right"],
];

/// Words that trimmers add after the mate, to part the reads that lost theirs from the rest.
const PAIRING_WORDS: &[&str] = &["paired", "unpaired"];

/// Words that may follow a bare `1` or `2`. Before any other, it is no mate, as in `day_1_gut`.
const STAGE_WORDS: &[&str] = &[
    "paired",
    "unpaired",
    "trim",
    "trimmed",
    "clean",
    "cleaned",
    "filt",
    "filtered",
    "qc",
    "raw",
    "fastp",
    "cor",
    "corrected",
    "dedup",
    "sub",
    "kneaddata",
    "nohost",
    "unmapped",
    "sequence",
    "reads",
];

/// A file's name, read as that of a part of a sample.
#[derive(Debug, Default)]
pub(super) struct Reading {
    /// The name less its mate, lane and chunk. The parts of a sample have the same.
    pub(super) sample: String,
    /// `sample` less Illumina's sample number, such as `_S12`, if it has one.
    short: Option<String>,
    /// For one of two mates, whether the other is there.
    pub(super) has_mate: Option<bool>,
    /// Whether the mate is written as `R1` or `read2`, which means little else.
    pub(super) is_explicit: bool,
    /// Whether the file holds Illumina's index reads, `I1` or `I2`.
    pub(super) is_index: bool,
    /// A lane that is written as `L4`, which may as well be a larval stage, a line or a library.
    pub(super) short_lane: Option<String>,
}

impl Reading {
    /// The reading of a file that is all of its sample.
    pub(super) fn whole(name: &str) -> Self {
        Self {
            sample: name.to_owned(),
            ..Self::default()
        }
    }

    pub(super) fn short_name(&self) -> &str {
        self.short.as_deref().unwrap_or(&self.sample)
    }
}

/// Reads each of `names`, which have no extensions. What is a mate depends on the others: `a_1`
/// and `a_2` are mates, unless there is an `a_3`.
pub(super) fn read_names(names: &[&str]) -> Vec<Reading> {
    let names: Vec<_> = names.iter().map(|name| Name::new(name)).collect();
    // A bit for each number that a mark has among the names. All from 3 up share one.
    let mut numbers = HashMap::<_, u8>::new();
    for name in &names {
        for mark in name.marks() {
            *numbers.entry(name.around(&mark)).or_default() |= 1 << mark.number.min(3);
        }
    }
    let read = |name: &Name| {
        let numbers = |mark: &Mark| numbers[&name.around(mark)];
        let is_pair = |mark: &Mark| numbers(mark) == 0b110;
        let is_lone = |mark: &Mark| {
            let is_clear = mark.is_explicit() || name.lane_beside(mark.position).is_some();
            is_clear && mark.number <= 2 && numbers(mark).count_ones() == 1
        };
        let is_illumina =
            |mark: &Mark| name.has_chunk(mark) && (mark.is_explicit() || mark.style == "i");
        let mark = (name.marks().find(is_illumina))
            .or_else(|| name.marks().filter(|mark| mark.style != "i").find(is_pair))
            .or_else(|| name.marks().filter(|mark| mark.style != "i").find(is_lone));
        let mate = mark.as_ref().filter(|mark| mark.style != "i");
        Reading {
            has_mate: mate.map(|mark| numbers(mark).count_ones() > 1),
            is_explicit: mate.is_some_and(Mark::is_explicit),
            is_index: mark.is_some() && mate.is_none(),
            ..name.without(mark.as_ref())
        }
    };
    names.iter().map(read).collect()
}

/// A word that may say which mate a file holds.
struct Mark {
    position: usize,
    /// What the word has beside its number, which both mates share.
    style: &'static str,
    number: u32,
}

impl Mark {
    fn is_explicit(&self) -> bool {
        matches!(self.style, "r" | "read" | "mate" | "pair")
    }
}

/// A name as words, each with the separator before it.
struct Name<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Name<'a> {
    fn new(text: &'a str) -> Self {
        // Trim Galore repeats the mate, as in `a_R1_val_1`.
        let text = (text.strip_suffix("_val_1").or(text.strip_suffix("_val_2"))).unwrap_or(text);
        let separators = text
            .match_indices(SEPARATORS)
            .map(|(at, _)| at)
            .filter(|&at| at > 0);
        let starts = [0].into_iter().chain(separators).collect();
        Self { text, starts }
    }

    fn end(&self, position: usize) -> usize {
        self.starts
            .get(position + 1)
            .map_or(self.text.len(), |&end| end)
    }

    /// The word at `position` in lower case, and nothing beyond the last.
    fn word(&self, position: usize) -> String {
        let word = self
            .starts
            .get(position)
            .map(|&start| &self.text[start..self.end(position)]);
        word.unwrap_or("")
            .trim_start_matches(SEPARATORS)
            .to_ascii_lowercase()
    }

    /// What the name of the other mate has in common with this one.
    fn around(&self, mark: &Mark) -> (&'a str, &'static str, &'a str) {
        let (start, end) = (self.starts[mark.position], self.end(mark.position));
        (&self.text[..start], mark.style, &self.text[end..])
    }

    /// The words that may be a mate, from the last.
    fn marks(&self) -> impl Iterator<Item = Mark> {
        let count = self.starts.len();
        (0..count).rev().filter_map(move |position| {
            let (style, number) = mate(&self.word(position))?;
            let mark = Mark {
                position,
                style,
                number,
            };
            let is_last =
                || (position + 1..count).all(|p| STAGE_WORDS.contains(&self.word(p).as_str()));
            // A name may be a mate and no more, where its folder names the sample.
            let is_placed = match position {
                0 => count == 1 && !style.is_empty(),
                _ => mark.is_explicit() || style == "i" || is_last(),
            };
            is_placed.then_some(mark)
        })
    }

    /// Whether Illumina's chunk number, such as `001`, follows the mark.
    fn has_chunk(&self, mark: &Mark) -> bool {
        let next = self.word(mark.position + 1);
        next.len() == 3 && next.starts_with('0') && numbered(&next, "").is_some()
    }

    fn is_lane(&self, position: usize) -> bool {
        let word = self.word(position);
        position > 0
            && numbered(&word, "l")
                .or(numbered(&word, "lane"))
                .is_some_and(|lane| lane <= 8)
    }

    fn lane_beside(&self, position: usize) -> Option<usize> {
        [position.saturating_sub(1), position + 1]
            .into_iter()
            .find(|&p| self.is_lane(p))
    }

    /// The reading less `mark`, and less the lane and the chunk that go with it.
    fn without(&self, mark: Option<&Mark>) -> Reading {
        let count = self.starts.len();
        let lane = self.lane_beside(mark.map_or(count, |mark| mark.position));
        let mut dropped: Vec<usize> = lane.into_iter().collect();
        let mut is_illumina = lane.is_some_and(|lane| self.word(lane).starts_with("l00"));
        if let Some(mark) = mark {
            let is_pairing = |&p: &usize| PAIRING_WORDS.contains(&self.word(p).as_str());
            dropped.push(mark.position);
            dropped.extend((mark.position + 1..count).filter(is_pairing));
            dropped.extend(self.has_chunk(mark).then_some(mark.position + 1));
            is_illumina |= self.has_chunk(mark);
        }
        let spell = |number: Option<usize>| {
            let kept = (0..count).filter(|&p| !dropped.contains(&p) && Some(p) != number);
            kept.map(|p| &self.text[self.starts[p]..self.end(p)])
                .collect()
        };
        let before = dropped.iter().min().and_then(|first| first.checked_sub(1));
        let number =
            before.filter(|&p| is_illumina && p > 0 && numbered(&self.word(p), "s").is_some());
        Reading {
            sample: spell(None),
            short: number.map(|_| spell(number)),
            short_lane: lane
                .map(|lane| self.word(lane))
                .filter(|word| word.len() <= 3),
            ..Reading::default()
        }
    }
}

/// The number that follows `prefix`, if that is all of `word`.
fn numbered(word: &str, prefix: &str) -> Option<u32> {
    let digits = word.strip_prefix(prefix)?;
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

/// The style and the number of a word that may be a mate.
fn mate(word: &str) -> Option<(&'static str, u32)> {
    let prefixed = |style| {
        Some((
            style,
            numbered(word, style).filter(|_| !word[style.len()..].starts_with('0'))?,
        ))
    };
    // Trimmomatic writes `1P` and `1U`, for the reads that kept their mates and those that did not.
    let suffixed = |style| Some((style, numbered(word.strip_suffix(style)?, "")?));
    let spelled = |words: &[&'static str; 2]| {
        Some((words[0], 1 + words.iter().position(|w| *w == word)? as u32))
    };
    (["r", "read", "mate", "pair", "i", "pe", ""]
        .into_iter()
        .find_map(prefixed))
    .or_else(|| ["p", "u"].into_iter().find_map(suffixed))
    .or_else(|| MATE_WORDS.iter().find_map(spelled))
}
