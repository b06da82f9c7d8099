//! What the rules take for granted: every name is bound once and has its arguments, no variable of a
//! process hides another, every expression has the sort of its place, every time is given, every
//! type reaches a message, and every process is finished.
//!
//! Name resolution says the same of the written program, with better messages. What is inserted after
//! it has been through no such pass. Channels are the business of the linear context.

use rustc_hash::{FxHashMap, FxHashSet};

use super::fault::{Cause, Flaw, Judged};
use super::sameness::SameAs;
use super::sorts::{self, ensure_sorted};
use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::types::with_room;

pub(super) fn check(program: &Program) -> Judged<()> {
    if let Some(&end) = program.open_ends.iter().min() {
        return Err(Cause::IllFormed(Flaw::Unfinished).at(end));
    }
    distinct(program.types.iter().map(|def| def.name))?;
    distinct(program.processes.iter().map(|process| process.decl.name))?;
    let mut scope = Scope { program, bound: FxHashSet::default(), trail: Vec::new() };
    for (function, body) in program.definitions.each_function() {
        let parameters = Parameters { types: Vec::new(), indices: function.parameters.clone() };
        scope.with_parameters(&parameters, |scope| {
            body.map_or(Ok(()), |body| scope.sorted(body, function.result))
        })?;
        let is_its_body = function.is_extern == body.is_none()
            && function.expansion.iter().all(|it| body.is_some_and(|body| it.is_same_as(body)));
        ensure(is_its_body, Flaw::Repeated, function.name)?;
    }
    for def in &program.types {
        scope.with_parameters(&def.parameters, |scope| scope.ty(&def.body))?;
    }
    for process in &program.processes {
        let decl = &process.decl;
        scope.with_parameters(&decl.parameters, |scope| {
            decl.types().into_iter().try_for_each(|ty| scope.ty(ty))?;
            decl.potential.iter().try_for_each(|potential| scope.sorted(potential, Sort::Nat))
        })?;
        if let Some(ProcDef { name, parameters, uses, body, .. }) = &process.definition {
            ensure(name.name == decl.name.name, Flaw::Unbound, *name)?;
            let fits =
                arity(parameters) == arity(&decl.parameters) && uses.len() == decl.uses.len();
            ensure(fits, Flaw::WrongArity, *name)?;
            let mut pairs = parameters.indices.iter().zip(&decl.parameters.indices);
            ensure_sorted(pairs.all(|(a, b)| a.name.name.sort() == b.name.name.sort()), name.span)?;
            scope.with_parameters(parameters, |scope| scope.process(body))?;
        }
    }
    for exec in program.execs.iter().chain(&program.included_execs) {
        scope.call(&exec.process, 0)?;
    }
    for claim in &program.eqtypes {
        scope.scoped(|scope| {
            let sides = [&claim.left, &claim.right];
            sides.iter().for_each(|side| side.for_each(&mut |part| scope.quantify(part)));
            sides.iter().try_for_each(|side| match side.kind {
                TypeKind::Name(_) => scope.ty(side),
                _ => Err(Cause::IllFormed(Flaw::Incomplete).at(side.span)),
            })
        })?;
    }
    let mut heads = Heads { program, known: FxHashMap::default() };
    program.types.iter().try_for_each(|def| heads.of(def).map(drop))
}

fn ensure(holds: bool, flaw: fn(Symbol) -> Flaw, name: Ident) -> Judged<()> {
    if holds { Ok(()) } else { Err(Cause::IllFormed(flaw(name.name)).at(name.span)) }
}

fn found<T>(definition: Option<T>, name: Ident) -> Judged<T> {
    definition.ok_or_else(|| Cause::IllFormed(Flaw::Unbound(name.name)).at(name.span))
}

fn distinct(mut names: impl Iterator<Item = Ident>) -> Judged<()> {
    let mut seen = FxHashSet::default();
    names.try_for_each(|name| ensure(seen.insert(name.name), Flaw::Repeated, name))
}

fn arity(parameters: &Parameters) -> [usize; 2] {
    [parameters.types.len(), parameters.indices.len()]
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Type,
    Index,
}

struct Scope<'a> {
    program: &'a Program,
    bound: FxHashSet<(Namespace, Symbol)>,
    /// The same, in the order of binding.
    trail: Vec<(Namespace, Symbol)>,
}

