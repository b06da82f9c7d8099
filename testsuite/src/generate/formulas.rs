//! Expressions of every sort, which the checker can prove to be defined.
//!
//! Each term knows how large it can be. So an operand can be cut down just enough that an operation
//! cannot overflow, while the values still reach the edges of their sorts.

use tstc_frontend::syntax::Sort;

use crate::reference::Value;

pub const SORTS: [Sort; 4] = [Sort::Nat, Sort::Int, Sort::Bool, Sort::Float];

/// The bits of a word, without its sign.
pub(super) const WORD: u32 = 63;

const WHOLE_OPERATIONS: [&str; 18] = [
    "+", "-", "*", "/", "mod", "negate", "min", "max", "abs", "^", "log", "&", "|", "xor", "<<",
    ">>", "floor", "round",
];
const FLOAT_OPERATIONS: [&str; 19] = [
    "+", "-", "*", "/", "negate", "min", "max", "abs", "^", "float", "sqrt", "exp", "ln", "log2",
    "log10", "sin", "cos", "tan", "atan2",
];
const RELATIONS: [&str; 6] = ["=", "<>", "<", "<=", ">", ">="];
const CONNECTIVES: [&str; 6] = ["~", "/\\", "\\/", "=>", "=", "<>"];

/// An expression that needs no parentheses around it.
#[derive(Clone, PartialEq)]
pub struct Term {
    pub text: String,
    /// `nat` if its form shows that it is not negative.
    pub sort: Sort,
    /// A whole number is at least `-2^bits`, and below `2^bits`.
    pub(super) bits: u32,
    pub(super) is_positive: bool,
}

/// Where an expression stands.
#[derive(Clone, Default)]
pub struct Place {
    pub variables: Vec<Term>,
    pub may_overflow: bool,
    /// In a time or a constraint, which has no floats and no recursion.
    pub is_transparent: bool,
}

/// Writes expressions, and the functions, constants and tables that they use.
pub struct Formulas {
    pub(super) random: fastrand::Rng,
    pub(super) functions: Vec<Function>,
    pub(super) constants: Vec<Term>,
    /// Each table as a bound on its elements, with its length.
    pub(super) tables: Vec<(Term, usize)>,
    pub(super) names: usize,
}

#[derive(Clone)]
pub(super) struct Function {
    /// Its name, as a bound on its results.
    pub result: Term,
    pub parameters: Vec<Kind>,
    /// Its first parameter then counts down.
    pub is_recursive: bool,
    pub is_transparent: bool,
    pub may_overflow: bool,
}

/// A sort, and perhaps a constraint on its values.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    pub sort: Sort,
    pub claim: Option<&'static Claim>,
}

#[derive(PartialEq)]
pub(super) struct Claim {
    sort: Sort,
    /// The constraint on `#`.
    constraint: &'static str,
    /// What meets it, for any `#` of the sort.
    witness: &'static str,
    /// A word that meets it.
    pub example: i64,
}

const fn claim(sort: Sort, constraint: &'static str, witness: &'static str, example: i64) -> Claim {
    Claim { sort, constraint, witness, example }
}

const POSITIVE: &str = "# > 0";
const SMALL: &str = "abs(#) < 100";
const DOUBLE_IS_NOT_ONE: &str = "# * 2 <> 1";
static CLAIMS: [Claim; 10] = [
    claim(Sort::Nat, POSITIVE, "max(#, 1)", i64::MAX),
    claim(Sort::Nat, "# <> 7", "(let z = # in if z = 7 then 8 else z)", 0),
    claim(Sort::Nat, "# <= 0xFFFF_FFFF", "(# & 0xFFFF_FFFF)", 0xFFFF_FFFF),
    claim(Sort::Nat, "# >= 0", "#", i64::MAX),
    claim(Sort::Int, POSITIVE, "((# & 0xFF) + 1)", 1),
    claim(Sort::Int, "# < 0", "min(#, -1)", i64::MIN),
    claim(Sort::Int, SMALL, "(# mod 199 - 99)", -99),
    claim(Sort::Int, DOUBLE_IS_NOT_ONE, "#", i64::MIN),
    claim(Sort::Bool, "#", "(# \\/ true)", 1),
    claim(Sort::Bool, "~#", "(# /\\ false)", 0),
];

impl Kind {
    pub fn small_int() -> Kind {
        Kind { sort: Sort::Int, claim: CLAIMS.iter().find(|claim| claim.constraint == SMALL) }
    }

    /// The constraint on `value`, if there is one.
    pub fn constraint(self, value: &str) -> Option<String> {
        self.claim.map(|claim| claim.constraint.replace('#', value))
    }

    pub fn may_exceed_a_word(self) -> bool {
        self.claim.is_some_and(|claim| claim.constraint == DOUBLE_IS_NOT_ONE)
    }

