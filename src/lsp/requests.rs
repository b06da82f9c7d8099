//! Answers the requests about a document, each from the feature that it names.

use std::ops::Range;

use gen_lsp_types::{TextDocumentIdentifier, TextDocumentPositionParams};
use lsp_server::ErrorCode;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::document::{Document, Workspace};
use super::protocol::{self, DocumentParams, Places, RangeParams};
use super::transport::Refusal;

pub(super) fn answer(
    workspace: &Workspace,
    method: &str,
    parameters: Value,
) -> Result<Value, Refusal> {
    let failure = |why| Refusal(ErrorCode::RequestFailed, why);
    Ok(match method {
        "textDocument/codeAction" => {
            let (document, range) = selection(workspace, parameters)?;
            code_actions(workspace, document, range)
        }
        "textDocument/completion" => {
            let (document, cursor) = cursor(workspace, parameters)?;
            let offers = workspace.ask(document, |it| it.completions(cursor));
            json!(offers.map(|all| each(all, |it| protocol::completion(document, it))))
        }
        "textDocument/definition" => {
            let (document, cursor) = cursor(workspace, parameters)?;
            let found = workspace.ask(document, |it| it.definition(cursor));
            json!(found.map(|it| Places::new(workspace, document).location(&it)))
        }
        "textDocument/documentSymbol" => {
            let document = whole(workspace, parameters)?;
            json!(each(workspace.ask(document, |it| it.outline()), |it| protocol::symbol(
                document, it
            )))
        }
        "textDocument/formatting" => {
            let document = whole(workspace, parameters)?;
            // A document that does not parse gets no edits: its diagnostics say why.
            let edits = tstc_frontend::format(document.text()).ok();
            json!(edits.map(|all| each(all, |(range, text)| protocol::edit(document, range, text))))
        }
        "textDocument/hover" => {
            let (document, cursor) = cursor(workspace, parameters)?;
            let hover = workspace.ask(document, |it| it.hover(cursor));
            json!(hover.map(|it| protocol::hover(document, it)))
        }
        "textDocument/inlayHint" => {
            let (document, range) = selection(workspace, parameters)?;
            let mut hints = workspace.ask(document, |it| it.hints());
            hints.retain(|hint| (range.start..=range.end).contains(&hint.offset));
            json!(each(hints, |it| protocol::inlay_hint(document, it)))
        }
        "textDocument/prepareRename" => {
            let (document, cursor) = cursor(workspace, parameters)?;
            let name = workspace
                .ask(document, |it| it.renamable(cursor, &|| workspace.list_sources(document)))
                .map_err(failure)?;
            json!(protocol::range(document, name))
        }
        "textDocument/references" => {
            let has_declarations = parameters["context"]["includeDeclaration"] != false;
            let (document, cursor) = cursor(workspace, parameters)?;
            let mut found = workspace
                .ask(document, |it| it.references(cursor, &|| workspace.list_sources(document)));
            found.retain(|it| has_declarations || !it.is_declaration);
            let mut places = Places::new(workspace, document);
            json!(each(found, |it| places.location(&it.location)))
        }
        "textDocument/rename" => {
            let name: String = read(parameters["newName"].clone())?;
            let (document, cursor) = cursor(workspace, parameters)?;
            let edits = workspace
                .ask(document, |it| it.rename(cursor, &name, &|| workspace.list_sources(document)));
            json!(Places::new(workspace, document).edits(&edits.map_err(failure)?))
        }
        _ => {
            return Err(Refusal(ErrorCode::MethodNotFound, format!("`{method}` is not supported")));
        }
    })
}

/// An error's fixes are offered where it is, and also at what they would change.
fn code_actions(workspace: &Workspace, document: &Document, selected: Range<usize>) -> Value {
    let review = workspace.ask(document, |it| it.review());
    let is_selected =
        |range: &Range<usize>| range.start <= selected.end && selected.start <= range.end;
    let (mut places, mut actions) = (Places::new(workspace, document), Vec::new());
    for problem in &review.problems {
        for fix in &problem.fixes {
            let own = fix
                .edits
                .iter()
                .filter(|it| it.replaces.source.identity == document.source.identity);
            if own.map(|it| &it.replaces.range).chain([&problem.range]).any(is_selected) {
                actions.push(places.code_action(fix, Some(problem)));
            }
        }
    }
    let suggestions = review.suggestions.iter().filter(|it| is_selected(&it.range));
    actions.extend(suggestions.map(|it| places.code_action(&it.fix, None)));
    json!(actions)
}

fn read<T: DeserializeOwned>(parameters: Value) -> Result<T, Refusal> {
    protocol::parameters(parameters).map_err(|it| Refusal(ErrorCode::InvalidParams, it.to_string()))
}

fn open<'a>(
    workspace: &'a Workspace,
    name: &TextDocumentIdentifier,
) -> Result<&'a Document, Refusal> {
    let closed = || Refusal(ErrorCode::InvalidParams, "the document is not open".to_owned());
    workspace.get(name.uri.as_ref()).ok_or_else(closed)
}

fn whole(workspace: &Workspace, parameters: Value) -> Result<&Document, Refusal> {
    open(workspace, &read::<DocumentParams>(parameters)?.text_document)
}

fn selection(
    workspace: &Workspace,
    parameters: Value,
) -> Result<(&Document, Range<usize>), Refusal> {
    let RangeParams { text_document, range } = read(parameters)?;
    let document = open(workspace, &text_document)?;
    Ok((document, protocol::offset(document, range.start)..protocol::offset(document, range.end)))
}

fn cursor(workspace: &Workspace, parameters: Value) -> Result<(&Document, usize), Refusal> {
    let TextDocumentPositionParams { text_document, position } = read(parameters)?;
    let document = open(workspace, &text_document)?;
    Ok((document, protocol::offset(document, position)))
}

fn each<T, U>(items: Vec<T>, convert: impl FnMut(T) -> U) -> Vec<U> {
    items.into_iter().map(convert).collect()
}
