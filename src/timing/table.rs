//! The results as tables, for the terminal and for the page.

use std::fmt;

use super::results::{Forecast, Guess, Message, Results, Row, counted};

pub struct Table {
    pub columns: Vec<Column>,
    /// For each line, whether it missed a bound.
    pub missed: Vec<bool>,
}

pub struct Column {
    pub heading: String,
    pub is_numeric: bool,
    /// A column with nothing in it is left out.
    pub cells: Vec<Option<String>>,
}

/// A line of a table: a run, and one of its messages.
type Line<'a> = (&'a Row, Option<&'a Message>);

impl Results<'_> {
    pub fn text(&self) -> String {
        let tables: String = self.tables().iter().map(|table| format!("{table}\n")).collect();
        let notes: String = self.notes().iter().map(|note| format!("{note}\n")).collect();
        let forecast = self.forecast.as_ref().map_or(String::new(), |it| it.sentence(self) + "\n");
        format!("{tables}{notes}{forecast}{}\n{}\n", self.describe_termination(), self.verdict())
    }

    /// The table of runs. Where every message is wanted, they have a table of their own before it.
    pub fn tables(&self) -> Vec<Table> {
        let firsts: Vec<Line> = self.rows.iter().map(|row| (row, row.messages.first())).collect();
        let mut runs = Builder::new(self, &firsts, |(row, _)| self.breach(row).is_some());
        let all =
            self.rows.iter().flat_map(|row| row.messages.iter().map(move |it| (row, Some(it))));
        let all: Vec<Line> = all.filter(|_| self.every_message).collect();
        let mut tables = Vec::new();
        if all.is_empty() {
            runs.ticks();
        } else {
            let is_missed = |(_, message): Line| message.and_then(Message::breach).is_some();
            let mut messages = Builder::new(self, &all, is_missed);
            messages.ticks();
            tables.push(messages.table);
        }
        runs.counts(self.is_paid);
        runs.wall_times();
        tables.push(runs.table);
        tables
    }
}

impl Forecast {
    pub fn sentence(&self, results: &Results) -> String {
        let tick = self.bound.as_ref().map_or(String::new(), |bound| {
            format!(
                "The first message comes at tick {}{}. ",
                bound.value,
                if bound.is_exact { "" } else { " or later" }
            )
        });
        let on = |guess: &Guess, workers: usize| {
            let [likely, least, most] = [guess.likely, guess.least, guess.most].map(time);
            format!("{likely} on {} ({least} to {most})", counted(workers as u64, "worker"))
        };
        let on_all = if self.workers > 1 {
            format!(", and {}", on(&self.on_all, self.workers))
        } else {
            String::new()
        };
        let (name, on_one) = (results.name_of(&self.arguments), on(&self.on_one, 1));
        let counts = format!(
            "{} and {}",
            counted(self.actions.round() as u64, "action"),
            counted(self.iterations.round() as u64, "iteration")
        );
        format!("Forecast for `{name}`, from an estimated {counts}: {on_one}{on_all}. {tick}")
            .trim_end()
            .to_owned()
    }
}

struct Builder<'a> {
    lines: &'a [Line<'a>],
    table: Table,
}

