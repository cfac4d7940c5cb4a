//! Names a value as a caller can find it: a parameter, or something within a few loads of one.

use ambit_contract::{Affine, Path};
use ambit_ir::{BinaryOp, Function, Op, Value};
use rustc_hash::FxHashSet;

/// As in `file->mount->config->size`.
const DEEPEST_PATH: usize = 3;

/// `untouched` are the loads and lengths that nothing can have changed since the function's entry.
pub(crate) fn path_of(
    function: &Function,
    untouched: &FxHashSet<Value>,
    value: Value,
) -> Option<Path> {
    let path = |value: Value| path_of(function, untouched, value);
    // An operand of `Least`: a constant, a path, or a length with its terminator.
    let side = |value: Value| {
        let (term, constant) = match *function.op(value) {
            Op::Int(constant) => (None, i32::try_from(constant).ok()?),
            Op::Binary(BinaryOp::Add, _, a, b)
                if matches!(function.op(a), Op::Length(_)) && function.constant(b) == Some(1) =>
            {
                (Some(path(a)?), 1)
            }
            _ => (Some(path(value)?), 0),
        };
        Some(Affine {
            term: term.map(|it| (it, 1)),
            constant: constant.into(),
        })
    };
    Some(match *function.op(value) {
        Op::Parameter(index) => Path::Parameter(index),
        Op::Length(string) if untouched.contains(&value) => Path::Length(Box::new(path(string)?)),
        Op::Difference(a, b) => {
            Path::Difference(Box::new([path(a)?, path(b)?]), function.ty(value))
        }
        Op::Least(a, b) => Path::Least(Box::new([side(a)?, side(b)?])),
        Op::Load(access) if untouched.contains(&value) && access.first_bit == 0 => {
            let (root, offset) = function.parts(access.address);
            Path::Field {
                offset: offset.map_or(Some(0), |it| i64::try_from(function.constant(it)?).ok())?,
                base: Box::new(path(root).filter(|it| it.depth() < DEEPEST_PATH)?),
                bits: access.bits,
                ty: function.ty(value),
                member: access.member,
            }
        }
        _ => return None,
    })
}
