//! A *row* is a chain of equal [stages](Stage) in one frame, which runs them over arrays.
//!
//! Each such process starts as a row of one, and a row that has emptied its input takes in the row that
//! provides it. A batch of records is laid out in columns, passes through every stage there, and is sent.
//! At any other label, and at an overflow, the row *dissolves* into the processes that it stands for.

use super::layout::{COLUMN_WORDS, Class, MAX_COLUMNS, MAX_STAGE_LABELS};
use super::{Awaited, ChannelRef, FrameRef, QUEUE_WORDS, Worker, services};
use crate::description::Stage;
use crate::message::Direction::ToClient;
use crate::message::Word;
use std::cell::Cell;

/// A longer chain is several rows, so that workers can share it.
const MAX_STAGES: usize = 32;
/// So many stages take about a unit of fuel for a record.
const STAGES_PER_FUEL: usize = 4;

type Kernel = extern "C" fn(&mut Worker, *mut Word, *mut Word, usize) -> usize;

/// Where a worker's rows compute.
#[derive(Default)]
pub(super) struct Workbench {
    columns: Vec<Word>,
    states: Vec<Word>,
}

#[derive(Clone, Copy)]
struct Row<'a> {
    frame: FrameRef,
    stage: &'a Stage,
}

impl<'a> Row<'a> {
    const INPUT: usize = 0;
    const LENGTH: usize = 1;
    /// The words of a record that has not all come yet, after their count. They are taken from the queue
    /// since only a process that waits at an empty one asks for input.
    const HELD: usize = 2;

    /// A frame in the place of `old`, for so many stages.
    ///
    /// # Safety
    /// `old` is running, and has its input in its first slot. The caller frees it, and fills in the states.
    unsafe fn replacing(worker: &mut Worker, old: Row<'a>, point: u32, length: usize) -> Row<'a> {
        let class = Class::of_frame(old.first_state() + length * old.stage.state);
        // SAFETY: it is freed when it is taken in or dissolves.
        let frame = unsafe { worker.new_process(point, class) };
        frame.slot(Row::INPUT).set(old.frame.slot(Row::INPUT).get());
        frame.slot(Row::LENGTH).set(length as Word);
        frame.slot(Row::HELD).set(0);
        old.frame.channel().connect(frame);
        Row { frame, stage: old.stage }
    }

    fn input(self) -> ChannelRef {
        // SAFETY: the row is the client of this channel.
        unsafe { ChannelRef::at(self.frame.slot(Row::INPUT).get() as usize) }
    }

    fn length(self) -> usize {
        self.frame.slot(Row::LENGTH).get() as usize
    }

    fn first_state(self) -> usize {
        Row::HELD + 1 + self.stage.width
    }

    /// Those of the stage nearest to the input come first.
    fn states(&self) -> &[Cell<Word>] {
        self.frame.slots(self.first_state(), self.length() * self.stage.state)
    }

    fn held(&self) -> &[Cell<Word>] {
        self.frame.slots(Row::HELD + 1, self.frame.slot(Row::HELD).get() as usize)
    }

    /// Moves words from the input to the held record, until that is whole.
    fn hold(self) {
        let (input, held) = (self.input(), self.held().len());
        let count = input.len(ToClient).min(self.stage.width - held);
        copy(input.unread(ToClient), self.frame.slots(Row::HELD + 1 + held, count));
        self.frame.slot(Row::HELD).set((held + count) as Word);
        input.consume(ToClient, count);
    }

    /// Takes in the provider of its empty input, if that is a row of the same stage which waits for input.
    ///
    /// # Safety
    /// The row is running, and is not used again if this gives another.
    unsafe fn take_in_provider(self, worker: &mut Worker) -> Option<Row<'a>> {
        let (between, point) = (self.input(), self.frame.point.get());
        let frame = between.provider.get().filter(|it| it.point.get() == point)?;
        let before = Row { frame, stage: self.stage };
        let length = before.length() + self.length();
        if length > MAX_STAGES
            || !self.held().is_empty()
            || before.input().waiter.get() != Some(frame)
        {
            return None;
        }
        // SAFETY: by this function's contract. The other row is parked, and is taken off its channel.
        unsafe {
            let joined = Row::replacing(worker, self, point, length);
            let shared = joined.first_state();
            copy(frame.slots(0, shared), joined.frame.slots(0, shared));
            joined.frame.slot(Row::LENGTH).set(length as Word);
            copy(before.states(), joined.states());
            copy(self.states(), &joined.states()[before.states().len()..]);
            joined.input().waiter.set(None);
            between.free(&mut worker.heap);
            [frame, self.frame].into_iter().for_each(|it| it.free(&mut worker.heap));
            Some(joined)
        }
    }

