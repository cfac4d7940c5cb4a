//! The crates depend on each other only as `docs/architecture.md` says, and a crate's modules only on
//! those that its root declares before them.

use std::path::Path;

use ambit_harness::corpus::repository;
use regex::Regex;

#[test]
fn a_crate_knows_only_those_above_it_in_the_table() {
    let page = std::fs::read_to_string(repository().join("docs/architecture.md")).unwrap();
    let listed = page
        .lines()
        .filter_map(|it| it.strip_prefix("| `server/")?.split('`').next());
    let layers: Vec<&str> = ["grammar"].into_iter().chain(listed).collect();
    for entry in std::fs::read_dir(repository().join("server"))
        .unwrap()
        .flatten()
    {
        let own = layers
            .iter()
            .position(|it| entry.file_name() == *it)
            .expect("the page lists it");
        let manifest: toml::Table = std::fs::read_to_string(entry.path().join("Cargo.toml"))
            .unwrap()
            .parse()
            .unwrap();
        let needed = manifest["dependencies"].as_table().unwrap().keys();
        for name in needed.filter_map(|it| it.strip_prefix("ambit-")) {
            assert!(
                layers[..own].contains(&name),
                "{} knows {name}",
                layers[own]
            );
        }
    }
}

#[test]
fn a_module_knows_only_those_declared_before_it() {
    for entry in std::fs::read_dir(repository().join("server"))
        .unwrap()
        .flatten()
    {
        assert_eq!(
            uses_of_later_modules(&entry.path().join("src")),
            [""; 0],
            "in {entry:?}"
        );
    }
}

#[test]
fn a_later_module_is_found_under_each_of_its_spellings() {
    let root = "mod first;\n\nmod second;\npub use second::{Other, Thing};\n";
    for (text, count) in [
        ("use crate::second::Thing;", 1),
        ("use crate::{\n    first::{self, Own},\n    Thing,\n};", 1),
        ("fn f() { super::super::second::g() }", 1),
        ("use super::second; // crate::Thing", 0),
    ] {
        let project = crate::Project::new(&[("lib.rs", root), ("first/inner.rs", text)]);
        assert_eq!(
            uses_of_later_modules(&project.path("")).len(),
            count,
            "{text}"
        );
    }
}

fn uses_of_later_modules(source: &Path) -> Vec<String> {
    let pattern = |text: &str| Regex::new(text).unwrap();
    let read = |path: &Path| {
        Some(
            pattern("//.*")
                .replace_all(&std::fs::read_to_string(path).ok()?, "")
                .into_owned(),
        )
    };
    let root = read(&source.join("lib.rs"))
        .or_else(|| read(&source.join("main.rs")))
        .unwrap();
    let (declaration, export) = (pattern(r"\bmod (\w+);"), pattern(r"\buse (\w+)::([^;]*);"));
    let modules: Vec<&str> = declaration
        .captures_iter(&root)
        .map(|it| it.extract::<1>().1[0])
        .collect();
    let exports: Vec<[&str; 2]> = export
        .captures_iter(&root)
        .map(|it| it.extract().1)
        .collect();
    let rank = |name: &str| {
        let exported = exports
            .iter()
            .find(|it| words(it[1]).any(|word| word == name));
        let position = |name| modules.iter().position(|&it| it == name);
        position(name).or_else(|| position(exported?[0]))
    };
    let mut found = Vec::new();
    for entry in walkdir::WalkDir::new(source).into_iter().flatten() {
        let file = entry.path().strip_prefix(source).unwrap().to_str().unwrap();
        let Some(path) = file.strip_suffix(".rs") else {
            continue;
        };
        let path: Vec<&str> = path.split(['/', '\\']).filter(|&it| it != "mod").collect();
        let Some(own) = modules.iter().position(|&it| it == path[0]) else {
            continue;
        };
        let text = read(entry.path()).unwrap();
        for start in pattern(&format!(r"\b(crate::|(super::){{{}}})", path.len())).find_iter(&text)
        {
            let later = first_names(&text[start.end()..])
                .into_iter()
                .filter(|it| rank(it) > Some(own));
            found.extend(later.map(|name| format!("{file} uses {name}")));
        }
    }
    found
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric() && it != '_')
        .filter(|it| !it.is_empty())
}

/// The first name of the path that a text starts with, or of each path in a group.
fn first_names(text: &str) -> Vec<&str> {
    let (mut depth, mut names) = (0, Vec::from_iter(words(text).next()));
    for (at, character) in text.char_indices().take_while(|_| text.starts_with('{')) {
        depth += i32::from(character == '{') - i32::from(character == '}');
        match (depth, character) {
            (0, _) => break,
            (1, ',') => names.extend(words(text[at..].split('}').next().unwrap()).next()),
            _ => {}
        }
    }
    names
}

/// A report in the store would otherwise outlive what it was made from.
#[test]
fn each_query_below_a_report_says_what_it_has_seen() {
    let source = repository().join("server/ide/src");
    let root = std::fs::read_to_string(source.join("lib.rs")).unwrap();
    let below = root
        .lines()
        .filter_map(|it| it.strip_prefix("mod ")?.strip_suffix(';'))
        .take_while(|&it| it != "report");
    let query = Regex::new(r"#\[salsa::tracked[^{]*?fn (\w+)[^{]*?-> (\w*)").unwrap();
    let mut count = 0;
    for entry in below
        .flat_map(|it| [source.join(it), source.join(format!("{it}.rs"))])
        .flat_map(walkdir::WalkDir::new)
        .flatten()
    {
        for found in query.captures_iter(&std::fs::read_to_string(entry.path()).unwrap_or_default())
        {
            assert!(
                ["Traced", "Compared"].contains(&&found[2]),
                "`{}` in {entry:?}",
                &found[1]
            );
            count += 1;
        }
    }
    assert!(count > 20);
}
