//! Names for a report that stay the same wherever its lines move. Baselines store them, so another way of hashing needs another
//! key beside these.

use std::collections::HashMap;
use std::hash::Hasher;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use ambit_ide::Span;
use ambit_workspace::absolute;

use super::{FileResult, portable};

/// The keys in SARIF.
pub const SCHEMES: [&str; 2] = ["ambit/v1", "ambit/v2"];

#[derive(Clone, Debug, serde::Serialize)]
pub struct Fingerprint {
    /// A hash of the file's path from the current folder, the function, the kind and the operation's text without its white
    /// space, and then how many like it came before.
    #[serde(rename = "fingerprint")]
    pub by_text: String,
    /// The same with the operation's shape and without the path, and then the file's path from the project's root.
    #[serde(rename = "anchored_fingerprint")]
    pub anchored: String,
}

pub(super) fn fingerprints(result: &FileResult) -> Vec<Fingerprint> {
    let (path, anchored, mut counts) = (
        portable(&result.path),
        from_root(&result.path),
        HashMap::<(u64, bool), usize>::new(),
    );
    let mut counted = |parts: &[&str], is_report: bool| {
        let mut hasher = fnv::FnvHasher::default();
        hasher.write(parts.join("\n").as_bytes());
        let count = counts.entry((hasher.finish(), is_report)).or_default();
        *count += 1;
        format!("{:016x}:{count}", hasher.finish())
    };
    let each = result.diagnostics.iter().map(|diagnostic| {
        let text: String = result
            .text
            .slice(diagnostic.span)
            .split_whitespace()
            .collect();
        let function = if diagnostic.code == "input" {
            ""
        } else {
            result.function_at(diagnostic.span.start)
        };
        let shape = if diagnostic.code == "input" {
            text.clone()
        } else {
            result.shape(diagnostic.span)
        };
        Fingerprint {
            by_text: counted(
                &[&path, function, diagnostic.code, &text],
                diagnostic.is_report(),
            ),
            anchored: format!(
                "{}:{anchored}",
                counted(&[function, diagnostic.code, &shape], diagnostic.is_report())
            ),
        }
    });
    each.collect()
}

impl FileResult {
    pub(super) fn shape(&self, span: Span) -> String {
        shape(self.text.slice(span))
    }
}

/// Code without its white space, and with a number for each name that is not a member's or a callee's.
pub(super) fn shape(code: &str) -> String {
    static WORD: LazyLock<regex_lite::Regex> = LazyLock::new(|| {
        regex_lite::Regex::new(r"(\.|->)?\s*\b([A-Za-z_]\w*)\s*(\()?").expect("it is well formed")
    });
    let mut names: Vec<String> = Vec::new();
    let renamed = WORD.replace_all(code, |it: &regex_lite::Captures<'_>| {
        if it.get(1).or(it.get(3)).is_some() {
            return it[0].to_owned();
        }
        names.extend(
            names
                .iter()
                .all(|name| *name != it[2])
                .then(|| it[2].to_owned()),
        );
        format!(
            "#{}",
            names.iter().position(|name| *name == it[2]).unwrap_or(0)
        )
    });
    renamed.split_whitespace().collect()
}

/// That of the current folder.
pub fn project_root() -> &'static Path {
    static ROOT: LazyLock<PathBuf> =
        LazyLock::new(|| ambit_workspace::root_of(&absolute(Path::new("."))).to_owned());
    &ROOT
}

/// With `/` between its parts. One outside the project stays absolute.
pub(super) fn from_root(path: &Path) -> String {
    path.strip_prefix(project_root())
        .unwrap_or(path)
        .to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}
