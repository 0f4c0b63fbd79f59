//! The core, its variants and given alignments, against counts of the columns that were planted.

use std::collections::BTreeMap;

use crate::folder::{Folder, fasta, table};
use crate::identity::{contigs, reverse_complement};
use crate::random::{DNA, Random};

type Counts = BTreeMap<[String; 2], Vec<f64>>;

/// The values of each pair of a list, whichever way round it is.
pub fn pairs(text: &str) -> Counts {
    let row = |cells: &Vec<&str>| {
        let mut names = [cells[0], cells[1]].map(str::to_owned);
        names.sort();
        (
            names,
            cells[2..]
                .iter()
                .map(|cell| cell.parse().unwrap())
                .collect(),
        )
    };
    table(text)[1..].iter().map(row).collect()
}

pub fn firsts(text: &str) -> Vec<f64> {
    pairs(text).into_values().map(|values| values[0]).collect()
}

/// `text` with a transition at each of `places`.
pub fn changed(text: &[u8], places: impl IntoIterator<Item = usize>) -> Vec<u8> {
    let mut text = text.to_vec();
    for place in places {
        text[place] = DNA[DNA
            .iter()
            .position(|&letter| letter == text[place])
            .unwrap()
            ^ 2];
    }
    text
}

/// The sites, the differences and the transitions of two rows, at the `columns`.
fn count(a: &[u8], b: &[u8], columns: impl Iterator<Item = usize>) -> [f64; 3] {
    let code = |letter: u8| {
        DNA.iter()
            .position(|&own| own == letter.to_ascii_uppercase())
    };
    let both = columns.filter_map(|column| Some(code(a[column])? ^ code(b[column])?));
    both.fold([0.0; 3], |[sites, differences, transitions], unlike| {
        [
            sites + 1.0,
            differences + f64::from(unlike != 0),
            transitions + f64::from(unlike == 2),
        ]
    })
}

/// Relatives that differ from the first at a few places each, all at least 150 letters from its ends.
fn isolates(random: &mut Random, count: usize, len: usize) -> Vec<Vec<u8>> {
    let mut all = vec![random.text(DNA, len)];
    while all.len() < count {
        let mut child = random.pick(&all);
        for _ in 0..random.within(0..6) {
            child[random.within(10..len / 15 - 10) * 15] = random.pick(DNA);
        }
        all.push(child);
    }
    all
}

#[test]
fn an_alignment_gives_the_counts_of_its_columns() {
    let mut random = Random(1);
    for (samples, len, gaps) in [(3, 400, 0), (5, 1000, 8), (130, 600, 0), (130, 700, 3000)] {
        let mut rows = isolates(&mut random, samples, len);
        for letter in rows.iter_mut().flatten() {
            if gaps > 0 && random.one_in(gaps) {
                *letter = random.pick(b"-N.R?");
            } else if random.one_in(9) {
                letter.make_ascii_lowercase();
            }
        }
        let folder = Folder::new();
        folder.write("all.aln", fasta(&rows));
        let job = "dist all.aln --alignment -m snps,ani,k80 -f pairs --precision 15";
        let found = folder.output(job);
        assert_eq!(pairs(&found).len(), samples * (samples - 1) / 2);
        for (names, values) in pairs(&found) {
            let [a, b] = names
                .each_ref()
                .map(|name| &rows[name[1..].parse::<usize>().unwrap()]);
            let [sites, differences, transitions] = count(a, b, 0..len);
            let (p, q) = (transitions / sites, (differences - transitions) / sites);
            let k80 = -0.5 * (1.0 - 2.0 * p - q).ln() - 0.25 * (1.0 - 2.0 * q).ln();
            let mut both = values.iter().zip([differences, p + q, k80]);
            assert!(
                both.all(|(a, b)| (a - b).abs() < 1e-12),
                "{names:?}: {values:?}"
            );
        }
        folder
            .run(&format!("{job} --tree t.nwk --support 3"))
            .gives(&found);
        for shard in 1..=2 {
            folder.output("index all.aln --alignment -w work");
            folder.output(&format!("{job} -w work --shard {shard}/2"));
        }
        folder
            .run(&format!("{} -w work", job.replace("dist", "merge")))
            .gives(&found);
    }
}

