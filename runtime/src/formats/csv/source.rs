//! Reads CSV as the messages that the type asks for. The program gets all of a row, or none of it.

use super::header::{Header, Search, Wanted};
use super::layout::{FIRST_NUMBER, LABEL, Layout, Record, TICK};
use super::rows::{Problem, Row, Rows};
use super::table::{Table, TableOptions};
use crate::description::{Sort, Value};
use crate::fault::Fault;
use crate::formats::cell::{DecimalMark, Locale, Unread, decoded, list_readings};
use crate::formats::flow::Flow;
use crate::formats::numeral::leading_natural;
use crate::formats::options::{EmptyRows, InputOptions, IrregularRows, find_skip_count};
use crate::formats::parser::parse_tick;
use crate::formats::reader::{Parse, Reader};
use crate::formats::wording::{a_value_of, describe, explain, listed, quote};
use crate::session::{Batch, Content, Feed, InputFormat, Item, Misfit, Place, Sink};
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::task::{Poll, ready};

/// `given` has the heading that `--column` gives each column.
pub(super) fn feed(
    reader: Reader,
    flow: Flow,
    layout: Layout,
    given: Vec<Option<String>>,
    input_options: &InputOptions,
) -> Feed {
    let options = TableOptions {
        skip_rows: find_skip_count(&input_options.skip_rows, &flow),
        empty_rows: input_options.empty_rows.clone(),
        irregular_rows: input_options.irregular_rows,
        channel_prefix: reader.format_channel_prefix(&flow),
    };
    let (name, decimal_mark) = (reader.name.clone(), input_options.decimal_mark);
    let format = Rc::new(Csv { name, flow, layout, given, decimal_mark, options });
    let parser = CsvParser {
        format: format.clone(),
        rows: Rows::default(),
        search: Search::default(),
        table: None,
        messages: Messages {
            locale: Locale::new(decimal_mark),
            cells: Vec::new(),
            items: VecDeque::new(),
        },
    };
    Feed::new(Some(Box::new((reader, parser))), format)
}

struct Csv {
    name: String,
    flow: Flow,
    layout: Layout,
    given: Vec<Option<String>>,
    decimal_mark: Option<DecimalMark>,
    options: TableOptions,
}

struct CsvParser {
    format: Rc<Csv>,
    rows: Rows,
    search: Search,
    table: Option<Table>,
    messages: Messages,
}

/// Turns rows of data into messages.
struct Messages {
    locale: Locale,
    /// Those of the current row.
    cells: Vec<Range<usize>>,
    /// What is left of it.
    items: VecDeque<Item>,
}

impl Parse for CsvParser {
    fn feed(&mut self, bytes: &[u8]) {
        self.rows.feed(bytes);
    }

    fn next(&mut self, node: Option<usize>) -> Poll<Result<Item, Fault>> {
        self.next_item(node).map_err(|problem| {
            let cell = (problem.at.column as usize).checked_sub(1);
            let column =
                self.table.as_ref().zip(cell).and_then(
                    |(Table { header, .. }, cell)| match &header.headings {
                        Some(headings) => headings.get(cell),
                        None => header
                            .places
                            .iter()
                            .position(|it| *it == Some(cell))
                            .map(|it| &self.format.layout.names[it]),
                    },
                );
            self.format.fault(problem, column.filter(|name| !name.is_empty()))
        })
    }

    fn next_plain(&mut self) -> Option<Item> {
        self.messages.items.pop_front()
    }

