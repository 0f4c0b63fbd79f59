//! Text files and tables.

use super::*;
use crate::input::table::{parse_table, read_table, read_text, read_text_up_to};

/// The rows of `text`, as `line:cell|cell`.
fn rows(text: &str) -> Vec<String> {
    let rows = parse_table(text).unwrap().into_iter();
    rows.map(|row| format!("{}:{}", row.line, row.cells.join("|")))
        .collect()
}

#[test]
fn text_is_decoded() {
    let folder = Folder::new();
    for (form, bytes) in encodings("café\t€1\n\nb\n") {
        let text = read_text(&folder.write("t", bytes)).unwrap();
        assert_eq!(text.trim_end(), "café\t€1\n\nb", "{form}");
    }
    let mixed = folder.write("t", b"caf\xe9 caf\xc3\xa9\n");
    assert_eq!(read_text(&mixed).unwrap(), "café café\n");
}

#[test]
fn what_is_not_small_text_is_refused() {
    let folder = Folder::new();
    assert_fails(
        read_text(&folder.write("t.xlsx", b"PK\x03\x04")),
        &["t.xlsx", "Office"],
    );
    assert_fails(read_text(&folder.write("t", [0; 99])), &["binary"]);
    let large = folder.write("t", gzip(&[b'a'; 3 << 20]));
    assert_fails(read_text_up_to(&large, 1 << 20), &["limit of 1 MiB"]);
}

#[test]
fn the_delimiter_is_the_one_that_splits_the_rows() {
    assert_eq!(rows("a\tb,c;d\ne\tf\n"), ["1:a|b,c;d", "2:e|f"]);
    assert_eq!(rows("a;0,5\nb;1,5\n"), ["1:a|0,5", "2:b|1,5"]);
    assert_eq!(rows("id,taxon\na,k;p;c\n"), ["1:id|taxon", "2:a|k;p;c"]);
    assert_eq!(rows("a,\tb\nc,\td\t\n"), ["1:a|b", "2:c|d"]);
    assert_eq!(rows("\"a;b\",c\n"), ["1:a;b|c"]);
    assert_eq!(
        rows("x\ty\na,\tb;c\nd;\te\n"),
        ["1:x|y", "2:a,|b;c", "3:d;|e"]
    );
    assert_eq!(rows("sep=|\na,b|c\n"), ["2:a,b|c"]);
    assert_eq!(rows("\"sep=,\"\na;b,c\n"), ["2:a;b|c"]);
}

#[test]
fn empty_cells_keep_their_place() {
    assert_eq!(rows("\ta\t\n\t\t\n\nb\t\tc"), ["1:|a|", "4:b||c"]);
}

#[test]
fn quotes_and_padding_are_removed() {
    let text = " \"a,b\" , \"say \"\"c\"\"\"\n\"two\nlines\",\u{a0}d \n\"E.\" coli,5\"\n";
    assert_eq!(
        rows(text),
        ["1:a,b|say \"c\"", "2:two\nlines|d", "4:\"E.\" coli|5\""]
    );
}

#[test]
fn comments_are_skipped_but_a_quoted_name_is_not() {
    assert_eq!(
        rows("# it's \"open\n  #a,b\n\"# x, y\",\n\"#1\",b\n"),
        ["4:#1|b"]
    );
}

#[test]
fn an_unclosed_quote_is_refused() {
    let folder = Folder::new();
    let path = folder.write("t.csv", "a,b\nc,\"d\ne,f\n");
    assert_fails(read_table(&path), &["t.csv: line 2", "never closed"]);
}
