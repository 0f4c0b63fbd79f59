//! A row per pair: our `pairs` format, and the edge lists of Mash and other programs.

use std::path::Path;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::numbers::{Numbers, agree, is_number};
use super::reader::Reader;
use super::rows::{Row, Rows, fault};
use crate::input::table::read_text;
use crate::matrix::{Matrix, triangle};
use crate::{Error, Result};

/// A pair of different samples, and its value.
pub(crate) struct Pair {
    /// The later sample, then the earlier one.
    pub(crate) samples: (u32, u32),
    pub(crate) value: f64,
    /// Twice its line, plus 1 if the later sample came first there. Pairs are too many for two fields.
    place: u64,
}

impl Pair {
    fn line(&self) -> u64 {
        self.place / 2
    }

    fn is_reversed(&self) -> bool {
        self.place % 2 == 1
    }
}

/// Some or all of the pairs of some samples, each once, in the order of a lower triangle.
pub(crate) struct PairList {
    pub(crate) names: Vec<String>,
    pub(crate) pairs: Vec<Pair>,
}

/// Whether the first of the rows names two columns of samples and then columns of values.
pub(super) fn has_header(head: &[Rc<Row>]) -> bool {
    let (row, next) = (&head[0], head.get(1));
    let margin = row.indent();
    let named = |i, name| row.cell(margin + i).eq_ignore_ascii_case(name);
    // A table without a corner cell may start with samples `a` and `b`.
    let is_table = |next: &Rc<Row>| match next.len() == row.len() + 1 {
        true => is_number(next.cell(margin + 1)),
        false => {
            next.indent() < margin
                || (next.cell(margin) == "a" && next.len() < row.len().min(margin + 3))
        }
    };
    let is_pair = |next: &Rc<Row>| {
        let is_column = row.cells().any(|cell| cell == next.cell(margin));
        next.len() == row.len()
            && next.indent() == margin
            && !is_column
            && !is_number(next.cell(margin + 1))
    };
    let ours = named(0, "a") && named(1, "b") && !next.is_some_and(is_table);
    row.len() > margin + 2
        && !is_number(row.cell(margin + 2))
        && (ours || next.is_some_and(is_pair))
}

/// Whether the rows are pairs from the first on: two names, a value, and perhaps more numbers.
pub(super) fn lacks_header(head: &[Rc<Row>]) -> bool {
    let first = &head[0];
    let margin = first.indent();
    if first.len() < margin + 3 || !is_number(first.cell(margin + 2)) || !first.ends_in_number() {
        return false;
    }
    if first.len() == margin + 5 && first.cell(margin + 4).contains('/') {
        return true;
    }
    // The header of a table whose samples are numbered is much the same.
    let names_a_column = |row: &Rc<Row>| {
        first
            .cells()
            .skip(margin + 1)
            .any(|cell| cell == row.cell(margin))
    };
    let aligned = head
        .get(1)
        .is_none_or(|row| row.len() == first.len() && row.indent() == margin);
    let is_table = match first.len() - margin {
        3 => {
            head.len() == 3
                && head[1..].iter().all(names_a_column)
                && head[1].cell(margin) != head[2].cell(margin)
        }
        _ => head
            .iter()
            .take(2)
            .any(|row| is_number(row.cell(margin + 1))),
    };
    aligned && !is_table
}

