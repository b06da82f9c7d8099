//! What the outside world needs to know in order to talk to a program: the processes that it can
//! start, and their session types as a graph.

use crate::{Condition, Expr, PAYMENT, ProcessId, Site, Sort};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interface {
    pub nodes: Vec<Node>,
    pub entries: Vec<Entry>,
    /// The `exec` declarations: the name of an entry, and its arguments.
    pub execs: Vec<(String, Vec<Expr>)>,
}

/// An index into [`Interface::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeId(pub usize);

/// Which end of a channel acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Provider,
    Client,
}

/// One step of a session type. Number and type variables count from the first parameter of the
/// enclosing definition, and each `Number` or `Type` step binds the next.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Label {
        sender: Side,
        arms: Vec<(String, NodeId)>,
    },
    Channel {
        sender: Side,
        carried: NodeId,
        next: NodeId,
    },
    Number {
        sender: Side,
        next: NodeId,
    },
    Type {
        sender: Side,
        next: NodeId,
    },
    /// `<>` when the provider sends it, `[]` when the client does.
    Now {
        sender: Side,
        next: NodeId,
    },
    Proof {
        sender: Side,
        requirement: Requirement,
        next: NodeId,
    },
    Delay {
        ticks: Expr,
        site: Site,
        next: NodeId,
    },
    Close,
    Variable(u32),
    Instance {
        body: NodeId,
        types: Vec<NodeId>,
        numbers: Vec<Expr>,
    },
    /// No step, and no step leads to it. It gives the name and the sort of what the `Number` step
    /// `number` binds, which is otherwise a `nat` without a name.
    Binding {
        number: NodeId,
        name: String,
        sort: Sort,
    },
}

impl Node {
    /// The step of a [payment](crate::Message::payment).
    pub fn payment(sender: Side, next: NodeId) -> Node {
        Node::Label { sender, arms: vec![(PAYMENT.to_owned(), next)] }
    }

    /// The step after this one, if this is a payment.
    pub(crate) fn after_payment(&self) -> Option<NodeId> {
        let Node::Label { arms, .. } = self else { return None };
        arms.first().filter(|(label, _)| label == PAYMENT).map(|(_, next)| *next)
    }
}

/// A constraint, with its text for messages.
#[derive(Clone, Debug, PartialEq)]
pub struct Requirement {
    pub condition: Condition,
    pub text: String,
}

/// A declared process that has no type parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: String,
    /// The declaration, for `--help`.
    pub signature: String,
    /// Each is a name, followed by a colon and its sort unless that is `nat`.
    pub parameters: Vec<String>,
    pub requirements: Vec<Requirement>,
    pub used: Vec<Endpoint>,
    pub provided: Endpoint,
    /// The code, or the name of a process that it can reach and that has no definition.
    pub process: Result<ProcessId, String>,
}

impl Entry {
    /// The name and the sort of each parameter.
    pub fn sorted_parameters(&self) -> impl Iterator<Item = (&str, Sort)> {
        self.parameters.iter().map(|parameter| {
            let (name, sort) = parameter.split_once(':').unwrap_or((parameter, ""));
            (name, Sort::named(sort).unwrap_or_default())
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Endpoint {
    pub name: String,
    pub session: NodeId,
}
