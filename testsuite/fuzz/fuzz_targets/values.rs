//! Values as text. How the input is cut changes nothing, and what is printed reads back.

#![no_main]

mod readers;

use readers::{choose, pass, pass_in_pieces};
use tstc_runtime::Format::Text;

const PROCESSES: [&str; 12] = [
    "nats", "ints", "bools", "floats", "events", "words", "limits", "parts", "readings", "pairs",
    "triples", "prefixed",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((process, size, input)) = choose(&PROCESSES, bytes) else { return };
    let whole = pass(process, input, Text, Text);
    assert_eq!(pass_in_pieces(process, input, Text, Text, size), whole);
    if whole.error.is_none() {
        assert_eq!(pass(process, &whole.output, Text, Text), whole);
    }
});
