//! Where a written time is wrong, puts a hole in its place and offers what inference finds.

use super::sites::{Site, open_holes, with_time, write_times, written_sites};
use super::{Bench, Hint};
use crate::arith::Poly;
use crate::diagnostic::Fix;
use crate::syntax::{Expr, Ticks, Type, TypeKind};

/// Advice marks every place that it changes, so it changes no more than these.
const MAX_PLACES: usize = 12;
/// Trials that are kept for types that lack a next.
const LAST_TRIALS: usize = 2;

pub(super) fn hint(bench: &mut Bench<'_>) -> Option<Hint> {
    let everywhere = written_sites(bench.program);
    let related = bench.related_types();
    let within = |ty: &&Type| {
        let span = ty.span;
        everywhere.iter().filter(move |site| span.contains(site.span))
    };
    let own = &bench.program.process(bench.process)?.decl;
    let is_bare = |ty: &&Type| {
        !matches!(ty.kind, TypeKind::Next(Ticks::One | Ticks::Count(_) | Ticks::Hole(_), _))
    };
    let bare: Vec<Site> = own.types().into_iter().rev().filter(is_bare).map(Site::bare).collect();
    let (mut candidates, others): (Vec<&Site>, Vec<&Site>) = (related.iter().flat_map(within))
        .take(bench.allowed)
        .partition(|site| own.types().iter().any(|ty| ty.span.contains(site.span)));
    candidates.extend(&bare);
    // What a process promises is likelier to be wrong than what it is given.
    candidates.sort_by_key(|site| !own.provides.ty.span.contains(site.span));
    candidates.extend(others);

    let reserve = LAST_TRIALS.min(bench.allowed / 8);
    bench.allowed -= reserve;
    let found = candidates.iter().find_map(|&site| {
        let repeats =
            everywhere.iter().filter(|it| it.span != site.span && it.written == site.written);
        let together: Vec<&Site> = std::iter::once(site).chain(repeats).collect();
        offer(bench, &together[..1])
            .or_else(|| (together.len() > 1).then(|| offer(bench, &together)).flatten())
    });
    bench.allowed += reserve;
    // The types may leave no room at all for the tick that a label costs, or any other message.
    found.or_else(|| {
        let labels = after(&related, |kind| matches!(kind, TypeKind::Choice(..)));
        let messages = after(&related, |kind| {
            use TypeKind::*;
            matches!(kind, Choice(..) | Channel(..) | Number(..) | Type(..))
        });
        let wider = (messages.len() > labels.len()).then_some(&messages);
        let mut groups = std::iter::once(&labels).chain(wider).filter(|it| !it.is_empty());
        groups.find_map(|sites| offer(bench, &Vec::from_iter(sites)))
    })
}

/// The places with no next that follow some messages.
fn after(types: &[&Type], is_wanted: fn(&TypeKind) -> bool) -> Vec<Site> {
    let mut sites = Vec::new();
    for ty in types {
        ty.for_each(&mut |part| {
            let payloads = usize::from(matches!(part.kind, TypeKind::Channel(..)));
            let rests = part.parts().into_iter().skip(payloads).filter(|_| is_wanted(&part.kind));
            sites.extend(rests.filter(|it| !matches!(it.kind, TypeKind::Next(..))).map(Site::bare));
        });
    }
    sites
}

/// A new time for a site.
struct Change<'a> {
    site: &'a Site,
    time: Poly,
    text: String,
}

fn offer(bench: &mut Bench<'_>, sites: &[&Site]) -> Option<Hint> {
    let inferred = bench.attempt(|program| open_holes(program, sites))?;
    let change = |&site: &&'_ Site| {
        let found = inferred.iter().find(|found| found.hole == site.span)?;
        // A repeat that has no bearing on the process can keep the time that was written there.
        found.processes.contains(&bench.process).then_some(())?;
        let time = Poly::of(&found.count);
        let (time, text) = match site.is_rate {
            true => (&time + &site.written, (&time + &site.written).to_string()),
            false => (time, found.time.clone()),
        };
        (time != site.written).then_some((time, text))
    };
    let changes: Vec<Change<'_>> = (sites.iter())
        .filter_map(|site| change(site).map(|(time, text)| Change { site, time, text }))
        .collect();
    let first = changes.first()?;
    // Many `()` that happen to be equal are not one bound that was repeated.
    let is_repeat = first.site.count.is_some()
        || first.site.written.is_zero() && first.time == Poly::constant(1);
    let most = if is_repeat { MAX_PLACES } else { 3 };
    (changes.len() <= most && changes.iter().all(|it| it.site.allows(&it.time))).then_some(())?;
    let changed: Vec<&Site> = changes.iter().map(|it| it.site).collect();
    let times: Vec<Expr> =
        changes.iter().map(|it| it.time.to_expr(it.site.span)).collect::<Option<_>>()?;
    bench.confirms(|program| write_times(program, &changed, &times)).then_some(())?;

    let mut help = words(bench, first, &times[0]);
    if changes.len() > 1 {
        help += &format!("; change the {} places together", changes.len());
    }
    let labels = changes.iter().map(|Change { site, text, .. }| match site.count {
        Some(count) => (count, format!("`{text}` fits here")),
        None => (site.span, format!("this checks if it starts at tick {text}")),
    });
    // A declaration that the help spells out needs no mark.
    let is_spelt_out =
        changes.len() == 1 && first.site.count.is_none() && help.starts_with("declare");
    let edits: Option<Vec<_>> =
        changes.iter().map(|it| it.site.edit(&it.text, bench.sources)).collect();
    let title = match changes.len() {
        1 => format!("Change the time to `{}`", first.text),
        count if changes.iter().all(|it| it.text == first.text) => {
            format!("Change the time to `{}` in {count} places", first.text)
        }
        count => format!("Change the {count} marked times"),
    };
    Some(Hint {
        help,
        fix: edits.map(|edits| Fix::Replace { title, edits }),
        labels: labels.filter(|_| !is_spelt_out).collect(),
        yields_to_a_cause: changes.iter().any(|Change { site, time, .. }| {
            site.written.is_zero() || !site.written.variables().is_subset(&time.variables())
        }),
    })
}

/// "This takes" suits a written bound on a result. For the rest, the new declaration is clearer.
fn words(bench: &Bench<'_>, Change { site, text, .. }: &Change<'_>, time: &Expr) -> String {
    let decls = bench.program.processes.iter().map(|process| &process.decl);
    let mut channels = decls.flat_map(|decl| {
        let channels = decl.uses.iter().chain(site.count.is_none().then_some(&decl.provides));
        channels.map(|channel| (decl.name.name, channel))
    });
    match channels.find(|(_, channel)| channel.ty.span.contains(site.span)) {
        Some((process, channel)) => {
            let mut ty = channel.ty.clone();
            retime(&mut ty, site, time);
            let place =
                if process == bench.process { String::new() } else { format!(" in `{process}`") };
            format!("declare `{} : {ty}`{place}", channel.name)
        }
        None if site.is_rate => {
            format!("the program checks at a slower rate, with `({{{text}}})` for the marked time")
        }
        None if site.count.is_none() => {
            format!("the program checks if the marked type starts at tick {text}")
        }
        None => format!("this takes `{text}` {}", if text == "1" { "tick" } else { "ticks" }),
    }
}

fn retime(ty: &mut Type, site: &Site, time: &Expr) {
    if ty.span == site.span {
        ty.kind = with_time(ty, time);
    } else {
        ty.parts_mut().into_iter().for_each(|part| retime(part, site, time));
    }
}
