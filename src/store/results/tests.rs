use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::pairs::Block;
use crate::store::compact::compact;
use crate::store::{BlockValues, Journal};

const COLUMNS: [[Digest; 1]; 2] = [[100], [101]];

fn value(a: u32, b: u32, column: u32) -> u64 {
    u64::from(a.max(b) * 10_000 + a.min(b)) * 2 + u64::from(column)
}

/// Stores `block`, in which a sample's key is its number, with only the pairs that `keeps` accepts.
fn save(work: &WorkDir, block: &Block, keeps: Option<fn(u32, u32) -> bool>) -> Vec<(u32, u32)> {
    let samples = |(a, b): (usize, usize)| (block.members[a], block.members[b]);
    let is_kept =
        |&pair: &(usize, usize)| keeps.is_none_or(|keeps| keeps(samples(pair).0, samples(pair).1));
    let kept: Vec<_> = block.shape.each_pair().filter(is_kept).collect();
    let pairs: Vec<_> = kept.iter().copied().map(samples).collect();
    let values = BlockValues {
        shape: block.shape,
        kept: keeps.map(|_| kept.iter().map(|&(a, b)| (a as u32, b as u32)).collect()),
        columns: (0..2)
            .map(|column| pairs.iter().map(|&(a, b)| value(a, b, column)).collect())
            .collect(),
    };
    let (journal, members) = (
        Journal::new(work),
        block.members.iter().map(|&sample| sample.into()),
    );
    values
        .save(&journal, members.collect(), COLUMNS.concat())
        .unwrap();
    journal.close().unwrap();
    pairs
}

fn read(
    results: &StoredResults,
    samples: Range<u32>,
    partners: Range<u32>,
) -> BTreeMap<(u32, u32), u64> {
    let mut found = BTreeMap::new();
    results
        .words(1, samples, partners, &mut |a, b, value| {
            found.extend([((a, b), value)])
        })
        .unwrap();
    found
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn any_band_of_any_block_is_read_back(
        members in prop_oneof![2..30u32, 700..720u32].prop_flat_map(|len| Just((0..len).collect::<Vec<_>>()).prop_shuffle()),
        sorted: bool, triangle: bool, sparse: bool, cuts: [prop::sample::Index; 3],
    ) {
        let (mut members, folder) = (members, tempfile::tempdir().unwrap());
        if sorted {
            members.sort_unstable();
        }
        let work = WorkDir::create(folder.path(), false).unwrap();
        let [others, start, partner] = cuts.map(|cut| cut.index(members.len()));
        let block = Block::new(&members[..others], &members[others..], triangle);
        let stored = save(&work, &block, sparse.then_some(|a, b| (a + b) % 3 == 0));
        // The job lacks the last sample.
        let count = members.len() as u32 - 1;
        let results = StoredResults::read(&work, &(0..count.into()).collect::<Vec<_>>(), &COLUMNS).unwrap();
        let (samples, partners) = (start as u32..count.min(start as u32 + 9), partner as u32..count);
        let both_orders = stored.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let wanted = both_orders.filter(|(a, b)| samples.contains(a) && partners.contains(b));
        let expected: BTreeMap<_, _> = wanted.map(|(a, b)| ((a, b), value(a, b, 1))).collect();
        prop_assert_eq!(read(&results, samples, partners), expected);

        let scope = Scope { samples: count, queries: 0 };
        let held = block.shape.each_pair().filter(|&(a, b)| block.members[a].max(block.members[b]) < count);
        prop_assert_eq!(results.contents().missing(scope, &[0, 1]).pairs(), scope.pairs() - held.count() as u64);
    }
}

#[test]
fn a_reader_follows_its_values_through_a_compaction() {
    let folder = tempfile::tempdir().unwrap();
    let work = WorkDir::create(folder.path(), true).unwrap();
    for block in [
        Block::new(&[], &[0, 1], true),
        Block::new(&[0, 1], &[2], false),
        Block::new(&[], &[0, 1], true),
    ] {
        save(&work, &block, None);
    }
    let results = StoredResults::read(&work, &[0, 1, 2], &COLUMNS).unwrap();
    let before = read(&results, 0..3, 0..3);
    compact(&work, &work.list(Folder::Journal).unwrap(), &|_| true).unwrap();
    let [only] = &work.list(Folder::Journal).unwrap()[..] else {
        panic!("there is not one journal");
    };
    assert_eq!(frames::scan(only, Some).unwrap().unwrap().items.len(), 2);
    assert_eq!((before.len(), read(&results, 0..3, 0..3)), (6, before));
}
