//! The words in which a function spells the values of each of its variables and members, and its results: enumerators,
//! macros and characters. Any name that is picked has the value that it stands for, so a poor pick is never a false one.

use ambit_domains::Interval;
use ambit_preprocess::{Symbol, Token, TokenKind, literal, sym};
use ambit_workspace::{Db, Function, Traced, file_scope};
use rustc_hash::{FxHashMap, FxHashSet};

use super::numbers::{interval, number};

/// More values are given by their ends.
pub(crate) const MOST_LISTED: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Words {
    names: Vec<(i128, &'static str)>,
    pub has_characters: bool,
    pub has_hexadecimal: bool,
}

/// By the name of a variable or a member, and `return` for the result.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Vocabulary(FxHashMap<Symbol, Words>);

impl Vocabulary {
    pub fn of(&self, name: Symbol) -> Words {
        self.0.get(&name).cloned().unwrap_or_default()
    }
}

impl Words {
    /// What some tokens spell.
    pub fn of_literals(tokens: &[Token]) -> Words {
        let mut words = Words::default();
        tokens.iter().for_each(|it| words.note_style(it));
        words
    }

    pub fn and(mut self, other: Words) -> Words {
        self.names.extend(other.names);
        self.has_characters |= other.has_characters;
        self.has_hexadecimal |= other.has_hexadecimal;
        self
    }

    pub fn name(&self, value: i128) -> Option<&'static str> {
        self.names.iter().find(|it| it.0 == value).map(|it| it.1)
    }

    pub fn value(&self, value: i128) -> String {
        match self.name(value) {
            Some(name) => name.to_owned(),
            None if self.has_characters && is_printable(value) => {
                format!("{:?}", char::from(value as u8)).replace("\\\"", "\"")
            }
            None if self.has_hexadecimal && value > 9 => format!("{value:#x}"),
            None => number(value),
        }
    }

    /// `OBJECT or ARRAY`, where some of the values have names.
    pub fn listed(&self, values: &[i128]) -> Option<String> {
        let unnamed = values.iter().filter(|&&it| self.name(it).is_none()).count();
        let is_named = values.len() <= MOST_LISTED && unnamed < values.len() && unnamed <= 1;
        is_named.then(|| one_of(values.iter().map(|&it| self.value(it)).collect()))
    }

    /// `OBJECT or ARRAY`, `'0'…'f'` or `HEAD…SYNC`, where the source has such words.
    pub fn named_range(&self, range: Interval) -> Option<String> {
        let few: Vec<i128> = (range.low..=range.high).take(MOST_LISTED + 1).collect();
        let ends = [range.low, range.high];
        let is_text = self.has_characters && ends.into_iter().all(is_printable);
        let is_run = range.high - range.low < self.names.len() as i128
            && (range.low..=range.high).all(|it| self.name(it).is_some());
        self.listed(&few).or_else(|| {
            (is_text || is_run)
                .then(|| format!("{}…{}", self.value(range.low), self.value(range.high)))
        })
    }

    /// The same, or else `[0, 0xff]`.
    pub fn range(&self, range: Interval) -> String {
        self.named_range(range)
            .unwrap_or_else(|| match self.has_hexadecimal && range.low >= 0 {
                true => {
                    let plain = Words {
                        has_hexadecimal: true,
                        ..Words::default()
                    };
                    format!("[{}, {}]", plain.value(range.low), plain.value(range.high))
                }
                false => interval(range),
            })
    }

    fn note_style(&mut self, token: &Token) {
        self.has_characters |=
            token.kind == TokenKind::Character || token.kind == TokenKind::String;
        self.has_hexadecimal |=
            token.kind == TokenKind::Number && token.text().to_lowercase().starts_with("0x");
    }
}

/// `a, b or c`.
pub(crate) fn one_of(mut texts: Vec<String>) -> String {
    let last = texts.pop().unwrap_or_default();
    if texts.is_empty() {
        last
    } else {
        format!("{} or {last}", texts.join(", "))
    }
}

/// A query of its own, so that an edit to a callee leaves its callers' hints alone.
#[salsa::tracked]
pub(crate) fn result_words<'db>(db: &'db dyn Db, function: Function<'db>) -> Traced<Words> {
    Traced::of(db, || vocabulary(db, function).of(Symbol::intern("return")))
}

