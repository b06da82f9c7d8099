//! What variables are called never changes a verdict.
//!
//! A program is made with a number for each variable, and spelt twice: with distinct names, and with
//! names that hide each other and that the checker itself likes to invent.

mod support;

use fastrand::Rng;
use support::errors;
use tstc_frontend::Compilation;

const INDEX_NAMES: [&str; 7] = ["n", "n'", "n''", "n'2", "k", "k'", "a"];
const TYPE_NAMES: [&str; 7] = ["a", "a'", "a''", "a'2", "n", "pair'", "one"];

/// `one` is never used, so a bound type variable may hide it.
const DEFINITIONS: &str = "type one = 1
type is{n} = +{ a : ?k. ?{k = n}. 1 }
type pair[a][a'] = +{ l : a, r : a' }
type twin[a][a'] = +{ l : a, r : a' }
type up[a]{n} = +{ more : ?k. up[a]{n+k}, stop : a * is{n} }
";

/// Text in which a variable is a piece of its own.
#[derive(Clone)]
enum Piece {
    Text(&'static str),
    Use(usize),
    /// The variable, and how many of the following pieces are its scope.
    Bind(usize, usize),
}

/// Even variables are indices, and odd ones types. The first few are free.
const FREE: usize = 4;

struct Generator {
    /// Decides the form of a type. Two types that are made from one seed have the same form.
    form: Rng,
    /// Now and then picks another variable than `form` did.
    slips: Rng,
    scope: Vec<usize>,
    variables: usize,
    pieces: Vec<Piece>,
}

impl Generator {
    /// Writes `template`, with a type for each `@`, an index for each `#` and a type variable for each `$`.
    fn write(&mut self, template: &'static str, depth: usize) {
        for part in template.split_inclusive(['@', '#', '$']) {
            self.pieces.push(Piece::Text(part.trim_end_matches(['@', '#', '$'])));
            match part.chars().last() {
                Some('@') => self.ty(depth - 1),
                Some('#') => self.variable(0),
                Some('$') => self.variable(1),
                _ => {}
            }
        }
    }

    fn variable(&mut self, sort: usize) {
        let visible: Vec<usize> = self.scope.iter().copied().filter(|it| it % 2 == sort).collect();
        let mut at = self.form.usize(..visible.len());
        if self.slips.u8(..8) == 0 {
            at = self.slips.usize(..visible.len());
        }
        self.pieces.push(Piece::Use(visible[at]));
    }

