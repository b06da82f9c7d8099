//! What every kind of function is written with: the module, and shorthands for common instructions.

use crate::streams::Lane;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::immediates::Ieee64;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, InstBuilder, InstructionData, JumpTableData, MemFlagsData, Opcode,
    Signature, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, Switch};
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module};
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use target_lexicon::Triple;
use tstc_ir::Extern;
use tstc_runtime::layout::{FIRST_LABEL, channel, frame, worker};

pub(super) const TRUSTED: MemFlagsData = MemFlagsData::trusted();
/// With more arms than this, a `case` searches or jumps through a table.
const MAX_TESTED_IN_TURN: usize = 4;

pub(crate) struct Target<'m> {
    pub module: &'m mut dyn Module,
    /// Equal tables share their data.
    tables: HashMap<Arc<[i64]>, DataId>,
    /// The functions of C that are called, by name.
    pub imports: BTreeMap<String, Import>,
}

pub(crate) struct Import {
    pub function: Arc<Extern>,
    pub id: FuncId,
    /// Whether the program or the runtime has a symbol of that name. Then `id` is of no use.
    pub is_taken: bool,
}

impl<'m> Target<'m> {
    pub fn new(module: &'m mut dyn Module) -> Target<'m> {
        Target { module, tables: HashMap::new(), imports: BTreeMap::new() }
    }

    pub fn import(&mut self, function: &Arc<Extern>, signature: &Signature) -> FuncId {
        let name = &function.name;
        let import = self.imports.entry(name.clone()).or_insert_with(|| {
            let is_taken =
                name == "main" || name.starts_with("tstc_") || self.module.get_name(name).is_some();
            let id = match is_taken {
                true => self.module.declare_anonymous_function(signature),
                false => self.module.declare_function(name, Linkage::Import, signature),
            };
            Import { function: function.clone(), id: id.expect("the name is free"), is_taken }
        });
        import.id
    }

    pub fn table(&mut self, words: &Arc<[i64]>) -> DataId {
        *self.tables.entry(words.clone()).or_insert_with(|| {
            let mut data = DataDescription::new();
            // Data may not be empty.
            let words = words.iter().chain(words.is_empty().then_some(&0));
            data.define(words.flat_map(|word| word.to_ne_bytes()).collect());
            data.set_align(8);
            let id = self.module.declare_anonymous_data(false, false).expect("it has no name");
            self.module.define_data(id, &data).expect("it has just been declared");
            id
        })
    }

    /// That of a C function from so many words to one.
    pub fn signature(&self, parameters: usize) -> Signature {
        c_signature(self.module.make_signature(), parameters)
    }
}

fn c_signature(mut signature: Signature, parameters: usize) -> Signature {
    signature.params = vec![AbiParam::new(I64); parameters];
    signature.returns.push(AbiParam::new(I64));
    signature
}

pub(super) trait Emit<'f> {
    fn builder(&mut self) -> &mut FunctionBuilder<'f>;

    /// Starts the function, and gives its first block and its parameters.
    fn entry_block(&mut self) -> (Block, Vec<Value>) {
        let builder = self.builder();
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.func.layout.append_block(entry);
        (entry, builder.block_params(entry).to_vec())
    }

    fn cold_block(&mut self) -> Block {
        let block = self.builder().create_block();
        self.builder().set_cold_block(block);
        block
    }

    fn branch_off(&mut self, condition: Value, slow: Block) {
        let onward = self.builder().create_block();
        self.builder().ins().brif(condition, slow, &[], onward, &[]);
        self.builder().switch_to_block(onward);
    }

    /// Calls a function of the runtime.
    fn call(&mut self, code: Value, arguments: &[Value]) -> Value {
        let convention = CallConv::triple_default(&Triple::host());
        let signature = self
            .builder()
            .import_signature(c_signature(Signature::new(convention), arguments.len()));
        let call = self.builder().ins().call_indirect(signature, code, arguments);
        self.builder().inst_results(call)[0]
    }

    /// The float that a word was made from. Using that keeps it out of the registers for whole numbers.
    fn float_behind(&mut self, bits: Value) -> Option<Value> {
        let dfg = &self.builder().func.dfg;
        match dfg.insts[dfg.value_def(bits).inst()?] {
            InstructionData::LoadNoOffset { opcode: Opcode::Bitcast, arg, .. }
                if dfg.value_type(arg) == F64 =>
            {
                Some(arg)
            }
            _ => None,
        }
    }

    fn float_of(&mut self, bits: Value) -> Value {
        let dfg = &self.builder().func.dfg;
        if let Some(InstructionData::UnaryImm { imm, .. }) =
            dfg.value_def(bits).inst().map(|it| dfg.insts[it])
        {
            return self.builder().ins().f64const(Ieee64::with_bits(imm.bits() as u64));
        }
        self.float_behind(bits)
            .unwrap_or_else(|| self.builder().ins().bitcast(F64, MemFlagsData::new(), bits))
    }

    fn bits_of(&mut self, float: Value) -> Value {
        self.builder().ins().bitcast(I64, MemFlagsData::new(), float)
    }

    /// The two words of a number that travels behind `tag`.
    fn tagged(&mut self, number: Value, tag: i64) -> [Value; 2] {
        let sign = self.builder().ins().sshr_imm_u(number, 63);
        [
            self.builder().ins().iadd_imm_s(sign, tag),
            self.builder().ins().band_imm_s(number, i64::MAX),
        ]
    }

    /// A tag is odd exactly if the number's highest bit is set.
    fn untagged(&mut self, tag: Value, low: Value) -> Value {
        let highest_bit = self.builder().ins().ishl_imm_u(tag, 63);
        self.builder().ins().bor(low, highest_bit)
    }

