//! Raw numbers. However the input is cut, they are those that a plain loop finds, and are written back.

#![no_main]

mod readers;

use readers::{choose, pass, pass_in_pieces};
use tstc_runtime::Format::{self, F32, F64, S16, S32, S64, Text, U8};

/// Each with the bytes of one number.
const CASES: [(&str, Format, usize); 11] = [
    ("nats", U8, 1),
    ("nats", S16, 2),
    ("nats", S64, 8),
    ("ints", S16, 2),
    ("ints", S32, 4),
    ("ints", S64, 8),
    ("bools", U8, 1),
    ("floats", S16, 2),
    ("floats", S32, 4),
    ("floats", F32, 4),
    ("floats", F64, 8),
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(((process, format, width), size, input)) = choose(&CASES, bytes) else { return };
    let numbers = input.chunks_exact(width).map_while(|number| printed(process, format, number));
    let numbers: Vec<String> = numbers.collect();
    let read = pass_in_pieces(process, input, format, Text, size);
    if read.error.as_ref().is_some_and(|error| error.contains("starts with the header")) {
        assert!(read.output.is_empty());
        assert_eq!(pass(process, input, format, Text), read);
        return;
    }
    let text = str::from_utf8(&read.output).unwrap();
    let found: Vec<&str> = text.split(['{', '}']).skip(1).step_by(2).collect();
    assert_eq!(found, numbers);
    let good = &input[..numbers.len() * width];
    match read.error {
        Some(error) => assert!(error.contains(&format!("byte offset {}:", good.len())), "{error}"),
        None => assert_eq!(good, input),
    }
    let written = pass(process, good, format, format).output;
    assert_eq!(written.len(), good.len());
    for ((written, given), number) in written.chunks(width).zip(good.chunks(width)).zip(numbers) {
        assert!(written == given || number == "nan");
    }
});

/// `None` if the process does not take this number.
fn printed(process: &str, format: Format, bytes: &[u8]) -> Option<String> {
    let bits = bytes.iter().rev().fold(0, |high, low| high << 8 | u64::from(*low));
    let unused = 64 - 8 * bytes.len();
    let whole = if format == U8 { bits as i64 } else { (bits << unused) as i64 >> unused };
    let float = match format {
        F32 => f32::from_bits(bits as u32).into(),
        F64 => f64::from_bits(bits),
        _ => whole as f64,
    };
    match process {
        "floats" => Some(format!("{float:?}").to_lowercase()),
        "bools" => (whole <= 1).then(|| (whole == 1).to_string()),
        _ => (process == "ints" || whole >= 0).then(|| whole.to_string()),
    }
}
