//! A finished job.

use std::fmt;
use std::ops::Range;

use super::coverages::{coverages, tell_coverages, warn_of_few_repeats};
use super::pair_list::PairList;
use super::qc::{QcRow, judge, standings};
use super::section::Section;
use super::table::Table;
use crate::matrix::{Format, Matrix, PairsWriter, TableWriter, fixed, tsv_cell};
use crate::measure::{Coverage, Plan};
use crate::{Collection, Column, Error, Flag, Output, Result};

/// The fewest decimals of a share that aligns, whatever suits the values.
const SHARE_PRECISION: usize = 4;

/// Is given the samples of some rows, and their values.
type TakeBand<'a> = dyn FnMut(Range<usize>, &[f64]) -> Result<()> + Send + 'a;

/// The values of a finished [`Job`](crate::Job): a matrix for each of its [`columns`](Self::columns).
///
/// They stay in the work directory, and are read a few rows at a time. Samples are numbered as in
/// [`names`](Self::names).
pub struct Results {
    samples: Collection,
    /// That of the whole job, without replicates.
    pub(super) plan: Plan,
    sections: Vec<Section>,
    max_distance: Option<f64>,
    names: Vec<String>,
    compared: u64,
    coverages: Vec<Option<Coverage>>,
    /// For each sample, but for its nearest neighbour.
    pub(super) judged: Vec<QcRow>,
}

impl Results {
    pub(super) fn new(
        samples: Collection,
        plan: Plan,
        sections: Vec<Section>,
        max_distance: Option<f64>,
        compared: u64,
    ) -> Result<Self> {
        let mut found = Vec::new();
        let mut judged = Vec::from_iter(samples.samples().iter().map(QcRow::of));
        for section in &sections {
            if section.plan.reads_records() {
                judged = judge(section, max_distance.is_none())?;
            }
            let own = coverages(section)?;
            tell_coverages(section, &own);
            found.extend(own);
            warn_of_few_repeats(section)?;
        }
        Ok(Self {
            names: samples.names(),
            samples,
            plan,
            sections,
            max_distance,
            compared,
            coverages: found,
            judged,
        })
    }

    /// The samples.
    pub fn collection(&self) -> &Collection {
        &self.samples
    }

    /// The names of the samples. The queries come last.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The samples of a matrix's rows: the queries, or all if there are none.
    pub fn row_samples(&self) -> Range<usize> {
        self.sections[0].scope.rows().start as usize..self.names.len()
    }

    /// The samples that each row has a value with: all but the queries.
    pub fn reference_samples(&self) -> Range<usize> {
        0..self.sections[0].scope.columns().len()
    }

    /// Each measure at each of its k. A matrix is asked for by its place here.
    pub fn columns(&self) -> &[Column] {
        self.plan.columns()
    }

    /// The place of the first measure, at the k nearest to the one that suits the samples.
    pub fn principal_column(&self) -> usize {
        self.plan.principal_column(self.collection().suited_k())
    }

    /// The number of pairs in the job.
    pub fn pairs(&self) -> u64 {
        self.sections[0].scope.pairs()
    }

    /// The number of those that this run compared. The work directory had the others.
    pub fn compared(&self) -> u64 {
        self.compared
    }

    /// What [`Measure::Skmer`](crate::Measure::Skmer) has estimated of `sample`, if that is among the measures.
    pub fn coverage(&self, sample: usize) -> Option<Coverage> {
        *self.coverages.get(sample)?
    }

    /// The sites of the core, if the job has one.
    pub fn core_sites(&self) -> Option<u64> {
        let core = self.sections[0].core.as_ref();
        core.map(|core| core.variation.sites.sites() as u64)
    }

    /// A row for each sample, with its flags and its nearest neighbour by the [`principal_column`](Self::principal_column).
    /// With queries or a largest distance, only the pairs of the job are looked at.
    ///
    /// # Errors
    ///
    /// If the work directory cannot be read.
    pub fn qc(&self) -> Result<Vec<QcRow>> {
        let table = self.table(&self.columns()[self.principal_column()]);
        let all = self.collection().runtime().run(|| standings(table))?;
        let mut rows = self.judged.clone();
        (rows.iter_mut().zip(all)).for_each(|(row, standing)| row.nearest = standing.nearest);
        Ok(rows)
    }

    /// Writes those rows as a TSV of `sample letters fragments n50 aligned nearest distance flags`.
    ///
    /// # Errors
    ///
    /// If `output` fails, or as for [`qc`](Self::qc).
    pub fn write_qc(&self, precision: usize, mut output: Output) -> Result<()> {
        let rows = self.qc()?;
        output.write_with(|out| {
            writeln!(
                out,
                "sample\tletters\tfragments\tn50\taligned\tnearest\tdistance\tflags"
            )?;
            for (sample, row) in self.collection().samples().iter().zip(rows) {
                let (nearest, distance) = row.nearest.unzip();
                let cells = [
                    Some(tsv_cell(sample.name()).into_owned()),
                    Some(format!("{}\t{}\t{}", row.letters, row.fragments, row.n50)),
                    row.aligned
                        .map(|share| fixed(share, precision.max(SHARE_PRECISION))),
                    nearest.map(|other| tsv_cell(&self.names[other]).into_owned()),
                    distance.map(|distance| fixed(distance, precision)),
                    Some(Flag::list(&row.flags)),
                ];
                writeln!(out, "{}", cells.map(Option::unwrap_or_default).join("\t"))?;
            }
            Ok(())
        })?;
        output.finish()
    }

