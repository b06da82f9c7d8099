//! Renaming across the files of a workspace.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use url::Url;

use crate::common::Folder;
use crate::faults::read_case;

const LIBRARY: &str = "type unit = 1";
const INCLUDER: &str = "#include \"lib.tst\"\ntype pair = unit * unit";

/// A directory, and the messages that a client sends before its request.
struct Workspace {
    directory: Folder,
    initialize_parameters: Value,
    notifications: Vec<Message>,
}

impl Workspace {
    /// Writes `files`. Their directory is the `rootUri`.
    fn new(files: &[(&str, &str)]) -> Workspace {
        let directory = Folder::new();
        for (name, text) in files {
            fs::create_dir_all(directory.path(name).parent().unwrap()).unwrap();
            directory.write(name, text);
        }
        let mut workspace =
            Workspace { directory, initialize_parameters: json!({}), notifications: Vec::new() };
        workspace.initialize_parameters["rootUri"] = json!(workspace.get_uri(""));
        workspace
    }

    fn get_uri(&self, name: &str) -> String {
        let root = self.directory.path("").canonicalize().unwrap();
        Url::from_file_path(root.join(name)).unwrap().into()
    }

    fn create_notification(&self, name: &str, text: &str) -> Message {
        let document = json!({ "uri": self.get_uri(name), "version": 1, "text": text });
        Notification::new("textDocument/didOpen".into(), json!({ "textDocument": document })).into()
    }

    fn open_buffer(&mut self, name: &str, text: &str) {
        self.notifications.push(self.create_notification(name, text));
    }

    /// Opens the file `name` and sends a request at the last occurrence of `word` in it.
    fn send_request(
        &self,
        method: &str,
        name: &str,
        word: &str,
        new_name: &str,
    ) -> Result<Value, String> {
        let text = self.directory.read(name);
        let prefix = &text[..text.rfind(word).unwrap()];
        let column = prefix.rsplit('\n').next().unwrap().len();
        let parameters = json!({
            "textDocument": { "uri": self.get_uri(name) },
            "position": { "line": prefix.matches('\n').count(), "character": column },
            "newName": new_name,
        });
        let initialize = Request::new(0.into(), "initialize".into(), &self.initialize_parameters);
        let messages = [initialize.into()].into_iter().chain(self.notifications.clone()).chain([
            self.create_notification(name, &text),
            Request::new(1.into(), format!("textDocument/{method}"), parameters).into(),
        ]);
        let mut input = Vec::new();
        messages.for_each(|message| message.write(&mut input).unwrap());
        let stdout = self.directory.shell("tstc lsp", &input).stdout;
        let mut unread = stdout.as_bytes();
        loop {
            if let Message::Response(response) = Message::read(&mut unread).unwrap().unwrap()
                && response.id == 1.into()
            {
                return response.response_result.map_err(|error| error.message);
            }
        }
    }

    /// Returns the path of `uri` relative to the directory.
    fn get_relative_path(&self, uri: &str) -> String {
        uri.strip_prefix(&(self.get_uri("") + "/")).unwrap().to_owned()
    }

    /// Asserts the number of edits in each file, for a rename of `word` in the file `name`.
    #[track_caller]
    fn assert_edit_counts(&self, name: &str, word: &str, expected: &[(&str, usize)]) {
        let edit = self.send_request("rename", name, word, "done").unwrap();
        let counts: BTreeMap<_, _> = (edit["changes"].as_object().unwrap().iter())
            .map(|(uri, edits)| (self.get_relative_path(uri), edits.as_array().unwrap().len()))
            .collect();
        let expected = expected.iter().map(|&(name, count)| (name.to_owned(), count));
        assert_eq!(counts, expected.collect());
    }
}

#[test]
fn rename_edits_a_closed_includer() {
    let name = "rename-skips-closed-includer.tst";
    let main = format!(
        "#include \"{name}\"\ndecl run_main : . |- (output : unit)\nproc output <- run_main = close output\n"
    );
    let library = read_case("rename-skips-closed-includer");
    let workspace = Workspace::new(&[(name, &library), ("main.tst", &main)]);
    let create_edits = |line: u32, column: u32| {
        let [start, end] = [column, column + 4].map(|it| json!({ "line": line, "character": it }));
        json!([{ "range": { "start": start, "end": end }, "newText": "done" }])
    };
    let expected = json!({ "changes": {
        workspace.get_uri(name): create_edits(2, 5),
        workspace.get_uri("main.tst"): create_edits(1, 31),
    } });
    assert_eq!(workspace.send_request("rename", name, "unit", "done"), Ok(expected));
}

