//! Rejects an input option that applies to no input of the run.

use super::flow::Flow;
use super::options::{InputOptions, SkipCount};
use super::{Format, csv};
use crate::fault::Fault;

impl InputOptions {
    /// Fails if an option applies to none of `inputs`.
    pub(crate) fn check(&self, inputs: &[(&Flow, Format)]) -> Result<(), Fault> {
        let select_flows = |is_selected: fn(Format) -> bool| {
            Vec::from_iter(inputs.iter().filter(|it| is_selected(it.1)).map(|it| it.0))
        };
        let csv_flows = select_flows(|format| format == Format::Csv);
        let raw_flows = select_flows(|format| format.raw().is_some());
        let has_text =
            select_flows(|format| format == Format::Text).into_iter().any(Flow::may_have_messages);
        let has_csv_option =
            !self.columns.is_empty() || self.empty_rows.is_some() || self.irregular_rows.is_some();
        if csv_flows.is_empty() && has_csv_option {
            let message = "`--column`, `--empty-rows` and `--irregular-rows` need `--read csv`";
            return Err(Fault::bad_input(message));
        } else if csv_flows.is_empty() && !has_text && self.decimal_mark.is_some() {
            return Err(Fault::bad_input("`--decimal` needs `--read text` or `--read csv`"));
        }
        check_skip_counts("--skip-rows", &self.skip_rows, &csv_flows, "`--read csv`")?;
        check_skip_counts("--skip-bytes", &self.skip_bytes, &raw_flows, "a raw `--read` format")?;
        csv::check_columns(&self.columns, &csv_flows)
    }
}

fn check_skip_counts(
    flag: &str,
    counts: &[SkipCount],
    flows: &[&Flow],
    requirement: &str,
) -> Result<(), Fault> {
    for SkipCount { channel, .. } in counts {
        if !flows.iter().any(|flow| channel.as_ref().is_none_or(|name| *name == flow.channel)) {
            let target =
                channel.as_ref().map_or(String::new(), |name| format!(" on channel `{name}`"));
            return Err(Fault::bad_input(format!("`{flag}` needs {requirement}{target}")));
        }
    }
    Ok(())
}