    /// Sends on the records at the start of `words`, for which there is room. Gives how many words those
    /// were, which is none if the first has another label or any overflows.
    fn pass(self, worker: &mut Worker, words: &[Cell<Word>]) -> usize {
        let mut bench = std::mem::take(&mut *worker.workbench);
        bench.columns.resize(MAX_COLUMNS * COLUMN_WORDS, 0);
        bench.states.clear();
        bench.states.extend(self.states().iter().map(Cell::get));
        let mut records =
            with_width(self.stage.width, Gather(words, self.stage, &mut bench.columns));
        if self.has_overflow(worker, &mut bench, records) {
            records = 0;
        } else {
            self.states().iter().zip(&bench.states).for_each(|(to, from)| to.set(*from));
            let output = self.frame.channel();
            let places = output.extend(ToClient, records * self.stage.width);
            with_width(self.stage.width, Scatter(&bench.columns, places));
        }
        *worker.workbench = bench;
        worker.fuel -= (records * self.length() / STAGES_PER_FUEL) as i64;
        records * self.stage.width
    }

    /// Runs the stages over the columns.
    fn has_overflow(self, worker: &mut Worker, bench: &mut Workbench, records: usize) -> bool {
        let mut first = 0;
        while first < records {
            let kernels = self.stage.kernels.iter().filter(|it| it.lanes <= records - first);
            let lanes = kernels.clone().next().map_or(1, |widest| widest.lanes);
            let (count, mut done) = ((records - first) / lanes * lanes, 0);
            for kernel in kernels.filter(|it| it.lanes == lanes) {
                // SAFETY: the description says that the function is a kernel.
                let code: Kernel = unsafe { worker.description.function(kernel.function) };
                while done + kernel.stages <= self.length() {
                    let states = bench.states[done * self.stage.state..].as_mut_ptr();
                    if code(worker, states, bench.columns[first..].as_mut_ptr(), count) != 0 {
                        return true;
                    }
                    done += kernel.stages;
                }
            }
            first += count;
        }
        false
    }

    /// # Safety
    /// The row is running, and is not used again.
    unsafe fn dissolve(self, worker: &mut Worker) {
        let (mut input, &Stage { point, class, state, .. }) = (self.input(), self.stage);
        input.put_back(&mut worker.heap, ToClient, self.held());
        for index in 0..self.length() {
            // SAFETY: each is the process that the row stood for, and frees itself and its input.
            unsafe {
                let process = worker.new_process(point, Class(class));
                process.slot(0).set(input.address() as Word);
                copy(&self.states()[index * state..], process.slots(1, state));
                let is_last = index + 1 == self.length();
                input = if is_last {
                    self.frame.channel()
                } else {
                    ChannelRef::closed(&mut worker.heap)
                };
                input.connect(process);
                worker.ready.push(process);
            }
        }
        // SAFETY: by this function's contract.
        unsafe { self.frame.free(&mut worker.heap) };
    }
}

