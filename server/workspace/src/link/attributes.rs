//! Reads attributes off tokens, and recognizes interrupt handlers, which no C code calls.

use ambit_preprocess::{Symbol, Token, TokenKind, sym};
use ambit_syntax::Item;

const ATTRIBUTES: [&str; 4] = ["interrupt", "interrupt_handler", "isr", "signal"];

/// Parts of the names of sections that hold a table of handlers.
const SECTIONS: [&str; 3] = ["vector", "isr", "intvec"];

/// CMSIS's, libopencm3's and others', for a function without parameters.
const ENDINGS: [&str; 5] = ["_IRQHandler", "_Handler", "_isr", "_ISR", "_irq_handler"];

/// What ST's and FreeRTOS's own handlers call, by the start and the end of its name.
const HOOKS: [(&str, &str); 2] = [("HAL_", "Callback"), ("vApplication", "Hook")];

/// The functions that an item makes handlers.
pub(super) fn declared_handlers(item: &Item) -> Vec<Symbol> {
    let tokens = item.plain_interface();
    let name = item.names.first.map(|it| {
        (
            item.tokens[it].symbol,
            item.interface().get(it + 1..).unwrap_or_default(),
        )
    });
    let Some((name, after)) = name else {
        return Vec::new();
    };
    if let Some(start) = tokens.iter().position(|it| it.is(sym::ASSIGN)) {
        let mut strings = tokens[..start]
            .iter()
            .filter(|it| it.kind == TokenKind::String);
        let is_table = strings.any(|it| SECTIONS.iter().any(|part| it.text().contains(part)));
        let entries = tokens[start..]
            .iter()
            .filter(|it| is_table && it.is_identifier());
        return entries.map(|it| it.symbol).collect();
    }
    let is_marked = has_attribute(tokens)
        && tokens.windows(2).any(|pair| {
            let opens = matches!(pair[0].text(), "(" | "," | "[" | ":" | "::");
            opens && words(&pair[1..]).any(|it| ATTRIBUTES.contains(&it))
        });
    let parameters: Vec<&str> = after.iter().take(3).map(|it| it.text()).collect();
    let takes_nothing = matches!(parameters[..], ["(", ")", ..] | ["(", "void", ")"]);
    let text = name.as_str();
    let is_alias = has_attribute(tokens) && words(tokens).any(|it| it == "alias");
    let is_named = (item.body.is_some() || is_alias)
        && !tokens.iter().any(|it| it.is(sym::STATIC))
        && ((takes_nothing && ENDINGS.iter().any(|it| text.ends_with(it)))
            || HOOKS
                .iter()
                .any(|it| text.starts_with(it.0) && text.ends_with(it.1)));
    // It starts the program, and interrupts nothing.
    let is_reset = text.to_ascii_lowercase().contains("reset_");
    if !(is_marked || is_named) || is_reset {
        return Vec::new();
    }
    let strings = tokens
        .iter()
        .filter(|it| is_alias && it.kind == TokenKind::String);
    strings
        .map(|it| Symbol::intern(it.text().trim_matches('"')))
        .chain([name])
        .collect()
}

pub(super) fn has_attribute(tokens: &[Token]) -> bool {
    tokens.iter().any(|token| token.is(sym::ATTRIBUTE))
        || tokens
            .windows(2)
            .any(|pair| pair.iter().all(|it| it.is(sym::OPEN_BRACKET)))
}

pub(super) fn words(tokens: &[Token]) -> impl Iterator<Item = &str> {
    tokens
        .iter()
        .filter(|token| token.is_identifier())
        .map(|token| token.text().trim_matches('_'))
}
