//! FASTA and FASTQ in the forms that are read, and those that are refused.

use super::*;
use crate::Error;
use crate::input::parser::MAX_HEADER_BYTES;

#[test]
fn encodings_and_line_endings_change_nothing() {
    let fasta = ">bœuf à l'os\nACGT\nGG\n\n>b\nTTNA\n";
    let fastq = "@bœuf à l'os\nACGTGG\n+\nIIIIII\n@b\nTTNA\n+\nIIII\n";
    for (form, bytes) in encodings(fasta).into_iter().chain(encodings(fastq)) {
        let (speller, tally) = load(bytes, None).unwrap();
        assert_eq!(speller.text, ">bœuf ACGTGG>b TT_A", "{form}");
        assert_eq!(speller.lines, [1, 5], "{form}");
        assert_eq!((tally.records, tally.letters, tally.outside), (2, 9, 1));
        assert!(tally.warnings.is_empty(), "{form}");
    }
}

#[test]
fn untidy_fasta_reads_as_the_clean_file() {
    for untidy in [
        "\n\n>a\n\nACGT\n \t\nACGT\n\n>b\nGGCC\n\n\n",
        ";top\n>a\n;note > this\nACGT ; exon\nACGT\n# more\n>b\nGGCC\n;end",
        ">a\nA\nC\nG\nT\nACG\nT\n>b\nGGCC\n",
        ">a\n  1 ACGT\tAC 6\n  7 GT 8\n>b\nGG CC \n",
        ">a\nacgtACgt\n>b\nggcc\n",
        ">a\nACGUacgu\n>b\nGGCC\n",
        ">a\n--AC-GT..\nAC~~GT\n>b\nGG-CC\n---\n",
        "  > a\tfirst\n  ACGTACGT\n\t>b\x01second\nGGCC\n",
        "\u{feff}>a\nACGTACGT\n\u{feff}>b\nGGCC\n",
        "\u{a0}>a\u{a0}x\nACGT\u{a0}AC\u{200b}GT\u{a0}\n>b\nGGCC\n",
        ">\x01a\x7f\nACGTACGT\n>b\nGGCC\n",
        ">a\r\r\nACGT\r\nACGT\r>b\nGGCC\r",
    ] {
        assert_eq!(spelled(untidy), ">a ACGTACGT>b GGCC", "{untidy:?}");
    }
}

#[test]
fn a_title_is_skipped_with_a_warning() {
    for title in [
        "Sequences of March 2024",
        "my_genomes",
        "exported from the lab database",
    ] {
        let (speller, tally) = load(format!("{title}\n\n>a\nACGT\n"), None).unwrap();
        assert_eq!(speller.text, ">a ACGT");
        assert_mentions(&tally.warnings.concat(), &["x.fa: line 1", title]);
    }
}

#[test]
fn letters_above_the_first_header_are_not_a_title() {
    for letters in [DNA, PROTEIN, "ACGTAC", "1 mkvlaagief qpllstrdew nhycmkqlep"] {
        assert_refused(
            format!("{letters}\n>a\nACGT\n"),
            "line 1: a sequence with no header",
        );
    }
    assert_refused("ACGT".repeat(MAX_HEADER_BYTES), "a sequence with no header");
}

#[test]
fn empty_records_are_kept() {
    assert_eq!(spelled(">a\n>b\nACGT\n>\n\n>d"), ">a >b ACGT> >d ");
    assert_eq!(
        spelled("@a\n\n+\n\n@b\nAC\n+\nII\n@c\n\n+\n"),
        ">a >b AC>c "
    );
}

#[test]
fn untidy_fastq_reads_as_the_clean_file() {
    for untidy in [
        "@a\nACGT\nACGT\n+\nIII\nIIIII\n@b\nGG\nCC\n+\nIIII\n",
        "@a\nACGTACGT\n+a\n@IIIIIII\n@b\nGGCC\n+b\n>III\n",
        "@a\nACGT\nACGT\n+\n@I\n+I\n;I\n#I\n@b\nGGCC\n+\n####\n",
        "\n@a\n\nACGTACGT \n\n+\n\nIIIIIIII \n\n@b\nggcc\n+\nIIII\n\n",
        "@a\nACGU-ACGU\n+\nIIIIIIIII\n; note\n@b\nGGCC\n+\nIIII",
        ">a\nACGTACGT\n@b\nGGCC\n+\nIIII\n",
        "@a\nACGTACGT\n+\nIIIIIIII\n>b\nGGCC\n",
    ] {
        assert_eq!(spelled(untidy), ">a ACGTACGT>b GGCC", "{untidy:?}");
    }
}

