//! `tstc lsp`, through the protocol. In the texts, `‸` marks the cursor.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};

use crate::common::Folder;
use lsp_server::{Message, Notification, Request, Response};
use serde_json::{Value, json};

/// The comments put one- and two-unit characters before whatever else is on their lines.
const BITS: &str = "\
#options --time=recv
(* é𝔹 *) type bits = +{ b0 : `bits, b1 : `bits, $ : `1 }
type ctr[A] = [] &{ inc : `ctr[A], val : `(A * `1) }
(* é𝔹 *) decl neg : (y : bits) |- (x : ()bits)
";

const REQUEST_FAILED: i32 = -32803;

struct Editor {
    folder: Folder,
    server: Child,
    replies: BufReader<ChildStdout>,
    /// The text of `main é.tst`.
    text: String,
}

impl Editor {
    fn start() -> Editor {
        Editor::with(json!({}))
    }

    fn with(capabilities: Value) -> Editor {
        let folder = Folder::new();
        let mut server = folder.command("exec tstc lsp").spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut editor = Editor { folder, server, replies, text: String::new() };
        let result = editor
            .request("initialize", json!({ "capabilities": capabilities }))
            .response_result
            .unwrap();
        assert_eq!(result["capabilities"]["positionEncoding"], "utf-16");
        editor.notify("initialized", json!({}));
        editor
    }

    fn uri(&self, name: &str) -> String {
        let folder = self.folder.path("").canonicalize().unwrap();
        format!("file://{}/{}", folder.display(), name.replace(' ', "%20").replace('é', "%C3%A9"))
    }

