use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::simd::Simd;
use crate::{Alphabet, Cancellation, Index, Strand};

fn fragments() -> impl Strategy<Value = Vec<Vec<u8>>> {
    let lengths = prop_oneof![4 => 1..5usize, 4 => 1..140usize, 1 => 1..40_000usize];
    let fragment = lengths.prop_flat_map(|len| prop::collection::vec(1..=4u8, len));
    prop::collection::vec(fragment, 1..12)
}

fn replayed(words: &[u64]) -> Vec<u8> {
    let mut codes = Vec::new();
    Text::new(words).unwrap().each_piece(|piece| {
        assert!(piece.len() <= PIECE);
        codes.extend(piece);
    });
    codes
}

fn other_strand(fragment: &[u8]) -> Vec<u8> {
    fragment.iter().rev().map(|code| 5 - code).collect()
}

proptest! {
    #![proptest_config(crate::seeded(30))]

    #[test]
    fn a_text_replays_its_codes(fragments in fragments(), gap in 1..4usize, piece in 1..300usize) {
        let mut packer = Packer::new();
        fragments.join(&vec![0; gap][..]).chunks(piece).for_each(|codes| packer.push(codes));
        packer.end_fragment();
        let (bytes, words) = (packer.bytes(), packer.finish(&[]));
        prop_assert_eq!(bytes.div_ceil(8) + 3, words.len() as u64);
        prop_assert_eq!(replayed(&words), [fragments.join(&0), vec![0]].concat());
    }

    #[test]
    fn an_index_gives_its_fragments_back(mut fragments in fragments(), both: bool) {
        let palindrome = [fragments[0].clone(), other_strand(&fragments[0])].concat();
        fragments.extend([palindrome.clone(), palindrome, vec![1, 4], fragments[0].clone()]);
        let sorted = |fragments: &mut dyn Iterator<Item = &[u8]>| {
            let oriented = |own: &[u8]| if both { other_strand(own).min(own.to_vec()) } else { own.to_vec() };
            let mut fragments: Vec<_> = fragments.map(oriented).collect();
            fragments.sort();
            fragments
        };
        let records = fragments.iter().map(|codes| codes.iter().map(|&code| b"-ACGT"[usize::from(code)]).collect::<Vec<_>>());
        let index = Index::build(records, &Alphabet::dna(), if both { Strand::Both } else { Strand::Forward }).unwrap();
        let codes = replayed(&read_back(&index, Simd::chosen().unwrap()));
        prop_assert_eq!(
            sorted(&mut codes[..codes.len() - 1].split(|&code| code == 0)),
            sorted(&mut fragments.iter().map(Vec::as_slice))
        );
    }

    #[test]
    fn damaged_lengths_stay_within_the_letters(body: [u64; 6], letters in 65..=96u64) {
        let words = [&body[..], &[letters, 24]].concat();
        prop_assert!(replayed(&words).iter().filter(|&&code| code != 0).count() as u64 <= letters);
        prop_assert!(Text::new(&words[1..]).is_none());
    }
}

#[test]
fn the_words_are_as_documented() {
    let mut packer = Packer::new();
    packer.push(&[0, 1, 2, 3, 4, 0, 0, 4]);
    assert_eq!(packer.finish(&[]), [0b11_1110_0100, 0x0104, 5, 2, 1 << 63]);
    assert_eq!(
        replayed(&[0b11_1110_0100, 0x0104, 5, 2]),
        [1, 2, 3, 4, 0, 4, 0]
    );
    assert!(replayed(&Packer::new().finish(&[])).is_empty());
}

#[test]
fn reads_take_little_more_than_two_bits_a_letter() {
    let mut packer = Packer::new();
    (0..1000).for_each(|_| packer.push(&[&[3; 150][..], &[0]].concat()));
    assert!(packer.bytes() as f64 <= 0.27 * 150_000.0);
}

fn packed(fragments: &[Vec<u8>]) -> Vec<u64> {
    let mut packer = Packer::new();
    packer.push(&fragments.join(&0));
    packer.finish(&[])
}

fn random_codes(len: u64, seed: u64) -> Vec<u8> {
    let code = |i: u64| xxhash_rust::xxh3::xxh3_64_with_seed(&i.to_le_bytes(), seed) as u8 % 4 + 1;
    (0..len).map(code).collect()
}

/// For each canonical k-mer: the number of its bucket, and the text of each of its occurrences.
#[derive(Default)]
struct Found {
    k: u32,
    buckets: usize,
    kmers: BTreeMap<u128, (usize, Vec<u32>)>,
}

impl<L: Letters + Into<u128>> Bucket<L> for Found {
    fn add(&mut self, records: &[Record<L>]) {
        for record in records {
            for (own, other) in { record.superkmer }.kmers(self.k) {
                let entry = self.kmers.entry(own.min(other).into());
                let (bucket, texts) = entry.or_insert((self.buckets, Vec::new()));
                assert_eq!(*bucket, self.buckets, "a k-mer is in two buckets");
                texts.push(record.text());
            }
        }
    }

    fn finish(&mut self) {
        self.buckets += 1;
    }
}

