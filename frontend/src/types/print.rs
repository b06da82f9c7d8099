//! From interned types back to syntax, for messages and for the cuts that reconstruction inserts.

use super::{Applied, Body, Node, Ty, Types, View};
use crate::arith::Poly;
use crate::arith::work::{self, Allowance};
use crate::limits::NESTING;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Alternative, Expr, Ident, Instance, Ticks, Type, TypeKind};

impl Types {
    /// `None` if the type is too large to write out.
    pub fn to_syntax(&self, ty: Ty, span: Span) -> Option<Type> {
        Writer::new(self, span, false, 100_000).ty(ty, 0)
    }

    /// The type as source text, with `...` for what would make it too long to read.
    pub fn show(&self, ty: Ty) -> String {
        let mut writer = Writer::new(self, Span::default(), true, 48);
        writer.ty(ty, 0).map(|ty| ty.to_string()).unwrap_or_default()
    }
}

struct Writer<'a> {
    types: &'a Types,
    span: Span,
    is_for_display: bool,
    /// How many more nodes may be written.
    room: usize,
    allowance: Allowance,
}

impl Writer<'_> {
    fn new(types: &Types, span: Span, is_for_display: bool, room: usize) -> Writer<'_> {
        Writer { types, span, is_for_display, room, allowance: Allowance::for_task() }
    }

    fn ty(&mut self, ty: Ty, depth: usize) -> Option<Type> {
        work::charge(40);
        let kind = match self.types.node(ty) {
            _ if self.room == 0 || depth > NESTING / 2 || self.allowance.is_spent() => {
                self.is_for_display.then(|| TypeKind::Variable(Symbol::new("...")))?
            }
            Node::Variable(name) => TypeKind::Variable(name),
            Node::Next(ticks, rest) => {
                let ticks = if ticks.as_constant() == Some(1) {
                    Ticks::One
                } else {
                    Ticks::Count(self.expr(&ticks)?)
                };
                TypeKind::Next(ticks, self.part(rest, depth)?)
            }
            Node::Apply(applied) => {
                self.room -= 1;
                self.applied(ty, &applied, depth)?
            }
        };
        Some(Type { kind, span: self.span })
    }

    fn part(&mut self, ty: Ty, depth: usize) -> Option<Box<Type>> {
        self.ty(ty, depth + 1).map(Box::new)
    }

    fn applied(&mut self, ty: Ty, applied: &Applied, depth: usize) -> Option<TypeKind> {
        let (types, span) = (self.types, self.span);
        let ident = |name| Ident { name, span };
        let shape = types.shape(applied.shape);
        if let Body::Named(name, _) = shape.body {
            let indices = applied.indices.iter().zip(shape.index_parameters.iter());
            return Some(TypeKind::Name(Instance {
                name: ident(name),
                types: applied
                    .types
                    .iter()
                    .map(|&it| self.ty(it, depth + 1))
                    .collect::<Option<_>>()?,
                indices: indices
                    .map(|(it, name)| Some(self.expr(it)?.written_as(name.sort())))
                    .collect::<Option<_>>()?,
            }));
        }
        Some(match types.view_of(applied) {
            View::Variable(name) => TypeKind::Variable(name),
            View::One => TypeKind::One,
            View::Choice(sender, choices) => {
                let shown = if self.is_for_display { self.room + 1 } else { usize::MAX };
                let alternatives = choices.labels().take(shown).map(|label| {
                    Some(Alternative {
                        label: ident(label),
                        ty: self.ty(choices.after(label, types)?, depth + 1)?,
                    })
                });
                TypeKind::Choice(sender, alternatives.collect::<Option<_>>()?)
            }
            View::Channel(sender, payload, rest) => {
                TypeKind::Channel(sender, self.part(payload, depth)?, self.part(rest, depth)?)
            }
            View::Now(sender, rest) => TypeKind::Now(sender, self.part(rest, depth)?),
            View::Constraint(sender, condition, rest) => {
                let prop = condition.to_prop(span, &|poly| self.expr(poly))?;
                TypeKind::Constraint(sender, Box::new(prop), self.part(rest, depth)?)
            }
            View::Potential(sender, amount, rest) => {
                TypeKind::Potential(sender, self.expr(&amount)?, self.part(rest, depth)?)
            }
            View::Number(sender, binder) => {
                let free = types.free_variables([ty]).indices;
                let name = binder
                    .name
                    .freshened(|name| free.iter().any(|it| it.unsorted() == name.unsorted()));
                TypeKind::Number(
                    sender,
                    ident(name),
                    self.part(binder.with_index(Poly::variable(name), types), depth)?,
                )
            }
            View::Type(sender, binder) => {
                let free = types.free_variables([ty]).types;
                let name = binder
                    .name
                    .freshened(|name| free.contains(&name) || types.named.contains_key(&name));
                TypeKind::Type(
                    sender,
                    ident(name),
                    self.part(binder.with_type(types.variable(name), types), depth)?,
                )
            }
        })
    }

    fn expr(&self, poly: &Poly) -> Option<Expr> {
        if self.is_for_display {
            return Some(poly.to_shown_expr());
        }
        // Charged for the memory of the tree, since a type may repeat one polynomial many times.
        work::charge(100 * poly.size());
        self.allowance.permits(poly)?.to_expr(self.span)
    }
}
