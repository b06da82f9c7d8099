//! Writes the messages of one channel, and backtracks over its labels and numbers.

use std::fmt::Write;

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::choices::{Chooser, Progress};
use super::error::{ErrorKind, RandomInputError};
use super::protocol::{Turn, find_turn};
use super::scope::{Cursor, Scope, enter_payload, get_state, pass_label, pass_message};
use crate::arith::{Poly, work};
use crate::program::Program;
use crate::syntax::{Decl, Role, Sort, Type, TypeKind};

/// The number of messages after which a channel of unconstrained length is ended.
const TARGET_LENGTH: usize = 200;
const MAX_MESSAGES: usize = 50_000_000;
/// The limit of the input format.
const MAX_DEPTH: usize = 10_000;
/// How many values are tried for one number.
const MAX_VALUES: usize = 16;
const MAX_BACKTRACKS: usize = 10_000;

pub struct RandomInput {
    /// In the notation of messages. Empty if the channel takes no input.
    pub text: String,
    /// Whether a channel was left open because its type lets the input go on indefinitely.
    pub is_left_open: bool,
}

/// Generates the input for a channel of `decl` with type `ty`, on which the environment has `role`.
/// `arguments` has a word for each index of `decl`.
pub fn generate_random_input(
    program: &Program,
    decl: &Decl,
    arguments: &[i64],
    ty: &Type,
    role: Role,
    seed: u64,
) -> Result<RandomInput, RandomInputError> {
    work::begin_program(0);
    let names = decl.parameters.indices.iter().map(|index| index.name.name);
    let values = names.zip(arguments.iter().map(|it| Some(Poly::constant((*it).into())))).collect();
    let start = Cursor::new(ty, Scope { definition: None, values });
    let generate_input = |is_searching| {
        let mut generator = Generator {
            program,
            chooser: Chooser::new(program, Rng::with_seed(seed), is_searching),
            text: String::new(),
            state: OutputState::default(),
            backtracks_left: if is_searching { MAX_BACKTRACKS } else { 0 },
            failed_states: FxHashSet::default(),
        };
        if !generator.write_channel(start.clone(), role, 0)? && role == Role::Provider {
            generator.text.push('-');
        }
        Ok(RandomInput { text: generator.text, is_left_open: generator.state.is_left_open })
    };
    match generate_input(false) {
        // The first error names the constraint itself, where the second may come from an invariant.
        Err(error @ RandomInputError { kind: ErrorKind::Unsatisfiable, .. }) => {
            generate_input(true).map_err(|_| error)
        }
        result => result,
    }
}

struct Generator<'a> {
    program: &'a Program,
    chooser: Chooser<'a>,
    text: String,
    state: OutputState,
    backtracks_left: usize,
    /// The positions at which every choice that was tried has failed.
    failed_states: FxHashSet<(*const TypeKind, Scope)>,
}

#[derive(Clone, Copy, Default)]
struct OutputState {
    message_count: usize,
    is_left_open: bool,
    /// Whether the last label was chosen to end the input, although what follows depends on the output.
    is_final_request: bool,
}

/// A label or a number that can be replaced by another.
struct ChoicePoint<'a> {
    cursor: Cursor<'a>,
    text_length: usize,
    state: OutputState,
    /// The numbers, or the indices of the labels, that have been tried.
    tried: Vec<i128>,
}

enum Step<'a> {
    Continue(Cursor<'a>),
    /// The channel takes no more input.
    Complete,
    LeaveOpen,
}

impl<'a> Generator<'a> {
    /// Returns whether the input of the channel is complete, as opposed to left open.
    ///
    /// A payload binds nothing that the rest of its carrier can see. So the choice points of a channel are
    /// discarded when it is complete, and a later failure never revisits them.
    fn write_channel(
        &mut self,
        mut cursor: Cursor<'a>,
        role: Role,
        depth: usize,
    ) -> Result<bool, RandomInputError> {
        if depth > MAX_DEPTH {
            return Err(RandomInputError::from_limit(MAX_DEPTH, "levels of nested channels"));
        }
        let (mut choice_points, mut tried) = (Vec::<ChoicePoint>::new(), Vec::new());
        loop {
            if self.state.message_count > MAX_MESSAGES {
                return Err(RandomInputError::from_limit(MAX_MESSAGES, "messages"));
            }
            work::renew();
            let step = match find_turn(self.program, cursor, role) {
                Turn::End => Ok(Step::Complete),
                Turn::DependsOn(choice) => Err(RandomInputError::from_dependent_choice(choice)),
                Turn::At(turn) => {
                    let tried = std::mem::take(&mut tried);
                    self.write_turn(turn, role, depth, tried, &mut choice_points)
                }
            };
            cursor = match step {
                Ok(Step::Continue(next)) => next,
                Ok(Step::Complete) => return Ok(true),
                Err(error)
                    if error.kind == ErrorKind::Unsatisfiable && self.backtracks_left > 0 =>
                {
                    let Some(point) = choice_points.pop() else { return Err(error) };
                    self.backtracks_left -= 1;
                    self.text.truncate(point.text_length);
                    (self.state, tried) = (point.state, point.tried);
                    point.cursor
                }
                Err(error)
                    if error.kind != ErrorKind::DependsOnOutput || !self.state.is_final_request =>
                {
                    return Err(error);
                }
                Ok(Step::LeaveOpen) | Err(_) => {
                    self.state.is_left_open = true;
                    return Ok(false);
                }
            };
        }
    }

