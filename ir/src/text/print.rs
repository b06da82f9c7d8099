//! Prints a program.

use super::{COMPARISONS, OPERATORS, SIDES};
use crate::{
    Binder, BlockId, Call, Chan, Compound, Condition, Endpoint, Entry, Exit, Expr, Extern, Instr,
    Message, Node, NodeId, Num, Primitive, Process, Program, Requirement, Side, Site, Wake,
};
use std::fmt::{Display, Formatter, Result};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        for file in &self.files {
            writeln!(f, "file {}", Quoted(file))?;
        }
        for (index, process) in self.processes.iter().enumerate() {
            if index > 0 || !self.files.is_empty() {
                writeln!(f)?;
            }
            self.write_process(f, process)?;
        }
        if !self.interface.nodes.is_empty() {
            writeln!(f)?;
        }
        for (index, node) in self.interface.nodes.iter().enumerate() {
            writeln!(f, "type {} = {node}", NodeId(index))?;
        }
        for entry in &self.interface.entries {
            self.write_entry(f, entry)?;
        }
        for (name, arguments) in &self.interface.execs {
            writeln!(f, "exec {name} {}", list(arguments))?;
        }
        Ok(())
    }
}

impl Program {
    fn write_process(&self, f: &mut Formatter<'_>, process: &Process) -> Result {
        let numbers = list((0..process.numbers).map(Num));
        let channels = list((1..=process.channels).map(Chan));
        let clock = if process.clocked { " clocked" } else { "" };
        writeln!(f, "process {} {numbers} {channels}{clock}", process.name)?;
        for (index, block) in process.blocks.iter().enumerate() {
            writeln!(f, "{}:", BlockId(index))?;
            for instr in &block.instrs {
                writeln!(f, "  {}", self.instr_text(instr))?;
            }
            writeln!(f, "  {}", self.exit_text(&block.exit))?;
        }
        Ok(())
    }

    fn instr_text(&self, instr: &Instr) -> String {
        match instr {
            Instr::Delay { ticks, site } => format!("delay {ticks}{site}"),
            Instr::Work { amount } => format!("work {amount}"),
            Instr::Guard { channel, condition } => format!("guard {channel} {condition}"),
            Instr::Send { channel, messages, wake, site } => {
                format!("send {channel} {}{wake}{site}", list(messages))
            }
            Instr::Receive { channel, binder, site } => format!("receive {channel} {binder}{site}"),
            Instr::Wait { channel, site } => format!("wait {channel}{site}"),
            Instr::Spawn { channel, call, wake } => {
                format!("spawn {channel} = {}{wake}", self.call_text(call))
            }
            Instr::Let { number, value } => format!("let {number} = {value}"),
            Instr::ExactLet { number, value, site } => format!("exact {number} = {value}{site}"),
            Instr::Split { channel, copy } => format!("split {copy} = {channel}"),
        }
    }

    fn exit_text(&self, exit: &Exit) -> String {
        match exit {
            Exit::Case { channel, arms, site } => format!("case {channel} {}{site}", table(arms)),
            Exit::If { condition, then, otherwise } => {
                format!("if {condition} then {then} else {otherwise}")
            }
            Exit::Call(call) => format!("call {}", self.call_text(call)),
            Exit::Loop(call) => format!("loop {}", self.call_text(call)),
            Exit::Forward { channel } => format!("forward {channel}"),
            Exit::Close { site } => format!("close{site}"),
            Exit::Stuck => "stuck".to_owned(),
        }
    }

    fn call_text(&self, call: &Call) -> String {
        let name = &self.process(call.callee).name;
        format!("{name} {} {}", list(&call.numbers), list(&call.channels))
    }

    fn write_entry(&self, f: &mut Formatter<'_>, entry: &Entry) -> Result {
        let Entry { name, signature, parameters, requirements, used, provided, process } = entry;
        write!(f, "entry {name} {} {} ", list(parameters), list(requirements))?;
        write!(f, "{} {provided} {} ", list(used), Quoted(signature))?;
        match process {
            Ok(id) => writeln!(f, "runs {}", self.process(*id).name),
            Err(undefined) => writeln!(f, "lacks {undefined}"),
        }
    }
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    format!("[{}]", items.join(", "))
}

fn table(arms: &[(String, impl Display)]) -> String {
    list(arms.iter().map(|(label, target)| format!("{label}: {target}")))
}

