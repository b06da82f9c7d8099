//! Finds the header, or the first row of an input that has none, and with it the separator.
//!
//! Input may be live, so each row is judged when it comes, and no row of data waits for a later one.

use super::layout::{FIRST_NUMBER, LABEL, Layout, TICK};
use super::rows::{Problem, Row, SEPARATORS};
use crate::description::Tables;
use crate::formats::cell::{DecimalMark, decoded, is_value, list_readings, read_localized};
use crate::formats::numeral::starts_as_number;
use crate::formats::wording::{a_value_of, listed, quote};
use std::collections::BTreeSet;

/// How many rows that are not blank may stand above the header.
const MAX_TITLES: usize = 100;
const MAX_LISTED_HEADINGS: usize = 12;

/// Where the columns of a layout are in the input.
pub(super) struct Header {
    /// The header's row, or else the first one.
    pub row: u64,
    /// `None` if there is only one column.
    pub separator: Option<u8>,
    /// For each column of the layout, its cell.
    pub places: Vec<Option<usize>>,
    /// How many cells that row has.
    pub width: usize,
    /// What they hold. `None` if the columns go by position.
    pub headings: Option<Vec<String>>,
    /// Whether the columns go by position, and `--column` does not give the positions.
    pub is_inferred: bool,
    /// Whether the positions are inferred from a row with the cells 0, 1, 2 and so on.
    pub has_column_indices: bool,
    /// Whether only the first column is read, and that row has nothing else.
    pub has_one_column: bool,
}

/// What is looked for.
pub(super) struct Wanted<'a> {
    pub tables: &'a Tables,
    pub layout: &'a Layout,
    /// For each column, the heading or the `#N` that `--column` gives it.
    pub given: &'a [Option<String>],
    pub decimal_mark: Option<DecimalMark>,
    /// The step of the type that the next row is for.
    pub node: usize,
}

#[derive(Default)]
pub(super) struct Search {
    /// From a line such as `sep=;`.
    pub separator: Option<u8>,
    /// Of the rows so far, the one that is most like the header.
    likeliest: Option<Header>,
    titles: usize,
    /// Whether one of them could be a header, or a faulty row of data.
    has_doubtful_title: bool,
}

impl Search {
    /// Takes the separator from a line such as `sep=;`, and returns whether `row` is one.
    pub fn read_declaration(&mut self, row: Row) -> bool {
        declared_separator(row.text)
            .inspect(|separator| self.separator = Some(*separator))
            .is_some()
    }

    /// Judges a row that is not blank. If the result has no headings, the row is data.
    pub fn consider(&mut self, row: Row, wanted: &Wanted) -> Result<Option<Header>, Problem> {
        if self.read_declaration(row) {
            return Ok(None);
        } else if row.text.contains(&0) || row.text.starts_with(b"PK\x03\x04") {
            let cause =
                "this is binary data; save a spreadsheet as CSV, or `--read` raw numbers as such";
            return Err(Problem::new(row.number, 0, cause.to_owned()));
        }
        let readings = self.readings(row)?;
        let header = wanted.likeliest_header(row, &readings);
        if wanted.missing(&header).is_none() {
            if wanted.has_only_numbered_columns(&header) {
                return Ok(Some(wanted.select_by_number(row, &readings, header.places)));
            }
            return wanted.check_unique(header).map(Some);
        }
        let data = readings.iter().find_map(|reading| wanted.by_position(row, reading));
        let is_below_header = |above: &Header| {
            let cells =
                readings.iter().find(|it| it.separator == above.separator).map(|it| &it.cells);
            let holds_value = |place: &usize| {
                cells.and_then(|it| it.get(*place)).is_some_and(|it| is_value(it.as_bytes()))
            };
            above.width > 1 && above.matches() > 0 && above.places.iter().flatten().all(holds_value)
        };
        match (data, &self.likeliest) {
            (Some(data), above)
                if above.is_none() || !self.has_doubtful_title && data.matches() > 1 =>
            {
                return self.check_not_one_number(row, data, wanted).map(Some);
            }
            (data, Some(above))
                if data.is_some() || is_below_header(above) || self.titles == MAX_TITLES =>
            {
                let mut problem = wanted.failure(above);
                if data.is_some() {
                    problem.cause += &format!(
                        "; if the data starts at row {}, add `--skip-rows {}`",
                        row.number,
                        row.number - 1
                    );
                }
                return Err(problem);
            }
            _ => {}
        }
        // A row that starts with an empty cell may be a header above a row index.
        let is_title =
            header.has_one_filled_cell() && !starts_as_number(readings[0].cells[0].as_bytes());
        self.has_doubtful_title |= !is_title || header.matches() > 0;
        self.titles += 1;
        let likeness = |header: &Header| (header.matches(), header.filled());
        if self.likeliest.as_ref().is_none_or(|above| likeness(above) < likeness(&header)) {
            self.likeliest = Some(header);
        }
        Ok(None)
    }

