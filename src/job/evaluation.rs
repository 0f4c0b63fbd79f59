//! From an engine's sums for a block to the outcomes that are stored.

use rayon::prelude::*;

use super::section::Section;
use super::sharing::{Scale, Sharing};
use crate::engine::{BlockSums, Partners};
use crate::measure::{Kind, Operand, Outcome, PairSums, Plan};
use crate::pairs::Block;
use crate::runtime::lock;
use crate::samples::SampleData;
use crate::store::BlockValues;
use crate::{Error, Result};

/// The rows that threads work out before their values are put together.
const ROWS_AT_ONCE: usize = 256;

/// The pairs of one row that are stored.
#[derive(Default)]
struct Row {
    /// Left empty if all are.
    partners: Vec<u32>,
    /// For each pair in turn, the words of its outcomes.
    words: Vec<u64>,
    sharing: Vec<Sharing>,
}

/// The sums of one pass over one block, with what the formulas need of its members.
pub(super) struct Evaluation<'a> {
    section: &'a Section,
    block: &'a Block,
    plan: &'a Plan,
    sums: &'a dyn BlockSums,
    operands: Vec<Operand<'a>>,
    /// The place of each column that is stored. One on k-mer counts comes with its scale.
    places: Vec<(usize, Option<Scale>)>,
    /// The words of one outcome.
    width: usize,
}

impl<'a> Evaluation<'a> {
    /// An error lists the members that leave some column without a value.
    pub(super) fn new(
        section: &'a Section,
        block: &'a Block,
        plan: &'a Plan,
        sums: &'a dyn BlockSums,
    ) -> Result<Self> {
        let (samples, ledger) = (&section.samples, &section.ledger);
        let operand = |(member, &sample): (usize, &u32)| {
            plan.operand(samples.lengths(sample), sums.norms(member))
                .map_err(|error| samples.blame(sample, error))
        };
        let size = plan.encoding.alphabet.size();
        let with_scale = |place: usize| {
            let column = &plan.columns()[place];
            let is_judged = column.measure.kind() == Kind::Counts
                && column.replicate.is_none()
                && ledger.limit.is_none();
            (
                place,
                column.k.filter(|_| is_judged).map(|k| Scale::new(size, k)),
            )
        };
        Ok(Self {
            section,
            block,
            plan,
            sums,
            operands: Error::all(block.members.iter().enumerate().map(operand))?,
            places: ledger
                .stored_places(plan)
                .into_iter()
                .map(with_scale)
                .collect(),
            width: ledger.fields(plan.columns()[0].position).len(),
        })
    }

    fn is_sparse(&self) -> bool {
        self.plan.columns()[0].keeps_sums() || self.section.ledger.limit.is_some()
    }

    /// The outcomes of the `kept` pairs, or else of all that the job keeps.
    pub(super) fn outcomes(
        &self,
        kept: Option<&[(u32, u32)]>,
        in_parallel: bool,
    ) -> Result<BlockValues> {
        let (shape, width) = (self.block.shape, self.width * self.places.len());
        let column = |_| Vec::with_capacity(if self.is_sparse() { 0 } else { shape.pairs() });
        let mut all = BlockValues {
            shape,
            kept: self.is_sparse().then(Vec::new),
            columns: (0..width).map(column).collect(),
        };
        let (mut sharing, at_once) = (
            vec![Sharing::default(); self.places.len()],
            ROWS_AT_ONCE
                .div_ceil(width)
                .max(rayon::current_num_threads()),
        );
        for first in (0..shape.rows).step_by(at_once) {
            let numbers = first..shape.rows.min(first + at_once);
            let rows: Result<Vec<_>> = match in_parallel {
                true => numbers
                    .clone()
                    .into_par_iter()
                    .map(|row| self.row(row, kept))
                    .collect(),
                false => numbers.clone().map(|row| self.row(row, kept)).collect(),
            };
            for (number, row) in numbers.zip(rows?) {
                let pairs = row
                    .partners
                    .iter()
                    .map(|&partner| ((shape.others + number) as u32, partner));
                all.kept
                    .iter_mut()
                    .for_each(|kept| kept.extend(pairs.clone()));
                for (place, column) in all.columns.iter_mut().enumerate() {
                    column.extend(row.words.iter().skip(place).step_by(width));
                }
                sharing
                    .iter_mut()
                    .zip(row.sharing)
                    .for_each(|(sum, row)| sum.add(row));
            }
        }
        let mut totals = lock(&self.section.sharing);
        for (&(place, _), sharing) in self.places.iter().zip(sharing) {
            totals[self.plan.columns()[place].position].add(sharing);
        }
        Ok(all)
    }

    fn row(&self, number: usize, kept: Option<&[(u32, u32)]>) -> Result<Row> {
        let (member, columns) = (self.block.shape.others + number, self.plan.columns());
        let most = self
            .section
            .ledger
            .limit
            .filter(|_| kept.is_none())
            .map(|limit| limit.most);
        let partners = match (kept, most.zip(columns[0].measure.disjoint_distance())) {
            (Some(kept), _) => {
                let before =
                    |member: usize| kept.partition_point(|pair| (pair.0 as usize) < member);
                Partners::Listed(&kept[before(member)..before(member + 1)])
            }
            // Among many samples most pairs share nothing, and need no arithmetic.
            (None, Some((most, disjoint))) if disjoint > most => Partners::Sharing,
            (None, _) if columns[0].keeps_sums() => Partners::Sharing,
            (None, _) => Partners::All,
        };
        let (mut row, is_sparse, omits_blanks) =
            (Row::default(), self.is_sparse(), columns[0].keeps_sums());
        row.sharing.resize(self.places.len(), Sharing::default());
        self.sums.row(number, partners, &mut |partner, sums| {
            let start = row.words.len();
            for (&(place, scale), sharing) in self.places.iter().zip(&mut row.sharing) {
                let outcome = self.outcome(place, [partner, member], sums)?;
                if place == 0
                    && most.is_some_and(
                        |most| matches!(outcome, Outcome::Value(value) if value > most),
                    )
                {
                    return Ok(());
                }
                let [first, second] = outcome.words();
                row.words.push(first);
                if self.width > 1 {
                    row.words.push(second);
                }
                if let Some(scale) = scale {
                    let slot = columns[place].slot;
                    let sizes = [member, partner]
                        .map(|member| self.operands[member].spectrum(slot).distinct);
                    sharing.add(Sharing::of_pair(sums.overlaps[slot].shared, sizes, scale));
                }
            }
            match omits_blanks && row.words[start..].iter().all(|&word| word == 0) {
                true => row.words.truncate(start),
                false => row.partners.extend(is_sparse.then_some(partner as u32)),
            }
            Ok(())
        })?;
        Ok(row)
    }

    #[inline]
    fn outcome(&self, place: usize, members: [usize; 2], sums: &PairSums) -> Result<Outcome> {
        let name = |member: usize| {
            self.section.samples.samples()[self.block.members[member] as usize].name()
        };
        let outcome = self
            .plan
            .outcome(place, sums, members.map(|member| &self.operands[member]));
        outcome.map_err(|error| error.at(members.map(name).join(" and ")))
    }
}
