//! Values in a process: indices, conditions, `let`, and messages of every sort.
//!
//! A draft's `numbers` are small, so that times and loops can depend on them. Its `values` may be
//! anything that their sorts allow.

use tstc_frontend::syntax::{Role, Sort};

use super::draft::Draft;
use super::formulas::{Kind, Place, Term};
use super::hazards::Hazard;
use super::types::Node;
use super::{Generator, either};

/// The bits of the largest of a draft's `numbers`, which may count the rounds of a burst.
const SMALL: u32 = 13;

impl Generator {
    /// A place where nothing may overflow.
    pub(super) fn place(&self, draft: &Draft) -> Place {
        let numbers = draft.numbers.iter().map(|name| Term::whole(name.clone(), true, SMALL));
        Place { variables: numbers.chain(draft.values.clone()).collect(), ..Place::default() }
    }

    /// A place where an overflow stops the process. In a few, that may happen.
    fn risky_place(&mut self, draft: &Draft) -> Place {
        let may_overflow = self.hazards.contains(&Hazard::Overflows) && self.chance(10);
        Place { may_overflow, ..self.place(draft) }
    }

    /// Whether to use more here than naturals and their five operators.
    pub(super) fn uses_values(&mut self, percent: u8) -> bool {
        self.has_values && self.chance(percent)
    }

    /// An index below `bound` that depends on the numbers in scope, the latest above all.
    pub(super) fn index(&mut self, draft: &Draft, bound: i64) -> String {
        if self.uses_values(20) {
            let place = Place { is_transparent: true, ..self.place(draft) };
            return format!("{} mod {bound}", self.formulas.term(Sort::Int, &place, 1));
        }
        let [latest, any] = [draft.numbers.len() - 1, self.random.usize(..draft.numbers.len())]
            .map(|at| &draft.numbers[at]);
        let constant = self.random.i64(1..9);
        match self.random.u8(..6) {
            0 => (constant % bound).to_string(),
            1 => format!("{latest} mod {bound}"),
            2 => format!("({latest} * {any} + {constant}) mod {bound}"),
            3 => format!("({latest} / {constant} + {any}) mod {bound}"),
            4 => format!("({any} - {constant} * {latest}) mod {bound}"),
            _ => format!("({latest} + {constant} * {any}) mod {bound}"),
        }
    }

    /// The same, for a place where an overflow stops the process. A few then overflow on the way.
    pub(super) fn risky_index(&mut self, draft: &Draft, bound: i64) -> String {
        if self.hazards.contains(&Hazard::Overflows) && self.chance(5) {
            let any = &draft.numbers[self.random.usize(..draft.numbers.len())];
            return format!("({any} * {} + 1) mod {bound}", i64::MAX / self.random.i64(1..40));
        }
        self.index(draft, bound)
    }

    /// The same, where no constraint has to repeat it. So it may use floats and recursion.
    pub(super) fn computed_index(&mut self, draft: &Draft, bound: i64) -> String {
        if self.uses_values(20) {
            let place = self.risky_place(draft);
            return format!("{} mod {bound}", self.formulas.term(Sort::Int, &place, 2));
        }
        self.risky_index(draft, bound)
    }

    pub(super) fn condition(&mut self, draft: &Draft) -> String {
        if self.uses_values(40) {
            let place = self.risky_place(draft);
            return self.formulas.term(Sort::Bool, &place, 2).text;
        }
        let relation = ["=", "<>", "<", "<=", ">", ">="][self.random.usize(..6)];
        let compared =
            format!("{} {relation} {}", self.risky_index(draft, 3), self.index(draft, 4));
        match self.random.u8(..10) {
            0 => format!("~({compared})"),
            at @ 1..=3 => {
                let connective = ["/\\", "\\/", "=>"][usize::from(at - 1)];
                format!("{compared} {connective} {} > 0", self.risky_index(draft, 2))
            }
            _ => compared,
        }
    }

    /// `{a}{b}`, for parameters of these kinds.
    pub(super) fn arguments(&mut self, draft: &Draft, kinds: &[Kind]) -> String {
        let braced = |&kind| {
            let place = self.risky_place(draft);
            format!("{{{}}}", self.formulas.argument(kind, &place, 1))
        };
        kinds.iter().map(braced).collect()
    }

    pub(super) fn name_a_value(&mut self, draft: &mut Draft) {
        let name = self.fresh("w");
        if self.chance(25) {
            let value = self.computed_index(draft, 100);
            self.write(draft, &format!("let {name} = {value}"));
            return draft.numbers.push(name);
        }
        let place = self.risky_place(draft);
        let sort = self.formulas.any_sort(&place);
        let value = self.formulas.term(sort, &place, 2);
        let written = if self.chance(25) { format!(":{}", value.sort) } else { String::new() };
        self.write(draft, &format!("let {name}{written} = {value}"));
        draft.values.push(value.spelled(name));
    }

    /// Sends or receives a value, with the proof of its constraint.
    pub(super) fn value(&mut self, draft: &mut Draft, channel: &str, kind: Kind, sends: bool) {
        let name = self.fresh("w");
        if !sends {
            self.write(draft, &format!("{{{name}}} <- recv {channel}"));
            if let Some(constraint) = kind.constraint(&name) {
                self.write_implied(draft, &format!("assume {channel} {{{constraint}}}"));
            }
            return draft.values.push(kind.variable(&name));
        }
        let place = self.risky_place(draft);
        let value = self.formulas.argument(kind, &place, 2);
        let send = format!("send {channel} {{{value}}}");
        let Some(constraint) = kind.constraint(&name) else { return self.write(draft, &send) };
        // A written proof can only speak of floats and recursion through a name.
        let named = format!(
            "let {name} = {value} ; send {channel} {{{name}}} ; assert {channel} {{{constraint}}}"
        );
        let code = if self.chance(self.omitted_percent) { either(&named, &send) } else { named };
        self.write(draft, &code);
    }

    /// Sends a result of every operator and built-in function to the client.
    pub(super) fn send_each_operation(&mut self, draft: &mut Draft) -> Option<()> {
        self.make_due(draft)?;
        let place = self.place(draft);
        for term in self.formulas.each_operation(&place, 1) {
            let kind = Kind { sort: term.sort, claim: None };
            draft.prefix(move |rest| Node::Value(Role::Provider, kind, rest));
            self.write(draft, &format!("send {} {{{term}}}", draft.provided));
        }
        Some(())
    }
}
