//! The choices that checking and compiling offer.

use std::str::FromStr;

use super::error::{Error, ErrorKind};

/// Which actions cost a tick, or a unit of work, without saying so. It parses as `--time` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CostModel {
    /// None: `free` or `none`.
    Free,
    /// Every receive: `recv`.
    Receive,
    /// Every send: `send`.
    Send,
    /// Both: `recvsend`.
    ReceiveAndSend,
}

/// Whether delays, proofs and payments are reconstructed. It parses as `--syntax` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// The compiler puts them in.
    Implicit,
    /// The source has them all.
    Explicit,
}

/// Whether compiled code verifies its own ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Fully optimised.
    #[default]
    Plain,
    /// Every message carries its sender's clock, which the receiver compares with its own.
    Checked,
}

impl CostModel {
    pub(super) fn inner(self) -> tstc_frontend::CostModel {
        match self {
            CostModel::Free => tstc_frontend::CostModel::Free,
            CostModel::Receive => tstc_frontend::CostModel::Receive,
            CostModel::Send => tstc_frontend::CostModel::Send,
            CostModel::ReceiveAndSend => tstc_frontend::CostModel::ReceiveAndSend,
        }
    }
}

impl Syntax {
    pub(super) fn inner(self) -> tstc_frontend::Syntax {
        match self {
            Syntax::Implicit => tstc_frontend::Syntax::Implicit,
            Syntax::Explicit => tstc_frontend::Syntax::Explicit,
        }
    }
}

impl Mode {
    pub(super) fn inner(self) -> tstc_backend::Mode {
        match self {
            Mode::Plain => tstc_backend::Mode::Plain,
            Mode::Checked => tstc_backend::Mode::Checked,
        }
    }
}

impl FromStr for CostModel {
    type Err = Error;

    fn from_str(text: &str) -> Result<CostModel, Error> {
        Ok(match parse(text)? {
            tstc_frontend::CostModel::Free => CostModel::Free,
            tstc_frontend::CostModel::Receive => CostModel::Receive,
            tstc_frontend::CostModel::Send => CostModel::Send,
            tstc_frontend::CostModel::ReceiveAndSend => CostModel::ReceiveAndSend,
        })
    }
}

impl FromStr for Syntax {
    type Err = Error;

    fn from_str(text: &str) -> Result<Syntax, Error> {
        Ok(match parse(text)? {
            tstc_frontend::Syntax::Implicit => Syntax::Implicit,
            tstc_frontend::Syntax::Explicit => Syntax::Explicit,
        })
    }
}

fn parse<T: FromStr<Err = String>>(text: &str) -> Result<T, Error> {
    text.parse().map_err(|expected| Error::new(ErrorKind::BadInput, expected))
}
