//! The options of a file: its cost models, and how much is reconstructed.

use std::fmt;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub time: CostModel,
    pub work: CostModel,
    pub syntax: Syntax,
}

/// The options that an `#options` line or the command line sets. The command line's win in the root file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Overrides {
    pub time: Option<CostModel>,
    pub work: Option<CostModel>,
    pub syntax: Option<Syntax>,
}

/// Which actions cost a tick, or a unit of work, without saying so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CostModel {
    #[default]
    Free,
    Receive,
    Send,
    ReceiveAndSend,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Syntax {
    #[default]
    Implicit,
    Explicit,
}

impl Options {
    pub(crate) fn overridden(self, overrides: Overrides) -> Options {
        Options {
            time: overrides.time.unwrap_or(self.time),
            work: overrides.work.unwrap_or(self.work),
            syntax: overrides.syntax.unwrap_or(self.syntax),
        }
    }
}

impl Overrides {
    /// Applies one word of an `#options` line.
    pub(crate) fn set(&mut self, word: &str) -> Result<(), String> {
        match word.split_once('=') {
            Some(("--time", value)) => self.time = Some(value.parse()?),
            Some(("--work", value)) => self.work = Some(value.parse()?),
            Some(("--syntax", value)) => self.syntax = Some(value.parse()?),
            // These tune Rast's search for type equality, and ours needs no tuning.
            Some(("--equality" | "--expd_depth", _)) => {}
            _ => {
                return Err(
                    "expected `--terminate`, or `--time=`, `--work=` or `--syntax=` with a value"
                        .to_owned(),
                );
            }
        }
        Ok(())
    }
}

impl CostModel {
    pub fn charges_receives(self) -> bool {
        matches!(self, CostModel::Receive | CostModel::ReceiveAndSend)
    }

    pub fn charges_sends(self) -> bool {
        matches!(self, CostModel::Send | CostModel::ReceiveAndSend)
    }
}

impl FromStr for CostModel {
    type Err = String;

    fn from_str(text: &str) -> Result<CostModel, String> {
        match text {
            "none" | "free" => Ok(CostModel::Free),
            "recv" => Ok(CostModel::Receive),
            "send" => Ok(CostModel::Send),
            "recvsend" => Ok(CostModel::ReceiveAndSend),
            _ => Err("expected `none`, `free`, `recv`, `send` or `recvsend`".to_owned()),
        }
    }
}

impl FromStr for Syntax {
    type Err = String;

    fn from_str(text: &str) -> Result<Syntax, String> {
        match text {
            "implicit" => Ok(Syntax::Implicit),
            "explicit" => Ok(Syntax::Explicit),
            _ => Err("expected `implicit` or `explicit`".to_owned()),
        }
    }
}

impl fmt::Display for CostModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            CostModel::Free => "free",
            CostModel::Receive => "recv",
            CostModel::Send => "send",
            CostModel::ReceiveAndSend => "recvsend",
        })
    }
}
