//! Parses what `print` writes.

use super::tokens::{Line, ParseError, Parsed};
use super::{COMPARISONS, OPERATORS, SIDES};
use crate::{
    Binder, Block, BlockId, Call, Chan, Compound, Condition, Endpoint, Entry, Exit, Expr, Extern,
    Instr, Message, Node, NodeId, Num, Primitive, Process, ProcessId, Program, Requirement, Side,
    Site, Sort, Wake,
};
use std::collections::HashMap;
use std::str::FromStr;

type Names<'a> = HashMap<&'a str, ProcessId>;

impl FromStr for Program {
    type Err = ParseError;

    fn from_str(text: &str) -> Parsed<Program> {
        let headers =
            Line::all(text).filter_map(|mut line| line.eat("process").then(|| line.token()));
        let names: Names = headers.zip((0..).map(ProcessId)).collect();
        let mut program = Program::default();
        let mut lines = Line::all(text);
        while let Some(mut line) = lines.next() {
            let interface = &mut program.interface;
            match line.token() {
                "file" => program.files.push(line.string()?),
                "process" => program.processes.push(line.process_header()?),
                "type" => {
                    line.expect(&NodeId(interface.nodes.len()).to_string())?;
                    line.expect("=")?;
                    interface.nodes.push(line.node()?);
                }
                "entry" => interface.entries.push(line.entry(&names)?),
                "exec" => interface.execs.push((line.name()?, line.list(Line::expr)?)),
                label => match program.processes.last_mut() {
                    Some(process) if label == BlockId(process.blocks.len()).to_string() => {
                        line.expect(":")?;
                        process.blocks.push(block(&line, &mut lines, &names)?);
                    }
                    _ => return Err(line.expected("a declaration or the next block")),
                },
            }
            line.end()?;
        }
        Ok(program)
    }
}

fn block<'a>(
    label: &Line,
    lines: &mut impl Iterator<Item = Line<'a>>,
    names: &Names,
) -> Parsed<Block> {
    let mut instrs = Vec::new();
    for mut line in lines {
        let keyword = line.token();
        let Some(instr) = line.instr(keyword, names)? else {
            let exit = line.exit(keyword, names)?;
            line.end()?;
            return Ok(Block { instrs, exit });
        };
        line.end()?;
        instrs.push(instr);
    }
    Err(label.expected("a block that ends"))
}