    /// The input has ended. It may be empty, but not all titles.
    pub fn end(&self, wanted: &Wanted) -> Result<(), Problem> {
        self.likeliest.as_ref().map_or(Ok(()), |header| Err(wanted.failure(header)))
    }

    /// The header that a row among the data is, as where two files were joined.
    pub fn repeated(&self, row: Row, wanted: &Wanted) -> Option<Header> {
        let header = wanted.likeliest_header(row, &self.readings(row).ok()?);
        let is_header =
            wanted.missing(&header).is_none() && !wanted.has_only_numbered_columns(&header);
        is_header.then(|| wanted.check_unique(header).ok())?
    }

    /// The row under each separator that splits it, or else as one cell.
    fn readings(&self, row: Row) -> Result<Vec<Reading>, Problem> {
        let read = |separator| {
            let mut cells = Vec::new();
            row.split(separator, &mut cells)?;
            let cells = (0..cells.len()).map(|index| decoded(row.cell(&cells, index))).collect();
            Ok(Reading { separator, cells })
        };
        let separators = SEPARATORS.into_iter().filter(|_| self.separator.is_none());
        let split = separators.filter_map(|it| read(Some(it)).ok()).filter(|it| it.cells.len() > 1);
        let readings: Vec<Reading> = split.collect();
        if readings.is_empty() { Ok(vec![read(self.separator)?]) } else { Ok(readings) }
    }

    /// Where one number is wanted, `0,5` may be that or two cells.
    fn check_not_one_number(
        &self,
        row: Row,
        data: Header,
        wanted: &Wanted,
    ) -> Result<Header, Problem> {
        let fields = wanted.layout.implied(wanted.node).map(|record| &record.fields[..]);
        let (Some([field]), None, Some(b',')) = (fields, self.separator, data.separator) else {
            return Ok(data);
        };
        let text = row.text.trim_ascii();
        if let Some(mark) = wanted.decimal_mark {
            let one_cell = Reading { separator: None, cells: vec![decoded(text)] };
            let header = read_localized(text, mark, field.sort)
                .and_then(|_| wanted.by_position(row, &one_cell));
            return Ok(header.unwrap_or(data));
        }
        let readings = list_readings(text, field.sort);
        if readings.is_empty() {
            return Ok(data);
        }
        let as_number = readings
            .iter()
            .map(|(mark, value)| format!("`--decimal {}` if it is {value}", mark.name()));
        let name = &wanted.layout.names[field.column];
        let as_cells =
            format!("`--column {name}=#1` or `--column {name}=#2` if it is {} cells", data.width);
        let cause = format!(
            "{} is ambiguous: add {}",
            quote(text),
            listed(as_number.chain([as_cells]), "or")
        );
        Err(Problem::new(row.number, 0, cause))
    }
}

/// The cells of a row under one separator.
struct Reading {
    separator: Option<u8>,
    cells: Vec<String>,
}

impl Header {
    /// Returns the header of a table whose first row is `reading`, with the columns at `places`.
    fn new(row: Row, reading: &Reading, places: Vec<Option<usize>>) -> Header {
        let has_one_column = places.iter().flatten().all(|index| *index == 0)
            && reading.cells[1..].iter().all(String::is_empty);
        Header {
            row: row.number,
            separator: reading.separator,
            places,
            width: reading.cells.len(),
            headings: None,
            is_inferred: false,
            has_column_indices: false,
            has_one_column,
        }
    }

    pub fn list_ignored_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.width).filter(|index| !self.places.contains(&Some(*index)))
    }

    /// Whether both have the same headings, in any order and case.
    pub fn has_same_headings(&self, other: &Header) -> bool {
        let collect_headings = |header: &Header| {
            let headings =
                header.headings.iter().flatten().map(|it| folded(it.trim_start_matches('#')));
            BTreeSet::from_iter(headings.filter(|it| !it.is_empty()))
        };
        collect_headings(self) == collect_headings(other)
    }

    /// Returns the flags that select its columns by number, moved right by `offset`. `names` are those of the layout.
    pub fn format_column_flags(&self, names: &[String], offset: usize) -> String {
        let format_flag = |(name, index): (&String, &Option<usize>)| {
            index.map(|index| format!("--column {name}=#{}", index + offset + 1))
        };
        Vec::from_iter(names.iter().zip(&self.places).filter_map(format_flag)).join(" ")
    }

    /// Whether the first heading is the only one that is not empty.
    fn has_one_filled_cell(&self) -> bool {
        self.filled() == 1 && self.headings.as_ref().is_some_and(|cells| !cells[0].is_empty())
    }

    fn matches(&self) -> usize {
        self.places.iter().flatten().count()
    }

    fn filled(&self) -> usize {
        self.headings.iter().flatten().filter(|cell| !cell.is_empty()).count()
    }
}

