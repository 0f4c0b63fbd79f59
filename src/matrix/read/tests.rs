use super::*;
use crate::ErrorKind;
use crate::matrix::Format;

const LOWER: [f64; 3] = [0.5, 1.0, 0.25];

fn read_with(text: &str, options: &ReadOptions) -> Result<(Matrix, Option<String>)> {
    let (content, warning) = super::parse(text.as_bytes(), "m".as_ref(), options)?;
    Ok((content.into_matrix("every pair is needed")?, warning))
}

fn parse(text: &str, column: Option<&str>) -> Result<Matrix> {
    let options = column
        .into_iter()
        .fold(ReadOptions::new(), ReadOptions::column);
    Ok(read_with(text, &options)?.0)
}

#[track_caller]
fn assert_reads(text: &str, names: &[&str]) {
    let read = parse(text, None).map_err(|fault| fault.to_string());
    assert_eq!(read, Ok(matrix(names)), "{text}");
}

fn matrix(names: &[&str]) -> Matrix {
    let lower = &LOWER[..crate::matrix::triangle(names.len())];
    Matrix::from_lower(names.iter().copied(), lower.into()).unwrap()
}

fn written(matrix: &Matrix, format: Format) -> String {
    let mut out = Vec::new();
    matrix.write(&mut out, format, 4).unwrap();
    String::from_utf8(out).unwrap()
}

fn assert_reads_back(names: &[&str], formats: &[Format]) {
    for &format in formats {
        let fewest = if format == Format::Pairs { 2 } else { 1 };
        for count in fewest..=names.len() {
            let matrix = matrix(&names[..count]);
            let text = written(&matrix, format);
            let read = parse(&text, None).map_err(|fault| fault.to_string());
            assert_eq!(read, Ok(matrix), "{text}");
        }
    }
}

#[test]
fn every_format_reads_back() {
    for names in [
        ["a", "b", "c"],
        ["7", "1", "2.5"],
        ["1", "2", "3"],
        ["#1", "#", "nan"],
        ["=1+1", "@", "-x"],
        ["\"q", "é\"", "1/2"],
    ] {
        assert_reads_back(
            &names,
            &[
                Format::Phylip,
                Format::PhylipLower,
                Format::PhylipStrict,
                Format::Csv,
                Format::Tsv,
                Format::Pairs,
            ],
        );
    }
}

#[test]
fn delimiters_in_names_read_back() {
    let formats = [Format::Csv, Format::Tsv, Format::Pairs];
    assert_reads_back(&["=1+1", "'=1+1", "it's"], &formats);
    assert_reads_back(&["a,1", "b;2", "c 3"], &formats);
    assert_reads_back(&["# a", "b\tc", "d\ne"], &formats);
}

#[test]
fn other_programs_and_spreadsheets() {
    for text in [
        "\t3\nx y\nb\t0.5\nc\t1\t0.25\n",
        ",3,\nx y,,\nb,0.5,\nc,1,2.5E-01\n",
        ";3,00;\nx y;;\nb;0,5;\nc;1;0,25\n",
        "    3\nx y        0.0 0.5\n 1.0\nb          0.5 0.0\n 0.25\nc          1.0 0.25\n 0.0\n",
        ";x y;b;c\nx y;0.000000;0.500000;1.000000\nb;0.5;0;0.25\nc;1;0.25;0\n",
        "sep=;\nMy matrix;;\n;;\n;x y;b;c;\nx y;0;0,5;1;\nb;0,5;0;0,25;\nc;1;0,25;-0;\n;;\n",
        ",,c,x y,b\n,x y,1,0,\"0,5\"\n,b,\"0,25\",\"0,5\",0\n,c,0,1,\"0,25\"",
        "\"x y\",\"b\",\"c\"\n\"x y\",0,0.5,1\n\"b\",0.5,0,0.25\n\"c\",1,0.25,0\n",
        "#query\tx y\tb\tc\nx y\t0\t0.5\t1\nb\t0.5\t0\t0.25\nc\t1\t0.25\t0\n",
        "x y\tb\t0.5\t0\t5/10\nc\tx y\t1\t1\t0/10\nc\tb\t0.25\t0\t7/10\nc\tc\t0\t0\t10/10\n",
    ] {
        assert_reads(text, &["x y", "b", "c"]);
    }
}

