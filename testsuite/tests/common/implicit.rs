//! Turns an explicit program into the implicit one that a user would write.

/// `source` without its `delay`, `now`, `when`, `assert` and `assume` actions.
pub fn without_inserted_actions(source: &str) -> String {
    let pieces = source.split_inclusive(';').map(|piece| {
        let starts_action = |at: &usize| {
            let is_keyword = ["delay ", "now ", "when ", "assert ", "assume "]
                .iter()
                .any(|word| piece[*at..].starts_with(word));
            is_keyword
                && piece[..*at].ends_with(char::is_whitespace)
                && !piece[*at..].contains('\n')
        };
        let start = piece.char_indices().map(|(at, _)| at).rfind(starts_action);
        &piece[..start.unwrap_or(piece.len())]
    });
    pieces.collect::<String>().replace("--syntax=explicit", "--syntax=implicit")
}
