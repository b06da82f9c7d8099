//! Puts holes and shapes in the place of the amounts that a generated program declares.

use fastrand::Rng;

/// Each potential of a `decl` becomes a hole, or a shape that the written one has.
pub fn with_open_potentials(source: &str, random: &mut Rng) -> String {
    rewritten(source, ["|{", "}-"], |amount| match random.bool() {
        true => "?".to_owned(),
        false => format!("?*({amount})+?"),
    })
}

/// Some of the times in `decl`s and `type`s become shapes that the written ones have.
pub fn with_shaped_times(source: &str, random: &mut Rng) -> String {
    rewritten(source, ["({", "})"], |time| match random.u8(..4) {
        0 => format!("?*({time})+?"),
        _ => time.to_owned(),
    })
}

fn rewritten(
    source: &str,
    [open, close]: [&str; 2],
    mut new: impl FnMut(&str) -> String,
) -> String {
    let mut result = String::new();
    for mut line in source.split_inclusive('\n') {
        let is_heading = line.starts_with("decl ") || line.starts_with("type ");
        while is_heading && let Some((before, rest)) = line.split_once(open) {
            let (amount, rest) = rest.split_at(rest.find('}').unwrap_or(0));
            let amount = if rest.starts_with(close) { new(amount) } else { amount.to_owned() };
            result.extend([before, open, &amount]);
            line = rest;
        }
        result += line;
    }
    result
}
