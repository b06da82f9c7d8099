//! The program generator and the cases of tstc, with the reference semantics that judges them.

pub mod cases;
pub mod generate;
pub use tstc_reference as reference;
