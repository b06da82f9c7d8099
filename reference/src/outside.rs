//! The outside world: for each channel of the program, a process that follows the channel's type.
//!
//! It keeps a clock like any process, so the rules check the program's messages against the type.

use tstc_frontend::syntax::{Decl, Role, Sort, TypeKind};
use tstc_frontend::{Program, Symbol};

use super::configuration::{Channel, Configuration, Content, End, Object, Step};
use super::indices::Indices;
use super::input::{improvise, misfit, read};
use super::notation::{Item, ItemKind, Script};
use super::records::{Said, Tick};
use super::session::{LOOK_AHEAD, Session};
use super::value::Value;
use super::{Certainty, Checked, Delivery, Violation, require};

/// Improvised input stops here, since a type may allow infinitely many messages within one tick.
const MAX_IMPROVISED_MESSAGES: usize = 100_000;

const STALLS_PER_CHANNEL: usize = 3;

/// Talks on one channel, and on the channels that arrive along it, each to its end before going on.
pub(super) struct Agent<'p> {
    pub record: usize,
    /// Whether it is on a channel of the process, as opposed to one that is part of the input.
    is_top_level: bool,
    improvised_count: usize,
    current: Talk<'p>,
    /// The talks that a channel has interrupted, innermost last.
    interrupted: Vec<Talk<'p>>,
    /// `None` to improvise.
    script: Option<Script>,
    /// An improvised `now` was not the earliest, so the next message has to state its tick.
    is_late: bool,
    /// How many more messages are improvised before the input stops.
    stops_after: Option<usize>,
    stalls_left: usize,
    stays_silent: bool,
    /// The next message has been asked for, and it is too late for it to stall.
    has_asked: bool,
}

struct Talk<'p> {
    end: End,
    session: Session<'p>,
    time: i64,
}

/// The next message of the input, seen from a point before it.
struct Upcoming<'p> {
    session: Session<'p>,
    time: i64,
    /// Whether the program has to send something first. `time` counts on a `now` to come at once.
    follows_the_program: bool,
}