/// The turn of a row of stage `stage`, or of a process that has yet to become one.
pub(super) extern "C" fn run(
    worker: &mut Worker,
    frame: FrameRef,
    stage: usize,
    point: usize,
) -> Option<FrameRef> {
    // SAFETY: the worker holds the tables, and nothing changes them.
    let tables = unsafe { &*std::sync::Arc::as_ptr(&worker.description) };
    let mut row = Row { frame, stage: &tables.appendix.stages[stage] };
    let (width, output) = (row.stage.width, frame.channel());
    frame.awaits.set(Awaited::Message);
    if frame.point.get() != point as u32 {
        // SAFETY: the process is running, and has the slots that it started with.
        unsafe {
            row = Row::replacing(worker, row, point as u32, 1);
            copy(frame.slots(1, row.stage.state), row.states());
            frame.free(&mut worker.heap);
        }
    }
    let next = loop {
        let input = row.input();
        if !row.held().is_empty() || input.len(ToClient) < width {
            row.hold();
        }
        let words = if row.held().is_empty() { input.unread(ToClient) } else { row.held() };
        let records = (words.len() / width).min(QUEUE_WORDS / 2);
        let is_record = words.first().is_none_or(|it| row.stage.labels.contains(&it.get()));
        let wanted = (records * width).min(QUEUE_WORDS / 2 / width * width);
        if is_record && records == 0 {
            // SAFETY: the row is running, and is replaced.
            match unsafe { row.take_in_provider(worker) } {
                Some(longer) => row = longer,
                None => {
                    break services::drained(worker, row.frame, input.address(), ToClient as usize);
                }
            }
            continue;
        } else if is_record && !output.make_room(&mut worker.heap, ToClient, wanted) {
            row.frame.awaits.set(Awaited::Room);
            break output.park(row.frame);
        }
        let fitting = records.min(output.room(ToClient) / width) * width;
        let passed = if is_record { row.pass(worker, &words[..fitting]) } else { 0 };
        if passed == 0 {
            // SAFETY: the row is running, and returns at once.
            unsafe { row.dissolve(worker) };
            break None;
        } else if row.held().is_empty() {
            input.consume(ToClient, passed);
        } else {
            row.frame.slot(Row::HELD).set(0);
        }
        worker.wake(output);
    };
    worker.heed_memory_limit();
    next
}

fn copy(from: &[Cell<Word>], to: &[Cell<Word>]) {
    to.iter().zip(from).for_each(|(to, from)| to.set(from.get()));
}

/// A loop over records, which is much faster if it knows their width.
trait OverRecords {
    fn run<const WIDTH: usize>(self) -> usize;
}

fn with_width(width: usize, job: impl OverRecords) -> usize {
    match width {
        1 => job.run::<1>(),
        2 => job.run::<2>(),
        3 => job.run::<3>(),
        4 => job.run::<4>(),
        5 => job.run::<5>(),
        _ => job.run::<MAX_COLUMNS>(),
    }
}

/// Copies records to the columns, up to another label, and counts them.
struct Gather<'a>(&'a [Cell<Word>], &'a Stage, &'a mut [Word]);

impl OverRecords for Gather<'_> {
    fn run<const WIDTH: usize>(self) -> usize {
        let Gather(words, Stage { labels, .. }, columns) = self;
        let labels: [Word; MAX_STAGE_LABELS] = std::array::from_fn(|it| labels[it % labels.len()]);
        let (records, columns) =
            (words.as_chunks::<WIDTH>().0, &mut columns[..WIDTH * COLUMN_WORDS]);
        // One comparison serves for labels whose words are adjacent.
        let lowest = labels.into_iter().min().unwrap_or(0);
        let is_known = |label: Word| labels.into_iter().fold(false, |is, it| is | (it == label));
        let are_adjacent = (lowest..=labels.into_iter().max().unwrap_or(0)).all(is_known);
        let span = labels.into_iter().max().unwrap_or(0).abs_diff(lowest);
        for (index, record) in records.iter().take(COLUMN_WORDS).enumerate() {
            let label = record[0].get();
            if label.wrapping_sub(lowest) as u64 > span || !are_adjacent && !is_known(label) {
                return index;
            }
            (0..WIDTH).for_each(|it| columns[it * COLUMN_WORDS + index] = record[it].get());
        }
        records.len()
    }
}

/// Copies the columns to records.
struct Scatter<'a>(&'a [Word], &'a [Cell<Word>]);

impl OverRecords for Scatter<'_> {
    fn run<const WIDTH: usize>(self) -> usize {
        let (columns, records) = (&self.0[..WIDTH * COLUMN_WORDS], self.1.as_chunks::<WIDTH>().0);
        for (index, record) in records.iter().take(COLUMN_WORDS).enumerate() {
            (0..WIDTH).for_each(|it| record[it].set(columns[it * COLUMN_WORDS + index]));
        }
        records.len()
    }
}
