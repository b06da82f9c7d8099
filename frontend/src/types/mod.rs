//! Session types as the checker sees them: interned, with polynomials for indices.
//!
//! Every written constructor becomes a *shape*: a nameless definition whose parameters are its free
//! variables. A type is then a shape applied to arguments, and has no binders of its own. Substitution
//! cannot capture, unfolding costs one constructor, and any two positions in recursive types can be
//! recognised when a comparison meets them again.

mod hypothesis;
mod intern;
mod print;
mod stream;
mod subtype;
mod variance;
mod view;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::arith::{Condition, Poly, work};
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::Role;
pub(crate) use intern::Signature;
pub(crate) use stream::NoStream;
pub(crate) use subtype::{Difference, Mismatch, Reason, TimeEquation, Turn};
pub(crate) use view::{Binder, Choices, View, with_room};

/// Equal handles are equal types. Different handles may still be equal types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ty(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ShapeId(usize);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Node {
    Variable(Symbol),
    Next(Poly, Ty),
    Apply(Applied),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Applied {
    shape: ShapeId,
    types: Rc<[Ty]>,
    indices: Rc<[Poly]>,
}

#[derive(PartialEq, Eq, Hash)]
struct Shape {
    type_parameters: Rc<[Symbol]>,
    index_parameters: Rc<[Symbol]>,
    body: Body,
}

/// Each role is the end that sends.
#[derive(PartialEq, Eq, Hash)]
enum Body {
    /// A `type` definition.
    Named(Symbol, Ty),
    One,
    /// Sorted by label.
    Choice(Role, Rc<[(Symbol, Ty)]>),
    Channel(Role, Ty, Ty),
    Now(Role, Ty),
    Number(Role, Symbol, Ty),
    Constraint(Role, Condition, Ty),
    Type(Role, Symbol, Ty),
    Potential(Role, Poly, Ty),
}

/// The types and signatures of one program.
#[derive(Default)]
pub(crate) struct Types {
    store: RefCell<Store>,
    named: FxHashMap<Symbol, ShapeId>,
    signatures: FxHashMap<Symbol, Signature>,
    /// What each hole stands for while it is being inferred.
    holes: FxHashMap<Span, Poly>,
    variances: RefCell<Vec<Rc<[variance::Variance]>>>,
    claims: FxHashMap<(ShapeId, ShapeId), Vec<hypothesis::Hypothesis>>,
    proved: RefCell<subtype::Proved>,
}

#[derive(Default)]
struct Store {
    /// Each with its depth.
    nodes: Vec<(Node, usize)>,
    node_ids: FxHashMap<Node, Ty>,
    shapes: Vec<Rc<Shape>>,
    shape_ids: FxHashMap<Rc<Shape>, ShapeId>,
    /// For the body of each definition, filled in before anything is checked.
    heads: FxHashMap<Ty, (Poly, Ty)>,
}

/// How many types there were at some point.
pub(crate) struct Mark {
    nodes: usize,
    shapes: usize,
}

/// Values for type and index variables, put in all at once.
#[derive(Clone, Default)]
pub(crate) struct Substitution {
    pub types: Vec<(Symbol, Ty)>,
    pub indices: Vec<(Symbol, Poly)>,
}

#[derive(Default)]
struct FreeVariables {
    types: BTreeSet<Symbol>,
    indices: BTreeSet<Symbol>,
}

impl Substitution {
    fn index(&self, name: Symbol) -> Option<Poly> {
        work::charge(self.indices.len() / 16);
        self.indices.iter().find(|(known, _)| *known == name).map(|(_, value)| value.clone())
    }

    pub fn poly(&self, poly: &Poly) -> Poly {
        if self.indices.is_empty() {
            poly.clone()
        } else {
            poly.substitute(&|name| self.index(name))
        }
    }

    pub fn condition(&self, condition: &Condition) -> Condition {
        condition.substitute(&|name| self.index(name))
    }
}

impl Types {
    fn node(&self, ty: Ty) -> Node {
        self.store.borrow().nodes[ty.0 as usize].0.clone()
    }

    fn depth(&self, ty: Ty) -> usize {
        self.store.borrow().nodes[ty.0 as usize].1
    }

    fn shape(&self, id: ShapeId) -> Rc<Shape> {
        self.store.borrow().shapes[id.0].clone()
    }

    fn make(&self, node: Node) -> Ty {
        let size = node.size();
        work::charge(8 + size);
        if let Some(&known) = self.store.borrow().node_ids.get(&node) {
            return known;
        }
        // Charged well above its time, since this is the memory that a comparison keeps.
        work::charge(200 + 8 * size);
        let depth = 1 + node.parts().iter().map(|&part| self.depth(part)).max().unwrap_or(0);
        let mut store = self.store.borrow_mut();
        let ty = Ty(store.nodes.len() as u32);
        store.nodes.push((node.clone(), depth));
        store.node_ids.insert(node, ty);
        ty
    }

