//! The children of each kind of node, for passes that treat most kinds alike.

use super::ast::*;
use super::expr::*;
use crate::source::Span;
use crate::symbol::Symbol;

/// Defines a pair of methods that differ only in the mutability of what they return.
macro_rules! children {
    ($(#[$doc:meta])* $shared:ident, $unique:ident, $child:ty, $body:ident) => {
        $(#[$doc])*
        pub fn $shared(&self) -> Vec<&$child> {
            $body!(self, iter, sides, &)
        }

        $(#[$doc])*
        pub fn $unique(&mut self) -> Vec<&mut $child> {
            $body!(self, iter_mut, sides_mut, &mut)
        }
    };
}

macro_rules! type_parts {
    ($ty:ident, $iter:ident, $sides:ident, $($borrow:tt)+) => {
        match $($borrow)+ $ty.kind {
            TypeKind::One | TypeKind::Variable(_) => Vec::new(),
            TypeKind::Name(instance) => instance.types.$iter().collect(),
            TypeKind::Choice(_, alternatives) => alternatives.$iter().map(|it| $($borrow)+ it.ty).collect(),
            TypeKind::Channel(_, payload, rest) => vec![payload, rest],
            TypeKind::Next(_, rest)
            | TypeKind::Now(_, rest)
            | TypeKind::Number(_, _, rest)
            | TypeKind::Constraint(_, _, rest)
            | TypeKind::Type(_, _, rest)
            | TypeKind::Potential(_, _, rest) => vec![rest],
        }
    };
}

macro_rules! type_exprs {
    ($ty:ident, $iter:ident, $sides:ident, $($borrow:tt)+) => {
        match $($borrow)+ $ty.kind {
            TypeKind::Name(instance) => instance.indices.$iter().collect(),
            TypeKind::Next(Ticks::Count(amount), _) | TypeKind::Potential(_, amount, _) => vec![amount],
            TypeKind::Constraint(_, prop, _) => prop.$sides(),
            _ => Vec::new(),
        }
    };
}

macro_rules! expr_operands {
    ($expr:ident, $iter:ident, $sides:ident, $($borrow:tt)+) => {
        match $($borrow)+ $expr.kind {
            ExprKind::Number(_) | ExprKind::Variable(_) => Vec::new(),
            ExprKind::Negate(operand) => vec![operand],
            ExprKind::Binary(_, left, right) => vec![left, right],
            ExprKind::Compound(compound) => match $($borrow)+ **compound {
                Compound::Float(_) | Compound::Bool(_) | Compound::Constant(_) | Compound::Length(_) | Compound::Coefficient(_) => {
                    Vec::new()
                }
                Compound::Truth(prop) => prop.$sides(),
                Compound::Primitive(_, operands)
                | Compound::Application(_, operands)
                | Compound::Call(_, operands) => operands.$iter().collect(),
                Compound::If(test, then, otherwise) => {
                    test.$sides().into_iter().chain([then, otherwise]).collect()
                }
                Compound::Let(_, value, body) => vec![value, body],
                Compound::Subscript(_, operand) | Compound::Element(_, operand) | Compound::Int(operand) | Compound::Hole(_, operand) => {
                    vec![operand]
                }
            },
        }
    };
}

macro_rules! prop_sides {
    ($prop:ident, $iter:ident, $sides:ident, $($borrow:tt)+) => {
        match $($borrow)+ $prop.kind {
            PropKind::Compare(_, left, right) => vec![left, right],
            PropKind::Not(operand) => operand.$sides(),
            PropKind::Binary(_, left, right) => {
                let mut sides = left.$sides();
                sides.extend(right.$sides());
                sides
            }
        }
    };
}

macro_rules! ending_branches {
    ($ending:ident, $iter:ident, $sides:ident, $($borrow:tt)+) => {
        match $($borrow)+ $ending.kind {
            EndingKind::Case(_, branches) => branches.$iter().map(|it| $($borrow)+ it.body).collect(),
            EndingKind::If(_, then, otherwise) => vec![then, otherwise],
            _ => Vec::new(),
        }
    };
}

macro_rules! decl_types {
    ($decl:ident, $iter:ident, $sides:ident, $($borrow:tt)+) => {
        $decl.uses.$iter().chain([$($borrow)+ $decl.provides]).map(|it| $($borrow)+ it.ty).collect()
    };
}

impl Type {
    /// The defined types that this one names, with repeats.
    pub(crate) fn mentioned_types(&self) -> Vec<Symbol> {
        let mut names = Vec::new();
        self.for_each(&mut |part| {
            if let TypeKind::Name(instance) = &part.kind {
                names.push(instance.name.name);
            }
        });
        names
    }

    /// Calls `visit` on this type and on every type inside it, outermost first.
    pub fn for_each<'a>(&'a self, visit: &mut impl FnMut(&'a Type)) {
        visit(self);
        self.parts().into_iter().for_each(|part| part.for_each(visit));
    }

    children!(
        /// The types directly inside this one, in source order.
        parts,
        parts_mut,
        Type,
        type_parts
    );

    children!(
        /// The expressions of its outermost constructor.
        exprs,
        exprs_mut,
        Expr,
        type_exprs
    );
}

impl Instance {
    /// Without arguments, so that it may be a variable or a channel.
    pub(crate) fn is_bare(&self) -> bool {
        self.types.is_empty() && self.indices.is_empty()
    }
}

impl Expr {
    children!(
        /// The expressions directly inside this one or its condition, in source order.
        operands,
        operands_mut,
        Expr,
        expr_operands
    );

    /// Visits each use of a variable that no `let` inside binds.
    pub(crate) fn for_each_variable(&self, visit: &mut dyn FnMut(Symbol)) {
        match (&self.kind, self.compound()) {
            (ExprKind::Variable(name), _) => visit(*name),
            (_, Some(Compound::Let(bound, value, body))) => {
                value.for_each_variable(visit);
                body.for_each_variable(&mut |name| {
                    if name.unsorted() != bound.name.unsorted() {
                        visit(name)
                    }
                });
            }
            _ => self.operands().iter().for_each(|operand| operand.for_each_variable(visit)),
        }
    }

    /// The first part, outermost first, that passes `test`.
    pub(crate) fn find(&self, test: &mut dyn FnMut(&Expr) -> bool) -> Option<&Expr> {
        if test(self) { Some(self) } else { self.operands().iter().find_map(|it| it.find(test)) }
    }

    /// Whether it is more than arithmetic on natural numbers.
    pub(crate) fn has_compound(&self) -> bool {
        self.find(&mut |part| part.compound().is_some()).is_some()
    }

    pub(crate) fn traits(&self) -> Traits {
        self.operands().into_iter().map(Expr::traits).fold(self.own_traits(), Traits::with)
    }

    /// Without those of its operands.
    pub(crate) fn own_traits(&self) -> Traits {
        let own = Traits { size: 1, has_floats: self.sort() == Sort::Float, ..Traits::default() };
        match self.compound() {
            Some(Compound::Call(function, _)) => own.with(function.traits),
            _ => own,
        }
    }
}

impl Traits {
    pub fn with(self, other: Traits) -> Traits {
        Traits {
            size: self.size + other.size,
            has_floats: self.has_floats || other.has_floats,
            has_calls: self.has_calls || other.has_calls,
            has_externs: self.has_externs || other.has_externs,
        }
    }

    /// Whether the checker knows no more of some part than that equal operands give equal results.
    pub fn is_opaque(self) -> bool {
        self.has_floats || self.has_calls || self.has_externs
    }
}

impl Prop {
    children!(
        /// The expressions that it compares, in source order.
        sides,
        sides_mut,
        Expr,
        prop_sides
    );

    pub(crate) fn for_each_variable(&self, visit: &mut dyn FnMut(Symbol)) {
        self.sides().iter().for_each(|side| side.for_each_variable(visit));
    }
}

impl Ending {
    children!(
        /// The processes that a `case` or an `if` chooses between.
        branches,
        branches_mut,
        Process,
        ending_branches
    );
}

impl Decl {
    children!(
        /// The types of the used channels, and then of the provided one.
        types,
        types_mut,
        Type,
        decl_types
    );
}

impl Process {
    /// Calls `visit` on this process and on every process inside it: branches and bodies of cuts.
    pub fn for_each_block<'a>(&'a self, visit: &mut impl FnMut(&'a Process)) {
        visit(self);
        for action in &self.actions {
            if let ActionKind::Cut(cut) = &action.kind {
                cut.body.for_each_block(visit);
            }
        }
        for branch in self.ending.branches() {
            branch.for_each_block(visit);
        }
    }

    /// The same, to change them. It goes into those that are there after `visit`.
    pub(crate) fn for_each_block_mut(&mut self, visit: &mut impl FnMut(&mut Process)) {
        visit(self);
        self.inner_blocks_mut().for_each(|inner| inner.for_each_block_mut(visit));
    }

    fn inner_blocks_mut(&mut self) -> impl Iterator<Item = &mut Process> {
        let cuts = self.actions.iter_mut().filter_map(|action| match &mut action.kind {
            ActionKind::Cut(cut) => Some(&mut cut.body),
            _ => None,
        });
        cuts.chain(self.ending.branches_mut())
    }

    /// Puts an `impossible`, which asks for nothing, in place of the step that holds `fault` and of all
    /// that follows it. Returns its span, which is that of the step.
    pub(crate) fn cut_at(&mut self, fault: Span) -> Span {
        let position = self.actions.iter().position(|action| action.span.contains(fault));
        for inner in self.inner_blocks_mut() {
            let mut is_inside = false;
            inner.for_each_block(&mut |it| {
                let mut spans = it.actions.iter().map(|action| action.span).chain([it.ending.span]);
                is_inside |= spans.any(|span| span.contains(fault));
            });
            if is_inside {
                return inner.cut_at(fault);
            }
        }
        if let Some(position) = position {
            self.ending.span = self.actions[position].span;
            self.actions.truncate(position);
        }
        self.ending.kind = EndingKind::Impossible;
        self.ending.span
    }

    /// The process of each call anywhere in this one, with repeats.
    pub(crate) fn callees(&self) -> Vec<Symbol> {
        let mut callees = Vec::new();
        self.for_each_block(&mut |block| {
            callees.extend(block.calls().map(|call| call.process.name.name))
        });
        callees
    }

    /// The spawns and the tail call of this block, without those of blocks inside it.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        let spawns = self.actions.iter().filter_map(|action| match &action.kind {
            ActionKind::Spawn(call) => Some(&**call),
            _ => None,
        });
        spawns.chain(match &self.ending.kind {
            EndingKind::TailCall(call) => Some(&**call),
            _ => None,
        })
    }
}