    fn table(&self, column: &Column) -> Table<'_> {
        let is_same = |own: &Column| (own.measure, own.k) == (column.measure, column.k);
        let mut tables = self.sections.iter().filter_map(|section| {
            Some(Table::new(
                section,
                section.plan.columns().iter().position(is_same)?,
            ))
        });
        tables.next().expect("each column is in a section")
    }

    /// The column at `place`, if the job has kept all its pairs.
    pub(super) fn whole_table(&self, place: usize) -> Result<Table<'_>> {
        if self.max_distance.is_some() {
            return Err(Error::usage(
                "a job with a largest distance gives pairs, and no matrix",
            ));
        }
        let count = self.columns().len();
        let absent = || {
            Error::usage(format!(
                "there is no column {place}, only {count}, counted from 0"
            ))
        };
        Ok(self.table(self.columns().get(place).ok_or_else(absent)?))
    }

    /// Gives `take` each band of rows in turn.
    fn each_band(&self, column: usize, take: &mut TakeBand) -> Result<()> {
        let (table, runtime) = (self.whole_table(column)?, self.collection().runtime());
        runtime.run(|| {
            let phase = runtime
                .reporter
                .phase("writing", self.row_samples().len() as f64);
            table.bands(1, false).into_iter().try_for_each(|band| {
                take(
                    band.start as usize..band.end as usize,
                    &table.rows(band.clone(), false)?,
                )?;
                phase.advance(band.len() as f64);
                Ok(())
            })
        })
    }

    /// Gives `take` each of the [`row_samples`](Self::row_samples) in turn, with its row of a matrix.
    ///
    /// # Errors
    ///
    /// That of `take`, or if the job has a largest distance or its work directory cannot be read.
    pub fn each_row(
        &self,
        column: usize,
        mut take: impl FnMut(usize, &[f64]) -> Result<()> + Send,
    ) -> Result<()> {
        let width = self.reference_samples().len();
        self.each_band(column, &mut |rows, values| {
            rows.zip(values.chunks(width))
                .try_for_each(|(sample, row)| take(sample, row))
        })
    }

    /// One whole matrix of distances, in memory.
    ///
    /// # Errors
    ///
    /// If the job has queries, a largest distance or similarities, or as for [`each_row`](Self::each_row).
    pub fn matrix(&self, column: usize) -> Result<Matrix> {
        if self.sections[0].scope.queries > 0 || self.plan.similarity {
            return Err(Error::usage(
                "a job with queries or similarities gives no matrix of the distances of all pairs",
            ));
        }
        let table = self.whole_table(column)?;
        self.collection().runtime().run(|| table.matrix())
    }

    /// A writer of this job's matrices. It says which names the format has to change.
    ///
    /// # Errors
    ///
    /// As for [`TableWriter::new`].
    pub fn table_writer(&self, format: Format, precision: usize) -> Result<TableWriter> {
        TableWriter::new(
            format,
            precision,
            &self.names[self.row_samples()],
            &self.names[self.reference_samples()],
        )
    }

    /// Writes one matrix with a `writer` from [`table_writer`](Self::table_writer).
    ///
    /// # Errors
    ///
    /// If `output` fails, or as for [`each_row`](Self::each_row).
    pub fn write_table(
        &self,
        column: usize,
        writer: &TableWriter,
        mut output: Output,
    ) -> Result<()> {
        let first = self.row_samples().start;
        output.write_with(|out| writer.header(out))?;
        self.each_band(column, &mut |rows, values| {
            output.write_with(|out| writer.rows(out, rows.start - first, values))
        })?;
        output.finish()
    }

    /// The names of a pair's values: the label of each column and, if some measure is on homologous
    /// sites, `aligned_a` and `aligned_b`, the share of either sample that aligns.
    pub fn pair_labels(&self) -> Vec<String> {
        let sides = self
            .plan
            .side_labels()
            .iter()
            .map(|&label| label.to_owned());
        self.columns()
            .iter()
            .map(Column::label)
            .chain(sides)
            .collect()
    }

    fn each_band_of_pairs(
        &self,
        take: &mut (dyn FnMut(super::pair_list::Pairs) -> Result<()> + Send),
    ) -> Result<()> {
        let list = PairList {
            tables: self
                .columns()
                .iter()
                .map(|column| self.table(column))
                .collect(),
            max_distance: self.max_distance,
        };
        self.collection()
            .runtime()
            .run(|| list.each_band(self.pair_labels().len(), take))
    }

    /// Gives `take` each pair that the job keeps, once, with a value for each of
    /// [`pair_labels`](Self::pair_labels). The query or the earlier sample comes first. A query that is
    /// also a reference is not paired with itself.
    ///
    /// # Errors
    ///
    /// That of `take`, or if the work directory cannot be read.
    pub fn each_pair(
        &self,
        mut take: impl FnMut(usize, usize, &[f64]) -> Result<()> + Send,
    ) -> Result<()> {
        let width = self.pair_labels().len();
        self.each_band_of_pairs(&mut |(pairs, values)| {
            let mut each = pairs.iter().zip(values.chunks(width));
            each.try_for_each(|(&(a, b), values)| take(a as usize, b as usize, values))
        })
    }

    /// Writes those pairs as [`Format::Pairs`].
    ///
    /// # Errors
    ///
    /// If `output` fails, or the work directory cannot be read.
    pub fn write_pairs(&self, precision: usize, mut output: Output) -> Result<()> {
        let writer = PairsWriter::new(precision, &self.names)
            .precision_from(self.columns().len(), precision.max(SHARE_PRECISION));
        output.write_with(|out| writer.header(out, &self.pair_labels()))?;
        self.each_band_of_pairs(&mut |(pairs, values)| {
            output.write_with(|out| writer.pairs(out, &pairs, &values))
        })?;
        output.finish()
    }
}

impl fmt::Debug for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Results({:?} of {})",
            self.pair_labels(),
            self.collection()
        )
    }
}
