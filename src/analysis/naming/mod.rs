//! The table of clusters, whose names last from one run to the next.

mod previous;
mod succession;

use std::path::Path;

use self::previous::{Earlier, Previous};
use self::succession::succeed;
use super::linkage::Dendrogram;
use crate::units::{counted, some_of};
use crate::{Error, Result};

/// Each sample's cluster at one or more cuts of a [`Dendrogram`], as `bwtdist cluster` writes it.
///
/// ```
/// use bwtdist::analysis::{ClusterTable, Dendrogram, Linkage};
/// use bwtdist::matrix::Matrix;
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let last_week = folder.path().join("clusters.tsv");
/// # std::fs::write(&last_week, "sample\tcluster\nb\t1\nc\t2\n").unwrap();
/// let matrix = Matrix::from_lower(["a", "b", "c"], vec![40.0, 3.0, 41.0])?;
/// let dendrogram = Dendrogram::new(&matrix, Linkage::Single);
/// let table = ClusterTable::at_thresholds(&dendrogram, &[10.0])?.following(last_week)?;
/// assert_eq!(table.column("cluster").unwrap(), ["2", "1", "2"]);
/// assert_eq!(table.column("change").unwrap(), ["grew", "same", "grew"]);
/// # Ok::<(), bwtdist::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ClusterTable {
    cuts: Vec<Cut>,
    /// The first has the samples, and the next ones the clusters of each cut.
    columns: Vec<(String, Vec<String>)>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Clone, Debug)]
struct Cut {
    threshold: Option<f64>,
    /// Each sample's cluster, numbered from 1 as they appear.
    numbers: Vec<usize>,
}

impl ClusterTable {
    /// The clusters that are left after every merge up to each of `thresholds`. One threshold gives the
    /// column `cluster`, and several give `cluster_5`, `cluster_10` and so on.
    ///
    /// # Errors
    /// If there is no threshold, or one is no distance or is given twice.
    pub fn at_thresholds(dendrogram: &Dendrogram, thresholds: &[f64]) -> Result<Self> {
        let is_distance = |threshold: &f64| (0.0..f64::INFINITY).contains(threshold);
        if thresholds.is_empty() || !thresholds.iter().all(is_distance) {
            return Err(Error::usage("`--threshold` takes distances of 0 or more"));
        }
        let cut = |(place, &threshold): (usize, &f64)| {
            if thresholds[..place].contains(&threshold) {
                return Err(Error::usage(format!("`--threshold` has {threshold} twice")));
            }
            Ok(Cut {
                threshold: Some(threshold.abs()),
                numbers: dendrogram.cut(dendrogram.clusters_at(threshold))?,
            })
        };
        let cuts = thresholds.iter().enumerate().map(cut);
        Ok(Self::new(dendrogram, cuts.collect::<Result<_>>()?))
    }

    /// The column `cluster`, with so many `clusters`.
    ///
    /// # Errors
    /// As for [`Dendrogram::cut`].
    pub fn with_count(dendrogram: &Dendrogram, clusters: usize) -> Result<Self> {
        let samples = dendrogram.names().len();
        if clusters > samples {
            return Err(Error::usage(format!(
                "`--clusters {clusters}` is more than its {samples} samples; ask for fewer"
            )));
        }
        let cut = Cut {
            threshold: None,
            numbers: dendrogram.cut(clusters)?,
        };
        let mut table = Self::new(dendrogram, vec![cut]);
        table
            .warnings
            .extend(dendrogram.tie_at(clusters).map(|distance| {
                format!(
                    "merges tie at distance {distance}, so another cut into {clusters} clusters \
                 is as good as this one"
                )
            }));
        Ok(table)
    }

