//! Sample names as each format can hold them.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

/// The bytes that PHYLIP's programs take as the name.
pub(crate) const PHYLIP_WIDTH: usize = 10;

/// Whether a spreadsheet would run `name`, or the guard would make it look like one that it would.
fn needs_guard(name: &str) -> bool {
    name.trim_start_matches('\'')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// The name that a cell of a table stands for.
pub(crate) fn unguarded(cell: &str) -> &str {
    let guarded = cell.strip_prefix('\'').filter(|name| needs_guard(name));
    guarded.unwrap_or(cell)
}

/// `name` as a cell of a TSV table: guarded only if it would otherwise lose an apostrophe.
pub(super) fn tsv_table_cell(name: &str) -> Vec<u8> {
    let guard = if unguarded(name) == name { "" } else { "'" };
    tsv_cell(&format!("{guard}{name}")).as_bytes().to_vec()
}

/// `name` as a CSV cell, behind an apostrophe if a spreadsheet would run it as a formula.
pub(super) fn csv_cell(name: &str) -> Vec<u8> {
    let guard = if needs_guard(name) { "'" } else { "" };
    // Spreadsheets may split at these too, and some readers trim bare cells.
    let style = if name.contains([';', '\t']) || name.trim() != name {
        csv::QuoteStyle::Always
    } else {
        csv::QuoteStyle::Necessary
    };
    quote(&format!("{guard}{name}"), style)
}

/// `name` as a TSV cell. It is quoted only where it must be, since scikit-bio keeps the quotes.
pub fn tsv_cell(name: &str) -> Cow<'_, str> {
    if name.starts_with('"') || name.contains(['\t', '\n', '\r']) {
        let cell = quote(name, csv::QuoteStyle::Always);
        String::from_utf8_lossy(&cell).into_owned().into()
    } else {
        name.into()
    }
}

fn quote(text: &str, style: csv::QuoteStyle) -> Vec<u8> {
    let mut cell = Vec::new();
    let mut writer = csv::WriterBuilder::new()
        .quote_style(style)
        .buffer_capacity(256)
        .from_writer(&mut cell);
    writer.write_record([text]).expect("a Vec takes any write");
    drop(writer);
    cell.pop();
    cell
}

/// `name` with `_` for each character that would end it in PHYLIP or in a tree made from it.
pub(crate) fn phylip_safe(name: &str) -> String {
    let unsafe_in_phylip = |c: char| c.is_whitespace() || c.is_control() || "():;,[]'".contains(c);
    match name {
        "" => "_".into(),
        _ => name.replace(unsafe_in_phylip, "_"),
    }
}

/// Distinct PHYLIP names of at most `width` bytes. A name that needs no change gets none.
pub(crate) fn phylip_names(names: &[String], width: usize) -> Vec<String> {
    unique_labels(names, width, phylip_safe)
}

/// The same for any rule that makes a name `safe`.
pub(crate) fn unique_labels(
    names: &[String],
    width: usize,
    safe: fn(&str) -> String,
) -> Vec<String> {
    let mut labels: Vec<String> = names
        .iter()
        .map(|name| prefix(&safe(name), width).to_owned())
        .collect();
    let mut taken = FxHashSet::default();
    let changed: Vec<usize> = (0..names.len())
        .filter(|&i| labels[i] != names[i] || !taken.insert(labels[i].clone()))
        .collect();
    let mut last_number = FxHashMap::default();
    for i in changed {
        let stem = labels[i].clone();
        let number = last_number.entry(stem.clone()).or_insert(1_usize);
        while !taken.insert(labels[i].clone()) {
            *number += 1;
            let suffix = format!("_{number}");
            labels[i] = prefix(&stem, width.saturating_sub(suffix.len())).to_owned() + &suffix;
        }
    }
    labels
}

/// One line on the first of the `renamed` names and how many more there are, after their `rule`.
pub(crate) fn renaming_note<'a>(
    rule: &str,
    mut renamed: impl Iterator<Item = (&'a String, &'a String)>,
) -> Option<String> {
    let (name, label) = renamed.next()?;
    let others = match renamed.count() {
        0 => String::new(),
        more => format!(", and {more} more changed"),
    };
    Some(format!("{rule}: '{name}' is written as '{label}'{others}"))
}

/// A TSV that gives the name that each of `labels` stands for.
pub(crate) fn name_table(names: &[String], labels: &[String]) -> String {
    let row =
        |(name, label): (&String, &String)| format!("{}\t{}\n", tsv_cell(label), tsv_cell(name));
    let rows: String = names.iter().zip(labels).map(row).collect();
    format!("phylip_name\tsample\n{rows}")
}

/// The longest start of `text` that has at most `bytes` bytes and whole characters.
pub(crate) fn prefix(text: &str, bytes: usize) -> &str {
    let mut ends = (0..=bytes.min(text.len())).rev();
    ends.find_map(|end| text.get(..end)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn phylip(names: &[&str], width: usize) -> Vec<String> {
        let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        phylip_names(&names, width)
    }

    #[test]
    fn replaced_names_yield_to_untouched_ones() {
        assert_eq!(
            phylip(&["a b", "a_b", "a:b", "a_b_2"], usize::MAX),
            ["a_b_3", "a_b", "a_b_4", "a_b_2"]
        );
    }

    #[test]
    fn strict_names_are_short_and_distinct() {
        assert_eq!(
            phylip(&["Escherichia_1", "Escherichia_2", "aééééé"], 10),
            ["Escherichi", "Escheric_2", "aéééé"]
        );
        let many: Vec<String> = (0..2000).map(|i| format!("a_long_name_{i}")).collect();
        let labels: FxHashSet<String> = phylip_names(&many, 10).into_iter().collect();
        assert_eq!(labels.len(), many.len());
        assert!(labels.iter().all(|label| label.len() <= 10));
    }

    #[test]
    fn cells_are_quoted_and_guarded() {
        assert_eq!(csv_cell("a,\"b\""), b"\"a,\"\"b\"\"\"");
        assert_eq!(csv_cell("=1+1"), b"'=1+1");
        assert_eq!(csv_cell("'=1"), b"''=1");
        assert_eq!(csv_cell("'a"), b"'a");
        assert_eq!(csv_cell("a;=b"), b"\"a;=b\"");
        assert_eq!(tsv_cell("5\" pot"), "5\" pot");
        assert_eq!(tsv_cell("a\tb"), "\"a\tb\"");
    }
}
