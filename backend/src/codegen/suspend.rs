//! The points at which a process can come back into its function, and the ways out of it.

use super::channels::EMPTY_LANE;
use super::emit::Emit;
use super::function::Emitter;
use super::variables::Registers;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use tstc_ir::{Binder, Chan, Site};
use tstc_runtime::layout::{Direction, Halt, Service, channel, frame, worker};

/// A value of a frame's `point`.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint(pub u32);

#[derive(Clone, Copy)]
pub(super) enum Leave {
    /// A service for a channel, with its second argument.
    Service(Service, Chan, i64),
    /// A service whose arguments are known now.
    Request(Service, i64, i64),
    /// Has a channel split, with the copy going into this slot.
    Split(Chan, usize),
    /// Waits on a channel.
    Park(Chan),
    /// The same, for a channel that has nothing in this direction.
    Starve(Chan, Direction),
}

/// The last steps of leaving the function, which all its slow paths share.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tail {
    /// Takes the address of the service and its two arguments.
    Service,
    /// These two take the channel.
    Park,
    Starve(Direction),
}

/// A cold block whose code is written last, so that the hot path stays in one piece.
pub(super) struct SlowPath {
    block: Block,
    path: super::function::Path,
    sequel: Sequel,
    leave: Leave,
}

#[derive(Clone, Copy)]
enum Sequel {
    Resume(Checkpoint),
    /// The process never runs again. Its channels are on record under this index into the stops.
    Stop(usize),
}

impl Emitter<'_, '_> {
    /// Adds a point that fills `registers`, and gives the block that it passes them to.
    pub fn add_point(&mut self, registers: &mut Registers) -> Block {
        let (resume, block) = (self.builder.create_block(), self.block_taking(registers));
        self.points.push((resume, self.path.place.slots));
        self.builder.switch_to_block(resume);
        let values = self.reload(registers).values();
        self.jump(block, &values);
        block
    }

    /// Makes the current instruction one that the process can come back to.
    pub fn checkpoint(&mut self) -> Checkpoint {
        let (checkpoint, mut registers) = (self.next_checkpoint(), self.path.registers.clone());
        let onward = self.builder.create_block();
        self.jump(onward, &[]);
        let block = self.add_point(&mut registers);
        self.builder.set_cold_block(self.points[self.points.len() - 1].0);
        self.builder.switch_to_block(onward);
        let values = std::mem::replace(&mut self.path.registers, registers).values();
        self.jump(block, &values);
        self.builder.switch_to_block(block);
        checkpoint
    }

    pub fn next_checkpoint(&self) -> Checkpoint {
        Checkpoint(frame::point(self.function, self.points.len() as u8))
    }

    /// A cold block that leaves the function, to come back at `checkpoint`.
    pub fn slow_path(&mut self, checkpoint: Checkpoint, leave: Leave) -> Block {
        let (block, sequel) = (self.cold_block(), Sequel::Resume(checkpoint));
        self.slow_paths.push(SlowPath { block, path: self.path.clone(), sequel, leave });
        block
    }

    /// A cold block in which the process stops for good.
    pub fn stop(&mut self, halt: Halt, site: Site) -> Block {
        let block = self.cold_block();
        self.stop_in(block, halt, site);
        block
    }

    /// Returns the operand of [`Service::AwaitProof`] that identifies `channel`.
    pub fn encode_channel(&self, channel: Chan) -> i64 {
        let slots = &self.generator.plan.slots[self.path.place.process.0];
        if channel == Chan::PROVIDED { 0 } else { slots.of_channel(channel) as i64 + 1 }
    }

    /// Returns a cold block in which the process waits for ever on `encoded_channel`.
    pub fn await_proof(&mut self, encoded_channel: i64) -> Block {
        let block = self.cold_block();
        self.add_final_path(block, Leave::Request(Service::AwaitProof, encoded_channel, 0));
        block
    }

    pub fn stop_in(&mut self, block: Block, halt: Halt, site: Site) {
        let site = self.generator.describer.site(site) as i64;
        self.add_final_path(block, Leave::Request(Service::Overflow, site, halt as i64));
    }

    /// Makes `block` a slow path after which the generated code of the process never resumes.
    fn add_final_path(&mut self, block: Block, leave: Leave) {
        let mut contents = self.path.place.slots;
        contents.point.clock = None;
        let known = self.stops.iter().position(|stop| stop.has_same_channels(&contents));
        let index = known.unwrap_or_else(|| {
            self.stops.push(contents);
            self.stops.len() - 1
        });
        self.slow_paths.push(SlowPath {
            block,
            path: self.path.clone(),
            sequel: Sequel::Stop(index),
            leave,
        });
    }

