//! Walks a session type as it is written, one step at a time.
//!
//! Nothing is substituted: a cursor points into the syntax tree and remembers what the type
//! variables there stand for. So it also walks types that were only parsed, and never checked.

use std::rc::Rc;

use crate::symbol::Symbol;
use crate::syntax::{Instance, Parameters, Type, TypeDef, TypeKind};

/// What is left of a session type, at some point of a conversation.
///
/// The *context* `C` is whatever the caller needs to know of the declaration that the cursor is in,
/// such as its file or the values of its indices. A type argument keeps the context in which it was
/// written. A step gives `None` where the type does not allow it, or does not say what follows.
#[derive(Clone)]
pub struct TypeCursor<'a, C> {
    ty: &'a Type,
    context: C,
    variables: Variables<'a, C>,
}

/// The type variables in scope, innermost last. One whose type is not known has no cursor.
#[derive(Clone)]
struct Variables<'a, C>(Vec<(Symbol, Option<Rc<TypeCursor<'a, C>>>)>);

/// Scopes can nest as deep as a conversation is long, so they are dropped without recursion.
impl<C> Drop for Variables<'_, C> {
    fn drop(&mut self) {
        while let Some((_, cursor)) = self.0.pop() {
            if let Some(mut cursor) = cursor.and_then(Rc::into_inner) {
                self.0.append(&mut cursor.variables.0);
            }
        }
    }
}

impl<'a, C: Clone> TypeCursor<'a, C> {
    /// The start of `ty`, with no type variable bound.
    pub fn new(ty: &'a Type, context: C) -> Self {
        TypeCursor { ty, context, variables: Variables(Vec::new()) }
    }

    /// Binds `parameters` to the type arguments of `instance`, which is written where `caller` is.
    pub fn applied(
        mut self,
        parameters: &Parameters,
        instance: &'a Instance,
        caller: &Self,
    ) -> Self {
        let pairs = parameters.types.iter().zip(&instance.types);
        self.variables.0.extend(pairs.map(|(it, ty)| (it.name, caller.argument(ty))));
        self
    }

