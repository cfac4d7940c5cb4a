//! Where the size of an array that is overrun is written: its declaration, and the macro in that.

use ambit_ir::CheckKind;
use ambit_preprocess::{Span, Symbol, Token, TokenKind, sym};
use ambit_syntax::TokenRange;
use ambit_workspace::{Function, parsed};

use super::FileView;
use crate::checks::CheckReport;
use crate::context::one_token;
use crate::diagnostics::Location;

impl<'db> FileView<'db> {
    pub(super) fn size_notes(
        &self,
        function: Function<'db>,
        check: &CheckReport,
    ) -> Vec<(Location, String)> {
        let found = (check.kind == CheckKind::OutOfBounds)
            .then(|| self.array_of(function, check.span))
            .flatten();
        let Some((position, index)) = found else {
            return Vec::new();
        };
        let tokens = &parsed(self.db, self.unit).items[position].item.tokens;
        let place =
            |range: TokenRange| Location::of(self.db, (self.unit, position), range, range.start);
        let length = tokens[index as usize..]
            .iter()
            .position(|it| it.text() == "]")
            .unwrap_or(0) as u32;
        // The steps have a local's declaration.
        let declared = place(TokenRange {
            start: index,
            end: index + length + 1,
        })
        .filter(|_| position != function.position(self.db));
        let declared = declared.map(|it| {
            (
                it,
                format!("`{}` gets its size here", tokens[index as usize].text()),
            )
        });
        let size =
            (index + 2..index + length).find(|&it| !tokens[it as usize].is_spelled_in_place());
        declared
            .into_iter()
            .chain(size.and_then(|it| self.definition_of(&place(one_token(it))?)))
            .collect()
    }

    /// The item and the token that declare the first array which a stretch of a function names, where there is one such.
    fn array_of(&self, function: Function<'db>, span: Span) -> Option<(usize, u32)> {
        let (own, items) = (
            &function.item(self.db).tokens,
            &parsed(self.db, self.unit).items,
        );
        let mut named = (1..own.len())
            .filter(|&it| own[it].is_identifier() && span.contains(own[it].span.start));
        named.find_map(|used| {
            let (name, is_member) = (
                own[used].symbol,
                matches!(own[used - 1].symbol, sym::ARROW | sym::DOT),
            );
            if !is_member && let Some(local) = declarations(&own[..used], name).last() {
                return Some((function.position(self.db), local));
            }
            let outer = items.iter().enumerate().filter(|it| {
                it.1.item.body.is_none() && is_member != it.1.item.names.ordinary.contains(&name)
            });
            let mut all = outer.flat_map(|(position, it)| {
                declarations(&it.item.tokens, name).map(move |it| (position, it))
            });
            all.next().filter(|_| !is_member || all.next().is_none())
        })
    }

    /// The only `#define` of a macro, in the file of its use or else in this one.
    fn definition_of(&self, used: &Location) -> Option<(Location, String)> {
        let name = used.text.slice(used.span);
        [(&used.path, &used.text), (self.path(), self.text())]
            .into_iter()
            .find_map(|(path, text)| {
                let mut lines =
                    (0..text.line_count())
                        .map(|it| text.line_span(it))
                        .filter(|&line| {
                            let directive = text
                                .slice(line)
                                .trim_start()
                                .strip_prefix('#')
                                .unwrap_or("");
                            directive.split_whitespace().take(2).eq(["define", name])
                        });
                let span = lines.next().filter(|_| lines.next().is_none())?;
                Some((
                    Location {
                        path: path.clone(),
                        text: text.clone(),
                        span,
                        anchor: span.start,
                    },
                    format!("`{name}` is defined here"),
                ))
            })
    }
}

/// Each place where a name follows a type and has a size after it.
fn declarations(tokens: &[Token], name: Symbol) -> impl Iterator<Item = u32> {
    let is_type = |it: &Token| {
        it.is_identifier()
            || (it.kind == TokenKind::Keyword
                && !["return", "else", "sizeof", "do"].contains(&it.text()))
    };
    let found = (1..).zip(tokens.windows(4)).filter(move |(_, it)| {
        it[1].is(name) && it[2].text() == "[" && it[3].text() != "]" && is_type(&it[0])
    });
    found.map(|it| it.0)
}