/// Reads rows under `header`, or else rows like the first, whose third cell is the value.
pub(super) fn read(header: Option<&Row>, rows: &mut Rows, reader: &mut Reader) -> Result<PairList> {
    let first = rows.peek(0);
    if first.is_none() && reader.options.sample_list.is_none() {
        return Err(Error::data(
            "the file has a header but no pair; if none was within `--max-distance`, name the samples \
             with `cluster --linkage single --samples FILE`, or else make the file again",
        ));
    }
    let model = header
        .or(first.as_deref())
        .expect("a layout has a first row");
    let margin = model.indent();
    let (at, cells) = match header {
        Some(header) => {
            let columns: Vec<&str> = header.cells().skip(margin).collect();
            let at = 2 + chosen(&columns[2..], reader.options.column.as_deref())?;
            reader.evidence.label = columns[at].to_owned();
            (
                margin + at,
                format!("just these cells: {}", columns.join(", ")),
            )
        }
        None => (
            margin + 2,
            format!("{} cells, as the first has", model.len() - margin),
        ),
    };
    let mut samples = Samples::listed_in(reader.options.sample_list.as_deref())?;
    let (mut pairs, mut count) = (Vec::new(), 0);
    let mut fits = true;
    // Our own format pairs no sample with itself, so there `a` and `a ` in one row are two samples.
    let is_ours = header.is_some_and(|row| [0, 1].map(|i| row.padded_cell(i)) == ["a", "b"]);
    let mut twins = FxHashSet::default();
    for row in rows {
        let (a, b, line) = (row.cell(margin), row.cell(margin + 1), row.line);
        if a.is_empty() || b.is_empty() || row.len() != model.len() {
            return Err(row.fault(format_args!("the row must have {cells}")));
        }
        let place = |cause| row.fault(format_args!("pair '{a}', '{b}': {cause}"));
        let value = reader.numbers.value(row.cell(at), line).map_err(place)?;
        let (i, j) = (
            samples.number(row.padded_cell(margin)).map_err(place)?,
            samples.number(row.padded_cell(margin + 1)).map_err(place)?,
        );
        if i == j || (a == b && !is_ours) {
            reader.evidence.diagonal(value).map_err(place)?;
            continue;
        } else if a == b {
            twins.insert(a.to_owned());
        }
        // Past the budget the pairs are only counted, to find the budget that would do.
        count += 1;
        if count % 4096 == 0 && fits {
            fits = reader
                .options
                .check_memory(samples.names.len(), memory(count), false)
                .is_ok();
        }
        if fits {
            pairs.push(Pair {
                samples: (i.max(j), i.min(j)),
                value,
                place: 2 * line + u64::from(i > j),
            });
        }
    }
    let names = samples.join_spellings(&twins, &mut pairs);
    reader
        .options
        .check_memory(names.len(), memory(count), count >= triangle(names.len()))?;
    PairList::new(names, pairs, &mut reader.numbers)
}

/// The bytes of a list of pairs, and of a matrix that is made from it.
fn memory(pairs: usize) -> u64 {
    pairs as u64 * (size_of::<Pair>() + size_of::<f64>()) as u64
}

fn chosen(results: &[&str], wanted: Option<&str>) -> Result<usize> {
    let chosen = match wanted {
        Some(wanted) => results.iter().position(|&result| result == wanted),
        None => matches!(results, [_] | [_, "aligned_a", "aligned_b"]).then_some(0),
    };
    let unchosen = || {
        Error::usage(format!(
            "choose one of its results with `--column`: {}",
            results.join(", ")
        ))
    };
    chosen.ok_or_else(unchosen)
}

/// Numbers the spellings of samples as they come, or as a list has them.
#[derive(Default)]
struct Samples {
    names: Vec<String>,
    numbers: FxHashMap<String, u32>,
    list: Option<String>,
}

impl Samples {
    fn listed_in(path: Option<&Path>) -> Result<Self> {
        let mut samples = Self::default();
        let Some(path) = path else {
            return Ok(samples);
        };
        let text = read_text(path)?;
        let is_header = text
            .split_once('\t')
            .is_some_and(|(first, _)| first == "sample");
        for line in text.lines().skip(is_header.into()) {
            let name = line.split('\t').next().unwrap_or_default();
            if !name.trim().is_empty() {
                let name = if is_header { name } else { name.trim() };
                samples.number(name).map_err(Error::data)?;
            }
        }
        samples.list = Some(path.display().to_string());
        Ok(samples)
    }