    /// Runs `work`, and then forgets the types that it made, so that the tables stay small and warm
    /// however many processes are checked. No [`Ty`] may outlive it.
    pub fn temporarily<T>(&self, work: impl FnOnce() -> T) -> T {
        let mark = self.mark();
        let result = work();
        self.forget_since(mark);
        result
    }

    pub fn mark(&self) -> Mark {
        let store = self.store.borrow();
        Mark { nodes: store.nodes.len(), shapes: store.shapes.len() }
    }

    /// No [`Ty`] that was made since the mark may be used after this.
    pub fn forget_since(&self, Mark { nodes, shapes }: Mark) {
        let store = &mut *self.store.borrow_mut();
        for (node, _) in store.nodes.drain(nodes..) {
            store.node_ids.remove(&node);
        }
        for shape in store.shapes.drain(shapes..) {
            store.shape_ids.remove(&shape);
        }
        self.variances.borrow_mut().truncate(shapes);
        self.proved.take();
    }

    pub fn variable(&self, name: Symbol) -> Ty {
        self.make(Node::Variable(name))
    }

    /// `({ticks})rest`
    pub fn delayed(&self, ticks: &Poly, rest: Ty) -> Ty {
        match self.node(rest) {
            _ if ticks.is_zero() => rest,
            Node::Next(more, rest) if !(ticks + &more).has_overflowed() => {
                self.make(Node::Next(ticks + &more, rest))
            }
            _ => self.make(Node::Next(ticks.clone(), rest)),
        }
    }

    pub fn substitute(&self, ty: Ty, values: &Substitution) -> Ty {
        if values.types.is_empty() && values.indices.is_empty() {
            return ty;
        }
        self.substitute_shared(ty, values, &mut FxHashMap::default())
    }

    /// Nested parameters make types that are small as graphs and huge as trees, hence `done`.
    fn substitute_shared(&self, ty: Ty, values: &Substitution, done: &mut FxHashMap<Ty, Ty>) -> Ty {
        if let Some(&known) = done.get(&ty) {
            return known;
        }
        let result = match self.node(ty) {
            Node::Variable(name) => {
                work::charge(1 + values.types.len() / 16);
                values.types.iter().find(|(known, _)| *known == name).map_or(ty, |(_, it)| *it)
            }
            Node::Next(ticks, rest) => {
                self.delayed(&values.poly(&ticks), self.substitute_shared(rest, values, done))
            }
            Node::Apply(Applied { shape, types, indices }) => self.make(Node::Apply(Applied {
                shape,
                types: types.iter().map(|&it| self.substitute_shared(it, values, done)).collect(),
                indices: indices.iter().map(|it| values.poly(it)).collect(),
            })),
        };
        if self.depth(ty) > 2 {
            done.insert(ty, result);
        }
        result
    }

    fn free_variables(&self, roots: impl IntoIterator<Item = Ty>) -> FreeVariables {
        let mut free = FreeVariables::default();
        let mut pending: Vec<Ty> = roots.into_iter().collect();
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            let node = self.node(ty);
            work::charge(4 + node.parts().len());
            match &node {
                Node::Variable(name) => drop(free.types.insert(*name)),
                Node::Next(ticks, _) => ticks.collect_variables(&mut free.indices),
                Node::Apply(applied) => {
                    applied.indices.iter().for_each(|it| it.collect_variables(&mut free.indices))
                }
            }
            pending.extend(node.parts().iter().filter(|&&part| seen.insert(part)));
        }
        free
    }
}

impl Node {
    /// The cost of one pass over it, without the types that it refers to.
    fn size(&self) -> usize {
        match self {
            Node::Variable(_) => 1,
            Node::Next(ticks, _) => ticks.size(),
            Node::Apply(applied) => applied.size(),
        }
    }

    fn parts(&self) -> &[Ty] {
        match self {
            Node::Variable(_) => &[],
            Node::Next(_, rest) => std::slice::from_ref(rest),
            Node::Apply(applied) => &applied.types,
        }
    }
}

impl Applied {
    fn size(&self) -> usize {
        self.types.len() + self.indices.iter().map(Poly::size).sum::<usize>()
    }
}

impl Shape {
    fn bind(&self, applied: &Applied) -> Substitution {
        Substitution {
            types: self
                .type_parameters
                .iter()
                .copied()
                .zip(applied.types.iter().copied())
                .collect(),
            indices: self
                .index_parameters
                .iter()
                .copied()
                .zip(applied.indices.iter().cloned())
                .collect(),
        }
    }
}

impl Body {
    fn parts(&self) -> Vec<Ty> {
        match self {
            Body::One => Vec::new(),
            Body::Choice(_, alternatives) => alternatives.iter().map(|&(_, ty)| ty).collect(),
            Body::Channel(_, payload, rest) => vec![*payload, *rest],
            Body::Named(_, rest)
            | Body::Now(_, rest)
            | Body::Number(_, _, rest)
            | Body::Constraint(_, _, rest)
            | Body::Type(_, _, rest)
            | Body::Potential(_, _, rest) => vec![*rest],
        }
    }
}
