//! Evidence that a program has passed the type checker, which running its code in memory relies on.

use crate::{Error, Mode};
use tstc_frontend::{
    Demands, Diagnostic, InferredTime, Program, Settings, Source, SourceMap, Verification, Verified,
};

/// A program exactly as the kernel accepted it. It can be read, but not made by hand or altered.
pub struct Accepted {
    program: Verified,
    sources: SourceMap,
    inferred: Vec<InferredTime>,
}

/// Why there is no [`Accepted`].
#[derive(Debug)]
pub struct Rejected {
    pub errors: Vec<Diagnostic>,
    pub sources: SourceMap,
}

impl Accepted {
    /// Only a check gives one.
    pub fn check(root: Source, settings: Settings<'_>) -> Result<Accepted, Rejected> {
        Accepted::check_with(root, settings, Demands::default())
    }

    /// The same, with more to prove or to find.
    pub fn check_with(
        root: Source,
        settings: Settings<'_>,
        demands: Demands,
    ) -> Result<Accepted, Rejected> {
        let Verification { sources, result, inferred, .. } =
            tstc_frontend::verify_with(root, settings, demands);
        match result {
            Ok(program) => Ok(Accepted { program, sources, inferred }),
            Err(errors) => Err(Rejected { errors, sources }),
        }
    }

    pub fn program(&self) -> &Program {
        self.program.program()
    }

    /// The root file first, and then every file that it includes.
    pub fn sources(&self) -> &SourceMap {
        &self.sources
    }

    pub fn inferred(&self) -> &[InferredTime] {
        &self.inferred
    }

    /// The IR, after the passes that suit `mode`.
    pub fn ir(&self, mode: Mode) -> Result<tstc_ir::Program, Error> {
        optimised(tstc_frontend::lower_verified(&self.program, &self.sources), mode)
    }

    pub(crate) fn ir_with_ticks_as_work(&self) -> Result<tstc_ir::Program, Error> {
        optimised(
            tstc_frontend::lower_with_ticks_as_work(&self.program, &self.sources),
            Mode::Checked,
        )
    }
}

fn optimised(mut program: tstc_ir::Program, mode: Mode) -> Result<tstc_ir::Program, Error> {
    tstc_ir::passes::optimise(&mut program, mode)
        .map_err(|error| Error::Compiler(error.to_string()))?;
    Ok(program)
}
