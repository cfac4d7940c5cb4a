//! What a term is in one call of its function.

use ambit_ir::{Block, Exit, Function, Value};

use super::guards::Guard;
use crate::census::Census;
use crate::outline::{Outline, Own};
use crate::program::PartId;
use crate::targets::{Span, Targets};
use crate::terms::{Term, TermId};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Argument {
    pub targets: Targets,
    pub number: Option<i128>,
    pub owner: Option<Owner>,
    /// The locks that are held in the object that it points into.
    pub guards: Vec<Guard>,
    /// Whether that is an allocation which only this thread has, and which the function does not keep.
    pub is_fresh: bool,
}

/// Says that a value differs between the threads of one start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Owner {
    pub start: usize,
    pub own: Own,
    /// For a slice, where its array starts in the object.
    pub origin: i64,
}

#[derive(Clone, Copy)]
pub(super) struct Frame<'f, 'a> {
    pub census: &'f Census<'a>,
    pub part: PartId,
    pub arguments: &'f [Argument],
}

impl Frame<'_, '_> {
    pub fn argument(&self, term: TermId) -> Argument {
        Argument {
            targets: self.targets(term),
            number: self.number(term),
            owner: self.owner(term),
            guards: Vec::new(),
            is_fresh: false,
        }
    }

    /// The argument that an address is computed from.
    pub fn source(&self, address: TermId) -> Option<&Argument> {
        let terms = &self.census.outlines.terms;
        match terms[terms.root(address)] {
            Term::Parameter(index) => self.arguments.get(index as usize),
            _ => None,
        }
    }

    pub fn is_fresh(&self, address: TermId) -> bool {
        self.source(address).is_some_and(|it| it.is_fresh)
    }

    pub fn targets(&self, term: TermId) -> Targets {
        let parameter = |index: usize| {
            self.arguments
                .get(index)
                .map_or_else(Targets::open, |it| it.targets.clone())
        };
        self.offset(term).unwrap_or_else(|| {
            self.census
                .pointers
                .evaluate(&self.census.outlines, term, &parameter)
        })
    }

    /// That of an element whose index is known here.
    fn offset(&self, term: TermId) -> Option<Targets> {
        let terms = &self.census.outlines.terms;
        let (element, offset) = terms.split(term);
        let Term::Element {
            base, index, scale, ..
        } = terms[element]
        else {
            return None;
        };
        let bytes = i64::from(i32::try_from(self.number(index)?).ok()?) * scale;
        Some(
            self.targets(base)
                .moved(Span::at(bytes.saturating_add(offset))),
        )
    }

    fn number(&self, term: TermId) -> Option<i128> {
        match self.census.outlines.terms[term] {
            Term::Int(constant) => Some(constant),
            Term::Parameter(index) => self.arguments.get(index as usize)?.number,
            Term::Cast(inner, ty) => self.number(inner).map(|it| ty.wrap(it)),
            Term::Pointer(inner) => self.number(inner).filter(|&it| it >= 0),
            Term::Test(comparison, a, b) => {
                Some(comparison.holds(self.number(a)?, self.number(b)?).into())
            }
            _ => None,
        }
    }

    pub fn owner(&self, term: TermId) -> Option<Owner> {
        let is_number = |it: &Owner| matches!(it.own, Own::Index | Own::Colliding);
        match self.census.outlines.terms[term] {
            Term::Parameter(index) => self.arguments.get(index as usize)?.owner,
            Term::Pointer(inner) => self.owner(inner).filter(is_number),
            Term::Cast(inner, ty) => self
                .owner(inner)
                .filter(|it| is_number(it) && ty.bits >= 32),
            Term::Quotient(inner, _) => self.owner(inner).filter(is_number).map(|it| Owner {
                own: Own::Colliding,
                ..it
            }),
            Term::Plus(base, by) => self.owner(base).and_then(|it| match it.own {
                Own::Slice { stride, offset } => Some(Owner {
                    own: Own::Slice {
                        stride,
                        offset: offset
                            .checked_add(by)
                            .filter(|it| (0..stride).contains(it))?,
                    },
                    ..it
                }),
                Own::Allocation | Own::Colliding => Some(it),
                Own::Index => None,
            }),
            Term::Element {
                base, index, scale, ..
            } => self
                .owner(base)
                .filter(|it| it.own == Own::Allocation)
                .or_else(|| {
                    let (owner, origin) = (
                        self.owner(index).filter(is_number)?,
                        self.targets(base).only()?.1.exact()?,
                    );
                    let own = if owner.own == Own::Index {
                        Own::Slice {
                            stride: scale,
                            offset: 0,
                        }
                    } else {
                        Own::Colliding
                    };
                    Some(Owner {
                        own,
                        origin,
                        ..owner
                    })
                }),
            _ => None,
        }
    }

    /// What a start gives to each of its threads alone.
    pub fn given(&self, index: usize) -> Option<Owner> {
        let (start, terms) = (
            &self.census.outlines.starts[index],
            &self.census.outlines.terms,
        );
        let own = start
            .own
            .filter(|&it| it == Own::Allocation || self.census.runs_once(self.part))?;
        let origin = match (own, terms[terms.split(start.argument).0]) {
            (Own::Slice { .. }, Term::Element { base, .. }) => {
                self.targets(base).only()?.1.exact()?
            }
            _ => 0,
        };
        Some(Owner {
            start: index,
            own,
            origin,
        })
    }

    /// The owner of what an instruction prepares for a thread that is about to start.
    pub fn prepared(&self, instruction: Value, address: TermId) -> Option<Owner> {
        let (outlines, terms) = (&self.census.outlines, &self.census.outlines.terms);
        let (base, offset) = terms.split(address);
        outlines
            .starts
            .iter()
            .enumerate()
            .filter(|it| it.1.site.0 == self.part)
            .find_map(|(index, start)| {
                let is_before = instruction == start.site.1
                    || self
                        .census
                        .outline(self.part)
                        .shape
                        .dominates(instruction, start.site.1);
                let owner = self.given(index).filter(|_| is_before)?;
                let passed = terms.split(start.argument).0;
                match (owner.own, terms[base], terms[passed]) {
                    (
                        Own::Slice { stride, .. },
                        Term::Element {
                            base, index, scale, ..
                        },
                        Term::Element { index: same, .. },
                    ) => {
                        let is_same = (index, scale) == (same, stride)
                            && self.targets(base).only()?.1.exact() == Some(owner.origin);
                        is_same.then_some(Owner {
                            own: Own::Slice { stride, offset },
                            ..owner
                        })
                    }
                    (Own::Allocation, Term::Value(_), _) if base == passed => Some(owner),
                    _ => None,
                }
            })
    }

    /// The blocks that a call with these arguments may get to.
    pub fn reached(&self, outline: &Outline<'_>) -> Vec<Block> {
        let function = outline.shape.function;
        let (mut seen, mut found, mut pending) = (
            function.per_block::<bool>(),
            Vec::new(),
            vec![Function::ENTRY],
        );
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut seen[block], true) {
                continue;
            }
            found.push(block);
            match &function.blocks[block].exit {
                &Exit::Branch { condition, yes, no }
                    if let Some(it) = self.number(outline.terms[condition]) =>
                {
                    pending.push(if it == 0 { no } else { yes })
                }
                exit => pending.extend(exit.successors()),
            }
        }
        found
    }
}
