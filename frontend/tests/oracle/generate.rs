//! Random processes with up to three used channels, and small changes to their timing.

use fastrand::Rng;

use super::{Channel, Modality, Prefix, Process, Sample};

#[derive(Clone)]
struct Type {
    prefix: Prefix,
    shape: Shape,
}

/// The flag says whether the provider sends.
#[derive(Clone)]
enum Shape {
    One,
    Choice(bool, Vec<Type>),
    /// The channel in the message has the shape `One`.
    Channel(bool, Prefix, Box<Type>),
}

impl Sample {
    /// It has no modalities and no ticks yet, so it is well typed.
    pub fn random(rng: &mut Rng) -> Sample {
        let mut generator =
            Generator { rng, prefixes: 0, ticks: 0, channels: 0, decls: String::new(), detours: 3 };
        let context: Vec<_> =
            (0..generator.rng.usize(1..=4)).map(|_| generator.channel(2)).collect();
        let parameters = context.iter().map(|(channel, ty)| (*channel, ty.prefix)).collect();
        let head = format!(
            "{}\nproc c0 <- main{} =\n",
            decl("main", &context[1..], &context[0]),
            names(&context[1..])
        );
        let (body, text) = generator.process(context);
        let (prefixes, ticks) =
            (vec![Vec::new(); generator.prefixes], vec![false; generator.ticks]);
        Sample {
            prefixes,
            ticks,
            parameters,
            body: body.into(),
            text: (generator.decls + &head + &text).into(),
        }
    }

    pub fn mutated(&self, rng: &mut Rng) -> Sample {
        let mut sample = self.clone();
        if rng.usize(..30) == 0 {
            self.parameters
                .iter()
                .for_each(|&(_, prefix)| sample.prefixes[prefix.0].insert(0, Modality::Next));
        }
        for _ in 0..rng.usize(1..=3) {
            let prefix = &mut sample.prefixes[rng.usize(..self.prefixes.len())];
            match rng.usize(..7) {
                0 => sample.ticks[rng.usize(..self.ticks.len())] ^= true,
                1 | 2 if !prefix.is_empty() => drop(prefix.remove(rng.usize(..prefix.len()))),
                _ => prefix.insert(rng.usize(..=prefix.len()), Modality::ALL[rng.usize(..3)]),
            }
        }
        sample.prefixes.iter_mut().for_each(|prefix| prefix.truncate(4));
        sample
    }
}

struct Generator<'a> {
    rng: &'a mut Rng,
    prefixes: usize,
    ticks: usize,
    channels: usize,
    decls: String,
    /// How many more spawns and cuts may be made that no type asks for.
    detours: usize,
}

type Context = Vec<(Channel, Type)>;

fn take_next(counter: &mut usize) -> usize {
    *counter += 1;
    *counter - 1
}

