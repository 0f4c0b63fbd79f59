//! GenBank, EMBL, GFF3, GFA, SAM and BAM.

use super::*;
use crate::input::parser::MAX_HEADER_BYTES;

const GENBANK: &str = "\
LOCUS       one                    14 bp    DNA     linear   BCT 01-JAN-2020
DEFINITION  Première souche,
            complete genome.
ACCESSION   a
VERSION     a.1
COMMENT     The keys of a comment are only words:
            ORIGIN
            //
FEATURES             Location/Qualifiers
     CDS             1..9
                     /translation=\"MKLFEPQILE\"
ORIGIN      
        1 gattacannc cgta
//

LOCUS       b 4 bp
ACCESSION   
VERSION
ORIGIN
        1 ggcc
//
";

const EMBL: &str = "\
ID   a; SV 1; linear; genomic DNA; STD; PRO; 14 BP.
XX
AC   a; old;
DE   Première souche,
DE   complete genome.
FT   CDS             1..9
FT                   /translation=\"MKLFEPQILE\"
SQ   Sequence 14 BP; 4 A; 3 C; 2 G; 3 T; 2 other;
     gattacannc cgta                                                          14
//
ID   XXX; XXX; linear; XXX; XXX; XXX; 4 BP.
AC   XXX;
AC * b
SQ   Sequence 4 BP;
     ggcc                                                                      4
//
";

const GFF: &str = "\
##gff-version 3
a.1\t.\tCDS\t1\t9\t.\t+\t0\tID=x;product=C->T
##FASTA
>a.1
GATTACANNC
CGTA
>b
GGCC
";

const GFA: &str = "\
H\tVN:Z:1.0
# A comment
S\ta.1\tGATTACANNCCGTA\tLN:i:14\tdp:f:1.0
L\ta.1\t+\tb\t-\t0M
S\tb\tGGCC
P\tp\ta.1+,b-\t*
";

const GFA_2: &str = "S\ta.1\t14\tGATTACANNCCGTA\nS\tb\t4\tGGCC\tRC:i:2\n";

const SAM: &str = "\
@HD\tVN:1.6
@SQ\tSN:ref\tLN:99
a.1\t256\tref\t1\t0\t14M\t*\t0\t0\t*\t*
a.1\t16\tref\t1\t60\t14M\t*\t0\t0\tTACGGN.TGTAATC\tIIIIIIIIIIIIII\tNM:i:0
a.1\t2048\tref\t1\t60\t4M10H\t*\t0\t0\tGATT\tIIII
b\t4\t*\t0\t0\t*\t*\t0\t0\tGGCC\t*
";

pub(super) const TEXTS: &[&str] = &[GENBANK, EMBL, GFF, GFA, GFA_2, SAM];

/// A name, flags and letters.
type Alignment<'a> = (&'a str, u16, &'a str);

pub(super) const ALIGNMENTS: &[Alignment] = &[
    ("a.1", 256, ""),
    ("a.1", 16, "TACGGNNTGTAATC"),
    ("a.1", 2048, "GAT"),
    ("b", 4, "GGCC"),
];

const SPELLING: &str = ">a.1 GATTACA__CCGTA>b GGCC";

/// BAM, before it is compressed.
pub(super) fn bam(alignments: &[Alignment]) -> Vec<u8> {
    let word = |value: usize| (value as u32).to_le_bytes();
    let mut bytes = [
        &b"BAM\x01"[..],
        &word(3),
        b"@CO",
        &word(1),
        &word(2),
        b"r\0",
        &word(9),
    ]
    .concat();
    for &(name, flags, letters) in alignments {
        let half = |letter: &u8| {
            b"=ACMGRSVTWYHKDBN"
                .iter()
                .position(|l| l == letter)
                .unwrap() as u8
        };
        let pack = |pair: &[u8]| half(&pair[0]) << 4 | pair.get(1).map_or(0, half);
        let record = [
            &[0; 8][..],
            &[name.len() as u8 + 1, 60, 0, 0, 1, 0],
            &flags.to_le_bytes(),
            &word(letters.len()),
            &[0xff; 12],
            name.as_bytes(),
            b"\0",
            &word(letters.len() << 4),
            &letters.as_bytes().chunks(2).map(pack).collect::<Vec<_>>(),
            &vec![b'\n'; letters.len()],
            b"NMC\0",
        ]
        .concat();
        bytes.extend(word(record.len()).into_iter().chain(record));
    }
    bytes
}

fn sam(alignments: &[Alignment]) -> String {
    let line = |(name, flags, letters): &Alignment| {
        format!("{name}\t{flags}\tr\t1\t0\t*\t*\t0\t0\t{letters}\t*\n")
    };
    alignments.iter().map(line).collect()
}

