//! Says what is wrong with input, in words that all formats share.

use crate::description::Sort;
use crate::session::{Content, Expected, Item, Misfit};

/// Shortened, and with nothing in it that a terminal would obey.
pub(super) fn quote(word: &[u8]) -> String {
    let text = String::from_utf8_lossy(word);
    let visible =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    let shown: String = text.chars().take(40).map(visible).collect();
    format!("`{shown}{}`", if text.chars().count() > 40 { "..." } else { "" })
}

/// As in `a, b or c`.
pub(crate) fn listed(items: impl Iterator<Item = String>, conjunction: &str) -> String {
    match items.collect::<Vec<_>>().split_last() {
        None => "nothing".to_owned(),
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} {conjunction} {last}", others.join(", ")),
    }
}

pub(super) fn describe(content: &Content, labels: &[String]) -> String {
    match content {
        Content::Label(label) => format!("`{}`", labels[*label as usize]),
        Content::Word(word) => quote(word),
        Content::Number(value) if value.sort == Sort::Bool => format!("`{value}`"),
        Content::Number(value) => format!("the number {value}"),
        Content::Type => "`[_]`".to_owned(),
        Content::Close => "`close`".to_owned(),
        Content::Group(_) => "`(`".to_owned(),
        Content::Stop => "`-`".to_owned(),
        Content::CutOff => "`...`".to_owned(),
        Content::End => "the end of the channel's input".to_owned(),
    }
}

pub(crate) fn a_value_of(sort: Sort) -> &'static str {
    match sort {
        Sort::Nat => "a natural number",
        Sort::Int => "a whole number",
        Sort::Bool => "a truth value (`true` or `false`)",
        Sort::Float => "a float",
    }
}

/// For text that has the form of a number of this sort.
pub(super) fn out_of_range(word: &[u8], sort: Sort) -> String {
    let range = match sort {
        Sort::Float => format!("a float from {:?} to {:?}", f64::MIN, f64::MAX),
        Sort::Int => format!("a whole number from {} to {}", i64::MIN, i64::MAX),
        Sort::Nat | Sort::Bool => format!("a number up to {}", i64::MAX),
    };
    format!("expected {range}, found {}", quote(word))
}

/// For what does not even look like a number, where a `nat` is due.
pub(super) fn not_a_number(channel: &str, found: &str) -> String {
    format!("on `{channel}`, expected a number, found {found}")
}

/// `found` describes the item.
pub(super) fn explain(item: &Item, found: &str, misfit: Misfit, labels: &[String]) -> String {
    match misfit {
        Misfit::Unexpected { channel, expected } => {
            format!("on `{channel}`, expected {}, found {found}", words_for(expected, labels))
        }
        Misfit::Mistimed { due, may_be_later } => {
            let message = if let Content::Group(_) = item.content { "this channel" } else { found };
            let (later, written) =
                (if may_be_later { " or later" } else { "" }, item.tick.unwrap_or_default());
            format!("expected {message} at tick {due}{later}, found it at tick {written}")
        }
        Misfit::IncompleteRecord { channel, field } => format!(
            "on `{channel}`, the input ends inside a record, after {} of its {} numbers",
            field.index, field.field_count
        ),
        Misfit::Breach(requirement) => {
            format!("found {found}, but the type then requires {requirement}")
        }
    }
}

fn words_for(expected: Expected, names: &[String]) -> String {
    let words = match expected {
        Expected::Choice { labels, or_a_number } => {
            let labels = labels.iter().map(|it| format!("`{}`", names[*it as usize]));
            return listed(labels.chain(or_a_number.map(|it| a_value_of(it).to_owned())), "or");
        }
        Expected::Number(sort) => a_value_of(sort),
        Expected::Type => "a type, written `[_]`",
        Expected::Channel => "a channel, written as its messages in parentheses",
        Expected::NothingAfterClose => "nothing more, as the channel has closed",
        Expected::NothingAfterStop => "nothing more, as the input has stopped",
        Expected::NothingAfterRun => "nothing more, as the run has ended",
    };
    words.to_owned()
}
