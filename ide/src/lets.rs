//! Finds a `let` among the expressions of a program whose names are resolved.

use tstc_frontend::syntax::*;
use tstc_frontend::{Program, Span};

use crate::document::touches;

/// The sort that the `let` with this binder takes from its value. The names of `program` are resolved.
pub(crate) fn sort_of_let(program: &Program, binder: Span) -> Option<Sort> {
    let processes = program.processes.iter().flat_map(|it| {
        it.definition.iter().cloned().map(ItemKind::Proc).chain([ItemKind::Decl(it.decl.clone())])
    });
    let types = program.types.iter().cloned().map(ItemKind::Type);
    let eqtypes = program.eqtypes.iter().cloned().map(ItemKind::EqType);
    let items: Vec<ItemKind> = processes.chain(types).chain(eqtypes).collect();

    let mut binders = Vec::new();
    for process in program.processes.iter().flat_map(|it| &it.definition) {
        process.body.for_each_block(&mut |block| {
            binders.extend(block.actions.iter().filter_map(|action| match action.kind {
                ActionKind::Let(name, _) => Some(name),
                _ => None,
            }));
        });
    }
    let defining = program.definitions().iter().flat_map(defining_expressions);
    let mut pending: Vec<&Expr> = items.iter().flat_map(expressions).chain(defining).collect();
    while let Some(expr) = pending.pop() {
        if let Some(Compound::Let(name, ..)) = expr.compound() {
            binders.push(*name);
        }
        let cursor = binder.start as usize;
        pending.extend(expr.operands().into_iter().filter(|it| touches(it.span, cursor)));
    }
    binders.iter().find(|it| it.span == binder).map(|it| it.name.sort())
}

/// Those that are no part of another type.
fn types(item: &ItemKind) -> Vec<&Type> {
    match item {
        ItemKind::Type(def) => vec![&def.body],
        ItemKind::Decl(decl) => decl.types(),
        ItemKind::EqType(claim) => vec![&claim.left, &claim.right],
        ItemKind::Exec(exec) => exec.process.types.iter().collect(),
        ItemKind::Proc(definition) => {
            let mut types = Vec::new();
            definition.body.for_each_block(&mut |block| {
                types.extend(block.calls().flat_map(|call| &call.process.types));
                types.extend(block.actions.iter().filter_map(|action| match &action.kind {
                    ActionKind::SendType(_, ty) => Some(&**ty),
                    ActionKind::Cut(cut) => Some(&cut.ty),
                    _ => None,
                }));
            });
            types
        }
        _ => Vec::new(),
    }
}

fn parameters(item: &ItemKind) -> Option<&Parameters> {
    match item {
        ItemKind::Type(TypeDef { parameters, .. })
        | ItemKind::Decl(Decl { parameters, .. })
        | ItemKind::Proc(ProcDef { parameters, .. }) => Some(parameters),
        _ => None,
    }
}

/// Those that are no part of another expression.
fn expressions(item: &ItemKind) -> Vec<&Expr> {
    let mut all = parameters(item).map_or(Vec::new(), |it| constraints(&it.indices));
    types(item).into_iter().for_each(|ty| ty.for_each(&mut |part| all.extend(part.exprs())));
    match item {
        ItemKind::Decl(decl) => all.extend(&decl.potential),
        ItemKind::Exec(exec) => all.extend(&exec.process.indices),
        ItemKind::Proc(definition) => definition.body.for_each_block(&mut |block| {
            all.extend(block.calls().flat_map(|call| &call.process.indices));
            all.extend(block.actions.iter().flat_map(|action| operands(&action.kind)));
            if let EndingKind::If(condition, ..) = &block.ending.kind {
                all.extend(condition.sides());
            }
        }),
        _ => {}
    }
    all
}

/// The same, of a `fun` or a `const`.
fn defining_expressions(definition: &Definition) -> Vec<&Expr> {
    match &definition.kind {
        DefinitionKind::Function(parameters, body) => {
            [constraints(parameters), vec![body]].concat()
        }
        DefinitionKind::Extern(parameters) => constraints(parameters),
        DefinitionKind::Constant(value) => vec![value],
        DefinitionKind::Table(length, contents) => {
            let inside = match contents {
                Contents::Listed(elements) => elements.iter().collect(),
                Contents::Generated { element, count, .. } => vec![element, count],
                _ => Vec::new(),
            };
            length.iter().chain(inside).collect()
        }
    }
}

fn constraints(parameters: &[IndexParameter]) -> Vec<&Expr> {
    parameters.iter().flat_map(|it| &it.constraint).flat_map(Prop::sides).collect()
}

fn operands(action: &ActionKind) -> Vec<&Expr> {
    use ActionKind::*;
    match action {
        SendNumber(_, it) | Pay(_, it) | Get(_, it) | Work(it) | Delay(it) | Let(_, it) => vec![it],
        Assert(_, prop) | Assume(_, prop) => prop.sides(),
        _ => Vec::new(),
    }
}
