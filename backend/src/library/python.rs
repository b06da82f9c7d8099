//! Writes a library's module of Python.

use super::layout::{Layout, Record};
use super::processes::{Channel, Column, Process};
use super::{Library, distinct};
use tstc_ir::Sort;

const COMMON: &str = include_str!("module.py");

const KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else except \
    finally for from global if import in is lambda nonlocal not or pass raise return try while with yield";
/// The names without a `_` that the common part defines or relies on.
const RESERVED: &str = "annotations bool bytearray bytes dict float int isinstance memoryview object property str super tuple \
    ArithmeticError BaseException Exception ImportError MemoryError RuntimeError TypeError ValueError \
    ASIDES BadInput Error Failed Mark Message OutOfMemory Session Stream Waiting";

/// The modules that some build of CPython 3.9 or later has built in or frozen. `import` never searches for those.
const BUILT_IN_MODULES: &str = "abc array atexit audioop binascii builtins cmath codecs errno faulthandler fcntl gc \
    genericpath grp importlib io itertools marshal math mmap ntpath os ossaudiodev parser posix posixpath pwd \
    pyexpat readline resource runpy select site spwd stat sys syslog termios time unicodedata xxsubtype zipimport zlib";
/// The modules that are imported at startup, by the common part or by NumPy. A file of that name would replace one.
const REQUIRED_MODULES: &str = "annotationlib ast collections contextlib contextvars copyreg ctypes datetime dis \
    encodings enum functools inspect keyword linecache numbers numpy opcode operator pickle platform re reprlib \
    sitecustomize struct sysconfig textwrap threading token tokenize types typing usercustomize warnings weakref";

/// Whether `import name` can load a generated module.
pub(super) fn is_module_name(name: &str) -> bool {
    let lists = [KEYWORDS, BUILT_IN_MODULES, REQUIRED_MODULES];
    lists.into_iter().flat_map(str::split_whitespace).all(|it| it != name)
}

pub(super) fn text(library: &Library, file_name: &str) -> String {
    let mut text = library.named(COMMON).replace("libtst.so", file_name);
    let types = library.types.iter().map(|it| format!("    {}\n", escaped(it)));
    text = text.replace("    (the types go here)\n", &String::from_iter(types));
    let names = python_names(library.processes.iter().map(|it| &it.name));
    for (process, name) in library.processes.iter().zip(&names) {
        text += &function(process, name);
    }
    let rows =
        library.processes.iter().zip(&names).map(|(process, name)| description(process, name));
    text + &format!("\n\n_PROCESSES.extend(\n    [\n{}    ]\n)\n", String::from_iter(rows))
}

/// A name that starts with `_` could be one of the common part's, so it gets a letter in front.
fn python_names<'a>(names: impl Iterator<Item = &'a String>) -> Vec<String> {
    let names = Vec::from_iter(
        names.map(|it| if it.starts_with(['_', '\'']) { format!("p{it}") } else { it.clone() }),
    );
    distinct(&Vec::from_iter(names.iter().map(String::as_str)), |name| {
        KEYWORDS.split_whitespace().chain(RESERVED.split_whitespace()).any(|it| it == name)
    })
}

/// Those of the used channels, and then of the indices.
fn parameter_names(process: &Process) -> Vec<String> {
    python_names(
        process.used.iter().map(|it| &it.name).chain(process.indices.iter().map(|it| &it.0)),
    )
}

fn function(process: &Process, name: &str) -> String {
    let names = parameter_names(process);
    let (streams, indices) = names.split_at(process.used.len());
    let is_filter = process.provided.is_stream && process.used.iter().all(|it| it.is_stream);
    let hints = indices
        .iter()
        .zip(&process.indices)
        .map(|(name, (_, sort))| format!("{name}: {}", hint(*sort)));
    let mut parameters = Vec::from_iter(hints);
    let arguments = String::from_iter(indices.iter().map(|it| format!(", {it}={it}")));
    let opened = |class: &str| format!("{class}(\"{}\"{arguments})", process.name);
    let (result, summary, call) = if !is_filter {
        (
            "Session".to_owned(),
            "Returns a Session, in which to exchange its messages.".to_owned(),
            opened("Session"),
        )
    } else if streams.is_empty() && !process.provided.can_close {
        (
            "Stream".to_owned(),
            "Its output never ends, so it returns a Stream. Call that with a limit.".to_owned(),
            opened("Stream"),
        )
    } else {
        parameters.splice(..0, streams.iter().map(|it| format!("{it}: _Sequence")));
        let inputs = streams
            .iter()
            .zip(&process.used)
            .map(|(name, it)| format!("{name}: {}.\n    ", contents(it)));
        let summary =
            format!("{}Returns {}.", String::from_iter(inputs), contents(&process.provided));
        let layout = &process.provided.layout;
        let is_masked = has_label_field(layout) && layout.has_empty_cells();
        let blocks = String::from_iter(streams.iter().map(|it| format!(", {it}")));
        let call = format!("_run({}{blocks})", opened("Stream"));
        (
            if is_masked {
                "_MaskedRows".to_owned()
            } else {
                format!("_NDArray[{}]", element(&process.provided))
            },
            summary,
            if is_masked { format!("_t.cast(\"_MaskedRows\", {call})") } else { call },
        )
    };
    let comment = match process.comment.is_empty() {
        true => format!("Runs the process `{}`.", process.name),
        false => escaped(&process.comment.join("\n")).replace('\n', "\n    "),
    };
    format!(
        "\n\ndef {name}({}) -> {result}:\n    \"\"\"{comment}\n\n        {}\n\n    {summary}\n    \"\"\"\n    return {call}\n",
        parameters.join(", "),
        escaped(&process.declaration),
    )
}

