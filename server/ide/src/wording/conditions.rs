//! The conditions of a summary, in C's own spelling.

use ambit_contract::{Test, When};
use ambit_ir::Type;

use super::names::{path_type, spell_path};
use super::numbers::number;
use crate::context::Context;

pub(super) fn spell_condition(context: &Context<'_>, when: &When) -> String {
    let joined = |parts: &[When], operator: &str| {
        let each = parts.iter().map(|it| match it {
            When::All(_) | When::Any(_) => format!("({})", spell_condition(context, it)),
            _ => spell_condition(context, it),
        });
        each.collect::<Vec<_>>().join(operator)
    };
    let (test, truth) = match when {
        When::Constant(truth) => return truth.to_string(),
        When::All(parts) => return joined(parts, " && "),
        When::Any(parts) => return joined(parts, " || "),
        When::Literal(test, truth) => (test, usize::from(*truth)),
    };
    let name = |path| spell_path(context, path);
    let (left, operators, right) = match test {
        Test::Is(a, 0) if path_type(context, a) == Some(Type::Pointer) => {
            (a, ["≠", "="], "NULL".to_owned())
        }
        Test::Is(a, 0) => return format!("{}{}", ["", "!"][truth], name(a)),
        Test::Is(a, constant) => (a, ["≠", "="], number(*constant)),
        Test::AtMost(a, -1) => (a, ["≥", "<"], number(0)),
        Test::AtMost(a, bound) => (a, [">", "≤"], number(*bound)),
        Test::Less(a, b) => (a, ["≥", "<"], name(b)),
        Test::Same(a, b) => (a, ["≠", "="], name(b)),
        Test::Chance(..) => return "…".to_owned(),
    };
    format!("{} {} {right}", name(left), operators[truth])
}