#[test]
fn rename_and_references_reach_indirect_includers_and_their_includes() {
    let workspace = Workspace::new(&[
        ("lib.tst", LIBRARY),
        ("middle.tst", "#include \"lib.tst\""),
        ("a/b/top.rast", "#include \"../../middle.tst\"\n#include \"part.inc\"\ntype t = unit"),
        ("a/b/part.inc", "type part = unit * unit"),
        (".scratch/draft.tst", "#include \"../lib.tst\"\ntype t = unit"),
        (".gitignore", ".scratch"),
        ("other/lib.tst", LIBRARY),
        ("other/main.tst", INCLUDER),
    ]);
    let expected =
        [("lib.tst", 1), ("a/b/top.rast", 1), ("a/b/part.inc", 2), (".scratch/draft.tst", 1)];
    // The last file neither declares `unit` nor includes its declaration.
    for name in ["lib.tst", "a/b/top.rast", "a/b/part.inc"] {
        workspace.assert_edit_counts(name, "unit", &expected);
        assert!(workspace.send_request("prepareRename", name, "unit", "").is_ok());
        let references = workspace.send_request("references", name, "unit", "").unwrap();
        assert_eq!(references.as_array().unwrap().len(), 5);
    }
}

#[test]
fn rename_covers_every_kind_of_global_name() {
    let library = "type t = +{ stop : 1 }\nconst size = 2\nfun double(n) = 2 * n\n\
        decl halt : . |- (x : t)\nproc x <- halt = x.stop ; close x";
    let main = "#include \"lib.tst\"\nconst total = double(size)\ndecl main : . |- (x : 1)\n\
        proc x <- main = y <- halt ; case y ( stop => x <-> y )";
    let workspace = Workspace::new(&[("lib.tst", library), ("main.tst", main)]);
    for (word, count) in [("stop", 2), ("size", 1), ("double", 1), ("halt", 2)] {
        workspace.assert_edit_counts("lib.tst", word, &[("lib.tst", count), ("main.tst", 1)]);
    }
    workspace.assert_edit_counts("lib.tst", "x", &[("lib.tst", 3)]);
}

#[test]
fn rename_follows_a_label_through_programs_that_share_a_file() {
    let workspace = Workspace::new(&[
        ("left.tst", "type l = +{ stop : 1 }"),
        ("right.tst", "type r = +{ stop : 1 }"),
        ("both.tst", "#include \"left.tst\"\n#include \"right.tst\"\neqtype l = r"),
        ("user.tst", "#include \"right.tst\"\ntype u = +{ stop : 1 }\neqtype u = r"),
    ]);
    let expected = [("left.tst", 1), ("right.tst", 1), ("user.tst", 1)];
    workspace.assert_edit_counts("left.tst", "stop", &expected);
}

#[test]
fn rename_searches_the_current_workspace_directories() {
    let includer = INCLUDER.replace("lib.tst", "../lib/lib.tst");
    let mut workspace = Workspace::new(&[
        ("lib/lib.tst", LIBRARY),
        ("lib/near.tst", INCLUDER),
        ("a/main.tst", &includer),
        ("b/main.tst", &includer),
    ]);
    let expected = [("lib/lib.tst", 1), ("lib/near.tst", 2)];
    workspace.initialize_parameters = json!({ "rootUri": null, "workspaceFolders": null });
    workspace.assert_edit_counts("lib/lib.tst", "unit", &expected);

    let [a, b] = ["a", "b"].map(|name| json!({ "uri": workspace.get_uri(name), "name": name }));
    workspace.initialize_parameters = json!({ "workspaceFolders": [a] });
    let expected_with = |name| [expected[0], expected[1], (name, 2)];
    workspace.assert_edit_counts("lib/lib.tst", "unit", &expected_with("a/main.tst"));

    let change = json!({ "event": { "added": [b], "removed": [a] } });
    let method = "workspace/didChangeWorkspaceFolders".to_owned();
    workspace.notifications.push(Notification::new(method, change).into());
    workspace.assert_edit_counts("lib/lib.tst", "unit", &expected_with("b/main.tst"));
}