    fn main(&self) -> Value {
        json!({ "uri": self.uri("main é.tst") })
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    /// Sends `bytes` in one piece.
    fn write(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    /// All that the server sends up to the response with this id, which comes last.
    fn read_until(&mut self, id: Value) -> Vec<Value> {
        let mut messages = Vec::<Value>::new();
        while !messages.last().is_some_and(|it| it["id"] == id && it["method"].is_null()) {
            let mut header = String::new();
            self.replies.read_line(&mut header).unwrap();
            let length: usize = header["Content-Length:".len()..].trim().parse().unwrap();
            let mut body = vec![0; "\r\n".len() + length];
            self.replies.read_exact(&mut body).unwrap();
            messages.push(serde_json::from_slice(&body).unwrap());
        }
        messages
    }

    /// All that the server has to say before it would answer a request.
    fn pending(&mut self) -> Vec<Value> {
        self.write(&framed(r#"{"id":"last","method":"nothing"}"#));
        let mut messages = self.read_until(json!("last"));
        messages.pop();
        messages
    }

    fn notify(&mut self, method: &str, parameters: Value) {
        self.send(Notification::new(method.to_owned(), parameters));
    }

    fn request(&mut self, method: &str, parameters: Value) -> Response {
        self.send(Request::new(1.into(), method.to_owned(), parameters));
        loop {
            if let Message::Response(response) = Message::read(&mut self.replies).unwrap().unwrap()
            {
                return response;
            }
        }
    }

    /// The next diagnostics of the main file.
    fn diagnostics(&mut self) -> Vec<Value> {
        loop {
            if let Message::Notification(it) = Message::read(&mut self.replies).unwrap().unwrap()
                && it.params["uri"] == self.main()["uri"]
            {
                return it.params["diagnostics"].as_array().unwrap().clone();
            }
        }
    }

    fn open_file(&mut self, name: &str, text: &str) {
        let document =
            json!({ "uri": self.uri(name), "languageId": "tst", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    fn open(&mut self, text: &str) -> Vec<Value> {
        self.text = text.replace('‸', "");
        self.open_file("main é.tst", &self.text.clone());
        self.diagnostics()
    }

    fn ask(&mut self, method: &str, text: &str) -> Value {
        self.open(text);
        let before = text.split('‸').next().unwrap();
        let whole = json!({ "start": position(""), "end": position(&self.text) });
        let parameters =
            json!({ "textDocument": self.main(), "position": position(before), "range": whole });
        self.request(&format!("textDocument/{method}"), parameters)
            .response_result
            .unwrap_or_default()
    }

    /// Asks about the place after `before`. A renaming is to `fresh`.
    fn request_at(&mut self, method: &str, before: &str) -> Response {
        self.request_with(method, before, json!({ "newName": "fresh" }))
    }

    fn request_with(&mut self, method: &str, before: &str, mut parameters: Value) -> Response {
        parameters["textDocument"] = self.main();
        parameters["position"] = position(before);
        parameters["range"] = json!({ "start": position(before), "end": position(before) });
        self.request(&format!("textDocument/{method}"), parameters)
    }

    /// The text after those changes of a workspace edit that are for the main file.
    fn changed(&self, edit: &Value) -> String {
        let changes = edit["changes"][self.uri("main é.tst")].as_array().unwrap();
        let mut edits: Vec<_> =
            changes.iter().map(|it| (it["range"].clone(), string(&it["newText"]))).collect();
        edits.sort_by_key(|(range, _)| self.offset(&range["start"]));
        self.edited(edits.into_iter())
    }

    fn offset(&self, at: &Value) -> usize {
        let mut offsets = (0..=self.text.len()).filter(|&it| self.text.is_char_boundary(it));
        offsets.find(|&it| position(&self.text[..it]) == *at).unwrap()
    }

    /// The rest of the line from the start of `range`, with `‸` at the end of the range.
    fn shown(&self, range: &Value) -> String {
        let (start, end) = (self.offset(&range["start"]), self.offset(&range["end"]));
        format!("{}‸{}", &self.text[start..end], self.text[end..].lines().next().unwrap_or(""))
    }

    /// The text with each of `edits` applied.
    fn edited(&self, edits: impl DoubleEndedIterator<Item = (Value, String)>) -> String {
        let mut text = self.text.clone();
        for (range, new) in edits.rev() {
            text.replace_range(self.offset(&range["start"])..self.offset(&range["end"]), &new);
        }
        text
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        drop(self.server.stdin.take());
        self.server.wait().unwrap();
    }
}

/// The position at the end of `before`.
fn position(before: &str) -> Value {
    let line = before.rsplit('\n').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

fn framed(body: impl AsRef<[u8]>) -> Vec<u8> {
    [format!("Content-Length: {}\r\n\r\n", body.as_ref().len()).as_bytes(), body.as_ref()].concat()
}

fn string(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

#[test]
fn diagnostics_follow_the_typing() {
    let mut editor = Editor::start();
    let before = format!("{BITS}decl copy : (y : bits) |- (* é𝔹 *) (x : ");
    let body = "bits)\nproc x <- copy y = (* é𝔹 *) case y ( b0 => x.b0 ; x <- copy y\n\
        | b1 => x.b1 ; x <- copy y | $ => x.$ ; wait y ; close x )";
    let errors = editor.open(&format!("{before}{body}"));
    assert_eq!(errors.len(), 1, "{errors:?}");
    assert!(string(&errors[0]["message"]).starts_with("`x` is one tick late\n"), "{errors:?}");
    assert_eq!(editor.shown(&errors[0]["range"]), "x.b0‸ ; x <- copy y");
    let related = errors[0]["relatedInformation"].as_array().unwrap();
    assert!(related.iter().any(|it| editor.shown(&it["location"]["range"]) == "bits‸)"));

    let range = json!({ "start": position(&before), "end": position(&before) });
    for (change, count) in [
        (json!({ "range": range, "text": "()" }), 0),
        (json!({ "text": "type t = u\ntype v = +{" }), 2),
    ] {
        let parameters = json!({ "textDocument": editor.main(), "contentChanges": [change] });
        editor.notify("textDocument/didChange", parameters);
        assert_eq!(editor.diagnostics().len(), count);
    }
    editor.notify("textDocument/didClose", json!({ "textDocument": editor.main() }));
    assert!(editor.diagnostics().is_empty());
}

#[test]
fn an_included_file_is_read_from_the_editor_if_it_is_open() {
    let mut editor = Editor::start();
    editor.folder.write("lib é.tst", BITS);
    let text = "% é\n#include \"lib é.tst\"\ndecl f : . |- (x : bi‸ts)";
    assert_eq!(editor.open(text), [] as [Value; 0]);
    let found = editor.ask("definition", text);
    assert_eq!(found["uri"], editor.uri("lib é.tst"));
    assert_eq!(found["range"]["start"], json!({ "line": 1, "character": 15 }));

    editor.open_file("lib é.tst", "type bits = +{ b : absent }");
    let errors = editor.diagnostics();
    assert_eq!(editor.shown(&errors[0]["range"]), "#include \"lib é.tst\"‸");
    assert_eq!(errors[0]["relatedInformation"][0]["location"]["uri"], editor.uri("lib é.tst"));
}

#[test]
fn definitions() {
    let mut editor = Editor::start();
    let neg = "proc x <- neg y = close x\n";
    for (line, target) in [
        ("decl f : . |- (x : ()bi‸ts)", "bits‸ = +{"),
        ("decl f[bits] : . |- (x : ()bits‸)", "bits‸] :"),
        ("type t = ?n. ({‸n}) 1", "n‸. ({n})"),
        ("exec ‸neg", "neg‸ y ="),
        ("proc x <- g z = w <- n‸eg z ; x <-> w", "neg‸ y ="),
        ("proc x <- g z = w <- neg z ; x <-> ‸w", "w‸ <- neg z"),
        ("proc x <- g z = z <- neg ‸z ; x <-> z", "z‸ = z <- neg"),
        ("proc x <- g n = {n} <- recv n ; send x {‸n} ; close x", "n‸} <- recv"),
        ("proc x <- g z = w <- neg z ; case w ( b0 => close x | b‸1 => close x )", "b1‸ : `bits"),
        ("proc x <- g = c : ctr[bits] <- ( c <-> d ) ; c.inc ; c.v‸al ; close x", "val‸ : `(A"),
    ] {
        let found = editor.ask("definition", &format!("{BITS}{neg}(* é𝔹 *) {line}"));
        assert!(!found.is_null(), "{line}");
        let shown = editor.shown(&found["range"]);
        assert!(shown.starts_with(target), "{line} leads to {shown}");
    }
    let found = editor.ask("definition", &format!("{BITS}proc x <- n‸eg y = close x"));
    assert!(editor.shown(&found["range"]).starts_with("neg‸ : (y"));
    assert_eq!(editor.ask("definition", "type t = abs‸ent"), Value::Null);
}

#[test]
fn labels_are_completed_in_a_half_written_process() {
    let mut editor = Editor::start();
    let head = "decl f{n} : (c : ctr[bits]) |- (x : bits)\n(* é𝔹 *) proc x <- f{n} c =";
    for (body, expected) in [
        ("x.‸", "b0 b1 $"),
        ("c.i‸ ; close x", "inc val"),
        ("c.inc ; c.val ; y <- recv c ; case y ( ‸", "b0 b1 $"),
        ("c.val ; y <- recv c ; case y ( b1 => x.b0 ; x <-> y | ‸ )", "b0 $"),
        ("c.val ; y <- recv c ; z <- neg y ; case z ( $ => if {n = 0} then x.‸", "b0 b1 $"),
        ("if {n = 0} then close x else d : ctr[1] <- ( case d ( ‸", "inc val"),
        ("x.$ ; x.‸", ""),
        ("case x ( ‸", ""),
        ("% x.‸", ""),
    ] {
        let items = editor.ask("completion", &format!("{BITS}{head} {body}\nexec f{{1}}"));
        let labels = items.as_array().into_iter().flatten().map(|it| string(&it["label"]));
        assert_eq!(labels.collect::<Vec<_>>().join(" "), expected, "{body}");
    }
    let items = editor.ask("completion", &format!("{BITS}{head} c.i‸ ;"));
    assert_eq!(editor.shown(&items[0]["textEdit"]["range"]), "i‸ ;");
    assert_eq!(items[0]["detail"], "`ctr[A]");
}

#[test]
fn hovering_shows_the_tick_and_the_live_channels() {
    let mut editor = Editor::start();
    let head = "decl f{n} : (y : ({n}) bits) |- (x : ({n+1}) bits)\nproc x <- f{n} y = (* é𝔹 *)";
    let body = "z <- late{n} y ; x <-> z\ndecl late{n} : (y : ({n}) bits) |- (x : ({n+1}) bits)\n\
        proc x <- late{n} y = (* é𝔹 *) case y ( b0 => x.‸b0 ; x <- late{0} y\n\
        | b1 => x.b1 ; x <- late{0} y | $ => x.$ ; wait y ; close x )";
    let text = format!("{BITS}{head} {body}");
    let hover = editor.ask("hover", &text);
    let expected = "At tick `n+1`\n```tst\n   (y : bits)\n|- (x : bits)\n```";
    assert_eq!(hover["contents"]["value"], expected);
    assert_eq!(editor.shown(&hover["range"]), "x.b0‸ ; x <- late{0} y");

    let hover = editor.ask("hover", &text.replace('‸', "").replace("z <- late", "z <- la‸te"));
    let expected = "```tst\ndecl late{n} : (y : ({n}) bits) |- (x : ({n+1}) bits)\n```\n\n\
        At tick `0`\n```tst\n   (y : ({n})bits)\n|- (x : ({n+1})bits)\n```";
    assert_eq!(hover["contents"]["value"], expected);
    assert_eq!(editor.ask("hover", "% ‸nothing"), Value::Null);
}

#[test]
fn hovering_over_a_heading_says_whether_termination_is_proved() {
    let mut editor = Editor::start();
    for (body, expected) in [
        ("close x", "Termination is proved."),
        ("x <- f", "Termination is not proved: `f` may call itself for ever within one tick."),
        ("x <- g", "Termination is not proved: `g` has no definition."),
    ] {
        let text = format!("decl g : . |- (x : 1)\ndecl ‸f : . |- (x : 1)\nproc x <- f = {body}");
        let hover = editor.ask("hover", &text);
        assert!(hover["contents"]["value"].as_str().unwrap().ends_with(expected), "{hover}");
    }
}

#[test]
fn inlay_hints_show_what_was_reconstructed_and_inferred() {
    let mut editor = Editor::start();
    let shown = "\
(* é𝔹 *) decl f : (y : ({2}) []1) |- (x : ({?«= 3»}) 1)
proc x <- f y = (* é𝔹 *) «delay {2} ; now y ;»wait y ; tick ; close x
decl g : (y : []1) |- (x : <>1)
proc x <- g y = x <- f «(delay {2})»y«; delay {3} ; now x»
";
    let text: String = shown.split(['«', '»']).step_by(2).collect();
    let hints = editor.ask("inlayHint", &text);
    let edits = hints.as_array().unwrap().iter().map(|hint| {
        let range = json!({ "start": hint["position"], "end": hint["position"] });
        (range, format!("«{}»", string(&hint["label"])))
    });
    assert_eq!(editor.edited(edits), shown);
    assert_eq!(editor.shown(&hints[0]["textEdits"][0]["range"]), "?‸}) 1)");

    // The missing code may need more time.
    let hints = editor.ask("inlayHint", "decl f : . |- (x : ({?}) 1)\nproc x <- f = tick ; ?");
    assert!(string(&hints[0]["label"]).starts_with("= "), "{hints}");
    assert_eq!(hints[0]["textEdits"], Value::Null);
}

#[test]
fn a_hole_has_no_hint_and_no_fix_if_an_error_may_affect_its_value() {
    let program = "\
type unit = 1
decl first : . |- (x : ({?}) 1)
proc x <- first = tick ; close x
decl second : . |- (x : ({?}) unit)
proc x <- second = y <- first ; wait y ; tick ; close x
decl third : . |- (x : ({?}) 1)
proc x <- third = y <- helper ; wait y ; tick ; tick ; tick ; close x
decl helper : . |- (z : 1)
proc z <- helper = close z
";
    let mut editor = Editor::start();
    for (original, replacement, expected) in [
        ("", "", &["1", "2", "3"][..]),
        ("y <- first", "y <- frist", &["1", "3"]),
        ("y <- helper", "y <- hlper", &["1", "2"]),
        ("helper ; wait y", "helper ; wait w", &["1", "2"]),
        ("helper ; wait y", "helper ; y.label", &["1", "2"]),
        ("first = tick ; close x", "first = close w", &["3"]),
        ("first ; wait y", "first ; wait w", &["3"]),
        ("close z", "close w", &["1", "2", "3"]),
        ("first = tick ; close x", "first = ?", &["0", "1", "3"]),
        ("proc x <- first", "proc x <- frist", &[]),
        ("first = tick ;", "first = tick ; ;", &[]),
        ("(z : 1)", "(z : unti)", &[]),
        ("unit = 1", "unit = unti", &[]),
    ] {
        let text = program.replacen(original, replacement, 1);
        let mut list_values = |method: &str, field: &str, prefix: &str| -> Vec<String> {
            let items = editor.ask(method, &text);
            let labels = items.as_array().unwrap().iter().map(|it| string(&it[field]));
            labels.filter_map(|it| Some(it.strip_prefix(prefix)?.replace('`', ""))).collect()
        };
        assert_eq!(list_values("inlayHint", "label", "= "), expected, "{replacement}");
        let expected_fixes = if replacement.ends_with('?') { &[] } else { expected };
        assert_eq!(list_values("codeAction", "title", "Fill in "), expected_fixes, "{replacement}");
    }
}

const VALUES: &str = "\
(* é𝔹 *) const rate = 6 * 8_000
const taps : float[2] = [1, -0.25]
fun scaled(x:float, k | k < 2) = x * taps[k]
type samples = +{ sample : ?x:float. ()samples, end : 1 }
decl p{gain:float}{n} : (y : samples) |- (z : samples)
";

/// The start of a branch in which `v` is a float that `y` has sent.
const BRANCH: &str = "proc z <- p{g}{n} y = case y ( sample => {v} <- recv y ;";

#[test]
fn hovering_shows_sorts_signatures_and_values() {
    let mut editor = Editor::start();
    editor.folder.write("lib.tst", VALUES);
    let in_branch = |steps: &str| format!("{BRANCH} {steps} ; z <-> y )");
    for (line, expected) in [
        ("type t = ?a:int. ?{‸a > 0}. 1".to_owned(), "a : int"),
        ("type t{‸k} = 1".to_owned(), "k : nat"),
        ("proc z <- p{‸g}{n} y = z <-> y".to_owned(), "g : float"),
        (
            "proc z <- p{g}{n} y = a, b <- y ; case b ( sample => {‸v} <- recv b ; z <-> a )"
                .into(),
            "v : float",
        ),
        (in_branch("send z {(v‸) + g}"), "v : float"),
        (in_branch("send z {absent + ‸g}"), "g : float"),
        (in_branch("let ‸w = v < g"), "w : bool"),
        (in_branch("let v = floor(v) ; send z {float(‸v)}"), "v : int"),
        (in_branch("let v = floor(‸v)"), "v : float"),
        ("fun f(a) = let b = a + 1 in ‸b".to_owned(), "b : nat"),
        ("fun f(rate:bool) = ‸rate".to_owned(), "rate : bool"),
        ("const c = [‸i for i < 2]".to_owned(), "i : nat"),
        ("const c = sca‸led(1, 0)".to_owned(), "fun scaled(x:float, k:nat | k < 2) : float"),
        ("fun ‸f(a) : int = absent".to_owned(), "fun f(a:nat) : int"),
        ("type t = ({ra‸te}) absent".to_owned(), "const rate : nat = 48000"),
        ("const ‸c = 1.0 / 4 > 0".to_owned(), "const c : bool = true"),
        ("fun f(taps) = length(‸taps)".to_owned(), "const taps : float[2] = [1.0, -0.25]"),
        (
            "const ‸t = \"123456789\"".to_owned(),
            "const t : nat[9] = [49, 50, 51, 52, 53, 54, 55, 56, ...]",
        ),
        ("fun f(floor) = ‸floor(pi)".to_owned(), "fun floor(x:float) : int"),
        ("const c = ‸pi".to_owned(), "const pi : float"),
        ("fun min(a) = a const c = ‸min(1)".to_owned(), "fun min(a:nat) : nat"),
    ] {
        let hover = editor.ask("hover", &format!("#include \"lib.tst\"\n(* é𝔹 *) {line}"));
        let text = hover["contents"]["value"].as_str().unwrap_or_default();
        assert_eq!(text.lines().nth(1), Some(expected), "{line}");
    }
    for line in
        ["const c = ‸absent", "const c = ‸sin", "const c = 1 (* ‸c *) + 1", "const t = \"‸t\""]
    {
        assert_eq!(editor.ask("hover", line), Value::Null, "{line}");
    }
}

#[test]
fn definitions_of_values() {
    let mut editor = Editor::start();
    for (line, target) in [
        ("const c = sca‸led(1, 0)", "scaled‸(x:float"),
        ("exec p{1}{ra‸te}", "rate‸ = 6"),
        ("fun f(taps) = ‸taps[0]", "taps‸ : float[2]"),
        ("fun f(rate:int) = 1 + ‸rate", "rate‸:int)"),
        ("fun f(a, b | b > ‸a) = 1", "a‸, b |"),
        ("fun f(a) = let a = ‸a in a", "a‸) = let"),
        ("fun f(a) = let a:int = a in ‸a", "a‸:int = a"),
        ("fun f(a) = (let a = 1 in a) + ‸a", "a‸) = (let"),
        ("const t = [‸rate for rate < rate]", "rate‸ < rate]"),
        ("const t = [rate for rate < ‸rate]", "rate‸ = 6"),
        ("type t = ?k:int. ?{‸k > 0}. 1", "k‸:int."),
        ("proc z <- p{g:float}{n} y = let y = ‸g ; z <-> y", "g‸:float}{n} y"),
        ("proc z <- p{g}{n} y = let y = 1 ; let w = ‸y ; z <-> y", "y‸ = 1"),
        ("proc z <- p{g}{n} y = let y = '{' ; z <-> ‸y", "y‸ = let"),
        ("proc z <- p{g}{n} y = a, y <- ‸y ; z <-> y", "y‸ = a, y"),
        ("proc z <- p{g}{n} y = a, b <- y ; z <-> ‸b", "b‸ <- y"),
        ("proc z <- p{g}{n} y = a, b <- y ; case a ( ‸end => z <-> b )", "end‸ : 1"),
    ] {
        let found = editor.ask("definition", &format!("{VALUES}(* é𝔹 *) {line}"));
        assert!(!found.is_null(), "{line}");
        let shown = editor.shown(&found["range"]);
        assert!(shown.starts_with(target), "{line} leads to {shown}");
    }
    for line in ["const c = ‸sin(1)", "proc z <- p y = let w = ‸y ; z <-> y"] {
        assert_eq!(editor.ask("definition", line), Value::Null, "{line}");
    }
    editor.folder.write("inner.tst", VALUES);
    editor.folder.write("outer.tst", "#include \"inner.tst\"");
    let found = editor.ask("definition", "#include \"outer.tst\"\nconst c = ‸rate");
    assert_eq!(found["uri"], editor.uri("inner.tst"));
    assert_eq!(found["range"]["start"], json!({ "line": 0, "character": 16 }));
}

#[test]
fn names_and_sorts_are_completed_in_a_half_written_declaration() {
    let mut editor = Editor::start();
    let (sorts, head) = ("nat int bool float", "proc z <- p{g}{n} y =");
    // `..` stands for the definitions of `VALUES` and all that follows them.
    for (line, expected) in [
        ("fun f(a, b:int) = a + ‸".to_owned(), "b a .."),
        ("fun f(a, b | ‸".to_owned(), "b a .."),
        ("fun f(a) = let b = 1 in let c = max(b, ‸".to_owned(), "b a .."),
        ("fun f(a) = let b = 1 in if p then let c = 2 in c else r‸".to_owned(), "b a .."),
        ("fun f(a) = (let b = '(' in b) + ‸".to_owned(), "a .."),
        ("const t = [2 * ‸ for i < 3]".to_owned(), "i .."),
        ("const t = [i for i < ‸".to_owned(), ".."),
        ("type t{k} = +{ a : ?u. 1, b : ?w:int. ({‸".to_owned(), "w k .."),
        ("decl q{k} : (a : ?u. 1) |{‸".to_owned(), "k .."),
        (format!("{BRANCH} let w = v ; send z {{w * ‸}} ; z <-> y )"), "w v n g .."),
        (format!("{BRANCH} z <-> y | end => let w = if g > 0 then ‸"), "n g .."),
        (format!("{BRANCH} if {{v > 0}} then z <-> y else z <- p{{‸"), "v n g .."),
        (format!("{head} let w = n | ‸"), "n g .."),
        ("type t = ?x:‸".to_owned(), sorts),
        ("decl q{k : f‸".to_owned(), sorts),
        ("fun f(a) : ‸".to_owned(), sorts),
        ("const c : ‸".to_owned(), sorts),
        (format!("{head} let w:‸"), sorts),
        (format!("{head} a, b <- y ; case b ( ‸"), "sample end"),
        (
            format!("{head} if {{n = 0}} then let w = if g > 0 then ')' else n | 1 ; z.‸"),
            "sample end",
        ),
        ("type t = +{ a : ‸".to_owned(), ""),
        ("decl q : (a : ‸".to_owned(), ""),
        ("decl q{‸".to_owned(), ""),
        ("fun f(a, ‸".to_owned(), ""),
        ("const c = 1 + 0.‸".to_owned(), ""),
        ("const c = rate ‸".to_owned(), ""),
        ("const t = \"a + ‸\"".to_owned(), ""),
        (format!("{head} {{‸"), ""),
    ] {
        let items = editor.ask("completion", &format!("{VALUES}(* é𝔹 *) {line}\nconst last = 1"));
        let labels = items.as_array().into_iter().flatten().map(|it| string(&it["label"]));
        let labels = labels.collect::<Vec<_>>().join(" ");
        let shown = labels.split_once("rate taps scaled").map(|(own, _)| format!("{own}.."));
        assert_eq!(shown.unwrap_or(labels), expected, "{line}");
    }
    let items = editor.ask("completion", &format!("{VALUES}{BRANCH} send z {{sc‸"));
    assert_eq!(editor.shown(&items[0]["textEdit"]["range"]), "sc‸");
    let details = [0, 2, 4].map(|at| &items[at]["detail"]);
    assert_eq!(details, ["float", "float", "const taps : float[2]"]);
}

#[test]
fn each_built_in_that_is_offered_has_the_signature_that_is_shown() {
    let mut editor = Editor::start();
    let items = editor.ask("completion", "const c = ‸");
    assert_eq!(items.as_array().unwrap().len(), 20);
    for item in items.as_array().unwrap() {
        let (name, signature) = (string(&item["label"]), string(&item["detail"]));
        let parameters = signature.split(['(', ')']).nth(1).map(|all| {
            let names: Vec<_> = all.split(',').filter_map(|it| it.split(':').next()).collect();
            format!("({})", names.join(","))
        });
        let own = signature.replacen(&format!(" {name}"), " own", 1);
        let text = format!("const t = [1] {own} = {name}{}", parameters.unwrap_or_default());
        assert_eq!(editor.open(&text), [] as [Value; 0], "{text}");
    }
}

#[test]
fn ticks_and_channels_are_shown_past_a_let_and_a_split() {
    let mut editor = Editor::start();
    let shown = "\
decl f{n} : (y : ({n+2}) 1) |- (x : ({n+3}) 1)
proc x <- f{n} y = let k = n + 1 ; a, b <- y ; delay {k} ; «delay {n+2-k} ;»wait a ; wait b ; «delay ;»close x
";
    let text: String = shown.split(['«', '»']).step_by(2).collect();
    assert_eq!(editor.open(&text), [] as [Value; 0]);
    let hints = editor.ask("inlayHint", &text);
    let edits = hints.as_array().unwrap().iter().map(|hint| {
        let range = json!({ "start": hint["position"], "end": hint["position"] });
        (range, format!("«{}»", string(&hint["label"])))
    });
    assert_eq!(editor.edited(edits), shown);
    for (action, tick, channels) in [
        ("let k", "0", "   (y : ({n+2})1)\n|- (x : ({n+3})1)"),
        ("a, b", "0", "   (y : ({n+2})1)\n|- (x : ({n+3})1)"),
        ("delay {k}", "0", "   (a : ({n+2})1)\n   (b : ({n+2})1)\n|- (x : ({n+3})1)"),
        ("wait b", "n+2", "   (b : 1)\n|- (x : ()1)"),
    ] {
        let hover = editor.ask("hover", &text.replace(action, &format!("‸{action}")));
        assert_eq!(
            hover["contents"]["value"],
            format!("At tick `{tick}`\n```tst\n{channels}\n```")
        );
    }
}

#[test]
fn errors_in_definitions_stand_where_they_are() {
    let mut editor = Editor::start();
    for (line, place) in [
        ("fun f(x:float, k) = x + k", "k‸"),
        ("fun f(k) = taps[k+1] * 2", "k+1‸] * 2"),
        ("const c = 1 / (rate - 48_000)", "1 / (rate - 48_000)‸"),
        ("const c : real = 1", "real‸ = 1"),
    ] {
        let errors = editor.open(&format!("{VALUES}(* é𝔹 *) {line}"));
        assert_eq!(errors.len(), 1, "{errors:?}");
        assert_eq!(editor.shown(&errors[0]["range"]), place, "{errors:?}");
    }
    editor.folder.write("lib.tst", "const c = c");
    let errors = editor.open("#include \"lib.tst\"");
    assert_eq!(editor.shown(&errors[0]["range"]), "#include \"lib.tst\"‸");
}

#[test]
fn every_place_in_every_start_of_a_program_gets_an_answer() {
    let mut editor = Editor::start();
    let text = "fun f(a:int|a>0)=let é='é' in f(a)const t=[' ' for i<2]const s=\"é\\\"\"\n\
        proc x<-p{n}y=a,b<-y;let k=t[0];c:?v:int.1<-(send c{k};close c);x<->a";
    for (cursor, _) in text.char_indices() {
        let (before, after) = text.split_at(cursor);
        for rest in ["", after] {
            editor.open(&format!("{before}{rest}"));
            for method in ["hover", "definition", "completion"] {
                let at = json!({ "textDocument": editor.main(), "position": position(before) });
                assert!(
                    editor.request(&format!("textDocument/{method}"), at).response_result.is_ok()
                );
            }
            for method in ["references", "rename", "codeAction", "documentSymbol"] {
                let error = editor.request_at(method, before).response_result.err();
                assert!(error.is_none_or(|it| method == "rename" && it.code == REQUEST_FAILED));
            }
        }
    }
}

#[test]
fn formatting() {
    let mut editor = Editor::start();
    let edits = editor.ask("formatting", "(* é𝔹 *)type t=○  1\r\n\r\n\r\nexec  f");
    let edits =
        edits.as_array().unwrap().iter().map(|it| (it["range"].clone(), string(&it["newText"])));
    assert_eq!(editor.edited(edits), "(* é𝔹 *)\r\ntype t = ○1\r\n\r\nexec f\r\n");
    assert_eq!(editor.ask("formatting", "type t=+{"), Value::Null);
}

#[test]
fn bad_requests_get_errors_and_the_server_goes_on() {
    let mut editor = Editor::start();
    let code = |response: Response| response.response_result.unwrap_err().code;
    assert_eq!(code(editor.request("workspace/symbol", json!({}))), -32601);
    assert_eq!(
        code(editor.request("textDocument/hover", json!({ "textDocument": editor.main() }))),
        -32602
    );
    editor.notify("textDocument/didChange", json!({ "textDocument": 3 }));

    editor.open("type t = t\ndecl f : . |- (x : t)\nproc x <- f = (* 𝔹 *) x.a ; x.");
    for method in ["hover", "definition", "completion"] {
        for (line, character) in (0..4).flat_map(|line| (0..36).map(move |it| (line, it))) {
            let position = json!({ "line": line, "character": character });
            let parameters = json!({ "textDocument": editor.main(), "position": position });
            assert!(
                editor
                    .request(&format!("textDocument/{method}"), parameters)
                    .response_result
                    .is_ok()
            );
        }
    }
    let far =
        json!({ "start": position(""), "end": { "line": 1u64 << 53, "character": 1u64 << 53 } });
    let parameters = json!({ "textDocument": editor.main(), "range": far });
    assert!(editor.request("textDocument/inlayHint", parameters).response_result.is_ok());
    assert!(editor.request("shutdown", Value::Null).response_result.is_ok());
    assert_eq!(code(editor.request("shutdown", Value::Null)), -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(0));
}

#[test]
fn an_editor_that_breaks_off_ends_the_server() {
    let mut editor = Editor::start();
    editor.write(b"Content-Length: 9\r\n\r\n{");
    drop(editor.server.stdin.take());
    assert_eq!(editor.server.wait().unwrap().code(), Some(1));
    Folder::new().shell("tstc lsp", b"").expect_error(1, "", "protocol");
}

#[test]
fn queued_edits_are_checked_once_and_cancelled_requests_not_at_all() {
    let mut editor = Editor::start();
    editor.open("type t = 1");
    // A short name, so that all of it fits in a pipe at once.
    let (uri, start) = ("u:a", position(""));
    let at = json!({ "textDocument": { "uri": uri }, "position": start });
    let hover = |id| json!({ "id": id, "method": "textDocument/hover", "params": at });
    let opened = json!({ "textDocument": { "uri": uri, "version": 0, "text": "type t = u" } });
    let mut messages = vec![json!({ "method": "textDocument/didOpen", "params": opened })];
    for version in 1..=40 {
        let changes = json!([{ "range": { "start": start, "end": start }, "text": "\n" }]);
        let document = json!({ "uri": uri, "version": version });
        let parameters = json!({ "textDocument": document, "contentChanges": changes });
        let edit = json!({ "method": "textDocument/didChange", "params": parameters });
        let cancel = json!({ "method": "$/cancelRequest", "params": { "id": version } });
        messages.extend([hover(version), edit, cancel]);
    }
    messages.push(hover(0));
    editor.write(&messages.iter().flat_map(|it| framed(it.to_string())).collect::<Vec<_>>());
    let replies = editor.read_until(json!(0));
    let (cancelled, [published, answer]) = replies.split_last_chunk().unwrap();
    assert_eq!(cancelled.iter().map(|it| &it["error"]["code"]).collect::<Vec<_>>(), [-32800; 40]);
    assert_eq!(published["params"]["version"], 40);
    assert_eq!(published["params"]["diagnostics"][0]["range"]["start"]["line"], 40);
    assert_eq!(answer.get("result"), Some(&Value::Null));
    assert_eq!(editor.pending(), [] as [Value; 0]);
}

#[test]
fn a_script_that_does_not_wait_still_gets_its_diagnostics() {
    let start = [
        r#"{"id":1,"method":"initialize"}"#,
        r#"{"method":"textDocument/didOpen","params":{"textDocument":{"uri":"u:a","text":"type"}}}"#,
    ];
    let end = [r#"{"id":2,"method":"shutdown"}"#, r#"{"method":"exit"}"#];
    for (end, code) in [(&end[..], 0), (&end[1..], 1), (&[], 1)] {
        let input: Vec<u8> = start.iter().chain(end).flat_map(framed).collect();
        let done = Folder::new().shell("tstc lsp", &input);
        assert_eq!((done.code, done.stdout.matches("\"severity\"").count()), (Some(code), 1));
    }
}

#[test]
fn included_files_are_followed_on_disk_with_no_word_from_the_editor() {
    let mut editor = Editor::start();
    editor.folder.write("outer.tst", "#include \"lib/inner.tst\"");
    assert_eq!(editor.open("#include \"outer.tst\"\ntype u = t").len(), 1);
    for (change, error) in [
        ("mkdir new; echo 'type t = 1' > new/inner.tst; mv new lib", None),
        ("echo 'type s = 1' > new; touch -r lib/inner.tst new; mv new lib/inner.tst", Some("`t`")),
        ("echo 'type t = 1' > good; ln -s ../good new; mv new lib/inner.tst", None),
        ("rm good", Some("cannot include `lib/inner.tst`")),
        ("rm outer.tst", Some("cannot include `outer.tst`")),
    ] {
        editor.folder.shell(change, b"").expect("");
        let errors = editor.diagnostics();
        assert_eq!(errors.len(), error.iter().count(), "{change}: {errors:?}");
        assert!(error.is_none_or(|it| string(&errors[0]["message"]).contains(it)), "{errors:?}");
        assert_eq!(editor.pending(), [] as [Value; 0]);
    }
}

#[test]
fn only_the_readers_of_a_changed_file_are_checked_again() {
    let mut editor =
        Editor::with(json!({ "workspace": { "inlayHint": { "refreshSupport": true } } }));
    editor.folder.write("lib.tst", "type t = 1");
    editor.open_file("other.tst", "type t = 1");
    editor.open("#include \"lib.tst\"\ntype u = t");
    editor.pending();
    editor.folder.shell("rm lib.tst", b"").expect("");
    let changes = json!({ "changes": [{ "uri": editor.uri("lib.tst"), "type": 3 }] });
    editor.notify("workspace/didChangeWatchedFiles", changes);
    let [refresh, published] = &editor.pending()[..] else { panic!("not two messages") };
    assert_eq!(refresh["method"], "workspace/inlayHint/refresh");
    assert_eq!(published["params"]["uri"], editor.main()["uri"]);
    editor.write(&framed(json!({ "id": refresh["id"], "result": null }).to_string()));
    assert_eq!(editor.pending(), [] as [Value; 0]);
}

#[test]
fn an_open_included_file_counts_while_it_is_on_disk() {
    let mut editor = Editor::start();
    editor.folder.shell("mkdir real; ln -s real link", b"").expect("");
    editor.open_file("link/lib.tst", "type t = 1");
    assert_eq!(editor.open("#include \"real/lib.tst\"\ntype u = t").len(), 1);
    for (change, count) in
        [("touch real/lib.tst", 0), ("rm real/lib.tst", 1), ("touch real/lib.tst", 0)]
    {
        editor.folder.shell(change, b"").expect("");
        // The file may come between two looks of the server, which then needs one more.
        while editor.diagnostics().len() != count {}
    }
    let closed = json!({ "textDocument": { "uri": editor.uri("link/lib.tst") } });
    editor.notify("textDocument/didClose", closed);
    assert!(string(&editor.diagnostics()[0]["message"]).contains("`t`"));
}

#[test]
fn a_lone_surrogate_takes_one_column() {
    let mut editor = Editor::start();
    for (spelling, units) in [
        (&br"\ud835"[..], 1),
        (br"\uDD39\ud835", 2),
        (br"\ud835\ud835\udd39", 3),
        (br"\\ud835", 6),
        (br"\\\ud835\t", 3),
        (b"\xed\xa0\xb5", 1),
        (b"\xff", 1),
    ] {
        let before = br#"{"method":"textDocument/didOpen","params":{"textDocument":{"uri":"u:a","text":"(* "#;
        editor.write(&framed([before, spelling, br#" *) type t = u"}}}"#].concat()));
        let error = &editor.pending()[0]["params"]["diagnostics"][0];
        assert_eq!(error["range"]["start"]["character"], "(*  *) type t = ".len() + units);
    }
}

#[test]
fn no_malformed_message_ends_the_server() {
    let mut editor = Editor::start();
    let long_line = "x".repeat(100_000);
    for (bytes, expected) in [
        (framed("{"), json!([[null, -32700]])),
        (framed(""), json!([[null, -32700]])),
        (framed(b"\xff\\ud8"), json!([[null, -32700]])),
        (framed("[".repeat(10_000)), json!([[null, -32700]])),
        (framed("[1]"), json!([[null, -32600]])),
        (framed(r#"{"id":7,"method":3}"#), json!([[7, -32600]])),
        (framed(r#"{"id":9999999999,"method":"x"}"#), json!([[9999999999u64, -32601]])),
        (framed(r#"{"id":7,"method":"textDocument/hover","params":3}"#), json!([[7, -32602]])),
        (framed(r#"{"id":null,"error":{}}"#), json!([])),
        (framed(r#"{"method":"textDocument/didOpen","params":[]}"#), json!([])),
        (b"Content-Length: x\r\n\r\n{}".to_vec(), json!([])),
        (b"Content-Length: 99999999999999\r\n\r\n{}".to_vec(), json!([])),
        (b"Content-Type: \xff\r\n\r\n{}".to_vec(), json!([])),
        (b"content-length:1\nOther: 2\n\n{}".to_vec(), json!([[null, -32700]])),
        (long_line.into_bytes(), json!([])),
    ] {
        editor.write(&bytes);
        let errors = editor.pending().into_iter().map(|it| json!([it["id"], it["error"]["code"]]));
        assert_eq!(errors.collect::<Value>(), expected, "{}", String::from_utf8_lossy(&bytes));
    }
    assert_eq!(editor.open("type t = u").len(), 1);
}

/// Asserts that the references of each name between `«` and `»` are all of those.
fn expect_references(editor: &mut Editor, marked: &str) {
    let unmarked = |text: &str| text.replace(['«', '»'], "");
    editor.open(&unmarked(marked));
    for (at, _) in marked.match_indices('«') {
        let found =
            editor.request_at("references", &unmarked(&marked[..at])).response_result.unwrap();
        let edits = found.as_array().unwrap().iter().map(|it| {
            let name = editor.shown(&it["range"]).split('‸').next().unwrap().to_owned();
            (it["range"].clone(), format!("«{name}»"))
        });
        assert_eq!(editor.edited(edits), marked);
    }
}

#[test]
fn references_follow_scopes_and_name_spaces() {
    let mut editor = Editor::start();
    for marked in [
        "(* é𝔹 t *) type «t» = +{ t : «t» } decl t[A] : (t : «t») |- (x : ?[t]. t) eqtype «t» = «t»",
        "decl «f» : . |- (x : 1) proc x <- «f» = y <- «f» ; f <- «f» ; wait y ; x <- f exec «f»",
        "proc x <- g «y» = case «y» ( a => wait «y» ; close x | b => y <- g «y» ; x <-> y )",
        "proc x <- g y = «y» <- g y ; a, b <- «y» ; y <- recv a ; ?",
        "proc «x» <- g y = z : 1 <- ( wait y ; close z ) ; send «x» z ; «x» <- z",
        "proc x <- g y = «z» : 1 <- ( wait y ; close «z» ) ; x <- «z»",
        "type t = +{ «a» : 1, b : &{ «a» : 1 } } proc x <- a a = x.«a» ; case a ( «a» => ? )",
        "type t{«n» | («n») > 0} = ({«n»}) ?n. t{n} const n = 1",
        "const «n» = 1 fun f(a) = «n» + (let n = «n» in n) type t{n} = ({n})1 type u = t{«n»}",
        "const «t» = [i for i < 2] fun f(t) = «t»[t] + length(«t»)",
        "fun «min»(a) = «min»(a) proc x <- f{min} = send x {«min»(min)} ; ?",
        "proc x <- f[«A»] = send x [«A» * t[«A»]] ; [A] <- recv x ; x <- f[A]",
        "eqtype t[A]{«n»} = u{«n»+1} eqtype t[A]{n} = u{n}",
    ] {
        expect_references(&mut editor, marked);
    }
    editor.open("type t = +{ a : t }");
    let uses = json!({ "context": { "includeDeclaration": false } });
    let found = editor.request_with("references", "type t", uses).response_result.unwrap();
    assert_eq!(
        Vec::from_iter(found.as_array().unwrap().iter().map(|it| editor.shown(&it["range"]))),
        ["t‸ }"]
    );
}

#[test]
fn renaming_changes_every_reference_or_says_why_not() {
    let mut editor = Editor::start();
    let mut rename = |marked: &str, name: &str| {
        editor.open(marked);
        let before = marked.split('‸').next().unwrap();
        let response = editor.request_with("rename", before, json!({ "newName": name }));
        response.response_result.map_or_else(|error| error.message, |it| editor.changed(&it))
    };
    let copy =
        "(* é𝔹 *) decl copy : (y : 1) |- (x : 1) proc x <- copy y = z <- cop‸y y ; x <-> z % copy";
    assert_eq!(
        rename(copy, "é'"),
        "(* é𝔹 *) decl é' : (y : 1) |- (x : 1) proc x <- é' y = z <- é' y ; x <-> z % copy"
    );
    for (marked, name, why) in [
        (copy, "wait", "`wait` is a keyword"),
        (copy, "type", "`type` is a keyword"),
        (copy, "a b", "`a b` is no name"),
        (copy, "", "`` is no name"),
        ("type ‸t = 1 type u = 1", "u", "`u` is already in use here"),
        ("type t{‸n} = ?m. t{n}", "m", "`m` is already in use here"),
        ("type t{‸n}{m} = 1", "m", "`m` is already in use here"),
        ("const ‸c = 1.0 const d = pi", "pi", "`pi` is already in use here"),
        ("proc x <- f y = ‸z <- g ; wait y ; x <-> z", "y", "`y` is already in use here"),
        ("type t = +{ ‸a : 1, b : 1 }", "b", "`b` is already in use here"),
        ("const c = ‸min(1, 2)", "least", "this program does not define `min`"),
        ("extern fun ‸cbrt(x:float) : float", "root", "`cbrt` is the name of a function of C"),
        ("type t = ‸+{ a : 1 }", "u", "there is no name here"),
    ] {
        assert_eq!(rename(marked, name), why);
    }
    assert!(rename("type ‸t = 1 type u = +{ a : t", "v").ends_with("that does not parse"));
    let range = editor.ask("prepareRename", "type bi‸ts = 1");
    assert_eq!(editor.shown(&range), "bits‸ = 1");
}

#[test]
fn renaming_reaches_included_files_and_the_open_files_that_include_them() {
    let mut editor = Editor::start();
    editor.folder.write("lib.tst", "type unit = 1");
    editor.open_file("sibling.tst", "#include \"lib.tst\"\ntype pair = unit * unit");
    editor.open_file("stranger.tst", "type unit = 1");
    let before = "#include \"lib.tst\"\ntype t = ";
    editor.open(&format!("{before}unit"));
    let edit = editor.request_at("rename", before).response_result.unwrap();
    let counts = ["main é.tst", "lib.tst", "sibling.tst", "stranger.tst"]
        .map(|name| edit["changes"][editor.uri(name)].as_array().map_or(0, Vec::len));
    assert_eq!(counts, [1, 1, 2, 0]);
}

#[test]
fn the_outline_lists_what_parses() {
    let mut editor = Editor::start();
    let text = format!(
        "{BITS}proc x <- neg y = ?\nconst c = 1\ntype broken =\nextern fun cbrt(x:float) : float\nexec six"
    );
    let symbols = editor.ask("documentSymbol", &text);
    let symbols = symbols.as_array().unwrap();
    let names = symbols.iter().map(|it| format!("{} {}", string(&it["name"]), it["kind"]));
    assert_eq!(Vec::from_iter(names), ["bits 11", "ctr 11", "neg 6", "c 14", "cbrt 12", "six 24"]);
    assert_eq!(symbols[2]["detail"], "decl neg : (y : bits) |- (x : ()bits)");
    assert_eq!(symbols[4]["detail"], "extern fun cbrt(x:float) : float");
    assert!(editor.shown(&symbols[2]["range"]).ends_with("\nproc x <- neg y = ?‸"));
    assert!(editor.shown(&symbols[2]["selectionRange"]).starts_with("neg‸ :"));
}

/// The title of each quick fix at the cursor, with the text that it leaves.
fn quick_fixes(editor: &mut Editor, marked: &str) -> Vec<(String, String)> {
    editor.open(marked);
    let actions =
        editor.request_at("codeAction", marked.split('‸').next().unwrap()).response_result.unwrap();
    let applied = |it: &Value| {
        assert_eq!(it["kind"], "quickfix");
        (string(&it["title"]), editor.changed(&it["edit"]))
    };
    actions.as_array().unwrap().iter().map(applied).collect()
}

#[test]
fn each_quick_fix_makes_its_change() {
    let mut editor = Editor::start();
    let copy = "proc x <- copy y = case y ( b0 => x.b0 ; x <- copy y | b1 => x.b1 ; x <- copy y | $ => x.$ ; wait y ; close x )";
    let copying = |provided: &str| format!("decl copy : (y : bits) |- (x : {provided})\n{copy}");
    for (marked, title, expected) in [
        (
            "proc x <- neg y =\n  ‸case y ( b0 => (x.b1 ; x <- neg y) % )\n  )".to_owned(),
            "Add the 2 missing branches",
            "proc x <- neg y =\n  case y ( b0 => (x.b1 ; x <- neg y) % )\n         | b1 => ?\n         | $ => ? )".to_owned(),
        ),
        (copying("‸bits"), "Change the time to `1`", copying("()bits")),
        (copying("bits").replace("x.b0", "‸x.b0"), "Change the time to `1`", copying("()bits")),
        (copying("({‸?})bits"), "Fill in `1`", copying("({1})bits")),
        (
            "decl ‸f[A]{n | n > 0}{g:float} : (a : A) (b : 1) |- (c : A) % why\ntype t = 1".to_owned(),
            "Write the `proc` of `f`",
            "decl f[A]{n | n > 0}{g:float} : (a : A) (b : 1) |- (c : A) % why\nproc c <- f[A]{n}{g} a b = ?\ntype t = 1".to_owned(),
        ),
        ("proc x <- neg y = x <- ‸nge y".to_owned(), "Write `neg`", "proc x <- neg y = x <- neg y".to_owned()),
        (
            "proc x <- neg y =\n\t‸?".to_owned(),
            "Write `case y`",
            "proc x <- neg y =\n\tcase y ( b0 => ?\n\t       | b1 => ?\n\t       | $ => ? )".to_owned(),
        ),
    ] {
        for end in ["\n", "\r\n"] {
            let whole = |text: &str| format!("{BITS}{text}").replace('\n', end);
            assert_eq!(quick_fixes(&mut editor, &whole(&marked)), [(title.to_owned(), whole(&expected))]);
        }
    }
    assert_eq!(quick_fixes(&mut editor, "decl ‸f : . |- (x : 1) proc x <- f = x."), []);
}

#[test]
fn a_question_mark_shows_its_state_and_leads_to_a_whole_process() {
    let mut editor = Editor::start();
    let mut text = "#options --time=recv\ndecl f : (y : +{ a : `?n. 1 }) |- (x : ({3})+{ b : 1 })\nproc x <- f y = ?".to_owned();
    let errors = editor.open(&text);
    assert_eq!(
        string(&errors[0]["message"]).lines().take(5).collect::<Vec<_>>(),
        [
            "this process is unfinished",
            "at tick 0",
            "note: it uses `y : +{ a : ()?n. 1 }`",
            "note: it provides `x : ({3})+{ b : 1 }`",
            "help: next could come `case y ( a => ... )`, at tick 0",
        ]
    );
    while !editor.open(&text).is_empty() {
        text.insert(text.rfind('?').unwrap(), '‸');
        text = quick_fixes(&mut editor, &text).remove(0).1;
    }
    assert!(text.ends_with("case y ( a => {n} <- recv y ; wait y ; x.b ; close x )"), "{text}");
}
