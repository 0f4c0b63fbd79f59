//! The integer sums of a block's pairs over some of the words.
//!
//! Every shared word counts in `shared`. The other sums hold only what counts above 1 change.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::pairs::Shape;
use crate::{Cancellation, codec};

/// The words of each class and pair of counts, the partner's count first.
pub(crate) type Joint = FxHashMap<(u64, [u64; 2]), u64>;

/// About the most bytes that a cell of a [`Joint`] takes.
pub(crate) const CELL_BYTES: u64 = 64;

/// For each member, its words of each count.
pub(crate) type Spectra = Vec<FxHashMap<u64, u64>>;

/// The sums that each pair keeps besides its shared words.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extras {
    pub(crate) min: bool,
    pub(crate) dot: bool,
    pub(crate) joint: bool,
    /// Only words that come with counts of their own add to this sum.
    pub(crate) scaled: bool,
}

impl Extras {
    pub(crate) fn any(self) -> bool {
        self.min || self.dot || self.joint
    }

    /// The bytes of a pair's sums, without the cells of its joint spectrum.
    pub(crate) fn pair_bytes(self, is_sparse: bool) -> u64 {
        let sums = 8
            + 8 * u64::from(self.min)
            + 16 * (u64::from(self.dot) + u64::from(self.scaled))
            + 32 * u64::from(self.joint);
        // A sparse row has its table, and room to grow.
        if is_sparse { 2 * (sums + 12) } else { sums }
    }
}

/// The sums of one row with each of its partners. A sum that no measure needs is empty.
#[derive(Default)]
pub(crate) struct Row {
    /// In a sparse row, the place of each partner that shares a word. A dense row has all in order.
    pub(crate) slots: Option<FxHashMap<u32, u32>>,
    pub(crate) shared: Vec<u64>,
    /// Σ min(x, y) − 1.
    pub(crate) min: Vec<u64>,
    /// Σ x y, less the product of the plain values.
    pub(crate) dot: Vec<i128>,
    pub(crate) joint: Vec<Joint>,
    /// Σ min(x Y, y X), where X and Y are the sums of all counts.
    pub(crate) scaled: Vec<u128>,
}

impl Row {
    pub(crate) fn is_sparse(&self) -> bool {
        self.slots.is_some()
    }

    /// The place of a partner's sums, which are made if a sparse row has none.
    #[inline(always)]
    pub(crate) fn slot(&mut self, partner: usize, extras: Extras) -> usize {
        let Some(slots) = &mut self.slots else {
            return partner;
        };
        let slot = *slots
            .entry(partner as u32)
            .or_insert(self.shared.len() as u32) as usize;
        if slot == self.shared.len() {
            self.resize(slot + 1, extras);
        }
        slot
    }

    /// Adds what it changes that so many `words` of a class have these values, the partner's first, and not values
    /// whose product is `plain`. Gives the number of new cells in the joint spectrum.
    #[inline(always)]
    pub(super) fn correct(
        &mut self,
        partner: usize,
        extras: Extras,
        (class, [x, y]): (u64, [i64; 2]),
        plain: i128,
        words: u64,
    ) -> u64 {
        let slot = self.slot(partner, extras);
        if let Some(min) = self.min.get_mut(slot) {
            *min += (x.min(y) - 1) as u64 * words;
        }
        if let Some(dot) = self.dot.get_mut(slot) {
            let change = i128::from(x) * i128::from(y) - plain;
            *dot = dot.wrapping_add(change.wrapping_mul(words.into()));
        }
        self.joint.get_mut(slot).map_or(0, |joint| {
            let cell = joint.entry((class, [x as u64, y as u64])).or_default();
            *cell += words;
            u64::from(*cell == words)
        })
    }

    /// The place of a partner's sums. None if a sparse row has none.
    pub(crate) fn find(&self, partner: usize) -> Option<usize> {
        match &self.slots {
            Some(slots) => slots.get(&(partner as u32)).map(|&slot| slot as usize),
            None => Some(partner),
        }
    }

    /// Each partner that has sums, with their place, in no order.
    pub(crate) fn partners(&self) -> impl Iterator<Item = (usize, usize)> {
        let dense = 0..if self.is_sparse() {
            0
        } else {
            self.shared.len()
        };
        let sparse = self
            .slots
            .iter()
            .flatten()
            .map(|(&partner, &slot)| (partner as usize, slot as usize));
        dense.map(|partner| (partner, partner)).chain(sparse)
    }

    /// Adds the sums at place `from` of `other` to those at `to`. The pair may be `turned` round.
    #[inline(always)]
    fn add_pair(&mut self, to: usize, other: &Self, from: usize, turned: bool) {
        self.shared[to] += other.shared[from];
        if let Some(min) = self.min.get_mut(to) {
            *min += other.min[from];
        }
        if let Some(dot) = self.dot.get_mut(to) {
            *dot = dot.wrapping_add(other.dot[from]);
        }
        if let Some(scaled) = self.scaled.get_mut(to) {
            *scaled += other.scaled[from];
        }
        if let Some(joint) = self.joint.get_mut(to) {
            let cell = |(&(class, [x, y]), &words): (&(u64, [u64; 2]), &u64)| {
                ((class, if turned { [y, x] } else { [x, y] }), words)
            };
            add_all(joint, other.joint[from].iter().map(cell));
        }
    }

