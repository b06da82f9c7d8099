//! Between the compiler's byte offsets and JavaScript's, which count UTF-16 units.

use std::ops::Range;

use serde_json::{Value, json};

pub struct Offsets {
    /// Both offsets of each character, and of the end.
    pairs: Vec<(usize, usize)>,
}

impl Offsets {
    pub fn of(text: &str) -> Offsets {
        let ends = text.chars().scan((0, 0), |(bytes, units), next| {
            (*bytes, *units) = (*bytes + next.len_utf8(), *units + next.len_utf16());
            Some((*bytes, *units))
        });
        Offsets { pairs: [(0, 0)].into_iter().chain(ends).collect() }
    }

    pub fn units(&self, bytes: usize) -> usize {
        self.pairs[self.pairs.partition_point(|it| it.0 <= bytes) - 1].1
    }

    pub fn bytes(&self, units: usize) -> usize {
        self.pairs[self.pairs.partition_point(|it| it.1 <= units) - 1].0
    }

    /// `fields`, with `from` and `to`.
    pub fn ranged(&self, range: &Range<usize>, mut fields: Value) -> Value {
        fields["from"] = json!(self.units(range.start));
        fields["to"] = json!(self.units(range.end));
        fields
    }
}
