//! What the parts of a graph define, use and lead to, and the order of its blocks and bodies.

use super::*;

impl Graph {
    /// Takes those of `bodies` that its entries lead to, and gives each a name of its own.
    pub fn adopt(&mut self, mut bodies: Vec<Option<Body>>) {
        let (mut renamed, mut order) = (BTreeMap::new(), Vec::new());
        let mut rename = |id: &mut BodyId, order: &mut Vec<BodyId>| {
            *id = *renamed.entry(*id).or_insert_with(|| {
                order.push(*id);
                BodyId(order.len() - 1)
            })
        };
        self.entries.values_mut().for_each(|id| rename(id, &mut order));
        let mut namesakes = BTreeMap::<String, usize>::new();
        while let Some(old) = order.get(self.bodies.len()) {
            let mut body = bodies[old.0].take().expect("a body that is used is finished");
            for block in &mut body.blocks {
                match &mut block.exit {
                    Exit::Call { function, .. } => rename(function, &mut order),
                    Exit::Unfuse(unfusion) | Exit::Unwind(unfusion, _) => {
                        for frame in &mut unfusion.frames {
                            if let Resume::Machine(id) = &mut frame.resume {
                                rename(id, &mut order);
                            }
                        }
                    }
                    _ => {}
                }
            }
            let count = namesakes.entry(body.name.clone()).or_default();
            body.name += &format!("#{count}");
            *count += 1;
            self.bodies.push(body);
        }
    }
}

impl Place {
    pub fn start_of(process: ProcessId) -> Place {
        Place { process, block: BlockId(0), index: 0 }
    }
}

impl Operand {
    pub fn value(&self) -> Option<Num> {
        if let Operand::Value(value) = self { Some(*value) } else { None }
    }
}

impl Instr {
    pub fn may_suspend(&self) -> bool {
        !matches!(self, Instr::Let { .. } | Instr::Delay { .. } | Instr::Beat { .. })
    }

    /// Whether a cycle through it lets others run.
    pub fn may_interrupt(&self) -> bool {
        self.may_suspend() || matches!(self, Instr::Beat { .. })
    }

    pub fn defined(&self) -> Option<Num> {
        match self {
            Instr::Let { value, .. }
            | Instr::Delay { later: value, .. }
            | Instr::Receive { value, .. } => Some(*value),
            _ => None,
        }
    }

    pub fn clock(&self) -> Option<Num> {
        match self {
            Instr::Receive { clock, .. } | Instr::Yield { clock } => *clock,
            _ => None,
        }
    }

    /// The block that it may go to instead of the next instruction.
    pub fn handler(&self) -> Option<BlockId> {
        self.clone().handler_mut().copied()
    }

    fn handler_mut(&mut self) -> Option<&mut BlockId> {
        match self {
            Instr::Let { on_overflow, .. } => on_overflow.as_mut(),
            Instr::Delay { past_horizon: block, .. } | Instr::Beat { is_spent: block } => {
                Some(block)
            }
            _ => None,
        }
    }

    pub fn uses(&self) -> Vec<Num> {
        let mut used = Vec::from_iter(self.clock());
        match self {
            Instr::Let { expr, .. } => each_part(expr, &mut |it| used.extend(variable(it))),
            Instr::Delay { clock, ticks, .. } => {
                used.extend(clock.value().into_iter().chain(ticks.value()))
            }
            Instr::Send { words, .. } => used.extend(words.iter().filter_map(|it| it.1.value())),
            _ => {}
        }
        used
    }
}

impl Exit {
    fn successors_mut(&mut self) -> Vec<&mut BlockId> {
        match self {
            Exit::Jump(block, _) | Exit::Unwind(_, block) => vec![block],
            Exit::If { then, otherwise, on_overflow, .. } => {
                [then, otherwise].into_iter().chain(on_overflow).collect()
            }
            Exit::IfIdle { then, otherwise } => vec![otherwise, then],
            Exit::Case { arms, .. } => arms.iter_mut().map(|(_, block)| block).collect(),
            Exit::Call { answers, unfused, .. } => answers.iter_mut().chain([unfused]).collect(),
            Exit::Return { .. } | Exit::Close | Exit::Unfuse(_) => Vec::new(),
        }
    }

    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Exit::Unfuse(_) => Vec::new(),
            Exit::Unwind(_, block) => vec![*block],
            _ => self.clone().successors_mut().into_iter().map(|block| *block).collect(),
        }
    }

    pub fn uses(&self) -> Vec<Num> {
        let mut used = Vec::new();
        match self {
            Exit::Jump(_, operands)
            | Exit::Call { arguments: operands, .. }
            | Exit::Return { words: operands, .. } => {
                used.extend(operands.iter().filter_map(Operand::value))
            }
            Exit::If { condition, .. } => {
                each_part_of_test(condition, &mut |it| used.extend(variable(it)))
            }
            Exit::Case { label, .. } => used.push(*label),
            Exit::Unfuse(unfusion) | Exit::Unwind(unfusion, _) => used = unfusion.values(),
            Exit::IfIdle { .. } | Exit::Close => {}
        }
        used
    }
}

