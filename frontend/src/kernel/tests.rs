//! Feeds the kernel explicit programs that reconstruction must never make.
//!
//! Most are the explicit form of a slightly different source, so they obey every rule, and only
//! erasure can tell.

use super::fault::{Alteration, Cause, Flaw};
use super::verify;
use crate::driver::{Compilation, with_costs};
use crate::limits::with_deep_stack;
use crate::load::load;
use crate::options::Overrides;
use crate::program::Program;
use crate::source::Source;
use crate::symbol::Symbol;
use crate::syntax::*;
use crate::{messages, names};

#[derive(Debug, PartialEq)]
enum Outcome {
    Accepted,
    IllFormed(Flaw),
    Altered(Alteration),
    /// With the title of the error.
    BreaksARule(String),
}

fn written(source: &str) -> Program {
    let mut no_includes = |_: &Source, _: &str| Err(String::new());
    let mut loaded = with_deep_stack(|| {
        load(Source::new("test.tst", source), Overrides::default(), &mut no_includes)
    });
    let program = names::resolve(loaded.files, &mut loaded.errors).0;
    assert_eq!(loaded.errors, []);
    with_costs(program)
}

fn explicit(source: &str) -> Program {
    Compilation::of("test.tst", source).result.unwrap()
}

fn outcome(written: &Program, explicit: Program) -> Outcome {
    let Err(refused) = verify(written, explicit) else { return Outcome::Accepted };
    match refused.fault.cause {
        Cause::IllFormed(flaw) => Outcome::IllFormed(flaw),
        Cause::Altered(alteration) => Outcome::Altered(alteration),
        _ => Outcome::BreaksARule(messages::unverified(&refused, written.options.time).title),
    }
}

/// `source` has `right` at its `@`, and the kernel gets the explicit form of `wrong` in its place.
#[track_caller]
fn assert_refused(source: &str, right: &str, wrong: &str, alteration: Alteration) {
    let [right, wrong] = [right, wrong].map(|it| source.replace('@', it));
    assert_eq!(
        outcome(&written(&right), explicit(&wrong)),
        Outcome::Altered(alteration),
        "{wrong}"
    );
}

/// The verdict once `change` has been made to the explicit form of the last process.
fn after(source: &str, change: impl FnOnce(&mut Process)) -> Outcome {
    let mut program = explicit(source);
    change(&mut program.processes.last_mut().unwrap().definition.as_mut().unwrap().body);
    outcome(&written(source), program)
}

fn name(text: &str) -> Symbol {
    Symbol::new(text)
}

#[test]
fn a_dropped_tick_is_refused() {
    for ty in ["<>1", "({3})1"] {
        let source = format!("decl f : . |- (x : {ty}) proc x <- f = @ close x");
        assert_refused(&source, "tick ;", "", Alteration::Time);
        assert_refused(&source, "tick ; tick ;", "tick ;", Alteration::Time);
        assert_refused(&source, "tick ;", "tick ; tick ;", Alteration::Action);
    }
    let source = "decl f{n} : . |- (x : <>1) proc x <- f{n} = @ close x";
    assert_refused(source, "delay {n} ;", "", Alteration::Time);
}

#[test]
fn the_costs_of_a_model_are_kept() {
    let source = "#options --time=recv --work=recv
                  decl f : (y : 1) |{1}- (x : <>1) proc x <- f y = wait y ; close x";
    let without_tick = after(source, |body| {
        body.actions.retain(|action| !matches!(action.kind, ActionKind::Tick))
    });
    assert_eq!(without_tick, Outcome::Altered(Alteration::Time));
    // Work that claims to be inserted is not counted at run time.
    let with_free_work = after(source, |body| {
        let work = body.actions.iter_mut().find(|it| matches!(it.kind, ActionKind::Work(_)));
        work.unwrap().origin = Origin::Reconstructed;
    });
    assert_eq!(with_free_work, Outcome::Altered(Alteration::Action));
}

#[test]
fn a_delay_may_be_split_but_not_shortened() {
    let source = "decl f : (y : ({2})?{0 = 0}. []1) |- (x : <>1)
                  proc x <- f y = delay {@} ; wait y ; close x";
    assert!(explicit(&source.replace('@', "5")).to_string().contains("delay {3}"));
    assert_refused(source, "5", "4", Alteration::Time);
}

#[test]
fn a_delay_may_be_split_into_pieces_that_add_up_only_by_the_facts() {
    let source = "decl f{n}{k | k <= n} : (y : ({k})?{k = n}. []1) |- (x : <>1)
                  proc x <- f{n}{k} y = delay {n} ; wait y ; close x";
    assert_eq!(after(source, |_| ()), Outcome::Accepted);
}

