//! The style: for each token, whether a space comes before it and whether a line may start with it.

mod formulas;

use std::ops::Range;

use crate::syntax::{Rule, Tree};

pub(super) struct Token {
    pub range: Range<usize>,
    pub gap: Gap,
    /// The scopes that start with this token, outermost first.
    pub opens: Vec<Scope>,
}

/// What comes before a token.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub is_spaced: bool,
    pub line_break: Break,
    /// The indentation of a line that starts here, from that of the scope around the gap.
    pub offset: isize,
    /// The end of the tokens that would better stay on one line with this one.
    pub reach: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Break {
    Never,
    /// Where the author has one.
    Kept,
    /// Also where what follows does not fit.
    Fill,
    /// Also where the line is already far to the right.
    Hanging,
    /// Unless the scope around it is on one line.
    WithScope,
    Always,
}

/// Tokens that share an indentation. They stay on one line if they are on one, and fit.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub end: usize,
    /// Whether it is indented to its first token, or like the scope around it.
    pub is_aligned: bool,
}

/// Where a formula stands, which decides how much room it takes.
#[derive(Clone, Copy, PartialEq)]
enum Setting {
    /// Plain arithmetic in braces: on one line, with no spaces around `+ - * /`.
    Index,
    /// Arguments, elements and the like. They are spaced as an index is, and may take several lines.
    Compact,
    /// The value of a `fun`, a `const` or a `let`: spaced out, and broken at operators.
    Body,
}

const TIGHT: Gap = Gap { is_spaced: false, line_break: Break::Never, offset: 0, reach: 0 };
const SPACE: Gap = Gap { is_spaced: true, ..TIGHT };

const fn breaking(line_break: Break, offset: isize) -> Gap {
    Gap { line_break, offset, ..SPACE }
}

const fn unspaced(line_break: Break, offset: isize) -> Gap {
    Gap { line_break, offset, ..TIGHT }
}

pub(super) fn plan(text: &str, items: &[Tree]) -> Vec<Token> {
    let mut planner = Planner { text, tokens: Vec::new(), setting: Setting::Index };
    for item in items {
        planner.place(item, breaking(Break::Always, 0), true);
    }
    planner.tokens
}

struct Planner<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    setting: Setting,
}

