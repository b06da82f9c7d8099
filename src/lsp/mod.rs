//! The language server: the protocol's life cycle, and the open documents.
//!
//! It keeps their text, and that of the files they include. The answers are those of the crate `tstc-ide`.

mod discovery;
mod document;
mod lines;
mod protocol;
mod requests;
mod transport;
mod uri;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use gen_lsp_types::PublishDiagnosticsParams;
use lsp_server::ErrorCode;
use serde_json::{Value, json};

use crate::report::Failure;
use document::{Document, Inclusion, Workspace};
use protocol::{Change, DocumentEvent, EventDocument, Places};
use transport::{Inbox, Message, Refusal};

/// The protocol's exit code for an end without `shutdown`.
const UNEXPECTED_END: u8 = 1;
/// How often an idle server looks at included files. Not every editor can watch them, or watches
/// outside its project.
const WATCH_INTERVAL: Duration = Duration::from_millis(500);

pub fn serve() -> Result<(), Failure> {
    let inbox = Inbox::open().map_err(|error| {
        Failure::Message(Failure::FAILED, format!("cannot start the server: {error}"))
    })?;
    let mut server = Server {
        inbox,
        phase: Phase::Uninitialized,
        workspace: Workspace::default(),
        stale: BTreeSet::new(),
        inclusions: BTreeMap::new(),
        hint_refreshes: None,
    };
    server.run()?;
    match server.phase {
        Phase::Uninitialized => {
            let why = "the editor broke the protocol: it left before `initialize`";
            Err(Failure::Message(UNEXPECTED_END, why.to_owned()))
        }
        Phase::Serving => Err(Failure::Exit(UNEXPECTED_END)),
        Phase::ShutDown => Ok(()),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Uninitialized,
    Serving,
    ShutDown,
}

struct Server {
    inbox: Inbox,
    phase: Phase,
    workspace: Workspace,
    /// The documents whose diagnostics are out of date.
    stale: BTreeSet<String>,
    /// For each document, what its last check found at each `#include`.
    inclusions: BTreeMap<String, Vec<Inclusion>>,
    /// How often the editor has been asked to fetch its inlay hints again, if it can be asked.
    hint_refreshes: Option<u64>,
}

impl Server {
    /// Returns when the editor leaves.
    fn run(&mut self) -> Result<(), Failure> {
        loop {
            let mut next = self.inbox.next(Duration::ZERO);
            if next.is_none() {
                self.catch_up()?;
                if self.inbox.is_finished() {
                    return Ok(());
                }
                let watches = self.inclusions.values().any(|it| !it.is_empty());
                next = self.inbox.next(if watches { WATCH_INTERVAL } else { Duration::MAX });
            }
            match next {
                Some(Message::Request { id, method, parameters }) => {
                    self.catch_up()?;
                    let answer = self.take_request(&id, &method, parameters);
                    transport::respond(id, answer)?;
                }
                Some(Message::Notification { method, .. }) if method == "exit" => {
                    return self.catch_up();
                }
                Some(Message::Notification { method, parameters })
                    if self.phase == Phase::Serving =>
                {
                    self.take_note(&method, parameters);
                }
                Some(Message::Malformed { id, refusal }) => transport::respond(id, Err(refusal))?,
                Some(Message::Notification { .. }) | None => {}
            }
        }
    }

    /// Brings the diagnostics up to date, unless an edit is waiting that would outdate them again.
    fn catch_up(&mut self) -> Result<(), Failure> {
        if self.phase != Phase::Serving || self.is_edit_waiting() {
            return Ok(());
        }
        self.stale.extend(self.workspace.follow_links());
        let is_outdated =
            |found: &[Inclusion]| found.iter().any(|it| !it.holds_in(&self.workspace));
        let readers = self.inclusions.iter().filter(|(_, found)| is_outdated(found));
        let readers: Vec<_> = readers.map(|(uri, _)| uri.clone()).collect();
        for uri in &readers {
            self.inclusions.remove(uri);
            self.stale.insert(uri.clone());
        }
        // By itself an editor fetches hints only for the document that was edited.
        if let Some(count) = self.hint_refreshes.as_mut().filter(|_| !readers.is_empty()) {
            *count += 1;
            transport::request(*count, "workspace/inlayHint/refresh")?;
        }
        while !self.is_edit_waiting()
            && let Some(uri) = self.stale.pop_first()
        {
            self.publish(&uri)?;
        }
        Ok(())
    }

    fn is_edit_waiting(&mut self) -> bool {
        self.inbox.notifications().any(|(method, _)| {
            matches!(
                method.strip_prefix("textDocument/"),
                Some("didOpen" | "didChange" | "didClose")
            )
        })
    }

    fn take_request(
        &mut self,
        id: &Value,
        method: &str,
        parameters: Value,
    ) -> Result<Value, Refusal> {
        let refuse = |code, why: &str| Err(Refusal(code, why.to_owned()));
        let cancels =
            |(method, about): (&str, &Value)| method == "$/cancelRequest" && about["id"] == *id;
        match (self.phase, method) {
            (Phase::Uninitialized, "initialize") => {
                let hints = &parameters["capabilities"]["workspace"]["inlayHint"];
                self.hint_refreshes = (hints["refreshSupport"] == true).then_some(0);
                for uri in protocol::list_root_uris(&parameters) {
                    self.workspace.add_root(uri);
                }
                self.phase = Phase::Serving;
                Ok(json!(protocol::introduction()))
            }
            (Phase::Uninitialized, _) => {
                refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first")
            }
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server is shut down"),
            (Phase::Serving, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            _ if self.inbox.notifications().any(cancels) => {
                refuse(ErrorCode::RequestCanceled, "the request was cancelled")
            }
            _ => requests::answer(&self.workspace, method, parameters),
        }
    }

    /// A notification has no answer, so one that makes no sense is passed over.
    fn take_note(&mut self, method: &str, parameters: Value) -> Option<()> {
        if method == "workspace/didChangeWorkspaceFolders" {
            let event = &parameters["event"];
            protocol::list_uris(&event["removed"]).for_each(|it| self.workspace.remove_root(it));
            protocol::list_uris(&event["added"]).for_each(|it| self.workspace.add_root(it));
            return Some(());
        }
        let DocumentEvent { text_document, content_changes } =
            protocol::parameters(parameters).ok()?;
        let EventDocument { uri, text, version } = text_document;
        match method.strip_prefix("textDocument/")? {
            "didOpen" => self.workspace.open(Document::new(&uri, text?)),
            "didChange" => {
                let document = self.workspace.get_mut(&uri)?;
                content_changes?.into_iter().for_each(|change| apply(change, document));
            }
            "didClose" => self.workspace.close(&uri),
            "didSave" => {}
            _ => return None,
        }
        if let Some(document) = self.workspace.get_mut(&uri) {
            document.version = version.or(document.version);
        }
        self.stale.insert(uri);
        Some(())
    }

    fn publish(&mut self, uri: &str) -> Result<(), Failure> {
        let mut news =
            PublishDiagnosticsParams { uri: uri.into(), version: None, diagnostics: Vec::new() };
        self.inclusions.remove(uri);
        if let Some(document) = self.workspace.get(uri) {
            let (problems, inclusions) = self.workspace.check(document);
            let mut places = Places::new(&self.workspace, document);
            news.diagnostics.extend(problems.iter().map(|it| places.diagnostic(it)));
            news.version = document.version.and_then(|it| it.try_into().ok());
            self.inclusions.insert(uri.to_owned(), inclusions);
        }
        transport::notify("textDocument/publishDiagnostics", json!(news))
    }
}

fn apply(Change { range, text }: Change, document: &mut Document) {
    let [start, end] = match range {
        Some(range) => [range.start, range.end].map(|it| protocol::offset(document, it)),
        None => [0, document.text().len()],
    };
    document.replace(start.min(end)..end, &text);
}