    fn ty(&mut self, depth: usize) {
        const LEAVES: [&str; 4] = ["$", "is{#}", "?{# > #}. 1", "up[$]{#}"];
        const NODES: [&str; 4] = ["(@) * (@)", "pair[@][@]", "?{# > 0}. @", "({#}) @"];
        let choice = self.form.usize(..if depth == 0 { 4 } else { 12 });
        match choice {
            _ if depth == 0 => self.write(LEAVES[choice], depth),
            0..4 => self.write(NODES[choice], depth),
            _ => {
                let sort = usize::from(choice > 8);
                let (bound, start) = (self.variables + sort, self.pieces.len() + 1);
                self.variables += 2;
                self.pieces.extend([Piece::Text(["?", "?["][sort]), Piece::Bind(bound, 0)]);
                self.scope.push(bound);
                self.write([". @", "]. @"][sort], depth);
                self.scope.pop();
                self.pieces[start] = Piece::Bind(bound, self.pieces.len() - start - 1);
            }
        }
    }
}

/// Two types that are equal, unless a variable has slipped.
fn similar_types(rng: &mut Rng) -> [Vec<Piece>; 2] {
    let (seed, depth) = (rng.u64(..), rng.usize(1..5));
    [(); 2].map(|()| {
        let mut generator = Generator {
            form: Rng::with_seed(seed),
            slips: rng.fork(),
            scope: (0..FREE).collect(),
            variables: FREE,
            pieces: Vec::new(),
        };
        generator.ty(depth);
        generator.pieces
    })
}

/// Gives each binder a name from `pick`, which is told the names that would change the meaning.
fn spelt(pieces: &[Piece], free: &[String], pick: &mut Pick) -> String {
    let mut names: Vec<(usize, String)> = free.iter().cloned().enumerate().collect();
    let mut text = String::new();
    for (at, piece) in pieces.iter().enumerate() {
        let name_of = |variable| names.iter().find(|it| it.0 == variable).map(|it| it.1.clone());
        match *piece {
            Piece::Text(words) => text += words,
            Piece::Use(variable) => text += &name_of(variable).unwrap(),
            Piece::Bind(bound, length) => {
                let used = pieces[at + 1..][..length].iter().filter_map(|piece| match *piece {
                    Piece::Use(variable) if variable % 2 == bound % 2 => name_of(variable),
                    _ => None,
                });
                let name = pick(bound, &used.collect::<Vec<_>>());
                text += &name;
                names.push((bound, name));
            }
        }
    }
    text
}

type Pick<'a> = dyn FnMut(usize, &[String]) -> String + 'a;

/// The question whether one type is a subtype of the other, asked in each way that binds names.
fn programs(types: &[Vec<Piece>; 2], pick: &mut Pick) -> [String; 4] {
    let mut free: Vec<String> = Vec::new();
    for variable in 0..FREE {
        let mut taken: Vec<String> = free.iter().skip(variable % 2).step_by(2).cloned().collect();
        taken.push("one".to_owned());
        free.push(pick(variable, &taken));
    }
    let [sub, sup] = types.each_ref().map(|ty| spelt(ty, &free, pick));
    let [m, a, n, b] = &free[..] else { unreachable!() };
    let all = format!("[{a}][{b}]{{{m}}}{{{n}}}");
    let forward = |from: &str, to: &str| {
        format!("decl f{all} : (y : {from}) |- (x : {to})\nproc x <- f{all} y = x <-> y")
    };
    [
        format!("eqtype pair[{sub}][1] <= twin[{sup}][1]"),
        format!("type s{all} = {sub}\ntype t{all} = {sup}\neqtype s{all} <= t{all}"),
        forward(&format!("+{{ l : {sub} }}"), &format!("+{{ l : {sup} }}")),
        // A claim that is true, and whose free names come into a comparison that may not be.
        format!("eqtype pair[{sup}][1] <= twin[{sup}][1]\n")
            + &forward(&format!("pair[{sub}][1]"), &format!("twin[{sup}][1]")),
    ]
}

#[test]
fn renaming_keeps_every_verdict() {
    let mut counts = [0; 2];
    for seed in 0..150 * support::scale() {
        let mut rng = Rng::with_seed(seed);
        let types = similar_types(&mut rng);
        let plain = programs(&types, &mut |variable, _| format!("v{variable}"));
        let confusing = programs(&types, &mut |variable, taken| {
            let names = [INDEX_NAMES, TYPE_NAMES][variable % 2];
            let allowed: Vec<&str> =
                names.into_iter().filter(|name| !taken.iter().any(|it| it == name)).collect();
            // The first names are the likeliest, so that they meet often.
            let at = rng.usize(..allowed.len()).min(rng.usize(..allowed.len()));
            allowed[at].to_owned()
        });
        for sources in plain.into_iter().zip(confusing) {
            let [before, after] = <[String; 2]>::from(sources).map(|source| {
                let source = DEFINITIONS.to_owned() + &source;
                (errors(&Compilation::of("renamed.tst", &source)), source)
            });
            assert!(!after.0.contains("there is no"), "{}\n{}", after.1, after.0);
            assert!(
                before.0.is_empty() == after.0.is_empty(),
                "seed {seed}:\n{}\n{}\n{}\n{}",
                before.1,
                before.0,
                after.1,
                after.0
            );
            counts[usize::from(before.0.is_empty())] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 100), "the sample is lopsided: {counts:?}");
}
