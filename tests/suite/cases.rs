//! Seeded questions, put to the library or the command line and checked against the reference.

use bwtdist::{Alphabet, Comparison, Index, Strand, Weight};

use crate::random::{DNA, PROTEIN, Random, Records};
use crate::reference::{Options, Sample, Weighting};

/// The measures on words of one length that need only counts.
pub const COUNTS: &str = "mash,cosine,jaccard,sorensen,containment,bray-curtis,weighted-jaccard,\
    hellinger,jensen-shannon,manhattan,euclidean,minkowski,chebyshev,aaf";
pub const ALL_LENGTHS: &str = "substring,acs,maw-jaccard,maw-cosine,maw-lw,markov,markov-exact,kl";
const NO_SIMILARITY: &str =
    "hellinger,jensen-shannon,manhattan,euclidean,minkowski,chebyshev,acs,maw-lw";

pub fn is_in(list: &str, measure: &str) -> bool {
    list.split(',').any(|name| name == measure)
}

pub fn close(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-9 * expected.abs().max(1.0)
}

/// An alphabet and the strands to index.
#[derive(Clone, Debug)]
pub struct Kind {
    pub letters: Vec<u8>,
    pub both_strands: bool,
}

impl Kind {
    pub fn new(letters: &[u8], both_strands: bool) -> Self {
        let letters = letters.to_vec();
        Self {
            letters,
            both_strands,
        }
    }

    /// Those that the command line has.
    pub fn biological() -> [Self; 3] {
        [(DNA, true), (DNA, false), (PROTEIN, false)].map(|(a, both)| Self::new(a, both))
    }

    pub fn custom() -> [Self; 5] {
        let bytes: Vec<_> = (0..=255).rev().filter(|b| !b"XY".contains(b)).collect();
        [&b"z"[..], b"10", b"TGCA", b"edcab", &bytes].map(|letters| Self::new(letters, false))
    }

    /// A byte outside the alphabet.
    fn gap(&self) -> u8 {
        if self.letters == DNA { b'N' } else { b'X' }
    }

    /// Awkward samples, some of them related.
    pub fn samples(&self, random: &mut Random, count: usize) -> Vec<Records> {
        let mut samples = vec![random.awkward(&self.letters, self.gap())];
        while samples.len() < count {
            let earlier = random.pick(&samples);
            samples.push(random.partner(&earlier, &self.letters, self.gap()));
        }
        samples
    }

    pub fn index(&self, records: &Records) -> Index {
        let strand = if self.both_strands {
            Strand::Both
        } else {
            Strand::Forward
        };
        Index::build(records, &Alphabet::new(&self.letters).unwrap(), strand).unwrap()
    }

    pub fn reference(&self, records: &Records) -> Sample {
        Sample::new(records, &self.letters, self.both_strands)
    }

    pub fn flags(&self) -> &'static str {
        match (self.letters == DNA, self.both_strands) {
            (true, true) => "--alphabet dna",
            (true, false) => "--alphabet dna --strand forward",
            (false, _) => "--alphabet protein",
        }
    }
}

/// The samples in a form that a failure can show.
pub fn shown(samples: &[Records]) -> Vec<String> {
    let show = |records: &Records| records.join(&b' ').escape_ascii().to_string();
    samples.iter().map(show).collect()
}

/// Measures with options that suit them.
#[derive(Debug)]
pub struct Question {
    pub measures: Vec<&'static str>,
    pub ks: Vec<usize>,
    pub options: Options,
    letters: Vec<u8>,
}

impl Question {
    /// Every sample has a word of `longest` letters.
    pub fn draw(random: &mut Random, kind: &Kind, longest: usize) -> Self {
        let (letters, similarity) = (kind.letters.clone(), random.one_in(4));
        let lists = [COUNTS, ALL_LENGTHS, "cvtree", "d2s,d2star"];
        let lists = match random.within(0..6) {
            0 => &lists[..],
            1 => &lists[..3],
            choice => &lists[choice - 2..][..1],
        };
        // A measure alone may take a shorter walk than it does among others.
        let thinning = random.pick(&[1, 1, 2, 6]);
        let mut measures: Vec<_> = lists.iter().flat_map(|list| list.split(',')).collect();
        measures.retain(|&name| {
            random.one_in(thinning)
                && !(similarity && is_in(NO_SIMILARITY, name))
                && (name != "cvtree" || longest > 1)
        });
        if measures.is_empty() {
            return Self::draw(random, kind, longest);
        }
        let has = |list: &str| measures.iter().any(|name| is_in(list, name));
        let least = 1 + usize::from(has("cvtree"));
        let most = match has("d2s,d2star") {
            true => (4096usize.ilog(letters.len().max(2)) as usize).max(least),
            false => random.pick(&[4, 12, longest]),
        };
        let mut ks: Vec<_> = (0..random.within(1..5))
            .map(|_| random.within(least..most.min(longest) + 1))
            .collect();
        ks.sort_unstable();
        ks.dedup();
        ks.retain(|_| has(COUNTS) || has("cvtree,d2s,d2star"));
        let mut sets = |list: &str| has(list) && random.one_in(2);
        let given = [
            sets("minkowski"),
            sets(COUNTS) && !has("cvtree,d2s,d2star"),
            sets("bray-curtis,weighted-jaccard,manhattan,euclidean,minkowski,chebyshev"),
            sets("substring,maw-jaccard,maw-cosine"),
            sets("maw-jaccard,maw-cosine,maw-lw"),
            sets("d2s,d2star"),
        ];
        let [p, min_count, relative, weight, rare, letter_probs] = given;
        let options = Options {
            p: p.then(|| random.pick(&[1.0, 1.5, 2.0, 7.0])),
            min_count: min_count.then(|| random.pick(&[1, 2, 2, 3])),
            relative,
            weight: weight.then(|| draw_weight(random, &letters)),
            rare: rare.then(|| random.pick(&[[0, 1], [1, 2], [0, 2], [2, 3], [1, 4], [3, 9]])),
            letter_shares: letter_probs.then(|| draw_shares(random, letters.len())),
            similarity,
        };
        Self {
            measures,
            ks,
            options,
            letters,
        }
    }

