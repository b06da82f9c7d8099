//! Programs of the shapes that fusion looks for: streams that pass through random stages, chains of every
//! length, splits, servers behind adapters, successors and recursion. They have no times, and so need no search.

use std::fmt::Write;

/// The process `main` takes `arguments`, and perhaps a stream.
pub struct Network {
    pub source: String,
    pub arguments: Vec<i64>,
}

struct Writer {
    random: fastrand::Rng,
    source: String,
    /// That of every number in a stream.
    sort: &'static str,
    /// The labels that a record may have, and the names of its numbers.
    labels: &'static [&'static str],
    fields: &'static [&'static str],
    may_overflow: bool,
    names: usize,
}

pub fn network(seed: u64) -> Network {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut writer = Writer {
        sort: ["int", "float"][random.usize(..2)],
        labels: &["a", "b"][..random.usize(1..=2)],
        fields: &["u", "v"][..random.usize(1..=2)],
        may_overflow: random.u8(..4) == 0,
        random,
        source: String::new(),
        names: 0,
    };
    writer.write_main();
    let length = writer.random.choice([0, 1, 7, 40, 700]).expect("there are lengths");
    Network { arguments: vec![length, writer.random.i64(0..70)], source: writer.source }
}

impl Writer {
    fn write_main(&mut self) {
        let record =
            String::from_iter(self.fields.iter().map(|it| format!("?{it}:{}. ", self.sort)));
        let arms = String::from_iter(self.labels.iter().map(|it| format!("{it} : {record}s, ")));
        self.declare(&format!("type s = +{{ {arms}end : 1 }}"));
        let has_input = self.random.u8(..3) == 0;
        let mut body =
            if has_input { String::new() } else { format!("y <- {} ; ", self.source_of_records()) };
        for _ in 0..self.random.usize(1..6) {
            body += &self.step();
        }
        let used = if has_input { "(y : s)" } else { "." };
        let argument = if has_input { " y" } else { "" };
        self.declare(&format!("decl main{{n}}{{k}} : {used} |- (x : s)\nproc x <- main{{n}}{{k}}{argument} = {body}x <-> y"));
    }

    /// Actions that make a new `y` of the old one.
    fn step(&mut self) -> String {
        match self.random.u8(..11) {
            0..3 => format!("y <- {}{{1}}{{2}} y ; ", self.stage()),
            3..6 => {
                let length =
                    self.random.choice(["k", "k", "3", "14", "37"]).expect("there are lengths");
                format!("y <- {}{{{length}}} y ; ", self.chain())
            }
            6 => (0..2).map(|_| format!("y <- {}{{0}} y ; ", self.uneven_stage())).collect(),
            7 => {
                let server = self.server();
                format!("t <- {server} ; y <- {} y t ; ", self.client())
            }
            8 => format!("y <- {} y ; ", self.with_successor()),
            _ => {
                let other = self.name("z");
                format!("y, {other} <- y ; {}y <- {} y {other} ; ", self.step(), self.join())
            }
        }
    }

    fn source_of_records(&mut self) -> String {
        let (name, index) =
            (self.name("source"), if self.sort == "float" { "float(n)" } else { "n" });
        let [first, second] =
            [0, self.labels.len() - 1].map(|it| self.send(self.labels[it], &[index]));
        self.declare(&format!(
            "decl {name}{{n}} : . |- (x : s)\nproc x <- {name}{{n}} = if {{n = 0}} then x.end ; close x\n  \
             else if {{n mod 3 = 0}} then {first}x <- {name}{{n-1}} else {second}x <- {name}{{n-1}}"
        ));
        format!("{name}{{n}}")
    }

    /// One record out for each one in. Its state may stay, follow the input, or feed back.
    fn stage(&mut self) -> String {
        let (name, sort) = (self.name("stage"), self.sort);
        let (next, scope) = (self.random.u8(..4), [self.fields, &["p", "q"]].concat());
        let next = match next {
            0 => "{p}{q}".to_owned(),
            1 => "{p}{u}".to_owned(),
            2 => "{u}{p}".to_owned(),
            _ => format!("{{p}}{{{}}}", self.number(&scope, 2)),
        };
        let (turn, is_uniform) = (self.random.usize(..2), self.random.bool());
        let numbers = self.numbers(&scope);
        let body = self.case("y", |this, index| {
            let label = this.labels[(index + turn) % this.labels.len()];
            let sent = if is_uniform {
                format!("x.{label} ; {numbers}")
            } else {
                this.send(label, &scope)
            };
            match this.random.u8(..6) {
                0 => format!(
                    "if {{u < p}} then {sent}x <- {name}{{q}}{{p}} y else {sent}x <- {name}{next} y"
                ),
                _ => format!("{sent}x <- {name}{next} y"),
            }
        });
        let end = self.end();
        self.declare(&format!(
            "decl {name}{{p:{sort}}}{{q:{sort}}} : (y : s) |- (x : s)\nproc x <- {name}{{p}}{{q}} y = {body}{end} )"
        ));
        name
    }

