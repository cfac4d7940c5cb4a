//! Colours, and text that a terminal cannot take for commands.

use std::io::{IsTerminal, Write};
use std::sync::LazyLock;

/// Each control character but the tab becomes one that stands for it, so that columns stay.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|it| if it == '\t' { it } else { visible(it) })
        .collect()
}

/// For what a renderer has already coloured and broken into lines.
pub fn without_other_controls(rendered: &str) -> String {
    rendered
        .chars()
        .map(|it| {
            if "\n\t\x1b".contains(it) {
                it
            } else {
                visible(it)
            }
        })
        .collect()
}

/// JSON may hold such characters as they are, or as escapes that mean the same.
pub fn escaped_json(json: &str, is_also: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(json.len() + 1);
    for it in json.chars() {
        match is_also(it) || (it != '\n' && visible(it) != it) {
            true => escaped += &format!("\\u{:04x}", u32::from(it)),
            false => escaped.push(it),
        }
    }
    escaped
}

/// Makes the text printable too.
pub fn paint(text: &str, colour: &str, with_colour: bool) -> String {
    match printable(text) {
        text if with_colour && !text.is_empty() => format!("\x1b[{colour}m{text}\x1b[0m"),
        text => text,
    }
}

pub fn has_colour() -> bool {
    static HAS_COLOUR: LazyLock<bool> = LazyLock::new(|| {
        std::io::stdout().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
    });
    *HAS_COLOUR
}

fn visible(character: char) -> char {
    match character {
        '\0'..='\x1f' => char::from_u32(0x2400 + character as u32).unwrap_or('?'),
        // The last two ranges change the direction of writing.
        '\x7f'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            char::REPLACEMENT_CHARACTER
        }
        other => other,
    }
}

/// Writes a line to standard error. Where even that cannot be done, the exit status has to do.
pub fn complain(line: &str) {
    _ = writeln!(std::io::stderr(), "{}", printable(line));
}
