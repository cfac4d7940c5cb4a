//! Says things of values in terms of what the function was entered with, which is what callers see.

mod balance;
mod bounds;
mod inequalities;
mod memo;
mod paths;
mod strings;

use std::borrow::Cow;

use ambit_contract::{Affine, Need, Path};
use ambit_domains::{Interval, Lattice};
use ambit_ir::{Comparison, Extent, Op, Type, Value};
pub(super) use inequalities::Inequalities;
use memo::Memo;
pub(crate) use paths::path_of;
use rustc_hash::FxHashSet;

use crate::plan::Plan;
use crate::solve::Fixpoint;
use crate::state::machine;
use crate::transfer::{Frame, Linear, gap_where, quotients};

/// A constant bound past this comes from a type, and no caller could meet it.
const LARGEST_BOUND: i128 = 1 << 20;

pub(crate) struct Entry<'a> {
    pub fixpoint: &'a Fixpoint<'a>,
    pub plan: &'a Plan<'a>,
    /// The loads and lengths that nothing can have changed since the function's entry.
    pub untouched: &'a FxHashSet<Value>,
    pub memo: Memo,
}

impl Entry<'_> {
    /// What would make an integer or a pointer true, or false.
    pub fn truth(&self, frame: &Frame<'_>, value: Value, truth: bool) -> Option<Need> {
        let function = self.plan.function;
        match (function.op(value), function.ty(value)) {
            (_, Type::Pointer) => self
                .path(function.parts(value).0)
                .filter(|_| truth)
                .map(Need::NonZero),
            (&Op::Compare(comparison, a, b), _) => match (comparison, function.constant(b)) {
                (Comparison::Equal | Comparison::NotEqual, Some(0)) => {
                    self.truth(frame, a, truth == (comparison == Comparison::NotEqual))
                }
                _ => {
                    function.ty(a).as_int()?;
                    let allowed = gap_where(comparison, truth)?;
                    self.within(&frame.linear(a).plus(-1, &frame.linear(b)), allowed)
                }
            },
            _ if !truth => self.within(&frame.linear(value), Interval::exactly(0)),
            _ => match frame.linear(value) {
                Linear { terms, constant: 0 } if terms.len() == 1 => {
                    self.path(terms[0].0).map(Need::NonZero)
                }
                _ => None,
            },
        }
    }

    pub fn affine(&self, linear: &Linear) -> Option<Affine> {
        let small = |value: i128| {
            i64::try_from(value)
                .ok()
                .filter(|it| it.unsigned_abs() < 1 << 31)
        };
        let term = match linear.terms[..] {
            [] => None,
            [(value, scale)] => Some((self.path(value)?, small(scale)?)),
            _ => return None,
        };
        Some(Affine {
            term,
            constant: small(linear.constant)?,
        })
    }

    /// What would keep an expression in a range.
    pub fn within(&self, linear: &Linear, allowed: Interval) -> Option<Need> {
        let allowed = allowed.minus(Interval::exactly(linear.constant));
        match linear.terms[..] {
            [(value, factor)] => {
                let all = machine(self.plan.function.ty(value).as_int()?).range();
                Some(Need::Within(
                    self.path(value)?,
                    quotients(allowed, factor)?.meet(&all)?,
                ))
            }
            [(a, factor), (b, other)] if factor.abs() == other.abs() => Some(Need::Sum {
                a: self.path(a)?,
                b: self.path(b)?,
                subtract: factor != other,
                range: quotients(allowed, factor)?,
            }),
            _ => None,
        }
    }

    /// What would make some bytes be there, and whether nothing less would.
    pub fn bytes(
        &self,
        frame: &Frame<'_>,
        extent: Extent,
        are_initialized: bool,
    ) -> Option<(Need, bool)> {
        let (root, offset) = self.plan.function.parts(extent.address);
        let (pointer, size) = (self.object(root)?, frame.linear_bytes(extent));
        let need = |start, size| Need::Bytes {
            pointer: pointer.clone(),
            start,
            size,
            are_initialized,
            are_written: extent.is_written,
        };
        if extent.count.is_none()
            && extent.extra == 1
            && self.path(root).is_some()
            && self.is_in_string(extent.address, frame.step)
        {
            let (start, size) = (
                Affine {
                    term: None,
                    constant: 0,
                },
                Affine {
                    term: Some((Path::Length(Box::new(pointer.clone())), 1)),
                    constant: 1,
                },
            );
            // The walk may stop before the terminator.
            return Some((need(start, size), false));
        }
        let mut start = offset
            .map(|offset| frame.modular(offset))
            .unwrap_or_default();
        let (mut merged, mut frame) = (root, Cow::Borrowed(frame));
        while let Some((source, jump)) = self.unless_null(merged) {
            // Only what was known before the merge can bound the offset, so nothing else may vary.
            (start.terms.is_empty() && size.terms.is_empty()).then_some(())?;
            let offset;
            (merged, offset) = self.plan.function.parts(source);
            start = start.plus(
                1,
                &offset
                    .map(|it| self.exact_form(it, jump, 4))
                    .unwrap_or_default(),
            );
            frame = Cow::Owned(self.fixpoint.frame(jump));
        }
        if let (Some(start), Some(size)) = (self.affine(&start), self.affine(&size)) {
            return Some((need(start, size), true));
        }
        if let (Some(start), Some(size)) = (self.affine(&start), self.least_bound(&frame, &size)) {
            return Some((need(start, size), false));
        }
        // All that any round of a loop may touch.
        let lowest = frame
            .range_of(&start)
            .low
            .max(self.span(&start, frame.step).low);
        // A bound before the pointer is far more often the analysis's than the program's.
        (0..LARGEST_BOUND).contains(&lowest).then_some(())?;
        let end = self.upper_bound(&frame, start.plus(1, &size))?;
        let (start, size) = (
            self.affine(&Linear::constant(lowest))?,
            self.affine(&end.plus(-1, &Linear::constant(lowest)))?,
        );
        Some((need(start, size), false))
    }

    /// A pointer that is null or one other, as that other and the jump that passes it on.
    fn unless_null(&self, pointer: Value) -> Option<(Value, usize)> {
        let (function, rank) = (self.plan.function, self.plan.defined_at[pointer]);
        let is_null = |it: Value| matches!(function.op(it), Op::Int(0) | Op::Between(0, 0));
        let mut others = self.fixpoint.incoming[pointer]
            .iter()
            .filter(|it| !is_null(it.0));
        let &(only, from) = others
            .next()
            .filter(|it| it.1 < rank && others.next().is_none())?;
        Some((only, self.plan.steps_of(from..from + 1).end - 1))
    }

    /// What a pointer that is not null points into.
    pub fn object(&self, pointer: Value) -> Option<Path> {
        let root = self.plan.function.parts(pointer).0;
        self.path(root)
            .or_else(|| self.object(self.unless_null(root)?.0))
    }

    pub fn path(&self, value: Value) -> Option<Path> {
        path_of(self.plan.function, self.untouched, value)
    }
}
