//! A sequence of actions in the making, and the passing of time in it.

use std::rc::Rc;

use tstc_frontend::CostModel;
use tstc_frontend::syntax::Role;

use super::calls::SelfCall;
use super::formulas::Term;
use super::types::{Node, Ty, next};
use super::{Generator, charges, either};

#[derive(Clone)]
pub(super) struct Draft {
    pub code: String,
    /// What the actions so far put in front of the provided type, outermost first.
    pub prefixes: Vec<Rc<dyn Fn(Ty) -> Node>>,
    pub provided: String,
    pub promise: Promise,
    /// The ticks that a client would like before the next message, to pay for the last one.
    pub gap: i64,
    pub used: Vec<Held>,
    /// The small naturals in scope. There is always one.
    pub numbers: Vec<String>,
    /// The other variables.
    pub values: Vec<Term>,
    /// What it has to give away, as against its allowance for the work model.
    pub potential: i64,
    /// What it has spent of that allowance.
    pub spent: i64,
    /// Whether it also holds the allowances of `n` more rounds.
    pub is_counted: bool,
    pub is_root: bool,
    /// How many more actions to write before heading for an ending.
    pub fuel: i32,
    /// The only end that may send on the provided channel, which makes for long bursts.
    pub only_sender: Option<Role>,
    pub self_call: Option<Rc<SelfCall>>,
    pub is_in_loop: bool,
}

/// What the provided type says so far about its next message.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Promise {
    /// Nothing yet. This many ticks have passed since the last one.
    Open(i64),
    /// It is `<>+{...}`, with a label for each place where the process breaks its silence. Until then
    /// the process can wait and branch freely. `is_whole` if nothing comes before it in the type.
    Eventually { is_whole: bool },
}

/// A used channel of type `({due})core`.
#[derive(Clone)]
pub(super) struct Held {
    pub name: String,
    pub due: i64,
    pub core: Ty,
}

impl Held {
    pub fn ty(&self) -> Ty {
        next(self.due, self.core.clone())
    }

    pub fn is_patient(&self) -> bool {
        matches!(*self.core, Node::Now(Role::Client, _))
    }
}

impl Draft {
    pub fn new(provided: String, used: Vec<Held>, numbers: Vec<String>, fuel: i32) -> Draft {
        Draft {
            code: String::new(),
            prefixes: Vec::new(),
            provided,
            promise: Promise::Open(0),
            gap: 0,
            used,
            numbers,
            values: Vec::new(),
            potential: 0,
            spent: 0,
            is_counted: false,
            is_root: false,
            fuel,
            only_sender: None,
            self_call: None,
            is_in_loop: false,
        }
    }

    /// The start of a branch at this point.
    pub fn branch(&self, fuel: i32) -> Draft {
        Draft { code: String::new(), prefixes: Vec::new(), fuel, ..self.clone() }
    }

    pub fn prefix(&mut self, prefix: impl Fn(Ty) -> Node + 'static) {
        self.prefixes.push(Rc::new(prefix));
    }

    /// Puts the ticks that have passed into the provided type, and `more` that are yet to pass.
    pub fn fix_time(&mut self, more: i64) {
        if let Promise::Open(passed) = self.promise {
            if passed + more > 0 {
                self.prefix(move |rest| Node::Next(passed + more, rest));
            }
            self.promise = Promise::Open(-more);
        }
    }

    /// The ticks until a used channel needs attention.
    pub fn slack(&self) -> i64 {
        let impatient = self.used.iter().filter(|held| !held.is_patient());
        impatient.map(|held| held.due).min().unwrap_or(i64::MAX)
    }

    fn pass(&mut self, ticks: i64) -> Option<()> {
        (ticks <= self.slack()).then_some(())?;
        self.used.iter_mut().for_each(|held| held.due = (held.due - ticks).max(0));
        if let Promise::Open(passed) = &mut self.promise {
            *passed += ticks;
        }
        Some(())
    }
}

