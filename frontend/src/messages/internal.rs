//! Messages about a program that every earlier pass has accepted, and the kernel does not.

use crate::diagnostic::Diagnostic;
use crate::kernel::Unverified;
use crate::kernel::fault::{Alteration, Flaw};
use crate::options::CostModel;
use crate::source::Span;

pub(crate) fn unverified(Unverified { fault, types }: &Unverified, time: CostModel) -> Diagnostic {
    super::of(fault, time, types)
        .note("the last check refuses the explicit form that was made of this program, which is a bug in tstc")
        .help("please report it; writing this part with `--syntax=explicit` may avoid it")
}

pub(super) fn ill_formed(flaw: Flaw, span: Span) -> Diagnostic {
    let title = match flaw {
        Flaw::Unbound(name) => format!("`{name}` is not in scope"),
        Flaw::Repeated(name) => format!("`{name}` is bound twice"),
        Flaw::WrongArity(name) => format!("`{name}` has the wrong number of arguments"),
        Flaw::NotContractive(name) => format!("the type `{name}` never reaches a message"),
        Flaw::Incomplete => "this type is not complete".to_owned(),
        Flaw::IllSorted => "this has the wrong sort".to_owned(),
        Flaw::Unfinished => "this process is unfinished".to_owned(),
    };
    Diagnostic::new(span, title)
}

pub(super) fn altered(alteration: Alteration, span: Span) -> Diagnostic {
    let change = match alteration {
        Alteration::Declaration => "changes a declaration",
        Alteration::Action => "changes or drops an action",
        Alteration::Time => "drops a delay",
        Alteration::Insertion => "adds something that was not written",
    };
    Diagnostic::new(span, format!("the explicit form {change}"))
}
