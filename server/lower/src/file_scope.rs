//! The declarations of a translation unit, each lowered when something first names it.
//!
//! An item sees only the items before it, so lowering on demand cannot run in a circle, and gives
//! the same result in any order and on any thread.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use ambit_ir::{Linkage, Name, ObjectData};
use ambit_preprocess::{Symbol, Token, TokenKind, sym};
use ambit_syntax::{Item, Kind, NameKind, parse_declaration};
use rustc_hash::FxHashMap;

use crate::lowerer::Lowerer;
use crate::scopes::{Entity, Global, Scope, Tag};
use crate::types::Type;
use crate::{Doubt, Target};

pub struct FileScope {
    pub(crate) path: Arc<str>,
    pub(crate) target: Target,
    /// Whether a header is missing, so that an undeclared name may even be a macro.
    pub(crate) lacks_headers: bool,
    items: Vec<Arc<Item>>,
    lowered: Vec<OnceLock<Declared>>,
    ordinary: FxHashMap<Symbol, Vec<usize>>,
    tags: FxHashMap<Symbol, Vec<usize>>,
}

#[derive(Default)]
struct Declared {
    scope: Scope,
    doubt: Option<Doubt>,
}

/// A struct or a union, as the analysis lays it out.
#[derive(Debug)]
pub struct RecordLayout {
    /// How C spells the type: a tag with its keyword, or a typedef.
    pub spelling: String,
    pub size: u64,
    pub alignment: u64,
    pub members: Vec<MemberLayout>,
}

#[derive(Debug)]
pub struct MemberLayout {
    pub name: Symbol,
    pub bit_offset: u64,
    pub width: Option<u16>,
}

/// How long a chain of declarations, each naming the one before, is followed on the stack.
const LONGEST_CHAIN: usize = 200;

