//! Compiles a program into this process's memory.

#![allow(unsafe_code)]

use crate::link::Linked;
use crate::{Accepted, Error, Externs, Linker, Mode, Processor, module};
use cranelift_jit::{JITBuilder, JITModule};
use libloading::os::unix::{Library, RTLD_LAZY, RTLD_LOCAL};
use std::collections::HashMap;
use std::ffi::{OsStr, c_int};
use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use tstc_runtime::layout::IMAGE_SYMBOL;

/// The C library's mathematics. The loader also looks in the C library, on which that depends.
const SYSTEM_LIBRARY: &str =
    if cfg!(target_os = "macos") { "libSystem.B.dylib" } else { "libm.so.6" };
/// glibc's flag that binds a library's references to its own definitions before those of the C library.
const RTLD_DEEPBIND: c_int = if cfg!(target_env = "gnu") { 8 } else { 0 };
const OPEN_FLAGS: c_int = RTLD_LAZY | RTLD_LOCAL | RTLD_DEEPBIND;

/// A program that is ready to run. It dereferences to the runtime's view of it.
pub struct Loaded {
    program: tstc_runtime::Program,
    /// Only `drop` touches it. The lock lets threads share the program.
    module: Mutex<Option<JITModule>>,
    /// Those of its `extern` functions. They stay loaded for as long as it does.
    _libraries: Vec<Library>,
}

impl Loaded {
    /// Compiles a program that the checker has accepted, and that calls no `extern` function.
    pub fn of(accepted: &Accepted, mode: Mode) -> Result<Loaded, Error> {
        Loaded::vouched(accepted, mode, None)
    }

    /// The same for the `tstc` command, whose user vouches for the `extern` functions, if they are given. A wrong
    /// declaration can cause undefined behaviour, as it can in an executable.
    #[doc(hidden)]
    pub fn vouched(
        accepted: &Accepted,
        mode: Mode,
        externs: Option<&Externs>,
    ) -> Result<Loaded, Error> {
        // SAFETY: only the checker makes an `Accepted`, and nothing has touched its IR.
        unsafe { Loaded::compile(&accepted.ir(mode)?, mode, externs) }
    }

    /// A checked build in which each `tick` is a unit of work, and nothing else is. Otherwise as [`Loaded::vouched`].
    #[doc(hidden)]
    pub fn with_ticks_as_work(accepted: &Accepted, externs: &Externs) -> Result<Loaded, Error> {
        let program = accepted.ir_with_ticks_as_work()?;
        // SAFETY: only the checker makes an `Accepted`, and work is only ever counted.
        unsafe { Loaded::compile(&program, Mode::Checked, Some(externs)) }
    }

    /// [`Loaded::from_ir`], with the same contract, though it is not marked `unsafe`.
    #[deprecated(note = "hand-made IR can cause undefined behaviour; use the `tstc` crate, \
                         `Loaded::of`, or the unsafe `Loaded::from_ir`")]
    pub fn new(program: &tstc_ir::Program, mode: Mode) -> Result<Loaded, Error> {
        // SAFETY: the caller is trusted with the contract, which is why this is deprecated.
        unsafe { Loaded::from_ir(program, mode) }
    }

    /// # Safety
    /// `program` comes from source that passed the type checker, and only the passes for `mode` have
    /// changed it. The IR's verifier cannot tell whether the two ends of a channel agree, and
    /// generated code relies on it. Its `extern` functions are in the C library, and are as declared.
    pub unsafe fn from_ir(program: &tstc_ir::Program, mode: Mode) -> Result<Loaded, Error> {
        // SAFETY: by this function's contract.
        unsafe { Loaded::compile(program, mode, Some(&Externs::default())) }
    }