#[test]
fn what_is_no_alignment_is_refused_and_what_looks_like_one_is_named() {
    let folder = Folder::new();
    folder.write("odd.aln", ">a\nACGT-A\n>b\nACGTA\n");
    folder.says(
        "dist odd.aln --alignment",
        1,
        "sample b (odd.aln, record 2): it has 5 columns, and a has 6",
    );
    folder.says(
        "dist odd.aln --alignment -m mash",
        2,
        "is for the measures on sites",
    );
    folder.says(
        "dist odd.aln --alignment --clonal",
        2,
        "counts every column as it is",
    );
    for (number, genome) in isolates(&mut Random(2), 30, 9000).iter().enumerate() {
        folder.write(&format!("g/{number}.fa"), fasta(&[genome]));
    }
    folder.output("variants g -o core.fa");
    for options in ["--per-record -m snps", "--per-record -k 9", "-m ani"] {
        folder.says(
            &format!("dist core.fa {options}"),
            0,
            "count its columns with --alignment",
        );
    }
    folder.write("whole.fa", fasta(&isolates(&mut Random(3), 30, 3000)));
    folder.write(
        "random.fa",
        fasta(&Vec::from_iter(
            (0..9).map(|seed| Random(seed).text(DNA, 300)),
        )),
    );
    for file in ["whole.fa", "random.fa"] {
        let run = folder
            .run(&format!("dist {file} --per-record -m snps"))
            .exits(0);
        assert!(!run.err.contains("--alignment"), "{}", run.err);
    }
}

#[test]
fn the_core_is_what_enough_samples_have_in_any_order_and_on_any_strand() {
    let mut random = Random(4);
    for share in [1.0, 0.8, 0.5].repeat(2) {
        let (folder, len) = (Folder::new(), 30_000);
        let mut rows = isolates(&mut random, 10, len);
        // Planted changes lie at multiples of 15, and losses start and end 50 letters from any.
        let losses =
            Vec::from_iter((0..4).map(|number| 4000 + 6000 * number..5500 + 6000 * number));
        for (number, loss) in losses.iter().enumerate() {
            for row in 1..rows.len() {
                for edge in [loss.start, loss.end] {
                    let clean = rows[0][edge - 50..edge + 50].to_vec();
                    rows[row][edge - 50..edge + 50].copy_from_slice(&clean);
                }
            }
            (1..=2 * number)
                .for_each(|row| rows[1 + (row + 3 * number) % 9][loss.clone()].fill(b'-'));
        }
        for (number, row) in rows.iter().enumerate() {
            let other = reverse_complement(row);
            folder.write(
                &format!("g/s{number}.fa"),
                fasta(&[if number % 3 == 2 { &other } else { row }]),
            );
        }
        let has = |column: &usize| rows.iter().filter(|row| row[*column] != b'-').count();
        let core = Vec::from_iter((0..len).filter(|column| has(column) as f64 >= share * 10.0));
        let options = format!("--core {share} --reference s0");
        let found = folder.output(&format!("dist g -m snps -f pairs {options}"));
        for (names, values) in pairs(&found) {
            let [a, b] = names
                .each_ref()
                .map(|name| &rows[name[1..].parse::<usize>().unwrap()]);
            assert_eq!(
                values[0],
                count(a, b, core.iter().copied())[1],
                "{names:?} at {share}"
            );
        }
        folder.output(&format!("variants g -o core.fa {options}"));
        let columns = folder.output("dist core.fa --alignment --min-aligned 0 -f pairs");
        assert_eq!(firsts(&columns), firsts(&found));
        let files = |order: &[usize]| {
            String::from_iter(order.iter().map(|number| format!(" g/s{number}.fa")))
        };
        let [forward, mixed] = [
            [0, 1, 2, 3, 4, 5, 6, 7, 8, 9],
            [7, 2, 9, 0, 5, 3, 8, 1, 6, 4],
        ]
        .map(|order| {
            firsts(&folder.output(&format!(
                "dist -m ani -f pairs --clonal --core {share}{}",
                files(&order)
            )))
        });
        assert_eq!(forward, mixed);
    }
}

