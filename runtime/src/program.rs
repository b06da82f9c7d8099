//! A compiled program, in memory.

use crate::description::{Entry, Sort, Start, Tables};
use crate::fault::Fault;
use crate::worker::Step;
use std::sync::Arc;

pub struct Program {
    pub(crate) description: Arc<Tables>,
    /// The code of each entry that can run.
    code: Vec<Option<Step>>,
}

/// An entry that can run, with arguments that it takes, and where its code starts.
pub(crate) struct Launch<'a> {
    pub entry: &'a Entry,
    pub arguments: Vec<i64>,
    pub code: Step,
    pub point: u32,
    pub slots: usize,
    pub is_clocked: bool,
}

impl Program {
    /// The sorts of the parameters of the process `name`.
    pub fn parameter_sorts(&self, name: &str) -> Result<&[Sort], Fault> {
        Ok(&self.description.appendix.parameter_sorts[self.description.entry(name)?.0])
    }

    pub(crate) fn launch(&self, name: &str, arguments: &[i64]) -> Result<Launch<'_>, Fault> {
        let (index, entry) = self.description.entry(name)?;
        let (&Start::At { point, slots, clocked }, Some(code)) = (&entry.start, self.code[index])
        else {
            return Err(entry.cannot_run());
        };
        entry.check_arguments(&self.description.appendix.parameter_sorts[index], arguments)?;
        Ok(Launch { entry, arguments: arguments.to_vec(), code, point, slots, is_clocked: clocked })
    }

    /// # Safety
    /// `image` points to what the back end defined as [`crate::layout::IMAGE_SYMBOL`] for a program
    /// that passed the type checker, and its code stays in memory for as long as the result lives.
    pub unsafe fn load(image: *const usize) -> Program {
        // SAFETY: that is the image's layout.
        unsafe {
            use std::slice::from_raw_parts;
            let (addresses, length) = (image.read(), image.add(1).read());
            let mut tables =
                Tables::decode(from_raw_parts(image.add(2 + addresses).cast(), length));
            let entries = tables.entries.len();
            tables.functions =
                from_raw_parts(image.add(2 + entries).cast(), addresses - entries).to_vec();
            let code = from_raw_parts(image.add(2).cast::<Option<Step>>(), entries).to_vec();
            Program { description: Arc::new(tables), code }
        }
    }
}