#[test]
fn fastq_cut_anywhere_within_a_record_is_refused() {
    let (first, second) = ("@a\nACGT\n+\nIIII\n", "@b x\nGGCC\n+\n@III");
    for length in 1..second.len() {
        assert_refused(
            format!("{first}{}", &second[..length]),
            "line 5: the FASTQ file is cut",
        );
    }
}

#[test]
fn damaged_fastq_is_refused() {
    assert_refused(
        "@a\nACGT\n+\nIIIII\n",
        "line 1: the FASTQ record has 4 letters",
    );
    assert_refused(
        "@a\nACGT\n+\nIII\n@b\nAC\n+\nII\n",
        "line 1: the FASTQ record has 4",
    );
    assert_refused(
        "@a\nACGT\n+\nII\n@b\nAC\n+\nII\n",
        "line 6: a FASTQ record should start",
    );
    assert_refused(
        "@a\nACGT\n@b\nAC\n+\nII\n",
        "line 1: the FASTQ record has no '+'",
    );
}

#[test]
fn a_long_line_arrives_in_bounded_calls() {
    let letters = random("ACGT", 3 << 20);
    let quality = "I".repeat(letters.len());
    for file in [
        format!(">a\n{letters}"),
        format!("@a\n{letters}\n+\n{quality}"),
    ] {
        let (speller, _) = load(file, None).unwrap();
        assert!(speller.text == format!(">a {letters}"));
        assert!(speller.largest_call <= 1 << 20);
    }
}

#[test]
fn headers_are_read_up_to_the_limit() {
    let file = |length: usize| format!(">a {}\nACGT\n", "x".repeat(length - 3));
    assert_eq!(spelled(file(MAX_HEADER_BYTES)), ">a ACGT");
    assert_refused(
        file(MAX_HEADER_BYTES + 1),
        "line 1: the header is over the limit",
    );
}

#[test]
fn files_with_nothing_to_read_are_refused() {
    for empty in [
        &b""[..],
        b"\n \n",
        b"\xef\xbb\xbf",
        b"\xff\xfe",
        b";note\n",
        &gzip(b""),
    ] {
        assert_refused(empty, "the file is empty");
    }
    let long = format!(">a\n{}\n", "N".repeat(3 << 20));
    for bare in [
        ">a\n>b\n",
        ">a\nNNNN\n",
        ">a\n----\n",
        ">a\n40 40 38\n",
        &long,
    ] {
        assert_refused(bare, "no usable letters");
    }
}

#[test]
fn other_formats_are_named() {
    let tar = [&b"a.fa"[..], &[0; 253], b"ustar", &[0; 250], b">a\nACGT\n"].concat();
    for (bytes, name) in [
        (&b"CRAM\x03\0"[..], "CRAM"),
        (b"\0\0\0\0\x30\0\0\0\0\0\0\0\x03\0\x04\0", "a Mash sketch"),
        (
            b"\x01\0\0\0\x26\0\0\0\xe9\x03\0\0\0\0\0\0\0\0\0\0\x03\0\x04\0",
            "a Mash sketch",
        ),
        (b"[{\"class\":\"sourmash_signature\"}]", "a sourmash sketch"),
        (b"a.fa\nb.fa\n", "give it with --list"),
        (b"path\ngenomes/a.fna.gz\n", "give it with --list"),
        (b"sample,R1\nA,a.fq\n", "give it with --sheet"),
        (b"A: a_1.fq ; a_2.fq\n", "give it with --sheet"),
        (
            b"# SOLiD\n>1_F3\nT0123.0123\n",
            "line 3: these are colour-space",
        ),
        (
            b"@a\nT.....\n+\n!!!!!!\n@b\nT01230\n+\n!IIIII\n",
            "colour-space",
        ),
        (b"\n<!DOCTYPE HTML>\n<title>404</title>\n", "HTML"),
        (b"PK\x03\x04\x14\0", "zip"),
        (&gzip(&tar), "tar archive"),
        (b"\xff\xfe\0\0>\0\0\0", "UTF-32"),
        (b"404: Not Found\n", "starts with '404: Not Found'"),
        (&[0; 4096], "binary data"),
    ] {
        assert_refused(bytes, name);
    }
}

