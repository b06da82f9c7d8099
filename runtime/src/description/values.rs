//! The sorts of numbers, the names that types give them, and the functions of C that compute them.

use super::wire::{Wire, wire};
use std::fmt;

wire! {
    /// How the word of a number is read.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub enum Sort {
        #[default]
        Nat,
        Int,
        /// 0 or 1.
        Bool,
        /// The bits of a double.
        Float,
    }
}

wire! {
    /// What a [`Node::Number`](super::Node::Number) binds.
    #[derive(Clone, Debug, Default)]
    pub struct Binding {
        /// Empty in IR that does not name its numbers.
        pub name: String,
        pub sort: Sort,
    }
}

wire! {
    /// A function of C that the program calls.
    #[derive(Debug)]
    pub struct Extern {
        pub name: String,
        /// Of its declaration. An overflow there is a negative result.
        pub site: usize,
    }
}

/// A number of any sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Value {
    pub sort: Sort,
    pub word: i64,
}

impl Sort {
    /// In the order of the enumeration.
    pub(crate) const ALL: [Sort; 4] = [Sort::Nat, Sort::Int, Sort::Bool, Sort::Float];

    /// The number of this sort that `word` holds, as it is printed.
    pub fn show(self, word: i64) -> String {
        Value { sort: self, word }.to_string()
    }
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["nat", "int", "bool", "float"][*self as usize])
    }
}

impl Binding {
    pub fn new(name: String, sort: Sort) -> Binding {
        Binding { name, sort }
    }
}

impl Extern {
    pub fn new(name: String, site: usize) -> Extern {
        Extern { name, site }
    }
}

impl Value {
    pub fn nat(word: i64) -> Value {
        Value { sort: Sort::Nat, word }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.sort, f64::from_bits(self.word as u64)) {
            (Sort::Nat | Sort::Int, _) => self.word.fmt(f),
            (Sort::Bool, _) => (self.word != 0).fmt(f),
            (Sort::Float, float) if float.is_nan() => f.write_str("nan"),
            // This form has the fewest digits that read back, and always a point or an exponent.
            (Sort::Float, float) => write!(f, "{float:?}"),
        }
    }
}
