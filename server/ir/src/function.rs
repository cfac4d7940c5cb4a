//! Functions, blocks and the exits between them.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use crate::records::View;
use crate::{
    Arities, Block, Check, CheckKind, Given, IntType, Name, Object, ObjectData, Op, Type, Value,
    Variable, side_table,
};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Function {
    /// Those of blocks that control flow cannot reach are in no block.
    pub values: PrimaryMap<Value, Instruction>,
    pub blocks: PrimaryMap<Block, BlockData>,
    /// A check without an instruction stands where control flow cannot reach.
    pub checks: PrimaryMap<Check, CheckKind>,
    pub objects: PrimaryMap<Object, ObjectData>,
    pub variables: PrimaryMap<Variable, Type>,
    /// Pairs of operands, as ranges of values, of which one has a call. C lets them run in either
    /// order, and even interleave.
    pub unordered: Vec<[Range<u32>; 2]>,
    /// The checks that stand for a declared precondition. The analysis adds them.
    pub declared_requirements: Vec<Check>,
    /// Instructions, each with a `Given` that is in force there and may bear on it. Sorted. The analysis finds them.
    pub givens: Vec<(Value, Value)>,
    /// Observations of the values that the author tests for null or zero, outside any macro.
    pub beliefs: Vec<Value>,
    /// The functions and writable globals whose addresses the initializers of its statics may hold.
    pub in_initializers: Vec<Name>,
    /// The globals that it names, that its file does not define, and whose types lead to functions.
    pub hooks: Vec<(Name, Arities)>,
    /// Where pointers are used as records. The analysis does not keep this up as it rewrites a function.
    pub views: Vec<View>,
    /// The constant addresses that it takes for those of something `volatile`, which are a device's registers.
    pub registers: Vec<Range<i128>>,
    /// Whether it returns `void *`.
    pub has_untyped_result: bool,
    /// Whether control can arrive by ways that the graph lacks, as with `setjmp`.
    pub has_hidden_paths: bool,
    /// Whether a call may do other things than the body says: the linker may use another definition,
    /// or it is `naked`.
    pub is_replaceable: bool,
    pub pointer_bits: u8,
    pub long_bits: u8,
    /// Whether an address that overflows wraps, as under `-fno-strict-overflow`.
    pub pointers_wrap: bool,
    pub is_big_endian: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Instruction {
    pub op: Op,
    pub ty: Type,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct BlockData {
    pub phis: Vec<Value>,
    pub body: Vec<Value>,
    pub exit: Exit,
}

/// Only a jump leads to a block with several predecessors, so what a branch tests holds from the
/// start of its target.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Exit {
    /// With one argument for each phi of the target.
    Jump(Block, Vec<Value>),
    /// To `yes` where the integer is not zero.
    Branch {
        condition: Value,
        yes: Block,
        no: Block,
    },
    Switch {
        value: Value,
        cases: Vec<Case>,
        default: Block,
    },
    /// To any of the blocks.
    Choice(Vec<Block>),
    Return(Option<Value>),
    /// The run does not go on in this function.
    #[default]
    Stop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Case {
    pub low: i128,
    pub high: i128,
    pub target: Block,
}

impl Function {
    pub const ENTRY: Block = Block(0);

    /// One for the same target, with nothing but an empty entry.
    pub fn blank(&self) -> Function {
        let Function {
            pointer_bits,
            long_bits,
            pointers_wrap,
            is_big_endian,
            ..
        } = *self;
        Function {
            pointer_bits,
            long_bits,
            pointers_wrap,
            is_big_endian,
            blocks: [BlockData::default()].into_iter().collect(),
            ..Function::default()
        }
    }

    #[inline]
    pub fn op(&self, value: Value) -> &Op {
        &self.values[value].op
    }

    #[inline]
    pub fn ty(&self, value: Value) -> Type {
        self.values[value].ty
    }

    pub fn per_value<T: Clone + Default>(&self) -> SecondaryMap<Value, T> {
        side_table(self.values.len())
    }

    pub fn per_block<T: Clone + Default>(&self) -> SecondaryMap<Block, T> {
        side_table(self.blocks.len())
    }

    /// A pointer without its offsets.
    pub fn base(&self, mut pointer: Value) -> Value {
        while let Op::Offset(base, ..) | Op::Observe(_, base) = *self.op(pointer) {
            if std::mem::replace(&mut pointer, base) == base {
                break;
            }
        }
        pointer
    }

    /// A pointer's base and its offset, one step back.
    #[inline]
    pub fn parts(&self, pointer: Value) -> (Value, Option<Value>) {
        match *self.op(pointer) {
            Op::Offset(root, offset, _) => (root, Some(offset)),
            _ => (pointer, None),
        }
    }

    /// The givens that may bear on an instruction, each with its own.
    pub fn givens_at(&self, instruction: Value) -> impl Iterator<Item = (Value, &Given)> {
        let own = self.givens[self.givens.partition_point(|it| it.0 < instruction)..]
            .iter()
            .take_while(move |it| it.0 == instruction);
        own.filter_map(|it| {
            if let Op::Given(given) = self.op(it.1) {
                Some((it.1, &**given))
            } else {
                None
            }
        })
    }

    /// The value that observations stand for.
    #[inline]
    pub fn held(&self, mut value: Value) -> Value {
        while let Op::Observe(_, held) = *self.op(value)
            && held != value
        {
            value = held;
        }
        value
    }

    /// The object that a pointer is spelled as an address in.
    pub fn named_object(&self, pointer: Value) -> Option<Object> {
        match *self.op(self.base(pointer)) {
            Op::Address(object) => Some(object),
            _ => None,
        }
    }

    /// The signed integer type that is as wide as a pointer.
    pub fn offset_type(&self) -> IntType {
        IntType {
            bits: self.pointer_bits,
            signed: true,
        }
    }

    /// Whether the target reads and writes so many bits at once. One with 16-bit pointers may move only bytes.
    pub fn is_indivisible(&self, bits: u32) -> bool {
        bits <= if self.pointer_bits <= 16 {
            8
        } else {
            self.pointer_bits.into()
        }
    }

    #[inline]
    pub fn constant(&self, value: Value) -> Option<i128> {
        match *self.op(value) {
            Op::Int(constant) => Some(constant),
            _ => None,
        }
    }
}

impl Exit {
    #[inline]
    pub fn successors(&self) -> SmallVec<[Block; 2]> {
        match self {
            Exit::Jump(target, _) => smallvec![*target],
            Exit::Branch { yes, no, .. } => smallvec![*yes, *no],
            Exit::Switch { cases, default, .. } => cases
                .iter()
                .map(|case| case.target)
                .chain([*default])
                .collect(),
            Exit::Choice(targets) => targets.iter().copied().collect(),
            Exit::Return(_) | Exit::Stop => SmallVec::new(),
        }
    }

    pub fn successors_mut(&mut self) -> Vec<&mut Block> {
        match self {
            Exit::Jump(target, _) => vec![target],
            Exit::Branch { yes, no, .. } => vec![yes, no],
            Exit::Switch { cases, default, .. } => cases
                .iter_mut()
                .map(|case| &mut case.target)
                .chain([default])
                .collect(),
            Exit::Choice(targets) => targets.iter_mut().collect(),
            Exit::Return(_) | Exit::Stop => Vec::new(),
        }
    }

    pub fn operands(&self) -> &[Value] {
        match self {
            Exit::Jump(_, arguments) => arguments,
            Exit::Branch {
                condition: value, ..
            }
            | Exit::Switch { value, .. } => std::slice::from_ref(value),
            Exit::Return(value) => value.as_slice(),
            Exit::Choice(_) | Exit::Stop => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Value] {
        match self {
            Exit::Jump(_, arguments) => arguments,
            Exit::Branch {
                condition: value, ..
            }
            | Exit::Switch { value, .. } => std::slice::from_mut(value),
            Exit::Return(value) => value.as_mut_slice(),
            Exit::Choice(_) | Exit::Stop => &mut [],
        }
    }
}