#[test]
fn a_swapped_label_is_refused() {
    let bit = "type bit = +{ b0 : 1, b1 : 1 }";
    let sends = format!("{bit} decl f : . |- (x : bit) proc x <- f = x.@ ; close x");
    assert_refused(&sends, "b0", "b1", Alteration::Action);
    let copies = format!(
        "{bit} decl f : (y : bit) |- (x : bit)
         proc x <- f y = case y ( b0 => x.b0 ; x <-> y | b1 => x.b1 ; x <-> y )"
    );
    let inverts = after(&copies, |body| {
        let EndingKind::Case(_, branches) = &mut body.ending.kind else { panic!("no case") };
        (branches[0].label, branches[1].label) = (branches[1].label, branches[0].label);
    });
    assert_eq!(inverts, Outcome::Altered(Alteration::Action));
}

#[test]
fn a_captured_index_is_refused() {
    let source = "decl f : (y : ?a. ?b. 1) |- (x : ?c. 1) proc x <- f y = @ ; send x {n} ; x <-> y";
    let (right, swapped) = ("{n} <- recv y ; {m} <- recv y", "{m} <- recv y ; {n} <- recv y");
    assert_refused(source, right, swapped, Alteration::Action);
    let hides = after(&source.replace('@', right), |body| {
        let ActionKind::ReceiveNumber(_, m) = &mut body.actions[1].kind else { panic!("no recv") };
        m.name = name("n");
    });
    assert_eq!(hides, Outcome::IllFormed(Flaw::Repeated(name("n"))));
}

#[test]
fn a_captured_channel_is_refused() {
    let source = "decl g : (a : ()1) (b : ()1) |- (x : ()1)
                  decl f : (y : []1) (z : []1) |- (x : ()1) proc x <- f y z = x <- g y z";
    // Each coercion takes the name that the other had.
    let captures = after(source, |body| {
        let [first, second] = &mut body.actions[..] else { panic!("not two coercions") };
        let (ActionKind::Cut(first), ActionKind::Cut(second)) = (&mut first.kind, &mut second.kind)
        else {
            panic!("not two coercions")
        };
        std::mem::swap(&mut first.provides, &mut second.provides);
        for cut in [first, second] {
            let EndingKind::Forward(x, _) = &mut cut.body.ending.kind else { panic!("no forward") };
            *x = cut.provides;
        }
    });
    assert_eq!(captures, Outcome::Altered(Alteration::Action));
}

#[test]
fn no_other_change_of_meaning_passes() {
    let source = "decl g{n} : . |- (x : 1) decl h{n} : . |- (x : 1)
                  decl f{n} : (y : 1) (z : 1) |- (x : ?k. 1) proc x <- f{n} y z = @";
    let right = "send x {n} ; wait y ; wait z ; if {n > 0} then x <- g{1} else close x";
    for (from, to) in [
        ("{n} ;", "{n+1} ;"),
        ("wait y ; wait z", "wait z ; wait y"),
        ("n > 0", "n > 1"),
        ("g{1}", "g{2}"),
        ("g{1}", "h{1}"),
        ("close x", "x <- g{1}"),
        ("wait z ;", "wait z ; w <- g{0} ; wait w ;"),
    ] {
        assert_refused(source, right, &right.replace(from, to), Alteration::Action);
    }
}

#[test]
fn a_changed_declaration_is_refused() {
    for (source, right, wrong) in [
        ("decl f : . |- (x : @1) proc x <- f = close x", "()", "({2})"),
        ("type t = +{ @ : 1 }", "a", "b"),
        ("decl f{n} : . |- (x : 1) proc x <- f{n} = close x exec f{@}", "1", "2"),
        ("decl f : . |- (x : 1) @", "proc x <- f = close x", ""),
    ] {
        assert_refused(source, right, wrong, Alteration::Declaration);
    }
}

#[test]
fn a_claim_to_be_inserted_is_not_believed() {
    let source = "decl g : . |- (x : 1) decl f : . |- (x : 1) proc x <- f = @ close x";
    for extra in ["y <- g ; wait y ;", "y : 1 <- ( close y ) ; wait y ;"] {
        let mut program = explicit(&source.replace('@', extra));
        let body = &mut program.processes[1].definition.as_mut().unwrap().body;
        body.actions.iter_mut().for_each(|action| action.origin = Origin::Reconstructed);
        let verdict = outcome(&written(&source.replace('@', "")), program);
        assert_eq!(verdict, Outcome::Altered(Alteration::Insertion));
    }
}

#[test]
fn only_an_impossible_branch_may_be_added() {
    let source = "decl f : (y : +{ a : 1, b : 1 }) |- (x : 1)
                  proc x <- f y = case y ( a => x <-> y @ )";
    assert_refused(source, "", "| b => x <-> y", Alteration::Insertion);
}

#[test]
fn nothing_is_inserted_in_explicit_syntax() {
    let source = "#options --syntax=explicit
                  decl f : . |- (x : ()1) proc x <- f = @ close x";
    let mut program = explicit(&source.replace('@', "delay ;"));
    program.processes[0].definition.as_mut().unwrap().body.actions[0].origin =
        Origin::Reconstructed;
    let verdict = outcome(&written(&source.replace('@', "")), program);
    assert_eq!(verdict, Outcome::Altered(Alteration::Insertion));
}