impl FileScope {
    pub fn new(
        path: Arc<str>,
        items: Vec<Arc<Item>>,
        target: Target,
        lacks_headers: bool,
    ) -> FileScope {
        let index = |names: fn(&Item) -> &[Symbol]| {
            let mut index: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
            for (position, item) in items.iter().enumerate() {
                for &name in names(item) {
                    index.entry(name).or_default().push(position);
                }
            }
            index
        };
        FileScope {
            path,
            target,
            lacks_headers,
            ordinary: index(|item| &item.names.ordinary),
            tags: index(|item| &item.names.tags),
            lowered: items.iter().map(|_| OnceLock::new()).collect(),
            items,
        }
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

    /// Whether some item may declare this name.
    pub fn may_declare(&self, name: Symbol) -> bool {
        self.ordinary.contains_key(&name)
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
        declared.cloned().unwrap_or(Name { text: name.as_str().into(), linkage: Linkage::External })
    }

    /// All that the whole file says of a global. An initializer may come after its uses.
    pub(crate) fn last_global(&self, name: Symbol) -> Option<&Global> {
        match self.entity(name, self.items.len())? {
            Entity::Global(global) => Some(global),
            _ => None,
        }
    }

    /// The complete structs and unions that have a tag or a typedef at file scope.
    pub fn record_layouts(&self) -> Vec<RecordLayout> {
        let lowerer = Lowerer::new(self, self.items.len());
        let mut layouts = Vec::new();
        for (position, item) in self.items.iter().enumerate() {
            let scope = &self.declared(position).scope;
            let tagged = item.names.tags.iter().filter_map(|&tag| {
                let Tag::Record(record) = scope.tags.get(&tag)? else { return None };
                let keyword = if record.is_union { "union" } else { "struct" };
                Some((format!("{keyword} {tag}"), Type::tagged(tag)))
            });
            let named =
                item.names.ordinary.iter().filter_map(|name| match scope.names.get(name)? {
                    Entity::Typedef(ty) => Some((name.to_string(), ty.clone())),
                    _ => None,
                });
            layouts.extend(tagged.chain(named).filter_map(|(spelling, ty)| {
                let record = lowerer.record_of(&ty)?;
                let members = record.members.iter().filter_map(|it| {
                    Some(MemberLayout {
                        name: it.name?,
                        bit_offset: it.bit_offset?,
                        width: it.width,
                    })
                });
                let (size, alignment) = (record.size?, lowerer.alignment_of(&ty)?);
                Some(RecordLayout { spelling, size, alignment, members: members.collect() })
            }));
        }
        layouts
    }

    /// The last declaration of a name before `position`, which includes what earlier ones said.
    pub(crate) fn entity(&self, name: Symbol, position: usize) -> Option<&Entity> {
        let earlier = self.ordinary.get(&name)?.iter().rev().filter(|&&it| it < position);
        earlier.into_iter().find_map(|&it| self.declared(it).scope.names.get(&name))
    }

    pub(crate) fn tag(&self, name: Symbol, position: usize) -> Option<&Tag> {
        let earlier = self.tags.get(&name)?.iter().rev().filter(|&&it| it < position);
        earlier.into_iter().find_map(|&it| self.declared(it).scope.tags.get(&name))
    }

    /// Whether the file has a body for this function.
    pub(crate) fn defines(&self, name: Symbol) -> bool {
        self.items_of(name).any(|it| {
            it.body.is_some() && it.names.first.is_some_and(|first| it.tokens[first].is(name))
        })
    }

    /// Whether `#pragma weak` names it.
    pub(crate) fn is_weak(&self, name: Symbol) -> bool {
        let names_it = |token: &Token| {
            token.kind == TokenKind::String
                && token.text().trim_matches('"').split(' ').next() == Some(name.as_str())
        };
        self.items_of(sym::WEAK_PRAGMA).any(|item| item.tokens.iter().any(names_it))
    }

    /// Whether the file's body of a function is no mere inline definition (C23 6.7.5), or in gcc's
    /// older rules one that is only for inlining.
    pub fn emits(&self, name: Symbol) -> bool {
        let has = |item: &Item, word: &str| {
            item.interface().iter().any(|it| it.text().trim_matches('_') == word)
        };
        self.items_of(name).all(|it| !has(it, "gnu_inline"))
            && self.items_of(name).any(|it| has(it, "extern") || !has(it, "inline"))
    }

    fn items_of(&self, name: Symbol) -> impl Iterator<Item = &Item> {
        self.ordinary.get(&name).into_iter().flatten().map(|&it| &*self.items[it])
    }

    pub(crate) fn mentions_tag(&self, name: Symbol) -> bool {
        self.tags.contains_key(&name)
    }

    /// What the items before `position` make of a name.
    pub(crate) fn kind_of(&self, name: Symbol, position: usize) -> NameKind {
        match self.entity(name, position) {
            Some(Entity::Typedef(_)) => NameKind::Typedef,
            Some(_) => NameKind::Other,
            None if Lowerer::predefined_type(name).is_some() => NameKind::Typedef,
            None => NameKind::Undeclared,
        }
    }

    fn declared(&self, position: usize) -> &Declared {
        thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
        self.lowered[position].get_or_init(|| {
            let depth = DEPTH.get();
            if depth > LONGEST_CHAIN {
                // In order, each finds all that it needs done.
                DEPTH.set(0);
                (0..position).for_each(|earlier| _ = self.declared(earlier));
            }
            DEPTH.set(DEPTH.get() + 1);
            let declared = self.lower(position);
            DEPTH.set(depth);
            declared
        })
    }

    fn lower(&self, position: usize) -> Declared {
        let item = &self.items[position];
        let tokens = without_body(item);
        let mut lowerer = Lowerer::new(self, position);
        match parse_declaration(&tokens, &|name| self.kind_of(name, position)) {
            Ok(tree) if tree.error().is_none() => {
                for node in tree.root().children() {
                    match node.kind() {
                        Kind::Declaration => lowerer.declaration(node),
                        Kind::FunctionDefinition => _ = lowerer.heading(node),
                        _ => {}
                    }
                }
            }
            parsed => lowerer.unparsed_item(item, parsed.ok().as_ref()),
        }
        Declared { scope: lowerer.scopes.swap_remove(0), doubt: lowerer.doubt }
    }
}

/// An item's tokens, with nothing between the braces of a function.
pub(crate) fn without_body(item: &Item) -> Vec<Token> {
    let mut tokens = item.interface().to_vec();
    if let Some(body) = item.body {
        tokens.extend([item.tokens[body], item.tokens[item.tokens.len() - 1]]);
    }
    tokens
}
