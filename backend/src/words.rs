//! The words that a program's messages become.

use std::collections::BTreeSet;
use tstc_ir::{self as ir, Exit, Instr, Message, Program};
use tstc_runtime::description::Sort;
use tstc_runtime::layout::{FIRST_LABEL, PAYMENT_LABEL, VALUE_TAG, Word};

pub(crate) struct Words {
    /// In sorted order. They are numbered across the whole program, so each means the same under any
    /// subtyping.
    pub labels: Vec<String>,
    pub has_bare_values: bool,
}

impl Words {
    pub fn of(program: &Program) -> Words {
        let needs_tags = |node| matches!(node, &ir::Node::Channel { .. } | &ir::Node::Type { .. });
        let sends_channel = |instr: &Instr| match instr {
            Instr::Send { messages, .. } => {
                messages.iter().any(|it| matches!(it, Message::Channel(_)))
            }
            _ => false,
        };
        let has_bare_values =
            !program.interface.nodes.iter().any(needs_tags) && !instrs(program).any(sends_channel);
        Words { labels: labels(program).into_iter().cloned().collect(), has_bare_values }
    }

    pub fn label_index(&self, label: &str) -> u32 {
        if label == ir::PAYMENT {
            return PAYMENT_LABEL;
        }
        let index = self.labels.binary_search_by(|known| known.as_str().cmp(label));
        index.expect("all labels were collected") as u32
    }

    pub fn label(&self, label: &str) -> Word {
        FIRST_LABEL - Word::from(self.label_index(label))
    }

    /// The tag before a number of this sort whose highest bit is clear, if it travels behind one.
    pub fn tag(&self, sort: ir::Sort) -> Option<Word> {
        let is_tagged = sort != ir::Sort::Nat && !self.has_bare_values;
        is_tagged.then(|| VALUE_TAG - 2 * runtime_sort(sort) as Word)
    }
}

pub(crate) fn runtime_sort(sort: ir::Sort) -> Sort {
    match sort {
        ir::Sort::Int => Sort::Int,
        ir::Sort::Bool => Sort::Bool,
        ir::Sort::Float => Sort::Float,
        _ => Sort::Nat,
    }
}

pub(crate) fn instrs(program: &Program) -> impl Iterator<Item = &Instr> {
    program.processes.iter().flat_map(|process| &process.blocks).flat_map(|block| &block.instrs)
}

fn labels(program: &Program) -> BTreeSet<&String> {
    let mut labels = BTreeSet::new();
    for block in program.processes.iter().flat_map(|process| &process.blocks) {
        for instr in &block.instrs {
            if let Instr::Send { messages, .. } = instr {
                labels.extend(messages.iter().filter_map(|message| match message {
                    Message::Label(label) => Some(label),
                    _ => None,
                }));
            }
        }
        if let Exit::Case { arms, .. } = &block.exit {
            labels.extend(arms.iter().map(|(label, _)| label));
        }
    }
    for node in &program.interface.nodes {
        if let ir::Node::Label { arms, .. } = node {
            labels.extend(arms.iter().map(|(label, _)| label));
        }
    }
    labels.retain(|label| *label != ir::PAYMENT);
    labels
}
