//! Runs a machine's loop two laps at a time, on vectors, for as long as its queues allow. The loop's own code
//! takes whatever is left: the last few records, another label, or an overflow.

use super::body::BodyEmitter;
use super::vector::{self, Turn, Vectors};
use crate::codegen::emit::{Emit, TRUSTED};
use crate::fusion::Lap;
use crate::graph::{each_part, variable};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use tstc_ir::{BlockId, Chan, Expr};
use tstc_runtime::layout::WORD;

/// With fewer operations than this in a lap, packing the vectors takes what they save.
const MIN_OPERATIONS: usize = 4;
/// A short lap is unrolled to so many pairs, which share the tests of the queues and the moves of the state.
const UNROLLED_PAIRS: i32 = 4;
const MAX_UNROLLED_OPERATIONS: usize = 40;

/// One round of the loop on vectors.
struct Round {
    lap: Lap,
    pairs: i32,
    traffic: Vec<Traffic>,
}

/// The bytes that one lap moves on a port.
struct Traffic {
    port: Chan,
    is_outgoing: bool,
    bytes: i32,
}

impl Round {
    fn of(lap: Lap) -> Option<Round> {
        let mut operations = 0;
        for expr in lap.outputs.iter().chain(&lap.next_state) {
            let is_operation =
                |it: &Expr| variable(it).is_none() && !matches!(it, Expr::Constant(_));
            each_part(expr, &mut |it| operations += usize::from(is_operation(it)));
        }
        let mut traffic = Vec::<Traffic>::new();
        let words = lap
            .received
            .iter()
            .map(|it| (it.0, false))
            .chain(lap.sent.iter().map(|it| (*it, true)));
        for (port, is_outgoing) in words {
            match traffic.iter_mut().find(|it| it.port == port) {
                Some(known) => known.bytes += WORD,
                None => traffic.push(Traffic { port, is_outgoing, bytes: WORD }),
            }
        }
        // An overflow goes back to the state at the start of the round, which would have to stay in registers.
        let is_short = operations <= MAX_UNROLLED_OPERATIONS && lap.checks.is_empty();
        let round = Round { lap, pairs: if is_short { UNROLLED_PAIRS } else { 1 }, traffic };
        (operations >= MIN_OPERATIONS && vector::suits(round.turn())).then_some(round)
    }

    fn turn(&self) -> Turn<'_> {
        let Lap { outputs, next_state, checks, .. } = &self.lap;
        Turn { outputs, next_state, checks }
    }
}