    /// Jumps to the frame's point.
    ///
    /// Cranelift lays blocks out from the first successor that it meets. That has to be the start of
    /// the function, or a loop is broken up at one of its points.
    fn dispatch(&mut self, frame: Value, targets: &[Block]) {
        let case = self.builder().ins().uload8(I32, TRUSTED, frame, frame::POINT);
        match targets {
            [only] => self.jump(*only, &[]),
            [first, second] => {
                let is_first = self.compare(IntCC::Equal, case, 0);
                self.builder().ins().brif(is_first, *first, &[], *second, &[]);
            }
            _ => {
                let mut call = |block: &Block| self.builder().func.dfg.block_call(*block, &[]);
                let table = JumpTableData::new(
                    call(&targets[0]),
                    &targets.iter().map(call).collect::<Vec<_>>(),
                );
                let table = self.builder().create_jump_table(table);
                self.builder().ins().br_table(case, table);
            }
        }
    }

    fn jump(&mut self, block: Block, values: &[Value]) {
        let arguments: Vec<BlockArg> = values.iter().map(|value| BlockArg::Value(*value)).collect();
        self.builder().ins().jump(block, &arguments);
    }

    fn constant(&mut self, value: i64) -> Value {
        self.builder().ins().iconst(I64, value)
    }

    fn compare(&mut self, comparison: IntCC, value: Value, constant: i64) -> Value {
        self.builder().ins().icmp_imm_s(comparison, value, constant)
    }

    fn load(&mut self, base: Value, offset: i32) -> Value {
        self.builder().ins().load(I64, TRUSTED, base, offset)
    }

    fn store(&mut self, value: Value, base: Value, offset: i32) {
        let value = self.float_behind(value).unwrap_or(value);
        self.builder().ins().store(TRUSTED, value, base, offset);
    }

    fn store_constant(&mut self, value: i64, base: Value, offset: i32) {
        let value = self.constant(value);
        self.store(value, base, offset);
    }

    /// `targets` have the indices of their labels, and `last` takes any other.
    fn branch_on_label(&mut self, word: Value, targets: Vec<(u32, Block)>, last: Block) {
        if targets.len() >= MAX_TESTED_IN_TURN {
            let mut switch = Switch::new();
            targets.into_iter().for_each(|(label, block)| switch.set_entry(label.into(), block));
            let first = self.constant(FIRST_LABEL);
            let label = self.builder().ins().isub(first, word);
            return switch.emit(self.builder(), label, last);
        }
        for (label, block) in targets {
            let other = self.builder().create_block();
            let differs = self.compare(IntCC::NotEqual, word, FIRST_LABEL - i64::from(label));
            self.builder().ins().brif(differs, other, &[], block, &[]);
            self.builder().switch_to_block(other);
        }
        self.jump(last, &[]);
    }

    fn set_point(&mut self, frame: Value, point: u32) {
        let point = self.builder().ins().iconst(I32, i64::from(point));
        self.store(point, frame, frame::POINT);
    }

    fn cursor(&mut self, channel: Value, offset: i32) -> Value {
        self.builder().ins().sload32(TRUSTED, channel, offset)
    }

    /// The address of the next word of a lane, and the one at which reading or writing must stop.
    fn open_stream(&mut self, channel: Value, lane: Lane) -> (Value, Value) {
        let end = self.load(channel, channel::END);
        let tail = self.cursor(channel, channel::tail(lane.direction()));
        let tail = self.builder().ins().iadd(end, tail);
        if lane.is_outgoing {
            return (tail, end);
        }
        let head = self.cursor(channel, channel::head(lane.direction()));
        (self.builder().ins().iadd(end, head), tail)
    }

    /// Writes a lane's cursor back, and wakes the receiver if something has been sent.
    fn close_stream(
        &mut self,
        worker: Value,
        channel: Value,
        lane: Lane,
        (next, limit): (Value, Value),
    ) {
        if !lane.is_outgoing {
            let end = self.load(channel, channel::END);
            let head = self.builder().ins().isub(next, end);
            self.builder().ins().istore32(TRUSTED, head, channel, channel::head(lane.direction()));
            return;
        }
        let (grown, done) = (self.cold_block(), self.cold_block());
        let old_tail = self.cursor(channel, channel::tail(lane.direction()));
        let tail = self.builder().ins().isub(next, limit);
        let has_grown = self.builder().ins().icmp(IntCC::NotEqual, tail, old_tail);
        self.builder().ins().brif(has_grown, grown, &[], done, &[]);
        self.builder().switch_to_block(grown);
        self.builder().ins().istore32(TRUSTED, tail, channel, channel::tail(lane.direction()));
        self.wake(worker, channel, done);
    }

    /// Makes the channel's waiter ready, if it has one, and goes on in `done`.
    fn wake(&mut self, worker: Value, channel: Value, done: Block) {
        let (waking, waiter) = (self.cold_block(), self.load(channel, channel::WAITER));
        self.builder().ins().brif(waiter, waking, &[], done, &[]);
        self.builder().switch_to_block(waking);
        self.store_constant(0, channel, channel::WAITER);
        self.push_ready(worker, waiter);
        self.jump(done, &[]);
        self.builder().switch_to_block(done);
    }

    fn push_ready(&mut self, worker: Value, process: Value) {
        let ready = self.load(worker, worker::READY);
        self.store(ready, process, frame::NEXT);
        self.store(process, worker, worker::READY);
    }
}

impl<'f> Emit<'f> for FunctionBuilder<'f> {
    fn builder(&mut self) -> &mut FunctionBuilder<'f> {
        self
    }
}
