//! A job as its caller sets it up and starts it.

use std::sync::Arc;

use super::coverages::keep_spectra;
use super::ledger::{Limit, job_keys};
use super::merge::merge;
use super::results::Results;
use super::scheduler::Scheduler;
use super::section::{Section, plan_of, scope_of};
use super::trees::TreeOptions;
use crate::engine::{EngineChoice, check_choice, forms_to_prepare};
use crate::measure::{Keys, Plan};
use crate::pairs::Shard;
use crate::report::DistanceReport;
use crate::samples::Form;
use crate::variants::{Core, check_options, variation_of};
use crate::{Collection, Comparison, Error, Inputs, Result, Samples, Workspace, codec};

/// Sets up a [`Job`].
#[derive(Clone, Debug)]
#[must_use]
pub struct JobBuilder {
    comparison: Comparison,
    samples: Samples,
    workspace: Workspace,
    max_distance: Option<f64>,
    engine: EngineChoice,
    tree: Option<TreeOptions>,
    report: bool,
}

impl JobBuilder {
    /// The samples. The default is those of the work directory.
    pub fn samples(self, samples: Samples) -> Self {
        Self { samples, ..self }
    }

    /// The work directory, threads, memory, listener and cancellation.
    pub fn workspace(self, workspace: Workspace) -> Self {
        Self { workspace, ..self }
    }

    /// Keeps only the pairs whose value in the first column is at most `distance`.
    pub fn max_distance(self, distance: f64) -> Self {
        Self {
            max_distance: Some(distance),
            ..self
        }
    }

    /// The engine for the measures on words.
    pub fn engine(self, engine: EngineChoice) -> Self {
        Self { engine, ..self }
    }

    /// Says that this tree of the first measure will be asked for, so that what would keep it from
    /// being built is found before the long work. Its replicates become part of the job, and of its shards.
    pub fn expect_tree(self, options: &TreeOptions) -> Self {
        Self {
            tree: Some(options.clone()),
            ..self
        }
    }

    /// The same for a report.
    pub fn expect_report(self) -> Self {
        Self {
            report: true,
            ..self
        }
    }

    /// Checks all that can be checked without the samples.
    ///
    /// # Errors
    ///
    /// If the options make no sense, alone or together.
    pub fn check(&self) -> Result<()> {
        self.comparison.check()?;
        if self.samples.are_aligned() {
            self.comparison.check_for_alignment()?;
        }
        if self.has_support() {
            self.comparison.check_support()?;
        }
        let (limited, similarity) = (self.max_distance.is_some(), self.comparison.is_similarity());
        let rules = [
            (
                self.max_distance
                    .is_some_and(|most| most.is_nan() || most < 0.0),
                "`--max-distance` must be 0 or more",
            ),
            (
                self.samples.translates()
                    && self
                        .comparison
                        .measures()
                        .iter()
                        .any(|measure| measure.needs_dna()),
                "the measures on sites and skmer are for DNA; leave out `--translate`, or use `-m aaf`",
            ),
            (
                limited && similarity,
                "`--max-distance` would leave out the most similar pairs; leave out `--similarity`",
            ),
            (
                (self.tree.is_some() || self.report)
                    && (self.samples.names_any(true) || limited || similarity),
                "`--tree` and `--report` need the distances of all pairs; leave out `--query`, `--max-distance` and `--similarity`",
            ),
        ];
        Error::gather(
            rules
                .iter()
                .filter(|(broken, _)| *broken)
                .map(|(_, rule)| Error::usage(rule))
                .collect(),
        )
    }

    /// The sections of `plan`, with the replicates that are expected.
    fn sections(&self, samples: &Collection, plan: &Plan) -> Vec<Plan> {
        let (replicates, seed) = self
            .tree
            .as_ref()
            .map_or((0, 0), |tree| (tree.replicates, tree.seed));
        plan.clone()
            .with_replicates(plan.principal_column(samples.suited_k()), replicates, seed)
            .sections()
    }

    fn has_support(&self) -> bool {
        self.tree.as_ref().is_some_and(|tree| tree.replicates > 0)
    }

