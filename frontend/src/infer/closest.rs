//! Where no times meet all the bounds of a group, finds those that come closest.
//!
//! The bounds are taken in the order in which a reader would meet them, callees first, and one is
//! dropped only if it conflicts with those that were kept. With the least times that meet the rest, the
//! checker's error falls on an action whose bound was dropped, and says what is late or early there.

use super::encode::{Form, for_all_indices};
use super::groups::Group;
use super::holes::Holes;
use super::solve::Times;

pub(super) struct Closest {
    pub times: Times,
    /// What became of the bounds of each member of the group.
    pub fits: Vec<Fit>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    Whole,
    /// With the position of the first bound that was dropped. One member at most is broken.
    Broken(usize),
    /// They were left out: for want of effort, or as they may only fail through the one that is broken.
    Untried,
}

/// Linear programs that the search may pose.
const MAX_TESTS: usize = 96;

/// `None` if the effort runs out.
pub(super) fn closest(group: &Group<'_>, holes: &Holes) -> Option<Closest> {
    let counts = || group.members.iter().map(|member| member.requirements.bounds.len());
    let order: Vec<(usize, usize)> = (counts().enumerate())
        .flat_map(|(member, count)| (0..count).map(move |bound| (member, bound)))
        .collect();
    let mut kept: Vec<Vec<bool>> = counts().map(|count| vec![false; count]).collect();
    let mut fits = vec![Fit::Whole; kept.len()];
    // Half of the effort is left for solving what is kept.
    let reserve = holes.effort.get() / 2;
    holes.effort.set(reserve);
    let (mut runs, mut tests, mut broken) = (vec![&order[..]], 0, None);
    while let Some(run) = runs.pop() {
        let set = |kept: &mut [Vec<bool>], to| run.iter().for_each(|&(m, b)| kept[m][b] = to);
        set(&mut kept, true);
        let form = Form { kept: Some(&kept), ..Form::WIDEST };
        tests += 1;
        if tests <= MAX_TESTS
            && for_all_indices(group, holes, form).is_some_and(|it| it.is_feasible())
        {
            continue;
        }
        set(&mut kept, false);
        let mut mark = |member: usize, fit| {
            if fits[member] == Fit::Whole {
                fits[member] = fit;
            }
        };
        match *run {
            _ if tests > MAX_TESTS || holes.spend(0).is_none() => {
                run.iter().for_each(|&(member, _)| mark(member, Fit::Untried))
            }
            [] => {}
            [(member, _), ..]
                if member == run[run.len() - 1].0 && broken.is_some_and(|it| it != member) =>
            {
                mark(member, Fit::Untried)
            }
            [(member, bound)] => {
                broken = Some(member);
                mark(member, Fit::Broken(bound))
            }
            _ => runs.extend([&run[run.len() / 2..], &run[..run.len() / 2]]),
        }
    }
    holes.effort.set(reserve);
    let times = group.solve(holes, Some(&kept), true).or_else(|| group.rounded_up(holes, &kept))?;
    Some(Closest { times, fits })
}
