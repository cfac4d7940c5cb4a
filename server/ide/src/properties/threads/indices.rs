//! An index that a handler can leave outside its array.

use ambit_analysis::Verdict;
use ambit_ir::{CheckKind, Condition, Op, Value};
use ambit_threads::Untested;

use super::{range_of, wording};
use crate::context::Context;
use crate::properties::Property;

pub(super) fn overrun(context: &Context<'_>, read: Value, why: &Untested) -> Option<Property> {
    let ir = context.ir;
    let source = |value: Value| {
        let sources = std::iter::successors(Some(ir.held(value)), |&it| {
            if let Op::Convert(from) = *ir.op(it) {
                Some(ir.held(from))
            } else {
                None
            }
        });
        sources.last()
    };
    let (check, length) = ir.values.values().find_map(|it| match it.op {
        Op::Check(
            check,
            Condition::Index {
                index,
                length,
                one_past: false,
                may_extend: false,
            },
        ) if source(index) == Some(read) => Some((check, ir.constant(length)?)),
        _ => None,
    })?;
    let is_open = matches!(
        context.analysis.checks[check].verdict,
        Verdict::Unknown | Verdict::Requires
    );
    let highest = context
        .range(read)
        .filter(|it| is_open && it.high >= length)?
        .high;
    let (range, index) = (
        context.map.checks[check].as_ref()?.range,
        context.spelling(range_of(context, read, false)?),
    );
    let (message, steps) = match why {
        // The limit of the type only says that nothing is known.
        Untested::ReadAgain(..) if highest == context.int_type(read)?.max() => return None,
        Untested::ReadAgain(test, handler) => (
            format!(
                "`{index}` is read again after its test, and {} can have set it to {highest}, but the array has {length} elements",
                wording::runner(handler)
            ),
            Vec::from_iter(
                range_of(context, *test, false).map(|it| (it, "it is tested here".to_owned())),
            ),
        ),
        Untested::OnlyRises(handler) => (
            format!(
                "{} counts `{index}` up, and nothing tests it or sets it back, but the array has {length} elements",
                wording::runner(handler)
            ),
            Vec::new(),
        ),
    };
    Some(Property {
        steps,
        ..Property::new(range, CheckKind::OutOfBounds, Verdict::Warning, message)
    })
}
