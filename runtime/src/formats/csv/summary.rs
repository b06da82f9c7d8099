//! Recognises the labels that spreadsheets, SQL clients and data frame libraries give to summary rows.

/// These count as the first or the last word of a label.
#[rustfmt::skip]
const AGGREGATES: &[&str] = &[
    "total", "totals", "subtotal", "subtotals", "sum", "sums", "summary", "average", "averages",
    "avg", "mean", "median", "count", "overall", "summe", "gesamt", "gesamtsumme", "gesamtergebnis",
    "zwischensumme", "insgesamt", "mittelwert", "durchschnitt", "anzahl", "somme", "moyenne", "totale", "totaal",
    "totalt", "suma", "summa", "promedio", "razem", "Итого", "Всего", "合计", "总计",
    "合計", "平均", "합계",
];
/// These are also common in data, so they count only as a whole label.
#[rustfmt::skip]
const STATISTICS: &[&str] = &[
    "min", "max", "minimum", "maximum", "std", "stdev", "stddev", "variance", "all",
    "rows", "records",
];

/// A Bloom filter with one hash function, of the first and of the last three bytes of each of those words.
static AFFIX_FILTER: [u8; FILTER_SIZE] = add_affixes(add_affixes([0; _], AGGREGATES), STATISTICS);
const FILTER_SIZE: usize = 4096;
const PREFIX_BIT: u8 = 1;
const SUFFIX_BIT: u8 = 2;

/// Whether `cell` is a label such as `Total:`, `Sum of x` or `Mon Total`, or if it `follows_data`, such as `Max`.
pub(super) fn is_summary_label(cell: &[u8], follows_data: bool) -> bool {
    // An identifier such as `min_1` is one word.
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
    let mut words = cell.split(|byte| !is_letter(byte)).filter(|word| !word.is_empty());
    let is_listed = |word: &[u8], list: &[&str]| {
        has_listed_affix(word) && list.iter().any(|it| word.eq_ignore_ascii_case(it.as_bytes()))
    };
    match (words.next(), words.next_back()) {
        (Some(first), Some(last)) => is_listed(first, AGGREGATES) || is_listed(last, AGGREGATES),
        (Some(word), None) => {
            is_listed(word, AGGREGATES) || follows_data && is_listed(word, STATISTICS)
        }
        (None, _) => false,
    }
}

/// A quick test that is false for most cells, and true for every summary label.
#[inline(always)]
pub(super) fn may_be_summary_label(cell: &[u8]) -> bool {
    let (Some(first), Some(last)) = (cell.first(), cell.last()) else { return false };
    if first.is_ascii_digit() && last.is_ascii_digit() {
        return false;
    }
    !first.is_ascii_alphanumeric() || !last.is_ascii_alphanumeric() || has_listed_affix(cell)
}

#[inline(always)]
fn has_listed_affix(text: &[u8]) -> bool {
    let (Some(prefix), Some(suffix)) = (text.first_chunk(), text.last_chunk()) else {
        return false;
    };
    AFFIX_FILTER[hash_affix(*prefix)] & PREFIX_BIT != 0
        || AFFIX_FILTER[hash_affix(*suffix)] & SUFFIX_BIT != 0
}

/// It ignores the case of ASCII letters.
#[inline(always)]
const fn hash_affix([first, second, third]: [u8; 3]) -> usize {
    let lowercase = u32::from_le_bytes([first, second, third, 0]) | 0x20_2020;
    (lowercase.wrapping_mul(0x9E37_79B1) >> (32 - FILTER_SIZE.ilog2())) as usize
}

/// Each of `words` has at least three bytes.
const fn add_affixes(mut filter: [u8; FILTER_SIZE], mut words: &[&str]) -> [u8; FILTER_SIZE] {
    while let [word, rest @ ..] = words {
        filter[hash_affix(*word.as_bytes().first_chunk().unwrap())] |= PREFIX_BIT;
        filter[hash_affix(*word.as_bytes().last_chunk().unwrap())] |= SUFFIX_BIT;
        words = rest;
    }
    filter
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recognises_summary_labels() {
        for label in
            ["TOTAL:", "Grand Total", "Sum of x", "**Mean**", "Avg.", "Total (EUR)", "Итого", "Max"]
        {
            assert!(is_summary_label(label.as_bytes(), true), "{label}");
        }
        for label in ["", "Mon", "Summer", "Max Planck", "count_1", "County", "a sum of money"] {
            assert!(!is_summary_label(label.as_bytes(), true), "{label}");
        }
        assert!(!is_summary_label(b"Max", false));
    }

    #[test]
    fn the_quick_test_passes_every_word() {
        for word in AGGREGATES.iter().chain(STATISTICS).map(|word| word.to_ascii_uppercase()) {
            assert!(is_summary_label(word.as_bytes(), true), "{word}");
            for label in [format!("{word} 2024"), format!("2024 {word}"), word] {
                assert!(may_be_summary_label(label.as_bytes()), "{label}");
            }
        }
    }
}
