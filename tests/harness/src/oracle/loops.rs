//! Turns a loop's hint into C that tests it: each fact at the start of every round, and the count of
//! rounds. A hint's sums are those of mathematics, so they are computed in 128 bits.

use std::sync::LazyLock;

use regex::Regex;

use super::instrument::{Probe, Probed};
use crate::command::Hint;

const ORDERS: [(&str, &str); 5] = [
    (" ≤ ", "<="),
    (" < ", "<"),
    (" = ", "=="),
    (" ≥ ", ">="),
    (" > ", ">"),
];
const LIMITS: [(&str, &str); 6] = [
    ("INT32_MIN", "-__INT32_MAX__ - 1"),
    ("INT32_MAX", "__INT32_MAX__"),
    ("UINT32_MAX", "__UINT32_MAX__"),
    ("INT64_MIN", "-__INT64_MAX__ - 1"),
    ("INT64_MAX", "__INT64_MAX__"),
    ("UINT64_MAX", "__UINT64_MAX__"),
];
static KEYWORD: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?s)^.*\b(for|while|do)\b").expect("the pattern is valid"));

impl Probed<'_> {
    pub fn hint(&mut self, hint: &Hint) {
        // Every other kind of hint leaves its subject out.
        if hint.label.starts_with(['∈', '=', '≤', '≥', '→']) {
            return;
        }
        let body = hint
            .body
            .as_ref()
            .map_or(self.offset(hint.line, hint.column), |it| {
                self.offset(it.line, it.column)
            });
        let mut tests = Vec::new();
        // A name that is cut short is no C.
        for fact in split(&hint.label, &[", ", " · "])
            .map(|it| it.1)
            .filter(|it| !it.contains('…') && !it.ends_with(" nodes"))
        {
            let test = match fact.strip_prefix("runs ") {
                Some(amount) => self.count(hint.line, body, amount),
                None if fact.starts_with("never ends") => {
                    let end = self.claim(hint.line, fact, "0");
                    self.surround(body, "", &end);
                    break;
                }
                None => self.claim(hint.line, fact, &comparisons(fact)),
            };
            tests.push(test + ", ");
        }
        let tests = tests.concat();
        let statement = match self.text[..body].ends_with('{') {
            true => format!(" {tests}0;"),
            false => format!(" if ({tests}0); else "),
        };
        self.insert(body, i64::MIN, statement);
    }

    /// The test for each round. The amount may name what the heading declares, so the first round
    /// works it out.
    fn count(&mut self, line: usize, body: usize, amount: &str) -> String {
        let (fact, at_most) = (format!("runs {amount}"), amount.strip_prefix("at most "));
        let amount = at_most
            .unwrap_or(amount)
            .strip_suffix(" times")
            .unwrap_or("1");
        let end = match at_most {
            Some(_) => "0".to_owned(),
            None => self.claim(line, &fact, "ambit_rounds == ambit_due"),
        };
        let due: u64 = amount.parse().unwrap_or(0);
        self.surround(
            body,
            &format!(", ambit_rounds = 0, ambit_due = {due}"),
            &end,
        );
        let test = self.claim(line, &fact, "ambit_rounds <= ambit_due");
        format!("ambit_rounds++ || (ambit_due = {}), {test}", number(amount))
    }

    /// Gives a loop variables of its own, and an expression that runs when it ends or breaks.
    fn surround(&mut self, body: usize, variables: &str, end: &str) {
        let keyword = KEYWORD
            .captures(&self.text[..body])
            .and_then(|it| it.get(1));
        let once = format!("for (__int128 ambit_go = 1{variables}; ambit_go--; {end}) ");
        self.insert(keyword.map_or(body, |it| it.start()), i64::MAX, once);
    }

    fn claim(&mut self, line: usize, fact: &str, condition: &str) -> String {
        let index = self.add(Probe::Claim(line, fact.to_owned()));
        format!("ambit_probe({index}, {condition}, 1)")
    }
}

/// A chain such as `0 ≤ i < n`.
fn comparisons(fact: &str) -> String {
    let sides: Vec<_> = split(fact, &ORDERS.map(|it| it.0)).collect();
    let links = sides.windows(2).map(|pair| {
        format!(
            "{} {} {}",
            number(pair[0].1),
            in_c(&ORDERS, pair[1].0),
            number(pair[1].1)
        )
    });
    links.collect::<Vec<_>>().join(" && ")
}

fn number(text: &str) -> String {
    let within = |open: &str, close: char| text.strip_prefix(open)?.strip_suffix(close);
    let terms: Vec<_> = split(text, &[" + ", " - ", "·"]).collect();
    if terms.len() > 1 {
        let terms = terms
            .iter()
            .map(|it| it.0.replace('·', "*") + &number(it.1));
        format!("({})", terms.collect::<String>())
    } else if let Some((sum, least)) = within("max(", ')').and_then(|it| it.rsplit_once(", ")) {
        format!("({0} > {least} ? {0} : {least})", number(sum))
    } else if let Some((sum, step)) = within("⌈", '⌉').and_then(|it| it.rsplit_once(" / ")) {
        format!("({0} / {step} + ({0} % {step} > 0))", number(sum))
    } else if let Some(sum) = within("(", ')').filter(|it| is_sum(it)) {
        number(sum)
    } else {
        format!("(__int128)({})", in_c(&LIMITS, text))
    }
}

/// Whether it is whole, and has no operator that binds more loosely than `+`.
fn is_sum(text: &str) -> bool {
    split(text, &[")", "<", " > ", ">>", "=", "&", "|", "^", "?"]).count() == 1
}

fn in_c<'a>(table: &[(&str, &'a str)], text: &'a str) -> &'a str {
    table.iter().find(|it| it.0 == text).map_or(text, |it| it.1)
}

/// The parts between separators that stand outside all brackets, each with the one before it.
fn split<'a>(
    text: &'a str,
    separators: &[&'a str],
) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
    let (mut parts, mut depth, mut start, mut before) = (Vec::new(), 0, 0, "");
    for (at, letter) in text.char_indices() {
        let found = separators.iter().find(|it| text[at..].starts_with(**it));
        if let Some(&separator) = found.filter(|_| depth == 0 && at >= start) {
            parts.push((before, &text[start..at]));
            (start, before) = (at + separator.len(), separator);
        }
        depth += i32::from("([⌈".contains(letter)) - i32::from(")]⌉".contains(letter));
    }
    parts.into_iter().chain([(before, &text[start..])])
}
