//! The compiler's built-in functions, which have no declarations.

use ambit_ir::{Call, Exit, Op};
use ambit_preprocess::{Symbol, Token};
use ambit_syntax::{Kind, Node};

use super::PlaceOrValue;
use super::calls::external_function;
use crate::emit::{Emitter, Operand, Purpose};
use crate::lowerer::Lowerer;
use crate::scopes::Entity;
use crate::types::{Floating, Rank, Type, TypeKind};

#[derive(Clone, Copy)]
enum ReturnType {
    Void,
    Bool,
    Int,
    Size,
    Pointer,
    /// What the first argument points to.
    Pointee,
}

/// Built-ins that are called like any function, by the start of their name after `__`. The first
/// match counts.
const CALLED: &[(&str, ReturnType)] = &[
    ("builtin_va_", ReturnType::Void),
    ("builtin_prefetch", ReturnType::Void),
    ("builtin_alloca", ReturnType::Pointer),
    ("builtin_frame_address", ReturnType::Pointer),
    ("builtin_return_address", ReturnType::Pointer),
    ("builtin_mem", ReturnType::Pointer),
    ("builtin_strlen", ReturnType::Size),
    ("builtin_is", ReturnType::Int),
    ("builtin_signbit", ReturnType::Int),
    ("builtin_fpclassify", ReturnType::Int),
    ("builtin_classify_type", ReturnType::Int),
    ("builtin_setjmp", ReturnType::Int),
    ("atomic_compare_exchange", ReturnType::Bool),
    ("atomic_test_and_set", ReturnType::Bool),
    ("atomic_always_lock_free", ReturnType::Bool),
    ("atomic_is_lock_free", ReturnType::Bool),
    ("atomic_thread_fence", ReturnType::Void),
    ("atomic_signal_fence", ReturnType::Void),
    ("atomic_", ReturnType::Pointee),
    ("c11_atomic_compare_exchange", ReturnType::Bool),
    ("c11_atomic_", ReturnType::Pointee),
    ("sync_bool_", ReturnType::Bool),
    ("sync_synchronize", ReturnType::Void),
    ("sync_", ReturnType::Pointee),
];