    fn resize(&mut self, len: usize, extras: Extras) {
        let needed = |is_needed: bool| if is_needed { len } else { 0 };
        self.shared.resize(len, 0);
        self.min.resize(needed(extras.min), 0);
        self.dot.resize(needed(extras.dot), 0);
        self.scaled.resize(needed(extras.scaled), 0);
        self.joint.resize_with(needed(extras.joint), Joint::default);
    }
}

pub(crate) struct Sums {
    pub(crate) shape: Shape,
    pub(crate) extras: Extras,
    pub(crate) rows: Vec<Row>,
    pub(crate) spectra: Spectra,
}

impl Sums {
    pub(crate) fn new(shape: Shape, extras: Extras, is_sparse: bool) -> Self {
        let row = |number| {
            let mut row = Row {
                slots: is_sparse.then(FxHashMap::default),
                ..Row::default()
            };
            row.resize(if is_sparse { 0 } else { shape.width(number) }, extras);
            row
        };
        Self {
            shape,
            extras,
            rows: (0..shape.rows).map(row).collect(),
            spectra: vec![FxHashMap::default(); shape.members()],
        }
    }

    pub(crate) fn zeroed(&self) -> Self {
        Self::new(self.shape, self.extras, self.is_sparse())
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.rows.first().is_some_and(Row::is_sparse)
    }

    /// The pairs that have sums.
    fn pairs(&self) -> u64 {
        self.rows.iter().map(|row| row.shared.len() as u64).sum()
    }

    /// The bytes that it has gained as words were added: the pairs of sparse rows, and the cells of joint spectra.
    pub(crate) fn grown_bytes(&self) -> u64 {
        let cells: usize = self
            .rows
            .iter()
            .flat_map(|row| &row.joint)
            .map(Joint::len)
            .sum();
        let pairs = if self.is_sparse() { self.pairs() } else { 0 };
        pairs * self.extras.pair_bytes(true) + cells as u64 * CELL_BYTES
    }

    /// Without the cells of joint spectra.
    pub(crate) fn bytes(&self) -> u64 {
        self.pairs() * self.extras.pair_bytes(self.is_sparse()) + size_of_val(&self.rows[..]) as u64
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for (row, other) in self.rows.iter_mut().zip(&other.rows) {
            other.partners().for_each(|(partner, from)| {
                let to = row.slot(partner, self.extras);
                row.add_pair(to, other, from, false);
            });
        }
        self.add_spectra(&other.spectra);
    }

    pub(crate) fn add_spectra(&mut self, spectra: &Spectra) {
        for (own, other) in self.spectra.iter_mut().zip(spectra) {
            add_all(own, other.iter().map(|(&count, &words)| (count, words)));
        }
    }

    /// Adds sums that number the members by their places in `order`. It keeps the rows last.
    pub(crate) fn add_reordered(&mut self, other: &Self, order: &[u32]) {
        let (others, mut places) = (self.shape.others, vec![0; order.len()]);
        for (place, (&member, spectrum)) in order.iter().zip(&other.spectra).enumerate() {
            places[member as usize] = place;
            add_all(
                &mut self.spectra[member as usize],
                spectrum.iter().map(|(&count, &words)| (count, words)),
            );
        }
        if !self.is_sparse() && !other.is_sparse() {
            return self
                .rows
                .par_iter_mut()
                .zip(&places[others..])
                .for_each(|(row, &own)| {
                    for (to, &partner) in places[..row.shared.len()].iter().enumerate() {
                        row.add_pair(
                            to,
                            &other.rows[own.max(partner) - others],
                            own.min(partner),
                            own < partner,
                        );
                    }
                });
        }
        for (other, &own) in other.rows.iter().zip(&order[others..]) {
            for (partner, from) in other.partners() {
                let (own, partner) = (own as usize, order[partner] as usize);
                let row = &mut self.rows[own.max(partner) - others];
                let to = row.slot(own.min(partner), self.extras);
                row.add_pair(to, other, from, own < partner);
            }
        }
    }

    /// The rows' sums and the spectra. Then come the scaled sums, or the partners of sparse rows.
    pub(crate) fn encode(&self) -> Vec<u8> {
        let rows: Vec<_> = self
            .rows
            .iter()
            .map(|row| (&row.shared, &row.min, &row.dot, &row.joint))
            .collect();
        let mut bytes = codec::encode(&(rows, &self.spectra));
        if self.extras.scaled {
            bytes.extend(codec::encode(&Vec::from_iter(
                self.rows.iter().map(|row| &row.scaled),
            )));
        } else if self.is_sparse() {
            bytes.extend(codec::encode(
                &self
                    .rows
                    .iter()
                    .flat_map(|row| &row.slots)
                    .collect::<Vec<_>>(),
            ));
        }
        bytes
    }

