//! The protocol's structures, to and from the plain values that the features work with.

use std::collections::HashMap;
use std::ops::Range;

use gen_lsp_types as lsp;
use line_index::WideLineCol;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tstc_ide::{
    Completion, Edit, Heading, HeadingKind, Hint, HintKind, Hover, Location, OfferKind, Paragraph,
    Problem, QuickFix,
};

use super::document::{Document, Workspace};

/// The parameters of the notifications about a document, with no more required than the server needs.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct DocumentEvent {
    pub text_document: EventDocument,
    pub content_changes: Option<Vec<Change>>,
}

#[derive(Deserialize)]
pub(super) struct EventDocument {
    pub uri: String,
    pub text: Option<String>,
    pub version: Option<i64>,
}

/// With no range it is the whole text.
#[derive(Deserialize)]
pub(super) struct Change {
    pub range: Option<lsp::Range>,
    pub text: String,
}

/// Those of a request about a whole document. The formatter has one style, so it asks for no options.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct DocumentParams {
    pub text_document: lsp::TextDocumentIdentifier,
}

/// Those of a request about a part of one.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct RangeParams {
    pub text_document: lsp::TextDocumentIdentifier,
    pub range: lsp::Range,
}

pub(super) fn parameters<T: DeserializeOwned>(mut parameters: Value) -> serde_json::Result<T> {
    clamp_positions(&mut parameters);
    serde_json::from_value(parameters)
}

/// A client may say "the end" with a number that is too large for a position.
fn clamp_positions(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(clamp_positions),
        Value::Object(fields) => {
            for (name, field) in fields {
                match (name.as_str(), field.as_u64()) {
                    ("line" | "character", Some(it)) => *field = it.min(u32::MAX.into()).into(),
                    _ => clamp_positions(field),
                }
            }
        }
        _ => {}
    }
}

/// Returns the URIs of `workspaceFolders` and `rootUri` in the `parameters` of `initialize`.
pub(super) fn list_root_uris(parameters: &Value) -> impl Iterator<Item = &str> {
    list_uris(&parameters["workspaceFolders"]).chain(parameters["rootUri"].as_str())
}

/// Returns the `uri` of each `WorkspaceFolder` in the JSON `array`.
pub(super) fn list_uris(array: &Value) -> impl Iterator<Item = &str> {
    array.as_array().into_iter().flatten().filter_map(|it| it["uri"].as_str())
}

pub(super) fn introduction() -> lsp::InitializeResult {
    let synchronisation = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::Incremental),
        save: Some(true.into()),
        ..Default::default()
    };
    let capabilities = lsp::ServerCapabilities {
        position_encoding: Some(lsp::PositionEncodingKind::UTF16),
        text_document_sync: Some(synchronisation.into()),
        completion_provider: Some(lsp::CompletionOptions {
            trigger_characters: Some([".", "(", "|", ":"].map(String::from).into()),
            ..Default::default()
        }),
        code_action_provider: Some(true.into()),
        definition_provider: Some(true.into()),
        document_formatting_provider: Some(true.into()),
        document_symbol_provider: Some(true.into()),
        hover_provider: Some(true.into()),
        inlay_hint_provider: Some(true.into()),
        references_provider: Some(true.into()),
        rename_provider: Some(
            lsp::RenameOptions { prepare_provider: Some(true), ..Default::default() }.into(),
        ),
        workspace: Some(lsp::WorkspaceOptions {
            workspace_folders: Some(lsp::WorkspaceFoldersServerCapabilities {
                supported: Some(true),
                change_notifications: Some(true.into()),
            }),
            ..Default::default()
        }),
        ..Default::default()
    };
    let (name, version) = ("tstc".to_owned(), Some(env!("CARGO_PKG_VERSION").to_owned()));
    lsp::InitializeResult { capabilities, server_info: Some(lsp::ServerInfo { name, version }) }
}

pub(super) fn offset(document: &Document, position: lsp::Position) -> usize {
    document.offset(WideLineCol { line: position.line, col: position.character })
}

fn position(document: &Document, offset: usize) -> lsp::Position {
    let WideLineCol { line, col } = document.position(offset);
    lsp::Position { line, character: col }
}

pub(super) fn range(document: &Document, bytes: Range<usize>) -> lsp::Range {
    lsp::Range { start: position(document, bytes.start), end: position(document, bytes.end) }
}

pub(super) fn edit(document: &Document, bytes: Range<usize>, new_text: String) -> lsp::TextEdit {
    lsp::TextEdit { range: range(document, bytes), new_text }
}

/// Converts what may have places in other files than the document that was asked about.
pub(super) struct Places<'a> {
    workspace: &'a Workspace,
    document: &'a Document,
    /// By their identities.
    others: HashMap<String, Document>,
}

