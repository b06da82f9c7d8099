//! The split of a stream. Its readers share its prefix, so a step of that is taken either once before the
//! split, or by each reader after it.

use super::{State, Walk};
use crate::kernel::fault::{Disposal, Judged};
use crate::kernel::protocol::require_stream;
use crate::reconstruct::model::*;
use crate::source::Span;
use crate::syntax::Ident;

impl Walk<'_> {
    pub(super) fn split(
        &mut self,
        stream: Ident,
        readers: &[Ident],
        span: Span,
        state: &mut State,
    ) -> Judged<Node> {
        let (source, line) = (state.context.take(stream, Disposal::Split)?, &mut state.line);
        let prefix = self.out.slots[source].prefix.clone();
        require_stream(stream, prefix.stages[0].core, self.types)?;
        // Who holds two readers cannot wait for a `<>` on either, so the split may have to follow that.
        let mut node = self.at_once_unless(!prefix.is_rigid(), span, line);
        line.release(source, &self.out.slots[source]);
        for &reader in readers {
            let Slot { role, ref born, starts_late, is_searched, source: typed, .. } =
                self.out.slots[source];
            let id = self.out.slots.push(Slot {
                name: reader.name,
                role,
                prefix: prefix.clone(),
                born: born.clone(),
                starts_late,
                is_searched,
                source: typed,
                split_from: Some(source),
            });
            line.hold(id, &self.out.slots[id]);
            state.context.bind(reader, id)?;
            node.born.push(id);
        }
        let is_searched = self.out.slots[source].is_searched;
        self.out.ops.extend(is_searched.then(|| Op::Split(source, node.born.clone())));
        Ok(node)
    }
}
