//! Families of well-typed programs that grow with a size.

/// What the size counts, the generator, and two sizes to compare.
pub type Family = (&'static str, fn(usize) -> String, usize, usize);

pub const FAMILIES: [Family; 11] = [
    ("lines", lines, 10_000, 100_000),
    ("actions on 20 channels", twenty_channels, 1_000, 10_000),
    ("actions in one process", twenty_channels, 10_000, 100_000),
    ("actions in explicit syntax", explicit_actions, 10_000, 100_000),
    ("actions that wait for `<>`", waits, 1_000, 10_000),
    ("actions with proofs", proofs, 10_000, 100_000),
    ("channels open at once", open_channels, 1_000, 10_000),
    ("processes", processes, 1_000, 10_000),
    ("ticks in a constant", constant, 1, 1_000_000_000),
    ("holes", holes, 20, 200),
    ("holes that one process links", linked_holes, 20, 200),
];

fn repeated(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// Copies of a program with indices, work, time and subtyping, ten lines each.
fn lines(count: usize) -> String {
    let copy = |i| {
        format!(
            "type list{i}[A]{{n}}{{p}} = +{{ cons : `?{{n > 0}}. |{{p}}> (([]A) * `()()list{i}[A]{{n-1}}{{p}}),
                nil : `?{{n = 0}}. 1 }}
             decl append{i}[A]{{n}}{{k}} : (a : list{i}[A]{{n}}{{2}}) (b : ({{4*n+2}}) list{i}[A]{{k}}{{0}})
                |- (l : ()() list{i}[A]{{n+k}}{{0}})
             proc l <- append{i}[A]{{n}}{{k}} a b =
               case a ( cons => x <- recv a ;
                                l.cons ; send l x ;
                                l <- append{i}[A]{{n-1}}{{k}} a b
                      | nil => wait a ; l <-> b )
             \n"
        )
    };
    "#options --time=recvsend --work=send\n".to_owned() + &repeated(count / 10, copy)
}

/// Round robin over ten channels with a fixed rate, five that are `[]`, and five that need an early `now`.
fn twenty_channels(actions: usize) -> String {
    let ty = |i: usize| match i % 4 {
        1 => "ready".to_owned(),
        3 => "slow".to_owned(),
        _ => format!("({{{i}}}) steady"),
    };
    let names = repeated(20, |i| format!(" c{i}"));
    format!(
        "#options --time=send
         type steady = &{{ go : ({{20}}) steady }}
         type ready = [] &{{ go : `ready }}
         type slow = [] () &{{ go : `slow }}
         decl rest : {uses} |- (x : <>1)
         decl main : {uses} |- (x : <>1)
         proc x <- main{names} = {} x <- rest{names}",
        repeated(actions, |i| format!("c{}.go ;\n", i % 20)),
        uses = repeated(20, |i| format!("(c{i} : {}) ", ty(i))),
    )
}

fn explicit_actions(actions: usize) -> String {
    let body = "x.b0 ; delay ;\n".repeat(actions / 2);
    format!(
        "#options --syntax=explicit\ntype s = +{{ b0 : ()s }} decl f : . |- (x : s) proc x <- f = {body} x <- f"
    )
}

fn waits(actions: usize) -> String {
    let body = repeated(actions / 2, |i| format!("c{0}.ask ; {{v{i}}} <- recv c{0} ;\n", i % 20));
    let (uses, names) =
        (repeated(20, |i| format!("(c{i} : server) ")), repeated(20, |i| format!(" c{i}")));
    format!(
        "#options --time=send
         type server = [] &{{ ask : `<> ?v. server }}
         decl main : {uses} |- (x : <>1) proc x <- main{names} = {body} x <- main{names}"
    )
}

fn proofs(actions: usize) -> String {
    let body = repeated(actions / 2, |i| format!("{{v{i}}} <- recv y ; send x {{v{i}-1}} ;\n"));
    format!(
        "type s = ?v. ?{{v > 0}}. s type t = ?v. t decl f : (y : s) |- (x : t) proc x <- f y = {body} x <- f y"
    )
}

fn open_channels(count: usize) -> String {
    let (spawns, waits) = (
        repeated(count, |i| format!("c{i} <- late{{{count}}} ; tick ;\n")),
        repeated(count, |i| format!("wait c{i} ;\n")),
    );
    format!(
        "decl late{{n}} : . |- (x : ({{n}}) 1) decl f : . |- (x : <>1) proc x <- f = {spawns} {waits} close x"
    )
}

fn processes(count: usize) -> String {
    let stage = |i| {
        format!(
            "decl p{i} : (y : bits) |- (x : ()bits) proc x <- p{i} y = case y ( b0 => x.b1 ; x <- p{} y | b1 => x.b0 ; x <- p{i} y )\n",
            (i + 1) % count
        )
    };
    "#options --time=recv\ntype bits = +{ b0 : `bits, b1 : `bits }\n".to_owned()
        + &repeated(count, stage)
}

fn constant(ticks: usize) -> String {
    let one = |i| {
        format!(
            "decl f{i} : (y : []({{{ticks}}})1) (z : ({{{ticks}}})1) |- (x : <>1) proc x <- f{i} y z = wait z ; x <-> y\n"
        )
    };
    repeated(100, one)
}

fn holes(count: usize) -> String {
    repeated(count, |i| {
        format!(
            "decl f{i}{{n}}{{k}} : . |- (x : ({{?}}) 1) proc x <- f{i}{{n}}{{k}} = if {{n = 0}} then close x else delay {{k+{i}}} ; x <- f{i}{{n-1}}{{k}}\n"
        )
    })
}

fn linked_holes(count: usize) -> String {
    let calls = repeated(count, |i| format!("y <- f{i}{{n}}{{k}} ; wait y ;\n"));
    holes(count)
        + &format!(
            "decl main{{n}}{{k}} : . |- (x : ({{?}}) 1) proc x <- main{{n}}{{k}} = {calls} close x"
        )
}
