//! `tstc lsp`

use crate::report::Failure;

#[derive(clap::Args)]
#[command(
    after_help = "An editor starts this command, and talks to it on standard input and output."
)]
pub struct Args {
    /// Some editors pass this. There is no other transport
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(_: Args) -> Result<(), Failure> {
    crate::lsp::serve()
}