    /// Finds the samples' files, and checks all that needs no more than their first bytes.
    ///
    /// # Errors
    ///
    /// As for [`check`](Self::check) and [`Inputs::survey`], or if a measure does not suit the alphabet.
    pub fn build(self) -> Result<Job> {
        self.check()?;
        self.comparison.core.iter().try_for_each(check_options)?;
        let inputs = Inputs::survey(&self.samples, &self.workspace)?;
        let plan = Plan::new(&self.comparison, &inputs.encoding, 1)?;
        let replicates = u32::from(self.has_support());
        check_choice(&plan.with_replicates(0, replicates, 0), self.engine)?;
        Ok(Job {
            request: self,
            inputs,
        })
    }
}

/// A comparison of all samples with all, or of queries with the others, that is ready to run.
///
/// The [crate's front page](crate) has examples.
#[derive(Debug)]
pub struct Job {
    request: JobBuilder,
    inputs: Inputs,
}

impl Job {
    /// Starts setting up a job of these measures.
    pub fn builder(comparison: Comparison) -> JobBuilder {
        JobBuilder {
            comparison,
            samples: Samples::new(),
            workspace: Workspace::new(),
            max_distance: None,
            engine: EngineChoice::Auto,
            tree: None,
            report: false,
        }
    }

    /// The files that it will read.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// Reads the samples, and compares the pairs that the work directory lacks.
    ///
    /// # Errors
    ///
    /// If an input is malformed or cannot give a value, the memory is too little, a file cannot be
    /// written, or the job is cancelled. What was finished stays in the work directory.
    pub fn run(self) -> Result<Results> {
        self.start(None, |run, _| {
            run.compute(None)
                .and_then(|compared| run.into_results(compared))
        })
    }

    /// Does one shard of the job, and leaves it in the work directory for [`merge`](Self::merge).
    /// Shards may run at once, on any machines that share the directory.
    ///
    /// # Errors
    ///
    /// If there is no work directory, or as for [`run`](Self::run).
    pub fn run_shard(self, shard: Shard) -> Result<Collection> {
        self.request.workspace.check_existing()?;
        self.start(Some(shard), |run, shard| {
            run.compute(shard).map(|_| run.samples)
        })
    }

    /// Reads one shard's share of the inputs, and gives them the forms that the job will read. Shards of
    /// the job itself then need not each make those.
    ///
    /// # Errors
    ///
    /// As for [`Inputs::index`].
    pub fn index_shard(self, shard: Shard) -> Result<Collection> {
        let Self { request, inputs } = self;
        let (all, plan) = (
            inputs.count(),
            Plan::new(&request.comparison, &inputs.encoding, 1)?,
        );
        inputs.context.clone().runtime.run(|| {
            let samples = inputs.collect(shard, plan.reads_records())?;
            // One alignment of all samples reads only their texts.
            let is_aligned = request.comparison.core.is_some() || request.samples.are_aligned();
            // Reads that are yet to be drawn have no forms to make.
            if samples.samples().is_empty()
                || (request.samples.draws_reads() && !samples.read_options.any())
            {
                return Ok(samples);
            }
            let plan = plan_of(&request.comparison, &samples)?;
            let job = (all.0.max(samples.samples().len()), all.1);
            for (number, plan) in request.sections(&samples, &plan).into_iter().enumerate() {
                let own = if plan.reads_records() {
                    samples.assembled()?
                } else {
                    samples.clone()
                };
                if !(is_aligned && plan.reads_records()) {
                    let sparse = number == 0 && request.max_distance.is_some();
                    let forms = forms_to_prepare(&own, job, (&plan, sparse), request.engine)?;
                    Error::all(forms.iter().map(|&form| own.check_memory(form)))?;
                    forms.into_iter().try_for_each(|form| own.provide(form))?;
                }
            }
            Ok(samples)
        })
    }

    /// Joins what the shards of this job have left in the work directory.
    ///
    /// # Errors
    ///
    /// If a shard is missing, or as for [`run`](Self::run).
    pub fn merge(self) -> Result<Results> {
        self.request.workspace.check_existing()?;
        self.start(Some(Shard::WHOLE), |run, _| {
            run.check_analysis()?;
            merge(&run.sections, run.keys, run.request.engine)?;
            run.into_results(0)
        })
    }