/// Every shape, with every padding, under a count or a header, at sizes where shapes look alike.
#[test]
fn triangles_give_the_matrix_of_their_square() {
    let value = |i: usize, j: usize| {
        if i == j {
            0.0
        } else {
            (1 + i * j + i + j) as f64 / 64.0
        }
    };
    let kept: [fn(&usize, &usize) -> bool; 6] = [
        |_, _| true,
        usize::ne,
        usize::lt,
        usize::le,
        usize::gt,
        usize::ge,
    ];
    for (samples, stem) in
        (2..7).flat_map(|samples| ["s", "", "Strain "].map(|stem| (samples, stem)))
    {
        let names: Vec<String> = (1..=samples).map(|i| format!("{stem}{i}")).collect();
        let lower = (0..samples).flat_map(|i| (0..i).map(move |j| value(i, j)));
        let expected = Matrix::from_lower(&names, lower.collect()).unwrap();
        for (shape, kept) in kept.iter().enumerate() {
            for filler in [None, Some("-"), Some("NA"), Some("")] {
                let rows = |width: usize, delimiter: &str| -> String {
                    let row = |i: usize| {
                        let cell = |j| match kept(&i, &j) {
                            true => Some(format!("{delimiter}{}", value(i, j))),
                            false => filler.map(|filler| format!("{delimiter}{filler}")),
                        };
                        format!(
                            "{:width$}{}\n",
                            names[i],
                            (0..samples).filter_map(cell).collect::<String>()
                        )
                    };
                    (0..samples).map(row).collect()
                };
                let mut texts = Vec::new();
                // A square with no diagonal must show where it was.
                if shape != 1 || filler.is_some() {
                    texts.push(format!("name,{}\n{}", names.join(","), rows(0, ",")));
                }
                if shape != 1 || filler.is_some_and(|filler| !filler.is_empty()) {
                    texts.push(format!("{samples}\n{}", rows(10, " ")));
                }
                for text in texts {
                    let read = parse(&text, None).map_err(|fault| fault.to_string());
                    assert_eq!(read.as_ref(), Ok(&expected), "{text}");
                }
            }
        }
    }
}

#[test]
fn the_rows_of_a_square_may_be_in_any_order() {
    for order in [[4, 2, 0, 1, 3], [1, 0, 3, 4, 2], [0, 4, 3, 2, 1]] {
        let value = |i: usize, j: usize| if i == j { 0 } else { (1 << i) + (1 << j) };
        let row =
            |&i: &usize| (0..5).fold(format!("\ns{i}"), |row, j| format!("{row},{}", value(i, j)));
        let text = ",s0,s1,s2,s3,s4".to_owned() + &order.iter().map(row).collect::<String>();
        let matrix = parse(&text, None).unwrap();
        for (i, j) in (0..5).flat_map(|i| (0..5).map(move |j| (i, j))) {
            assert_eq!(matrix.get(i, j), f64::from(value(order[i], order[j])));
        }
    }
}

#[test]
fn layouts_of_other_programs() {
    for text in [
        "a,b,c\n0.0,0.5,1.0\n0.5,0.0,0.25\n1.0,0.25,0.0\n",
        "kmer-length: 21 fraction: 1 ,a,b,c,\na,\nb,0.500000,\nc,1.000000,0.250000,\n",
        "a\tb\t0.5\na\tc\t1\nb\tc\t0.25\n",
        "a b 0.5\nb c 0.25\nc a 1\n",
        ",a,a,0\n,a,b,0.5\n,c,a,1\n,b,c,0.25\n",
        "from;to;distance\na;b;0,5\na;c;1\nb;c;0,25\n",
        "a\tb\tani\taligned_a\taligned_b\na\tb\t0.5\t1\t1\na\tc\t1\t0\t0\nb\tc\t0.25\t1\t1\n",
        "3 3\na\nb 0.5\nc 1 0.25\n",
        "3\n3\na 0 0.5 1\nb 0.5 0 0.25\nc 1 0.25 0\n",
        "a\tb\tc\na\nb\t0.5\nc\t1\t0.25\n",
    ] {
        assert_reads(text, &["a", "b", "c"]);
    }
    assert_reads("1\t2\t0.5\n1\t3\t1\n2\t3\t0.25\n", &["1", "2", "3"]);
    assert_reads("id,1,2\n1,0,0.5\n2,0.5,0\n", &["1", "2"]);
    assert_reads("3\n3\n1 0.5\n2 1 0.25\n", &["3", "1", "2"]);
    let numbered = "id,1,2,3,4\n1,0,1,0,0\n2,1,0,1,0\n3,0,1,0,1\n4,0,0,1,0\n";
    assert_eq!(parse(numbered, None).unwrap().names(), ["1", "2", "3", "4"]);
    let named = "Ref\tQuery\tD\tRef_name\nx\ty\t0.5\tE. coli K12\n";
    assert_eq!(parse(named, Some("D")).unwrap(), matrix(&["x", "y"]));
}

