//! Fixed processes for what cannot be noted down action by action: type parameters, times that depend
//! on indices, recursion that is not in tail position, and readers that keep in step.

use std::rc::Rc;

use tstc_frontend::syntax::{Role, Sort};

use super::calls::Recursion;
use super::draft::Draft;
use super::endings::Block;
use super::formulas::Kind;
use super::types::{Node, next};
use super::{Generator, Vocabulary, charges};

// In these texts, `SENT` and `RECEIVED` stand for what makes a message take two ticks and `UNIT` work
// under any cost models; `close` takes `UNIT` too. Without a work model that is 0, and what stands
// between `⟨` and `⟩` is left out.

const CHAIN: &str = "\
decl relay[A] : (y : A) |- (x : A)
proc x <- relay[A] y = x <-> y
decl chain[A]{n} : (y : A) |- (x : A)
proc x <- chain[A]{n} y = if {n = 0} then x <-> y else z <- relay[A] y ; x <- chain[A]{n-1} z";

const LATE: &str = "\
decl late[A]{d} : (y : []A) |- (x : ({d}) []A)
proc x <- late[A]{d} y = if {d = 0} then x <-> y else delay ; x <- late[A]{d-1} y";

const SEAL: &str = "\
type sealed[A] = ?[a]. ([]a) * ()() (([]a) -o ()() []A)
decl seal[A] : (y : []A) |{2*UNIT}- (x : sealed[A])
proc x <- seal[A] y = send x [A] ; send x y ; SENT ; z <- recv x ; RECEIVED ; x <-> z
decl unseal[A] : (y : sealed[A]) |{2*UNIT}- (x : ({4}) []A)
proc x <- unseal[A] y = [a] <- recv y ; z <- recv y ; RECEIVED ; send y z ; SENT ; x <-> y";

const FORK: &str = "\
decl fork{h}{v}{d} : . |- (x : ({4*h+d}) ?k. 1)
proc x <- fork{h}{v}{d} =
  if {h = 0} then delay {d} ; send x {v} ; close x
  else l <- fork{h-1}{v+1}{0} ; r <- fork{h-1}{2*v}{2} ; delay {4*(h-1)} ;
       {a} <- recv l ; wait l ; RECEIVED ; {b} <- recv r ; wait r ; RECEIVED ;
       delay {d} ; send x {(a + 3*b) mod 1000} ; close x";

const LIST: &str = "\
type list{n} = +{ cons : ()() ?{n > 0}. ?k. list{n-1}, nil : ()() ?{n = 0}. 1 }
decl count{n} : . |{UNIT*(n+2)}- (l : list{n})
proc l <- count{n} =
  if {n > 0} then l.cons ; SENT ; assert l {n > 0} ; send l {n} ; l <- count{n-1}
  else l.nil ; SENT ; assert l {n = 0} ; close l
decl sum{n}{s} : (l : list{n}) |{UNIT*(n+3)}- (x : ({2*n+4}) ?k. 1)
proc x <- sum{n}{s} l =
  case l ( cons => RECEIVED ; assume l {n > 0} ; {k} <- recv l ; x <- sum{n-1}{(3*s + k) mod 1000} l
         | nil => RECEIVED ; assume l {n = 0} ; wait l ; RECEIVED ; send x {s} ; close x )";

pub(super) const WAVE: &str = "\
type wave{n} =
  +{ crest : ()() ?{n > 0}. ?k:int. ?f:float. ({4}) wave{n-1}, calm : ()() ?{n = 0}. ()() 1 }
decl swell{n}{k:int} : . |{UNIT*(n+2)}- (x : wave{n})
proc x <- swell{n}{k} =
  if {n > 0} then x.crest ; SENT ; assert x {n > 0} ; send x {k} ; send x {1 / float(k)} ;
                  delay {4} ; x <- swell{n-1}{(k >> 1) xor (-n << 50)}
  else x.calm ; SENT ; assert x {n = 0} ; delay {2} ; close x";

/// Two readers keep in step, one of them through a stage that makes it two ticks late.
const IN_STEP: &str = "\
decl echo{n} : (y : wave{n}) |{UNIT*(2*n+4)}- (x : ()() wave{n})
proc x <- echo{n} y =
  case y ( crest => RECEIVED ; assume y {n > 0} ; {k} <- recv y ; {f} <- recv y ;
                    x.crest ; SENT ; assert x {n > 0} ; send x {k >> 3} ; send x {-f} ;
                    delay {2} ; x <- echo{n-1} y
         | calm => RECEIVED ; assume y {n = 0} ; x.calm ; SENT ; assert x {n = 0} ;
                   wait y ; RECEIVED ; close x )
decl zip{n}{s:int} : (a : wave{n}) (b : ()() wave{n}) |{UNIT*(2*n+5)}- (x : ({6*n+8}) ?k:int. 1)
proc x <- zip{n}{s} a b =
  case a ( crest => RECEIVED ; assume a {n > 0} ; {k} <- recv a ; {f} <- recv a ;
             case b ( crest => RECEIVED ; assume b {n > 0} ; {j} <- recv b ; {g} <- recv b ; delay {2} ;
                               x <- zip{n-1}{if f = -g then (s >> 1) xor k xor j else 0} a b
                    | calm => RECEIVED ; assume b {n = 0} ; impossible )
         | calm => RECEIVED ; assume a {n = 0} ;
             case b ( crest => RECEIVED ; assume b {n > 0} ; impossible
                    | calm => RECEIVED ; assume b {n = 0} ; wait a ; RECEIVED ; wait b ; RECEIVED ;
                              send x {s} ; close x ) )
