//! A polyhedron beside a frame's facts, and the reduction between the two.
//!
//! A value that is a linear expression of others in every run without undefined behaviour takes no
//! dimension. An operation that may wrap takes one, and is related to its operands only where it
//! does not. The limits of types stay out, since each bound doubles the vertices.

use std::rc::Rc;

use ambit_domains::{Interval, Lattice, Polyhedron};
use ambit_ir::{BinaryOp, Comparison, Condition, Exit, Function, Op, Overflow, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::fact::machine;
use crate::solve::plan::{Action, Location, Plan};
use crate::step::frame::Frame;
use crate::step::linear::Linear;

/// How many dimensions may be live at one time.
const MOST_DIMENSIONS: usize = 10;
/// A value's own bound from here on mostly comes from a type.
const LARGEST_BOUND: i128 = 1 << 24;
/// A bound that the program itself compares with may be larger.
const LARGEST_CONSTANT: i128 = 1 << 40;

/// The values that polyhedra are about.
#[derive(Default)]
pub(crate) struct Dimensions {
    forms: FxHashMap<Value, Linear>,
    /// For each dimension, the last step that may need it.
    pub live_until: FxHashMap<Value, usize>,
}

#[derive(Clone)]
pub(crate) struct Hull {
    pub dimensions: Rc<Dimensions>,
    pub polyhedron: Rc<Polyhedron<Value>>,
}

impl Dimensions {
    pub fn of(plan: &Plan<'_>, values: &[Value]) -> Dimensions {
        let mut dimensions = Dimensions::default();
        for &value in values {
            let terms = dimensions.derive(plan.function, values, value).unwrap_or_default().terms;
            for (dimension, _) in terms {
                let until = dimensions.live_until.entry(dimension).or_default();
                *until = plan.live_until[Location::of(value)].max(*until);
            }
        }
        dimensions
    }

    pub fn form(&self, function: &Function, value: Value) -> Option<Linear> {
        function.ty(value).as_int()?;
        function.constant(value).map(Linear::constant).or_else(|| self.forms.get(&value).cloned())
    }

    fn derive(&mut self, function: &Function, values: &[Value], value: Value) -> Option<Linear> {
        let (ty, op) = (function.ty(value).as_int()?, function.op(value));
        let known = self.form(function, value);
        if known.is_some() || matches!(op, Op::Compare(..)) || !values.contains(&value) {
            return known;
        }
        let mut operand = |it: Value| self.derive(function, values, it);
        let derived = match *op {
            Op::Convert(a) if function.ty(a).as_int().is_some_and(|it| ty.includes(it)) => {
                operand(a)
            }
            Op::Binary(op, Overflow::Undefined, a, b) if op != BinaryOp::ShiftLeft => {
                operand(a).zip(operand(b)).and_then(|(a, b)| linear_result(op, a, b))
            }
            _ => None,
        };
        let form = derived.unwrap_or_else(|| Linear::atom(value));
        self.forms.insert(value, form.clone());
        Some(form)
    }
}

impl Hull {
    /// `None` means that no run is left.
    pub fn range(&self, function: &Function, linear: &Linear) -> Option<Interval> {
        let mut range = self.polyhedron.range(linear)?;
        if range.low > -Interval::LIMIT && range.high < Interval::LIMIT {
            return Some(range);
        }
        // What stays below a dimension stays below the limit of that one's type.
        for &dimension in self.polyhedron.variables() {
            let gap = self.polyhedron.range(&linear.clone().plus(-1, &Linear::atom(dimension)))?;
            range = range.meet(&gap.plus(machine(function.ty(dimension).as_int()?).range()))?;
        }
        Some(range)
    }

    /// Adds a value's own bounds.
    #[must_use]
    pub fn bound(&mut self, linear: &Linear, range: Interval) -> Option<()> {
        self.constrain(linear, range, LARGEST_BOUND)
    }

    /// Adds those bounds of an expression that are below `largest`.
    fn constrain(&mut self, linear: &Linear, range: Interval, largest: i128) -> Option<()> {
        let range = Interval {
            low: if range.low.abs() < largest { range.low } else { -Interval::LIMIT },
            high: if range.high.abs() < largest { range.high } else { Interval::LIMIT },
        };
        let variables = self.polyhedron.variables();
        let new = linear.terms.iter().filter(|term| !variables.contains(&term.0)).count();
        let has_room = new == 0 || variables.len() + new <= MOST_DIMENSIONS;
        if !has_room || self.polyhedron.implies(linear, range) {
            return Some(());
        }
        Rc::make_mut(&mut self.polyhedron).constrain(linear, range)
    }
}

impl Frame<'_> {
    /// Narrows the frame's integers by a polyhedron, which its sums then consult too.
    #[must_use]
    pub fn enter_hull(&mut self, hull: Hull) -> Option<()> {
        let function = self.plan.function;
        for value in self.read_values() {
            if let Some(form) = hull.dimensions.form(function, value) {
                let (old, range) = (self.int(value), hull.range(function, &form)?);
                if !range.includes(&old.range()) {
                    self.narrow(value, old.within(range)?)?;
                }
            }
        }
        self.hull = Some(hull);
        Some(())
    }

    /// A range of a sum of values, narrowed by the polyhedron.
    pub fn within_hull(
        &self,
        terms: &[(Value, i128)],
        constant: i128,
        range: Interval,
    ) -> Interval {
        let narrowed = self.hull.as_ref().and_then(|hull| {
            hull.range(self.plan.function, &self.form_of_sum(terms, constant)?)?.meet(&range)
        });
        narrowed.unwrap_or(range)
    }

    /// Brings the polyhedron past the step that the frame has run.
    #[must_use]
    pub fn advance_hull(&mut self) -> Option<()> {
        let (function, Some(mut hull)) = (self.plan.function, self.hull.clone()) else {
            return Some(());
        };
        let mut changed: SmallVec<[Value; 4]> = SmallVec::new();
        match self.plan.steps[self.step].action {
            Action::Jump(block) => {
                let Exit::Jump(target, arguments) = &function.blocks[block].exit else {
                    return None;
                };
                let form = |value: Value| hull.dimensions.form(function, value);
                let pairs = function.blocks[*target].phis.iter().zip(arguments);
                let assignments: Vec<_> = pairs
                    .filter(|it| form(*it.0).is_some())
                    .map(|it| (*it.0, form(*it.1)))
                    .collect();
                changed.extend(assignments.iter().map(|it| it.0));
                if !assignments.is_empty() {
                    Rc::make_mut(&mut hull.polyhedron).assign(&assignments);
                }
            }
            Action::Guard(_) => {
                changed = self.read_values();
                changed.iter().try_for_each(|&value| self.learn_comparison(&mut hull, value))?;
            }
            Action::Instruction(value) => match *function.op(value) {
                Op::Check(check, _) if self.plan.not_assumed.contains(&check) => {}
                Op::Check(_, condition) | Op::Assume(condition) => {
                    let mut assumed = hull.clone();
                    if self.learn_condition(&mut assumed, condition).is_some() {
                        hull = assumed;
                    }
                }
                _ if hull.dimensions.live_until.contains_key(&value) => {
                    changed.push(value);
                    if let Some((source, gap)) = self.definition(value) {
                        hull.constrain(&source, gap, Interval::LIMIT / 4)?;
                    }
                }
                _ => {}
            },
            Action::Start | Action::Return(_) => {}
        }
        for value in changed {
            if let Some(form) = hull.dimensions.form(function, value) {
                hull.bound(&form, self.int(value).range())?;
            }
        }
        self.hull = Some(hull);
        Some(())
    }

    fn learn_comparison(&self, hull: &mut Hull, value: Value) -> Option<()> {
        let function = self.plan.function;
        let (&Op::Compare(comparison, a, b), Some(_)) =
            (function.op(value), function.ty(value).as_int())
        else {
            return Some(());
        };
        let (Some(truth), Some(gap)) =
            (self.int(value).constant(), self.form_of_sum(&[(a, 1), (b, -1)], 0))
        else {
            return Some(());
        };
        let allowed = match (comparison, truth != 0) {
            (Comparison::Less, true) => Interval::at_most(-1),
            (Comparison::Less, false) => Interval::at_least(0),
            (Comparison::LessEqual, true) => Interval::at_most(0),
            (Comparison::LessEqual, false) => Interval::at_least(1),
            (Comparison::Equal, true) | (Comparison::NotEqual, false) => Interval::exactly(0),
            _ => match self.sum(a, b, true) {
                Interval { low: 0.., .. } => Interval::at_least(1),
                Interval { high: ..=0, .. } => Interval::at_most(-1),
                _ => return Some(()),
            },
        };
        let is_small = gap.constant.abs() < LARGEST_CONSTANT;
        if is_small { hull.constrain(&gap, allowed, LARGEST_CONSTANT) } else { Some(()) }
    }

    fn learn_condition(&self, hull: &mut Hull, condition: Condition) -> Option<()> {
        let mut learn =
            |terms: &[(Value, i128)], allowed: Interval| match self.form_of_sum(terms, 0) {
                Some(sum) => hull.bound(&sum, allowed),
                None => Some(()),
            };
        match condition {
            Condition::Within(value, low, high) => learn(&[(value, 1)], Interval { low, high }),
            Condition::Sum { a, b, subtract, low, high } => {
                learn(&[(a, 1), (b, if subtract { -1 } else { 1 })], Interval { low, high })
            }
            _ => Some(()),
        }
    }

    /// An expression over a new dimension and its operands, and the range that it lies in.
    fn definition(&self, value: Value) -> Option<(Linear, Interval)> {
        let function = self.plan.function;
        let (ty, own) = (function.ty(value).as_int()?, Linear::atom(value));
        // An operand is an expression, give or take something in a range.
        let operand = |it: Value| {
            let range = self.fact(it).as_int()?.range();
            Some(match (range.constant(), self.form_of_sum(&[(it, 1)], 0)) {
                (Some(constant), _) => (Linear::constant(constant), Interval::exactly(0)),
                (_, Some(form)) => (form, Interval::exactly(0)),
                _ => (Linear::default(), range),
            })
        };
        let (source, slack, exact) = match *function.op(value) {
            Op::Convert(a) => operand(a).map(|it| (it.0, it.1, self.int(a).range()))?,
            Op::Binary(op, _, a, b) => {
                let ((x, x_slack), (y, y_slack)) = (operand(a)?, operand(b)?);
                let (dividend, divisor) = (self.int(a).range(), self.int(b).range());
                let (is_natural, constant) = (dividend.low >= 0, divisor.constant());
                let slack = match (op, constant) {
                    (BinaryOp::Add, _) => x_slack.plus(y_slack),
                    (BinaryOp::Subtract, _) => x_slack.minus(y_slack),
                    _ if (x_slack, y_slack) != (Interval::exactly(0), Interval::exactly(0)) => {
                        return None;
                    }
                    (BinaryOp::Divide, Some(by @ 1..LARGEST_BOUND)) => {
                        let low = if is_natural { 0 } else { 1 - by };
                        let high = if dividend.high <= 0 { 0 } else { by - 1 };
                        return Some((x.plus(-by, &own), Interval { low, high }));
                    }
                    (BinaryOp::ShiftRight, Some(count @ 0..24)) if count < ty.bits.into() => {
                        let rest = Interval { low: 0, high: (1 << count) - 1 };
                        return Some((x.plus(-1 << count, &own), rest));
                    }
                    (BinaryOp::Remainder, None) if divisor.low >= 0 => {
                        return Some((y.plus(-1, &own), Interval::at_least(1)));
                    }
                    (BinaryOp::Remainder | BinaryOp::And, _) if is_natural => {
                        return Some((x.plus(-1, &own), Interval::at_least(0)));
                    }
                    _ => Interval::exactly(0),
                };
                (linear_result(op, x, y)?, slack, self.exact(op, a, b, ty)?.range)
            }
            _ => return None,
        };
        // Results that all wrap as often as each other are only moved.
        let is_whole = exact.low > -Interval::LIMIT && exact.high < Interval::LIMIT;
        let turns = |bound: i128| (bound - ty.min()) >> ty.bits;
        let is_undefined = matches!(function.op(value), Op::Binary(_, Overflow::Undefined, ..));
        let shift = match is_whole.then(|| (turns(exact.low), turns(exact.high)))? {
            (low, high) if is_undefined && (low..=high).contains(&0) => 0,
            (low, high) if low == high => low << ty.bits,
            _ => return None,
        };
        Some((own.plus(-1, &source).plus(1, &Linear::constant(shift)), slack))
    }

    fn form_of_sum(&self, terms: &[(Value, i128)], constant: i128) -> Option<Linear> {
        let dimensions = &self.hull.as_ref()?.dimensions;
        terms.iter().try_fold(Linear::constant(constant), |sum, &(value, factor)| {
            let form = dimensions.form(self.plan.function, value)?;
            (factor.abs() <= Linear::LARGEST_FACTOR)
                .then(|| sum.plus(factor, &form))
                .filter(Linear::is_tame)
        })
    }
}

/// The exact result of an operation on expressions, where that is an expression.
fn linear_result(op: BinaryOp, a: Linear, b: Linear) -> Option<Linear> {
    let factor = |it: &Linear| {
        Some(it.constant)
            .filter(|constant| it.terms.is_empty() && constant.abs() <= Linear::LARGEST_FACTOR)
    };
    let result = match (op, factor(&a), factor(&b)) {
        (BinaryOp::Add, ..) => a.plus(1, &b),
        (BinaryOp::Subtract, ..) => a.plus(-1, &b),
        (BinaryOp::Multiply, _, Some(factor)) => a.times(factor),
        (BinaryOp::Multiply, Some(factor), _) => b.times(factor),
        (BinaryOp::ShiftLeft, _, Some(count @ 0..8)) => a.times(1 << count),
        _ => return None,
    };
    Some(result).filter(Linear::is_tame)
}