    /// `name:sort | constraint`
    pub fn parameter(self, name: &str) -> String {
        let constraint = self.constraint(name).map(|it| format!(" | {it}"));
        format!("{name}:{}{}", self.sort, constraint.unwrap_or_default())
    }

    pub fn variable(self, name: &str) -> Term {
        let is_positive = self.claim.is_some_and(|claim| claim.constraint == POSITIVE);
        Term { is_positive, ..Term::new(name, self.sort) }
    }
}

impl Term {
    /// One that may have any value of its sort.
    pub fn new(text: impl Into<String>, sort: Sort) -> Term {
        Term { text: text.into(), sort, bits: WORD, is_positive: false }
    }

    pub fn literal(value: Value) -> Term {
        let text = match value {
            Value::Whole(i64::MIN) => format!("({} - 1)", i64::MIN + 1),
            Value::Float(float) if float.is_nan() => "(0.0 / 0)".to_owned(),
            Value::Float(float) if float.is_infinite() => format!("({:?} / 0)", float.signum()),
            _ if value.word() < 0 => format!("({value})"),
            _ => value.to_string(),
        };
        match value {
            Value::Whole(it) => {
                let bits = i64::BITS - it.max(!it).leading_zeros();
                Term { is_positive: it > 0, ..Term::whole(text, it >= 0, bits) }
            }
            Value::Bool(_) => Term::new(text, Sort::Bool),
            _ => Term::new(text, Sort::Float),
        }
    }

    pub(super) fn whole(text: String, is_natural: bool, bits: u32) -> Term {
        let sort = if is_natural { Sort::Nat } else { Sort::Int };
        Term { bits: bits.min(WORD), ..Term::new(text, sort) }
    }

    /// Another expression with the same values.
    pub(super) fn spelled(&self, text: impl Into<String>) -> Term {
        Term { text: text.into(), ..self.clone() }
    }

    fn is_natural(&self) -> bool {
        self.sort == Sort::Nat
    }
}

impl std::fmt::Display for Term {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

impl Place {
    pub(super) fn with(&self, variable: Term) -> Place {
        Place { variables: [&self.variables[..], &[variable]].concat(), ..self.clone() }
    }
}

impl Formulas {
    pub fn new(random: fastrand::Rng) -> Formulas {
        let (functions, constants, tables, names) = Default::default();
        Formulas { random, functions, constants, tables, names }
    }

    /// An expression that can stand where one of `sort` must, with operations nested to about `depth`.
    pub fn term(&mut self, sort: Sort, place: &Place, depth: u32) -> Term {
        if sort == Sort::Nat {
            let whole = self.term(Sort::Int, place, depth);
            return self.natural(whole, place);
        }
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(sort, place) };
        let term = match self.random.u8(..20) {
            0..2 => Some(self.leaf(sort, place)),
            2..4 => Some(self.choice(sort, place, depth)),
            4 => Some(self.binding(sort, place, depth)),
            5..8 => self.call(sort, place, depth),
            8 => self.element(sort, place, depth),
            _ => None,
        };
        term.unwrap_or_else(|| {
            let operation = self.random.usize(..Formulas::operations(sort, place));
            self.operation(sort, operation, place, depth)
        })
    }

    /// One expression for each operator and built-in function, with operands of this depth.
    pub fn each_operation(&mut self, place: &Place, depth: u32) -> Vec<Term> {
        let sorts = [Sort::Int, Sort::Bool, Sort::Float].into_iter();
        let all =
            sorts.flat_map(|sort| (0..Formulas::operations(sort, place)).map(move |it| (sort, it)));
        all.map(|(sort, operation)| self.operation(sort, operation, place, depth)).collect()
    }

    pub(super) fn any_sort(&mut self, place: &Place) -> Sort {
        SORTS[self.random.usize(..SORTS.len() - usize::from(place.is_transparent))]
    }

    pub(super) fn any_kind(&mut self) -> Kind {
        let sort = self.any_sort(&Place::default());
        let claims: Vec<_> = CLAIMS.iter().filter(|claim| claim.sort == sort).collect();
        let is_constrained = self.random.u8(..10) < if sort == Sort::Nat { 8 } else { 3 };
        Kind { sort, claim: self.random.choice(claims).filter(|_| is_constrained) }
    }

    /// What can be sent or passed as a value of this kind.
    pub(super) fn argument(&mut self, kind: Kind, place: &Place, depth: u32) -> String {
        if kind.sort == Sort::Float && self.random.u8(..10) == 0 {
            return self.random.i64(-3..4).to_string();
        }
        let term = self.term(kind.sort, place, depth);
        kind.claim.map_or("#", |claim| claim.witness).replace('#', &term.text)
    }

