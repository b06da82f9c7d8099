//! Defines a program's functions and its image in a Cranelift module of either kind.

use crate::codegen::{Generator, Image};
use crate::{Error, Mode};
use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{self, OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module, ModuleReloc};
use target_lexicon::{Endianness, PointerWidth, Triple};
use tstc_ir::Program;
use tstc_runtime::layout::IMAGE_SYMBOL;

const FUNCTION_ALIGNMENT: u32 = 64;
/// Functions are compiled this many at a time, on all cores.
const BATCH: usize = 256;
/// With fewer than this in a batch, threads would cost more than they save.
const MIN_SHARED: usize = 16;

/// Which instructions compiled code may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Processor {
    /// Those of every processor of this architecture, so that an executable can be copied.
    #[default]
    Any,
    /// All that this one has.
    Native,
}

pub(crate) fn host(
    processor: Processor,
    position_independent: bool,
) -> Result<OwnedTargetIsa, Error> {
    // `tools/cross.sh` builds a compiler whose executables and libraries are for another architecture.
    let triple = match option_env!("TSTC_CROSS_TARGET") {
        Some(target) if position_independent => target.parse().map_err(Error::compiler)?,
        _ => Triple::host(),
    };
    if (triple.pointer_width(), triple.endianness())
        != (Ok(PointerWidth::U64), Ok(Endianness::Little))
    {
        return Err(Error::Compiler(format!("{triple} is not a little-endian 64-bit machine")));
    }
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", "speed".to_owned()),
        ("is_pic", position_independent.to_string()),
        ("enable_verifier", cfg!(debug_assertions).to_string()),
    ] {
        flags.set(name, &value).map_err(Error::compiler)?;
    }
    let mut isa = isa::lookup(triple.clone()).map_err(Error::compiler)?;
    if processor == Processor::Native && triple == Triple::host() {
        cranelift_native::infer_native_flags(&mut isa).map_err(Error::compiler)?;
    }
    isa.finish(settings::Flags::new(flags)).map_err(Error::compiler)
}

/// Gives the image, and the names of the `extern` functions that the code calls.
pub(crate) fn define(
    module: &mut dyn Module,
    program: &Program,
    mode: Mode,
) -> Result<(DataId, Vec<String>), Error> {
    let mut generator = Generator::new(module, program, mode)?;
    loop {
        let batch: Vec<_> = std::iter::from_fn(|| generator.next_function()).take(BATCH).collect();
        if batch.is_empty() {
            break;
        }
        for compiled in compile_all(generator.target.module.isa(), &batch)? {
            let Compiled { id, alignment, code, relocations } = compiled;
            generator
                .target
                .module
                .define_function_bytes(id, alignment, &code, &relocations)
                .map_err(Error::compiler)?;
        }
    }
    let Image { functions, encoded, imports } = generator.finish();
    if let Some(import) = imports.iter().find(|import| import.is_taken) {
        return Err(Error::TakenName(import.function.name.clone()));
    }
    let mut image: Vec<u8> =
        [functions.len(), encoded.len()].iter().flat_map(|size| size.to_ne_bytes()).collect();
    let mut data = DataDescription::new();
    functions
        .into_iter()
        .for_each(|function| append_address(module, &mut data, &mut image, function));
    image.extend(encoded);
    // Nothing reads these. They make a linker miss the same functions as a run in memory does.
    for import in &imports {
        image.resize(image.len().next_multiple_of(size_of::<usize>()), 0);
        append_address(module, &mut data, &mut image, Some(import.id));
    }
    let id = define_image(module, data, image)?;
    Ok((id, imports.iter().map(|import| import.function.name.clone()).collect()))
}

/// An object file whose image is only the address of each function in `names`.
pub(crate) fn emit_address_table(names: &[String]) -> Result<Vec<u8>, Error> {
    let mut module = crate::object_module(Processor::Any)?;
    let (mut data, mut image) = (DataDescription::new(), Vec::new());
    for name in names {
        let id = module.declare_function(name, Linkage::Import, &module.make_signature());
        append_address(&module, &mut data, &mut image, Some(id.map_err(Error::compiler)?));
    }
    define_image(&mut module, data, image)?;
    module.finish().emit().map_err(Error::compiler)
}

/// Appends the address of `function`, or a null pointer, to `image`. Its relocation goes into `data`.
fn append_address(
    module: &dyn Module,
    data: &mut DataDescription,
    image: &mut Vec<u8>,
    function: Option<FuncId>,
) {
    if let Some(function) = function {
        let function = module.declare_func_in_data(function, data);
        data.write_function_addr(image.len() as u32, function);
    }
    image.extend(0_usize.to_ne_bytes());
}

fn define_image(
    module: &mut dyn Module,
    mut data: DataDescription,
    image: Vec<u8>,
) -> Result<DataId, Error> {
    data.define(image.into());
    data.set_align(8);
    let id = module
        .declare_data(IMAGE_SYMBOL, Linkage::Export, false, false)
        .map_err(Error::compiler)?;
    module.define_data(id, &data).map_err(Error::compiler)?;
    Ok(id)
}

pub(crate) fn print(
    module: &mut dyn Module,
    program: &Program,
    mode: Mode,
) -> Result<String, Error> {
    let mut generator = Generator::new(module, program, mode)?;
    let mut text = String::new();
    while let Some((id, function)) = generator.next_function() {
        let name = generator.target.module.declarations().get_function_decl(id).linkage_name(id);
        text += &format!("; {name}\n{function}\n");
    }
    Ok(text)
}

struct Compiled {
    id: FuncId,
    alignment: u64,
    code: Vec<u8>,
    relocations: Vec<ModuleReloc>,
}

fn compile_all(
    isa: &dyn TargetIsa,
    functions: &[(FuncId, Function)],
) -> Result<Vec<Compiled>, Error> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let mut shares = functions.chunks(functions.len().div_ceil(cores).max(MIN_SHARED));
    let own = shares.next().unwrap_or_default();
    std::thread::scope(|scope| {
        let start = |share| {
            (share, std::thread::Builder::new().spawn_scoped(scope, move || compile(isa, share)))
        };
        let helpers: Vec<_> = shares.map(start).collect();
        let mut compiled = compile(isa, own)?;
        for (share, helper) in helpers {
            compiled.extend(match helper {
                Ok(helper) => helper.join().map_err(Error::compiler)??,
                Err(_) => compile(isa, share)?,
            });
        }
        Ok(compiled)
    })
}

fn compile(isa: &dyn TargetIsa, functions: &[(FuncId, Function)]) -> Result<Vec<Compiled>, Error> {
    let mut context = Context::new();
    let compile_one = |(id, function): &(FuncId, Function)| {
        context.clear();
        context.func.clone_from(function);
        context
            .compile(isa, &mut ControlPlane::default())
            .map_err(|error| Error::compiler(error.inner))?;
        let buffer = &context.compiled_code().expect("it has just been compiled").buffer;
        let relocation = |relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, *id);
        Ok(Compiled {
            id: *id,
            alignment: buffer.min_alignment.max(FUNCTION_ALIGNMENT).into(),
            code: buffer.data().to_vec(),
            relocations: buffer.relocs().iter().map(relocation).collect(),
        })
    };
    functions.iter().map(compile_one).collect()
}
