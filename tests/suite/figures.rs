//! `stats`, `profile`, `choose-k` and `words` against the reference, with every kernel.

use crate::cases::{Kind, close};
use crate::folder::{Folder, Run, fasta, kernels, table};
use crate::random::Random;
use crate::reference::Sample;

/// Gives `check` a way to run a command on `count` samples in `g`, and their references.
fn each_set(count: usize, check: impl Fn(&dyn Fn(&str) -> String, &[Sample])) {
    let mut random = Random(30);
    for kernel in kernels() {
        for kind in Kind::biological() {
            let (folder, samples) = (Folder::new(), kind.samples(&mut random, count));
            for (number, records) in samples.iter().enumerate() {
                folder.write(&format!("g/{number:02}.fa"), fasta(records));
            }
            let run = |line: &str| {
                let mut command = folder.command(&format!("{line} {}", kind.flags()));
                Run::of(command.env("BWTDIST_SIMD", kernel)).exits(0).out
            };
            let references: Vec<_> = samples.iter().map(|r| kind.reference(r)).collect();
            check(&run, &references);
        }
    }
}

fn numbers(fields: &[&str]) -> Vec<usize> {
    fields.iter().map(|field| field.parse().unwrap()).collect()
}

fn shown(sample: &Sample) -> String {
    sample.fragments.join(&b' ').escape_ascii().to_string()
}

#[test]
fn stats() {
    each_set(20, |run, samples| {
        let text = run("stats g");
        let rows = table(&text);
        let header = "sample letters fragments substrings maws maximal_repeats longest_repeat";
        assert_eq!((rows[0].join(" ").as_str(), rows.len()), (header, 21));
        for (row, sample) in rows[1..].iter().zip(samples) {
            let expected = [
                sample.m(1) as usize,
                sample.fragments.len(),
                sample.words().count(),
                sample.rare_words([0, 1]).len(),
                sample.maximal_repeats().len(),
                (1..).take_while(|&k| sample.repeated(k) > 0).count(),
            ];
            assert_eq!(numbers(&row[1..]), expected, "{}", shown(sample));
        }
    });
}

#[test]
fn profile() {
    each_set(15, |run, samples| {
        let text = run("profile g -k 0-9,30,129 --counts 2-4 --precision 12");
        let rows = table(&text);
        let header = "sample k kmers distinct repeated entropy kl f2 f3 f4";
        assert_eq!(
            (rows[0].join(" ").as_str(), rows.len()),
            (header, 1 + 15 * 12)
        );
        for row in &rows[1..] {
            let [number, k] = numbers(&row[..2])[..] else {
                unreachable!()
            };
            let sample = &samples[number];
            let case = format!("{row:?} {}", shown(sample));
            let sizes = [
                sample.m(k) as usize,
                sample.kmers(k).count(),
                sample.repeated(k),
            ];
            assert_eq!(numbers(&row[2..5]), sizes, "{case}");
            let histogram = [2, 3, 4].map(|f| sample.kmers(k).filter(|c| c.1.min(4) == f).count());
            assert_eq!(numbers(&row[7..]), histogram, "{case}");
            assert!(close(row[5].parse().unwrap(), sample.entropy(k)), "{case}");
            if k >= 2 {
                let expected = sample.divergence(k, sample.g(k));
                assert!(
                    close(row[6].parse().unwrap(), expected),
                    "{expected} {case}"
                );
            }
        }
    });
}

#[test]
fn choose_k() {
    each_set(15, |run, samples| {
        for (flag, tau) in [("", 0.01), ("--tau 0.37", 0.37)] {
            let text = run(&format!("choose-k g {flag}"));
            let rows = table(&text);
            assert_eq!(
                (&rows[0][..], rows.len()),
                (&["sample", "k_min", "k_max"][..], 16)
            );
            for (row, sample) in rows[1..].iter().zip(samples) {
                assert_eq!(
                    numbers(&row[1..]),
                    sample.range_of_k(tau),
                    "{tau} {}",
                    shown(sample)
                );
            }
        }
    });
}

#[test]
fn words() {
    each_set(5, |run, samples| {
        for (number, sample) in samples.iter().enumerate() {
            let kinds = [
                ("--kind absent", sample.rare_words([0, 1])),
                ("--kind unique", sample.rare_words([1, 2])),
                ("--kind rare --rare 2:5", sample.rare_words([2, 5])),
                ("--kind maximal-repeat", sample.maximal_repeats()),
            ];
            for (kind, mut expected) in kinds {
                let limit = ["", "--lengths 3-5"][number % 2];
                expected.retain(|word| limit.is_empty() || (3..=5).contains(&word.len()));
                expected.sort();
                let text = run(&format!("words g/{number:02}.fa {kind} {limit}"));
                let mut found: Vec<_> = text.lines().map(str::as_bytes).collect();
                found.sort();
                assert_eq!(found, expected, "{kind} {limit} {}", shown(sample));
            }
        }
    });
}
