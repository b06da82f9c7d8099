//! Numbers, characters and texts.

use super::{Builder, Pair};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::syntax::expr::*;

impl Builder {
    pub(super) fn number(&self, pair: &Pair<'_>) -> Checked<Expr> {
        let span = self.span(pair);
        let too_large = |note| Diagnostic::new(span, "this number is too large").note(note);
        let Some((digits, radix)) = whole_digits(pair.as_str()) else {
            let value =
                pair.as_str().replace('_', "").parse().ok().filter(|it: &f64| it.is_finite());
            let value =
                value.ok_or_else(|| too_large(format!("the largest float is {:?}", f64::MAX)));
            return Ok(Expr::of(Compound::Float(value?), span));
        };
        let value = i64::from_str_radix(&digits, radix);
        let value = value.map_err(|_| too_large(format!("the largest index is {}", i64::MAX)))?;
        Ok(Expr::number(value, span))
    }

    pub(super) fn character(&self, pair: &Pair<'_>) -> Checked<Expr> {
        let (text, span) = (pair.as_str(), self.span(pair));
        let code = match (text[1..text.len() - 1].parse::<char>(), &self.quoted_bytes(pair)?[..]) {
            (Ok(character), _) => u32::from(character),
            (_, [byte]) => u32::from(*byte),
            _ => return Err(Diagnostic::new(span, "single quotes hold one character")),
        };
        Ok(Expr::number(code.into(), span))
    }

    /// What stands between the quotes, in UTF-8 and with its escapes replaced.
    pub(super) fn quoted_bytes(&self, pair: &Pair<'_>) -> Checked<Vec<u8>> {
        let text = pair.as_str();
        let (mut bytes, mut rest) = (Vec::new(), &text[1..text.len() - 1]);
        while let Some((plain, escaped)) = rest.split_once('\\') {
            let (byte, length) = escape(escaped).ok_or_else(|| {
                let at = self.base + pair.as_span().end() - 2 - escaped.len();
                Diagnostic::new(Span::new(at, at + 1), "this is no escape")
                    .help(r#"the escapes are `\n`, `\r`, `\t`, `\0`, `\\`, `\'`, `\"`, and a byte such as `\x1B`"#)
            })?;
            bytes.extend(plain.bytes().chain([byte]));
            rest = &escaped[length..];
        }
        bytes.extend(rest.bytes());
        Ok(bytes)
    }
}

/// Whether the number is 2^63, which only has a value behind a minus.
pub(super) fn is_least_int_negated(number: &str) -> bool {
    whole_digits(number)
        .is_some_and(|(digits, radix)| u64::from_str_radix(&digits, radix) == Ok(1 << 63))
}

/// The digits of a number and their radix, unless it is a float.
fn whole_digits(number: &str) -> Option<(String, u32)> {
    let (digits, radix) = match number.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ if number.contains(['.', 'e', 'E']) => return None,
        _ => (number, 10),
    };
    Some((digits.replace('_', ""), radix))
}

/// The byte that the text after a backslash stands for, and how much of it that takes.
fn escape(text: &str) -> Option<(u8, usize)> {
    Some(match *text.as_bytes() {
        [b'n', ..] => (b'\n', 1),
        [b'r', ..] => (b'\r', 1),
        [b't', ..] => (b'\t', 1),
        [b'0', ..] => (0, 1),
        [byte @ (b'\\' | b'\'' | b'"'), ..] => (byte, 1),
        [b'x', high, low, ..] => {
            let digit = |byte: u8| char::from(byte).to_digit(16);
            ((16 * digit(high)? + digit(low)?) as u8, 3)
        }
        _ => return None,
    })
}
