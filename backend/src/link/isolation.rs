//! Keeps the symbols of `--link` away from the runtime, whose calls of `log`, `write` or `malloc` must reach the
//! C library.
//!
//! | Input | Method |
//! | --- | --- |
//! | Object files and archives | They are linked with the program first, and their symbols are then made local |
//! | A shared library that defines a name of the C library | `loader.c` loads it into a scope of its own |
//! | The same, where the host of a static library links it | `loader.c` looks up the runtime's imports in the C library |
//! | Any other shared library | It is an ordinary dependency |

use super::flags::System;
use super::inputs::SharedObject;
use super::symbols::SymbolTable;
use super::{Linker, OutputKind, SYSTEM};
use crate::Error;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use tstc_runtime::layout::IMAGE_SYMBOL;

const LOADER_SOURCE: &str = include_str!("loader.c");

impl Linker<'_> {
    /// Links `object_file` with the static inputs. Returns the arguments that stand for them in the next link.
    pub(super) fn isolate_program(
        &self,
        object_file: &[u8],
        kind: OutputKind,
    ) -> Result<Vec<OsString>, Error> {
        let program = self.workshop.write("program.o", object_file)?;
        let inputs = &self.inputs;
        if inputs.static_files.is_empty() && !inputs.shared.iter().any(|it| it.is_isolated) {
            return Ok(vec![program.into()]);
        }
        let mut globals = inputs.list_callbacks(&self.workshop)?;
        let merged = self.workshop.path("merged.o");
        let mut arguments = vec![program.clone().into()];
        arguments.extend(globals.iter().map(|name| SYSTEM.requiring(name)));
        globals.push(IMAGE_SYMBOL.to_owned());
        arguments.extend(inputs.static_files.iter().map(OsString::from));
        self.link_relocatable(arguments, &globals, &merged)?;

        let symbols = SymbolTable::read(&self.workshop, &merged, false)?;
        self.check_calls_are_functions(&program, &symbols)?;
        self.localize_symbols(&merged, &globals)?;
        let mut imports = Vec::new();
        for name in symbols.undefined.iter().filter(|_| kind != OutputKind::StaticLibrary) {
            imports.extend(inputs.find_isolated_provider(name).map(|object| (name, object)));
        }
        let loader = self.redirect_imports(&merged, imports, kind)?;
        Ok([vec![merged.into()], loader].concat())
    }

    /// Binds each import of `runtime` that a library of the host would capture. Returns arguments for the next link.
    pub(super) fn bind_runtime_to_c_library(&self, runtime: &Path) -> Result<Vec<OsString>, Error> {
        let inputs = &self.inputs;
        if inputs.c_library.is_empty() {
            return Ok(Vec::new());
        }
        let read_symbols = |path: &Path| SymbolTable::read(&self.workshop, path, false);
        let archives = inputs.named_archives.iter().map(|path| read_symbols(path));
        let archives = archives.collect::<Result<Vec<_>, _>>()?;
        let tables =
            Vec::from_iter(inputs.iter_shared_objects().map(|it| &it.symbols).chain(&archives));
        let undefined = read_symbols(runtime)?.undefined;
        let mut imports = Vec::new();
        for name in undefined.iter().filter(|name| tables.iter().any(|it| it.defines(name))) {
            let provider = inputs.c_library.iter().find(|object| object.symbols.defines(name));
            imports.extend(provider.map(|object| (name, object)));
        }
        self.redirect_imports(runtime, imports, OutputKind::StaticLibrary)
    }

    /// Links `arguments` into the object file `output`. On macOS that also makes all but `globals` local.
    pub(super) fn link_relocatable(
        &self,
        mut arguments: Vec<OsString>,
        globals: &[String],
        output: &Path,
    ) -> Result<(), Error> {
        arguments.extend(["-r".into(), "-nostdlib".into(), "-o".into(), output.into()]);
        match SYSTEM {
            System::MacOs => arguments.extend(self.exporting(globals)?),
            // A common symbol cannot be made local until it is allocated. `-no-pie` overrides a `-static-pie` in `CC`.
            System::Linux => arguments.extend(["-Wl,-d".into(), "-no-pie".into()]),
        }
        self.workshop.cc(&arguments).map(drop)
    }

    /// Makes each symbol of `object`, an output of [`Self::link_relocatable`], local unless it is in `globals`.
    pub(super) fn localize_symbols(&self, object: &Path, globals: &[String]) -> Result<(), Error> {
        if SYSTEM == System::MacOs {
            return Ok(());
        }
        // A linker keeps only one of two groups with the same name, though their symbols are local now.
        let mut arguments = vec!["--strip-debug".into(), "--remove-section=.group".into()];
        arguments.extend(globals.iter().map(|it| format!("--keep-global-symbol={it}").into()));
        arguments.push(object.into());
        self.workshop.tool("objcopy", &arguments).map(drop)
    }

    /// The final link cannot tell that a call is bound to a variable that is local or in an isolated library.
    fn check_calls_are_functions(&self, program: &Path, merged: &SymbolTable) -> Result<(), Error> {
        let is_variable = |name: &String| match self.inputs.find_isolated_provider(name) {
            Some(object) if !merged.defines(name) => object.symbols.variables.contains(name),
            _ => merged.variables.contains(name),
        };
        let calls = SymbolTable::read(&self.workshop, program, false)?.undefined;
        let variables = Vec::from_iter(calls.into_iter().filter(is_variable));
        if variables.is_empty() { Ok(()) } else { Err(Error::MissingExterns(variables)) }
    }

    /// Makes `object` call each function of `imports` through a trampoline of `loader.c`. Returns the arguments
    /// that compile the loader.
    fn redirect_imports(
        &self,
        object: &Path,
        mut imports: Vec<(&String, &SharedObject)>,
        kind: OutputKind,
    ) -> Result<Vec<OsString>, Error> {
        imports.retain(|(name, provider)| provider.symbols.functions.contains(*name));
        if imports.is_empty() {
            return Ok(Vec::new());
        }
        let mut source = String::from("#define FOR_EACH_IMPORT(APPLY)");
        let mut renames = vec![OsString::from(object)];
        for (index, (name, provider)) in imports.into_iter().enumerate() {
            let [library, symbol] =
                [provider.load_name.as_bytes(), name.as_bytes()].map(quote_c_string);
            source += &format!(" APPLY({index}, {library}, {symbol})");
            renames.push(format!("--redefine-sym={name}=tstc_import_{index}").into());
        }
        self.workshop.tool("objcopy", &renames)?;
        if kind == OutputKind::Command {
            source += "\n#define EXIT_ON_ERROR";
        }
        let loader = self.workshop.write("loader.c", source + "\n" + LOADER_SOURCE)?;
        Ok(vec![loader.into(), "-fPIC".into()])
    }
}

fn quote_c_string(bytes: &[u8]) -> String {
    format!("\"{}\"", String::from_iter(bytes.iter().map(|byte| format!("\\{byte:o}"))))
}
