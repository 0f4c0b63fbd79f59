//! The HTML report of a finished job.

use super::results::Results;
use super::trees::TreeOptions;
use crate::analysis::Tree;
use crate::report::{DistanceReport, Metadata};
use crate::units::grouped;
use crate::{Column, Coverage, Flag, Result, Sample};

/// About the most pairs in the plot of distance against k.
const PLOTTED_PAIRS: u64 = 2000;

impl Results {
    /// One HTML page on a matrix and its samples. It draws `tree`, which came from `options`, colours
    /// the samples by any `metadata`, and shows `command` for the record.
    ///
    /// # Errors
    ///
    /// If the metadata or the tree does not fit the samples, or as for [`matrix`](Self::matrix).
    pub fn report(
        &self,
        column: usize,
        tree: &Tree,
        options: &TreeOptions,
        metadata: Option<&Metadata>,
        command: &str,
    ) -> Result<String> {
        let (runtime, matrix) = (
            self.collection().runtime(),
            self.matrix(column)?.rounded(options.precision),
        );
        let (column, samples) = (&self.columns()[column], self.collection().samples().iter());
        for warning in metadata
            .map(|metadata| metadata.check(self.names()))
            .transpose()?
            .unwrap_or_default()
        {
            runtime.reporter.warn(warning);
        }
        let mut report = DistanceReport::new(&matrix)
            .threads(runtime.budget.threads())
            .tree(tree, options.method)
            .title(column.label())
            .command(command)
            .metadata(metadata)
            .counts("letters", samples.clone().map(Sample::letters))
            .counts("fragments", samples.clone().map(Sample::fragments))
            .counts("outside the alphabet", samples.map(Sample::outside))
            .parameter("measure", column.measure.name())
            .parameter("samples", self.plan.encoding.to_string());
        if self.judged.iter().any(|row| !row.flags.is_empty()) {
            report = report.flags(self.judged.iter().map(|row| Flag::list(&row.flags)));
        }
        if let Some(sites) = self.core_sites() {
            report = report.parameter("sites in the core", grouped(sites));
        }
        let k = column.k.map(|k| ("k", k.to_string()));
        let support =
            (options.replicates > 0).then(|| ("--support", options.replicates.to_string()));
        for (name, value) in k
            .into_iter()
            .chain(self.plan.settings(column.measure))
            .chain(support)
        {
            report = report.parameter(name, value);
        }
        let each = |of: fn(&Coverage) -> Option<f64>| {
            (0..self.names().len()).map(move |sample| of(&self.coverage(sample)?))
        };
        if each(Coverage::depth).any(|depth| depth.is_some()) {
            report = report
                .values("estimated coverage", each(Coverage::depth))
                .values("estimated error rate", each(Coverage::error_rate));
        }
        runtime.run(|| self.plot_by_k(report, column))?.html()
    }

    /// The measure of `column` at every k, for an even selection of pairs.
    fn plot_by_k<'a>(
        &self,
        report: DistanceReport<'a>,
        column: &Column,
    ) -> Result<DistanceReport<'a>> {
        let at_ks = self
            .columns()
            .iter()
            .filter(|other| other.measure == column.measure);
        let (columns, ks): (Vec<_>, Vec<_>) = at_ks
            .filter_map(|column| Some((column.position, column.k?)))
            .unzip();
        if ks.len() < 2 || self.pairs() == 0 {
            return Ok(report);
        }
        let all = (1..self.names().len() as u32).flat_map(|a| (0..a).map(move |b| (b, a)));
        let pairs: Vec<_> = all
            .step_by(self.pairs().div_ceil(PLOTTED_PAIRS) as usize)
            .collect();
        let mut values = Vec::new();
        for row in pairs.chunk_by(|first, second| first.1 == second.1) {
            let sample = row[0].1;
            let at_ks = columns
                .iter()
                .map(|&column| self.whole_table(column)?.rows(sample..sample + 1, true))
                .collect::<Result<Vec<_>>>()?;
            values
                .extend(row.iter().flat_map(|&(partner, _)| {
                    at_ks.iter().map(move |at_k| at_k[partner as usize])
                }));
        }
        Ok(report.by_k(column.measure.name(), ks, pairs, values))
    }
}