impl Unfusion {
    /// Each once, in ascending order.
    pub fn values(&self) -> Vec<Num> {
        let mut values = Vec::new();
        for channel in &self.channels {
            values.extend(if let Source::Value(it) = channel.source { Some(it) } else { None });
            for queued in channel.to_client.iter().chain(&channel.to_provider) {
                values.extend(if let Queued::Word((_, it)) = queued { it.value() } else { None });
            }
        }
        for frame in &self.frames {
            let operands = frame.numbers.iter().map(|(_, it)| it).chain(&frame.clock);
            values.extend(operands.filter_map(Operand::value));
        }
        values.sort();
        values.dedup();
        values
    }
}

impl Block {
    pub fn may_suspend(&self) -> bool {
        self.instrs.first().is_some_and(Instr::may_suspend)
    }

    /// About how much code it needs.
    pub fn size(&self) -> usize {
        let mut size = 1 + self.parameters.len() + self.instrs.len() + self.exit.uses().len();
        for instr in &self.instrs {
            if let Instr::Let { expr, .. } = instr {
                each_part(expr, &mut |_| size += 1);
            }
        }
        size
    }

    /// The handlers of its instructions too.
    pub fn successors(&self) -> Vec<BlockId> {
        let mut successors = self.exit.successors();
        successors.extend(self.instrs.iter().filter_map(Instr::handler));
        successors
    }

    pub fn successors_mut(&mut self) -> impl Iterator<Item = &mut BlockId> {
        self.instrs.iter_mut().filter_map(Instr::handler_mut).chain(self.exit.successors_mut())
    }
}

impl Body {
    /// Drops the blocks that cannot be reached, and puts each other after those that dominate it.
    pub fn tidy(&mut self) {
        let order = reachable(&self.blocks);
        let mut renamed = vec![0; self.blocks.len()];
        order.iter().zip(0..).for_each(|(old, new)| renamed[*old] = new);
        self.blocks = order.iter().map(|old| self.blocks[*old].clone()).collect();
        self.blocks.iter_mut().flat_map(Block::successors_mut).for_each(|it| it.0 = renamed[it.0]);
    }

    /// Those that it defines.
    pub fn values(&self) -> impl Iterator<Item = Num> {
        self.blocks.iter().flat_map(|block| {
            block.parameters.iter().copied().chain(block.instrs.iter().filter_map(Instr::defined))
        })
    }

    /// For each block, the used ports that are still open at its start.
    pub fn open_ports(&self) -> Vec<Vec<Chan>> {
        let used = if let BodyKind::Machine { used } = self.kind { used } else { 0 };
        let mut open = vec![None; self.blocks.len()];
        open[0] = Some(Vec::from_iter((1..=used).map(Chan)));
        for (index, block) in self.blocks.iter().enumerate() {
            let mut after = open[index].clone().unwrap_or_default();
            after.retain(|&port| !block.instrs.contains(&Instr::Wait { port }));
            for next in block.successors() {
                open[next.0].get_or_insert_with(|| after.clone());
            }
        }
        open.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// The slots that the frame of a machine needs: its used ports, and then what it saves.
    pub fn frame_slots(&self) -> usize {
        let BodyKind::Machine { used } = self.kind else { return 0 };
        let points = self.blocks.iter().filter(|it| it.may_suspend()).chain(&self.blocks[..1]);
        used as usize + points.map(|block| block.parameters.len()).max().unwrap_or(0)
    }

    pub fn unfusions(&self) -> impl Iterator<Item = &Unfusion> {
        self.blocks.iter().filter_map(|block| match &block.exit {
            Exit::Unfuse(unfusion) | Exit::Unwind(unfusion, _) => Some(unfusion),
            _ => None,
        })
    }
}

/// The blocks that the first leads to, each after those that dominate it.
pub(crate) fn reachable(blocks: &[Block]) -> Vec<usize> {
    let (mut postorder, mut is_seen) = (Vec::new(), vec![false; blocks.len()]);
    let mut pending = vec![(0, blocks[0].successors())];
    is_seen[0] = true;
    while let Some((block, successors)) = pending.last_mut() {
        match successors.pop() {
            Some(next) if std::mem::replace(&mut is_seen[next.0], true) => {}
            Some(next) => pending.push((next.0, blocks[next.0].successors())),
            None => {
                postorder.push(*block);
                pending.pop();
            }
        }
    }
    postorder.reverse();
    postorder
}
