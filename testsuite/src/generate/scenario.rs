//! A program together with the run to try it in: holes, `--until`, and how the input comes.

use std::ops::Range;

use super::hazards::Hazard;
use super::{Generated, any_model, write};
use crate::reference::Delivery;

/// So many of the seeds have no hazard, for each turn through those that have one.
const HARMLESS: usize = 17;

pub struct Scenario {
    pub program: Generated,
    /// The program's `source` with `({?})` for some of its times.
    pub source_with_holes: Option<String>,
    /// There is one for every program that may not end.
    pub until: Option<i64>,
    pub delivery: Delivery,
}

impl Scenario {
    /// Seeds that differ by a multiple of this have the same hazard.
    pub const PERIOD: u64 = (Hazard::ALL.len() + HARMLESS) as u64;
}

/// The scenario of this seed. The hazards take turns, so that any few dozen seeds in a row have them all.
pub fn scenario(seed: u64) -> Scenario {
    let mut random = fastrand::Rng::with_seed(seed);
    let turn = seed % Scenario::PERIOD;
    let mut hazards = Vec::from_iter(Hazard::ALL.get(turn as usize).copied());
    if random.u8(..8) == 0 {
        hazards.push(Hazard::Overflows);
    }
    let work = any_model(&mut random);
    let program = write(random.fork(), work, &hazards);
    let source_with_holes = (random.u8(..3) == 0).then(|| with_holes(&program.source, &mut random));

    let mut sometimes = |percent: u8, range: Range<usize>| {
        (random.u8(..100) < percent).then(|| random.usize(range))
    };
    let mut until = sometimes(15, 0..40);
    let mut delivery = Delivery {
        used_stop_after: sometimes(25, 0..6),
        provided_stops_after: sometimes(15, 0..6),
        stalls: sometimes(35, 0..1).is_some(),
        ..Delivery::default()
    };
    if let Some(&hazard) = hazards.first() {
        if let Some(ticks) = hazard.until() {
            until = sometimes(100, ticks);
        }
        match hazard {
            Hazard::FloodDown | Hazard::LongFloodDown | Hazard::FloodUp | Hazard::Laggard => {
                (until, delivery.stalls) = (None, true);
            }
            Hazard::EndlessFlood | Hazard::Liar => delivery.used_stop_after = sometimes(100, 0..4),
            Hazard::Debtor | Hazard::Employer => {
                (until, delivery.used_stop_after) = (None, Some(0))
            }
            Hazard::ReadersInTurn | Hazard::Sequel => until = None,
            Hazard::Silence => {
                delivery = Delivery { stays_silent: true, ..Delivery::default() };
            }
            _ if hazard.is_finale() => {
                (delivery.used_stop_after, delivery.provided_stops_after) = (None, None);
            }
            _ => {}
        }
    }
    Scenario { program, source_with_holes, until: until.map(|tick| tick as i64), delivery }
}

/// Puts a hole in place of a few of the times in the generator's own types, and in the `decl`s whose
/// times depend on an index.
fn with_holes(source: &str, random: &mut fastrand::Rng) -> String {
    const HEADS: [&str; 5] = ["type t", "decl p", "decl loop", "decl sum", "decl fork"];
    let (mut times, mut start) = (Vec::new(), 0);
    for line in source.split_inclusive('\n') {
        let is_own = |head: &&str| {
            let rest = line.strip_prefix(*head);
            rest.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || c == '{'))
        };
        if HEADS.iter().any(is_own) {
            let counted = line.match_indices("({").filter_map(|(at, _)| {
                line[at..].find("})").map(|length| start + at..start + at + length + 2)
            });
            times.extend(counted);
            times.extend(line.match_indices("()").map(|(at, _)| start + at..start + at + 2));
        }
        start += line.len();
    }
    random.shuffle(&mut times);
    times.truncate(random.usize(1..6));
    times.sort_by_key(|time| time.start);
    let mut source = source.to_owned();
    times.into_iter().rev().for_each(|time| source.replace_range(time, "({?})"));
    source
}
