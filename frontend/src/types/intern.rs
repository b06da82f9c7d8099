//! From written types and declarations to interned ones.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Applied, Body, Node, Shape, ShapeId, Substitution, Ty, Types};
use crate::arith::{Condition, Poly};
use crate::program::Program;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Decl, Expr, Instance, Parameters, ProcDef, Ticks, Type, TypeKind};

/// A `decl`, in terms of its own parameters or of the arguments of one call.
#[derive(Clone)]
pub(crate) struct Signature {
    pub constraints: Vec<Condition>,
    pub uses: Vec<Ty>,
    pub potential: Poly,
    pub provides: Ty,
}

impl Types {
    pub fn of(program: &Program) -> Types {
        Types::with_holes(program, FxHashMap::default())
    }

    /// For inference. A hole that `holes` leaves out counts as zero.
    pub fn with_holes(program: &Program, holes: FxHashMap<Span, Poly>) -> Types {
        let mut types = Types { holes, ..Types::default() };
        let shape = |parameters: &Parameters, body| {
            let type_parameters = parameters.types.iter().map(|it| it.name).collect();
            let index_parameters = parameters.indices.iter().map(|it| it.name.name).collect();
            Rc::new(Shape { type_parameters, index_parameters, body })
        };
        // Definitions refer to each other, so each has its place before any has its body.
        for (position, def) in program.types.iter().enumerate() {
            types.named.insert(def.name.name, ShapeId(position));
            types.store.get_mut().shapes.push(shape(&def.parameters, Body::One));
        }
        for (position, def) in program.types.iter().enumerate() {
            let body = Body::Named(def.name.name, types.intern(&def.body));
            types.store.get_mut().shapes[position] = shape(&def.parameters, body);
        }
        for position in 0..program.types.len() {
            if let Body::Named(_, body) = types.shape(ShapeId(position)).body {
                types.head_of_definition(body);
            }
        }
        for decl in program.processes.iter().map(|process| &process.decl) {
            let constraints =
                decl.parameters.indices.iter().filter_map(|it| it.constraint.as_ref());
            let signature = Signature {
                constraints: constraints.map(Condition::of).collect(),
                uses: decl.uses.iter().map(|channel| types.intern(&channel.ty)).collect(),
                potential: decl.potential.as_ref().map_or(Poly::ZERO, |it| types.amount(it)),
                provides: types.intern(&decl.provides.ty),
            };
            types.signatures.insert(decl.name.name, signature);
        }
        for eqtype in &program.eqtypes {
            let (left, right) = (types.intern(&eqtype.left), types.intern(&eqtype.right));
            types.claim(left, right);
            if eqtype.both_ways {
                types.claim(right, left);
            }
        }
        types
    }

    pub fn intern(&self, ty: &Type) -> Ty {
        let body = match &ty.kind {
            TypeKind::Variable(name) => return self.variable(*name),
            TypeKind::Name(Instance { name, types, indices }) => {
                return self.make(Node::Apply(Applied {
                    shape: self.named[&name.name],
                    types: types.iter().map(|it| self.intern(it)).collect(),
                    indices: indices.iter().map(Poly::of).collect(),
                }));
            }
            TypeKind::Next(ticks, rest) => {
                let ticks = match ticks {
                    Ticks::One | Ticks::Cost => Poly::constant(1),
                    Ticks::Count(count) => self.amount(count),
                    Ticks::Hole(span) => self.holes.get(span).cloned().unwrap_or_default(),
                };
                return self.delayed(&ticks, self.intern(rest));
            }
            TypeKind::One => Body::One,
            TypeKind::Choice(sender, alternatives) => {
                let mut alternatives: Vec<_> =
                    alternatives.iter().map(|it| (it.label.name, self.intern(&it.ty))).collect();
                alternatives.sort_by_key(|&(label, _)| label);
                Body::Choice(*sender, alternatives.into())
            }
            TypeKind::Channel(sender, payload, rest) => {
                Body::Channel(*sender, self.intern(payload), self.intern(rest))
            }
            TypeKind::Now(sender, rest) => Body::Now(*sender, self.intern(rest)),
            TypeKind::Number(sender, name, rest) => {
                Body::Number(*sender, name.name, self.intern(rest))
            }
            TypeKind::Constraint(sender, prop, rest) => {
                Body::Constraint(*sender, Condition::of(prop), self.intern(rest))
            }
            TypeKind::Type(sender, name, rest) => Body::Type(*sender, name.name, self.intern(rest)),
            TypeKind::Potential(sender, amount, rest) => {
                Body::Potential(*sender, self.amount(amount), self.intern(rest))
            }
        };
        self.close_over(body)
    }

