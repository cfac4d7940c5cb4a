//! The reports that an earlier run has had.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Result, anyhow};
use serde_json::Value;

use super::FileResult;
use super::fingerprints::{Fingerprint, SCHEMES, project_root};

pub struct Baseline {
    fingerprints: HashSet<String>,
    /// The anchored ones of files that are gone, without their paths. Such a file may have been renamed.
    homeless: HashSet<String>,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Baseline> {
        let fault = |cause: &str| {
            anyhow!(
                "the baseline {} {cause}; write one with `ambit check --format sarif`",
                path.display()
            )
        };
        let text = ambit_workspace::read(path).unwrap_or_else(|| Err("does not exist".into()));
        let json: Value = serde_json::from_str(&text.map_err(|it| fault(&it))?)
            .map_err(|it| fault(&format!("is not JSON: {it}")))?;
        let list = |value: &'_ Value, key: &str| value[key].as_array().cloned();
        let fingerprints: Vec<Value> = match (list(&json, "runs"), list(&json, "checks")) {
            (Some(runs), _)
                if runs
                    .iter()
                    .any(|run| run["tool"]["driver"]["name"] == "Ambit") =>
            {
                let notes =
                    |run: &Value| list(&run["invocations"][0], "toolExecutionNotifications");
                let results = runs.iter().flat_map(|run| list(run, "results")).flatten();
                let notes = runs
                    .iter()
                    .flat_map(notes)
                    .flatten()
                    .map(|it| it["properties"].clone());
                results
                    .map(|it| it["partialFingerprints"].clone())
                    .chain(notes)
                    .flat_map(|it| SCHEMES.map(|key| it[key].clone()))
                    .collect()
            }
            (_, Some(checks)) if json["version"] == 1 => checks
                .iter()
                .chain(&list(&json, "problems").unwrap_or_default())
                .flat_map(|it| ["fingerprint", "anchored_fingerprint"].map(|key| it[key].clone()))
                .collect(),
            _ => return Err(fault("is not a report of Ambit's")),
        };
        Ok(Baseline::new(
            fingerprints
                .iter()
                .filter_map(Value::as_str)
                .map(str::to_owned)
                .collect(),
        ))
    }

    pub fn of(results: &[FileResult]) -> Baseline {
        Baseline::new(
            results
                .iter()
                .flat_map(FileResult::reports)
                .map(|it| it.1.anchored.clone())
                .collect(),
        )
    }

    fn new(fingerprints: HashSet<String>) -> Baseline {
        let gone = fingerprints
            .iter()
            .filter_map(|it| without_path(it))
            .filter(|it| !project_root().join(it.1).exists());
        Baseline {
            homeless: gone.map(|it| it.0.to_owned()).collect(),
            fingerprints,
        }
    }

    fn knows(&self, Fingerprint { by_text, anchored }: &Fingerprint) -> bool {
        self.fingerprints.contains(by_text)
            || self.fingerprints.contains(anchored)
            || without_path(anchored).is_some_and(|it| self.homeless.contains(it.0))
    }

    pub fn hide_known(&self, result: &mut FileResult) {
        let all = std::mem::take(&mut result.diagnostics)
            .into_iter()
            .zip(std::mem::take(&mut result.fingerprints));
        let (known, new): (Vec<_>, Vec<_>) =
            all.partition(|it| it.0.is_report() && self.knows(&it.1));
        (result.diagnostics, result.fingerprints) = new.into_iter().unzip();
        result.problems.retain(|problem| {
            !known
                .iter()
                .any(|it| it.0.span == problem.span && it.0.message == problem.message)
        });
        result
            .known
            .extend(known.iter().map(|it| (it.0.span, it.0.code)));
    }
}

/// The two parts of an anchored fingerprint.
fn without_path(fingerprint: &str) -> Option<(&str, &str)> {
    let (at, _) = fingerprint.match_indices(':').nth(1)?;
    Some((&fingerprint[..at], &fingerprint[at + 1..]))
}
