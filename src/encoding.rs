//! Decodes source files as editors save them, and edits them without changing any other byte.

use std::ops::Range;

/// The bytes of a file, and how they spell characters.
pub struct Encoded {
    bytes: Vec<u8>,
    /// Bytes in a code unit: 1, 2 or 4.
    width: usize,
    is_big_endian: bool,
    /// The length of the byte-order mark.
    mark: usize,
}

impl Encoded {
    /// Without a mark, zero bytes give UTF-16 away: a program starts with ASCII.
    pub fn new(bytes: Vec<u8>) -> Encoded {
        let (width, is_big_endian, mark) = match bytes[..] {
            [0xef, 0xbb, 0xbf, ..] => (1, false, 3),
            [0xff, 0xfe, 0, 0, ..] => (4, false, 4),
            [0, 0, 0xfe, 0xff, ..] => (4, true, 4),
            [0xff, 0xfe, ..] => (2, false, 2),
            [0xfe, 0xff, ..] => (2, true, 2),
            [1..=255, 0, 0, 0, ..] => (4, false, 0),
            [0, 0, 0, 1..=255, ..] => (4, true, 0),
            [1..=255, 0, ..] => (2, false, 0),
            [0, 1..=255, ..] => (2, true, 0),
            _ => (1, false, 0),
        };
        Encoded { bytes, width, is_big_endian, mark }
    }

    /// Bytes that are not UTF-8 are read as Latin-1, and a lone carriage return as a line break.
    pub fn text(&self) -> String {
        let text = match std::str::from_utf8(&self.bytes[self.mark..]) {
            Ok(text) if self.width == 1 => text.to_owned(),
            _ => self.characters().map(|(character, _)| character).collect(),
        };
        let is_lone = |at: usize| text.as_bytes().get(at + 1) != Some(&b'\n');
        if !text.match_indices('\r').any(|(at, _)| is_lone(at)) {
            return text;
        }
        text.char_indices()
            .map(|(at, it)| if it == '\r' && is_lone(at) { '\n' } else { it })
            .collect()
    }

    /// Whether the first line ends with a lone carriage return, which `text` hides.
    pub fn ends_lines_with_carriage_returns(&self) -> bool {
        let mut rest = self.characters().map(|it| it.0).skip_while(|it| !matches!(it, '\r' | '\n'));
        rest.next() == Some('\r') && rest.next() != Some('\n')
    }

    /// The file's bytes with ranges of its `text` replaced. The ranges are in order.
    pub fn edited(&self, edits: &[(Range<usize>, String)]) -> Vec<u8> {
        let mut bytes = self.bytes[..self.mark].to_vec();
        let mut edits = edits.iter().peekable();
        let (mut offset, mut replaced) = (0, 0);
        // The end of the file counts as a character, since text may be added there.
        for (character, raw) in self.characters().chain([(' ', &[][..])]) {
            while let Some((range, replacement)) = edits.next_if(|it| it.0.start <= offset) {
                self.encode(replacement, &mut bytes);
                replaced = range.end;
            }
            if replaced <= offset {
                bytes.extend(raw);
            }
            offset += character.len_utf8();
        }
        bytes
    }

    fn encode(&self, text: &str, bytes: &mut Vec<u8>) {
        let units: Vec<u32> = match self.width {
            1 => text.bytes().map(u32::from).collect(),
            2 => text.encode_utf16().map(u32::from).collect(),
            _ => text.chars().map(u32::from).collect(),
        };
        for unit in units {
            let (big, little) = (unit.to_be_bytes(), unit.to_le_bytes());
            bytes.extend(if self.is_big_endian {
                &big[4 - self.width..]
            } else {
                &little[..self.width]
            });
        }
    }

    /// Each character with the bytes that spell it.
    fn characters(&self) -> impl Iterator<Item = (char, &[u8])> {
        let mut rest = &self.bytes[self.mark..];
        std::iter::from_fn(move || {
            let (character, length) = self.first_character(rest)?;
            Some((character, rest.split_off(..length)?))
        })
    }

    fn first_character(&self, bytes: &[u8]) -> Option<(char, usize)> {
        if self.width == 1 {
            let chunk = bytes[..bytes.len().min(4)].utf8_chunks().next()?;
            return Some(
                chunk
                    .valid()
                    .chars()
                    .next()
                    .map_or((char::from(bytes[0]), 1), |it| (it, it.len_utf8())),
            );
        }
        let shift_in = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
        let mut units = bytes.chunks_exact(self.width).map(|unit| {
            if self.is_big_endian {
                unit.iter().fold(0, shift_in)
            } else {
                unit.iter().rev().fold(0, shift_in)
            }
        });
        let (character, length) = match self.width {
            2 => {
                let character =
                    char::decode_utf16(units.map(|unit| unit as u16)).next().and_then(Result::ok);
                (character, 2 * character.map_or(1, char::len_utf16))
            }
            _ => (units.next().and_then(char::from_u32), 4),
        };
        (!bytes.is_empty())
            .then(|| (character.unwrap_or(char::REPLACEMENT_CHARACTER), length.min(bytes.len())))
    }
}

#[cfg(test)]
mod tests {
    use super::Encoded;

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_encoding_gives_the_same_text_and_keeps_its_bytes_in_an_edit() {
        let encodings: [fn(&str) -> Vec<u8>; 7] = [
            |text| text.as_bytes().to_vec(),
            |text| format!("\u{feff}{text}").into_bytes(),
            |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
            |text| utf16(text, u16::to_le_bytes),
            |text| {
                format!("\u{feff}{text}")
                    .chars()
                    .flat_map(|it| u32::from(it).to_le_bytes())
                    .collect()
            },
            |text| text.chars().map(|it| it as u8).collect(),
        ];
        let before = "% café\r\n({?})({?})1";
        for encode in encodings {
            let file = Encoded::new(encode(before));
            assert_eq!(file.text(), before);
            let edits = [(11..12, "n+2".to_owned()), (16..17, "4".to_owned())];
            assert_eq!(file.edited(&edits), encode("% café\r\n({n+2})({4})1"));
        }
    }

    #[test]
    fn broken_units_and_old_line_ends_are_read() {
        assert_eq!(Encoded::new(b"a\rb\r\nc".to_vec()).text(), "a\nb\r\nc");
        assert_eq!(Encoded::new(b"\xff\xfea\0\0\xd8b\0c".to_vec()).text(), "a\u{fffd}b\u{fffd}");
        assert_eq!(Encoded::new(Vec::new()).text(), "");
    }
}
