//! The constants, tables and functions of a program.

use tstc_frontend::syntax::Sort;

use super::formulas::{Formulas, Function, Kind, Place, Term};

const TEXTS: [&str; 3] = ["tick", "0123456789abcdefXYZ", "größer"];

impl Formulas {
    /// Defines `count` of each kind for later expressions to use, and returns their source. Only
    /// functions ever overflow, and only if they `may_overflow`.
    pub fn define(&mut self, count: usize, may_overflow: bool) -> String {
        let mut lines = Vec::new();
        for _ in 0..count {
            let may_overflow = may_overflow && self.random.bool();
            lines.extend([self.constant(), self.table(), self.plain_function(may_overflow)]);
        }
        // These come last, so that nothing calls them again and again.
        let mut recursive = Vec::new();
        for _ in 0..count {
            let may_overflow = may_overflow && self.random.bool();
            recursive.push(self.recursive_functions(may_overflow, &mut lines));
        }
        self.functions.extend(recursive);
        lines.push(self.constant());
        // No constant may call these.
        if count > 0 {
            lines.push(self.extern_function());
        }
        // A definition may come after its use.
        self.random.shuffle(&mut lines);
        lines.join("\n")
    }

    fn extern_function(&mut self) -> String {
        let float = Kind { sort: Sort::Float, claim: None };
        let (name, parameters, sort) = match self.random.u8(..4) {
            0 => ("hypot", vec![float; 2], Sort::Float),
            1 => ("fmod", vec![float; 2], Sort::Float),
            2 => ("fma", vec![float; 3], Sort::Float),
            _ => ("llabs", vec![Kind::small_int()], Sort::Nat),
        };
        let header = parameters.iter().zip(0..).map(|(it, at)| it.parameter(&format!("a{at}")));
        let line = format!("extern fun {name}({}) : {sort}", Vec::from_iter(header).join(", "));
        self.functions.push(Function {
            result: Term::new(name, sort),
            parameters,
            is_recursive: false,
            is_transparent: false,
            may_overflow: false,
        });
        line
    }

    fn constant(&mut self) -> String {
        let (name, sort) = (self.fresh("c"), self.any_sort(&Place::default()));
        let value = self.term(sort, &Place::default(), 2);
        self.constants.push(value.spelled(&name));
        let sort = if self.random.bool() { format!(" : {}", value.sort) } else { String::new() };
        format!("const {name}{sort} = {value}")
    }

    fn table(&mut self) -> String {
        let (name, sort) = (self.fresh("table"), self.any_sort(&Place::default()));
        let mut length = if self.random.bool() { self.random.usize(1..6) } else { 20 };
        let contents = if sort == Sort::Nat && self.random.bool() {
            let text = TEXTS[self.random.usize(..TEXTS.len())];
            length = text.len();
            format!("\"{text}\"")
        } else if length < 20 {
            let elements = (0..length).map(|_| self.term(sort, &Place::default(), 1).text);
            format!("[{}]", Vec::from_iter(elements).join(", "))
        } else {
            let place = Place::default().with(Term::whole("j".to_owned(), true, 5));
            format!("[{} for j < {length}]", self.term(sort, &place, 2))
        };
        self.tables.push((Term::new(&name, sort), length));
        let declared = if self.random.bool() { format!(" : {sort}[{length}]") } else { "".into() };
        format!("const {name}{declared} = {contents}")
    }

    fn plain_function(&mut self, may_overflow: bool) -> String {
        let mut place =
            Place { may_overflow, is_transparent: self.random.bool(), ..Place::default() };
        let (parameters, header) = self.parameters(&mut place);
        let (name, sort) = (self.fresh("f"), self.any_sort(&place));
        // Calls within calls could make it too long for the checker to see through.
        let callable = std::mem::take(&mut self.functions);
        self.functions.extend(callable.first().cloned());
        let body = self.term(sort, &place, 2);
        self.functions = callable;
        self.functions.push(Function {
            result: Term { is_positive: false, ..body.spelled(&name) },
            parameters,
            is_recursive: false,
            is_transparent: place.is_transparent,
            may_overflow,
        });
        let sort = if self.random.bool() { format!(" : {}", body.sort) } else { String::new() };
        format!("fun {name}({header}){sort} = {body}")
    }

    /// One function that calls itself, or two that call each other. The call may stand anywhere.
    fn recursive_functions(&mut self, may_overflow: bool, lines: &mut Vec<String>) -> Function {
        let count = Kind { sort: Sort::Nat, claim: None };
        let mut place = Place { may_overflow, ..Place::default() }.with(count.variable("n"));
        let (parameters, header) = self.parameters(&mut place);
        let sort = self.any_sort(&place);
        let names: Vec<_> = (0..self.random.usize(1..3)).map(|_| self.fresh("g")).collect();
        for (name, callee) in names.iter().zip(names.iter().rev()) {
            let arguments: Vec<_> =
                parameters.iter().map(|&it| self.argument(it, &place, 1)).collect();
            let call = Term::new(format!("{callee}(n-1, {})", arguments.join(", ")), sort);
            let step = loop {
                let step = match self.random.u8(..8) {
                    0 => call.clone(),
                    _ => self.term(sort, &place.with(call.clone()), 2),
                };
                if (1..3).contains(&step.text.matches(&call.text).count()) {
                    break step;
                }
            };
            let base = self.term(sort, &place, 1);
            lines.push(format!(
                "fun {name}(n, {header}) : {sort} = if n = 0 then {base} else {step}"
            ));
        }
        Function {
            result: Term::new(&names[0], sort),
            parameters: [&[count], &parameters[..]].concat(),
            is_recursive: true,
            is_transparent: false,
            may_overflow,
        }
    }

    /// Brings some into scope, and returns them with their text.
    fn parameters(&mut self, place: &mut Place) -> (Vec<Kind>, String) {
        let (mut kinds, mut texts, count) = (Vec::new(), Vec::new(), self.random.usize(1..4));
        while kinds.len() < count {
            let (name, kind) = (format!("a{}", kinds.len()), self.any_kind());
            // A constant may call the function, and tests its constraints in 64 bits.
            if (kind.sort != Sort::Float || !place.is_transparent) && !kind.may_exceed_a_word() {
                texts.push(kind.parameter(&name));
                place.variables.push(kind.variable(&name));
                kinds.push(kind);
            }
        }
        (kinds, texts.join(", "))
    }
}