impl<'a> Builder<'a> {
    fn new(results: &Results, lines: &'a [Line<'a>], is_missed: impl Fn(Line) -> bool) -> Self {
        let missed = lines.iter().copied().map(is_missed).collect();
        let mut builder = Builder { lines, table: Table { columns: Vec::new(), missed } };
        for (place, name) in results.index_names().enumerate() {
            builder.number(name, |row| Some(results.index_text(&row.arguments, place)));
        }
        builder
    }

    fn ticks(&mut self) {
        self.add("after", false, |(_, message)| {
            message?.request.as_ref().map(|(text, tick)| format!("{text}@{tick}"))
        });
        self.add("sends", false, |(_, message)| {
            message.map(|it| format!("{}{}", "  ".repeat(it.depth.min(8)), it.text))
        });
        let sign = |is_exact| if is_exact { "" } else { ">=" };
        self.add("bound", false, |(_, message)| {
            message?.bound.as_ref().map(|it| format!("{}{}", sign(it.is_exact), it.formula))
        });
        self.add("value", true, |(_, message)| {
            message?.bound.as_ref().map(|it| format!("{}{}", sign(it.is_exact), it.value))
        });
        self.add("observed", true, |(_, message)| Some(message?.observed.to_string()));
        self.add("needed", true, |(_, message)| Some(message?.needed?.to_string()));
    }

    fn counts(&mut self, is_paid: bool) {
        self.number("messages", |row| Some(row.counts.messages));
        self.number("processes", |row| Some(row.counts.processes));
        self.number("alive", |row| Some(row.counts.most_alive));
        if self.lines.iter().any(|(row, _)| row.potential.is_some() || row.counts.work > 0) {
            self.number("work", |row| Some(row.counts.work));
        }
        let more = if is_paid { "+" } else { "" };
        self.number("potential", |row| Some(format!("{}{more}", row.potential?)));
        self.number("parallelism", |row| Some(format!("{:.1}", row.counts.parallelism())));
    }

    fn wall_times(&mut self) {
        let Some(workers) = self.lines[0].0.wall.as_ref().map(|wall| wall.workers) else { return };
        self.number("1 worker", |row| Some(time(row.wall.as_ref()?.on_one.as_nanos() as f64)));
        self.number("per message", |row| Some(format!("{:.1}ns", row.nanoseconds_a_message()?)));
        self.number(&counted(workers as u64, "worker"), |row| {
            Some(time(row.wall.as_ref()?.on_all.as_nanos() as f64))
        });
        self.number("speed-up", |row| Some(format!("{:.1}x", row.wall.as_ref()?.speed_up())));
        self.number("Brent", |row| Some(format!("{:.1}x", row.brent(workers).1)));
    }

    fn number<T: ToString>(&mut self, heading: &str, cell: impl Fn(&Row) -> Option<T>) {
        self.add(heading, true, |(row, _)| cell(row).map(|value| value.to_string()));
    }

    fn add(&mut self, heading: &str, is_numeric: bool, cell: impl Fn(Line) -> Option<String>) {
        let cells: Vec<_> = self.lines.iter().copied().map(cell).collect();
        if cells.iter().any(Option::is_some) {
            self.table.columns.push(Column { heading: heading.to_owned(), is_numeric, cells });
        }
    }
}

impl Column {
    pub fn cell(&self, line: usize) -> &str {
        self.cells[line].as_deref().unwrap_or(if self.is_numeric { "-" } else { "" })
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: &Column| {
            let texts = column.cells.iter().flatten().chain([&column.heading]);
            texts.map(|text| text.chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = self.columns.iter().map(width).collect();
        let mut write_line = |text_of: &dyn Fn(&Column) -> &str, remark: &str| {
            let mut line = String::new();
            for (column, &width) in self.columns.iter().zip(&widths) {
                let padding = " ".repeat(width - text_of(column).chars().count());
                let (left, right) =
                    if column.is_numeric { (&*padding, "") } else { ("", &*padding) };
                line.extend([left, text_of(column), right, "  "]);
            }
            writeln!(f, "{}", (line + remark).trim_end())
        };
        write_line(&|column| &column.heading, "")?;
        self.missed.iter().enumerate().try_for_each(|(line, missed)| {
            write_line(&|column| column.cell(line), if *missed { "MISSED" } else { "" })
        })
    }
}

/// With three significant digits.
pub fn time(nanoseconds: f64) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (scale, unit) =
        units.into_iter().find(|(scale, _)| nanoseconds >= 0.9995 * scale).unwrap_or((1.0, "ns"));
    let value = nanoseconds / scale;
    let decimals = usize::from(value < 99.95) + usize::from(value < 9.995);
    format!("{value:.decimals$}{unit}")
}
