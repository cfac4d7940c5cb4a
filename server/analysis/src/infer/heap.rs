//! Reads the guarded symbolic heap of a small function without loops off its paths.
//!
//! It has no calls, since the heaps of its callees have been spelled out in it. So heaps are built bottom-up.

use ambit_contract::{End, Form, Heap, Place, Returned, Step, Term};
use ambit_ir::{Block, Bytes, Change, Check, Condition, Exit, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::solve::Fixpoint;

/// The blocks of a function that may have one, and the steps and guards on all its paths. Each call costs as much.
const MOST_BLOCKS: usize = 24;
const MOST_STEPS: usize = 60;

struct Reader<'a> {
    fixpoint: &'a Fixpoint<'a>,
    is_kept: &'a dyn Fn(Check) -> bool,
    room: usize,
}

/// What one path has made of the phis and of the values that have names.
#[derive(Clone, Default)]
struct Terms {
    known: FxHashMap<Value, Term>,
    names: usize,
}

/// There is one only where several stores through pointers may meet, or the result is an element that
/// the function picks, or an allocation whose size it computes.
pub(crate) fn heap_of(
    fixpoint: &Fixpoint<'_>,
    result: &Returned,
    is_kept: &dyn Fn(Check) -> bool,
) -> Option<Heap> {
    let (function, order) = (fixpoint.plan.function, &fixpoint.plan.order);
    let has_loop = (0..order.blocks.len()).any(|rank| order.component(rank).is_some());
    (order.blocks.len() <= MOST_BLOCKS
        && !has_loop
        && !function.has_hidden_paths
        && *result != Returned::Never)
        .then_some(())?;
    let body = order
        .blocks
        .iter()
        .flat_map(|&it| &function.blocks[it].body)
        .map(|&it| &function.values[it]);
    let pointers = body
        .clone()
        .filter(|it| matches!(it.op, Op::Parameter(_) | Op::Load(_)) && it.ty == Type::Pointer)
        .count();
    let says_more = matches!(result, Returned::Argument { offset, .. } if offset.constant().is_none())
        || matches!(result, Returned::Fresh { size: Err(size), .. } if size.constant().is_none());
    (says_more || (pointers > 1 && body.filter(|it| matches!(it.op, Op::Store(..))).count() > 1))
        .then_some(())?;
    Reader {
        fixpoint,
        is_kept,
        room: MOST_STEPS,
    }
    .path(order.blocks[0], Terms::default())
}

impl Reader<'_> {
    fn path(&mut self, mut block: Block, mut terms: Terms) -> Option<Heap> {
        let (function, mut steps) = (self.fixpoint.plan.function, Vec::new());
        let end = loop {
            for &value in &function.blocks[block].body {
                steps.extend(self.step(value, &mut terms)?);
            }
            break match &function.blocks[block].exit {
                Exit::Jump(target, passed) => {
                    let passed: Vec<Term> = passed
                        .iter()
                        .map(|&it| self.term(it, &terms))
                        .collect::<Option<_>>()?;
                    terms
                        .known
                        .extend(function.blocks[*target].phis.iter().copied().zip(passed));
                    block = *target;
                    continue;
                }
                &Exit::Branch { condition, yes, no } => End::Guarded(
                    self.term(condition, &terms)?,
                    Box::new([self.path(yes, terms.clone())?, self.path(no, terms)?]),
                ),
                Exit::Choice(targets) => End::OneOf(
                    targets
                        .iter()
                        .map(|&it| self.path(it, terms.clone()))
                        .collect::<Option<_>>()?,
                ),
                Exit::Return(Some(result)) => End::Return(Some(self.term(*result, &terms)?)),
                Exit::Return(None) => End::Return(None),
                Exit::Stop => End::Stop,
                Exit::Switch { .. } => return None,
            };
        };
        self.room = self.room.checked_sub(1 + steps.len())?;
        Some(Heap { steps, end })
    }

    /// `None` where a heap cannot say what an instruction does.
    fn step(&self, value: Value, terms: &mut Terms) -> Option<Option<Step>> {
        let function = self.fixpoint.plan.function;
        let (op, term) = (function.op(value), |it: Value| self.term(it, terms));
        let step = match (op, op.effects().change) {
            (_, Some(Change::Store(access, held))) => {
                Step::Store(Place::like(access, term(access.address)?), term(held)?)
            }
            (
                _,
                Some(Change::Write {
                    address,
                    size,
                    bytes,
                }),
            ) => match bytes {
                Bytes::CopyOf(from) => Step::Copy {
                    to: term(address)?,
                    from: term(from)?,
                    size: term(size?)?,
                },
                Bytes::Each(byte) => Step::Fill {
                    to: term(address)?,
                    byte: term(byte)?,
                    size: term(size?)?,
                },
                Bytes::Unknown { certain } => Step::Clobber {
                    to: term(address)?,
                    size: size.map_or(Some(None), |it| term(it).map(Some))?,
                    certain,
                },
            },
            (_, Some(Change::Initialize { address, size })) => Step::Written {
                to: term(address)?,
                size: term(size)?,
            },
            (_, Some(Change::Allocate(it))) => Step::Allocate {
                size: term(it.size)?,
                contents: it.contents,
                may_fail: it.may_fail,
                has_other_allocator: function.objects[it.object].has_other_allocator,
            },
            (_, Some(Change::Free { pointer, certain })) => Step::Free {
                pointer: term(pointer)?,
                certain,
            },
            (_, Some(Change::Havoc)) => return None,
            // No term has the address of a local.
            (_, Some(Change::Begin(..) | Change::End(_))) => return Some(None),
            (&Op::Escape(pointer), _) => Step::Escape(term(pointer)?),
            (
                Op::Load(_) | Op::Length(_) | Op::Unknown | Op::Between(..) | Op::Documented(..),
                _,
            ) if function.ty(value) != Type::Opaque => Step::Name(term(value)?),
            (&Op::Assume(Condition::NonZero(tested)), _) => Step::NonZero(term(tested)?),
            (&Op::Check(check, Condition::Passed), _) if (self.is_kept)(check) => {
                Step::Passes(check)
            }
            (&Op::Check(check, Condition::Failed { directly }), _) if (self.is_kept)(check) => {
                Step::Fails(check, directly)
            }
            _ => return Some(None),
        };
        if matches!(step, Step::Name(_) | Step::Allocate { .. }) {
            terms.known.insert(
                value,
                Term::new(function.ty(value), Form::Named(terms.names)),
            );
            terms.names += 1;
        }
        Some(Some(step))
    }

    fn term(&self, value: Value, terms: &Terms) -> Option<Term> {
        Term::of(self.fixpoint.plan.function, value, &mut |it| {
            terms.known.get(&it).cloned()
        })
    }
}