    fn new(dendrogram: &Dendrogram, cuts: Vec<Cut>) -> Self {
        let mut columns = vec![("sample".to_owned(), dendrogram.names().to_vec())];
        for cut in &cuts {
            let suffix = if cuts.len() > 1 {
                cut.suffix()
            } else {
                String::new()
            };
            let cells = cut.numbers.iter().map(usize::to_string);
            columns.push((format!("cluster{suffix}"), cells.collect()));
        }
        Self {
            cuts,
            columns,
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Gives the clusters the names that they had in the table at `previous`. A merged cluster takes
    /// the oldest name, the largest part of a split one keeps its name, and no name is used again.
    ///
    /// It adds the column `status`, and for each cut `previous`, `change` and `last_number`.
    ///
    /// # Errors
    /// If the file is no such table, or has none of these samples or of these thresholds.
    pub fn following(mut self, previous: impl AsRef<Path>) -> Result<Self> {
        let names = self.columns[0].1.clone();
        let previous = Previous::read(previous.as_ref(), &names)?;
        self.columns.truncate(1 + self.cuts.len());
        self.mark_newcomers(&previous, &names);
        let earlier = self.earlier_clusters(&previous)?;
        for (place, (cut, earlier)) in self.cuts.iter().zip(earlier).enumerate() {
            let (heirs, last) = succeed(&cut.numbers, &names, &earlier);
            let heirs_in_turn = || cut.numbers.iter().map(|number| &heirs[number - 1]);
            let mut before = vec![String::new(); names.len()];
            for (name, sample) in earlier.members {
                sample
                    .into_iter()
                    .for_each(|sample| before[sample] = name.to_owned());
            }
            let (title, cells) = &mut self.columns[1 + place];
            *cells = heirs_in_turn().map(|heir| heir.name.clone()).collect();
            let news: Vec<_> = heirs.iter().filter_map(|heir| heir.news()).collect();
            if !news.is_empty() {
                let news = some_of(news.iter().map(String::as_str));
                self.notes.push(format!("changes in {title}: {news}"));
            }
            let titles =
                ["previous", "change", "last_number"].map(|word| title.replace("cluster", word));
            let changes = heirs_in_turn().map(|heir| heir.change()).collect();
            let cells = [before, changes, vec![last.to_string(); names.len()]];
            self.columns.extend(titles.into_iter().zip(cells));
        }
        Ok(self)
    }

    fn mark_newcomers(&mut self, previous: &Previous, names: &[String]) {
        let mut status = vec!["new".to_owned(); names.len()];
        previous
            .known()
            .for_each(|sample| status[sample] = "known".into());
        let each = names.iter().zip(&status);
        let new: Vec<_> = each.filter(|(_, status)| *status == "new").collect();
        self.notes.push(match new.len() {
            0 => "no sample is new".into(),
            count => format!(
                "{}: {}",
                counted(count, "new sample"),
                some_of(new.iter().map(|(name, _)| name.as_str()))
            ),
        });
        if previous.gone().next().is_some() {
            self.warnings.push(format!(
                "{}: these samples are not in the matrix, and will be new if they come back: {}",
                previous.path.display(),
                some_of(previous.gone())
            ));
        }
        self.columns.push(("status".into(), status));
    }

    /// The earlier clusters of each cut. One at a new threshold has none.
    fn earlier_clusters<'a>(&mut self, previous: &'a Previous) -> Result<Vec<Earlier<'a>>> {
        let (mut all, mut lacking) = (Vec::new(), Vec::new());
        for (cut, (title, _)) in self.cuts.iter().zip(&self.columns[1..]) {
            let found = match previous.clusters(&cut.suffix())? {
                None if self.cuts.len() == 1 => previous.clusters("")?,
                found => found,
            };
            lacking.extend(found.is_none().then_some(title.as_str()));
            all.push(found.unwrap_or_default());
        }
        let (path, wanted) = (previous.path.display(), lacking.join(" or "));
        if lacking.len() == all.len() {
            let others = match some_of(previous.titles()) {
                titles if titles.is_empty() => "give a table that `cluster` wrote".into(),
                titles => format!("it has {titles}; keep its thresholds, or rename its column"),
            };
            return Err(Error::data(format!("it has no column {wanted}; {others}")).at(path));
        }
        if all.iter().any(|earlier| earlier.may_forget) {
            self.warnings.push(format!(
                "{path} has lost its column last_number, so a retired name may be used again"
            ));
        }
        if !lacking.is_empty() {
            self.warnings.push(format!(
                "{path} has no column {wanted}, so those clusters are numbered from 1"
            ));
        }
        Ok(all)
    }

    /// The title of each column, and its cell for each sample.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &[String])> {
        (self.columns.iter()).map(|(title, cells)| (title.as_str(), cells.as_slice()))
    }

    /// The cells of the column that has this `title`.
    pub fn column(&self, title: &str) -> Option<&[String]> {
        self.columns().find(|own| own.0 == title).map(|own| own.1)
    }

    /// What has changed since the previous table, in a line for the samples and one for each cut.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What the user should be warned of.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Cut {
    /// What tells the titles of its columns from those of other cuts.
    fn suffix(&self) -> String {
        (self.threshold).map_or(String::new(), |threshold| format!("_{threshold}"))
    }
}
