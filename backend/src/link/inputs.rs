//! Resolves each `--link` to files, and finds the shared libraries that redefine a symbol of the C library.

use super::SYSTEM;
use super::externs::{Externs, Linked};
use super::flags::System;
use super::symbols::SymbolTable;
use super::workshop::Workshop;
use crate::Error;
use object::read::elf::ElfFile64;
use object::{Endianness, Object, ObjectKind};
use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct LinkInputs {
    /// The object files and archives, in the order of `--link`.
    pub static_files: Vec<PathBuf>,
    /// Those of them that were given by name. The header tells the host of a static library to link these.
    pub named_archives: Vec<PathBuf>,
    pub shared: Vec<SharedInput>,
    /// The shared objects of the C library. They are only read if some `--link` is not a static file.
    pub c_library: Vec<SharedObject>,
    /// The symbols that the C library defines or the runtime imports, under the same condition.
    reserved_symbols: BTreeSet<String>,
}

pub(super) struct SharedInput {
    pub library: Linked,
    /// A linker script may name several.
    pub objects: Vec<SharedObject>,
    /// Whether it defines a reserved symbol, and so must stay out of the loader's global scope.
    pub is_isolated: bool,
}

pub(super) struct SharedObject {
    /// The name that the linker would record for the loader.
    pub load_name: OsString,
    pub symbols: SymbolTable,
}

impl LinkInputs {
    pub fn resolve(workshop: &Workshop, libraries: &[Linked]) -> Result<LinkInputs, Error> {
        let mut inputs = LinkInputs::default();
        let mut default_files = None;
        for library in libraries {
            if let Linked::Static(path) = library {
                inputs.static_files.push(path.clone());
            } else if SYSTEM == System::MacOs {
                let library = library.clone();
                inputs.shared.push(SharedInput {
                    library,
                    objects: Vec::new(),
                    is_isolated: false,
                });
            } else {
                let default_files = match &default_files {
                    Some(files) => files,
                    None => default_files.insert(inputs.read_c_library(workshop)?),
                };
                let mut files = trace_inputs(workshop, library.arguments())?;
                files.retain(|file| !default_files.contains(file));
                inputs.add_library(workshop, library, files)?;
            }
        }
        Ok(inputs)
    }

    /// Returns the files that every link reads.
    fn read_c_library(&mut self, workshop: &Workshop) -> Result<Vec<PathBuf>, Error> {
        let files = trace_inputs(workshop, Vec::new())?;
        for file in &files {
            self.c_library.extend(SharedObject::read(workshop, file, file.as_ref())?);
        }
        let defined = self.c_library.iter().flat_map(|object| object.symbols.iter_defined());
        self.reserved_symbols.extend(defined.cloned());
        for bytes in [tstc_runtime::OBJECT_FILE, tstc_runtime::LIBRARY_OBJECT_FILE] {
            let runtime = workshop.write("runtime.o", bytes)?;
            self.reserved_symbols.extend(SymbolTable::read(workshop, &runtime, false)?.undefined);
        }
        Ok(files)
    }

    fn add_library(
        &mut self,
        workshop: &Workshop,
        library: &Linked,
        mut files: Vec<PathBuf>,
    ) -> Result<(), Error> {
        let mut objects = Vec::new();
        let default_name = library.loadable().unwrap_or_default();
        for file in &files {
            objects.extend(SharedObject::read(workshop, file, &default_name)?);
        }
        files.retain(|file| file.extension().is_some_and(|extension| extension == "a"));
        if objects.is_empty() && !files.is_empty() {
            self.static_files.extend_from_slice(&files);
            self.named_archives.extend(files);
        } else {
            let is_isolated = objects
                .iter()
                .flat_map(|object| object.symbols.iter_defined())
                .any(|name| self.reserved_symbols.contains(name));
            self.shared.push(SharedInput { library: library.clone(), objects, is_isolated });
        }
        Ok(())
    }

    /// The arguments of the final link. An isolated library contributes only its directory.
    pub fn list_shared_arguments(&self) -> Vec<OsString> {
        let list_arguments = |input: &SharedInput| match input.is_isolated {
            true => input.library.list_rpath_arguments(),
            false => input.library.arguments(),
        };
        self.shared.iter().flat_map(list_arguments).collect()
    }

