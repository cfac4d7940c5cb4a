//! The structs, unions and enums that tags stand for.

use std::sync::Arc;

use ambit_ir::{self as ir, FloatType};
use ambit_preprocess::Symbol;
use rustc_hash::FxHashMap;

use super::target::Target;
use super::{Floating, Length, Member, Record, RecordRef, Type, TypeKind};

/// The definitions that one item can see.
pub(crate) struct TypeTable<'a> {
    pub target: &'a Target,
    /// What the item itself defines at file scope.
    pub item_tags: FxHashMap<Symbol, Tag>,
    pub local_records: Vec<Option<Arc<Record>>>,
    file: &'a dyn FileTags,
    position: usize,
}

/// The tags of a translation unit.
pub(crate) trait FileTags {
    /// The last definition before the item at `position`.
    fn tag(&self, name: Symbol, position: usize) -> Option<&Tag>;
}

#[derive(Clone)]
pub(crate) enum Tag {
    /// At file scope.
    Record(Arc<Record>),
    /// Inside a function, with its index among the local records.
    LocalRecord(usize),
    Enum(Type),
}

impl<'a> TypeTable<'a> {
    pub fn new(target: &'a Target, file: &'a dyn FileTags, position: usize) -> TypeTable<'a> {
        let (item_tags, local_records) = Default::default();
        TypeTable {
            target,
            item_tags,
            local_records,
            file,
            position,
        }
    }

    pub fn file_tag(&self, name: Symbol) -> Option<&Tag> {
        self.item_tags
            .get(&name)
            .or_else(|| self.file.tag(name, self.position))
    }

    /// The definition of a record, unless it is incomplete here.
    pub fn record(&self, reference: &RecordRef) -> Option<Arc<Record>> {
        match reference {
            RecordRef::Anonymous(record) => Some(Arc::clone(record)),
            RecordRef::Local(_, index) => self.local_records.get(*index)?.clone(),
            RecordRef::Tagged(name) => match self.file_tag(*name)? {
                Tag::Record(record) => Some(Arc::clone(record)),
                Tag::LocalRecord(_) | Tag::Enum(_) => None,
            },
        }
    }

    pub fn record_of(&self, ty: &Type) -> Option<Arc<Record>> {
        match &ty.kind {
            TypeKind::Record(reference) => self.record(reference),
            _ => None,
        }
    }

    /// The type, with an enum that was named early replaced by its definition.
    pub fn completed(&self, ty: &Type) -> Type {
        match ty.kind {
            TypeKind::ForwardEnum(name) if let Some(Tag::Enum(defined)) = self.file_tag(name) => {
                Type {
                    kind: defined.kind.clone(),
                    ..ty.clone()
                }
            }
            _ => ty.clone(),
        }
    }

    /// The indices that lead to a named member, through anonymous ones.
    pub fn path_to_member(&self, record: &Record, name: Symbol) -> Option<Vec<usize>> {
        record
            .members
            .iter()
            .enumerate()
            .find_map(|(index, member)| match (&member.ty.kind, member.name) {
                (_, Some(own)) => (own == name).then(|| vec![index]),
                (TypeKind::Record(inner), None) => {
                    let mut path = self.path_to_member(&*self.record(inner)?, name)?;
                    path.insert(0, index);
                    Some(path)
                }
                _ => None,
            })
    }

    /// A member with its offset from the start of the whole record, and whether nothing follows it.
    pub fn member(&self, record: &Type, name: Symbol) -> Option<(Member, bool)> {
        let mut found = Member {
            name: None,
            ty: record.clone(),
            bit_offset: Some(0),
            width: None,
            counter: None,
        };
        let mut is_last = true;
        for index in self.path_to_member(&*self.record_of(record)?, name)? {
            let holder = self.record_of(&found.ty)?;
            let member = holder.members[index].clone();
            is_last &= holder.is_union || index + 1 == holder.members.len();
            let bit_offset = found.bit_offset.zip(member.bit_offset).map(|(a, b)| a + b);
            found = Member {
                ty: member.ty.qualified(found.ty.qualifiers),
                bit_offset,
                ..member
            };
        }
        Some((found, is_last))
    }

    pub fn has_flexible_member(&self, ty: &Type) -> bool {
        let is_flexible = |ty: &Type| {
            matches!(
                ty.kind,
                TypeKind::Array(_, Length::Unspecified | Length::Fixed(0))
            )
        };
        self.record_of(ty)
            .is_some_and(|it| it.members.last().is_some_and(|last| is_flexible(&last.ty)))
    }

    pub fn has_volatile_member(&self, ty: &Type) -> bool {
        let is_volatile =
            |member: &Type| member.is_volatile() || self.has_volatile_member(member.innermost());
        self.record_of(ty)
            .is_some_and(|record| record.members.iter().any(|member| is_volatile(&member.ty)))
    }

    pub fn ir_type(&self, ty: &Type) -> ir::Type {
        match ty.kind {
            TypeKind::Int(integer) => integer.tracked().map_or(ir::Type::Opaque, ir::Type::Int),
            TypeKind::Float(Floating::Float | Floating::Double | Floating::LongDouble) => {
                ir::Type::Float(match self.size_of(ty) {
                    Some(4) => FloatType::Single,
                    Some(8) => FloatType::Double,
                    _ => FloatType::Extended,
                })
            }
            TypeKind::Pointer(_) | TypeKind::Record(_) => ir::Type::Pointer,
            _ => ir::Type::Opaque,
        }
    }
}
