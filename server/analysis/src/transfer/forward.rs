//! The forward transfer functions.

use ambit_domains::{self as domains, Float, Int, Interval, Lattice};
use ambit_ir::{BinaryOp, Block, Comparison, Exit, IntType, Null, Op, Overflow, Type, Value};
use smallvec::SmallVec;

use crate::alias::source_object;
use crate::plan::{Action, narrows};
use crate::state::{Fact, Pointer, format, machine, operator};
use crate::transfer::Frame;

impl Frame<'_> {
    /// Runs the frame's step. `None` means that no run gets past it.
    #[must_use]
    pub fn run(&mut self) -> Option<()> {
        let function = self.plan.function;
        match self.plan.steps[self.step].action {
            Action::Start => self.start_memory(),
            Action::Guard(guard) => return self.guard(guard),
            Action::Jump(block) => self.jump(block),
            Action::Return(_) => {}
            Action::Instruction(value) => match *function.op(value) {
                Op::Check(check, _) if self.plan.not_assumed.contains(&check) => {}
                Op::Check(_, condition) if !narrows(condition) => {}
                Op::Check(_, condition) | Op::Assume(condition) => {
                    self.attempt(|it| it.assume(condition))
                }
                Op::OneOf(ref ways) => self.attempt(|it| it.assume_one_of(ways)),
                Op::Observe(..) | Op::Offset(..) => {}
                ref op => {
                    op.effects()
                        .change
                        .into_iter()
                        .for_each(|it| self.change_memory(it));
                    if function.ty(value) != Type::Opaque {
                        self.instruction(value);
                    }
                }
            },
        }
        Some(())
    }

    /// The exact results of an integer operation, or `None` where it is undefined for all operands.
    pub fn exact(&self, op: BinaryOp, a: Value, b: Value, ty: IntType) -> Option<domains::Outcome> {
        let outcome = machine(ty).apply(operator(op), &self.int(a), &self.int(b))?;
        Some(match op {
            BinaryOp::Add | BinaryOp::Subtract => outcome
                .within(self.sum(a, b, op == BinaryOp::Subtract))
                .unwrap_or(outcome),
            _ => outcome,
        })
    }

    /// Applies something that should leave some runs. Where it leaves none, it is not applied.
    pub(super) fn attempt(&mut self, learn: impl FnOnce(&mut Self) -> Option<()>) {
        let before = self.clone();
        if learn(self).is_none() {
            *self = before;
        }
    }

    fn jump(&mut self, block: Block) {
        let function = self.plan.function;
        let Exit::Jump(target, arguments) = &function.blocks[block].exit else {
            return;
        };
        let pairs = function.blocks[*target].phis.iter().zip(arguments);
        let mut definitions: SmallVec<[_; 4]> = pairs
            .map(|(&phi, &it)| (phi, self.fact(it), Some(it)))
            .collect();
        let aged = self.age(self.plan.made_in_round(block));
        for (_, fact, _) in definitions.iter_mut().filter(|_| !aged.is_empty()) {
            if let Fact::Pointer(pointer) = fact {
                *pointer = pointer.aged(&aged);
            }
        }
        self.define(&definitions);
    }

    fn instruction(&mut self, value: Value) {
        let (op, ty) = (self.plan.function.op(value), self.plan.function.ty(value));
        let fact = match ty {
            _ if let Op::Load(access) = *op => self.load(access, ty),
            Type::Int(ty) => self.integer_result(op, ty).map(Fact::Int),
            Type::Float(_) => self.float_result(op, ty).map(Fact::Float),
            Type::Pointer => self.pointer_result(value).map(Fact::Pointer),
            Type::Opaque => None,
        };
        self.define(&[(value, fact.unwrap_or_else(|| Fact::any(ty)), None)]);
        if let Op::Load(access) = *op {
            self.learn_element(value, access);
        }
        let has_operands = matches!(op, Op::Convert(_) | Op::Binary(..));
        if has_operands
            && self.plan.forms.root(value) == value
            && self.plan.pack_of(value).is_some()
        {
            self.attempt(|it| it.relate_to_operands(value));
        }
    }

    fn integer_result(&self, op: &Op, ty: IntType) -> Option<Int> {
        let (function, machine) = (self.plan.function, machine(ty));
        match *op {
            Op::Between(low, high) | Op::Documented(low, high) => {
                Some(Interval::new(low, high)?.into())
            }
            Op::Length(string) => {
                let any = Interval {
                    low: 0,
                    high: function.offset_type().max() - 1,
                };
                Some(
                    self.string_length(string)
                        .and_then(|known| known.meet(&any))
                        .unwrap_or(any)
                        .into(),
                )
            }
            Op::Least(a, b) => {
                let (a, b) = (self.int(a).range(), self.int(b).range());
                Some(
                    Interval {
                        low: a.low.min(b.low),
                        high: a.high.min(b.high),
                    }
                    .into(),
                )
            }
            Op::Size(start) => {
                let pointer =
                    Some(self.pointer(start)).filter(|it| it.offset.constant() == Some(0))?;
                let sizes = self.object_sizes(start)?;
                Some(
                    Interval {
                        low: if pointer.may_be_null { 0 } else { sizes.low },
                        ..sizes
                    }
                    .into(),
                )
            }
            Op::Difference(a, b) => machine.keep_fitting(self.distance(a, b)?.into()),
            Op::Binary(op, overflow, a, b) => {
                let exact = self.exact(op, a, b, ty)?;
                match (overflow, machine.keep_fitting(exact)) {
                    (Overflow::Unused, fitting) => fitting.or(Some(Int::exactly(ty.max()))),
                    (Overflow::Undefined, Some(fitting)) => Some(fitting),
                    _ => Some(machine.wrap(exact)),
                }
            }
            Op::Compare(comparison, a, b) => {
                let decided = self
                    .decide(comparison, a, b)
                    .map(|holds| Int::exactly(holds.into()));
                Some(decided.unwrap_or(Interval { low: 0, high: 1 }.into()))
            }
            Op::Convert(a) => match function.ty(a) {
                Type::Int(_) => Some(machine.convert(&self.int(a))),
                // A value that does not fit is undefined.
                Type::Float(_) => Some(self.float(a).truncated()?.meet(&machine.range())?.into()),
                Type::Pointer => self.pointer(a).is_null().then_some(Int::exactly(0)),
                Type::Opaque => None,
            },
            _ => None,
        }
    }

    fn float_result(&self, op: &Op, ty: Type) -> Option<Float> {
        match *op {
            Op::Float(bounds) => Some(Float::between(bounds.low(), bounds.high())),
            Op::Binary(op, _, a, b) => Some(self.float(a).apply(
                operator(op),
                &self.float(b),
                format(ty),
            )),
            Op::Convert(a) => match self.fact(a) {
                Fact::Int(int) => Some(Float::of_integers(int.range(), format(ty))),
                Fact::Float(float) => Some(float.rounded(format(ty))),
                _ => None,
            },
            _ => None,
        }
    }

    fn pointer_result(&self, value: Value) -> Option<Pointer> {
        let function = self.plan.function;
        let start = || source_object(function, value).map(Pointer::to);
        match *function.op(value) {
            Op::Parameter(_) => Some(Pointer {
                may_be_null: true,
                ..start()?
            }),
            Op::Allocate(allocation) => Some(Pointer {
                may_be_null: allocation.may_fail,
                ..start()?
            }),
            Op::Between(0, 0) => Some(Pointer::null()),
            Op::Library(owned) => Some(Pointer::foreign(owned.null != Null::Never)),
            Op::Convert(a) => match (
                self.fact(a).as_int()?.constant(),
                function.ty(a).as_int()?.bits <= function.pointer_bits,
            ) {
                (Some(0), _) => Some(Pointer::null()),
                (_, fits) => Some(Pointer::foreign(!fits || self.int(a).contains(0))),
            },
            _ => None,
        }
    }

    /// The bytes from one pointer to another, where both surely point into one object.
    pub fn distance(&self, a: Value, b: Value) -> Option<Int> {
        let (a, b) = (self.pointer(a), self.pointer(b));
        let target = a
            .only_target()
            .filter(|target| !target.is_old && !a.may_be_null && !b.may_be_null)?;
        (b.only_target() == Some(target)).then(|| a.offset.minus(&b.offset))
    }

    /// The outcome of a comparison, where all runs agree on it.
    fn decide(&self, comparison: Comparison, a: Value, b: Value) -> Option<bool> {
        if self.plan.function.ty(a).as_int().is_none() {
            let is_possible = |truth| {
                self.clone()
                    .assume_comparison(comparison, a, b, truth)
                    .is_some()
            };
            return [true, false]
                .into_iter()
                .find(|&truth| !is_possible(!truth));
        }
        let gap = self.sum(a, b, true);
        let are_equal = || match gap.constant() {
            Some(0) => Some(true),
            _ => (!gap.contains(0) || self.int(a).meet(&self.int(b)).is_none()).then_some(false),
        };
        match comparison {
            Comparison::Equal => are_equal(),
            Comparison::NotEqual => are_equal().map(|equal| !equal),
            Comparison::Less => (gap.high < 0 || gap.low >= 0).then_some(gap.high < 0),
            Comparison::LessEqual => (gap.high <= 0 || gap.low > 0).then_some(gap.high <= 0),
        }
    }

    /// Adds what a definition says of its result and its operands. A sum keeps its relations only
    /// where it cannot wrap.
    fn relate_to_operands(&mut self, value: Value) -> Option<()> {
        let function = self.plan.function;
        let Some(ty) = function.ty(value).as_int() else {
            return Some(());
        };
        let is_natural = |frame: &Self, operand: Value| frame.int(operand).range().low >= 0;
        match *function.op(value) {
            Op::Convert(a)
                if function.ty(a).as_int().is_some()
                    && machine(ty).range().includes(&self.int(a).range()) =>
            {
                self.relate(value, a, true, Interval::exactly(0))
            }
            Op::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), overflow, a, b) => {
                let (exact, all) = (self.exact(op, a, b, ty)?.range, machine(ty).range());
                let (x, y, adds) = (
                    self.int(a).range(),
                    self.int(b).range(),
                    op == BinaryOp::Add,
                );
                if !all.includes(&exact)
                    && (overflow != Overflow::Undefined || all.meet(&exact).is_none())
                {
                    return Some(());
                }
                self.relate(value, a, true, if adds { y } else { y.negated() })?;
                self.relate(value, b, adds, x)
            }
            Op::Binary(op @ (BinaryOp::Multiply | BinaryOp::ShiftLeft), _, a, b)
                if is_natural(self, a) && function.constant(b) > Some(0) =>
            {
                let exact = self.exact(op, a, b, ty)?.range;
                let gain = exact.low - self.int(a).range().low;
                if machine(ty).range().includes(&exact) {
                    self.relate(value, a, true, Interval::at_least(gain))
                } else {
                    Some(())
                }
            }
            Op::Binary(BinaryOp::Remainder, _, _, b) if is_natural(self, b) => {
                self.relate(value, b, true, Interval::at_most(-1))
            }
            Op::Binary(op @ (BinaryOp::Divide | BinaryOp::ShiftRight), _, a, b)
                if is_natural(self, a) =>
            {
                let least = self.int(b).range().low - i128::from(op == BinaryOp::Divide);
                let shrinks = least > 0 && self.int(a).range().low > 0;
                self.relate(value, a, true, Interval::at_most(-i128::from(shrinks)))
            }
            Op::Binary(BinaryOp::And, _, a, b) => {
                [a, b]
                    .into_iter()
                    .try_for_each(|operand| match is_natural(self, operand) {
                        true => self.relate(value, operand, true, Interval::at_most(0)),
                        false => Some(()),
                    })
            }
            _ => Some(()),
        }
    }
}
