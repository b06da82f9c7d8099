//! Finds the values of a body that are best kept in the registers for floats. Any choice is right.

use crate::graph::{Body, Exit, Instr, each_part, variable};
use petgraph::unionfind::UnionFind;
use std::collections::HashSet;
use tstc_ir::{Compound, Expr, Num, Sort};

pub(super) fn find(body: &Body) -> HashSet<Num> {
    let defined = Vec::from_iter(body.values());
    let mut passed =
        UnionFind::<u32>::new(defined.iter().map(|it| it.0 as usize + 1).max().unwrap_or(0));
    let mut known = Vec::new();
    for block in &body.blocks {
        for instr in &block.instrs {
            match instr {
                Instr::Receive { sort: Sort::Float, value, .. } => known.push(*value),
                Instr::Let { value, expr, .. } => {
                    known.extend(gives_float(expr).then_some(*value));
                    each_part(expr, &mut |part| {
                        known.extend(float_operands(part).iter().filter_map(variable))
                    });
                }
                _ => {}
            }
        }
        if let Exit::Jump(target, arguments) = &block.exit {
            for (argument, parameter) in arguments.iter().zip(&body.blocks[target.0].parameters) {
                argument.value().inspect(|argument| _ = passed.union(argument.0, parameter.0));
            }
        }
    }
    let classes = HashSet::<u32>::from_iter(known.into_iter().map(|it| passed.find(it.0)));
    defined.into_iter().filter(|it| classes.contains(&passed.find(it.0))).collect()
}

pub(super) fn gives_float(expr: &Expr) -> bool {
    let Expr::Compound(compound) = expr else { return false };
    match &**compound {
        Compound::Apply(primitive, ..) => primitive.result() == Sort::Float,
        Compound::Extern(function, _) => function.result == Sort::Float,
        Compound::Let([_, body]) => gives_float(body),
        Compound::Select(_, operands) => operands.iter().any(gives_float),
        _ => false,
    }
}

/// The operands of `expr`, if it is an operation on floats.
pub(super) fn float_operands(expr: &Expr) -> &[Expr] {
    match expr {
        Expr::Compound(compound)
            if let Compound::Apply(primitive, operands, _) = &**compound
                && primitive.operands()[0] == Sort::Float =>
        {
            operands
        }
        _ => &[],
    }
}
