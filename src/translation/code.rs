//! NCBI's genetic codes, each as its differences from the standard one.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// The amino acid of each codon, with the letters in the order A, C, G, T and the first the most significant.
const STANDARD: &[u8; 64] = b"KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF";
pub(super) const STOP: u8 = b'*';

/// In the codes 27, 28 and 31, a codon stops only near the end of a transcript. It is read as its amino acid.
const CODES: [(u8, &str); 27] = [
    (1, ""),
    (2, "AGA* AGG* ATAM TGAW"),
    (3, "ATAM CTAT CTCT CTGT CTTT TGAW"),
    (4, "TGAW"),
    (5, "AGAS AGGS ATAM TGAW"),
    (6, "TAAQ TAGQ"),
    (9, "AAAN AGAS AGGS TGAW"),
    (10, "TGAC"),
    (11, ""),
    (12, "CTGS"),
    (13, "AGAG AGGG ATAM TGAW"),
    (14, "AAAN AGAS AGGS TAAY TGAW"),
    (15, "TAGQ"),
    (16, "TAGL"),
    (21, "AAAN AGAS AGGS ATAM TGAW"),
    (22, "TAGL TCA*"),
    (23, "TTA*"),
    (24, "AGAS AGGK TGAW"),
    (25, "TGAG"),
    (26, "CTGA"),
    (27, "TAAQ TAGQ TGAW"),
    (28, "TAAQ TAGQ TGAW"),
    (29, "TAAY TAGY"),
    (30, "TAAE TAGE"),
    (31, "TAAE TAGE TGAW"),
    (32, "TAGW"),
    (33, "AGAS AGGK TAAY TGAW"),
];

/// One of NCBI's translation tables. The default is 11, for bacteria, archaea and plastids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GeneticCode(pub(super) u8);

impl GeneticCode {
    /// The table with this number, such as 4 for *Mycoplasma* or 2 for the mitochondria of vertebrates.
    ///
    /// # Errors
    ///
    /// If NCBI has no such table.
    pub fn new(number: u32) -> Result<Self> {
        number.to_string().parse()
    }

    /// Its number.
    pub fn number(self) -> u32 {
        self.0.into()
    }

    /// The amino acid of each codon, or [`STOP`].
    pub(super) fn table(self) -> [u8; 64] {
        let mut table = *STANDARD;
        let own = CODES.iter().filter(|(number, _)| *number == self.0);
        for change in own.flat_map(|(_, changes)| changes.as_bytes().chunks(5)) {
            let digit = |letter: &u8| b"ACGT".partition_point(|known| known < letter);
            table[change[..3]
                .iter()
                .fold(0, |codon, letter| 4 * codon + digit(letter))] = change[3];
        }
        table
    }
}

impl Default for GeneticCode {
    fn default() -> Self {
        Self(11)
    }
}

impl FromStr for GeneticCode {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_known = |number: &u8| CODES.iter().any(|(known, _)| known == number);
        text.trim()
            .parse()
            .ok()
            .filter(is_known)
            .map(Self)
            .ok_or_else(|| {
                Error::usage(format!(
                    "'{text}' is not one of NCBI's genetic codes, which are 1-6, 9-16 and 21-33"
                ))
            })
    }
}

impl fmt::Display for GeneticCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
