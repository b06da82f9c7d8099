//! Streams, the types that can be split: only the provider ever speaks, and says nothing that has to
//! stay with one client.

use rustc_hash::FxHashSet;

use super::{Body, Node, Ty, Types, View};
use crate::syntax::Role;

/// A message that a stream cannot have, from somewhere in a type.
pub(crate) struct NoStream(pub View);

impl Types {
    pub fn require_stream(&self, ty: Ty) -> Result<(), NoStream> {
        // A variable inside a shape stands for an argument, which is looked at where it is given.
        let mut pending = vec![(ty, false)];
        let (mut seen, mut shapes) = (FxHashSet::default(), FxHashSet::default());
        while let Some((ty, is_inside_shape)) = pending.pop() {
            let applied = match self.node(ty) {
                _ if !seen.insert((ty, is_inside_shape)) => continue,
                Node::Variable(_) if is_inside_shape => continue,
                Node::Variable(name) => return Err(NoStream(View::Variable(name))),
                Node::Next(_, rest) => {
                    pending.push((rest, is_inside_shape));
                    continue;
                }
                Node::Apply(applied) => applied,
            };
            let variances = self.variance(applied.shape);
            let arguments = applied.types.iter().zip(variances.iter());
            let reached = arguments.filter(|(_, it)| it.covariant || it.contravariant);
            pending.extend(reached.map(|(&argument, _)| (argument, is_inside_shape)));
            match &self.shape(applied.shape).body {
                _ if !shapes.insert(applied.shape) => {}
                body @ (Body::Named(..)
                | Body::One
                | Body::Choice(Role::Provider, _)
                | Body::Now(Role::Provider, _)
                | Body::Number(Role::Provider, ..)
                | Body::Constraint(Role::Provider, ..)) => {
                    pending.extend(body.parts().into_iter().map(|part| (part, true)))
                }
                _ => return Err(NoStream(self.view_of(&applied))),
            }
        }
        Ok(())
    }
}
