//! A variable that hides another is given a new name, such as `k'`. An error that shows one says what it is.

use crate::diagnostic::Diagnostic;
use crate::source::SourceMap;
use crate::syntax::{ActionKind, ProcDef, is_name_character};

pub(super) fn explain(error: &mut Diagnostic, definition: &ProcDef, sources: &SourceMap) {
    let mut binders = definition.parameters.types.clone();
    definition.body.for_each_block(&mut |block| {
        binders.extend(block.actions.iter().filter_map(|action| match action.kind {
            ActionKind::ReceiveNumber(_, binder)
            | ActionKind::ReceiveType(_, binder)
            | ActionKind::Let(binder, _) => Some(binder),
            _ => None,
        }));
    });
    let text = format!("{} {}", error.title, error.primary.message);
    let mut shown: Vec<&str> = text.split(|it| !is_name_character(it)).collect();
    // Branches may bind the same name, and the last binder before the error is the one in scope.
    for binder in binders
        .iter()
        .rev()
        .filter(|binder| binder.span.start < error.primary.span.start)
        .collect::<Vec<_>>()
    {
        let (name, written) = (binder.name.as_str(), sources.text(binder.span));
        if name != written && shown.contains(&name) {
            shown.retain(|&other| other != name);
            *error = error.clone().label_once(
                binder.span,
                format!("this hides another `{written}`, and is shown as `{name}`"),
            );
        }
    }
}
