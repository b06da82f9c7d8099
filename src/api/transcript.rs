//! What a run sent.

/// The messages that a process sent, as a compiled program writes them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transcript {
    provided: Vec<u8>,
    used: Vec<Vec<u8>>,
    passed_in: String,
    warnings: Vec<String>,
}

impl Transcript {
    pub(super) fn of(outcome: &mut tstc_runtime::Outcome) -> Transcript {
        let mut channels = outcome.captured.drain(..);
        Transcript {
            provided: channels.next().unwrap_or_default(),
            used: channels.collect(),
            passed_in: text(&outcome.asides).to_owned(),
            warnings: std::mem::take(&mut outcome.warnings),
        }
    }

    /// What it sent on the channel that it provides. For a raw [`Format`](crate::Format), use
    /// [`provided_bytes`](Self::provided_bytes).
    pub fn provided(&self) -> &str {
        text(&self.provided)
    }

    /// The same, in any format.
    pub fn provided_bytes(&self) -> &[u8] {
        &self.provided
    }

    /// What it sent on each channel that it uses, in the order of its declaration.
    pub fn used(&self) -> impl Iterator<Item = &str> {
        self.used_bytes().map(text)
    }

    /// The same, in any format.
    pub fn used_bytes(&self) -> impl Iterator<Item = &[u8]> {
        self.used.iter().map(Vec::as_slice)
    }

    /// For each channel on which floats were clamped to fit its format, a sentence that says how many.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// What it sent on channels that came as part of its input, a line for each.
    pub fn passed_in(&self) -> &str {
        &self.passed_in
    }
}

/// As much as is UTF-8, which in a text format is all.
fn text(bytes: &[u8]) -> &str {
    bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid())
}
