//! Actions that send and receive, other than `case`.

use tstc_frontend::syntax::Role;

use super::draft::{Draft, Promise};
use super::types::Node;
use super::{Generator, Vocabulary};

impl Generator {
    /// Any message on the provided channel.
    pub(super) fn provide(&mut self, draft: &mut Draft) -> Option<()> {
        let is_stream = self.vocabulary == Vocabulary::Streams;
        let any = if is_stream || self.chance(55) { Role::Provider } else { Role::Client };
        let sender = draft.only_sender.unwrap_or(any);
        let (x, sends) = (draft.provided.clone(), sender == Role::Provider);
        self.make_due(draft)?;
        let has_channels = self.vocabulary == Vocabulary::All;
        match self.random.u8(..if has_channels { 16 } else { 12 }) {
            0..=5 if self.uses_values(65) => {
                let kind = self.formulas.any_kind();
                draft.prefix(move |rest| Node::Value(sender, kind, rest));
                self.value(draft, &x, kind, sends);
            }
            0..=5 => {
                let bound = self.chance(30).then(|| self.random.i64(1..50));
                draft.prefix(move |rest| Node::Number(sender, bound, rest));
                self.number(draft, &x, bound, sends);
            }
            6..=8 => {
                (sends || draft.slack() == i64::MAX).then_some(())?;
                draft.prefix(move |rest| Node::Now(sender, rest));
                self.write_implied(draft, &format!("{} {x}", if sends { "now" } else { "when" }));
            }
            9 if has_channels => {
                draft.prefix(move |rest| Node::Type(sender, rest));
                self.type_message(draft, &x, sends);
            }
            10 if !is_stream => {
                let amount = self.random.i64(1..4).min(if sends { draft.potential } else { 3 });
                draft.prefix(move |rest| Node::Potential(sender, amount, rest));
                self.potential(draft, &x, amount, sends)?;
            }
            _ if sends && (!has_channels || self.chance(30)) => self.send_own_label(draft)?,
            _ if !has_channels => return None,
            _ if sends => {
                if draft.used.is_empty() {
                    self.spawn_from_library(draft)?;
                }
                let at = self.random.usize(..draft.used.len());
                self.send_away(draft, at)?;
            }
            _ => {
                let library = self.written.library.iter();
                let makers: Vec<_> = library.filter(|it| it.is_light()).cloned().collect();
                let maker = self.random.choice(makers)?;
                let held = self.hold_fresh(&maker.provides);
                let action = format!("{} <- recv {x}", held.name);
                draft.used.push(held);
                draft.prefix(move |rest| Node::Lolli(maker.clone(), rest));
                draft.gap = self.gap();
                self.write_charged(draft, &action, false)?;
            }
        }
        Some(())
    }

    /// Sends a used channel to the client.
    pub(super) fn send_away(&mut self, draft: &mut Draft, at: usize) -> Option<()> {
        (self.vocabulary == Vocabulary::All).then_some(())?;
        self.make_due(draft)?;
        let held = draft.used.remove(at);
        let payload = if self.chance(20) { self.widened(&held.ty()) } else { held.ty() };
        draft.prefix(move |rest| Node::Tensor(payload.clone(), rest));
        draft.gap = self.gap();
        self.write_charged(draft, &format!("send {} {}", draft.provided, held.name), true)
    }

    /// Picks a used channel that can be served next, and waits until it is due.
    pub(super) fn await_used(&mut self, draft: &mut Draft) -> Option<usize> {
        let slack = draft.slack();
        let ready: Vec<_> =
            (0..draft.used.len()).filter(|&at| draft.used[at].due <= slack).collect();
        let at = self.random.choice(ready)?;
        self.delay(draft, draft.used[at].due)?;
        Some(at)
    }