impl Line<'_> {
    fn process_header(&mut self) -> Parsed<Process> {
        Ok(Process {
            name: self.name()?,
            numbers: self.list(Line::number)?.len() as u32,
            channels: self.list(Line::channel)?.len() as u32,
            clocked: self.eat("clocked"),
            blocks: Vec::new(),
        })
    }

    fn instr(&mut self, keyword: &str, names: &Names) -> Parsed<Option<Instr>> {
        Ok(Some(match keyword {
            "delay" => Instr::Delay { ticks: self.expr()?, site: self.site()? },
            "work" => Instr::Work { amount: self.expr()? },
            "guard" => Instr::Guard { channel: self.channel()?, condition: self.condition()? },
            "send" => Instr::Send {
                channel: self.channel()?,
                messages: self.list(Line::message)?,
                wake: self.wake(),
                site: self.site()?,
            },
            "receive" => Instr::Receive {
                channel: self.channel()?,
                binder: self.binder()?,
                site: self.site()?,
            },
            "wait" => Instr::Wait { channel: self.channel()?, site: self.site()? },
            "spawn" => {
                let channel = self.channel()?;
                self.expect("=")?;
                Instr::Spawn { channel, call: self.call(names)?, wake: self.wake() }
            }
            "let" => Instr::Let { number: self.number()?, value: self.after("=", Line::expr)? },
            "exact" => Instr::ExactLet {
                number: self.number()?,
                value: self.after("=", Line::expr)?,
                site: self.site()?,
            },
            "split" => {
                Instr::Split { copy: self.channel()?, channel: self.after("=", Line::channel)? }
            }
            _ => return Ok(None),
        }))
    }

    fn exit(&mut self, keyword: &str, names: &Names) -> Parsed<Exit> {
        Ok(match keyword {
            "case" => Exit::Case {
                channel: self.channel()?,
                arms: self.list(|line| line.named(Line::block_id))?,
                site: self.site()?,
            },
            "if" => {
                let condition = self.condition()?;
                self.expect("then")?;
                let then = self.block_id()?;
                self.expect("else")?;
                Exit::If { condition, then, otherwise: self.block_id()? }
            }
            "call" => Exit::Call(self.call(names)?),
            "loop" => Exit::Loop(self.call(names)?),
            "forward" => Exit::Forward { channel: self.channel()? },
            "close" => Exit::Close { site: self.site()? },
            "stuck" => Exit::Stuck,
            _ => return Err(self.expected("an instruction")),
        })
    }

    fn message(&mut self) -> Parsed<Message> {
        Ok(match self.token() {
            "label" => Message::Label(self.name()?),
            "number" => Message::Number(self.expr()?),
            "channel" => Message::Channel(self.channel()?),
            "type" => Message::Type,
            "now" => Message::Now,
            word => match Sort::named(word) {
                Some(sort) => Message::number(sort, self.expr()?),
                None => return Err(self.expected("a message")),
            },
        })
    }

    fn binder(&mut self) -> Parsed<Binder> {
        Ok(match self.token() {
            "number" => Binder::Number(self.number()?),
            "channel" => Binder::Channel(self.channel()?),
            "type" => Binder::Type,
            "now" => Binder::Now,
            word => match Sort::named(word) {
                Some(sort) => Binder::number(sort, self.number()?),
                None => return Err(self.expected("what to receive")),
            },
        })
    }

    fn call(&mut self, names: &Names) -> Parsed<Call> {
        Ok(Call {
            callee: self.process_id(names)?,
            numbers: self.list(Line::expr)?,
            channels: self.list(Line::channel)?,
        })
    }

    pub fn expr(&mut self) -> Parsed<Expr> {
        if self.eat("(") {
            let expr = match self.compound()? {
                Some(compound) => compound.into(),
                None => {
                    let left = self.expr()?;
                    let operator = self.one_of(&OPERATORS, "an operator")?;
                    Expr::binary(operator, left, self.expr()?, self.site()?)
                }
            };
            self.expect(")")?;
            Ok(expr)
        } else if self.peek().starts_with('n') {
            self.number().map(Expr::Variable)
        } else {
            self.numbered("").map(Expr::Constant)
        }
    }

    fn compound(&mut self) -> Parsed<Option<Compound>> {
        Ok(Some(if self.eat("word") {
            Compound::Word(self.number()?)
        } else if self.eat("float") {
            Compound::Float(self.numbered::<f64>("")?.to_bits())
        } else if self.eat("if") {
            let condition = self.condition()?;
            let operands = [self.after("then", Line::expr)?, self.after("else", Line::expr)?];
            Compound::Select(condition, operands)
        } else if self.eat("let") {
            Compound::Let([self.expr()?, self.after("in", Line::expr)?])
        } else if self.eat("local") {
            Compound::Local(self.numbered("")?)
        } else if self.eat("element") {
            let index = self.expr()?;
            let table = self.after("of", |line| line.list(|line| line.numbered::<i64>("")))?;
            Compound::Element(table.into(), index)
        } else if self.eat("extern") {
            let sort = |line: &mut Self| line.one_of(&Sort::NAMES, "a sort");
            let (name, parameters, result) = (self.name()?, self.list(sort)?, sort(self)?);
            let operands = self.operands(parameters.len())?;
            Compound::Extern(Extern::new(name, parameters, result, self.site()?).into(), operands)
        } else if let Some(&(primitive, _)) = Primitive::NAMES.iter().find(|it| self.eat(it.1)) {
            Compound::Apply(primitive, self.operands(primitive.operands().len())?, self.site()?)
        } else {
            return Ok(None);
        }))
    }

    fn operands(&mut self, arity: usize) -> Parsed<Vec<Expr>> {
        let operands = Some(self.list(Line::expr)?).filter(|it| it.len() == arity);
        operands.ok_or_else(|| self.expected(&format!("{arity} operands")))
    }

    pub fn after<T>(
        &mut self,
        token: &str,
        item: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.expect(token)?;
        item(self)
    }

    pub fn condition(&mut self) -> Parsed<Condition> {
        if self.eat("not") {
            let [operand] = *self.conditions()?;
            Ok(Condition::Not(Box::new(operand)))
        } else if self.eat("and") {
            self.conditions().map(Condition::And)
        } else if self.eat("or") {
            self.conditions().map(Condition::Or)
        } else {
            let left = self.expr()?;
            Ok(Condition::Compare(self.one_of(&COMPARISONS, "a comparison")?, left, self.expr()?))
        }
    }

    fn conditions<const N: usize>(&mut self) -> Parsed<Box<[Condition; N]>> {
        let operands = self.list(Line::condition)?.try_into();
        operands.map_err(|_| self.expected(&format!("{N} conditions")))
    }

    fn node(&mut self) -> Parsed<Node> {
        Ok(match self.token() {
            "label" => Node::Label {
                sender: self.side()?,
                arms: self.list(|line| line.named(Line::node_id))?,
            },
            "channel" => Node::Channel {
                sender: self.side()?,
                carried: self.node_id()?,
                next: self.node_id()?,
            },
            "number" => Node::Number { sender: self.side()?, next: self.node_id()? },
            "type" => Node::Type { sender: self.side()?, next: self.node_id()? },
            "now" => Node::Now { sender: self.side()?, next: self.node_id()? },
            "proof" => Node::Proof {
                sender: self.side()?,
                requirement: self.requirement()?,
                next: self.node_id()?,
            },
            "delay" => {
                Node::Delay { ticks: self.expr()?, site: self.site()?, next: self.node_id()? }
            }
            "close" => Node::Close,
            "variable" => Node::Variable(self.numbered("")?),
            "instance" => Node::Instance {
                body: self.node_id()?,
                types: self.list(Line::node_id)?,
                numbers: self.list(Line::expr)?,
            },
            "binding" => {
                let (number, (name, sort)) = (self.node_id()?, self.named(Line::sort)?);
                Node::Binding { number, name, sort }
            }
            _ => return Err(self.expected("a step of a session type")),
        })
    }

    fn entry(&mut self, names: &Names) -> Parsed<Entry> {
        Ok(Entry {
            name: self.name()?,
            parameters: self.list(Line::parameter)?,
            requirements: self.list(Line::requirement)?,
            used: self.list(Line::endpoint)?,
            provided: self.endpoint()?,
            signature: self.string()?,
            process: match self.token() {
                "runs" => Ok(self.process_id(names)?),
                "lacks" => Err(self.name()?),
                _ => return Err(self.expected("`runs` or `lacks`")),
            },
        })
    }

    fn parameter(&mut self) -> Parsed<String> {
        let name = self.name()?;
        Ok(if self.eat(":") { format!("{name}:{}", self.sort()?) } else { name })
    }

    pub fn sort(&mut self) -> Parsed<Sort> {
        self.one_of(&Sort::NAMES, "a sort")
    }

    fn requirement(&mut self) -> Parsed<Requirement> {
        Ok(Requirement { condition: self.condition()?, text: self.string()? })
    }

    fn endpoint(&mut self) -> Parsed<Endpoint> {
        self.named(Line::node_id).map(|(name, session)| Endpoint { name, session })
    }

    fn named<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<(String, T)> {
        Ok((self.name()?, self.after(":", item)?))
    }

    fn site(&mut self) -> Parsed<Site> {
        if !self.eat("@") {
            return Ok(Site::default());
        }
        let first = self.numbered("")?;
        self.expect(":")?;
        let second = self.numbered("")?;
        Ok(if self.eat(":") {
            Site { file: first, line: second, column: self.numbered("")? }
        } else {
            Site { file: 0, line: first, column: second }
        })
    }

    fn wake(&mut self) -> Wake {
        if self.eat("handoff") { Wake::Handoff } else { Wake::Ready }
    }

    fn process_id(&mut self, names: &Names) -> Parsed<ProcessId> {
        names.get(self.token()).copied().ok_or_else(|| self.expected("the name of a process"))
    }

    fn side(&mut self) -> Parsed<Side> {
        self.one_of(&SIDES, "`provider` or `client`")
    }

    pub fn number(&mut self) -> Parsed<Num> {
        self.numbered("n").map(Num)
    }

    pub fn channel(&mut self) -> Parsed<Chan> {
        self.numbered("c").map(Chan)
    }

    pub fn block_id(&mut self) -> Parsed<BlockId> {
        self.numbered("block").map(BlockId)
    }

    fn node_id(&mut self) -> Parsed<NodeId> {
        self.numbered("t").map(NodeId)
    }
}
