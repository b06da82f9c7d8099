//! The TextMate grammar, run as an editor runs it: line by line, and the leftmost match first.

use std::collections::HashMap;
use std::ops::Range;

use fancy_regex::Regex;
use serde_json::Value;

/// The ranges of a match and of its groups.
type Groups = Vec<Option<Range<usize>>>;

struct Highlighter {
    grammar: Value,
    compiled: HashMap<String, Regex>,
}

impl Highlighter {
    fn new() -> Highlighter {
        let grammar = serde_json::from_str(include_str!("../../editors/tst.tmLanguage.json"));
        let (grammar, mut compiled): (Value, _) = (grammar.unwrap(), HashMap::new());
        let mut pending = vec![&grammar];
        while let Some(rule) = pending.pop() {
            for source in ["match", "begin", "end"].iter().filter_map(|it| rule[it].as_str()) {
                compiled.insert(source.to_owned(), Regex::new(source).unwrap());
            }
            pending.extend(rule["patterns"].as_array().into_iter().flatten());
            pending.extend(rule["repository"].as_object().into_iter().flat_map(|it| it.values()));
        }
        Highlighter { grammar, compiled }
    }

    /// The rules that may match inside `outer`, each with the key of its regular expression.
    fn rules<'a>(&'a self, outer: &'a Value) -> Vec<(&'a Value, &'static str)> {
        let expanded = outer["patterns"].as_array().into_iter().flatten().flat_map(|rule| {
            let named = rule["include"].as_str().map(|it| &self.grammar["repository"][&it[1..]]);
            let rule = named.unwrap_or(rule);
            assert!(rule.is_object(), "{outer} includes a rule that does not exist");
            let key = ["match", "begin"].into_iter().find(|it| rule[it].is_string());
            key.map_or_else(|| self.rules(rule), |key| vec![(rule, key)])
        });
        expanded.collect()
    }

    fn find(&self, source: &Value, line: &str, at: usize) -> Option<Groups> {
        let found = self.compiled[source.as_str()?].captures_from_pos(line, at).unwrap()?;
        Some(found.iter().map(|group| group.map(|it| it.range())).collect())
    }

    /// The innermost scope of each byte.
    fn scopes(&self, text: &str) -> Vec<&str> {
        let (mut all, mut open) = (Vec::new(), vec![&self.grammar]);
        for line in text.split('\n') {
            let (mut scopes, mut at) = (vec![""; line.len() + 1], 0);
            loop {
                scopes[at..].fill(open[1..].iter().rev().find_map(|it| name(it)).unwrap_or(""));
                let outer = open[open.len() - 1];
                let rules = [(outer, "end")].into_iter().chain(self.rules(outer));
                let found = rules.filter_map(|it| Some((it, self.find(&it.0[it.1], line, at)?)));
                let whole = |groups: &Groups| groups[0].clone().unwrap();
                let Some(((rule, key), groups)) = found.min_by_key(|it| whole(&it.1).start) else {
                    break;
                };
                name(rule).into_iter().for_each(|it| scopes[whole(&groups)].fill(it));
                let captures = rule.get(format!("{key}Captures")).unwrap_or(&rule["captures"]);
                for (number, group) in groups.iter().enumerate() {
                    if let Some((scope, range)) =
                        name(&captures[number.to_string()]).zip(group.clone())
                    {
                        scopes[range].fill(scope);
                    }
                }
                match key {
                    "begin" => open.push(rule),
                    "end" => drop(open.pop()),
                    _ => {}
                }
                at = whole(&groups).end;
            }
            all.extend(scopes);
        }
        all
    }

    /// Asserts that the parts of `marked` between `«` and `»`, and no others, have `scope`.
    fn expect(&self, scope: &str, marked: &str) {
        let text = marked.replace(['«', '»'], "");
        let (scopes, mut found, mut is_inside) = (self.scopes(&text), String::new(), false);
        for (at, next) in text.char_indices() {
            if is_inside != scopes[at].starts_with(scope) {
                is_inside = !is_inside;
                found.push(if is_inside { '«' } else { '»' });
            }
            found.push(next);
        }
        found.extend(is_inside.then_some('»'));
        assert_eq!(found, marked, "{scope}");
    }
}

fn name(rule: &Value) -> Option<&str> {
    rule["name"].as_str()
}

#[test]
fn types_and_processes() {
    let it = Highlighter::new();
    it.expect("entity.name.tag", "type t = +{ «a» : ?n.t, «b» : &{ «c» : 1 } }");
    it.expect("entity.name.tag", "proc x <- f y = case y ( «a» => x.«b» ; assert x {p | q => r} )");
    it.expect("support.type.modality", "type t = «()» «({»n«})» «({?})» «<>» ?{a <> b}. «[]» 1");
    it.expect(
        "entity.name.function",
        "proc x <- «f» y = a, b <- y ; z <- recv a ; x <- «g»{n<-m} b",
    );
    it.expect("comment", "type t = «(* a (* b *)\n*)» 1 «% c»\n#include \"%\" «% d»");
}

