use super::*;

fn with_file<T>(text: &str, read: impl FnOnce(&Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    read(file.path())
}

fn metadata(text: &str) -> Result<Metadata> {
    with_file(text, |path| Metadata::read(path))
}

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}

/// Each grouping as its title and its groups, with `-` for none.
fn groupings(metadata: &Metadata, samples: &[&str]) -> Vec<String> {
    let shown = |grouping: Grouping| {
        let groups = grouping.groups().iter();
        let groups: String = groups
            .map(|group| group.as_deref().unwrap_or("-"))
            .collect();
        format!("{} {groups}", grouping.title())
    };
    let (groupings, _) = metadata.groupings(&names(samples)).unwrap();
    groupings.into_iter().map(shown).collect()
}

#[test]
fn the_header_and_the_column_of_names_are_found() {
    for (text, expected) in [
        ("a,x\n=b,y", &["group xy-"][..]),
        ("other,x\na,x\n'=b,y\nc,", &["group xy-"]),
        ("My samples\nid,site\n=b,y\na,x\na,x", &["site xy-"]),
        ("My samples\n=b,y\na,x", &["group xy-"]),
        ("site,id,\nx,a,\ny,=b,", &["site xy-"]),
        ("# made by me, in 2020\na,x\n#c,z\n=b,y", &["group xy-"]),
        (
            "#SampleID\tsite\n#q2:types\tcategorical\nblank\tz\na\tx\n=b\ty",
            &["site xy-"],
        ),
        (
            "\"#SampleID\",\"site\"\n\"#q2:types\",\"categorical\"\na,x\n=b,y",
            &["site xy-"],
        ),
        (
            "# sample;site\r\n# one \" quote\r\na;x\r\n=b;y",
            &["site xy-"],
        ),
        ("#run,site\na,x\n=b,y", &["site xy-"]),
        ("#id,old\nid,site\na,x\n=b,y", &["site xy-"]),
        ("site\tyear\na\tx\t1\n=b\ty\t2", &["site xy-", "year 12-"]),
        (
            "\"site\" \"year\"\n\"a\" \"x\" 1\n\"=b\" \"y\" 2",
            &["site xy-", "year 12-"],
        ),
        ("site\na\tx\n=b\ty", &["site xy-"]),
        (
            "sample\tsite\n1\ta\tx\n2\t=b\ty",
            &["column 1 12-", "site xy-"],
        ),
        ("sample,site\na,x,1\n=b,y,2", &["site xy-", "column 3 12-"]),
    ] {
        assert_eq!(
            groupings(&metadata(text).unwrap(), &["a", "=b", "c"]),
            expected,
            "{text}"
        );
    }
}

#[test]
fn names_find_their_rows_where_nothing_else_fits() {
    for (text, samples, expected) in [
        (
            "E. coli (K12),x\nit's,y",
            &["E._coli__K12_", "it_s"][..],
            "xy",
        ),
        ("a_b,x\nit_s,y", &["a b", "it's"], "xy"),
        ("a b,x\na_b,y", &["a_b_2", "a_b"], "xy"),
        ("a,x\nb.1.fa,y", &["/data/a.fna.gz", "b.1"], "xy"),
        ("C:\\data\\a.FA,x\n./g/b.fq,y", &["a", "/home/g/b.fq"], "xy"),
        (
            "x/contigs,x\ny/contigs,y",
            &["run/x/contigs.fa", "run/y/contigs.fa"],
            "xy",
        ),
        (
            "Escherichia,x\nSalmonella_2,y",
            &["Escherichi", "Salmonella"],
            "xy",
        ),
        ("a.gbf,x\nb.genbank.zstd,y", &["a", "b"], "xy"),
        (
            "a/contigs.fa,x\nrun/b/spades/contigs.fa,y",
            &["a", "b"],
            "xy",
        ),
        ("a,x\nb,y", &["run/a/contigs.fa", "run/b/contigs.fa"], "xy"),
        ("#1,x\nb,y", &["#1", "b"], "xy"),
        ("a,x\nb,y", &["x/a.fa", "y/a.fa", "b"], "--y"),
        ("a.fa,x\na.fq,z\nb,y", &["a", "b"], "-y"),
        ("a.1,x\nb,y", &["a", "b"], "-y"),
        ("A/Lima/2020,x\nb,y", &["B/Oslo/2020", "b"], "-y"),
        (
            "Escherichia_2,x\nb,y",
            &["Escherichi", "Escheric_2", "b"],
            "--y",
        ),
    ] {
        let found = groupings(&metadata(&format!("id,site\n{text}")).unwrap(), samples);
        assert_eq!(found, [format!("site {expected}")], "{text}");
    }
}

#[test]
fn a_table_of_names_tells_cut_names_apart() {
    let table = "phylip_name\tsample\nEscherichi\tEscherichia 1\nEscheric_2\tEscherichia 2\n";
    let full = metadata("Escherichia 2,y\nEscherichia 1,x").unwrap();
    let full = with_file(table, |path| full.with_name_table(path)).unwrap();
    assert_eq!(
        groupings(&full, &["Escherichi", "Escheric_2"]),
        ["group xy"]
    );
}

#[test]
fn unmatched_names_are_warned_of() {
    let table = metadata("id,site\na,x\nC,y\nd,z").unwrap();
    let warnings = table.check(&names(&["a", "c", "d.fa", "d.fq"])).unwrap();
    let expected = [
        "samples with no row, drawn in grey: 'c', 'd.fa', 'd.fq'",
        "rows that name no sample, left out: 'C'",
        "rows whose sample is in doubt, left out until they name it exactly: 'd'",
    ];
    let causes = warnings
        .iter()
        .map(|warning| warning.split_once(": ").unwrap().1);
    assert_eq!(causes.collect::<Vec<_>>(), expected);
}

#[test]
fn useless_and_contradictory_tables_are_refused() {
    for (text, message) in [
        ("", "no row has both"),
        ("a x\nc y", "no row has both"),
        ("p,x\nq,y", "no row names a sample"),
        ("a,x\na,y", "line 2: 'a' has another group on line 1"),
    ] {
        let fault = metadata(text).and_then(|table| table.check(&names(&["a", "c"])));
        assert!(fault.unwrap_err().to_string().contains(message), "{text}");
    }
}

#[test]
fn numbered_samples_are_not_found_by_the_numbers_of_the_rows() {
    let samples = ["1", "2", "3"];
    for header in [
        "rank,sample,site",
        ",sample,site",
        "sample,site",
        "id,strain,site",
        "#n,name,site",
    ] {
        for (rows, expected) in [
            ("1,3,x\n2,1,y\n3,2,z", "site yzx"),
            ("1,3,x\n2,1,y\n3,7,z", "site y-x"),
        ] {
            let table = metadata(&format!("{header}\n{rows}")).unwrap();
            assert_eq!(groupings(&table, &samples)[1], expected, "{header}");
        }
    }
    let untitled = metadata("1,3,x\n2,1,y\n3,2,z").unwrap();
    let warnings = untitled.check(&names(&samples)).unwrap();
    assert!(warnings[0].contains("column 1, though column 2"));
}

#[test]
fn missing_values_are_no_group_and_none_is_one() {
    let table = metadata("id,drug\na,None\nb,none\nc,NA\nd,Not collected\ne,x\nf,X").unwrap();
    let samples = ["a", "b", "c", "d", "e", "f"];
    assert_eq!(groupings(&table, &samples), ["drug nonenone--xX"]);
    let warnings = table.check(&names(&samples)).unwrap();
    assert!(matches!(&warnings[..], [only] if only.contains("'x' and 'X' are two groups")));
}
