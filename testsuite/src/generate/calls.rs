//! New processes: definitions, spawns, cuts and recursion.

use std::rc::Rc;

use tstc_frontend::syntax::Role;

use super::draft::{Draft, Held, Promise};
use super::endings::Block;
use super::formulas::Kind;
use super::hazards::Hazard;
use super::types::{Node, Ty, next};
use super::{Generator, Vocabulary, either};

/// A process that is defined. Its index `v` is there to make its messages vary.
#[derive(Clone, PartialEq)]
pub(super) struct Callee {
    pub name: String,
    pub provides: Ty,
    pub weight: i64,
    /// Those after `v`.
    pub parameters: Vec<Kind>,
    recursion: Recursion,
    potential: i64,
    /// The potential that a work model calls for besides, for each round of a counted loop.
    allowance: i64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Recursion {
    None,
    /// It counts down its first index, `n`.
    Counted,
    /// It goes on for as long as its client says.
    Server,
    /// Nothing tells it to stop, and each round takes a tick or more.
    Endless,
}

/// What a process needs in order to call itself.
pub(super) struct SelfCall {
    callee: String,
    parameters: Vec<Kind>,
    pub uses: Vec<Held>,
    provides: Ty,
    is_endless: bool,
}

/// The most weight that is spawned in a loop, or repeated in a burst.
const LIGHT: i64 = 80;
/// The rounds that an endless loop is taken to make before `--until` stops it.
const ENDLESS_ROUNDS: i64 = 30;

impl Callee {
    pub fn is_light(&self) -> bool {
        self.potential == 0 && self.weight < LIGHT / 4
    }
}

impl Generator {
    pub(super) fn any_recursion(&mut self) -> Recursion {
        if self.hazards.contains(&Hazard::Loops) && self.chance(30) {
            return Recursion::Endless;
        }
        [Recursion::None, Recursion::None, Recursion::Counted, Recursion::Server]
            [self.random.usize(..if self.vocabulary == Vocabulary::Streams { 3 } else { 4 })]
    }

    pub(super) fn hold_fresh(&mut self, ty: &Ty) -> Held {
        let name = self.fresh("y");
        self.hold(name, ty)
    }

    /// Writes a process that uses channels of these types.
    pub(super) fn define(
        &mut self,
        uses: Vec<Ty>,
        recursion: Recursion,
        potential: i64,
        fuel: i32,
    ) -> Option<Callee> {
        self.define_with(uses, recursion, potential, fuel, |_, _| Some(()))
    }

    /// The same, with first actions that `open` writes.
    pub(super) fn define_with(
        &mut self,
        uses: Vec<Ty>,
        recursion: Recursion,
        potential: i64,
        fuel: i32,
        open: impl FnOnce(&mut Self, &mut Draft) -> Option<()>,
    ) -> Option<Callee> {
        let at = self.types.len();
        self.types.push(None);
        let is_endless = recursion == Recursion::Endless;
        let name = format!("{}{at}", if is_endless { "loop" } else { "p" });
        let provides = Rc::new(Node::Named(at));
        let used: Vec<Held> = uses.iter().map(|ty| self.hold_fresh(ty)).collect();
        let is_counted = recursion == Recursion::Counted;
        let numbers = if is_counted { vec!["n".into(), "v".into()] } else { vec!["v".into()] };
        let mut draft = Draft::new("x".to_owned(), used.clone(), numbers, fuel);
        let count = if self.uses_values(50) { self.random.usize(1..4) } else { 0 };
        let parameters: Vec<_> = (0..count).map(|_| self.formulas.any_kind()).collect();
        let (mut declared, mut named) = (String::new(), String::new());
        for kind in &parameters {
            let name = self.fresh("w");
            declared += &format!("{{{}}}", kind.parameter(&name));
            named += &format!("{{{name}}}");
            draft.values.push(kind.variable(&name));
        }
        let outer_weight = std::mem::take(&mut self.written.weight);
        let outer_spent = std::mem::take(&mut self.written.most_spent);
        draft.is_counted = is_counted;
        let mut body = if recursion == Recursion::None {
            (draft.potential, draft.gap) = (potential, self.gap());
            open(self, &mut draft)?;
            self.complete(draft)?
        } else {
            let callee = if is_counted { format!("{name}{{n-1}}") } else { name.clone() };
            let self_call = SelfCall {
                callee,
                parameters: parameters.clone(),
                uses: used.clone(),
                provides: provides.clone(),
                is_endless,
            };
            (draft.self_call, draft.is_in_loop) = (Some(Rc::new(self_call)), true);
            self.recursive(draft, recursion)?
        };
        let weight = std::mem::replace(&mut self.written.weight, outer_weight) + 1;
        let weight = if is_endless { ENDLESS_ROUNDS * weight } else { weight };
        let allowance = self.fix_allowance(&mut body);
        self.written.most_spent = outer_spent;

        let head = format!("{name}{}{{v}}", if is_counted { "{n}" } else { "" });
        let context: String =
            used.iter().zip(&uses).map(|(held, ty)| format!("({} : {ty}) ", held.name)).collect();
        let context = if uses.is_empty() { ". " } else { &context };
        let turnstile = match potential + allowance {
            0 => "|-".to_owned(),
            total if is_counted => format!("|{{{allowance}*n + {total}}}-"),
            total => format!("|{{{total}}}-"),
        };
        self.written.declarations.push(Rc::from(format!(
            "type {provides} = {}\ndecl {head}{declared} : {context}{turnstile} (x : {provides})\n\
             proc x <- {head}{named}{} =\n  {}",
            body.ty,
            listed(&used),
            body.code
        )));
        self.types[at] = Some(body.ty);
        let callee = Callee { name, provides, weight, parameters, recursion, potential, allowance };
        if uses.is_empty() {
            self.written.library.push(callee.clone());
        }
        Some(callee)
    }

