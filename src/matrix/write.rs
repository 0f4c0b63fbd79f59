//! Writers that stream a matrix, a band of rows at a time.

use std::io::{self, Write};

use rayon::prelude::*;

use super::names::{
    PHYLIP_WIDTH, csv_cell, name_table, phylip_names, phylip_safe, renaming_note, tsv_cell,
    tsv_table_cell,
};
use super::{Format, Matrix, push_fixed};
use crate::{Error, Result};

/// Streams one matrix in any format but [`Format::Pairs`].
#[derive(Debug)]
pub struct TableWriter {
    format: Format,
    precision: usize,
    width: usize,
    header: Vec<u8>,
    /// What each row starts with.
    labels: Vec<Vec<u8>>,
    notes: Vec<String>,
    name_table: Option<String>,
}

impl TableWriter {
    /// A writer of values with `precision` decimals, for the samples of the rows and the columns.
    ///
    /// # Errors
    /// If the format is [`Format::Pairs`], or is PHYLIP and the rows differ from the columns.
    pub fn new(
        format: Format,
        precision: usize,
        rows: &[String],
        columns: &[String],
    ) -> Result<Self> {
        let mut writer = Self {
            format,
            precision,
            width: columns.len(),
            header: Vec::new(),
            labels: Vec::new(),
            notes: Vec::new(),
            name_table: None,
        };
        match format {
            Format::Pairs => return Err(Error::usage("the pairs format is not a table")),
            Format::Csv => writer.label_cells(rows, columns, csv_cell),
            Format::Tsv => writer.label_cells(rows, columns, tsv_table_cell),
            _ if rows == columns => writer.label_phylip(rows),
            _ => {
                return Err(Error::usage(
                    "PHYLIP holds only square matrices: use `-f pairs`, csv or tsv",
                ));
            }
        }
        Ok(writer)
    }

    fn separator(&self) -> u8 {
        match self.format {
            Format::Csv => b',',
            Format::Tsv | Format::Pairs => b'\t',
            Format::Phylip | Format::PhylipLower | Format::PhylipStrict => b' ',
        }
    }

    fn label_cells(&mut self, rows: &[String], columns: &[String], cell: fn(&str) -> Vec<u8>) {
        for name in columns {
            self.header.push(self.separator());
            self.header.extend(cell(name));
        }
        self.header.push(b'\n');
        self.labels = rows.iter().map(|name| cell(name)).collect();
    }

    fn label_phylip(&mut self, names: &[String]) {
        let strict = self.format == Format::PhylipStrict;
        let width = if strict { PHYLIP_WIDTH } else { usize::MAX };
        let labels = phylip_names(names, width);
        let renamed = || names.iter().zip(&labels);

        let replaced = renamed().filter(|(name, _)| phylip_safe(name) != **name);
        let rule = "PHYLIP names cannot hold white space or ():;,[]' so _ stands for them";
        self.notes.extend(renaming_note(rule, replaced));
        let shortened = renamed().filter(|(name, label)| strict && phylip_safe(name) != **label);
        if let Some(note) = renaming_note("strict PHYLIP names are cut to 10 columns", shortened) {
            self.notes.push(note);
            self.name_table = Some(name_table(names, &labels));
        }

        self.header = format!("{}\n", names.len()).into_bytes();
        self.labels = labels.into_iter().map(String::into_bytes).collect();
        for label in &mut self.labels {
            label.resize(label.len().max(PHYLIP_WIDTH), b' ');
        }
    }

    /// What the user should be told about names that were changed.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// A TSV of short and full names, if strict PHYLIP had to shorten one.
    pub fn name_table(&self) -> Option<&str> {
        self.name_table.as_deref()
    }

    /// Writes what comes before the rows.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn header(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&self.header)
    }

    /// Writes whole rows, from `first_row` on. A lower triangle leaves out the rest of each.
    ///
    /// # Errors
    /// If `out` fails, a value is not finite, or the values are not whole rows of this matrix.
    pub fn rows(&self, out: &mut dyn Write, first_row: usize, values: &[f64]) -> io::Result<()> {
        let count = values.len() / self.width.max(1);
        if count * self.width != values.len() || first_row.saturating_add(count) > self.labels.len()
        {
            return Err(misuse("the values are not whole rows of the matrix"));
        }
        write_lines(out, count, self.width, |text, line| {
            let row = first_row + line;
            let shown = match self.format {
                Format::PhylipLower => row,
                _ => self.width,
            };
            text.extend_from_slice(&self.labels[row]);
            let values = &values[line * self.width..][..shown];
            end_line(text, values, self.separator(), self.precision)
        })
    }
}

