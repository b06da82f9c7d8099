//! The text form: one declaration or instruction a line, and `%` starts a comment.

mod parse;
mod print;
mod tokens;

pub use tokens::{Line, ParseError};

use crate::{Comparison, Operator, Side};

const OPERATORS: [(Operator, &str); 5] = [
    (Operator::Add, "+"),
    (Operator::Subtract, "-"),
    (Operator::Multiply, "*"),
    (Operator::Divide, "/"),
    (Operator::Modulo, "mod"),
];

const COMPARISONS: [(Comparison, &str); 6] = [
    (Comparison::Equal, "="),
    (Comparison::NotEqual, "<>"),
    (Comparison::Less, "<"),
    (Comparison::LessOrEqual, "<="),
    (Comparison::Greater, ">"),
    (Comparison::GreaterOrEqual, ">="),
];

const SIDES: [(Side, &str); 2] = [(Side::Provider, "provider"), (Side::Client, "client")];
