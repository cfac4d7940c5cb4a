//! The settings, and reading them from TOML.

use std::path::Path;

use ambit_analysis::{Solver, Techniques};
use ambit_ir::CheckKind;
use ambit_threads::{Interrupt, LockPair};
use toml::Value;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Settings {
    pub domain: Domain,
    pub refine: Techniques,
    pub report: Report,
    /// The kinds to check.
    pub checks: Vec<CheckKind>,
    /// The files that are read, and not reported on. Each pattern is absolute, or starts with `**`.
    pub exclude: Vec<glob::Pattern>,
    pub malloc_may_fail: bool,
    /// Whether single paths are searched for evidence.
    pub paths: bool,
    pub aliasing: Aliasing,
    /// Pairs of functions without a body, of which the second releases what the first returns.
    pub allocators: Vec<[String; 2]>,
    /// Interrupt handlers by name, besides those that are known by their attributes and names.
    pub interrupts: Vec<(String, Interrupt)>,
    pub locks: Vec<LockPair>,
    pub solver: Solver,
    /// The compiler to ask for include paths and macros, or `none`.
    pub compiler: Option<String>,
    pub hints: Vec<HintKind>,
    /// The characters after which an editor's hint is cut, or 0 for no limit.
    pub hint_length: usize,
    pub lens: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Domain {
    Interval,
    Octagon,
    Polyhedra,
}

/// Whether callers out of sight may pass one object as two unrelated records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aliasing {
    Types,
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Report {
    Errors,
    Likely,
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HintKind {
    Invariants,
    Rounds,
    Assignments,
    Parameters,
    Results,
    Fields,
    States,
    /// Also what only repeats a heading, an earlier hint or an unproved check.
    Obvious,
}

const KEYS: [&str; 16] = [
    "domain",
    "refine",
    "report",
    "checks",
    "exclude",
    "malloc-may-fail",
    "paths",
    "allocators",
    "aliasing",
    "interrupts",
    "locks",
    "solver",
    "compiler",
    "hints",
    "hint-length",
    "lens",
];
const HINTS: &[(&str, HintKind)] = &[
    ("invariants", HintKind::Invariants),
    ("rounds", HintKind::Rounds),
    ("assignments", HintKind::Assignments),
    ("parameters", HintKind::Parameters),
    ("results", HintKind::Results),
    ("fields", HintKind::Fields),
    ("states", HintKind::States),
    ("obvious", HintKind::Obvious),
];
const KINDS: [CheckKind; 17] = [
    CheckKind::Assertion,
    CheckKind::DivisionByZero,
    CheckKind::SignedOverflow,
    CheckKind::InvalidShift,
    CheckKind::InvalidConversion,
    CheckKind::OutOfBounds,
    CheckKind::NullDereference,
    CheckKind::DanglingPointer,
    CheckKind::InvalidFree,
    CheckKind::Uninitialized,
    CheckKind::UntrustedInput,
    CheckKind::Leak,
    CheckKind::DataRace,
    CheckKind::Deadlock,
    CheckKind::InvalidLock,
    CheckKind::Termination,
    CheckKind::SecretFlow,
];
const DOMAINS: &[(&str, Domain)] = &[
    ("interval", Domain::Interval),
    ("octagon", Domain::Octagon),
    ("polyhedra", Domain::Polyhedra),
];
const REPORTS: &[(&str, Report)] = &[
    ("errors", Report::Errors),
    ("likely", Report::Likely),
    ("all", Report::All),
];
const ALIASING: &[(&str, Aliasing)] = &[("types", Aliasing::Types), ("any", Aliasing::Any)];
const SOLVERS: &[(&str, Solver)] = &[("sparse", Solver::Sparse), ("dense", Solver::Dense)];

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            domain: Domain::Polyhedra,
            refine: Techniques::choices().iter().map(|it| it.1).collect(),
            report: Report::Likely,
            checks: KINDS.into(),
            exclude: Vec::new(),
            malloc_may_fail: true,
            paths: true,
            aliasing: Aliasing::Types,
            allocators: Vec::new(),
            interrupts: Vec::new(),
            locks: Vec::new(),
            solver: Solver::Sparse,
            compiler: None,
            hints: HINTS
                .iter()
                .map(|it| it.1)
                .filter(|it| *it != HintKind::Obvious)
                .collect(),
            hint_length: 48,
            lens: true,
        }
    }
}