    /// It starts its stages from the front or from the back.
    fn chain(&mut self) -> String {
        let (stage, name) = (self.stage(), self.name("chain"));
        let start =
            format!("{stage}{{{}}}{{0}}", if self.sort == "float" { "1/float(k+1)" } else { "k" });
        let rest = match self.random.bool() {
            true => format!("z <- {start} y ; x <- {name}{{k-1}} z"),
            false => format!("z <- {name}{{k-1}} y ; x <- {start} z"),
        };
        self.declare(&format!("decl {name}{{k}} : (y : s) |- (x : s)\nproc x <- {name}{{k}} y = if {{k = 0}} then x <-> y else {rest}"));
        name
    }

    /// It drops some records, and sends others twice or after a computation.
    fn uneven_stage(&mut self) -> String {
        let (name, period) = (self.name("uneven"), self.random.u8(2..5));
        let answer = self.answerer();
        let body = self.case("y", |this, index| {
            let [once, again] = [(); 2].map(|()| this.send(this.labels[index], this.fields));
            let computed = this.send(this.labels[index], &[if this.sort == "float" { "float(r)" } else { "r" }]);
            let unusual = match this.random.u8(..4) {
                0 => String::new(),
                1 => format!("{once}{again}"),
                _ => format!("w <- {answer}{{c mod 6}} ; {{r}} <- recv w ; wait w ; {computed}"),
            };
            format!("if {{c mod {period} = 0}} then {unusual}x <- {name}{{c+1}} y else {once}x <- {name}{{c+1}} y")
        });
        let end = self.end();
        self.declare(&format!(
            "decl {name}{{c}} : (y : s) |- (x : s)\nproc x <- {name}{{c}} y = {body}{end} )"
        ));
        name
    }

    /// For each record it spawns its successor, before or after the process that gives its output.
    fn with_successor(&mut self) -> String {
        let [name, piece, append] = ["flatten", "piece", "append"].map(|it| self.name(it));
        let (sort, sent) = (self.sort, self.send(self.labels[0], &["u"]));
        let copy = self.case("y", |this, index| {
            format!("{}x <- {append} y z", this.send(this.labels[index], this.fields))
        });
        let body = self.case("y", |this, _| {
            let mut spawns = [
                format!("z <- {name} y ; "),
                format!("w <- {piece}{{{}}}{{u}} ; ", this.random.u8(..3)),
            ];
            this.random.shuffle(&mut spawns);
            format!("{}x <- {append} w z", spawns.concat())
        });
        let end = self.end();
        self.declare(&format!(
            "decl {piece}{{n}}{{u:{sort}}} : . |- (x : s)\n\
             proc x <- {piece}{{n}}{{u}} = if {{n = 0}} then x.end ; close x else {sent}x <- {piece}{{n-1}}{{u}}\n\
             decl {append} : (y : s) (z : s) |- (x : s)\nproc x <- {append} y z = {copy}end => wait y ; x <-> z )\n\
             decl {name} : (y : s) |- (x : s)\nproc x <- {name} y = {body}{end} )"
        ));
        name
    }

    /// A loop, a fork that recurses, or a loop around a recursion.
    fn answerer(&mut self) -> String {
        let name = self.name("answer");
        let factor = if self.may_overflow && self.random.bool() { 50_000 } else { 3 };
        let rest = match self.random.u8(..4) {
            0 => format!("x <- {name}{{h-1}}"),
            1 => format!(
                "l <- {name}{{h-1}} ; {{i}} <- recv l ; wait l ; x <- {name}{{(i+1) mod h}}"
            ),
            _ => format!(
                "l <- {name}{{h-1}} ; r <- {name}{{h/2}} ; {{i}} <- recv l ; wait l ; {{j}} <- recv r ; wait r ; \
                 send x {{{factor}*i+j}} ; close x"
            ),
        };
        self.declare(&format!("decl {name}{{h}} : . |- (x : ?r. 1)\nproc x <- {name}{{h}} = if {{h = 0}} then send x {{5}} ; close x else {rest}"));
        name
    }

