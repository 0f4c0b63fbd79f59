//! What only looks like a SNP, and what only looks like a close pair.

use crate::core::{changed, pairs};
use crate::folder::{Folder, fasta};
use crate::identity::reverse_complement;
use crate::random::{DNA, Random};

/// The SNPs of a pair, which are the same with the second on its other strand, and the sites.
#[track_caller]
fn snps(a: &[&[u8]], b: &[&[u8]]) -> (f64, f64) {
    let folder = Folder::new();
    folder.write("a.fa", fasta(a));
    folder.write("b.fa", fasta(b));
    folder.write(
        "c.fa",
        fasta(&Vec::from_iter(
            b.iter().rev().map(|text| reverse_complement(text)),
        )),
    );
    let found: Vec<_> = pairs(&folder.output("dist a.fa b.fa c.fa -m snps -f pairs"))
        .into_values()
        .collect();
    assert_eq!(found[0], found[1]);
    let letters = a
        .concat()
        .iter()
        .filter(|letter| DNA.contains(letter))
        .count();
    (found[0][0], (found[0][1] * letters as f64).round())
}

fn for_roots(check: impl Fn(&mut Random, &[u8])) {
    for mut random in (1..5).map(Random) {
        let root = random.text(DNA, 40_000);
        check(&mut random, &root);
    }
}

#[test]
fn indels_close_together_are_no_snps_and_a_snp_beside_one_is() {
    for_roots(|random, root| {
        let mut gapped = root.to_vec();
        for start in (1000..39_000).step_by(900) {
            let second = start + 30 + random.within(1..12);
            gapped[start + random.within(0..29)..start + 30].fill(b'-');
            gapped[second..second + random.within(1..30)].fill(b'-');
        }
        assert_eq!(snps(&[root], &[&gapped]).0, 0.0);

        let places = (1000..39_000).step_by(4000);
        let mut beside = changed(root, places.clone());
        places.for_each(|place| beside[place + 9..place + 11].fill(b'-'));
        assert_eq!(snps(&[root], &[&beside]).0, 10.0);

        let (mut slipped, mut slips) = (Vec::new(), 0.0);
        for (place, &letter) in root.iter().enumerate() {
            let is_wrong = root[..place].ends_with(&[letter; 3]) && random.one_in(2);
            slips += f64::from(is_wrong);
            slipped.extend(vec![
                letter;
                if is_wrong { random.pick(&[0, 2]) } else { 1 }
            ]);
        }
        // A run that is too long beside one that is too short is a substitution.
        let (found, _) = snps(&[root], &[&slipped]);
        assert!(found <= slips / 25.0, "{found} of {slips}");
    });
}

#[test]
fn a_tandem_array_that_has_lost_units_keeps_only_its_true_snps() {
    for_roots(|random, root| {
        for (len, copies, lost) in [
            (171, 300, &[200, 70][..]),
            (60, 12, &[4]),
            (12, 30, &[9]),
            (1000, 20, &[5]),
        ] {
            let unit = random.text(DNA, len);
            let mut units = Vec::from_iter((0..copies).map(|_| random.mutate(&unit, DNA, 35)));
            let whole = [&root[..20_000], &units.concat(), &root[20_000..]].concat();
            lost.iter().for_each(|&unit| drop(units.remove(unit)));
            let short = [&root[..20_000], &units.concat(), &root[20_000..]].concat();
            let short = changed(&short, [500, 20_000 + len * (copies - 3)]);
            assert_eq!(snps(&[&whole], &[&short]).0, 2.0, "units of {len}");
        }
    });
}

#[test]
fn the_better_of_two_copies_counts() {
    for_roots(|random, root| {
        let (other, own) = (random.mutate(root, DNA, 300), changed(root, [7000, 31_000]));
        let pieces = Vec::from_iter(own.chunks(random.pick(&[2500, 20_000])).chain([&other[..]]));
        assert_eq!(snps(&[root], &pieces).0, 2.0);
        let patched = [&own[..10_000], &other[10_000..20_000], &own[20_000..]].concat();
        assert_eq!(snps(&[root], &[&patched, &own[10_000..20_000]]).0, 2.0);
    });
}

#[test]
fn unknown_letters_hide_only_their_own_sites() {
    for_roots(|random, root| {
        let mut coded = changed(root, (1010..39_000).step_by(1000));
        for start in (12..39_980).step_by(20) {
            coded[start - random.within(0..2)..start + random.within(1..3)].fill(b'N');
        }
        let known = coded.iter().filter(|&&letter| letter != b'N').count();
        assert_eq!(snps(&[root], &[&coded]), (38.0, known as f64));
    });
}

#[test]
fn a_small_shared_part_makes_no_close_pair() {
    for_roots(|random, root| {
        let (plasmid, other) = (random.text(DNA, 8000), random.text(DNA, 40_000));
        assert_eq!(snps(&[root, &plasmid], &[&other, &plasmid]), (1e6, 8000.0));
        assert_eq!(snps(&[root], &[&root[..60]]), (1e6, 60.0));
        for tail in [b"A".repeat(400), b"TTAGGG".repeat(70)] {
            let [a, b] = [root, &other].map(|text| [&text[..3000], &tail].concat());
            assert_eq!(snps(&[&a], &[&b]), (1e6, 0.0));
        }
    });
}
