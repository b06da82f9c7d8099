//! Small programs whose processes call each other at random, so that many never leave their first tick.

use fastrand::Rng;

/// How many processes have each signature.
const ALIKE: usize = 3;
const DEPTH: usize = 4;

const PRELUDE: &str = "\
type list = +{ cons : list, nil : 1 }
type server = &{ ask : +{ answer : server }, stop : 1 }
decl drain : (y : list) |- (x : 1)
proc x <- drain y = case y ( cons => x <- drain y | nil => x <-> y )
decl idle : . |- (x : server)
proc x <- idle = case x ( ask => x.answer ; x <- idle | stop => close x )
";

#[derive(Clone, Copy, PartialEq)]
enum Session {
    List,
    Server,
    /// `<>1`, the only one that lets time pass.
    Done,
}

#[derive(Clone, Copy)]
struct Place {
    used: Option<Session>,
    provided: Session,
    /// Whether `a` and `b` are known to be above zero.
    is_positive: [bool; 2],
    depth: usize,
}

/// A well-typed program with a process `main` that has no indices and uses no channels.
pub fn cycles(seed: u64) -> String {
    let (mut writer, mut source) = (Writer(Rng::with_seed(seed)), PRELUDE.to_owned());
    let is_timed = seed.is_multiple_of(2);
    let signatures = match is_timed {
        true => vec![(None, Session::Done)],
        false => [None, Some(Session::List), Some(Session::Server)]
            .into_iter()
            .flat_map(|used| [(used, Session::List), (used, Session::Server)])
            .collect(),
    };
    for (used, provided) in signatures {
        for number in 0..ALIKE {
            let head = format!("{}{{a}}{{b}}", name(used, provided, number));
            let (context, y) =
                used.map_or((".".to_owned(), ""), |it| (format!("(y : {})", it.ty()), " y"));
            let body = writer
                .body(Place { used, provided, is_positive: [false; 2], depth: DEPTH }, number);
            source += &format!(
                "decl {head} : {context} |- (x : {})\nproc x <- {head}{y} = {body}\n",
                provided.ty()
            );
        }
    }
    let mut call = |used, provided| {
        format!(
            "{}{{{}}}{{{}}}",
            name(used, provided, writer.0.usize(..ALIKE)),
            writer.0.u8(..4),
            writer.0.u8(..4)
        )
    };
    let (ty, body) =
        match [Session::Done, Session::List, Session::Done, Session::Server][seed as usize % 4] {
            Session::Done => ("<>1", format!("x <- {}", call(None, Session::Done))),
            inner => (
                "list",
                format!("y <- {} ; x <- {} y", call(None, inner), call(Some(inner), Session::List)),
            ),
        };
    source + &format!("decl main : . |- (x : {ty})\nproc x <- main = {body}\n")
}

impl Session {
    fn ty(self) -> &'static str {
        ["list", "server", "<>1"][self as usize]
    }
}

fn name(used: Option<Session>, provided: Session, number: usize) -> String {
    let word = |session: Session| ["list", "server", "done"][session as usize];
    format!("{}_to_{}{number}", used.map_or("nothing", word), word(provided))
}

struct Writer(Rng);

impl Writer {
    fn body(&mut self, place: Place, own: usize) -> String {
        let Some(depth) = place.depth.checked_sub(1) else { return self.ending(place, own) };
        let place = Place { depth, ..place };
        match (self.0.u8(..12), place.used, place.provided) {
            (0..3, ..) => {
                let tests = [
                    ("a > 0", [true, false]),
                    ("b > 0", [false, true]),
                    ("a < b", [false, true]),
                    ("a < 3", [false; 2]),
                ];
                let (test, known) = tests[self.0.usize(..tests.len())];
                let is_positive = [0, 1].map(|at| place.is_positive[at] || known[at]);
                let then = self.body(Place { is_positive, ..place }, own);
                let otherwise =
                    if self.0.bool() { self.body(place, own) } else { last_words(place) };
                format!("if {{{test}}} then ( {then} ) else ( {otherwise} )")
            }
            (3, _, Session::Done) => {
                format!("{} ; {}", ["tick", "delay {b}"][self.0.usize(..2)], self.body(place, own))
            }
            (4, _, Session::Done) => format!(
                "y <- {} ; wait y ; {}",
                self.call(place, Session::Done, own),
                self.body(place, own)
            ),
            (3 | 4, _, Session::List) => format!("x.cons ; {}", self.body(place, own)),
            (3..6, _, Session::Server) => {
                format!(
                    "case x ( ask => x.answer ; {} | stop => {} )",
                    self.body(place, own),
                    closing(place.used)
                )
            }
            (6..10, Some(Session::List), _) => {
                let (more, end) =
                    (self.body(place, own), last_words(Place { used: None, ..place }));
                format!("case y ( cons => {more} | nil => wait y ; {end} )")
            }
            (6..9, Some(Session::Server), _) => {
                format!("y.ask ; case y ( answer => {} )", self.body(place, own))
            }
            (10, _, Session::List | Session::Server) if self.0.u8(..3) == 0 => {
                let made = [Session::List, Session::Server][self.0.usize(..2)];
                format!(
                    "y <- {} ; {}",
                    self.call(place, made, own),
                    self.body(Place { used: Some(made), ..place }, own)
                )
            }
            _ => self.body(place, own),
        }
    }

    fn ending(&mut self, place: Place, own: usize) -> String {
        match self.0.u8(..8) {
            0 if place.used == Some(place.provided) => "x <-> y".to_owned(),
            1 => last_words(place),
            _ => format!("x <- {}", self.call(place, place.provided, own)),
        }
    }

    fn call(&mut self, place: Place, provided: Session, own: usize) -> String {
        let number = if self.0.u8(..3) > 0 { own } else { self.0.usize(..ALIKE) };
        let [a, b] = [["a", "b"], ["b", "a"]].map(|[same, other]| match self.0.u8(..10) {
            0..6 if place.is_positive[usize::from(same == "b")] => format!("{same}-1"),
            0 | 6 => format!("{same}+1"),
            7 => [other, "1", "a/2"][self.0.usize(..3)].to_owned(),
            _ => same.to_owned(),
        });
        format!(
            "{}{{{a}}}{{{b}}}{}",
            name(place.used, provided, number),
            if place.used.is_some() { " y" } else { "" }
        )
    }
}

/// For a provided channel of type `1`.
fn closing(used: Option<Session>) -> &'static str {
    match used {
        None => "close x",
        Some(Session::Server) => "y.stop ; x <-> y",
        Some(_) => "x <- drain y",
    }
}

/// An ending with no call back into the random processes.
fn last_words(place: Place) -> String {
    match place.provided {
        Session::Done => closing(place.used).to_owned(),
        Session::List => format!("x.nil ; {}", closing(place.used)),
        Session::Server => {
            format!("z : 1 <- ( {} ) ; wait z ; x <- idle", closing(place.used).replace('x', "z"))
        }
    }
}
