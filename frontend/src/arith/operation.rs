//! The operations that polynomials have no normal form for.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::symbol::Symbol;
use crate::syntax::{Constant, Function, Primitive, Relation, Sort};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Operation {
    /// A float, by its bits. It has no operands.
    Float(u64),
    Primitive(Primitive),
    /// 1 if the operands are so related, and else 0.
    Compare(Relation),
    /// The second operand if the first is not 0, and else the third. Both have this sort.
    Select(Sort),
    Element(Defined<Constant>),
    /// Of a function that has no expansion.
    Call(Defined<Function>),
}

impl Operation {
    pub fn sort(&self) -> Sort {
        match self {
            Operation::Float(_) => Sort::Float,
            Operation::Primitive(primitive) => primitive.result(),
            Operation::Compare(_) => Sort::Bool,
            Operation::Select(sort) => *sort,
            Operation::Element(table) => table.item.sort,
            Operation::Call(function) => function.item.result,
        }
    }

    /// Whether the checker knows what it computes. Of the others it knows only that they are functions.
    pub fn is_interpreted(&self) -> bool {
        match self {
            Operation::Primitive(primitive) => !primitive.involves_floats(),
            Operation::Call(_) => false,
            _ => self.sort() != Sort::Float,
        }
    }

    /// `None` unless it is interpreted, and defined there, and the result is of a useful size.
    pub fn on_constants(&self, operands: &[i128]) -> Option<i128> {
        match (self, operands) {
            _ if !self.is_interpreted() => None,
            (Operation::Primitive(Primitive::Power), &[base, exponent]) => base
                .checked_pow(exponent.try_into().ok()?)
                .filter(|it| it.unsigned_abs() < 1 << 100),
            (Operation::Primitive(primitive), _) => {
                let words = operands.iter().map(|&operand| operand.try_into().ok());
                primitive.apply(&words.collect::<Option<Vec<i64>>>()?).map(i128::from)
            }
            (Operation::Compare(relation), [a, b]) => Some(relation.holds(a.cmp(b)).into()),
            (Operation::Element(table), &[index]) => {
                table.item.words.get(usize::try_from(index).ok()?).map(|&word| word.into())
            }
            _ => None,
        }
    }
}

/// A table or a function, which is equal only to itself.
#[derive(Debug)]
pub(crate) struct Defined<T> {
    pub name: Symbol,
    pub item: Arc<T>,
}

impl<T> Defined<T> {
    /// The name comes first, so that the order is the same in every run.
    fn key(&self) -> (Symbol, *const T) {
        (self.name, Arc::as_ptr(&self.item))
    }
}

impl<T> Clone for Defined<T> {
    fn clone(&self) -> Self {
        Defined { name: self.name, item: self.item.clone() }
    }
}

impl<T> PartialEq for Defined<T> {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl<T> Eq for Defined<T> {}

impl<T> Ord for Defined<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl<T> PartialOrd for Defined<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Hash for Defined<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}
