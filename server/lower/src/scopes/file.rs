//! The declarations of a translation unit, each lowered when something first names it.
//!
//! An item sees only the items before it, so lowering on demand cannot run in a circle, and gives
//! the same result in any order and on any thread.

use std::cell::Cell;
use std::sync::Arc;

use ambit_ir::{Linkage, Name, ObjectData};
use ambit_preprocess::{Symbol, Token, TokenKind, sym};
use ambit_syntax::{Item, NameKind};
use once_cell::race::OnceBox;

use super::few::Few;
use super::index::Index;
use super::{Entity, Global};
use crate::doubts::Doubt;
use crate::types::{FileTags, Tag, Target, predefined_type};

pub struct FileScope {
    pub(crate) path: Arc<str>,
    pub(crate) target: Target,
    /// Whether a header is missing, so that an undeclared name may even be a macro.
    pub(crate) lacks_headers: bool,
    items: Arc<[Arc<Item>]>,
    /// Lowering looks names up here, so it is handed in.
    lower_item: fn(&FileScope, usize) -> Declared,
    /// Most stay empty, and a large program has millions.
    lowered: Vec<OnceBox<Declared>>,
    ordinary: Index,
    tags: Index,
}

/// What one item declares at file scope.
pub(crate) struct Declared {
    pub names: Few<Entity>,
    pub tags: Few<Tag>,
    pub doubt: Option<Doubt>,
}

/// How long a chain of declarations, each naming the one before, is followed on the stack.
const LONGEST_CHAIN: usize = 200;

impl FileScope {
    pub(crate) fn on_demand(
        path: Arc<str>,
        items: Arc<[Arc<Item>]>,
        target: Target,
        lacks_headers: bool,
        lower_item: fn(&FileScope, usize) -> Declared,
    ) -> FileScope {
        FileScope {
            path,
            target,
            lacks_headers,
            lower_item,
            ordinary: Index::of(&items, |item| &item.names.ordinary),
            tags: Index::of(&items, |item| &item.names.tags),
            lowered: items.iter().map(|_| OnceBox::new()).collect(),
            items,
        }
    }

    /// One in which nothing is lowered yet.
    pub fn scratch_copy(&self) -> FileScope {
        FileScope::on_demand(
            Arc::clone(&self.path),
            Arc::clone(&self.items),
            self.target.clone(),
            self.lacks_headers,
            self.lower_item,
        )
    }

    /// What is wrong with the declaration at `position`, if anything.
    pub fn doubt(&self, position: usize) -> Option<&Doubt> {
        self.declared(position).doubt.as_ref()
    }

    /// The object with this name, if the file defines one that no other can replace.
    pub fn definition(&self, name: Symbol) -> Option<&ObjectData> {
        self.last_global(name)
            .filter(|it| it.is_defined && !it.attributes.replaceable && !self.is_weak(name))
            .map(|it| &it.object)
    }

    /// The objects that the item at `position` gives an initializer.
    pub fn initialized_by(&self, position: usize) -> impl Iterator<Item = &ObjectData> {
        let item = &self.items[position];
        // The others need not be lowered for this.
        let has_initializer = item.interface().iter().any(|it| it.is(sym::ASSIGN));
        item.names
            .ordinary
            .iter()
            .filter(move |_| has_initializer)
            .filter_map(move |it| match self.declared(position).names.get(it)? {
                Entity::Global(global) if global.object.initial.is_some() => Some(&global.object),
                _ => None,
            })
    }

    /// Whether a name is that of a function or an object.
    pub fn is_global(&self, name: Symbol) -> bool {
        self.last_global(name).is_some()
    }

    /// The linked name of an object that is not `const`.
    pub fn writable_object(&self, name: Symbol) -> Option<&Name> {
        self.last_global(name)
            .filter(|it| !it.object.read_only && !it.ty.is_function())?
            .object
            .name()
    }

    /// Whether a name is a typedef with which a function can be declared.
    pub fn is_function_type(&self, name: Symbol) -> bool {
        matches!(self.entity(name, self.items.len()), Some(Entity::Typedef(ty)) if ty.is_function())
    }

    /// The enumerators that are declared together with a name or a tag: an enumerator's siblings, or those of a type.
    pub fn enumerators_beside(&self, name: Symbol, is_tag: bool) -> Vec<(Symbol, i128)> {
        let index = if is_tag { &self.tags } else { &self.ordinary };
        let positions = index.get(name);
        let names = positions
            .filter(|&it| self.items[it].body.is_none() && self.items[it].names.ordinary.len() > 1)
            .flat_map(|it| {
                self.items[it]
                    .names
                    .ordinary
                    .iter()
                    .map(move |&name| (it, name))
            });
        names
            .filter_map(
                |(position, name)| match self.declared(position).names.get(&name)? {
                    Entity::Enumerator(value, _) => Some((name, (*value)?)),
                    _ => None,
                },
            )
            .collect()
    }

