//! Picking one representative for each group of close genomes.

mod admission;
mod candidates;
mod chimeras;
mod greedy;
mod quality;
mod representatives;

use self::admission::{Admission, Admitted};
use self::greedy::Groups;
pub use self::greedy::{AlignedOf, Membership};
pub use self::quality::Quality;
use crate::homology::Thresholds;
use crate::job::{ChosenPairs, Section};
use crate::measure::Plan;
use crate::pairs::Shard;
use crate::units::some_of;
use crate::{Collection, Comparison, Error, Inputs, Measure, Result};

/// The contamination, in percent, beyond which a bin is not even of medium quality by MIMAG.
const CONTAMINATED: f64 = 10.0;

/// The thresholds and the order by which genomes are grouped.
///
/// Samples are taken best first. One that is within both thresholds of some representatives joins the
/// closest, and any other becomes a representative. So no two representatives are within the
/// thresholds, and each sample is within them of its own.
///
/// ```
/// use bwtdist::{Dereplication, Inputs, Samples, Workspace};
///
/// let inputs = Inputs::survey(&Samples::from_paths(["docs/example"]), &Workspace::new())?;
/// let clusters = Dereplication::new().ani(0.95).run(inputs)?;
/// let samples = clusters.collection().samples();
/// for (sample, membership) in samples.iter().zip(clusters.memberships()) {
///     println!("{} is represented by {}", sample.name(), samples[membership.representative].name());
/// }
/// assert_eq!((samples.len(), clusters.representatives().len()), (5, 4));
/// # Ok::<(), bwtdist::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Dereplication {
    ani: f64,
    min_aligned: f64,
    aligned_of: AlignedOf,
    admission: Admission,
}

impl Default for Dereplication {
    fn default() -> Self {
        Self {
            ani: 0.95,
            min_aligned: 0.5,
            aligned_of: AlignedOf::default(),
            admission: Admission::default(),
        }
    }
}

/// The result of a [`Dereplication`].
#[derive(Debug)]
pub struct Clusters {
    collection: Collection,
    /// With the samples that were left out.
    all: Collection,
    groups: Groups,
    compared: u64,
    reused: u64,
}

impl Clusters {
    /// The samples, less those that were left out.
    pub fn collection(&self) -> &Collection {
        &self.collection
    }

    /// One for each sample, in their order.
    pub fn memberships(&self) -> &[Membership] {
        &self.groups.memberships
    }

    /// The number of the sample that represents each cluster.
    pub fn representatives(&self) -> &[usize] {
        &self.groups.representatives
    }

    /// The number of pairs that this run compared.
    pub fn compared(&self) -> u64 {
        self.compared
    }

    /// The number of pairs that it needed and found in the work directory.
    pub fn reused(&self) -> u64 {
        self.reused
    }
}

impl Dereplication {
    /// An identity of 0.95 over half of the smaller sample, and the longest samples first.
    pub fn new() -> Self {
        Self::default()
    }

    /// The least identity of a sample with its representative.
    pub fn ani(self, ani: f64) -> Self {
        Self { ani, ..self }
    }

    /// The least share of the smaller of the two that must align.
    pub fn min_aligned(self, min_aligned: f64) -> Self {
        Self {
            min_aligned,
            ..self
        }
    }

    /// Whether that share is asked of the smaller alone, which is the default, or of both.
    pub fn aligned_of(self, aligned_of: AlignedOf) -> Self {
        Self { aligned_of, ..self }
    }

    /// Takes samples by completeness − 5 × contamination. Those whose completeness is not known follow, by their length.
    pub fn quality(mut self, quality: Quality) -> Self {
        self.admission.quality = Some(quality);
        self
    }

    /// Leaves out the samples that the [`quality`](Self::quality) does not show to be this complete.
    pub fn min_completeness(mut self, percent: f64) -> Self {
        self.admission.min_completeness = Some(percent);
        self
    }

    /// Leaves out the samples that the [`quality`](Self::quality) does not show to be at most this contaminated.
    pub fn max_contamination(mut self, percent: f64) -> Self {
        self.admission.max_contamination = Some(percent);
        self
    }

    /// Keeps the files in which binners put what is in no bin, such as `bin.unbinned.fa`. By default they
    /// are left out, with a warning.
    pub fn keep_unbinned(mut self, keeps: bool) -> Self {
        self.admission.keeps_unbinned = keeps;
        self
    }