    /// Takes the rows that have every cell, and neither a label nor a tick.
    fn read_records(&mut self, batch: &mut Batch) {
        let (layout, Messages { locale, cells, items }) = (&self.format.layout, &mut self.messages);
        let (Some(table), Some(record)) = (&mut self.table, layout.implied(batch.records.node))
        else {
            return;
        };
        let header = &table.header;
        let records = batch.records;
        let Some(kind) = records.with_label(record.label) else { return };
        let places = Vec::from_iter(record.fields.iter().filter_map(|it| header.places[it.column]));
        let is_plain = [record.fields.len(), kind.fields.len()] == [places.len(); 2]
            && header.places.iter().flatten().count() == places.len();
        if !is_plain || !items.is_empty() || !table.is_steady() {
            return;
        }
        locale.doubts_points = header.separator == Some(b';');
        let (separator, width, first_field) = (header.separator, header.width, &kind.fields[0]);
        let has_ignored_columns = places.len() < width;
        let is_checked = has_ignored_columns
            && (header.is_inferred
                || self.format.options.irregular_rows != Some(IrregularRows::Keep));
        if places.iter().any(|index| *index >= width) {
            return;
        }
        self.rows.skip_plain(separator, cells, |row, cells| {
            let is_alike = cells.len() == width && std::ptr::eq(batch.records, records);
            let Some(words) = batch.start(kind).filter(|_| is_alike) else { return false };
            if is_checked && !table.is_routine(row, cells) {
                return false;
            }
            for (field, place) in kind.fields.iter().zip(&places) {
                let cell = &cells[*place];
                let natural = leading_natural(&row.text[cell.start..]).filter(|(_, rest)| {
                    matches!(field.sort, Sort::Nat | Sort::Int)
                        && rest.len() == row.text.len() - cell.end
                });
                let word = natural
                    .map(|it| it.0)
                    .or_else(|| locale.read(row.cell(cells, *place), field.sort).ok());
                let Some(word) = word else { return false };
                field.set(words, word);
            }
            let is_accepted = batch.accept(kind, words).is_some();
            if is_accepted && is_checked {
                table.add_routine_row(to_float(Value {
                    sort: first_field.sort,
                    word: first_field.get(words),
                }));
            }
            is_accepted
        });
    }
}

impl CsvParser {
    fn next_item(&mut self, node: Option<usize>) -> Poll<Result<Item, Problem>> {
        let Csv { flow, layout, given, decimal_mark, options, .. } = &*self.format;
        let node = node.filter(|node| !layout.records(*node).is_empty());
        let wanted = node.map(|node| Wanted {
            tables: &flow.tables,
            layout,
            given,
            decimal_mark: *decimal_mark,
            node,
        });
        loop {
            if let Some(item) = self.messages.items.pop_front() {
                return Poll::Ready(Ok(item));
            }
            let separator =
                self.table.as_ref().map_or(self.search.separator, |it| it.header.separator);
            let skip_count = options.skip_rows.unwrap_or(0);
            let Some(mut row) = ready!(self.rows.next(separator))? else {
                let at = Place { row: self.rows.count() + 1, column: Problem::WHOLE_ROW };
                if self.rows.count() < skip_count {
                    let cause = format!(
                        "the input ends within the rows of `{}`",
                        options.format_skip_flag(skip_count)
                    );
                    return Poll::Ready(Err(Problem { at, cause }));
                }
                wanted
                    .filter(|_| self.table.is_none())
                    .map_or(Ok(()), |it| self.search.end(&it))?;
                return Poll::Ready(Ok(Item { content: Content::End, tick: None, at }));
            };
            if row.number <= skip_count {
                self.search.read_declaration(row);
                continue;
            } else if let (Some(table), Some(EmptyRows::Fill(cell)), Some(_)) =
                (&self.table, &options.empty_rows, &wanted)
                && table.header.has_one_column
                && (row.is_blank() || row.text == b"\"\"")
            {
                row.text = cell.as_bytes();
            } else if row.is_blank() {
                if let Some(table) = &mut self.table {
                    table.add_empty_row(row.number, options);
                }
                continue;
            }
            let Some(wanted) = &wanted else {
                let at = Place { row: row.number, column: Problem::WHOLE_ROW };
                return Poll::Ready(Ok(Item {
                    content: Content::Word(row.text.into()),
                    tick: None,
                    at,
                }));
            };
            if self.table.is_none() {
                self.table = self.search.consider(row, wanted)?.map(Table::new);
            }
            let Some(table) = &mut self.table else { continue };
            if table.header.row == row.number && table.header.headings.is_some() {
                continue;
            }
            let parsed = self
                .messages
                .read(row, &table.header, wanted)
                .map(|()| self.messages.get_first_number());
            let is_data = match parsed.is_err().then(|| self.search.repeated(row, wanted)).flatten()
            {
                Some(header) => table.replace_header(header, options).map(|()| false),
                None => table.check_row(row, &self.messages.cells, parsed, &layout.names, options),
            };
            if !matches!(is_data, Ok(true)) {
                self.messages.items.clear();
            }
            is_data?;
        }
    }
}

