//! Functions, and objects that last for the whole run.

use std::sync::Arc;

use ambit_ir::{self as ir, Constant, Initial, Linkage, Name, ObjectData, Storage};
use ambit_preprocess::Flags;
use ambit_syntax::Node;

use super::declarators::Declarator;
use super::specifiers::StorageClass;
use crate::initialization::{initial_contents, note_addresses_from};
use crate::lowerer::Lowerer;
use crate::scopes::{Entity, Global};
use crate::source_map::{Access, Role};
use crate::types::{Length, Type, TypeKind};

impl Lowerer<'_> {
    pub fn global_declaration(
        &mut self,
        name: Node<'_>,
        declared: Declarator<'_>,
        storage: StorageClass,
        initializer: Option<Node<'_>>,
    ) {
        let Declarator {
            mut ty,
            mut attributes,
            ..
        } = declared;
        let is_static = storage == StorageClass::Static;
        let is_static_local = is_static && self.body.is_open && !ty.is_function();
        let earlier = match self.scopes.file_entity(name.symbol()) {
            Some(Entity::Global(earlier)) if !is_static_local => Some(Arc::clone(earlier)),
            _ => None,
        };
        let linkage = if is_static {
            Linkage::Internal(Arc::clone(&self.file.path))
        } else {
            Linkage::External
        };
        let text = if is_static_local {
            self.body.static_name(name.symbol())
        } else {
            name.symbol().to_string()
        };
        let own = Name {
            text: text.into(),
            linkage,
        };
        let is_definition = storage != StorageClass::Extern && !ty.is_function();
        let mut object = ObjectData {
            storage: if ty.is_function() {
                Storage::Function(own, attributes.promises)
            } else {
                Storage::Global(own)
            },
            size: None,
            read_only: ty.is_read_only(),
            is_volatile: ty.is_volatile(),
            has_other_allocator: false,
            record: self.ir.types.ir_record(&ty),
            // Where it has external linkage, another file may hold the initializer.
            initial: (is_definition && is_static).then(Arc::default),
        };
        let (mut constant, mut is_defined) = (None, is_definition || initializer.is_some());
        if let Some(earlier) = earlier {
            attributes.inherit(&earlier.attributes);
            object.storage = earlier.object.storage.clone();
            object.initial = earlier.object.initial.clone().or(object.initial);
            (constant, is_defined) = (earlier.constant, is_defined || earlier.is_defined);
            if is_incomplete(&ty) && ty.is_compatible(&earlier.ty) {
                ty = earlier.ty.clone();
            }
        }
        attributes.promises.is_from_system |= name.first_token().flags.contains(Flags::FROM_SYSTEM);
        if let Storage::Function(_, promises) = &mut object.storage {
            // A returned struct's hidden argument would shift the numbers.
            let returns_record = ty.signature().is_some_and(|it| it.result.is_record());
            *promises = if returns_record {
                ir::Promises::default()
            } else {
                attributes.promises
            };
        }
        let mut global = Global {
            ty: self.ir.types.completed(&ty),
            object,
            attributes,
            constant,
            is_defined,
        };
        global.object.size = self
            .ir
            .types
            .size_of(&global.ty)
            .filter(|_| !self.ir.types.has_flexible_member(&ty));
        if let Some(initializer) = initializer {
            self.scopes
                .declare(name.symbol(), Entity::Global(Arc::new(global.clone())));
            self.initialize_global(&mut global, initializer);
            self.note_static_initializer(name, &global);
        }
        if global.attributes.placed && !global.object.read_only && !global.ty.is_function() {
            global.object.initial = Some(Arc::new([Initial::UNKNOWN]));
            // The linker gives the section's bounds names, by which any code can reach it.
            self.ir
                .builder
                .function_mut()
                .in_initializers
                .extend(global.object.name().cloned());
        }
        self.scopes
            .declare(name.symbol(), Entity::Global(Arc::new(global)));
    }

    fn initialize_global(&mut self, global: &mut Global, initializer: Node<'_>) {
        let first = self.ir.function().values.len();
        let (ty, entries) = self.unevaluated(|it| it.initializer(&global.ty, initializer));
        if entries
            .iter()
            .any(|it| self.ir.constant(&it.value).is_none())
        {
            note_addresses_from(&mut self.ir, first);
        }
        let is_fixed = !global.attributes.replaceable;
        if let (Some(_), [entry], true) = (
            ty.integer(),
            &entries[..],
            global.object.read_only && is_fixed,
        ) {
            global.constant = self.ir.constant(&entry.value);
        }
        global.object.size = self
            .ir
            .types
            .size_of(&ty)
            .filter(|_| !self.ir.types.has_flexible_member(&ty));
        global.object.initial = is_fixed.then(|| initial_contents(&self.ir, &entries));
        global.ty = ty;
    }

    /// Lists the initializer of a static integer in a function as a write.
    fn note_static_initializer(&mut self, name: Node<'_>, global: &Global) {
        if let Some(integer) = global.ty.integer().filter(|_| self.ir.is_evaluated()) {
            let value = match global.object.initial.as_deref() {
                Some(
                    [
                        Initial {
                            value: Constant::Int(value),
                            ..
                        },
                    ],
                ) => self.ir.integer(*value, integer),
                _ => self.ir.unknown(integer.into()),
            };
            let (token, value) = (name.range().start, value.value);
            let variable = self.map_variable(name.symbol(), &global.ty, token, None);
            self.ir.map.accesses.push(Access {
                token,
                variable,
                role: Role::Write,
                value,
            });
        }
    }
}

/// Whether an earlier declaration may know more: a length or a prototype.
fn is_incomplete(ty: &Type) -> bool {
    match &ty.kind {
        TypeKind::Array(_, length) => *length == Length::Unspecified,
        TypeKind::Function(signature) => signature.parameters.is_none(),
        _ => false,
    }
}