impl BodyEmitter<'_, '_, '_> {
    /// Gives the parameters of `head`, as they are once no more pairs can run.
    pub fn run_laps_in_pairs(&mut self, head: BlockId, parameters: Vec<Value>) -> Vec<Value> {
        let lap = Lap::from(self.body, head, &self.generator.describer.words);
        let Some(round) = lap.and_then(Round::of) else { return parameters };
        let [again, leave, scalar] = [(); 3].map(|()| self.builder.create_block());
        let [before, last] = [again, leave].map(|block| {
            Vec::from_iter(parameters.iter().map(|_| self.builder.append_block_param(block, F64X2)))
        });
        let types =
            Vec::from_iter(parameters.iter().map(|it| self.builder.func.dfg.value_type(*it)));
        let remaining =
            Vec::from_iter(types.iter().map(|it| self.builder.append_block_param(scalar, *it)));
        self.leave_unless_possible(&round, scalar, &parameters);
        let as_float =
            |(value, kind): (&Value, &_)| if *kind == F64 { *value } else { self.float_of(*value) };
        let floats = Vec::from_iter(parameters.iter().zip(&types).map(as_float));
        let mut state =
            Vec::from_iter(floats.iter().map(|it| self.builder.ins().splat(F64X2, *it)));
        let delays = vector::delays(round.turn());
        for &(later, earlier) in &delays {
            state[earlier] = self.builder.ins().insertlane(state[earlier], floats[later], 0);
        }
        self.jump(again, &state);

        self.builder.switch_to_block(again);
        let (overflow, mut state) = (self.cold_block(), before.clone());
        for pair in 0..round.pairs {
            let (records, outputs);
            records = self.load_pair(&round, pair);
            (outputs, state) =
                Vectors::turn(self.builder, round.turn(), &delays, &state, &records, overflow);
            self.store_pair(&round, pair, &outputs);
        }
        for traffic in &round.traffic {
            let after = self.after_round(&round, traffic);
            self.builder.def_var(self.ports.cursor(traffic.port, traffic.is_outgoing).next, after);
        }
        self.leave_unless_possible(&round, leave, &state);
        self.jump(again, &state);

        self.builder.switch_to_block(overflow);
        self.jump(leave, &before);

        self.builder.switch_to_block(leave);
        let gather = |(vector, kind): (&Value, &_)| {
            let float = self.builder.ins().extractlane(*vector, 1);
            if *kind == F64 { float } else { self.bits_of(float) }
        };
        let state = Vec::from_iter(last.iter().zip(&types).map(gather));
        self.jump(scalar, &state);
        self.builder.switch_to_block(scalar);
        remaining
    }

    /// Goes on only if a whole round's records have come, with the labels of the lap, and there is room for its own.
    fn leave_unless_possible(&mut self, round: &Round, exit: Block, arguments: &[Value]) {
        let impossible = self.builder.create_block();
        for traffic in &round.traffic {
            let limit =
                self.builder.use_var(self.ports.cursor(traffic.port, traffic.is_outgoing).limit);
            let after = self.after_round(round, traffic);
            let is_beyond = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, after, limit);
            self.branch_off(is_beyond, impossible);
        }
        let ports = Vec::from_iter(round.lap.received.iter().map(|it| it.0));
        let labels =
            round.lap.received.iter().enumerate().filter_map(|(index, it)| Some((index, it.1?)));
        for (index, label) in labels {
            for lap in 0..2 * round.pairs {
                let (next, offset) = self.place(round, &ports, index, lap);
                let word = self.load(next, offset);
                let is_other = self.compare(IntCC::NotEqual, word, label);
                self.branch_off(is_other, impossible);
            }
        }
        let onward = self.builder.create_block();
        self.jump(onward, &[]);
        self.builder.switch_to_block(impossible);
        self.jump(exit, arguments);
        self.builder.switch_to_block(onward);
    }

    fn after_round(&mut self, round: &Round, traffic: &Traffic) -> Value {
        let next = self.builder.use_var(self.ports.cursor(traffic.port, traffic.is_outgoing).next);
        self.builder.ins().iadd_imm_s(next, i64::from(2 * round.pairs * traffic.bytes))
    }

    /// The cursor and the offset of a word in some lap of the round. `ports` has the port of each word.
    fn place(&mut self, round: &Round, ports: &[Chan], word: usize, lap: i32) -> (Value, i32) {
        let traffic =
            round.traffic.iter().find(|it| it.port == ports[word]).expect("it has traffic");
        let earlier = ports[..word].iter().filter(|port| **port == traffic.port).count();
        let next = self.builder.use_var(self.ports.cursor(traffic.port, traffic.is_outgoing).next);
        (next, earlier as i32 * WORD + lap * traffic.bytes)
    }

    fn load_pair(&mut self, round: &Round, pair: i32) -> Vec<Value> {
        let ports = Vec::from_iter(round.lap.received.iter().map(|it| it.0));
        let load = |(index, (_, label)): (usize, &(Chan, Option<i64>))| {
            if let Some(label) = label {
                let word = self.builder.ins().f64const(f64::from_bits(*label as u64));
                return self.builder.ins().splat(F64X2, word);
            }
            let [(next, first), (_, second)] =
                [2 * pair, 2 * pair + 1].map(|lap| self.place(round, &ports, index, lap));
            // This also loads the word after the first, which is no later than the second. That saves a shuffle.
            let both =
                self.builder.ins().load(F64X2, MemFlagsData::new().with_notrap(), next, first);
            let second = self.builder.ins().load(F64, TRUSTED, next, second);
            self.builder.ins().insertlane(both, second, 1)
        };
        round.lap.received.iter().enumerate().map(load).collect()
    }

    fn store_pair(&mut self, round: &Round, pair: i32, outputs: &[Value]) {
        for (index, lane) in (0..outputs.len()).flat_map(|index| [(index, 0), (index, 1)]) {
            let (next, offset) =
                self.place(round, &round.lap.sent, index, 2 * pair + i32::from(lane));
            let word = match round.lap.outputs[index] {
                Expr::Constant(word) => self.constant(word),
                _ => self.builder.ins().extractlane(outputs[index], lane),
            };
            self.builder.ins().store(TRUSTED, word, next, offset);
        }
    }
}
