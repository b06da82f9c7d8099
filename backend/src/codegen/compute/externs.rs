//! Calls of `extern` functions, by the C convention of the machine.

use super::Computer;
use crate::codegen::emit::Emit;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Value};
use std::sync::Arc;
use tstc_ir::{Expr, Extern, Sort};

impl Computer<'_, '_, '_> {
    pub fn call_extern(&mut self, function: &Arc<Extern>, operands: &[Expr]) -> Value {
        let mut signature = self.target.module.make_signature();
        signature.params.extend(function.parameters.iter().copied().map(c_type));
        signature.returns.push(c_type(function.result));
        let pairs = operands.iter().zip(&function.parameters);
        let arguments = Vec::from_iter(pairs.map(|(operand, sort)| {
            let word = self.expr(operand);
            match sort {
                Sort::Float => self.float_of(word),
                Sort::Bool => self.builder.ins().ireduce(I8, word),
                _ => word,
            }
        }));
        let id = self.target.import(function, &signature);
        let callee = self.target.module.declare_func_in_func(id, self.builder.func);
        let call = self.builder.ins().call(callee, &arguments);
        let result = self.builder.inst_results(call)[0];
        // The rest of the program relies on the sort, which nothing has proved.
        match function.result {
            Sort::Float => self.bits_of(result),
            Sort::Bool => {
                let word = self.builder.ins().uextend(I64, result);
                let is_true = self.compare(IntCC::NotEqual, word, 0);
                self.builder.ins().uextend(I64, is_true)
            }
            Sort::Nat => {
                let is_negative = self.compare(IntCC::SignedLessThan, result, 0);
                self.stop_on_overflow(is_negative, function.site);
                result
            }
            _ => result,
        }
    }
}

fn c_type(sort: Sort) -> AbiParam {
    match sort {
        Sort::Float => AbiParam::new(F64),
        Sort::Bool => AbiParam::new(I8).uext(),
        _ => AbiParam::new(I64),
    }
}
