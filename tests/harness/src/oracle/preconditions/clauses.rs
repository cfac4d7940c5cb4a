//! From the words of a clause to C. Every value becomes an `__int128`, so that arithmetic is exact
//! and pointers differ by bytes, and every load is guarded. The functions are those of `runtime.c`.

use std::sync::LazyLock;

use regex::Regex;

/// A clause as a C expression: 1 if it holds, 0 if it does not, and -1 if its condition is false.
pub struct Test {
    pub kind: &'static str,
    pub code: String,
}

/// The clauses in the message of a check whose verdict is `requires`.
pub fn clauses_in(message: &str) -> impl Iterator<Item = &str> {
    let all = message.split_once("holds where callers ensure that ");
    all.into_iter().flat_map(|it| it.1.split(", and that "))
}

/// `None` for a clause that says nothing which a run could show at the function's entry.
pub fn translate(clause: &str) -> Option<Test> {
    let (need, condition) = match clause.split_once(" when `") {
        Some((need, condition)) => (need, expression(condition.strip_suffix('`')?)?),
        None => (clause, "1".to_owned()),
    };
    let (kind, holds) = translate_need(need)?;
    let code = format!("({condition}) ? ({holds}) : -1");
    Some(Test { kind, code })
}

fn translate_need(need: &str) -> Option<(&'static str, String)> {
    // Of initialized or writable bytes, the sanitizer knows only whether they exist.
    let need = need.replace("` initialized ", "` ");
    let need = need
        .replace(" writable ", " ")
        .replace(" bytes", " byte")
        .replace(" elements", " element");
    let has = |pointer, offset, size| {
        let (pointer, offset) = (expression(pointer)?, expression(offset)?);
        Some(("size", format!("ambit_has({pointer}, {offset}, {size})")))
    };
    let call =
        |kind, function, pointer| Some((kind, format!("{function}({})", expression(pointer)?)));
    match need.split('`').collect::<Vec<_>>()[..] {
        ["", test, ""] if test.ends_with(" ≠ NULL") => Some(("not null", expression(test)?)),
        ["", test, ""] if test.contains(['≠', '=', '≤', '≥']) => {
            Some(("range", chain(test)?))
        }
        ["", pointer, " is not dangling"] => call("not dangling", "ambit_alive", pointer),
        ["", pointer, " may be freed"] => call("may be freed", "ambit_freeable", pointer),
        ["", pointer, " has ", size, " byte"] => has(pointer, "0", expression(size)?),
        ["", pointer, " has ", size, " byte from ", first, " on"] => has(
            pointer,
            first
                .strip_prefix(pointer)?
                .strip_prefix('[')?
                .strip_suffix(']')?,
            expression(size)?,
        ),
        ["", pointer, " points to one ", _, ""] => {
            has(pointer, "0", format!("sizeof *({pointer})"))
        }
        ["", pointer, " points to the start of one ", _, ""] => has(pointer, "0", "1".to_owned()),
        ["", pointer, " is a string"] => has(
            pointer,
            "0",
            format!("ambit_strlen({}) + 1", expression(pointer)?),
        ),
        ["", pointer, " has ", count, " element"] => {
            let size = format!("({}) * sizeof *({pointer})", expression(count)?);
            has(pointer, "0", size)
        }
        ["", at, " has room up to ", end, ""] => {
            let (at, end) = (expression(at)?, expression(end)?);
            Some(("size", format!("ambit_room({at}, {end})")))
        }
        _ => None,
    }
}

/// A comparison, which may be `a ≤ b ≤ c`.
fn chain(test: &str) -> Option<String> {
    match test.split(" ≤ ").collect::<Vec<_>>()[..] {
        [a, b, c] => expression(&format!("{a} ≤ {b} && {b} ≤ {c}")),
        _ => expression(test),
    }
}

/// The words and signs that are spelled otherwise in C.
const SPELLINGS: &[(&str, &str)] = &[
    ("≠", "!="),
    ("=", "=="),
    ("≤", "<="),
    ("≥", ">="),
    ("·", "*"),
    ("NULL", "0"),
    ("true", "1"),
    ("false", "0"),
    ("INT32_MIN", "(-((__int128)1 << 31))"),
    ("INT32_MAX", "(((__int128)1 << 31) - 1)"),
    ("UINT32_MAX", "(((__int128)1 << 32) - 1)"),
    ("INT64_MIN", "(-((__int128)1 << 63))"),
    ("INT64_MAX", "(((__int128)1 << 63) - 1)"),
    ("UINT64_MAX", "(((__int128)1 << 64) - 1)"),
    ("strlen(", "ambit_strlen("),
    ("min(", "ambit_min("),
];

fn expression(mut text: &str) -> Option<String> {
    static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
        let path = r"\**[A-Za-z_]\w*(?:->\w+|\.\w+|\[-?\d+\])*";
        let others = r"&&|\|\||[-+!<>(), ≠=≤≥·]";
        Regex::new(&format!(r"^(?:strlen\(|min\(|({path})|(\d+)|{others})")).expect("it is valid")
    });
    let mut code = String::new();
    while !text.is_empty() {
        // An arrow outside a path leads to a member that has no name.
        let token = TOKEN.captures(text).filter(|_| !text.starts_with("->"))?;
        code += &match SPELLINGS.iter().find(|it| it.0 == &token[0]) {
            Some((_, spelling)) => (*spelling).to_owned(),
            None if token.get(1).is_some() => guarded(&token[0]),
            None if token.get(2).is_some() => format!("(__int128){}u", &token[0]),
            None => token[0].to_owned(),
        };
        text = &text[token[0].len()..];
    }
    Some(code)
}

/// The value of an access path, if each load on the way to it can be made.
fn guarded(path: &str) -> String {
    let inner = path.trim_start_matches('*');
    let steps = (0..inner.len()).filter(|&at| inner[at..].starts_with(['[', '-']));
    // The sign of an index is no step.
    let bases = steps.map(|at| &inner[..at]).filter(|it| !it.ends_with('['));
    let stars = (0..=path.len() - inner.len()).rev().map(|at| &path[at..]);
    let guards: String = bases
        .chain(stars)
        .filter(|place| place.contains(['*', '[', '-']))
        .map(|place| format!("ambit_readable(&{place}, sizeof {place}) && "))
        .collect();
    match guards.strip_suffix(" && ") {
        Some(guards) => format!("({guards} ? (__int128){path} : ambit_miss())"),
        None => format!("(__int128){path}"),
    }
}