    /// The next message of a used channel that is due.
    pub(super) fn serve(&mut self, draft: &mut Draft, at: usize) -> Option<()> {
        let held = draft.used.remove(at);
        let y = held.name;
        // The action, and whether it sends, if the cost model may charge for it.
        let mut charged = None;
        let rest = match &*held.core {
            Node::One => return self.write_charged(draft, &format!("wait {y}"), false),
            Node::Now(Role::Client, rest) => {
                self.write_implied(draft, &format!("now {y}"));
                rest
            }
            Node::Now(Role::Provider, rest) => return self.when(draft, y, rest),
            Node::Choice(Role::Client, alternatives) => {
                // The first label is the one that goes round a loop.
                let stays = draft.self_call.is_some() && self.chance(80);
                let at = if stays { 0 } else { self.random.usize(..alternatives.len()) };
                charged = Some((format!("{y}.{}", alternatives[at].0), true));
                &alternatives[at].1
            }
            Node::Tensor(payload, rest) => {
                let payload = self.hold_fresh(payload);
                charged = Some((format!("{} <- recv {y}", payload.name), false));
                draft.used.push(payload);
                rest
            }
            Node::Lolli(maker, rest) => {
                self.spawn(draft, maker, &[])?;
                charged = Some((format!("send {y} {}", draft.used.pop()?.name), true));
                rest
            }
            Node::Number(sender, bound, rest) => {
                self.number(draft, &y, *bound, *sender == Role::Client);
                rest
            }
            Node::Value(sender, kind, rest) => {
                self.value(draft, &y, *kind, *sender == Role::Client);
                rest
            }
            Node::Type(sender, rest) => {
                self.type_message(draft, &y, *sender == Role::Client);
                rest
            }
            Node::Potential(sender, amount, rest) => {
                self.potential(draft, &y, *amount, *sender == Role::Client)?;
                rest
            }
            Node::Choice(Role::Provider, _)
            | Node::Named(_)
            | Node::Next(..)
            | Node::Verbatim(_) => return None,
        };
        draft.used.push(self.hold(y, rest));
        charged.map_or(Some(()), |(action, sends)| self.write_charged(draft, &action, sends))
    }

    /// ◇L, for which the provided type must start with `()..<>`.
    fn when(&mut self, draft: &mut Draft, y: String, rest: &super::types::Ty) -> Option<()> {
        (draft.slack() == i64::MAX).then_some(())?;
        self.write_implied(draft, &format!("when {y}"));
        draft.used.push(self.hold(y, rest));
        if matches!(draft.promise, Promise::Open(_)) && self.chance(30) {
            let ticks = self.random.i64(0..3).min(draft.slack());
            draft.fix_time(ticks);
            draft.prefix(|rest| Node::Now(Role::Provider, rest));
            self.delay(draft, ticks)?;
            self.write_implied(draft, &format!("now {}", draft.provided));
        } else {
            self.promise_eventually(draft);
        }
        Some(())
    }

    fn number(&mut self, draft: &mut Draft, channel: &str, bound: Option<i64>, sends: bool) {
        let (value, proof) = if sends {
            let value = match bound {
                Some(bound) => self.risky_index(draft, bound),
                None => self.computed_index(draft, 1000),
            };
            self.write(draft, &format!("send {channel} {{{value}}}"));
            (value, "assert")
        } else {
            let name = self.fresh("m");
            self.write(draft, &format!("{{{name}}} <- recv {channel}"));
            draft.numbers.push(name.clone());
            (name, "assume")
        };
        if let Some(bound) = bound {
            self.write_implied(draft, &format!("{proof} {channel} {{{value} < {bound}}}"));
        }
    }

    fn type_message(&mut self, draft: &mut Draft, channel: &str, sends: bool) {
        let action = if sends {
            format!("send {channel} [?k. 1]")
        } else {
            format!("[{}] <- recv {channel}", self.fresh("b"))
        };
        self.write(draft, &action);
    }

    fn potential(
        &mut self,
        draft: &mut Draft,
        channel: &str,
        amount: i64,
        pays: bool,
    ) -> Option<()> {
        if pays && self.has_work_model() && amount > draft.potential {
            draft.spent += amount;
        } else {
            draft.potential += if pays { -amount } else { amount };
        }
        let verb = if pays { "pay" } else { "get" };
        self.write_implied(draft, &format!("{verb} {channel} {{{amount}}}"));
        (draft.potential >= 0).then_some(())
    }
}
