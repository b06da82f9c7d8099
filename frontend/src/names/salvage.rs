//! What can still be checked of a process in which a name does not resolve.

use rustc_hash::FxHashSet;

use crate::options::Options;
use crate::program::ProcessItem;
use crate::source::Span;
use crate::syntax::{Decl, EndingKind, ProcDef, Process, Type};

pub(crate) struct Salvaged {
    /// Its names are resolved, except in the faulty steps.
    pub definition: ProcDef,
    pub faulty_steps: FxHashSet<Span>,
    /// Those of the used channels and then of the provided one, as far as they are known.
    pub types: Vec<Option<Type>>,
    pub options: Options,
}

impl Salvaged {
    /// A process whose names all resolve, if it is defined.
    pub fn whole(ProcessItem { decl, definition, options }: &ProcessItem) -> Option<Salvaged> {
        let none = FxHashSet::default();
        Salvaged::of(definition.as_ref()?, Some(sound_types(decl, &none)), &none, *options)
    }

    /// `None` if the `decl` has other channels, since any error might follow from that.
    pub(super) fn of(
        definition: &ProcDef,
        declared: Option<Vec<Option<Type>>>,
        faulty_steps: &FxHashSet<Span>,
        options: Options,
    ) -> Option<Salvaged> {
        let count = definition.uses.len() + 1;
        let types = declared.unwrap_or_else(|| vec![None; count]);
        (types.len() == count).then(|| Salvaged {
            definition: definition.clone(),
            faulty_steps: faulty_steps.clone(),
            types,
            options,
        })
    }
}

pub(super) fn sound_types(decl: &Decl, faulty: &FxHashSet<Span>) -> Vec<Option<Type>> {
    decl.types().into_iter().map(|ty| (!faulty.contains(&ty.span)).then(|| ty.clone())).collect()
}

/// Ends each block at its first faulty step, which leaves an open end with the span of that step.
pub(super) fn cut_off(process: &mut Process, faulty: &FxHashSet<Span>) {
    process.for_each_block_mut(&mut |block| {
        let steps = block.actions.iter().map(|action| action.span).chain([block.ending.span]);
        if let Some((position, span)) = steps.enumerate().find(|(_, span)| faulty.contains(span)) {
            block.actions.truncate(position);
            (block.ending.kind, block.ending.span) = (EndingKind::Impossible, span);
        }
    });
}
