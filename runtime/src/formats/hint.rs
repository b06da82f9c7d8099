//! Guesses the format of input that turned out not to be messages.

use super::decode::Decoder;
use super::numeral::{read_value, starts_as_number};
use crate::description::{Binding, Sort};

/// How much of the start of the input a guess looks at.
pub(super) const SAMPLE_BYTES: usize = 1024;

#[derive(Debug, PartialEq)]
pub(super) enum Guess {
    Csv,
    Binary,
    /// Text that may be meant as its bytes.
    Prose,
}

impl Guess {
    /// `sample` starts the input, whose type binds `numbers`. `stranger` is the word that was no
    /// message, if that was the error.
    pub fn of(sample: &[u8], stranger: Option<&[u8]>, numbers: &[&Binding]) -> Option<Guess> {
        let mut text = Vec::new();
        Decoder::default().decode(sample, &mut text);
        let has_mark = matches!(sample, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
        let is_control = |byte: &u8| matches!(byte, 0..=8 | 14..=25 | 28..=31);
        // Samples of sound pass for UTF-16, but not for text in which most letters are ASCII.
        let is_foreign = 2 * text.iter().filter(|byte| !byte.is_ascii()).count() > text.len();
        let is_garbled = str::from_utf8(sample).is_err_and(|error| error.error_len().is_some());
        if text.iter().any(is_control)
            || is_foreign && !has_mark && (is_garbled || sample.contains(&0))
        {
            return Some(Guess::Binary);
        }
        let stranger = stranger.filter(|_| !numbers.is_empty())?;
        let unquoted = stranger.strip_prefix(b"\"").and_then(|it| it.strip_suffix(b"\""));
        let is_heading =
            |it: &&Binding| it.name.as_bytes().eq_ignore_ascii_case(unquoted.unwrap_or(stranger));
        let lines: Vec<&[u8]> =
            text.split(|it| b"\r\n".contains(it)).filter(|it| !it.is_empty()).collect();
        let has_number = |line: &[u8]| cells(line).any(starts_as_number);
        let is_row = |line: &[u8]| {
            // ` ; ` and `{` are how messages are printed.
            let has_messages = line.contains(&b'{') || line.windows(2).any(|it| it == b" ;");
            cells(line).count() > 1 && has_number(line) && !has_messages
        };
        let is_column = matches!(lines[..], [heading, first, ..] if heading.starts_with(stranger)
            && !has_number(heading) && starts_as_number(first));
        let is_table = lines.iter().skip(1).any(|line| is_row(line))
            && read_value(stranger, Sort::Float).is_none();
        let is_prose = text.starts_with(stranger)
            && !text.split(u8::is_ascii_whitespace).take(3).any(starts_as_number)
            && text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count() > 1;
        if numbers.iter().any(is_heading) || is_column || is_table {
            Some(Guess::Csv)
        } else {
            (is_prose && matches!(numbers, [Binding { sort: Sort::Nat, .. }]))
                .then_some(Guess::Prose)
        }
    }

    /// `channel` is what goes before the format in `--read`.
    pub fn advice(&self, channel: &str) -> String {
        match self {
            Guess::Csv => format!("this looks like CSV; to read it so, add `--read {channel}csv`"),
            Guess::Binary => format!(
                "this looks like binary data; add `--read {channel}FORMAT`, with u8, s16, s32, s64, f32 or f64"
            ),
            Guess::Prose => format!("to read the bytes of a text, add `--read {channel}u8`"),
        }
    }
}

fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let cells = line.split(|byte| b",;\t".contains(byte)).map(<[u8]>::trim_ascii);
    cells.map(|cell| cell.strip_prefix(b"\"").unwrap_or(cell))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_formats_are_told_from_slips() {
        let number = Binding::new("volts".to_owned(), Sort::Nat);
        let guess =
            |sample: &[u8], word: &str| Guess::of(sample, Some(word.as_bytes()), &[&number]);
        let wide: Vec<u8> = "t;u\r\n1;2".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let sound: Vec<u8> =
            [200_i16, 9000, -7000, 12345].iter().flat_map(|it| it.to_le_bytes()).collect();
        assert_eq!(guess(b"Volts", "Volts"), Some(Guess::Csv));
        assert_eq!(guess(b"My log\n\ntime,u\n12:00,5\n", "My"), Some(Guess::Csv));
        assert_eq!(guess(b"signal\n5\n", "signal"), Some(Guess::Csv));
        assert_eq!(guess(b"12:00,5\n12:01,6\n", "12:00"), Some(Guess::Csv));
        assert_eq!(guess(&wide, "t"), Some(Guess::Csv));
        assert_eq!(guess(&sound, "?"), Some(Guess::Binary));
        assert_eq!(guess(&1.5_f64.to_le_bytes(), "?"), Some(Guess::Binary));
        assert_eq!(guess(b"Call me a sailor.\n", "Call"), Some(Guess::Prose));
        assert_eq!(guess(b"1 2 three", "three"), None);
        assert_eq!(guess(b"nxt 5", "nxt"), None);
        assert_eq!(guess(b"1,2\n3,4.5\n", "4.5"), None);
        assert_eq!(guess(b"next ; {1}\nnxt ; 2\n", "nxt"), None);
        assert_eq!(guess("п\u{440}ивет".as_bytes(), "п\u{440}ивет"), None);
    }
}