impl Scope<'_> {
    /// Runs `check`, and then forgets the variables that it bound.
    fn scoped(&mut self, check: impl FnOnce(&mut Self) -> Judged<()>) -> Judged<()> {
        let depth = self.trail.len();
        check(self)?;
        self.trail.drain(depth..).for_each(|variable| _ = self.bound.remove(&variable));
        Ok(())
    }

    /// Whether the name was free.
    fn bind(&mut self, space: Namespace, binder: Ident) -> bool {
        let is_new = self.bound.insert((space, binder.name));
        self.trail.extend(is_new.then_some((space, binder.name)));
        is_new
    }

    /// The rules keep facts and types by name, so these would be taken to speak of the new variable.
    fn bind_fresh(&mut self, space: Namespace, binder: Ident) -> Judged<()> {
        ensure(self.bind(space, binder), Flaw::Repeated, binder)
    }

    /// The names in a side of an `eqtype` stand for any type or index.
    fn quantify(&mut self, part: &Type) {
        let span = part.span;
        if let TypeKind::Variable(name) = part.kind {
            self.bind(Namespace::Type, Ident { name, span });
        }
        for expr in part.exprs() {
            expr.for_each_variable(&mut |name| {
                _ = self.bind(Namespace::Index, Ident { name, span })
            });
        }
    }

    fn variable(&self, space: Namespace, name: Ident) -> Judged<()> {
        ensure(self.bound.contains(&(space, name.name)), Flaw::Unbound, name)
    }

    fn with_parameters(
        &mut self,
        Parameters { types, indices }: &Parameters,
        check: impl FnOnce(&mut Self) -> Judged<()>,
    ) -> Judged<()> {
        self.scoped(|this| {
            types.iter().try_for_each(|&name| this.bind_fresh(Namespace::Type, name))?;
            indices.iter().try_for_each(|index| this.bind_fresh(Namespace::Index, index.name))?;
            indices.iter().flat_map(|index| &index.constraint).try_for_each(|it| this.prop(it))?;
            check(this)
        })
    }

    fn sorted(&mut self, expr: &Expr, sort: Sort) -> Judged<()> {
        self.expr(expr)?;
        ensure_sorted(expr.sort().is_like(sort), expr.span)
    }

    fn expr(&mut self, expr: &Expr) -> Judged<()> {
        match (&expr.kind, expr.compound()) {
            (&ExprKind::Variable(name), _) => {
                return self.variable(Namespace::Index, Ident { name, span: expr.span });
            }
            (_, Some(Compound::Let(name, value, body))) => self.scoped(|this| {
                this.local(*name, value)?;
                this.expr(body)
            })?,
            _ => expr.operands().into_iter().try_for_each(|operand| self.expr(operand))?,
        }
        sorts::operation(expr, &self.program.definitions)
    }

    fn local(&mut self, name: Ident, value: &Expr) -> Judged<()> {
        self.sorted(value, name.name.sort())?;
        self.bind_fresh(Namespace::Index, name)
    }

    fn prop(&mut self, prop: &Prop) -> Judged<()> {
        prop.sides().into_iter().try_for_each(|side| self.expr(side))?;
        sorts::comparisons(prop)
    }

    fn ty(&mut self, ty: &Type) -> Judged<()> {
        match &ty.kind {
            &TypeKind::Variable(name) => {
                self.variable(Namespace::Type, Ident { name, span: ty.span })?
            }
            TypeKind::Name(used) => {
                let def = found(self.program.type_def(used.name.name), used.name)?;
                return self.arguments(used, &def.parameters);
            }
            TypeKind::Number(_, binder, rest) => {
                return self.beneath(Namespace::Index, *binder, rest);
            }
            TypeKind::Type(_, binder, rest) => return self.beneath(Namespace::Type, *binder, rest),
            TypeKind::Choice(_, alternatives) => distinct(alternatives.iter().map(|it| it.label))?,
            TypeKind::Constraint(_, prop, _) => self.prop(prop)?,
            TypeKind::Next(Ticks::Count(amount), _) | TypeKind::Potential(_, amount, _) => {
                self.sorted(amount, Sort::Nat)?
            }
            TypeKind::Next(Ticks::One | Ticks::Cost, _)
            | TypeKind::One
            | TypeKind::Channel(..)
            | TypeKind::Now(..) => {}
            TypeKind::Next(..) => return Err(Cause::IllFormed(Flaw::Incomplete).at(ty.span)),
        }
        ty.parts().into_iter().try_for_each(|part| self.ty(part))
    }

    /// A binder in a type may hide a name, since interning removes it.
    fn beneath(&mut self, space: Namespace, binder: Ident, rest: &Type) -> Judged<()> {
        self.scoped(|this| {
            this.bind(space, binder);
            this.ty(rest)
        })
    }

    fn arguments(&mut self, used: &Instance, parameters: &Parameters) -> Judged<()> {
        let given = [used.types.len(), used.indices.len()];
        ensure(given == arity(parameters), Flaw::WrongArity, used.name)?;
        used.types.iter().try_for_each(|ty| self.ty(ty))?;
        let mut pairs = used.indices.iter().zip(&parameters.indices);
        pairs.try_for_each(|(index, parameter)| self.sorted(index, parameter.name.name.sort()))
    }

    fn call(&mut self, callee: &Instance, channels: usize) -> Judged<()> {
        let decl = &found(self.program.process(callee.name.name), callee.name)?.decl;
        ensure(channels == decl.uses.len(), Flaw::WrongArity, callee.name)?;
        self.arguments(callee, &decl.parameters)
    }

    fn process(&mut self, process: &Process) -> Judged<()> {
        self.scoped(|this| {
            process.actions.iter().try_for_each(|action| this.action(&action.kind))?;
            match &process.ending.kind {
                EndingKind::TailCall(call) => this.call(&call.process, call.uses.len())?,
                EndingKind::If(prop, ..) => this.prop(prop)?,
                EndingKind::Case(_, branches) => distinct(branches.iter().map(|it| it.label))?,
                EndingKind::Close(_) | EndingKind::Forward(..) | EndingKind::Impossible => {}
            }
            process.ending.branches().into_iter().try_for_each(|branch| this.process(branch))
        })
    }

    fn action(&mut self, action: &ActionKind) -> Judged<()> {
        use ActionKind::*;
        match action {
            SendNumber(_, it) => self.expr(it),
            Pay(_, it) | Get(_, it) | Work(it) | Delay(it) => self.sorted(it, Sort::Nat),
            Let(name, value) => self.local(*name, value),
            Assert(_, prop) | Assume(_, prop) => self.prop(prop),
            SendType(_, ty) => self.ty(ty),
            ReceiveNumber(_, binder) => self.bind_fresh(Namespace::Index, *binder),
            ReceiveType(_, binder) => self.bind_fresh(Namespace::Type, *binder),
            Spawn(call) => self.call(&call.process, call.uses.len()),
            Cut(cut) => self.ty(&cut.ty).and_then(|()| self.process(&cut.body)),
            SendLabel(..) | SendChannel(..) | ReceiveChannel(..) | Wait(_) | Now(_) | When(_)
            | Tick | Split(..) => Ok(()),
        }
    }
}

