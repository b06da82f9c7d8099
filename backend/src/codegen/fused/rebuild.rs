//! Turns an unfusion into the steps that the runtime takes for it.

use crate::codegen::Generator;
use crate::graph::{BodyKind, NewFrame, Operand, Place, Queued, Resume, Source, Unfusion};
use tstc_ir::{Binder, Chan, Num};
use tstc_runtime::description::{Datum, Rebuild, Slot};
use tstc_runtime::layout::{Class, TYPE_TOKEN, frame};

struct Planner<'p, 'a> {
    generator: &'p Generator<'a>,
    unfusion: &'p Unfusion,
    values: Vec<Num>,
    steps: Vec<Rebuild>,
    /// The runtime's number for each channel that has been made, and how many numbers are given out.
    numbers: Vec<Option<usize>>,
    count: usize,
}

pub(super) fn steps(generator: &Generator, unfusion: &Unfusion) -> Vec<Rebuild> {
    let (values, numbers) = (unfusion.values(), vec![None; unfusion.channels.len()]);
    let mut planner = Planner { generator, unfusion, values, steps: Vec::new(), numbers, count: 0 };
    planner.channel(0);
    planner.steps
}

impl Planner<'_, '_> {
    /// Makes a channel with its provider and its messages, after all that those need. Gives its number.
    fn channel(&mut self, index: usize) -> usize {
        if let Some(number) = self.numbers[index] {
            return number;
        }
        let (channel, frames) = (&self.unfusion.channels[index], &self.unfusion.frames);
        let provider = frames.iter().find(|it| it.channels.contains(&(Chan::PROVIDED, index)));
        let slots = provider.map(|it| self.slots(it));
        let [to_client, to_provider] =
            [&channel.to_client, &channel.to_provider].map(|it| self.words(it));
        let step = match channel.source {
            Source::Fresh => Rebuild::Fresh,
            Source::Port(Chan::PROVIDED) => Rebuild::Provided,
            Source::Port(Chan(port)) => Rebuild::Used { slot: port as usize - 1 },
            Source::Value(value) => Rebuild::Given { value: self.value(value) },
            Source::Split(input) => return self.split(input, index),
        };
        let provided = self.make(index, step);
        self.send(provided, true, to_client);
        self.send(provided, false, to_provider);
        if let Some((frame, slots)) = provider.zip(slots) {
            let ((point, class), parked_on) =
                (self.start(frame.resume), frame.parked_on.map(|it| self.channel(it)));
            self.steps.push(Rebuild::Spawn {
                provided,
                point,
                class: class.index(),
                slots,
                parked_on,
            });
        }
        provided
    }

    fn make(&mut self, index: usize, step: Rebuild) -> usize {
        self.steps.push(step);
        self.count += 1;
        *self.numbers[index].insert(self.count - 1)
    }

    /// Makes all readers of `input`, before any gets messages of its own. The first keeps the channel.
    fn split(&mut self, input: usize, wanted: usize) -> usize {
        let (stream, channels) = (self.channel(input), &self.unfusion.channels);
        let readers = Vec::from_iter(
            (0..channels.len()).filter(|it| channels[*it].source == Source::Split(input)),
        );
        self.numbers[readers[0]] = Some(stream);
        readers[1..].iter().for_each(|it| _ = self.make(*it, Rebuild::Split { stream }));
        for reader in readers {
            let (number, words) = (self.channel(reader), self.words(&channels[reader].to_client));
            self.send(number, true, words);
        }
        self.channel(wanted)
    }

    fn send(&mut self, channel: usize, to_client: bool, words: Vec<Datum>) {
        self.steps.extend((!words.is_empty()).then_some(Rebuild::Send {
            channel,
            to_client,
            words,
        }));
    }

    fn start(&self, resume: Resume) -> (u32, Class) {
        let Generator { plan, graph, landings, .. } = self.generator;
        let point = |(function, case)| frame::point(function, case);
        match resume {
            Resume::At(at) if at == Place::start_of(at.process) => {
                (point(plan.starts[at.process.0]), plan.class(at.process))
            }
            Resume::At(at) => {
                (landings[&at].expect("every place has been translated"), plan.class(at.process))
            }
            Resume::Start(process) => (point(plan.entries[process.0]), plan.class(process)),
            Resume::Machine(body) => (
                point((plan.groups.len() + body.0, 0)),
                Class::of_frame(graph.bodies[body.0].frame_slots()),
            ),
        }
    }

    fn slots(&mut self, frame: &NewFrame) -> Vec<Slot> {
        let generator = self.generator;
        let slot_of = |variable: Binder| match (frame.resume, variable) {
            (Resume::At(Place { process, .. }) | Resume::Start(process), _) => {
                generator.plan.slots[process.0].of(variable)
            }
            (Resume::Machine(_), Binder::Channel(Chan(port))) => port as usize - 1,
            (Resume::Machine(body), Binder::Number(Num(index)))
                if let BodyKind::Machine { used } = generator.graph.bodies[body.0].kind =>
            {
                (used + index) as usize
            }
            _ => unreachable!("a machine takes ports and numbers"),
        };
        let mut slots = Vec::new();
        for (name, index) in frame.channels.iter().filter(|it| it.0 != Chan::PROVIDED) {
            slots.push(Slot::new(
                slot_of(Binder::Channel(*name)),
                Datum::Address { channel: self.channel(*index) },
            ));
        }
        let numbers = frame.numbers.iter().map(|(name, value)| (Binder::Number(*name), value));
        let variables = numbers.chain(frame.clock.iter().map(|it| (Binder::Now, it)));
        slots.extend(
            variables.map(|(variable, value)| Slot::new(slot_of(variable), self.datum(value))),
        );
        slots
    }

    fn words(&mut self, messages: &[Queued]) -> Vec<Datum> {
        let mut words = Vec::new();
        for message in messages {
            match message {
                Queued::Channel(index) => {
                    words.push(Datum::Message { channel: self.channel(*index) })
                }
                Queued::Word((sort, it)) => {
                    match (self.generator.describer.words.tag(*sort), self.datum(it)) {
                        (Some(tag), Datum::Value { index }) => {
                            words.extend([Datum::High { tag, index }, Datum::Low { index }])
                        }
                        (Some(tag), Datum::Constant { word }) => words.extend(
                            [tag + (word >> 63), word & i64::MAX]
                                .map(|word| Datum::Constant { word }),
                        ),
                        (_, datum) => words.push(datum),
                    }
                }
            }
        }
        words
    }

    fn datum(&self, operand: &Operand) -> Datum {
        match operand {
            Operand::Value(value) => Datum::Value { index: self.value(*value) },
            Operand::Constant(word) => Datum::Constant { word: *word },
            Operand::Label(label) => {
                Datum::Constant { word: self.generator.describer.words.label(label) }
            }
            Operand::Token => Datum::Constant { word: TYPE_TOKEN },
        }
    }

    fn value(&self, value: Num) -> usize {
        self.values.binary_search(&value).expect("it is one of the unfusion's")
    }
}
