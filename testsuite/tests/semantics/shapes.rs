//! Generated programs still run by the rules with the potentials and times that are inferred from shapes.

use tstc_frontend::Compilation;
use tstc_testsuite::generate::{scenario, with_open_potentials, with_shaped_times};
use tstc_testsuite::reference::{Request, observe};

use crate::isolation::seeds;

#[test]
fn inferred_shapes_and_potentials_keep_to_the_rules() {
    let (mut tried, mut found) = ([0; 2], [0; 2]);
    for seed in seeds(0..9) {
        let (scenario, mut random) = (scenario(seed), fastrand::Rng::with_seed(seed));
        let program = scenario.program;
        let (process, arguments, until) = (program.process, program.arguments, scenario.until);
        let request = Request { process, arguments, until, seed, ..Request::default() };
        for (kind, open) in [with_open_potentials, with_shaped_times].into_iter().enumerate() {
            let source = open(&program.source, &mut random);
            if source == program.source {
                continue;
            }
            tried[kind] += 1;
            let Ok(filled) = Compilation::of("generated.tst", &source).result else {
                println!("seed {seed} is rejected with open {}", ["potentials", "times"][kind]);
                continue;
            };
            found[kind] += 1;
            let violation = observe(&filled, &request, scenario.delivery).err();
            assert!(violation.is_none(), "{violation:?} in seed {seed}:\n{source}");
        }
    }
    println!("potentials and times are found for {found:?} of {tried:?} programs");
    assert!((0..2).all(|kind| 4 * found[kind] > 3 * tried[kind]), "{found:?} of {tried:?}");
}
