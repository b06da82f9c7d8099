//! File tests. `files/NAME.out` holds the graph and the explanation for `files/NAME.tst`, or the verifier's
//! complaints about each paragraph of `files/faults.graph`. `BLESS=1` rewrites the `.out` files.

use super::{Explanation, Fusion};
use crate::Mode;
use crate::graph::{Graph, Text, verify};
use std::fs;
use std::path::{Path, PathBuf};
use tstc_frontend::Compilation;
use tstc_ir::Program;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src/fusion/files")
}

fn lowered(source: &str) -> Program {
    let Compilation { sources, result, .. } = Compilation::of("test.tst", source);
    let mut program = tstc_frontend::lower(&result.expect("the program is well typed"), &sources);
    tstc_ir::passes::optimise(&mut program, Mode::Plain).unwrap();
    program
}

fn expect(path: &Path, actual: &str) {
    let expectation = path.with_extension("out");
    if std::env::var_os("BLESS").is_some() {
        fs::write(&expectation, actual).unwrap();
    }
    assert!(
        actual == fs::read_to_string(&expectation).unwrap(),
        "{} differs from:\n{actual}",
        expectation.display()
    );
}

#[test]
fn each_program_gives_its_graph() {
    let paths = fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path());
    let paths = Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|it| it == "tst")));
    assert!(!paths.is_empty());
    for path in paths {
        let program = lowered(&fs::read_to_string(&path).unwrap());
        let Fusion { graph, fates, .. } = Fusion::of(&program, Mode::Plain).unwrap();
        let text = Text(&graph, &program).to_string();
        assert_eq!(
            Graph::parse(&text, &program).unwrap(),
            graph,
            "the text form does not read back"
        );
        expect(&path, &format!("{text}\n{}", Explanation(&fates, &program)));
    }
}

#[test]
fn the_verifier_finds_each_fault() {
    let (path, program) =
        (folder().join("faults.graph"), lowered("decl p : . |- (x : 1) proc x <- p = close x"));
    let complaint = |paragraph| {
        verify(&Graph::parse(paragraph, &program).unwrap()).expect_err(paragraph) + "\n"
    };
    expect(
        &path,
        &String::from_iter(fs::read_to_string(&path).unwrap().split("\n\n").map(complaint)),
    );
}

#[test]
fn effort_is_capped_and_what_is_left_stays_as_it_is() {
    let mut source = "type s = +{ next : ?v. s, end : 1 }
        decl add{c} : (y : s) |- (x : s)
        proc x <- add{c} y =
          case y ( next => {v} <- recv y ; x.next ; send x {v+c} ; x <- add{v} y | end => x.end ; x <-> y )\n"
        .to_owned();
    for index in 0..300 {
        let stages = "y <- add{1} y ; ".repeat(12);
        source += &format!(
            "decl p{index} : (y : s) |- (x : s) proc x <- p{index} y = {stages} x <-> y\n"
        );
    }
    let program = lowered(&source);
    let Fusion { graph, fates, .. } = Fusion::of(&program, Mode::Plain).unwrap();
    assert!((10..200).contains(&graph.entries.len()), "{}", graph.entries.len());
    assert!(Explanation(&fates, &program).to_string().contains("used up the effort"));
}

#[test]
fn effort_may_run_out_at_any_step() {
    let program = lowered(
        "type s = +{ next : ?v. s, end : 1 }
        decl add{c} : (y : s) |- (x : s)
        proc x <- add{c} y =
          case y ( next => {v} <- recv y ; x.next ; send x {v+c} ; x <- add{v} y | end => wait y ; x.end ; close x )
        decl main : (y : s) |- (x : s)
        proc x <- main y = z <- add{1} y ; x <- add{2} z",
    );
    let Fusion { plan, words, graph: whole, .. } = Fusion::of(&program, Mode::Plain).unwrap();
    let mut cut_short = 0;
    for most_effort in 0.. {
        let (graph, ..) = super::fuse(&program, &plan, &words, most_effort);
        assert_eq!(verify(&graph), Ok(()), "with an effort of {most_effort}");
        if graph == whole {
            break;
        }
        cut_short += usize::from(!graph.entries.is_empty());
    }
    assert!(cut_short > 0);
}