/// The texts that have each k-mer, and the number of rounds, when records may take `memory`.
fn scanned(
    samples: &[Vec<Vec<u8>>],
    k: u32,
    memory: u64,
    simd: Simd,
) -> crate::Result<(BTreeMap<u128, Vec<u32>>, usize)> {
    fn run<L: Letters + Into<u128>>(
        scan: &Scan,
        room: &Room,
        found: &mut Found,
    ) -> crate::Result<usize> {
        let mut rounds = 0;
        scan.each_round::<L>(&[0..1000, 1000..SLICES], room, |_, partitions| {
            (0..partitions.len())
                .for_each(|partition| partitions.each_bucket(partition, &mut Vec::new(), found));
            rounds += 1;
            Ok(())
        })?;
        Ok(rounds)
    }
    let words: Vec<_> = samples.iter().map(|fragments| packed(fragments)).collect();
    let texts: Vec<_> = words.iter().flat_map(|words| Text::new(words)).collect();
    let scan = Scan {
        texts: &|number, visit| {
            visit(&texts[number]);
            Ok(())
        },
        letters: texts.iter().map(Text::letters).collect(),
        minimizers: Minimizers::new(k),
        both_strands: true,
        label: Label::Text,
        simd,
        cancellation: &Cancellation::new(),
    };
    let volume = Volume::new(scan.minimizers, scan.letters.iter().sum(), 0);
    let room = Room {
        volume,
        memory,
        shortfall: &|bytes| crate::Error::out_of_memory("a round", bytes),
    };
    let mut found = Found {
        k,
        ..Found::default()
    };
    let rounds = match scan.minimizers.is_narrow() {
        true => run::<u64>(&scan, &room, &mut found)?,
        false => run::<u128>(&scan, &room, &mut found)?,
    };
    Ok((
        found
            .kmers
            .into_iter()
            .map(|(kmer, (_, texts))| (kmer, texts))
            .collect(),
        rounds,
    ))
}

fn counted(samples: &[Vec<Vec<u8>>], k: u32) -> BTreeMap<u128, Vec<u32>> {
    let bits = |word: &[u8]| {
        word.iter()
            .rfold(0, |bits, &code| bits << 2 | u128::from(code - 1))
    };
    let mut kmers = BTreeMap::<_, Vec<_>>::new();
    for (number, fragments) in (0..).zip(samples) {
        for word in fragments
            .iter()
            .flat_map(|fragment| fragment.windows(k as usize))
        {
            kmers
                .entry(bits(word).min(bits(&other_strand(word))))
                .or_default()
                .push(number);
        }
    }
    kmers
}

#[test]
fn each_kmer_is_in_one_bucket_on_either_strand() {
    let (long, tandem) = (random_codes(4200, 1), random_codes(5, 2).repeat(30));
    let reads: Vec<_> = (1..90).map(|len| long[7 * len..8 * len].to_vec()).collect();
    let samples = [
        vec![long.clone(), tandem.clone()],
        reads,
        vec![
            vec![1; 150],
            other_strand(&long[..2049]),
            other_strand(&tandem),
        ],
    ];
    let simds = Simd::supported();
    for k in [
        1, 2, 7, 8, 11, 14, 20, 21, 22, 23, 24, 27, 28, 31, 32, 33, 48, 49, 56, 63,
    ] {
        let (kmers, _) = scanned(&samples, k, 1 << 20, simds[k as usize % simds.len()]).unwrap();
        assert!(kmers == counted(&samples, k), "k = {k}");
    }
}

#[test]
fn a_long_repeat_cuts_its_round_or_names_its_memory() {
    let (samples, simd) = (
        [vec![random_codes(20_000, 3), vec![2; 30_000]]],
        Simd::chosen().unwrap(),
    );
    let needed = scanned(&samples, 21, 20_000, simd)
        .unwrap_err()
        .shortfall()
        .unwrap();
    assert!((12 * 30_000 / 11..40_000).contains(&needed), "{needed}");
    let (kmers, rounds) = scanned(&samples, 21, needed, simd).unwrap();
    assert!(kmers == counted(&samples, 21) && rounds > 8, "{rounds}");
}

#[test]
fn related_texts_come_together() {
    // Sample i is of family i mod 3, and within that of clade i mod 2.
    let sample = |i: u64| {
        let mut codes = random_codes(6000, i % 3);
        for (changes, seed) in [(60, i % 6), (5, 6 + i)] {
            (1..=changes).for_each(|change| codes[(change * 97 + seed * 1013) as usize % 6000] = 1);
        }
        packed(&[if i.is_multiple_of(5) {
            other_strand(&codes)
        } else {
            codes
        }])
    };
    let words: Vec<_> = (0..30).map(sample).collect();
    let lend = |number: usize, visit: &mut dyn FnMut(&Text)| {
        visit(&Text::new(&words[number]).unwrap());
        Ok(())
    };
    let mut order = related_order(&lend, 0..30, 6000, 21, &Cancellation::new()).unwrap();
    assert_eq!(
        [3, 6].map(|kinds| order.chunk_by(|a, b| a % kinds == b % kinds).count()),
        [3, 6]
    );
    order.sort_unstable();
    assert!(order.into_iter().eq(0..30));
}