fn spelling<T: PartialEq>(table: &[(T, &'static str)], item: &T) -> &'static str {
    table.iter().find(|(known, _)| known == item).map_or("?", |(_, text)| text)
}

struct Quoted<'a>(&'a str);

/// Implements `Display` for each type with one expression.
macro_rules! display {
    ($($type:ty: |$this:ident, $f:ident| $body:expr;)*) => {$(
        impl Display for $type {
            fn fmt(&self, $f: &mut Formatter<'_>) -> Result {
                let $this = self;
                $body
            }
        }
    )*};
}

display! {
    Quoted<'_>: |text, f| {
        let escaped = text.0.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        write!(f, "\"{escaped}\"")
    };
    Num: |number, f| write!(f, "n{}", number.0);
    Chan: |channel, f| write!(f, "c{}", channel.0);
    BlockId: |block, f| write!(f, "block{}", block.0);
    NodeId: |node, f| write!(f, "t{}", node.0);
    Side: |side, f| f.write_str(spelling(&SIDES, side));
    Wake: |wake, f| f.write_str(if *wake == Wake::Handoff { " handoff" } else { "" });
    Endpoint: |endpoint, f| write!(f, "{}: {}", endpoint.name, endpoint.session);
    Requirement: |needed, f| write!(f, "{} {}", needed.condition, Quoted(&needed.text));
    Site: |site, f| match site {
        Site { line: 0, .. } => Ok(()),
        Site { file: 0, line, column } => write!(f, " @{line}:{column}"),
        Site { file, line, column } => write!(f, " @{file}:{line}:{column}"),
    };
    Expr: |expr, f| match expr {
        Expr::Constant(value) => write!(f, "{value}"),
        Expr::Variable(number) => write!(f, "{number}"),
        Expr::Binary(operator, operands, site) => {
            write!(f, "({} {} {}{site})", operands[0], spelling(&OPERATORS, operator), operands[1])
        }
        Expr::Compound(compound) => write!(f, "({compound})"),
    };
    Compound: |compound, f| match compound {
        Compound::Word(number) => write!(f, "word {number}"),
        Compound::Float(bits) => write!(f, "float {:?}", f64::from_bits(*bits)),
        Compound::Apply(primitive, operands, site) => {
            write!(f, "{} {}{site}", spelling(Primitive::NAMES, primitive), list(operands))
        }
        Compound::Select(condition, [then, otherwise]) => {
            write!(f, "if {condition} then {then} else {otherwise}")
        }
        Compound::Let([value, body]) => write!(f, "let {value} in {body}"),
        Compound::Local(index) => write!(f, "local {index}"),
        Compound::Element(table, index) => write!(f, "element {index} of {}", list(table.iter())),
        Compound::Extern(function, operands) => {
            let Extern { name, parameters, result, site } = &**function;
            write!(f, "extern {name} {} {result} {}{site}", list(parameters), list(operands))
        }
    };
    Condition: |condition, f| match condition {
        Condition::Compare(comparison, left, right) => {
            write!(f, "{left} {} {right}", spelling(&COMPARISONS, comparison))
        }
        Condition::Not(operand) => write!(f, "not [{operand}]"),
        Condition::And(operands) => write!(f, "and {}", list(operands.iter())),
        Condition::Or(operands) => write!(f, "or {}", list(operands.iter())),
    };
    Message: |message, f| match message {
        Message::Label(label) => write!(f, "label {label}"),
        Message::Number(value) => write!(f, "number {value}"),
        Message::Channel(channel) => write!(f, "channel {channel}"),
        Message::Value(sort, value) => write!(f, "{sort} {value}"),
        Message::Type => f.write_str("type"),
        Message::Now => f.write_str("now"),
    };
    Binder: |binder, f| match binder {
        Binder::Number(number) => write!(f, "number {number}"),
        Binder::Channel(channel) => write!(f, "channel {channel}"),
        Binder::Value(sort, number) => write!(f, "{sort} {number}"),
        Binder::Type => f.write_str("type"),
        Binder::Now => f.write_str("now"),
    };
    Node: |node, f| match node {
        Node::Label { sender, arms } => write!(f, "label {sender} {}", table(arms)),
        Node::Channel { sender, carried, next } => write!(f, "channel {sender} {carried} {next}"),
        Node::Number { sender, next } => write!(f, "number {sender} {next}"),
        Node::Type { sender, next } => write!(f, "type {sender} {next}"),
        Node::Now { sender, next } => write!(f, "now {sender} {next}"),
        Node::Proof { sender, requirement, next } => write!(f, "proof {sender} {requirement} {next}"),
        Node::Delay { ticks, site, next } => write!(f, "delay {ticks}{site} {next}"),
        Node::Close => f.write_str("close"),
        Node::Variable(level) => write!(f, "variable {level}"),
        Node::Instance { body, types, numbers } => {
            write!(f, "instance {body} {} {}", list(types), list(numbers))
        }
        Node::Binding { number, name, sort } => write!(f, "binding {number} {name}: {sort}"),
    };
}
