//! Writes down what is said in each direction, on each channel that the outside world holds.

use super::{Certainty, Piece};

/// What the program has printed on one channel.
#[derive(Clone, Debug, Default)]
pub struct Printed {
    /// A tick that only a checked build knows has [`HIDDEN`] in place of its `@`.
    marked: String,
    /// The length of that text up to its last message.
    messages_end: usize,
    certainty: Certainty,
}

const HIDDEN: char = '¤';

impl Printed {
    /// The text under `--timed`, in a checked or a plain build.
    pub fn text(&self, is_checked: bool) -> String {
        unmarked(&self.marked, is_checked)
    }

    /// The same, less any `-`, `...` and `)` after the last message.
    pub fn messages(&self, is_checked: bool) -> String {
        unmarked(&self.marked[..self.messages_end], is_checked)
    }

    pub fn certainty(&self) -> Certainty {
        self.certainty
    }

    fn begin(&mut self, text: &str) {
        if !self.marked.is_empty() && !self.marked.ends_with('(') {
            self.marked.push_str(" ; ");
        }
        self.marked.push_str(text);
    }

    fn stamp(&mut self, tick: Tick) {
        self.marked.push(if tick.is_hidden { HIDDEN } else { '@' });
        self.marked.push_str(&tick.time.to_string());
    }
}

fn unmarked(marked: &str, is_checked: bool) -> String {
    if is_checked {
        return marked.replace(HIDDEN, "@");
    }
    let mut parts = marked.split(HIDDEN);
    let first = parts.next().into_iter();
    first.chain(parts.map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit()))).collect()
}

#[derive(Clone, Copy)]
pub(super) struct Tick {
    pub time: i64,
    /// Whether the type of the channel is hidden, and so does not give it.
    pub is_hidden: bool,
}

/// What has been said on each channel that the outside world holds. The provided one is the first.
#[derive(Default)]
pub(super) struct Records {
    records: Vec<Record>,
    stalls: Vec<Stall>,
    ran_out_of_input: bool,
    is_cut_off: bool,
    has_abandoned_a_channel: bool,
}

#[derive(Default)]
struct Record {
    heard: Printed,
    said: Vec<Said>,
    /// Whether `said` is whole as it stands. Otherwise it has to say that it breaks off.
    has_input_ended: bool,
    is_silent: bool,
}

pub(super) enum Said {
    Text(String),
    /// A channel, by the number of its own record, and what follows its parenthesis.
    Channel(usize, String),
}

struct Stall {
    record: usize,
    /// How many messages came before it.
    said: usize,
    heard: Vec<Printed>,
}

impl Records {
    /// The number of a new record.
    pub fn open(&mut self) -> usize {
        self.records.push(Record::default());
        self.records.len() - 1
    }

    pub fn hear(&mut self, record: usize, text: &str, tick: Tick) {
        let heard = &mut self.records[record].heard;
        heard.begin(text);
        heard.stamp(tick);
        heard.messages_end = heard.marked.len();
    }

    /// Starts a channel that the program has sent.
    pub fn hear_start(&mut self, record: usize) {
        let heard = &mut self.records[record].heard;
        heard.begin("(");
        heard.messages_end = heard.marked.len();
    }

    /// Ends a channel that was sent at `tick`.
    pub fn hear_end(&mut self, record: usize, tick: Tick) {
        let heard = &mut self.records[record].heard;
        heard.marked.push(')');
        heard.stamp(tick);
    }

    pub fn run_out_of_input(&mut self, record: usize) {
        self.mark(record, "-");
        self.ran_out_of_input = true;
    }

    /// `is_nested` if that leaves channels around the current one unserved, though their time is not up.
    pub fn cut_off(&mut self, record: usize, is_nested: bool) {
        self.mark(record, "...");
        self.is_cut_off = true;
        self.has_abandoned_a_channel |= is_nested;
    }

    /// A channel that the program only listens to shows nothing, not even its end.
    fn mark(&mut self, record: usize, mark: &str) {
        let heard = &mut self.records[record].heard;
        if record == 0 || !heard.marked.is_empty() {
            heard.begin(mark);
        }
    }

    pub fn leave_open(&mut self, record: usize, certainty: Certainty) {
        let heard = &mut self.records[record].heard;
        heard.certainty = heard.certainty.max(certainty);
    }

    pub fn ran_out_of_input(&self) -> bool {
        self.ran_out_of_input
    }

    pub fn is_cut_off(&self) -> bool {
        self.is_cut_off
    }

    pub fn has_abandoned_a_channel(&self) -> bool {
        self.has_abandoned_a_channel
    }

    pub fn say(&mut self, record: usize, said: Said) {
        self.records[record].said.push(said);
    }

    /// Whether the last message of the input is a number.
    pub fn ends_with_number(&self, record: usize) -> bool {
        matches!(self.records[record].said.last(), Some(Said::Text(text)) if text.starts_with('{'))
    }

    pub fn end_input(&mut self, record: usize) {
        self.records[record].has_input_ended = true;
    }

    pub fn has_input_ended(&self, record: usize) -> bool {
        self.records[record].has_input_ended
    }

    pub fn stay_silent(&mut self, record: usize) {
        self.records[record].is_silent = true;
        self.end_input(record);
    }

    pub fn is_silent(&self, record: usize) -> bool {
        self.records[record].is_silent
    }

    /// What is said from here on comes after all that has been heard.
    pub fn end_stall(&mut self, record: usize) {
        let heard = self.records.iter().map(|record| record.heard.clone()).collect();
        self.stalls.push(Stall { record, said: self.records[record].said.len(), heard });
    }

    pub fn output(&self, record: usize) -> Printed {
        self.records[record].heard.clone()
    }

    /// The outputs from this record on, but for those that are sure to be empty.
    pub fn asides(&self, first: usize) -> Vec<Printed> {
        let heard = self.records[first..].iter().map(|record| record.heard.clone());
        heard.filter(|it| !it.marked.is_empty() || it.certainty == Certainty::Start).collect()
    }

    pub fn input(&self, record: usize) -> String {
        self.input_between(record, 0, None, "...")
    }

    /// The input of the first `channels` records, cut at the stalls.
    pub fn pieces(&self, channels: usize) -> Vec<Piece> {
        let piece = |channel, from, later: &[Stall], after: &[Printed]| {
            let to = later.iter().find(|it| it.record == channel).map(|it| it.said);
            let text = self.input_between(channel, from, to, "...");
            Piece { channel, text, after: after.to_vec() }
        };
        let first = (0..channels).map(|channel| piece(channel, 0, &self.stalls, &[]));
        let others = self.stalls.iter().enumerate().map(|(at, stall)| {
            piece(stall.record, stall.said, &self.stalls[at + 1..], &stall.heard[..channels])
        });
        first.chain(others).collect()
    }

    /// With no `to`, it goes on to the end, which is `mark` if the input breaks off.
    fn input_between(&self, record: usize, from: usize, to: Option<usize>, mark: &str) -> String {
        let Record { said, has_input_ended, .. } = &self.records[record];
        let texts = said[from..to.unwrap_or(said.len())].iter().map(|said| match said {
            Said::Text(text) => text.clone(),
            Said::Channel(inner, tick) => {
                format!("({}){tick}", self.input_between(*inner, 0, None, "-"))
            }
        });
        let mark = (to.is_none() && !has_input_ended).then(|| mark.to_owned());
        texts.chain(mark).collect::<Vec<_>>().join(" ; ")
    }
}
