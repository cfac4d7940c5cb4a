//! The file-scope names that code may use, read off its tokens.

use ambit_preprocess::{Symbol, Token, TokenKind, sym};
use rustc_hash::{FxHashMap, FxHashSet};

use super::attributes::{declared_handlers, has_attribute, words};
use crate::inputs::{Db, Unit};
use crate::queries::{Function, file_scope, parsed};

/// Attributes by which something other than C code can call a function or touch an object.
const OUTSIDE_USES: &[&str] = &[
    "used",
    "constructor",
    "destructor",
    "interrupt",
    "signal",
    "section",
    "externally_visible",
    "weak",
    "naked",
];

/// Sections whose functions run before `main`.
const START_SECTIONS: &[&str] = &[".init", ".preinit", ".ctors", "__mod_init_func", ".CRT$"];

/// The file-scope names in some tokens, each with whether it is ever more than called.
type Mentions = Vec<(Symbol, bool)>;

/// A function that is called without a declaration counts too, so a name before `(` always does.
#[salsa::tracked]
pub(super) fn mentions<'db>(db: &'db dyn Db, function: Function<'db>) -> Mentions {
    let (item, scope) = (function.item(db), file_scope(db, function.unit(db)));
    let tokens = &item.tokens;
    let mut found: Mentions = in_assembly(tokens).map(|name| (name, true)).collect();
    let mut places: FxHashMap<Symbol, usize> = FxHashMap::default();
    let declares_any = tokens.windows(2).any(|pair| {
        matches!(pair[0].symbol, sym::EXTERN | sym::TYPEDEF | sym::TYPEOF)
            || (pair.iter().all(Token::is_identifier) && scope.is_function_type(pair[0].symbol))
    });
    let identifiers = tokens.iter().enumerate().filter(|it| it.1.is_identifier());
    for (index, token) in identifiers.filter(|it| Some(it.0) != item.names.first) {
        let is_called = tokens
            .get(index + 1)
            .is_some_and(|next| next.is(sym::OPEN_PAREN));
        let is_member = index > 0 && matches!(tokens[index - 1].symbol, sym::DOT | sym::ARROW);
        if !is_member
            && (is_called
                || declares_any
                || scope.may_declare(token.symbol)
                || places.contains_key(&token.symbol))
        {
            let place = *places.entry(token.symbol).or_insert(found.len());
            found.extend((place == found.len()).then_some((token.symbol, false)));
            found[place].1 |= !is_called;
        }
    }
    found
}

#[derive(Default, PartialEq, Eq)]
pub(crate) struct OutsideUses {
    pub names: Vec<Symbol>,
    /// Those among them that an attribute or a vector table makes interrupt handlers.
    pub handlers: Vec<Symbol>,
    /// Those that something other than an initializer uses.
    pub hidden: Vec<Symbol>,
    pub has_constructors: bool,
    /// Whether assembly outside functions may define some.
    pub has_assembly: bool,
}