#[test]
fn each_format_reads_as_its_fasta_however_it_is_saved() {
    assert_eq!(spelled(">a.1\nGATTACANNCCGTA\n>b\nGGCC\n"), SPELLING);
    for text in TEXTS {
        for (form, bytes) in encodings(text) {
            let (speller, tally) =
                load(bytes, None).unwrap_or_else(|e| panic!("{form} {text}: {e}"));
            assert_eq!(speller.text, SPELLING, "{form} {text}");
            assert_eq!(tally.warnings, [""; 0], "{form} {text}");
        }
        for other in [
            text.to_lowercase(),
            text.to_uppercase(),
            text.replace('\n', "\n\n"),
        ] {
            assert_eq!(
                spelled(&other).to_uppercase(),
                SPELLING.to_uppercase(),
                "{other}"
            );
        }
    }
    let indented = format!("  {}", GENBANK.replace('\n', "\n  "));
    let release = format!("GBBCT1.SEQ     Genetic Sequence Data Bank\n  2 loci\n\n{GENBANK}");
    let bare_gff = GFF
        .replace("##gff-version 3\n", "")
        .replace("##FASTA\n", "");
    let bare_sam = SAM.split_once("LN:99\n").unwrap().1.to_owned();
    for text in [indented, release, bare_gff, bare_sam] {
        assert_eq!(spelled(&text), SPELLING, "{text}");
    }
    assert_eq!(spelled(gzip(&bam(ALIGNMENTS))), SPELLING);
}

#[test]
fn joined_files_are_read_in_full() {
    let texts = [GENBANK, GENBANK.trim_end(), EMBL, GFA, SAM].map(|text| text.as_bytes().to_vec());
    for bytes in texts.into_iter().chain([gzip(&bam(ALIGNMENTS))]) {
        assert_eq!(spelled(bytes.repeat(2)), SPELLING.repeat(2));
    }
    assert_refused(
        format!("{GENBANK}>c\nACGT\n"),
        "line 22: an entry should start here",
    );
}

#[test]
fn a_flat_file_has_the_header_of_its_fasta() {
    let folder = Folder::new();
    for text in [GENBANK, EMBL] {
        let selection = Selection {
            per_record: true,
            full_header: true,
            ..inputs(&[folder.write("x", text)])
        };
        let (speller, _) = spell(&folder.survey(&selection).unwrap(), 0).unwrap();
        assert_eq!(
            speller.text,
            SPELLING.replace("a.1", "a.1 Première souche, complete genome")
        );
    }
}

#[test]
fn flat_files_may_hold_protein() {
    let text = "ID   P1_HUMAN   Reviewed;   12 AA.\nSQ   SEQUENCE\n     MKVLEFPQIL\n     ID\n//\n";
    assert_eq!(spelled(text), ">P1_HUMAN MKVLEFPQILID");
}

#[test]
fn a_title_that_looks_like_another_format_is_still_a_title() {
    for title in ["S\taureus\t2020", "ID 5 bp", "Locus of 4 bp"] {
        assert_eq!(spelled(format!("{title}\n>a\nACGT\n")), ">a ACGT");
    }
    assert_eq!(spelled("@CO\tx\nACGT\n+\nIIII\n"), ">CO ACGT");
}

#[test]
fn mates_are_told_apart_and_long_reads_are_turned_round() {
    let read = random("ACGT", 300_001);
    let pair = |base| match base {
        'A' => 'T',
        'C' => 'G',
        'G' => 'C',
        _ => 'A',
    };
    let reversed: String = read.chars().rev().map(pair).collect();
    let alignments = [
        ("r", 0x41, read.as_str()),
        ("r", 0x91, &reversed),
        ("s", 16, "ARKBDC"),
    ];
    for bytes in [sam(&alignments).into_bytes(), bam(&alignments)] {
        let (speller, _) = load(bytes, None).unwrap();
        assert!(speller.text == format!(">r/1 {read}>r/2 {read}>s G____T"));
        assert!(speller.largest_call <= 1 << 19);
    }
}

#[test]
fn a_file_cut_within_a_record_is_refused() {
    for text in [GENBANK, EMBL] {
        let second = text
            .rfind("\n//\n\nLOCUS")
            .or(text.rfind("\n//\nID"))
            .unwrap()
            + 6;
        for length in second..text.len() - 1 {
            assert_fails(load(&text.as_bytes()[..length], None), &["x.fa: line "]);
        }
    }
    let cut = &GENBANK[..GENBANK.rfind("//").unwrap()];
    assert_refused(
        format!("{cut}{GENBANK}"),
        "line 16: the GenBank entry is cut short",
    );
    let text = SAM.replace("GGCC\t*", "GGCC\tIIII");
    for length in text.rfind("\nb").unwrap() + 2..text.len() - 1 {
        assert_refused(&text[..length], "line 6: ");
    }
    let whole = bam(ALIGNMENTS);
    for length in bam(&ALIGNMENTS[..3]).len() + 1..whole.len() {
        assert_refused(&whole[..length], "the BAM file is cut short");
    }
}

