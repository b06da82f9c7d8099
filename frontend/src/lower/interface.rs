//! Lowers the declarations that the outside world can run, and the types that they mention.

use rustc_hash::FxHashMap;
use tstc_ir::{self as ir, Node, NodeId, Num, ProcessId, Side};

use super::Sites;
use super::indices::Indices;
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::{
    ChannelDecl, Decl, Expr, IndexParameter, Parameters, Prop, Role, Sort, Ticks, Type, TypeKind,
};

pub(super) fn lower(program: &Program, code: &[ir::Process], sites: &mut Sites) -> ir::Interface {
    let mut lowering = Lowering {
        sites,
        nodes: Vec::new(),
        bindings: Vec::new(),
        bodies: FxHashMap::default(),
        unlowered: Vec::new(),
        types: Vec::new(),
        numbers: Vec::new(),
    };
    let lacking = undefined_reached(program, code);
    let mut entries = Vec::new();
    for (index, item) in program.processes.iter().enumerate() {
        if item.decl.parameters.types.is_empty() {
            let process = lacking[index].map_or(Ok(ProcessId(index)), |name| Err(name.to_string()));
            entries.push(lowering.entry(&item.decl, process));
        }
    }
    while let Some(name) = lowering.unlowered.pop() {
        let definition = program.type_def(name).expect("names are resolved");
        lowering.enter(&definition.parameters);
        let body = lowering.bodies[&name];
        lowering.nodes[body.0] = lowering.step(&definition.body);
        lowering.describe(body, &definition.body);
    }
    let execs = program.execs.iter().map(|exec| &exec.process);
    let execs = execs.map(|exec| {
        (exec.name.name.to_string(), exec.indices.iter().map(|it| lowering.argument(it)).collect())
    });
    let execs = execs.collect();
    lowering.nodes.append(&mut lowering.bindings);
    ir::Interface { execs, entries, nodes: lowering.nodes }
}

/// For each process, one without a definition that it can reach.
fn undefined_reached(program: &Program, code: &[ir::Process]) -> Vec<Option<Symbol>> {
    let mut callers = vec![Vec::new(); code.len()];
    for (caller, process) in code.iter().enumerate() {
        process.calls().for_each(|call| callers[call.callee.0].push(caller));
    }
    let undefined =
        program.processes.iter().enumerate().filter(|(_, item)| item.definition.is_none());
    let mut pending: Vec<_> = undefined.map(|(index, item)| (index, item.decl.name.name)).collect();
    let mut reached = vec![None; code.len()];
    while let Some((index, name)) = pending.pop() {
        if reached[index].is_none() {
            reached[index] = Some(name);
            pending.extend(callers[index].iter().map(|caller| (*caller, name)));
        }
    }
    reached
}

struct Lowering<'a, 's> {
    sites: &'a mut Sites<'s>,
    nodes: Vec<Node>,
    /// They go after all steps.
    bindings: Vec<Node>,
    /// The first node of each definition that has been mentioned.
    bodies: FxHashMap<Symbol, NodeId>,
    unlowered: Vec<Symbol>,
    /// The variables in scope, outermost first.
    types: Vec<Symbol>,
    numbers: Vec<Symbol>,
}

fn level(scope: &[Symbol], name: Symbol) -> u32 {
    scope.iter().rposition(|bound| *bound == name).expect("names are resolved") as u32
}

fn side(role: Role) -> Side {
    match role {
        Role::Provider => Side::Provider,
        Role::Client => Side::Client,
    }
}

impl Lowering<'_, '_> {
    fn enter(&mut self, parameters: &Parameters) {
        self.types = parameters.types.iter().map(|parameter| parameter.name).collect();
        self.numbers = parameters.indices.iter().map(|index| index.name.name).collect();
    }

    fn expr(&mut self, expr: &Expr) -> ir::Expr {
        Indices::new(self.sites, &|name| Num(level(&self.numbers, name))).expr(expr)
    }

    /// Nothing in a type can depend on a float, so the outside world need not compute one.
    fn index(&mut self, index: &Expr) -> ir::Expr {
        if index.sort() == Sort::Float { ir::Expr::Constant(0) } else { self.expr(index) }
    }

    /// That of an `exec` is a literal, or plain arithmetic.
    fn argument(&mut self, argument: &Expr) -> ir::Expr {
        let word = argument.evaluate(&|_| None).filter(|_| argument.has_compound());
        word.map_or_else(|| self.expr(argument), ir::Expr::Constant)
    }