impl Wanted<'_> {
    /// The heading of a column, if it is read.
    fn heading(&self, column: usize) -> Option<&str> {
        let is_read = column >= FIRST_NUMBER || column == LABEL && self.layout.has_labels;
        self.given[column].as_deref().or(is_read.then_some(&self.layout.names[column]))
    }

    /// Returns the index that `--column NAME=#N` gives a column, unless `#N` is one of the headings in `cells`.
    fn find_numbered_cell(&self, column: usize, cells: &[String]) -> Option<usize> {
        let given = self.given[column].as_ref().filter(|given| !cells.contains(given))?;
        given.strip_prefix('#')?.parse::<usize>().ok()?.checked_sub(1)
    }

    /// Whether no column of `header` was found by its heading, so that its row is data.
    fn has_only_numbered_columns(&self, header: &Header) -> bool {
        let cells = header.headings.as_deref().unwrap_or_default();
        let mut columns = (0..self.given.len()).filter(|column| header.places[*column].is_some());
        columns.all(|column| self.find_numbered_cell(column, cells).is_some())
    }

    /// Returns the header of a table that starts with `row`, under the separator that puts values at `places`.
    fn select_by_number(
        &self,
        row: Row,
        readings: &[Reading],
        places: Vec<Option<usize>>,
    ) -> Header {
        let has_values = |reading: &&Reading| {
            let has_value =
                |index: &usize| reading.cells.get(*index).is_some_and(|it| is_value(it.as_bytes()));
            places[FIRST_NUMBER..].iter().flatten().all(has_value)
        };
        let reading = readings.iter().find(has_values).unwrap_or(&readings[0]);
        Header::new(row, reading, places)
    }

    /// The cells that match the heading of a column best: exactly, or else but for spaces, or else in any case.
    /// Case always counts if two of the type's headings differ in nothing else.
    fn cells_headed(&self, column: usize, cells: &[String]) -> Vec<usize> {
        let Some(heading) = self.heading(column) else { return Vec::new() };
        if let Some(index) = self.find_numbered_cell(column, cells) {
            return vec![index];
        }
        let mut others = (0..self.given.len()).filter_map(|other| self.heading(other));
        let has_twin = others.any(|other| other != heading && folded(other) == folded(heading));
        let normalizations: &[fn(&str) -> String] =
            if has_twin { &[str::to_owned] } else { &[str::to_owned, normalize_spaces, folded] };
        let find_cells = |normalize: &fn(&str) -> String| {
            let expected = normalize(heading);
            // NumPy starts its header with `#`.
            let has_heading = |index: &usize| {
                let cell = &cells[*index];
                normalize(cell) == expected
                    || *index == 0
                        && cell
                            .strip_prefix('#')
                            .is_some_and(|it| normalize(it.trim_start()) == expected)
            };
            Vec::from_iter((0..cells.len()).filter(has_heading))
        };
        normalizations.iter().map(find_cells).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The row as a header, under the separator that gives it the most of the columns.
    fn likeliest_header(&self, row: Row, readings: &[Reading]) -> Header {
        let header = |reading: &Reading| {
            let find_cell = |column| self.cells_headed(column, &reading.cells).first().copied();
            let places = (0..self.given.len()).map(find_cell).collect();
            Header { headings: Some(reading.cells.clone()), ..Header::new(row, reading, places) }
        };
        let headers = readings.iter().rev().map(header);
        headers.max_by_key(|header| (header.matches(), header.width)).expect("a row has a reading")
    }

    /// A column without which not even the first row can be read. Others may never be needed.
    fn missing(&self, header: &Header) -> Option<usize> {
        let lacks = |column: &usize| header.places[*column].is_none();
        let asked_for =
            (0..self.given.len()).filter(|column| self.given[*column].is_some()).find(lacks);
        asked_for.or_else(|| match self.layout.implied(self.node) {
            _ if !lacks(&LABEL) && self.layout.has_labels => None,
            Some(record) => record.fields.iter().map(|field| field.column).find(lacks),
            None => (header.matches() == 0 || self.layout.has_labels).then_some(LABEL),
        })
    }

    fn check_unique(&self, header: Header) -> Result<Header, Problem> {
        let cells = header.headings.as_deref().unwrap_or_default();
        for column in 0..self.given.len() {
            if let [first, second, ..] = self.cells_headed(column, cells)[..] {
                let cause =
                    format!("column {} has this heading too, so either could be meant", first + 1);
                return Err(Problem::new(
                    header.row,
                    second,
                    format!("{}: {cause}", quote(cells[second].as_bytes())),
                ));
            }
        }
        Ok(header)
    }

    /// The columns by position, if the row can be the first of an input that has no header.
    fn by_position(&self, row: Row, reading: &Reading) -> Option<Header> {
        let Reading { separator, cells } = reading;
        let is_label = |label| cells[0] == self.tables.labels[label as usize];
        let has_label =
            self.layout.records(self.node).iter().any(|it| it.label.is_some_and(is_label));
        let place = |column: usize| match column {
            TICK => None,
            LABEL => has_label.then_some(0),
            _ => Some(column - FIRST_NUMBER + usize::from(has_label)),
        };
        let holds_value = |column| {
            place(column).and_then(|it| cells.get(it)).is_some_and(|it| is_value(it.as_bytes()))
        };
        let has_numbers = self
            .layout
            .implied(self.node)
            .is_some_and(|it| it.fields.iter().all(|it| holds_value(it.column)));
        let is_data = (has_label || has_numbers) && self.given.iter().all(Option::is_none);
        let places = (0..self.given.len()).map(place).collect();
        // A label without numbers may stand alone, though later rows have more cells.
        let may_widen = self.given.len() - FIRST_NUMBER + usize::from(has_label) > 1;
        is_data.then(|| Header {
            separator: separator.or(may_widen.then_some(b',')),
            is_inferred: true,
            has_column_indices: cells
                .iter()
                .enumerate()
                .all(|(index, cell)| *cell == index.to_string()),
            ..Header::new(row, reading, places)
        })
    }

    /// Why the row that is most like a header is none.
    fn failure(&self, header: &Header) -> Problem {
        let cells = header.headings.as_deref().unwrap_or_default();
        let is_data = header.matches() == 0
            && self.given.iter().all(Option::is_none)
            && cells.iter().any(|cell| is_value(cell.as_bytes()));
        let fields =
            self.layout.implied(self.node).filter(|_| is_data).map_or(&[][..], |it| &it.fields);
        for field in fields {
            let (place, name) = (field.column - FIRST_NUMBER, &self.layout.names[field.column]);
            let found = match cells.get(place) {
                Some(cell) if is_value(cell.as_bytes()) => continue,
                Some(cell) if cell.is_empty() => "an empty cell".to_owned(),
                Some(cell) => quote(cell.as_bytes()),
                None => "the end of the row".to_owned(),
            };
            let cause = format!(
                "with no header, expected {} for `{name}`, found {found}; choose its column with `--column {name}=#N`",
                a_value_of(field.sort)
            );
            return Problem::new(header.row, place, cause);
        }
        self.no_column(self.missing(header).unwrap_or(LABEL), header)
    }

    pub fn no_column(&self, column: usize, header: &Header) -> Problem {
        let name = &self.layout.names[column];
        let heading = quote(self.given[column].as_ref().unwrap_or(name).as_bytes());
        let mut cause = format!("there is no column {heading}");
        if let Some(cells) = &header.headings {
            let filled = cells.iter().filter(|cell| !cell.is_empty());
            let shown = filled.take(MAX_LISTED_HEADINGS).map(|cell| quote(cell.as_bytes()));
            let more = header
                .filled()
                .checked_sub(MAX_LISTED_HEADINGS + 1)
                .map(|it| format!("{} more", it + 1));
            cause += &format!(
                ", only {}; choose one with `--column {name}=HEADING`",
                listed(shown.chain(more), "and")
            );
        }
        Problem::in_row(header.row, cause)
    }
}

/// Replaces each run of white space and `_` by one space.
fn normalize_spaces(heading: &str) -> String {
    heading.replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The same, in lower case.
fn folded(heading: &str) -> String {
    normalize_spaces(heading).to_lowercase()
}

/// Excel's first line, which a second saving may have quoted or padded.
fn declared_separator(row: &[u8]) -> Option<u8> {
    let (word, rest) = row.strip_prefix(b"\"").unwrap_or(row).split_at_checked(4)?;
    let (separator, padding) = rest.split_first().filter(|_| word.eq_ignore_ascii_case(b"sep="))?;
    let is_padding = |byte: &u8| byte == separator || b"\" ".contains(byte);
    (separator.is_ascii() && *separator != b'"' && padding.iter().all(is_padding))
        .then_some(*separator)
}