#[test]
fn damage_is_refused_with_its_cause() {
    let mut corrupt = bam(ALIGNMENTS);
    corrupt[bam(&[]).len() + 20..][..4].fill(0xff);
    let long_name = "n".repeat(MAX_HEADER_BYTES + 1);
    for (bytes, cause) in [
        (corrupt, "record 1: the BAM record is corrupt"),
        (bam(&[("r", 0, "AC=T")]), "'=' for the bases"),
        (bam(&[]), "the file is empty"),
        (
            SAM.replace("GGCC", "G=CC").into(),
            "line 6: the read has '='",
        ),
        (SAM.replace("GGCC", "G;CC").into(), "line 6: ';' is not"),
        (
            SAM.replace("b\t4\t", "b 4 ").into(),
            "line 6: a SAM record has 11 fields",
        ),
        (
            SAM.replace("b\t4", &format!("{long_name}\t4")).into(),
            "over the limit",
        ),
        (
            GFA.replace("S\tb\t", "S b ").into(),
            "line 5: a line of GFA",
        ),
        (
            GFA.replace("b\tGGCC", "b GGCC").into(),
            "line 5: the segment lacks",
        ),
        (GFA.replace("GGCC", "GG\0\0").into(), "line 5: binary data"),
        (b"S\ta\t*\tLN:i:4\n".into(), "given with no sequence"),
        (
            b"LOCUS       a 4 bp\nCONTIG      join(b:1..4)\n//\n".into(),
            "given with no sequence",
        ),
        (GENBANK.replace("one", &long_name).into(), "over the limit"),
        (
            GFF.split("##FASTA").next().unwrap().into(),
            "no ##FASTA section",
        ),
        (
            GFF.replace(">a.1\n", "").into(),
            "line 4: a sequence with no header",
        ),
    ] {
        assert_refused(bytes, cause);
    }
}

#[test]
fn what_is_doubtful_gets_a_warning() {
    for (text, warning) in [
        (
            GENBANK.replace(" cgta", ""),
            "line 1: the record declares 14 letters but has 10",
        ),
        (GFA.replace("LN:i:14", "LN:i:15"), "declares 15 letters"),
        (GFA.replace("0M", "55M"), "line 4: segments overlap"),
        (
            "S\ta\tGATTACA\nS\tb\tTTAC\nC\ta\t+\tb\t+\t2\t*\n".into(),
            "line 3: segments overlap",
        ),
        (
            "S\ta\t7\tGATTACA\nS\tb\t4\tACAT\nE\t*\ta+\tb+\t7$\t7$\t0\t0\t*\nE\t*\ta+\tb+\t4\t7$\t0\t3\n".into(),
            "line 4: segments overlap",
        ),
        (
            GFA.replace("GGCC", "*"),
            "no sequence is given for 1 of its 2 records",
        ),
        (
            EMBL.replace("ggcc", ""),
            "no sequence is given for 1 of its 2 records",
        ),
    ] {
        assert_mentions(
            &load(text, None).unwrap().1.warnings.concat(),
            &["x.fa: ", warning],
        );
    }
}

#[test]
fn a_directory_offers_other_formats_only_if_it_has_no_fasta_or_fastq() {
    let folder = Folder::new();
    for (name, text) in [
        ("a.gbk", GENBANK),
        ("a.gff", GFF),
        ("b.GFA", GFA),
        ("c.dat", EMBL),
    ] {
        folder.write(&format!("in/{name}"), text);
    }
    folder.write("in/d.bam", gzip(&bam(ALIGNMENTS)));
    folder.write("in/d.bam.bai", "BAI\x01");
    folder.write("in/e.gtf", GFF.split("##FASTA").next().unwrap());
    let survey = || folder.survey(&inputs(&[folder.path("in")])).unwrap();
    assert_eq!(
        pools(&survey()),
        ["a=a.gbk", "b=b.GFA", "c.dat=c.dat", "d=d.bam"]
    );
    assert_mentions(&survey().notes.concat(), &["a.gff, d.bam.bai, e.gtf"]);
    folder.fasta("in/strain.GB", DNA);
    assert_eq!(names(&survey()), ["strain.GB"]);
}

#[test]
fn reads_are_told_from_assemblies() {
    let fasta = |letters: &str, count| format!(">r\n{letters}\n").repeat(count).into_bytes();
    let fastq = |letters: &str, count| format!("@r\n{letters}\n+\n{letters}\n").repeat(count);
    let long = random("ACGT", 2000);
    for (case, (bytes, expected)) in [
        (fastq(DNA, 20).into(), true),
        (gzip(fastq(&long, 500).as_bytes()), true),
        (gzip(&bam(&[("r", 4, DNA); 30])), true),
        (fasta(DNA, 100), true),
        (fastq(&long, 3).into(), false),
        (fasta(DNA, 30), false),
        (fasta(PROTEIN, 200), false),
        ([fasta(DNA, 50), fasta(&long, 200)].concat(), false),
    ]
    .into_iter()
    .enumerate()
    {
        let folder = Folder::new();
        let survey = folder.survey(&inputs(&[folder.write("x", bytes)])).unwrap();
        assert_eq!(survey.sources[0].holds_reads(), expected, "case {case}");
    }
}
