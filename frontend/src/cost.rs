//! Cost models: writes out the `tick` and `work` actions that an option implies.

use crate::options::Options;
use crate::source::Span;
use crate::syntax::{Action, ActionKind, EndingKind, Expr, Origin, Process};

pub(crate) fn charge(process: &mut Process, options: Options) {
    Charger(options).block(process, None);
}

pub(crate) fn count_ticks_as_work(process: &mut Process) {
    process.for_each_block_mut(&mut |block| {
        for action in std::mem::take(&mut block.actions) {
            match action.kind {
                ActionKind::Work(_) => {}
                ActionKind::Tick => block.actions.extend([work(action.span), action]),
                _ => block.actions.push(action),
            }
        }
    });
}

struct Charger(Options);

impl Charger {
    /// `entered_by` is the `case` whose branch this is.
    fn block(&self, process: &mut Process, entered_by: Option<Span>) {
        let mut charged = Vec::with_capacity(process.actions.len());
        if let Some(span) = entered_by {
            self.after_receive(span, &mut charged);
        }
        for mut action in std::mem::take(&mut process.actions) {
            let span = action.span;
            match &mut action.kind {
                ActionKind::SendLabel(..) | ActionKind::SendChannel(..) => {
                    charged.extend(self.0.work.charges_sends().then(|| work(span)));
                    charged.push(action);
                    charged.extend(self.0.time.charges_sends().then(|| tick(span)));
                }
                ActionKind::ReceiveChannel(..) | ActionKind::Wait(_) => {
                    charged.push(action);
                    self.after_receive(span, &mut charged);
                }
                ActionKind::Cut(cut) => {
                    self.block(&mut cut.body, None);
                    charged.push(action);
                }
                _ => charged.push(action),
            }
        }
        let ending = &mut process.ending;
        if matches!(ending.kind, EndingKind::Close(_)) && self.0.work.charges_sends() {
            charged.push(work(ending.span));
        }
        let case = matches!(ending.kind, EndingKind::Case(..)).then_some(ending.span);
        for branch in ending.branches_mut() {
            self.block(branch, case);
        }
        process.actions = charged;
    }

    /// The work comes second, so that potential which arrives with the tick can pay for it.
    fn after_receive(&self, span: Span, charged: &mut Vec<Action>) {
        charged.extend(self.0.time.charges_receives().then(|| tick(span)));
        charged.extend(self.0.work.charges_receives().then(|| work(span)));
    }
}

fn tick(span: Span) -> Action {
    Action { kind: ActionKind::Tick, span, origin: Origin::CostModel }
}

fn work(span: Span) -> Action {
    Action { kind: ActionKind::Work(Expr::number(1, span)), span, origin: Origin::CostModel }
}
