//! The results as one HTML page, with no script and nothing to fetch.

mod diagram;
mod plot;

use tstc_diagram::escaped;

use super::results::{Results, Row, Sample};
use super::table::Table;

pub const MAX_PLOTTED_MESSAGES: usize = 200;
const MAX_TABLE_LINES: usize = 1000;
/// A run of this size can be taken in at a glance.
const SMALL_PROCESSES: u64 = 12;
const SMALL_MESSAGES: u64 = 60;

/// The largest of the small runs, or else the smallest of all.
pub fn row_to_draw(rows: &[Row]) -> &Row {
    let is_small = |row: &&Row| {
        row.counts.processes <= SMALL_PROCESSES && row.counts.messages <= SMALL_MESSAGES
    };
    let size = |row: &&Row| row.counts.actions;
    let largest_small = rows.iter().rev().filter(is_small).max_by_key(size);
    largest_small.or(rows.iter().min_by_key(size)).expect("a sweep has a row")
}

impl Results<'_> {
    pub fn html(&self, source: &str) -> String {
        let title = escaped(&format!("{} in {source}", self.decl.name));
        let mut body = format!(
            "<h1>{title}</h1>\n<pre>{}</pre>\n<p class=\"{}\">{}</p>\n",
            escaped(&self.decl.to_string()),
            if self.all_held() { "verdict" } else { "verdict missed" },
            prose(&self.verdict()),
        );
        let failure = self.failure.iter().map(|fault| format!("The sweep ended early: {fault}."));
        let forecast = self.forecast.iter().map(|forecast| forecast.sentence(self));
        let notes = [self.describe_termination()].into_iter().chain(self.notes()).chain(forecast);
        body.extend(notes.chain(failure).map(|note| paragraph(&note)));
        body += &plot::section(self);
        let diagram = diagram::of(self.drawn());
        let name = escaped(&self.drawn().name);
        body += &format!("<h2>Space-time diagram of <code>{name}</code></h2>\n");
        body += &paragraph(&diagram.explanation);
        if let Some(cut) = &diagram.cut {
            body += &format!("<p class=\"cut\">{}</p>\n", prose(cut));
        }
        body += &format!(
            "<div class=\"scroll\" tabindex=\"0\">{}</div>\n<h2>Figures</h2>\n",
            diagram.svg
        );
        body.extend(self.tables().iter().map(table));
        body += include_str!("columns.html");
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n{body}</body>\n</html>\n",
            include_str!("page.css")
        )
    }

    pub fn svg(&self) -> String {
        diagram::of(self.drawn()).svg
    }

    fn drawn(&self) -> &Sample {
        self.sample.as_ref().expect("the experiment was asked to draw")
    }
}

fn table(table: &Table) -> String {
    let cell = |tag: &str, is_numeric: bool, text: &str| {
        let class = if is_numeric { "" } else { " class=\"text\"" };
        format!("<{tag}{class}>{}</{tag}>", escaped(text))
    };
    let mut html = "<div class=\"scroll\"><table>\n<tr>".to_owned();
    html.extend(table.columns.iter().map(|it| cell("th", it.is_numeric, &it.heading)));
    for (line, missed) in table.missed.iter().enumerate().take(MAX_TABLE_LINES) {
        html += if *missed { "</tr>\n<tr class=\"missed\">" } else { "</tr>\n<tr>" };
        html.extend(table.columns.iter().map(|it| cell("td", it.is_numeric, it.cell(line))));
    }
    html += "</tr>\n</table></div>\n";
    if table.missed.len() > MAX_TABLE_LINES {
        let total = table.missed.len();
        html += &paragraph(&format!("These are the first {MAX_TABLE_LINES} lines of {total}."));
    }
    html
}

fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", prose(text))
}

/// A sentence in which backquotes mark code.
fn prose(text: &str) -> String {
    let parts = text.split('`').map(escaped).enumerate();
    parts
        .map(|(at, part)| if at % 2 == 1 { format!("<code>{part}</code>") } else { part })
        .collect()
}