    /// The error is the cause alone, for the caller to place.
    fn number(&mut self, name: &str) -> Result<u32, String> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        if let Some(list) = &self.list {
            let name = name.trim();
            let listed = || self.names.iter().position(|own| own.trim() == name);
            let known = self.numbers.get(name).copied();
            if let Some(number) = known.or_else(|| Some(listed()? as u32)) {
                self.numbers.insert(name.to_owned(), number);
                return Ok(number);
            }
            return Err(format!(
                "'{name}' is not in {list}; list every sample, by its name in the pairs"
            ));
        }
        let number = u32::try_from(self.names.len()).map_err(|_| "there are too many samples")?;
        self.numbers.insert(name.to_owned(), number);
        self.names.push(name.to_owned());
        Ok(number)
    }

    /// The names, once the spellings that differ only in padding are one sample, unless they are `twins`.
    fn join_spellings(self, twins: &FxHashSet<String>, pairs: &mut [Pair]) -> Vec<String> {
        let (mut joined, mut numbers) = (Self::default(), Vec::new());
        for name in &self.names {
            let is_twin = twins.contains(name.trim());
            let number = joined.number(if is_twin { name } else { name.trim() });
            numbers.push(number.expect("there are no more samples than before"));
        }
        for pair in pairs {
            let [later, earlier] = [pair.samples.0, pair.samples.1].map(|i| numbers[i as usize]);
            pair.samples = (later.max(earlier), later.min(earlier));
            pair.place ^= u64::from(later < earlier);
        }
        joined.names
    }
}

impl PairList {
    fn new(names: Vec<String>, mut pairs: Vec<Pair>, numbers: &mut Numbers) -> Result<Self> {
        pairs.sort_unstable_by_key(|pair| (pair.samples, pair.place));
        for same in pairs.chunk_by_mut(|a, b| a.samples == b.samples) {
            let first = &same[0];
            let back = same
                .iter()
                .find(|pair| pair.is_reversed() != first.is_reversed());
            let both = back
                .and_then(|back| Some((back.value, numbers.reconcile(first.value, back.value)?)));
            let due = |pair: &Pair| match both {
                Some((back, _)) if pair.is_reversed() != first.is_reversed() => back,
                _ => first.value,
            };
            if let Some(other) = same.iter().find(|other| !agree(other.value, due(other))) {
                let (b, a) = (
                    &names[first.samples.0 as usize],
                    &names[first.samples.1 as usize],
                );
                let cause = format!(
                    "the pair '{a}', '{b}' is {} here, but {} on line {}; keep one",
                    other.value,
                    first.value,
                    first.line()
                );
                return Err(fault(other.line(), cause));
            }
            same[0].value = both.map_or(same[0].value, |(_, mean)| mean);
        }
        pairs.dedup_by_key(|pair| pair.samples);
        Ok(Self { names, pairs })
    }

    pub(super) fn get(&self, i: usize, j: usize) -> Option<f64> {
        let samples = (i.max(j) as u32, i.min(j) as u32);
        let at = self
            .pairs
            .binary_search_by_key(&samples, |pair| pair.samples);
        at.ok().map(|at| self.pairs[at].value)
    }

    /// The names of the first pair that the list lacks.
    pub(crate) fn missing_pair(&self) -> Option<(&str, &str)> {
        let mut listed = self.pairs.iter().map(|pair| pair.samples);
        let mut all = (0..self.names.len() as u32).flat_map(|i| (0..i).map(move |j| (i, j)));
        let (i, j) = all.find(|&samples| listed.next() != Some(samples))?;
        Some((&self.names[j as usize], &self.names[i as usize]))
    }

    /// The matrix of a list that has every pair.
    pub(super) fn into_matrix(self) -> Matrix {
        let mut lower: Vec<f64> = self.pairs.into_iter().map(|pair| pair.value).collect();
        lower.shrink_to_fit();
        Matrix {
            names: self.names,
            lower,
        }
    }
}
