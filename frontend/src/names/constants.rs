//! Computes constants and tables. Nothing has to be proved of them: each step is tested as it is taken.

use std::sync::Arc;

use crate::diagnostic::{Checked, Diagnostic, counted};
use crate::program::Definitions;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::*;

/// For all the constants of a program. Each operation, variable and literal is a step.
pub(super) const STEPS: u64 = 50_000_000;
/// What an element of a table counts for, besides the steps to compute it.
const STEPS_PER_ELEMENT: u64 = 4;

pub(super) struct Computer<'a> {
    /// What is being computed, such as "`rate`".
    subject: String,
    /// Where that is named, and the whole of its definition.
    span: Span,
    extent: Span,
    evaluator: Evaluator<'a>,
}

impl<'a> Computer<'a> {
    /// Unless the definition `is_sorted` as it is written, whole numbers are `nat`s if they all can be.
    pub fn constant(
        definition: &Definition,
        is_sorted: bool,
        functions: &Definitions,
        steps_left: &mut u64,
    ) -> Checked<Constant> {
        let (name, mut sort) = (definition.name, definition.sort.unwrap_or_default());
        let words = Computer::run(
            format!("`{name}`"),
            [name.span, definition.span],
            functions,
            steps_left,
            |this| this.words(&definition.kind, sort),
        )?;
        if !is_sorted && sort.is_whole() && words.iter().all(|word| *word >= 0) {
            sort = Sort::Nat;
        }
        Ok(Constant::new(name, sort, words, matches!(definition.kind, DefinitionKind::Table(..))))
    }

    /// The literal for an expression that has no variables.
    pub fn literal(expr: &Expr, functions: &Definitions) -> Checked<Expr> {
        let (subject, sort) = ("this argument".to_owned(), expr.sort());
        let word = Computer::run(subject, [expr.span; 2], functions, &mut { STEPS }, |this| {
            this.value(expr, sort)
        })?;
        Ok(Expr::literal(sort, word, expr.span))
    }

    fn run<T>(
        subject: String,
        [span, extent]: [Span; 2],
        functions: &'a Definitions,
        steps_left: &mut u64,
        compute: impl FnOnce(&mut Computer<'a>) -> Checked<T>,
    ) -> Checked<T> {
        let evaluator = Evaluator::new(&|_| None, Some(functions), *steps_left);
        let mut computer = Computer { subject, span, extent, evaluator };
        let result = compute(&mut computer);
        // A constant that has used up the steps does not fail the small ones after it.
        *steps_left = computer.evaluator.steps_left.max(if result.is_err() { 10_000 } else { 0 });
        result
    }

    fn words(&mut self, kind: &'a DefinitionKind, sort: Sort) -> Checked<Arc<[i64]>> {
        let (length, contents) = match kind {
            DefinitionKind::Table(length, contents) => (length, contents),
            DefinitionKind::Constant(value) => return Ok([self.value(value, sort)?].into()),
            DefinitionKind::Function(..) | DefinitionKind::Extern(_) => {
                unreachable!("a function is no constant")
            }
        };
        let words: Arc<[i64]> = match contents {
            Contents::Listed(elements) => {
                elements.iter().map(|it| self.value(it, sort)).collect::<Checked<_>>()?
            }
            Contents::Generated { element, index, count } => {
                self.generated(element, index.name, count, sort)?.into()
            }
            Contents::Text(bytes) if sort.is_whole() => {
                bytes.iter().map(|&byte| byte.into()).collect()
            }
            Contents::Text(_) => {
                return Err(Diagnostic::new(
                    self.span,
                    format!("a text is a table of `nat`, and not of `{sort}`"),
                ));
            }
        };
        match length {
            Some(length)
                if let declared = self.value(length, Sort::Nat)?
                    && declared != words.len() as i64 =>
            {
                let title = format!("{} has {}", self.subject, counted(words.len(), "element"));
                Err(Diagnostic::new(self.span, title)
                    .label(length.span, format!("this says {declared}")))
            }
            _ => Ok(words),
        }
    }

    fn generated(
        &mut self,
        element: &'a Expr,
        index: Symbol,
        count: &'a Expr,
        sort: Sort,
    ) -> Checked<Vec<i64>> {
        let length = self.value(count, Sort::Nat)?;
        let steps_left =
            self.evaluator.steps_left.checked_sub(STEPS_PER_ELEMENT.saturating_mul(length as u64));
        self.evaluator.steps_left =
            steps_left.ok_or_else(|| self.failure(Stop::TooManySteps, count.span))?;
        let at = |position| {
            self.evaluator.locals.splice(.., [(index, position)]);
            self.value(element, sort)
                .map_err(|error| error.note(format!("that is where `{index}` is {position}")))
        };
        (0..length).map(at).collect()
    }

    fn value(&mut self, expr: &'a Expr, sort: Sort) -> Checked<i64> {
        self.evaluator.sorted(expr, sort).map_err(|stopped| self.failure(stopped.0, stopped.1))
    }

    fn failure(&self, stop: Stop, at: Span) -> Diagnostic {
        let subject = &self.subject;
        let cannot = |problem: &str| {
            let error =
                Diagnostic::new(at, format!("{subject} cannot be computed")).saying(problem);
            if self.extent.contains(at) {
                error
            } else {
                error.label(self.span, "while computing this")
            }
        };
        match stop {
            Stop::Overflow => cannot("this has no value that fits an `int`"),
            Stop::OutOfRange(problem) => cannot(&problem),
            Stop::Unknown => cannot("this has no value"),
            Stop::Extern(name) => cannot(&format!("`{name}` is an `extern fun`, which is never called at compile time"))
                .help("compute it at run time, with `let` in a process"),
            Stop::TooManySteps => Diagnostic::new(self.span, format!("computing {subject} takes too long"))
                .note(format!("the constants of a program may take {} million steps together", STEPS / 1_000_000))
                .help("check that each recursion ends, or compute it at run time with `let`"),
            Stop::TooDeep => cannot(&format!("more than {} operations wait for a result here", Evaluator::MAX_WAITING))
                .help("check that the recursion ends; a call that is the last thing that a function does leaves nothing waiting"),
        }
    }
}
