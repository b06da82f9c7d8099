//! The names that written types use and do not bind.

use std::collections::BTreeSet;

use crate::symbol::Symbol;
use crate::syntax::{Type, TypeKind};

#[derive(Default)]
pub(super) struct FreeNames {
    /// Those without arguments. Each is a variable or a defined type.
    pub types: BTreeSet<Symbol>,
    pub indices: BTreeSet<Symbol>,
}

impl FreeNames {
    /// `types` are as the parser made them.
    pub fn of<'a>(types: impl IntoIterator<Item = &'a Type>) -> FreeNames {
        let mut free = FreeNames::default();
        types.into_iter().for_each(|ty| free.add(ty));
        free
    }

    fn add(&mut self, ty: &Type) {
        for expr in ty.exprs() {
            expr.for_each_variable(&mut |name| _ = self.indices.insert(name));
        }
        match &ty.kind {
            TypeKind::Name(used) if used.is_bare() => {
                self.types.insert(used.name.name);
            }
            TypeKind::Number(_, binder, rest) => {
                return self.add_under(binder.name.unsorted(), rest, |free| &mut free.indices);
            }
            TypeKind::Type(_, binder, rest) => {
                return self.add_under(binder.name, rest, |free| &mut free.types);
            }
            _ => {}
        }
        ty.parts().into_iter().for_each(|part| self.add(part));
    }

    fn add_under(
        &mut self,
        bound: Symbol,
        rest: &Type,
        sort: fn(&mut FreeNames) -> &mut BTreeSet<Symbol>,
    ) {
        let is_free_elsewhere = sort(self).contains(&bound);
        self.add(rest);
        if !is_free_elsewhere {
            sort(self).remove(&bound);
        }
    }
}
