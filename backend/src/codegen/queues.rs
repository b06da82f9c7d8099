//! Reads and writes the words of a queue, through its cursors in the channel or through a stream.

use super::emit::{Emit, TRUSTED};
use super::function::Emitter;
use super::suspend::Leave;
use super::variables::Stream;
use crate::streams::Lane;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use tstc_ir::Wake;
use tstc_runtime::layout::{Service, WORD, channel};

impl Emitter<'_, '_> {
    /// Appends `count` words, once there is room for all. `words` computes them.
    pub fn write_words(
        &mut self,
        lane: Lane,
        count: usize,
        wake: Wake,
        words: impl FnOnce(&mut Self) -> Vec<Value>,
    ) {
        let (direction, bytes) = (lane.direction(), count as i64 * i64::from(WORD));
        let checkpoint = self.checkpoint();
        let make_room =
            Leave::Service(Service::MakeRoom, lane.channel, 2 * count as i64 + direction as i64);
        let write = |this: &mut Self, address: Value, words: Vec<Value>| {
            words
                .into_iter()
                .zip(0..)
                .for_each(|(word, index)| this.store(word, address, index * WORD));
        };
        if let Some(Stream { next, limit, .. }) = self.stream(lane).copied() {
            let after = self.builder.ins().iadd_imm_s(next, bytes);
            let is_full = match count {
                1 => self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, next, limit),
                _ => self.builder.ins().icmp(IntCC::UnsignedGreaterThan, after, limit),
            };
            self.leave_if(is_full, checkpoint, make_room);
            let words = words(self);
            write(self, next, words);
            return self.advance_stream(lane, after);
        }
        let channel = self.channel(lane.channel);
        let tail = self.cursor(channel, channel::tail(direction));
        let new_tail = self.builder.ins().iadd_imm_s(tail, bytes);
        let is_full = self.compare(IntCC::SignedGreaterThan, new_tail, 0);
        self.leave_if(is_full, checkpoint, make_room);
        let words = words(self);
        let address = self.word_at(channel, tail);
        write(self, address, words);
        self.builder.ins().istore32(TRUSTED, new_tail, channel, channel::tail(direction));
        if wake == Wake::Ready {
            let done = self.builder.create_block();
            self.wake(self.worker, channel, done);
        }
    }

    /// Takes `count` words once they are there, and gives their address. They come all at once.
    pub fn read_words(&mut self, lane: Lane, count: usize) -> Value {
        let (direction, bytes) = (lane.direction(), count as i64 * i64::from(WORD));
        let checkpoint = self.checkpoint();
        let starve = Leave::Starve(lane.channel, direction);
        if let Some(Stream { next, limit, .. }) = self.stream(lane).copied() {
            let is_empty = self.builder.ins().icmp(IntCC::Equal, next, limit);
            self.leave_if(is_empty, checkpoint, starve);
            let after = self.builder.ins().iadd_imm_s(next, bytes);
            self.advance_stream(lane, after);
            return next;
        }
        let channel = self.channel(lane.channel);
        let head = self.cursor(channel, channel::head(direction));
        let tail = self.cursor(channel, channel::tail(direction));
        let is_empty = self.builder.ins().icmp(IntCC::Equal, head, tail);
        self.leave_if(is_empty, checkpoint, starve);
        let new_head = self.builder.ins().iadd_imm_s(head, bytes);
        let address = self.word_at(channel, head);
        self.builder.ins().istore32(TRUSTED, new_head, channel, channel::head(direction));
        address
    }

    fn word_at(&mut self, channel: Value, cursor: Value) -> Value {
        let end = self.load(channel, channel::END);
        self.builder.ins().iadd(end, cursor)
    }

    fn stream(&mut self, lane: Lane) -> Option<&mut Stream> {
        self.path.registers.streams.iter_mut().find(|stream| stream.lane == lane)
    }

    fn advance_stream(&mut self, lane: Lane, next: Value) {
        self.stream(lane).into_iter().for_each(|stream| stream.next = next);
    }

    pub fn flush_stream(&mut self, Stream { lane, offset, next, limit }: Stream) {
        let channel = self.load(self.frame, offset);
        self.close_stream(self.worker, channel, lane, (next, limit));
    }

    pub fn end_streams(&mut self, ends: impl Fn(&Stream) -> bool) {
        let ended: Vec<Stream> =
            self.path.registers.streams.extract_if(.., |stream| ends(stream)).collect();
        ended.into_iter().for_each(|stream| self.flush_stream(stream));
    }
}
