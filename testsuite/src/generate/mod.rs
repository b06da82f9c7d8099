//! A seeded generator of well-typed programs, and of the runs to try them in.
//!
//! Few types have a process, so the generator does not start from a type. It writes a process action by
//! action: on a used channel it follows the type, which is known because the provider was written first,
//! and on the provided channel it does as it likes and notes down the type that results. An action
//! that would miss a tick is taken back. Whatever a process cannot use up, it forwards or sends to its
//! client, and so in the end to the outside world, which can talk at any type.

mod calls;
mod cycles;
mod definitions;
mod draft;
mod endings;
mod formulas;
mod guards;
mod hazards;
mod messages;
mod networks;
mod scenario;
mod shapes;
mod splits;
mod templates;
mod types;
mod values;
mod work;

use std::collections::BTreeSet;

use tstc_frontend::CostModel;

use calls::{Callee, Recursion};
pub use cycles::cycles;
use draft::Draft;
pub use formulas::{Formulas, Place, SORTS, Term};
use hazards::Hazard;
pub use networks::{Network, network};
pub use scenario::{Scenario, scenario};
pub use shapes::{with_open_potentials, with_shaped_times};
use types::Ty;

use crate::reference::Value;

/// The program of this seed. It terminates, and has no work model and no holes.
pub fn generate(seed: u64) -> Generated {
    write(fastrand::Rng::with_seed(seed), CostModel::Free, &[])
}

fn write(mut random: fastrand::Rng, work: CostModel, hazards: &[Hazard]) -> Generated {
    let is_free = hazards.contains(&Hazard::Sequel);
    let (cost, work) =
        if is_free { (CostModel::Free, CostModel::Free) } else { (any_model(&mut random), work) };
    let omitted_percent = [0, 0, 0, 100, 100, 70][random.usize(..6)];
    // Only reconstruction copies an argument into an `assume`.
    let omitted_percent =
        if hazards.contains(&Hazard::GuardedLookups) { 100 } else { omitted_percent };
    // A burst would put off what comes after it beyond `--until`.
    let has_bursts = random.u8(..5) == 0 && !hazards.iter().any(|it| it.is_finale());
    // Queues hold the other sorts in one way if the program sends channels or types, and in another
    // if it does not.
    let has_values = random.u8(..5) > 0 || hazards.contains(&Hazard::EachOperation);
    let has_channels = random.u8(..3) > 0 || hazards.iter().any(|it| it.is_fixed());
    loop {
        let mut generator = Generator {
            random: random.fork(),
            cost,
            work,
            hazards: hazards.to_vec(),
            omitted_percent,
            has_bursts,
            has_values,
            vocabulary: if has_channels { Vocabulary::All } else { Vocabulary::NoChannels },
            formulas: Formulas::new(random.fork()),
            effort: 3000,
            depth_left: 48,
            names: 0,
            types: Vec::new(),
            written: Written::default(),
        };
        if let Some(generated) = generator.program() {
            return generated;
        }
    }
}

fn any_model(random: &mut fastrand::Rng) -> CostModel {
    let models = [CostModel::Receive, CostModel::Send, CostModel::ReceiveAndSend];
    models.get(random.usize(..5)).copied().unwrap_or(CostModel::Free)
}

fn charges(model: CostModel, sends: bool) -> bool {
    if sends { model.charges_sends() } else { model.charges_receives() }
}

pub struct Generated {
    pub source: String,
    /// The same program with nothing left to reconstruct.
    pub explicit_source: String,
    /// The process to run, and its indices as words.
    pub process: String,
    pub arguments: Vec<i64>,
    /// What the program has in it that a run does not show, such as subtyping.
    pub features: BTreeSet<&'static str>,
}

