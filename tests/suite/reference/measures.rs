//! The measures of a pair.

use std::collections::BTreeMap;

use super::Sample;

type Vector = BTreeMap<Vec<u8>, f64>;

#[derive(Clone, Debug)]
pub enum Weighting {
    Decay(f64),
    Power(f64),
    Lengths(usize, usize),
    Letters(Vec<(u8, f64)>),
    /// Of the sample's number and the word's length.
    Function(fn(usize, u64) -> f64),
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub p: Option<f64>,
    pub min_count: Option<u64>,
    pub relative: bool,
    pub weight: Option<Weighting>,
    pub rare: Option<[u64; 2]>,
    /// In proportion to the probability of each letter.
    pub letter_shares: Option<Vec<u64>>,
    pub similarity: bool,
}

impl Options {
    fn weigh(&self, sample: usize, word: &[u8]) -> f64 {
        match &self.weight {
            None => 1.0,
            Some(Weighting::Decay(factor)) => factor.powi(word.len() as i32),
            Some(Weighting::Power(exponent)) => (word.len() as f64).powf(*exponent),
            Some(Weighting::Lengths(from, to)) => f64::from((*from..=*to).contains(&word.len())),
            Some(Weighting::Letters(scores)) => {
                let score = |a: &u8| scores.iter().find(|(b, _)| a == b).unwrap().1;
                word.iter().map(score).product()
            }
            Some(Weighting::Function(weight)) => weight(sample, word.len() as u64),
        }
    }

    /// A distance from 0 to 1, or its similarity.
    fn bounded(&self, distance: f64) -> f64 {
        if self.similarity {
            1.0 - distance
        } else {
            distance
        }
    }

    fn cos(&self, entries: &[[f64; 2]]) -> f64 {
        let norms = [0, 1].map(|i| sum(entries, |x, y| [x, y][i].powi(2)).sqrt());
        let kernel = match norms.map(|norm| norm == 0.0) {
            [true, true] => 1.0,
            [false, false] => sum(entries, |x, y| x * y) / norms[0] / norms[1],
            _ => 0.0,
        };
        if self.similarity {
            kernel
        } else {
            (1.0 - kernel) / 2.0
        }
    }
}

/// None if a sample has no k-mer. Measures on words of every length ignore `k`.
pub fn value(measure: &str, k: usize, pair: [&Sample; 2], options: &Options) -> Option<f64> {
    let cos = |vector: &dyn Fn(usize) -> Vector| options.cos(&align([0, 1].map(vector)));
    let rare = |i: usize, weigh: &dyn Fn(usize, &[u8]) -> f64| -> Vector {
        let words = pair[i].rare_words(options.rare.unwrap_or([0, 1]));
        words.iter().map(|w| (w.clone(), weigh(i, w))).collect()
    };
    let weighted_rare = |i| rare(i, &|i, word| options.weigh(i, word));
    let markov = |i: usize, exact| {
        let lengths = 2..=pair[i].longest() + 1;
        lengths
            .flat_map(|k| deviations(pair[i], k, exact))
            .collect()
    };
    Some(match measure {
        "substring" => cos(&|i| {
            let entry = |(w, f): (&Vec<u8>, u64)| (w.clone(), options.weigh(i, w) * f as f64);
            pair[i].words().map(entry).collect()
        }),
        "acs" => f64::max(0.0, (acs(pair[0], pair[1]) + acs(pair[1], pair[0])) / 2.0),
        "maw-jaccard" => options.bounded(weighted_jaccard(&align([0, 1].map(weighted_rare)))),
        "maw-cosine" => cos(&weighted_rare),
        "maw-lw" => {
            let vectors = [0, 1].map(|i| rare(i, &|_, word| (word.len() as f64).powi(-2)));
            sum(&align(vectors), |x, y| (x - y).abs())
        }
        "markov" => cos(&|i| markov(i, false)),
        "markov-exact" => cos(&|i| markov(i, true)),
        "kl" => cos(&|i| divergences(pair[i])),
        _ if pair.iter().any(|sample| sample.m(k) == 0) => return None,
        "cvtree" => cos(&|i| deviations(pair[i], k, true)),
        "d2s" | "d2star" => d2(measure, k, pair, options),
        _ => of_counts(measure, k, pair, options)?,
    })
}

/// The two entries of each word that either vector has.
fn align([first, mut second]: [Vector; 2]) -> Vec<[f64; 2]> {
    let entry = |(word, x): (Vec<u8>, f64)| [x, second.remove(&word).unwrap_or(0.0)];
    let mut entries: Vec<_> = first.into_iter().map(entry).collect();
    entries.extend(second.into_values().map(|y| [0.0, y]));
    entries
}

fn sum(entries: &[[f64; 2]], term: impl Fn(f64, f64) -> f64) -> f64 {
    entries.iter().map(|&[x, y]| term(x, y)).sum()
}

fn weighted_jaccard(entries: &[[f64; 2]]) -> f64 {
    match sum(entries, f64::max) {
        0.0 => 0.0,
        union => 1.0 - sum(entries, f64::min) / union,
    }
}