#[test]
fn rename_prefers_an_unsaved_buffer_to_its_file() {
    let mut workspace =
        Workspace::new(&[("lib.tst", LIBRARY), ("added.tst", ""), ("removed.tst", INCLUDER)]);
    workspace.open_buffer("added.tst", INCLUDER);
    workspace.open_buffer("removed.tst", LIBRARY);
    workspace.open_buffer("new.tst", INCLUDER);
    let expected = [("lib.tst", 1), ("added.tst", 2), ("new.tst", 2)];
    workspace.assert_edit_counts("lib.tst", "unit", &expected);
}

#[test]
fn rename_rejects_a_conflict_in_a_closed_includer() {
    let main = "#include \"lib.tst\"\ntype taken = 1\nconst turn = 2 * pi";
    let workspace = Workspace::new(&[
        ("lib.tst", "type unit = 1\nconst size = 2"),
        ("main.tst", main),
        ("sibling.tst", "#include \"lib.tst\"\ntype taken = unit"),
        ("unrelated.tst", "type done = 1"),
    ]);
    for (word, new_name) in [("unit", "taken"), ("size", "turn"), ("size", "pi")] {
        let error = workspace.send_request("rename", "lib.tst", word, new_name).unwrap_err();
        assert!(error.starts_with(&format!("`{new_name}` is already in use in `/")), "{error}");
    }
    workspace.assert_edit_counts("lib.tst", "unit", &[("lib.tst", 1), ("sibling.tst", 1)]);
}

#[test]
fn a_syntax_error_prevents_a_rename_only_if_it_hides_a_reference() {
    let workspace = Workspace::new(&[
        ("lib.tst", LIBRARY),
        ("main.tst", &format!("{INCLUDER}\ntype broken = +{{")),
        ("unrelated.tst", "#include \"missing.tst\"\ntype broken = +{ a : unit"),
    ]);
    workspace.directory.write("binary.tst", b"\xff\0include\x80");
    workspace.assert_edit_counts("lib.tst", "unit", &[("lib.tst", 1), ("main.tst", 2)]);
    workspace.directory.write("main.tst", format!("{INCLUDER}\ntype broken = +{{ a : unit"));
    let error = workspace.send_request("rename", "lib.tst", "unit", "done").unwrap_err();
    assert!(error.ends_with("main.tst` that does not parse"), "{error}");
}

#[test]
fn rename_skips_caches_and_special_files_and_edits_a_linked_file_once() {
    let includer = INCLUDER.replace("lib.tst", "../lib.tst");
    let workspace = Workspace::new(&[
        ("lib.tst", LIBRARY),
        ("target/CACHEDIR.TAG", ""),
        ("target/main.tst", &includer),
        ("node_modules/main.tst", &includer),
        ("source/main.tst", &includer),
    ]);
    for (original, link) in [(".", "cycle"), ("source/main.tst", "link.tst"), ("no", "no.tst")] {
        symlink(original, workspace.directory.path(link)).unwrap();
    }
    workspace.directory.shell("mkfifo pipe.tst", b"").expect("");
    workspace.assert_edit_counts("lib.tst", "unit", &[("lib.tst", 1), ("source/main.tst", 2)]);
}

#[test]
fn edits_in_a_closed_file_count_utf16_units_after_the_byte_order_mark() {
    let workspace = Workspace::new(&[("lib.tst", LIBRARY)]);
    let text = "\u{feff}#include \"lib.tst\"\r\n(* é𝔹 *) type t = unit";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        workspace.directory.write("main é.tst", bytes);
        let edit = workspace.send_request("rename", "lib.tst", "unit", "done").unwrap();
        let start = &edit["changes"][workspace.get_uri("main é.tst")][0]["range"]["start"];
        assert_eq!(*start, json!({ "line": 1, "character": 19 }));
    }
}
