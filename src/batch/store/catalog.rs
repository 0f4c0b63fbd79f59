//! The list of the samples in a work directory.
//!
//! A run that changes the list adds a file of its own, so runs need no lock. The list is all those
//! files applied in order: a name keeps its first place and its latest content.

use std::collections::HashMap;
use std::path::Path;

use super::work_dir::{self, Folder, WorkDir, hex, stem};
use crate::codec::{self, Decode, Digest, Encode, Signature};
use crate::index::StoredEncoding;
use crate::{ErrorKind, Result};

const SIGNATURE: Signature = Signature {
    magic: b"BWTDISTS",
    version: 1,
};

/// One sample, or with `per_record` one file of samples.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub(in crate::batch) struct Listing {
    pub(in crate::batch) name: String,
    /// Absolute paths, or none if the input was a pipe.
    pub(in crate::batch) files: Vec<Vec<u8>>,
    pub(in crate::batch) per_record: bool,
    pub(in crate::batch) encoding: StoredEncoding,
    /// The digest of the files. None while indexing them is left to another shard.
    pub(in crate::batch) source: Option<Digest>,
}

#[derive(Clone, Debug, Default)]
pub(in crate::batch) struct Catalog {
    pub(in crate::batch) listings: Vec<Listing>,
    places: HashMap<String, usize>,
    /// That of the latest run.
    pub(in crate::batch) encoding: Option<StoredEncoding>,
}

pub(in crate::batch) fn read_file(path: &Path) -> Result<Vec<Listing>> {
    Ok(work_dir::load(path, &SIGNATURE)?.unwrap_or_default())
}

impl Catalog {
    pub(in crate::batch) fn read(work: &WorkDir) -> Result<Self> {
        let mut catalog = Self::default();
        for path in work.list(Folder::Samples)? {
            catalog.apply(&read_file(&path)?);
        }
        Ok(catalog)
    }

    /// Whether the list changed.
    fn apply(&mut self, listings: &[Listing]) -> bool {
        let mut changed = false;
        for listing in listings {
            changed |=
                self.encoding.replace(listing.encoding.clone()).as_ref() != Some(&listing.encoding);
            let place = *self
                .places
                .entry(listing.name.clone())
                .or_insert(self.listings.len());
            match self.listings.get_mut(place) {
                None => self.listings.push(listing.clone()),
                Some(known)
                    if known == listing
                        || (listing.source.is_none() && known.files == listing.files) =>
                {
                    continue;
                }
                Some(known) => *known = listing.clone(),
            }
            changed = true;
        }
        changed
    }

    /// Adds the samples of a run, and repairs the file of an earlier run with the same ones.
    pub(in crate::batch) fn record(work: &WorkDir, listings: &[Listing]) -> Result<()> {
        let digest = hex(codec::digest(&listings));
        let (mut catalog, mut last) = (Self::default(), 0);
        for path in work.list(Folder::Samples)? {
            let (number, content) = stem(&path).split_once('-').unwrap_or_default();
            last = number.parse().unwrap_or(last);
            match read_file(&path) {
                Ok(found) => drop(catalog.apply(&found)),
                Err(error) if error.kind() != ErrorKind::Damaged => return Err(error),
                Err(_) if content == digest => {
                    work_dir::save(&path, &SIGNATURE, &listings)?;
                    catalog.apply(listings);
                }
                // It stays, so that a run without inputs stops and does not skip its samples.
                Err(_) => {}
            }
        }
        match catalog.apply(listings) {
            true => work_dir::save(
                &work.path(Folder::Samples, &format!("{:08}-{digest}", last + 1)),
                &SIGNATURE,
                &listings,
            ),
            false => Ok(()),
        }
    }
}