impl Planner<'_> {
    /// Adds the tokens of `tree`, with `gap` before them.
    fn place(&mut self, tree: &Tree, gap: Gap, may_align: bool) {
        let start = self.tokens.len();
        match tree {
            Tree::Token(range) => {
                self.tokens.push(Token { range: range.clone(), gap, opens: Vec::new() });
            }
            Tree::Node(rule, children) => {
                use Rule::*;
                let outer = self.setting;
                self.setting = match rule {
                    fun_def | extern_def | const_def | let_step => Setting::Body,
                    fun_parameters | arguments | subscript | table => Setting::Compact,
                    _ => outer,
                };
                match rule {
                    formula => self.formula(children),
                    _ => self.node(*rule, children, may_align),
                }
                self.setting = outer;
            }
        }
        self.tokens[start].gap = Gap { reach: self.tokens.len(), ..gap };
    }

    fn node(&mut self, rule: Rule, children: &[Tree], may_align: bool) {
        let mut starts = Vec::new();
        for (at, child) in children.iter().enumerate() {
            starts.push(self.tokens.len());
            let gap = if at == 0 { TIGHT } else { self.gap(rule, children, at) };
            // The `else`s of a chain line up under its first `if`.
            let is_chained = rule == Rule::if_then_else
                && at + 1 == children.len()
                && matches!(child, Tree::Node(_, steps) if steps[0].is(Rule::if_then_else));
            self.place(child, gap, !is_chained && (may_align || rule != Rule::process));
        }
        if let Some(at) = children.iter().position(|it| it.is(Rule::turnstile)) {
            // The provided channel stays with its turnstile.
            self.tokens[starts[at]].gap.reach = self.tokens.len();
        }
        let (first, is_aligned) = match rule {
            Rule::process | Rule::if_then_else => (0, may_align),
            Rule::ty | Rule::branch => (0, true),
            Rule::proc_def | Rule::fun_def | Rule::extern_def | Rule::const_def => (0, false),
            Rule::fun_parameters | Rule::arguments | Rule::table => (1, true),
            Rule::internal | Rule::external => (2, true),
            Rule::case => (3, true),
            Rule::decl => {
                (children.iter().position(|it| it.is(Rule::colon)).unwrap_or(0) + 1, true)
            }
            _ => return,
        };
        self.open_scope(starts[first], is_aligned);
    }

    /// Makes a scope of the tokens from `start` on, around those that they have already.
    fn open_scope(&mut self, start: usize, is_aligned: bool) {
        let scope = Scope { end: self.tokens.len(), is_aligned };
        self.tokens[start].opens.insert(0, scope);
    }

    /// What comes between `children[at]` and the child before it.
    fn gap(&self, rule: Rule, children: &[Tree], at: usize) -> Gap {
        use Rule::*;
        let (before, after) = (&children[at - 1], &children[at]);
        let (left, right) = (self.spelling(before), self.spelling(after));
        match rule {
            pragma => SPACE,
            parameters | instance | next | always | exists | forall | pays | gets | turnstile => {
                TIGHT
            }
            type_def | decl | proc_def if after.is(parameters) => TIGHT,
            type_def | eqtype if before.is(equals) || before.is(subtype_of) => {
                breaking(Break::Kept, 2)
            }
            proc_def if after.is(process) => breaking(Break::WithScope, 2),
            decl if after.is(turnstile) => breaking(Break::Fill, -3),
            decl if before.is(colon) => breaking(Break::Kept, 2),
            decl if before.is(channel_decl) => breaking(Break::Fill, 0),

            internal | external if at == 1 || after.is(comma) => TIGHT,
            internal | external if before.is(comma) => breaking(Break::WithScope, 0),
            internal | external => SPACE,
            ty if matches!(left, "`" | "○" | "□" | "◇" | "<>") || is_bare_prefix(before) => {
                TIGHT
            }
            ty if left != "(" && right != ")" && !after.is(tensor) && !after.is(lolli) => {
                breaking(Break::Fill, 0)
            }

            index_parameter | fun_parameter | receive_number | let_prefix
                if before.is(colon) || after.is(colon) =>
            {
                TIGHT
            }
            fun_def | extern_def | const_def if after.is(fun_parameters) || after.is(subscript) => {
                TIGHT
            }
            const_def if let Tree::Node(table, parts) = after => {
                let hangs = self.is_broken(&parts[0], &parts[1]);
                if hangs { SPACE } else { breaking(Break::Kept, 2) }
            }
            fun_def | const_def if before.is(equals) => breaking(Break::WithScope, 2),
            fun_parameters | arguments | table | split if after.is(comma) => TIGHT,
            fun_parameters | arguments | table if children.len() == 2 => TIGHT,
            table if at == 1 => unspaced(Break::Hanging, 2),
            fun_parameters | arguments if at == 1 => unspaced(Break::Kept, 2),
            fun_parameters | arguments | table if at + 1 == children.len() => {
                unspaced(Break::Kept, 0)
            }
            fun_parameters | arguments | table => breaking(Break::Fill, 0),

            let_step => breaking(Break::Kept, 2),
            process if before.is(semicolon) => {
                breaking(if is_branching(after) { Break::Always } else { Break::Fill }, 0)
            }
            process => SPACE,
            named_step if before.is(dot) || after.is(dot) || after.is(split) => TIGHT,
            cut if after.is(process) => breaking(Break::Hanging, 2),
            case if at == 3 => breaking(Break::Hanging, 2),
            case if after.is(bar) => breaking(Break::Always, -2),
            cut | case => SPACE,
            branch if after.is(process) => breaking(Break::Kept, 2),
            if_then_else if after.is(then_keyword) => breaking(Break::Kept, 0),
            if_then_else if after.is(else_keyword) => breaking(Break::WithScope, 0),
            if_then_else if after.is(process) => breaking(Break::Kept, 2),

            _ if matches!(left, "(" | "[" | "{") || matches!(right, ")" | "]" | "}") => TIGHT,
            _ => SPACE,
        }
    }

    /// Whether the author has ended a line between two neighbours.
    fn is_broken(&self, before: &Tree, after: &Tree) -> bool {
        self.text[before.end()..after.start()].contains(['\n', '\r'])
    }

    /// The text of a tree that is one token, and otherwise nothing.
    fn spelling(&self, tree: &Tree) -> &str {
        match tree {
            Tree::Token(range) => &self.text[range.clone()],
            Tree::Node(_, children) if children.len() == 1 => self.spelling(&children[0]),
            Tree::Node(..) => "",
        }
    }
}

/// `()` or `[]`
fn is_bare_prefix(tree: &Tree) -> bool {
    matches!(tree, Tree::Node(Rule::next | Rule::always, tokens) if tokens.len() == 2)
}

/// An `if`, or a `case` with several branches.
fn is_branching(step: &Tree) -> bool {
    match step {
        Tree::Node(Rule::case, children) => children.iter().any(|it| it.is(Rule::bar)),
        _ => step.is(Rule::if_then_else),
    }
}

impl Tree {
    fn start(&self) -> usize {
        match self {
            Tree::Token(range) => range.start,
            Tree::Node(_, children) => children[0].start(),
        }
    }

    fn end(&self) -> usize {
        match self {
            Tree::Token(range) => range.end,
            Tree::Node(_, children) => children[children.len() - 1].end(),
        }
    }

    fn is(&self, rule: Rule) -> bool {
        matches!(self, Tree::Node(own, _) if *own == rule)
    }
}
