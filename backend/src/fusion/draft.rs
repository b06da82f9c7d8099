//! A body that is being written, and the paths that have yet to end in it.

use super::facts::Facts;
use super::fold::{Folder, constant};
use super::network::{Link, LinkId, Member, Network, Provider, ROOT};
use crate::graph::{Block, Exit, Instr, Operand, Source, reachable, variable};
use std::cell::Cell;
use std::rc::Rc;
use tstc_ir::{BlockId, Chan, Compound, Expr, Num};

#[derive(Clone)]
pub(super) struct Draft<'a> {
    pub facts: &'a Facts<'a>,
    pub is_function: bool,
    pub blocks: Vec<Block>,
    values: u32,
    /// About how much code the body needs.
    pub size: usize,
}

#[derive(Clone)]
pub(super) struct Path {
    pub network: Network,
    /// Where its instructions go.
    pub block: BlockId,
    /// The block of the state that it comes from.
    pub state: BlockId,
    /// It lacks one only from a message on a port until the network has taken note of that.
    pub snapshot: Option<Rc<Snapshot>>,
    /// The member that goes on until it waits or loops.
    pub running: Option<LinkId>,
    /// What has happened since the state.
    pub has_acted: bool,
    pub has_branched: bool,
    pub has_beat: bool,
    pub has_several_answers: bool,
    pub looped: Vec<LinkId>,
    /// Whether some member has left its loop, as at the end of a stream.
    pub is_cold: bool,
    /// The origin of the last member that spawned or split.
    pub spawner: LinkId,
}

/// The network at a moment since which nothing has been seen from outside. So whatever goes wrong later,
/// these processes can be made, and take the same steps again by themselves.
pub(super) struct Snapshot {
    network: Network,
    pub handler: Cell<Option<BlockId>>,
}

impl Path {
    pub fn new(network: Network, block: BlockId) -> Path {
        Path {
            network,
            block,
            state: block,
            snapshot: None,
            running: None,
            has_acted: false,
            has_branched: false,
            has_beat: false,
            has_several_answers: false,
            looped: Vec::new(),
            is_cold: false,
            spawner: 0,
        }
    }

    pub fn take_snapshot(&mut self) {
        self.snapshot =
            Some(Rc::new(Snapshot { network: self.network.clone(), handler: Cell::new(None) }));
    }
}

impl<'a> Draft<'a> {
    pub fn new(facts: &'a Facts<'a>, is_function: bool) -> Draft<'a> {
        Draft { facts, is_function, blocks: Vec::new(), values: 0, size: 0 }
    }

    pub fn value(&mut self) -> Num {
        self.values += 1;
        self.size += 1;
        Num(self.values - 1)
    }

    /// A new block that takes so many values.
    pub fn block(&mut self, parameters: usize) -> BlockId {
        let parameters = (0..parameters).map(|_| self.value()).collect();
        self.size += 1;
        self.blocks.push(Block { parameters, instrs: Vec::new(), exit: Exit::Close });
        BlockId(self.blocks.len() - 1)
    }

    /// Takes the blocks that can no longer be reached out of the size.
    pub fn recount(&mut self) {
        self.size = reachable(&self.blocks).into_iter().map(|it| self.blocks[it].size()).sum();
    }

    pub fn parameters(&self, block: BlockId) -> impl Iterator<Item = Operand> + use<> {
        self.blocks[block.0].parameters.clone().into_iter().map(Operand::Value)
    }

    pub fn emit(&mut self, path: &Path, instr: Instr) {
        self.blocks[path.block.0].instrs.push(instr);
    }

    pub fn end(&mut self, block: BlockId, exit: Exit) {
        self.blocks[block.0].exit = exit;
    }

    pub fn unfuse(&mut self, block: BlockId, network: Network) {
        // No process is left that could close a machine's channel.
        let Link { provider, to_client, .. } = &network.links[ROOT];
        if !self.is_function && *provider == Provider::Closed && to_client.is_empty() {
            return self.end(block, Exit::Close);
        }
        let root = if self.is_function { Source::Fresh } else { Source::Port(Chan::PROVIDED) };
        let unfusion = network.unfusion(root, self.facts);
        self.size += unfusion.values().len();
        self.end(block, Exit::Unfuse(unfusion));
    }

    /// The block that unfuses at the path's snapshot.
    pub fn handler(&mut self, path: &Path) -> BlockId {
        let snapshot = path.snapshot.as_ref().expect("nothing fails before a message is noted");
        snapshot.handler.get().unwrap_or_else(|| {
            let block = self.block(0);
            self.unfuse(block, snapshot.network.clone());
            snapshot.handler.set(Some(block));
            block
        })
    }

    pub fn give_up(&mut self, path: &Path) {
        let handler = self.handler(path);
        self.end(path.block, Exit::Jump(handler, Vec::new()));
    }

    /// The value of an expression of the provider of `link`.
    pub fn evaluate(&mut self, path: &mut Path, link: LinkId, expr: &Expr) -> Operand {
        let expr = folder(path.network.member(link)).expr(expr);
        if let Some(known) =
            constant(&expr).map(Operand::Constant).or(variable(&expr).map(Operand::Value))
        {
            return known;
        }
        crate::graph::each_part(&expr, &mut |_| self.size += 1);
        let (value, on_overflow) = (self.value(), expr.can_overflow().then(|| self.handler(path)));
        self.emit(path, Instr::Let { value, expr, on_overflow });
        Operand::Value(value)
    }
}

pub(super) fn folder(member: &Member) -> Folder<impl Fn(Num, bool) -> Expr> {
    Folder::new(|number, is_natural| match member.numbers.get(&number) {
        Some(Operand::Value(value)) if is_natural => Expr::Variable(*value),
        Some(Operand::Value(value)) => Compound::Word(*value).into(),
        Some(Operand::Constant(word)) => Expr::Constant(*word),
        _ => unreachable!("a number that is read is live"),
    })
}
