//! Whole processes: the choice of the next action, branching, and the ways to end.

use std::rc::Rc;

use tstc_frontend::syntax::Role;

use super::calls::Recursion;
use super::draft::{Draft, Promise};
use super::types::{Node, Ty};
use super::{Generator, Vocabulary};

/// A process, and the type at which it provides its channel.
pub(super) struct Block {
    pub code: String,
    pub ty: Ty,
}

enum Progress {
    GoesOn,
    Ends(Block),
}

impl Generator {
    /// Writes the rest of a process.
    pub(super) fn complete(&mut self, mut draft: Draft) -> Option<Block> {
        for _ in 0..8 + 2 * draft.fuel.max(0) {
            if let Some(Progress::Ends(ending)) = self.attempt(&mut draft, Self::step) {
                return Some(draft.ended_by(ending));
            }
            draft.fuel -= 1;
        }
        None
    }

    fn step(&mut self, draft: &mut Draft) -> Option<Progress> {
        if !draft.code.is_empty()
            && draft.self_call.is_some()
            && self.chance(if draft.used.is_empty() { 35 } else { 85 })
            && let Some(ending) = self.attempt(draft, Self::call_self)
        {
            return Some(Progress::Ends(ending));
        }
        if draft.fuel <= 0 && (draft.fuel % 2 == 0 || draft.used.len() < 2) {
            return self.wind_up(draft);
        }
        if self.uses_values(8) {
            self.name_a_value(draft);
            return Some(Progress::GoesOn);
        } else if draft.fuel > 3
            && draft.used.len() < 3
            && self.chance(if draft.is_in_loop { 2 } else { 10 })
        {
            return self.split(draft).map(|()| Progress::GoesOn);
        }
        let is_stream = self.vocabulary == Vocabulary::Streams;
        let serves = if draft.self_call.is_some() { 80 } else { 55 };
        if !draft.used.is_empty() && (draft.fuel <= 0 || self.chance(serves)) {
            let at = self.await_used(draft)?;
            if let Node::Choice(Role::Provider, alternatives) = &*draft.used[at].core.clone() {
                return self.case_used(draft, at, alternatives).map(Progress::Ends);
            }
            return self.serve(draft, at).map(|()| Progress::GoesOn);
        }
        let has_room = draft.used.len() < 3 && (!draft.is_in_loop || self.chance(25));
        match self.random.u8(..100) {
            0..8 if has_room && !is_stream => self.spawn_from_library(draft),
            8..20 if has_room || !draft.is_in_loop => self.spawn_new(draft),
            20..30 if has_room && draft.fuel > 6 && !draft.is_in_loop && !is_stream => {
                self.pipeline(draft)
            }
            30..38 if has_room => self.cut(draft),
            38..46 if has_room && !is_stream => self.use_template(draft),
            46..51 => {
                let condition = self.condition(draft);
                return self.if_then_else(draft, &condition, |_| {}).map(Progress::Ends);
            }
            51..56 if draft.only_sender != Some(Role::Provider) && !is_stream => {
                return self.case_provided(draft, |_| {}).map(Progress::Ends);
            }
            56..58 if draft.self_call.is_none() && self.finale(draft).is_none() => {
                return self.tail_call(draft).map(Progress::Ends);
            }
            58..66 => self.idle(draft),
            _ => self.provide(draft),
        }
        .map(|()| Progress::GoesOn)
    }

    fn idle(&mut self, draft: &mut Draft) -> Option<()> {
        let is_free = draft.used.iter().all(|held| held.is_patient() && held.due == 0);
        if is_free && draft.only_sender != Some(Role::Client) && self.chance(50) {
            self.promise_eventually(draft);
            let ticks = self.index(draft, 4);
            self.write(draft, &format!("delay {{{ticks}}}"));
            self.note("symbolic delay");
            return Some(());
        }
        let ticks = self.random.i64(0..4);
        if ticks == 0 { self.tick(draft) } else { self.delay(draft, ticks) }
    }

