//! Parses what `print` writes, for the file tests.

use super::*;
use tstc_ir::{Line, ParseError, Program};

type Parsed<T> = Result<T, ParseError>;

struct Parser<'a> {
    program: &'a Program,
    bodies: Vec<&'a str>,
}

impl Graph {
    pub fn parse(text: &str, program: &Program) -> Parsed<Graph> {
        let headers = Line::all(text).filter_map(|mut line| {
            (line.eat("machine") || line.eat("function")).then(|| line.token())
        });
        let (parser, mut graph) = (Parser { program, bodies: headers.collect() }, Graph::default());
        for mut line in Line::all(text) {
            parser.line(&mut line, &mut graph)?;
            line.end()?;
        }
        Ok(graph)
    }
}

impl Parser<'_> {
    fn line(&self, line: &mut Line, graph: &mut Graph) -> Parsed<()> {
        let keyword = line.token();
        let block = graph.bodies.last_mut().and_then(|body| body.blocks.last_mut());
        match (keyword, block) {
            ("machine" | "function", _) => {
                let name = line.name()?;
                let kind = match line.eat("answers") {
                    true => BodyKind::Function { answers: line.list(|it| it.numbered(""))? },
                    false => BodyKind::Machine { used: line.list(Line::channel)?.len() as u32 },
                };
                graph.bodies.push(Body { name, kind, blocks: Vec::new() });
            }
            ("entry", _) => {
                graph.entries.insert(self.process(line)?, line.after("=", |it| self.body(it))?);
            }
            ("stage", _) => graph.stages.push(Stage {
                process: self.process(line)?,
                labels: line.list(Line::name)?,
                outputs: line.after("sends", |it| it.list(Line::expr))?,
                next_state: line.after("keeps", |it| it.list(Line::expr))?,
                checks: line.after("checks", |it| it.list(Line::expr))?,
            }),
            _ if keyword.starts_with("block") => {
                let body = graph.bodies.last_mut().ok_or_else(|| line.expected("a body"))?;
                let parameters = line.list(Line::number)?;
                line.expect(":")?;
                body.blocks.push(Block { parameters, instrs: Vec::new(), exit: Exit::Close });
            }
            (
                "channel",
                Some(Block { exit: Exit::Unfuse(unfusion) | Exit::Unwind(unfusion, _), .. }),
            ) => {
                line.expect(&format!("k{}", unfusion.channels.len()))?;
                unfusion.channels.push(NewChannel {
                    source: line.after("=", source)?,
                    to_client: line.list(queued)?,
                    to_provider: line.list(queued)?,
                });
            }
            (
                "frame",
                Some(Block { exit: Exit::Unfuse(unfusion) | Exit::Unwind(unfusion, _), .. }),
            ) => unfusion.frames.push(self.frame(line)?),
            (_, Some(block)) => match instr(keyword, line)? {
                Some(instr) => block.instrs.push(instr),
                None => block.exit = self.exit(keyword, line)?,
            },
            (_, None) => return Err(line.expected("a block")),
        }
        Ok(())
    }

    fn exit(&self, keyword: &str, line: &mut Line) -> Parsed<Exit> {
        Ok(match keyword {
            "jump" => Exit::Jump(line.block_id()?, line.list(operand)?),
            "if" => Exit::If {
                condition: line.condition()?,
                then: line.after("then", Line::block_id)?,
                otherwise: line.after("else", Line::block_id)?,
                on_overflow: optional(line, "overflow", Line::block_id)?,
            },
            "case" => Exit::Case {
                label: line.number()?,
                arms: line.list(|it| Ok((it.name()?.into(), it.after(":", Line::block_id)?)))?,
            },
            "idle" => Exit::IfIdle {
                then: line.after("then", Line::block_id)?,
                otherwise: line.after("else", Line::block_id)?,
            },
            "call" => Exit::Call {
                function: self.body(line)?,
                arguments: line.list(operand)?,
                answers: line.after("then", |it| it.list(Line::block_id))?,
                unfused: line.after("else", Line::block_id)?,
            },
            "return" => Exit::Return { answer: line.numbered("")?, words: line.list(operand)? },
            "close" => Exit::Close,
            "unfuse" => Exit::Unfuse(Unfusion::default()),
            "unwind" => Exit::Unwind(Unfusion::default(), line.after("then", Line::block_id)?),
            _ => return Err(line.expected("an instruction")),
        })
    }

    fn frame(&self, line: &mut Line) -> Parsed<NewFrame> {
        Ok(NewFrame {
            resume: match line.token() {
                "start" => Resume::Start(self.process(line)?),
                "machine" => Resume::Machine(self.body(line)?),
                _ => Resume::At(Place {
                    process: self.process(line)?,
                    block: line.block_id()?,
                    index: line.numbered("")?,
                }),
            },
            channels: line.list(|it| Ok((it.channel()?, it.after(":", new_channel)?)))?,
            numbers: line.list(|it| Ok((it.number()?, it.after(":", operand)?)))?,
            clock: optional(line, "clock", operand)?,
            parked_on: optional(line, "parked", new_channel)?,
        })
    }

    fn process(&self, line: &mut Line) -> Parsed<ProcessId> {
        let name = line.token();
        let found = self.program.processes.iter().position(|process| process.name == name);
        found.map(ProcessId).ok_or_else(|| line.expected("the name of a process"))
    }

    fn body(&self, line: &mut Line) -> Parsed<BodyId> {
        let name = line.token();
        let found = self.bodies.iter().position(|known| *known == name);
        found.map(BodyId).ok_or_else(|| line.expected("the name of a body"))
    }
}

