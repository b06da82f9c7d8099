//! What the runtime must know of fused code: the processes that can take its place, and the stages of rows.

use super::wire::{Wire, wire};

wire! {
    /// One step in making processes and channels. A step that makes a channel gives it the next number,
    /// from 0. The last of them is the one that the fused code provides.
    #[derive(Debug)]
    pub enum Rebuild {
        /// A new channel, which is closed until it gets a provider.
        Fresh,
        /// The channel that the fused process provides.
        Provided,
        /// The channel in a slot of the fused process.
        Used { slot: usize },
        /// The channel whose address is among the values.
        Given { value: usize },
        /// Another reader of a stream.
        Split { stream: usize },
        Send { channel: usize, to_client: bool, words: Vec<Datum> },
        Spawn { provided: usize, point: u32, class: u8, slots: Vec<Slot>, parked_on: Option<usize> },
    }
}

wire! {
    #[derive(Debug)]
    pub struct Slot {
        pub index: usize,
        pub datum: Datum,
    }
}

wire! {
    /// A word, perhaps made from one of the values that the fused code hands over.
    #[derive(Debug)]
    pub enum Datum {
        Constant { word: i64 },
        Value { index: usize },
        /// The first word of a [tagged](crate::layout::VALUE_TAG) number. `tag` is that of a positive one.
        High { tag: i64, index: usize },
        /// Its second word.
        Low { index: usize },
        Address { channel: usize },
        Message { channel: usize },
    }
}

wire! {
    /// A process that maps each record of a stream to one of the same shape.
    #[derive(Debug)]
    pub struct Stage {
        /// The words that a record may start with.
        pub labels: Vec<i64>,
        /// The words of a record, with its label.
        pub width: usize,
        /// The numbers of the process.
        pub state: usize,
        /// Where the process starts by itself, and the class of its frame.
        pub point: u32,
        pub class: u8,
        /// The widest first. The last takes one stage and one record at a time.
        pub kernels: Vec<Kernel>,
    }
}

wire! {
    /// `fn(worker, states, columns, records) -> has overflowed`, which changes states and columns in place.
    #[derive(Debug)]
    pub struct Kernel {
        pub function: usize,
        pub stages: usize,
        /// The number of records must be a positive multiple of this.
        pub lanes: usize,
    }
}

impl Slot {
    pub fn new(index: usize, datum: Datum) -> Slot {
        Slot { index, datum }
    }
}

impl Stage {
    pub fn new(labels: Vec<i64>, width: usize, state: usize, (point, class): (u32, u8)) -> Stage {
        Stage { labels, width, state, point, class, kernels: Vec::new() }
    }

    pub fn add_kernel(&mut self, function: usize, stages: usize, lanes: usize) {
        self.kernels.push(Kernel { function, stages, lanes });
    }
}