/// Streams a TSV row per pair.
#[derive(Debug)]
pub struct PairsWriter {
    precision: usize,
    /// The first column that has another precision, and that precision.
    tail: (usize, usize),
    labels: Vec<Vec<u8>>,
}

impl PairsWriter {
    /// A writer of values with `precision` decimals, for pairs of these samples.
    pub fn new(precision: usize, names: &[String]) -> Self {
        let labels = names.iter().map(|name| tsv_cell(name).as_bytes().to_vec());
        let labels = labels.collect();
        Self {
            precision,
            tail: (usize::MAX, precision),
            labels,
        }
    }

    /// Gives the values from `column` on their own `precision`.
    pub(crate) fn precision_from(self, column: usize, precision: usize) -> Self {
        let tail = (column, precision);
        Self { tail, ..self }
    }

    /// Writes the header row: `a`, `b` and the label of each column of values.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn header(&self, out: &mut dyn Write, columns: &[impl AsRef<str>]) -> io::Result<()> {
        out.write_all(b"a\tb")?;
        for column in columns {
            write!(out, "\t{}", tsv_cell(column.as_ref()))?;
        }
        out.write_all(b"\n")
    }

    /// Writes a row for each of `pairs`, which are positions in the names, with its `values` in turn.
    ///
    /// # Errors
    /// If `out` fails, a value is not finite, a position is not that of a sample, or the pairs do
    /// not have the same number of values each.
    pub fn pairs(
        &self,
        out: &mut dyn Write,
        pairs: &[(u32, u32)],
        values: &[f64],
    ) -> io::Result<()> {
        let width = values.len() / pairs.len().max(1);
        if width * pairs.len() != values.len() {
            return Err(misuse(
                "the pairs do not have the same number of values each",
            ));
        }
        let label = |sample: u32| {
            let label = self.labels.get(sample as usize);
            label.ok_or_else(|| misuse("a pair has a sample with no name"))
        };
        write_lines(out, pairs.len(), width + 2, |text, line| {
            let (a, b) = pairs[line];
            text.extend_from_slice(label(a)?);
            text.push(b'\t');
            text.extend_from_slice(label(b)?);
            let values = &values[line * width..][..width];
            let (values, tail) = values.split_at(self.tail.0.min(width));
            push_values(text, values, b'\t', self.precision)?;
            end_line(text, tail, b'\t', self.tail.1)
        })
    }
}

impl Matrix {
    /// Writes the whole matrix with `precision` decimals. Pairs get the column label `distance`.
    ///
    /// PHYLIP may change names; [`TableWriter::notes`] tells which.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write(&self, out: &mut dyn Write, format: Format, precision: usize) -> io::Result<()> {
        let samples = self.names.len();
        if format == Format::Pairs {
            let writer = PairsWriter::new(precision, &self.names);
            writer.header(out, &["distance"])?;
            return (0..samples).try_for_each(|i| {
                let row = (i + 1..samples).map(|j| ((i as u32, j as u32), self.get(i, j)));
                let (pairs, values): (Vec<_>, Vec<_>) = row.unzip();
                writer.pairs(out, &pairs, &values)
            });
        }
        let writer = TableWriter::new(format, precision, &self.names, &self.names);
        let writer = writer.map_err(io::Error::other)?;
        writer.header(out)?;
        (0..samples).try_for_each(|i| {
            let row: Vec<f64> = (0..samples).map(|j| self.get(i, j)).collect();
            writer.rows(out, i, &row)
        })
    }
}

fn misuse(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause)
}

fn end_line(text: &mut Vec<u8>, values: &[f64], separator: u8, precision: usize) -> io::Result<()> {
    push_values(text, values, separator, precision).map(|()| text.push(b'\n'))
}

fn push_values(
    text: &mut Vec<u8>,
    values: &[f64],
    separator: u8,
    precision: usize,
) -> io::Result<()> {
    for &value in values {
        if !value.is_finite() {
            return Err(io::Error::other(format!("a value is {value}")));
        }
        text.push(separator);
        push_fixed(text, value, precision);
    }
    Ok(())
}

