//! C's types, and their sizes and layouts on a target.

mod display;
mod layout;
mod records;
mod rules;
mod table;
mod target;

use std::sync::{Arc, OnceLock};

use ambit_ir::{IntType, Variable};
use ambit_preprocess::{Symbol, sym};
pub(crate) use layout::{MemberDeclaration, Packing};
pub(crate) use rules::predefined_type;
pub(crate) use table::{FileTags, Tag, TypeTable};
pub(crate) use target::Family;
pub use target::{Conventions, Target};

#[derive(Clone, Debug)]
pub(crate) struct Type {
    pub kind: TypeKind,
    pub qualifiers: Qualifiers,
    /// From an `aligned` attribute on a typedef.
    pub alignment: Option<u32>,
    /// The typedef that named it.
    pub alias: Option<Symbol>,
    /// What tells it from others of its kind: an enum's first constant, or a keyword such as `_Float32`.
    pub brand: Option<Symbol>,
}

#[derive(Clone, Debug)]
pub(crate) enum TypeKind {
    Void,
    /// An enum is its underlying type.
    Int(Integer),
    Float(Floating),
    Complex(Arc<Type>),
    Vector(Arc<Type>, u64),
    Pointer(Arc<Type>),
    Array(Arc<Type>, Length),
    Function(Arc<Signature>),
    Record(RecordRef),
    /// An enum that is named before its definition.
    ForwardEnum(Symbol),
    /// What a missing declaration or a syntax error leaves.
    Unknown,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Qualifiers {
    pub constant: bool,
    pub volatile: bool,
    pub atomic: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Integer {
    pub rank: Rank,
    pub bits: u16,
    pub signed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Rank {
    Bool,
    /// `_BitInt`, or a bit-field that is wider than `int`. Its width decides how it ranks.
    Exact,
    PlainChar,
    Char,
    Short,
    Int,
    Long,
    LongLong,
    Int128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Floating {
    Half,
    Float,
    Double,
    LongDouble,
    Quad,
    /// With its size.
    Decimal(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Length {
    Fixed(u64),
    /// The variable that holds it, and its type.
    Variable(Variable, Integer),
    Unspecified,
    /// Written, but not understood or not evaluated.
    Unknown,
}

#[derive(Clone, Debug)]
pub(crate) struct Signature {
    pub result: Type,
    /// `None` without a prototype.
    pub parameters: Option<Vec<Type>>,
    pub variadic: bool,
}

/// Records refer to each other by name or number, so that no cycle of pointers keeps them alive.
#[derive(Clone, Debug)]
pub(crate) enum RecordRef {
    /// A tag at file scope.
    Tagged(Symbol),
    /// A tag inside the function that is being lowered, and its index there.
    Local(Symbol, usize),
    Anonymous(Arc<Record>),
}

#[derive(Debug)]
pub(crate) struct Record {
    pub is_union: bool,
    pub members: Vec<Member>,
    /// `None` where a member's type is unknown.
    pub size: Option<u64>,
    pub alignment: u64,
    /// What attributes in it ask for, which Microsoft's packing does not lower.
    pub required_alignment: u64,
    /// The same for the IR, once something has asked.
    pub described: OnceLock<Option<Arc<ambit_ir::Record>>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub name: Option<Symbol>,
    pub ty: Type,
    /// `None` after a member of unknown size.
    pub bit_offset: Option<u64>,
    pub width: Option<u16>,
    pub counter: Option<Counter>,
}

/// The member that `counted_by` or `sized_by` names.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counter {
    pub name: Symbol,
    pub counts_bytes: bool,
}

impl Type {
    pub const VOID: Type = Type::of(TypeKind::Void);
    pub const UNKNOWN: Type = Type::of(TypeKind::Unknown);

    pub const fn of(kind: TypeKind) -> Type {
        let qualifiers = Qualifiers {
            constant: false,
            volatile: false,
            atomic: false,
        };
        Type {
            kind,
            qualifiers,
            alignment: None,
            alias: None,
            brand: None,
        }
    }

    pub fn tagged(tag: Symbol) -> Type {
        Type::of(TypeKind::Record(RecordRef::Tagged(tag)))
    }

    pub fn pointer(self) -> Type {
        Type::of(TypeKind::Pointer(Arc::new(self)))
    }

    pub fn array(self, length: Length) -> Type {
        Type::of(TypeKind::Array(Arc::new(self), length))
    }

    /// Qualifiers of an array belong to its elements.
    pub fn qualified(mut self, more: Qualifiers) -> Type {
        match &mut self.kind {
            _ if more == Qualifiers::default() => {}
            TypeKind::Array(element, _) => {
                *element = Arc::new(Type::clone(element).qualified(more))
            }
            _ => {
                self.qualifiers.constant |= more.constant;
                self.qualifiers.volatile |= more.volatile;
                self.qualifiers.atomic |= more.atomic;
            }
        }
        self
    }

    /// With the alignment that an attribute asks for, if any does.
    pub fn aligned(self, asked: Option<u64>) -> Type {
        Type {
            alignment: asked.map(|it| it as u32).or(self.alignment),
            ..self
        }
    }

    pub fn unqualified(&self) -> Type {
        Type {
            alias: self.alias,
            brand: self.brand,
            ..Type::of(self.kind.clone())
        }
    }

    /// The type itself, or for an array that of its elements at the deepest level.
    pub fn innermost(&self) -> &Type {
        match &self.kind {
            TypeKind::Array(element, _) => element.innermost(),
            _ => self,
        }
    }

    /// Whether something outside the code can change it between two reads.
    pub fn is_volatile(&self) -> bool {
        self.innermost().qualifiers.volatile || self.innermost().qualifiers.atomic
    }

    pub fn integer(&self) -> Option<Integer> {
        match self.kind {
            TypeKind::Int(integer) => Some(integer),
            _ => None,
        }
    }

    pub fn pointee(&self) -> Option<&Type> {
        match &self.kind {
            TypeKind::Pointer(pointee) => Some(pointee),
            _ => None,
        }
    }

    pub fn signature(&self) -> Option<&Signature> {
        match &self.kind {
            TypeKind::Function(signature) => Some(signature),
            _ => None,
        }
    }

    pub fn is_read_only(&self) -> bool {
        self.innermost().qualifiers.constant && !self.is_volatile()
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self.kind, TypeKind::Unknown | TypeKind::ForwardEnum(_))
    }

    pub fn is_void(&self) -> bool {
        matches!(self.kind, TypeKind::Void)
    }

    pub fn is_record(&self) -> bool {
        matches!(self.kind, TypeKind::Record(_))
    }

    pub fn is_array(&self) -> bool {
        matches!(self.kind, TypeKind::Array(..))
    }

    pub fn is_function(&self) -> bool {
        matches!(self.kind, TypeKind::Function(_))
    }

    /// Compatibility (C23 6.2.7), but for the outermost qualifiers.
    pub fn is_compatible(&self, other: &Type) -> bool {
        let inner = |a: &Type, b: &Type| {
            a.innermost().qualifiers == b.innermost().qualifiers && a.is_compatible(b)
        };
        match (&self.kind, &other.kind) {
            (TypeKind::Void, TypeKind::Void) => true,
            (TypeKind::Int(a), TypeKind::Int(b)) => {
                a == b && self.brand.zip(other.brand).is_none_or(|(a, b)| a == b)
            }
            (TypeKind::Float(a), TypeKind::Float(b)) => a == b && self.brand == other.brand,
            (TypeKind::Complex(a), TypeKind::Complex(b))
            | (TypeKind::Pointer(a), TypeKind::Pointer(b)) => inner(a, b),
            (TypeKind::Vector(a, m), TypeKind::Vector(b, n)) => m == n && inner(a, b),
            (TypeKind::Array(a, m), TypeKind::Array(b, n)) => {
                let differ = matches!((m, n), (Length::Fixed(m), Length::Fixed(n)) if m != n);
                !differ && a.is_compatible(b)
            }
            (TypeKind::Function(a), TypeKind::Function(b)) => {
                let lists = a.parameters.as_ref().zip(b.parameters.as_ref());
                a.result.is_compatible(&b.result)
                    && a.variadic == b.variadic
                    && lists.is_none_or(|(a, b)| {
                        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_compatible(b))
                    })
            }
            (TypeKind::Record(a), TypeKind::Record(b)) => match (a, b) {
                (RecordRef::Tagged(a), RecordRef::Tagged(b)) => a == b,
                (RecordRef::Local(_, a), RecordRef::Local(_, b)) => a == b,
                (RecordRef::Anonymous(a), RecordRef::Anonymous(b)) => Arc::ptr_eq(a, b),
                _ => false,
            },
            _ => false,
        }
    }
}

impl From<Integer> for Type {
    fn from(integer: Integer) -> Type {
        Type::of(TypeKind::Int(integer))
    }
}

impl Qualifiers {
    pub fn add(&mut self, keyword: Symbol) {
        self.constant |= keyword == sym::CONST;
        self.volatile |= keyword == sym::VOLATILE;
        self.atomic |= keyword == sym::ATOMIC;
    }
}

impl Integer {
    /// What an annotation computes in where 64 bits would not do.
    pub const WIDEST: Integer = Integer {
        rank: Rank::Int128,
        bits: IntType::WIDEST.bits as u16,
        signed: true,
    };

    /// The IR's type, unless this one is too wide to track.
    pub fn tracked(self) -> Option<IntType> {
        (self.bits <= 64 || self == Integer::WIDEST).then_some(IntType {
            bits: self.bits as u8,
            signed: self.signed,
        })
    }

    pub fn size(self) -> u64 {
        match u64::from(self.bits.div_ceil(8)) {
            bytes @ ..=8 => bytes.next_power_of_two(),
            bytes => bytes.next_multiple_of(8),
        }
    }
}
