//! The diagram of a native run. The runtime depends on no crate, so its trace has types of its own.

use tstc_diagram::{Action, Diagram, Trace};
use tstc_runtime::observe;

use crate::timing::results::Sample;

pub fn of(sample: &Sample) -> Diagram {
    let mut trace = Trace::default();
    sample.trace.lanes.iter().skip(1).for_each(|name| _ = trace.add_lane(name.clone()));
    for event in &sample.trace.events {
        let action = match event.action.clone() {
            observe::Action::Spawn { lane } => Action::Spawn { lane },
            observe::Action::Become { name } => Action::Become { name },
            observe::Action::Send { text, site } => Action::Send { text, site },
            observe::Action::Receive { send } => Action::Receive { send },
            observe::Action::End => Action::End,
        };
        trace.add_event(event.lane, event.tick, action);
    }
    if sample.trace.truncated {
        trace.cut_off();
    }
    if let Some(result) = sample.result {
        trace.mark_chain(result, sample.causes.clone());
    }
    Diagram::of(&sample.name, &trace)
}
