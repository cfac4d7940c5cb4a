//! Variables whose values tell one thread how far another has got, and the branches that test them.

use ambit_ir::{Block, Comparison, Exit, Op, Value};

use crate::census::Census;
use crate::outline::{Action, Event};
use crate::program::PartId;
use crate::targets::{ObjectId, Span};
use crate::terms::{Term, TermId};

/// Each further flag would tell more situations apart, and few programs wait for so many.
const MOST_FLAGS: usize = 16;

/// An integer that is the same in all threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flag {
    pub object: ObjectId,
    pub offset: i64,
    pub bytes: i64,
}

/// The integers in a range, or those outside it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Values {
    low: i128,
    high: i128,
    is_inside: bool,
}

/// What an instruction has found in a flag, or left there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub flag: Flag,
    pub values: Values,
    pub at: Value,
}

/// The flags that are tested beside a wait for a condition, with their initial values. Each has a bit in a set.
pub(crate) struct Flags {
    pub all: Vec<(Flag, i128)>,
}

impl Flag {
    pub fn extent(self) -> Span {
        Span::at(self.offset).covering(Some(self.bytes))
    }

    pub fn initial(self, census: &Census<'_>) -> Option<i128> {
        census.outlines.objects[self.object]
            .initial_integer(self.offset, self.bytes)
            .filter(|_| !census.pointers.has_escaped[self.object])
    }
}

impl Values {
    pub fn only(value: i128) -> Values {
        Values {
            low: value,
            high: value,
            is_inside: true,
        }
    }

    pub fn complement(self) -> Values {
        Values {
            is_inside: !self.is_inside,
            ..self
        }
    }

    pub fn has(self, value: i128) -> bool {
        (self.low..=self.high).contains(&value) == self.is_inside
    }

    pub fn meets(self, other: Values) -> bool {
        let ends = [self.low, self.high, other.low, other.high];
        ends.iter()
            .flat_map(|&it| [it.saturating_sub(1), it, it.saturating_add(1)])
            .any(|it| self.has(it) && other.has(it))
    }
}

impl Reading {
    /// What a branch has found where it goes to a block.
    pub fn on_edge(census: &Census<'_>, part: PartId, from: Block, to: Block) -> Option<Reading> {
        let outline = census.outline(part);
        match outline.shape.function.blocks[from].exit {
            Exit::Branch { condition, yes, no } if yes != no => Reading::of(
                census,
                part,
                outline.terms[condition],
                Values {
                    is_inside: to == no,
                    ..Values::only(0)
                },
            ),
            _ => None,
        }
    }

    /// What a store of a constant leaves.
    pub fn of_store(census: &Census<'_>, part: PartId, store: Value) -> Option<Reading> {
        let outline = census.outline(part);
        let Op::Store(access, held) = *outline.shape.function.op(store) else {
            return None;
        };
        let value = census
            .outlines
            .terms
            .constant(outline.terms[held])
            .filter(|_| access.first_bit == 0 && access.bits.is_multiple_of(8))?;
        let (object, offset) =
            census.definite(&census.targets(part, outline.terms[access.address]))?;
        Some(Reading {
            flag: Flag {
                object,
                offset,
                bytes: i64::from(access.bits / 8),
            },
            values: Values::only(value),
            at: store,
        })
    }

    fn of(census: &Census<'_>, part: PartId, term: TermId, values: Values) -> Option<Reading> {
        let terms = &census.outlines.terms;
        match terms[term] {
            Term::Load {
                address,
                bytes,
                site: Some((_, at)),
                ..
            } => {
                let Op::Load(access) = census.outline(part).shape.function.op(at) else {
                    return None;
                };
                let (object, offset) = census.definite(&census.targets(part, address))?;
                (i64::from(access.bits) == 8 * bytes).then_some(Reading {
                    flag: Flag {
                        object,
                        offset,
                        bytes,
                    },
                    values,
                    at,
                })
            }
            Term::Test(comparison, a, b) if values.has(0) != values.has(1) => {
                let (inner, low, high) = match (comparison, terms.constant(a), terms.constant(b)) {
                    (Comparison::Equal | Comparison::NotEqual, _, Some(it)) => (a, it, it),
                    (Comparison::Equal | Comparison::NotEqual, Some(it), _) => (b, it, it),
                    (Comparison::Less, _, Some(it)) => (a, i128::MIN, it.checked_sub(1)?),
                    (Comparison::Less, Some(it), _) => (b, it.checked_add(1)?, i128::MAX),
                    (Comparison::LessEqual, _, Some(it)) => (a, i128::MIN, it),
                    (Comparison::LessEqual, Some(it), _) => (b, it, i128::MAX),
                    (_, None, None) => return None,
                };
                Reading::of(
                    census,
                    part,
                    inner,
                    Values {
                        low,
                        high,
                        is_inside: values.has(1) != (comparison == Comparison::NotEqual),
                    },
                )
            }
            _ => None,
        }
    }
}

impl Flags {
    pub fn of(census: &Census<'_>) -> Flags {
        let mut all = Vec::new();
        for (part, outline) in census.outlines.each() {
            if !outline
                .all_events()
                .any(|it| matches!(it.1.action, Action::Await { .. }))
            {
                continue;
            }
            for &block in &outline.shape.order.blocks {
                let first = outline.shape.function.blocks[block]
                    .exit
                    .successors()
                    .into_iter()
                    .next();
                let flag = first
                    .and_then(|to| Reading::on_edge(census, part, block, to))
                    .map(|it| it.flag);
                // A negative number has another value where it is read as unsigned.
                let known = flag.and_then(|it| {
                    Some((it, it.initial(census).filter(|it| (0..128).contains(it))?))
                });
                all.extend(known.filter(|it| all.len() < MOST_FLAGS && !all.contains(it)));
            }
        }
        Flags { all }
    }

    /// Those that a branch has found changed where it goes to a block.
    pub fn seen(&self, census: &Census<'_>, part: PartId, from: Block, to: Block) -> u64 {
        let reading = (!self.all.is_empty())
            .then(|| Reading::on_edge(census, part, from, to))
            .flatten();
        self.those(|flag, initial| {
            reading.is_some_and(|it| it.flag == flag && !it.values.has(initial))
        })
    }

    /// Those that an event may change from their initial values.
    pub fn raised(&self, census: &Census<'_>, part: PartId, event: &Event) -> u64 {
        match event.action {
            Action::Access(access) if access.is_write && !self.all.is_empty() => {
                let (targets, stored) = (
                    census.targets(part, access.address),
                    Reading::of_store(census, part, event.value),
                );
                self.those(|flag, initial| {
                    targets.places.iter().any(|it| {
                        it.0 == flag.object && it.1.covering(access.bytes).meets(flag.extent())
                    }) && !stored.is_some_and(|it| it.flag == flag && it.values.has(initial))
                })
            }
            _ => 0,
        }
    }

    fn those(&self, test: impl Fn(Flag, i128) -> bool) -> u64 {
        self.all.iter().enumerate().fold(0, |all, (index, it)| {
            all | u64::from(test(it.0, it.1)) << index
        })
    }
}
