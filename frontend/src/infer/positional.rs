//! Names each index after its position among those in scope.
//!
//! Polynomials order their variables by name, and that order breaks every tie on the way to a solution.
//! With these names, what is inferred cannot depend on the ones that the user chose.

use rustc_hash::FxHashMap;

use crate::program::Program;
use crate::symbol::Symbol;
use crate::syntax::*;

/// The name of the index that has `position` others in scope around it. Names sort as positions do.
pub(super) fn index_at(position: usize) -> Symbol {
    Symbol::new(&format!("i{position:07}"))
}

pub(super) fn with_positional_indices(program: &Program) -> Program {
    let mut program = program.clone();
    for def in &mut program.types {
        Renamer::within(&mut def.parameters).ty(&mut def.body);
    }
    for claim in &mut program.eqtypes {
        let mut renamer = Renamer::default();
        [&mut claim.left, &mut claim.right].into_iter().for_each(|side| renamer.ty(side));
    }
    for process in &mut program.processes {
        let mut renamer = Renamer::within(&mut process.decl.parameters);
        process.decl.potential.iter_mut().for_each(|amount| renamer.expr(amount));
        process.decl.types_mut().into_iter().for_each(|ty| renamer.ty(ty));
        if let Some(definition) = &mut process.definition {
            Renamer::within(&mut definition.parameters).process(&mut definition.body);
        }
    }
    program
}

/// No resolved name hides another, so one that leaves scope need not be forgotten.
#[derive(Default)]
struct Renamer {
    names: FxHashMap<Symbol, Symbol>,
    depth: usize,
}

impl Renamer {
    fn within(parameters: &mut Parameters) -> Renamer {
        let mut renamer = Renamer::default();
        parameters.indices.iter_mut().for_each(|index| renamer.bind(&mut index.name));
        let constraints = parameters.indices.iter_mut().flat_map(|index| &mut index.constraint);
        constraints.for_each(|prop| renamer.prop(prop));
        renamer
    }

    fn bind(&mut self, binder: &mut Ident) {
        let name = index_at(self.depth).with_sort(binder.name.sort());
        self.names.insert(std::mem::replace(&mut binder.name, name), name);
        self.depth += 1;
    }

    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Variable(name) => {
                // The free names of an `eqtype` count in the order of their first use.
                let (count, sort) = (self.names.len(), name.sort());
                *name = *(self.names.entry(*name))
                    .or_insert_with(|| Symbol::new(&format!("free{count:07}")).with_sort(sort));
            }
            ExprKind::Compound(compound) if matches!(**compound, Compound::Let(..)) => {
                let depth = self.depth;
                if let Compound::Let(name, value, body) = &mut **compound {
                    self.expr(value);
                    self.bind(name);
                    self.expr(body);
                }
                self.depth = depth;
            }
            _ => expr.operands_mut().into_iter().for_each(|operand| self.expr(operand)),
        }
    }

    fn prop(&mut self, prop: &mut Prop) {
        prop.sides_mut().into_iter().for_each(|side| self.expr(side));
    }

    fn ty(&mut self, ty: &mut Type) {
        let depth = self.depth;
        ty.exprs_mut().into_iter().for_each(|expr| self.expr(expr));
        if let TypeKind::Number(_, binder, _) = &mut ty.kind {
            self.bind(binder);
        }
        ty.parts_mut().into_iter().for_each(|part| self.ty(part));
        self.depth = depth;
    }

    fn call(&mut self, call: &mut Call) {
        call.process.types.iter_mut().for_each(|ty| self.ty(ty));
        call.process.indices.iter_mut().for_each(|index| self.expr(index));
    }

    fn process(&mut self, process: &mut Process) {
        use ActionKind::*;
        let depth = self.depth;
        for action in &mut process.actions {
            match &mut action.kind {
                SendNumber(_, expr) | Pay(_, expr) | Get(_, expr) | Work(expr) | Delay(expr) => {
                    self.expr(expr)
                }
                Assert(_, prop) | Assume(_, prop) => self.prop(prop),
                SendType(_, ty) => self.ty(ty),
                ReceiveNumber(_, binder) => self.bind(binder),
                Let(name, value) => {
                    self.expr(value);
                    self.bind(name);
                }
                Spawn(call) => self.call(call),
                Cut(cut) => {
                    self.ty(&mut cut.ty);
                    self.process(&mut cut.body);
                }
                SendLabel(..) | SendChannel(..) | ReceiveChannel(..) | ReceiveType(..)
                | Wait(_) | Now(_) | When(_) | Tick | Split(..) => {}
            }
        }
        match &mut process.ending.kind {
            EndingKind::TailCall(call) => self.call(call),
            EndingKind::If(prop, ..) => self.prop(prop),
            _ => {}
        }
        process.ending.branches_mut().into_iter().for_each(|branch| self.process(branch));
        self.depth = depth;
    }
}
