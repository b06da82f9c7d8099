//! Input in the notation of messages, and the wording of what is wrong with it.

use super::cell::{DecimalMark, read_localized};
use super::flow::Flow;
use super::grouping::GroupingChecker;
use super::hint::{Guess, SAMPLE_BYTES};
use super::numeral::{float_word, is_too_large, read_value, starts_as_number};
use super::outlet::Outlet;
use super::parser::{AmbiguityChecks, Parser, SyntaxError, locate, without_braces};
use super::printer::Printer;
use super::reader::{Parse, Reader};
use super::scan::{self, RowRules};
use super::separators::SeparatorChecker;
use super::wording::{describe, explain, not_a_number, out_of_range};
use super::{Format, Reading, Style};
use crate::description::Sort;
use crate::fault::Fault;
use crate::session::{
    Batch, Content, Expected, Feed, FieldPosition, InputFormat, Item, Misfit, Place, Sink, Source,
    compute_field_positions,
};
use std::cell::RefCell;
use std::rc::Rc;
use std::task::Poll;

pub(super) fn feed(reader: Option<Reader>, flow: Flow, format: Format, reading: &Reading) -> Feed {
    let is_checked = format != Format::List;
    let text = Rc::new(Text {
        name: reader.as_ref().map_or("input", |reader| &reader.name).to_owned(),
        channel_prefix: reader
            .as_ref()
            .map(|it| it.format_channel_prefix(&flow))
            .unwrap_or_default(),
        flow,
        style: reading.style,
        decimal_mark: reading.options.decimal_mark.filter(|_| is_checked && !reading.has_csv_input),
        sample: RefCell::default(),
    });
    let source = reader.map(|reader| -> Box<dyn Source> {
        Box::new((reader, TextParser::new(text.clone(), is_checked, !reading.has_csv_input)))
    });
    Feed::new(source, text)
}

struct Text {
    name: String,
    /// `CHANNEL=`, if `--read` has to name the channel.
    channel_prefix: String,
    flow: Flow,
    style: Style,
    /// The decimal mark of bare numbers.
    decimal_mark: Option<DecimalMark>,
    /// The start of the input, for a hint.
    sample: RefCell<Vec<u8>>,
}

struct TextParser {
    parser: Parser,
    format: Rc<Text>,
    /// By node.
    positions: Vec<Option<FieldPosition>>,
    /// Whether the layout of records is checked, and some have several numbers.
    checks_rows: bool,
}

impl TextParser {
    fn new(format: Rc<Text>, is_checked: bool, accepts_decimal_flag: bool) -> TextParser {
        let flow = &format.flow;
        let positions = compute_field_positions(&flow.tables, flow.session);
        let is_wide =
            |node: usize| flow.sends(node) && positions[node].is_some_and(|it| it.field_count > 1);
        let checks_rows = is_checked && flow.steps().into_iter().any(is_wide);
        let list_flag = format!("--read {}list", format.channel_prefix);
        let fields = positions.iter().flatten().copied().collect();
        let checks = is_checked.then(|| AmbiguityChecks {
            separators: SeparatorChecker::new(flow.tables.clone(), list_flag.clone()),
            grouping: GroupingChecker::new(
                format.decimal_mark,
                accepts_decimal_flag,
                list_flag,
                fields,
            ),
        });
        TextParser { parser: Parser::new(checks), format, positions, checks_rows }
    }
}

impl Parse for TextParser {
    fn feed(&mut self, bytes: &[u8]) {
        let sample = &mut *self.format.sample.borrow_mut();
        sample.extend(bytes.iter().take(SAMPLE_BYTES - sample.len()));
        self.parser.feed(bytes);
    }

    fn next(&mut self, node: Option<usize>) -> Poll<Result<Item, Fault>> {
        let field = node.and_then(|node| self.positions[node]);
        let item = self.parser.next(&self.format.flow.tables.labels, field);
        item.map_err(|SyntaxError { at, problem }| self.format.fault(at, &problem, None))
    }

    fn next_plain(&mut self) -> Option<Item> {
        self.parser.next_plain(&self.format.flow.tables.labels, !self.checks_rows)
    }

    fn read_records(&mut self, batch: &mut Batch) {
        // With decimal commas, `1.000` is not what the notation of messages makes of it.
        if self.format.decimal_mark == Some(DecimalMark::Comma) {
            return;
        }
        let rules = RowRules { positions: &self.positions, layout: self.parser.previous_layout() };
        self.parser.skip_with(|text| match self.checks_rows {
            true => scan::read_checked_records(text, batch, &rules),
            false => scan::read_records(text, batch),
        });
    }
}

impl InputFormat for Text {
    fn convert(&self, content: &Content, sort: Sort) -> Option<i64> {
        match (content, sort) {
            (Content::Number(natural), Sort::Int) => Some(natural.word),
            (Content::Number(natural), Sort::Float) => Some(float_word(natural.word as f64)),
            (Content::Word(word), _)
                if let Some(mark) = self.decimal_mark
                    && starts_as_number(word) =>
            {
                read_localized(word, mark, sort)
            }
            (Content::Word(word), _) => read_value(without_braces(word), sort),
            // The program has a label such as `true`, but the type does not offer it here.
            (Content::Label(label), _) => {
                read_value(self.flow.tables.labels[*label as usize].as_bytes(), sort)
            }
            _ => None,
        }
    }

    fn blame(&self, item: &Item, misfit: Misfit) -> Fault {
        let labels = &self.flow.tables.labels;
        let word = if let Content::Word(word) = &item.content { Some(&word[..]) } else { None };
        let (bare, found) =
            (without_braces(word.unwrap_or_default()), describe(&item.content, labels));
        let problem = match misfit {
            Misfit::Unexpected {
                expected: Expected::Number(sort) | Expected::Choice { or_a_number: Some(sort), .. },
                ..
            } if is_too_large(bare, sort) => out_of_range(word.unwrap_or_default(), sort),
            Misfit::Unexpected { channel, expected: Expected::Number(Sort::Nat) }
                if !starts_as_number(bare) =>
            {
                not_a_number(channel, &found)
            }
            Misfit::Unexpected { .. } => explain(item, &found, misfit, labels),
            _ => {
                return Fault::bad_input(
                    self.located(item.at, &explain(item, &found, misfit, labels)),
                );
            }
        };
        // A heading may happen to be a label of some other type.
        let label =
            if let Content::Label(it) = item.content { Some(&labels[it as usize]) } else { None };
        self.fault(item.at, &problem, word.or(label.map(String::as_bytes)))
    }

    fn aside(&self, _: Place) -> Box<dyn Sink> {
        Box::new(Printer::new(Outlet::default(), self.style))
    }
}

impl Text {
    fn located(&self, at: Place, problem: &str) -> String {
        format!("{}:{}: {problem}", self.name, locate(at))
    }

    /// With a hint, if the input seems to have another format. `stranger` is a word that is no message.
    fn fault(&self, at: Place, problem: &str, stranger: Option<&[u8]>) -> Fault {
        let mut message = self.located(at, problem);
        if let Some(guess) = Guess::of(&self.sample.borrow(), stranger, &self.flow.numbers()) {
            message += &format!("\nhelp: {}", guess.advice(&self.channel_prefix));
        }
        Fault::bad_input(message)
    }
}
