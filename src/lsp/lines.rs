//! Between byte offsets and an editor's lines and UTF-16 columns.

use line_index::{LineIndex, TextSize, WideEncoding, WideLineCol};

/// The methods take the text that it was made from.
#[derive(Clone)]
pub(super) struct Lines(LineIndex);

impl Lines {
    pub fn new(text: &str) -> Lines {
        // To an editor a lone carriage return ends a line too, but not to the index.
        let parts: Vec<_> = text.split("\r\n").map(|part| part.replace('\r', "\n")).collect();
        Lines(LineIndex::new(&parts.join("\r\n")))
    }

    /// A position past the end of its line, or of the text, stands for that end.
    pub fn offset(&self, text: &str, position: WideLineCol) -> usize {
        let Some(line) = self.0.line(position.line) else { return text.len() };
        let content = text[line].trim_end_matches(['\r', '\n']);
        let narrow = self.0.to_utf8(WideEncoding::Utf16, position);
        let column = narrow.map_or(content.len(), |it| it.col as usize);
        usize::from(line.start()) + content.floor_char_boundary(column)
    }

    pub fn position(&self, text: &str, offset: usize) -> WideLineCol {
        let offset = TextSize::of(&text[..text.floor_char_boundary(offset)]);
        let wide = self.0.to_wide(WideEncoding::Utf16, self.0.line_col(offset));
        wide.expect("no character has more UTF-16 units than bytes")
    }
}

#[cfg(test)]
mod tests {
    use super::{Lines, WideLineCol};

    #[test]
    fn every_line_end_counts_and_every_position_has_an_offset() {
        let text = "a\r\r\né𝔹b\n\rc";
        let lines = Lines::new(text);
        for (line, col, offset) in
            [(0, 1, 1), (1, 0, 2), (2, 1, 6), (2, 3, 10), (3, 0, 12), (4, 1, 14)]
        {
            assert_eq!(lines.offset(text, WideLineCol { line, col }), offset);
            assert_eq!(lines.position(text, offset), WideLineCol { line, col });
        }
        for (line, col, offset) in
            [(1, 1, 2), (2, 2, 6), (2, u32::MAX, 11), (5, 0, 14), (u32::MAX, 0, 14)]
        {
            assert_eq!(lines.offset(text, WideLineCol { line, col }), offset);
        }
    }
}
