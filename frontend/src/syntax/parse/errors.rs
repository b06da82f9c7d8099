//! Turns pest's list of attempted rules into a sentence, and recognises common mistakes.

use pest::error::{Error, ErrorVariant, InputLocation};

use super::{Rule, too_deep};
use crate::diagnostic::{Diagnostic, join_words};
use crate::source::Span;
use crate::syntax::scan::{CHARACTER_MARK, is_name_character};

pub(super) fn explain(error: &Error<Rule>, text: &str, base: usize) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let at = text.len() - text[at..].trim_start().len();
    let rest = &text[at..];
    let found = match rest.chars().next() {
        Some(CHARACTER_MARK) => "'",
        Some(first) if !is_name_character(first) => &rest[..first.len_utf8()],
        _ => &rest[..rest.find(|c| !is_name_character(c)).unwrap_or(rest.len())],
    };
    let span = Span::new(base + at, base + at + found.len());
    // The only custom error is pest's own guard against running out of stack.
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        return too_deep(span);
    };

    let shown: String = found
        .chars()
        .take(40)
        .map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.into() })
        .collect();
    let mut diagnostic = if at == 0 {
        Diagnostic::new(
            span,
            format!(
                "expected `type`, `decl`, `proc`, `eqtype`, `exec`, `fun` or `const`, found `{shown}`"
            ),
        )
    } else if found.is_empty() {
        Diagnostic::new(
            span,
            format!("expected {}, but the declaration ends here", expectation(positives)),
        )
    } else {
        Diagnostic::new(span, format!("expected {}, found `{shown}`", expectation(positives)))
    };
    if found.is_empty()
        && let Some(open) = unclosed_bracket(text)
    {
        diagnostic =
            diagnostic.label(Span::new(base + open, base + open + 1), "this is never closed");
    }
    match advice(positives, &text[..at], rest, found) {
        Some(help) => diagnostic.help(help),
        None => diagnostic,
    }
}

/// The text of a rule that has only one meaning, and so adds nothing to the tree.
pub(super) fn fixed_spelling(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::equals => "`=`",
        Rule::colon => "`:`",
        Rule::semicolon => "`;`",
        Rule::comma => "`,`",
        Rule::dot => "`.`",
        Rule::bar => "`|`",
        Rule::dash => "`-`",
        Rule::close_angle => "`>`",
        Rule::left_arrow => "`<-`",
        Rule::right_arrow => "`=>`",
        Rule::open_paren => "`(`",
        Rule::close_paren => "`)`",
        Rule::open_brace => "`{`",
        Rule::close_brace => "`}`",
        Rule::close_bracket => "`]`",
        Rule::case_keyword => "`case`",
        Rule::send_keyword => "`send`",
        Rule::recv_keyword => "`recv`",
        Rule::then_keyword => "`then`",
        Rule::else_keyword => "`else`",
        Rule::let_keyword => "`let`",
        Rule::fun_keyword => "`fun`",
        Rule::extern_keyword => "`extern`",
        Rule::const_keyword => "`const`",
        Rule::for_keyword => "`for`",
        Rule::below => "`<`",
        Rule::EOI => "the next declaration",
        _ => return None,
    })
}

fn expectation(rules: &[Rule]) -> String {
    if rules.contains(&Rule::tick) || rules.contains(&Rule::process) {
        return "an action".to_owned();
    }
    if rules.contains(&Rule::one) || rules.contains(&Rule::ty) {
        return "a type".to_owned();
    }
    // Arguments and operators may follow almost anything, and listing them hides what is missing.
    let is_optional = |rule: Rule| {
        matches!(
            rule,
            Rule::type_argument
                | Rule::tensor
                | Rule::lolli
                | Rule::type_parameter
                | Rule::index_parameter
                | Rule::arguments
                | Rule::subscript
                | Rule::split
                | Rule::let_keyword
        ) || rule == Rule::comma && rules.contains(&Rule::forward)
            || rule == Rule::colon
                && (rules.contains(&Rule::close_brace)
                    || rules.contains(&Rule::dot) && rules.len() == 2)
            || rule == Rule::open_brace && rules.contains(&Rule::type_argument) && rules.len() > 3
    };
    let mut words: Vec<String> = Vec::new();
    let end = rules.contains(&Rule::EOI).then_some(&Rule::EOI);
    for &rule in rules.iter().filter(|&&rule| !is_optional(rule) && rule != Rule::EOI).chain(end) {
        let word = fixed_spelling(rule).unwrap_or(match rule {
            Rule::label | Rule::alternative | Rule::branch => "a label",
            Rule::formula
            | Rule::number
            | Rule::unary
            | Rule::character
            | Rule::hole
            | Rule::if_prefix
            | Rule::let_prefix => "an index expression",
            Rule::sort => "a sort",
            Rule::table | Rule::text => "a table",
            Rule::result_sort => "`:`",
            Rule::generator => "`for`",
            Rule::operator => "an operator",
            Rule::turnstile => "`|-`",
            Rule::subtype_of => "`<=`",
            Rule::forward => "`<->`",
            Rule::receive => "`recv`",
            Rule::cut => "`:`",
            Rule::channel_decl | Rule::fun_parameters => "`(`",
            _ => "a name",
        });
        if !words.iter().any(|known| known == word) {
            words.push(word.to_owned());
        }
    }
    if words.is_empty() { "a name".to_owned() } else { join_words(&words, "or") }
}

