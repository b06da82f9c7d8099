//! Works out one record, by following its type with the indices that are fixed.

use super::{Counter, Field, Record};
use crate::description::{Node, Operator, Side, Sort, Tables, Term};
use crate::message::{Encoding, Word};
use std::ops::RangeInclusive;

/// Of one record. Half a queue then holds any.
const MAX_STEPS: usize = 200;

#[derive(Clone)]
pub(super) struct Walk<'a> {
    tables: &'a Tables,
    record: Record,
    scope: Vec<Variable>,
    indices: &'a [Option<i64>],
    /// So far, if they are fixed.
    ticks: Option<i64>,
    is_told_by_ranges: bool,
    steps: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Variable {
    /// One of the indices at the start, and what has been added to it.
    Index {
        level: usize,
        offset: i64,
    },
    Field(usize),
    Computed(Option<i64>),
}

impl<'a> Walk<'a> {
    pub fn new(tables: &'a Tables, indices: &'a [Option<i64>]) -> Walk<'a> {
        let record = Record {
            label: None,
            fields: Vec::new(),
            width: 0,
            delay: 0,
            after_now: None,
            after_label: None,
            next: 0,
            fixed_ticks: None,
            counters: Vec::new(),
        };
        Walk {
            tables,
            record,
            scope: (0..indices.len()).map(|level| Variable::Index { level, offset: 0 }).collect(),
            indices,
            ticks: Some(0),
            is_told_by_ranges: true,
            steps: 0,
        }
    }

    pub fn add_now(&mut self, after: usize) {
        (self.record.after_now, self.record.width) = (Some(after), 1);
    }

    pub fn has_fixed_ticks(&self) -> bool {
        self.ticks.is_some()
    }

    pub fn with_label(mut self, label: u32, after: usize) -> Walk<'a> {
        let record = &mut self.record;
        (record.label, record.after_label) = (Some(label), Some(after));
        (record.width, record.delay) = (record.width + 1, self.ticks.unwrap_or(0));
        self
    }

    /// Adds the numbers from `node` on, up to one that the record has had or whose tick is not fixed.
    pub fn finish(mut self, own: Side, mut node: usize) -> Option<Record> {
        loop {
            node = self.pass_silence(node)?;
            let is_new = self.record.fields.iter().all(|it| it.node != node);
            match (&self.tables.nodes[node], self.ticks) {
                (&Node::Number { sender, next }, Some(delay)) if sender == own && is_new => {
                    self.add_field(node, delay, next);
                    node = next;
                }
                // Input is checked against the constraints behind a payment before it is sent.
                (message, _) if message.after_payment().is_some() => return None,
                _ => break,
            }
        }
        let mut is_told = self.is_told_by_ranges && self.scope.len() == self.indices.len();
        for (place, variable) in std::mem::take(&mut self.scope).into_iter().enumerate() {
            match variable {
                Variable::Index { level, offset: 0 } if level == place => {}
                Variable::Index { level, offset } if level == place => {
                    self.counter(level).stride = offset
                }
                _ => is_told = false,
            }
        }
        Some(Record { next: node, fixed_ticks: self.ticks.filter(|_| is_told), ..self.record })
    }

    fn counter(&mut self, level: usize) -> &mut Counter {
        let counters = &mut self.record.counters;
        let place = counters.iter().position(|it| it.level == level).unwrap_or_else(|| {
            counters.push(Counter { level, range: i64::MIN..=i64::MAX, stride: 0 });
            counters.len() - 1
        });
        &mut counters[place]
    }

    fn add_field(&mut self, node: usize, delay: i64, after: usize) {
        let (sort, record) = (self.tables.appendix.bindings[node].sort, &mut self.record);
        let range = match sort {
            Sort::Nat => 0..=Word::MAX,
            Sort::Bool => 0..=1,
            Sort::Int | Sort::Float => Word::MIN..=Word::MAX,
        };
        let is_tagged = Encoding::of(self.tables).tags(sort);
        let place = record.width + usize::from(is_tagged);
        self.scope.push(Variable::Field(record.fields.len()));
        record.fields.push(Field { node, sort, range, delay, after, place, is_tagged });
        record.width = place + 1;
    }

    /// The first message from `node` on, unless it is far away or depends on a type.
    pub fn pass_silence(&mut self, mut node: usize) -> Option<usize> {
        loop {
            self.steps += 1;
            node = match &self.tables.nodes[node] {
                _ if self.steps > MAX_STEPS => return None,
                Node::Proof { requirement, next, .. } => {
                    self.is_told_by_ranges &= self.narrow(&requirement.condition);
                    *next
                }
                Node::Delay { ticks, next, .. } => {
                    let more = self.value(ticks);
                    self.ticks = self.ticks.zip(more).and_then(|(it, more)| it.checked_add(more));
                    *next
                }
                Node::Instance { body, types, numbers } if types.is_empty() => {
                    let scope = Vec::from_iter(numbers.iter().map(|it| self.argument(it)));
                    // It may overflow, even if nothing uses it.
                    self.is_told_by_ranges &= !scope.contains(&Variable::Computed(None));
                    self.scope = scope;
                    *body
                }
                Node::Instance { .. } | Node::Variable { .. } => return None,
                _ => return Some(node),
            };
        }
    }

    /// That of a term, if it is the same for every record.
    fn value(&self, term: &Term) -> Option<i64> {
        let known = |variable: &Variable| match *variable {
            Variable::Index { level, offset } => self.indices[level]?.checked_add(offset),
            Variable::Computed(value) => value,
            Variable::Field(_) => None,
        };
        let values = Vec::from_iter(self.scope.iter().map(|it| known(it).unwrap_or(0)));
        has_only(term, &|level| known(&self.scope[level]).is_some())
            .then(|| term.evaluate(&values).ok())?
    }

    /// What a term is as the argument of a type name.
    fn argument(&mut self, term: &Term) -> Variable {
        let (operator, left, right) = match term {
            Term::Variable { level } => return self.scope[*level],
            Term::Binary { operator, left, right, .. } => (operator, &**left, self.value(right)),
            _ => return Variable::Computed(self.value(term)),
        };
        let offset = match operator {
            Operator::Add => right,
            Operator::Subtract => right.and_then(i64::checked_neg),
            _ => None,
        };
        match (self.varying(left), offset) {
            (Some(Variable::Index { level, .. }), Some(offset)) => {
                let fitting = i64::MIN.saturating_sub(offset)..=i64::MAX.saturating_sub(offset);
                intersect(&mut self.counter(level).range, fitting);
                Variable::Index { level, offset }
            }
            _ => Variable::Computed(self.value(term)),
        }
    }

    /// The field or the unchanged index that a term is, unless that has a fixed value.
    fn varying(&self, term: &Term) -> Option<Variable> {
        let Term::Variable { level } = term else { return None };
        Some(self.scope[*level]).filter(|variable| match *variable {
            Variable::Index { level, offset } => offset == 0 && self.indices[level].is_none(),
            Variable::Field(_) => true,
            Variable::Computed(_) => false,
        })
    }

    /// Narrows the ranges to those of a condition, and tells whether they say all of it.
    fn narrow(&mut self, condition: &Term) -> bool {
        use Operator::{And, Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
        if let Some(truth) = self.value(condition) {
            return truth != 0;
        }
        let Term::Binary { operator, left, right, .. } = condition else { return false };
        let (variable, bound, is_left) = match (self.varying(left), self.varying(right)) {
            _ if *operator == And => return self.narrow(left) && self.narrow(right),
            (Some(variable), None) if let Some(bound) = self.value(right) => {
                (variable, bound, true)
            }
            (None, Some(variable)) if let Some(bound) = self.value(left) => {
                (variable, bound, false)
            }
            _ => return false,
        };
        let allowed = match (operator, is_left) {
            (Equal, _) => bound..=bound,
            (LessOrEqual, true) | (GreaterOrEqual, false) => i64::MIN..=bound,
            (GreaterOrEqual, true) | (LessOrEqual, false) => bound..=i64::MAX,
            (Less, true) | (Greater, false) if bound > i64::MIN => i64::MIN..=bound - 1,
            (Greater, true) | (Less, false) if bound < i64::MAX => bound + 1..=i64::MAX,
            _ => return false,
        };
        match variable {
            Variable::Field(field) => intersect(&mut self.record.fields[field].range, allowed),
            Variable::Index { level, .. } => intersect(&mut self.counter(level).range, allowed),
            Variable::Computed(_) => return false,
        }
        true
    }
}

fn intersect(range: &mut RangeInclusive<i64>, other: RangeInclusive<i64>) {
    *range = *range.start().max(other.start())..=*range.end().min(other.end());
}

/// Whether every variable of a term passes `test`.
fn has_only(term: &Term, test: &impl Fn(usize) -> bool) -> bool {
    match term {
        Term::Constant { .. } => true,
        Term::Variable { level } => test(*level),
        Term::Not { operand } => has_only(operand, test),
        Term::Binary { left, right, .. } => has_only(left, test) && has_only(right, test),
        Term::Apply { operands, .. } => operands.iter().all(|it| has_only(it, test)),
    }
}