#[test]
fn names_of_ten_columns_and_rows_that_wrap() {
    let names = ["Strain 1", "Brown bear", "12 34"];
    for (gap, indent) in [(" ", " "), (" ", ""), ("", " "), ("", "")] {
        for per_line in 1..=3 {
            let row = |i: usize| {
                let cells = [0, 1, 2].map(|j| format!("{:.4}", matrix(&names).get(i, j)));
                let lines: Vec<String> = cells
                    .chunks(per_line)
                    .map(|cells| cells.join(" "))
                    .collect();
                format!(
                    "{:10}{gap}{}\n",
                    names[i],
                    lines.join(&format!("\n{indent}"))
                )
            };
            assert_reads(&format!("    3\n{}{}{}", row(0), row(1), row(2)), &names);
        }
    }
}

#[test]
fn identities_are_refused_or_warned_of_until_they_are_declared() {
    let identities = ReadOptions::new().values(Values::Identities);
    let expected = Matrix::from_lower(["a", "b", "c"], vec![0.0001, 0.15, 0.2]).unwrap();
    for text in [
        "3\na\nb 99.99\nc 85 80\n",
        "3\na 100\nb 99.99 100\nc 85 80 100\n",
        "a,b,c\n1.0,0.9999,0.85\n0.9999,1.0,0.8\n0.85,0.8,1.0\n",
        "a b 99.99\na c 85\nb c 80\n",
        "a\tb\tani\na\tb\t0.9999\na\tc\t0.85\nb\tc\t0.8\n",
        "a\tb\tmash.similarity\na\tb\t0.9999\na\tc\t0.85\nb\tc\t0.8\n",
    ] {
        let refusal = parse(text, None)
            .unwrap_err()
            .spelled(crate::Spelling::Command);
        assert!(refusal.contains("--identity"), "{refusal}");
        assert_eq!(
            read_with(text, &identities).unwrap(),
            (expected.clone(), None)
        );
    }
    let warning = |text, values| {
        read_with(text, &ReadOptions::new().values(values))
            .unwrap()
            .1
    };
    for text in [
        "3\na\nb 0.8\nc 0.1 0.12",
        "4\na\nb 0.992\nc 0.996 0.989\nd 0.98 0.972 0.976",
        "a\tb\tmash.k21\nx\ty\t0.97\nx\tz\t0.9\ny\tz\t0.89",
        "a\tb\tmash.k21\nx\ty\t0.95\nx\tz\t0.97\ny\tz\t0.971",
        "4\na\nb 0.99\nc 0.9 0.901\nd 0.902 0.9 0.98",
    ] {
        assert!(
            warning(text, Values::Presumed)
                .unwrap()
                .contains("--identity")
        );
        assert_eq!(warning(text, Values::Distances), None);
    }
    assert_eq!(warning("2\na\nb 99.5", Values::Distances), None);
    // These are counts, a measure with no upper limit, distant samples, and an ancestor with three descendants.
    for text in [
        "p q 5\np r 90\nq r 80",
        "a\tb\teuclidean.k5\nx\ty\t95.5",
        "3\na\nb 62\nc 91 90",
        "3\na\nb 0.8\nc 0.99 0.991",
        "4\na\nb 0.1\nc 0.1 0.2\nd 0.1 0.2 0.2",
    ] {
        assert_eq!(warning(text, Values::Presumed), None, "{text}");
    }
    for (text, message) in [
        ("2\na 0 1\nb 1 0", "leave out --identity"),
        ("2\na\nb 101", "no identity is over 100"),
        ("2\na 1 90\nb 90 1", "no identity is over 1;"),
        ("2\na 1 0.9\nb 0.9 100", "in every row"),
    ] {
        let refusal = read_with(text, &identities)
            .unwrap_err()
            .spelled(crate::Spelling::Command);
        assert!(refusal.contains(message), "{refusal}");
    }
}

