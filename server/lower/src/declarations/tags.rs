//! Struct, union and enum specifiers.

use std::sync::Arc;

use ambit_preprocess::{Symbol, sym};
use ambit_syntax::{Field, Kind, Node};
use rustc_hash::FxHashMap;

use super::attributes;
use crate::effects::has_side_effects;
use crate::lowerer::Lowerer;
use crate::scopes::{Attributes, Entity};
use crate::types::{
    Integer, MemberDeclaration, Packing, Qualifiers, Record, RecordRef, Tag, Target, Type,
    TypeKind, TypeTable,
};

/// The tags of `FILE`. Macros such as `feof` read its members, which any call for input or output may
/// change.
const STREAMS: [&str; 5] = ["_IO_FILE", "__sFILE", "__sFILE64", "__file", "_iobuf"];

impl Lowerer<'_> {
    pub fn record_specifier(&mut self, node: Node<'_>) -> Type {
        let name = node.field(Field::Name).map(Node::symbol);
        let body = node.field(Field::Body);
        let declares_anew = body.is_some() || node.next_token().is(sym::SEMICOLON);
        let reference = name.map(|name| self.record_reference(name, declares_anew));
        let Some(body) = body else {
            return reference.map_or(Type::UNKNOWN, |reference| {
                Type::of(TypeKind::Record(reference))
            });
        };
        let record = self.record_body(node, body);
        match reference {
            // A second definition could make a record contain itself.
            Some(ref known) if self.ir.types.record(known).is_some() => {}
            Some(RecordRef::Local(_, index)) => {
                self.ir.types.local_records[index] = Some(Arc::clone(&record))
            }
            Some(RecordRef::Tagged(name)) => {
                _ = self
                    .ir
                    .types
                    .item_tags
                    .insert(name, Tag::Record(Arc::clone(&record)))
            }
            _ => {}
        }
        Type::of(TypeKind::Record(
            reference.unwrap_or(RecordRef::Anonymous(record)),
        ))
    }

    pub fn enum_specifier(&mut self, node: Node<'_>) -> Type {
        let name = node.field(Field::Name).map(Node::symbol);
        let Some(body) = node.field(Field::Body) else {
            return match name.map(|name| (name, self.tag(name))) {
                Some((_, Some(Tag::Enum(ty)))) => ty,
                Some((name, _)) => Type::of(TypeKind::ForwardEnum(name)),
                None => Type::UNKNOWN,
            };
        };
        let fixed = node
            .child_of_kind(Kind::Specifiers)
            .and_then(|_| self.specifiers(node).ty.integer());
        let values = self.enumerators(body, fixed);
        let attributes = attributes::of_tag(self, node, body);
        let underlying = fixed.or_else(|| self.target.underlying_type(&values, attributes.packed));
        let first = values.first().map(|it| it.0);
        // A value that does not fit `int` takes the enum's type once that is known.
        let is_wide = values
            .iter()
            .filter_map(|it| it.1)
            .any(|it| !self.target.fits_int(it));
        for (name, value) in values {
            if let (Some(value), Some(underlying)) = (value, underlying)
                && (!self.target.fits_int(value) || (is_wide && self.target.widens_enumerators))
            {
                let value = underlying.tracked().map_or(value, |it| it.wrap(value));
                self.scopes
                    .declare(name, Entity::Enumerator(Some(value), underlying));
            }
        }
        let ty = attributes::apply(
            &self.ir.types,
            underlying.map_or(Type::UNKNOWN, Type::from),
            &attributes,
        );
        let ty = Type { brand: first, ..ty };
        if let Some(name) = name {
            self.innermost_tags().insert(name, Tag::Enum(ty.clone()));
        }
        ty
    }

    fn tag(&self, name: Symbol) -> Option<Tag> {
        self.scopes
            .block_tag(name)
            .or_else(|| self.ir.types.file_tag(name))
            .cloned()
    }

    fn innermost_tags(&mut self) -> &mut FxHashMap<Symbol, Tag> {
        self.scopes
            .blocks
            .last_mut()
            .map_or(&mut self.ir.types.item_tags, |it| &mut it.tags)
    }

    fn record_reference(&mut self, name: Symbol, declares_anew: bool) -> RecordRef {
        if !self.body.is_open {
            return RecordRef::Tagged(name);
        }
        let known = if declares_anew {
            self.innermost_tags().get(&name).cloned()
        } else {
            self.tag(name)
        };
        match known {
            Some(Tag::LocalRecord(index)) => RecordRef::Local(name, index),
            Some(_) => RecordRef::Tagged(name),
            None if !declares_anew && self.file.mentions_tag(name) => RecordRef::Tagged(name),
            None => {
                let index = self.ir.types.local_records.len();
                self.ir.types.local_records.push(None);
                self.innermost_tags().insert(name, Tag::LocalRecord(index));
                RecordRef::Local(name, index)
            }
        }
    }

    fn record_body(&mut self, node: Node<'_>, body: Node<'_>) -> Arc<Record> {
        let mut members = Vec::new();
        for declaration in body.children_of_kind(Kind::MemberDeclaration) {
            self.unevaluated(|it| it.member_declaration(declaration, &mut members));
            if self.ir.is_evaluated() {
                self.run_lengths(declaration);
            }
        }
        let attributes = attributes::of_tag(self, node, body);
        if attributes.foreign_layout {
            members.insert(0, MemberDeclaration::unnamed(Type::UNKNOWN, None));
        }
        if node
            .field(Field::Name)
            .is_some_and(|it| STREAMS.contains(&it.symbol().as_str()))
        {
            let volatile = Qualifiers {
                volatile: true,
                ..Qualifiers::default()
            };
            members
                .iter_mut()
                .for_each(|it| it.ty = it.ty.clone().qualified(volatile));
        }
        let takes_first = self.target.is_clang || self.target.is_microsoft;
        let brace = if takes_first {
            body.tokens().first()
        } else {
            body.tokens().last()
        };
        let limit = brace.map(|it| u64::from(it.pack));
        // `-fpack-struct` switches the pragma off.
        let limit = limit.filter(|&it| it > 0 && !self.target.conventions.packs_all);
        let packing = Packing {
            packed: attributes.packed || self.target.conventions.packs_all,
            alignment: attributes.alignment,
            limit,
        };
        self.ir
            .types
            .lay_out(node.symbol() == sym::UNION, members, &packing)
    }

    /// gcc lets a member have a variable length. The layout is then unknown, but what the length calls or assigns does happen.
    fn run_lengths(&mut self, node: Node<'_>) {
        let length = node
            .field(Field::Value)
            .filter(|_| node.kind() == Kind::ArrayDeclarator);
        for child in node
            .children()
            .filter(|it| it.kind() != Kind::Parameters && has_side_effects(*it))
        {
            if length.is_none_or(|it| it.range() != child.range()) {
                self.run_lengths(child);
            } else if self.try_constant(child).is_none() {
                self.value(child);
            }
        }
    }

    fn member_declaration(&mut self, node: Node<'_>, members: &mut Vec<MemberDeclaration>) {
        let specifiers = self.specifiers(node);
        let is_untagged = matches!(
            specifiers.ty.kind,
            TypeKind::Record(RecordRef::Anonymous(_)) | TypeKind::Unknown
        );
        let is_anonymous = (is_untagged && specifiers.ty.alias.is_none())
            || (specifiers.ty.is_record() && self.target.conventions.microsoft_members);
        if is_anonymous && node.child_of_kind(Kind::MemberDeclarator).is_none() {
            let mut member = MemberDeclaration::unnamed(
                member_type(&self.ir.types, &specifiers.ty),
                specifiers.alignas,
            );
            // gcc passes over the attributes in front of an anonymous member.
            if self.target.is_clang || self.target.is_microsoft {
                member.packed = specifiers.attributes.packed;
                member.alignment = member.alignment.max(specifiers.attributes.alignment);
            }
            members.push(member);
        }
        for declarator in node.children_of_kind(Kind::MemberDeclarator) {
            let declared = self.declarator(&specifiers, declarator);
            let name = declared.name.map(Node::symbol);
            let ty = member_type(&self.ir.types, &declared.ty);
            let (ty, width) = match declarator
                .field(Field::Value)
                .map(|it| self.required_constant(it))
            {
                None => (ty, None),
                Some(Some(width @ 0..=128))
                    if ty.integer().is_some() && (width > 0 || name.is_none()) =>
                {
                    (
                        declared_bit_field(self.target, node, ty),
                        Some(width as u16),
                    )
                }
                Some(_) => (Type::UNKNOWN, None),
            };
            let Attributes {
                packed,
                alignment,
                counter,
                ..
            } = declared.attributes;
            members.push(MemberDeclaration {
                name,
                ty,
                width,
                counter,
                packed,
                alignment,
            });
        }
    }

    fn enumerators(
        &mut self,
        body: Node<'_>,
        fixed: Option<Integer>,
    ) -> Vec<(Symbol, Option<i128>)> {
        let mut next = Some((0, self.target.int()));
        let mut values = Vec::new();
        for enumerator in body.children() {
            let name = enumerator.symbol();
            let current = enumerator
                .field(Field::Value)
                .map_or(next, |value| self.try_constant(value));
            let ty = match current {
                Some((value, own)) if fixed.is_none() && !self.target.fits_int(value) => {
                    match own.tracked() {
                        Some(tracked) if tracked.contains(value) => own,
                        _ => self.target.integer_of_width(64, own.signed),
                    }
                }
                _ => fixed.unwrap_or(self.target.int()),
            };
            let value = current.map(|(value, _)| value);
            self.scopes.declare(name, Entity::Enumerator(value, ty));
            values.push((name, value));
            next = value.map(|value| (value + 1, ty));
        }
        values
    }
}

/// A record that is incomplete here might later turn out to contain the one that holds it.
fn member_type(types: &TypeTable<'_>, ty: &Type) -> Type {
    let is_incomplete = ty.innermost().is_record() && types.record_of(ty.innermost()).is_none();
    if is_incomplete {
        Type::UNKNOWN
    } else {
        types.completed(ty)
    }
}

fn declared_bit_field(target: &Target, declaration: Node<'_>, ty: Type) -> Type {
    let may_lose_sign = |it: &Integer| it.signed && target.conventions.unsigned_bit_fields;
    let Some(integer) = ty.integer().filter(may_lose_sign) else {
        return ty;
    };
    let list = declaration
        .child_of_kind(Kind::Specifiers)
        .into_iter()
        .flat_map(Node::children);
    let keywords: Vec<&str> = list
        .filter(|it| it.kind() == Kind::Primitive)
        .map(|it| it.symbol().as_str())
        .collect();
    match keywords[..] {
        // Whether a typedef said `signed` is not kept.
        [] => Type::UNKNOWN,
        _ if keywords.contains(&"signed") => ty,
        _ => Type::from(Integer {
            signed: false,
            ..integer
        })
        .qualified(ty.qualifiers),
    }
}
