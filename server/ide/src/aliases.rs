//! The names at file scope that an `alias`, a `weakref` or an `asm` label ties to another symbol.

use ambit_ir::{Linkage, Name};
use ambit_preprocess::{Token, TokenKind, sym};
use ambit_workspace::{Compared, Db, Function, Program, Traced, Unit, file_scope, find_function};

use crate::context::Steady;

/// An alias may stand for another. No program has a longer chain, and a wrong one may have a cycle.
const LONGEST_CHAIN: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Alias {
    name: &'static str,
    target: &'static str,
    is_static: bool,
    /// Whether the linker may use a definition of the name instead.
    is_weak: bool,
}

/// Whether one leads to a name, in any file.
pub(crate) fn has_alias(db: &dyn Db, program: Program, name: &Name) -> bool {
    all_aliases(db, program)
        .iter()
        .any(|it| it.1.target == &*name.text)
}

/// The definition that a name without one of its own leads to, and whether a call is sure to run that.
pub(crate) fn aliased_function<'db>(
    db: &'db dyn Db,
    program: Program,
    mut unit: Unit,
    name: &Name,
) -> Option<(Function<'db>, bool)> {
    let (all, mut text, mut is_sure) = (all_aliases(db, program), &*name.text, true);
    for _ in 0..LONGEST_CHAIN {
        let visible = all
            .iter()
            .filter(|it| it.1.name == text && (it.0 == unit || !it.1.is_static));
        let (home, alias) = visible.max_by_key(|it| it.0 == unit)?;
        // A label holds only in its own file.
        is_sure &= !alias.is_weak && *home == unit;
        (unit, text) = (*home, alias.target);
        let internal = Linkage::Internal(unit.name(db).clone());
        let found = [internal, Linkage::External]
            .into_iter()
            .find_map(|linkage| {
                find_function(
                    db,
                    program,
                    unit,
                    &Name {
                        text: text.into(),
                        linkage,
                    },
                )
            });
        if let Some(function) = found {
            return Some((function, is_sure));
        }
    }
    None
}

#[salsa::tracked]
pub(crate) fn all_aliases(db: &dyn Db, program: Program) -> Compared<Vec<(Unit, Alias)>> {
    Compared::of(Steady::Aliases.number(0), None, || {
        let each = program
            .units(db)
            .iter()
            .flat_map(|&unit| aliases(db, unit).iter().map(move |it| (unit, it.clone())));
        each.collect()
    })
}

/// The labels in the system's headers choose between the library's own functions.
#[salsa::tracked]
fn aliases(db: &dyn Db, unit: Unit) -> Traced<Vec<Alias>> {
    Traced::of(db, || {
        let mut all = Vec::new();
        for item in file_scope(db, unit)
            .items()
            .iter()
            .filter(|it| !it.is_from_system())
        {
            let tokens = item.plain_interface();
            let word = |token: &Token| token.text().trim_matches('_');
            for (index, pair) in tokens.windows(2).enumerate() {
                if !pair[1].is(sym::OPEN_PAREN)
                    || !(pair[0].is(sym::ASM) || matches!(word(&pair[0]), "alias" | "weakref"))
                {
                    continue;
                }
                let strings = tokens[index + 2..]
                    .iter()
                    .take_while(|it| it.kind == TokenKind::String);
                let target: String = strings.map(|it| it.text().trim_matches('"')).collect();
                // An attribute stands behind its name, or in front of all.
                let is_declared = |it: &&Token| item.names.ordinary.contains(&it.symbol);
                let behind = tokens[..index]
                    .iter()
                    .rfind(is_declared)
                    .map(|it| vec![it.symbol]);
                let names = behind.unwrap_or_else(|| item.names.ordinary.to_vec());
                all.extend(
                    names
                        .iter()
                        .filter(|_| !target.is_empty())
                        .map(|name| Alias {
                            name: name.as_str(),
                            target: ambit_preprocess::Symbol::intern(&target).as_str(),
                            is_static: tokens.iter().any(|it| it.is(sym::STATIC)),
                            is_weak: tokens.iter().any(|it| word(it) == "weak"),
                        }),
                );
            }
        }
        all
    })
}
