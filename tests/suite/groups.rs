//! `pcoa` and `permanova`. On a line, the one gives the places and the other the analysis of variance.

use crate::folder::{Folder, table};
use crate::surveillance::write_line;

#[test]
fn the_coordinates_are_the_centred_places() {
    let folder = Folder::new();
    write_line(&folder, "a=0 b=1 c=5 d=14");
    let run = folder.run("pcoa m.csv --precision 1 --axes 2 --eigenvalues e.tsv");
    run.gives("sample\tPC1\tPC2\na\t-5.0\t0.0\nb\t-4.0\t0.0\nc\t0.0\t0.0\nd\t9.0\t0.0\n")
        .says("PC1 100.0%");
    let eigenvalues = "axis\teigenvalue\tshare\nPC1\t122.0\t1.0\nPC2\t0.0\t0.0\n";
    assert_eq!(folder.read("e.tsv"), eigenvalues);
    assert_eq!(table(&folder.output("pcoa m.csv --axes 99"))[0].len(), 5);
    folder.says("pcoa m.csv --axes 0", 2, "--axes");
    folder.says("pcoa m.csv --eigenvalues m.csv", 2, "would replace");
    folder.write("star.phy", "4\na\nb 1\nc 1 2\nd 1 2 2\n");
    folder.says("pcoa star.phy", 0, "not Euclidean");
}

#[test]
fn each_column_that_can_be_tested_has_a_row() {
    let folder = Folder::new();
    write_line(&folder, "a=1 b=2 c=3 d=4 e=7 f=8 g=9 h=10");
    folder.write(
        "meta.csv",
        "sample,diet,lab,id,drug\na,rye,x,11,None\nb,rye,x,12,NA\nc,rye,x,13,none\nd,rye,x,14,\n\
         e,oat,x,15,P\nf,oat,x,16,\ng,oat,x,17,P\nh,oat,x,18,\n",
    );
    let line = "permanova m.csv --metadata meta.csv --precision 3 --permutations 20000";
    let run = (folder.says(line, 0, "'lab' is not tested"))
        .says("'id' is not tested")
        .says("'drug' is tested without the samples that have no group: b, d, f, h");
    let rows = table(&run.out);
    assert_eq!(rows[0], ["column", "samples", "groups", "F", "R2", "p"]);
    // The exact p is the share of all the ways to part the samples that are as good.
    for (row, (cells, p)) in rows[1..].iter().zip([
        (["diet", "8", "2", "43.200", "0.878"], 2.0 / 70.0),
        (["drug", "4", "2", "18.000", "0.900"], 2.0 / 6.0),
    ]) {
        assert_eq!(row[..5], cells);
        assert!((row[5].parse::<f64>().unwrap() / p - 1.0).abs() < 0.12);
    }
    assert_eq!(folder.output(&format!("{line} --seed 1")), run.out);
    assert_ne!(folder.output(&format!("{line} --seed 2")), run.out);
}

#[test]
fn no_number_is_infinite_and_no_test_is_an_error() {
    let folder = Folder::new();
    write_line(&folder, "a=0 b=0 c=5 d=5");
    folder.write("two.csv", "a,x\nb,x\nc,y\nd,y\n");
    let run = folder.says("permanova m.csv --metadata two.csv", 0, "no finite F");
    assert_eq!(table(&run.out)[1][3..5], ["", "1.0000000000"]);
    folder.write("one.csv", "a,x\nb,x\n");
    folder.says(
        "permanova m.csv --metadata one.csv",
        1,
        "fewer than two groups",
    );
    folder.says("permanova m.csv", 2, "--metadata");
    write_line(&folder, "a=0 b=0 c=0 d=0");
    folder.says("permanova m.csv --metadata two.csv", 1, "every distance");
}
