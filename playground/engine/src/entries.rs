//! The processes that can run, and what each needs from the person who runs it.

use std::collections::HashSet;

use serde_json::{Value, json};
use tstc_frontend::Program;
use tstc_frontend::syntax::{Decl, Role, Type, TypeKind};

pub fn entries(program: &Program) -> Value {
    let runnable = program
        .processes
        .iter()
        .filter(|it| it.definition.is_some() && it.decl.parameters.types.is_empty());
    runnable.map(|it| entry(&it.decl, program)).collect()
}

fn entry(decl: &Decl, program: &Program) -> Value {
    let indices =
        decl.parameters.indices.iter().map(
            |it| json!({ "name": it.name.to_string(), "sort": it.name.name.sort().to_string() }),
        );
    let provided = client_speaks(&decl.provides.ty, program).then_some(&decl.provides);
    let inputs = decl
        .uses
        .iter()
        .chain(provided)
        .map(|it| json!({ "name": it.name.to_string(), "type": it.ty.to_string() }));
    json!({
        "name": decl.name.to_string(),
        "declaration": decl.to_string(),
        "indices": Value::from_iter(indices),
        "inputs": Value::from_iter(inputs),
    })
}

/// Whether the type has a message of its client that is written in the input.
fn client_speaks(ty: &Type, program: &Program) -> bool {
    use TypeKind::{Channel, Choice, Number};
    has_part(ty, program, |kind| {
        matches!(
            kind,
            Choice(Role::Client, _)
                | Channel(Role::Client, ..)
                | Number(Role::Client, ..)
                | TypeKind::Type(Role::Client, ..)
        )
    })
}

/// Whether `predicate` holds for a part of `ty`, or of a type definition that it refers to.
pub fn has_part(ty: &Type, program: &Program, predicate: impl Fn(&TypeKind) -> bool) -> bool {
    let (mut pending, mut seen) = (vec![ty], HashSet::new());
    while let Some(ty) = pending.pop() {
        if predicate(&ty.kind) {
            return true;
        }
        if let TypeKind::Name(instance) = &ty.kind
            && seen.insert(instance.name.name)
        {
            pending.extend(program.type_def(instance.name.name).map(|def| &def.body));
        }
        pending.extend(ty.parts());
    }
    false
}