    /// `f{n}{v} arguments`, and the type that it provides.
    fn call(&mut self, draft: &mut Draft, callee: &Callee, arguments: &[Held]) -> Option<Block> {
        let (mut code, mut rounds) = (callee.name.clone(), 1);
        if callee.recursion == Recursion::Counted {
            rounds = self.rounds(draft, callee.weight);
            // The caller's own allowance has to be a constant.
            let varies = rounds < 9 && callee.allowance == 0;
            draft.spent += rounds * callee.allowance;
            let count = if varies { self.index(draft, rounds) } else { rounds.to_string() };
            code += &format!("{{{count}}}");
        }
        self.add_weight(draft, rounds * callee.weight)?;
        draft.potential -= callee.potential;
        draft.spent += callee.allowance;
        code += &format!("{{{}}}", self.computed_index(draft, 100));
        code += &(self.arguments(draft, &callee.parameters) + &listed(arguments));
        (draft.potential >= 0).then(|| Block { code, ty: callee.provides.clone() })
    }

    /// How often to go round a loop of this weight.
    pub(super) fn rounds(&mut self, draft: &Draft, weight: i64) -> i64 {
        if self.has_bursts && !draft.is_in_loop && weight < LIGHT && self.chance(70) {
            self.random.i64(1030..2600)
        } else {
            self.random.i64(2..if draft.is_in_loop { 4 } else { 14 })
        }
    }

    pub(super) fn add_weight(&mut self, draft: &Draft, weight: i64) -> Option<()> {
        self.written.weight += weight;
        (if draft.is_in_loop { weight < LIGHT } else { self.written.weight < 250_000 })
            .then_some(())
    }

    pub(super) fn spawn(
        &mut self,
        draft: &mut Draft,
        callee: &Callee,
        uses: &[Held],
    ) -> Option<()> {
        let call = self.call(draft, callee, uses)?;
        self.bind(draft, call);
        Some(())
    }

    /// Writes `y <- call`.
    pub(super) fn bind(&mut self, draft: &mut Draft, call: Block) {
        let held = self.hold_fresh(&call.ty);
        self.write(draft, &format!("{} <- {}", held.name, call.code));
        draft.used.push(held);
    }

    pub(super) fn spawn_from_library(&mut self, draft: &mut Draft) -> Option<()> {
        let callee = self.random.choice(&self.written.library)?.clone();
        self.spawn(draft, &callee, &[])
    }

    pub(super) fn spawn_new(&mut self, draft: &mut Draft) -> Option<()> {
        let (arguments, recursion) = (self.take_some(draft), self.any_recursion());
        let call = self.call_new(draft, arguments, recursion, draft.fuel / 2)?;
        self.bind(draft, call);
        Some(())
    }

    /// A loop, and loops that talk to it, each for a number of rounds of its own.
    pub(super) fn pipeline(&mut self, draft: &mut Draft) -> Option<()> {
        let source = if self.chance(60) { Recursion::Counted } else { Recursion::Server };
        let mut call = self.call_new(draft, Vec::new(), source, 4)?;
        for _ in 0..self.random.u8(1..3) {
            self.bind(draft, call);
            let argument = draft.used.pop()?;
            call = self.call_new(draft, vec![argument], Recursion::Counted, 10)?;
        }
        self.bind(draft, call);
        Some(())
    }