impl Generator {
    pub(super) fn write(&mut self, draft: &mut Draft, action: &str) {
        draft.code.extend([action, " ; "]);
        self.written.weight += 1;
    }

    /// Writes an action that implicit syntax may leave out.
    pub(super) fn write_implied(&mut self, draft: &mut Draft, action: &str) {
        if self.chance(self.omitted_percent) {
            draft.code += &either(&format!("{action} ; "), "");
            if let ["pay" | "get" | "assert" | "now", channel, ..] =
                Vec::from_iter(action.split(' '))[..]
            {
                self.written.unsplittable.insert(channel.to_owned());
            }
        } else {
            self.write(draft, action);
        }
    }

    /// Writes an action that the cost models may charge for.
    pub(super) fn write_charged(
        &mut self,
        draft: &mut Draft,
        action: &str,
        sends: bool,
    ) -> Option<()> {
        self.write(draft, action);
        self.charge(draft, sends)
    }

    pub(super) fn charge(&self, draft: &mut Draft, sends: bool) -> Option<()> {
        draft.spent += i64::from(charges(self.work, sends));
        draft.pass(charges(self.cost, sends).into())
    }

    pub(super) fn tick(&mut self, draft: &mut Draft) -> Option<()> {
        self.write(draft, "tick");
        draft.pass(1)
    }

    pub(super) fn delay(&mut self, draft: &mut Draft, ticks: i64) -> Option<()> {
        match ticks {
            0 => {}
            1 => self.write_implied(draft, "delay"),
            _ => self.write_implied(draft, &format!("delay {{{ticks}}}")),
        }
        draft.pass(ticks)
    }

    pub(super) fn hold(&self, name: String, ty: &Ty) -> Held {
        let (due, core) = self.head(ty);
        Held { name, due, core }
    }

    /// The ticks to leave after a label or a channel.
    pub(super) fn gap(&mut self) -> i64 {
        match self.cost {
            CostModel::Free => self.random.i64(-2..3).max(0),
            CostModel::Receive | CostModel::Send => self.random.i64(1..5),
            CostModel::ReceiveAndSend => self.random.i64(2..7),
        }
    }

    /// Promises `<>`, at a tick that has come.
    pub(super) fn promise_eventually(&mut self, draft: &mut Draft) {
        if let Promise::Open(passed) = draft.promise {
            draft.fix_time(-self.random.i64(0..=passed));
            draft.prefix(|rest| Node::Now(Role::Provider, rest));
            draft.promise = Promise::Eventually { is_whole: false };
        }
    }

    /// Sends a label of its own, which sets this path apart from the others in the provided type.
    pub(super) fn send_own_label(&mut self, draft: &mut Draft) -> Option<()> {
        let label = self.fresh("l");
        let action = format!("{}.{label}", draft.provided);
        draft.prefix(move |rest| Node::Choice(Role::Provider, vec![(label.clone(), rest)]));
        (draft.promise, draft.gap) = (Promise::Open(0), self.gap());
        self.write_charged(draft, &action, true)
    }

    /// Keeps any promise of `<>`, and then leaves the gap, as far as the used channels allow.
    pub(super) fn settle(&mut self, draft: &mut Draft) -> Option<()> {
        if let Promise::Eventually { .. } = draft.promise {
            self.write_implied(draft, &format!("now {}", draft.provided));
            self.send_own_label(draft)?;
        }
        let Promise::Open(passed) = draft.promise else { return None };
        let ticks = (std::mem::take(&mut draft.gap) - passed).clamp(0, draft.slack());
        self.delay(draft, ticks)
    }

    /// Makes the present the time of the next message on the provided channel.
    pub(super) fn make_due(&mut self, draft: &mut Draft) -> Option<()> {
        self.settle(draft)?;
        draft.fix_time(0);
        Some(())
    }
}
