//! What is true of a value wherever it has been computed.

use crate::state::machine;
use std::rc::Rc;

use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Comparison, Op, Type, Value};

use super::Deducer;
use super::formulas::{
    Cases, Constraint, Sum, Unknown, at_most, below, constant, different, equal, shifted, within,
};
use crate::transfer::{Frame, Linear, substituted};

/// A longer sum keeps a name of its own.
const MOST_TERMS: usize = 8;

impl<'a> Deducer<'a> {
    /// A sum that equals an integer, or the address in a pointer.
    pub(super) fn term(&mut self, value: Value) -> Sum {
        if let Some(known) = self.terms.get(&value) {
            return known.clone();
        }
        let function = self.fixpoint.plan.function;
        let found = match *function.op(value) {
            Op::Int(it) => Some(constant(it)),
            Op::Between(low, high) if low == high => Some(constant(low)),
            Op::Observe(_, held) if held != value => Some(self.term(held)),
            Op::Offset(root, offset, _)
                if function.constant(root).is_none() && !function.pointers_wrap =>
            {
                Some(self.term(root).plus(1, &self.term(offset)))
            }
            _ => self.affine(value).filter(|it| it.1).map(|it| it.0),
        };
        let term = found
            .filter(|it| it.is_tame() && it.terms.len() <= MOST_TERMS)
            .unwrap_or_else(|| Sum::atom(Unknown::Number(value)));
        self.terms.insert(value, term.clone());
        term
    }

    /// The exact result of an operation that is a sum, and whether the value surely equals it.
    pub(super) fn affine(&mut self, value: Value) -> Option<(Sum, bool)> {
        let function = self.fixpoint.plan.function;
        let operation = function.affine(value)?;
        let (all, plain) = (
            machine(function.ty(value).as_int()?).range(),
            substituted(&operation, |it| Some(Linear::atom(it)))?,
        );
        let is_exact = operation.is_exact()
            || self
                .frame_at(value)
                .is_some_and(|it| all.includes(&it.range_of(&plain)));
        let sum = operation
            .terms
            .iter()
            .fold(constant(operation.constant), |sum, it| {
                sum.plus(it.1, &self.term(it.0))
            });
        Some((sum, is_exact))
    }

    pub(super) fn root(&self, pointer: Value) -> Value {
        let function = self.fixpoint.plan.function;
        function.parts(function.held(pointer)).0
    }

    pub(super) fn presence(&self, pointer: Value) -> Sum {
        let root = self.root(pointer);
        self.fixpoint
            .plan
            .function
            .constant(root)
            .map_or(Sum::atom(Unknown::Presence(root)), |it| {
                constant((it != 0).into())
            })
    }

    pub(super) fn object(&self, pointer: Value) -> Sum {
        Sum::atom(Unknown::Object(self.root(pointer)))
    }

    /// That an integer or a pointer is not zero, or that it is.
    pub(super) fn literal(&mut self, value: Value, truth: bool) -> Cases {
        let function = self.fixpoint.plan.function;
        match (function.op(function.held(value)), function.ty(value)) {
            (&Op::Compare(comparison, a, b), _) => self.comparison(comparison, a, b, truth),
            (_, Type::Pointer) if !function.pointers_wrap => {
                vec![vec![equal(&self.presence(value), &constant(truth.into()))]]
            }
            (_, Type::Int(ty)) if truth && !ty.signed => {
                vec![vec![below(&constant(0), &self.term(value))]]
            }
            (_, Type::Int(_)) if truth => different(&self.term(value), &constant(0)),
            (_, Type::Int(_)) => vec![vec![equal(&self.term(value), &constant(0))]],
            _ => vec![Vec::new()],
        }
    }

