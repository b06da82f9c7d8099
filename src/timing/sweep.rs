//! The process to time, and every combination of the values of its indices.

use std::ops::RangeInclusive;

use tstc_frontend::syntax::Decl;
use tstc_frontend::{Program, Symbol};

use crate::report::Failure;

const MAX_RUNS: u128 = 100_000;

pub struct Sweep<'a> {
    pub decl: &'a Decl,
    /// The arguments of each run, as a compiled program takes them. The last range varies fastest.
    pub points: Vec<Vec<String>>,
    /// Those of the run to forecast.
    pub target: Option<Vec<String>>,
}

impl<'a> Sweep<'a> {
    pub fn new(program: &'a Program, name: &str, words: &[String]) -> Result<Sweep<'a>, Failure> {
        let mut points = vec![Vec::new()];
        for word in words {
            let values = match parse_range(word)? {
                Some(IndexRange { prefix, values, step }) => {
                    let length =
                        (values.end().abs_diff(*values.start()) as usize / step) as u128 + 1;
                    if length * points.len() as u128 > MAX_RUNS {
                        let problem = format!("the ranges make more than {MAX_RUNS} runs");
                        return Err(Failure::usage(problem));
                    }
                    values.step_by(step).map(|value| format!("{prefix}{value}")).collect()
                }
                None => vec![word.clone()],
            };
            let extended = |point: Vec<String>| {
                values.iter().map(move |value| [&point[..], std::slice::from_ref(value)].concat())
            };
            points = points.into_iter().flat_map(extended).collect();
        }
        Ok(Sweep { decl: runnable(program, name)?, points, target: None })
    }

    /// Each of `words` is `name=value`. The indices that they leave out are as in the last run.
    pub fn forecasting(self, words: &[String]) -> Result<Sweep<'a>, Failure> {
        if words.is_empty() {
            return Ok(self);
        }
        let names = || self.decl.parameters.indices.iter().map(|index| index.name.name.as_str());
        let name_of = |word: &String| word.split_once('=').map(|(name, _)| name.to_owned());
        if let Some(word) =
            words.iter().find(|word| name_of(word).is_none_or(|it| names().all(|name| name != it)))
        {
            let example = names().next().unwrap_or("n");
            let problem = format!(
                "`--predict {word}` names no index of `{}`; write it as in `{example}=30`",
                self.decl.name
            );
            return Err(Failure::usage(problem));
        }
        let last = &self.points[self.points.len() - 1];
        let mut unnamed =
            names().filter(|name| !last.iter().any(|word| name_of(word).as_deref() == Some(name)));
        let named = last.iter().map(|word| match name_of(word) {
            Some(_) => word.clone(),
            None => unnamed.next().map_or(word.clone(), |name| format!("{name}={word}")),
        });
        let kept = named.filter(|own| words.iter().all(|word| name_of(word) != name_of(own)));
        Ok(Sweep { target: Some(kept.chain(words.iter().cloned()).collect()), ..self })
    }
}

/// The value that `values` gives an index of `decl`.
pub fn index_value(decl: &Decl, values: &[i64], name: Symbol) -> Option<i64> {
    let place = decl.parameters.indices.iter().position(|index| index.name.name == name)?;
    Some(values[place])
}

pub fn meets_constraints(decl: &Decl, values: &[i64]) -> bool {
    let mut constraints = decl.parameters.indices.iter().flat_map(|index| &index.constraint);
    constraints.all(|it| it.evaluate(&|name| index_value(decl, values, name)) != Some(false))
}

/// An argument such as `h=0..20` or `1000..8000:1000`.
struct IndexRange<'a> {
    /// The name with its `=`, or empty.
    prefix: &'a str,
    values: RangeInclusive<i64>,
    step: usize,
}

fn parse_range(word: &str) -> Result<Option<IndexRange<'_>>, Failure> {
    let (prefix, text) = word.split_at(word.find('=').map_or(0, |at| at + 1));
    let Some((first, rest)) = text.split_once("..") else { return Ok(None) };
    let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
    match (first.parse(), last.parse(), step.parse()) {
        (Ok(first), Ok(last), Ok(step @ 1..)) if first <= last => {
            Ok(Some(IndexRange { prefix, values: first..=last, step }))
        }
        _ => Err(Failure::usage(format!(
            "`{word}` is no range; write two whole numbers, the smaller first, as in `{prefix}0..20`, \
             or with a positive step, as in `{prefix}0..20:5`"
        ))),
    }
}

fn runnable<'a>(program: &'a Program, name: &str) -> Result<&'a Decl, Failure> {
    let problem = match program.process(Symbol::new(name)) {
        Some(item) if item.decl.parameters.types.is_empty() => return Ok(&item.decl),
        Some(_) => format!("`{name}` has type parameters, so it cannot run by itself"),
        None => format!("there is no process `{name}`"),
    };
    let others = program.processes.iter().filter(|item| item.definition.is_some());
    let others = others.map(|item| &item.decl).filter(|decl| decl.parameters.types.is_empty());
    let names: Vec<String> = others.map(|decl| format!("`{}`", decl.name)).collect();
    Err(Failure::usage(match names.len() {
        0 => problem,
        1..=20 => format!("{problem}; these can be timed: {}", names.join(", ")),
        _ => format!("{problem}; `tstc run FILE --help` lists those that can be timed"),
    }))
}
