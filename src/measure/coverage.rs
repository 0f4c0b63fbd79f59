//! What a sample's k-mer spectrum says of its sequencing: whether it is reads, how deep they are,
//! how often they err, and which counts are errors.
//!
//! The model is that of Sarmashghi et al. (2019). Reads cover each k-mer of the genome a Poisson
//! number of times with mean λ, and ξ = λ (1 − ε)^k of those copies are free of errors. A k-mer
//! with an error occurs once.

use super::spectrum::Spectrum;
use crate::index::{Encoding, FEWEST_READS, Lengths, is_read_set};

/// A peak of the spectrum below this count may be the haplotypes of an assembly.
const LOWEST_PEAK: u64 = 6;
/// In a metagenome the valley before the peak may hold rare species, so no cut is above this.
const HIGHEST_CUT: u64 = 10;
/// With fewer k-mers at each of the two counts whose ratio gives ξ, that ratio is noise.
const FEWEST_KMERS: f64 = 20.0;
/// No short reads err more often. A fit that says so has taken an assembly's repeats for coverage.
const MOST_ERRORS: f64 = 0.06;
/// Short reads seldom err more often.
pub(crate) const USUAL_ERRORS: f64 = 0.025;
/// The paper trusts a k-mer only from one more copy for every five of coverage.
const COVERAGE_PER_COPY: f64 = 5.0;

/// A sample's coverage, error rate and genome length, as its k-mer spectrum gives them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coverage {
    /// The coverage and the error rate, if the sample is reads and its spectrum gives them.
    estimates: Option<(f64, f64)>,
    is_reads: bool,
    strands: u64,
    /// The letters of the genome, and its distinct k-mers, on all indexed strands.
    letters: f64,
    pub(super) genome_kmers: f64,
    /// The count from which a k-mer is trusted.
    pub(super) cut: u64,
    /// η: the share of the genome's k-mers that reach that count.
    pub(super) seen: f64,
}

impl Coverage {
    /// Whether the sample is taken for reads. An assembly is taken as complete and free of errors,
    /// and so is a read set whose spectrum gives no [`depth`](Self::depth).
    pub fn is_read_set(&self) -> bool {
        self.is_reads
    }

    /// How many reads cover a site of the genome, on average.
    pub fn depth(&self) -> Option<f64> {
        self.estimates.map(|(depth, _)| depth)
    }

    /// The share of the reads' letters that are wrong.
    pub fn error_rate(&self) -> Option<f64> {
        self.estimates.map(|(_, errors)| errors)
    }

    /// The letters of the genome.
    pub fn genome_length(&self) -> u64 {
        self.letters as u64 / self.strands
    }

    pub(crate) fn estimate(
        spectrum: &Spectrum,
        lengths: &Lengths,
        encoding: &Encoding,
        k: u64,
    ) -> Self {
        let (is_reads, fit) = classify(spectrum, lengths, encoding, k);
        let whole = Self {
            estimates: None,
            is_reads,
            strands: encoding.strands(),
            letters: spectrum.distinct as f64,
            genome_kmers: spectrum.distinct as f64,
            cut: 1,
            seen: 1.0,
        };
        let Some(
            fit @ Fit {
                lambda,
                xi,
                genome,
                from,
            },
        ) = fit
        else {
            return whole;
        };
        // An organelle or a plasmid counts once in the length.
        let is_amplified = |&&(count, _): &&(u64, u64)| count as f64 > 10.0 * (lambda + 1.0);
        let amplified = spectrum.counts.iter().filter(is_amplified);
        let surplus: f64 = amplified
            .map(|&(count, words)| (count as f64 - lambda) * words as f64)
            .sum();
        let depth = lambda * lengths.letters() as f64 / spectrum.total as f64;
        let cut = (depth / COVERAGE_PER_COPY) as u64 + 1;
        // Long reads with many errors have far fewer sound copies than their depth suggests.
        let cut = cut.min((xi / 2.0) as u64 + 1);
        // The law is trusted only for the k-mers that errors hide or that no read has. The rest are counted,
        // so a repeat counts once, as it does among the shared k-mers.
        let below = |end: u64| genome * (0..end).map(|count| poisson(count, xi)).sum::<f64>();
        let genome_kmers = below(from) + spectrum.within(&(from..=u64::MAX)).distinct as f64;
        Self {
            estimates: Some((depth, fit.error_rate(k))),
            letters: (spectrum.total as f64 - surplus) / lambda,
            genome_kmers,
            cut,
            seen: (1.0 - below(cut) / genome_kmers).max(f64::EPSILON),
            ..whole
        }
    }
}

fn poisson(count: u64, mean: f64) -> f64 {
    let ln_factorial: f64 = (2..=count).map(|factor| (factor as f64).ln()).sum();
    (count as f64 * mean.ln() - mean - ln_factorial).exp()
}

/// Poisson's law, fitted to a spectrum.
#[derive(Clone, Copy)]
struct Fit {
    lambda: f64,
    xi: f64,
    /// The distinct k-mers that follow the law.
    genome: f64,
    /// The lowest count that it was fitted to. Errors make up most of the lower ones.
    from: u64,
}

impl Fit {
    fn error_rate(self, k: u64) -> f64 {
        1.0 - (self.xi / self.lambda).powf((k as f64).recip())
    }
}