/// The line from which the common part learns of a process.
fn description(process: &Process, function: &str) -> String {
    let names = parameter_names(process);
    let channel = |it: &Channel| {
        let columns =
            columns(it).into_iter().map(|(name, sort)| format!("(\"{name}\", \"{sort}\"), "));
        let [is_stream, is_mixed] = [it.is_stream, is_mixed(it)].map(format_bool);
        format!(
            "_Channel(\"{}\", {is_stream}, {is_mixed}, ({}), {})",
            it.name,
            String::from_iter(columns).trim_end(),
            format_layout(&it.layout),
        )
    };
    format!(
        "        _Process(\"{}\", {function}, ({}), ({}), {}),\n",
        process.name,
        String::from_iter(names[process.used.len()..].iter().map(|it| format!("\"{it}\", ")))
            .trim_end(),
        String::from_iter(process.used.iter().map(|it| channel(it) + ", ")).trim_end(),
        channel(&process.provided),
    )
}

fn format_layout(layout: &Layout) -> String {
    let format_record = |record: &Record| {
        let fields = record.fields.iter().map(|(column, sort)| format!("({column}, \"{sort}\")"));
        format!(
            "_Record(\"{}\", {}, {}, {})",
            escaped(record.label.as_deref().unwrap_or_default()),
            format_tuple(fields),
            format_bool(record.is_end),
            format_tuple(&record.successors),
        )
    };
    format!(
        "_Layout({}, \"{}\", {}, {}, {})",
        format_bool(layout.has_labels),
        layout.choose_label_column(),
        format_tuple(layout.columns.iter().map(|name| format!("\"{name}\""))),
        format_tuple(layout.records.iter().map(format_record)),
        format_tuple(&layout.initial),
    )
}

fn format_tuple(items: impl IntoIterator<Item: std::fmt::Display>) -> String {
    format!("({})", String::from_iter(items.into_iter().map(|it| format!("{it}, "))).trim_end())
}

fn format_bool(value: bool) -> &'static str {
    if value { "True" } else { "False" }
}

/// Whether the array of a stream is structured, with a field for the label.
fn has_label_field(layout: &Layout) -> bool {
    layout.has_labels && !layout.columns.is_empty()
}

/// Those of a stream's array without labels. Where its rows differ, all their numbers go in one column.
fn columns(channel: &Channel) -> Vec<Column> {
    let Some(first) = channel.rows.first() else { return Vec::new() };
    if has_one_shape(channel) {
        // Where the labels bind different names, a column has the one that NumPy would give it.
        let name = |(at, (name, _)): (usize, &Column)| {
            let is_shared = channel.rows.iter().all(|row| row[at].0 == *name);
            if is_shared { name.clone() } else { format!("f{at}") }
        };
        let names = Vec::from_iter(first.iter().enumerate().map(name));
        let names = Vec::from_iter(names.iter().map(String::as_str));
        return distinct(&names, str::is_empty).into_iter().zip(sorts(first)).collect();
    }
    let all = all_sorts(channel);
    let widest = if all.contains(&Sort::Float) { Sort::Float } else { Sort::Int };
    vec![(
        "numbers".to_owned(),
        if all.iter().all(|it| *it == Sort::Bool) { Sort::Bool } else { widest },
    )]
}

fn sorts(row: &[Column]) -> Vec<Sort> {
    row.iter().map(|(_, sort)| *sort).collect()
}

fn all_sorts(channel: &Channel) -> Vec<Sort> {
    channel.rows.iter().flat_map(|row| sorts(row)).collect()
}

fn has_one_shape(channel: &Channel) -> bool {
    channel.rows.windows(2).all(|pair| sorts(&pair[0]) == sorts(&pair[1]))
}

/// Whether one column has both floats and other numbers.
fn is_mixed(channel: &Channel) -> bool {
    let all = all_sorts(channel);
    !has_one_shape(channel) && all.contains(&Sort::Float) && all.iter().any(|it| *it != Sort::Float)
}

/// The type of the elements of a stream's array.
fn element(channel: &Channel) -> &'static str {
    if has_label_field(&channel.layout) {
        return "_np.void";
    }
    let mut types = Vec::from_iter(columns(channel).iter().map(|(_, sort)| match sort {
        Sort::Float => "_np.float64",
        Sort::Bool => "_np.bool_",
        _ => "_np.int64",
    }));
    types.dedup();
    match types[..] {
        [] => "_np.str_",
        [only] => only,
        _ => "_np.void",
    }
}

fn contents(channel: &Channel) -> String {
    let layout = &channel.layout;
    if has_label_field(layout) {
        let (label, columns) = (layout.choose_label_column(), layout.columns.join(", "));
        return format!("a row ({label}, {columns}) for each label of `{}`", channel.name);
    }
    let columns =
        Vec::from_iter(columns(channel).iter().map(|(name, sort)| format!("{name}:{sort}")));
    match &columns[..] {
        [] => format!("the labels of `{}`", channel.name),
        [_] => format!("the numbers of `{}`", channel.name),
        _ => format!("a row ({}) for each label of `{}`", columns.join(", "), channel.name),
    }
}

fn hint(sort: Sort) -> &'static str {
    match sort {
        Sort::Float => "float",
        Sort::Bool => "bool",
        _ => "int",
    }
}

fn escaped(text: &str) -> String {
    text.replace(|it: char| it.is_control() && it != '\n', " ")
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
}
