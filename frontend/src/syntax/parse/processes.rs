//! Processes. The grammar reads any steps between `;`, and this checks that only the last one ends.

use super::{Builder, Pair, Parts, Rule};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::syntax::ast::*;

enum Step {
    Action(ActionKind),
    Ending(EndingKind),
    /// A spawn, or a tail call if nothing follows it.
    Call(Box<Call>),
}

impl Builder {
    pub(super) fn process(&self, pair: Pair<'_>) -> Checked<Process> {
        self.nested(1, self.span(&pair), || {
            let mut actions = Vec::new();
            let ending = self.sequence(pair, &mut actions)?;
            actions.shrink_to_fit();
            Ok(Process { actions, ending })
        })
    }

    fn sequence(&self, pair: Pair<'_>, actions: &mut Vec<Action>) -> Checked<Ending> {
        let mut steps = Parts::of(pair);
        let mut pair = steps.required();
        let origin = Origin::Written;
        loop {
            let mut span = self.span(&pair);
            let following = steps.next();
            if pair.as_rule() == Rule::process {
                let ending = self.sequence(pair, actions)?;
                return following.map_or(Ok(ending), |next| Err(self.unreachable(span, &next)));
            }
            let kind = match (self.step(pair, &mut span)?, &following) {
                (Step::Action(kind), _) => kind,
                (Step::Call(call), Some(_)) => ActionKind::Spawn(call),
                (Step::Call(call), None) => {
                    return Ok(Ending { kind: EndingKind::TailCall(call), span, origin });
                }
                (Step::Ending(kind), None) => return Ok(Ending { kind, span, origin }),
                (Step::Ending(_), Some(next)) => return Err(self.unreachable(span, next)),
            };
            actions.push(Action { kind, span, origin });
            pair = following.ok_or_else(|| {
                Diagnostic::new(span, "the process stops without finishing")
                    .saying("expected `;` and more after this")
                    .note("a process ends with `close`, a forward, a call, `case`, `if` or `impossible`")
                    .help("write `; ?` to see what could come next")
            })?;
        }
    }

    fn unreachable(&self, ending: Span, next: &Pair<'_>) -> Diagnostic {
        Diagnostic::new(self.span(next), "nothing can follow the end of a process")
            .saying("this would never run")
            .label(ending, "the process ends here")
    }

    /// Narrows `span` to the head of a step that holds other processes.
    fn step(&self, pair: Pair<'_>, span: &mut Span) -> Checked<Step> {
        let rule = pair.as_rule();
        let mut parts = Parts::of(pair);
        Ok(Step::Action(match rule {
            Rule::tick => ActionKind::Tick,
            Rule::impossible => return Ok(Step::Ending(EndingKind::Impossible)),
            Rule::unfinished => {
                self.unfinished.borrow_mut().push(*span);
                return Ok(Step::Ending(EndingKind::Impossible));
            }
            Rule::named_step => return self.named_step(parts, span),
            Rule::let_step => {
                let name = self.binder(&mut Parts::of(parts.required()))?;
                ActionKind::Let(name, self.expr(parts.required())?)
            }
            Rule::case => {
                let channel = self.ident(parts.required());
                span.end = channel.span.end;
                let branches = parts.map(|branch| {
                    let mut parts = Parts::of(branch);
                    Ok(Branch {
                        label: self.ident(parts.required()),
                        body: self.process(parts.required())?,
                    })
                });
                return Ok(Step::Ending(EndingKind::Case(
                    channel,
                    branches.collect::<Checked<_>>()?,
                )));
            }
            Rule::if_then_else => {
                let test = parts.required();
                let after = &test.get_input()[test.as_span().end()..];
                span.end =
                    (self.base + test.as_span().end() + after.find('}').unwrap_or(0) + 1) as u32;
                let condition = Box::new(self.prop(test)?);
                let then = Box::new(self.process(parts.required())?);
                return Ok(Step::Ending(EndingKind::If(
                    condition,
                    then,
                    Box::new(self.process(parts.required())?),
                )));
            }
            Rule::send => {
                let (channel, payload) = (self.ident(parts.required()), parts.required());
                match payload.as_rule() {
                    Rule::name => ActionKind::SendChannel(channel, self.ident(payload)),
                    Rule::formula => ActionKind::SendNumber(channel, self.expr(payload)?),
                    _ => ActionKind::SendType(
                        channel,
                        Box::new(self.ty(Parts::of(payload).required())?),
                    ),
                }
            }
            Rule::receive_number | Rule::receive_type => {
                let bound = self.binder(&mut parts)?;
                let channel = self.ident(Parts::of(parts.required()).required());
                let make = if rule == Rule::receive_type {
                    ActionKind::ReceiveType
                } else {
                    ActionKind::ReceiveNumber
                };
                make(channel, bound)
            }
            _ => return self.keyword_step(parts, *span),
        }))
    }

    fn keyword_step(&self, mut parts: Parts<'_>, span: Span) -> Checked<Step> {
        let keyword = parts.required().as_str();
        let mut channel = || self.ident(parts.required());
        Ok(Step::Action(match keyword {
            "close" => return Ok(Step::Ending(EndingKind::Close(channel()))),
            "wait" => ActionKind::Wait(channel()),
            "now" | "now!" => ActionKind::Now(channel()),
            "when" | "when?" => ActionKind::When(channel()),
            "assert" => ActionKind::Assert(channel(), Box::new(self.prop(parts.required())?)),
            "assume" => ActionKind::Assume(channel(), Box::new(self.prop(parts.required())?)),
            "pay" => ActionKind::Pay(channel(), self.amount(parts.next(), span)?),
            "get" => ActionKind::Get(channel(), self.amount(parts.next(), span)?),
            "delay" => ActionKind::Delay(self.amount(parts.next(), span)?),
            _ => ActionKind::Work(self.amount(parts.next(), span)?),
        }))
    }

    fn named_step(&self, mut parts: Parts<'_>, span: &mut Span) -> Checked<Step> {
        let name = self.ident(parts.required());
        let rest = parts.required();
        let rule = rest.as_rule();
        if rule == Rule::label {
            return Ok(Step::Action(ActionKind::SendLabel(name, self.ident(rest))));
        }
        let mut parts = Parts::of(rest);
        Ok(match rule {
            Rule::forward => Step::Ending(EndingKind::Forward(name, self.ident(parts.required()))),
            Rule::receive => {
                Step::Action(ActionKind::ReceiveChannel(self.ident(parts.required()), name))
            }
            Rule::split => {
                let mut names: Vec<_> =
                    [name].into_iter().chain(parts.map(|it| self.ident(it))).collect();
                let stream = names.pop().expect("the grammar requires a stream");
                Step::Action(ActionKind::Split(stream, names))
            }
            Rule::call => {
                let process = self.instance(parts.required())?;
                Step::Call(Box::new(Call {
                    provides: name,
                    process,
                    uses: parts.map(|it| self.ident(it)).collect(),
                }))
            }
            _ => {
                let ty = parts.required();
                span.end = self.span(&ty).end;
                let (ty, body) = (self.ty(ty)?, self.process(parts.required())?);
                Step::Action(ActionKind::Cut(Box::new(Cut {
                    provides: name,
                    ty,
                    takes: Vec::new(),
                    body,
                })))
            }
        })
    }
}
