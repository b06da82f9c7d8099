//! The actions that could stand in the place of a `?`.

use crate::arith::Poly;
use crate::diagnostic::{Diagnostic, Fix, join_words};
use crate::kernel::{HeldEnd, Observation};
use crate::messages::next_action;
use crate::options::{CostModel, Options, Syntax};
use crate::reconstruct::Prefix;
use crate::symbol::Symbol;
use crate::syntax::Role;
use crate::types::{Ty, View};

/// How many labels of one choice are listed.
const MAX_LABELS: usize = 8;

/// The next action on one channel that the author has to write.
struct Upcoming<'a> {
    end: &'a HeldEnd,
    core: Ty,
    /// The fewest ticks until then.
    wait: Poly,
    timing: Timing,
}

#[derive(Clone, Copy, PartialEq)]
enum Timing {
    Fixed,
    ChosenHere,
    /// The other end chooses, so the process has to wait.
    ChosenThere,
}

/// Adds each action as a help, and as a fix if it leaves nothing to decide.
pub(super) fn add_actions(
    mut error: Diagnostic,
    seen: &Observation<'_>,
    options: Options,
) -> Diagnostic {
    let (ends, facts, syntax) = (seen.ends(), seen.facts(), options.syntax);
    let all: Vec<_> = ends.iter().filter_map(|end| Upcoming::of(end, seen, syntax)).collect();
    for upcoming in &all {
        let view = seen.types.view(upcoming.core);
        let done = upcoming.wait.plus(upcoming.is_charged(&view, options.time).into());
        let mut others =
            all.iter().filter(|it| it.end.name != upcoming.end.name && it.has_deadline(syntax));
        let makes_another_late = others.any(|other| {
            upcoming.timing == Timing::ChosenThere
                || facts.entails_at_least(&done, &other.wait.plus(1))
        });
        let closes = upcoming.end.role == Role::Provider && matches!(view, View::One);
        if makes_another_late || closes && ends.len() > 1 {
            continue;
        }
        error = if closes
            && syntax == Syntax::Explicit
            && seen.potential() != "0"
            && options.work == CostModel::Free
        {
            let work = format!("work {{{}}}", seen.potential());
            error
                .help(format!(
                    "next could come `{work}`, since no potential may be left at the end"
                ))
                .fixed_by([written(seen, &work, format!("{work} ; ?"))])
        } else {
            upcoming.added_to(error, seen, syntax)
        };
    }
    if let [used, provided] = &ends[..]
        && facts.entails_equal(&used.wait, &provided.wait)
        && seen.types.subtype(used.core, provided.core, facts).is_ok()
    {
        let forward = format!("{} <-> {}", provided.name, used.name);
        error = error.help(format!("the process could end with `{forward}`"));
        error = error.fixed_by([written(seen, &forward, forward.clone())]);
    }
    if facts.is_contradictory() {
        error = error.help("this cannot be reached, so the process could end with `impossible`");
        error = error.fixed_by([written(seen, "impossible", "impossible".to_owned())]);
    }
    error.help("a call, a `let` or an `if` can come at any point")
}