    /// Defines a process for these arguments, and returns its call.
    pub(super) fn call_new(
        &mut self,
        draft: &mut Draft,
        mut arguments: Vec<Held>,
        recursion: Recursion,
        fuel: i32,
    ) -> Option<Block> {
        let mut uses = Vec::new();
        for held in &mut arguments {
            uses.push(match self.random.u8(..10) {
                0..3 if recursion == Recursion::None => self.widened(&held.ty()),
                3..8 if recursion == Recursion::None => self.coerce(draft, held),
                _ => held.ty(),
            });
        }
        let potential =
            if recursion == Recursion::None { self.random.i64(0..=draft.potential / 2) } else { 0 };
        let callee = self.define(uses, recursion, potential, fuel)?;
        self.call(draft, &callee, &arguments)
    }

    /// Returns a temporal supertype of `held`, and writes the coercion if the syntax needs it.
    fn coerce(&mut self, draft: &mut Draft, held: &mut Held) -> Ty {
        let (y, z, due) = (held.name.clone(), self.fresh("y"), held.due);
        let later = due + self.random.i64(1..4);
        let (ty, actions) = match &*held.core {
            Node::Now(Role::Client, _) if self.chance(50) => {
                (next(later, held.core.clone()), format!("delay {{{later}}}"))
            }
            Node::Now(Role::Client, rest) => {
                (next(later - 1, rest.clone()), format!("delay {{{}}} ; now {y}", later - 1))
            }
            Node::Now(Role::Provider, _) if due > 0 => {
                (held.core.clone(), format!("delay {{{due}}}"))
            }
            _ => (
                Rc::new(Node::Now(Role::Provider, held.core.clone())),
                format!("delay {{{due}}} ; now {z}"),
            ),
        };
        let cut = format!("{z} : {ty} <- ( {actions} ; {z} <-> {y} )");
        if self.chance(self.omitted_percent) {
            draft.code += &either(&format!("{cut} ; "), "");
            held.name = either(&z, &y);
            self.note("temporal subtyping");
        } else {
            self.write(draft, &cut);
            self.note("written coercion");
            held.name = z;
        }
        ty
    }

    pub(super) fn cut(&mut self, draft: &mut Draft) -> Option<()> {
        let (name, taken) = (self.fresh("y"), self.take_some(draft));
        let mut inner = Draft::new(name.clone(), taken, draft.numbers.clone(), draft.fuel / 2);
        inner.values = draft.values.clone();
        (inner.is_in_loop, inner.gap) = (draft.is_in_loop, self.gap());
        let outer_spent = std::mem::take(&mut self.written.most_spent);
        let body = self.complete(inner)?;
        // A cut starts with no potential.
        let body = self.funded_by_client(&name, body);
        self.written.most_spent = outer_spent;
        self.write(draft, &format!("{name} : {} <- ( {} )", body.ty, body.code));
        draft.used.push(self.hold(name, &body.ty));
        if self.has_work_model() && matches!(*body.ty, Node::Potential(Role::Client, ..)) {
            self.serve(draft, draft.used.len() - 1)?;
        }
        Some(())
    }

    fn take_some(&mut self, draft: &mut Draft) -> Vec<Held> {
        draft.used.extract_if(.., |_| self.chance(75)).collect()
    }

    /// Goes round the loop, if the used channels are back at the types that they started with.
    pub(super) fn call_self(&mut self, draft: &mut Draft) -> Option<Block> {
        let call = draft.self_call.clone().filter(|call| call.uses.len() == draft.used.len())?;
        if call.is_endless {
            self.tick(draft)?;
        }
        // Nothing has been said since the start, so the type is still the process's own.
        let is_silent = draft.promise == Promise::Eventually { is_whole: true };
        if !is_silent {
            self.settle(draft)?;
        }
        let mut arguments = Vec::new();
        for wanted in &call.uses {
            let at = draft.used.iter().position(|held| held.core == wanted.core)?;
            arguments.push(draft.used.remove(at));
        }
        let surplus = arguments.iter().zip(&call.uses).map(|(held, wanted)| held.due - wanted.due);
        let ticks = surplus.max().unwrap_or(0).max(0);
        draft.used = arguments;
        self.delay(draft, ticks)?;
        draft.used.iter().zip(&call.uses).all(|(a, b)| a.due == b.due).then_some(())?;
        draft.fix_time(0);
        // The allowances of the later rounds go with the call.
        draft.is_counted = false;
        self.spend_rest(draft);
        self.note(if call.uses.is_empty() { "recursion" } else { "recursion over a used channel" });
        let (varied, others) =
            (self.computed_index(draft, 100), self.arguments(draft, &call.parameters));
        Some(Block {
            code: format!("x <- {}{{{varied}}}{others}{}", call.callee, listed(&draft.used)),
            ty: match is_silent {
                true => Rc::new(Node::Choice(Role::Provider, Vec::new())),
                false => call.provides.clone(),
            },
        })
    }
}

fn listed(channels: &[Held]) -> String {
    channels.iter().flat_map(|held| [" ", &held.name]).collect()
}