    /// None unless `bytes` are the sums of such a block.
    pub(crate) fn decode(bytes: &[u8], shape: Shape, extras: Extras) -> Option<Self> {
        let ((rows, spectra), rest): ((Vec<_>, Spectra), _) = codec::decode_start(bytes)?;
        let scaled: Vec<Vec<u128>> = if extras.scaled {
            codec::decode(rest)?
        } else {
            Vec::new()
        };
        let slots: Vec<FxHashMap<u32, u32>> = if rest.is_empty() || extras.scaled {
            Vec::new()
        } else {
            codec::decode(rest)?
        };
        let (mut slots, mut scaled) = (slots.into_iter(), scaled.into_iter());
        let row = |(shared, min, dot, joint)| Row {
            slots: slots.next(),
            shared,
            min,
            dot,
            joint,
            scaled: scaled.next().unwrap_or_default(),
        };
        let rows: Vec<_> = rows.into_iter().map(row).collect();
        let is_sound = |(number, row): (usize, &Row)| {
            let (len, width) = (row.shared.len(), shape.width(number));
            [
                (row.min.len(), extras.min),
                (row.dot.len(), extras.dot),
                (row.joint.len(), extras.joint),
                (row.scaled.len(), extras.scaled),
            ]
            .iter()
            .all(|&(found, is_needed)| found == len * usize::from(is_needed))
                && row.slots.as_ref().map_or(len == width, |slots| {
                    slots.iter().all(|(&partner, &slot)| {
                        (partner as usize) < width && (slot as usize) < len
                    })
                })
        };
        let fits = rows.len() == shape.rows && spectra.len() == shape.members();
        (fits && rows.iter().enumerate().all(is_sound)).then_some(Self {
            shape,
            extras,
            rows,
            spectra,
        })
    }

    /// The members at which up to `count` stripes of about equal work end.
    pub(crate) fn stripe_bounds(&self, count: usize) -> Vec<u32> {
        let Shape { others, rows, .. } = self.shape;
        let before = |row| {
            if self.is_sparse() {
                row
            } else {
                self.shape.start(row) + 64 * row
            }
        };
        let is_end = |row: &usize| {
            before(*row) * count / before(rows) > before(row - 1) * count / before(rows)
        };
        (1..=rows)
            .filter(is_end)
            .map(|row| (others + row) as u32)
            .collect()
    }

    pub(crate) fn stripes(&mut self, bounds: &[u32]) -> Vec<Stripe<'_>> {
        let (shape, extras) = (self.shape, self.extras);
        let (mut rest, mut start) = (&mut self.rows[..], shape.others);
        let stripe = |&end: &u32| {
            let first = std::mem::replace(&mut start, end as usize);
            Some(Stripe {
                rows: rest.split_off_mut(..end as usize - first)?,
                first,
                shape,
                extras,
            })
        };
        bounds.iter().filter_map(stripe).collect()
    }
}

/// Some consecutive rows.
pub(crate) struct Stripe<'a> {
    pub(crate) rows: &'a mut [Row],
    /// The member of the first.
    pub(crate) first: usize,
    pub(crate) shape: Shape,
    pub(crate) extras: Extras,
}

impl Stripe<'_> {
    #[inline(always)]
    pub(crate) fn row(&mut self, member: usize) -> Option<&mut Row> {
        self.rows.get_mut(member.wrapping_sub(self.first))
    }
}

/// Whether adding to the sums may go on: until the job is cancelled, or they have grown by too many
/// bytes. The sums are then unfinished.
pub(crate) struct Allowance<'a> {
    bytes: AtomicI64,
    cancellation: &'a Cancellation,
}

impl<'a> Allowance<'a> {
    pub(crate) fn new(bytes: u64, cancellation: &'a Cancellation) -> Self {
        let bytes = AtomicI64::new(bytes.try_into().unwrap_or(i64::MAX));
        Self {
            bytes,
            cancellation,
        }
    }

    pub(crate) fn take(&self, bytes: u64) {
        if bytes > 0 {
            self.bytes.fetch_sub(bytes as i64, Relaxed);
        }
    }

    /// Once it is spent it stays so.
    pub(crate) fn give_back(&self, bytes: u64) {
        let _ = self.bytes.fetch_update(Relaxed, Relaxed, |left| {
            (left >= 0).then(|| left + bytes as i64)
        });
    }

    #[inline]
    pub(crate) fn is_spent(&self) -> bool {
        self.bytes.load(Relaxed) < 0 || self.cancellation.is_cancelled()
    }
}

pub(crate) fn add_all<K: Eq + std::hash::Hash>(
    sums: &mut FxHashMap<K, u64>,
    terms: impl IntoIterator<Item = (K, u64)>,
) {
    terms
        .into_iter()
        .for_each(|(key, words)| *sums.entry(key).or_default() += words);
}
