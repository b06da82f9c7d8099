//! A name that is suggested for a misspelt one mends the program.

mod support;

use support::errors;
use tstc_frontend::Compilation;

/// What is suggested for `wrong`, which is the only fault of `source`.
fn suggestion(source: &str, wrong: &str) -> Option<String> {
    let written = errors(&Compilation::of("wrong.tst", &source.replace('@', wrong)));
    assert_eq!(written.matches("error:").count(), 1, "{written}");
    let meant = written.split_once("did you mean `")?.1.split_once('`')?.0;
    assert_eq!(errors(&Compilation::of("meant.tst", &source.replace('@', meant))), "");
    Some(meant.to_owned())
}

fn check(cases: &[(&str, &str, Option<&str>)]) {
    for &(source, wrong, expected) in cases {
        assert_eq!(suggestion(source, wrong).as_deref(), expected, "{source}");
    }
}

#[test]
fn a_type_is_not_suggested_where_it_would_never_reach_a_message() {
    check(&[
        ("type route = @", "rout", None),
        ("type route = ()({2})@", "rout", None),
        ("type path = @ type route = path", "rout", None),
        ("type id[A] = A type route = id[@]", "rout", None),
        ("type same[A] = ()A type route = @[route]", "sam", None),
        ("type same[A] = ()A type route = @[1]", "sam", Some("same")),
        ("type route = +{ on : @ }", "rout", Some("route")),
        ("type route = @ type routes = 1", "rout", Some("routes")),
    ]);
}

#[test]
fn a_suggested_type_takes_the_arguments_that_are_written() {
    check(&[
        ("type list[A] = A * list[A] type t = @", "lst", None),
        ("type list[A] = A * list[A] type t = @[1]", "lst", Some("list")),
        ("type bits{n} = 1 type bytes = 1 type t = @", "bites", Some("bytes")),
        ("type t[Item] = 1 * @{1}", "Itm", None),
        ("type t[Item] = 1 * @", "Itm", Some("Item")),
        ("type unit = 1 eqtype @ = unit", "unt", Some("unit")),
        ("type t[A] = 1 eqtype @ = t[Item]", "Itm", None),
    ]);
}

#[test]
fn a_suggested_process_fits_the_call() {
    let with = |rest: &str| {
        "decl start : . |- (x : 1) proc x <- start = close x
         decl copy[A] : (y : A) |- (x : A) proc x <- copy[A] y = x <-> y
         decl make[A] : . |- (x : 1) proc x <- make[A] = close x
         decl f : (y : 1) |- (x : 1) "
            .to_owned()
            + rest
    };
    check(&[
        (&with("proc x <- f y = x <- @ y"), "cop", None),
        (&with("proc x <- f y = x <- @[1] y"), "cop", Some("copy")),
        (&with("exec @"), "cop", None),
        (&with("exec @[1]"), "mak", None),
        (&with("exec @"), "stat", Some("start")),
        (&with("proc x <- @ = close x"), "stat", None),
        (&with("decl stop : . |- (x : 1) proc x <- @ = close x"), "stp", Some("stop")),
    ]);
}

#[test]
fn a_suggested_pragma_takes_the_words_that_are_written() {
    check(&[("@ --time=recv", "#includ", None), ("@ --time=recv", "#option", Some("#options"))]);
}

#[test]
fn a_suggested_label_has_no_branch_yet() {
    let with = |branches: &str| {
        format!(
            "decl f : (y : +{{ left : 1, lift : 1 }}) |- (x : 1)
             proc x <- f y = case y ( {branches} => wait y ; close x )"
        )
    };
    check(&[
        (&with("left => wait y ; close x | @"), "lft", Some("lift")),
        (&with("@ => wait y ; close x | left"), "lft", Some("lift")),
        (&with("left => wait y ; close x | lift => wait y ; close x | @"), "lft", None),
    ]);
}

#[test]
fn a_suggested_channel_is_held_at_the_end_that_the_action_needs() {
    for syntax in ["implicit", "explicit"] {
        let with = |body: &str| {
            format!(
                "#options --syntax={syntax}
                 decl copy : (y : 1) |- (x : 1)
                 decl f : (chan2 : 1) |- (chan1 : 1) proc chan1 <- f chan2 = {body}"
            )
        };
        check(&[
            (&with("chan1 <-> @"), "chan", Some("chan2")),
            (&with("chan1 <- copy @"), "chan", Some("chan2")),
            (&with("wait @ ; close chan1"), "chan", Some("chan2")),
            (&with("wait chan2 ; wait @ ; close chan1"), "chan", None),
            (&with("wait chan2 ; close @"), "chan", Some("chan1")),
        ]);
    }
}
