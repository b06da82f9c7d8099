//! Rejects input whose separators are ambiguous, since the reference semantics reads each one as a space.

const DELIMITERS: [char; 2] = [',', ';'];

/// Fails at a comma that may be inside a number, and at an empty field in a row of numbers.
pub fn check_separators(input: &str, has_floats: bool) -> Result<(), String> {
    let lines = input.lines().map(|line| line.split('%').next().unwrap_or_default().trim());
    // A delimiter at the end of a line continues a list. In a table, it precedes an empty field.
    let numeric_rows: Vec<&str> = lines.clone().filter(|line| is_numeric_row(line)).collect();
    let has_complete_row = numeric_rows.iter().any(|row| !row.ends_with(DELIMITERS));
    let is_table = has_complete_row
        && numeric_rows
            .array_windows()
            .all(|[above, below]| count_fields(above) == count_fields(below));
    for (line_number, line) in (1..).zip(lines) {
        let mut words = line.split(|it: char| it.is_whitespace() || ";()".contains(it));
        if let Some(word) = words.find(|word| may_be_one_number(word, has_floats)) {
            return Err(format!(
                "`{word}` on line {line_number} is ambiguous: write one number without a comma, or a space after each comma"
            ));
        }
        let row = line.strip_suffix(DELIMITERS).filter(|_| !is_table).unwrap_or(line);
        if is_numeric_row(line) && row.split(DELIMITERS).any(|field| field.trim().is_empty()) {
            return Err(format!("line {line_number} has an empty field: write its value"));
        }
    }
    Ok(())
}

fn count_fields(row: &str) -> usize {
    row.split(DELIMITERS).count()
}

fn is_numeric_row(line: &str) -> bool {
    let mut words = line.split(DELIMITERS).flat_map(str::split_whitespace);
    line.contains(DELIMITERS) && words.all(|word| word.parse::<f64>().is_ok())
}

/// Whether `word` reads as `1,000.5` or, if `has_floats`, as `1.000,5`.
fn may_be_one_number(word: &str, has_floats: bool) -> bool {
    let is_grouped = |digits: &str, mark: char| {
        digits.split_once(mark).is_some_and(|(first, rest)| {
            first.len() <= 3
                && is_digits(first)
                && rest.split(mark).all(|it| it.len() == 3 && is_digits(it))
        })
    };
    let word = word.trim_start_matches(['+', '-']).trim_end_matches(',');
    let (integer, fraction) = word.split_once('.').unwrap_or((word, "0"));
    let has_decimal_comma = word.split_once(',').is_some_and(|(integer, fraction)| {
        (is_digits(integer) || is_grouped(integer, '.')) && is_digits(fraction)
    });
    is_grouped(integer, ',') && is_digits(fraction) || has_floats && has_decimal_comma
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
