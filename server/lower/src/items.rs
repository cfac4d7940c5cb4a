//! The items of a file, lowered without their bodies for what they declare.

use std::sync::Arc;

use ambit_preprocess::{Symbol, Token, sym};
use ambit_syntax::{Item, Kind, Tree, parse_declaration};
use rustc_hash::FxHashSet;

use crate::doubts::Doubt;
use crate::lowerer::Lowerer;
use crate::scopes::{Declared, Entity, FileScope};
use crate::types::{Tag, Target, Type, TypeTable};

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

impl FileScope {
    pub fn new(
        path: Arc<str>,
        items: Arc<[Arc<Item>]>,
        target: Target,
        lacks_headers: bool,
    ) -> FileScope {
        FileScope::on_demand(path, items, target, lacks_headers, lower_item)
    }

    /// The record that a tag stands for, or else that a typedef stands for or points to.
    pub fn record_named(&self, name: Symbol, is_tag: bool) -> Option<Arc<ambit_ir::Record>> {
        let end = self.items().len();
        let types = TypeTable::new(&self.target, self, end);
        if is_tag {
            return types.ir_record(&Type::tagged(name));
        }
        match self.entity(name, end)? {
            Entity::Typedef(ty) => types.ir_record(ty.pointee().unwrap_or(ty)),
            _ => None,
        }
    }

    /// Keeps the functions and objects that have a record in their types, also behind pointers and members.
    pub fn retain_leading_to(&self, globals: &mut Vec<Symbol>, record: ambit_ir::RecordId) {
        let types = TypeTable::new(&self.target, self, self.items().len());
        // The records of a search that fails need not be opened again.
        let mut dead_ends = FxHashSet::default();
        globals.retain(|&global| {
            let mut pending = Vec::from_iter(self.last_global(global).map(|it| it.ty.clone()));
            let mut seen = FxHashSet::default();
            while let Some(ty) = pending.pop() {
                let ty = ty.innermost();
                pending.extend(ty.pointee().cloned());
                if let Some(it) = ty.signature() {
                    pending.extend(it.parameters.iter().flatten().chain([&it.result]).cloned());
                }
                if let Some(own) = types.record_of(ty)
                    && !dead_ends.contains(&Arc::as_ptr(&own))
                    && seen.insert(Arc::as_ptr(&own))
                {
                    if types.ir_record(ty).is_some_and(|it| it.id == record) {
                        return true;
                    }
                    pending.extend(own.members.iter().map(|it| it.ty.clone()));
                }
            }
            dead_ends.extend(seen);
            false
        });
    }

    /// The complete structs and unions that have a tag or a typedef at file declared.
    pub fn record_layouts(&self) -> Vec<RecordLayout> {
        let types = TypeTable::new(&self.target, self, self.items().len());
        let mut layouts = Vec::new();
        for (position, item) in self.items().iter().enumerate() {
            let declared = self.declared(position);
            let tagged = item.names.tags.iter().filter_map(|&tag| {
                let Tag::Record(record) = declared.tags.get(&tag)? else {
                    return None;
                };
                let keyword = if record.is_union { "union" } else { "struct" };
                Some((format!("{keyword} {tag}"), Type::tagged(tag)))
            });
            let named =
                item.names
                    .ordinary
                    .iter()
                    .filter_map(|name| match declared.names.get(name)? {
                        Entity::Typedef(ty) => Some((name.to_string(), ty.clone())),
                        _ => None,
                    });
            layouts.extend(tagged.chain(named).filter_map(|(spelling, ty)| {
                let record = types.record_of(&ty)?;
                let members = record.members.iter().filter_map(|it| {
                    Some(MemberLayout {
                        name: it.name?,
                        bit_offset: it.bit_offset?,
                        width: it.width,
                    })
                });
                let (size, alignment) = (record.size?, types.alignment_of(&ty)?);
                Some(RecordLayout {
                    spelling,
                    size,
                    alignment,
                    members: members.collect(),
                })
            }));
        }
        layouts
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

fn lower_item(file: &FileScope, position: usize) -> Declared {
    let item = &file.items()[position];
    let tokens = without_body(item);
    let mut lowerer = Lowerer::new(file, position);
    match parse_declaration(&tokens, &|name| file.kind_of(name, position)) {
        Ok(tree) if tree.error().is_none() => {
            for node in tree.root().children() {
                match node.kind() {
                    Kind::Declaration => lowerer.declaration(node),
                    Kind::FunctionDefinition => _ = lowerer.declare_function(node),
                    _ => {}
                }
            }
        }
        parsed => unparsed_item(&mut lowerer, position, parsed.ok().as_ref()),
    }
    let Lowerer { scopes, ir, .. } = lowerer;
    Declared {
        names: scopes.item_names.into(),
        tags: ir.types.item_tags.into(),
        doubt: ir.doubts.first,
    }
}

/// Declares the names of an item that did not parse, with nothing known of them.
fn unparsed_item(lowerer: &mut Lowerer<'_>, position: usize, tree: Option<&Tree<'_>>) {
    let item = &lowerer.file.items()[position];
    let error = tree.and_then(|tree| Some(Doubt::syntax(tree.error()?, tree.tokens)));
    lowerer.ir.doubts.first = Some(error.unwrap_or(Doubt::too_deep(0)));
    let is_typedef = item.interface().iter().any(|token| token.is(sym::TYPEDEF));
    for &name in &item.names.ordinary {
        // A name in a half-typed line is more likely a use than a new declaration.
        if lowerer.file.entity(name, position).is_none() {
            let is_type = is_typedef
                && item
                    .names
                    .first
                    .is_some_and(|first| item.tokens[first].is(name));
            let unknown = Entity::Enumerator(None, lowerer.target.int());
            lowerer.scopes.declare(
                name,
                if is_type {
                    Entity::Typedef(Type::UNKNOWN)
                } else {
                    unknown
                },
            );
        }
    }
}
