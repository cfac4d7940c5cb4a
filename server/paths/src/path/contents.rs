//! The cells that a path has read or written. Two pointers are taken for two objects.

use std::rc::Rc;

use ambit_domains::Interval;
use ambit_ir::Type;

use super::{Held, Path};
use crate::terms::{Atom, Form, Moment, Term, Terms};

#[derive(Clone, Default)]
pub(crate) struct Contents {
    pub cells: Vec<Cell>,
    /// Since when all that is no cell has had no value.
    pub unwritten: Option<Moment>,
    pub is_zero: bool,
    pub freed: Option<Moment>,
    pub untrusted: Option<Input>,
    pub size: Option<Term>,
    /// Whether a count in it has been taken down, so that it is freed only by its last user.
    pub is_counted: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub offset: Term,
    pub first_bit: u8,
    pub bits: u32,
    pub ty: Type,
    pub held: Held,
    /// How many links the path had set when the cell was filled, unless other code may have changed it since.
    pub links: Option<u32>,
}

/// Bytes from outside the program.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub source: Moment,
    pub offsets: Interval,
    /// How long a string in them can be, unless the program has ended it somewhere.
    pub longest: Option<i128>,
}

impl Input {
    /// The longest string that Linux passes to a program.
    pub const LONGEST: i128 = 1 << 17;

    pub fn whole(source: Moment) -> Input {
        Input {
            source,
            offsets: Interval::ALL,
            longest: Some(Input::LONGEST),
        }
    }
}

impl Cell {
    /// Where the two offsets differ by an unknown, it says `otherwise`.
    pub fn overlaps(&self, offset: Term, first_bit: u8, bits: i128, otherwise: bool) -> bool {
        let (own, other) = (
            8 * self.offset.constant + i128::from(self.first_bit),
            8 * offset.constant + i128::from(first_bit),
        );
        if self.offset.part == offset.part {
            own < other + bits && other < own + i128::from(self.bits)
        } else {
            otherwise
        }
    }
}

impl Path {
    pub fn contents(&self, base: Atom) -> Option<&Contents> {
        self.memory.get(&base).map(|it| &**it)
    }

    pub fn contents_mut(&mut self, base: Atom) -> &mut Contents {
        Rc::make_mut(Rc::make_mut(&mut self.memory).entry(base).or_default())
    }

    /// A block that is freed has been taken out of its list, through pointers that are not seen to lead to these cells.
    pub fn unlink(&mut self, block: Term) {
        let links = Some(self.links);
        let is_stale = |it: &Cell| it.held.term.part == block.part && it.links != links;
        let holders: Vec<Atom> = self
            .memory
            .iter()
            .filter(|it| it.1.unwritten.is_none() && it.1.cells.iter().any(is_stale))
            .map(|it| *it.0)
            .collect();
        holders
            .into_iter()
            .for_each(|it| self.contents_mut(it).cells.retain(|it| !is_stale(it)));
    }

    /// What one round of a loop frees, the next does not find again.
    pub fn unlink_freed(&mut self, terms: &Terms) {
        let is_freed = |it: &Cell| {
            terms
                .base(it.held.term)
                .and_then(|it| self.contents(it))
                .is_some_and(|it| it.freed.is_some())
        };
        let holders: Vec<Atom> = self
            .memory
            .iter()
            .filter(|it| {
                matches!(terms[*it.0].form, Form::Loaded(_) | Form::Result(_))
                    && it.1.cells.iter().any(is_freed)
            })
            .map(|it| *it.0)
            .collect();
        holders.into_iter().for_each(|it| self.forget(it));
    }

    pub fn input_at(&self, terms: &Terms, address: Term) -> Option<Input> {
        self.contents(terms.base(address)?)?
            .untrusted
            .filter(|it| it.offsets.contains(address.constant))
    }

    /// It may hold anything now.
    pub fn forget(&mut self, base: Atom) {
        if self
            .contents(base)
            .is_some_and(|it| !it.cells.is_empty() || it.unwritten.is_some() || it.is_zero)
        {
            let contents = self.contents_mut(base);
            (contents.cells, contents.unwritten, contents.is_zero) = (Vec::new(), None, false);
        }
    }
}
