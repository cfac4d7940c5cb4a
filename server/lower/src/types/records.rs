//! Records as the IR describes them.

use std::sync::Arc;

use ambit_ir::{self as ir, Field, Referent, Shape};
use ambit_preprocess::Symbol;

use super::table::TypeTable;
use super::{Length, RecordRef, Type, TypeKind};

impl TypeTable<'_> {
    /// The record that a type is, or is an array of, where its layout is known.
    pub fn ir_record(&self, ty: &Type) -> Option<Arc<ir::Record>> {
        let TypeKind::Record(reference) = &ty.innermost().kind else {
            return None;
        };
        let record = self.record(reference)?;
        let describe = || {
            let fields = record.members.iter().map(|it| {
                let bits = it
                    .width
                    .map(u64::from)
                    .or(self.size_of(&it.ty).map(|it| 8 * it));
                let is_flexible = matches!(it.ty.kind, TypeKind::Array(_, Length::Unspecified));
                Some(Field {
                    name: it.name.map_or("", |it| it.as_str()),
                    bit_offset: it.bit_offset?,
                    bits: bits.or(is_flexible.then_some(0))?,
                    is_array: it.ty.is_array(),
                    shape: self.shape(it.ty.innermost())?,
                })
            });
            let fields = fields.collect::<Option<_>>()?;
            Some(Arc::new(ir::Record::new(
                tag(reference),
                record.is_union,
                8 * record.size?,
                fields,
            )))
        };
        record.described.get_or_init(describe).clone()
    }

    /// A named member, as one of the innermost anonymous record around it.
    pub fn ir_member(&self, record: &Type, name: Symbol) -> Option<ir::Member> {
        let path = self.path_to_member(&*self.record_of(record)?, name)?;
        let (whole, (&last, anonymous)) = (self.ir_record(record)?, path.split_last()?);
        let holder =
            anonymous
                .iter()
                .try_fold(&whole, |holder, &it| match &holder.fields[it].shape {
                    Shape::Record(inner) => Some(inner),
                    _ => None,
                })?;
        Some(ir::Member {
            record: holder.id,
            index: last as u32,
        })
    }

    fn shape(&self, ty: &Type) -> Option<Shape> {
        Some(match &ty.kind {
            TypeKind::Record(_) => Shape::Record(self.ir_record(ty)?),
            TypeKind::Pointer(pointee) => Shape::Pointer(match &pointee.kind {
                TypeKind::Void => Referent::Void,
                TypeKind::Function(_) => Referent::Function,
                TypeKind::Record(reference) => Referent::Record(tag(reference)),
                _ => Referent::Other,
            }),
            _ => Shape::Number,
        })
    }
}

fn tag(reference: &RecordRef) -> &'static str {
    match reference {
        RecordRef::Tagged(name) | RecordRef::Local(name, _) => name.as_str(),
        RecordRef::Anonymous(_) => "",
    }
}