#[test]
fn junk_is_refused_with_its_line() {
    assert_refused(">a\nACGT\nAC\0\0GT\n", "line 3: binary data");
    assert_refused(">a\nACGT\n>b\0\0\0ACGT\nACGT\n", "line 3: binary data");
    assert_refused(
        ">a\r\nACGT\r\nAC\x07GT\r\n",
        "line 3: binary or non-ASCII data (byte 0x07)",
    );
    assert_refused(b">a\nACGT\xc2\nACGT\n", "line 2: binary or non-ASCII");
    assert_refused(">a\nACGT>b\nACGT\n", "line 2: '>' inside a sequence line");
    assert_refused(">a\nACGT\n</pre>\n", "line 3: '<' is not a sequence letter");
    let lines = format!("{DNA}\n").repeat(5000);
    assert_refused(format!(">a\n{lines}A\x01\n"), "line 5002: binary");
    assert_refused(
        format!(">a\n{lines}Resource temporarily unavailable\n"),
        "line 5002: this is protein or other text",
    );
}

#[test]
fn an_error_of_the_sink_is_passed_on() {
    struct Full;
    impl Sink for Full {
        fn record(&mut self, _: &str, _: (usize, &InputFile), _: u64) -> Result<()> {
            Ok(())
        }
        fn codes(&mut self, _: &[u8]) -> Result<()> {
            Err(Error::usage("full"))
        }
    }
    let folder = Folder::new();
    let survey = folder
        .survey(&inputs(&[folder.fasta("a.fa", DNA)]))
        .unwrap();
    let error = read(&survey.sources[0], &survey.alphabet, &mut Full).unwrap_err();
    assert_eq!(error.to_string(), "full");
}

#[test]
fn a_dot_ends_a_fragment_in_reads_and_protein_but_is_a_gap_in_aligned_dna() {
    let (speller, tally) = load("@a\nAC.GT-A\n+\nII!IIII\n>b\nAC.GT\n", None).unwrap();
    assert_eq!(
        (speller.text.as_str(), tally.outside),
        (">a AC_GTA>b ACGT", 1)
    );
    assert_eq!(spelled(">a\nMKEL.PF-Q.\n"), ">a MKEL_PFQ_");
}

#[test]
fn an_old_index_stands_unless_a_dot_ends_a_fragment() {
    let is_marked = |bytes: &[u8]| {
        let folder = Folder::new();
        let survey = folder.survey(&inputs(&[folder.write("x", bytes)])).unwrap();
        let raw =
            xxhash_rust::xxh3::xxh3_128(&[bytes, &(bytes.len() as u64).to_le_bytes()].concat());
        let [old, new] = [true, false].map(|stored| survey.sources[0].digest(&|_| stored).unwrap());
        assert!(old == raw || old == new);
        old != raw
    };
    let reads = "@SRR1.1\nACGTACGT\n+\n........\n".repeat(5000);
    let proteins = format!(">XP_1.1\n{PROTEIN}\n").repeat(5000);
    for (text, expected) in [
        (format!(">a.1\n{DNA}..{DNA}\n"), false),
        (format!("{reads}@b\nAC.T\n+\nIIII\n"), true),
        (format!("{proteins}>b\nMKEL.\n"), true),
        (reads, false),
        (proteins, false),
    ] {
        assert_eq!(is_marked(text.as_bytes()), expected, "{text:.20}");
        assert_eq!(is_marked(&gzip(text.as_bytes())), expected, "{text:.20}");
    }
}

#[test]
fn records_may_be_named_by_their_whole_header() {
    let folder = Folder::new();
    let file = folder.write(
        "x.fa",
        "> virus/New Land/1|é\t2021 \r\nACGT\n@b 2\nGG\n+\nII\n",
    );
    let selection = Selection {
        per_record: true,
        full_header: true,
        ..inputs(&[file])
    };
    let (speller, _) = spell(&folder.survey(&selection).unwrap(), 0).unwrap();
    assert_eq!(speller.text, ">virus/New Land/1|é 2021 ACGT>b 2 GG");
    let twice = [("v", "record 1".to_owned()), ("v", "record 2".to_owned())];
    assert_fails(check_unique(twice.into_iter()), &["--full-header"]);
}

#[test]
fn every_byte_at_every_place_in_a_line_of_bases_has_its_code() {
    let table = Alphabet::dna().codes();
    for (byte, place) in (0..=255).flat_map(|byte| (0..70).map(move |place| (byte, place))) {
        let mut line = random("ACGTUacgtu", 70).into_bytes();
        line[place] = byte;
        let expected = line
            .iter()
            .map(|&b| table[usize::from(b)])
            .take_while(|&code| code != 0);
        let mut codes = Vec::new();
        assert_eq!(bases::encode_run(&line, &mut codes), codes.len());
        assert_eq!(codes, expected.collect::<Vec<_>>());
    }
}
