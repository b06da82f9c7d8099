//! Interned names, which are cheap to copy and compare.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use tstc_ir::Sort;

/// The name of a type, process, channel, label or variable. Ordered alphabetically.
///
/// The name of a number carries its sort, so `x` and `x:float` are two symbols with the same text.
#[derive(Clone, Copy)]
pub struct Symbol {
    text: &'static &'static str,
    /// As it was written. Once names are resolved, `nat` is always left out.
    sort: Option<Sort>,
}

static INTERNED: LazyLock<Mutex<FxHashMap<&'static str, Symbol>>> = LazyLock::new(Mutex::default);

impl Symbol {
    pub fn new(text: &str) -> Symbol {
        let mut interned = INTERNED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = interned.get(text) {
            return known;
        }
        let stored: &'static str = Box::leak(text.into());
        let symbol = Symbol { text: Box::leak(Box::new(stored)), sort: None };
        interned.insert(stored, symbol);
        symbol
    }

    pub fn as_str(self) -> &'static str {
        self.text
    }

    /// The sort of the number that has this name. Before names are resolved, only a binder says it.
    pub fn sort(self) -> Sort {
        self.sort.unwrap_or_default()
    }

    /// The symbol that [`Symbol::new`] makes of the same text.
    pub fn unsorted(self) -> Symbol {
        Symbol { sort: None, ..self }
    }

    pub(crate) fn with_sort(self, sort: Sort) -> Symbol {
        Symbol { sort: (sort != Sort::Nat).then_some(sort), ..self }
    }

    pub(crate) fn with_written_sort(self, sort: Sort) -> Symbol {
        Symbol { sort: Some(sort), ..self }
    }

    pub(crate) fn written_sort(self) -> Option<Sort> {
        self.sort
    }

    /// This name if it is free, and otherwise the first free one that is made from it.
    pub(crate) fn freshened(self, is_taken: impl Fn(Symbol) -> bool) -> Symbol {
        if !is_taken(self) {
            return self;
        }
        let primed = Symbol { sort: self.sort, ..Symbol::new(&format!("{self}'")) };
        if !is_taken(primed) {
            return primed;
        }
        // Taken numbers are dense, so doubling and bisecting finds a free one in logarithmic time.
        let numbered =
            |number: u64| Symbol { sort: self.sort, ..Symbol::new(&format!("{self}'{number}")) };
        let mut free = 2;
        while is_taken(numbered(free)) {
            free *= 2;
        }
        let mut taken = free / 2;
        while taken + 1 < free {
            let middle = taken.midpoint(free);
            if is_taken(numbered(middle)) { taken = middle } else { free = middle }
        }
        numbered(free)
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Symbol) -> bool {
        std::ptr::eq(self.text, other.text) && self.sort == other.sort
    }
}

impl Eq for Symbol {}

impl Hash for Symbol {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.text.as_ptr().hash(state);
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Symbol) -> Ordering {
        if self == other {
            Ordering::Equal
        } else {
            (self.text, self.sort).cmp(&(other.text, other.sort))
        }
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Symbol) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.text)
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.text)
    }
}