    /// Ends the process, or gets rid of a channel that is in the way.
    fn wind_up(&mut self, draft: &mut Draft) -> Option<Progress> {
        if let Some(ending) = self.attempt(draft, Self::call_self) {
            return Some(Progress::Ends(ending));
        }
        let is_kept = |at: &usize| {
            let mut kept = draft.self_call.iter().flat_map(|call| &call.uses);
            kept.any(|kept| kept.core == draft.used[*at].core)
        };
        let spare = (0..draft.used.len()).min_by_key(|at| (is_kept(at), draft.used[*at].due));
        let recurs_without = draft.self_call.as_ref().is_some_and(|call| call.uses.is_empty());
        let finale = self.finale(draft);
        if let Some(at) =
            spare.filter(|_| draft.used.len() > 1 || recurs_without || finale.is_some())
        {
            return self.send_away(draft, at).map(|()| Progress::GoesOn);
        }
        self.make_due(draft)?;
        if let Some(hazard) = finale {
            let call = self.call_hazard(draft, hazard, 0)?;
            self.spend_rest(draft);
            return Some(Progress::Ends(Block {
                code: format!("x <- {}", call.code),
                ty: call.ty,
            }));
        }
        draft.spent += i64::from(draft.used.is_empty() && self.work.charges_sends());
        self.spend_rest(draft);
        let x = &draft.provided;
        Some(Progress::Ends(match draft.used.pop() {
            Some(held) => Block {
                code: format!("{x} <-> {}", held.name),
                ty: if self.chance(25) { self.widened(&held.ty()) } else { held.ty() },
            },
            None => Block { code: format!("close {x}"), ty: Rc::new(Node::One) },
        }))
    }

    fn tail_call(&mut self, draft: &mut Draft) -> Option<Block> {
        self.make_due(draft)?;
        let arguments = std::mem::take(&mut draft.used);
        let recursion = self.any_recursion();
        let call = self.call_new(draft, arguments, recursion, draft.fuel)?;
        self.spend_rest(draft);
        Some(Block { code: format!("{} <- {}", draft.provided, call.code), ty: call.ty })
    }

    /// ⊕L.
    fn case_used(
        &mut self,
        draft: &mut Draft,
        at: usize,
        labels: &[(String, Ty)],
    ) -> Option<Block> {
        let y = draft.used[at].name.clone();
        if labels.len() > 1 {
            self.prepare_to_branch(draft, self.cost.charges_receives().into());
        }
        let (mut arms, mut types) = (Vec::new(), Vec::new());
        for (label, rest) in labels {
            let mut branch = draft.branch(draft.fuel_for_one_of(labels.len()));
            branch.used[at] = self.hold(y.clone(), rest);
            self.charge(&mut branch, false)?;
            let block = if labels.len() > 1 { self.apart(branch)? } else { self.complete(branch)? };
            arms.push(format!("{label} => {}", block.code));
            types.push(block.ty);
        }
        self.random.shuffle(&mut arms);
        Some(Block { code: format!("case {y} ( {} )", arms.join("\n  | ")), ty: joined(types) })
    }

    /// `in_else` adjusts the second branch.
    pub(super) fn if_then_else(
        &mut self,
        draft: &mut Draft,
        condition: &str,
        in_else: impl Fn(&mut Draft),
    ) -> Option<Block> {
        self.prepare_to_branch(draft, 0);
        let mut branches = [(); 2].map(|()| draft.branch(draft.fuel_for_one_of(2)));
        in_else(&mut branches[1]);
        let [then, otherwise] = branches.map(|branch| self.apart(branch));
        let (then, otherwise) = (then?, otherwise?);
        Some(Block {
            code: format!(
                "if {{{condition}}}\n  then ( {} )\n  else ( {} )",
                then.code, otherwise.code
            ),
            ty: joined(vec![then.ty, otherwise.ty]),
        })
    }