/// Formats `count` lines of `width` cells in parallel, and writes them in order.
fn write_lines(
    out: &mut dyn Write,
    count: usize,
    width: usize,
    push_line: impl Fn(&mut Vec<u8>, usize) -> io::Result<()> + Sync,
) -> io::Result<()> {
    const CELLS_PER_TASK: usize = 1 << 15;
    let step = (CELLS_PER_TASK / width.max(1)).max(1);
    let tasks = count.div_ceil(step);
    let mut texts = vec![Vec::new(); tasks.clamp(1, 4 * rayon::current_num_threads())];
    for round in (0..count).step_by(step * texts.len()) {
        texts.par_iter_mut().enumerate().try_for_each(|(i, text)| {
            text.clear();
            let first = round + i * step;
            (first..count.min(first + step)).try_for_each(|line| push_line(text, line))
        })?;
        texts.iter().try_for_each(|text| out.write_all(text))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const SQUARE: [f64; 9] = [0.0, 0.5, 1.0, 0.5, 0.0, 0.25, 1.0, 0.25, 0.0];

    fn names() -> Vec<String> {
        ["a", "=b,c", "Escherichia"].map(String::from).into()
    }

    fn table(format: Format) -> (String, TableWriter) {
        let writer = TableWriter::new(format, 2, &names(), &names()).unwrap();
        let mut out = Vec::new();
        writer.header(&mut out).unwrap();
        writer.rows(&mut out, 0, &SQUARE[..3]).unwrap();
        writer.rows(&mut out, 1, &SQUARE[3..]).unwrap();
        (String::from_utf8(out).unwrap(), writer)
    }

    #[test]
    fn phylip_keeps_long_names_and_tells_of_replacements() {
        let (text, writer) = table(Format::Phylip);
        assert_eq!(
            text,
            "3\na          0.00 0.50 1.00\n=b_c       0.50 0.00 0.25\nEscherichia 1.00 0.25 0.00\n"
        );
        assert!(writer.notes()[0].ends_with("'=b,c' is written as '=b_c'"));
        assert_eq!(writer.name_table(), None);
        assert_eq!(
            table(Format::PhylipLower).0,
            "3\na         \n=b_c       0.50\nEscherichia 1.00 0.25\n"
        );
    }

    #[test]
    fn strict_phylip_comes_with_a_table_of_names() {
        let (text, writer) = table(Format::PhylipStrict);
        assert!(text.ends_with("\nEscherichi 1.00 0.25 0.00\n"));
        assert_eq!(
            writer.name_table().unwrap(),
            "phylip_name\tsample\na\ta\n=b_c\t=b,c\nEscherichi\tEscherichia\n"
        );
    }

    #[test]
    fn csv_and_tsv_have_an_empty_corner() {
        let (csv, tsv) = (table(Format::Csv).0, table(Format::Tsv).0);
        assert!(csv.starts_with(",a,\"'=b,c\",Escherichia\na,0.00,0.50,1.00\n\"'=b,c\",0.50,"));
        assert!(tsv.starts_with("\ta\t=b,c\tEscherichia\na\t0.00\t0.50\t1.00\n=b,c\t0.50\t"));
    }

    #[test]
    fn queries_need_a_format_that_names_its_columns() {
        assert!(TableWriter::new(Format::Phylip, 2, &names()[..1], &names()).is_err());
        let writer = TableWriter::new(Format::Tsv, 1, &names()[..1], &names()[1..]).unwrap();
        let mut out = Vec::new();
        writer.rows(&mut out, 0, &[0.5, 1.0]).unwrap();
        assert_eq!(out, b"a\t0.5\t1.0\n");
        assert!(writer.rows(&mut out, 0, &[0.5, f64::NAN]).is_err());
    }

    #[test]
    fn many_pairs_stay_in_order() {
        let writer = PairsWriter::new(0, &names());
        let values: Vec<f64> = (0..400_000).map(f64::from).collect();
        let mut out = Vec::new();
        writer.header(&mut out, &["x", "y"]).unwrap();
        writer.pairs(&mut out, &[], &[]).unwrap();
        let pairs = vec![(0, 1); 200_000];
        writer.pairs(&mut out, &pairs, &values).unwrap();
        let rows = (0..200_000).map(|i| format!("a\t=b,c\t{}\t{}\n", 2 * i, 2 * i + 1));
        let expected = format!("a\tb\tx\ty\n{}", rows.collect::<String>());
        assert!(out == expected.as_bytes());
    }
}
