//! Gives each variable of a process a slot in its frame. Variables that are never live together
//! share one, which keeps most frames within a cache line.

use std::collections::{BTreeSet, HashMap};
use tstc_ir::{Binder, BlockId, Chan, Instr, Num, Process};

pub(crate) struct Slots {
    /// The clock is the variable that `now` binds.
    homes: HashMap<Binder, usize>,
    pub count: usize,
    /// Instructions are numbered depth first, so those that can follow one are a range.
    ranges: Vec<std::ops::Range<usize>>,
    /// Where each number is read, in ascending order.
    reads: HashMap<Num, Vec<usize>>,
}

/// The slots in use on one path.
#[derive(Clone)]
struct Occupancy {
    vacant: BTreeSet<usize>,
    end: usize,
    numbers: BTreeSet<Num>,
}

impl Slots {
    pub fn assign(process: &Process) -> Slots {
        let has_when = |instr: &Instr| matches!(instr, Instr::Receive { binder: Binder::Now, .. });
        let has_clock =
            process.clocked || process.blocks.iter().flat_map(|block| &block.instrs).any(has_when);
        let initial = process.parameters().chain(has_clock.then_some(Binder::Now));
        let homes: HashMap<Binder, usize> = initial.zip(0..).collect();
        let mut slots =
            Slots { count: homes.len(), homes, ranges: Vec::new(), reads: HashMap::new() };
        slots.number_instructions(process);
        let numbers = (0..process.numbers).map(Num).collect();
        let mut pending =
            vec![(BlockId(0), Occupancy { vacant: BTreeSet::new(), end: slots.count, numbers })];
        while let Some((id, mut occupancy)) = pending.pop() {
            let block = &process.blocks[id.0];
            for number in occupancy.numbers.clone() {
                slots.release_if_dead(&mut occupancy, number, id, 0);
            }
            for (index, instr) in block.instrs.iter().enumerate() {
                slots.step(&mut occupancy, instr, id, index + 1);
            }
            pending
                .extend(block.exit.successors().into_iter().map(|next| (next, occupancy.clone())));
        }
        slots
    }

    fn number_instructions(&mut self, process: &Process) {
        let mut sizes = vec![0; process.blocks.len()];
        for (index, block) in process.blocks.iter().enumerate().rev() {
            let below: usize = block.exit.successors().iter().map(|next| sizes[next.0]).sum();
            sizes[index] = block.instrs.len() + 1 + below;
        }
        self.ranges = sizes.iter().map(|size| 0..*size).collect();
        for (index, block) in process.blocks.iter().enumerate() {
            let mut position = self.ranges[index].start;
            for instr in &block.instrs {
                instr.each_number(&mut |number| {
                    self.reads.entry(number).or_default().push(position)
                });
                position += 1;
            }
            block
                .exit
                .each_number(&mut |number| self.reads.entry(number).or_default().push(position));
            position += 1;
            for next in block.exit.successors() {
                self.ranges[next.0] = position..position + sizes[next.0];
                position += sizes[next.0];
            }
        }
        self.reads.values_mut().for_each(|positions| positions.sort_unstable());
    }

    /// Frees what `instr` finishes with, and houses what it defines. `next` is the index after it.
    fn step(&mut self, occupancy: &mut Occupancy, instr: &Instr, block: BlockId, next: usize) {
        instr.each_number(&mut |number| self.release_if_dead(occupancy, number, block, next));
        occupancy
            .vacant
            .extend(instr.used_up().into_iter().map(|channel| self.of_channel(channel)));
        let defined = match instr.defined() {
            Some(channel @ Binder::Channel(_)) => channel,
            Some(Binder::Number(number)) if self.is_live(number, block, next) => {
                occupancy.numbers.insert(number);
                Binder::Number(number)
            }
            _ => return,
        };
        let slot = occupancy.vacant.pop_first().unwrap_or(occupancy.end);
        occupancy.end = occupancy.end.max(slot + 1);
        self.count = self.count.max(occupancy.end);
        self.homes.insert(defined, slot);
    }

    fn release_if_dead(
        &self,
        occupancy: &mut Occupancy,
        number: Num,
        block: BlockId,
        index: usize,
    ) {
        if !self.is_live(number, block, index) && occupancy.numbers.remove(&number) {
            occupancy.vacant.insert(self.of(Binder::Number(number)));
        }
    }

    /// Whether `number` may be read by instruction `index` of `block`, or after it.
    pub fn is_live(&self, number: Num, block: BlockId, index: usize) -> bool {
        let (range, reads) =
            (&self.ranges[block.0], self.reads.get(&number).map_or(&[][..], Vec::as_slice));
        let first = reads.partition_point(|position| *position < range.start + index);
        reads.get(first).is_some_and(|position| range.contains(position))
    }

    pub fn of(&self, variable: Binder) -> usize {
        self.homes[&variable]
    }

    pub fn of_channel(&self, channel: Chan) -> usize {
        self.of(Binder::Channel(channel))
    }

    /// The number of instructions and exits.
    pub fn process_size(&self) -> usize {
        self.ranges[0].end
    }
}
