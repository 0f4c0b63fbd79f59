//! The figures of one sample.

use std::collections::BTreeMap;

use super::Sample;

impl Sample {
    /// The extensions of `word` to the left and to the right. Each fragment end is one of its own.
    pub fn extensions(&self, word: &[u8]) -> [u64; 2] {
        let side = |extend: &dyn Fn(&[u8]) -> Vec<u8>| {
            let counts: Vec<_> = self.kmers(1).map(|(a, _)| self.f(&extend(a))).collect();
            let letters = counts.iter().filter(|&&count| count > 0).count() as u64;
            letters + self.f(word) - counts.iter().sum::<u64>()
        };
        [side(&|a| [a, word].concat()), side(&|b| [word, b].concat())]
    }

    pub fn maximal_repeats(&self) -> Vec<Vec<u8>> {
        let repeats = self.words().filter(|&(_, count)| count > 1);
        let maximal = repeats.filter(|(word, _)| self.extensions(word).iter().all(|&n| n > 1));
        maximal.map(|(word, _)| word.clone()).collect()
    }

    pub fn repeated(&self, k: usize) -> usize {
        self.kmers(k).filter(|&(_, count)| count > 1).count()
    }

    pub fn entropy(&self, k: usize) -> f64 {
        let mut followed = BTreeMap::<&[u8], u64>::new();
        for (word, count) in self.kmers(k + 1) {
            *followed.entry(&word[..k]).or_default() += count;
        }
        let bits = |(word, count): (&Vec<u8>, u64)| {
            count as f64 * (followed[&word[..k]] as f64 / count as f64).log2()
        };
        self.kmers(k + 1).map(bits).sum::<f64>() / self.m(1) as f64
    }

    /// KL_k with this fraction for g_k.
    pub fn divergence(&self, k: usize, g: [i128; 2]) -> f64 {
        let total = self.m(k) as f64;
        let present = self.contexts(k).into_iter().filter(|c| c.count > 0);
        let terms = present.map(|c| {
            let ratio = (g[0] * c.ratio[0]) as f64 / (g[1] * c.ratio[1]) as f64;
            c.count as f64 / total * ratio.log2()
        });
        terms.sum()
    }

    pub fn range_of_k(&self, tau: f64) -> [usize; 2] {
        let most = (1..=self.longest()).map(|k| self.repeated(k)).max();
        let first = (1..).find(|&k| Some(self.repeated(k)) == most);
        let plain = |k| self.divergence(k, [1, 1]);
        let terms: Vec<_> = (2..=self.longest()).map(plain).collect();
        let last = (2..).find(|k| terms[k - 2..].iter().sum::<f64>() < tau);
        [first.unwrap(), last.unwrap()]
    }
}
