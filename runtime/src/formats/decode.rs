//! Turns input into UTF-8 as it arrives. UTF-16 is known by its byte-order mark, or by the zero byte
//! in its first character. Anything else passes unchanged.

#[derive(Default)]
pub(super) struct Decoder {
    encoding: Option<Encoding>,
    /// The bytes of an unfinished character.
    held: Vec<u8>,
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
}

impl Decoder {
    /// Appends the text of `bytes`, which are empty at the end of the input.
    pub fn decode(&mut self, bytes: &[u8], text: &mut Vec<u8>) {
        let ended = bytes.is_empty();
        self.held.extend(bytes);
        self.encoding = self.encoding.or(match self.held[..] {
            [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => Some(Encoding::Utf16 { big_endian: false }),
            [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => Some(Encoding::Utf16 { big_endian: true }),
            [_] if !ended => None,
            _ => Some(Encoding::Utf8),
        });
        match self.encoding {
            None => {}
            Some(Encoding::Utf8) => text.append(&mut self.held),
            Some(Encoding::Utf16 { big_endian }) => {
                let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                let mut units: Vec<u16> =
                    self.held.as_chunks().0.iter().copied().map(unit).collect();
                units.pop_if(|last| !ended && (0xD800..0xDC00).contains(last));
                self.held.drain(..2 * units.len());
                text.extend(String::from_utf16_lossy(&units).bytes());
                if ended && !self.held.is_empty() {
                    text.extend("\u{FFFD}".bytes());
                }
            }
        }
    }
}