    /// Each measure with each of its k, in the order of the results.
    pub fn columns(&self) -> Vec<(&'static str, Option<usize>)> {
        let of_measure = |&name: &&'static str| match is_in(ALL_LENGTHS, name) {
            true => vec![(name, None)],
            false => self.ks.iter().map(|&k| (name, Some(k))).collect(),
        };
        self.measures.iter().flat_map(of_measure).collect()
    }

    fn letter_probs(&self) -> Option<Vec<(u8, f64)>> {
        let shares = self.options.letter_shares.as_ref()?;
        let total = shares.iter().sum::<u64>() as f64;
        let probabilities = shares.iter().map(|&share| share as f64 / total);
        Some(self.letters.iter().copied().zip(probabilities).collect())
    }

    pub fn comparison(&self) -> Comparison {
        let options = &self.options;
        let mut comparison = Comparison::new(self.measures.iter().map(|m| m.parse().unwrap()))
            .relative(options.relative)
            .similarity(options.similarity);
        if !self.ks.is_empty() {
            comparison = comparison.k(self.ks.iter().map(|&k| k as u64));
        }
        if let Some(p) = options.p {
            comparison = comparison.p(p);
        }
        if let Some(count) = options.min_count {
            comparison = comparison.min_count(count);
        }
        if let Some([low, high]) = options.rare {
            comparison = comparison.rare(low, high);
        }
        if let Some(probabilities) = self.letter_probs() {
            comparison = comparison.letter_probs(probabilities);
        }
        match &options.weight {
            None => comparison,
            Some(Weighting::Function(weight)) => comparison.weight(Weight::per_sample(*weight)),
            Some(weight) => comparison.weight(weight_text(weight).parse().unwrap()),
        }
    }

    pub fn flags(&self) -> String {
        let options = &self.options;
        let ks: Vec<_> = self.ks.iter().map(usize::to_string).collect();
        let flags = [
            Some(format!("-m {}", self.measures.join(","))),
            (!ks.is_empty()).then(|| format!("-k {}", ks.join(","))),
            options.p.map(|p| format!("-p {p}")),
            options.min_count.map(|c| format!("--min-count {c}")),
            options.relative.then(|| "--relative".to_owned()),
            options
                .weight
                .as_ref()
                .map(|w| format!("--weight {}", weight_text(w))),
            options
                .rare
                .map(|[low, high]| format!("--rare {low}:{high}")),
            self.letter_probs()
                .map(|q| format!("--letter-probs {}", by_letter(&q))),
            options.similarity.then(|| "--similarity".to_owned()),
        ];
        flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

fn draw_weight(random: &mut Random, letters: &[u8]) -> Weighting {
    let can_be_written = letters.iter().all(u8::is_ascii_alphanumeric);
    match random.within(0..3 + usize::from(can_be_written)) {
        0 => Weighting::Decay(random.pick(&[0.3, 0.9, 1.0, 1.5])),
        1 => Weighting::Power(random.pick(&[-2.0, -0.5, 0.0, 3.0])),
        2 => {
            let from = random.within(1..9);
            Weighting::Lengths(from, from + random.pick(&[0, 3, 200]))
        }
        _ => {
            let score = |&letter: &u8| (letter, random.pick(&[0.0, 0.4, 0.7, 0.9, 1.0, 1.3]));
            Weighting::Letters(letters.iter().map(score).collect())
        }
    }
}

/// Shares that add up to a power of two, so that the probabilities are exact as floats.
fn draw_shares(random: &mut Random, letters: usize) -> Vec<u64> {
    let mut shares = vec![0; letters];
    for _ in 0..4 * letters.next_power_of_two() {
        shares[random.within(0..letters)] += 1;
    }
    shares
}

fn by_letter(values: &[(u8, f64)]) -> String {
    let item = |&(letter, value): &(u8, f64)| format!("{}={value}", char::from(letter));
    values.iter().map(item).collect::<Vec<_>>().join(",")
}

fn weight_text(weight: &Weighting) -> String {
    match weight {
        Weighting::Decay(factor) => format!("decay:{factor}"),
        Weighting::Power(exponent) => format!("power:{exponent}"),
        Weighting::Lengths(from, to) => format!("lengths:{from}-{to}"),
        Weighting::Letters(scores) => format!("letters:{}", by_letter(scores)),
        Weighting::Function(_) => panic!("a function has no text"),
    }
}
