//! The memory of one run, with a vector clock for each access (Flanagan and Freund's happens-before).

use std::collections::BTreeMap;

use ambit_ir::Name;

use crate::program::Site;

/// The widest scalar, in bytes.
const WIDEST: i64 = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Datum {
    Int(i128),
    Pointer(Address),
    Function(Name),
    /// A thread goes no further where its way depends on this.
    Unknown,
}

/// A block, and an offset in it.
pub(super) type Address = (usize, i64);

/// For each thread, the last of its epochs that is known to be over.
#[derive(Clone, Debug, Default)]
pub(super) struct Clock(Vec<u32>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Touch {
    pub site: Site,
    pub is_write: bool,
    /// The function that its thread starts in, and the place that starts it.
    pub entry: usize,
    pub start: Option<Site>,
}

#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub touch: Touch,
    pub thread: usize,
    pub epoch: u32,
    pub bytes: i64,
    pub is_atomic: bool,
}

pub(super) struct Block {
    pub size: i64,
    pub is_alive: bool,
    /// Whether the bytes outside all cells are zeros.
    is_zeroed: bool,
    cells: BTreeMap<i64, (i64, Datum)>,
    stamps: BTreeMap<i64, Vec<Stamp>>,
}

impl Clock {
    pub fn get(&self, thread: usize) -> u32 {
        self.0.get(thread).copied().unwrap_or(0)
    }

    pub fn tick(&mut self, thread: usize) {
        self.0.resize(self.0.len().max(thread + 1), 0);
        self.0[thread] += 1;
    }

    pub fn join(&mut self, other: &Clock) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(own, other)| *own = (*own).max(*other));
    }
}

impl Datum {
    pub fn int(&self) -> Option<i128> {
        if let Datum::Int(it) = *self {
            Some(it)
        } else {
            None
        }
    }

    pub fn address(&self) -> Option<Address> {
        if let Datum::Pointer(it) = *self {
            Some(it)
        } else {
            None
        }
    }
}

impl Block {
    pub fn new(size: i64, is_zeroed: bool) -> Block {
        Block {
            size,
            is_alive: true,
            is_zeroed,
            cells: BTreeMap::new(),
            stamps: BTreeMap::new(),
        }
    }

    pub fn has(&self, offset: i64, bytes: i64) -> bool {
        self.is_alive && offset >= 0 && bytes >= 0 && bytes <= self.size - offset
    }

    /// The cells that have a byte of a stretch.
    pub fn cells(&self, offset: i64, bytes: i64) -> Vec<(i64, i64, Datum)> {
        let before = self
            .cells
            .range(..offset + bytes)
            .rev()
            .take_while(|it| it.0 + it.1.0 > offset);
        before
            .map(|(&at, cell)| (at, cell.0, cell.1.clone()))
            .collect()
    }

    pub fn read(&self, offset: i64, bytes: i64) -> Datum {
        match &self.cells(offset, bytes)[..] {
            [] if self.is_zeroed => Datum::Int(0),
            [(at, size, datum)] if (*at, *size) == (offset, bytes) => datum.clone(),
            [(at, size, Datum::Int(0))] if *at <= offset && offset + bytes <= at + size => {
                Datum::Int(0)
            }
            _ => Datum::Unknown,
        }
    }

    pub fn write(&mut self, offset: i64, bytes: i64, datum: Datum) {
        for (at, size, old) in self.cells(offset, bytes) {
            self.cells.remove(&at);
            let rest = if old == Datum::Int(0) {
                old
            } else {
                Datum::Unknown
            };
            let ends = [
                (at, offset - at),
                (offset + bytes, at + size - offset - bytes),
            ];
            self.cells.extend(
                ends.into_iter()
                    .filter(|it| it.1 > 0)
                    .map(|it| (it.0, (it.1, rest.clone()))),
            );
        }
        self.cells
            .extend((bytes > 0).then_some((offset, (bytes, datum))));
    }

    /// Notes an access, and gives the earlier ones that race with it.
    pub fn stamp(&mut self, offset: i64, own: Stamp, clock: &Clock) -> Vec<Touch> {
        let near = self
            .stamps
            .range(offset - WIDEST..offset + own.bytes)
            .flat_map(|(&at, all)| all.iter().filter(move |it| at + it.bytes > offset));
        let races = |it: &&Stamp| {
            it.thread != own.thread
                && it.epoch > clock.get(it.thread)
                && (it.touch.is_write || own.touch.is_write)
                && !(it.is_atomic && own.is_atomic)
        };
        let rivals = near.filter(races).map(|it| it.touch).collect();
        let all = self.stamps.entry(offset).or_default();
        all.retain(|it| (it.thread, it.touch.is_write) != (own.thread, own.touch.is_write));
        all.push(own);
        rivals
    }
}
