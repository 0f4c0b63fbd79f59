//! `derep --quality` and `--representatives`.

use std::fs;

use crate::folder::{Folder, fasta, table};
use crate::random::{DNA, Random};

/// Three bins of one species. The first is the longest.
fn bins() -> (Folder, Vec<u8>) {
    let (folder, genome) = (Folder::new(), Random(1).text(DNA, 3000));
    for (number, length) in [(1, 3000), (2, 2800), (3, 2600)] {
        folder.write(
            &format!("bins/bin.{number}.fa"),
            fasta(&[&genome[..length]]),
        );
    }
    (folder, genome)
}

#[test]
fn the_tables_of_checkm_choose_the_representative() {
    let (folder, _) = bins();
    let rule = "-".repeat(40);
    let printed = format!(
        "[2020-01-01] INFO: Parsing\n{rule}\n  Bin Id   Marker lineage   # genomes   Completeness   Contamination\n{rule}\n"
    );
    for (head, row, foot) in [
        (
            "Name\tCompleteness\tContamination\tAdditional_Notes\n",
            "N\tA\tB\t-\n",
            "",
        ),
        (
            "Name\tCompleteness_General\tContamination\n",
            "N\tA\tB\n",
            "",
        ),
        (
            "Bin Id\tMarker lineage\t# genomes\tCompleteness\tContamination\n",
            "N\troot (1)\t5\tA\tB\n",
            "",
        ),
        (&printed, "  N   root (1)   5   A   B\n", &rule),
        (
            "genome,completeness,contamination\r\n",
            "bins/N.fa,A,B\r\n",
            "",
        ),
    ] {
        // The scores are 74, 85 and 80.
        let rows = [
            ("bin.1", "99.0", "5.0"),
            ("bin.2", "90.0", "1.0"),
            ("bin.3", "80.0", "0"),
        ]
        .map(|(n, a, b)| row.replace('N', n).replace('A', a).replace('B', b));
        folder.write("quality", [head, &rows.concat(), foot].concat());
        let clusters = folder.output("derep bins --quality quality");
        let chosen: Vec<_> = table(&clusters).iter().map(|row| row[2]).collect();
        assert_eq!(chosen[1..], ["bin.2"; 3], "{head}");
    }
    assert_eq!(table(&folder.output("derep bins"))[3][2], "bin.1");
}

#[test]
fn a_faulty_table_is_refused() {
    let (folder, _) = bins();
    for (rows, cause) in [
        ("bin.1,9,0\nbin.2,9,0\n", "for: bin.3"),
        ("bin.1,high,0\n", "line 2: its Completeness is 'high'"),
        (
            "bin.1,9,0\nbin.1,8,0\n",
            "line 3: 'bin.1' has another quality",
        ),
    ] {
        folder.write(
            "quality",
            format!("Name,Completeness,Contamination\n{rows}"),
        );
        folder.says("derep bins --quality quality", 1, cause);
    }
    folder.write("quality", "Name,Size\nbin.1,9\n");
    folder.says("derep bins --quality quality", 1, "Contamination");
}

#[test]
fn a_representative_is_linked_or_written_and_no_input_is_harmed() {
    let (folder, genome) = bins();
    let original = folder.read("bins/bin.1.fa");
    folder.output("derep bins --representatives out");
    assert_eq!(folder.files("out"), ["bin.1.fa"]);
    let link = fs::canonicalize(folder.path("out/bin.1.fa")).unwrap();
    assert_eq!(
        link,
        fs::canonicalize(folder.path("bins/bin.1.fa")).unwrap()
    );

    // The record takes the place of the link, and is not written through it.
    let other = Random(2).text(DNA, 2000);
    folder.write(
        "all.fa",
        [b">bin.1\n", &other[..], b"\n>a/b\n", &genome, b"\n"].concat(),
    );
    folder.output("derep all.fa --per-record --representatives out");
    assert_eq!(folder.files("out"), ["a_b.fa", "bin.1.fa"]);
    let written: String = folder.read("out/bin.1.fa").lines().skip(1).collect();
    assert_eq!(written.as_bytes(), other);
    assert_eq!(folder.read("bins/bin.1.fa"), original);
}