    /// The outermost constructor of what is left.
    pub fn kind(&self) -> &'a TypeKind {
        &self.ty.kind
    }

    pub fn context(&self) -> &C {
        &self.context
    }

    pub fn context_mut(&mut self) -> &mut C {
        &mut self.context
    }

    /// Whether a label, a channel, a number, a type, a `now` or the close comes next.
    pub fn is_at_message(&self) -> bool {
        use TypeKind::{Constraint, Name, Next, Potential, Variable};
        !matches!(self.kind(), Next(..) | Constraint(..) | Potential(..) | Name(_) | Variable(_))
    }

    /// Takes one step that carries no data: over a next, a `now`, a proof or potential, or into
    /// what a name stands for.
    ///
    /// `define` finds a defined type, and the context of its body. It is given the context in which
    /// the name is used.
    pub fn skip(
        self,
        define: impl FnOnce(&'a Instance, &C) -> Option<(&'a TypeDef, C)>,
    ) -> Option<Self> {
        if let Some(bound) = self.variable(self.ty).cloned() {
            // The scope goes first, so that the last user of an argument need not copy it.
            drop(self);
            return bound.map(Rc::unwrap_or_clone);
        }
        match self.kind() {
            TypeKind::Next(_, rest)
            | TypeKind::Now(_, rest)
            | TypeKind::Constraint(_, _, rest)
            | TypeKind::Potential(_, _, rest) => Some(self.at(rest)),
            TypeKind::Name(instance) => {
                let (definition, context) = define(instance, &self.context)?;
                let body = TypeCursor::new(&definition.body, context);
                Some(body.applied(&definition.parameters, instance, &self))
            }
            _ => None,
        }
    }

    /// Steps over the next message. Only a choice looks at `label`. A type that is passed in this
    /// way stays unknown.
    pub fn pass(self, label: Option<&str>) -> Option<Self> {
        match self.kind() {
            TypeKind::Choice(_, alternatives) => {
                let chosen =
                    alternatives.iter().find(|it| Some(it.label.name.as_str()) == label)?;
                Some(self.at(&chosen.ty))
            }
            TypeKind::Channel(_, _, rest)
            | TypeKind::Number(_, _, rest)
            | TypeKind::Now(_, rest) => Some(self.at(rest)),
            TypeKind::Type(_, name, rest) => Some(self.bind(name.name, None).at(rest)),
            _ => None,
        }
    }

    /// Like [`pass`](Self::pass), where the message is known to be the type `sent`.
    pub fn pass_type(self, sent: Self) -> Option<Self> {
        let TypeKind::Type(_, name, rest) = self.kind() else { return self.pass(None) };
        Some(self.bind(name.name, Some(Rc::new(sent))).at(rest))
    }

    /// The start of the channel that the next message carries.
    pub fn payload(&self) -> Option<Self> {
        let TypeKind::Channel(_, payload, _) = self.kind() else { return None };
        Some(self.clone().at(payload))
    }

    fn at(self, ty: &'a Type) -> Self {
        TypeCursor { ty, ..self }
    }

    fn bind(mut self, name: Symbol, value: Option<Rc<Self>>) -> Self {
        self.variables.0.push((name, value));
        self
    }

    /// The binding of `ty`, if it is a variable in scope. The parser writes a variable as a name.
    fn variable(&self, ty: &Type) -> Option<&Option<Rc<Self>>> {
        let name = match &ty.kind {
            TypeKind::Variable(name) => *name,
            TypeKind::Name(instance) if instance.is_bare() => instance.name.name,
            _ => return None,
        };
        self.variables.0.iter().rfind(|(bound, _)| *bound == name).map(|(_, value)| value)
    }

    /// A variable that is passed on is looked up at once, so that scopes do not pile up.
    fn argument(&self, ty: &'a Type) -> Option<Rc<Self>> {
        self.variable(ty).cloned().unwrap_or_else(|| Some(Rc::new(self.clone().at(ty))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{File, ItemKind, parse};

    /// The context is the name of the definition that the cursor is in.
    type Cursor<'a> = TypeCursor<'a, &'a str>;

    fn definition<'a>(file: &'a File, name: &str) -> Option<&'a TypeDef> {
        file.items.iter().find_map(|item| match &item.kind {
            ItemKind::Type(it) if it.name.name.as_str() == name => Some(it),
            _ => None,
        })
    }

    fn start<'a>(file: &'a File, name: &'a str) -> Cursor<'a> {
        TypeCursor::new(&definition(file, name).unwrap().body, name)
    }

    fn settled<'a>(file: &'a File, mut cursor: Cursor<'a>) -> Option<Cursor<'a>> {
        while !cursor.is_at_message() {
            cursor = cursor.skip(|instance, _| {
                let name = instance.name.name.as_str();
                Some((definition(file, name)?, name))
            })?;
        }
        Some(cursor)
    }

    #[test]
    fn a_type_argument_keeps_the_context_in_which_it_is_written() {
        let file = parse("type box[A] = ()|> A * 1  type main = box[+{ inner : 1 }]");
        let boxed = settled(&file, start(&file, "main")).unwrap();
        assert_eq!(*boxed.context(), "box");
        let content = settled(&file, boxed.payload().unwrap()).unwrap();
        assert_eq!(*content.context(), "main");
        assert!(content.clone().pass(Some("other")).is_none());
        assert!(matches!(content.pass(Some("inner")).unwrap().kind(), TypeKind::One));
    }

    #[test]
    fn a_type_that_is_sent_hides_a_definition_of_the_same_name() {
        let file = parse("type a = 1  type b = 1  type main = ?[a]. a");
        let unknown = start(&file, "main").pass(None).unwrap();
        assert!(settled(&file, unknown).is_none());
        let known = start(&file, "main").pass_type(start(&file, "b")).unwrap();
        assert_eq!(*settled(&file, known).unwrap().context(), "b");
    }
}