    fn entry(&mut self, decl: &Decl, process: Result<ProcessId, String>) -> ir::Entry {
        self.enter(&decl.parameters);
        let constraints =
            decl.parameters.indices.iter().filter_map(|index| index.constraint.as_ref());
        let text = decl.to_string();
        ir::Entry {
            name: decl.name.name.to_string(),
            signature: text.split_whitespace().skip(1).collect::<Vec<_>>().join(" "),
            parameters: decl
                .parameters
                .indices
                .iter()
                .map(|it| IndexParameter { constraint: None, ..*it }.to_string())
                .collect(),
            requirements: constraints.map(|prop| self.requirement(prop)).collect(),
            used: decl.uses.iter().map(|used| self.endpoint(used)).collect(),
            provided: self.endpoint(&decl.provides),
            process,
        }
    }

    fn endpoint(&mut self, channel: &ChannelDecl) -> ir::Endpoint {
        ir::Endpoint { name: channel.name.name.to_string(), session: self.node(&channel.ty) }
    }

    fn requirement(&mut self, prop: &Prop) -> ir::Requirement {
        let condition =
            Indices::new(self.sites, &|name| Num(level(&self.numbers, name))).condition(prop);
        ir::Requirement { condition, text: prop.to_string() }
    }

    fn node(&mut self, ty: &Type) -> NodeId {
        let step = self.step(ty);
        let node = NodeId(self.nodes.len());
        self.nodes.push(step);
        self.describe(node, ty);
        node
    }

    /// Gives a number the name that it is written with, even where it hides another.
    fn describe(&mut self, number: NodeId, ty: &Type) {
        if let TypeKind::Number(_, binder, _) = ty.kind {
            let written = self.sites.sources.text(binder.span);
            let is_renamed = !written.is_empty() && binder.name.as_str().starts_with(written);
            let name = if is_renamed { written } else { binder.name.as_str() }.to_owned();
            self.bindings.push(Node::Binding { number, name, sort: binder.name.sort() });
        }
    }

    fn step(&mut self, ty: &Type) -> Node {
        match &ty.kind {
            TypeKind::One => Node::Close,
            TypeKind::Variable(name) => Node::Variable(level(&self.types, *name)),
            TypeKind::Name(instance) => Node::Instance {
                body: self.body(instance.name.name),
                types: instance.types.iter().map(|argument| self.node(argument)).collect(),
                numbers: instance.indices.iter().map(|index| self.index(index)).collect(),
            },
            TypeKind::Choice(role, alternatives) => {
                let arms =
                    alternatives.iter().map(|arm| (arm.label.name.to_string(), self.node(&arm.ty)));
                Node::Label { sender: side(*role), arms: arms.collect() }
            }
            TypeKind::Channel(role, carried, next) => Node::Channel {
                sender: side(*role),
                carried: self.node(carried),
                next: self.node(next),
            },
            TypeKind::Next(ticks, next) => {
                let ticks = match ticks {
                    Ticks::One | Ticks::Cost => ir::Expr::Constant(1),
                    Ticks::Count(count) => self.expr(count),
                    Ticks::Hole(_) => unreachable!("a checked program has no holes"),
                };
                Node::Delay { ticks, site: self.sites.of(ty.span), next: self.node(next) }
            }
            TypeKind::Now(role, next) => Node::Now { sender: side(*role), next: self.node(next) },
            TypeKind::Number(role, name, next) => {
                self.numbers.push(name.name);
                let next = self.node(next);
                self.numbers.pop();
                Node::Number { sender: side(*role), next }
            }
            TypeKind::Type(role, name, next) => {
                self.types.push(name.name);
                let next = self.node(next);
                self.types.pop();
                Node::Type { sender: side(*role), next }
            }
            TypeKind::Constraint(role, prop, next) => Node::Proof {
                sender: side(*role),
                requirement: self.requirement(prop),
                next: self.node(next),
            },
            TypeKind::Potential(role, _, next) => Node::payment(side(*role), self.node(next)),
        }
    }

    /// Reserves a node for the definition of `name`, which may be the one being lowered.
    fn body(&mut self, name: Symbol) -> NodeId {
        *self.bodies.entry(name).or_insert_with(|| {
            self.unlowered.push(name);
            self.nodes.push(Node::Close);
            NodeId(self.nodes.len() - 1)
        })
    }
}
