//! PHYLIP: a count, then a square or a triangle whose rows may wrap. Mash's `triangle` is one.

use std::rc::Rc;

use super::grid::Grid;
use super::numbers::{is_filler, is_number, parse_any};
use super::reader::Reader;
use super::rows::{Row, Rows};
use super::shape::{Cell, Fit, Shape, TELLING_ROWS};
use crate::matrix::Matrix;
use crate::matrix::names::PHYLIP_WIDTH;
use crate::{Error, Result};

/// The number of samples, if `row` holds just that, once or twice.
pub(super) fn count(row: &Row) -> Option<usize> {
    let mut cells = row.filled();
    // A spreadsheet may format the count as it does the distances.
    let count = parse_any(cells.next()?).filter(|count| *count >= 0.0 && count.fract() == 0.0)?;
    let alone = cells
        .next()
        .is_none_or(|again| parse_any(again) == Some(count));
    (alone && cells.next().is_none()).then_some(count as usize)
}

/// Reads the rows that follow the count.
pub(super) fn read(samples: usize, rows: &mut Rows, reader: &mut Reader) -> Result<Matrix> {
    let (mut shape, fit) = likeliest_shape(samples, rows, 0);
    // The count again on a line of its own could also be the name of a sample.
    if rows.peek(0).is_some_and(|row| count(&row) == Some(samples)) {
        let (other, other_fit) = likeliest_shape(samples, rows, 1);
        if other_fit > fit {
            shape = other;
            rows.next();
        }
    }
    let mut splitter = Splitter::new(shape, samples);
    let mut grid = Grid::new(shape, samples, &[]);
    while let Some(row) = rows.peek(0) {
        if grid.rows() == samples {
            return Err(row.fault(format_args!(
                "there are more rows than the count of {samples} at the top; \
                 correct the count, or keep one matrix to a file"
            )));
        }
        let entry = splitter.entry(rows, 0, &row, grid.rows());
        grid.push(
            reader,
            &entry.name.text,
            row.line,
            grid.rows(),
            &entry.cells(),
        )?;
        rows.nth(entry.lines.len() - 1);
    }
    if grid.rows() < samples {
        return Err(Error::data(format!(
            "the count at the top is {samples}, but the rows end after {}; \
             the file may be cut short, so make it again",
            grid.rows()
        )));
    }
    Ok(grid.into_matrix())
}

fn likeliest_shape(samples: usize, rows: &mut Rows, skipped: usize) -> (Shape, Fit) {
    Shape::likeliest(|shape| {
        let (mut splitter, mut fit, mut at) =
            (Splitter::new(shape, samples), Fit::default(), skipped);
        for own in 0..TELLING_ROWS.min(samples) {
            let Some(row) = rows.peek(at) else { break };
            let entry = splitter.entry(rows, at, &row, own);
            at += entry.lines.len();
            fit.add(shape, own, samples, &entry.cells(), entry.is_plain());
        }
        fit.ends_with_file = rows.peek(at).is_none() && samples <= TELLING_ROWS;
        fit
    })
}

/// One way to read the name at the start of a line.
#[derive(Clone, PartialEq)]
struct Name {
    text: String,
    /// The cells that it takes.
    words: usize,
    /// A value that follows a name of ten columns with no space between.
    joined_value: Option<String>,
    by_width: bool,
}

impl Name {
    fn of_words(row: &Row, words: usize) -> Self {
        let text = row.filled().take(words).collect::<Vec<_>>().join(" ");
        Self {
            text,
            words,
            joined_value: None,
            by_width: false,
        }
    }

    /// The first ten columns, which PHYLIP's own programs take as the name whatever they hold.
    fn of_ten_columns(row: &Row) -> Option<Self> {
        let line = row.spaced_line()?;
        let (name, rest) = line.split_at_checked(PHYLIP_WIDTH.min(line.len()))?;
        let words: Vec<&str> = name.split_ascii_whitespace().collect();
        let joined = rest
            .split([' ', '\t'])
            .next()
            .filter(|value| !value.is_empty() && !name.ends_with(' '));
        let cuts_a_number = || row.filled().nth(words.len() - 1).is_some_and(is_number);
        let is_value = |value: &str| value.contains('.') && is_number(value) && !cuts_a_number();
        (!words.is_empty() && joined.is_none_or(is_value)).then(|| Self {
            text: words.join(" "),
            words: words.len(),
            joined_value: joined.map(str::to_owned),
            by_width: true,
        })
    }
}

