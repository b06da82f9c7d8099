//! Completes labels, the names that an expression may use, and sorts.

mod draft;
mod labels;
mod values;

use std::ops::Range;

use tstc_frontend::syntax::is_name_character;

use crate::code::{is_in_comment, without_comments};
use crate::document::Document;
use draft::Draft;

#[derive(Debug)]
pub struct Completion {
    pub offer: Offer,
    /// Its place in the list.
    pub rank: usize,
    pub replaces: Range<usize>,
}

#[derive(Debug)]
pub struct Offer {
    pub name: String,
    pub kind: OfferKind,
    /// The type that follows a label, the sort of a number, or the signature of a definition.
    pub detail: Option<String>,
}

#[derive(Clone, Copy, Debug)]
pub enum OfferKind {
    Label,
    Variable,
    Constant,
    Function,
    Sort,
}

impl Document<'_> {
    /// `None` where nothing can be offered, as in a comment.
    pub fn completions(&self, cursor: usize) -> Option<Vec<Completion>> {
        let files = self.parse();
        let start = self.text()[..cursor].trim_end_matches(is_name_character).len();
        let is_in_number = self.text()[start..cursor].starts_with(|c: char| c.is_ascii_digit());
        if is_in_number || is_in_comment(&files[0], start) {
            return None;
        }
        let code = without_comments(&files[0]);
        let draft = Draft::at(&code, start)?;
        let offers = values::offers(&files, &draft).or_else(|| labels::offers(&files, &draft))?;
        let placed = |(rank, offer)| Completion { offer, rank, replaces: start..cursor };
        Some(offers.into_iter().enumerate().map(placed).collect())
    }
}
