//! A sample as the counts of its words.

use std::collections::BTreeMap;

pub type Counts = BTreeMap<Vec<u8>, u64>;

pub struct Sample {
    pub letters: Vec<u8>,
    pub fragments: Vec<Vec<u8>>,
    /// By length, from the empty word on.
    counts: Vec<Counts>,
}

/// A word aWb of which aW and Wb occur.
pub struct Context {
    pub word: Vec<u8>,
    pub count: u64,
    /// r(aWb), as a fraction.
    pub ratio: [i128; 2],
}

impl Sample {
    pub fn new(records: &[Vec<u8>], letters: &[u8], both_strands: bool) -> Self {
        Self::up_to(usize::MAX, records, letters, both_strands)
    }

    /// Counts only the words of at most `depth` letters.
    pub fn up_to(depth: usize, records: &[Vec<u8>], letters: &[u8], both_strands: bool) -> Self {
        let mut fragments: Vec<_> = records
            .iter()
            .flat_map(|record| record.split(|byte| !letters.contains(byte)))
            .filter(|fragment| !fragment.is_empty())
            .map(<[u8]>::to_vec)
            .collect();
        if both_strands {
            let complement = |&a: &u8| b"TGCA"[b"ACGT".iter().position(|&b| a == b).unwrap()];
            let reverse = |fragment: &[u8]| fragment.iter().rev().map(complement).collect();
            fragments.extend(fragments.iter().map(|f| reverse(f)).collect::<Vec<_>>());
        }
        let total = fragments.iter().map(|f| f.len() as u64).sum();
        let mut counts = vec![Counts::from([(Vec::new(), total)])];
        for k in 1..=fragments.iter().map(Vec::len).max().unwrap().min(depth) {
            let mut of_length = Counts::new();
            for word in fragments.iter().flat_map(|fragment| fragment.windows(k)) {
                *of_length.entry(word.to_vec()).or_default() += 1;
            }
            counts.push(of_length);
        }
        Self {
            letters: letters.to_vec(),
            fragments,
            counts,
        }
    }

    /// The length of the longest word that was counted.
    pub fn longest(&self) -> usize {
        self.counts.len() - 1
    }

    pub fn kmers(&self, k: usize) -> impl Iterator<Item = (&Vec<u8>, u64)> {
        let counts = self.counts.get(k).into_iter().flatten();
        counts.map(|(word, &count)| (word, count))
    }

    /// The non-empty words that occur.
    pub fn words(&self) -> impl Iterator<Item = (&Vec<u8>, u64)> {
        (1..=self.longest()).flat_map(|k| self.kmers(k))
    }

    pub fn f(&self, word: &[u8]) -> u64 {
        let count = self.counts.get(word.len()).and_then(|c| c.get(word));
        count.copied().unwrap_or(0)
    }

    pub fn m(&self, k: usize) -> u64 {
        self.kmers(k).map(|(_, count)| count).sum()
    }

    /// g_k, as a fraction.
    pub fn g(&self, k: usize) -> [i128; 2] {
        [self.m(k - 1).pow(2), self.m(k) * self.m(k - 2)].map(i128::from)
    }

    /// Those of length `k`, which is at least 2.
    pub fn contexts(&self, k: usize) -> Vec<Context> {
        let mut by_prefix = BTreeMap::<&[u8], Vec<(u8, u64)>>::new();
        for (wb, count) in self.kmers(k - 1) {
            let followers = by_prefix.entry(&wb[..k - 2]).or_default();
            followers.push((wb[k - 2], count));
        }
        let mut contexts = Vec::new();
        for (aw, f_aw) in self.kmers(k - 1) {
            for &(b, f_wb) in by_prefix.get(&aw[1..]).into_iter().flatten() {
                let word = [aw, &[b][..]].concat();
                let count = self.f(&word);
                let ratio = [count * self.f(&aw[1..]), f_aw * f_wb].map(i128::from);
                contexts.push(Context { word, count, ratio });
            }
        }
        contexts
    }

    /// A count never rises as a word grows, so the two longest proper substrings decide.
    pub fn rare_words(&self, [low, high]: [u64; 2]) -> Vec<Vec<u8>> {
        let longer = (2..=self.longest() + 1).flat_map(|k| self.contexts(k));
        let letters = self.letters.iter().map(|&letter| vec![letter]);
        let is_minimal_rare = |word: &Vec<u8>| {
            (low..high).contains(&self.f(word))
                && self.f(&word[1..]) >= high
                && self.f(&word[..word.len() - 1]) >= high
        };
        let candidates = letters.chain(longer.map(|context| context.word));
        candidates.filter(is_minimal_rare).collect()
    }
}
