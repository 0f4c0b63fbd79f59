//! The enumerators against a sorted list of suffixes.

use std::collections::BTreeSet;
use std::ops::Range;

use bwtdist::{Word, enumerate, enumerate_pair, enumerate_shared};

use crate::cases::{Kind, shown};
use crate::random::Random;
use crate::reference::Sample;

/// A sample's suffixes, empty ones included, as places in the alphabet and in order.
struct Suffixes<'a> {
    sample: &'a Sample,
    sorted: Vec<Vec<usize>>,
}

impl<'a> Suffixes<'a> {
    fn new(sample: &'a Sample) -> Self {
        let mut sorted = Vec::new();
        for fragment in &sample.fragments {
            let places = places(sample, fragment);
            sorted.extend((0..=places.len()).map(|start| places[start..].to_vec()));
        }
        sorted.sort();
        Self { sample, sorted }
    }

    fn interval(&self, word: &[u8]) -> Range<u64> {
        let word = places(self.sample, word);
        let start = self.sorted.partition_point(|suffix| *suffix < word);
        match self.sorted[start..].partition_point(|suffix| suffix.starts_with(&word)) {
            0 => 0..0,
            len => start as u64..(start + len) as u64,
        }
    }
}

fn places(sample: &Sample, word: &[u8]) -> Vec<usize> {
    let place = |a| sample.letters.iter().position(|b| a == b).unwrap();
    word.iter().map(place).collect()
}

/// Checks all that `word` tells, and gives its spelling.
fn check_word(word: &Word, samples: &[Suffixes]) -> Vec<u8> {
    let text = word.spell();
    assert_eq!(
        (word.len(), word.is_empty()),
        (text.len() as u64, text.is_empty())
    );
    let extend = |a: Option<u8>, b: Option<u8>| [a.as_slice(), &text, b.as_slice()].concat();
    let occurs = |a, b| samples.iter().any(|s| s.sample.f(&extend(a, b)) > 0);
    let letters = samples[0].sample.letters.iter().copied();
    let left: Vec<_> = letters.clone().filter(|&a| occurs(Some(a), None)).collect();
    let right: Vec<_> = letters.clone().filter(|&b| occurs(None, Some(b))).collect();
    assert_eq!(word.left_letters().collect::<Vec<_>>(), left, "{word:?}");
    assert_eq!(word.right_letters().collect::<Vec<_>>(), right, "{word:?}");
    let tried = |found: Vec<u8>| -> Vec<_> {
        let some = found.into_iter().chain(letters.clone().take(4));
        some.map(Some).chain([None]).collect()
    };
    let (left, right) = (tried(left), tried(right));
    for (i, suffixes) in samples.iter().enumerate() {
        for (&a, &b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let count = match (a, b) {
                (None, None) => word.count(i),
                (Some(a), None) => word.left(i, a),
                (None, Some(b)) => word.right(i, b),
                (Some(a), Some(b)) => word.both(i, a, b),
            };
            let extended = extend(a, b);
            let expected = (suffixes.sample.f(&extended), suffixes.interval(&extended));
            assert_eq!(
                (count, word.interval(i, a, b)),
                expected,
                "{a:?} {word:?} {b:?} in {i}"
            );
        }
    }
    assert_eq!((word.count(samples.len()), word.right(0, b'X')), (0, 0));
    text
}

/// In order, with the empty word.
fn right_maximal(sample: &Sample) -> Vec<Vec<u8>> {
    let repeats = sample.words().filter(|&(_, count)| count > 1);
    let maximal = repeats.filter(|(word, _)| sample.extensions(word)[1] > 1);
    let words: BTreeSet<_> = maximal
        .map(|(word, _)| word.clone())
        .chain([Vec::new()])
        .collect();
    words.into_iter().collect()
}

#[test]
fn each_enumerator_shows_its_words_once_with_their_intervals() {
    let mut random = Random(20);
    for kind in Kind::biological().iter().chain(&Kind::custom()) {
        for _ in 0..if kind.letters.len() > 5 { 8 } else { 30 } {
            let pair = kind.samples(&mut random, 2);
            let [first, second] = [0, 1].map(|i| kind.index(&pair[i]));
            let references = [0, 1].map(|i| kind.reference(&pair[i]));
            let suffixes = references.each_ref().map(Suffixes::new);
            let [mut own, mut joint, mut shared] = [const { Vec::new() }; 3];
            enumerate(&first, |word| own.push(check_word(word, &suffixes[..1]))).unwrap();
            enumerate_pair(&first, &second, |word| {
                joint.push(check_word(word, &suffixes))
            })
            .unwrap();
            enumerate_shared(&first, &second, |word| {
                shared.push(check_word(word, &suffixes))
            })
            .unwrap();
            for words in [&mut own, &mut joint, &mut shared] {
                words.sort();
            }
            assert_eq!(own, right_maximal(&references[0]), "{:?}", shown(&pair));
            assert_eq!(
                joint,
                right_maximal(&kind.reference(&pair.concat())),
                "{:?}",
                shown(&pair)
            );
            joint.retain(|word| references.iter().all(|sample| sample.f(word) > 0));
            assert_eq!(shared, joint, "{:?}", shown(&pair));
        }
    }
}
