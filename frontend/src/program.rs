//! A whole program: the declarations of a file and of everything that it includes.

use std::fmt;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::options::Options;
use crate::source::Span;
use crate::symbol::Symbol;
use crate::syntax::{
    Bodies, Constant, Decl, Definition, DefinitionKind, EqType, Exec, Expr, Function, ProcDef,
    TypeDef,
};

/// What [`crate::compile`] returns has passed the kernel: every tick, `now`, `when`, proof
/// and payment is an action in it, and it has no holes. It prints as source in explicit syntax.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The root file's options, as they were applied.
    pub options: Options,
    pub types: Vec<TypeDef>,
    pub processes: Vec<ProcessItem>,
    pub eqtypes: Vec<EqType>,
    /// Those of the root file only, in order.
    pub execs: Vec<Exec>,
    /// These are checked, and never run.
    pub(crate) included_execs: Vec<Exec>,
    /// No pass changes them, so all copies of a program share them.
    pub(crate) definitions: Arc<Definitions>,
    /// Whether its holes are to get the bounds that grow slowest.
    pub(crate) infers_tightly: bool,
    /// The endings that stand for code that is missing: each `?`, and each place where a process is cut
    /// off before a fault. The kernel accepts no program that has one.
    pub(crate) open_ends: Arc<FxHashSet<Span>>,
    pub(crate) type_positions: FxHashMap<Symbol, usize>,
    pub(crate) process_positions: FxHashMap<Symbol, usize>,
}

/// The functions, constants and tables of a program.
#[derive(Debug, Default)]
pub(crate) struct Definitions {
    /// Each after those that it uses, unless they also use it.
    pub all: Vec<Definition>,
    /// What the calls of each function refer to, and its position in `all`.
    pub functions: FxHashMap<Symbol, (Arc<Function>, usize)>,
    pub constants: FxHashMap<Symbol, Arc<Constant>>,
}

impl Bodies for Definitions {
    fn body(&self, function: Symbol) -> Option<&Expr> {
        let definition = self.all.get(self.functions.get(&function)?.1)?;
        if let DefinitionKind::Function(_, body) = &definition.kind { Some(body) } else { None }
    }
}

impl Definitions {
    /// Each function in the order of `all`, with its body unless it is `extern`.
    pub fn each_function(&self) -> impl Iterator<Item = (&Arc<Function>, Option<&Expr>)> {
        let names = self.all.iter().map(|definition| definition.name.name);
        names.filter_map(|name| Some((&self.functions.get(&name)?.0, self.body(name))))
    }
}

#[derive(Clone, Debug)]
pub struct ProcessItem {
    pub decl: Decl,
    /// A process may be declared and never defined.
    pub definition: Option<ProcDef>,
    /// The options of the file that defines it.
    pub options: Options,
}

impl Program {
    pub fn type_def(&self, name: Symbol) -> Option<&TypeDef> {
        self.type_positions.get(&name).map(|&position| &self.types[position])
    }

    pub fn process(&self, name: Symbol) -> Option<&ProcessItem> {
        self.process_positions.get(&name).map(|&position| &self.processes[position])
    }

    /// The functions, constants and tables.
    pub fn definitions(&self) -> &[Definition] {
        &self.definitions.all
    }

    /// The value of a constant or a table.
    pub fn constant(&self, name: Symbol) -> Option<&Constant> {
        self.definitions.constants.get(&name).map(|it| &**it)
    }

    pub fn function_body(&self, name: Symbol) -> Option<&Expr> {
        self.definitions.body(name)
    }

    /// A copy with only some definitions, and only the declarations that those need.
    pub(crate) fn with_definitions(&self, is_kept: &dyn Fn(Symbol) -> bool) -> Program {
        let mut needed = FxHashSet::default();
        for definition in
            self.processes.iter().flat_map(|it| &it.definition).filter(|it| is_kept(it.name.name))
        {
            needed.insert(definition.name.name);
            needed.extend(definition.body.callees());
        }
        let copy = |process: &ProcessItem| ProcessItem {
            decl: process.decl.clone(),
            definition: process.definition.as_ref().filter(|it| is_kept(it.name.name)).cloned(),
            options: process.options,
        };
        let mut program = Program {
            types: self.types.clone(),
            processes: self
                .processes
                .iter()
                .filter(|it| needed.contains(&it.decl.name.name))
                .map(copy)
                .collect(),
            eqtypes: self.eqtypes.clone(),
            definitions: self.definitions.clone(),
            infers_tightly: self.infers_tightly,
            open_ends: self.open_ends.clone(),
            ..Program::default()
        };
        program.reindex();
        program
    }

    /// Makes the lookups agree with `types` and `processes` again.
    pub(crate) fn reindex(&mut self) {
        self.type_positions =
            self.types.iter().enumerate().map(|(at, it)| (it.name.name, at)).collect();
        self.process_positions =
            self.processes.iter().enumerate().map(|(at, it)| (it.decl.name.name, at)).collect();
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The costs are written out, so a cost model would charge them twice.
        writeln!(f, "#options --time=free --work=free --syntax=explicit")?;
        if !self.definitions().is_empty() {
            writeln!(f)?;
        }
        let mut definitions = Vec::from_iter(self.definitions());
        definitions.sort_by_key(|definition| definition.span);
        definitions.iter().try_for_each(|definition| writeln!(f, "{definition}"))?;
        if !self.types.is_empty() {
            writeln!(f)?;
        }
        self.types.iter().try_for_each(|ty| writeln!(f, "{ty}"))?;
        self.eqtypes.iter().try_for_each(|eqtype| writeln!(f, "{eqtype}"))?;
        for process in &self.processes {
            writeln!(f, "\n{}", process.decl)?;
            process.definition.iter().try_for_each(|definition| writeln!(f, "{definition}"))?;
        }
        if !self.execs.is_empty() {
            writeln!(f)?;
        }
        self.execs.iter().try_for_each(|exec| writeln!(f, "{exec}"))
    }
}
