//! `--translate`, on simulated genomes whose proteins are known.

use crate::folder::{Folder, fasta, table};
use crate::identity::reverse_complement;
use crate::random::{DNA, PROTEIN, Random, Records};

/// The standard code, with the letters in the order T, C, A, G.
const STANDARD: &[u8] = b"FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG";
/// It stops all six frames.
const STOPS: &[u8] = b"TTAATTAATTAA";

fn code(tga: u8) -> Vec<u8> {
    let mut code = STANDARD.to_vec();
    code[14] = tga;
    code
}

/// The definition, frame by frame.
fn proteins(records: &Records, code: &[u8]) -> Records {
    let mut kept = Vec::new();
    for fragment in records
        .iter()
        .flat_map(|record| record.split(|&letter| letter == b'N'))
    {
        let mut frames = Vec::new();
        for (is_reverse, strand) in [
            (false, fragment.to_vec()),
            (true, reverse_complement(fragment)),
        ] {
            for mut start in 0..strand.len().min(3) {
                let digit = |letter: &u8| b"TCAG".iter().position(|known| known == letter).unwrap();
                let residue = |codon: &[u8]| {
                    code[codon
                        .iter()
                        .fold(0, |number, letter| 4 * number + digit(letter))]
                };
                let residues: Vec<_> = strand[start..].chunks_exact(3).map(residue).collect();
                for protein in residues.split(|&residue| residue == b'*') {
                    let len = 3 * protein.len();
                    let first = if is_reverse {
                        strand.len() - start - len
                    } else {
                        start
                    };
                    frames.extend((len >= 300).then(|| (first..first + len, protein.to_vec())));
                    start += len + 3;
                }
            }
        }
        frames.sort_by_key(|(letters, _)| std::cmp::Reverse(letters.len()));
        let mut genes: Vec<std::ops::Range<usize>> = Vec::new();
        for (own, protein) in frames {
            let is_hidden = |place: &usize| {
                genes
                    .iter()
                    .any(|gene| gene.len() > own.len() && gene.contains(place))
            };
            if 2 * own.clone().filter(is_hidden).count() < own.len() {
                genes.push(own);
                kept.push(protein);
            }
        }
    }
    kept
}

/// Genes for `proteins` on either strand, with random codons.
fn genome(random: &mut Random, proteins: &Records, code: &[u8]) -> Vec<u8> {
    let mut genome = Vec::new();
    for protein in proteins {
        let mut gene = STOPS[1..4].to_vec();
        for &residue in protein {
            let codon = random.pick(&Vec::from_iter(
                (0..64).filter(|&codon| code[codon] == residue),
            ));
            gene.extend([4, 2, 0].map(|shift| b"TCAG"[codon >> shift & 3]));
        }
        gene.extend(random.pick(&[b"TAA", b"TAG"]));
        genome.extend(if random.one_in(2) {
            reverse_complement(&gene)
        } else {
            gene
        });
        let spacer = random.within(0..40);
        genome.extend([STOPS, &random.text(DNA, spacer)].concat());
    }
    genome
}

fn proteome(random: &mut Random, genes: usize) -> Records {
    let protein = |_| {
        let len = random.within(90..600);
        random.text(PROTEIN, len)
    };
    (0..genes).map(protein).collect()
}

#[test]
fn a_genome_equals_the_proteome_that_the_definition_gives() {
    let (folder, mut random) = (Folder::new(), Random(240));
    for (number, tga) in [(11, b'*'), (4, b'W'), (25, b'G')] {
        let genes = proteome(&mut random, 12);
        let mut whole = genome(&mut random, &genes, &code(tga));
        whole[5000] = b'N';
        // With few stops, frames overlap in every way.
        let records = vec![
            whole[..3001].to_vec(),
            whole[3001..].to_vec(),
            random.text(b"ACCCGGGT", 9000),
        ];
        folder.write("a.fa", fasta(&records));
        folder.write("b.faa", fasta(&proteins(&records, &code(tga))));
        folder.write(
            "c.fa",
            fasta(&Vec::from_iter(records.iter().rev().map(|record| {
                reverse_complement(record).to_ascii_lowercase()
            }))),
        );
        let job =
            format!("--translate --genetic-code {number} -m manhattan,substring -k 1,50 -f pairs");
        let found = folder.output(&format!("dist a.fa b.faa c.fa {job}"));
        let values: Vec<_> = table(&found)[1..]
            .iter()
            .flat_map(|row| row[2..].to_vec())
            .collect();
        assert_eq!(values, ["0.0000000000"; 9], "code {number}");
    }
}

