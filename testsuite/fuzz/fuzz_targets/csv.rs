//! CSV. How the input is cut or encoded changes nothing, and what is written reads back.

#![no_main]

mod readers;

use readers::{choose, pass, pass_in_pieces};
use tstc_runtime::Format::{Csv, Text};

const PROCESSES: [&str; 8] =
    ["readings", "floats", "ints", "bools", "events", "counts", "sized", "twice"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((process, size, input)) = choose(&PROCESSES, bytes) else { return };
    let whole = pass(process, input, Csv, Text);
    assert_eq!(pass_in_pieces(process, input, Csv, Text, size), whole);
    assert!(whole.error.as_ref().is_none_or(|error| error.starts_with("input: row ")), "{whole:?}");
    // With a zero byte, it may be UTF-16 already.
    if let Ok(text) = str::from_utf8(input)
        && !input.contains(&0)
    {
        let units = [0xFEFF].into_iter().chain(text.encode_utf16());
        let wide: Vec<u8> = units.flat_map(u16::to_be_bytes).collect();
        assert_eq!(pass_in_pieces(process, &wide, Csv, Text, size), whole);
    }
    if whole.error.is_none() {
        let written = pass(process, &whole.output, Text, Csv).output;
        assert_eq!(pass(process, &written, Csv, Text), whole);
    }
});
