//! C's types.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use ambit_ir::{IntType, Variable};
use ambit_preprocess::Symbol;

use crate::layout::Record;

#[derive(Clone, Debug)]
pub(crate) struct Type {
    pub shape: Shape,
    pub qualifiers: Qualifiers,
    /// From an `aligned` attribute on a typedef.
    pub alignment: Option<u32>,
    /// The typedef that named it.
    pub alias: Option<Symbol>,
    /// What tells it from others of its shape: an enum's first constant, or a keyword such as `_Float32`.
    pub brand: Option<Symbol>,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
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

impl Type {
    pub const VOID: Type = Type::of(Shape::Void);
    pub const UNKNOWN: Type = Type::of(Shape::Unknown);

    pub const fn of(shape: Shape) -> Type {
        let qualifiers = Qualifiers { constant: false, volatile: false, atomic: false };
        Type { shape, qualifiers, alignment: None, alias: None, brand: None }
    }

    pub fn pointer(self) -> Type {
        Type::of(Shape::Pointer(Arc::new(self)))
    }

    pub fn array(self, length: Length) -> Type {
        Type::of(Shape::Array(Arc::new(self), length))
    }

    /// Qualifiers of an array belong to its elements.
    pub fn qualified(mut self, more: Qualifiers) -> Type {
        match &mut self.shape {
            _ if more == Qualifiers::default() => {}
            Shape::Array(element, _) => *element = Arc::new(Type::clone(element).qualified(more)),
            _ => {
                self.qualifiers.constant |= more.constant;
                self.qualifiers.volatile |= more.volatile;
                self.qualifiers.atomic |= more.atomic;
            }
        }
        self
    }

    pub fn unqualified(&self) -> Type {
        Type { alias: self.alias, brand: self.brand, ..Type::of(self.shape.clone()) }
    }

    /// The type itself, or for an array that of its elements at the deepest level.
    pub fn innermost(&self) -> &Type {
        match &self.shape {
            Shape::Array(element, _) => element.innermost(),
            _ => self,
        }
    }

    /// Whether something outside the code can change it between two reads.
    pub fn is_volatile(&self) -> bool {
        self.innermost().qualifiers.volatile || self.innermost().qualifiers.atomic
    }

    pub fn integer(&self) -> Option<Integer> {
        match self.shape {
            Shape::Int(integer) => Some(integer),
            _ => None,
        }
    }

    pub fn pointee(&self) -> Option<&Type> {
        match &self.shape {
            Shape::Pointer(pointee) => Some(pointee),
            _ => None,
        }
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self.shape, Shape::Unknown | Shape::ForwardEnum(_))
    }

    pub fn is_void(&self) -> bool {
        matches!(self.shape, Shape::Void)
    }

    pub fn is_record(&self) -> bool {
        matches!(self.shape, Shape::Record(_))
    }

    pub fn is_array(&self) -> bool {
        matches!(self.shape, Shape::Array(..))
    }

    pub fn is_function(&self) -> bool {
        matches!(self.shape, Shape::Function(_))
    }

    /// Compatibility (C23 6.2.7), but for the outermost qualifiers.
    pub fn is_compatible(&self, other: &Type) -> bool {
        let inner = |a: &Type, b: &Type| {
            a.innermost().qualifiers == b.innermost().qualifiers && a.is_compatible(b)
        };
        match (&self.shape, &other.shape) {
            (Shape::Void, Shape::Void) => true,
            (Shape::Int(a), Shape::Int(b)) => {
                a == b && self.brand.zip(other.brand).is_none_or(|(a, b)| a == b)
            }
            (Shape::Float(a), Shape::Float(b)) => a == b && self.brand == other.brand,
            (Shape::Complex(a), Shape::Complex(b)) | (Shape::Pointer(a), Shape::Pointer(b)) => {
                inner(a, b)
            }
            (Shape::Vector(a, m), Shape::Vector(b, n)) => m == n && inner(a, b),
            (Shape::Array(a, m), Shape::Array(b, n)) => {
                let differ = matches!((m, n), (Length::Fixed(m), Length::Fixed(n)) if m != n);
                !differ && a.is_compatible(b)
            }
            (Shape::Function(a), Shape::Function(b)) => {
                let lists = a.parameters.as_ref().zip(b.parameters.as_ref());
                a.result.is_compatible(&b.result)
                    && a.variadic == b.variadic
                    && lists.is_none_or(|(a, b)| {
                        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_compatible(b))
                    })
            }
            (Shape::Record(a), Shape::Record(b)) => match (a, b) {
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
        Type::of(Shape::Int(integer))
    }
}

impl Integer {
    /// The IR's type, unless this one is too wide to track.
    pub fn tracked(self) -> Option<IntType> {
        (self.bits <= 64).then_some(IntType { bits: self.bits as u8, signed: self.signed })
    }

    pub fn size(self) -> u64 {
        match u64::from(self.bits.div_ceil(8)) {
            bytes @ ..=8 => bytes.next_power_of_two(),
            bytes => bytes.next_multiple_of(8),
        }
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(alias) = self.alias {
            return alias.fmt(f);
        }
        match &self.shape {
            Shape::Void => f.write_str("void"),
            Shape::Int(integer) => integer.fmt(f),
            Shape::Float(Floating::Float) => f.write_str("float"),
            Shape::Float(Floating::Double) => f.write_str("double"),
            Shape::Float(Floating::LongDouble) => f.write_str("long double"),
            Shape::Pointer(pointee) => write!(f, "{pointee} *"),
            Shape::Array(element, Length::Fixed(length)) => write!(f, "{element}[{length}]"),
            Shape::Array(element, _) => write!(f, "{element}[]"),
            Shape::Record(RecordRef::Tagged(tag) | RecordRef::Local(tag, _)) => {
                write!(f, "struct {tag}")
            }
            Shape::ForwardEnum(tag) => write!(f, "enum {tag}"),
            _ => f.write_str("…"),
        }
    }
}

impl Display for Integer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sign = if self.signed { "" } else { "unsigned " };
        match self.rank {
            Rank::Bool => f.write_str("bool"),
            Rank::Exact => write!(f, "{sign}_BitInt({})", self.bits),
            Rank::PlainChar => f.write_str("char"),
            Rank::Char if self.signed => f.write_str("signed char"),
            Rank::Char => f.write_str("unsigned char"),
            Rank::Short => write!(f, "{sign}short"),
            Rank::Int => write!(f, "{sign}int"),
            Rank::Long => write!(f, "{sign}long"),
            Rank::LongLong => write!(f, "{sign}long long"),
            Rank::Int128 => write!(f, "{sign}__int128"),
        }
    }
}
