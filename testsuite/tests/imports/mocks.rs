//! Small crates that show what the rule catches, and what it lets pass.

use std::fs;

fn reports(files: &[(&str, &str)]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join("src").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    super::cycles::of(folder.path(), "src/lib.rs")
}

fn cycles(files: &[(&str, &str)]) -> Vec<String> {
    reports(files).iter().map(|report| report.lines().next().unwrap().to_owned()).collect()
}

/// The cycles where the folder `a` imports `b`, and `b` is this text.
fn cycles_with(b: &str) -> Vec<String> {
    cycles(&[
        ("lib.rs", "mod a; mod b; pub use a::A as Renamed; pub use a::inner::*; pub struct Own;"),
        ("a/mod.rs", "pub mod inner; pub use inner::A;"),
        ("a/inner.rs", "use crate::b::B; pub struct A; pub fn make() {}"),
        ("b.rs", b),
    ])
}

#[test]
fn a_cycle_of_three_is_reported_once_with_its_lines() {
    let found = reports(&[
        ("lib.rs", "mod a; mod b; mod c; mod d;"),
        ("a.rs", "use crate::b::B;"),
        ("b/mod.rs", "mod inner;"),
        ("b/inner.rs", "use std::fmt;\nuse super::super::c::C;"),
        ("c.rs", "fn f() {\n    crate::a::g();\n}"),
        ("d.rs", "use crate::a::A;"),
    ]);
    let expected = "\
a -> b -> c -> a
  src/a.rs:1: use crate::b::B;
  src/b/inner.rs:2: use super::super::c::C;
  src/c.rs:2: crate::a::g();
";
    assert_eq!(found, [expected]);
}

#[test]
fn every_way_to_name_a_module_counts() {
    for b in [
        "use crate::a::A;",
        "use super::a;",
        "use crate::{Own, a::{self}};",
        "use crate::a::*;",
        "use crate::Renamed;",
        "use crate::make;",
        "use crate::*; fn f(_: Renamed) {}",
        "use crate as root; fn f() { root::make() }",
        "fn f() { use crate::a::A; }",
        "fn f(_: Vec<crate::Renamed>) {}",
        "impl crate::a::A {}",
        "fn f(it: &[u8]) { if let [..crate::a::LIMIT, ..] = it {} }",
        "fn f() { println!(\"{:?}\", (1, crate::make())); }",
        "mod inline { use super::super::Renamed; }",
        "#[cfg(not(test))] use crate::a::A;",
    ] {
        assert_eq!(cycles_with(b), ["a -> b -> a"], "{b}");
    }
}

#[test]
fn what_only_looks_like_an_import_does_not_count() {
    for b in [
        "use crate::Own;",
        "use other::a::A;",
        "use crate::*; fn f(a: Own) -> Option<Own> { Some(a) }",
        "/// See [`crate::a::A`].\nconst TEXT: &str = \"crate::a::A\";",
        "mod a { pub struct A; } use a::A;",
        "#[cfg(test)] mod tests { use crate::a::A; }",
    ] {
        assert_eq!(cycles_with(b), [""; 0], "{b}");
    }
}

#[test]
fn inside_a_folder_a_cycle_counts_if_it_passes_through_a_further_folder() {
    let with = |deep: &str| {
        cycles(&[
            ("lib.rs", "mod top;"),
            ("top/mod.rs", "mod one; mod two; mod sub; use one::One;"),
            ("top/one.rs", "use super::two::Two; pub struct One;"),
            ("top/two.rs", "use super::{One, sub::deep::Deep};"),
            ("top/sub.rs", "pub mod deep;"),
            ("top/sub/deep.rs", deep),
        ])
    };
    assert_eq!(with("pub struct Deep;"), [""; 0]);
    assert_eq!(with("use crate::top::One;"), ["top::sub -> top::one -> top::two -> top::sub"]);
}
