//! Positions in the tables of an outline, each with a type of its own so that none is used for another.

use std::marker::PhantomData;
use std::ops::{Deref, Index, IndexMut};

pub(super) trait Id: Copy {
    fn at(position: usize) -> Self;
    fn position(self) -> usize;
}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(super) struct $name(usize);

        impl Id for $name {
            fn at(position: usize) -> $name {
                $name(position)
            }

            fn position(self) -> usize {
                self.0
            }
        }
    )*};
}

ids! {
    SlotId,
    /// In program order.
    PointId,
    HandoverId,
    /// An unknown time.
    Moment,
    /// The whole process, or a branch in it. Numbered so that an arm's descendants follow it.
    ArmId,
}

impl SlotId {
    /// The provided channel, as the process starts with it.
    pub const PROVIDED: SlotId = SlotId(0);
}

impl PointId {
    pub const START: PointId = PointId(0);
    /// After every point.
    pub const END: PointId = PointId(usize::MAX);
}

impl Moment {
    /// The start of the process, which cannot move.
    pub const START: Moment = Moment(0);
}

impl ArmId {
    pub const WHOLE: ArmId = ArmId(0);
}

/// A vector whose positions are of type `I`.
pub(super) struct Table<I, T>(Vec<T>, PhantomData<I>);

impl<I: Id, T> Table<I, T> {
    pub fn push(&mut self, entry: T) -> I {
        self.0.push(entry);
        I::at(self.0.len() - 1)
    }

    /// What the next `push` will return.
    pub fn next_id(&self) -> I {
        I::at(self.0.len())
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + use<I, T> {
        (0..self.0.len()).map(I::at)
    }

    pub fn get(&self, id: I) -> Option<&T> {
        self.0.get(id.position())
    }

    /// Removes `first` and all after it.
    pub fn truncate(&mut self, first: I) {
        self.0.truncate(first.position());
    }
}

impl<I, T> Default for Table<I, T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<I, T> From<Vec<T>> for Table<I, T> {
    fn from(entries: Vec<T>) -> Self {
        Table(entries, PhantomData)
    }
}

impl<I, T> Deref for Table<I, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<I: Id, T> Index<I> for Table<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.0[id.position()]
    }
}

impl<I: Id, T> IndexMut<I> for Table<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.position()]
    }
}
