//! The places where a time is written or could be, and what advice may do to each.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::arith::Poly;
use crate::infer::for_each_type;
use crate::program::Program;
use crate::source::{SourceMap, Span};
use crate::symbol::Symbol;
use crate::syntax::{Decl, Expr, Ticks, Type, TypeDef, TypeKind};

/// A place for a time: a run of nexts, or the start of a type that has none.
#[derive(Clone)]
pub(super) struct Site {
    /// That of the type that starts there.
    pub span: Span,
    pub written: Poly,
    /// The span of `e`, if the time is written as a single `({e})`.
    pub count: Option<Span>,
    /// Where the type after the nexts starts.
    rest: u32,
    /// Whether it lies between two rounds of a recursive type. Advice only ever adds to such a time.
    pub is_rate: bool,
    /// Whether the user has spelt it out as a limit, so that it must not become zero.
    is_limit: bool,
    /// The indices that would have no part in the types if it lost them.
    stated: BTreeSet<Symbol>,
}

impl Site {
    pub fn bare(ty: &Type) -> Site {
        let (written, stated) = Default::default();
        let (span, rest) = (ty.span, ty.span.start);
        Site { span, written, count: None, rest, is_rate: false, is_limit: false, stated }
    }

    /// The edit that writes `time` here. `None` if it would lose a comment.
    pub fn edit(&self, time: &str, sources: &SourceMap) -> Option<(Span, String)> {
        if let Some(count) = self.count {
            return Some((count, time.to_owned()));
        }
        let next = match time {
            "0" => String::new(),
            "1" => "()".to_owned(),
            _ => format!("({{{time}}})"),
        };
        let nexts = Span { start: self.span.start, end: self.rest };
        let old = sources.text(nexts);
        // The parentheses that open among the nexts close behind the type.
        let open = old.matches('(').count().checked_sub(old.matches(')').count())?;
        (!old.contains('%') && !old.contains("(*")).then(|| (nexts, next + &"(".repeat(open)))
    }

    /// Whether `time` keeps what the user meant to state here.
    pub fn allows(&self, time: &Poly) -> bool {
        self.stated.is_subset(&time.variables()) && !(self.is_limit && time.is_zero())
    }
}

/// The written times of the type definitions and the declarations.
pub(super) fn written_sites(program: &Program) -> Vec<Site> {
    let mut sites = Vec::new();
    program.processes.iter().for_each(|process| in_decl(&process.decl, &mut sites));
    program.types.iter().for_each(|def| in_type_def(def, program, &mut sites));
    sites
}

fn in_decl(decl: &Decl, sites: &mut Vec<Site>) {
    let mut arguments = BTreeSet::new();
    for ty in decl.types() {
        ty.for_each(&mut |part| {
            if let TypeKind::Name(instance) = &part.kind {
                instance
                    .indices
                    .iter()
                    .for_each(|it| Poly::of(it).collect_variables(&mut arguments));
            }
        });
    }
    for ty in decl.types() {
        for_each_run(ty, &mut |site, rest| {
            // When an argument starts is what a process assumes, and not what it holds anyone to.
            let is_assumed = site.span == ty.span
                && ty.span != decl.provides.ty.span
                && !matches!(rest.kind, TypeKind::Now(..));
            let (is_limit, stated) = (site.is_limit && !is_assumed, &site.stated - &arguments);
            sites.push(Site { is_limit, stated, ..site });
        });
    }
}

fn in_type_def(def: &TypeDef, program: &Program, sites: &mut Vec<Site>) {
    for_each_run(&def.body, &mut |site, rest| {
        sites.push(Site { is_rate: leads_to(rest, def.name.name, program), ..site })
    });
}

/// Whether `ty` can go on as the type `name`. In a program too large to search, it is taken to.
fn leads_to(ty: &Type, name: Symbol, program: &Program) -> bool {
    const MAX_TYPES: usize = 64;
    let (mut pending, mut seen) = (ty.mentioned_types(), FxHashSet::default());
    while let Some(next) = pending.pop() {
        if next == name || seen.len() > MAX_TYPES {
            return true;
        }
        let def = program.type_def(next).filter(|_| seen.insert(next));
        pending.extend(def.into_iter().flat_map(|def| def.body.mentioned_types()));
    }
    false
}

/// Visits each run of nexts in `ty` as a site that may lose nothing, with the type that follows it.
fn for_each_run(ty: &Type, visit: &mut dyn FnMut(Site, &Type)) {
    let Some((written, rest)) = run_of_nexts(ty) else {
        return ty.parts().into_iter().for_each(|part| for_each_run(part, visit));
    };
    let count = match &ty.kind {
        TypeKind::Next(Ticks::Count(count), inner) if std::ptr::eq(&**inner, rest) => {
            Some(count.span)
        }
        _ => None,
    };
    let is_limit = !written.is_zero() && (count.is_some() || written != Poly::constant(1));
    let (stated, bare) = (written.variables(), Site::bare(ty));
    visit(Site { stated, written, count, rest: rest.span.start, is_limit, ..bare }, rest);
    for_each_run(rest, visit);
}

/// The ticks that `ty` starts with, other than those of a cost model, and what follows them.
pub(super) fn run_of_nexts(ty: &Type) -> Option<(Poly, &Type)> {
    let (ticks, rest) = match &ty.kind {
        TypeKind::Next(Ticks::One, rest) => (Poly::constant(1), rest),
        TypeKind::Next(Ticks::Count(count), rest) if count.shape().is_none() => {
            (Poly::of(count), rest)
        }
        _ => return None,
    };
    Some(run_of_nexts(rest).map_or((ticks.clone(), rest), |(more, rest)| (&ticks + &more, rest)))
}

/// Puts a hole, with the span of the site, in place of each time. A rate stays, and has the hole added.
pub(super) fn open_holes(program: &mut Program, sites: &[&Site]) {
    rewrite(program, sites, &|at, ty| {
        let rest = if sites[at].is_rate { ty } else { after_nexts(ty) };
        TypeKind::Next(Ticks::Hole(ty.span), Box::new(rest.clone()))
    });
}

pub(super) fn write_times(program: &mut Program, sites: &[&Site], times: &[Expr]) {
    rewrite(program, sites, &|at, ty| with_time(ty, &times[at]));
}

/// `ty` with `time` for the nexts that it starts with, as a person would write that.
pub(super) fn with_time(ty: &Type, time: &Expr) -> TypeKind {
    let rest = after_nexts(ty).clone();
    match Poly::of(time).as_constant() {
        Some(0) => rest.kind,
        Some(1) => TypeKind::Next(Ticks::One, Box::new(rest)),
        _ => TypeKind::Next(Ticks::Count(time.clone()), Box::new(rest)),
    }
}

fn after_nexts(ty: &Type) -> &Type {
    run_of_nexts(ty).map_or(ty, |(_, rest)| rest)
}

fn rewrite(program: &mut Program, sites: &[&Site], new: &dyn Fn(usize, &Type) -> TypeKind) {
    let mut remaining: rustc_hash::FxHashMap<Span, usize> =
        sites.iter().enumerate().map(|(at, site)| (site.span, at)).collect();
    for_each_type(program, &mut |ty, _| {
        if let Some(at) = remaining.remove(&ty.span) {
            ty.kind = new(at, ty);
        }
    });
}