/// Two pairs of genomes, whose codons are all drawn afresh.
fn clades(random: &mut Random) -> Folder {
    let (folder, root) = (Folder::new(), proteome(random, 25));
    let mut evolve = |proteins: &Records| {
        Vec::from_iter(
            proteins
                .iter()
                .map(|protein| random.mutate(protein, PROTEIN, 12)),
        )
    };
    let clades = [evolve(&root), evolve(&root)];
    let tips = [0, 1, 0, 1].map(|clade| evolve(&clades[clade]));
    for (name, tip) in ["a", "b", "c", "d"].iter().zip(&tips) {
        folder.write(
            &format!("g/{name}.fa"),
            fasta(&[genome(random, tip, STANDARD)]),
        );
    }
    folder
}

#[test]
fn proteins_give_the_tree_that_dna_has_lost() {
    let folder = clades(&mut Random(241));
    folder.says("dist g -k 31", 0, "--translate");
    folder.write(
        "strangers.fa",
        fasta(&[1, 2, 3].map(|seed| Random(seed).text(DNA, 9000))),
    );
    folder.says("dist strangers.fa --per-record -m jc69", 0, "--translate");
    folder.says("dist strangers.fa --per-record", 0, "--translate");
    let run = folder.says(
        "dist g --translate -f pairs --tree t.nwk --support 20",
        0,
        "k = 7",
    );
    assert!(!run.err.contains("warning"), "{}", run.err);
    let rows = table(&run.out);
    assert_eq!(rows[0][2], "aaf.k7");
    let near = rows[1..]
        .iter()
        .filter(|row| row[2].parse::<f64>().unwrap() < 0.24);
    assert_eq!(
        Vec::from_iter(near.map(|row| [row[0], row[1]].concat())),
        ["ac", "bd"]
    );
    assert!(
        folder.read("t.nwk").contains(")100:"),
        "{}",
        folder.read("t.nwk")
    );
}

#[test]
fn a_work_directory_keeps_the_proteins_beside_the_dna() {
    let folder = clades(&mut Random(242));
    folder.write("g/e.faa", fasta(&proteome(&mut Random(242), 25)));
    let job = "--translate -m aaf,cvtree -k 5 -f pairs";
    let expected = folder.output(&format!("dist g {job}"));
    for shard in ["1/2", "2/2"] {
        folder.output(&format!("index g {job} -w w --shard {shard}").replace(" -f pairs", ""));
    }
    for shard in ["1/2", "2/2"] {
        folder.output(&format!("dist g {job} -w w --shard {shard}"));
    }
    folder.prints(&format!("merge g {job} -w w -q"), &expected);
    let dna = folder.output("dist g/a.fa g/b.fa g/c.fa g/d.fa");
    folder.remove("g");
    folder.output("clean -w w");
    folder.output("verify w");
    assert_eq!(
        folder
            .run(&format!("dist -w w {job}"))
            .gives(&expected)
            .work(),
        (0, 10)
    );
    folder.run("dist -w w --alphabet dna").gives(&dna);
}

#[test]
fn a_code_that_does_not_fit_gets_a_warning() {
    let (folder, mut random) = (Folder::new(), Random(243));
    let genes = proteome(&mut random, 40);
    for (name, tga) in [("usual", b'*'), ("mycoplasma", b'W')] {
        folder.write(
            &format!("g/{name}.fa"),
            fasta(&[genome(&mut random, &genes, &code(tga))]),
        );
    }
    folder
        .says("dist g --translate", 0, "code 11 does not fit mycoplasma:")
        .says("--genetic-code 4");
    folder.says(
        "dist g --translate --genetic-code 4",
        0,
        "code 4 does not fit usual:",
    );
}

#[test]
fn what_cannot_be_translated_is_refused() {
    let folder = clades(&mut Random(244));
    folder.says("dist g --genetic-code 4", 2, "--translate");
    folder.says("dist g --translate --genetic-code 7", 2, "9-16");
    folder.says("dist g --translate -m ani", 2, "--translate");
    folder.write("g/short.fa", fasta(&[STOPS.repeat(50)]));
    folder
        .says("dist g --translate", 1, "no open reading frame")
        .says("short");
    let skipped = folder.says("dist g --translate --skip-empty", 0, "leaving out short");
    assert!(skipped.out.starts_with("4\n"), "{}", skipped.out);
    folder.says("derep g --translate", 2, "leave out --translate");
}

#[test]
fn a_proteome_of_short_proteins_is_not_taken_for_reads() {
    let (folder, mut random) = (Folder::new(), Random(245));
    folder.write(
        "p.faa",
        fasta(&Vec::from_iter((0..30).map(|_| random.text(PROTEIN, 400)))),
    );
    let expected = folder.output("stats p.faa");
    folder
        .run("stats p.faa --translate --trim")
        .gives(&expected);
}
