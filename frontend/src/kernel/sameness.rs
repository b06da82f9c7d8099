//! Compares the parts of a program that nothing is inserted into. Only their spans may differ.

use std::sync::Arc;

use crate::syntax::*;

pub(super) trait SameAs {
    fn is_same_as(&self, written: &Self) -> bool;
}

impl<T: SameAs> SameAs for [T] {
    fn is_same_as(&self, written: &[T]) -> bool {
        self.len() == written.len() && self.iter().zip(written).all(|(a, b)| a.is_same_as(b))
    }
}

/// A struct is the same if all its fields are. The pattern fails to compile if one is left out.
macro_rules! same_by_fields {
    ($($name:ident { $($field:ident),* })*) => {$(
        impl SameAs for $name {
            fn is_same_as(&self, written: &$name) -> bool {
                let $name { $($field),* } = self;
                $($field.is_same_as(&written.$field))&&*
            }
        }
    )*};
}

same_by_fields! {
    Parameters { types, indices }
    IndexParameter { name, constraint }
    Instance { name, types, indices }
    TypeDef { name, parameters, body }
    Decl { name, parameters, uses, potential, provides }
    ChannelDecl { name, ty }
    EqType { left, right, both_ways }
    Exec { process }
    Alternative { label, ty }
}

impl<T: SameAs> SameAs for Option<T> {
    fn is_same_as(&self, written: &Option<T>) -> bool {
        self.as_slice().is_same_as(written.as_slice())
    }
}

impl SameAs for bool {
    fn is_same_as(&self, written: &bool) -> bool {
        self == written
    }
}

impl SameAs for Ident {
    fn is_same_as(&self, written: &Ident) -> bool {
        self.name == written.name
    }
}

impl SameAs for Expr {
    fn is_same_as(&self, written: &Expr) -> bool {
        use ExprKind::*;
        match (&self.kind, &written.kind) {
            // The author has left the amount open, so any that obeys the rules is right.
            _ if written.shape().is_some() => true,
            (Number(a), Number(b)) => a == b,
            (Variable(a), Variable(b)) => a == b,
            (Negate(a), Negate(b)) => a.is_same_as(b),
            (Binary(f, a, c), Binary(g, b, d)) => f == g && a.is_same_as(b) && c.is_same_as(d),
            (Compound(a), Compound(b)) => a.is_same_as(b),
            _ => false,
        }
    }
}

impl SameAs for Compound {
    fn is_same_as(&self, written: &Compound) -> bool {
        use Compound::*;
        match (self, written) {
            (Float(a), Float(b)) => a.to_bits() == b.to_bits(),
            (Bool(a), Bool(b)) => a == b,
            (Truth(a), Truth(b)) => a.is_same_as(b),
            (Primitive(f, a), Primitive(g, b)) => f == g && a.is_same_as(b),
            (If(p, a, c), If(q, b, d)) => p.is_same_as(q) && a.is_same_as(b) && c.is_same_as(d),
            (Let(x, a, c), Let(y, b, d)) => x.is_same_as(y) && a.is_same_as(b) && c.is_same_as(d),
            (Constant(a), Constant(b)) | (Length(a), Length(b)) => Arc::ptr_eq(a, b),
            (Element(t, a), Element(u, b)) => Arc::ptr_eq(t, u) && a.is_same_as(b),
            (Call(f, a), Call(g, b)) => Arc::ptr_eq(f, g) && a.is_same_as(b),
            (Int(a), Int(b)) => a.is_same_as(b),
            _ => false,
        }
    }
}

impl SameAs for Prop {
    fn is_same_as(&self, written: &Prop) -> bool {
        use PropKind::*;
        match (&self.kind, &written.kind) {
            (Compare(f, a, c), Compare(g, b, d)) => f == g && a.is_same_as(b) && c.is_same_as(d),
            (Not(a), Not(b)) => a.is_same_as(b),
            (Binary(f, a, c), Binary(g, b, d)) => f == g && a.is_same_as(b) && c.is_same_as(d),
            _ => false,
        }
    }
}

impl SameAs for Ticks {
    fn is_same_as(&self, written: &Ticks) -> bool {
        match (self, written) {
            (Ticks::One, Ticks::One) | (Ticks::Cost, Ticks::Cost) => true,
            (Ticks::Count(a), Ticks::Count(b)) => a.is_same_as(b),
            // The author has left the time open, so any that obeys the rules is right.
            (Ticks::Count(_), Ticks::Hole(_)) => true,
            _ => false,
        }
    }
}

impl SameAs for Type {
    fn is_same_as(&self, written: &Type) -> bool {
        use TypeKind::*;
        match (&self.kind, &written.kind) {
            (One, One) => true,
            (Name(a), Name(b)) => a.is_same_as(b),
            (Variable(a), Variable(b)) => a == b,
            (Choice(r, a), Choice(s, b)) => r == s && a.is_same_as(b),
            (Next(a, c), Next(b, d)) => a.is_same_as(b) && c.is_same_as(d),
            (Now(r, a), Now(s, b)) => r == s && a.is_same_as(b),
            (Channel(r, a, c), Channel(s, b, d)) => r == s && a.is_same_as(b) && c.is_same_as(d),
            (Number(r, a, c), Number(s, b, d)) | (Type(r, a, c), Type(s, b, d)) => {
                r == s && a.is_same_as(b) && c.is_same_as(d)
            }
            (Constraint(r, a, c), Constraint(s, b, d)) => {
                r == s && a.is_same_as(b) && c.is_same_as(d)
            }
            (Potential(r, a, c), Potential(s, b, d)) => {
                r == s && a.is_same_as(b) && c.is_same_as(d)
            }
            _ => false,
        }
    }
}
