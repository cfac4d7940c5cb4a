//! A guarded symbolic heap: what a small function without loops does to memory (Dillig, 2011, chapter 4).
//!
//! That depends on how its arguments alias. The heap holds all those cases at once, since it keeps reads
//! and writes in their order. At a call each read sees just the writes that the caller's own aliasing lets
//! it see, and each write replaces what was there wherever the caller knows its target.

use ambit_ir::{Check, Fresh};
use serde::{Deserialize, Serialize};

use crate::{Place, Term};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Heap {
    pub steps: Vec<Step>,
    pub end: End,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    /// Gives the next name to the value that a term has now.
    Name(Term),
    /// Gives it to new memory of a size.
    Allocate {
        size: Term,
        contents: Fresh,
        may_fail: bool,
        has_other_allocator: bool,
    },
    Store(Place, Term),
    Copy {
        to: Term,
        from: Term,
        size: Term,
    },
    Fill {
        to: Term,
        byte: Term,
        size: Term,
    },
    /// Writes unknown bytes, or unless it is `certain` may write some of them.
    Clobber {
        to: Term,
        size: Option<Term>,
        certain: bool,
    },
    /// Says that so many bytes have values.
    Written {
        to: Term,
        size: Term,
    },
    Free {
        pointer: Term,
        certain: bool,
    },
    Escape(Term),
    /// Says that a value is not zero.
    NonZero(Term),
    /// One of the function's assertions holds. The heap has only those that it can neither prove nor
    /// leave to a precondition.
    Passes(Check),
    /// It fails. With the flag, the guard before this fails it by itself.
    Fails(Check, bool),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum End {
    Return(Option<Term>),
    Stop,
    /// The first where the guard is not zero.
    Guarded(Term, Box<[Heap; 2]>),
    OneOf(Vec<Heap>),
}
