//! Collects the description that the runtime reads: names, positions and the interface.

use crate::Mode;
use crate::plan::Plan;
use crate::words::{Words, instrs, runtime_sort};
use std::collections::HashMap;
use tstc_ir::{self as ir, Instr, Primitive, Program, Site};
use tstc_runtime::description::{
    Appendix, Arm, Binding, Description, Endpoint, Entry, ExactAction, ExactStep, Exec, Extern,
    Function, Node, Operator, Requirement, Side, Start, Term,
};
use tstc_runtime::layout::frame;

pub(crate) struct Describer<'a> {
    program: &'a Program,
    pub words: Words,
    pub description: Description,
    pub appendix: Appendix,
    sites: HashMap<Site, usize>,
}

impl<'a> Describer<'a> {
    pub fn new(program: &'a Program, plan: &Plan, words: Words, mode: Mode) -> Describer<'a> {
        let description = Description {
            checked: mode == Mode::Checked,
            labels: words.labels.clone(),
            names: program
                .processes
                .iter()
                .map(|it| if it.is_function() { &it.name } else { it.source_name() }.to_owned())
                .collect(),
            ..Description::default()
        };
        let appendix = Appendix::default();
        let mut this = Describer { program, words, description, appendix, sites: HashMap::new() };
        let interface = &program.interface;
        this.description.nodes = interface.nodes.iter().map(|node| this.node(node)).collect();
        this.describe_values();
        this.description.entries =
            interface.entries.iter().map(|entry| this.entry(entry, plan)).collect();
        let exec = |(entry, arguments): &(String, Vec<ir::Expr>)| Exec {
            entry: entry.clone(),
            arguments: this.terms(arguments),
        };
        this.description.execs = interface.execs.iter().map(exec).collect();
        this
    }

    fn describe_values(&mut self) {
        let (interface, appendix) = (&self.program.interface, &mut self.appendix);
        appendix.bindings = vec![Binding::default(); interface.nodes.len()];
        for node in &interface.nodes {
            if let ir::Node::Binding { number, name, sort } = node {
                appendix.bindings[number.0] = Binding::new(name.clone(), runtime_sort(*sort));
            }
        }
        let sorts = |it: &ir::Entry| it.sorted_parameters().map(|it| runtime_sort(it.1)).collect();
        appendix.parameter_sorts = interface.entries.iter().map(sorts).collect();
        appendix.has_bare_values = self.words.has_bare_values;
        appendix.has_splits = instrs(self.program).any(|it| matches!(it, Instr::Split { .. }));
    }

    pub fn site(&mut self, site: Site) -> usize {
        *self.sites.entry(site).or_insert_with(|| {
            self.description.sites.push(self.program.locate(site));
            self.description.sites.len() - 1
        })
    }

    pub fn note_extern(&mut self, function: &ir::Extern) {
        let site = self.site(function.site);
        self.appendix.externs.push(Extern::new(function.name.clone(), site));
    }

    /// Records a step for the runtime to take, and returns its index.
    pub fn add_exact_step(
        &mut self,
        action: ExactAction,
        mut term: Term,
        slot_of: impl Fn(ir::Num) -> usize,
    ) -> usize {
        let mut pending = vec![&mut term];
        while let Some(part) = pending.pop() {
            match part {
                Term::Constant { .. } => {}
                Term::Variable { level } => *level = slot_of(ir::Num(*level as u32)),
                Term::Not { operand } => pending.push(operand),
                Term::Binary { left, right, .. } => pending.extend([&mut **left, &mut **right]),
                Term::Apply { operands, .. } => pending.extend(operands),
            }
        }
        self.description.exact_steps.push(ExactStep { action, term });
        self.description.exact_steps.len() - 1
    }

    fn entry(&mut self, entry: &ir::Entry, plan: &Plan) -> Entry {
        let endpoint =
            |end: &ir::Endpoint| Endpoint { name: end.name.clone(), session: end.session.0 };
        Entry {
            name: entry.name.clone(),
            signature: entry.signature.clone(),
            parameters: entry.sorted_parameters().map(|(name, _)| name.to_owned()).collect(),
            requirements: entry
                .requirements
                .iter()
                .map(|needed| self.requirement(needed))
                .collect(),
            used: entry.used.iter().map(endpoint).collect(),
            provided: endpoint(&entry.provided),
            start: match &entry.process {
                Ok(id) => Start::At {
                    point: frame::point(plan.entries[id.0].0, plan.entries[id.0].1),
                    slots: plan.frame_slots[id.0],
                    clocked: self.program.process(*id).clocked,
                },
                Err(process) => Start::Lacks { process: process.clone() },
            },
        }
    }

    fn node(&mut self, node: &ir::Node) -> Node {
        let side = |side: &ir::Side| {
            if *side == ir::Side::Provider { Side::Provider } else { Side::Client }
        };
        match node {
            ir::Node::Label { sender, arms } => {
                let arms = arms.iter().map(|(label, next)| Arm {
                    label: self.words.label_index(label),
                    next: next.0,
                });
                Node::Label { sender: side(sender), arms: arms.collect() }
            }
            ir::Node::Channel { sender, carried, next } => {
                Node::Channel { sender: side(sender), carried: carried.0, next: next.0 }
            }
            ir::Node::Number { sender, next } => {
                Node::Number { sender: side(sender), next: next.0 }
            }
            ir::Node::Type { sender, next } => Node::Type { sender: side(sender), next: next.0 },
            ir::Node::Now { sender, next } => Node::Now { sender: side(sender), next: next.0 },
            ir::Node::Proof { sender, requirement, next } => Node::Proof {
                sender: side(sender),
                requirement: self.requirement(requirement),
                next: next.0,
            },
            ir::Node::Delay { ticks, site, next } => {
                Node::Delay { ticks: self.term(ticks), site: self.site(*site), next: next.0 }
            }
            ir::Node::Close | ir::Node::Binding { .. } => Node::Close,
            ir::Node::Variable(level) => Node::Variable { level: *level as usize },
            ir::Node::Instance { body, types, numbers } => Node::Instance {
                body: body.0,
                types: types.iter().map(|argument| argument.0).collect(),
                numbers: self.terms(numbers),
            },
        }
    }

    fn requirement(&mut self, requirement: &ir::Requirement) -> Requirement {
        Requirement {
            condition: self.truth(&requirement.condition),
            text: requirement.text.clone(),
        }
    }

    fn terms(&mut self, exprs: &[ir::Expr]) -> Vec<Term> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    pub fn term(&mut self, expr: &ir::Expr) -> Term {
        match expr {
            ir::Expr::Constant(value) => Term::Constant { value: *value },
            ir::Expr::Variable(number) => Term::Variable { level: number.0 as usize },
            ir::Expr::Binary(operator, operands, site) => {
                let operator = match operator {
                    ir::Operator::Add => Operator::Add,
                    ir::Operator::Subtract => Operator::Subtract,
                    ir::Operator::Multiply => Operator::Multiply,
                    ir::Operator::Divide => Operator::Divide,
                    ir::Operator::Modulo => Operator::Modulo,
                };
                binary(
                    operator,
                    operands.each_ref().map(|operand| self.term(operand)),
                    self.site(*site),
                )
            }
            ir::Expr::Compound(compound) => self.compound(compound),
        }
    }

    fn compound(&mut self, compound: &ir::Compound) -> Term {
        let (mut operands, mut site) = (self.terms(compound.operands()), Site::default());
        let function = match compound {
            ir::Compound::Word(number) => return Term::Variable { level: number.0 as usize },
            ir::Compound::Select(condition, _) => {
                operands.insert(0, self.truth(condition));
                Function::Select
            }
            ir::Compound::Let(_) => Function::Let,
            ir::Compound::Local(index) => Function::Local { index: *index as usize },
            ir::Compound::Element(table, _) => Function::Element { table: table.clone() },
            ir::Compound::Apply(primitive, _, at) => {
                site = *at;
                whole_function(*primitive)
            }
            _ => unreachable!("an exact term involves no floats"),
        };
        Term::Apply { function, operands, site: self.site(site) }
    }

    pub fn truth(&mut self, condition: &ir::Condition) -> Term {
        let (operator, operands) = match condition {
            ir::Condition::Not(operand) => {
                return Term::Not { operand: Box::new(self.truth(operand)) };
            }
            ir::Condition::And(operands) => {
                (Operator::And, operands.each_ref().map(|part| self.truth(part)))
            }
            ir::Condition::Or(operands) => {
                (Operator::Or, operands.each_ref().map(|part| self.truth(part)))
            }
            ir::Condition::Compare(comparison, left, right) => {
                let operator = match comparison {
                    ir::Comparison::Equal => Operator::Equal,
                    ir::Comparison::NotEqual => Operator::NotEqual,
                    ir::Comparison::Less => Operator::Less,
                    ir::Comparison::LessOrEqual => Operator::LessOrEqual,
                    ir::Comparison::Greater => Operator::Greater,
                    ir::Comparison::GreaterOrEqual => Operator::GreaterOrEqual,
                };
                (operator, [self.term(left), self.term(right)])
            }
        };
        // These cannot overflow, so their site is never looked at.
        binary(operator, operands, 0)
    }
}

fn whole_function(primitive: Primitive) -> Function {
    match primitive {
        Primitive::Min => Function::Min,
        Primitive::Max => Function::Max,
        Primitive::Abs => Function::Abs,
        Primitive::Power => Function::Power,
        Primitive::Log => Function::Log,
        Primitive::BitAnd => Function::BitAnd,
        Primitive::BitOr => Function::BitOr,
        Primitive::BitXor => Function::BitXor,
        Primitive::ShiftLeft => Function::ShiftLeft,
        Primitive::ShiftRight => Function::ShiftRight,
        _ => unreachable!("an exact term involves no floats"),
    }
}

fn binary(operator: Operator, [left, right]: [Term; 2], site: usize) -> Term {
    Term::Binary { operator, left: Box::new(left), right: Box::new(right), site }
}
