//! Values as linear sums.
//!
//! Signed arithmetic is that of the mathematical integers, and its type's limits are no facts, so that no proof rests
//! on an overflow. Arithmetic that wraps is exact only where it is shown not to.

mod arithmetic;
mod conditions;

use std::cell::RefCell;

use ambit_domains::Interval;
use ambit_ir::{Call, Op, Overflow, Type, Value};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::body::{Body, Region, limits};
use crate::cells::Cells;
use crate::linear::{Linear, Symbol};
use crate::path::{Atom, Path, Source};
use crate::solver::Solver;

/// How many operations a value is followed through.
const DEEPEST: usize = 48;

/// A larger bound on a signed value may stem from the limit of `int`.
const LARGEST_BOUND: i128 = 1 << 20;

pub(crate) struct Terms<'a> {
    pub body: &'a Body<'a>,
    pub region: Region,
    pub cells: &'a Cells,
    pub solver: &'a Solver,
    /// Whether loads from one address are taken to agree. Evidence sees to that afterwards, and no proof may.
    pub equates_reads: bool,
    may_overflow: bool,
    /// Whether each round is a call of its own, with its own locals.
    is_recursion: bool,
    atoms: RefCell<IndexSet<Atom, FxBuildHasher>>,
    fixed: RefCell<FxHashMap<Value, bool>>,
    /// The symbols that their constraints do not pin down.
    vague: RefCell<Vec<Symbol>>,
}

