//! Runs a process on the reference semantics.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::{Value, json};
use tstc_diagram::Diagram;
use tstc_frontend::syntax::{Ident, Sort, TypeKind};
use tstc_frontend::{Source, Symbol};
use tstc_reference::{Value as Number, play};

use crate::entries::has_part;
use crate::separators::check_separators;

/// The fields of the form, as they were typed.
#[derive(Deserialize)]
struct Settings {
    process: String,
    indices: HashMap<String, String>,
    inputs: HashMap<String, String>,
    until: String,
}

pub fn run(source: Source, settings: &str) -> Value {
    let settings = serde_json::from_str(settings).map_err(|it| it.to_string());
    let outcome = settings.and_then(|settings| outcome(source, &settings));
    outcome.unwrap_or_else(|fault| json!({ "outputs": [], "fault": fault, "diagram": null }))
}

fn outcome(source: Source, settings: &Settings) -> Result<Value, String> {
    let checked = tstc_frontend::compile(source, Default::default()).result;
    let program = checked.map_err(|_| "the program has errors, and so cannot run")?;
    let process = program.process(Symbol::new(&settings.process));
    let decl = &process.ok_or("the program has no process to run")?.decl;
    let typed = |fields: &HashMap<String, String>, name: Ident| {
        fields.get(name.name.as_str()).cloned().unwrap_or_default()
    };

    let (mut title, mut arguments) = (decl.name.to_string(), Vec::new());
    for name in decl.parameters.indices.iter().map(|it| it.name) {
        let value = number(
            &format!("the index `{name}`"),
            &typed(&settings.indices, name),
            name.name.sort(),
        )?;
        title += &format!(" {name}={value}");
        arguments.push(value.word());
    }
    let until = Some(&settings.until).filter(|it| !it.trim().is_empty());
    let until = until.map(|it| number("the last tick", it, Sort::Nat)).transpose()?;
    let channels: Vec<_> =
        [&decl.provides].into_iter().chain(&decl.uses).map(|it| it.name).collect();
    let inputs: Vec<_> = channels.iter().map(|&name| typed(&settings.inputs, name)).collect();
    for (channel, input) in [&decl.provides].into_iter().chain(&decl.uses).zip(&inputs) {
        let has_floats = has_part(
            &channel.ty,
            &program,
            |kind| matches!(kind, TypeKind::Number(_, name, _) if name.name.sort() == Sort::Float),
        );
        check_separators(input, has_floats).map_err(|it| format!("on `{}`, {it}", channel.name))?;
    }

    let played = play(&program, &settings.process, &arguments, &inputs, until.map(Number::word));
    let played = played.map_err(|it| format!("`{title}` cannot start: {it}"))?;
    let named = channels.iter().map(Ident::to_string).zip(&played.outputs);
    let asides = played.asides.iter().map(|text| ("(in the input)".to_owned(), text));
    let outputs = named.chain(asides).filter(|(_, text)| !text.is_empty());
    let diagram = Diagram::of(&title, &played.trace);
    Ok(json!({
        "outputs": Value::from_iter(outputs.map(|(channel, text)| json!({ "channel": channel, "messages": text }))),
        "fault": played.fault,
        "diagram": { "svg": diagram.svg, "explanation": diagram.explanation, "cut": diagram.cut },
    }))
}

fn number(what: &str, text: &str, sort: Sort) -> Result<Number, String> {
    let expected = match sort {
        Sort::Nat => "a natural number",
        Sort::Bool => "`true` or `false`",
        Sort::Float => "a number",
        Sort::Int => "a whole number",
    };
    Number::read(text.trim(), sort).ok_or_else(|| match text.trim() {
        "" => format!("{what} needs {expected}"),
        text if sort != Sort::Bool && text.bytes().all(|it| it.is_ascii_digit()) => {
            format!("{what} is too large for 64 bits")
        }
        text => format!("{what} must be {expected}, and not `{text}`"),
    })
}
