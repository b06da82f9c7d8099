//! Go to definition: of types, processes, labels, channels, variables, functions, constants and files.

use std::rc::Rc;

use tstc_frontend::Symbol;
use tstc_frontend::syntax::{Definition, Ident, Item, ItemKind, ProcDef};

use crate::document::{Document, Location, Parsed, touches};
use crate::names::{self, Entity};
use crate::scope::Scope;

impl Document<'_> {
    pub fn definition(&self, cursor: usize) -> Option<Location> {
        let files = self.parse();
        let Some(name) = names::at(&files, cursor) else {
            let item = files[0].file.items.iter().rfind(|item| touches(item.span, cursor))?;
            let ItemKind::Include(name) = &item.kind else { return None };
            let source = Rc::new((self.includes)(self.source, name).ok()?);
            return Some(Location { source, range: 0..0 });
        };
        match name.entity {
            Entity::Local(binder, _) => Some(files[0].location(binder)),
            Entity::Value(name) => {
                value(&files, name).map(|(file, it)| file.location(it.name.span))
            }
            Entity::Label(_) => {
                let scope = Scope::at(&files, process_at(&files[0], cursor)?, cursor);
                let (channel, label) = scope.label?;
                let (file, _, alternatives) = scope.choice(channel)?;
                Some(
                    file.location(
                        alternatives.iter().find(|it| it.label.name == label)?.label.span,
                    ),
                )
            }
            // From a use to the `proc`, and between the `proc` and its `decl`.
            entity => items(&files, entity)
                .max_by_key(|(_, item, it)| {
                    (it.span != name.span, matches!(item.kind, ItemKind::Proc(_)))
                })
                .map(|(file, _, it)| file.location(it.span)),
        }
    }
}

/// The items that declare a type or a process, each with its file and its name.
pub(crate) fn items(
    files: &[Parsed],
    entity: Entity,
) -> impl Iterator<Item = (&Parsed, &Item, Ident)> {
    let all = files.iter().flat_map(|file| file.file.items.iter().map(move |item| (file, item)));
    all.filter_map(move |(file, item)| {
        let (name, declared) = match &item.kind {
            ItemKind::Type(def) => (def.name, Entity::Type(def.name.name)),
            ItemKind::Decl(decl) => (decl.name, Entity::Process(decl.name.name)),
            ItemKind::Proc(it) => (it.name, Entity::Process(it.name.name)),
            _ => return None,
        };
        (declared == entity).then_some((file, item, name))
    })
}

/// The `fun` or the `const` of this name.
pub(crate) fn value(files: &[Parsed], name: Symbol) -> Option<(&Parsed, &Definition)> {
    files.iter().find_map(|file| {
        Some((file, file.file.definitions.iter().find(|it| it.name.name == name)?))
    })
}

pub(crate) fn process_at(parsed: &Parsed, cursor: usize) -> Option<&ProcDef> {
    match &parsed.file.items.iter().rfind(|item| touches(item.span, cursor))?.kind {
        ItemKind::Proc(definition) => Some(definition),
        _ => None,
    }
}