    pub(super) fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn leaf(&mut self, sort: Sort, place: &Place) -> Term {
        let pool = if self.random.u8(..8) == 0 { &self.constants } else { &place.variables };
        let named: Vec<_> = pool.iter().filter(|it| it.sort.is_like(sort)).collect();
        // The later of two, so that what was bound last is used most.
        let at =
            self.random.usize(..named.len().max(1)).max(self.random.usize(..named.len().max(1)));
        if let Some(&term) = named.get(at).filter(|_| self.random.u8(..4) > 0) {
            return term.clone();
        }
        let value = Value::any(sort, &mut self.random);
        let literal = Term::literal(value);
        match (value, self.random.u8(..10)) {
            (Value::Whole(it @ 0..), 0) => literal.spelled(format!("{it:#X}")),
            (Value::Whole(it @ 0..256), 1) => literal.spelled(format!("{it:#b}")),
            (Value::Whole(it @ 0..26), 2) => {
                Term::whole(format!("'{}'", char::from(b'a' + it as u8)), true, 7)
            }
            (Value::Float(_), 0) => literal.spelled("pi"),
            _ => literal,
        }
    }

    fn choice(&mut self, sort: Sort, place: &Place, depth: u32) -> Term {
        let [test, a, b] = [Sort::Bool, sort, sort].map(|sort| self.term(sort, place, depth));
        let text = format!("(if {test} then {a} else {b})");
        Term {
            bits: a.bits.max(b.bits),
            ..Term::new(text, if a.sort == b.sort { a.sort } else { sort })
        }
    }

    fn binding(&mut self, sort: Sort, place: &Place, depth: u32) -> Term {
        let (name, bound_sort) = (self.fresh("z"), self.any_sort(place));
        let value = self.term(bound_sort, place, depth);
        let body = self.term(sort, &place.with(value.spelled(&name)), depth + 1);
        body.spelled(format!("(let {name} = {value} in {body})"))
    }

    pub(super) fn call(&mut self, sort: Sort, place: &Place, depth: u32) -> Option<Term> {
        let fits = |it: &&Function| {
            it.result.sort.is_like(sort)
                && (it.is_transparent || !place.is_transparent)
                && (!it.may_overflow || place.may_overflow)
        };
        let function =
            self.random.choice(Vec::from_iter(self.functions.iter().filter(fits)))?.clone();
        let mut arguments: Vec<_> =
            function.parameters.iter().map(|&kind| self.argument(kind, place, depth)).collect();
        if function.is_recursive {
            arguments[0] = format!("{} mod 4", arguments[0]);
        }
        Some(function.result.spelled(format!("{}({})", function.result, arguments.join(", "))))
    }

    fn element(&mut self, sort: Sort, place: &Place, depth: u32) -> Option<Term> {
        let tables = self.tables.iter().filter(|(table, _)| table.sort.is_like(sort));
        let (table, length) = self.random.choice(Vec::from_iter(tables))?.clone();
        let (index, last) = (self.term(Sort::Int, place, depth), length - 1);
        let text = match self.random.u8(..4) {
            0 => format!("{table}[{index} mod length({table})]"),
            1 => format!("{table}[{index} & {last}]"),
            2 => format!("{table}[max(0, min({index}, {last}))]"),
            _ => format!(
                "(let i = {index} in if 0 <= i /\\ i < length({table}) then {table}[i] else {table}[{last}])"
            ),
        };
        Some(table.spelled(text))
    }

    /// How many operations give this sort. Those that involve floats are the last.
    fn operations(sort: Sort, place: &Place) -> usize {
        let with_floats = usize::from(!place.is_transparent);
        match sort {
            Sort::Bool => CONNECTIVES.len() + RELATIONS.len() * (1 + with_floats),
            Sort::Float => FLOAT_OPERATIONS.len() * with_floats,
            _ => WHOLE_OPERATIONS.len() - 2 * (1 - with_floats),
        }
    }

    fn operation(&mut self, sort: Sort, at: usize, place: &Place, depth: u32) -> Term {
        let (name, operands) = match (sort, at.checked_sub(CONNECTIVES.len())) {
            (Sort::Bool, None) => (CONNECTIVES[at], Sort::Bool),
            (Sort::Bool, Some(at)) => {
                (RELATIONS[at % RELATIONS.len()], [Sort::Int, Sort::Float][at / RELATIONS.len()])
            }
            (Sort::Float, _) if FLOAT_OPERATIONS[at] == "float" => ("float", Sort::Int),
            (Sort::Float, _) => (FLOAT_OPERATIONS[at], Sort::Float),
            _ => return self.whole_operation(WHOLE_OPERATIONS[at], place, depth),
        };
        let [a, b] = [(); 2].map(|()| self.term(operands, place, depth));
        Term::new(applied(name, &a, &b), sort)
    }

