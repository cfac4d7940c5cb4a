//! The IR's types and operations, as the domains name them.

use ambit_domains::{Machine, Operator};
use ambit_ir::{BinaryOp, IntType};

pub fn machine(ty: IntType) -> Machine {
    Machine {
        bits: ty.bits.into(),
        signed: ty.signed,
    }
}

pub fn operator(op: BinaryOp) -> Operator {
    match op {
        BinaryOp::Add => Operator::Add,
        BinaryOp::Subtract => Operator::Subtract,
        BinaryOp::Multiply => Operator::Multiply,
        BinaryOp::Divide => Operator::Divide,
        BinaryOp::Remainder => Operator::Remainder,
        BinaryOp::And => Operator::And,
        BinaryOp::Or => Operator::Or,
        BinaryOp::Xor => Operator::Xor,
        BinaryOp::ShiftLeft => Operator::ShiftLeft,
        BinaryOp::ShiftRight => Operator::ShiftRight,
    }
}
