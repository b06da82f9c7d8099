//! The style of expressions and constraints. The grammar leaves each a flat row of operands, operators
//! and words, so this finds again where each `if` and `let` ends.

use super::{Break, Gap, Planner, SPACE, Setting, TIGHT, breaking};
use crate::syntax::{Level, Rule, Tree, level_of};

/// The parts of one formula, and how many of them are placed.
struct Row<'a> {
    parts: &'a [Tree],
    placed: usize,
    /// If so, an `if` before a minus is no variable.
    has_then: bool,
    has_modulo: bool,
}

impl<'a> Row<'a> {
    fn rest(&self) -> &'a [Tree] {
        &self.parts[self.placed..]
    }

    fn starts_local(&self) -> bool {
        self.rest().first().is_some_and(|it| it.is(Rule::let_prefix))
    }
}

impl Planner<'_> {
    pub(super) fn formula(&mut self, parts: &[Tree]) {
        let has_then = parts.iter().any(|it| self.operator(it) == Some("then"));
        let has_modulo = parts.len() < 64 && parts.iter().any(|it| self.spelling(it) == "mod");
        let is_compound = |part: &Tree| {
            [Rule::arguments, Rule::subscript, Rule::let_prefix].into_iter().any(|it| part.is(it))
        };
        if self.setting == Setting::Index && (has_then || parts.iter().any(is_compound)) {
            self.setting = Setting::Compact;
        }
        let breaks_at_operator = |three: &[Tree]| {
            // A break beside the sign in `if -x` is not kept, so it must decide nothing.
            self.level(&three[1]).is_some()
                && self.spelling(&three[0]) != "if"
                && three.windows(2).any(|pair| self.is_broken(&pair[0], &pair[1]))
        };
        if self.setting == Setting::Compact && parts.windows(3).any(breaks_at_operator) {
            self.setting = Setting::Body;
        }
        self.chain(&mut Row { parts, placed: 0, has_then, has_modulo }, TIGHT);
    }

    /// Places operands and operators, up to a `then`, `else` or `in` that belongs further out.
    fn chain(&mut self, row: &mut Row<'_>, first: Gap) {
        let (start, mut gap) = (self.tokens.len(), first);
        // The operators whose right operand is still being placed, with their tokens.
        let mut unfinished: Vec<(Level, usize)> = Vec::new();
        let mut is_sum = self.starts_sum(row.rest());
        while let Some(part) = row.rest().first() {
            if let Some(level) = self.level(part) {
                while let Some((_, token)) = unfinished.pop_if(|(open, _)| *open >= level) {
                    self.tokens[token].gap.reach = self.tokens.len();
                }
                unfinished.push((level, self.tokens.len()));
                let (before, after) = self.around(part, row, is_sum);
                self.take(row, before);
                gap = after;
                if level < Level::Sum {
                    is_sum = self.starts_sum(row.rest());
                }
            } else if self.operator(part).is_some() {
                break;
            } else if self.starts_conditional(row) {
                self.conditional(row, gap);
            } else if row.starts_local() {
                self.local(row, gap);
            } else {
                self.take(row, std::mem::replace(&mut gap, TIGHT));
            }
        }
        for token in unfinished.into_iter().map(|(_, token)| token).chain([start]) {
            self.tokens[token].gap.reach = self.tokens.len();
        }
        if self.setting != Setting::Index {
            self.open_scope(start, true);
        }
    }

    /// The gaps before and after an operator.
    fn around(&self, operator: &Tree, row: &Row<'_>, is_in_sum: bool) -> (Gap, Gap) {
        let is_body = self.setting == Setting::Body;
        let is_spaced = match self.spelling(operator) {
            "^" => false,
            "*" | "/" => is_body && !is_in_sum,
            // Without spaces, `a+b mod c` would look as if the sum came first.
            "+" | "-" => is_body || row.has_modulo,
            _ => true,
        };
        let gap = |line_break| Gap { is_spaced, line_break, ..TIGHT };
        match (is_body, is_spaced) {
            (true, true) => (gap(Break::Fill), gap(Break::Kept)),
            (true, false) => (gap(Break::Kept), gap(Break::Kept)),
            (false, _) => (gap(Break::Never), gap(Break::Never)),
        }
    }

    /// Places an `if` with each `else if` after it, in one scope so that they break together.
    fn conditional(&mut self, row: &mut Row<'_>, mut gap: Gap) {
        let start = self.tokens.len();
        while self.starts_conditional(row) {
            self.take(row, std::mem::replace(&mut gap, SPACE));
            if row.rest().first().is_some_and(|it| self.operator(it) == Some("-")) {
                // The grammar has read this sign as a subtraction from a name `if`.
                let minus = self.tokens.len();
                self.take(row, SPACE);
                self.chain(row, TIGHT);
                let scope = self.tokens[minus + 1].opens.remove(0);
                self.tokens[minus].opens.push(scope);
            } else {
                self.chain(row, SPACE);
            }
            let then = self.tokens.len();
            self.take(row, breaking(Break::Fill, 0));
            // What has lines of its own need not fit on this one.
            let is_nested = self.starts_conditional(row) || row.starts_local();
            self.chain(row, breaking(Break::Kept, 2));
            if !is_nested {
                self.tokens[then].gap.reach = self.tokens.len();
            }
            self.take(row, breaking(Break::WithScope, 0));
        }
        self.chain(row, breaking(Break::Kept, 2));
        self.open_scope(start, true);
    }

    /// Places a `let` with each that follows its `in`.
    fn local(&mut self, row: &mut Row<'_>, mut gap: Gap) {
        let start = self.tokens.len();
        while row.starts_local() {
            self.take(row, std::mem::replace(&mut gap, breaking(Break::WithScope, 0)));
            self.chain(row, breaking(Break::Kept, 2));
            self.take(row, SPACE);
        }
        self.chain(row, gap);
        self.open_scope(start, true);
    }

    fn take(&mut self, row: &mut Row<'_>, gap: Gap) {
        self.place(&row.rest()[0], gap, true);
        row.placed += 1;
    }

    fn starts_conditional(&self, row: &Row<'_>) -> bool {
        match row.rest() {
            [first, ..] if first.is(Rule::if_prefix) => true,
            [first, next, ..] => {
                row.has_then && self.spelling(first) == "if" && self.operator(next) == Some("-")
            }
            _ => false,
        }
    }

    /// Whether a `+` or a `-` comes before any looser operator.
    fn starts_sum(&self, parts: &[Tree]) -> bool {
        let before_if = parts.iter().take_while(|it| self.spelling(it) != "if");
        let mut levels = before_if.filter_map(|it| self.operator(it)).map(level_of);
        levels.find(|level| *level <= Some(Level::Sum)) == Some(Some(Level::Sum))
    }

    /// The spelling of an operator, or of a `then`, `else` or `in` that is no name.
    fn operator(&self, part: &Tree) -> Option<&str> {
        part.is(Rule::operator).then(|| self.spelling(part))
    }

    fn level(&self, part: &Tree) -> Option<Level> {
        level_of(self.operator(part)?)
    }
}