impl<'a> Places<'a> {
    pub fn new(workspace: &'a Workspace, document: &'a Document) -> Places<'a> {
        Places { workspace, document, others: HashMap::new() }
    }

    pub fn location(&mut self, Location { source, range: bytes, .. }: &Location) -> lsp::Location {
        let document = match source.identity == self.document.source.identity {
            true => self.document,
            false => (self.others.entry(source.identity.clone()))
                .or_insert_with(|| self.workspace.document_of(source)),
        };
        lsp::Location { uri: document.uri.as_str().into(), range: range(document, bytes.clone()) }
    }

    pub fn diagnostic(&mut self, problem: &Problem) -> lsp::Diagnostic {
        let related =
            problem.related.iter().map(|(place, message)| lsp::DiagnosticRelatedInformation {
                location: self.location(place),
                message: message.clone(),
            });
        lsp::Diagnostic {
            related_information: Some(related.collect()),
            range: range(self.document, problem.range.clone()),
            severity: Some(lsp::DiagnosticSeverity::Error),
            source: Some("tstc".to_owned()),
            message: problem.message.clone().into(),
            ..Default::default()
        }
    }

    pub fn edits(&mut self, edits: &[Edit]) -> lsp::WorkspaceEdit {
        let mut changes = HashMap::<_, Vec<_>>::new();
        for Edit { replaces, text, .. } in edits {
            let lsp::Location { uri, range } = self.location(replaces);
            changes.entry(uri).or_default().push(lsp::TextEdit { range, new_text: text.clone() });
        }
        lsp::WorkspaceEdit { changes: Some(changes), ..Default::default() }
    }

    pub fn code_action(&mut self, fix: &QuickFix, mends: Option<&Problem>) -> lsp::CodeAction {
        lsp::CodeAction {
            title: fix.title.clone(),
            kind: Some(lsp::CodeActionKind::QuickFix),
            diagnostics: mends.map(|it| vec![self.diagnostic(it)]),
            edit: Some(self.edits(&fix.edits)),
            ..Default::default()
        }
    }
}

pub(super) fn symbol(document: &Document, heading: Heading) -> Value {
    let kind = match heading.kind {
        HeadingKind::Type => lsp::SymbolKind::Interface,
        HeadingKind::Process => lsp::SymbolKind::Method,
        HeadingKind::Function => lsp::SymbolKind::Function,
        HeadingKind::Constant => lsp::SymbolKind::Constant,
        _ => lsp::SymbolKind::Event,
    };
    serde_json::json!({
        "name": heading.name,
        "detail": heading.detail,
        "kind": kind,
        "range": range(document, heading.range),
        "selectionRange": range(document, heading.name_range),
    })
}

pub(super) fn completion(document: &Document, completion: Completion) -> lsp::CompletionItem {
    let Completion { offer, rank, replaces, .. } = completion;
    let kind = match offer.kind {
        OfferKind::Label => lsp::CompletionItemKind::EnumMember,
        OfferKind::Variable => lsp::CompletionItemKind::Variable,
        OfferKind::Constant => lsp::CompletionItemKind::Constant,
        OfferKind::Function => lsp::CompletionItemKind::Function,
        _ => lsp::CompletionItemKind::Keyword,
    };
    lsp::CompletionItem {
        text_edit: Some(edit(document, replaces, offer.name.clone()).into()),
        label: offer.name,
        kind: Some(kind),
        detail: offer.detail,
        sort_text: Some(format!("{rank:06}")),
        ..Default::default()
    }
}

pub(super) fn hover(document: &Document, hover: Hover) -> lsp::Hover {
    let mut value = String::new();
    for paragraph in hover.paragraphs {
        match paragraph {
            Paragraph::Prose(text) => value += &format!("\n\n{text}"),
            Paragraph::Code(text) => value += &format!("\n```tst\n{text}\n```"),
        }
    }
    let contents = lsp::MarkupContent {
        kind: lsp::MarkupKind::Markdown,
        value: value.trim_start().to_owned(),
    };
    lsp::Hover { contents: contents.into(), range: Some(range(document, hover.range)) }
}

pub(super) fn inlay_hint(document: &Document, hint: Hint) -> lsp::InlayHint {
    let padded = |left, right| lsp::InlayHint {
        position: position(document, hint.offset),
        label: hint.label.into(),
        kind: None,
        text_edits: None,
        tooltip: None,
        padding_left: Some(left),
        padding_right: right,
        data: None,
    };
    match hint.kind {
        HintKind::BeforeAction => padded(false, Some(true)),
        HintKind::Inferred { hole, replacement } => lsp::InlayHint {
            kind: Some(lsp::InlayHintKind::Type),
            text_edits: replacement.map(|text| vec![edit(document, hole, text)]),
            ..padded(true, None)
        },
        _ => padded(true, Some(false)),
    }
}
