//! The finished sums of a task, in the shape that the formulas take.

use super::indexes::vectors;
use super::members::Members;
use super::pass::Source;
use super::product::{Row, Sums};
use crate::Result;
use crate::engine::{BlockSums, Partners};
use crate::index::Lengths;
use crate::measure::{Cell, Kind, PairSums, SampleNorms, Spectrum, UnitVector};
use crate::pairs::Shape;
use crate::walk::Overlap;

pub(super) struct Finished {
    kind: Kind,
    shape: Shape,
    /// For each slot.
    layers: Vec<Vec<Row>>,
    norms: Vec<SampleNorms>,
    /// The words that each listed word stands for.
    times: u64,
    /// For `cvtree`, each member's plain value.
    units: Vec<i64>,
}

impl Finished {
    pub(super) fn new(members: &Members, layers: Vec<Sums>) -> Result<Self> {
        let (pass, vectors) = (members.pass, vectors(members)?);
        let times = 1 + u64::from(pass.canonical && pass.source == Source::Indexes);
        let norms = match pass.kind {
            Kind::Cvtree => vectors.iter().map(|vector| vector.norms()).collect(),
            Kind::D2 => members
                .setting
                .norms_of(&pass.plan, &members.block.members, &|_| {})?,
            _ => {
                let norms = |(member, lengths): (usize, &Lengths)| {
                    let spectrum = |sums: &Sums| {
                        let counts = sums.spectra[member]
                            .iter()
                            .map(|(&count, &words)| (count, words * times));
                        let least = pass.plan.min_count;
                        if pass.weights.is_empty() {
                            return Spectrum::new(counts, lengths.words(pass.k.into()), least);
                        }
                        // A member none of whose words were drawn gets one that it shares with no other.
                        let is_empty = counts
                            .clone()
                            .all(|(count, words)| count < least || words == 0);
                        let counts = counts.chain(is_empty.then_some((least, 1)));
                        Spectrum::new(
                            counts.clone(),
                            counts.map(|(count, words)| count * words).sum(),
                            least,
                        )
                    };
                    SampleNorms::of_spectra(layers.iter().map(spectrum).collect())
                };
                members.lengths().enumerate().map(norms).collect()
            }
        };
        Ok(Self {
            kind: pass.kind,
            shape: members.block.shape,
            layers: layers.into_iter().map(|sums| sums.rows).collect(),
            norms,
            times,
            units: vectors.iter().map(|vector| vector.plain()).collect(),
        })
    }

    fn fill(&self, layer: usize, row: usize, partner: usize, sums: &mut PairSums) {
        let (own, times) = (&self.layers[layer][row], self.times);
        let slot = own.find(partner).unwrap_or(usize::MAX);
        let (shared, dot) = (
            own.shared.get(slot).copied().unwrap_or(0),
            own.dot.get(slot).copied().unwrap_or(0),
        );
        let cells = match self.kind {
            Kind::D2 => &mut sums.compositions[0],
            _ => &mut sums.joints[layer],
        };
        cells.clear();
        let joint = own.joint.get(slot).into_iter().flatten();
        cells.extend(joint.map(|(&(class, counts), &words)| Cell {
            class,
            counts,
            words: words * times,
        }));
        if self.kind == Kind::Cvtree {
            let plain =
                i128::from(self.units[self.shape.others + row]) * i128::from(self.units[partner]);
            sums.products[0] =
                UnitVector::product(plain.wrapping_mul(shared.into()).wrapping_add(dot));
        } else if self.kind == Kind::Counts {
            let plain = shared * times - cells.iter().map(|cell| cell.words).sum::<u64>();
            if plain > 0 && !own.joint.is_empty() {
                cells.push(Cell {
                    class: 0,
                    counts: [1, 1],
                    words: plain,
                });
            }
            sums.scaled = own.scaled.get(slot).copied();
            sums.overlaps[layer] = Overlap {
                shared: shared * times,
                min: (shared + own.min.get(slot).copied().unwrap_or(0)) * times,
                dot: (u128::from(shared) + dot as u128) * u128::from(times),
            };
        }
    }
}

impl BlockSums for Finished {
    fn norms(&self, member: usize) -> &SampleNorms {
        &self.norms[member]
    }

    fn row(
        &self,
        row: usize,
        partners: Partners,
        visit: &mut dyn FnMut(usize, &PairSums) -> Result<()>,
    ) -> Result<()> {
        let mut sums = PairSums {
            overlaps: vec![Overlap::default(); self.layers.len()],
            joints: vec![Vec::new(); self.layers.len()],
            compositions: vec![Vec::new()],
            products: vec![0.0],
            ..PairSums::default()
        };
        let (own, mut sharing) = (&self.layers[0][row], Vec::new());
        let mut width = self.shape.width(row);
        if matches!(partners, Partners::Sharing) {
            sharing.extend(
                own.partners()
                    .filter(|&(_, slot)| own.shared[slot] > 0)
                    .map(|(partner, _)| partner),
            );
            sharing.sort_unstable();
            width = 0;
        }
        partners.each(width).chain(sharing).try_for_each(|partner| {
            (0..self.layers.len()).for_each(|layer| self.fill(layer, row, partner, &mut sums));
            visit(partner, &sums)
        })
    }
}