impl Generator<'_> {
    fn ty(&mut self, depth: usize) -> Type {
        let shape = match self.rng.usize(..if depth == 0 { 1 } else { 6 }) {
            0..3 => Shape::One,
            3 | 4 => Shape::Choice(
                self.rng.bool(),
                (0..self.rng.usize(1..=2)).map(|_| self.ty(depth - 1)).collect(),
            ),
            _ => Shape::Channel(
                self.rng.bool(),
                Prefix(take_next(&mut self.prefixes)),
                Box::new(self.ty(depth - 1)),
            ),
        };
        Type { prefix: Prefix(take_next(&mut self.prefixes)), shape }
    }

    fn channel(&mut self, depth: usize) -> (Channel, Type) {
        (Channel(take_next(&mut self.channels)), self.ty(depth))
    }

    fn retimed(&mut self, ty: &Type) -> Type {
        Type { prefix: Prefix(take_next(&mut self.prefixes)), shape: ty.shape.clone() }
    }

    fn process(&mut self, context: Context) -> (Process, String) {
        let tick = take_next(&mut self.ticks);
        let (process, text) = self.action(context);
        (Process::Tick(tick, Box::new(process)), format!("#{tick}#{text}"))
    }

    fn action(&mut self, mut context: Context) -> (Process, String) {
        let (x, is_one) =
            (context[0].0, |(_, ty): &(Channel, Type)| matches!(ty.shape, Shape::One));
        if context.len() == 2 && context.iter().all(is_one) && self.rng.bool() {
            return (Process::Forward, format!("c{x} <-> c{}", context[1].0));
        }
        if self.detours > 0 && self.rng.usize(..4) == 0 {
            self.detours -= 1;
            let keep = self.rng.usize(1..=context.len().min(3));
            let given = context.split_off(keep);
            let result = self.channel(1);
            return match self.rng.usize(..3) {
                0 => self.cut(context, given, result),
                1 if keep == 1 => self.tail_call(&context[0], &given),
                _ => self.spawn(context, &given, result),
            };
        }
        let position =
            self.rng.usize(usize::from(is_one(&context[0]) && context.len() > 1)..context.len());
        let (channel, ty) = context[position].clone();
        let continued = |this: &mut Self, bound: Context| {
            let mut context = context.clone();
            let prefixes =
                bound.iter().map(|(channel, ty)| (*channel, ty.prefix)).collect::<Vec<_>>();
            context.splice(position..=position, bound);
            let (process, text) = this.process(context);
            ((prefixes, process), text)
        };
        let message = |branches| Process::Message { channel, gives: None, branches };
        match ty.shape {
            Shape::One if position == 0 => (message(Vec::new()), format!("close c{x}")),
            Shape::One => {
                let (branch, text) = continued(self, Vec::new());
                (message(vec![branch]), format!("wait c{channel} ; {text}"))
            }
            Shape::Choice(provider_sends, rests) if provider_sends == (position == 0) => {
                let label = self.rng.usize(..rests.len());
                let (branch, text) = continued(self, vec![(channel, rests[label].clone())]);
                (message(vec![branch]), format!("c{channel}.l{label} ; {text}"))
            }
            Shape::Choice(_, rests) => {
                let (branches, texts): (Vec<_>, Vec<_>) =
                    rests.into_iter().map(|rest| continued(self, vec![(channel, rest)])).unzip();
                let texts: Vec<String> = texts
                    .iter()
                    .enumerate()
                    .map(|(label, text)| format!("l{label} => {text}"))
                    .collect();
                (message(branches), format!("case c{channel} ( {} )", texts.join("\n| ")))
            }
            Shape::Channel(provider_sends, prefix, rest) if provider_sends != (position == 0) => {
                let bound = Channel(take_next(&mut self.channels));
                let (branch, text) = continued(
                    self,
                    vec![(channel, *rest), (bound, Type { prefix, shape: Shape::One })],
                );
                (message(vec![branch]), format!("c{bound} <- recv c{channel} ; {text}"))
            }
            Shape::Channel(_, prefix, rest) => {
                let Some(payload) = (1..context.len()).find(|&it| is_one(&context[it])) else {
                    let result = self.channel(0);
                    return self.spawn(context, &[], result);
                };
                let bound = vec![(channel, rest.prefix)];
                context[position].1 = *rest;
                let payload = context.remove(payload).0;
                let (process, text) = self.process(context);
                (
                    Process::Message {
                        channel,
                        gives: Some((payload, prefix)),
                        branches: vec![(bound, process)],
                    },
                    format!("send c{channel} c{payload} ; {text}"),
                )
            }
        }
    }

    /// Declares a process that takes `given` at timings of its own, and returns those with the call.
    fn declare(
        &mut self,
        given: &[(Channel, Type)],
        result: &(Channel, Type),
    ) -> (Vec<(Channel, Prefix)>, String) {
        let formal: Context =
            given.iter().map(|(channel, ty)| (*channel, self.retimed(ty))).collect();
        let name = format!("g{}", take_next(&mut self.channels));
        self.decls += &(decl(&name, &formal, result) + "\n");
        (
            formal.iter().map(|(channel, ty)| (*channel, ty.prefix)).collect(),
            format!("c{} <- {name}{}", result.0, names(given)),
        )
    }

    fn spawn(
        &mut self,
        mut context: Context,
        given: &[(Channel, Type)],
        result: (Channel, Type),
    ) -> (Process, String) {
        let (arguments, call) = self.declare(given, &result);
        let bound = (result.0, result.1.prefix);
        context.push(result);
        let (rest, text) = self.process(context);
        (
            Process::Spawn { arguments, result: bound, rest: Box::new(rest) },
            format!("{call} ; {text}"),
        )
    }

    fn tail_call(
        &mut self,
        provided: &(Channel, Type),
        given: &[(Channel, Type)],
    ) -> (Process, String) {
        let result = (provided.0, self.retimed(&provided.1));
        let (arguments, call) = self.declare(given, &result);
        (
            Process::Spawn {
                arguments,
                result: (Channel(take_next(&mut self.channels)), result.1.prefix),
                rest: Box::new(Process::Forward),
            },
            call,
        )
    }

    fn cut(
        &mut self,
        mut context: Context,
        given: Context,
        result: (Channel, Type),
    ) -> (Process, String) {
        let (takes, bound) =
            (given.iter().map(|(channel, _)| *channel).collect(), (result.0, result.1.prefix));
        let head = format!("c{} : {}", result.0, show(&result.1));
        let (body, inner) = self.process([vec![result.clone()], given].concat());
        context.push(result);
        let (rest, text) = self.process(context);
        (
            Process::Cut { takes, result: bound, body: Box::new(body), rest: Box::new(rest) },
            format!("{head} <- ( {inner} ) ; {text}"),
        )
    }
}

fn show(ty: &Type) -> String {
    let shape = match &ty.shape {
        Shape::One => "1".to_owned(),
        Shape::Choice(provider_sends, rests) => {
            let alternatives: Vec<String> = rests
                .iter()
                .enumerate()
                .map(|(label, rest)| format!("l{label} : {}", show(rest)))
                .collect();
            format!("{}{{ {} }}", if *provider_sends { "+" } else { "&" }, alternatives.join(", "))
        }
        Shape::Channel(provider_sends, Prefix(prefix), rest) => {
            format!("((@{prefix}@1) {} {})", if *provider_sends { "*" } else { "-o" }, show(rest))
        }
    };
    format!("@{}@{shape}", ty.prefix.0)
}

fn names(channels: &[(Channel, Type)]) -> String {
    channels.iter().map(|(channel, _)| format!(" c{channel}")).collect()
}

fn decl(name: &str, uses: &[(Channel, Type)], provides: &(Channel, Type)) -> String {
    let typed = |(channel, ty): &(Channel, Type)| format!("(c{channel} : {}) ", show(ty));
    let uses = if uses.is_empty() { ". ".to_owned() } else { uses.iter().map(typed).collect() };
    format!("decl {name} : {uses}|- {}", typed(provides))
}
