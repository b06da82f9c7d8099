//! A place in a session type, with the values of its variables.

use crate::description::{Arm, Node, Overflow, Side, Term};
use crate::message::{LAST_TICK, PAYMENT_LABEL};
use std::rc::Rc;

/// A type such as `t = ?{c}. t` takes silent steps for ever, so they are taken in portions.
const SILENT_STEPS: usize = 10_000;
const MAX_SKIPPED_PAYMENTS: usize = 100;

#[derive(Clone)]
pub(super) struct Cursor {
    pub node: usize,
    pub numbers: Vec<i64>,
    types: Option<Rc<Vec<Argument>>>,
}

#[derive(Clone)]
enum Argument {
    Known(Cursor),
    /// The program chose it, and does not say what it is.
    Hidden,
    /// The outside world chose it, and always chooses `1`.
    Unit,
}

/// What comes next on a channel, once the silent steps are taken.
#[derive(Clone, Copy)]
pub(super) enum Next<'a> {
    Label {
        sender: Side,
        arms: &'a [Arm],
    },
    Channel {
        sender: Side,
        carried: usize,
        next: usize,
    },
    Number {
        sender: Side,
        next: usize,
    },
    Type {
        sender: Side,
        next: usize,
    },
    Now {
        sender: Side,
        next: usize,
    },
    Payment {
        sender: Side,
        next: usize,
    },
    Close,
    Hidden,
    /// More silent steps.
    Unsettled,
}

pub(super) enum Obstacle {
    Overflow(Overflow),
    /// The delay at this site passes the last tick.
    TooLate(usize),
    /// A constraint that `sender` has to prove is false.
    Breach {
        sender: Side,
        text: String,
    },
}

impl Next<'_> {
    /// Who sends next, if anybody is known to.
    pub fn sender(self) -> Option<Side> {
        match self {
            Next::Label { sender, .. }
            | Next::Channel { sender, .. }
            | Next::Number { sender, .. }
            | Next::Type { sender, .. }
            | Next::Now { sender, .. }
            | Next::Payment { sender, .. } => Some(sender),
            Next::Close | Next::Hidden => Some(Side::Provider),
            Next::Unsettled => None,
        }
    }
}

impl Node {
    pub(crate) fn after_payment(&self) -> Option<usize> {
        let Node::Label { arms, .. } = self else { return None };
        arms.first().filter(|arm| arm.label == PAYMENT_LABEL).map(|arm| arm.next)
    }

    /// Who sends, if this is a message that is written in input and output, other than `close`.
    pub(crate) fn visible_sender(&self) -> Option<Side> {
        match self {
            Node::Label { sender, .. }
            | Node::Channel { sender, .. }
            | Node::Number { sender, .. }
            | Node::Type { sender, .. } => self.after_payment().is_none().then_some(*sender),
            _ => None,
        }
    }
}

impl From<Overflow> for Obstacle {
    fn from(overflow: Overflow) -> Obstacle {
        Obstacle::Overflow(overflow)
    }
}

impl Cursor {
    pub fn new(node: usize, numbers: &[i64]) -> Cursor {
        Cursor { node, numbers: numbers.to_vec(), types: None }
    }

    pub fn at(&self, node: usize) -> Cursor {
        Cursor { node, numbers: self.numbers.clone(), types: self.types.clone() }
    }

    /// The numbers that are bound, unless types are too.
    pub fn indices(&self) -> Option<&[i64]> {
        self.types.is_none().then_some(&self.numbers)
    }

    pub fn bind_number(&mut self, value: i64, next: usize) {
        self.numbers.push(value);
        self.node = next;
    }

    pub fn bind_type(&mut self, hidden: bool, next: usize) {
        let argument = if hidden { Argument::Hidden } else { Argument::Unit };
        Rc::make_mut(self.types.get_or_insert_default()).push(argument);
        self.node = next;
    }

    fn argument(&self, level: usize) -> &Argument {
        &self.types.as_ref().expect("the variable is bound")[level]
    }