    pub fn iter_shared_objects(&self) -> impl Iterator<Item = &SharedObject> {
        self.shared.iter().flat_map(|input| &input.objects)
    }

    /// The symbols that a shared library imports and a static file defines.
    pub fn list_callbacks(&self, workshop: &Workshop) -> Result<Vec<String>, Error> {
        let imports = self.iter_shared_objects().flat_map(|object| &object.symbols.undefined);
        let imports =
            BTreeSet::from_iter(imports.filter(|it| !self.reserved_symbols.contains(*it)));
        let mut callbacks = Vec::new();
        if !imports.is_empty() {
            for file in &self.static_files {
                let symbols = SymbolTable::read(workshop, file, false)?;
                callbacks.extend(symbols.iter_defined().filter(|it| imports.contains(it)).cloned());
            }
        }
        Ok(callbacks)
    }

    /// The shared object that provides `symbol`, if that is an isolated one.
    pub fn find_isolated_provider(&self, symbol: &str) -> Option<&SharedObject> {
        let (input, object) = self.shared.iter().find_map(|input| {
            Some((input, input.objects.iter().find(|object| object.symbols.defines(symbol))?))
        })?;
        input.is_isolated.then_some(object)
    }

    /// The loader would take a library named `soname` for its own dependency of that name.
    pub fn check_soname_is_free(&self, soname: &str) -> Result<(), Error> {
        if self.iter_shared_objects().all(|object| object.load_name != soname) {
            return Ok(());
        }
        let message = format!(
            "cannot write `{soname}`: an input of `--link` is loaded under that name; choose another name"
        );
        Err(io::Error::new(io::ErrorKind::InvalidInput, message).into())
    }
}

impl SharedObject {
    /// `None` if `path` is not an ELF shared object. It is loaded as `default_name` if it has no soname.
    fn read(
        workshop: &Workshop,
        path: &Path,
        default_name: &OsStr,
    ) -> Result<Option<SharedObject>, Error> {
        let cache = object::ReadCache::new(std::fs::File::open(path)?);
        let file = match ElfFile64::<Endianness, _>::parse(&cache) {
            Ok(file) if file.kind() == ObjectKind::Dynamic => file,
            _ => return Ok(None),
        };
        let soname = file.elf_dynamic_table().ok().and_then(|table| {
            table.string(table.iter().find(|entry| entry.tag == object::elf::DT_SONAME)?).ok()
        });
        Ok(Some(SharedObject {
            load_name: soname.map_or(default_name, OsStr::from_bytes).to_owned(),
            symbols: SymbolTable::read(workshop, path, true)?,
        }))
    }
}

impl Externs {
    /// The files that the linker or the system's loader reads for its libraries.
    pub fn find_files(&self, is_cancelled: &dyn Fn() -> bool) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for library in &self.libraries {
            match library {
                Linked::Shared(path) | Linked::Static(path) => files.push(path.clone()),
                Linked::Named(name) => {
                    // A linker that is missing or cannot find the library reads none of its files.
                    let traced = Workshop::new(&[], is_cancelled)
                        .and_then(|workshop| trace_inputs(&workshop, library.arguments()));
                    files.extend(traced.unwrap_or_default());
                    let search_path = std::env::var_os(SYSTEM.loader_path_variable());
                    let directories = search_path.iter().flat_map(std::env::split_paths);
                    files.extend(directories.map(|it| it.join(libloading::library_filename(name))));
                }
            }
        }
        files
    }
}

/// The files that the linker reads for `arguments`, including those of the C library.
fn trace_inputs(workshop: &Workshop, mut arguments: Vec<OsString>) -> Result<Vec<PathBuf>, Error> {
    arguments.extend([SYSTEM.trace_flag(), "-o"].map(OsString::from));
    arguments.push(workshop.path("trace").into());
    arguments.extend(SYSTEM.final_link().iter().map(OsString::from));
    let trace = workshop.cc(&arguments)?;
    let mut files = Vec::new();
    for line in trace.split(|byte| *byte == b'\n') {
        if let Ok(file) = Path::new(OsStr::from_bytes(line)).canonicalize()
            && !files.contains(&file)
        {
            files.push(file);
        }
    }
    Ok(files)
}
