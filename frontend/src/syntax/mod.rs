//! The syntax tree, its parser and its printer.
//!
//! One tree serves every pass: the explicit program that the checker accepts is the parsed one with
//! names resolved and more actions in it.

mod ast;
mod evaluate;
mod expr;
mod parse;
mod print;
mod scan;
mod spelling;
mod visit;

pub use ast::*;
pub(crate) use evaluate::{Bodies, Evaluator, Stop};
pub use expr::*;
pub(crate) use parse::concrete::{Tree, concrete};
pub use parse::parse;
pub(crate) use parse::percent::{NameUse, find_remainder_comments};
pub(crate) use parse::{Rule, parse_at};
pub use scan::is_name_character;
pub(crate) use spelling::{
    Level, built_in, built_in_names, character, level_of, on_floats, operator_on_floats,
    relation_on_floats,
};
