//! What the public API cannot show: stored words, instruction sets, groups and the marker index.

use super::*;
use crate::simd::Simd;
use crate::text::{Packer, Text};

/// Seeded sequences of the codes 1 to 4.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 += 1;
        (seeds::mix(seeds::mix(self.0)) >> 20) as usize % bound
    }

    fn codes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| 1 + self.below(4) as u8).collect()
    }

    fn substitute(&mut self, code: &mut u8) {
        *code = (*code + self.below(3) as u8) % 4 + 1;
    }

    /// `codes` with a substitution at one site in `every`, and an indel for every ten of them.
    fn evolve(&mut self, codes: &[u8], every: usize) -> Vec<u8> {
        let mut evolved = Vec::new();
        for mut code in codes.iter().copied() {
            if self.below(every) == 0 {
                self.substitute(&mut code);
            }
            match self.below(20 * every) {
                0 => {}
                1 => evolved.extend([code, 1 + self.below(4) as u8]),
                _ => evolved.push(code),
            }
        }
        evolved
    }
}

fn reverse_complement(codes: &[u8]) -> Vec<u8> {
    codes.iter().rev().map(|&code| (5 - code) % 5).collect()
}

fn words_with(simd: Simd, codes: &[u8], pieces: usize) -> Vec<u64> {
    let mut packer = Packer::new();
    codes.chunks(pieces).for_each(|piece| packer.push(piece));
    build_genome(&Text::new(&packer.finish(&[])).unwrap(), Joining::All, simd)
}

fn words(codes: &[u8]) -> Vec<u64> {
    words_with(Simd::Portable, codes, 1 << 16)
}

fn view(words: &[u64]) -> Genome<'_> {
    Genome::new(words).unwrap()
}

#[test]
fn a_genome_holds_its_fragments_whatever_their_order_and_strand() {
    let mut random = Random(1 << 32);
    for _ in 0..200 {
        let mut fragment = |_| {
            let len = [1, 63, 64, 65, 1 + random.below(400)][random.below(5)];
            random.codes(len)
        };
        let mut fragments: Vec<_> = (0..6).map(&mut fragment).collect();
        fragments.truncate(random.below(7));
        let stored = words(&fragments.join(&0));
        let genome = view(&stored);
        let read = |sites: std::ops::Range<usize>| -> Vec<u8> {
            sites
                .map(|site| strands::unpack(genome.text.window(site))[0] + 1)
                .collect()
        };
        let mut left = fragments.clone();
        for sites in genome.scaffolds() {
            let strands = [read(sites.clone()), read(genome.text.mirror(sites))];
            assert_eq!(strands[0], reverse_complement(&strands[1]));
            left.swap_remove(left.iter().position(|f| strands.contains(f)).unwrap());
        }
        assert!(left.is_empty());

        for i in 0..fragments.len() {
            if random.below(2) == 0 {
                fragments[i] = reverse_complement(&fragments[i]);
            }
            fragments.swap(i, random.below(i + 1));
        }
        for simd in Simd::supported() {
            let codes = fragments.join(&[0, 0][..]);
            assert_eq!(words_with(simd, &codes, 1 + random.below(200)), stored);
        }
    }
}

#[test]
fn the_stored_layout_does_not_change_unless_its_version_does() {
    let stored = words(&Random(0).codes(50_000));
    assert_eq!(stored[0].to_le_bytes(), *b"BWTDGEN\x02");
    assert_eq!(
        xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&stored)),
        1786972967996495526
    );
}

#[test]
fn words_of_another_length_or_header_are_no_genome() {
    let stored = words(&Random(2 << 32).codes(100_000));
    assert_eq!(8 * stored.len() as u64, genome_bytes(100_000, 1));
    assert!(Genome::new(&stored[..stored.len() - 1]).is_none());
    assert!(Genome::new(&[]).is_none());
    for (place, value) in [
        (0, 1),
        (1, u64::MAX),
        (1, 99_999),
        (2, u64::MAX),
        (2, 0),
        (3, 2),
        (4, 1),
        (7, 0),
    ] {
        let mut damaged = stored.clone();
        damaged[place] = value;
        assert!(Genome::new(&damaged).is_none(), "word {place}");
    }
}