    pub fn leave_if(&mut self, condition: Value, checkpoint: Checkpoint, leave: Leave) {
        let slow = self.slow_path(checkpoint, leave);
        self.branch_off(condition, slow);
    }

    pub fn stop_if(&mut self, condition: Value, halt: Halt, site: Site) {
        let stop = self.stop(halt, site);
        self.branch_off(condition, stop);
    }

    pub fn stop_here(&mut self) {
        let stop = self.stop(Halt::Stuck, Site::default());
        self.jump(stop, &[]);
    }

    pub fn leave(&mut self, checkpoint: Checkpoint, leave: Leave) {
        self.save(&self.path.registers.clone());
        self.set_point(self.frame, checkpoint.0);
        match leave {
            Leave::Request(service, first, second) => {
                let first = self.constant(first);
                self.call_service(worker::service(service), first, second);
            }
            Leave::Service(service, channel, second) => {
                let channel = self.channel(channel);
                self.call_service(worker::service(service), channel, second);
            }
            Leave::Split(channel, slot) => {
                let channel = self.channel(channel);
                self.call_service(worker::SPLIT, channel, slot as i64);
            }
            Leave::Park(channel) => {
                let channel = self.channel(channel);
                self.jump_to_tail(Tail::Park, &[channel]);
            }
            Leave::Starve(channel, direction) => {
                let channel = self.channel(channel);
                self.jump_to_tail(Tail::Starve(direction), &[channel]);
            }
        }
    }

    /// Has the scheduler go on with this frame in another function.
    pub fn transfer(&mut self, function: usize, case: u8) {
        let code = self.address_of(function);
        self.store(code, self.frame, frame::CODE);
        self.set_point(self.frame, frame::point(function, case));
        self.builder.ins().return_(&[self.frame]);
    }

    /// `offset` is where the worker keeps the address of the service.
    fn call_service(&mut self, offset: i32, first: Value, second: i64) {
        let arguments = [self.load(self.worker, offset), first, self.constant(second)];
        self.jump_to_tail(Tail::Service, &arguments);
    }

    fn jump_to_tail(&mut self, tail: Tail, arguments: &[Value]) {
        let block = self.tails.iter().find(|(known, _)| *known == tail).map(|(_, block)| *block);
        let block = block.unwrap_or_else(|| {
            let block = self.builder.create_block();
            self.builder.set_cold_block(block);
            arguments.iter().for_each(|_| _ = self.builder.append_block_param(block, I64));
            self.tails.push((tail, block));
            block
        });
        self.jump(block, arguments);
    }

    pub fn write_slow_paths(&mut self) {
        for SlowPath { block, path, sequel, leave } in std::mem::take(&mut self.slow_paths) {
            self.builder.switch_to_block(block);
            self.path = path;
            let checkpoint = match sequel {
                Sequel::Resume(checkpoint) => checkpoint,
                Sequel::Stop(index) => {
                    let variables = &mut self.path.registers.variables;
                    variables.retain(|it| matches!(it.variable.name, Binder::Channel(_)));
                    Checkpoint(frame::point(self.function, (self.points.len() + index) as u8))
                }
            };
            self.leave(checkpoint, leave);
        }
        let mut written = 0;
        while let Some(&(tail, block)) = self.tails.get(written) {
            self.builder.switch_to_block(block);
            match (tail, self.builder.block_params(block).to_vec().as_slice()) {
                (Tail::Service, &[code, first, second]) => {
                    let next = self.call(code, &[self.worker, self.frame, first, second]);
                    self.builder.ins().return_(&[next]);
                }
                (Tail::Starve(direction), parameters) => self.starve(parameters[0], direction),
                (_, parameters) => self.park(parameters[0]),
            }
            written += 1;
        }
    }

    /// Rewinds a lane that has run empty, and waits.
    fn starve(&mut self, channel: Value, direction: Direction) {
        let (own_buffer, inline) = (self.builder.create_block(), self.builder.create_block());
        self.builder.set_cold_block(own_buffer);
        self.builder.set_cold_block(inline);
        let has_buffer = self.has_own_buffer(channel);
        self.builder.ins().brif(has_buffer, own_buffer, &[], inline, &[]);
        self.builder.switch_to_block(inline);
        self.store_constant(EMPTY_LANE, channel, channel::head(direction));
        self.park(channel);
        self.builder.switch_to_block(own_buffer);
        self.call_service(worker::service(Service::Drained), channel, direction as i64);
    }

    /// Waits on `channel`, and jumps to whoever waited there before.
    fn park(&mut self, channel: Value) {
        let peer = self.load(channel, channel::WAITER);
        self.store(self.frame, channel, channel::WAITER);
        self.builder.ins().return_(&[peer]);
    }
}