    fn whole_operation(&mut self, name: &str, place: &Place, depth: u32) -> Term {
        if let "floor" | "round" = name {
            let x = self.term(Sort::Float, place, depth);
            let text = match place.may_overflow {
                true => format!("{name}({x})"),
                false => format!(
                    "(let r = {x} in if r >= -(2.0 ^ 63) /\\ r < 2.0 ^ 63 then {name}(r) else 0)"
                ),
            };
            return Term::new(text, Sort::Int);
        }
        let [a, b] = [(); 2].map(|()| self.term(Sort::Int, place, depth));
        let (a, b) = match name {
            "+" | "-" | "negate" | "abs" => {
                (self.narrow(a, WORD - 1, place), self.narrow(b, WORD - 1, place))
            }
            "*" => {
                let a = self.narrow(a, 40, place);
                let room = (WORD - 1).saturating_sub(a.bits);
                (a, self.narrow(b, room, place))
            }
            "/" | "mod" if self.random.u8(..5) == 0 => {
                let text = format!("(let d = {b} in if d > 0 then {a} {name} d else d)");
                return Term::new(text, Sort::Int);
            }
            "/" | "mod" if b.is_positive => (a, b),
            "/" | "mod" => {
                let divisor = Term::whole(format!("max({b}, 1)"), true, b.bits.max(1));
                (a, divisor)
            }
            "^" => (self.narrow(a, 8, place), self.distance(b, 3, place)),
            "<<" => (self.narrow(a, 32, place), self.distance(b, 5, place)),
            ">>" => (a, self.distance(b, WORD, place)),
            _ => (a, b),
        };
        let (both, either) = (a.is_natural() && b.is_natural(), a.is_natural() || b.is_natural());
        let (widest, most_of_b) = (a.bits.max(b.bits), (1 << b.bits.min(8)) - 1);
        let (is_natural, bits) = match name {
            "+" => (both, widest + 1),
            "-" | "negate" => (false, widest + 1),
            "*" => (both, a.bits + b.bits + 1),
            "/" | ">>" => (a.is_natural(), a.bits),
            "mod" => (true, b.bits),
            "abs" => (true, a.bits + 1),
            "log" => (true, 6),
            "^" => (a.is_natural(), a.bits * most_of_b + 1),
            "<<" => (a.is_natural(), a.bits + most_of_b),
            "max" | "&" => (either, widest),
            _ => (both, widest),
        };
        Term::whole(applied(name, &a, &b), is_natural, bits)
    }

    /// An exponent, or the distance of a shift. Those that matter most are near the width of a word.
    fn distance(&mut self, term: Term, bits: u32, place: &Place) -> Term {
        if (place.may_overflow || bits == WORD) && self.random.bool() {
            return Term::whole(format!("({term} mod 67)"), true, 7);
        }
        let natural = self.natural(term, place);
        match place.may_overflow || natural.bits <= bits {
            true => natural,
            false => Term::whole(format!("({natural} mod {})", 1 << bits), true, bits),
        }
    }

    fn natural(&mut self, term: Term, place: &Place) -> Term {
        let (text, bits) = match self.random.u8(..3) {
            _ if term.is_natural() => return term,
            0 => (format!("max({term}, 0)"), term.bits),
            1 => (format!("({term} & {:#X})", i64::MAX), WORD),
            _ => {
                let term = self.narrow(term, WORD - 1, place);
                (format!("abs({term})"), term.bits + 1)
            }
        };
        Term::whole(text, true, bits)
    }

    /// Cuts a whole number down to so many bits, unless it is welcome to overflow.
    fn narrow(&mut self, term: Term, bits: u32, place: &Place) -> Term {
        if place.may_overflow || term.bits <= bits {
            return term;
        }
        let most = (1_i64 << bits) - 1;
        let (text, is_natural) = match self.random.u8(..4) {
            0 => (format!("({term} >> {})", term.bits - bits), term.is_natural()),
            1 => (format!("({term} mod {})", most + 1), true),
            2 => (format!("({term} & {most:#X})"), true),
            _ => (format!("max(min({term}, {most}), {})", -most - 1), term.is_natural()),
        };
        Term::whole(text, is_natural, bits)
    }
}

/// An operation of one operand ignores `b`.
fn applied(name: &str, a: &Term, b: &Term) -> String {
    match name {
        "negate" => format!("(-{a})"),
        "~" => format!("(~{a})"),
        "min" | "max" | "atan2" => format!("{name}({a}, {b})"),
        "mod" | "xor" => format!("({a} {name} {b})"),
        _ if name.starts_with(char::is_alphabetic) => format!("{name}({a})"),
        _ => format!("({a} {name} {b})"),
    }
}
