//! Cuts a file into pragmas and declarations before the grammar sees it.
//!
//! pest stops at its first error, so each piece is parsed alone and a mistake in one hides nothing in
//! the next. The same pass blanks out comments and unusual spaces, keeping every byte offset.

use std::ops::Range;

pub(super) struct Scanned {
    pub blanked: String,
    pub pieces: Vec<Piece>,
    pub comments: Vec<Range<usize>>,
    /// Where a `(*` is never closed. It then runs to the end of the file.
    pub open_comment: Option<usize>,
    /// Whether both a character and the name `'` were seen. Then the character may be two such names.
    pub is_ambiguous: bool,
}

pub(super) struct Piece {
    pub range: Range<usize>,
    /// The first bracket that nests too deeply, if any does.
    pub too_deep: Option<usize>,
}

const DECLARATION_KEYWORDS: [&str; 5] = ["type", "decl", "proc", "eqtype", "exec"];

/// Stands for the opening quote of a character that could not be a name.
pub(super) const CHARACTER_MARK: char = '\u{1}';

pub(super) fn scan(text: &str, finds_characters: bool) -> Scanned {
    let mut out = Scanned {
        blanked: String::with_capacity(text.len()),
        pieces: Vec::new(),
        comments: Vec::new(),
        open_comment: None,
        is_ambiguous: false,
    };
    let (mut has_character, mut has_lone_quote) = (false, false);
    // The first token of the piece, and whether it is a `proc` that has not come to its `=`.
    let (mut keyword, mut in_header) = ("", false);
    let (mut in_pragma, mut previous) = (false, "");
    let mut piece_is_over = true;
    let mut line_is_empty = true;
    let mut depth = 0usize;
    while let Some(first) = text[out.blanked.len()..].chars().next() {
        let at = out.blanked.len();
        let rest = &text[at..];
        if first == '%' || rest.starts_with("(*") {
            let length =
                if first == '%' { Some(line_length(rest)) } else { block_comment_length(rest) };
            out.open_comment = length.is_none().then_some(at);
            let length = length.unwrap_or(rest.len());
            out.comments.push(at..at + length);
            out.blanked.extend(std::iter::repeat_n(' ', length));
            continue;
        }
        if is_blank(first) {
            if first == '\n' || first == '\r' {
                piece_is_over |= std::mem::take(&mut in_pragma);
                line_is_empty = true;
            }
            out.blanked.extend(std::iter::repeat_n(' ', first.len_utf8()));
            continue;
        }
        let character = character_length(rest).filter(|_| finds_characters && !in_pragma);
        let length = match first {
            _ if let Some(length) = character => length,
            '"' if keyword == "const" => text_length(rest).unwrap_or(1),
            '"' if in_pragma => rest[1..line_length(rest)].find('"').map_or(1, |end| end + 2),
            _ if is_name_character(first) => word(rest).len(),
            _ => first.len_utf8(),
        };
        let token = &rest[..length];
        let starts_pragma = first == '#' && line_is_empty;
        let is_left_alone = line_is_empty && depth == 0 && keyword != "proc";
        let follows_extern = keyword == "extern" && previous == "extern";
        let starts_declaration = DECLARATION_KEYWORDS.contains(&token)
            || !in_header
                && !follows_extern
                && starts_definition(token, &rest[length..], is_left_alone);
        if piece_is_over || starts_pragma || !in_pragma && starts_declaration {
            (keyword, in_header) = (token, token == "proc");
            out.pieces.push(Piece { range: at..at, too_deep: None });
            (in_pragma, piece_is_over, depth) = (starts_pragma, false, 0);
        }
        (line_is_empty, previous) = (false, token);
        in_header &= token != "=" || depth > 0;
        (has_character, has_lone_quote) =
            (has_character || character.is_some(), has_lone_quote || token == "'");
        match first {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if let Some(piece) = out.pieces.last_mut() {
            piece.range.end = at + length;
            if depth > crate::limits::NESTING {
                piece.too_deep.get_or_insert(at);
            }
        }
        out.blanked.push(match first {
            _ if character.is_some() => CHARACTER_MARK,
            CHARACTER_MARK => '\0',
            _ => first,
        });
        out.blanked.push_str(&token[first.len_utf8()..]);
    }
    out.is_ambiguous = has_character && has_lone_quote;
    out
}

fn word(text: &str) -> &str {
    &text[..text.find(|c| !is_name_character(c)).unwrap_or(text.len())]
}

/// `fun`, `extern` and `const` are not reserved, so what follows must be something that cannot follow a name.
/// Where `is_left_alone`, no name could follow one, and a definition with a mistake is found too.
fn starts_definition(token: &str, rest: &str, is_left_alone: bool) -> bool {
    if !matches!(token, "fun" | "const" | "extern") {
        return false;
    }
    let (later_lines, rest) = (&rest[line_length(rest)..], past_blanks(rest));
    let name = word(rest);
    if token == "extern" {
        // At the end of a line it may be a channel, which an ordinary `fun` follows.
        let is_joined = rest.len() > later_lines.len() || is_left_alone;
        return name == "fun" && is_joined && starts_definition(name, &rest[3..], is_left_alone);
    }
    let after = past_blanks(&rest[name.len()..]);
    let fits = match token {
        "fun" => after.starts_with('('),
        _ => after.starts_with(['=', ':']) && !after.starts_with("=>"),
    };
    let is_keyword = ["then", "else", "in", "mod", "xor", "for", "fun", "const"].contains(&name)
        || DECLARATION_KEYWORDS.contains(&name);
    !name.is_empty() && !is_keyword && (fits || is_left_alone)
}

/// Skips comments too.
fn past_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(is_blank);
        text = match text.as_bytes() {
            [b'%', ..] => &text[line_length(text)..],
            [b'(', b'*', ..] => &text[block_comment_length(text).unwrap_or(text.len())..],
            _ => return text,
        };
    }
}

/// That of a character such as `' '` or `'\n'`. One such as `'a'` is a name until names are resolved.
fn character_length(text: &str) -> Option<usize> {
    let mut inside = text.strip_prefix('\'')?.chars();
    let rest = match inside.next()? {
        '\\' => {
            inside.next().filter(|escaped| !matches!(escaped, '\n' | '\r'))?;
            inside.as_str().trim_start_matches(|c: char| c.is_ascii_alphanumeric())
        }
        first if is_name_character(first) || matches!(first, '\n' | '\r') => return None,
        _ => inside.as_str(),
    };
    let after = rest.strip_prefix('\'').filter(|after| !after.starts_with(is_name_character))?;
    Some(text.len() - after.len())
}

/// That of a text in double quotes, which must end on its line.
fn text_length(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let mut line = text.bytes().skip(1).take_while(|byte| !matches!(byte, b'\n' | b'\r'));
    let end = line.position(|byte| {
        let ends = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    });
    Some(end? + 2)
}

/// Whether `c` may be part of a name or a label.
pub fn is_name_character(c: char) -> bool {
    c.is_ascii_digit() || c.is_alphabetic() || matches!(c, '_' | '$' | '\'')
}

/// White space, and the invisible characters that editors and PDF viewers leave in text: byte-order
/// marks, zero-width spaces, direction marks, soft hyphens and the end-of-file mark of DOS.
fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' | '\u{1a}')
}

fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

fn block_comment_length(text: &str) -> Option<usize> {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 {
        match text.as_bytes().get(at..at + 2)? {
            b"(*" => (at, depth) = (at + 2, depth + 1),
            b"*)" => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    Some(at)
}