    pub(super) fn comparison(
        &mut self,
        comparison: Comparison,
        a: Value,
        b: Value,
        truth: bool,
    ) -> Cases {
        let function = self.fixpoint.plan.function;
        let (is_equality, are_equal) = (
            matches!(comparison, Comparison::Equal | Comparison::NotEqual),
            truth == (comparison == Comparison::Equal),
        );
        match function.ty(a) {
            _ if is_equality && function.constant(b) == Some(0) => {
                return self.literal(a, !are_equal);
            }
            _ if is_equality && function.constant(a) == Some(0) => {
                return self.literal(b, !are_equal);
            }
            Type::Int(_) => {}
            Type::Pointer if !function.pointers_wrap => {}
            _ => return vec![Vec::new()],
        }
        let (x, y) = (self.term(a), self.term(b));
        match (comparison, truth) {
            _ if is_equality && !are_equal => different(&x, &y),
            _ if is_equality && function.ty(a) == Type::Pointer => vec![self.same_pointer(a, b)],
            _ if is_equality => vec![vec![equal(&x, &y)]],
            (Comparison::Less, true) => vec![vec![below(&x, &y)]],
            (Comparison::Less, false) => vec![vec![at_most(&y, &x)]],
            (_, true) => vec![vec![at_most(&x, &y)]],
            (_, false) => vec![vec![below(&y, &x)]],
        }
    }

    /// Two objects may have one address, at the end of one and the start of the other.
    fn same_pointer(&mut self, a: Value, b: Value) -> Vec<Constraint> {
        vec![
            equal(&self.term(a), &self.term(b)),
            equal(&self.presence(a), &self.presence(b)),
        ]
    }

    pub(super) fn definitions(&mut self, unknown: Unknown) -> Rc<[Rc<Cases>]> {
        if let Some(known) = self.definitions.get(&unknown) {
            return Rc::clone(known);
        }
        let (own, function) = (Sum::atom(unknown), self.fixpoint.plan.function);
        let all = match unknown {
            Unknown::Number(value) if function.ty(value).as_int().is_some() => {
                let mut all = vec![vec![within(&own, self.range(value))]];
                all.extend(self.operation(value, &own));
                all.extend(self.elements(value));
                all
            }
            Unknown::Presence(root) => {
                let pointer = self.after(root).map(|it| it.pointer(root));
                let (low, high) =
                    pointer.map_or((false, true), |it| (!it.may_be_null, !it.is_null()));
                vec![vec![within(
                    &own,
                    Interval {
                        low: low.into(),
                        high: high.into(),
                    },
                )]]
            }
            // Objects are numbered by their age: a pointer leads to none that is made after it.
            Unknown::Object(root) => {
                let age = constant(self.step_of(root).unwrap_or(0) as i128);
                match function.op(root) {
                    Op::Allocate(_) => vec![vec![vec![equal(&own, &age)]]],
                    Op::Parameter(_) | Op::Load(_) | Op::Address(_) => {
                        vec![vec![vec![at_most(&own, &age)]]]
                    }
                    _ => Vec::new(),
                }
            }
            Unknown::Number(_) | Unknown::Quotient(_) | Unknown::Ran(_) => Vec::new(),
        };
        Rc::clone(
            self.definitions
                .entry(unknown)
                .or_insert(all.into_iter().map(Rc::new).collect()),
        )
    }

    /// What the fixpoint knows of an integer at its definition.
    pub(super) fn range(&mut self, value: Value) -> Interval {
        let (fixpoint, all) = (
            self.fixpoint,
            self.fixpoint
                .plan
                .function
                .ty(value)
                .as_int()
                .map_or(Interval::ALL, |it| machine(it).range()),
        );
        let passed = fixpoint.incoming[value].iter().map(|&(source, from)| {
            fixpoint
                .frame(fixpoint.plan.steps_of(from..from + 1).end - 1)
                .int(source)
                .range()
        });
        passed
            .reduce(|a, b| a.join(&b))
            .or_else(|| Some(self.after(value)?.int(value).range()))
            .unwrap_or(all)
    }

