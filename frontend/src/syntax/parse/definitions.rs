//! Functions, constants and tables.

use super::{Builder, Pair, Parts, Rule};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::Span;
use crate::syntax::ast::*;
use crate::syntax::{IndexParameter, Sort};

impl Builder {
    pub(super) fn definition(&self, mut parts: Parts<'_>, span: Span) -> Checked<Definition> {
        let name = self.ident(parts.required());
        let parameters = parts.optional(Rule::fun_parameters).map(|it| self.fun_parameters(it));
        let (parameters, sort) = (parameters.transpose()?, self.result_sort(&mut parts)?);
        let length = parts.optional(Rule::subscript).map(|it| self.expr(Parts::of(it).required()));
        let (length, value) = (length.transpose()?, parts.required());
        let kind = match (parameters, value.as_rule(), length) {
            (Some(parameters), ..) => DefinitionKind::Function(parameters, self.expr(value)?),
            (None, Rule::formula, None) => DefinitionKind::Constant(self.expr(value)?),
            (None, Rule::formula, Some(length)) => {
                return Err(Diagnostic::new(
                    self.span(&value),
                    "expected a table, found one number",
                )
                .label(length.span, "this makes it a table")
                .help("a table is `[a, b, c]`, `[e for i < n]` or a text in double quotes"));
            }
            (None, _, length) => DefinitionKind::Table(length, self.contents(value)?),
        };
        Ok(Definition { name, sort, kind, span })
    }

    pub(super) fn extern_function(&self, mut parts: Parts<'_>, span: Span) -> Checked<Definition> {
        let (name, parameters) = (self.ident(parts.required()), parts.required());
        let (parameters, sort) = (self.fun_parameters(parameters)?, self.result_sort(&mut parts)?);
        if !name.name.as_str().chars().all(|it| it.is_ascii_alphanumeric() || it == '_') {
            return Err(Diagnostic::new(name.span, format!("`{name}` is not a name of C"))
                .note("such a name has only ASCII letters, digits and `_`"));
        } else if sort.is_none() {
            let title = format!("`{name}` does not say the sort of its result");
            return Err(Diagnostic::new(name.span, title).help(
                "end it with `: float` for a `double`, `: int` for an `int64_t`, or `: bool`",
            ));
        }
        Ok(Definition { name, sort, kind: DefinitionKind::Extern(parameters), span })
    }

    fn fun_parameters(&self, all: Pair<'_>) -> Checked<Vec<IndexParameter>> {
        Parts::of(all).map(|parameter| self.index_parameter(parameter)).collect()
    }

    fn result_sort(&self, parts: &mut Parts<'_>) -> Checked<Option<Sort>> {
        parts.optional(Rule::result_sort).map(|it| self.sort(Parts::of(it).required())).transpose()
    }

    fn contents(&self, pair: Pair<'_>) -> Checked<Contents> {
        if pair.as_rule() == Rule::text {
            return self.quoted_bytes(&pair).map(Contents::Text);
        }
        let mut elements = Vec::new();
        for part in Parts::of(pair) {
            if part.as_rule() == Rule::generator {
                let mut parts = Parts::of(part);
                let (index, count) = (self.ident(parts.required()), self.expr(parts.required())?);
                return Ok(Contents::Generated { element: elements.remove(0), index, count });
            }
            elements.push(self.expr(part)?);
        }
        Ok(Contents::Listed(elements))
    }
}