#[test]
fn labels_are_found_after_any_white_space() {
    let it = Highlighter::new();
    let tag = "entity.name.tag";
    it.expect(tag, "type t = +{\t«a» : 1,\t«b»\t: ?n:int. t,\n\t«c» : &{\n «d» : 1 } }");
    it.expect(tag, "proc x <- f y = case y (\t«a» => ?\n\t|\t«b» => ? |\n\t«c» ⇒ ? )");
    it.expect(tag, "proc x <- f =\n\ty : +{ «a» : 1 } <- ( ? ) ;\n  z : 1\n <- ( ? )");
    it.expect(tag, "type t = +{ «a» : 1\ndecl f : (y : t) |- (x : t)");
}

#[test]
fn a_comparison_is_no_modality() {
    let it = Highlighter::new();
    let modality = "support.type.modality";
    it.expect(modality, "type t{n | n <> 0} = +{ a : ?{n <> 0}. «<>»1 } -o«<>»1 * «<>» 1");
    it.expect(modality, "proc x <- f{n} = if {n <> 0} then let b = n <> 0 ; assert x {n<>0} ; ?");
    it.expect(modality, "fun f(n) : bool = n <> 0 const c = if (1) <> 0 then 1 else 2");
    it.expect(modality, "type t = +{ a : ?{x & 1 <> 0}. 1 } proc x <- f = n <> 0");
    it.expect("storage.type", "«extern fun» cbrt(x:float) : float «type» t = 1");
}

#[test]
fn definitions_and_their_words() {
    let it = Highlighter::new();
    it.expect(
        "storage.type",
        "«fun» f(a) = fun + const «const» c = 1\n«const» t : nat[1] = [2] «exec» p",
    );
    it.expect("storage.type", "«proc» x <- f const y = x.fun ; fun <- g const ; close x");
    it.expect(
        "keyword.control",
        "fun f(a) = «let» b:int = a «in»\n «if» -b < 0 «then» 1 «else»\n(2)",
    );
    it.expect("keyword.control", "const t = [i «for» i < 3] const c = in+let * for - in mod 2");
    it.expect(
        "keyword.control",
        "proc x <- f let y = «let» z = 1 ; x.let ; let <- g in for ; close x",
    );
    it.expect("entity.name.tag", "fun f(a, x:float) = g(p | q => r)\ntype t = +{ «a» : 1 }");
    it.expect("entity.name.tag", "proc x <- f = let y = 0.5 ; x.«a» ; send x {1.5}");
}

#[test]
fn sorts_and_built_ins() {
    let it = Highlighter::new();
    let sort = "support.type.sort";
    it.expect(sort, "type t{d:«int» | d > 0} = +{ int : ?x:«float».t, a : !b : «bool». int }");
    it.expect(sort, "fun f(x:«float») : «nat» = float(nat) const t : «int»[0] = []");
    it.expect(
        sort,
        "decl f : (y : int) |- (x : bool) proc x <- f y = let z:«int» = 1 ; w : int <- (",
    );
    it.expect(
        "support.function",
        "const c = «min»(max, «log2»(1.0)) + mine(«length»(t)) + a_sin(1)",
    );
    it.expect("support.function", "proc x <- min y = case max ( log => send x {«abs»(exp)} )");
    it.expect("constant.language", "type t = +{ true : u{«true»}{«pi»}{pie}, false : pi }");
}

#[test]
fn literals_and_operators() {
    let it = Highlighter::new();
    let numbers =
        "const t = [«255», «0xF_f», «0b1010», «48_000», «0.5», «1e-3», -«2.5E+7», «0xE»-«1», b0]";
    it.expect("constant.numeric", numbers);
    it.expect(
        "constant.character",
        r"const t = [«'a'», «' '», «'\n'», «'\''», «'\x1B'», x'+y', 'ab']",
    );
    it.expect("comment", "const c = '%' + '\"' «% a»\nconst t = \"5% (* \\\" %\" «% b»");
    it.expect("comment", "proc x <- f = let y = ';' + '%' ; send x {'}' + '%'} «% a»");
    it.expect("string", "const t = «\"a»\\n«b\"» const u = «\"open»\nconst c = 1");
    it.expect(
        "keyword.operator",
        "const c «=» a«^»b «<<» 1 «>>» 2 «&» 3 «|» 4 «xor» 1 «+» xor «mod» 5 «/\\» «~»p",
    );
}

#[test]
fn the_comments_of_our_programs_are_those_that_the_compiler_sees() {
    let highlighter = Highlighter::new();
    let files: Vec<_> =
        std::fs::read_dir(crate::common::programs().join("values")).unwrap().collect();
    let paths = files.into_iter().map(|it| it.unwrap().path());
    let mut comments = 0;
    for path in paths.filter(|it| it.extension().is_some_and(|it| it == "tst")) {
        let mut text = std::fs::read_to_string(path).unwrap();
        for comment in tstc_frontend::syntax::parse(&text).comments.iter().rev() {
            let range = comment.start as usize..comment.end as usize;
            let marked = format!("«{}»", &text[range.clone()]);
            text.replace_range(range, &marked);
            comments += 1;
        }
        highlighter.expect("comment", &text);
    }
    assert!(comments > 4);
}