#[inline(always)]
fn to_float(Value { sort, word }: Value) -> f64 {
    if sort == Sort::Float { f64::from_bits(word as u64) } else { word as f64 }
}

impl Messages {
    /// Returns the first number of the current row, or zero if it has none.
    fn get_first_number(&self) -> f64 {
        let get_number = |item: &Item| {
            if let Content::Number(value) = item.content { Some(value) } else { None }
        };
        self.items.iter().find_map(get_number).map_or(0.0, to_float)
    }

    fn read(&mut self, row: Row, header: &Header, wanted: &Wanted) -> Result<(), Problem> {
        row.split(header.separator, &mut self.cells)?;
        self.check_width(row, header, &wanted.layout.names)?;
        let record = self.record(row, header, wanted)?;
        let at = |place: Option<usize>| Place {
            row: row.number,
            column: place.map_or(Problem::WHOLE_ROW, |it| it as u64 + 1),
        };
        if let Some(label) = record.label {
            self.items.push_back(Item {
                content: Content::Label(label),
                tick: None,
                at: at(header.places[LABEL]),
            });
        }
        self.locale.doubts_points = header.separator == Some(b';');
        for field in &record.fields {
            let place = header.places[field.column]
                .ok_or_else(|| wanted.no_column(field.column, header))?;
            let cell = row.cell(&self.cells, place);
            let word = match self.locale.read(cell, field.sort) {
                Err(Unread::Ambiguous(_)) => {
                    // A later cell of the row may settle it. Its own faults come in their turn.
                    for other in &record.fields {
                        let cell = header.places[other.column].map(|it| row.cell(&self.cells, it));
                        let _ = self.locale.read(cell.unwrap_or_default(), other.sort);
                    }
                    self.locale.read(cell, field.sort)
                }
                Err(_) if place >= self.cells.len() => Err(Unread::Wrong(format!(
                    "expected {}, found the end of the row",
                    a_value_of(field.sort)
                ))),
                word => word,
            };
            let word = word.map_err(|(Unread::Ambiguous(cause) | Unread::Wrong(cause))| {
                Problem::new(row.number, place, cause)
            })?;
            let content = Content::Number(Value { sort: field.sort, word });
            self.items.push_back(Item { content, tick: None, at: at(Some(place)) });
        }
        if let Some(place) = header.places[TICK].filter(|it| !row.cell(&self.cells, *it).is_empty())
        {
            let tick = parse_tick(row.cell(&self.cells, place));
            let blame =
                |cause: String| Problem::new(row.number, place, cause.replace(" after `@`", ""));
            self.items[0].tick = Some(tick.map_err(blame)?);
        }
        Ok(())
    }

