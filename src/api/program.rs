//! A checked program, and what can be made of it.

use std::ffi::OsStr;
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use tstc_backend::{Accepted, Processor};
use tstc_frontend::limits::with_deep_stack;

use super::diagnostic::Location;
use super::error::{Error, ErrorKind};
use super::externs::Declared;
use super::library::Library;
use super::object::ObjectFile;
use super::options::Mode;
use super::run::Loaded;

/// A program that the [`Checker`](crate::Checker) has accepted.
///
/// There is no other way to get one, and no way to change one:
///
/// ```compile_fail,E0599
/// let program = tstc::Program::default();
/// ```
pub struct Program {
    accepted: Accepted,
    declared: Declared,
}

/// The time or the potential that a `?` or a shape stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InferredTime<'a> {
    location: Location<'a>,
    hole: Range<usize>,
    time: &'a str,
    pub(crate) shadowing_function: Option<&'a str>,
}

impl Program {
    pub(super) fn new(accepted: Accepted) -> Program {
        Program { declared: Declared::of(&accepted), accepted }
    }

    /// Names a library that has `extern` functions, as `--link` does.
    pub fn linked_with(mut self, library: impl AsRef<OsStr>) -> Result<Program, Error> {
        self.declared.externs.add_library(library.as_ref()).map_err(Error::of_backend)?;
        Ok(self)
    }