    /// # Safety
    /// As for [`Loaded::from_ir`], and the libraries may be loaded.
    unsafe fn compile(
        program: &tstc_ir::Program,
        mode: Mode,
        externs: Option<&Externs>,
    ) -> Result<Loaded, Error> {
        let names = cranelift_module::default_libcall_names();
        let mut builder = JITBuilder::with_isa(module::host(Processor::Native, false)?, names);
        // Which functions are called is known only once the code is generated.
        let addresses = Arc::new(OnceLock::<Addresses>::new());
        let known = addresses.clone();
        builder.symbol_lookup_fn(Box::new(move |name| {
            known.get()?.get(name).copied().map(std::ptr::with_exposed_provenance)
        }));
        let mut module = JITModule::new(builder);
        let (image, called) = module::define(&mut module, program, mode)?;
        let (libraries, found) = match (called.first(), externs) {
            (None, _) => Default::default(),
            (Some(name), None) => return Err(Error::UnvouchedExtern(name.clone())),
            // SAFETY: by this function's contract.
            (Some(_), Some(externs)) => unsafe { load_externs(called, externs)? },
        };
        addresses.get_or_init(|| found);
        module.finalize_definitions().map_err(Error::compiler)?;
        let (image, _) = module.get_finalized_data(image);
        // SAFETY: this is the image just defined, and the module that holds its code is kept with it.
        let program = unsafe { tstc_runtime::Program::load(image.cast()) };
        Ok(Loaded { program, module: Mutex::new(Some(module)), _libraries: libraries })
    }
}

type Addresses = HashMap<String, usize>;

/// Loads the libraries of `externs`, and finds the functions `names` in them or in the C library.
///
/// # Safety
/// The initialisers of the libraries may be run.
unsafe fn load_externs(
    names: Vec<String>,
    externs: &Externs,
) -> Result<(Vec<Library>, Addresses), Error> {
    // SAFETY: by this function's contract.
    let open = |name: &OsStr| unsafe { Library::open(Some(name), OPEN_FLAGS) };
    let failure = |error: libloading::Error| Error::Io(std::io::Error::other(error.to_string()));
    let direct = externs.libraries.iter().map(|it| open(&Linked::loadable(it)?).ok());
    let (libraries, found) = if let Some(mut libraries) = direct.collect::<Option<Vec<_>>>() {
        let system = open(SYSTEM_LIBRARY.as_ref()).map_err(failure)?;
        let found = Vec::from_iter(names.iter().map(|it| find_function(it, &libraries, &system)));
        libraries.push(system);
        (libraries, found)
    } else {
        // What the system cannot load goes through the same steps of the linker as in a build.
        let linker = Linker::new(externs, &|| false)?;
        let path = linker.link_extern_table(&module::emit_address_table(&names)?)?;
        let library = open(path.as_ref()).map_err(failure)?;
        let table = find_symbol(IMAGE_SYMBOL, &library).expect("the table is exported");
        // SAFETY: `emit_address_table` has defined that symbol as one address for each name.
        let found = unsafe { std::slice::from_raw_parts(table.cast(), names.len()) }.to_vec();
        (vec![library], found)
    };
    let (mut addresses, mut missing) = (Addresses::new(), Vec::new());
    for (name, address) in names.into_iter().zip(found) {
        if may_be_code(address) {
            addresses.insert(name, address.expose_provenance());
        } else {
            missing.push(name);
        }
    }
    if missing.is_empty() {
        Ok((libraries, addresses))
    } else {
        Err(Error::MissingExterns(missing))
    }
}

/// The first definition in `libraries`, or else that in `system`, or else null.
fn find_function(name: &str, libraries: &[Library], system: &Library) -> *const u8 {
    let in_system = find_symbol(name, system);
    // The search of a library includes its dependencies, and so the C library.
    let mut found = libraries.iter().filter_map(|library| find_symbol(name, library));
    found.find(|address| Some(*address) != in_system).or(in_system).unwrap_or_default()
}

fn find_symbol(name: &str, library: &Library) -> Option<*const u8> {
    // SAFETY: the symbol is only taken as an address.
    unsafe { library.get::<*const u8>(name.as_bytes()).ok().map(|it| *it) }
}

/// A variable is found by its name too. Where a linker puts constants on the pages of code, those pass.
fn may_be_code(address: *const u8) -> bool {
    !address.is_null() && region::query(address).map_or(true, |pages| pages.is_executable())
}

impl Deref for Loaded {
    type Target = tstc_runtime::Program;

    fn deref(&self) -> &Self::Target {
        &self.program
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().unwrap_or_else(PoisonError::into_inner).take() {
            // SAFETY: a run borrows the program and joins its workers, so none of the code is running.
            unsafe { module.free_memory() };
        }
    }
}
