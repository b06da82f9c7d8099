//! The ports of a machine, whose cursors stay in registers, and the ways out of it and back in.

use super::body::BodyEmitter;
use crate::codegen::emit::Emit;
use crate::graph::{Body, Instr, Word};
use crate::streams::Lane;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use tstc_ir::{BlockId, Chan, Num, Sort};
use tstc_runtime::description::Point;
use tstc_runtime::layout::{FusedService, Service, WORD, channel, frame, worker};

pub(super) struct Ports {
    /// For each block, the used ports that are open at its start.
    pub open: Vec<Vec<Chan>>,
    cursors: Vec<Cursor>,
    /// The block of each point.
    points: Vec<BlockId>,
    /// For each set of open ports, the block that writes their cursors back and calls a service.
    exits: Vec<(Vec<Chan>, Block)>,
}

#[derive(Clone, Copy)]
pub(super) struct Cursor {
    lane: Lane,
    pub next: Variable,
    pub limit: Variable,
}

impl Ports {
    pub fn new(body: &Body, builder: &mut FunctionBuilder) -> Ports {
        let mut cursors = Vec::<Cursor>::new();
        for instr in body.blocks.iter().flat_map(|block| &block.instrs) {
            if let Instr::Receive { port, .. } | Instr::Send { port, .. } = instr {
                let lane =
                    Lane { channel: *port, is_outgoing: matches!(instr, Instr::Send { .. }) };
                if cursors.iter().all(|it| it.lane != lane) {
                    cursors.push(Cursor {
                        lane,
                        next: builder.declare_var(I64),
                        limit: builder.declare_var(I64),
                    });
                }
            }
        }
        let points = (0..body.blocks.len()).filter(|it| *it == 0 || body.blocks[*it].may_suspend());
        Ports {
            open: body.open_ports(),
            cursors,
            points: points.map(BlockId).collect(),
            exits: Vec::new(),
        }
    }

    pub fn cursor(&self, channel: Chan, is_outgoing: bool) -> Cursor {
        let found = self.cursors.iter().find(|it| it.lane == Lane { channel, is_outgoing });
        *found.expect("every lane that is used has a cursor")
    }

    fn cursors_of(&self, open: &[Chan]) -> Vec<Cursor> {
        let is_open = |port| port == Chan::PROVIDED || open.contains(&port);
        self.cursors.iter().copied().filter(|it| is_open(it.lane.channel)).collect()
    }
}