    fn operation(&mut self, value: Value, own: &Sum) -> Option<Cases> {
        let function = self.fixpoint.plan.function;
        let (ty, zero) = (function.ty(value).as_int()?, constant(0));
        if let Some((sum, is_exact)) = self.affine(value) {
            let (mut cases, size) = (vec![vec![equal(own, &sum)]], 1i128 << ty.bits);
            if !is_exact {
                cases.push(vec![
                    below(&constant(ty.max()), &sum),
                    at_most(own, &shifted(&sum, -size)),
                ]);
                cases.push(vec![
                    below(&sum, &constant(ty.min())),
                    at_most(&shifted(&sum, size), own),
                ]);
            }
            return Some(cases);
        }
        match *function.op(value) {
            Op::Compare(..) => {
                let ways = [false, true].into_iter().flat_map(|truth| {
                    self.literal(value, truth)
                        .into_iter()
                        .map(move |it| (truth, it))
                });
                Some(
                    ways.map(|(truth, way)| {
                        [way, vec![equal(own, &constant(truth.into()))]].concat()
                    })
                    .collect(),
                )
            }
            Op::Least(a, b) => {
                let (a, b) = (self.term(a), self.term(b));
                Some(vec![
                    vec![equal(own, &a), at_most(&a, &b)],
                    vec![equal(own, &b), at_most(&b, &a)],
                ])
            }
            // In a small address space a difference may not fit its type.
            Op::Difference(a, b) if !function.pointers_wrap && ty.bits >= 32 => {
                Some(vec![vec![equal(
                    own,
                    &self.term(a).plus(-1, &self.term(b)),
                )]])
            }
            Op::Binary(op, _, a, b) => {
                let (x, y, quotient) = (
                    self.term(a),
                    self.term(b),
                    Sum::atom(Unknown::Quotient(value)),
                );
                let fixed = Some(y.constant).filter(|it| y.terms.is_empty() && it.abs() < 1 << 32);
                let floor = |result: &Sum, by: i128| {
                    vec![
                        at_most(&result.times(by), &x),
                        below(&x, &shifted(&result.times(by), by)),
                    ]
                };
                let signed = |natural: Vec<Constraint>, negative: Vec<Constraint>| match ty.signed {
                    true => vec![
                        [natural, vec![at_most(&zero, &x)]].concat(),
                        [negative, vec![below(&x, &zero)]].concat(),
                    ],
                    false => vec![natural],
                };
                let is_power = |it: i128| it > 0 && it < 1 << 32 && it & (it - 1) == 0;
                let cleared = y
                    .terms
                    .is_empty()
                    .then(|| {
                        if y.constant < 0 {
                            -y.constant
                        } else {
                            ty.max() + 1 - y.constant
                        }
                    })
                    .filter(|_| y.constant < 0 || !ty.signed);
                Some(match (op, fixed) {
                    (BinaryOp::Divide, Some(by @ 1..)) => signed(
                        floor(own, by),
                        vec![
                            at_most(&x, &own.times(by)),
                            below(&own.times(by), &shifted(&x, by)),
                        ],
                    ),
                    (BinaryOp::ShiftRight, Some(count @ 0..32)) => vec![floor(own, 1 << count)],
                    (BinaryOp::Remainder, Some(by @ 1..)) => {
                        let whole = equal(&x, &quotient.times(by).plus(1, own));
                        signed(
                            vec![whole.clone(), at_most(&zero, own), below(own, &y)],
                            vec![whole, at_most(own, &zero), below(&y.times(-1), own)],
                        )
                    }
                    (BinaryOp::And, Some(mask)) if is_power(mask + 1) => vec![vec![
                        equal(&x, &quotient.times(mask + 1).plus(1, own)),
                        at_most(&zero, own),
                        at_most(own, &y),
                    ]],
                    (BinaryOp::And, _) if let Some(by) = cleared.filter(|&it| is_power(it)) => {
                        vec![[floor(&quotient, by), vec![equal(own, &quotient.times(by))]].concat()]
                    }
                    (BinaryOp::And, _) if !ty.signed => {
                        vec![vec![at_most(own, &x), at_most(own, &y)]]
                    }
                    (BinaryOp::Remainder, _) => {
                        vec![vec![at_most(&y, &zero)], vec![below(own, &y)]]
                    }
                    _ => return None,
                })
            }
            _ => None,
        }
    }

    /// The state in which an instruction runs.
    pub(super) fn frame_at(&mut self, value: Value) -> Option<Frame<'a>> {
        Some(self.fixpoint.frame(self.step_of(value)?))
    }

    fn after(&mut self, value: Value) -> Option<Frame<'a>> {
        if let Op::Int(_) | Op::Address(_) = self.fixpoint.plan.function.op(value) {
            return Some(Frame::new(self.fixpoint.plan, 0, |_| None));
        }
        let mut frame = self.frame_at(value)?;
        frame.run().map(|()| frame)
    }

    fn step_of(&mut self, value: Value) -> Option<usize> {
        let plan = self.fixpoint.plan;
        if self.steps.is_empty() {
            self.steps = (0..plan.steps.len())
                .filter_map(|it| Some((plan.instruction_at(it)?, it)))
                .collect();
        }
        self.steps
            .get(&value)
            .copied()
            .filter(|&it| self.fixpoint.completes(plan.steps[it].rank))
    }
}
