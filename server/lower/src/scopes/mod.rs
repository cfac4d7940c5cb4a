//! What names mean, scope by scope.

mod declared_attributes;
mod few;
mod file;
mod index;

use std::sync::Arc;

use ambit_ir::{Object, ObjectData, Variable};
use ambit_preprocess::Symbol;
use ambit_syntax::{Node, TokenRange};
pub(crate) use declared_attributes::Attributes;
pub(crate) use file::Declared;
pub use file::FileScope;
use rustc_hash::FxHashMap;

use crate::source_map::VariableId;
use crate::types::{Integer, Tag, Type};

/// The scopes that are open in one item, over those of the items before it.
pub(crate) struct Scopes<'a> {
    pub file: &'a FileScope,
    position: usize,
    /// What the item itself declares at file scope.
    pub item_names: FxHashMap<Symbol, Entity>,
    /// Outermost first.
    pub blocks: Vec<Scope>,
}

#[derive(Default)]
pub(crate) struct Scope {
    pub names: FxHashMap<Symbol, Entity>,
    pub tags: FxHashMap<Symbol, Tag>,

    /// The token that it ends before.
    pub end: u32,
}

#[derive(Clone)]
pub(crate) enum Entity {
    Typedef(Type),
    /// The value is missing where it was not understood.
    Enumerator(Option<i128>, Integer),
    Local(Arc<Local>),
    Global(Arc<Global>),
}

pub(crate) struct Local {
    pub ty: Type,
    pub storage: LocalStorage,
    pub id: VariableId,
    /// The value of a `const` integer with a constant initializer.
    pub constant: Option<i128>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LocalStorage {
    Variable(Variable),
    Object(Object),
}

/// A function, or an object that lasts for the whole run.
#[derive(Clone)]
pub(crate) struct Global {
    pub ty: Type,
    pub object: ObjectData,
    pub attributes: Attributes,
    pub constant: Option<i128>,
    /// Whether this file gives it its storage.
    pub is_defined: bool,
}

impl<'a> Scopes<'a> {
    pub fn new(file: &'a FileScope, position: usize) -> Scopes<'a> {
        Scopes {
            file,
            position,
            item_names: FxHashMap::default(),
            blocks: Vec::new(),
        }
    }

    pub fn entity(&self, name: Symbol) -> Option<Entity> {
        let own = self
            .blocks
            .iter()
            .rev()
            .find_map(|scope| scope.names.get(&name));
        own.or_else(|| self.file_entity(name)).cloned()
    }

    /// What a name means at file scope, whatever hides it.
    pub fn file_entity(&self, name: Symbol) -> Option<&Entity> {
        self.item_names
            .get(&name)
            .or_else(|| self.file.entity(name, self.position))
    }

    /// The function that a name stands for.
    pub fn function(&self, name: Symbol) -> Option<Arc<Global>> {
        match self.entity(name)? {
            Entity::Global(global) if global.ty.is_function() => Some(global),
            _ => None,
        }
    }

    pub fn block_tag(&self, name: Symbol) -> Option<&Tag> {
        self.blocks
            .iter()
            .rev()
            .find_map(|scope| scope.tags.get(&name))
    }

    pub fn declare(&mut self, name: Symbol, entity: Entity) {
        let names = self
            .blocks
            .last_mut()
            .map_or(&mut self.item_names, |it| &mut it.names);
        names.insert(name, entity);
    }

    /// The tokens from `start` to the end of the innermost scope.
    pub fn rest_from(&self, start: u32) -> TokenRange {
        TokenRange {
            start,
            end: self.blocks.last().map_or(u32::MAX, |it| it.end),
        }
    }

    pub fn named_locals(&self, node: Node<'_>) -> Vec<(Symbol, Arc<Local>)> {
        let names = node.tokens().iter().filter(|token| token.is_identifier());
        let locals = names.filter_map(|token| match self.entity(token.symbol)? {
            Entity::Local(local) => Some((token.symbol, local)),
            _ => None,
        });
        locals.collect()
    }
}
