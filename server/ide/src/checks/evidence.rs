//! What a warning says that a single path has led to.

use ambit_ir::{CheckKind, Op, Value};
use ambit_paths::{Evidence, Finding, Place};
use ambit_syntax::TokenRange;

use crate::context::Context;
use crate::why::Step;

pub(super) fn message(context: &Context<'_>, finding: &Finding) -> String {
    let inner = finding
        .inside
        .as_ref()
        .and_then(|(name, place)| Some((context.of_function(name)?, *place)));
    let (home, place) = inner
        .as_ref()
        .map_or((context, finding.place), |it| (&it.0, it.1));
    let (operand, whole) = spelled(home, place, finding.kind);
    let cause = finding
        .cause
        .and_then(|it| context.map.calls.get(&it))
        .map(|it| format!("`{}`", context.spelling(it.callee)));
    let (after, zero) = (
        cause
            .as_ref()
            .map_or("on a path that leads here".to_owned(), |it| {
                format!("after some calls of {it}")
            }),
        if finding.kind == CheckKind::NullDereference {
            "null"
        } else {
            "0"
        },
    );
    let problem = match finding.kind {
        CheckKind::InvalidShift => "no valid count",
        CheckKind::SignedOverflow => "too large",
        _ => "out of bounds",
    };
    let text = match finding.evidence {
        Evidence::Constant(0)
            if matches!(
                finding.kind,
                CheckKind::NullDereference | CheckKind::DivisionByZero
            ) =>
        {
            format!("`{operand}` is {zero} {after}")
        }
        Evidence::Constant(value) => format!("`{operand}` is {value} {after}, which is {problem}"),
        Evidence::Tested => format!("`{operand}` is {zero} on a path from the test above"),
        Evidence::TestedLater => {
            format!("`{operand}` is tested for null further down, but not on the way here")
        }
        Evidence::Allocation => format!(
            "`{operand}` is null where {} cannot allocate (`malloc-may-fail = false` turns this off)",
            cause.unwrap_or("the library".to_owned())
        ),
        Evidence::UntestedAllocator => format!(
            "`{}` can return null in place of this allocation, and none of its callers tests that (`malloc-may-fail = false` turns this off)",
            context.name().text
        ),
        Evidence::ShiftedByte(value) => format!(
            "`{whole}` is undefined where the byte is {value}; convert it to an unsigned type first"
        ),

        Evidence::Unwritten => format!("`{whole}` has no value on a path that leads here"),
        Evidence::Freed => format!(
            "`{operand}` has been freed {}",
            cause.map_or(after, |it| format!("by {it} on a path that leads here"))
        ),
        Evidence::LeftDangling => format!(
            "`{whole}` frees a member that one return leaves as it is, though others set it again; whoever cleans up frees it twice"
        ),
        Evidence::Untrusted(_) if finding.kind == CheckKind::UntrustedInput => {
            format!(
                "`{operand}` comes from outside the program, and is used as a format or a command"
            )
        }
        Evidence::Untrusted(_) if finding.kind == CheckKind::DivisionByZero => {
            format!("divisor `{operand}` comes from outside the program, and can be 0")
        }
        Evidence::Untrusted(_) if finding.kind == CheckKind::SignedOverflow => {
            format!("`{whole}` can overflow, since its operand comes from outside the program")
        }
        Evidence::Untrusted(Some(value)) => format!(
            "`{operand}` comes from outside the program and can be {value}, which is {problem}"
        ),
        Evidence::Untrusted(None) => format!(
            "`{whole}` can go past the end of its buffer, by a length or an offset from outside the program"
        ),
        Evidence::Allowed(value) => format!("`{operand}` can be {value}, which is {problem}"),
        Evidence::TooSmall(bytes) => format!(
            "`{whole}` goes {bytes} byte{} past what was allocated",
            if bytes == 1 { "" } else { "s" }
        ),
        Evidence::SizeAsIndex => format!(
            "`{whole}` is just past the size that {} was given",
            cause.unwrap_or("a call".to_owned())
        ),
        Evidence::LimitAfterRead => {
            format!("`{whole}` is read before its limit is tested; swap the two tests")
        }
        Evidence::OverTerminator => format!(
            "`{whole}` can be past the terminator, since the loop steps over a byte that may be 0"
        ),
        Evidence::WrappingTest => format!(
            "`{whole}` is tested for having wrapped, but the overflow is undefined and compilers drop the test"
        ),
    };

    match &finding.inside {
        Some((name, _)) => format!("in `{}`, {text}", name.text),
        None => text,
    }
}

pub(super) fn cause(context: &Context<'_>, finding: &Finding) -> Option<Step> {
    let at = finding.cause?;
    let range = context.map.calls.get(&at).map(|it| it.range).or(context
        .map
        .beliefs
        .get(&at)
        .copied())?;
    let message = match finding.evidence {
        Evidence::Tested | Evidence::TestedLater => "it is tested here",
        Evidence::Allocation | Evidence::TooSmall(_) => "it is allocated here",
        Evidence::Freed => "it is freed here",
        Evidence::Untrusted(_) => "it comes from outside here",
        Evidence::SizeAsIndex => "it is the size here",
        _ => "it gets that value here",
    };
    Some(Step {
        span: context.span(range),
        message: message.to_owned(),
    })
}

/// The operand that fails, and the whole operation.
fn spelled(context: &Context<'_>, place: Place, kind: CheckKind) -> (String, String) {
    let of_call = |call: Value, argument: Option<usize>| {
        let site = context
            .map
            .calls
            .get(&call)
            .filter(|_| matches!(context.ir.op(call), Op::Call(_)))?;
        Some((
            argument
                .and_then(|it| site.arguments.get(it).copied())
                .unwrap_or(site.range),
            site.range,
        ))
    };
    let ranges: Option<(TokenRange, TokenRange)> = match place {
        Place::Check(check) => context.map.checks[check].as_ref().map(|it| {
            (
                it.operands[usize::from(matches!(
                    kind,
                    CheckKind::DivisionByZero | CheckKind::InvalidShift
                ))],
                it.range,
            )
        }),
        Place::Call(call, argument) => of_call(call, argument),
    };
    let (operand, whole) = ranges.unwrap_or_default();
    (context.spelling(operand), context.spelling(whole))
}