#[test]
fn variants_name_their_places_and_what_was_left_out() {
    let (folder, mut random) = (Folder::new(), Random(5));
    let (mut root, phage) = (random.text(DNA, 20_000), random.text(DNA, 1000));
    root.copy_within(2000..2500, 17_000);
    let mut first = [&root[..6000], &phage, &root[6000..9000]].concat();
    first[500..503].fill(b'N');
    folder.write(
        "g/ref.fa",
        fasta(&[first, reverse_complement(&root[9000..])]),
    );
    folder.write(
        "g/x y.fa",
        fasta(&[changed(&root, [50, 504, 2200, 4000, 7000, 12_000])]),
    );
    let mut other = changed(&root, [4000, 14_000]);
    other[12_000] = b'N';
    folder.write("g/z.fa", fasta(&[other]));
    folder.write("mask.bed", "# phage\ntrack name=x\nr0\t8000\t8001\tname\n");
    let options = "--reference ref --mask mask.bed --core 0.6";
    let run = folder.says(
        &format!("variants g {options} -f vcf --left-out out.bed --constant-sites n.txt"),
        0,
        "'x_y'",
    );
    let lines: Vec<_> = run
        .out
        .lines()
        .filter(|line| !line.starts_with("##"))
        .collect();
    let line = |record, place, site: usize, is_reversed, calls| {
        let letters = [root[site], changed(&root, [site])[site]];
        let [own, other] = letters.map(|l| {
            char::from(if is_reversed {
                reverse_complement(&[l])[0]
            } else {
                l
            })
        });
        format!("{record}\t{place}\t.\t{own}\t{other}\t.\tPASS\t.\tGT\t{calls}")
    };
    assert!(lines[0].ends_with("FORMAT\tref\tx_y\tz"));
    let expected = [
        line("r0", 505, 504, false, "0\t1\t0"),
        line("r0", 4001, 4000, false, "0\t1\t1"),
        line("r1", 6000, 14_000, true, "0\t0\t1"),
        line("r1", 8000, 12_000, true, "0\t1\t."),
    ];
    assert_eq!(lines[1..], expected);
    let bed = folder.read("out.bed");
    let left_out = table(&bed);
    let reason = |record, place: usize| {
        let has = |row: &&Vec<&str>| {
            row[0] == record && (row[1].parse().unwrap()..row[2].parse().unwrap()).contains(&place)
        };
        Vec::from_iter(left_out.iter().filter(has).map(|row| row[3])).join(",")
    };
    let places = [50, 501, 2200, 4000, 6500, 8000, 8001].map(|place| reason("r0", place));
    assert_eq!(
        places,
        [
            "contig-end",
            "unknown",
            "repeat",
            "",
            "not-core",
            "masked",
            ""
        ]
    );
    let len = |row: &Vec<&str>| row[2].parse::<usize>().unwrap() - row[1].parse::<usize>().unwrap();
    let constant: usize = folder
        .read("n.txt")
        .trim()
        .split(',')
        .flat_map(str::parse::<usize>)
        .sum();
    assert_eq!(
        constant + expected.len() + left_out.iter().map(len).sum::<usize>(),
        21_000
    );

    for (bed, words) in [
        (
            "r7\t1\t2\n",
            "line 1: the reference, ref, has no record 'r7'",
        ),
        ("\nr0\t1\t10001\n", "line 2: the stretch ends at 10,001"),
        ("r0\t5\t2\n", "ends before it starts"),
        ("chrom\tstart\tend\n", "a header must start with '#'"),
    ] {
        folder.write("mask.bed", bed);
        folder.says(&format!("dist g -m snps {options}"), 1, words);
    }
    folder.says("variants g --reference nobody", 2, "'nobody' is not among");
    folder.says("dist g -m snps --mask mask.bed", 2, "need --core");
    folder.says("dist g -m snps --core 1.5", 2, "a share of the samples");
    folder.says("dist --core g", 2, "--core applies to none");
    folder.write(
        "g/ref.fa",
        [fasta(&[&root[..9000]]), fasta(&[&root[9000..]])].concat(),
    );
    folder.says(
        "variants g --reference ref -o v.vcf",
        1,
        "two of its records are named 'r0'",
    );
}

#[test]
fn clonal_leaves_out_an_import_between_near_twins_however_far_the_reference_is() {
    let (folder, mut random) = (Folder::new(), Random(6));
    let root = random.text(DNA, 100_000);
    let far = changed(&root, (150..99_800).step_by(150));
    let twin = changed(&root, [10_010, 60_010]);
    let imported = changed(&twin, (30_005..31_000).step_by(90).chain([80_010]));
    for (name, genome) in [("far", far), ("a", root), ("b", twin), ("c", imported)] {
        folder.write(&format!("g/{name}.fa"), fasta(&[genome]));
    }
    let job = "dist g -m snps -f pairs --core --reference far";
    assert_eq!(
        firsts(&folder.output(job)),
        [2.0, 15.0, 665.0, 13.0, 667.0, 680.0]
    );
    assert_eq!(
        firsts(&folder.output(&format!("{job} --clonal"))),
        [2.0, 3.0, 665.0, 1.0, 667.0, 668.0]
    );
}