    /// Whether some item may declare this name.
    pub fn may_declare(&self, name: Symbol) -> bool {
        self.ordinary.get(name).next().is_some()
    }

    /// The position of the last item that may declare a name or a tag.
    pub fn last_item_of(&self, name: Symbol) -> Option<usize> {
        self.ordinary
            .get(name)
            .next_back()
            .max(self.tags.get(name).next_back())
    }

    pub fn lacks_headers(&self) -> bool {
        self.lacks_headers
    }

    pub fn items(&self) -> &[Arc<Item>] {
        &self.items
    }

    /// The name by which other functions know a function or an object of this file.
    pub fn linked_name(&self, name: Symbol) -> Name {
        let declared = self.last_global(name).and_then(|it| it.object.name());
        declared.cloned().unwrap_or(Name {
            text: name.as_str().into(),
            linkage: Linkage::External,
        })
    }

    /// All that the whole file says of a global. An initializer may come after its uses.
    pub(crate) fn last_global(&self, name: Symbol) -> Option<&Global> {
        match self.entity(name, self.items.len())? {
            Entity::Global(global) => Some(global),
            _ => None,
        }
    }

    /// The last declaration of a name before `position`, which includes what earlier ones said.
    pub(crate) fn entity(&self, name: Symbol, position: usize) -> Option<&Entity> {
        let mut earlier = self.ordinary.get(name).rev().filter(|&it| it < position);
        earlier.find_map(|it| self.declared(it).names.get(&name))
    }

    /// Whether the file has a body for this function.
    pub(crate) fn defines(&self, name: Symbol) -> bool {
        self.items_of(name).any(|it| {
            it.body.is_some()
                && it
                    .names
                    .first
                    .is_some_and(|first| it.tokens[first].is(name))
        })
    }

    /// Whether `#pragma weak` names it.
    pub(crate) fn is_weak(&self, name: Symbol) -> bool {
        let names_it = |token: &Token| {
            token.kind == TokenKind::String
                && token.text().trim_matches('"').split(' ').next() == Some(name.as_str())
        };
        self.items_of(sym::WEAK_PRAGMA)
            .any(|item| item.tokens.iter().any(names_it))
    }

    /// Whether the file's body of a function is no mere inline definition (C23 6.7.5), or in gcc's
    /// older rules one that is only for inlining.
    pub fn emits(&self, name: Symbol) -> bool {
        let has = |item: &Item, word: &str| {
            item.interface()
                .iter()
                .any(|it| it.text().trim_matches('_') == word)
        };
        self.items_of(name).all(|it| !has(it, "gnu_inline"))
            && self
                .items_of(name)
                .any(|it| has(it, "extern") || !has(it, "inline"))
    }

    fn items_of(&self, name: Symbol) -> impl Iterator<Item = &Item> {
        self.ordinary.get(name).map(|it| &*self.items[it])
    }

    pub(crate) fn mentions_tag(&self, name: Symbol) -> bool {
        self.tags.get(name).next().is_some()
    }

    /// What the items before `position` make of a name.
    pub(crate) fn kind_of(&self, name: Symbol, position: usize) -> NameKind {
        match self.entity(name, position) {
            Some(Entity::Typedef(_)) => NameKind::Typedef,
            Some(_) => NameKind::Other,
            None if predefined_type(name).is_some() => NameKind::Typedef,
            None => NameKind::Undeclared,
        }
    }

    pub(crate) fn declared(&self, position: usize) -> &Declared {
        thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
        self.lowered[position].get_or_init(|| {
            let depth = DEPTH.get();
            if depth > LONGEST_CHAIN {
                // In order, each finds all that it needs done.
                DEPTH.set(0);
                (0..position).for_each(|earlier| _ = self.declared(earlier));
            }
            DEPTH.set(DEPTH.get() + 1);
            let declared = (self.lower_item)(self, position);
            DEPTH.set(depth);
            Box::new(declared)
        })
    }
}

impl FileTags for FileScope {
    fn tag(&self, name: Symbol, position: usize) -> Option<&Tag> {
        let mut earlier = self.tags.get(name).rev().filter(|&it| it < position);
        earlier.find_map(|it| self.declared(it).tags.get(&name))
    }
}
