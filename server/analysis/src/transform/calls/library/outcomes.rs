//! What a call has done where a test of its result comes straight after it.
//!
//! Memory is joined where paths meet, so what depends on the result is put on the edges of that test.

use ambit_contract::Values;
use ambit_ir::{Block, Comparison, Condition, Exit, Function, Op, Type, Value};

use crate::transform::calls::Expander;

pub(in crate::transform::calls) struct Test {
    condition: Value,
    /// `result OP constant`, or with the flag `constant OP result`.
    comparison: (Comparison, i128, bool),
    is_pointer: bool,
    /// Where true and false lead.
    targets: [Block; 2],
    has_new_targets: bool,
}

impl Test {
    /// `rest` is what follows the call in its block.
    pub fn of(function: &Function, call: Value, rest: &[Value], exit: &Exit) -> Option<Test> {
        let Exit::Branch { condition, yes, no } = *exit else {
            return None;
        };
        let is_result = |value: Value| {
            let value = function.held(value);
            let widens = |from: Value| {
                let types = function.ty(from).as_int().zip(function.ty(value).as_int());
                types.is_some_and(|(from, to)| to.contains(from.min()) && to.contains(from.max()))
            };
            value == call
                || matches!(*function.op(value), Op::Convert(from) if function.held(from) == call && widens(from))
        };
        let comparison = match *function.op(function.held(condition)) {
            _ if is_result(condition) => (Comparison::NotEqual, 0, false),
            Op::Compare(comparison, a, b) if is_result(a) => {
                (comparison, function.constant(b)?, false)
            }
            Op::Compare(comparison, a, b) if is_result(b) => {
                (comparison, function.constant(a)?, true)
            }
            _ => return None,
        };
        let is_pure = |it: &Value| {
            matches!(
                function.op(*it),
                Op::Int(_)
                    | Op::Observe(..)
                    | Op::Compare(..)
                    | Op::Convert(_)
                    | Op::Check(_, Condition::NonZero(_))
            )
        };
        let is_pointer = function.ty(call) == Type::Pointer;
        let is_null_test =
            comparison.1 == 0 && matches!(comparison.0, Comparison::Equal | Comparison::NotEqual);
        (rest.iter().all(is_pure) && (!is_pointer || is_null_test)).then_some(Test {
            condition,
            comparison,
            is_pointer,
            targets: [yes, no],
            has_new_targets: false,
        })
    }

    /// The branch, if something has been put on its edges.
    pub fn into_exit(self) -> Option<Exit> {
        let [yes, no] = self.targets;
        self.has_new_targets.then_some(Exit::Branch {
            condition: self.condition,
            yes,
            no,
        })
    }

    /// Whether one of some results leads to a target.
    pub fn may_take(&self, edge: usize, results: &Values) -> bool {
        let constant = self.comparison.1;
        match results {
            Values::Int(int) => {
                // The outcome changes only at the constant.
                let samples = [int.range().low, int.range().high]
                    .into_iter()
                    .chain(int.contains(constant).then_some(constant));
                samples.into_iter().any(|it| self.edge(it) == edge)
            }
            Values::Null => self.edge(0) == edge,
            Values::NotNull => self.edge(1) == edge,
            Values::Float(_) | Values::Any => true,
        }
    }

    /// Which of the targets a result leads to.
    fn edge(&self, result: i128) -> usize {
        let (comparison, constant, is_swapped) = self.comparison;
        let (a, b) = if is_swapped {
            (constant, result)
        } else {
            (result, constant)
        };
        usize::from(!comparison.holds(a, b))
    }
}

impl Expander<'_> {
    /// Runs `then` on the edge that only success takes: a pointer that is not null, or else a 0 where
    /// failure is -1.
    pub(super) fn on_success(&mut self, then: impl FnOnce(&mut Self)) {
        let Some(test) = &self.test else { return };
        let (success, failure) = if test.is_pointer { (1, 0) } else { (0, -1) };
        if test.edge(success) != test.edge(failure) {
            self.on_edge(test.edge(success), then);
        }
    }

    /// Runs `then` on the edge that null takes.
    pub(super) fn on_null(&mut self, then: impl FnOnce(&mut Self)) {
        if let Some(test) = self.test.as_ref().filter(|it| it.is_pointer) {
            self.on_edge(test.edge(0), then);
        }
    }

    pub(super) fn tests_for_null(&self) -> bool {
        self.test.as_ref().is_some_and(|it| it.is_pointer)
    }

    /// Runs `then` on each edge with the least of the results from -1 to `most` that take it.
    pub(super) fn on_each_count(&mut self, most: i128, then: impl Fn(&mut Self, i128)) {
        for edge in 0..2 {
            let test = self.test.as_ref().filter(|it| !it.is_pointer);
            if let Some(least @ 1..) =
                test.and_then(|test| (-1..=most).find(|&it| test.edge(it) == edge))
            {
                self.on_edge(edge, |it| then(it, least));
            }
        }
    }

    pub(in crate::transform::calls) fn on_edge(
        &mut self,
        edge: usize,
        then: impl FnOnce(&mut Self),
    ) {
        let Some(mut test) = self.test.take() else {
            return;
        };
        let (here, block) = (self.builder.current(), self.builder.block());
        self.builder.switch_to(block);
        then(self);
        self.builder
            .jump(std::mem::replace(&mut test.targets[edge], block));
        self.builder.switch_to(here);
        self.test = Some(Test {
            has_new_targets: true,
            ..test
        });
    }
}