/// Whether the sample seems to be reads, and then the fit, if the spectrum gives one to believe.
fn classify(
    spectrum: &Spectrum,
    lengths: &Lengths,
    encoding: &Encoding,
    k: u64,
) -> (bool, Option<Fit>) {
    let (is_short, peak) = (is_read_set(lengths, encoding), valley(spectrum));
    // Where most possible words occur, chance shapes the spectrum as coverage does.
    let possible = (encoding.alphabet.size() as f64).powf(k as f64);
    let may_be_long = encoding.alphabet.is_dna()
        && lengths.fragments() >= FEWEST_READS * encoding.strands()
        && 4.0 * spectrum.distinct as f64 <= possible;
    let is_deep = may_be_long && peak.is_some_and(|(_, peak)| peak >= LOWEST_PEAK);
    // Errors make a second peak at count 1, and at high coverage its tail reaches further.
    let fitted = fit(spectrum, peak.map_or(2, |(valley, _)| valley.max(2)));
    let is_plausible = |fit: &Fit| fit.error_rate(k) <= MOST_ERRORS;
    if is_deep {
        // Errors in the peak's k-mers give at most 3k others for each. If far more follow the law at
        // low counts, those are the genome, and the peak is an organelle or a repeat. So it is if they
        // would take more errors than short reads have.
        let outweighs = |low: &Fit| {
            fitted.is_some_and(|high| {
                low.genome > 4.0 * k as f64 * high.genome
                    || (high.error_rate(k) > USUAL_ERRORS && low.error_rate(k) < USUAL_ERRORS / 2.0)
            })
        };
        let low = fit(spectrum, 2).filter(|low| is_short && outweighs(low) && is_plausible(low));
        return (true, low.or(fitted));
    }
    let is_reads =
        is_short || may_be_long && fitted.is_some_and(|fit| has_poisson_tail(spectrum, fit));
    (is_reads, fitted.filter(|fit| is_reads && is_plausible(fit)))
}

/// Whether the counts from 2 to 5 follow the law. The repeats of an assembly fall off more slowly,
/// and its haplotypes do not keep to one ratio.
fn has_poisson_tail(spectrum: &Spectrum, fit: Fit) -> bool {
    (2..5).all(|count| {
        let (words, next) = (
            spectrum.words(count) as f64,
            spectrum.words(count + 1) as f64,
        );
        next >= FEWEST_KMERS && (0.7..1.3).contains(&((count + 1) as f64 * next / words / fit.xi))
    })
}

/// The fit around the commonest count of `from` or more. None if too few k-mers are repeated.
fn fit(spectrum: &Spectrum, from: u64) -> Option<Fit> {
    let beyond = spectrum.counts.iter().filter(|&&(count, _)| count >= from);
    let &(mode, _) = beyond.max_by_key(|&&(count, words)| (words, std::cmp::Reverse(count)))?;
    // Under Poisson's law (c + 1) M(c + 1) = ξ M(c). The paper takes this at the mode; summing it
    // over the counts around the mode evens out the noise of a broad peak.
    let spread = (mode as f64).sqrt() as u64 - 1;
    let around = (mode - spread).max(from)..=mode + spread;
    let sum = |of: &dyn Fn(u64) -> f64| around.clone().map(of).sum::<f64>();
    let words = sum(&|count| spectrum.words(count) as f64);
    if sum(&|count| spectrum.words(count + 1) as f64).min(words) < FEWEST_KMERS {
        return None;
    }
    let xi = sum(&|count| ((count + 1) * spectrum.words(count + 1)) as f64) / words;
    let genome = words / sum(&|count| poisson(count, xi));
    // The k-mers that occur too seldom for the law are errors, each standing for one lost copy.
    let copies = |count: u64| {
        count as f64 * (spectrum.words(count) as f64 - genome * poisson(count, xi)).max(0.0)
    };
    let lambda = xi + (1..from).map(copies).sum::<f64>() / genome;
    lambda.is_finite().then_some(Fit {
        lambda,
        xi,
        genome,
        from,
    })
}

/// The first count at which the spectrum stops falling, and the count of the peak beyond it. None
/// unless that peak holds a good share of the sample, as that of a genome's k-mers does.
fn valley(spectrum: &Spectrum) -> Option<(u64, u64)> {
    let valley = (1..).find(|&count| spectrum.words(count) <= spectrum.words(count + 1))?;
    let beyond = || {
        spectrum
            .counts
            .iter()
            .filter(|&&(count, _)| count >= valley)
    };
    let &(peak, _) = beyond().max_by_key(|&&(_, words)| words)?;
    let around = beyond().filter(|&&(count, _)| count <= 2 * peak);
    let held: u64 = around.map(|(count, words)| count * words).sum();
    (5 * held >= spectrum.total).then_some((valley, peak))
}

/// The count that `--min-count auto` keeps from: 1 for an assembly, and for reads the one that
/// leaves out errors at little cost to the genome.
pub(crate) fn automatic_cut(
    spectrum: &Spectrum,
    lengths: &Lengths,
    encoding: &Encoding,
    k: u64,
) -> u64 {
    let (true, fit) = classify(spectrum, lengths, encoding, k) else {
        return 1;
    };
    if let Some((valley, peak)) =
        valley(spectrum).filter(|&(valley, _)| fit.is_none_or(|fit| fit.from >= valley))
    {
        return valley.min(peak.div_ceil(2)).min(HIGHEST_CUT);
    }
    // With no valley, only single k-mers are in doubt. The genome gives 2 M(2) / ξ of them. To keep
    // them brings the sample nearer to its genome, by Jaccard's index, unless there are fewer for
    // each error than the share of the genome that is seen twice.
    let pays = fit.is_some_and(|Fit { xi, .. }| {
        let sound = 2.0 * spectrum.words(2) as f64 / xi;
        let seen_twice = 1.0 - poisson(0, xi) - poisson(1, xi);
        sound < seen_twice * (spectrum.words(1) as f64 - sound)
    });
    1 + u64::from(pays)
}