#[salsa::tracked]
pub(crate) fn vocabulary<'db>(db: &'db dyn Db, function: Function<'db>) -> Traced<Vocabulary> {
    Traced::of(db, || {
        let (tokens, scope) = (&function.item(db).tokens, file_scope(db, function.unit(db)));
        let text = |index: usize| tokens.get(index).map_or("", Token::text);
        // An enumerator of its own may hide one of the file's.
        let has_own_enum = (0..tokens.len())
            .any(|it| text(it) == "enum" && [text(it + 1), text(it + 2)].contains(&"{"));
        let is_type = |it: &Token| {
            it.is(sym::STAR)
                || it.is_identifier()
                || (it.kind == TokenKind::Keyword
                    && !["return", "case", "else"].contains(&it.text()))
        };
        let locals: FxHashSet<Symbol> = tokens
            .windows(3)
            .filter(|it| is_type(&it[0]) && ["=", ";", ",", ")"].contains(&it[2].text()))
            .map(|it| it[1].symbol)
            .collect();
        let redefines = function.source(db).contains("undef");
        let mut siblings: FxHashMap<(Symbol, bool), Vec<(Symbol, i128)>> = FxHashMap::default();
        let (mut all, mut subject, mut switched) =
            (FxHashMap::<Symbol, Words>::default(), None, None);
        for (index, token) in tokens.iter().enumerate() {
            let before = index
                .checked_sub(1)
                .map(|it| &tokens[it])
                .filter(|it| it.is_identifier())
                .map(|it| it.symbol);
            match token.text() {
                "=" | "==" | "!=" | "<" | "<=" | ">" | ">=" => subject = before,
                "return" => subject = Some(token.symbol),
                "case" => subject = switched,
                "switch" => {
                    switched = tokens[index..]
                        .iter()
                        .take_while(|it| !it.is(sym::OPEN_BRACE))
                        .filter(|it| it.is_identifier())
                        .last()
                        .map(|it| it.symbol)
                }
                ";" | "," | "{" | "&&" | "||" | "[" | "+" | "*" | "/" | "%" | "&" | "|" | "<<"
                | ">>" => subject = None,
                _ => {}
            }
            let mut enumerators: &[(Symbol, i128)] = &[];
            if token.is_identifier() && !has_own_enum {
                let key = (token.symbol, index > 0 && text(index - 1) == "enum");
                enumerators = siblings
                    .entry(key)
                    .or_insert_with(|| scope.enumerators_beside(key.0, key.1));
            }
            // After a type comes what is declared with it.
            let declared = tokens
                .get(index + 1)
                .filter(|it| it.is_identifier() && !enumerators.is_empty());
            let declared = declared.map(|it| {
                if it.is(function.name(db)) {
                    Symbol::intern("return")
                } else {
                    it.symbol
                }
            });
            let Some(words) = declared.or(subject).map(|it| all.entry(it).or_default()) else {
                continue;
            };
            if token.kind != TokenKind::String {
                words.note_style(token);
            }
            let spelled = enumerators
                .iter()
                .filter(|it| token.is(it.0))
                .chain(enumerators)
                .filter(|it| !locals.contains(&it.0))
                .map(|it| (it.1, it.0.as_str()));
            for (value, name) in spelled.chain(
                macro_constant(tokens, index, function.source(db))
                    .filter(|it| !redefines && !it.1.starts_with("__")),
            ) {
                words
                    .names
                    .extend(words.name(value).is_none().then_some((value, name)));
            }
        }
        Vocabulary(all)
    })
}

/// The value and the name of a macro that stands for the number at an index, with no more than a sign and parentheses.
fn macro_constant(tokens: &[Token], index: usize, source: &str) -> Option<(i128, &'static str)> {
    let own = Some(&tokens[index])
        .filter(|it| it.kind == TokenKind::Number && !it.is_spelled_in_place())?;
    let name = source
        .get(own.span.range())
        .filter(|it| it.chars().all(|it| it.is_ascii_alphanumeric() || it == '_'))?;
    let is_part = |it: &&Token| it.span == own.span;
    let (before, mut after) = (
        tokens[..index].iter().rev().take_while(is_part),
        tokens[index + 1..].iter().take_while(is_part),
    );
    let signs: Vec<&str> = before.map(Token::text).filter(|it| *it != "(").collect();
    let value = i128::try_from(literal::integer(own.text())?.value).ok()?;
    let is_signed = own.text().bytes().all(|it| it.is_ascii_digit());
    after.all(|it| it.is(sym::CLOSE_PAREN)).then_some(())?;
    let value = match signs[..] {
        [] => value,
        ["-"] if is_signed => -value,
        _ => return None,
    };
    Some((value, Symbol::intern(name).as_str()))
}

fn is_printable(value: i128) -> bool {
    (32..127).contains(&value)
}