    fn write_turn(
        &mut self,
        cursor: Cursor<'a>,
        role: Role,
        depth: usize,
        mut tried: Vec<i128>,
        choice_points: &mut Vec<ChoicePoint<'a>>,
    ) -> Result<Step<'a>, RandomInputError> {
        let is_long_enough = self.state.message_count >= TARGET_LENGTH;
        if is_long_enough && self.chooser.is_in_endless_loop(&cursor, role) {
            return Ok(Step::LeaveOpen);
        }
        let (text_length, state) = (self.text.len(), self.state);
        let (choice, next) = match cursor.kind() {
            TypeKind::Constraint(_, prop, _) => {
                let (scope, kind) = (cursor.context(), ErrorKind::Unsatisfiable);
                return Err(match scope.evaluate_prop(prop) {
                    None => RandomInputError::from_dependent_prop(prop),
                    Some(_) => RandomInputError::from_props(kind, "input", &[prop], scope),
                });
            }
            TypeKind::Channel(sender, ..) => {
                self.write_payload(enter_payload(&cursor), *sender == role, depth + 1)?;
                return Ok(Step::Continue(pass_message(cursor, None)));
            }
            TypeKind::Number(_, name, _) if name.name.sort() == Sort::Float => {
                let value = self.chooser.choose_float();
                self.write_message(format_args!("{{{value:?}}}"));
                let bits = Poly::constant((value.to_bits() as i64).into());
                return Ok(Step::Continue(pass_message(cursor, Some(bits))));
            }
            TypeKind::Number(_, name, _) => {
                self.check_attempt(&cursor, tried.len() >= MAX_VALUES)?;
                let value = self.chooser.choose_number(&cursor, role, &tried);
                let value = value.inspect_err(|_| self.record_failure(&cursor))?;
                match name.name.sort() {
                    Sort::Bool => self.write_message(format_args!("{{{}}}", value != 0)),
                    _ => self.write_message(format_args!("{{{value}}}")),
                }
                (value, pass_message(cursor.clone(), Some(Poly::constant(value))))
            }
            TypeKind::Choice(_, alternatives) => {
                self.check_attempt(&cursor, false)?;
                let progress = Progress { is_long_enough, is_payload: depth > 0 };
                let label = self.chooser.choose_label(&cursor, role, progress, &tried);
                let (index, is_final) = label.inspect_err(|_| self.record_failure(&cursor))?;
                let label = alternatives[index].label.name;
                self.write_message(format_args!("{label}"));
                self.state.is_final_request = is_final;
                (index as i128, pass_label(&cursor, label))
            }
            _ => {
                self.write_message(format_args!("[_]"));
                return Ok(Step::Continue(pass_message(cursor, None)));
            }
        };
        if self.backtracks_left > 0 {
            tried.push(choice);
            choice_points.push(ChoicePoint { cursor, text_length, state, tried });
        }
        Ok(Step::Continue(next))
    }

    /// A channel of the environment is written in parentheses. One of the program takes its input inline.
    fn write_payload(
        &mut self,
        payload: Cursor<'a>,
        is_input: bool,
        depth: usize,
    ) -> Result<(), RandomInputError> {
        let role = if is_input { Role::Provider } else { Role::Client };
        self.text.extend(is_input.then_some('('));
        let is_final_request = std::mem::take(&mut self.state.is_final_request);
        if !stacker::maybe_grow(1 << 20, 16 << 20, || self.write_channel(payload, role, depth))? {
            self.text.push_str("- ");
        }
        self.write_message(format_args!("{}", if is_input { ")" } else { "" }));
        self.state.is_final_request = is_final_request;
        Ok(())
    }

    fn write_message(&mut self, message: std::fmt::Arguments) {
        self.state.message_count += 1;
        writeln!(self.text, "{message}").expect("writing to a string cannot fail");
    }

    /// Fails if this position has failed before, or if `is_exhausted`.
    fn check_attempt(
        &mut self,
        cursor: &Cursor<'a>,
        is_exhausted: bool,
    ) -> Result<(), RandomInputError> {
        if is_exhausted {
            self.record_failure(cursor);
        }
        if !self.failed_states.is_empty() && self.failed_states.contains(&get_state(cursor)) {
            let kind = ErrorKind::Unsatisfiable;
            return Err(RandomInputError::from_props(kind, "input", &[], cursor.context()));
        }
        Ok(())
    }

    fn record_failure(&mut self, cursor: &Cursor<'a>) {
        self.failed_states.insert(get_state(cursor));
    }
}
