//! The paper's implicit rules and subtyping rules, searched exhaustively, on random small processes.
//! Nothing here uses the compiler.

mod generate;

use std::collections::HashSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Modality {
    Next,
    Always,
    Eventually,
}

use Modality::{Always, Eventually, Next};

impl Modality {
    pub const ALL: [Modality; 3] = [Next, Always, Eventually];
}

pub fn show(prefix: &[Modality]) -> String {
    prefix.iter().map(|modality| ["()", "[]", "<>"][*modality as usize]).collect()
}

fn is_delayed(prefix: &[Modality], modality: Modality) -> bool {
    prefix.iter().find(|&&it| it != Next) == Some(&modality)
}

/// The figure of subtyping rules, for two prefixes of one basic type.
pub fn is_subtype(a: &[Modality], b: &[Modality]) -> bool {
    let (first_a, first_b) = (a.first().copied(), b.first().copied());
    a == b
        || (first_a, first_b) == (Some(Next), Some(Next)) && is_subtype(&a[1..], &b[1..])
        || (first_a, first_b) == (Some(Always), Some(Next)) && is_subtype(a, &b[1..])
        || (first_a, first_b) == (Some(Next), Some(Eventually)) && is_subtype(&a[1..], b)
        || first_b == Some(Always) && is_delayed(a, Always) && is_subtype(a, &b[1..])
        || first_a == Some(Always) && is_subtype(&a[1..], b)
        || first_b == Some(Eventually) && is_subtype(a, &b[1..])
        || first_a == Some(Eventually) && is_delayed(b, Eventually) && is_subtype(&a[1..], b)
}

/// More ticks than any spawn of a sample could usefully be put off by.
const LONGEST_LATE_START: usize = 10;

/// A channel's name is `c` and this number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Channel(usize);

impl std::fmt::Display for Channel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// A position in `Sample::prefixes`.
#[derive(Clone, Copy)]
struct Prefix(usize);

/// A process whose messages are in order. Only its timing, which is all in `prefixes` and `ticks`, varies.
#[derive(Clone)]
pub struct Sample {
    prefixes: Vec<Vec<Modality>>,
    ticks: Vec<bool>,
    /// The provided channel first.
    parameters: Vec<(Channel, Prefix)>,
    body: std::rc::Rc<Process>,
    /// The program, with `@3@` for prefix 3 and `#3#` for tick 3.
    text: std::rc::Rc<str>,
}

enum Process {
    Tick(usize, Box<Process>),
    /// A message on a channel. Each branch gives the channel its next prefix, and may bind another.
    Message {
        channel: Channel,
        gives: Option<(Channel, Prefix)>,
        branches: Vec<(Vec<(Channel, Prefix)>, Process)>,
    },
    Spawn {
        arguments: Vec<(Channel, Prefix)>,
        result: (Channel, Prefix),
        rest: Box<Process>,
    },
    Cut {
        takes: Vec<Channel>,
        result: (Channel, Prefix),
        body: Box<Process>,
        rest: Box<Process>,
    },
    Forward,
    /// The body of the cut that starts a spawn late: the call, which provides this prefix.
    Call {
        arguments: Vec<(Channel, Prefix)>,
        result: Prefix,
    },
}

/// The provided channel first.
type Context = Vec<(Channel, Vec<Modality>)>;

impl Sample {
    pub fn source(&self) -> String {
        let fill =
            |text: &str, mark: char, value: &dyn Fn(usize) -> String| -> String {
                let parts = text.split(mark).enumerate();
                parts
                    .map(|(position, part)| {
                        if position % 2 == 0 {
                            part.to_owned()
                        } else {
                            value(part.parse().unwrap())
                        }
                    })
                    .collect()
            };
        let text = fill(&self.text, '@', &|prefix| show(&self.prefixes[prefix]));
        fill(&text, '#', &|tick| if self.ticks[tick] { "tick ; " } else { "" }.to_owned())
    }

    pub fn is_derivable(&self) -> bool {
        self.search(false)
    }

    /// Whether it is derivable once any spawn may be put in a cut that starts it later.
    pub fn is_derivable_with_late_spawns(&self) -> bool {
        self.search(true)
    }

    fn search(&self, has_late_spawns: bool) -> bool {
        let context = self.parameters.iter().map(|&parameter| self.typed(parameter)).collect();
        Search { sample: self, has_late_spawns, failed: HashSet::new() }
            .derives(&self.body, context)
    }