/// Lowers a call of an undeclared name, where that is a built-in's.
pub(super) fn lower(
    lowerer: &mut Lowerer<'_>,
    name: &str,
    node: Node<'_>,
    arguments: &[Node<'_>],
) -> Option<PlaceOrValue> {
    let name = if name == "__builtin_c23_va_start" {
        "__builtin_va_start"
    } else {
        name
    };
    let (int, short) = (
        lowerer.target.int(),
        name.strip_prefix("__builtin_").unwrap_or(""),
    );
    Some(PlaceOrValue::Value(match (short, arguments) {
        ("choose_expr", &[condition, yes, no])
            if let Some(choice) = lowerer.required_constant(condition) =>
        {
            return Some(lowerer.expression(if choice != 0 { yes } else { no }));
        }
        ("types_compatible_p", &[a, b]) => match (lowerer.type_of(a), lowerer.type_of(b)) {
            (a, b) if a.is_unknown() || b.is_unknown() => lowerer.ir.unknown_truth(),
            (a, b) => lowerer.ir.integer(a.is_compatible(&b).into(), int),
        },
        ("constant_p", &[operand]) => {
            let is_const_object = |it: &Token| match lowerer.scopes.entity(it.symbol) {
                Some(Entity::Local(local)) => local.constant.is_some(),
                Some(Entity::Global(global)) => global.constant.is_some(),
                _ => false,
            };
            let needs_optimizer = operand.tokens().iter().any(is_const_object);
            let is_constant = operand.without_parentheses().kind() == Kind::String
                || lowerer.unevaluated(|it| {
                    let value = it.value(operand);
                    it.ir.constant(&value).is_some() || it.ir.float_constant(&value).is_some()
                });
            // The optimizer may find more constants than the language does.
            match if is_constant {
                needs_optimizer
            } else {
                lowerer.ir.is_evaluated()
            } {
                true => lowerer.ir.unknown_truth(),
                false => lowerer.ir.integer(is_constant.into(), int),
            }
        }
        ("expect" | "expect_with_probability" | "assume_aligned", [first, rest @ ..]) => {
            let value = lowerer.value(*first);
            rest.iter()
                .for_each(|&argument| _ = lowerer.value(argument));
            let long = lowerer.target.integer(Rank::Long, true).into();
            let ty = if short == "assume_aligned" {
                Type::VOID.pointer()
            } else {
                long
            };
            lowerer.ir.convert(value, &ty, first.range())
        }
        ("unreachable" | "trap" | "abort" | "longjmp", _) => {
            lowerer.ir.stop(Exit::Stop, node);
            lowerer.ir.excuse_block();
            lowerer.ir.unknown(Type::VOID)
        }
        ("va_arg" | "convertvector", &[list, ty]) if ty.kind() == Kind::Type => {
            va_arg(lowerer, list, ty)
        }
        ("object_size" | "dynamic_object_size", _) => lowerer.ir.size(None),
        ("LINE", []) => lowerer.ir.unknown(int.into()),
        (_, &[operand]) if let Some(result) = bit_operation(lowerer, short, operand) => result,
        _ if let Some(result) = float_builtin(&mut lowerer.ir, short) => result,
        _ => return ordinary_call(lowerer, name, node, arguments).map(PlaceOrValue::Value),
    }))
}

fn va_arg(lowerer: &mut Lowerer<'_>, list: Node<'_>, ty: Node<'_>) -> Operand {
    write_va_list(lowerer, list);
    let ty = lowerer.type_name(ty);
    let any = lowerer.ir.unknown(if ty.is_record() {
        Type::UNKNOWN
    } else {
        ty.clone()
    });
    lowerer.ir.convert(any, &ty, list.range())
}

/// Counting bits and swapping bytes.
fn bit_operation(lowerer: &mut Lowerer<'_>, name: &str, operand: Node<'_>) -> Option<Operand> {
    if let Some(bits) = name
        .strip_prefix("bswap")
        .and_then(|bits| bits.parse().ok())
    {
        let (from, ty) = (
            lowerer.value(operand).value,
            lowerer.target.integer_of_width(bits, false),
        );
        return Some(lowerer.ir.computed(Op::Unknown, &[from], ty.into()));
    }
    let stem = name.trim_end_matches('l');
    let ty = lowerer.target.integer(
        *[Rank::Int, Rank::Long, Rank::LongLong].get(name.len() - stem.len())?,
        false,
    );
    let bits = u32::from(ty.bits);
    type Count = fn(u64, u32) -> Option<u32>;
    let (most, count): (u32, Count) = match stem {
        "clz" => (bits - 1, |x, bits| {
            (x != 0).then(|| x.leading_zeros() + bits - 64)
        }),
        "ctz" => (bits - 1, |x, _| (x != 0).then(|| x.trailing_zeros())),
        "popcount" => (bits, |x, _| Some(x.count_ones())),
        "parity" => (1, |x, _| Some(x.count_ones() % 2)),
        "ffs" => (bits, |x, _| {
            Some(if x == 0 { 0 } else { x.trailing_zeros() + 1 })
        }),
        "clrsb" => (bits - 1, |_, _| None),
        _ => return None,
    };
    let value = lowerer.value(operand);
    let value = lowerer.ir.convert(value, &ty.into(), operand.range());
    let exact = lowerer
        .ir
        .constant(&value)
        .and_then(|constant| count(constant as u64, bits));
    let op = exact.map_or(Op::Between(0, most.into()), |exact| Op::Int(exact.into()));
    Some(
        lowerer
            .ir
            .computed(op, &[value.value], lowerer.target.int().into()),
    )
}

fn float_builtin(ir: &mut Emitter<'_>, name: &str) -> Option<Operand> {
    let values = [
        ("huge_val", f64::INFINITY),
        ("inf", f64::INFINITY),
        ("nan", f64::NAN),
    ];
    let (suffix, value) = values
        .iter()
        .find_map(|&(stem, value)| Some((name.strip_prefix(stem)?, value)))?;
    let floating = match suffix {
        "" => Floating::Double,
        "f" => Floating::Float,
        "l" => Floating::LongDouble,
        _ => return None,
    };
    Some(ir.float(value, true, Type::of(TypeKind::Float(floating))))
}

fn ordinary_call(
    lowerer: &mut Lowerer<'_>,
    name: &str,
    node: Node<'_>,
    arguments: &[Node<'_>],
) -> Option<Operand> {
    // `__builtin_memcpy` is `memcpy`, and has its type where the program declares that.
    let library = name.strip_prefix("__builtin_");
    if let Some(global) =
        library.and_then(|library| lowerer.scopes.function(Symbol::intern(library)))
        && !library.is_some_and(|library| lowerer.file.defines(Symbol::intern(library)))
    {
        let value = lowerer.ir.static_address(&global.object);
        let function = Operand {
            ty: global.ty.clone().pointer(),
            value,
        };
        return Some(lowerer.call_value(&function, arguments, node));
    }
    let listed = CALLED.iter().find(|(start, _)| {
        name.strip_prefix("__")
            .is_some_and(|it| it.starts_with(start))
    });
    let result = match listed.map(|it| it.1) {
        _ if library.is_some() && name.contains("_overflow") => {
            lowerer.target.integer(Rank::Bool, false).into()
        }
        _ if library == Some("memcmp") => lowerer.target.int().into(),
        Some(ReturnType::Void) => Type::VOID,
        Some(ReturnType::Bool) => lowerer.target.integer(Rank::Bool, false).into(),
        Some(ReturnType::Int) => lowerer.target.int().into(),
        Some(ReturnType::Size) => lowerer.target.size_type.into(),
        Some(ReturnType::Pointer) => Type::VOID.pointer(),
        Some(ReturnType::Pointee) => {
            let pointer = arguments
                .first()
                .map(|&first| lowerer.unevaluated(|it| it.value(first).ty));
            let pointee = pointer
                .as_ref()
                .and_then(Type::pointee)
                .filter(|it| !it.is_record());
            pointee.map_or(Type::UNKNOWN, Type::unqualified)
        }
        None => library.map(|_| Type::UNKNOWN)?,
    };
    if library.is_some_and(|it| it.starts_with("va_")) {
        let lists = if library == Some("va_copy") { 2 } else { 1 };
        arguments
            .iter()
            .take(lists)
            .for_each(|&it| write_va_list(lowerer, it));
        return Some(lowerer.ir.unknown(result));
    }
    let function = external_function(&mut lowerer.ir, name, result);
    Some(lowerer.call_value(&function, arguments, node))
}

/// The `va_` macros write the list that they are given by name.
fn write_va_list(lowerer: &mut Lowerer<'_>, list: Node<'_>) {
    let place = lowerer.place(list, Purpose::Address);
    let address = lowerer.ir.address_of(&place);
    let function = external_function(&mut lowerer.ir, "__builtin_va_arg", Type::VOID);
    lowerer.ir.effect(Op::Call(Box::new(Call::new(
        function.value,
        vec![address.value],
    ))));
}
