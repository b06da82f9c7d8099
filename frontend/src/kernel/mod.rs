//! The kernel: the one pass whose mistakes could let a wrong program through.
//!
//! [`verify`] is its entry, and the only maker of a [`Verified`]. It inserts nothing and searches for
//! nothing. Reconstruction and inference may try their proposals on single judgments of an [`Env`], but
//! nothing that they learn there counts: the whole program comes back here and is judged afresh.
//!
//! A refusal is a [`Fault`], which is data. `messages` has the words for it.

mod clock;
pub(crate) mod context;
mod erasure;
mod expressions;
pub(crate) mod fault;
mod observe;
mod off_time;
pub(crate) mod protocol;
mod rules;
mod sameness;
mod scopes;
mod sorts;
#[cfg(test)]
mod tests;
mod validity;

use crate::arith::Facts;
use crate::program::Program;
use crate::source::Span;
use crate::syntax::{Decl, EqType, Exec, Expr, Function, ProcDef, Sort, TypeDef};
use crate::types::Types;
use fault::{Cause, Fault, Judged, Quantity};
pub(crate) use observe::HeldEnd;
pub use observe::{LiveChannel, Observation, Observer};

/// An explicit program that the kernel has accepted: it obeys every rule, and it is the program that
/// was written. It cannot be changed.
#[derive(Clone, Debug)]
pub struct Verified(Program);

impl Verified {
    pub fn program(&self) -> &Program {
        &self.0
    }

    /// Gives up the guarantee, for a program that may be changed.
    pub fn into_program(self) -> Program {
        self.0
    }
}

/// The first fault that [`verify`] has met.
pub(crate) struct Unverified {
    pub fault: Box<Fault>,
    /// Those that the fault refers to.
    pub types: Types,
}

/// Accepts `explicit` if it is well scoped, valid and well typed, and erases to `written`.
pub(crate) fn verify(
    written: &Program,
    mut explicit: Program,
) -> Result<Verified, Box<Unverified>> {
    explicit.reindex();
    // Types cannot even be interned unless they are well scoped.
    if let Err(fault) = scopes::check(&explicit) {
        return Err(Box::new(Unverified { fault, types: Types::default() }));
    }
    let types = Types::of(&explicit);
    let env = Env { program: &explicit, types: &types };
    match env.check_program().and_then(|()| erasure::check(env, written)) {
        Ok(()) => Ok(Verified(explicit)),
        Err(fault) => Err(Box::new(Unverified { fault, types })),
    }
}

/// What every judgment may refer to: the paper's signature. The program must be well scoped.
#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub program: &'a Program,
    pub types: &'a Types,
}

/// Why a definition is not accepted.
pub(crate) struct Refusal {
    /// The action or ending that has the first fault.
    pub action: Span,
    /// Never empty, and at most one for each branch.
    pub faults: Vec<Fault>,
}

impl<'a> Env<'a> {
    pub fn decl(self, process: crate::symbol::Symbol) -> &'a Decl {
        &self.program.process(process).expect("the program is well scoped").decl
    }

    fn check_program(self) -> Judged<()> {
        let Program { types, eqtypes, execs, included_execs, processes, .. } = self.program;
        let mut functions = self.program.definitions.each_function();
        functions.try_for_each(|(function, body)| self.check_function(function, body))?;
        types.iter().try_for_each(|def| self.check_type_def(def))?;
        eqtypes.iter().try_for_each(|claim| self.check_eqtype(claim))?;
        execs.iter().chain(included_execs).try_for_each(|exec| self.check_exec(exec))?;
        processes.iter().try_for_each(|process| self.check_decl(&process.decl))?;
        for definition in processes.iter().flat_map(|process| &process.definition) {
            let mark = self.types.mark();
            self.check_process(definition, None).map_err(|mut it| it.faults.swap_remove(0))?;
            self.types.forget_since(mark);
        }
        Ok(())
    }

    /// Each call may rely on the sort of the result, a recursive one too: it holds if the call returns.
    /// That of an `extern` function is tested at run time.
    pub fn check_function(self, function: &Function, body: Option<&Expr>) -> Judged<()> {
        let facts = validity::parameters(&function.parameters)?;
        body.map_or(Ok(()), |it| expressions::sorted(it, function.result, Quantity::Value, &facts))
    }

    pub fn check_type_def(self, def: &TypeDef) -> Judged<()> {
        self.valid_type(&def.body, &validity::parameters(&def.parameters.indices)?)
    }

    pub fn check_decl(self, decl: &Decl) -> Judged<()> {
        let facts = validity::parameters(&decl.parameters.indices)?;
        decl.types().into_iter().try_for_each(|ty| self.valid_type(ty, &facts))?;
        decl.potential.iter().try_for_each(|potential| {
            validity::representable(potential)?;
            expressions::sorted(potential, Sort::Nat, Quantity::Potential, &facts)
        })
    }

    pub fn check_eqtype(self, claim: &EqType) -> Judged<()> {
        let facts = Facts::default();
        [&claim.left, &claim.right]
            .into_iter()
            .try_for_each(|side| self.valid_type(side, &facts))?;
        let (left, right) = (self.types.intern(&claim.left), self.types.intern(&claim.right));
        let directions = [(left, right), (right, left)];
        directions[..1 + usize::from(claim.both_ways)].iter().try_for_each(|&(sub, sup)| {
            self.types.verify_claim(sub, sup).map(drop).map_err(|mismatch| {
                let span = claim.left.span.to(claim.right.span);
                Cause::FalseEqType { claim: claim.clone(), mismatch }.at(span)
            })
        })
    }

    pub fn check_exec(self, exec: &Exec) -> Judged<()> {
        self.valid_instance(
            &exec.process,
            &self.decl(exec.process.name.name).parameters,
            &Facts::default(),
        )
    }

    pub fn check_process(
        self,
        definition: &ProcDef,
        observer: Option<&mut Observer<'_>>,
    ) -> Result<(), Refusal> {
        rules::check(self, definition, observer)
    }
}
