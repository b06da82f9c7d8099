//! What the compiler computes for a constant, against what native code computes at run time.

use tstc_backend::Mode;
use tstc_frontend::Symbol;
use tstc_frontend::syntax::Sort;
use tstc_runtime::Run;
use tstc_testsuite::generate::{Formulas, Place, SORTS, Term};
use tstc_testsuite::reference::Value;

use crate::native::{Accepted, load, texts};

const SEEDS: u64 = 4;
const ARGUMENTS_PER_SEED: usize = 3;

/// `None` for an overflow.
type Computed = Option<String>;

#[test]
fn constants_equal_what_native_code_computes() {
    let scale = std::env::var("TSTC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let outcomes: Vec<Computed> = (0..SEEDS * scale).flat_map(try_seed).collect();
    assert!(outcomes.contains(&None));
    for edge in ["nan", "inf", "-0.0", "true", &i64::MAX.to_string(), &i64::MIN.to_string()] {
        assert!(outcomes.contains(&Some(edge.to_owned())), "nothing comes to {edge}");
    }
}

/// Tries every operation, on operands that are variables or literals for one seed in two.
fn try_seed(seed: u64) -> Vec<Computed> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut formulas = Formulas::new(random.fork());
    let definitions = formulas.define(1, true);
    let sorts = [SORTS, SORTS].concat();
    let variables =
        sorts.iter().enumerate().map(|(at, sort)| Term::new(format!("v{at}"), *sort)).collect();
    let place = Place { variables, may_overflow: true, ..Place::default() };
    let terms = formulas.each_operation(&place, (seed % 2) as u32);
    let each = |show: &dyn Fn(&Term) -> String| Vec::from_iter(place.variables.iter().map(show));
    let parameters = each(&|it| format!("{it}:{}", it.sort));
    let (declared, named) = (parameters.join("}{"), each(&Term::to_string).join("}{"));

    let process = |(at, term): (usize, &Term)| {
        format!(
            "decl p{at}{{{declared}}} : . |- (x : ?r:{}. 1)
             proc x <- p{at}{{{named}}} = send x {{{term}}} ; close x\n",
            term.sort
        )
    };
    let source = String::from_iter(terms.iter().enumerate().map(process)) + &definitions;
    let loaded = load(Accepted::of("run.tst", &source).unwrap().lower(), Mode::Plain);

    let mut outcomes = Vec::new();
    for round in 0..ARGUMENTS_PER_SEED {
        // The least and the greatest word, and the negative zero, are too special to leave to chance.
        let mut value = |sort| match sort {
            Sort::Int if round == 0 && random.bool() => Value::Whole(i64::MIN),
            Sort::Float if round == 0 && random.bool() => Value::Float(-0.0),
            Sort::Nat | Sort::Int if round == 1 && random.bool() => Value::Whole(i64::MAX),
            _ => Value::any(sort, &mut random),
        };
        let values = Vec::from_iter(sorts.iter().map(|&sort| value(sort)));
        let words = Vec::from_iter(values.iter().map(|value| value.word()));
        let literals = Vec::from_iter(values.iter().map(|value| Term::literal(*value).text));
        for (at, term) in terms.iter().enumerate() {
            let outcome = loaded.run(Run::new(&format!("p{at}"), &words)).unwrap();
            let printed = texts(&outcome).0.remove(0);
            let at_run_time = printed.split(['{', '}']).nth(1).map(String::from);
            assert!(outcome.fault.is_none_or(|it| it.message.contains("overflow")));
            let (sort, parameters, literals) =
                (term.sort, parameters.join(", "), literals.join(", "));
            let source = format!(
                "fun tried({parameters}) : {sort} = {term}\n\
                 const result : {sort} = tried({literals})\n{definitions}"
            );
            if let Some(at_compile_time) = constant(&source, sort) {
                assert_eq!(at_compile_time, at_run_time, "{source}");
                outcomes.push(at_run_time);
            }
        }
    }
    outcomes
}

/// `None` if it calls a function of C.
fn constant(source: &str, sort: Sort) -> Option<Computed> {
    match Accepted::of("constant.tst", source) {
        Ok(accepted) => {
            let word = accepted.program.constant(Symbol::new("result")).unwrap().words[0];
            Some(Some(Value::of_word(sort, word).to_string()))
        }
        Err(errors) if errors.contains("never called at compile time") => None,
        Err(errors) => {
            assert!(errors.contains("no value that fits"), "{errors}");
            Some(None)
        }
    }
}
