//! How much work a process may do.

use std::collections::HashSet;

use tstc_frontend::Program;
use tstc_frontend::syntax::{Decl, Role, Type, TypeKind};

/// Whether the outside world may pay potential to the process, beyond what it declares.
pub fn may_be_paid(program: &Program, decl: &Decl) -> bool {
    // With each type goes the outside's role on it. A type argument may end up on either side.
    let mut pending: Vec<(&Type, Role)> =
        decl.uses.iter().map(|used| (&used.ty, Role::Provider)).collect();
    pending.push((&decl.provides.ty, Role::Client));
    let mut seen = HashSet::new();
    while let Some((ty, outside)) = pending.pop() {
        match &ty.kind {
            TypeKind::Potential(payer, ..) if *payer == outside => return true,
            TypeKind::Channel(sender, carried, rest) => {
                let role = if *sender == outside { Role::Provider } else { Role::Client };
                pending.extend([(&**carried, role), (rest, outside)]);
            }
            TypeKind::Name(instance) => {
                let arguments = instance.types.iter();
                pending.extend(arguments.flat_map(|it| [(it, Role::Client), (it, Role::Provider)]));
                let name = instance.name.name;
                let definition = program.type_def(name).filter(|_| seen.insert((name, outside)));
                pending.extend(definition.map(|definition| (&definition.body, outside)));
            }
            _ => pending.extend(ty.parts().into_iter().map(|part| (part, outside))),
        }
    }
    false
}
