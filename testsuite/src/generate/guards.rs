//! Guarded partial operations in types, instantiated with arguments that compute with floats and calls.
//!
//! Reconstruction copies such an argument into the client's `assume` and `delay`. Lowering must evaluate it there only
//! under its guards, and without the overflows of its polynomial normal form.

use super::{Generator, either};

/// A guard on `key`, and a natural number that is undefined or beyond 64 bits where the guard is false.
const PARTIAL_OPERATIONS: [(&str, &str); 7] = [
    ("key < 3", "guard_costs[key]"),
    ("key > 0 /\\ key <= 3", "guard_costs[key - 1]"),
    ("key > 0", "100 / key"),
    ("key > 2", "100 mod (key - 2)"),
    ("key >= 1 /\\ key <= 5", "2 ^ (key - 1)"),
    ("key < 3", "get_guard_cost(key)"),
    ("key < 1000", "key * key * key"),
];

/// `OPERATION` inside expressions that lowering cannot split into operands.
const CONTEXTS: [&str; 4] = [
    "OPERATION",
    "(if key <> 1 then OPERATION else 0)",
    "(if key mod 2 = 1 then 4 else OPERATION)",
    "(let bound = key + 1 in if bound <> 3 then OPERATION else 2)",
];

/// Constraints which say that `k` is `VALUE` where `GUARD` holds.
const CONSTRAINTS: [&str; 4] = [
    "~(GUARD) \\/ k = VALUE",
    "(GUARD) => k = VALUE",
    "(GUARD) /\\ k = VALUE \\/ ~(GUARD)",
    "k = (if GUARD then VALUE else 0)",
];

/// Natural numbers, of `a` and `b` that are close and have squares beyond 64 bits, and of the float `f`.
/// No subexpression overflows.
const ARGUMENTS: [&str; 9] = [
    "abs(floor(min(f, 1e15)))",
    "abs(round(min(1.0/0.0, min(f, 1e15))))",
    "if f < 1e18 then abs(floor(f)) else 2",
    "abs(round(sqrt(float((a-b)*(a-b)))))",
    "if (a-b)*(a-b) > 4 then abs(floor(min(f, 1e12))) else 0",
    "abs(floor(if (a-b)*(a-b) < 2 then 0.5 else min(f, 7.0)))",
    "count_down((a-b)*(a-b) mod 50)",
    "if a > b then count_down(a-b-1) else count_down(b-a) << 40",
    "if f > 2.0 /\\ count_down(abs(a-b)) > 1 then 1 << 50 else 0",
];

const FLOATS: [&str; 6] = ["0.0", "1.5", "2.0", "3.25", "1e15", "1e300"];

const DEFINITIONS: &str = "\
const guard_costs = [1, 2, 3]
fun get_guard_cost(i | i < 3) = guard_costs[i]
fun count_down(n) : nat = if n = 0 then 0 else 1 + count_down(n-1)";

const LOOKUP: &str = "\
decl NAME{key} : . |{UNIT}- (x : ?k. ?{CONSTRAINT}. ({TIME}) 1)
proc x <- NAME{key} =
  let k = if GUARD then VALUE else 0 ; send x {k} ; assert x {CONSTRAINT} ; delay {TIME} ; close x";

/// Each lookup has a client of its own, so that no time is a sum of several conditionals.
const CLIENT: &str = "\
decl NAME_client{a}{b}{f:float} : . |{3*UNIT}- (x : ?k. ({6}) 1)
proc x <- NAME_client{a}{b}{f} = STEPS close x";

/// A written `assume` or `delay` can mention the argument only by a name.
const EXPLICIT_STEPS: &str = "\
let key = ARGUMENT ; y <- NAME{key} ; {k} <- recv y ; assume y {CONSTRAINT} ; send x {k} ; \
delay {TIME} ; wait y ; RECEIVED ; delay {4 - (TIME)} ;";
const IMPLICIT_STEPS: &str =
    "y <- NAME{ARGUMENT} ; {k} <- recv y ; send x {k} ; wait y ; RECEIVED ;";

const CALL: &str = "
  y <- NAME_client{a}{b}{f} ; {k} <- recv y ; send x {k} ; delay {6} ; wait y ; RECEIVED ;";

/// The number of lookups in one program.
pub(super) const LOOKUP_COUNT: i64 = 3;
pub(super) const TICKS_PER_LOOKUP: i64 = 8;
/// Under a work model, that of two `close`s and two `wait`s for each lookup, and of the last `close`.
pub(super) const WORK_COUNT: i64 = 4 * LOOKUP_COUNT + 1;

impl Generator {
    /// Declares a process that sends the results of [`LOOKUP_COUNT`] lookups, and returns its call.
    pub(super) fn declare_guarded_lookups(&mut self) -> Option<String> {
        let (mut declarations, mut body) = (vec![DEFINITIONS.to_owned()], String::new());
        for index in 0..LOOKUP_COUNT {
            let (guard, operation) = self.random.choice(PARTIAL_OPERATIONS)?;
            let value = self.random.choice(CONTEXTS)?.replace("OPERATION", operation);
            let constraint = self.random.choice(CONSTRAINTS)?;
            let time = self.random.choice(["if GUARD then min(VALUE, 4) else 1", "2"])?;
            let argument = self.random.choice(ARGUMENTS)?;
            let instantiate = |template: &str| {
                let template = template.replace("STEPS", &either(EXPLICIT_STEPS, IMPLICIT_STEPS));
                let template = template.replace("CONSTRAINT", constraint).replace("TIME", time);
                let template = template.replace("GUARD", guard).replace("VALUE", &value);
                template.replace("ARGUMENT", argument).replace("NAME", &format!("lookup{index}"))
            };
            declarations.extend([LOOKUP, CLIENT].map(instantiate));
            body += &instantiate(CALL);
        }
        let count = LOOKUP_COUNT as usize;
        let results = format!("?k. ({{{TICKS_PER_LOOKUP}}}) ").repeat(count);
        declarations.push(format!(
            "decl guarded{{a}}{{b}}{{f:float}} : . |{{{WORK_COUNT}*UNIT}}- (x : {results}1)\n\
             proc x <- guarded{{a}}{{b}}{{f}} ={body} close x"
        ));
        self.declare("guarded partial operation in a type", &declarations.join("\n"));
        let [a, b] = [(); 2].map(|()| 5_000_000_000 + self.random.i64(0..5));
        Some(format!("guarded{{{a}}}{{{b}}}{{{}}}", self.random.choice(FLOATS)?))
    }
}
