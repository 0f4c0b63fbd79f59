//! Listing words one by one: by a walk of each member's index, or for protein from its text ([`letters`]).
//! It serves any alphabet, and every measure on words of one length.
//!
//! Words are numbered by their last letters ([`ranges`]). A round sorts every member's words into
//! hash buckets ([`collect`]), and each bucket is then merged into colour sets ([`merge`]).

mod collect;
mod cuts;
mod groups;
mod letters;
mod merge;
mod ranges;
mod rounds;
mod vectors;

pub(super) use ranges::IndexListing;
pub(super) use vectors::vectors;