    /// Reads the samples, finds what is stored of the job, and hands over to `work`.
    fn start<T: Send>(
        self,
        shard: Option<Shard>,
        work: fn(Run, Option<Shard>) -> Result<T>,
    ) -> Result<T> {
        let Self { request, inputs } = self;
        let reads_records = Plan::new(&request.comparison, &inputs.encoding, 1)?.reads_records();
        inputs.context.clone().runtime.run(|| {
            let samples = inputs.collect(Shard::WHOLE, reads_records)?;
            let mut plan = Section::plan(&samples, &request.comparison, shard)?;
            let (keys, mut core, mut _memory) = (samples.keys(false), None, None);
            // The measures on sites see each read set as the sequence that it spells.
            let assembled = if reads_records {
                samples.assembled()?
            } else {
                samples.clone()
            };
            if let Some(options) = &request.comparison.core {
                let found = Core::find(&assembled, options, plan.clonal)?;
                samples
                    .runtime()
                    .reporter
                    .note(format_args!("using {found}"));
                plan = plan.on_columns(found.variation.clone(), &assembled.keys(true));
                core = Some(Arc::new(found));
            } else if request.samples.are_aligned() {
                let variation = variation_of(&samples)?;
                _memory = Some(samples.runtime().budget.reserve(variation.bytes()));
                plan = plan.on_columns(variation.into(), &samples.keys(true));
            }
            let columns = plan.column_keys(codec::digest(&keys));
            let limit = request.max_distance.map(|most| Limit {
                most,
                first: columns[0],
                is_own: true,
            });
            let open = |(number, plan): (usize, Plan)| {
                // A shard does not know which pairs the others keep.
                let limit = limit.filter(|_| number == 0 || shard.is_none());
                Section::within(
                    if plan.reads_records() {
                        &assembled
                    } else {
                        &samples
                    },
                    plan,
                    limit.map(|limit| Limit {
                        is_own: number == 0,
                        ..limit
                    }),
                )
                .map(|section| Section {
                    core: core.clone(),
                    ..section
                })
            };
            let run = Run {
                sections: request
                    .sections(&samples, &plan)
                    .into_iter()
                    .enumerate()
                    .map(open)
                    .collect::<Result<_>>()?,
                keys: job_keys(&keys, scope_of(&samples), columns, limit),
                request,
                samples,
                plan,
            };
            work(run, shard)
        })
    }
}

/// A job whose samples are read.
struct Run {
    request: JobBuilder,
    samples: Collection,
    plan: Plan,
    sections: Vec<Section>,
    keys: Keys,
}

impl Run {
    /// An error unless the tree and the report that are expected fit the memory.
    fn check_analysis(&self) -> Result<()> {
        let (budget, samples) = (&self.samples.runtime().budget, self.samples.samples().len());
        let tree = self
            .request
            .tree
            .iter()
            .map(|tree| tree.check_memory(budget, samples));
        let report = if self.request.report {
            DistanceReport::memory(samples)
        } else {
            0
        };
        let work = if self.request.report {
            format!("the report of {samples} samples")
        } else {
            format!("the lists of {samples} samples")
        };
        Error::all(tree.chain([budget.require(&work, report)])).map(drop)
    }

    /// Gives the number of pairs that the whole job lacked.
    fn compute(&self, shard: Option<Shard>) -> Result<u64> {
        let scheduler = Scheduler {
            choice: self.request.engine,
            shard,
        };
        let lacked = scheduler.compute(
            &self.sections,
            if shard.is_none() {
                self.check_analysis()
            } else {
                Ok(())
            },
        )?;
        // A single sample has no pair, but the faults that a pair would find still count.
        for section in self
            .sections
            .iter()
            .filter(|section| section.scope.samples == 1)
        {
            if let Some(plan) = section
                .plan
                .filtered(|column| !column.keeps_sums() && column.replicate.is_none())
            {
                section.samples.provide(Form::Index)?;
                let norms = section.setting(None).norms_of(&plan, &[0], &|_| {})?;
                keep_spectra(section, &plan, &[0], &|member| &norms[member])?;
            }
        }
        let marked = self.sections[0]
            .ledger
            .mark_finished(self.keys, shard.unwrap_or(Shard::WHOLE));
        // A run that has added nothing must work in a directory that it cannot write.
        if lacked > 0 || shard.is_some() {
            marked?;
        }
        let end = |section: &Section| {
            if shard.is_some() {
                section.ledger.close()
            } else {
                section.ledger.reload()
            }
        };
        self.sections.iter().try_for_each(end).map(|()| lacked)
    }

    fn into_results(self, compared: u64) -> Result<Results> {
        Results::new(
            self.samples,
            self.plan,
            self.sections,
            self.request.max_distance,
            compared,
        )
    }
}