decl in_step{n}{v} : . |{UNIT*(5*n+11)}- (x : ({6*n+8}) ?k:int. 1)
proc x <- in_step{n}{v} =
  y <- swell{n}{v} ; a, b <- y ; late <- echo{n} b ; x <- zip{n}{0} a late";

/// `TIME` is one of [`TIMES`].
const PACED: &str = "\
const pace = 2
const pauses = [3, 0, 2, 1]
fun span(n) = TIME
decl paced{n}{v} : . |{UNIT}- (x : ({span(n) + pace}) ?k. 1)
proc x <- paced{n}{v} = let d = span(n) ; delay {d} ; delay {pace} ; send x {v + d} ; close x";

/// Expressions for a time, with their values where `n` is 0 to 3.
const TIMES: [(&str, [i64; 4]); 8] = [
    ("pace * n + 1", [1, 3, 5, 7]),
    ("max(n, 2) + min(n, 1)", [2, 3, 3, 4]),
    ("2 ^ n", [1, 2, 4, 8]),
    ("log(3 * n)", [0, 2, 3, 4]),
    ("abs(n - 2) << 1", [4, 2, 0, 2]),
    ("(n xor 5) & 6 | n >> 1", [4, 4, 7, 7]),
    ("pauses[n mod length(pauses)]", [3, 0, 2, 1]),
    ("let m = n - 1 in if m > 0 then m else 4", [4, 4, 1, 2]),
];

impl Generator {
    pub(super) fn use_template(&mut self, draft: &mut Draft) -> Option<()> {
        let number =
            |ticks| next(ticks, Rc::new(Node::Number(Role::Provider, None, Node::One.into())));
        let start = self.index(draft, 100);
        let call = if self.uses_values(15) {
            let length = self.rounds(draft, 30);
            self.add_weight(draft, 30 * length)?;
            self.declare("stream of two sorts", WAVE);
            self.declare("readers in step", IN_STEP);
            draft.spent += self.unit() * (5 * length + 11);
            let sum = Node::Value(
                Role::Provider,
                Kind { sort: Sort::Int, claim: None },
                Node::One.into(),
            );
            Block {
                code: format!("in_step{{{length}}}{{{start}}}"),
                ty: next(6 * length + 8, sum.into()),
            }
        } else if self.uses_values(20) && !self.written.features.contains("function in a time") {
            let ((time, ticks), n) = (self.random.choice(TIMES)?, self.random.usize(..4));
            self.declare("function in a time", &PACED.replace("TIME", time));
            draft.spent += self.unit();
            Block { code: format!("paced{{{n}}}{{{start}}}"), ty: number(ticks[n] + 2) }
        } else if draft.used.is_empty() && self.chance(50) {
            // The work of `fork` is no polynomial.
            if self.chance(50) && !self.has_work_model() {
                let height = self.random.i64(0..if self.has_bursts { 10 } else { 5 });
                self.add_weight(draft, 16 << height)?;
                self.declare("fork and join", FORK);
                Block {
                    code: format!("fork{{{height}}}{{{start}}}{{1}}"),
                    ty: number(4 * height + 1),
                }
            } else {
                let (length, list) = (self.rounds(draft, 10), self.fresh("y"));
                self.add_weight(draft, 10 * length)?;
                self.declare("indexed type", LIST);
                draft.spent += self.unit() * (2 * length + 5);
                self.write(draft, &format!("{list} <- count{{{length}}}"));
                Block {
                    code: format!("sum{{{length}}}{{{start}}} {list}"),
                    ty: number(2 * length + 4),
                }
            }
        } else {
            if draft.used.is_empty() {
                let server = self.call_new(draft, Vec::new(), Recursion::Server, 3)?;
                self.bind(draft, server);
            }
            let held = draft.used.remove(self.random.usize(..draft.used.len()));
            let (y, ticks) = (&held.name, self.random.i64(0..5));
            match &*held.core {
                Node::Now(Role::Client, inner) if held.due == 0 && self.chance(50) => {
                    self.declare("symbolic time", LATE);
                    Block {
                        code: format!("late[{inner}]{{{ticks}}} {y}"),
                        ty: next(ticks, held.ty()),
                    }
                }
                Node::Now(Role::Client, inner)
                    if held.due == 0 && self.vocabulary == Vocabulary::All =>
                {
                    let sealed = self.fresh("y");
                    self.declare("abstract type", SEAL);
                    draft.spent += self.unit() * 4;
                    self.write(draft, &format!("{sealed} <- seal[{inner}] {y}"));
                    Block { code: format!("unseal[{inner}] {sealed}"), ty: next(4, held.ty()) }
                }
                _ => {
                    let length = self.rounds(draft, 4);
                    self.add_weight(draft, 4 * length)?;
                    self.declare("polymorphism", CHAIN);
                    Block { code: format!("chain[{}]{{{length}}} {y}", held.ty()), ty: held.ty() }
                }
            }
        };
        self.bind(draft, call);
        Some(())
    }

    pub(super) fn declare(&mut self, feature: &'static str, template: &str) {
        if !self.written.features.insert(feature) {
            return;
        }
        let work = |sends| match self.has_work_model() && !charges(self.work, sends) {
            true => "work ; ",
            false => "",
        };
        let rest = |sends| {
            [work(sends), if charges(self.cost, sends) { "delay" } else { "delay {2}" }].concat()
        };
        let parts = template.split(['⟨', '⟩']).step_by(if self.has_work_model() { 1 } else { 2 });
        let text = String::from_iter(parts)
            .replace("SENT", &rest(true))
            .replace("RECEIVED", &rest(false))
            .replace("close ", &format!("{}close ", work(true)))
            .replace("UNIT", &self.unit().to_string());
        self.written.declarations.push(text.into());
    }
}