fn of_counts(measure: &str, k: usize, pair: [&Sample; 2], options: &Options) -> Option<f64> {
    let least = options.min_count.unwrap_or(1);
    let vectors = pair.map(|sample| -> Vector {
        let kept = sample.kmers(k).filter(|&(_, count)| count >= least);
        kept.map(|(w, count)| (w.clone(), count as f64)).collect()
    });
    if vectors.iter().any(Vector::is_empty) {
        return None;
    }
    let [a, b] = vectors.each_ref().map(|vector| vector.len() as f64);
    let totals: [f64; 2] = vectors.each_ref().map(|vector| vector.values().sum());
    let counts = align(vectors);
    let divide = |&[x, y]: &[f64; 2]| [x / totals[0], y / totals[1]];
    let shares: Vec<_> = counts.iter().map(divide).collect();
    let chosen = if options.relative { &shares } else { &counts };
    let shared = sum(&counts, |x, y| f64::from(x * y > 0.0));
    let norm = |p: f64| sum(chosen, |x, y| (x - y).abs().powf(p)).powf(1.0 / p);
    let bits = |x: f64, y: f64| {
        if x > 0.0 {
            x * (2.0 * x / (x + y)).log2()
        } else {
            0.0
        }
    };
    Some(match measure {
        "mash" => options.bounded(f64::min(1.0, -(2.0 * shared / (a + b)).ln() / k as f64)),
        "aaf" => options.bounded(f64::min(1.0, -(shared / a.min(b)).ln() / k as f64)),
        "morisita" => {
            let chance = |i: usize| {
                sum(&counts, |x, y| [x, y][i] * ([x, y][i] - 1.0)) / (totals[i] * (totals[i] - 1.0))
            };
            let overlap = 2.0 * sum(&counts, |x, y| x * y)
                / ((chance(0) + chance(1)) * totals[0] * totals[1]);
            options.bounded(1.0 - overlap.min(1.0))
        }
        "cosine" => options.cos(&counts),
        "jaccard" => options.bounded(1.0 - shared / (a + b - shared)),
        "sorensen" => options.bounded(1.0 - 2.0 * shared / (a + b)),
        "containment" => options.bounded(1.0 - shared / a.min(b)),
        "bray-curtis" => {
            options.bounded(1.0 - 2.0 * sum(chosen, f64::min) / sum(chosen, |x, y| x + y))
        }
        "weighted-jaccard" => options.bounded(weighted_jaccard(chosen)),
        "hellinger" => sum(&shares, |x, y| (x.sqrt() - y.sqrt()).powi(2)).sqrt(),
        "jensen-shannon" => sum(&shares, |x, y| (bits(x, y) + bits(y, x)) / 2.0).sqrt(),
        "manhattan" => norm(1.0),
        "euclidean" => norm(2.0),
        "minkowski" => norm(options.p.unwrap_or(3.0)),
        "chebyshev" => chosen
            .iter()
            .map(|[x, y]| (x - y).abs())
            .fold(0.0, f64::max),
        _ => panic!("{measure} has no reference"),
    })
}

/// f − e and e, for each of the σ^k words.
fn centred(sample: &Sample, k: usize, options: &Options) -> Vec<[f64; 2]> {
    let own = sample.letters.iter().map(|&a| sample.f(&[a])).collect();
    let shares: Vec<u64> = options.letter_shares.clone().unwrap_or(own);
    let scale = i128::from(shares.iter().sum::<u64>()).pow(k as u32);
    let (size, total) = (shares.len(), i128::from(sample.m(k)));
    let of_word = |number: usize| {
        let digits = (0..k as u32).map(|place| number / size.pow(place) % size);
        let word: Vec<_> = digits.clone().map(|a| sample.letters[a]).collect();
        let expected = total * digits.map(|a| i128::from(shares[a])).product::<i128>();
        [i128::from(sample.f(&word)) * scale - expected, expected].map(|x| x as f64 / scale as f64)
    };
    (0..size.pow(k as u32)).map(of_word).collect()
}

fn d2(measure: &str, k: usize, pair: [&Sample; 2], options: &Options) -> f64 {
    let [first, second] = pair.map(|sample| centred(sample, k, options));
    let over = |x: f64, y: f64| if y == 0.0 { 0.0 } else { x / y };
    let entry = |([u, e], [v, f]): ([f64; 2], [f64; 2])| match measure {
        "d2star" => [over(u, e.sqrt()), over(v, f.sqrt())],
        _ => [u, v].map(|x| over(x, u.hypot(v).sqrt())),
    };
    let entries: Vec<_> = first.into_iter().zip(second).map(entry).collect();
    match options.similarity {
        true => sum(&entries, |x, y| x * y),
        false => options.cos(&entries),
    }
}

/// r − 1, or g_k r − 1 if `exact`, for the words of length `k`.
fn deviations(sample: &Sample, k: usize, exact: bool) -> Vector {
    let g = if exact { sample.g(k) } else { [1, 1] };
    let entries = sample.contexts(k).into_iter().map(|context| {
        let [above, below] = [0, 1].map(|i| g[i] * context.ratio[i]);
        match context.count {
            0 => (context.word, -1.0),
            _ => (context.word, (above - below) as f64 / below as f64),
        }
    });
    entries.filter(|&(_, entry)| entry != 0.0).collect()
}

fn divergences(sample: &Sample) -> Vector {
    let mut vector = Vector::new();
    for k in 2..=sample.longest() {
        let total = sample.m(k) as f64;
        for context in sample.contexts(k).iter().filter(|c| c.count > 0) {
            let bits = (context.ratio[0] as f64 / context.ratio[1] as f64).log2();
            let entry = vector.entry(context.word[1..k - 1].to_vec()).or_default();
            *entry += context.count as f64 / total * bits;
        }
    }
    vector
}

fn acs(from: &Sample, to: &Sample) -> f64 {
    let term = |target: &Sample| {
        let matched = from.words().filter(|(word, _)| target.f(word) > 0);
        let total: u64 = matched.map(|(_, count)| count).sum();
        (target.m(1) as f64).ln() / (total.max(1) as f64 / from.m(1) as f64)
    };
    term(to) - term(from)
}