/// What a definition comes to once its leading nexts and names are unfolded.
#[derive(Clone, Copy)]
enum Head {
    Unfolding,
    Message,
    Parameter(usize),
}

struct Heads<'a> {
    program: &'a Program,
    known: FxHashMap<Symbol, Head>,
}

impl Heads<'_> {
    fn of(&mut self, def: &TypeDef) -> Judged<Head> {
        if let Some(&head) = self.known.get(&def.name.name) {
            ensure(!matches!(head, Head::Unfolding), Flaw::NotContractive, def.name)?;
            return Ok(head);
        }
        self.known.insert(def.name.name, Head::Unfolding);
        let mut ty = &def.body;
        let head = loop {
            ty = match &ty.kind {
                TypeKind::Next(_, rest) => rest,
                TypeKind::Name(used) => {
                    let inner = found(self.program.type_def(used.name.name), used.name)?;
                    match with_room(|| self.of(inner))? {
                        Head::Parameter(position) => &used.types[position],
                        head => break head,
                    }
                }
                TypeKind::Variable(name) => {
                    let position = def.parameters.types.iter().position(|it| it.name == *name);
                    break Head::Parameter(found(position, def.name)?);
                }
                _ => break Head::Message,
            };
        };
        self.known.insert(def.name.name, head);
        Ok(head)
    }
}
