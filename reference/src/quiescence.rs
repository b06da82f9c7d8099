//! What happens when no rule applies: stalled input comes, or the outside world stops waiting.

use std::collections::BTreeSet;

use super::configuration::{Configuration, Object};
use super::outside::Agent;
use super::{Certainty, Checked, Halt, Overflow, Surplus, require};

/// So many unread messages fit into a queue of any build. With more, native code may hold up a sender
/// whose messages nobody will ask for.
const SHORT_QUEUE: usize = 300;

pub(super) struct Ending {
    pub is_finished: bool,
    pub overflow: Overflow,
    pub surplus: Surplus,
    pub work: Option<u128>,
    pub backlog: usize,
    pub left: BTreeSet<(String, Halt)>,
}

/// Applies rules until the outside world has nothing more to say or to wait for.
pub(super) fn run_out(configuration: &mut Configuration<'_>) -> Checked<Ending> {
    let mut backlog = 0;
    loop {
        configuration.rewrite()?;
        let unread = configuration.longest_queue();
        if configuration.records.ran_out_of_input() || !configuration.stalled.is_empty() {
            backlog = backlog.max(unread);
        }
        if !configuration.stalled.is_empty() {
            let chosen = configuration.random.usize(..configuration.stalled.len());
            let agent = configuration.stalled.swap_remove(chosen);
            configuration.records.end_stall(agent.record);
            configuration.add(Object::Outside(agent));
            continue;
        }

        let (is_finished, left) = (configuration.is_empty(), configuration.left());
        let any = |halt| left.iter().any(|(_, it)| *it == halt);
        let is_dry = configuration.records.ran_out_of_input();
        let is_late = configuration.records.is_cut_off() || any(Halt::PastUntil);
        // Global progress: nothing else may hold anything up.
        require(is_finished || is_dry || is_late || any(Halt::Overflow), || {
            format!("no rule applies to the processes that are left: {left:?}")
        })?;

        let listeners = configuration.take_listeners();
        // Native code goes on without proofs, and without what the outside would pay or be paid.
        let is_ahead = any(Halt::AwaitsProof)
            || any(Halt::AwaitsPotential) && configuration.records.has_abandoned_a_channel();
        // With two causes, either may be the one that a listener waits behind.
        let causes = [is_late, is_dry, any(Halt::Overflow)].into_iter().filter(|&it| it).count();
        let is_unsure = causes > 1 || listeners.iter().any(Agent::awaits_what_is_erased);
        let certainty = match is_unsure && listeners.iter().any(Agent::is_nested) {
            doubt if doubt || is_ahead => Certainty::Start,
            _ if is_unsure => Certainty::Messages,
            _ => Certainty::Whole,
        };
        let overflow = match any(Halt::Overflow) {
            false => Overflow::None,
            true if listeners.is_empty() || certainty != Certainty::Whole => Overflow::Aside,
            true => Overflow::Fatal,
        };

        let mut listeners = listeners.into_iter();
        let mut goes_on = false;
        for mut agent in listeners.by_ref() {
            if certainty != Certainty::Whole || overflow != Overflow::None {
                configuration.records.leave_open(agent.record, certainty);
            } else if is_late {
                agent.cut_off(configuration);
            } else if agent.give_up(configuration) {
                configuration.add(Object::Outside(agent));
                goes_on = true;
                break;
            }
        }
        listeners.for_each(|agent| configuration.add(Object::Outside(agent)));
        if !goes_on {
            let is_exact = certainty != Certainty::Start && overflow == Overflow::None;
            let work = (is_exact && unread <= SHORT_QUEUE).then_some(configuration.work);
            let has_one_cause = configuration.ended_inputs == [true]
                && configuration.until.is_none()
                && left.iter().all(|(_, halt)| *halt == Halt::AwaitsMessage);
            let surplus = if has_one_cause && configuration.find_unread_input().is_some() {
                Surplus::Certain
            } else if is_dry || is_ahead {
                Surplus::Possible
            } else {
                Surplus::None
            };
            return Ok(Ending { is_finished, overflow, surplus, work, backlog, left });
        }
    }
}
