//! The smallest comparison: two indexes in memory.

use super::Setting;
use crate::homology::{Aligner, Genome};
use crate::measure::accumulator::sum_pair;
use crate::measure::{Kind, PairSums, Plan, SampleNorms};
use crate::pairs::Scope;
use crate::runtime::Reporter;
use crate::samples::{Form, InMemory, SampleData};
use crate::simd::Simd;
use crate::walk::{Walker, check_comparable};
use crate::{Cancellation, Column, Comparison, Error, Index, Result, Value};

impl Comparison {
    /// Compares two samples on rayon's current thread pool: a value for each measure and each k.
    ///
    /// # Errors
    ///
    /// If an option is invalid or applies to no measure, the samples differ in alphabet or strand,
    /// a sample has no k-mer, or a weight overflows.
    pub fn pair(&self, first: &Index, second: &Index) -> Result<Vec<Value>> {
        check_comparable(first, second)?;
        if self.core.is_some() {
            return Err(Error::usage(
                "a core is that of a set of samples; run a job of them",
            ));
        }
        let plan = Plan::new(
            self,
            &first.summary.encoding,
            first.letters().max(second.letters()),
        )?;
        let samples = InMemory {
            indexes: &[first, second],
            names: &["the first sample", "the second sample"],
        };
        let cancellation = Cancellation::new();
        let setting = Setting {
            samples: &samples,
            scope: Scope {
                samples: 2,
                queries: 0,
            },
            threads: rayon::current_num_threads(),
            memory: u64::MAX,
            shards: None,
            sparse: false,
            norms: &(),
            reporter: &Reporter::default(),
            cancellation: &cancellation,
        };
        let (mut norms, mut sums) = (vec![SampleNorms::default(); 2], PairSums::default());
        if plan
            .columns()
            .iter()
            .any(|column| column.measure.kind() != Kind::Sites)
        {
            norms = setting.norms_of(&plan, &[0, 1], &|_| {})?;
            let walker = Walker::for_letters(first.letters().min(second.letters()))?;
            sums = sum_pair(&plan, [first, second], [0, 1], walker, &cancellation)?;
        }
        if plan.has(Kind::Sites) {
            let (a, b) = rayon::join(
                || samples.load(0, Form::Genome),
                || samples.load(1, Form::Genome),
            );
            let (a, b, mut aligner) = (a?, b?, Aligner::new(Simd::chosen()?));
            let (a, b) = (Genome::checked(a.words())?, Genome::checked(b.words())?);
            sums.sites = vec![aligner.compare(&a, &b, plan.clonal)];
        }
        let operands = [
            &plan.operand(first.lengths(), &norms[0])?,
            &plan.operand(second.lengths(), &norms[1])?,
        ];
        let value = |&Column {
                         measure,
                         k,
                         position,
                         ..
                     }| {
            Ok(Value {
                measure,
                k,
                value: plan.value(position, &sums, operands)?,
            })
        };
        plan.columns().iter().map(value).collect()
    }
}