/// The names that initializers, attributes, assembly and unparsed declarations may use.
#[salsa::tracked]
pub(crate) fn outside_uses(db: &dyn Db, unit: Unit) -> OutsideUses {
    let (scope, mut uses) = (file_scope(db, unit), OutsideUses::default());
    let watched = own_declarations(db, unit);
    for (position, item) in scope.items().iter().enumerate() {
        let tokens = item.plain_interface();
        let is_unparsed = watched.contains(&position) && scope.doubt(position).is_some();
        let start = if is_unparsed {
            Some(0)
        } else {
            tokens.iter().position(|token| token.is(sym::ASSIGN))
        };
        let after_start = tokens[start.unwrap_or(tokens.len())..]
            .iter()
            .filter(|token| token.is_identifier());
        // The later names of `int a = 0, b = 0;` are declared there, not used.
        let own = |name: &Symbol| {
            !is_unparsed
                && item.names.ordinary.contains(name)
                && tokens.iter().filter(|it| it.is(*name)).count() == 1
        };
        let named = after_start
            .map(|token| token.symbol)
            .filter(|name| !own(name));
        if is_unparsed {
            uses.hidden.extend(named)
        } else {
            uses.names.extend(named)
        }
        uses.hidden.extend(in_assembly(tokens));
        let mut handlers = declared_handlers(item);
        let is_listed = |name: &&Symbol| {
            unit.settings(db)
                .interrupts
                .iter()
                .any(|it| it.0 == name.as_str())
        };
        handlers.extend(item.names.ordinary.iter().filter(is_listed));
        uses.hidden.extend(&handlers);
        uses.handlers.extend(handlers);
        uses.has_constructors |= has_constructor(tokens);
        uses.has_assembly |= tokens.first().is_some_and(|it| it.is(sym::ASM));
        let is_declared = |word: &str| item.names.ordinary.iter().any(|it| it.as_str() == word);
        if has_attribute(tokens)
            && words(tokens).any(|it| OUTSIDE_USES.contains(&it) && !is_declared(it))
        {
            uses.hidden.extend(&item.names.ordinary);
        }
    }
    uses.names.extend(&uses.hidden);
    let mut seen = FxHashSet::default();
    uses.names.retain(|name| seen.insert(*name));
    uses
}

#[salsa::tracked]
fn own_declarations(db: &dyn Db, unit: Unit) -> FxHashSet<usize> {
    parsed(db, unit)
        .files
        .iter()
        .flat_map(|file| &file.declarations)
        .copied()
        .collect()
}

#[salsa::tracked]
pub(crate) fn named_in_assembly<'db>(db: &'db dyn Db, function: Function<'db>) -> Vec<Symbol> {
    in_assembly(&function.item(db).tokens).collect()
}

/// Whether `errno`'s address may be taken, as its macro alone does not. It spares lowering the others.
#[salsa::tracked]
pub(super) fn may_take_errno<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    let tokens = &function.item(db).tokens;
    tokens
        .iter()
        .enumerate()
        .filter(|it| it.1.is_identifier() && it.1.text().contains("err"))
        .any(|(index, token)| {
            let mut before = tokens[..index]
                .iter()
                .rev()
                .filter(|it| !it.is(sym::OPEN_PAREN));
            let mut follows = |symbol| before.next().is_some_and(|it| it.is(symbol));
            match token.text() {
                "errno" => follows(sym::AMPERSAND),
                name => {
                    ambit_analysis::gives_errno(name)
                        && (!follows(sym::STAR) || follows(sym::AMPERSAND))
                }
            }
        })
}

/// Whether a function's body registers code that runs before `main`, as a macro for start-up hooks does.
#[salsa::tracked]
pub(super) fn registers_constructor<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    has_constructor(&function.item(db).tokens)
}

fn has_constructor(tokens: &[Token]) -> bool {
    let names_section = |token: &Token| {
        token.kind == TokenKind::String && START_SECTIONS.iter().any(|it| token.text().contains(it))
    };
    (has_attribute(tokens) || tokens.iter().any(|token| token.is(sym::ASM)))
        && (words(tokens).any(|word| word == "constructor" || word == "ifunc")
            || tokens.iter().any(names_section))
}

/// The words in the strings of code that has assembly or aliases.
fn in_assembly(tokens: &[Token]) -> impl Iterator<Item = Symbol> {
    let has_any = tokens.iter().any(|token| token.is(sym::ASM))
        || words(tokens).any(|word| matches!(word, "alias" | "ifunc" | "weakref"));
    let strings = tokens
        .iter()
        .filter(move |token| has_any && token.kind == TokenKind::String);
    let words = strings.flat_map(|token| {
        token
            .text()
            .split(|it: char| !it.is_alphanumeric() && it != '_')
    });
    words.filter(|word| !word.is_empty()).map(Symbol::intern)
}