    fn typed(&self, (channel, prefix): (Channel, Prefix)) -> (Channel, Vec<Modality>) {
        (channel, self.prefixes[prefix.0].clone())
    }
}

struct Search<'a> {
    sample: &'a Sample,
    has_late_spawns: bool,
    /// Also holds the judgments that are being tried, which cuts off arbitrary delays.
    failed: HashSet<(*const Process, Context)>,
}

/// The modality at which the holder of the channel at `position` chooses the time, and its dual.
fn own_and_other(position: usize) -> (Modality, Modality) {
    if position == 0 { (Eventually, Always) } else { (Always, Eventually) }
}

fn shifted(context: &Context) -> Option<Context> {
    let shift = |(position, (channel, prefix)): (usize, &(Channel, Vec<Modality>))| match *prefix
        .first()?
    {
        Next => Some((*channel, prefix[1..].to_vec())),
        first => (first == own_and_other(position).0).then(|| (*channel, prefix.clone())),
    };
    context.iter().enumerate().map(shift).collect()
}

impl Search<'_> {
    fn derives(&mut self, process: &Process, context: Context) -> bool {
        let key = (std::ptr::from_ref(process), context.clone());
        if !self.failed.insert(key.clone()) {
            return false;
        }
        let is_derived = self.by_its_own_rule(process, context.clone())
            || shifted(&context).is_some_and(|later| self.derives(process, later))
            || (0..context.len()).any(|position| {
                let (own, other) = own_and_other(position);
                let others_are_patient = (0..context.len())
                    .all(|it| it == position || is_delayed(&context[it].1, own_and_other(it).0));
                let first = context[position].1.first().copied();
                (first == Some(own) || first == Some(other) && others_are_patient) && {
                    let mut opened = context.clone();
                    opened[position].1.remove(0);
                    self.derives(process, opened)
                }
            });
        if is_derived {
            self.failed.remove(&key);
        }
        is_derived
    }

    fn by_its_own_rule(&mut self, process: &Process, mut context: Context) -> bool {
        let sample = self.sample;
        let position = |context: &Context, channel: Channel| {
            context.iter().position(|(it, _)| *it == channel).unwrap()
        };
        let give = |context: &mut Context, &(channel, wanted): &(Channel, Prefix)| {
            is_subtype(&context.remove(position(context, channel)).1, &sample.prefixes[wanted.0])
        };
        match process {
            Process::Tick(tick, rest) if sample.ticks[*tick] => {
                shifted(&context).is_some_and(|later| self.derives(rest, later))
            }
            Process::Tick(_, rest) => self.derives(rest, context),
            Process::Forward => context[0].1 == context[1].1,
            Process::Message { channel, gives, branches } => {
                let is_ready = context[position(&context, *channel)].1.is_empty();
                is_ready
                    && gives.iter().all(|it| give(&mut context, it))
                    && branches.iter().all(|(bound, rest)| {
                        let mut context = context.clone();
                        let at = position(&context, *channel);
                        context.splice(at..=at, bound.iter().map(|&it| sample.typed(it)));
                        self.derives(rest, context)
                    })
            }
            Process::Call { arguments, result } => {
                context[0].1 == sample.prefixes[result.0]
                    && arguments.iter().all(|it| give(&mut context, it))
            }
            Process::Spawn { arguments, result, rest } if self.has_late_spawns => {
                let call = Process::Call { arguments: arguments.clone(), result: result.1 };
                let taken = arguments.iter().map(|it| context.remove(position(&context, it.0)));
                let taken: Context = taken.collect();
                (0..=LONGEST_LATE_START).any(|ticks| {
                    let prefix = [vec![Next; ticks], sample.prefixes[result.1.0].clone()].concat();
                    let provided = vec![(result.0, prefix)];
                    // `call` lives too briefly for its address to be remembered.
                    let mut cut = Search { failed: HashSet::new(), ..*self };
                    cut.derives(&call, [provided.clone(), taken.clone()].concat())
                        && self.derives(rest, [context.clone(), provided].concat())
                })
            }
            Process::Spawn { arguments, result, rest } => {
                let arguments_fit = arguments.iter().all(|it| give(&mut context, it));
                context.push(sample.typed(*result));
                arguments_fit && self.derives(rest, context)
            }
            Process::Cut { takes, result, body, rest } => {
                let mut inner = vec![sample.typed(*result)];
                inner.extend(
                    takes.iter().map(|&channel| context.remove(position(&context, channel))),
                );
                context.push(sample.typed(*result));
                self.derives(body, inner) && self.derives(rest, context)
            }
        }
    }
}
