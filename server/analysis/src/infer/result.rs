//! Describes a function's result in terms of its parameters.

use ambit_contract::{Affine, Returned, Values};
use ambit_domains::Interval;
use ambit_ir::{Fresh, Object, Op, Storage, Value};

use crate::Fact;
use crate::plan::integer_parameters;
use crate::state::{Cell, Contents, Life};
use crate::transfer::Frame;

pub(super) fn returned(
    frame: &Frame<'_>,
    result: Option<Value>,
    sizes: &[(Object, Option<Affine>)],
) -> Returned {
    let (function, regions) = (frame.plan.function, &frame.plan.aliases.regions);
    let Some(result) = result else {
        return Returned::Value(Values::Any, Vec::new());
    };
    let (fact, mut gaps) = (frame.fact(result), Vec::new());
    if let Fact::Pointer(pointer) = &fact
        && let Some((target, state)) = pointer
            .only_target()
            .and_then(|target| Some((target, frame.state(target)?)))
    {
        let is_new = !target.is_old
            && !regions.escapes(target.object)
            && state.life == Life::Alive
            && pointer.offset.constant() == Some(0);
        match *frame.storage(target.object) {
            Storage::Parameter(parameter) => {
                let is_itself = *function.op(function.parts(result).0) == Op::Parameter(parameter);
                return Returned::Argument {
                    parameter,
                    offset: pointer.offset,
                    may_be_null: pointer.may_be_null && !is_itself,
                };
            }
            Storage::Local if !pointer.may_be_null => return Returned::Dangling,
            Storage::Heap if is_new && !function.objects[target.object].has_other_allocator => {
                let size = sizes
                    .iter()
                    .find(|it| it.0 == target.object)
                    .and_then(|it| it.1.clone())
                    .ok_or(state.size);
                let kinds = [
                    (Cell::UNWRITTEN, Fresh::Nothing),
                    (Cell::ZEROS, Fresh::Zeros),
                ];
                let contents = kinds
                    .into_iter()
                    .find(|it| state.contents == Contents::of(it.0.clone()))
                    .map_or(Fresh::Anything, |it| it.1);
                return Returned::Fresh {
                    size,
                    contents,
                    may_fail: pointer.may_be_null,
                };
            }
            _ => {}
        }
    }
    for parameter in integer_parameters(function).filter(|_| fact.as_int().is_some()) {
        let (gap, apart) = (
            frame.sum(result, parameter, true),
            frame
                .int(result)
                .range()
                .minus(frame.int(parameter).range()),
        );
        let telling = |bound: i128, limit: i128, none: i128| {
            if bound != limit && bound.abs() < 1 << 16 {
                bound
            } else {
                none
            }
        };
        let gap = Interval {
            low: telling(gap.low, apart.low, -(1 << 70)),
            high: telling(gap.high, apart.high, 1 << 70),
        };
        if let (Op::Parameter(index), true) = (
            function.op(parameter),
            gap.low > -(1 << 70) || gap.high < 1 << 70,
        ) {
            gaps.push((*index, gap));
        }
    }
    Returned::Value(fact.values(), gaps)
}
