//! All that is shown with a text, from one check.

use tstc_frontend::{Compilation, Program};

use crate::document::{Compiled, Document};
use crate::fixes::{self, Suggestion};
use crate::hints::{Hint, Hinter, Tick};
use crate::holes::are_finished;
use crate::problems::{self, Problem};

#[derive(Debug)]
pub struct Review {
    pub problems: Vec<Problem>,
    pub suggestions: Vec<Suggestion>,
    pub hints: Vec<Hint>,
    pub ticks: Vec<Tick>,
    /// The explicit form, if there are no problems.
    pub program: Option<Program>,
}

impl Document<'_> {
    pub fn review(&self) -> Review {
        let (compilation, hints, ticks) = self.hinted();
        let (files, compiled) = (self.parse(), Compiled::new(&compilation));
        let problems = problems::of(self, &files, &compiled);
        let suggestions = fixes::suggestions(&files, &compiled);
        Review { problems, suggestions, hints, ticks, program: compilation.result.ok() }
    }

    /// Those of a [`Review`], without the work for the rest of it.
    pub fn hints(&self) -> Vec<Hint> {
        self.hinted().1
    }

    fn hinted(&self) -> (Compilation, Vec<Hint>, Vec<Tick>) {
        let mut hinter = Hinter::default();
        let mut compilation = self.compile(Some(&mut |seen| hinter.observe(seen)));
        self.discard_invalid_inferences(&mut compilation);
        let is_finished = compilation.result.is_ok() || are_finished(&self.parse());
        let (hints, ticks) = hinter.finish(&compilation, self.text().len(), is_finished);
        (compilation, hints, ticks)
    }
}