impl<'p> Agent<'p> {
    /// The client of `provided`, and the providers of `used`.
    pub fn around(
        decl: &'p Decl,
        indices: &Indices<'p>,
        scripts: Vec<Option<Script>>,
        delivery: Delivery,
        (provided, used): (Channel, &[Channel]),
        configuration: &mut Configuration<'p>,
    ) -> Vec<Agent<'p>> {
        let used_ends = used.iter().map(|&channel| End::new(channel, Role::Provider));
        let ends = [End::new(provided, Role::Client)].into_iter().chain(used_ends);
        let declared = [&decl.provides].into_iter().chain(&decl.uses);
        let agents =
            ends.zip(declared).zip(scripts).enumerate().map(|(at, ((end, declared), script))| {
                let talk =
                    Talk { end, session: Session::new(&declared.ty, indices.clone()), time: 0 };
                let mut agent = Agent::new(talk, script, configuration);
                agent.is_top_level = true;
                if agent.script.is_none() {
                    agent.stops_after = if at == 0 {
                        delivery.provided_stops_after
                    } else {
                        delivery.used_stop_after
                    };
                    agent.stalls_left = if delivery.stalls { STALLS_PER_CHANNEL } else { 0 };
                    agent.stays_silent = delivery.stays_silent && configuration.until.is_some();
                }
                agent
            });
        agents.collect()
    }

    fn new(
        current: Talk<'p>,
        script: Option<Script>,
        configuration: &mut Configuration<'p>,
    ) -> Agent<'p> {
        Agent {
            record: configuration.records.open(),
            is_top_level: false,
            improvised_count: 0,
            current,
            interrupted: Vec::new(),
            script,
            is_late: false,
            stops_after: None,
            stalls_left: 0,
            stays_silent: false,
            has_asked: false,
        }
    }

    pub fn step(&mut self, configuration: &mut Configuration<'p>) -> Checked<Step> {
        let Talk { session, time, end } = &mut self.current;
        session.unfold(configuration.program, time)?;
        if configuration.is_past_until(*time) {
            self.say_one_more(configuration)?;
            self.cut_off(configuration);
            Ok(Step::Ended)
        } else if session.sender() == Some(end.role) {
            self.send_next(configuration)
        } else {
            self.receive_next(configuration)
        }
    }

    /// The fault of a script that goes on after its channel has ended.
    pub fn unread_input(&self) -> Option<Violation> {
        let mut left = self.script.as_ref()?.iter().map(|item| item.kind.to_string());
        let first = left.find(|it| it != "-" && it != "...")?;
        Some(Violation(format!("expected nothing more, found `{first}`")))
    }

    pub fn is_nested(&self) -> bool {
        !self.interrupted.is_empty()
    }

    pub fn awaits_what_is_erased(&self) -> bool {
        matches!(self.current.session.ty.kind, TypeKind::Constraint(..) | TypeKind::Potential(..))
    }

    /// Ends every talk with `...`.
    pub fn cut_off(&mut self, configuration: &mut Configuration<'p>) {
        configuration.records.cut_off(self.record, self.is_nested());
        while self.resume(configuration) {}
    }

    /// Ends the current talk with `-`, and tells whether another goes on.
    pub fn give_up(&mut self, configuration: &mut Configuration<'p>) -> bool {
        configuration.records.run_out_of_input(self.record);
        self.resume(configuration)
    }

    /// The current talk is over. The one that it interrupted goes on, if there is one.
    fn resume(&mut self, configuration: &mut Configuration<'p>) -> bool {
        let Some(outer) = self.interrupted.pop() else { return false };
        configuration.records.hear_end(self.record, outer.tick());
        self.current = outer;
        true
    }

    fn receive_next(&mut self, configuration: &mut Configuration<'p>) -> Checked<Step> {
        let Talk { session, time, end } = &mut self.current;
        if session.is_hidden() {
            *time = configuration.time_of_next(*end).unwrap_or(*time).max(*time);
        }
        let Some(content) = configuration.receive(end, time)? else { return Ok(Step::Waits(*end)) };
        if let Some(text) = content.text() {
            configuration.records.hear(self.record, &text, self.current.tick());
        }
        let Talk { session, time, end } = &mut self.current;
        let payload = match (&session.ty.kind, content) {
            (TypeKind::One | TypeKind::Variable(_), Content::Close) => {
                if self.resume(configuration) {
                    return Ok(Step::Applied);
                }
                configuration.records.end_input(self.record);
                return Ok(Step::Ended);
            }
            (TypeKind::Variable(_), Content::Channel(channel)) => (channel, session.clone()),
            (TypeKind::Variable(_), _) => {
                let is_sorted = matches!(content, Content::Number(sort, _) if sort != Sort::Nat);
                configuration.rules.insert("message of a hidden type");
                configuration.rules.extend(is_sorted.then_some("another sort in a hidden type"));
                return Ok(Step::Applied);
            }
            (TypeKind::Channel(_, payload, rest), Content::Channel(channel)) => {
                session.ty = rest;
                (channel, session.part(payload))
            }
            _ => return advance(session, content, end.role).map(|()| Step::Applied),
        };
        configuration.records.hear_start(self.record);
        let inner =
            Talk { end: End::new(payload.0, Role::Client), session: payload.1, time: *time };
        self.interrupted.push(std::mem::replace(&mut self.current, inner));
        Ok(Step::Applied)
    }

    fn send_next(&mut self, configuration: &mut Configuration<'p>) -> Checked<Step> {
        let content = match &self.current.session.ty.kind {
            TypeKind::Constraint(..) => Content::Proof,
            TypeKind::Potential(_, amount, _) => {
                Content::Potential(self.current.session.indices.amount(amount)?)
            }
            TypeKind::Now(..) => {
                // The tick of a `now` is read off the message that follows it.
                if let Some(upcoming) = self.current.upcoming(configuration.program, 1)? {
                    if self.stays_silent {
                        configuration.records.stay_silent(self.record);
                        self.cut_off(configuration);
                        return Ok(Step::Ended);
                    } else if self.stalls(configuration) {
                        return Ok(Step::Stalls);
                    }
                    self.current.time += self.wait_before(&upcoming, configuration);
                }
                Content::Now
            }
            kind => {
                // The input need not say `close`, so that is sent without a look at it.
                let needs_input = !matches!(kind, TypeKind::One);
                if needs_input && self.stalls(configuration) {
                    return Ok(Step::Stalls);
                }
                let Some(item) = self.next_item(needs_input, configuration)? else {
                    configuration.ended_inputs.push(self.is_top_level && !self.is_nested());
                    return Ok(if self.give_up(configuration) {
                        Step::Applied
                    } else {
                        Step::Ended
                    });
                };
                self.say(item, configuration)?
            }
        };
        let Talk { session, time, end } = &mut self.current;
        if let Content::Close = content {
            configuration.records.end_input(self.record);
            return configuration.send(end, content, *time).map(|()| Step::Ended);
        }
        // The proof of what is false is never sent.
        advance(session, content, end.role)?;
        let sender = *end;
        configuration.send(end, content, *time)?;
        let is_data = match content {
            Content::Label(_) => !self.current.session.is_closing(configuration.program),
            Content::Number(..) | Content::Channel(_) | Content::Type => true,
            Content::Proof | Content::Potential(_) | Content::Now | Content::Close => false,
        };
        if is_data && self.is_top_level && !self.is_nested() {
            configuration.mark_input(sender, self.record);
        }
        Ok(Step::Applied)
    }

    /// Whether the next message of the input is held back. A used channel's first always is.
    fn stalls(&mut self, configuration: &mut Configuration<'p>) -> bool {
        let is_over = self.stalls_left == 0 || configuration.records.has_input_ended(self.record);
        if std::mem::replace(&mut self.has_asked, true) || is_over {
            return false;
        }
        let is_first = self.stalls_left == STALLS_PER_CHANNEL && self.record > 0;
        let stalls = is_first || configuration.random.bool();
        self.stalls_left -= usize::from(stalls);
        stalls
    }

    /// How much later than it could the outside sends the `now` before `upcoming`.
    fn wait_before(&mut self, upcoming: &Upcoming, configuration: &mut Configuration<'p>) -> i64 {
        if let Some(script) = &self.script {
            let tick = script.front().and_then(|item| item.tick);
            return tick.map_or(0, |tick| tick - upcoming.time).max(0);
        }
        // A tick can be improvised only for a message that is sure to be said, and then.
        let wait = configuration.random.i64(-3..6);
        self.is_late = wait > 0
            && !upcoming.follows_the_program
            && !configuration.is_past_until(upcoming.time + wait)
            && self.stops_after != Some(0);
        if self.is_late { wait } else { 0 }
    }

    /// The next message of the input, or `None` where it stops.
    fn next_item(
        &mut self,
        needs_input: bool,
        configuration: &mut Configuration<'p>,
    ) -> Checked<Option<Item>> {
        (self.has_asked, self.stays_silent) = (false, false);
        let Talk { session, end, .. } = &self.current;
        if let Some(script) = &mut self.script {
            return read(script, session, end.role, configuration.program);
        } else if self.stops_after != Some(0) || !needs_input {
            self.stops_after = self.stops_after.map(|count| count.saturating_sub(1));
            self.improvised_count += 1;
            if self.improvised_count == MAX_IMPROVISED_MESSAGES {
                self.stops_after = Some(0);
            }
            return improvise(session, &mut configuration.random).map(Some);
        }
        // A provider whose session could close has to say that it will not.
        let outermost = self.interrupted.first().unwrap_or(&self.current);
        let may_just_end = outermost.end.role == Role::Client
            || !outermost.session.may_close(configuration.program);
        let is_inside_record = matches!(session.ty.kind, TypeKind::Number(..))
            && configuration.records.ends_with_number(self.record);
        if configuration.records.has_input_ended(self.record) {
            return Ok(None);
        } else if may_just_end && configuration.random.bool() && !is_inside_record {
            configuration.rules.insert("input stops at the end of the file");
            configuration.records.end_input(self.record);
        } else {
            configuration.rules.insert("input stops at `-`");
            configuration.records.say(self.record, Said::Text("-".to_owned()));
            if self.is_nested() {
                self.stops_after = Some(configuration.random.usize(..4));
            } else {
                configuration.records.end_input(self.record);
            }
        }
        Ok(None)
    }

    /// Checks `item` against the type, and writes it down.
    fn say(&mut self, item: Item, configuration: &mut Configuration<'p>) -> Checked<Content> {
        let (Talk { session, time, .. }, Item { mut kind, tick }) = (&self.current, item);
        require(tick.is_none_or(|tick| tick == *time), || {
            format!("`{kind}` is due at tick {time}")
        })?;
        let stamp = if std::mem::take(&mut self.is_late) { format!("@{time}") } else { "".into() };
        let content = match (&session.ty.kind, &mut kind) {
            (TypeKind::Channel(_, payload, _), ItemKind::Channel(items)) => {
                let channel = configuration.fresh_channel();
                let end = End::new(channel, Role::Provider);
                let talk = Talk { end, session: session.part(payload), time: *time };
                let script = self.script.as_ref().map(|_| std::mem::take(items));
                let provider = Agent::new(talk, script, configuration);
                configuration.records.say(self.record, Said::Channel(provider.record, stamp));
                configuration.add(Object::Outside(provider));
                return Ok(Content::Channel(channel));
            }
            (TypeKind::Choice(_, alternatives), ItemKind::Word(label))
                if alternatives.iter().any(|it| it.label.name.as_str() == label) =>
            {
                Content::Label(Symbol::new(label))
            }
            (TypeKind::Number(_, name, _), ItemKind::Number(text) | ItemKind::Word(text))
                if let Some(value) = Value::read(text, name.name.sort()) =>
            {
                let is_sorted = name.name.sort() != Sort::Nat;
                configuration.rules.extend(is_sorted.then_some("another sort in the input"));
                Content::Number(name.name.sort(), value)
            }
            (TypeKind::Type(..), ItemKind::Word(word)) if word == "[_]" => Content::Type,
            (TypeKind::One, ItemKind::Word(word)) if word == "close" => Content::Close,
            _ => return Err(misfit(session, &kind)),
        };
        let said = content.text().unwrap_or_default() + &stamp;
        configuration.records.say(self.record, Said::Text(said));
        Ok(content)
    }

    /// Writes down a client's message that comes too late to be sent, so that its input does not
    /// seem to have stopped first.
    fn say_one_more(&mut self, configuration: &mut Configuration<'p>) -> Checked<()> {
        if self.script.is_some() || self.current.end.role == Role::Provider {
            return Ok(());
        }
        let Some(upcoming) = self.current.upcoming(configuration.program, usize::MAX)? else {
            return Ok(());
        };
        if configuration.records.has_input_ended(self.record) {
            configuration.records.leave_open(self.record, Certainty::Start);
            return Ok(());
        }
        let said = match improvise(&upcoming.session, &mut configuration.random)?.kind {
            ItemKind::Word(word) => word,
            ItemKind::Number(value) => format!("{{{value}}}"),
            ItemKind::Channel(_) => "(-)".to_owned(),
        };
        configuration.records.say(self.record, Said::Text(said));
        Ok(())
    }
}