struct Generator {
    random: fastrand::Rng,
    cost: CostModel,
    work: CostModel,
    hazards: Vec<Hazard>,
    /// How many of the actions that can be reconstructed are left out. With none, the syntax is explicit.
    omitted_percent: u8,
    /// Whether loops may run for long enough to fill a queue.
    has_bursts: bool,
    /// Whether it has other sorts than `nat`, `let`, functions, constants and tables.
    has_values: bool,
    vocabulary: Vocabulary,
    formulas: Formulas,
    /// How many more attempts this program may take.
    effort: u32,
    /// How many more may nest. A process that can only go on reading a stream would never end.
    depth_left: u32,
    names: usize,
    /// The body of each named type, once its process is complete.
    types: Vec<Option<Ty>>,
    written: Written,
}

/// The messages that new types may have. Each has fewer than the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Vocabulary {
    All,
    /// Nor are types sent.
    NoChannels,
    Streams,
}

/// Everything that a failed attempt takes back.
#[derive(Clone, Default)]
struct Written {
    declarations: Vec<std::rc::Rc<str>>,
    /// The processes that use no channels, which any later one may spawn.
    library: Vec<Callee>,
    features: BTreeSet<&'static str>,
    /// Roughly the steps that one round of the current process takes, with all that it spawns.
    weight: i64,
    /// The most that any path through that round spends of its allowance.
    most_spent: i64,
    /// Channels with an omitted step that no stream has. Reconstruction does not take it for a split.
    unsplittable: BTreeSet<String>,
}

impl Generator {
    fn program(&mut self) -> Option<Generated> {
        if self.has_values {
            let (count, may_overflow) =
                (self.random.usize(1..4), self.hazards.contains(&Hazard::Overflows));
            self.written.declarations.push(self.formulas.define(count, may_overflow).into());
        }
        for _ in 0..self.random.usize(1..3) {
            self.define(Vec::new(), Recursion::None, 0, 4)?;
        }
        let mut uses = Vec::new();
        if self.chance(25) {
            let recursion = self.any_recursion();
            let is_stream = recursion != Recursion::Server && self.chance(40);
            let define = |this: &mut Self| this.define(Vec::new(), recursion, 0, 6);
            uses.push(if is_stream { self.in_streams(define) } else { define(self) }?.provides);
        }
        let fuel = self.random.i32(10..30);
        let root = self.define_root(uses, fuel)?;
        if root.weight < if self.has_bursts { 2000 } else { 20 } {
            return None;
        }

        let text = self.written.declarations.join("\n\n");
        let source = |syntax: &str, version: usize| {
            let parts = text.split(['«', '»']).map(|it| it.split('‖').nth(version).unwrap_or(it));
            format!(
                "#options --time={} --work={} --syntax={syntax}\n\n{}\n",
                self.cost,
                self.work,
                String::from_iter(parts)
            )
        };
        let mut arguments = vec![self.random.i64(0..100)];
        arguments.extend(root.parameters.iter().map(|kind| match kind.claim {
            Some(claim) => claim.example,
            None => Value::any(kind.sort, &mut self.random).word(),
        }));
        Some(Generated {
            source: source(if self.omitted_percent == 0 { "explicit" } else { "implicit" }, 1),
            explicit_source: source("explicit", 0),
            process: root.name,
            arguments,
            features: std::mem::take(&mut self.written.features),
        })
    }

    /// Runs `write` on `draft`, and leaves no trace of it if it fails.
    fn attempt<T>(
        &mut self,
        draft: &mut Draft,
        write: impl FnOnce(&mut Self, &mut Draft) -> Option<T>,
    ) -> Option<T> {
        self.effort = self.effort.checked_sub(1)?;
        self.depth_left = self.depth_left.checked_sub(1)?;
        let before = (draft.clone(), self.written.clone());
        let result = write(self, draft);
        self.depth_left += 1;
        if result.is_none() {
            (*draft, self.written) = before;
        }
        result
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn note(&mut self, feature: &'static str) {
        self.written.features.insert(feature);
    }
}

/// Code that differs between the explicit source and the one that may be implicit.
fn either(explicit: &str, implicit: &str) -> String {
    format!("«{explicit}‖{implicit}»")
}