#[test]
fn counts_do_not_depend_on_the_order_the_instruction_set_or_earlier_pairs() {
    let mut random = Random(3 << 32);
    let mut used: Vec<_> = Simd::supported().into_iter().map(Aligner::new).collect();
    for case in 0..300 {
        let unit = [1, 2, 7, 40, 300, 5000][case % 6];
        let len = random.below(5000);
        let root: Vec<_> = random.codes(unit).into_iter().cycle().take(len).collect();
        let stored = [0, 1].map(|_| {
            let every = [5, 10, 50, 500][random.below(4)];
            let mut codes = random.evolve(&root, every);
            for _ in 0..random.below(3) * codes.len() / 200 {
                let site = random.below(codes.len());
                codes[site] = 0;
            }
            words(&codes)
        });
        let (a, b, clonal) = (view(&stored[0]), view(&stored[1]), case % 5 == 0);
        let expected = Aligner::new(Simd::Portable).compare(&a, &b, clonal);
        assert!(expected.transitions <= expected.differences);
        assert!(expected.differences <= expected.sites);
        assert!(expected.sites <= a.letters().min(b.letters()));
        for aligner in &mut used {
            let mut groups = [[expected; GROUPS]; 2];
            assert_eq!(
                aligner.compare_in_groups(&a, &b, clonal, &mut groups[0]),
                expected
            );
            assert_eq!(
                aligner.compare_in_groups(&b, &a, clonal, &mut groups[1]),
                expected
            );
            assert_eq!(groups[0], groups[1]);
            assert_eq!(groups[0].into_iter().sum::<SiteCounts>(), expected);
        }
    }
}

#[test]
fn the_sieve_stops_strangers_and_no_pair_that_the_search_would_align() {
    let mut random = Random(8 << 32);
    let mut found = search::Found::new(Simd::Portable);
    let (mut stopped, mut aligned) = (0, 0);
    for case in 0..20 {
        let root = random.codes([2000, 50_000][case % 2]);
        let stored = words(&root);
        for _ in 0..15 {
            // So little is shared that a single probe often decides.
            let start = random.below(root.len() - 150);
            let mut codes = random.codes(root.len() + 100);
            codes.extend(random.evolve(&root[start..start + 150], 6));
            let other = words(&codes);
            let (a, b) = (view(&stored), view(&other));
            let pair = pair::Pair::new(&a, &b);
            let size = Size::new(pair.target.letters(), 1);
            let sieve = Probes::new(vec![size.probes_of(pair.query, 0)]);
            let passes = sieve.passing(Simd::Portable, pair.target).count() == 1;
            search::Search::new(pair, &mut found).run();
            assert!(passes || found.chains.is_empty());
            stopped += usize::from(!passes);
            aligned += usize::from(!found.chains.is_empty());
        }
    }
    assert!(stopped > 60 && aligned > 60, "{stopped} and {aligned}");
}

#[test]
fn a_mutation_has_one_group_in_every_pair() {
    let mut random = Random(4 << 32);
    let mut aligner = Aligner::new(Simd::Portable);
    let mut used = std::collections::BTreeSet::new();
    for _ in 0..60 {
        let root = random.codes(1000);
        let mut mutant = root.clone();
        random.substitute(&mut mutant[500]);
        let mut group_of = |pair: [&[u8]; 2]| {
            // Other ends change which sample is the query, and the strand that each is stored on.
            let [a, b] =
                pair.map(|codes| words(&codes[random.below(300)..1000 - random.below(300)]));
            let mut groups = [SiteCounts::default(); GROUPS];
            let total = aligner.compare_in_groups(&view(&a), &view(&b), false, &mut groups);
            assert_eq!(total.differences, 1);
            groups.iter().position(|group| group.differences == 1)
        };
        let group = group_of([&root, &mutant]);
        for _ in 0..6 {
            assert_eq!(group_of([&root, &mutant]), group);
        }
        used.insert(group);
    }
    assert!(used.len() > 45, "{} groups", used.len());
}

/// The candidate pairs of `samples`, each with the earlier sample first.
fn candidates(thresholds: Thresholds, samples: &[Vec<u8>]) -> Vec<(usize, usize)> {
    let stored: Vec<_> = samples.iter().map(|codes| words(codes)).collect();
    let markers = markers(thresholds, &stored);
    let (mut pairs, size) = (Vec::new(), |sample: usize| (samples[sample].len(), sample));
    for (sample, words) in stored.iter().enumerate() {
        let unmarked = (0..samples.len()).filter(|&other| !markers.has(other));
        let others = markers
            .candidates(&view(words), false)
            .into_iter()
            .chain(unmarked);
        let smaller = others.filter(|&other| size(other) < size(sample));
        pairs.extend(smaller.map(|other| (other.min(sample), other.max(sample))));
    }
    pairs.sort_unstable();
    pairs
}

