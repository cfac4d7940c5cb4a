//! Objects and access paths, in the user's names.

use ambit_contract::{Affine, Path};
use ambit_ir::{Member, Object, ObjectData, Storage, Type};
use ambit_lower::{Behind, Load};
use ambit_workspace::{name_behind, type_behind};

use super::numbers::with_offset;
use crate::context::Context;

/// What stands for memory that the declared types have no name for, as behind a `void *`.
pub(crate) const UNNAMED: &str = "(a member)";

pub(crate) fn object_name(context: &Context<'_>, object: Object) -> String {
    let storage = context
        .analysis
        .objects
        .get(object)
        .map(|data| &data.storage);
    match (storage, context.own_map.objects.get(&object)) {
        (Some(Storage::Global(name) | Storage::Function(name, _)), _) => {
            format!("`{}`", source_name(&name.text))
        }
        (Some(Storage::Parameter(index)), _) => format!(
            "what `{}` pointed to on entry",
            context
                .own_map
                .parameters
                .get(index)
                .map_or("the caller", |it| it.as_str())
        ),
        (Some(Storage::Heap), _) => "the allocation".to_owned(),
        (Some(Storage::Literal), _) => "the literal".to_owned(),
        (_, Some(name)) => format!("`{name}`"),
        _ => "a local".to_owned(),
    }
}

pub(crate) fn spell_path(context: &Context<'_>, path: &Path) -> String {
    match path {
        Path::Parameter(index) => context
            .map
            .parameters
            .get(index)
            .map_or("result", |name| name.as_str())
            .to_owned(),
        Path::Length(string) => format!("strlen({})", spell_path(context, string)),
        Path::Difference(both, _) => format!(
            "({} - {})",
            spell_path(context, &both[0]),
            spell_path(context, &both[1])
        ),
        Path::Least(both) => {
            format!(
                "min({}, {})",
                spell_affine(context, &both[0]),
                spell_affine(context, &both[1])
            )
        }
        Path::Field { base, member, .. } => field_name(context, path).unwrap_or_else(|| {
            // Behind a cast, the declared types have no name for it.
            let name = member
                .and_then(|it| member_name(context, it))
                .unwrap_or(UNNAMED);
            format!("{}->{name}", spell_path(context, base))
        }),
    }
}

pub(crate) fn field_name(context: &Context<'_>, path: &Path) -> Option<String> {
    name_behind(
        context.db,
        context.function,
        path.parameter(),
        loads_to(path),
    )
    .clone()
}

pub(crate) fn pointee_of<'a>(context: &Context<'a>, path: &Path) -> Option<&'a Behind> {
    type_behind(
        context.db,
        context.function,
        path.parameter(),
        loads_to(path),
    )
    .as_ref()
}

fn loads_to(mut path: &Path) -> Vec<Load> {
    let mut loads = Vec::new();
    while let &Path::Field {
        ref base,
        offset,
        bits,
        ty,
        ..
    } = path
    {
        loads.insert(0, Load { offset, bits, ty });
        path = base;
    }
    loads
}

pub(crate) fn path_type(context: &Context<'_>, path: &Path) -> Option<Type> {
    match path {
        Path::Parameter(index) => context
            .first
            .summary
            .parameters
            .iter()
            .find(|it| it.0 == *index)
            .map(|it| it.1),
        Path::Field { ty, .. } | Path::Difference(_, ty) => Some(*ty),
        Path::Length(_) | Path::Least(_) => None,
    }
}

pub(crate) fn spell_affine(context: &Context<'_>, affine: &Affine) -> String {
    match &affine.term {
        None => affine.constant.to_string(),
        Some((path, 1)) => with_offset(&spell_path(context, path), affine.constant.into()),
        Some((path, scale)) => with_offset(
            &format!("{scale}·{}", spell_path(context, path)),
            affine.constant.into(),
        ),
    }
}

pub(crate) fn global_name(global: &ObjectData) -> &str {
    global.name().map_or("", |it| source_name(&it.text))
}

/// A static local's linked name starts with its function's.
fn source_name(linked: &str) -> &str {
    linked.rsplit('.').next().unwrap_or(linked)
}

/// Where the function itself names the record.
fn member_name(context: &Context<'_>, member: Member) -> Option<&'static str> {
    let view = context
        .ir
        .views
        .iter()
        .find(|it| it.record.id == member.record)?;
    Some(view.record.fields.get(member.index as usize)?.name)
}

/// A clause as it stands between backticks.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 120;
    let text = text.replace('`', "'");
    text.char_indices().nth(LONGEST).map_or_else(
        || text.clone(),
        |it| format!("{}…", text[..it.0].trim_end()),
    )
}