fn instr(keyword: &str, line: &mut Line) -> Parsed<Option<Instr>> {
    let clock = |line: &mut Line| optional(line, "clock", Line::number);
    Ok(Some(match keyword {
        "let" => Instr::Let {
            value: line.number()?,
            expr: line.after("=", Line::expr)?,
            on_overflow: optional(line, "overflow", Line::block_id)?,
        },
        "delay" => Instr::Delay {
            later: line.number()?,
            clock: line.after("=", operand)?,
            ticks: line.after("by", operand)?,
            past_horizon: line.after("else", Line::block_id)?,
        },
        "receive" => Instr::Receive {
            port: line.channel()?,
            sort: line.sort()?,
            value: line.number()?,
            clock: clock(line)?,
        },
        "send" => Instr::Send { port: line.channel()?, words: line.list(word)? },
        "wait" => Instr::Wait { port: line.channel()? },
        "yield" => Instr::Yield { clock: clock(line)? },
        "beat" => Instr::Beat { is_spent: line.after("else", Line::block_id)? },
        _ => return Ok(None),
    }))
}

fn optional<'a, T>(
    line: &mut Line<'a>,
    keyword: &str,
    item: fn(&mut Line<'a>) -> Parsed<T>,
) -> Parsed<Option<T>> {
    line.eat(keyword).then(|| item(line)).transpose()
}

fn operand(line: &mut Line) -> Parsed<Operand> {
    Ok(if line.eat("label") {
        Operand::Label(line.name()?.into())
    } else if line.eat("type") {
        Operand::Token
    } else if line.peek().starts_with('n') {
        Operand::Value(line.number()?)
    } else {
        Operand::Constant(line.numbered("")?)
    })
}

fn word(line: &mut Line) -> Parsed<Word> {
    Ok((line.sort()?, operand(line)?))
}

fn new_channel(line: &mut Line) -> Parsed<usize> {
    line.numbered("k")
}

fn queued(line: &mut Line) -> Parsed<Queued> {
    if line.eat("channel") {
        new_channel(line).map(Queued::Channel)
    } else {
        word(line).map(Queued::Word)
    }
}

fn source(line: &mut Line) -> Parsed<Source> {
    Ok(match line.token() {
        "fresh" => Source::Fresh,
        "port" => Source::Port(line.channel()?),
        "value" => Source::Value(line.number()?),
        "split" => Source::Split(new_channel(line)?),
        _ => return Err(line.expected("where a channel comes from")),
    })
}
