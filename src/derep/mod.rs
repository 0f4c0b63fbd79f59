//! Picking one representative for each group of close genomes.

mod candidates;
mod greedy;
mod quality;
mod representatives;

pub use self::greedy::Membership;
pub use self::quality::Quality;
use crate::homology::Thresholds;
use crate::job::Section;
use crate::measure::Plan;
use crate::pairs::Shard;
use crate::units::some_of;
use crate::{Collection, Comparison, Error, Inputs, Measure, Result};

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
    quality: Option<Quality>,
}

impl Default for Dereplication {
    fn default() -> Self {
        Self {
            ani: 0.95,
            min_aligned: 0.5,
            quality: None,
        }
    }
}

/// The result of a [`Dereplication`].
#[derive(Debug)]
pub struct Clusters {
    collection: Collection,
    groups: greedy::Groups,
}

impl Clusters {
    /// The samples.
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
        self.groups.compared
    }

    /// The number of pairs that it needed and found in the work directory.
    pub fn reused(&self) -> u64 {
        self.groups.reused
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

    /// Takes samples by their quality, and not by their length.
    pub fn quality(self, quality: Quality) -> Self {
        Self {
            quality: Some(quality),
            ..self
        }
    }

    /// Checks the thresholds.
    ///
    /// # Errors
    ///
    /// If one is not a share from 0 to 1.
    pub fn check(&self) -> Result<()> {
        if !(self.ani > 0.0 && self.ani <= 1.0) {
            return Err(Error::usage(
                "`--ani` must be a share above 0 and at most 1, such as 0.95 for 95%",
            ));
        }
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
    /// If the samples are not DNA assemblies, one has no quality, or as for [`Job::run`](crate::Job::run).
    pub fn run(&self, inputs: Inputs) -> Result<Clusters> {
        self.check()?;
        Plan::new(&self.comparison(), &inputs.encoding, 1)?;
        if inputs.count().1 > 0 {
            return Err(Error::usage("dereplication takes no queries"));
        }
        if let Some((quality, names)) = self.quality.as_ref().zip(inputs.names()) {
            quality.scores(names.iter().map(String::as_str))?;
        }
        inputs.context.clone().runtime.run(|| {
            let collection = inputs.collect(Shard::WHOLE, true)?;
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
            let groups = greedy::group(&section, thresholds, &self.ranking(&collection)?)?;
            Ok(Clusters { collection, groups })
        })
    }

    /// The samples, best first.
    fn ranking(&self, collection: &Collection) -> Result<Vec<u32>> {
        let samples = collection.samples();
        let scores = match &self.quality {
            Some(quality) => quality.scores(samples.iter().map(|sample| sample.name()))?,
            None => samples
                .iter()
                .map(|sample| sample.letters() as f64)
                .collect(),
        };
        let mut order: Vec<_> = (0..samples.len()).collect();
        order.sort_unstable_by(|&a, &b| {
            scores[b]
                .total_cmp(&scores[a])
                .then_with(|| samples[a].name().cmp(samples[b].name()))
        });
        Ok(order.into_iter().map(|sample| sample as u32).collect())
    }
}
