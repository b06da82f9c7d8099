//! Sends, receives, closes, splits and forwards, inline.

use super::emit::{Emit, TRUSTED};
use super::function::Emitter;
use super::suspend::Leave;
use super::variables::Registers;
use crate::streams::Lane;
use crate::words::runtime_sort;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use tstc_ir::{Binder, BlockId, Chan, Message, Site, Sort, Wake};
use tstc_runtime::layout::{
    CHECKED_WORDS, CLOSE_TOKEN, Class, Halt, Report, Service, TYPE_TOKEN, UNRECORDED, WORD,
    channel, frame, worker,
};

/// Both cursors of an empty lane, at the start of the inline buffer.
pub(super) const EMPTY_LANE: i64 =
    (channel::INLINE_START as i64) << 32 | channel::INLINE_START as u32 as i64;

impl Emitter<'_, '_> {
    fn stamp_words(&self) -> usize {
        if self.generator.checked { CHECKED_WORDS - 1 } else { 0 }
    }

    fn message_words(&self, sort: Sort) -> usize {
        self.stamp_words() + 1 + usize::from(self.generator.describer.words.tag(sort).is_some())
    }

    pub fn send(&mut self, channel: Chan, messages: &[Message], wake: Wake, site: Site) {
        let sort = |it: &Message| if let Message::Value(sort, _) = it { *sort } else { Sort::Nat };
        let count = messages.iter().map(|message| self.message_words(sort(message))).sum();
        self.write_words(Lane { channel, is_outgoing: true }, count, wake, |this| {
            let words = messages.iter().flat_map(|message| {
                let payload = this.payload(message);
                this.encode(payload, sort(message), site)
            });
            words.collect()
        });
        self.path.progress.sent = true;
        self.path.progress.bounded |= channel == Chan::PROVIDED;
    }

    fn payload(&mut self, message: &Message) -> Value {
        match message {
            Message::Label(label) => self.constant(self.generator.describer.words.label(label)),
            Message::Number(value) | Message::Value(_, value) => self.expr(value),
            Message::Channel(sent) => {
                let address = self.use_up(*sent);
                self.recode_channel(address)
            }
            Message::Type => self.constant(TYPE_TOKEN),
            Message::Now => self.read(Binder::Now),
        }
    }

    /// The words of one message. Whatever is no number says what it is, as a `nat` does.
    fn encode(&mut self, payload: Value, sort: Sort, site: Site) -> Vec<Value> {
        let (mut words, code) = (Vec::new(), runtime_sort(sort) as i64);
        if self.is_observed(self.path.place.process) {
            let details = [payload, self.site(site), self.constant(code)];
            words.extend([self.read(Binder::Now), self.report(Report::Send, &details)]);
        } else if self.generator.checked {
            words.extend([self.read(Binder::Now), self.constant(UNRECORDED)]);
        }
        match self.generator.describer.words.tag(sort) {
            Some(tag) => words.extend(self.tagged(payload, tag)),
            None => words.push(payload),
        }
        words
    }

    pub fn receive(&mut self, channel: Chan, binder: Binder, site: Site) -> Value {
        let sort = if let Binder::Value(sort, _) = binder { sort } else { Sort::Nat };
        let (words, is_when) = (self.message_words(sort), binder == Binder::Now);
        let address = self.read_words(Lane { channel, is_outgoing: false }, words);
        let mut payload = self.load(address, (words as i32 - 1) * WORD);
        if self.generator.describer.words.tag(sort).is_some() {
            let tag = self.load(address, (words as i32 - 2) * WORD);
            payload = self.untagged(tag, payload);
        }
        if self.generator.checked {
            let details = [
                self.load(address, 0),
                self.load(address, WORD),
                self.site(site),
                self.channel(channel),
            ];
            let verdict =
                self.report(if is_when { Report::When } else { Report::Receive }, &details);
            let missed = self.compare(IntCC::Equal, verdict, 0);
            self.stop_if(missed, Halt::Stuck, site);
        }
        self.path.progress.bounded = true;
        payload
    }