    fn amount(&self, written: &Expr) -> Poly {
        let hole = written.shape().and_then(|_| self.holes.get(&written.span));
        hole.cloned().unwrap_or_else(|| Poly::of(written))
    }

    /// Makes a shape of `body`, and applies it to its own free variables.
    fn close_over(&self, body: Body) -> Ty {
        let mut free = self.free_variables(body.parts());
        match &body {
            Body::Number(_, bound, _) => drop(free.indices.remove(bound)),
            Body::Type(_, bound, _) => drop(free.types.remove(bound)),
            Body::Constraint(_, condition, _) => free.indices.extend(condition.variables()),
            Body::Potential(_, amount, _) => amount.collect_variables(&mut free.indices),
            _ => {}
        }
        let types = free.types.iter().map(|&name| self.variable(name)).collect();
        let indices = free.indices.iter().map(|&name| Poly::variable(name)).collect();
        let (type_parameters, index_parameters) =
            (free.types.into_iter().collect(), free.indices.into_iter().collect());
        let shape = Rc::new(Shape { type_parameters, index_parameters, body });
        let shape = {
            let store = &mut *self.store.borrow_mut();
            *store.shape_ids.entry(shape.clone()).or_insert_with(|| {
                store.shapes.push(shape);
                ShapeId(store.shapes.len() - 1)
            })
        };
        self.make(Node::Apply(Applied { shape, types, indices }))
    }

    /// Gives `parameters` the arguments of `instance`.
    pub fn arguments(&self, parameters: &Parameters, instance: &Instance) -> Substitution {
        substitution(
            parameters,
            instance.types.iter().map(|it| self.intern(it)),
            instance.indices.iter().map(Poly::of),
        )
    }

    /// The signature of `decl` at one call.
    pub fn signature_at(&self, decl: &Decl, call: &Instance) -> Signature {
        self.instantiate(decl.name.name, &self.arguments(&decl.parameters, call))
    }

    /// The signature of `decl` as its own definition sees it, which may rename the parameters.
    pub fn signature_inside(&self, decl: &Decl, definition: &ProcDef) -> Signature {
        let types = definition.parameters.types.iter().map(|it| self.variable(it.name));
        let indices = definition.parameters.indices.iter().map(|it| Poly::variable(it.name.name));
        self.instantiate(decl.name.name, &substitution(&decl.parameters, types, indices))
    }

    fn instantiate(&self, process: Symbol, values: &Substitution) -> Signature {
        let declared = &self.signatures[&process];
        Signature {
            constraints: declared.constraints.iter().map(|it| values.condition(it)).collect(),
            uses: declared.uses.iter().map(|&ty| self.substitute(ty, values)).collect(),
            potential: values.poly(&declared.potential),
            provides: self.substitute(declared.provides, values),
        }
    }
}

fn substitution(
    parameters: &Parameters,
    types: impl Iterator<Item = Ty>,
    indices: impl Iterator<Item = Poly>,
) -> Substitution {
    Substitution {
        types: parameters.types.iter().map(|it| it.name).zip(types).collect(),
        indices: parameters.indices.iter().map(|it| it.name.name).zip(indices).collect(),
    }
}
