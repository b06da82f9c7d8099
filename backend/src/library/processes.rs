//! What a header and a module say of each process.

use super::layout::{Layout, binding};
use crate::Accepted;
use std::collections::HashSet;
use tstc_frontend::syntax::{Decl, Type, TypeKind};
use tstc_frontend::{Program, SourceMap, Symbol};
use tstc_ir::{Interface, Node, NodeId, PAYMENT, Side, Sort};

pub(super) struct Process {
    pub name: String,
    pub declaration: String,
    /// The lines of the comment just above its `decl`.
    pub comment: Vec<String>,
    pub indices: Vec<Column>,
    pub used: Vec<Channel>,
    pub provided: Channel,
}

pub(super) struct Channel {
    pub name: String,
    /// Whether only its provider sends anything that is written, and that only labels and numbers.
    pub is_stream: bool,
    pub can_close: bool,
    /// Each different run of numbers that comes after a label.
    pub rows: Vec<Vec<Column>>,
    /// It is empty unless the channel is a stream.
    pub layout: Layout,
    type_arguments: Vec<NodeId>,
}

/// The name and the sort of a number.
pub(super) type Column = (String, Sort);

impl Process {
    /// Those that can run.
    pub fn all(accepted: &Accepted, interface: &Interface) -> Vec<Process> {
        let runnable = interface.entries.iter().filter(|entry| entry.process.is_ok());
        let describe = |entry: &tstc_ir::Entry| {
            let decl = declaration(accepted.program(), &entry.name);
            let channel =
                |it: &tstc_ir::Endpoint| Channel::of(&interface.nodes, &it.name, it.session);
            Process {
                name: entry.name.clone(),
                declaration: decl.to_string(),
                comment: comment_above(decl, accepted.sources()),
                indices: entry
                    .sorted_parameters()
                    .map(|(name, sort)| (name.to_owned(), sort))
                    .collect(),
                used: entry.used.iter().map(channel).collect(),
                provided: channel(&entry.provided),
            }
        };
        runnable.map(describe).collect()
    }
}

fn declaration<'a>(program: &'a Program, name: &str) -> &'a Decl {
    &program.process(Symbol::new(name)).expect("an entry is a process").decl
}

fn comment_above(decl: &Decl, sources: &SourceMap) -> Vec<String> {
    let file = sources.files().iter().rfind(|file| file.span().contains(decl.name.span));
    let before = file.map_or("", |file| &file.source.text[..file.range(decl.name.span).start]);
    let lines = before.lines().rev().skip(1).map_while(|line| line.trim().strip_prefix('%'));
    let mut comment =
        Vec::from_iter(lines.map(|line| line.trim_start_matches('%').trim().to_owned()));
    comment.reverse();
    comment
}

/// The definitions that the declarations of these processes lead to, in the order of the source.
pub(super) fn mentioned_types(program: &Program, processes: &[Process]) -> Vec<String> {
    let mut pending: Vec<&Type> =
        processes.iter().flat_map(|it| declaration(program, &it.name).types()).collect();
    let mut mentioned = HashSet::new();
    while let Some(ty) = pending.pop() {
        pending.extend(ty.parts());
        if let TypeKind::Name(instance) = &ty.kind
            && mentioned.insert(instance.name.name)
        {
            pending.extend(program.type_def(instance.name.name).map(|def| &def.body));
        }
    }
    let definitions = program.types.iter().filter(|def| mentioned.contains(&def.name.name));
    definitions.map(ToString::to_string).collect()
}

impl Channel {
    /// The session is taken to go on as any of its type arguments.
    fn of(nodes: &[Node], name: &str, session: NodeId) -> Channel {
        let mut channel = Channel {
            name: name.to_owned(),
            is_stream: true,
            can_close: false,
            rows: Vec::new(),
            layout: Layout::default(),
            type_arguments: Vec::new(),
        };
        let (mut starts, mut seen) = (vec![session], HashSet::from([session.0]));
        while let Some(start) = starts.pop() {
            let mut later = Vec::new();
            let row = channel.follow_row(nodes, start, &mut later);
            starts.extend(later.into_iter().filter(|it: &NodeId| seen.insert(it.0)));
            if !row.is_empty() && !channel.rows.contains(&row) {
                channel.rows.push(row);
            }
        }
        if channel.is_stream {
            channel.layout =
                Layout::new(nodes, session, std::mem::take(&mut channel.type_arguments));
        }
        channel
    }

    /// The numbers from `start` up to a label or a step that has been. Adds where other rows start to `later`.
    fn follow_row(
        &mut self,
        nodes: &[Node],
        start: NodeId,
        later: &mut Vec<NodeId>,
    ) -> Vec<Column> {
        let (mut row, mut passed, mut at) = (Vec::new(), HashSet::new(), start);
        while passed.insert(at.0) {
            at = match &nodes[at.0] {
                Node::Label { arms, .. }
                    if let [(label, next)] = &arms[..]
                        && label == PAYMENT =>
                {
                    *next
                }
                Node::Label { sender, arms } => {
                    self.is_stream &= *sender == Side::Provider;
                    later.extend(arms.iter().map(|(_, next)| next));
                    return row;
                }
                Node::Number { sender, next } => {
                    self.is_stream &= *sender == Side::Provider;
                    row.push(binding(nodes, at));
                    *next
                }
                Node::Channel { next, .. } | Node::Type { next, .. } => {
                    self.is_stream = false;
                    *next
                }
                Node::Now { next, .. } | Node::Proof { next, .. } | Node::Delay { next, .. } => {
                    *next
                }
                Node::Instance { body, types, .. } => {
                    later.extend(types);
                    self.type_arguments.extend(types);
                    *body
                }
                node => {
                    self.can_close |= *node == Node::Close;
                    return row;
                }
            };
        }
        later.push(at);
        row
    }
}