    /// A cell too many shifts the others, as when a number or a text has a separator and no quotes.
    fn check_width(&self, row: Row, header: &Header, names: &[String]) -> Result<(), Problem> {
        let (cells, width) = (&self.cells, header.width);
        let has_room =
            |place: &usize| header.headings.is_none() && header.places.contains(&Some(*place));
        let extra = (width..cells.len())
            .find(|place| !row.cell(cells, *place).is_empty() && !has_room(place));
        // If the last column is often empty, the shift may leave nothing but an empty cell over.
        let may_be_shifted = cells.len() > width
            && header.separator == Some(b',')
            && !header.places.contains(&Some(width - 1))
            && !row.cell(cells, width - 1).is_empty();
        let is_split = |place: &usize| {
            !list_readings(&row.text[cells[*place].start..cells[place + 1].end], Sort::Float)
                .is_empty()
        };
        let Some(place) =
            extra.or_else(|| (0..width - 1).filter(|_| may_be_shifted).find(is_split))
        else {
            return Ok(());
        };
        let first = if header.headings.is_some() { "the header" } else { "the first row" };
        let mut cause = format!(
            "the row has {} cells, but {first} has {width}; a cell with the separator in it needs quotes",
            cells.len()
        );
        if header.headings.is_some() && (row.number, cells.len()) == (header.row + 1, width + 1) {
            let flags = header.format_column_flags(names, 1);
            cause += &format!(
                ", and rows that start with a row name need `--skip-rows {} {flags}`",
                header.row
            );
        }
        Err(Problem::new(row.number, place, cause))
    }

    /// The kind of row that this is.
    fn record<'a>(
        &self,
        row: Row,
        header: &Header,
        wanted: &Wanted<'a>,
    ) -> Result<&'a Record, Problem> {
        let (layout, labels) = (wanted.layout, &wanted.tables.labels);
        let cell =
            |column: usize| header.places[column].map_or(&[][..], |it| row.cell(&self.cells, it));
        let (records, written) = (layout.records(wanted.node), cell(LABEL));
        if let Some(record) = layout.implied(wanted.node).filter(|_| written.is_empty()) {
            let is_lost = |column: &usize| {
                record.fields.iter().all(|it| it.column != *column) && !cell(*column).is_empty()
            };
            let Some(place) =
                (FIRST_NUMBER..layout.names.len()).find(is_lost).and_then(|it| header.places[it])
            else {
                return Ok(record);
            };
            let names =
                record.fields.iter().map(|field| format!("`{}`", layout.names[field.column]));
            let cause = format!(
                "expected an empty cell, since the type has only {} in this row",
                listed(names, "and")
            );
            return Err(Problem::new(row.number, place, cause));
        }
        let name = |record: &Record| record.label.map(|label| &labels[label as usize]);
        records
            .iter()
            .find(|it| name(it).is_some_and(|name| name.as_bytes() == written))
            .ok_or_else(|| {
                let Some(place) = header.places[LABEL] else {
                    return wanted.no_column(LABEL, header);
                };
                let choices = records
                    .iter()
                    .map(|it| name(it).map_or("an empty cell".to_owned(), |it| format!("`{it}`")));
                let found = if written.is_empty() {
                    "an empty cell".to_owned()
                } else {
                    quote(decoded(written).as_bytes())
                };
                Problem::new(
                    row.number,
                    place,
                    format!("expected {}, found {found}", listed(choices, "or")),
                )
            })
    }
}

impl Csv {
    fn fault(&self, Problem { at, cause }: Problem, heading: Option<&String>) -> Fault {
        let column = match (at.column, heading) {
            (Problem::WHOLE_ROW, _) => String::new(),
            (column, None) => format!(", column {column}"),
            (column, Some(heading)) => format!(", column {column} ({})", quote(heading.as_bytes())),
        };
        Fault::bad_input(format!("{}: row {}{column}: {cause}", self.name, at.row))
    }
}

impl InputFormat for Csv {
    /// Each cell is read as the sort that the type wants.
    fn convert(&self, _: &Content, _: Sort) -> Option<i64> {
        None
    }

    fn blame(&self, item: &Item, misfit: Misfit) -> Fault {
        let labels = &self.flow.tables.labels;
        let found = match &item.content {
            Content::Word(row) => format!("the row {}", quote(decoded(row).as_bytes())),
            content => describe(content, labels),
        };
        self.fault(Problem { at: item.at, cause: explain(item, &found, misfit, labels) }, None)
    }

    fn aside(&self, _: Place) -> Box<dyn Sink> {
        unreachable!("CSV has no channels")
    }
}
