//! A summary's paths, numbers and conditions in ACSL. Where the declared types have no name for something,
//! nothing is written.

use ambit_contract::{Affine, Path, Test, When};
use ambit_domains::Interval;
use ambit_ir::Type;

use crate::context::Context;
use crate::wording::{field_name, grouped, path_type, pointee_of, with_offset};

/// So far from a limit, a number is still named by it.
const NEAR: i128 = 1 << 12;

#[derive(Clone, Copy)]
pub(super) struct Acsl<'a>(pub &'a Context<'a>);

impl Acsl<'_> {
    pub fn path(self, path: &Path) -> Option<String> {
        Some(match path {
            Path::Parameter(index) => self.0.map.parameters.get(index)?.to_string(),
            Path::Field { .. } => field_name(self.0, path)?,
            Path::Length(string) => format!("strlen({})", self.text(string)?),
            Path::Least(both) => format!(
                "\\min({}, {})",
                self.affine(&both[0])?,
                self.affine(&both[1])?
            ),
            Path::Difference(both, _) => {
                format!("({} - {})", self.bytes(&both[0])?, self.bytes(&both[1])?)
            }
        })
    }

    /// A pointer as one to characters.
    pub fn text(self, pointer: &Path) -> Option<String> {
        let is_text = pointee_of(self.0, pointer)
            .is_some_and(|it| it.type_name.trim_start_matches("const ") == "char");
        Some(format!(
            "{}{}",
            if is_text { "" } else { "(char *)" },
            self.path(pointer)?
        ))
    }

    /// A pointer as one to bytes of any type.
    pub fn bytes(self, pointer: &Path) -> Option<String> {
        match pointee_of(self.0, pointer) {
            Some(it) if it.size == 1 && !it.type_name.contains("void") => self.path(pointer),
            _ => self.text(pointer),
        }
    }

    pub fn affine(self, affine: &Affine) -> Option<String> {
        Some(match &affine.term {
            None => self.number(affine.constant.into()),
            Some((path, 1)) => with_offset(&self.path(path)?, affine.constant.into()),
            Some((path, scale)) => with_offset(
                &format!("{scale} * {}", self.path(path)?),
                affine.constant.into(),
            ),
        })
    }

    /// The indices `start .. start + count - 1`, in elements of a size.
    pub fn range(self, start: &Affine, count: &Affine, each: i64) -> Option<String> {
        let divided = |it: &Affine| {
            let is_whole =
                it.constant % each == 0 && it.term.as_ref().is_none_or(|it| it.1 % each == 0);
            is_whole.then(|| Affine {
                term: it.term.clone().map(|it| (it.0, it.1 / each)),
                constant: it.constant / each,
            })
        };
        let (start, count) = (divided(start)?, divided(count)?);
        let last = Affine {
            term: count.term.clone().or(start.term.clone()),
            constant: start.constant + count.constant - 1,
        };
        let moved = start
            .term
            .clone()
            .filter(|_| count.term.is_some())
            .map(|term| {
                self.affine(&Affine {
                    term: Some(term),
                    constant: 0,
                })
            });
        let moved = moved.map_or(Some(String::new()), |it| Some(it? + " + "))?;
        Some(format!(
            "{} .. {moved}{}",
            self.affine(&start)?,
            self.affine(&last)?
        ))
    }

    pub fn number(self, value: i128) -> String {
        let long = if self.0.ir.long_bits == 64 {
            ["LONG_MIN", "LONG_MAX", "ULONG_MAX"]
        } else {
            ["LLONG_MIN", "LLONG_MAX", "ULLONG_MAX"]
        };
        let int = if self.0.ir.pointer_bits >= 32 {
            ["INT_MIN", "INT_MAX", "UINT_MAX"]
        } else {
            ["LONG_MIN", "LONG_MAX", "ULONG_MAX"]
        };
        let limits = [
            i32::MIN.into(),
            i32::MAX.into(),
            u32::MAX.into(),
            i64::MIN.into(),
            i64::MAX.into(),
            i128::from(u64::MAX),
        ];
        let named = limits
            .into_iter()
            .zip(int.into_iter().chain(long))
            .find(|it| (value - it.0).abs() <= NEAR);
        named.map_or(value.to_string(), |it| with_offset(it.1, value - it.0))
    }

    /// `None` where the type says as much.
    pub fn within(self, text: &str, range: Interval, ty: Option<Type>) -> Option<String> {
        let (least, most) = ty
            .and_then(Type::as_int)
            .map_or((-1 << 66, 1 << 66), |it| (it.min(), it.max()));
        let (low, high) = (self.number(range.low), self.number(range.high));
        Some(match (range.low > least, range.high < most) {
            _ if range.constant().is_some() => format!("{text} == {low}"),
            (true, true) => format!("{low} <= {text} <= {high}"),
            (true, false) => format!("{text} >= {low}"),
            (false, true) => format!("{text} <= {high}"),
            (false, false) => return None,
        })
    }

    pub fn is_not_zero(self, path: &Path) -> Option<String> {
        Some(format!(
            "{} != {}",
            self.path(path)?,
            self.constant(path, 0)
        ))
    }

    pub fn condition(self, when: &When) -> Option<String> {
        let joined = |parts: &[When], operator: &str| {
            let each = parts.iter().map(|it| {
                Some(if let When::Literal(..) = it {
                    self.condition(it)?
                } else {
                    grouped(&self.condition(it)?)
                })
            });
            Some(each.collect::<Option<Vec<_>>>()?.join(operator))
        };
        let (test, truth) = match when {
            When::Constant(_) => return None,
            When::All(parts) => return joined(parts, " && "),
            When::Any(parts) => return joined(parts, " || "),
            When::Literal(test, truth) => (test, usize::from(*truth)),
        };
        let (left, operators, right) = match test {
            Test::Is(a, constant) => (a, ["!=", "=="], self.constant(a, *constant)),
            Test::AtMost(a, -1) => (a, [">=", "<"], self.number(0)),
            Test::AtMost(a, bound) => (a, [">", "<="], self.number(*bound)),
            Test::Less(a, b) => (a, [">=", "<"], self.path(b)?),
            Test::Same(a, b) => (a, ["!=", "=="], self.path(b)?),
            Test::Chance(..) => return None,
        };
        Some(format!("{} {} {right}", self.path(left)?, operators[truth]))
    }

    fn constant(self, beside: &Path, value: i128) -> String {
        if value == 0 && path_type(self.0, beside) == Some(Type::Pointer) {
            "NULL".to_owned()
        } else {
            self.number(value)
        }
    }
}