impl<'a> Terms<'a> {
    pub fn new(
        body: &'a Body<'a>,
        region: Region,
        cells: &'a Cells,
        solver: &'a Solver,
    ) -> Terms<'a> {
        Terms {
            may_overflow: body.may_overflow(&region),
            is_recursion: false,
            equates_reads: false,
            body,
            region,
            cells,
            solver,
            atoms: RefCell::default(),
            fixed: RefCell::default(),
            vague: RefCell::default(),
        }
    }

    pub fn of_calls(
        body: &'a Body<'a>,
        region: Region,
        cells: &'a Cells,
        solver: &'a Solver,
    ) -> Terms<'a> {
        Terms {
            is_recursion: true,
            ..Terms::new(body, region, cells, solver)
        }
    }

    /// The value must have been computed on the path.
    pub fn of(&self, path: &mut Path, value: Value) -> Linear {
        self.within(path, value, DEEPEST)
    }

    pub fn of_source(&self, path: &mut Path, source: Source) -> Linear {
        match source {
            Source::Value(value) => self.of(path, value),
            Source::Atom(atom) => self.of_atom(path, atom),
        }
    }

    pub fn symbol(&self, atom: Atom) -> Symbol {
        let index = self.atoms.borrow_mut().insert_full(atom).0 as u32;
        match atom {
            Atom::Value(value) | Atom::Quotient(value) | Atom::UpperBits(value)
                if self.is_fixed(value, DEEPEST) =>
            {
                Symbol::Fixed(index)
            }
            Atom::CellAtEntry(_) => Symbol::Fixed(index),
            _ => Symbol::Local(index),
        }
    }

    pub fn atom(&self, symbol: Symbol) -> Option<Atom> {
        let (Symbol::Fixed(index) | Symbol::Local(index)) = symbol else {
            return None;
        };
        self.atoms.borrow().get_index(index as usize).copied()
    }

    /// A value with the atom's type.
    pub fn value_of(&self, atom: Atom) -> Value {
        match atom {
            Atom::Value(value) | Atom::Quotient(value) | Atom::UpperBits(value) => value,
            Atom::CellAtEntry(cell) | Atom::CellAt(cell, _) | Atom::CellAfter(cell, _) => {
                self.cells.all[cell].load
            }
        }
    }

    /// The values of the loop are then worked out anew, and some more exactly.
    pub fn begin_sampling(&mut self) {
        self.equates_reads = true;
        let is_before = |it: &Symbol| {
            self.atom(*it)
                .is_some_and(|it| !self.body.is_in(&self.region, self.value_of(it)))
        };
        self.vague.borrow_mut().retain(is_before);
    }

    pub fn is_vague(&self, symbol: Symbol) -> bool {
        self.vague.borrow().contains(&symbol)
    }

    /// What the types say of the symbols in some sums.
    pub fn type_limits<'s>(&self, sums: impl IntoIterator<Item = &'s Linear>) -> Vec<Linear> {
        let mut symbols: Vec<Symbol> = sums.into_iter().flat_map(Linear::symbols).collect();
        symbols.sort_unstable();
        symbols.dedup();
        let of = |symbol| {
            let atom = self
                .atom(symbol)
                .filter(|it| !matches!(it, Atom::Quotient(_) | Atom::UpperBits(_)))?;
            Some(between(
                &Linear::of(symbol),
                limits(self.body.number_type(self.value_of(atom))?),
            ))
        };
        symbols.into_iter().filter_map(of).flatten().collect()
    }

    /// Notes that an access has been made, and so lay inside an object.
    pub fn accessed(&self, path: &mut Path, address: Value) {
        let ir = self.body.ir;
        if matches!(ir.op(ir.base(address)), Op::Int(_) | Op::Convert(_)) {
            return;
        }
        let (sum, half) = (self.of(path, address), ir.offset_type().max());
        path.assume_all(between(
            &sum,
            Interval {
                low: 0,
                high: 2 * half + 1,
            },
        ));
        // No object takes up half of the address space.
        if let Op::Offset(_, bytes, _) = *ir.op(address)
            && ir.constant(bytes).is_none()
        {
            let bytes = self.of(path, bytes);
            path.assume_all(between(
                &bytes,
                Interval {
                    low: -half,
                    high: half - 1,
                },
            ));
        }
    }

    fn within(&self, path: &mut Path, value: Value, depth: usize) -> Linear {
        if let Some(constant) = self.body.ir.constant(value) {
            return Linear::number(
                self.body
                    .number_type(value)
                    .map_or(constant, |it| it.wrap(constant)),
            );
        }
        if let Some(known) = path.terms.get(&value) {
            return known.clone();
        }
        self.solver.spend(16);
        let sum = depth
            .checked_sub(1)
            .and_then(|depth| self.evaluate(path, value, depth));
        let sum = sum
            .filter(|it| !it.is_lost)
            .unwrap_or_else(|| self.vague(path, value));
        let sum = self.with_range(path, value, sum);
        path.terms.insert(value, sum.clone());
        sum
    }

    fn evaluate(&self, path: &mut Path, value: Value, depth: usize) -> Option<Linear> {
        let (ir, ty) = (self.body.ir, self.body.number_type(value)?);
        let range = |it: Value| self.body.range(it);
        match self.source(path, value) {
            Some(Source::Value(held)) => return Some(self.within(path, held, depth)),
            Some(Source::Atom(atom)) => return Some(self.of_atom(path, atom)),
            None => {}
        }
        Some(match *ir.op(value) {
            Op::Observe(_, held) if held != value => self.within(path, held, depth),
            Op::Unknown
                if self.body.program.is_input(value) && !self.body.is_in(&self.region, value) =>
            {
                self.of_atom(path, Atom::Value(value))
            }
            Op::Load(access) if self.equates_reads && self.body.is_in(&self.region, value) => {
                let address = self.within(path, access.address, depth);
                let same = path
                    .reads
                    .iter()
                    .find(|it| it.1 == address)
                    .map_or(value, |it| it.0);
                path.is_blurred |= ir.ty(same) != ir.ty(value);
                path.reads.push((value, address));
                self.of_atom(path, Atom::Value(same))
            }
            Op::Parameter(_) | Op::Phi | Op::Load(_) => self.of_atom(path, Atom::Value(value)),
            Op::Convert(from)
                if ir.ty(from).as_int().is_some() && ir.ty(value) != Type::Pointer =>
            {
                let exact = self.within(path, from, depth);
                self.wrapped(path, value, exact, range(from))?
            }
            Op::Binary(op, overflow, a, b) => {
                let operands = [a, b].map(|it| (self.within(path, it, depth), range(it)));
                self.binary(path, value, op, overflow == Overflow::Undefined, operands)?
            }
            Op::Offset(pointer, bytes, _) => {
                let sum = self.within(path, pointer, depth) + &self.within(path, bytes, depth);
                match ir.pointers_wrap {
                    true => self.wrapped(path, value, sum, limits(ty).plus(range(bytes)))?,
                    false => sum,
                }
            }
            Op::Difference(a, b) => self.within(path, a, depth) - &self.within(path, b, depth),
            Op::Call(ref call) => {
                let same = self.same_call(path, value, call);
                let result = self.of_atom(path, Atom::Value(same));
                for (index, gap) in self.body.program.callee(value).result {
                    let gap_to = &result - &self.within(path, *call.arguments.get(index)?, depth);
                    path.assume_all(
                        between(&gap_to, gap)
                            .into_iter()
                            .filter(|it| it.constant.abs() < LARGEST_BOUND),
                    );
                }
                result
            }
            _ => return None,
        })
    }

    /// A call on the path that must have had the same result, or else this one.
    fn same_call(&self, path: &mut Path, value: Value, call: &Call) -> Value {
        let ir = self.body.ir;
        if !self.body.program.callee(value).is_arithmetic
            || call
                .arguments
                .iter()
                .any(|&it| ir.ty(it).as_int().is_none())
        {
            return value;
        }
        let source = |&it: &Value| {
            let value = self.resolved(path, it);
            self.source(path, value).unwrap_or(Source::Value(value))
        };
        let arguments: Vec<Source> = call.arguments.iter().map(source).collect();
        let is_same = |it: Value| matches!(ir.op(it), Op::Call(other) if ir.named_object(other.callee) == ir.named_object(call.callee));
        let earlier = path
            .calls
            .iter()
            .find(|it| is_same(it.0) && it.1 == arguments)
            .map(|it| it.0);
        path.calls
            .extend(earlier.is_none().then_some((value, arguments)));
        earlier.unwrap_or(value)
    }

    fn source(&self, path: &Path, value: Value) -> Option<Source> {
        let steady = self
            .cells
            .of_load
            .get(&value)
            .filter(|&&it| !self.cells.all[it].is_written);
        steady
            .map(|&it| Source::Atom(Atom::CellAtEntry(it)))
            .or_else(|| path.sources.get(&value).copied())
    }

    fn of_atom(&self, path: &mut Path, atom: Atom) -> Linear {
        let (sum, value) = (Linear::of(self.symbol(atom)), self.value_of(atom));
        let ir = self.body.ir;
        // What the loop reads afresh is bounded by its type without any overflow of the loop's.
        let is_read = match atom {
            Atom::CellAfter(..) => true,
            Atom::Value(_) if self.body.is_in(&self.region, value) => match ir.op(value) {
                Op::Load(_) => true,
                // A result that follows from an argument may overflow in the callee.
                Op::Call(_) => {
                    !self.body.program.is_input(value)
                        && self.body.program.callee(value).result.is_empty()
                }

                _ => false,
            },
            _ => false,
        };
        let is_bounded = match ir.ty(value) {
            Type::Int(ty) => !ty.signed || ty.bits < 16 || is_read,
            ty => ty == Type::Pointer && ir.pointers_wrap,
        };
        if let Some(ty) = self.body.number_type(value).filter(|_| is_bounded) {
            path.assume_all(between(&sum, limits(ty)));
        }
        sum
    }

    fn vague(&self, path: &mut Path, value: Value) -> Linear {
        crate::linear::add_new(
            &mut self.vague.borrow_mut(),
            self.symbol(Atom::Value(value)),
        );
        self.of_atom(path, Atom::Value(value))
    }

    /// Adds the bounds that the other analyses have found, but for those that may stem from an overflow.
    fn with_range(&self, path: &mut Path, value: Value, sum: Linear) -> Linear {
        let (Some(ty), Some(range)) = (
            self.body.ir.ty(value).as_int(),
            self.body.program.range(value),
        ) else {
            return sum;
        };
        let largest = match self.may_overflow && ty.signed && !self.is_fixed(value, DEEPEST) {
            true => 1,
            false if ty.bits == 16 && ty.signed => LARGEST_BOUND >> 8,
            false => LARGEST_BOUND,
        };
        // The limits of a converted counter would bound the counter itself.
        let is_counter = self.may_overflow
            && matches!(*self.body.ir.op(value), Op::Convert(from)
                if self.body.ir.ty(from).as_int().is_some_and(|it| it.signed && it.bits <= ty.bits))
            && !self.is_fixed(value, DEEPEST);
        let is_own =
            !ty.signed && !is_counter && sum == Linear::of(self.symbol(Atom::Value(value)));

        let bounds = between(&sum, range)
            .into_iter()
            .zip([range.low, range.high]);
        path.assume_all(
            bounds
                .filter(|it| is_own || it.1.abs() <= largest)
                .map(|it| it.0),
        );
        sum
    }

    /// Whether it is the same in all rounds that compute it.
    fn is_fixed(&self, value: Value, depth: usize) -> bool {
        if let Some(&known) = self.fixed.borrow().get(&value) {
            return known;
        }
        let op = self.body.ir.op(value);
        let has_fixed_operands =
            || depth > 0 && op.operands().iter().all(|&it| self.is_fixed(it, depth - 1));
        let is_fixed = match op {
            _ if self.is_recursion => false,
            Op::Parameter(_) => true,
            _ if self
                .body
                .rank_of(value)
                .is_some_and(|it| !self.region.contains(&it)) =>
            {
                true
            }
            Op::Int(_) => true,
            Op::Address(object) => {
                self.body.ir.objects[*object].size.is_some()
                    || self.body.ir.objects[*object].name().is_some()
            }
            Op::Observe(..)
            | Op::Binary(..)
            | Op::Compare(..)
            | Op::Convert(_)
            | Op::Offset(..)
            | Op::Difference(..) => has_fixed_operands(),
            Op::Load(_) if let Some(&cell) = self.cells.of_load.get(&value) => {
                !self.cells.all[cell].is_written
            }
            Op::Load(_) => self.cells.is_untouched && has_fixed_operands(),
            Op::Call(_) => {
                self.cells.is_untouched
                    && self.body.program.callee(value).is_repeatable
                    && has_fixed_operands()
            }
            _ => false,
        };
        self.fixed.borrow_mut().insert(value, is_fixed);
        is_fixed
    }
}

pub(crate) fn between(sum: &Linear, range: Interval) -> [Linear; 2] {
    [sum - range.low, -sum + range.high]
}