#[test]
fn markers_keep_every_pair_at_the_thresholds_and_few_strangers() {
    let mut random = Random(5 << 32);
    for (every, aligned) in [(20, 0.5), (20, 0.85), (20, 0.05), (100, 0.2), (19, 0.5)] {
        let mut samples = Vec::new();
        for family in 0..24 {
            let len = (200.0 / aligned) as usize + 1 + [0, 500, 8000][family % 3];
            let small = random.codes(len);
            let mut shared = small[..(aligned * len as f64).ceil() as usize].to_vec();
            if family % 4 == 0 {
                shared = random.evolve(&shared, every);
            } else {
                // Evenly spaced differences leave the fewest 18-mers intact.
                for code in shared.iter_mut().skip(every - 1).step_by(every) {
                    random.substitute(code);
                }
            }
            let large = [reverse_complement(&shared), random.codes(len)].concat();
            samples.extend([small, large]);
        }
        let identity = 1.0 - 1.0 / every as f64;
        let families: Vec<_> = (0..24).map(|family| (2 * family, 2 * family + 1)).collect();
        let thresholds = Thresholds { identity, aligned };
        let found = candidates(thresholds, &samples);
        assert!(
            families.iter().all(|pair| found.contains(pair)),
            "{thresholds:?}"
        );
        assert!(found.len() < 32, "{} pairs at {thresholds:?}", found.len());
    }
}

#[test]
fn markers_keep_a_pair_that_shares_only_a_repeat() {
    let mut random = Random(6 << 32);
    for unit in [1, 2, 5, 30, 171].repeat(4) {
        let repeat = random.codes(unit).repeat(10_000 / unit);
        let samples = [9000, 20_000].map(|len| [random.codes(len), repeat.clone()].concat());
        let (identity, aligned) = (0.95, 0.5);
        assert_eq!(
            candidates(Thresholds { identity, aligned }, &samples),
            [(0, 1)]
        );
    }
}

#[test]
fn samples_and_thresholds_that_markers_cannot_serve_keep_all_their_pairs() {
    let mut random = Random(7 << 32);
    let samples = [0, 300, 4000, 4000].map(|len| random.codes(len));
    let all = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)];
    let at = |identity, aligned| candidates(Thresholds { identity, aligned }, &samples);
    assert_eq!(at(0.95, 0.5), all[..5]);
    assert_eq!(at(0.94, 0.5), all);
    assert_eq!(at(0.95, 0.0), all);
}

fn markers(thresholds: Thresholds, stored: &[Vec<u64>]) -> Markers {
    let lend = |sample: usize, visit: &mut dyn FnMut(&Genome)| {
        visit(&view(&stored[sample]));
        Ok(())
    };
    Markers::new(thresholds, stored.len(), &lend).unwrap()
}

const SPECIES: Thresholds = Thresholds {
    identity: 0.95,
    aligned: 0.5,
};

#[test]
fn a_mobile_element_makes_no_candidates_and_hides_no_pair() {
    let mut random = Random(9 << 32);
    let element = random.codes(1000);
    let mut samples: Vec<_> = (0..700)
        .map(|_| [random.codes(2000), element.clone(), random.codes(1000)].concat())
        .collect();
    samples.push(random.evolve(&samples[7][..3500], 25));
    let found = candidates(SPECIES, &samples);
    assert!(
        found.contains(&(7, 700)) && found.len() < 700,
        "{}",
        found.len()
    );
}

#[test]
fn the_promoted_samples_of_a_species_are_found_alone() {
    let mut random = Random(10 << 32);
    let root = random.codes(3000);
    let stored: Vec<_> = (0..400).map(|_| words(&random.evolve(&root, 60))).collect();
    let mut markers = markers(SPECIES, &stored);
    [300, 17, 120]
        .into_iter()
        .for_each(|sample| markers.promote(sample, &view(&stored[sample])));
    assert_eq!(markers.candidates(&view(&stored[5]), true), [17, 120, 300]);
    assert_eq!(markers.candidates(&view(&stored[5]), false).len(), 400);
}
