//! The entry point of a linked program.

use crate::system::process;
use crate::{Allocator, Program};
use std::ffi::{CStr, OsStr, OsString, c_char, c_int};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

unsafe extern "C" {
    static tstc_program: usize;
}

#[unsafe(no_mangle)]
extern "C" fn main(count: c_int, arguments: *const *const c_char) -> c_int {
    process::prepare();
    // SAFETY: the C library passes `count` strings.
    let argument = |index| unsafe { CStr::from_ptr(*arguments.add(index)) };
    let mut arguments =
        (0..count as usize).map(|index| process::argument_from(argument(index).to_bytes()));
    let name = arguments.next().unwrap_or_default().to_string_lossy();
    let arguments: Vec<OsString> = arguments.map(OsStr::to_owned).collect();
    // SAFETY: the back end wrote the image, and the linker put it and its code in this executable.
    let program = unsafe { Program::load(&raw const tstc_program) };
    crate::main(&program, &name, &arguments).into()
}
