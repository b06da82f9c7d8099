//! Potential for a `--work=` model.
//!
//! A process is written as if it had all that it needs, and notes what each path spends. The most that
//! any does is then its *allowance*, and the other paths burn the difference at their ends.

use std::rc::Rc;

use tstc_frontend::CostModel;
use tstc_frontend::syntax::Role;

use super::Generator;
use super::draft::Draft;
use super::endings::Block;
use super::types::Node;

/// Stands for the allowance until the process is complete.
const ALLOWANCE: &str = "ALLOWANCE";

impl Generator {
    pub(super) fn has_work_model(&self) -> bool {
        self.work != CostModel::Free
    }

    /// The work of one message in a fixed process.
    pub(super) fn unit(&self) -> i64 {
        self.has_work_model().into()
    }

    /// Burns the potential that the ending has no use for.
    pub(super) fn spend_rest(&mut self, draft: &mut Draft) {
        let (rest, spent) = (std::mem::take(&mut draft.potential), draft.spent);
        self.written.most_spent = self.written.most_spent.max(spent);
        if self.has_work_model() || spent > 0 {
            let rounds = if draft.is_counted { "*(n+1)" } else { "" };
            self.write_implied(draft, &format!("work {{{ALLOWANCE}{rounds} + {rest} - {spent}}}"));
        } else if rest > 0 {
            self.write_implied(draft, &format!("work {{{rest}}}"));
        }
    }

    /// Writes the allowance into a process that is complete, and returns it.
    pub(super) fn fix_allowance(&mut self, process: &mut Block) -> i64 {
        let allowance = std::mem::take(&mut self.written.most_spent);
        process.code = process.code.replace(ALLOWANCE, &allowance.to_string());
        allowance
    }

    /// Makes a process that is complete start by getting its allowance on the channel `provided`.
    pub(super) fn funded_by_client(&mut self, provided: &str, mut process: Block) -> Block {
        let allowance = self.fix_allowance(&mut process);
        if allowance == 0 {
            return process;
        }
        let mut start = Draft::new(provided.to_owned(), Vec::new(), Vec::new(), 0);
        self.write_implied(&mut start, &format!("get {provided} {{{allowance}}}"));
        let ty = Rc::new(Node::Potential(Role::Client, allowance, process.ty));
        Block { code: start.code + &process.code, ty }
    }
}
