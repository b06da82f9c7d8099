//! Any text parses or gets errors. What parses prints and formats to text with the same meaning.

#![no_main]

use tstc_frontend::limits::with_deep_stack;
use tstc_frontend::syntax::parse;
use tstc_frontend::{Source, SourceMap, format};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| with_deep_stack(|| check(&String::from_utf8_lossy(
    bytes
))));

fn check(text: &str) {
    let edits = match format(text) {
        Ok(edits) => edits,
        Err(errors) => {
            let sources = SourceMap::of(Source::new("fuzz.tst", text));
            return errors.iter().for_each(|error| drop(error.render(&sources, false)));
        }
    };
    let mut formatted = text.to_owned();
    for (range, space) in edits.into_iter().rev() {
        formatted.replace_range(range, &space);
    }
    let items = printed(text);
    assert_eq!(printed(&formatted), items);
    assert_eq!(parse(&formatted).comments.len(), parse(text).comments.len());
    assert_eq!(format(&formatted), Ok(Vec::new()));
    assert_eq!(printed(&items.join("\n")), items);
}

fn printed(text: &str) -> Vec<String> {
    parse(text).items.iter().map(|item| item.kind.to_string()).collect()
}
