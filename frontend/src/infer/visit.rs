//! Walks over the types of a program, with the indices in scope at each.

use crate::program::{ProcessItem, Program};
use crate::syntax::*;

type Visitor<'a> = dyn FnMut(&mut Type, &[Ident]) + 'a;

/// Visits each node of each type in the definitions, with the index binders around it, outermost first.
pub(crate) fn for_each_type(program: &mut Program, visit: &mut Visitor<'_>) {
    program.types.iter_mut().for_each(|def| in_type_def(def, visit));
    program.processes.iter_mut().for_each(|process| in_process_item(process, visit));
}

pub(super) fn in_type_def(def: &mut TypeDef, visit: &mut Visitor<'_>) {
    in_type(&mut def.body, &mut binders(&def.parameters), visit);
}

pub(super) fn in_process_item(process: &mut ProcessItem, visit: &mut Visitor<'_>) {
    let scope = &mut binders(&process.decl.parameters);
    process.decl.types_mut().into_iter().for_each(|ty| in_type(ty, scope, visit));
    if let Some(definition) = &mut process.definition {
        in_process(&mut definition.body, &mut binders(&definition.parameters), visit);
    }
}

fn binders(parameters: &Parameters) -> Vec<Ident> {
    parameters.indices.iter().map(|index| index.name).collect()
}

fn in_type(ty: &mut Type, scope: &mut Vec<Ident>, visit: &mut Visitor<'_>) {
    visit(ty, scope);
    let depth = scope.len();
    if let TypeKind::Number(_, binder, _) = ty.kind {
        scope.push(binder);
    }
    ty.parts_mut().into_iter().for_each(|part| in_type(part, scope, visit));
    scope.truncate(depth);
}

fn in_process(process: &mut Process, scope: &mut Vec<Ident>, visit: &mut Visitor<'_>) {
    let depth = scope.len();
    for action in &mut process.actions {
        match &mut action.kind {
            ActionKind::ReceiveNumber(_, binder) | ActionKind::Let(binder, _) => {
                scope.push(*binder)
            }
            ActionKind::SendType(_, ty) => in_type(ty, scope, visit),
            ActionKind::Spawn(call) => {
                call.process.types.iter_mut().for_each(|ty| in_type(ty, scope, visit))
            }
            ActionKind::Cut(cut) => {
                in_type(&mut cut.ty, scope, visit);
                in_process(&mut cut.body, scope, visit);
            }
            _ => {}
        }
    }
    if let EndingKind::TailCall(call) = &mut process.ending.kind {
        call.process.types.iter_mut().for_each(|ty| in_type(ty, scope, visit));
    }
    process.ending.branches_mut().into_iter().for_each(|branch| in_process(branch, scope, visit));
    scope.truncate(depth);
}
