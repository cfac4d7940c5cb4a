//! Declaration specifiers: the base type and the storage class.

use ambit_preprocess::sym;
use ambit_syntax::{Kind, Node};

use super::attributes;
use crate::doubts::DoubtKind;
use crate::lowerer::Lowerer;
use crate::scopes::{Attributes, Entity};
use crate::types::{Integer, Qualifiers, Rank, Type, TypeKind, predefined_type};

#[derive(Clone)]
pub(crate) struct Specifiers {
    pub ty: Type,
    pub storage: StorageClass,
    /// Whether the initializer gives the type: `__auto_type`, or `auto` with no type beside it.
    pub inferred: bool,
    /// What `_Alignas` asks for. The attributes have it too.
    pub alignas: Option<u64>,
    pub attributes: Attributes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StorageClass {
    None,
    Typedef,
    Extern,
    Static,
}

impl Lowerer<'_> {
    /// Reads the specifiers among the children of `parent`. Without any, the type is `int`.
    pub fn specifiers(&mut self, parent: Node<'_>) -> Specifiers {
        let mut found = Specifiers {
            ty: Type::VOID,
            storage: StorageClass::None,
            inferred: false,
            alignas: None,
            attributes: Attributes::default(),
        };
        let (mut words, mut named, mut qualifiers) =
            (Vec::new(), Vec::new(), Qualifiers::default());
        let list = parent.child_of_kind(Kind::Specifiers);
        for node in list.into_iter().flat_map(Node::children) {
            match (node.kind(), node.symbol()) {
                (Kind::Primitive, word) => words.push(word.as_str()),
                (Kind::Qualifier, word) => qualifiers.add(word),
                (Kind::StorageClass, sym::TYPEDEF) => found.storage = StorageClass::Typedef,
                (Kind::StorageClass, sym::EXTERN) => found.storage = StorageClass::Extern,
                (Kind::StorageClass, sym::STATIC) => found.storage = StorageClass::Static,
                (Kind::StorageClass, sym::CONSTEXPR) => qualifiers.constant = true,
                (Kind::StorageClass, sym::THREAD_LOCAL) => found.attributes.thread_local = true,
                (Kind::StorageClass, sym::NORETURN) => found.attributes.noreturn = true,
                (Kind::StorageClass, sym::AUTO) => found.inferred = self.target.is_c23,
                (Kind::StorageClass | Kind::Attributes, _) => {}
                (Kind::AlignmentSpecifier, _) => {
                    found.alignas = found.alignas.max(self.alignment_specifier(node.child(0)))
                }
                _ => named.push(self.type_specifier(node)),
            }
        }
        found.attributes.alignment = found.alignas;
        if let Some(list) = list {
            attributes::read(self, list, &mut found.attributes);
        }
        found.inferred =
            words == ["__auto_type"] || (found.inferred && words.is_empty() && named.is_empty());
        let ty = match &named[..] {
            [] => self.target.primitive(&words),
            [ty] if words.is_empty() => ty.clone(),
            [
                Type {
                    kind:
                        TypeKind::Int(
                            exact @ Integer {
                                rank: Rank::Exact, ..
                            },
                        ),
                    ..
                },
            ] => Integer {
                signed: words != ["unsigned"],
                ..*exact
            }
            .into(),
            // One of them is likely a macro from a missing header, and might be `unsigned`.
            _ => {
                self.ir
                    .doubts
                    .unsupported(parent, "this declaration names two types");
                Type::UNKNOWN
            }
        };
        Specifiers {
            ty: ty.qualified(qualifiers),
            ..found
        }
    }

    /// The type that a `type` node names, or that an expression has before it decays.
    pub fn type_of(&mut self, node: Node<'_>) -> Type {
        match node.kind() {
            Kind::Type => self.type_name(node),
            _ => self.unevaluated(|it| it.expression(node).ty().clone()),
        }
    }

    fn type_specifier(&mut self, node: Node<'_>) -> Type {
        match node.kind() {
            Kind::RecordSpecifier => self.record_specifier(node),
            Kind::EnumSpecifier => self.enum_specifier(node),
            Kind::TypeofSpecifier if node.symbol() == sym::TYPEOF => self.type_of(node.child(0)),
            Kind::TypeofSpecifier => self.type_of(node.child(0)).unqualified(),
            Kind::AtomicSpecifier => {
                let atomic = Qualifiers {
                    atomic: true,
                    ..Qualifiers::default()
                };
                self.type_name(node.child(0)).qualified(atomic)
            }
            Kind::BitIntSpecifier => match self.required_constant(node.child(0)) {
                Some(bits @ 1..=128) => Integer {
                    rank: Rank::Exact,
                    bits: bits as u16,
                    signed: true,
                }
                .into(),
                _ => Type::UNKNOWN,
            },
            _ => self.typedef_name(node),
        }
    }

    fn typedef_name(&mut self, node: Node<'_>) -> Type {
        let name = node.symbol();
        match (self.scopes.entity(name), predefined_type(name)) {
            (Some(Entity::Typedef(ty)), _) => {
                if ty.innermost().is_unknown()
                    && self.ir.is_evaluated()
                    && self.ir.types.completed(&ty).is_unknown()
                {
                    let message =
                        format!("the type `{name}` is not understood; check its declaration");
                    self.ir
                        .doubts
                        .add(DoubtKind::Undeclared, node.range().start, message);
                }
                Type {
                    alias: Some(name),
                    ..self.ir.types.completed(&ty)
                }
            }
            (_, Some(signed)) => self.target.integer(Rank::Int128, signed).into(),
            _ => {
                self.ir.doubts.undeclared(node, name);
                Type::UNKNOWN
            }
        }
    }

    fn alignment_specifier(&mut self, operand: Node<'_>) -> Option<u64> {
        if operand.kind() == Kind::Type {
            let ty = self.type_name(operand);
            return self.ir.types.alignment_of(&ty);
        }
        u32::try_from(self.required_constant(operand)?)
            .ok()
            .filter(|&it| it > 0)
            .map(u64::from)
    }
}