impl BodyEmitter<'_, '_, '_> {
    fn own_frame(&self) -> Value {
        self.frame.expect("only a machine has ports")
    }

    fn port(&mut self, port: Chan) -> Value {
        let offset =
            port.0.checked_sub(1).map_or(frame::PROVIDED, |slot| frame::slot(slot as usize));
        self.load(self.own_frame(), offset)
    }

    /// Fills the first block of a machine, which goes to where the frame left off. Gives the points.
    pub fn resume(&mut self) -> Vec<Point> {
        let (frame, blocks) = (self.own_frame(), self.ports.points.clone());
        let fuel = self.worker_field(worker::FUEL);
        self.builder.def_var(self.fuel, fuel);
        let starts = Vec::from_iter(
            blocks
                .iter()
                .map(|it| if it.0 == 0 { self.builder.create_block() } else { self.cold_block() }),
        );
        self.dispatch(frame, &starts);
        let resume_at = |(id, start): (BlockId, Block)| {
            let (block, open) = (&self.body.blocks[id.0], self.ports.open[id.0].clone());
            self.builder.switch_to_block(start);
            for Cursor { lane, next, limit } in self.ports.cursors_of(&open) {
                let channel = self.port(lane.channel);
                let stream = self.open_stream(channel, lane);
                self.builder.def_var(next, stream.0);
                self.builder.def_var(limit, stream.1);
            }
            if let Some(Instr::Yield { .. }) = block.instrs.first() {
                self.refuel();
            }
            let load =
                |(index, name): (usize, &Num)| self.load_as(*name, frame, self.slot_offset(index));
            let words = Vec::from_iter(block.parameters.iter().enumerate().map(load));
            self.enter(id, &words);
            let clock = block.instrs.first().and_then(Instr::clock);
            let clock =
                block.parameters.iter().position(|it| Some(*it) == clock).map(|it| self.slot(it));
            Point { channels: Some(open.iter().map(|port| 1 << (port.0 - 1)).sum()), clock }
        };
        blocks.into_iter().zip(starts).map(resume_at).collect()
    }

    /// If `condition` holds, calls a service and comes back later to the start of `block`.
    fn suspend_if(
        &mut self,
        condition: Value,
        block: BlockId,
        service: i32,
        port: Chan,
        second: i64,
    ) {
        let (slow, onward, frame) =
            (self.cold_block(), self.builder.create_block(), self.own_frame());
        self.builder.ins().brif(condition, slow, &[], onward, &[]);
        self.builder.switch_to_block(slow);
        for (index, name) in self.body.blocks[block.0].parameters.iter().enumerate() {
            self.store(self.values[name], frame, self.slot_offset(index));
        }
        let case = self.ports.points.iter().position(|it| *it == block).expect("it may suspend");
        self.set_point(frame, frame::point(self.function, case as u8));
        let arguments = [self.port(port), self.constant(second)];
        self.leave(&self.ports.open[block.0].clone(), service, arguments);
        self.builder.switch_to_block(onward);
    }

    pub fn preempt_if(&mut self, condition: Value, block: BlockId) {
        self.suspend_if(condition, block, worker::service(Service::Preempt), Chan::PROVIDED, 0);
    }

    /// `service` is where the worker keeps its address.
    pub fn leave(&mut self, open: &[Chan], service: i32, [first, second]: [Value; 2]) {
        let known =
            self.ports.exits.iter().find(|(ports, _)| ports == open).map(|(_, block)| *block);
        let exit = known.unwrap_or_else(|| {
            let block = self.cold_block();
            (0..3).for_each(|_| _ = self.builder.append_block_param(block, I64));
            self.ports.exits.push((open.to_vec(), block));
            block
        });
        let code = self.worker_field(service);
        self.jump(exit, &[code, first, second]);
    }

    pub fn write_exits(&mut self) {
        for (open, block) in std::mem::take(&mut self.ports.exits) {
            self.builder.switch_to_block(block);
            let worker = self.worker();
            for Cursor { lane, next, limit } in self.ports.cursors_of(&open) {
                let (channel, stream) = (
                    self.port(lane.channel),
                    (self.builder.use_var(next), self.builder.use_var(limit)),
                );
                self.close_stream(worker, channel, lane, stream);
            }
            let (fuel, service) =
                (self.builder.use_var(self.fuel), self.builder.block_params(block).to_vec());
            self.store(fuel, worker, worker::FUEL);
            let next = self.call(service[0], &[worker, self.own_frame(), service[1], service[2]]);
            self.builder.ins().return_(&[next]);
        }
    }

    pub fn receive(&mut self, block: BlockId, port: Chan, sort: Sort, name: Num) {
        let cursor = self.ports.cursor(port, false);
        let (next, limit) = (self.builder.use_var(cursor.next), self.builder.use_var(cursor.limit));
        let is_empty = self.builder.ins().icmp(IntCC::Equal, next, limit);
        self.suspend_if(
            is_empty,
            block,
            worker::fused_service(FusedService::Starve),
            port,
            cursor.lane.direction() as i64,
        );
        let (word, length) = if self.generator.describer.words.tag(sort).is_some() {
            let (tag, low) = (self.load(next, 0), self.load(next, WORD));
            (self.untagged(tag, low), 2 * WORD)
        } else {
            (self.load_as(name, next, 0), WORD)
        };
        let after = self.builder.ins().iadd_imm_s(next, i64::from(length));
        self.builder.def_var(cursor.next, after);
        self.values.insert(name, word);
    }

    pub fn send(&mut self, block: BlockId, port: Chan, messages: &[Word]) {
        let tags =
            Vec::from_iter(messages.iter().map(|it| self.generator.describer.words.tag(it.0)));
        let (count, cursor) =
            ((tags.len() + tags.iter().flatten().count()) as i64, self.ports.cursor(port, true));
        let (next, limit) = (self.builder.use_var(cursor.next), self.builder.use_var(cursor.limit));
        let after = self.builder.ins().iadd_imm_s(next, count * i64::from(WORD));
        let is_full = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, after, limit);
        self.suspend_if(
            is_full,
            block,
            worker::service(Service::MakeRoom),
            port,
            2 * count + cursor.lane.direction() as i64,
        );
        let mut words = Vec::new();
        for ((_, operand), tag) in messages.iter().zip(tags) {
            let word = self.operand(operand);
            match tag {
                Some(tag) => words.extend(self.tagged(word, tag)),
                None => words.push(word),
            }
        }
        words.into_iter().zip(0..).for_each(|(word, index)| self.store(word, next, index * WORD));
        self.builder.def_var(cursor.next, after);
    }

    pub fn wait(&mut self, block: BlockId, port: Chan) {
        let channel = self.port(port);
        let provider = self.load(channel, channel::PROVIDER);
        self.suspend_if(provider, block, worker::fused_service(FusedService::Park), port, 0);
        let code = self.worker_field(worker::fused_service(FusedService::Release));
        let worker = self.worker();
        self.call(code, &[worker, self.own_frame(), channel, channel]);
    }
}
