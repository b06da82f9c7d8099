//! The generator's own types: closed, with constant times.

use std::fmt;
use std::rc::Rc;

use tstc_frontend::syntax::Role;

use super::Generator;
use super::calls::Callee;
use super::formulas::Kind;

pub(super) type Ty = Rc<Node>;

/// Each role is the end that sends.
#[derive(PartialEq)]
pub(super) enum Node {
    One,
    Named(usize),
    Next(i64, Ty),
    Now(Role, Ty),
    Choice(Role, Vec<(String, Ty)>),
    Tensor(Ty, Ty),
    /// The payload is whatever this process provides, so that a client can always come up with one.
    Lolli(Callee, Ty),
    /// A small number, and perhaps a proof that it is below a bound.
    Number(Role, Option<i64>, Ty),
    /// Any value of a sort, and the proof of its constraint if it has one.
    Value(Role, Kind, Ty),
    Type(Role, Ty),
    Potential(Role, i64, Ty),
    /// A type of a fixed process, at which the generator never talks itself.
    Verbatim(String),
}

pub(super) fn next(ticks: i64, rest: Ty) -> Ty {
    if ticks == 0 { rest } else { Rc::new(Node::Next(ticks, rest)) }
}

impl Generator {
    /// The ticks before the first message of `ty`, and the type from there on.
    pub(super) fn head(&self, ty: &Ty) -> (i64, Ty) {
        match &**ty {
            Node::Named(at) => {
                self.head(self.types[*at].as_ref().expect("its process is complete"))
            }
            Node::Next(ticks, rest) => {
                let (more, core) = self.head(rest);
                (ticks + more, core)
            }
            _ => (0, ty.clone()),
        }
    }

    /// A structural supertype: the provider may send more labels, and the client fewer.
    pub(super) fn widened(&mut self, ty: &Ty) -> Ty {
        Rc::new(match &**ty {
            Node::One | Node::Named(_) | Node::Verbatim(_) => return ty.clone(),
            Node::Choice(sender, alternatives) => {
                let mut alternatives: Vec<_> =
                    alternatives.iter().map(|(l, ty)| (l.clone(), self.widened(ty))).collect();
                if *sender == Role::Provider && self.chance(60) {
                    // Names on both sides of the others move every label to another position.
                    let prefix = if self.chance(50) { "a" } else { "z" };
                    let at = self.random.usize(..=alternatives.len());
                    alternatives.insert(at, (self.fresh(prefix), next(3, Rc::new(Node::One))));
                    self.note("structural subtyping of ⊕");
                } else if *sender == Role::Client && alternatives.len() > 1 {
                    // The last label is the one that ends a loop.
                    alternatives.remove(self.random.usize(..alternatives.len() - 1));
                    self.note("structural subtyping of &");
                }
                Node::Choice(*sender, alternatives)
            }
            Node::Next(ticks, rest) => Node::Next(*ticks, self.widened(rest)),
            Node::Now(sender, rest) => Node::Now(*sender, self.widened(rest)),
            Node::Tensor(payload, rest) => Node::Tensor(self.widened(payload), self.widened(rest)),
            Node::Lolli(maker, rest) => Node::Lolli(maker.clone(), self.widened(rest)),
            Node::Number(sender, bound, rest) => Node::Number(*sender, *bound, self.widened(rest)),
            Node::Value(sender, kind, rest) => Node::Value(*sender, *kind, self.widened(rest)),
            Node::Type(sender, rest) => Node::Type(*sender, self.widened(rest)),
            Node::Potential(sender, amount, rest) => {
                Node::Potential(*sender, *amount, self.widened(rest))
            }
        })
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let by = |sender: &Role, provider, client| match sender {
            Role::Provider => provider,
            Role::Client => client,
        };
        match self {
            Node::One => write!(f, "1"),
            Node::Named(at) => write!(f, "t{at}"),
            Node::Verbatim(text) => f.write_str(text),
            Node::Next(1, rest) => write!(f, "(){rest}"),
            Node::Next(2, rest) => write!(f, "`(){rest}"),
            Node::Next(ticks, rest) => write!(f, "({{{ticks}}}) {rest}"),
            Node::Now(sender, rest) => write!(f, "{}{rest}", by(sender, "<>", "[]")),
            Node::Choice(sender, alternatives) => {
                let listed: Vec<_> =
                    alternatives.iter().map(|(label, ty)| format!("{label} : {ty}")).collect();
                write!(f, "{}{{ {} }}", by(sender, "+", "&"), listed.join(", "))
            }
            Node::Tensor(payload, rest) => write!(f, "({payload}) * {rest}"),
            Node::Lolli(maker, rest) => write!(f, "{} -o {rest}", maker.provides),
            Node::Number(sender, None, rest) => write!(f, "{}k. {rest}", by(sender, "?", "!")),
            Node::Number(sender, Some(bound), rest) => {
                write!(f, "{0}k. {0}{{k < {bound}}}. {rest}", by(sender, "?", "!"))
            }
            Node::Value(sender, kind, rest) => {
                let mark = by(sender, "?", "!");
                let proof = kind.constraint("k").map(|it| format!("{mark}{{{it}}}. "));
                write!(f, "{mark}k:{}. {}{rest}", kind.sort, proof.unwrap_or_default())
            }
            Node::Type(sender, rest) => write!(f, "{}[a]. {rest}", by(sender, "?", "!")),
            Node::Potential(Role::Provider, amount, rest) => write!(f, "|{{{amount}}}> {rest}"),
            Node::Potential(Role::Client, amount, rest) => write!(f, "<{{{amount}}}| {rest}"),
        }
    }
}