#[test]
fn damaged_text_gives_a_matrix_or_an_error_and_never_a_panic() {
    let seeds = [
        "3\nStrain 1   0.0 0.5\n1.0\nb          0.5 0.0 0.25\nç          1.0 0.25 0.0\n",
        "3\na - 0.5 1\nb - - 0.25\nc - - -\n",
        ",a,b,c\nb,0.5,,0.25\na,,0.5,1\nc,1,0.25,\n",
        "a,b,c\n0,0.5,1\n0.5,0,0.25\n1,0.25,0\n",
        "a\tb\td\nx\ty\t1\nx\tz\t2\ny\tz\t2\n",
    ];
    let marks = [
        "", "\n", ",", " ", "\t", "\"", "-", "9", "é", "1e30\n", "0\n",
    ];
    for seed in seeds {
        for (at, letter) in seed.char_indices() {
            for mark in marks {
                let text = [&seed[..at], mark, &seed[at + letter.len_utf8()..]].concat();
                if let Ok(matrix) = parse(&text, None) {
                    let (names, lower) = matrix.into_parts();
                    assert!(Matrix::from_lower(names, lower).is_ok(), "{text}");
                }
            }
        }
    }
}

#[test]
fn faults_name_their_cell() {
    for (text, message) in [
        ("", "there is no matrix here"),
        ("0\n", "there is no matrix here"),
        (">a\nACGT\n", "holds sequences"),
        (
            ",x,y\n\nx,0,nan\ny,1,0",
            "line 3: row 'x', column 'y': 'nan' is not",
        ),
        (
            ",x,y,z\nx,0,1,1\ny,1,0,1\nz,,1,0",
            "line 4: row 'z', column 'x': the cell is empty",
        ),
        (
            ",x,y,z\nx,0,1\ny,1,0,1\nz,1,1,0",
            "line 2: row 'x', column 'z': the cell is missing",
        ),
        (
            ",x,y\nx,0,1,1\ny,1,0",
            "row 'x', column 3: the cell is extra",
        ),
        (
            ",x,y\nx,0,1\ny,2,0",
            "line 3: row 'y', column 'x' is 2, but",
        ),
        (",x,y\nx,1,0.5\ny,0.5,1", "not similarities"),
        (",x,y\nx,0,-1\ny,-1,0", "-1 is negative"),
        (",x,y\nx,0,1", "column 'y' has no row"),
        (",x\nx,0\ny,1", "row 'y' has no column"),
        (
            ",x,x\nx,0,1\nx,1,0",
            "column 2 ('x') is empty or used twice",
        ),
        ("\tx\ty\nx\t0\t1,234\ny\t1,234\t0", "comma in '1,234'"),
        ("3\nx\ny\t0,5\nz\t1.234\t1", "comma in '0,5'"),
        (
            "3\nx 0 1 1\ny no 0 1\nz 1 1 0",
            "line 3: row 'y', column 1: 'no' is not",
        ),
        (
            "3\nx\ny 1\nz 1 NA",
            "line 4: row 'z', column 2: 'NA' is not",
        ),
        (
            "3\nx\ny 1\nz NA 1",
            "line 4: row 'z', column 1: 'NA' is not",
        ),
        (",x,y,z\nx\nz,1\ny,1,1", "the row 'z' is out of place"),
        ("x,y\n0,1\n1,0\n1,1", "more rows than names"),
        (
            "kmer-length: 9 fraction: 1 ,db-samples ,x,\nquery-samples,total-kmers,7,\nx,7,",
            "kmer-db distance",
        ),
        (
            "kmer-length: 9 fraction: 1 ,x,y,\nx,\ny,1:0.5,",
            "without -sparse",
        ),
        ("A,B,C,D\n0.0,0.1,0.2,0.3\n", "cut short"),
        (
            "A,B,C\n0.0,0.1,0.2\n0.1,0.0,nan\n0.2,0.3,0.0",
            "row 'B', column 'C'",
        ),
        ("2\nx 0 -1.0000\ny -1.0000 0", "dnadist"),
        ("a\tb\tmash.k21\n", "--samples"),
        ("2\nx\ny 1e300", "over the limit"),
        (
            "3\n1 0 1\n2 1 0 1\n3 1 1 0",
            "line 2: row '1', column 3: the cell is missing",
        ),
        ("3\nx\ny 1\nz 1 1 1", "row 'z', column 3: the cell is extra"),
        ("2\nx\nx 1", "'x' already has the row on line 2"),
        ("99999999999999\nx\ny 1", "the rows end after 2"),
        ("1\nx\ny 1", "line 3: there are more rows"),
        ("a\tb\td\nx\ty\t1\nx\tz\t1", "the pair 'y', 'z' is missing"),
        ("a\tb\td\nx\ty\t1\ny\tx\t2", "is 2 here, but 1 on line 2"),
        ("a\tb\td\nx\ty\t1\nx\tz", "line 3: the row must have"),
    ] {
        let fault = parse(text, None).unwrap_err();
        assert_eq!(fault.kind(), ErrorKind::Data);
        assert!(fault.to_string().contains(message), "{text}: {fault}");
    }
}