    /// &R. `in_last` adjusts the last branch.
    pub(super) fn case_provided(
        &mut self,
        draft: &mut Draft,
        in_last: impl Fn(&mut Draft),
    ) -> Option<Block> {
        self.make_due(draft)?;
        let count = self.random.usize(2..4);
        let (mut arms, mut alternatives) = (Vec::new(), Vec::new());
        for at in 1..=count {
            let mut branch = draft.branch(draft.fuel_for_one_of(count));
            if at == count {
                in_last(&mut branch);
            }
            branch.gap = self.gap();
            self.charge(&mut branch, false)?;
            let (label, block) = (self.fresh("l"), self.complete(branch)?);
            arms.push(format!("{label} => {}", block.code));
            alternatives.push((label, block.ty));
        }
        self.random.shuffle(&mut arms);
        Some(Block {
            code: format!("case {} ( {} )", draft.provided, arms.join("\n  | ")),
            ty: Rc::new(Node::Choice(Role::Client, alternatives)),
        })
    }

    /// Branches must agree on the provided type. So each says which it is, `ticks` from now or eventually.
    fn prepare_to_branch(&mut self, draft: &mut Draft, ticks: i64) {
        if draft.only_sender.is_none() && self.chance(30) {
            self.promise_eventually(draft);
        }
        draft.fix_time(ticks);
    }

    /// Completes one of several branches. Its type is a choice.
    fn apart(&mut self, mut branch: Draft) -> Option<Block> {
        if let Promise::Open(_) = branch.promise {
            self.send_own_label(&mut branch)?;
        }
        self.complete(branch)
    }

    /// A loop that can end starts by deciding whether this round is the last.
    pub(super) fn recursive(&mut self, mut draft: Draft, recursion: Recursion) -> Option<Block> {
        let last_round = |branch: &mut Draft| {
            (branch.self_call, branch.only_sender, branch.fuel) = (None, None, branch.fuel / 3);
        };
        let ending = if recursion == Recursion::Server {
            if draft.slack() == i64::MAX && self.chance(50) {
                draft.prefix(|rest| Node::Now(Role::Client, rest));
                self.write_implied(&mut draft, "when x");
            }
            draft.only_sender = self.chance(50).then_some(Role::Client);
            let rounds = self.case_provided(&mut draft, last_round)?;
            self.funded_by_client("x", rounds)
        } else if recursion == Recursion::Endless {
            return self.endless(draft);
        } else {
            if self.chance(if draft.used.is_empty() { 15 } else { 60 }) {
                self.promise_eventually(&mut draft);
                draft.promise = Promise::Eventually { is_whole: true };
            } else {
                let ticks = self.gap().min(draft.slack());
                self.delay(&mut draft, ticks)?;
            }
            draft.only_sender = self.chance(60).then_some(Role::Provider);
            self.if_then_else(&mut draft, "n > 0", last_round)?
        };
        Some(draft.ended_by(ending))
    }

    fn endless(&mut self, mut draft: Draft) -> Option<Block> {
        draft.only_sender = self.chance(60).then_some(Role::Provider);
        // A type has to come to a message before it comes back to itself.
        self.provide(&mut draft)?;
        let mut round = self.complete(draft)?;
        if self.chance(50) {
            round.code = format!("if {{v >= 0}} then ( {} ) else impossible", round.code);
        }
        Some(self.funded_by_client("x", round))
    }
}

impl Draft {
    fn ended_by(self, ending: Block) -> Block {
        let ty = self.prefixes.iter().rfold(ending.ty, |rest, prefix| Rc::new(prefix(rest)));
        Block { code: self.code + &ending.code, ty }
    }

    fn fuel_for_one_of(&self, branches: usize) -> i32 {
        let share = if self.self_call.is_some() { 3 } else { 2 };
        (self.fuel * share / (branches as i32 + 1)).min(self.fuel - 1)
    }
}

/// The choice among all that the branches may send. A single branch may have any type.
fn joined(mut types: Vec<Ty>) -> Ty {
    if types.len() == 1 {
        return types.remove(0);
    }
    let alternatives = types.iter().flat_map(|ty| match &**ty {
        Node::Choice(Role::Provider, alternatives) => alternatives.clone(),
        _ => unreachable!("each branch starts with a label"),
    });
    Rc::new(Node::Choice(Role::Provider, alternatives.collect()))
}