impl<'p> Talk<'p> {
    fn tick(&self) -> Tick {
        Tick { time: self.time, is_hidden: self.session.is_hidden() }
    }

    /// The next message that is shown, if it is input and at most `own_nows` of the outside world's
    /// own `now`s come before it.
    fn upcoming(&self, program: &'p Program, mut own_nows: usize) -> Checked<Option<Upcoming<'p>>> {
        let (mut session, mut time) = (self.session.clone(), self.time);
        let mut follows_the_program = false;
        for _ in 0..LOOK_AHEAD {
            session.unfold(program, &mut time)?;
            let is_own = session.sender() == Some(self.end.role);
            session.ty = match &session.ty.kind {
                TypeKind::Now(..) if is_own && own_nows == 0 => break,
                TypeKind::Now(_, rest)
                | TypeKind::Constraint(_, _, rest)
                | TypeKind::Potential(_, _, rest) => {
                    own_nows -= usize::from(is_own && matches!(session.ty.kind, TypeKind::Now(..)));
                    follows_the_program |= !is_own;
                    rest
                }
                _ => return Ok(is_own.then_some(Upcoming { session, time, follows_the_program })),
            };
        }
        Ok(None)
    }
}

/// Moves the end `own` of `session` past `content`, which must be what it starts with.
fn advance(session: &mut Session<'_>, content: Content, own: Role) -> Checked<()> {
    let rest = match (&session.ty.kind, content) {
        (TypeKind::Choice(_, alternatives), Content::Label(label)) => {
            alternatives.iter().find(|it| it.label.name == label).map(|it| &it.ty)
        }
        (TypeKind::Number(_, name, rest), Content::Number(sort, value)) => {
            session.indices.receive(name.name, sort, value)?;
            Some(&**rest)
        }
        (TypeKind::Constraint(_, prop, rest), Content::Proof) => {
            let unmet = |Violation(why)| Violation(format!("the type's constraint {why}"));
            session.indices.require(prop).map_err(unmet)?;
            Some(&**rest)
        }
        (TypeKind::Type(sender, name, rest), Content::Type) if *sender != own => {
            session.hide(name.name);
            Some(&**rest)
        }
        (TypeKind::Channel(_, _, rest), Content::Channel(_))
        | (TypeKind::Type(_, _, rest), Content::Type)
        | (TypeKind::Potential(_, _, rest), Content::Potential(_))
        | (TypeKind::Now(_, rest), Content::Now) => Some(&**rest),
        _ => None,
    };
    session.ty = rest.ok_or_else(|| Violation(format!("{content:?} breaks `{}`", session.ty)))?;
    Ok(())
}
