//! Finds the titles of a table's columns, which programs put in several places.

use crate::input::table::Row;

/// The titles that a column of names commonly has, in lower case and less punctuation.
const NAME_TITLES: &[&str] = &[
    "id",
    "name",
    "sample",
    "sampleid",
    "samplename",
    "genome",
    "genomeid",
    "isolate",
    "strain",
    "accession",
    "otuid",
    "featureid",
    "taxon",
    "label",
];

fn titles_names(cell: &str) -> bool {
    sureness(cell) > 0
}

/// How surely `cell` is the title of the names: 0 if it is not, and most for `sample`.
fn sureness(cell: &str) -> u8 {
    let letters = cell.chars().filter(char::is_ascii_alphabetic);
    match letters.collect::<String>().to_ascii_lowercase().as_str() {
        title if !NAME_TITLES.contains(&title) => 0,
        "id" => 1,
        title => 2 + u8::from(title.starts_with("sample")),
    }
}

/// How surely a title says that `column` holds the names, before the header is known.
pub(super) fn title_sureness(rows: &[Row], comments: &[Row], column: usize) -> u8 {
    let (first, rest) = (&rows[0], &rows[1..]);
    // R's row numbers have no title, which moves the others to the left.
    let is_numbered = |(row, number): (&Row, u64)| {
        row.cells.len() == first.cells.len() + 1 && row.cell(0).parse() == Ok(number)
    };
    let shift = usize::from(!rest.is_empty() && rest.iter().zip(1..).all(is_numbered));
    let own = column
        .checked_sub(shift)
        .map_or(0, |at| sureness(first.cell(at)));
    let above = comments
        .iter()
        .filter(|row| row.line < first.line && width(row) > 1);
    above
        .map(|row| sureness(row.cell(column)))
        .fold(own, u8::max)
}

/// The cells up to the last that is filled.
pub(super) fn width(row: &Row) -> usize {
    row.cells
        .iter()
        .rposition(|cell| !cell.is_empty())
        .map_or(0, |last| last + 1)
}

/// A table whose column of names is known.
pub(super) struct Table<'a> {
    /// The rows of one cell above the others.
    pub(super) titles: &'a [Row],
    pub(super) comments: &'a [Row],
    pub(super) rows: &'a [&'a Row],
    pub(super) name_column: usize,
    pub(super) width: usize,
}

impl Table<'_> {
    /// The title of each column, and whether they are the first of `rows`.
    pub(super) fn header(&self, is_sample: impl Fn(&str) -> bool) -> (Vec<String>, bool) {
        let first = self.rows[0];
        let name = first.cell(self.name_column);
        let above = |row: &&Row| row.line < first.line;
        let comments = || {
            self.comments
                .iter()
                .filter(above)
                .filter(|row| width(row) > 1)
        };
        let uncommented = |row: &Row| {
            let mut titles = row.cells.clone();
            titles[0] = titles[0].trim_start_matches(['#', ' ']).to_owned();
            (titles, false)
        };
        // QIIME's header starts with `#SampleID`, and other comments may follow it.
        if !titles_names(name)
            && let Some(header) = comments().find(|row| titles_names(row.cell(self.name_column)))
        {
            return uncommented(header);
        }
        // A sample may be called `sample`, and then has a row of its own.
        let is_namesake =
            |row: &&Row| row.cell(self.name_column) == name && row.cells != first.cells;
        let has_namesake = titles_names(name) && self.rows.iter().any(is_namesake);
        if has_namesake || (!is_sample(name) && !self.first_row_recurs()) {
            let blank = self.lacks_first_title(&is_sample).then(String::new);
            return (blank.into_iter().chain(first.cells.clone()).collect(), true);
        }
        let is_header = |row: &&Row| width(row) == self.width && !row.cells[0].starts_with("# ");
        if let Some(header) = comments().rfind(is_header) {
            return uncommented(header);
        }
        // R's header for one column of groups is one word.
        let is_word = |row: &&Row| {
            row.cells.len() == 1 && !row.cells[0].contains(' ') && !is_sample(&row.cells[0])
        };
        let word =
            self.titles.last().filter(is_word).filter(|row| {
                self.width == 2 && self.name_column == 0 && row.line + 1 == first.line
            });
        (
            word.map_or(Vec::new(), |row| vec![String::new(), row.cells[0].clone()]),
            false,
        )
    }

    /// Whether a cell of the first row comes again below it, as a group does and a title does not.
    fn first_row_recurs(&self) -> bool {
        let first = self.rows[0].cells.iter().enumerate();
        let mut first = first.filter(|(_, text)| !text.is_empty());
        first.any(|(column, text)| self.rows[1..].iter().any(|row| row.cell(column) == text))
    }

    /// Whether the first row is a header as R writes it, with no title over the names of the rows.
    fn lacks_first_title(&self, is_sample: impl Fn(&str) -> bool) -> bool {
        let (header, rows) = (self.rows[0], &self.rows[1..]);
        let is_short =
            width(header) + 1 == self.width && rows.iter().all(|row| row.cells.len() >= self.width);
        // Or else it is the last column that has no title.
        let names_are_titled = titles_names(header.cell(self.name_column))
            && !rows
                .iter()
                .any(|row| is_sample(row.cell(self.name_column + 1)));
        is_short && !header.cell(0).is_empty() && !names_are_titled
    }
}
