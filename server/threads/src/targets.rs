//! Objects, and sets of places in them.

use std::sync::Arc;

use ambit_ir::{Constant, Initial, Name, Object, Record};
use smallvec::{SmallVec, smallvec};

use crate::program::{PartId, Site};

pub(crate) type ObjectId = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    Global(Name),
    Function(Name),
    Local(PartId, Object),
    Heap(Site),
    Literal(usize),
    /// What the handle of a thread that one place starts is taken to point to.
    Thread(usize),
    /// Holds what threads return.
    Results,
    /// The lock of a configured pair of functions without arguments.
    Implicit(String),
}

#[derive(Default)]
pub(crate) struct Described {
    pub size: Option<u64>,
    pub record: Option<Arc<Record>>,
    pub is_read_only: bool,
    pub is_thread_local: bool,
    /// Whether its initializer has other numbers than zero, as that of a recursive mutex does.
    pub is_preset: bool,
    /// `None` where it is not static, or is defined out of sight.
    pub initial: Option<Arc<[Initial]>>,
}

/// The least and the greatest offset in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span(pub i64, pub i64);

/// What a pointer may point to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Targets {
    /// Sorted, with each object once.
    pub places: SmallVec<[(ObjectId, Span); 1]>,
    /// Whether it may also point into any object that has escaped, or to memory out of sight.
    pub is_open: bool,
}

impl Described {
    pub fn initial_integer(&self, offset: i64, bytes: i64) -> Option<i128> {
        let (start, bits) = (
            8 * u64::try_from(offset).ok()?,
            8 * u64::try_from(bytes).ok()?,
        );
        let mut inside = self
            .initial
            .as_ref()?
            .iter()
            .filter(|it| it.bit_offset < start + bits && start < it.bit_offset + it.bits);
        match (inside.next(), inside.next()) {
            (None, _) => Some(0),
            (
                Some(Initial {
                    bit_offset,
                    bits: width,
                    value: Constant::Int(value),
                    ..
                }),
                None,
            ) if (*bit_offset, *width) == (start, bits) => Some(*value),
            _ => None,
        }
    }
}

impl Span {
    /// Far enough from the limits of the type that sums need no care.
    pub const ALL: Span = Span(-(1 << 48), 1 << 48);

    pub fn at(offset: i64) -> Span {
        Span(offset, offset)
    }

    pub fn exact(self) -> Option<i64> {
        (self.0 == self.1).then_some(self.0)
    }

    pub fn plus(self, other: Span) -> Span {
        let (low, high) = (
            self.0.saturating_add(other.0),
            self.1.saturating_add(other.1),
        );
        if self == Span::ALL || low < Span::ALL.0 || high > Span::ALL.1 {
            Span::ALL
        } else {
            Span(low, high)
        }
    }

    /// The bytes of an access that starts here. One without a size may reach all of the object.
    pub fn covering(self, bytes: Option<i64>) -> Span {
        bytes.map_or(Span::ALL, |it| self.plus(Span(0, it.max(1) - 1)))
    }

    pub fn meets(self, other: Span) -> bool {
        self.0 <= other.1 && other.0 <= self.1
    }

    /// It grows at most twice.
    fn widen(self, other: Span) -> Span {
        match () {
            _ if self.0 <= other.0 && other.1 <= self.1 => self,
            _ if self.exact().is_some() => Span(self.0.min(other.0), self.1.max(other.1)),
            _ => Span::ALL,
        }
    }
}

impl Targets {
    pub fn open() -> Targets {
        Targets {
            is_open: true,
            ..Targets::default()
        }
    }

    pub fn start_of(object: ObjectId) -> Targets {
        Targets {
            places: smallvec![(object, Span::at(0))],
            is_open: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty() && !self.is_open
    }

    pub fn objects(&self) -> impl Iterator<Item = ObjectId> {
        self.places.iter().map(|it| it.0)
    }

    pub fn only(&self) -> Option<(ObjectId, Span)> {
        (self.places.len() == 1 && !self.is_open).then(|| self.places[0])
    }

    pub fn moved(mut self, by: Span) -> Targets {
        self.places.iter_mut().for_each(|it| it.1 = it.1.plus(by));
        self
    }

    /// Whether that changes it.
    pub fn add(&mut self, other: &Targets) -> bool {
        let mut has_changed = other.is_open && !std::mem::replace(&mut self.is_open, true);
        for &(object, span) in &other.places {
            match self.places.binary_search_by_key(&object, |it| it.0) {
                Ok(index) => {
                    let wider = self.places[index].1.widen(span);
                    has_changed |= std::mem::replace(&mut self.places[index].1, wider) != wider;
                }
                Err(index) => {
                    self.places.insert(index, (object, span));
                    has_changed = true;
                }
            }
        }
        has_changed
    }
}
