//! A lab's weekly routine: clusters that keep their names, spanning trees, and the neighbours of newcomers.

use crate::folder::{Folder, Run, table};

/// Writes `m.csv`, the matrix of samples that lie on a line. They are given as `a=0 b=4`.
pub fn write_line(folder: &Folder, places: &str) {
    let places: Vec<(&str, f64)> = (places.split(' '))
        .map(|word| word.split_once('=').unwrap())
        .map(|(name, place)| (name, place.parse().unwrap()))
        .collect();
    let mut text: String = places.iter().map(|(name, _)| format!(",{name}")).collect();
    for (name, x) in &places {
        text += &format!("\n{name}");
        text.extend(places.iter().map(|(_, y)| format!(",{}", (x - y).abs())));
    }
    folder.write("m.csv", text + "\n");
}

/// The cells of one column, with spaces between them.
fn column(run: &Run, title: &str) -> String {
    let rows = table(&run.out);
    let at = rows[0].iter().position(|&own| own == title).unwrap();
    Vec::from_iter(rows[1..].iter().map(|row| row[at])).join(" ")
}

/// Clusters these samples after those of `last.tsv`, which it then replaces.
fn week(folder: &Folder, thresholds: &str, places: &str) -> Run {
    write_line(folder, places);
    let mut line = format!("cluster m.csv --linkage single --threshold {thresholds}");
    if folder.path("last.tsv").exists() {
        line += " --previous last.tsv";
    }
    let run = folder.run(&line).exits(0);
    folder.write("last.tsv", &run.out);
    run
}

#[test]
fn a_merged_cluster_takes_the_oldest_name_and_the_other_is_never_used_again() {
    let folder = Folder::new();
    week(&folder, "10", "m=0 n=3 q=118");
    let run = week(&folder, "10", "a=136 m=0 n=3 o=5 q=118").says("2 new samples: a, o");
    assert_eq!(
        run.out,
        "sample\tcluster\tstatus\tprevious\tchange\tlast_number\n\
         a\t3\tnew\t\tnew\t3\nm\t1\tknown\t1\tgrew\t3\nn\t1\tknown\t1\tgrew\t3\n\
         o\t1\tnew\t\tgrew\t3\nq\t2\tknown\t2\tsame\t3\n"
    );
    let merged = "a=136 b=127 m=0 n=3 o=5 q=118";
    let run = week(&folder, "10", merged).says("2 (merged 2 and 3; grew by 1)");
    assert_eq!(column(&run, "cluster"), "2 2 1 1 1 2");
    // By now no cell of the table has a cluster 3.
    week(&folder, "10", merged).says("no sample is new");
    let run = week(&folder, "10", "z=900 a=136 b=127 q=118")
        .says("will be new if they come back: m, n, o");
    assert_eq!(column(&run, "cluster"), "4 2 2 2");
    assert_eq!(column(&week(&folder, "10", "m=0 q=118"), "cluster"), "5 2");
}

#[test]
fn the_largest_part_of_a_split_cluster_keeps_its_name_in_any_order() {
    for (places, clusters) in [
        ("a=0 c=18 d=20 x=99", "3 1 1 2"),
        ("x=99 d=20 c=18 a=0", "2 1 1 3"),
        ("c=18 a=0 x=99", "3 1 2"),
        ("a=0 c=18 x=99", "1 3 2"),
        // The name follows most of its samples, though one joins a younger cluster.
        ("a=95 c=18 d=20 x=99", "2 1 1 2"),
    ] {
        let folder = Folder::new();
        week(&folder, "10", "a=0 b=9 c=18 d=20 x=99");
        let run = week(&folder, "10", places).says("split from 1");
        assert_eq!(column(&run, "cluster"), clusters, "{places}");
        assert!(column(&run, "change").contains("split,shrank"));
    }
}

#[test]
fn each_threshold_has_its_own_column_and_names() {
    let folder = Folder::new();
    week(&folder, "5,10.0", "a=0 b=4 c=12 d=30")
        .gives("sample\tcluster_5\tcluster_10\na\t1\t1\nb\t1\t1\nc\t2\t1\nd\t3\t2\n");
    let run = week(&folder, "10,5,20", "e=37 d=30 c=12 b=4 a=0").says("no column cluster_20");
    assert_eq!(
        ["cluster_5", "cluster_10", "cluster_20"].map(|title| column(&run, title)),
        ["4 3 2 1 1", "2 2 1 1 1", "1 1 1 1 1"]
    );
    assert_eq!(column(&week(&folder, "5", "e=37 a=0"), "cluster"), "4 1");
    let line = "cluster m.csv --previous last.tsv --threshold";
    folder.says(
        &format!("{line} 5,7"),
        1,
        "no column cluster_5 or cluster_7; it has cluster;",
    );
    folder.says(&format!("{line} 5,5.0"), 2, "has 5 twice");
    folder.says(
        &format!("{line} 5 -o last.tsv"),
        2,
        "would replace this input",
    );
}