impl<'a> Upcoming<'a> {
    /// `None` if nothing is ever written on the channel, as when its type is a variable.
    fn of(end: &'a HeldEnd, seen: &Observation<'_>, syntax: Syntax) -> Option<Upcoming<'a>> {
        let prefix = Prefix::of(end.core, end.role, 1, seen.types);
        let stage = if syntax == Syntax::Explicit { 0 } else { prefix.last() };
        let timing = match (prefix.next_when(0), prefix.next_modality(0)) {
            (Some(when), _) if when <= stage => Timing::ChosenThere,
            (_, Some(now)) if now <= stage => Timing::ChosenHere,
            _ => Timing::Fixed,
        };
        let (core, wait) = (prefix.stages[stage].core, &end.wait + &prefix.wait_until(stage));
        let is_written = syntax == Syntax::Explicit || !prefix.is_endless;
        seen.types.view(core).sender().filter(|_| is_written)?;
        Some(Upcoming { end, core, wait, timing })
    }

    /// In implicit syntax, a `when` can still be put before whatever comes next.
    fn has_deadline(&self, syntax: Syntax) -> bool {
        self.timing == Timing::Fixed
            || self.timing == Timing::ChosenThere && syntax == Syntax::Explicit
    }

    /// Whether the action takes a tick.
    fn is_charged(&self, view: &View, time: CostModel) -> bool {
        match (view, view.sender() == Some(self.end.role)) {
            (View::Choice(..) | View::Channel(..), true) => time.charges_sends(),
            (View::Choice(..) | View::Channel(..) | View::One, false) => time.charges_receives(),
            _ => false,
        }
    }

    fn added_to(&self, error: Diagnostic, seen: &Observation<'_>, syntax: Syntax) -> Diagnostic {
        let (x, role, view) = (self.end.name, self.end.role, seen.types.view(self.core));
        let sends = view.sender() == Some(role);
        let fresh =
            |name: Symbol| name.freshened(|it| seen.ends().iter().any(|end| end.name == it));
        let actions = match &view {
            View::Choice(_, choices) if sends => {
                choices.labels().map(|label| format!("{x}.{label}")).collect()
            }
            View::Choice(_, choices) => {
                let labels = choices.labels().map(|label| format!("{label} => ..."));
                let mut branches: Vec<_> = labels.take(MAX_LABELS + 1).collect();
                branches.iter_mut().skip(MAX_LABELS).for_each(|it| *it = "...".to_owned());
                vec![format!("case {x} ( {} )", branches.join(" | "))]
            }
            View::Number(_, binder) if !sends => vec![format!("{{{}}} <- recv {x}", binder.name)],
            View::Type(_, binder) if !sends => vec![format!("[{}] <- recv {x}", binder.name)],
            View::Channel(..) if !sends => vec![format!("{} <- recv {x}", fresh(x))],
            _ => vec![next_action(x, role, &view)],
        };

        let must_delay = syntax == Syntax::Explicit && !self.wait.is_zero();
        let delay = must_delay.then(|| format!("delay {{{}}}", self.wait));
        let fixes: Vec<Fix> = match (&view, &delay) {
            (_, Some(delay)) => vec![written(seen, delay, format!("{delay} ; ?"))],
            (View::Choice(_, choices), _) if !sends => {
                vec![Fix::WriteCase { channel: x, labels: choices.labels().collect() }]
            }
            (View::One, _) if sends => vec![written(seen, &actions[0], actions[0].clone())],
            _ => (actions.iter().filter(|it| !it.contains("...")).take(MAX_LABELS))
                .map(|action| written(seen, action, format!("{action} ; ?")))
                .collect(),
        };
        let fixes: Vec<_> = fixes.into_iter().filter(|it| !error.fixes().contains(it)).collect();

        let mut listed: Vec<_> =
            actions.iter().take(MAX_LABELS).map(|action| format!("`{action}`")).collect();
        listed.extend((actions.len() > MAX_LABELS).then(|| "another label".to_owned()));
        let tick = &seen.now() + &self.wait;
        let time = match self.timing {
            Timing::Fixed => format!("at tick {tick}"),
            Timing::ChosenHere => format!("at tick {tick} or later"),
            Timing::ChosenThere => "whenever the other end is ready".to_owned(),
        };
        let delay = delay.map_or(String::new(), |it| format!(", after `{it}`"));
        let help = format!("next could come {}, {time}{delay}", join_words(&listed, "or"));
        error.help(help).fixed_by(fixes)
    }
}

fn written(seen: &Observation<'_>, action: &str, text: String) -> Fix {
    Fix::Replace { title: format!("Write `{action}`"), edits: vec![(seen.span, text)] }
}
