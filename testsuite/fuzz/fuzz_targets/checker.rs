//! The whole front end. What it accepts lowers to valid IR, and is accepted again in explicit syntax.

#![no_main]

use tstc_frontend::limits::with_deep_stack;
use tstc_frontend::{Compilation, lower};
use tstc_ir::passes::{Mode, optimise};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| with_deep_stack(|| check(&String::from_utf8_lossy(
    bytes
))));

fn check(text: &str) {
    let Compilation { sources, result, .. } = Compilation::of("fuzz.tst", text);
    match result {
        Ok(program) => {
            optimise(&mut lower(&program, &sources), Mode::Plain).unwrap();
            let explicit = program.to_string();
            if let Err(errors) = Compilation::of("explicit.tst", &explicit).result {
                panic!("{explicit}\n{errors:?}");
            }
        }
        Err(errors) => errors.iter().for_each(|error| drop(error.render(&sources, false))),
    }
}