    /// One that keeps a number, perhaps behind an adapter.
    fn server(&mut self) -> String {
        let (name, adapter, whole, sort) =
            (self.name("server"), self.name("adapter"), self.name("service"), self.sort);
        if !self.source.contains("type t =") {
            self.declare(&format!(
                "type t = &{{ put : !u:{sort}. t, get : ?u:{sort}. t, stop : 1 }}"
            ));
        }
        let [kept, passed] = [&["p", "u"][..], &["u"]].map(|scope| self.number(scope, 2));
        self.declare(&format!(
            "decl {name}{{p:{sort}}} : . |- (x : t)\nproc x <- {name}{{p}} = case x ( stop => close x\n  \
             | put => {{u}} <- recv x ; x <- {name}{{{kept}}} | get => send x {{p}} ; x <- {name}{{p}} )\n\
             decl {adapter} : (y : t) |- (x : t)\nproc x <- {adapter} y = case x ( stop => y.stop ; x <-> y\n  \
             | put => {{u}} <- recv x ; y.put ; send y {{u}} ; x <- {adapter} y\n  \
             | get => y.get ; {{u}} <- recv y ; send x {{{passed}}} ; x <- {adapter} y )\n\
             decl {whole} : . |- (x : t)\nproc x <- {whole} = y <- {name}{{1}} ; x <- {adapter} y"
        ));
        if self.random.bool() { whole } else { format!("{name}{{1}}") }
    }

    fn client(&mut self) -> String {
        let name = self.name("client");
        let body = self.case("y", |this, index| match this.random.bool() {
            true => format!(
                "t.put ; send t {{u}} ; {}x <- {name} y t",
                this.send(this.labels[index], this.fields)
            ),
            false => format!(
                "t.put ; send t {{u}} ; t.get ; {{r}} <- recv t ; {}x <- {name} y t",
                this.send(this.labels[index], &["r", "u"])
            ),
        });
        let end = self.end().replacen("=> ", "=> t.stop ; wait t ; ", 1);
        self.declare(&format!(
            "decl {name} : (y : s) (t : t) |- (x : s)\nproc x <- {name} y t = {body}{end} )"
        ));
        name
    }

    /// Takes a record from each, and goes on with the longer stream.
    fn join(&mut self) -> String {
        let name = self.name("join");
        let body = self.case("y", |this, index| {
            let inner = this.case("z", |this, _| {
                format!("{}x <- {name} y z", this.send(this.labels[index], &["first", "u"]))
            });
            format!("let first = u ; {inner}end => wait z ; x <-> y )")
        });
        self.declare(&format!("decl {name} : (y : s) (z : s) |- (x : s)\nproc x <- {name} y z = {body}end => wait y ; x <-> z )"));
        name
    }

    /// A `case` up to its arm for `end`. `arm` goes on once the record with its label's index has come.
    fn case(&mut self, channel: &str, mut arm: impl FnMut(&mut Writer, usize) -> String) -> String {
        let receives = String::from_iter(
            self.fields.iter().map(|it| format!("{{{it}}} <- recv {channel} ; ")),
        );
        let arms = self
            .labels
            .iter()
            .enumerate()
            .map(|(index, label)| format!("{label} => {receives}{}\n  | ", arm(self, index)));
        format!("case {channel} ( {}", String::from_iter(arms))
    }

    fn end(&mut self) -> &'static str {
        if self.random.bool() {
            "end => x.end ; x <-> y"
        } else {
            "end => wait y ; x.end ; close x"
        }
    }

    fn send(&mut self, label: &str, scope: &[&str]) -> String {
        format!("x.{label} ; {}", self.numbers(scope))
    }

    fn numbers(&mut self, scope: &[&str]) -> String {
        self.fields.iter().map(|_| format!("send x {{{}}} ; ", self.number(scope, 2))).collect()
    }

    fn number(&mut self, scope: &[&str], depth: usize) -> String {
        if depth == 0 || self.random.u8(..3) == 0 {
            return scope[self.random.usize(..scope.len())].to_owned();
        }
        let [left, right] = [(); 2].map(|()| self.number(scope, depth - 1));
        match (self.sort, self.random.u8(..8)) {
            (_, 0) => format!("min({left}, {right})"),
            ("float", 1..4) => format!("(0.3*{left} - {right})"),
            ("float", 4) => format!("sqrt(abs({left}))"),
            ("float", _) => format!("(({left} + {right})/2.5)"),
            (_, 1..4) if self.may_overflow => format!("({left} + {right} + 90000000000000000)"),
            (_, 4) if self.may_overflow => format!("({left} - {right})"),
            (_, 1..5) => format!("(({left} - {right}) & 65535)"),
            _ => format!("({left} xor {right} xor 21)"),
        }
    }

    fn name(&mut self, kind: &str) -> String {
        self.names += 1;
        format!("{kind}{}", self.names)
    }

    fn declare(&mut self, text: &str) {
        writeln!(self.source, "{text}").expect("a string takes everything");
    }
}