#[test]
fn a_program_that_is_its_own_explicit_form_must_still_obey_the_rules() {
    for (source, title) in [
        ("decl f : . |- (x : ()1) proc x <- f = close x", "`x` is one tick early"),
        ("type t{n} = ({n-1})1", "`n-1` does not always stay at zero or above, as a time must"),
        (
            "decl f{n} : . |{n-1}- (x : 1)",
            "`n-1` does not always stay at zero or above, as a potential must",
        ),
        ("type a = 1 type b = 1 * 1 eqtype a = b", "`a` is not equal to `b`"),
        (
            "decl f{n | n > 0} : . |- (x : 1) exec f{0}",
            "this index does not meet the constraint of `f`",
        ),
    ] {
        let program = written(source);
        assert_eq!(outcome(&program, program.clone()), Outcome::BreaksARule(title.to_owned()));
    }
}

#[test]
fn an_ill_formed_program_is_refused_before_any_rule_sees_it() {
    let flaw = |source: &str, change: &dyn Fn(&mut Program)| {
        let mut program = written(source);
        change(&mut program);
        let Outcome::IllFormed(flaw) = outcome(&program, program.clone()) else {
            panic!("{source}")
        };
        flaw
    };
    assert_eq!(flaw("type t = ({?})1", &|_| ()), Flaw::Incomplete);
    let forget_indices = |program: &mut Program| program.types[0].parameters.indices.clear();
    assert_eq!(flaw("type t{n} = ({n})1", &forget_indices), Flaw::Unbound(name("n")));
    assert_eq!(flaw("type t{n} = 1 * t{0}", &forget_indices), Flaw::WrongArity(name("t")));
    let forget_first = |program: &mut Program| drop(program.types.remove(0));
    assert_eq!(flaw("type s = 1 type t = s", &forget_first), Flaw::Unbound(name("s")));
    let skip_message = |program: &mut Program| {
        program.types[0].body = program.types[0].body.parts()[1].clone();
    };
    let recurs = "type t = 1 * id[()t] type id[A] = A";
    assert_eq!(flaw(recurs, &skip_message), Flaw::NotContractive(name("t")));
}

/// The verdict once `change` has been made to each number that the last process sends.
fn with_sent(source: &str, change: impl Fn(&mut Expr)) -> Outcome {
    let mut program = explicit(source);
    for action in
        &mut program.processes.last_mut().unwrap().definition.as_mut().unwrap().body.actions
    {
        if let ActionKind::SendNumber(_, sent) = &mut action.kind {
            change(sent);
        }
    }
    outcome(&program.clone(), program)
}

#[test]
fn a_word_is_never_taken_for_another_sort() {
    let source = "const t = [1, 2]
                  decl f{g:float} : . |- (x : ?n. 1) proc x <- f{g} = send x {t[1]} ; close x";
    let float = |span| Expr { kind: ExprKind::Variable(name("g").with_sort(Sort::Float)), span };
    assert_eq!(with_sent(source, |_| ()), Outcome::Accepted);
    let as_index = with_sent(source, |sent| *sent.operands_mut()[0] = float(sent.span));
    assert_eq!(as_index, Outcome::IllFormed(Flaw::IllSorted));
    let as_nat = with_sent(source, |sent| sent.kind = ExprKind::Variable(name("g")));
    assert_eq!(as_nat, Outcome::IllFormed(Flaw::Unbound(name("g"))));
    let as_message = with_sent(source, |sent| *sent = float(sent.span));
    assert_eq!(
        as_message,
        Outcome::BreaksARule("the next number on `x` has the sort `nat`".to_owned())
    );
}

#[test]
fn a_function_of_another_program_is_refused() {
    let source =
        "fun g(n) : nat = n  decl f : . |- (x : ?n. 1) proc x <- f = send x {g(1)} ; close x";
    let foreign = explicit(source).definitions.functions[&name("g")].0.clone();
    let calls_it = |sent: &mut Expr| {
        *sent =
            Expr::of(Compound::Call(foreign.clone(), vec![Expr::number(1, sent.span)]), sent.span)
    };
    assert_eq!(with_sent(source, calls_it), Outcome::IllFormed(Flaw::IllSorted));
}

#[test]
fn a_changed_let_or_split_is_refused() {
    let named = "decl f : . |- (x : ?n:int. 1) proc x <- f = let k = @ ; send x {k} ; close x";
    assert_refused(named, "min(1, 2)", "max(1, 2)", Alteration::Action);
    let split = "decl f : (y : 1) (z : 1) |- (x : 1) proc x <- f y z = @ ; wait a ; wait b ; wait c ; x <-> d";
    assert_refused(split, "a, b <- y ; c, d <- z", "a, b <- z ; c, d <- y", Alteration::Action);
}

#[test]
fn a_program_with_an_open_end_is_refused() {
    let unfinished = written("decl f : . |- (x : 1) proc x <- f = ?");
    assert_eq!(outcome(&unfinished, unfinished.clone()), Outcome::IllFormed(Flaw::Unfinished));
}