    /// Checks the thresholds.
    ///
    /// # Errors
    ///
    /// If one is not a share from 0 to 1, or a cut-off is no percentage.
    pub fn check(&self) -> Result<()> {
        if !(self.ani > 0.0 && self.ani <= 1.0) {
            return Err(Error::usage(
                "`--ani` must be a share above 0 and at most 1, such as 0.95 for 95%",
            ));
        }
        self.admission.check()?;
        self.comparison().check()
    }

    fn comparison(&self) -> Comparison {
        Comparison::new([Measure::Ani]).min_aligned(self.min_aligned)
    }

    /// Groups the samples of `inputs`. It compares only pairs that could be close, and takes from the
    /// work directory those that any job has compared without `--clonal`.
    ///
    /// # Errors
    ///
    /// If the samples are not DNA assemblies, one has no quality, none is left, or as for [`Job::run`](crate::Job::run).
    pub fn run(&self, inputs: Inputs) -> Result<Clusters> {
        self.check()?;
        inputs.check_untranslated("dereplication")?;
        Plan::new(&self.comparison(), &inputs.encoding, 1)?;
        if inputs.count().1 > 0 {
            return Err(Error::usage("dereplication takes no queries"));
        }
        self.admission.check_table(inputs.names().as_deref())?;
        inputs.context.clone().runtime.run(|| {
            let all = inputs.collect(Shard::WHOLE, true)?;
            let admitted = self.admission.admit(&all)?;
            let collection = admitted.samples.clone();
            let each = collection.samples().iter().zip(collection.which_are_reads()?);
            let reads = some_of(each.filter(|(_, is_reads)| *is_reads).map(|(sample, _)| sample.name()));
            if !reads.is_empty() {
                return Err(Error::usage(format!("dereplication is for assemblies, and these samples are reads: {reads}; assemble them")));
            }
            let section = Section::open(
                &collection,
                Section::plan(&collection, &self.comparison(), None)?,
            )?;
            let thresholds = Thresholds {
                identity: self.ani,
                aligned: self.min_aligned,
            };
            let (order, budget) = (admitted.ranking(), &section.runtime().budget);
            let _markers = budget.reserve(thresholds.memory(order.len()));
            let mut pairs = ChosenPairs::new(&section)?;
            let groups = greedy::group(&section, &mut pairs, thresholds, self.aligned_of, &order)
                .and_then(|groups| self.warn_of_chimeras(&mut pairs, &admitted, &groups).map(|()| groups));
            let closed = pairs.finish();
            Ok(Clusters {
                groups: groups.and_then(|groups| closed.map(|()| groups))?,
                compared: pairs.compared,
                reused: pairs.reused,
                collection,
                all,
            })
        })
    }

    /// Names the representatives that may hold two genomes: by the table, or else by their members.
    fn warn_of_chimeras(
        &self,
        pairs: &mut ChosenPairs,
        admitted: &Admitted,
        groups: &Groups,
    ) -> Result<()> {
        let Admitted { samples, estimates } = admitted;
        let (reporter, name) = (&samples.runtime().reporter, |number: usize| {
            samples.samples()[number].name()
        });
        let chosen = groups.representatives.iter().copied();
        let mixed = some_of(
            chosen
                .filter(|&own| estimates[own].contamination > Some(CONTAMINATED))
                .map(name),
        );
        if !mixed.is_empty() && self.admission.max_contamination.is_none() {
            reporter.warn(format_args!(
                "these representatives are over {CONTAMINATED}% contaminated: {mixed}; leave them out with `--max-contamination {CONTAMINATED}`"
            ));
        }
        // The members of a record's cluster are its fragments as a rule.
        let is_suspect = |own: usize| {
            estimates[own].contamination.is_none() && !samples.source(&samples.samples()[own]).1
        };
        let found = chimeras::find(pairs, samples.samples(), groups, self.ani, is_suspect)?;
        let label =
            |&[whole, a, b]: &[usize; 3]| format!("{} ({} and {})", name(whole), name(a), name(b));
        let labels: Vec<_> = found.iter().map(label).collect();
        if !labels.is_empty() {
            reporter.warn(format_args!(
                "these representatives may be chimeric, since each is about as large as two of its members that are not alike: {}; check them, and give `--quality FILE` with `--max-contamination {CONTAMINATED}`",
                some_of(labels.iter().map(String::as_str))
            ));
        }
        Ok(())
    }
}
