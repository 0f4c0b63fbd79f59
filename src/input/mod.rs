//! From files, as users have them, to the codes of their letters.

mod compression;
mod foreign;
mod stream;
pub(crate) mod table;