    /// The names of its files, as messages give them: the root, and then all that it includes.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.accepted.sources().files().iter().map(|file| file.source.path.as_str())
    }

    /// The files of the libraries that [`linked_with`](Self::linked_with) has named.
    pub(crate) fn find_linked_files(&self, is_cancelled: impl Fn() -> bool) -> Vec<PathBuf> {
        self.declared.externs.find_files(&is_cancelled)
    }

    /// The whole program as source in explicit syntax, with all that was reconstructed or inferred.
    ///
    /// ```
    /// let source = "decl late : . |- (x : ()1)  proc x <- late = close x";
    /// let program = tstc::Checker::new().check_text("late.tst", source)?;
    /// assert!(program.elaborate().contains("delay"));
    /// # Ok::<(), tstc::Error>(())
    /// ```
    pub fn elaborate(&self) -> String {
        with_deep_stack(|| self.accepted.program().to_string())
    }

    /// The value of each hole in the root file, in order.
    ///
    /// ```
    /// let source = "decl late : (y : ({3})1) |- (x : ({?})1)
    ///               proc x <- late y = wait y ; close x";
    /// let program = tstc::Checker::new().check_text("late.tst", source)?;
    /// let times: Vec<_> = program.inferred_times().map(|found| found.time()).collect();
    /// assert_eq!(times, ["3"]);
    /// # Ok::<(), tstc::Error>(())
    /// ```
    pub fn inferred_times(&self) -> impl Iterator<Item = InferredTime<'_>> {
        let sources = self.accepted.sources();
        let root = &sources.files()[0];
        let own = self.accepted.inferred().iter().filter(|found| root.span().contains(found.hole));
        own.map(|found| InferredTime {
            location: Location::of(found.prefix, sources),
            hole: root.range(found.hole),
            time: &found.time,
            shadowing_function: found.shadowing_function.map(|name| name.as_str()),
        })
    }

    /// Compiles it into this process's memory. That needs no linker.
    ///
    /// It refuses a program that calls an `extern` function, which could do anything to this process.
    pub fn load(&self, mode: Mode) -> Result<Loaded, Error> {
        self.loaded(|| tstc_backend::Loaded::of(&self.accepted, mode.inner()))
    }

    /// The bytes of a native executable: [`object_file`](Self::object_file), and then
    /// [`link`](ObjectFile::link).
    pub fn build(&self, mode: Mode) -> Result<Vec<u8>, Error> {
        self.object_file(mode)?.link()
    }

    /// Compiles it for any processor of this machine's architecture.
    pub fn object_file(&self, mode: Mode) -> Result<ObjectFile, Error> {
        self.generate(mode, |ir| tstc_backend::object_file(ir, mode.inner()))
            .map(|it| self.object(it))
    }

    /// Compiles it for this machine's own processor, as [`load`](Self::load) does.
    pub fn native_object_file(&self, mode: Mode) -> Result<ObjectFile, Error> {
        let compile = |ir: &_| tstc_backend::object_file_for(Processor::Native, ir, mode.inner());
        self.generate(mode, compile).map(|it| self.object(it))
    }

    /// Compiles it as a library. Each symbol that it exports starts with `name` and `_`.
    ///
    /// ```
    /// let source = "decl one : . |- (x : 1)  proc x <- one = close x";
    /// let program = tstc::Checker::new().check_text("one.tst", source)?;
    /// let library = program.library("demo", tstc::Mode::Plain)?;
    /// assert!(library.header().contains("demo_open_one("));
    /// # Ok::<(), tstc::Error>(())
    /// ```
    pub fn library(&self, name: &str, mode: Mode) -> Result<Library, Error> {
        self.library_of(name, self.object_file(mode)?)
    }

    /// The same, of one of its object files.
    pub(crate) fn library_of(&self, name: &str, code: ObjectFile) -> Result<Library, Error> {
        let interface = with_deep_stack(|| tstc_backend::Library::new(name, &self.accepted));
        let interface = interface.map_err(Error::of_backend)?.ok_or_else(|| {
            let problem = format!(
                "`{name}` cannot be the name of a library, which is an ASCII letter and then letters, digits and `_`, \
                 and does not start names of the C library as `sem` does"
            );
            Error::new(ErrorKind::BadInput, problem)
        })?;
        Ok(Library { name: name.to_owned(), interface, code })
    }

    /// Which channels are removed from the compiled code, and why each of the others stays.
    ///
    /// ```
    /// let source = "decl one : . |- (x : 1)  proc x <- one = close x
    ///               decl two : . |- (x : 1)  proc x <- two = y <- one ; wait y ; close x";
    /// let program = tstc::Checker::new().check_text("two.tst", source)?;
    /// assert!(program.explain(tstc::Mode::Plain)?.contains("from one: removed"));
    /// # Ok::<(), tstc::Error>(())
    /// ```
    pub fn explain(&self, mode: Mode) -> Result<String, Error> {
        self.generate(mode, |ir| tstc_backend::explanation(ir, mode.inner()))
    }

    /// The text of the graph IR, which has the processes that are fused.
    pub fn graph(&self, mode: Mode) -> Result<String, Error> {
        self.generate(mode, |ir| tstc_backend::graph(ir, mode.inner()))
    }

    /// The text of the channel-and-continuation IR, after its passes.
    pub fn ir(&self, mode: Mode) -> Result<String, Error> {
        self.generate(mode, |ir| Ok(ir.to_string()))
    }

    /// The text of Cranelift's IR.
    pub fn clif(&self, mode: Mode) -> Result<String, Error> {
        self.generate(mode, |ir| tstc_backend::clif(ir, mode.inner()))
    }

    /// As [`load`](Self::load), for the user of a command, who vouches for the `extern` functions.
    pub(crate) fn load_with_externs(&self, mode: Mode) -> Result<Loaded, Error> {
        let externs = Some(&self.declared.externs);
        self.loaded(|| tstc_backend::Loaded::vouched(&self.accepted, mode.inner(), externs))
    }

    /// The build from which `tstc time` gets the ticks that are needed.
    pub(crate) fn load_with_ticks_as_work(&self) -> Result<Loaded, Error> {
        self.loaded(|| {
            tstc_backend::Loaded::with_ticks_as_work(&self.accepted, &self.declared.externs)
        })
    }

    /// The declarations, from which `tstc time` reads its bounds.
    pub(crate) fn explicit(&self) -> &tstc_frontend::Program {
        self.accepted.program()
    }

    fn generate<T>(
        &self,
        mode: Mode,
        from_ir: impl FnOnce(&tstc_ir::Program) -> Result<T, tstc_backend::Error>,
    ) -> Result<T, Error> {
        with_deep_stack(|| from_ir(&self.accepted.ir(mode.inner())?))
            .map_err(|it| self.declared.error(it))
    }

    fn loaded(
        &self,
        load: impl FnOnce() -> Result<tstc_backend::Loaded, tstc_backend::Error>,
    ) -> Result<Loaded, Error> {
        with_deep_stack(load).map(Loaded::new).map_err(|error| self.declared.error(error))
    }

    fn object(&self, bytes: Vec<u8>) -> ObjectFile {
        ObjectFile { bytes, declared: self.declared.clone() }
    }
}

impl<'a> InferredTime<'a> {
    /// Where its `({`, `|{` or `<{` starts.
    pub fn location(&self) -> Location<'a> {
        self.location
    }

    /// The bytes of the `?` or the shape in the text that was checked. A file's text is decoded to UTF-8 first.
    pub fn hole(&self) -> Range<usize> {
        self.hole.clone()
    }

    /// Source text to put in the place of those.
    pub fn time(&self) -> &'a str {
        self.time
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files: Vec<_> = self.files().collect();
        f.debug_struct("Program").field("files", &files).finish_non_exhaustive()
    }
}
