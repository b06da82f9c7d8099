//! What the page asks of the compiler. Each answer is JSON, whose types are in `page/protocol.ts`.

mod editing;
mod entries;
mod offsets;
mod running;
mod separators;

use tstc_frontend::Source;
use wasm_bindgen::prelude::wasm_bindgen;

fn source(text: &str) -> Source {
    Source::new("playground.tst", text)
}

#[wasm_bindgen]
pub fn review(text: &str) -> String {
    editing::review(&source(text)).to_string()
}

#[wasm_bindgen]
pub fn hover(text: &str, cursor: usize) -> String {
    editing::hover(&source(text), cursor).to_string()
}

#[wasm_bindgen]
pub fn complete(text: &str, cursor: usize) -> String {
    editing::complete(&source(text), cursor).to_string()
}

#[wasm_bindgen]
pub fn format(text: &str) -> String {
    editing::format(text).to_string()
}

#[wasm_bindgen]
pub fn run(text: &str, settings: &str) -> String {
    running::run(source(text), settings).to_string()
}