/// A sample's name and the lines that hold its values.
struct NamedRow {
    name: Name,
    lines: Vec<Rc<Row>>,
}

impl NamedRow {
    fn cells(&self) -> Vec<Cell<'_>> {
        let joined = self.name.joined_value.as_deref();
        let mut cells = Vec::with_capacity(self.lines.iter().map(|row| row.len()).sum());
        cells.extend(joined.map(|value| (value, self.lines[0].line)));
        for (at, row) in self.lines.iter().enumerate() {
            let skipped = if at == 0 { self.name.words } else { 0 };
            cells.extend(row.filled().skip(skipped).map(|text| (text, row.line)));
        }
        cells
    }

    fn is_plain(&self) -> bool {
        !self.name.by_width && self.lines[1..].iter().all(|row| row.indent() > 0)
    }
}

/// Tells names from values, and wrapped lines from new rows, by the number of values that is due.
struct Splitter {
    shape: Shape,
    samples: usize,
    /// Whether each name so far was just its first ten columns.
    ten_columns: bool,
    /// Whether a name could be read in no other way, which then goes for the rest.
    strict: bool,
}

impl Splitter {
    fn new(shape: Shape, samples: usize) -> Self {
        Self {
            shape,
            samples,
            ten_columns: true,
            strict: false,
        }
    }

    /// The entry of sample `own`, which starts with `row`, after `skipped` other rows.
    fn entry(&mut self, rows: &mut Rows, skipped: usize, row: &Rc<Row>, own: usize) -> NamedRow {
        let (shape, due) = (self.shape, self.shape.columns(own, self.samples).len());
        let on_line = row.filled().count();
        let mut wrapped = |name: Name, indented_only: bool| {
            let mut found = on_line - name.words + usize::from(name.joined_value.is_some());
            let mut lines = vec![row.clone()];
            let mut more = |lines: &[Rc<Row>]| {
                let next = rows.peek(skipped + lines.len())?;
                let continues = next.filled().next().is_some_and(is_number);
                (continues && (next.indent() > 0 || !indented_only)).then_some(next)
            };
            while found < due
                && let Some(next) = more(&lines)
            {
                found += next.filled().count();
                lines.push(next);
            }
            let leaves_numbers = more(&lines).is_some();
            let entry = NamedRow { name, lines };
            let fits = found == due || shape.unpadded(&entry.cells(), due).len() == due;
            (entry, fits, leaves_numbers)
        };

        let words: Vec<&str> = row
            .filled()
            .skip(1)
            .take_while(|cell| !is_number(cell))
            .collect();
        let fillers = words
            .iter()
            .rev()
            .take_while(|cell| is_filler(cell))
            .count();
        let whole = Name::of_words(row, 1 + words.len());
        let by_width = Name::of_ten_columns(row).filter(|_| self.ten_columns);
        let relaxed = !self.strict || by_width.is_none();
        let names = [
            relaxed.then(|| Name::of_words(row, whole.words - fillers)),
            (relaxed && fillers > 0).then(|| whole.clone()),
            by_width.clone(),
        ];
        // Numbers after a full row are its last values, unless they can only be the next name.
        let fitting = names.into_iter().flatten().map(|name| wrapped(name, false));
        let mut chosen = None;
        for (entry, _, leaves_numbers) in fitting.filter(|&(_, fits, _)| fits) {
            if !leaves_numbers {
                chosen = Some(entry);
                break;
            }
            chosen.get_or_insert(entry);
        }
        // No way fits, so this one serves the error. In a row of the right length, a word is a bad value.
        let entry = chosen.unwrap_or_else(|| {
            let name = match &by_width {
                Some(name) if !relaxed => name.clone(),
                _ if on_line == due.saturating_add(1) => Name::of_words(row, 1),
                _ => whole,
            };
            wrapped(name, true).0
        });
        self.strict = entry.name.by_width;
        self.ten_columns = by_width.is_some_and(|name| name.text == entry.name.text);
        entry
    }
}