impl Settings {
    /// Changes one setting, or says what is wrong and leaves it as it was.
    pub fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        let needs = |kind: &str| format!("setting `{key}` is {value}, but must be {kind}");
        match key {
            "domain" => self.domain = one_of(DOMAINS, value).map_err(|it| needs(&it))?,
            "report" => self.report = one_of(REPORTS, value).map_err(|it| needs(&it))?,
            "aliasing" => self.aliasing = one_of(ALIASING, value).map_err(|it| needs(&it))?,
            "interrupts" => self.interrupts = list_of(value, interrupt).ok_or_else(|| needs("a list of names, or of tables with `name` and perhaps `priority` and `number`"))?,
"locks" => self.locks = list_of(value, lock_pair).ok_or_else(|| needs("a list of pairs of names, or of tables with `acquire`, `release` and perhaps `masks`"))?,
"solver" => self.solver = one_of(SOLVERS, value).map_err(|it| needs(&it))?,
            "refine" => {
                let chosen = some_of(&Techniques::choices(), value).map_err(|it| needs(&it))?;
                self.refine = chosen.into_iter().collect()
            }
            "hints" => self.hints = some_of(HINTS, value).map_err(|it| needs(&it))?,
            "allocators" => {
                self.allocators = value.clone().try_into().map_err(|_| {
                    needs(r#"a list of pairs of names, such as [["db_open", "db_close"]]"#)
                })?
            }
            "checks" => {
                self.checks =
                    some_of(&KINDS.map(|it| (it.name(), it)), value).map_err(|it| needs(&it))?
            }
            "exclude" => {
                self.exclude = patterns(value, "**")
                    .ok_or_else(|| needs(r#"a list of patterns, such as ["vendor/**"]"#))?
            }
            "hint-length" => {
                let length = value.as_integer().and_then(|it| it.try_into().ok());
                self.hint_length = length.ok_or_else(|| needs("a whole number, 0 or more"))?
            }
            "lens" => self.lens = value.as_bool().ok_or_else(|| needs("true or false"))?,
            "paths" => self.paths = value.as_bool().ok_or_else(|| needs("true or false"))?,
            "malloc-may-fail" => {
                self.malloc_may_fail = value.as_bool().ok_or_else(|| needs("true or false"))?
            }
            "compiler" => {
                let name = value
                    .as_str()
                    .ok_or_else(|| needs("the name of a program"))?;
                self.compiler = Some(name.to_owned()).filter(|name| !name.is_empty());
            }
            _ => {
                return Err(format!(
                    "there is no setting `{key}`; use one of {}",
                    KEYS.join(", ")
                ));
            }
        }
        Ok(())
    }

    /// Whether a pattern matches the file, or a folder that it is in.
    pub fn excludes(&self, file: &Path) -> bool {
        let options = glob::MatchOptions {
            require_literal_separator: true,
            ..glob::MatchOptions::new()
        };
        self.exclude.iter().any(|pattern| {
            file.ancestors()
                .any(|it| pattern.matches_path_with(it, options))
        })
    }

    /// Reads `KEY=VALUE`, where the value is TOML or a bare word.
    pub fn parse_assignment(text: &str) -> Result<(String, Value), String> {
        let (key, value) = text.split_once('=').ok_or("write it as KEY=VALUE")?;
        let value = value
            .trim()
            .parse()
            .unwrap_or_else(|_| Value::from(value.trim()));
        Settings::default().set(key.trim(), &value)?;
        Ok((key.trim().to_owned(), value))
    }
}

fn list_of<T>(value: &Value, read: fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
        .iter()
        .map(read)
        .collect()
}

fn table_with<'a>(value: &'a Value, keys: &[&str]) -> Option<&'a toml::Table> {
    value
        .as_table()
        .filter(|it| it.keys().all(|it| keys.contains(&it.as_str())))
}

fn interrupt(value: &Value) -> Option<(String, Interrupt)> {
    if let Some(name) = value.as_str() {
        return Some((name.to_owned(), Interrupt::default()));
    }
    let table = table_with(value, &["name", "priority", "number"])?;
    let number = |key: &str| {
        table
            .get(key)
            .map_or(Some(None), |it| it.as_integer().map(Some))
    };
    Some((
        table.get("name")?.as_str()?.to_owned(),
        Interrupt {
            priority: number("priority")?,
            number: number("number")?,
        },
    ))
}

fn lock_pair(value: &Value) -> Option<LockPair> {
    let (acquire, release, masks) = match value.as_array().map(Vec::as_slice) {
        Some([acquire, release]) => (acquire, release, false),
        _ => {
            let table = table_with(value, &["acquire", "release", "masks"])?;
            (
                table.get("acquire")?,
                table.get("release")?,
                table.get("masks").map_or(Some(false), Value::as_bool)?,
            )
        }
    };
    Some(LockPair {
        acquire: acquire.as_str()?.to_owned(),
        release: release.as_str()?.to_owned(),
        masks,
    })
}

fn one_of<T: Copy>(choices: &[(&str, T)], value: &Value) -> Result<T, String> {
    let chosen = choices
        .iter()
        .find(|choice| value.as_str() == Some(choice.0));
    chosen.map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<String> = choices
            .iter()
            .map(|choice| format!("\"{}\"", choice.0))
            .collect();
        format!("one of {}", names.join(", "))
    })
}

fn some_of<T: Copy>(choices: &[(&str, T)], value: &Value) -> Result<Vec<T>, String> {
    let names = value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice);
    let chosen: Result<_, _> = names.iter().map(|name| one_of(choices, name)).collect();
    chosen.map_err(|it| format!("a list in which each is {it}"))
}

/// Each from `root`, which is a pattern itself. One without a slash matches at any depth, as in `.gitignore`.
pub(super) fn patterns(value: &Value, root: &str) -> Option<Vec<glob::Pattern>> {
    let each = value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
        .iter()
        .map(|it| {
            let own = it.as_str()?.trim_end_matches('/');
            let between = if own.contains('/') || root == "**" {
                "/"
            } else {
                "/**/"
            };
            glob::Pattern::new(&format!(
                "{root}{between}{}",
                own.trim_start_matches("./").trim_start_matches('/')
            ))
            .ok()
        });
    each.collect()
}