    fn site(&mut self, site: Site) -> Value {
        let index = self.generator.describer.site(site);
        self.constant(index as i64)
    }

    pub fn case(&mut self, name: Chan, arms: &[(String, BlockId)], site: Site) {
        let word = self.receive(name, Binder::Type, site);
        let mut arms: Vec<_> = arms.iter().collect();
        arms.sort_by_key(|(_, block)| self.leaves_loop(*block));
        let target = |(label, block): &(String, BlockId)| {
            (self.generator.describer.words.label_index(label), self.branch(*block))
        };
        let mut targets: Vec<_> = arms.into_iter().map(target).collect();
        // No other label can come, so the last arm needs no test.
        let Some((_, last)) = targets.pop() else { return self.stop_here() };
        self.branch_on_label(word, targets, last);
    }

    pub fn wait(&mut self, name: Chan, site: Site) {
        if self.generator.checked {
            self.receive(name, Binder::Type, site);
        }
        self.end_streams(|stream| stream.lane.channel == name);
        let checkpoint = self.checkpoint();
        let channel = self.channel(name);
        let provider = self.load(channel, channel::PROVIDER);
        self.leave_if(provider, checkpoint, Leave::Park(name));
        let has_buffer = self.has_own_buffer(channel);
        self.leave_if(has_buffer, checkpoint, Leave::Service(Service::ReleaseBuffer, name, 0));
        self.use_up(name);
        self.free(channel, self.worker, free_list(Class::CHANNEL));
    }

    pub fn has_own_buffer(&mut self, channel: Value) -> Value {
        let end = self.load(channel, channel::END);
        let inline_end = self.builder.ins().iadd_imm_s(channel, i64::from(channel::INLINE_END));
        self.builder.ins().icmp(IntCC::NotEqual, end, inline_end)
    }

    fn free(&mut self, block: Value, base: Value, offset: i32) {
        let first = self.load(base, offset);
        self.store(first, block, 0);
        self.store(block, base, offset);
    }

    /// In a plain build `close` takes no room in the queue: the channel just loses its provider.
    pub fn close(&mut self, site: Site) {
        if self.generator.checked {
            let lane = Lane { channel: Chan::PROVIDED, is_outgoing: true };
            self.write_words(lane, CHECKED_WORDS, Wake::Handoff, |this| {
                let token = this.constant(CLOSE_TOKEN);
                this.encode(token, Sort::Nat, site)
            });
        }
        if self.is_observed(self.path.place.process) {
            self.report(Report::End, &[]);
        }
        self.end_streams(|_| true);
        let channel = self.channel(Chan::PROVIDED);
        let client = self.load(channel, channel::WAITER);
        self.store_constant(0, channel, channel::WAITER);
        self.store_constant(0, channel, channel::PROVIDER);
        let class = self.builder.ins().uload8(I64, TRUSTED, self.frame, frame::CLASS);
        let offset = self.builder.ins().imul_imm_s(class, i64::from(WORD));
        let lists = self.builder.ins().iadd(self.worker, offset);
        self.free(self.frame, lists, worker::FREE);
        self.builder.ins().return_(&[client]);
    }

    /// The runtime makes the copy, and puts it in its slot.
    pub fn split(&mut self, channel: Chan, copy: Chan) {
        let slot = self.generator.plan.slots[self.path.place.process.0].of_channel(copy);
        self.leave(self.next_checkpoint(), Leave::Split(channel, slot));
        self.path.place.slots.toggle(slot, self.generator);
        let mut registers = Registers::default();
        let resumed = self.add_point(&mut registers);
        self.builder.switch_to_block(resumed);
        self.path.registers = registers;
    }

    pub fn forward(&mut self, used: Chan) {
        if self.generator.checked {
            self.report(Report::End, &[]);
        }
        self.end_streams(|_| true);
        let checkpoint = self.checkpoint();
        self.leave(checkpoint, Leave::Service(Service::Forward, used, 0));
    }
}

pub(super) fn free_list(class: Class) -> i32 {
    worker::FREE + WORD * i32::from(class.index())
}