#[test]
fn several_results_need_a_choice() {
    let text = "a\tb\tone\ttwo\nx\ty\t9\t0.5\n";
    assert_eq!(parse(text, Some("two")).unwrap(), matrix(&["x", "y"]));
    for column in [None, Some("three")] {
        assert!(
            parse(text, column)
                .unwrap_err()
                .to_string()
                .ends_with("`column`: one, two")
        );
    }
    assert_eq!(
        parse("1\nx", Some("two")).unwrap_err().kind(),
        ErrorKind::Usage
    );
}

#[test]
fn a_file_cut_before_its_last_value_is_refused() {
    for format in [
        Format::Phylip,
        Format::PhylipLower,
        Format::Csv,
        Format::Tsv,
    ] {
        let text = written(&matrix(&["first", "second", "third"]), format);
        for end in 0..text.len() - "0.0000".len() {
            assert!(parse(&text[..end], None).is_err(), "{}", &text[..end]);
        }
    }
}

#[test]
fn quotes_are_dropped_from_the_tables_of_r_but_not_from_phylip() {
    let rows = "\"x y\" 0 0.5 1\n\"b\" 0.5 0 0.25\n\"c\" 1 0.25 0\n";
    for corner in ["", "\"\" "] {
        assert_reads(
            &format!("{corner}\"x y\" \"b\" \"c\"\n{rows}"),
            &["x y", "b", "c"],
        );
    }
    assert_reads("2\n\"a\"\nb 0.5\n", &["\"a\"", "b"]);
}

#[test]
fn estimated_identities_may_differ_by_direction_or_be_missing() {
    let identities = ReadOptions::new().values(Values::Identities);
    for (text, lower, remark) in [
        ("x y 98 9 10\ny x 99 9 10\n", &[0.015][..], "mean"),
        (",x,y\nx,100,98\ny,99,100\n", &[0.015], "mean"),
        (
            "3\nx\ny\t98\nz\tNA\t80\n",
            &[0.02, 1.0, 0.2],
            "NA in 1 cell",
        ),
        (
            "3\nx\ny\tNA\nz\t80\tNA\n",
            &[1.0, 0.2, 1.0],
            "NA in 2 cells",
        ),
    ] {
        let (matrix, warning) = read_with(text, &identities).unwrap();
        assert_eq!(matrix.lower, lower, "{text}");
        assert!(warning.unwrap().contains(remark), "{text}");
    }
    for text in ["x y 98\nx y 99\n", "x y 98\ny x 50\n"] {
        assert!(read_with(text, &identities).is_err(), "{text}");
    }
}

#[test]
fn large_distances_are_read() {
    for text in [
        "3\na\nb 70.5\nc 80.25 90.1",
        "4\na\nb 61.5\nc 80.25 90.1\nd 85.2 88.8 66.6",
        "3\na\nb 62.5\nc 95.5 96.1",
    ] {
        assert!(parse(text, None).is_ok(), "{text}");
    }
}