#[test]
fn the_previous_table_may_have_been_edited() {
    let folder = Folder::new();
    let edited = "\u{feff}Week 3\r\nCluster;Sample;Last number\r\nward B;b;9\r\n2.0;a:1;9\r\n4;d;\r\nNA;e;\r\n";
    folder.write("last.tsv", edited);
    let run = week(&folder, "10", "a_1=0 b=50 d=55 e=99 #f=200");
    assert_eq!(column(&run, "cluster"), "2 ward B ward B 10 11");
    assert_eq!(column(&run, "status"), "known known known known new");
    assert_eq!(
        column(&week(&folder, "10", "#f=200 b=50"), "cluster"),
        "11 ward B"
    );
    folder.write("last.tsv", "sample,cluster,change\nA\u{30a}s,4,same\n");
    let run = week(&folder, "10", "b=0 \u{c5}s=50").says("lost its column last_number");
    assert_eq!(column(&run, "cluster"), "5 4");
    for (text, cause) in [
        ("b\t1\n", "no column 'sample'"),
        ("sample\tsite\nb\t1\n", "no column cluster"),
        ("sample\tcluster\nz\t1\n", "no row names a sample"),
        (
            "sample\tcluster\nb\t1\nb\t2\n",
            "line 3: 'b' already has the row on line 2",
        ),
        (
            "sample\tcluster\nz\t1\nb",
            "line 3: the row ends before its cluster",
        ),
        (
            "sample\tcluster\tlast_number\nb\t1\tx\n",
            "line 2: its last_number is 'x'",
        ),
    ] {
        folder.write("bad.tsv", text);
        folder
            .says("cluster m.csv --threshold 1 --previous bad.tsv", 1, cause)
            .says("bad.tsv");
    }
}

#[test]
fn a_spanning_tree_has_its_inner_samples_on_branches_of_no_length() {
    let folder = Folder::new();
    for (places, tree) in [
        ("a=0", "(a:0);\n"),
        ("a=0 b=2", "(a:0,b:2);\n"),
        ("a=0 b=7 c=3 d=30 e=3", "(a:3,(b:0,d:23):4,c:0,e:0);\n"),
    ] {
        write_line(&folder, places);
        folder.prints("tree m.csv --method mst --precision 0", tree);
    }
    let page = folder.output("report m.csv --tree-method mst");
    assert!(page.contains(r#""edges":[[0,2,3.0],[2,4,0.0],[2,1,4.0],[1,3,23.0]]"#));
}

#[test]
fn several_tables_colour_one_report() {
    let folder = Folder::with_genomes(2, 500);
    folder.write("a.tsv", "sample\tward\tweek\ns00\tA\t1\ns01\tB\t1\n");
    folder.write("b.csv", "week,sample\n2,s01\n");
    let tables = "--metadata a.tsv --metadata b.csv";
    folder.output(&format!("dist g -o m.phy --report r.html {tables}"));
    let groupings =
        r#"[["ward",["A","B"]],["week (a.tsv)",["1","1"]],["week (b.csv)",[null,"2"]]]"#;
    assert!(folder.read("r.html").contains(groupings));
    let run = folder.says(
        &format!("report m.phy {tables}"),
        0,
        "b.csv: samples with no row",
    );
    assert!(run.out.contains(groupings));
}

#[test]
fn a_query_is_not_its_own_neighbour_and_one_with_none_is_named() {
    let folder = Folder::with_genomes(3, 2000);
    folder.copy("g/s00.fa", "g/twin.fa");
    let line = "dist g --query g/s00.fa --query g/s02.fa -k 11";
    let all = folder.run(&format!("{line} --qc qc.tsv")).exits(0);
    assert_eq!(column(&all, "b"), "s01 s02 twin s00 s01 twin");
    assert!(
        table(&folder.read("qc.tsv"))
            .iter()
            .all(|row| row[0] != row[5])
    );
    let close = folder.run(&format!("{line} --max-distance 0"));
    let close = close.says("no pair within --max-distance 0: s02\n");
    assert_eq!([column(&close, "a"), column(&close, "b")], ["s00", "twin"]);
}

#[test]
fn few_decimals_spare_the_shares_that_align() {
    let folder = Folder::with_genomes(1, 4000);
    folder.write("cut.fa", &folder.read("g/s00.fa")[..2813]);
    let run = folder.run("dist g cut.fa -m ani -f pairs --precision 0");
    run.gives("a\tb\tani\taligned_a\taligned_b\ns00\tcut\t0\t0.7000\t1.0000\n");
}

#[test]
fn our_own_files_are_read_back_whatever_the_names() {
    let folder = Folder::with_genomes(4, 1000);
    for (number, name) in [" x", "sample", "x ", "x"].iter().enumerate() {
        folder.rename(&format!("g/s0{number}.fa"), &format!("g/{name}.fa"));
    }
    let clusters = "sample\tcluster\n x\t1\nsample\t2\nx \t3\nx\t4\n";
    for format in ["csv", "tsv", "pairs"] {
        folder.output(&format!("dist g -f {format} -o m"));
        folder.prints("cluster m --clusters 4", clusters);
    }
    folder.write("c.tsv", clusters);
    folder.prints("cluster m --clusters 4 --samples c.tsv", clusters);
    let again = folder.run("cluster m --clusters 4 --previous c.tsv");
    assert_eq!(column(&again, "previous"), "1 2 3 4");
    let page = folder.run("report m --metadata c.tsv").exits(0);
    assert!(page.err.is_empty() && page.out.contains(r#"["cluster",["1","2","3","4"]]"#));

    folder.write("padded.tsv", "a\tb\td\np \tq\t1\np\t r\t5\nr\tq \t6\n");
    folder.prints(
        "cluster padded.tsv --clusters 2",
        "sample\tcluster\np\t1\nq\t1\nr\t2\n",
    );
}