fn advice(rules: &[Rule], before: &str, rest: &str, found: &str) -> Option<String> {
    let expects = |rule| rules.contains(&rule);
    let before = before.trim_end();
    let previous_word = &before[before.trim_end_matches(is_name_character).len()..];
    if let Some(keyword) =
        misspelt_keyword(found).filter(|_| before.is_empty() || expects(Rule::EOI))
    {
        return Some(format!("did you mean `{keyword}`?"));
    }
    if expects(Rule::forward) {
        let keywords = ["close", "wait", "send", "case", "delay", "assert", "assume", "when"];
        if let Some(keyword) =
            keywords.iter().find(|keyword| strsim::osa_distance(keyword, previous_word) == 1)
        {
            return Some(format!("did you mean `{keyword}` for `{previous_word}`?"));
        }
    }
    let help = match found {
        "’" | "‘" => {
            "this is a typographic quote: write `'` in a name, and a backquote for a cost model's tick"
        }
        "−" | "–" | "—" => "this is a typographic dash: write `-`",
        _ if rest.starts_with("//") || rest.starts_with("/*") || rest.starts_with("-- ") => {
            "a comment is `%` to the end of the line, or `(* ... *)`"
        }
        _ if rest.starts_with("->") && expects(Rule::right_arrow) => {
            "a branch is written `label => process`"
        }
        _ if rest.starts_with("->") && expects(Rule::lolli) => {
            "the type that receives a channel is `A -o B`"
        }
        _ if before.ends_with(';') && matches!(found, "" | ")" | "|") => {
            "`;` goes between actions: remove the last one"
        }
        _ if before.ends_with(',') && found == "}" => {
            "`,` goes between alternatives: remove the last one"
        }
        _ if before.ends_with(':') && (rest.starts_with("|-") || found == "⊢") => {
            "a process that uses no channels is declared `: . |- (x : A)`"
        }
        "=" if before.ends_with('=') => "equality is written `=`",
        "," if expects(Rule::turnstile) => "the used channels stand side by side, with no commas",
        "{" if expects(Rule::open_paren) && !expects(Rule::dot) => {
            "the branches of a `case` go in `(` and `)`"
        }
        "\u{1b}" => "this is a terminal's colour code: save the file as plain text",
        _ if previous_word == "if" && expects(Rule::operator) && found == "{" => {
            "inside an expression the condition has no braces: `if n = 0 then a else b`"
        }
        "." if before.ends_with(|c: char| c.is_ascii_digit())
            || rest[1..].starts_with(|c: char| c.is_ascii_digit()) =>
        {
            "a float has digits on both sides of its point, as in `0.5` and `2.0`"
        }
        "&" | "|" if before.ends_with(found) => {
            "\"and\" is written `/\\`, and \"or\" is written `\\/`"
        }
        _ if previous_word == "in" && before.starts_with("proc") && expects(Rule::number) => {
            "in a process, a `let` is an action: `let y = e ; P`"
        }
        "*" if before.ends_with('*') => "a power is written `a ^ b`",
        "\"" if expects(Rule::text) => "a text ends on its line, with a second `\"`",
        "\"" if expects(Rule::number) => {
            "a text is a table, so give it a name: `const t = \"...\"`"
        }
        "[" if expects(Rule::number) => "a table needs a name: `const t = [...]`",
        _ if previous_word == "if" => {
            "the condition goes in braces: `if {n = 0} then ... else ...`"
        }
        "≥" | "≤" | "≠" => "comparisons are written `>=`, `<=` and `<>`",
        "!" if expects(Rule::operator) => "\"not equal\" is written `<>`",
        "," if expects(Rule::operator) => "each index has braces of its own, as in `f{n}{m}`",
        "{" if expects(Rule::one) || expects(Rule::ty) => {
            "a choice is `+{ ... }` if the provider picks, and `&{ ... }` if the client does"
        }
        _ if expects(Rule::operator)
            && before.ends_with(|c: char| c.is_ascii_digit())
            && found.starts_with(char::is_alphabetic)
            && found != "then" =>
        {
            "a product needs its `*`, as in `2*n`"
        }
        _ if expects(Rule::operator)
            && expects(Rule::close_brace)
            && unclosed_bracket(before).is_some()
            && (found.is_empty() || found.starts_with(is_name_character)) =>
        {
            "`%` starts a comment; the remainder of a division is written `mod`"
        }
        _ if expects(Rule::forward) && found.starts_with(is_name_character) => {
            "a call names the channel that it provides: `x <- f y`"
        }
        "work" | "wait" | "send" | "recv" | "close" | "case" | "now" | "when" | "delay"
        | "tick" | "pay" | "get" | "assert" | "assume" | "impossible"
            if !expects(Rule::semicolon) =>
        {
            "this word is reserved, and cannot be a name"
        }
        "#" => "a pragma starts a line of its own",
        _ if found.starts_with(|c: char| c.is_ascii_digit()) && expects(Rule::open_brace) => {
            "an index goes in braces, as in `{2}`"
        }
        _ if expects(Rule::semicolon) && found.starts_with(is_name_character) => {
            "actions are separated by `;`"
        }
        _ => return None,
    };
    Some(help.to_owned())
}

/// The keyword of a declaration that `word` is one slip away from.
pub(super) fn misspelt_keyword(word: &str) -> Option<&'static str> {
    let is_close = |keyword: &&str| word.len() < 9 && strsim::osa_distance(keyword, word) == 1;
    ["type", "decl", "proc", "eqtype", "exec", "fun", "const"].into_iter().find(is_close)
}

fn unclosed_bracket(text: &str) -> Option<usize> {
    let mut open = Vec::new();
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' | b'[' | b'{' => open.push(at),
            b')' | b']' | b'}' => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}