#[test]
fn unsound_samples_are_flagged_and_spoil_nothing() {
    let (folder, mut random) = (Folder::new(), Random(7));
    let sound = isolates(&mut random, 6, 30_000);
    for (number, genome) in sound.iter().enumerate() {
        folder.write(
            &format!("g/s{number}.fa"),
            fasta(&contigs(&mut random, genome, 9000..15_000)),
        );
    }
    let second = random.mutate(&sound[0], DNA, 200);
    let unsound = [
        ("cut", vec![sound[1][..4000].to_vec()], ["incomplete"; 2]),
        (
            "hidden",
            vec![[&sound[1][..3000], &[b'N'; 27_000]].concat()],
            ["incomplete"; 2],
        ),
        ("other", vec![random.text(DNA, 30_000)], ["foreign"; 2]),
        (
            "dirty",
            vec![sound[2].clone(), random.text(DNA, 20_000)],
            ["too-long"; 2],
        ),
        (
            "two",
            vec![sound[3].clone(), second],
            ["too-long", "mixed,too-long"],
        ),
    ];
    for (name, records, _) in &unsound {
        folder.write(&format!("bad/{name}.fa"), fasta(records));
    }
    for (mode, options) in ["", "--core --reference s0"].into_iter().enumerate() {
        let alone = pairs(&folder.output(&format!("dist g -m snps -f pairs {options}")));
        let job = format!("dist g bad -m snps -f pairs {options} --qc qc.tsv --report r.html");
        let run = folder.says(&job, 0, "cut (incomplete)").says("s0 and cut");
        let (all, qc) = (pairs(&run.out), folder.read("qc.tsv"));
        assert!(
            alone
                .iter()
                .all(|(names, values)| all[names][0] == values[0])
        );
        let is_lost = |name: &String| ["cut", "hidden", "other"].contains(&name.as_str());
        let mut lost = all
            .iter()
            .filter(|(names, _)| names.iter().filter(|name| is_lost(name)).count() == 1);
        assert!(lost.all(|(_, values)| values[0] >= 1e6));
        let rows = table(&qc);
        assert_eq!(
            rows[0].join(" "),
            "sample letters fragments n50 aligned nearest distance flags"
        );
        for row in &rows[1..] {
            let flags = unsound
                .iter()
                .find(|own| own.0 == row[0])
                .map_or("", |own| own.2[mode]);
            assert_eq!(row[7], flags, "{row:?}");
            let own = all
                .iter()
                .filter(|(names, values)| names.contains(&row[0].to_owned()) && values[0] < 1e6);
            assert_eq!(
                row[6].parse().ok(),
                own.map(|(_, values)| values[0]).reduce(f64::min),
                "{row:?}"
            );
        }
        assert!(folder.read("r.html").contains("\"foreign\""));
    }
    folder.says("dist g bad -m snps --core", 0, "other (foreign)");
}

#[test]
fn results_on_one_core_are_not_served_for_another() {
    let (folder, root) = (Folder::new(), Random(8).text(DNA, 20_000));
    folder.write("g/a.fa", fasta(&[&root]));
    folder.write("g/b.fa", fasta(&[changed(&root, [5000, 19_000])]));
    folder.write("c.fa", fasta(&[&root[..18_000]]));
    let job = "-m snps -f pairs -w work";
    for (options, snps, work) in [
        ("g", 2.0, 1),
        ("g --core", 2.0, 1),
        ("g c.fa --core", 1.0, 3),
        ("c.fa g --core", 1.0, 0),
    ] {
        let run = folder.run(&format!("dist {options} {job}")).exits(0);
        assert_eq!(
            (firsts(&run.out)[0], run.work().0),
            (snps, work),
            "{options}"
        );
    }
}

#[test]
fn a_tree_places_two_halves_that_share_nothing() {
    let (folder, root) = (Folder::new(), Random(9).text(DNA, 30_000));
    let clade = |first: usize| changed(&root, (first..29_800).step_by(200));
    for (name, first) in [("l", 200), ("r", 300)] {
        for number in 1..4 {
            let own = changed(
                &clade(first),
                (200 + 17 * number + first / 100..29_800).step_by(1000),
            );
            folder.write(&format!("g/{name}{number}.fa"), fasta(&[own]));
        }
    }
    folder.write("g/front.fa", fasta(&[&clade(200)[..15_000]]));
    folder.write("g/back.fa", fasta(&[&clade(200)[15_000..]]));
    folder.says(
        "dist g -m jc69 -o m.phy --tree t.nwk --outgroup r1",
        0,
        "from the other samples: back with front",
    );
    let tree = folder.read("t.nwk");
    folder
        .run("tree m.phy --outgroup r1")
        .says("back with front")
        .gives(&tree);
    let lengths = tree
        .split(':')
        .skip(1)
        .map(|rest| rest[..12].parse::<f64>().unwrap());
    assert!(lengths.sum::<f64>() < 0.02, "{tree}");

    // A plasmid that two species carry is related to both, and must not join them.
    folder.write(
        "p.csv",
        ",a,b,c,d,p\na,0,0.1,1,1,0\nb,0.1,0,1,1,0\nc,1,1,0,0.1,0\nd,1,1,0.1,0,0\np,0,0,0,0,0\n",
    );
    assert_eq!(folder.run("tree p.csv").exits(0).err, "");
}
