//! Cells as numbers, with a decimal point or a decimal comma.

use super::options::Values;
use crate::matrix::LARGEST;
use crate::units::counted;
use crate::{Error, Result};

/// What another program's rounding may leave between two cells that should be equal.
const TOLERANCE: f64 = 1e-9;

pub(super) fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= TOLERANCE * a.max(b).max(1.0)
}

/// How far the identities of a pair's two directions may differ, as a share of the greater.
const DIRECTIONS_TOLERANCE: f64 = 0.05;

/// Whether `cell` is what people put in the unused half of a matrix, or on its diagonal.
pub(super) fn is_filler(cell: &str) -> bool {
    cell.chars().all(|c| "-–—*".contains(c)) || cell.eq_ignore_ascii_case("NA")
}

pub(super) fn parse_any(cell: &str) -> Option<f64> {
    let with_comma = || cell.replacen(',', ".", 1).parse().ok();
    cell.parse().ok().or_else(with_comma)
}

pub(super) fn is_number(cell: &str) -> bool {
    parse_any(cell).is_some()
}

/// Whether the comma may separate thousands, as in `1,234`.
fn may_be_grouped(cell: &str) -> bool {
    let (before, after) = cell.split_once(',').unwrap_or_default();
    (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3
}

/// Parses the cells of one file, and remembers which decimal marks it has met.
#[derive(Default)]
pub(super) struct Numbers {
    /// The greatest value so far.
    pub(super) largest: f64,
    point: bool,
    /// The first cell with a comma, and its line.
    comma: Option<(String, u64)>,
    comma_is_decimal: bool,
    are_identities: bool,
    /// The identities that were `NA`.
    unmeasured: usize,
    /// The pairs whose two directions were averaged, and the most that those differed by.
    averaged: usize,
    widest_gap: f64,
}

impl Numbers {
    pub(super) fn new(values: Values) -> Self {
        Self {
            are_identities: values == Values::Identities,
            ..Self::default()
        }
    }

    /// The error is the cause alone, for the caller to place.
    pub(super) fn value(&mut self, cell: &str, line: u64) -> Result<f64, String> {
        let value = match cell.parse() {
            Ok(value) => {
                self.point = self.point || cell.contains('.');
                value
            }
            // FastANI's mark for an identity that is too low to measure.
            Err(_) if self.are_identities && cell.eq_ignore_ascii_case("NA") => {
                self.unmeasured += 1;
                0.0
            }
            Err(_) => {
                self.comma.get_or_insert_with(|| (cell.to_owned(), line));
                self.comma_is_decimal |= !may_be_grouped(cell);
                parse_any(cell).unwrap_or(f64::NAN)
            }
        };
        // Similarities may be correlations.
        let least = if self.are_identities { -1.0 } else { 0.0 };
        if (least..=LARGEST).contains(&value) {
            self.largest = self.largest.max(value);
            // Adding 0 takes the sign off −0.
            return Ok(value + 0.0);
        }
        let cell: String = cell.chars().take(40).collect();
        Err(if cell.is_empty() {
            "the cell is empty; fill it in, or remove the sample".into()
        } else if !value.is_finite() {
            format!("'{cell}' is not a finite number; correct it, or remove the sample")
        } else if value < least && self.are_identities {
            format!("{cell} is below -1, which no similarity is")
        } else if value == -1.0 {
            format!(
                "{cell} is negative, which no distance is; dnadist and protdist write it for a pair \
                 that is too far apart to estimate, so remove one of the two samples"
            )
        } else if value < 0.0 {
            format!(
                "{cell} is negative, which no distance is; if these are similarities, give `--identity`"
            )
        } else {
            format!("{cell} is over the limit of {LARGEST:e}; scale the matrix down")
        })
    }

    /// The value of a pair from those of its two directions, unless they are too far apart. Programs
    /// that estimate an identity get a slightly different one each way.
    pub(super) fn reconcile(&mut self, one: f64, other: f64) -> Option<f64> {
        if agree(one, other) {
            return Some(one);
        }
        let gap = (one - other).abs();
        (self.are_identities && gap <= DIRECTIONS_TOLERANCE * one.max(other)).then(|| {
            self.averaged += 1;
            self.widest_gap = self.widest_gap.max(gap);
            one.midpoint(other)
        })
    }

    /// The warning for identities that were not taken as they stand.
    pub(super) fn warning(&self) -> Option<String> {
        let unmeasured = (self.unmeasured > 0).then(|| {
            let cells = counted(self.unmeasured, "cell");
            format!(
                "took NA in {cells} for an identity too low to measure, and so for the distance 1"
            )
        });
        let averaged = (self.averaged > 0).then(|| {
            let (pairs, gap) = (counted(self.averaged, "pair"), self.widest_gap);
            format!(
                "took the mean of the two directions of {pairs}, which differ by up to {gap:.4}"
            )
        });
        let remarks: Vec<_> = unmeasured.into_iter().chain(averaged).collect();
        (!remarks.is_empty()).then(|| remarks.join("; "))
    }

    /// Refuses a file whose commas may separate thousands.
    pub(super) fn check_marks(&self) -> Result<()> {
        match &self.comma {
            Some((cell, line)) if self.point || !self.comma_is_decimal => {
                Err(Error::data(format!(
                    "line {line}: the comma in '{cell}' may mark decimals or thousands; \
                 save the numbers with one kind of decimal mark and no thousands separator"
                )))
            }
            _ => Ok(()),
        }
    }
}
