//! Generated networks of streams, which fusion changes most. `TSTC_SEEDS=0..2000` chooses which.

use std::collections::BTreeSet;
use std::ops::Range;

use tstc_testsuite::generate::network;
use tstc_testsuite::reference::{self, Delivery, Request};

use crate::comparison::Comparison;
use crate::coverage;
use crate::isolation::{self, Watchdog};
use crate::native::Accepted;

const QUICK: Range<u64> = 0..24;
const FIRED: &str = "fired: ";

#[test]
fn fused_networks_equal_the_reference() {
    if let Some(seed) = isolation::own_seed() {
        return try_seed(seed).unwrap_or_else(|problem| panic!("{problem}"));
    }
    let (mut fired, mut failures, seeds) = (BTreeSet::new(), Vec::new(), isolation::seeds(QUICK));
    isolation::for_each_seed(seeds.clone(), |seed, output| {
        let said = String::from_utf8_lossy(&output.stdout);
        fired.extend(said.lines().filter_map(|it| it.strip_prefix(FIRED)).map(str::to_owned));
        if !output.status.success() {
            println!("seed {seed} fails: {}", String::from_utf8_lossy(&output.stderr));
            failures.push(seed);
        }
    });
    assert!(failures.is_empty(), "these seeds fail: {failures:?}");
    let idle = coverage::PASSES.iter().map(|(pass, _)| *pass).filter(|it| !fired.contains(*it));
    let idle = Vec::from_iter(idle.filter(|_| seeds.clone().count() >= QUICK.count()));
    assert!(idle.is_empty(), "these passes never fired: {idle:?}");
}

fn try_seed(seed: u64) -> Result<(), String> {
    let (watchdog, network) = (Watchdog::start(), network(seed));
    let path = format!("{}/network-{seed}.tst", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, &network.source).unwrap();
    eprintln!("{path} main {:?}", network.arguments);
    let accepted = Accepted::of("network.tst", &network.source)?;
    coverage::passes(&accepted).iter().for_each(|pass| println!("\n{FIRED}{pass}"));
    let request = Request {
        process: "main".to_owned(),
        arguments: network.arguments,
        seed,
        ..Request::default()
    };
    let delivery = Delivery { stalls: seed.is_multiple_of(2), ..Delivery::default() };
    watchdog.begin("the reference");
    let expected =
        reference::observe(&accepted.program, &request, delivery).map_err(|it| it.to_string())?;
    Comparison { accepted: &accepted, request: &request, expected: &expected, watchdog: &watchdog }
        .in_every_build()?;
    std::fs::remove_file(path).map_err(|it| it.to_string())
}
