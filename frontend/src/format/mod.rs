//! The formatter. It changes nothing but the white space between tokens and comments.
//!
//! `plan` says what may come before each token, and `layout` decides where lines end.

mod layout;
mod plan;

use std::ops::Range;

use crate::diagnostic::Diagnostic;
use crate::limits::with_deep_stack;
use crate::syntax::{concrete, parse};

/// A range of a text, which may be empty, and what takes its place.
pub type Edit = (Range<usize>, String);

/// The edits that format `text`, in order, or its syntax errors. Spans are offsets into `text`.
///
/// New lines end as the first line does.
pub fn format(text: &str) -> Result<Vec<Edit>, Vec<Diagnostic>> {
    with_deep_stack(|| {
        let file = parse(text);
        if !file.errors.is_empty() {
            return Err(file.errors);
        }
        let comments = file.comments.iter().map(|it| it.start as usize..it.end as usize).collect();
        Ok(layout::edits(text, &plan::plan(text, &concrete(text)), comments))
    })
}
