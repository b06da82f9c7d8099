//! What the formatter must keep of any program: its meaning and its comments.

use std::path::{Path, PathBuf};

use tstc_frontend::syntax::{File, is_name_character, parse};

pub fn formatted(text: &str) -> String {
    let (mut result, mut kept) = (String::new(), 0);
    for (range, space) in tstc_frontend::format(text).unwrap_or_else(|it| panic!("{it:?}\n{text}"))
    {
        result.extend([&text[kept..range.start], &space]);
        kept = range.end;
    }
    result + &text[kept..]
}

/// The pragmas, declarations and definitions as the compiler prints them, in source order.
fn printed(file: &File) -> Vec<String> {
    let items = file.items.iter().map(|it| (it.span, it.kind.to_string()));
    let mut all: Vec<_> =
        items.chain(file.definitions.iter().map(|it| (it.span, it.to_string()))).collect();
    all.sort();
    all.into_iter().map(|(_, text)| text).collect()
}

/// The declarations as the compiler reads them, and the comments.
fn meaning(text: &str) -> (Vec<String>, Vec<&str>) {
    let file = parse(text);
    assert_eq!(file.errors, [], "{text}");
    let comments =
        file.comments.iter().map(|it| text[it.start as usize..it.end as usize].trim_end());
    (printed(&file), comments.collect())
}

pub fn check_invariants(text: &str) {
    let once = formatted(text);
    assert_eq!(meaning(&once), meaning(text), "{text}");
    let twice = formatted(&once);
    assert!(once == twice, "formatted once:\n{once}\nand twice:\n{twice}");
}

/// `text` with comments and line breaks at some places where they change nothing.
fn disturbed(text: &str, percent: u8, random: &mut fastrand::Rng) -> String {
    const NOISE: [&str; 8] = [
        " (* é *)",
        "(* a\n  (* b *) *) ",
        " % line\n",
        "    % apart  \n\n\n",
        "\n% own line\n",
        "\n(* own line *)",
        "\n",
        "\t ",
    ];
    let is_bracket = |c: char| " \n()[]{};,.:`".contains(c);
    let mut result = String::new();
    // Printed, an item has no comments to disturb.
    for item in printed(&parse(text)) {
        let (mut previous, mut is_in_text) = (' ', false);
        for next in item.chars() {
            let is_between = is_bracket(previous)
                || is_bracket(next)
                || is_name_character(previous) != is_name_character(next) && next != 'o';
            // A text ends its item, and a number goes on over a point and the sign of its exponent.
            let word = result.rsplit(|c: char| !is_name_character(c) && c != '.').next().unwrap();
            let is_in_number = word.starts_with(|c: char| c.is_ascii_digit())
                && (next == '.' || previous == '.' || previous == 'e');
            let is_exponent = result.ends_with("e-") && next.is_ascii_digit();
            let is_between = is_between && !is_in_text && !is_in_number && !is_exponent;
            is_in_text |= next == '"';
            if is_between && !item.starts_with('#') && random.u8(..100) < percent {
                result.push_str(NOISE[random.usize(..NOISE.len())]);
            }
            result.push(next);
            previous = next;
        }
        result.push('\n');
    }
    result
}

pub fn check_thoroughly(text: &str, seed: u64) {
    check_invariants(text);
    let percent = if text.len() < 1000 { 100 } else { 4 };
    check_invariants(&disturbed(text, percent, &mut fastrand::Rng::with_seed(seed)));
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(sources(&path));
        } else if path.extension().is_some_and(|it| it == "tst" || it == "rast") {
            found.push(path);
        }
    }
    found.sort();
    found
}

/// Returns how many of the files parse.
pub fn check_folder(folder: &Path) -> usize {
    let texts = sources(folder).into_iter().map(|path| std::fs::read(path).unwrap());
    let texts = texts.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let parsing = texts.filter(|text| parse(text).errors.is_empty());
    parsing.zip(0..).map(|(text, seed)| check_thoroughly(&text, seed)).count()
}
