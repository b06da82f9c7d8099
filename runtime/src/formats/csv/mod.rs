//! CSV: a row for each label with the numbers that follow it, and a column for each name.

mod header;
mod layout;
mod profile;
mod rows;
mod sink;
mod source;
mod summary;
mod table;

pub(super) use sink::sink;

use super::flow::Flow;
use super::options::InputOptions;
use super::reader::Reader;
use super::wording::listed;
use crate::description::Node;
use crate::fault::Fault;
use crate::session::Feed;
use layout::Layout;

/// Fails unless each of the `--column` options names a different column of `flows`.
pub(super) fn check_columns(options: &[(String, String)], flows: &[&Flow]) -> Result<(), Fault> {
    let layouts: Vec<_> = flows.iter().map(|flow| (flow, Layout::of(flow))).collect();
    let columns = || {
        layouts.iter().flat_map(|(flow, layout)| layout.names.iter().map(move |name| (flow, name)))
    };
    for (index, (given, _)) in options.iter().enumerate() {
        let problem = if options[..index].iter().any(|(earlier, _)| earlier == given) {
            format!("column `{given}` is given twice")
        } else if !columns().any(|(flow, name)| given == name || *given == qualified(flow, name)) {
            let names = listed(columns().map(|(_, name)| format!("`{name}`")), "or");
            format!("`--column` must name {names} before its `=`, not `{given}`")
        } else {
            continue;
        };
        return Err(Fault::bad_input(problem));
    }
    Ok(())
}

fn find_heading(options: &[(String, String)], flow: &Flow, name: &str) -> Option<String> {
    let find = |name: &str| options.iter().find(|(given, _)| given == name);
    find(&qualified(flow, name)).or(find(name)).map(|(_, heading)| heading.clone())
}

fn qualified(flow: &Flow, name: &str) -> String {
    format!("{}.{name}", flow.channel)
}

/// Whether rows can hold all that is sent.
pub(super) fn check(flow: &Flow) -> Result<(), Fault> {
    for node in flow.steps().into_iter().filter(|node| flow.sends(*node)) {
        let things = match flow.tables.nodes[node] {
            Node::Channel { .. } => "channels",
            Node::Type { .. } => "types",
            _ => continue,
        };
        let problem =
            format!("`{}` carries {things}, but CSV holds only labels and numbers", flow.channel);
        return Err(Fault::bad_input(problem));
    }
    Ok(())
}

pub(super) fn feed(reader: Reader, flow: Flow, options: &InputOptions) -> Result<Feed, Fault> {
    check(&flow)?;
    let layout = Layout::of(&flow);
    let headings =
        layout.names.iter().map(|name| find_heading(&options.columns, &flow, name)).collect();
    Ok(source::feed(reader, flow, layout, headings, options))
}
