//! One clause, as loads of its members and conditions on them.

use ambit_contract::{Clause, Holds, Path, Slot};
use ambit_ir::{About, Access, Builder, Check, Condition, Extent, Given, Member, Op, Type, Value};

use crate::transform::split::WIDE;

#[derive(Clone, Copy)]
pub(super) enum Mode {
    Assume,
    Check(Check),
}

pub(super) fn spell(builder: &mut Builder, holds: &Holds<Value>, mode: Mode) {
    let mut load = |slot: Slot| {
        load(
            builder,
            holds.pointer,
            holds.offset + slot.offset,
            slot.bits,
            slot.ty,
            Some(slot.member),
        )
    };
    let [a, b] = holds.clause.slots().map(&mut load);
    let has = |count: Value, scale: i32, is_written: bool| {
        Condition::Inside(Extent {
            scale: scale.into(),
            is_written,
            ..Extent::counted(a, count, 0)
        })
    };
    let at_least = |value: Value, low: i128| Condition::Within(value, low, 1 << 70);
    let conditions = match holds.clause {
        // The record comes with its buffer, so that to free the one is not taken to free the other.
        Clause::Buffer {
            element,
            is_written,
            ..
        } => vec![
            has(b, element, is_written),
            Condition::Alive(a),
            Condition::Alive(holds.pointer),
        ],
        Clause::Cursor { is_written, .. } => {
            let left = builder.emit(Op::Difference(b, a), WIDE);
            vec![
                at_least(left, 0),
                has(left, 1, is_written),
                Condition::NonZero(a),
                Condition::Alive(a),
            ]
        }
        Clause::Order(..) => vec![
            at_least(a, 0),
            Condition::Sum {
                a,
                b,
                subtract: true,
                low: -(1 << 70),
                high: 0,
            },
        ],
        Clause::NonZero(slot) if slot.ty == Type::Pointer => vec![Condition::NonZero(a)],
        Clause::NonZero(_) => vec![at_least(a, 1)],
        Clause::Owned(_) => vec![Condition::Freeable(a)],
    };
    for condition in conditions {
        let op = match mode {
            Mode::Assume if let Condition::Inside(extent) = condition => {
                Op::Given(Box::new(Given {
                    about: About::Room,
                    extent,
                    unless: Vec::new(),
                }))
            }
            Mode::Assume => Op::Assume(condition),
            Mode::Check(check) => Op::Check(check, condition),
        };
        builder.emit(op, Type::Opaque);
    }
}

/// The value of a path of members from a parameter.
pub(super) fn spell_path(builder: &mut Builder, path: &Path, parameter: Value) -> Value {
    let &Path::Field {
        ref base,
        offset,
        bits,
        ty,
        member,
    } = path
    else {
        return parameter;
    };
    let base = spell_path(builder, base, parameter);
    load(builder, base, offset, bits, ty, member)
}

fn load(
    builder: &mut Builder,
    base: Value,
    offset: i64,
    bits: u32,
    ty: Type,
    member: Option<Member>,
) -> Value {
    let bytes = builder.emit(
        Op::Int(offset.into()),
        Type::Int(builder.function().offset_type()),
    );
    let address = builder.emit(Op::Offset(base, bytes, None), Type::Pointer);
    builder.emit(
        Op::Load(Access {
            address,
            first_bit: 0,
            bits,
            volatile: false,
            member,
        }),
        ty,
    )
}
