//! The text form of the graph: an instruction a line, in the style of the tree IR.

use super::*;
use std::fmt::{Display, Formatter, Result};
use tstc_ir::Program;

/// A graph with the program whose processes it names.
pub(crate) struct Text<'a>(pub &'a Graph, pub &'a Program);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Text(graph, program) = self;
        for body in &graph.bodies {
            match &body.kind {
                BodyKind::Machine { used } => {
                    writeln!(f, "machine {} {}", body.name, list((1..=*used).map(Chan)))?
                }
                BodyKind::Function { answers } => {
                    writeln!(f, "function {} answers {}", body.name, list(answers))?
                }
            }
            for (index, block) in body.blocks.iter().enumerate() {
                writeln!(f, "{} {}:", BlockId(index), list(&block.parameters))?;
                block.instrs.iter().try_for_each(|instr| writeln!(f, "  {instr}"))?;
                self.write_exit(f, &block.exit)?;
            }
            writeln!(f)?;
        }
        for (process, body) in &graph.entries {
            writeln!(
                f,
                "entry {} = {}",
                program.process(*process).name,
                graph.bodies[body.0].name
            )?;
        }
        for Stage { process, labels, outputs, next_state, checks } in &graph.stages {
            let (name, labels) = (&program.process(*process).name, list(labels));
            let [outputs, next, checks] = [outputs, next_state, checks].map(list);
            writeln!(f, "stage {name} {labels} sends {outputs} keeps {next} checks {checks}")?;
        }
        Ok(())
    }
}

impl Text<'_> {
    fn write_exit(&self, f: &mut Formatter<'_>, exit: &Exit) -> Result {
        match exit {
            Exit::Jump(block, arguments) => writeln!(f, "  jump {block} {}", list(arguments)),
            Exit::If { condition, then, otherwise, on_overflow } => {
                let handler = after("overflow", on_overflow);
                writeln!(f, "  if {condition} then {then} else {otherwise}{handler}")
            }
            Exit::Case { label, arms } => {
                let arms = arms.iter().map(|(label, block)| format!("{label}: {block}"));
                writeln!(f, "  case {label} {}", list(arms))
            }
            Exit::IfIdle { then, otherwise } => writeln!(f, "  idle then {then} else {otherwise}"),
            Exit::Call { function, arguments, answers, unfused } => {
                let (name, arguments) = (&self.0.bodies[function.0].name, list(arguments));
                writeln!(f, "  call {name} {arguments} then {} else {unfused}", list(answers))
            }
            Exit::Return { answer, words } => writeln!(f, "  return {answer} {}", list(words)),
            Exit::Close => writeln!(f, "  close"),
            Exit::Unfuse(unfusion) => {
                writeln!(f, "  unfuse")?;
                self.write_unfusion(f, unfusion)
            }
            Exit::Unwind(unfusion, next) => {
                writeln!(f, "  unwind then {next}")?;
                self.write_unfusion(f, unfusion)
            }
        }
    }

    fn write_unfusion(
        &self,
        f: &mut Formatter<'_>,
        Unfusion { channels, frames }: &Unfusion,
    ) -> Result {
        for (index, NewChannel { source, to_client, to_provider }) in channels.iter().enumerate() {
            let [up, down] = [to_client, to_provider].map(list);
            writeln!(f, "    channel k{index} = {source} {up} {down}")?;
        }
        frames.iter().try_for_each(|frame| self.write_frame(f, frame))
    }

    fn write_frame(&self, f: &mut Formatter<'_>, frame: &NewFrame) -> Result {
        let name = |process| &self.1.process(process).name;
        match frame.resume {
            Resume::At(at) => {
                write!(f, "    frame at {} {} {}", name(at.process), at.block, at.index)
            }
            Resume::Start(process) => write!(f, "    frame start {}", name(process)),
            Resume::Machine(body) => write!(f, "    frame machine {}", self.0.bodies[body.0].name),
        }?;
        let channels = list(frame.channels.iter().map(|(name, index)| format!("{name}: k{index}")));
        let numbers = list(frame.numbers.iter().map(|(name, value)| format!("{name}: {value}")));
        let parked = after("parked", &frame.parked_on.map(|index| format!("k{index}")));
        writeln!(f, " {channels} {numbers}{}{parked}", after("clock", &frame.clock))
    }
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", Vec::from_iter(items.into_iter().map(|it| it.to_string())).join(", "))
}

fn after(keyword: &str, item: &Option<impl Display>) -> String {
    item.as_ref().map_or(String::new(), |item| format!(" {keyword} {item}"))
}

impl Display for Instr {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Instr::Let { value, expr, on_overflow } => {
                write!(f, "let {value} = {expr}{}", after("overflow", on_overflow))
            }
            Instr::Delay { later, clock, ticks, past_horizon } => {
                write!(f, "delay {later} = {clock} by {ticks} else {past_horizon}")
            }
            Instr::Receive { port, sort, value, .. } => write!(f, "receive {port} {sort} {value}"),
            Instr::Send { port, words } => {
                write!(
                    f,
                    "send {port} {}",
                    list(words.iter().map(|(sort, it)| format!("{sort} {it}")))
                )
            }
            Instr::Wait { port } => write!(f, "wait {port}"),
            Instr::Yield { .. } => f.write_str("yield"),
            Instr::Beat { is_spent } => write!(f, "beat else {is_spent}"),
        }?;
        f.write_str(&after("clock", &self.clock()))
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Operand::Value(value) => value.fmt(f),
            Operand::Constant(word) => word.fmt(f),
            Operand::Label(label) => write!(f, "label {label}"),
            Operand::Token => f.write_str("type"),
        }
    }
}

impl Display for Source {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Source::Fresh => f.write_str("fresh"),
            Source::Port(port) => write!(f, "port {port}"),
            Source::Value(value) => write!(f, "value {value}"),
            Source::Split(input) => write!(f, "split k{input}"),
        }
    }
}

impl Display for Queued {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Queued::Word((sort, operand)) => write!(f, "{sort} {operand}"),
            Queued::Channel(index) => write!(f, "channel k{index}"),
        }
    }
}