    /// Steps over delays, constraints and type names, adding the delays to `clock`. It is
    /// inlined because passing its result through memory took longer than computing it.
    #[inline(always)]
    pub fn settle<'a>(&mut self, nodes: &'a [Node], clock: &mut i64) -> Result<Next<'a>, Obstacle> {
        for _ in 0..SILENT_STEPS {
            self.node = match nodes[self.node] {
                ref node @ Node::Label { sender, ref arms } => {
                    let payment = node.after_payment().map(|next| Next::Payment { sender, next });
                    return Ok(payment.unwrap_or(Next::Label { sender, arms }));
                }
                Node::Channel { sender, carried, next } => {
                    return Ok(Next::Channel { sender, carried, next });
                }
                Node::Number { sender, next } => return Ok(Next::Number { sender, next }),
                Node::Type { sender, next } => return Ok(Next::Type { sender, next }),
                Node::Now { sender, next } => return Ok(Next::Now { sender, next }),
                Node::Close => return Ok(Next::Close),
                Node::Proof { sender, ref requirement, next } => {
                    match requirement.breach(&self.numbers) {
                        Some(text) => return Err(Obstacle::Breach { sender, text }),
                        None => next,
                    }
                }
                Node::Delay { ref ticks, site, next } => {
                    let later = clock.checked_add(
                        ticks.evaluate_to_ticks(&self.numbers).map_err(Obstacle::Overflow)?,
                    );
                    *clock = later.filter(|it| *it <= LAST_TICK).ok_or(Obstacle::TooLate(site))?;
                    next
                }
                Node::Variable { level } => match self.argument(level) {
                    Argument::Hidden => return Ok(Next::Hidden),
                    Argument::Unit => return Ok(Next::Close),
                    Argument::Known(cursor) => {
                        *self = cursor.clone();
                        self.node
                    }
                },
                Node::Instance { body, ref types, ref numbers }
                    if types.is_empty() && numbers.is_empty() && self.types.is_none() =>
                {
                    self.numbers.clear();
                    body
                }
                Node::Instance { body, ref types, ref numbers } => {
                    self.instantiate(nodes, types, numbers)?;
                    body
                }
            };
        }
        Ok(Next::Unsettled)
    }

    /// The same, to look ahead: it steps over payments too.
    pub fn settle_past_payments<'a>(
        &mut self,
        nodes: &'a [Node],
        clock: &mut i64,
    ) -> Result<Next<'a>, Obstacle> {
        for _ in 0..MAX_SKIPPED_PAYMENTS {
            match self.settle(nodes, clock)? {
                Next::Payment { next, .. } => self.node = next,
                next => return Ok(next),
            }
        }
        Ok(Next::Unsettled)
    }

    /// Replaces the variables in scope by these arguments of a type name.
    fn instantiate(
        &mut self,
        nodes: &[Node],
        types: &[usize],
        numbers: &[Term],
    ) -> Result<(), Overflow> {
        let argument = |node: &usize| match nodes[*node] {
            Node::Variable { level } => self.argument(level).clone(),
            _ => Argument::Known(self.at(*node)),
        };
        let types = (!types.is_empty()).then(|| Rc::new(types.iter().map(argument).collect()));
        let bound = self.numbers.len();
        for number in numbers {
            self.numbers.push(number.evaluate(&self.numbers)?);
        }
        self.numbers.drain(..bound);
        self.types = types;
        Ok(())
    }

    /// The first step from `node` that is a message other than `now` or a payment, whatever the indices are.
    pub fn first_message<'a>(&self, nodes: &'a [Node], mut node: usize) -> Option<&'a Node> {
        let mut scope = Cursor { node, numbers: Vec::new(), types: self.types.clone() };
        for _ in 0..SILENT_STEPS {
            node = match &nodes[node] {
                Node::Now { next, .. } | Node::Proof { next, .. } | Node::Delay { next, .. } => {
                    *next
                }
                Node::Variable { level } => match scope.argument(*level).clone() {
                    Argument::Known(cursor) => {
                        scope = cursor;
                        scope.node
                    }
                    Argument::Unit => return Some(&Node::Close),
                    Argument::Hidden => return None,
                },
                Node::Instance { body, types, .. } => {
                    let arguments = types.iter().map(|node| Argument::Known(scope.at(*node)));
                    scope.types = (!types.is_empty()).then(|| Rc::new(arguments.collect()));
                    *body
                }
                message => match message.after_payment() {
                    Some(next) => next,
                    None => return Some(message),
                },
            };
        }
        None
    }

    /// Whether some run of the session reaches a step that passes `test`. Type arguments that the
    /// session continues as count, whichever instance they were given to; channels sent do not.
    pub fn may_reach(&self, nodes: &[Node], test: impl Fn(&Node) -> bool) -> bool {
        self.search(nodes, false, test)
    }

    /// Whether the client may still send something that is printed, here or on a channel sent to it.
    pub fn client_may_show(&self, nodes: &[Node]) -> bool {
        self.search(nodes, true, |node| node.visible_sender() == Some(Side::Client))
    }

    /// Whether the client may still send a channel, here or on a channel sent to it.
    pub fn client_may_send_channel(&self, nodes: &[Node]) -> bool {
        self.search(nodes, true, |node| matches!(node, Node::Channel { sender: Side::Client, .. }))
    }

    /// Whether only proofs and nexts are left, for ever.
    pub fn is_mute(&self, nodes: &[Node]) -> bool {
        use Node::{Delay, Instance, Proof, Variable};
        !self.may_reach(nodes, |it| {
            !matches!(it, Proof { .. } | Delay { .. } | Instance { .. } | Variable { .. })
        })
    }

    fn search(&self, nodes: &[Node], enters_channels: bool, test: impl Fn(&Node) -> bool) -> bool {
        let mut seen = vec![false; nodes.len()];
        let mut pending = vec![self.node];
        let known = self.types.iter().flat_map(|types| types.iter());
        let mut arguments: Vec<usize> = known
            .filter_map(|argument| match argument {
                Argument::Known(cursor) => Some(cursor.node),
                Argument::Hidden | Argument::Unit => None,
            })
            .collect();
        let mut continues_as_argument = false;
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut seen[index], true) {
                match &nodes[index] {
                    node if test(node) => return true,
                    Node::Label { arms, .. } => pending.extend(arms.iter().map(|arm| arm.next)),
                    Node::Channel { carried, next, .. } if enters_channels => {
                        pending.extend([carried, next]);
                    }
                    Node::Channel { next, .. }
                    | Node::Number { next, .. }
                    | Node::Type { next, .. }
                    | Node::Now { next, .. }
                    | Node::Proof { next, .. }
                    | Node::Delay { next, .. } => pending.push(*next),
                    Node::Instance { body, types, .. } => {
                        pending.push(*body);
                        arguments.extend(types);
                    }
                    Node::Variable { .. } => continues_as_argument = true,
                    Node::Close => {}
                }
            }
            if continues_as_argument {
                pending.append(&mut arguments);
            }
        }
        false
    }
}

/// Arguments can nest as deep as a session is long, so they are dropped without recursion.
impl Drop for Cursor {
    fn drop(&mut self) {
        let owned = |cursor: &mut Cursor| cursor.types.take().and_then(Rc::into_inner);
        let Some(mut arguments) = owned(self) else { return };
        while let Some(argument) = arguments.pop() {
            if let Argument::Known(mut cursor) = argument {
                arguments.extend(owned(&mut cursor).into_iter().flatten());
            }
        }
    }
}
