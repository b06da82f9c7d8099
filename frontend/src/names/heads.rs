//! What each type definition starts with. One that unfolds for ever without a message is an error.

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{Instance, Type, TypeDef, TypeKind};

/// What a type comes to once its leading nexts and names are unfolded.
#[derive(Clone, Copy, PartialEq)]
enum Head {
    Unfolding,
    Message,
    Parameter(usize),
    /// The name at this span, which nothing defines.
    Undefined(Span),
}

#[derive(Default)]
pub(super) struct Heads(FxHashMap<Symbol, Head>);

impl Heads {
    /// Also reports the definitions that never reach a message, and returns their names. `types` are
    /// as the parser made them.
    pub fn of(types: &[TypeDef], errors: &mut Vec<Diagnostic>) -> (Heads, Vec<Symbol>) {
        let by_name: FxHashMap<Symbol, &TypeDef> =
            types.iter().map(|def| (def.name.name, def)).collect();
        let mut heads: FxHashMap<Symbol, Head> = FxHashMap::default();
        let mut unguarded = Vec::new();
        for root in types {
            // Each entry is a definition and how far into its body the walk has come.
            let mut stack = vec![(root, &root.body)];
            while let Some((def, ty)) = stack.pop() {
                if *heads.entry(def.name.name).or_insert(Head::Unfolding) != Head::Unfolding {
                    continue;
                }
                let TypeKind::Name(used) = &without_nexts(ty).kind else {
                    heads.insert(def.name.name, Head::Message);
                    continue;
                };
                let name = used.name.name;
                let parameter = def.parameters.types.iter().position(|it| it.name == name);
                let head = match (parameter, heads.get(&name), by_name.get(&name)) {
                    (Some(position), ..) if used.is_bare() => Head::Parameter(position),
                    (_, None, None) => Head::Undefined(used.name.span),
                    (_, None, Some(inner)) => {
                        stack.extend([(def, ty), (inner, &inner.body)]);
                        continue;
                    }
                    (_, Some(&Head::Parameter(position)), _) if position < used.types.len() => {
                        stack.push((def, &used.types[position]));
                        continue;
                    }
                    (_, Some(Head::Unfolding), _) => {
                        unguarded.push(def.name.name);
                        errors.push(never_reaches_a_message(def, used));
                        Head::Message
                    }
                    (_, Some(&undefined @ Head::Undefined(_)), _) => undefined,
                    _ => Head::Message,
                };
                heads.insert(def.name.name, head);
            }
        }
        (Heads(heads), unguarded)
    }

    /// Whether `meant`, in place of the undefined name of `written`, would lead back to it before
    /// any message.
    pub fn would_loop(&self, written: &Instance, meant: Symbol) -> bool {
        let (mut name, mut arguments) = (meant, &written.types);
        loop {
            let argument = match self.0.get(&name) {
                Some(&Head::Undefined(span)) => return span == written.name.span,
                Some(&Head::Parameter(position)) => arguments.get(position),
                _ => None,
            };
            match argument.map(|ty| &without_nexts(ty).kind) {
                Some(TypeKind::Name(used)) => (name, arguments) = (used.name.name, &used.types),
                _ => return false,
            }
        }
    }
}

fn without_nexts(mut ty: &Type) -> &Type {
    while let TypeKind::Next(_, rest) = &ty.kind {
        ty = rest;
    }
    ty
}

fn never_reaches_a_message(def: &TypeDef, used: &Instance) -> Diagnostic {
    Diagnostic::new(used.name.span, format!("the type `{}` never reaches a message", def.name))
        .saying(format!("this leads back to `{}`", def.name))
        .note("a recursive type must send or receive before it recurs; a next does not count, since it may be zero")
}
