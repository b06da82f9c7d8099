//! Infers how a type depends on each of its type parameters: the least fixed point over all shapes.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Body, Node, Shape, ShapeId, Ty, Types};
use crate::arith::work::{self, Allowance};
use crate::syntax::Role;

/// With neither set the parameter is never reached, and with both it must be equal.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Variance {
    pub covariant: bool,
    pub contravariant: bool,
}

impl Variance {
    const COVARIANT: Variance = Variance { covariant: true, contravariant: false };
    const CONTRAVARIANT: Variance = Variance { covariant: false, contravariant: true };
    const INVARIANT: Variance = Variance { covariant: true, contravariant: true };

    /// The variance of a position that has variance `inner` inside one that has this.
    fn then(self, inner: Variance) -> Variance {
        Variance {
            covariant: self.covariant && inner.covariant
                || self.contravariant && inner.contravariant,
            contravariant: self.covariant && inner.contravariant
                || self.contravariant && inner.covariant,
        }
    }
}

impl Types {
    pub(super) fn variance(&self, shape: ShapeId) -> Rc<[Variance]> {
        let known = &mut *self.variances.borrow_mut();
        if shape.0 >= known.len() {
            // No shape refers to one that was made after it was solved, so only the new ones can change.
            let (first, allowance) = (known.len(), Allowance::for_task());
            let mut pending: Vec<usize> = (first..self.store.borrow().shapes.len()).collect();
            known.extend(pending.iter().map(|&id| {
                vec![Variance::default(); self.shape(ShapeId(id)).type_parameters.len()].into()
            }));
            let mut readers: FxHashMap<ShapeId, Vec<usize>> = FxHashMap::default();
            while let Some(id) = pending.pop() {
                if allowance.is_spent() {
                    // Short of the fixed point, only equal arguments are safe.
                    for unsolved in &mut known[first..] {
                        *unsolved = vec![Variance::INVARIANT; unsolved.len()].into();
                    }
                    break;
                }
                let found = self.occurrences(&self.shape(ShapeId(id)), known, |read| {
                    readers.entry(read).or_default().push(id)
                });
                if found != known[id] {
                    known[id] = found;
                    pending.extend(readers.remove(&ShapeId(id)).unwrap_or_default());
                }
            }
        }
        known[shape.0].clone()
    }

    fn occurrences(
        &self,
        shape: &Shape,
        known: &[Rc<[Variance]>],
        mut on_read: impl FnMut(ShapeId),
    ) -> Rc<[Variance]> {
        let mut found = vec![Variance::default(); shape.type_parameters.len()];
        let mut pending: Vec<(Ty, Variance)> = match shape.body {
            _ if found.is_empty() => Vec::new(),
            Body::Channel(Role::Client, payload, rest) => {
                vec![(payload, Variance::CONTRAVARIANT), (rest, Variance::COVARIANT)]
            }
            _ => shape.body.parts().into_iter().map(|part| (part, Variance::COVARIANT)).collect(),
        };
        while let Some((ty, variance)) = pending.pop() {
            work::charge(2 + found.len() / 32);
            match self.node(ty) {
                Node::Variable(name) => {
                    if let Some(position) = shape.type_parameters.iter().position(|&it| it == name)
                    {
                        found[position].covariant |= variance.covariant;
                        found[position].contravariant |= variance.contravariant;
                    }
                }
                Node::Next(_, rest) => pending.push((rest, variance)),
                Node::Apply(applied) => {
                    on_read(applied.shape);
                    let inner = known[applied.shape.0].iter().map(|&inner| variance.then(inner));
                    pending.extend(applied.types.iter().copied().zip(inner));
                }
            }
        }
        found.into()
    }
}
