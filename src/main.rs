//! The `tstc` command.

/// Makes running out of memory an error with exit code 3, as it is in a compiled program.
#[global_allocator]
static ALLOCATOR: tstc_runtime::Allocator = tstc_runtime::Allocator;

fn main() -> std::process::ExitCode {
    tstc::command_line()
}
