//! The files of an earlier revision, read from git. Nothing is written, to the work tree or to the repository.

use std::path::PathBuf;
use std::process::Command;

use ambit_workspace::absolute;
use anyhow::{Result, anyhow, bail};

/// What differed then.
#[derive(Default)]
pub struct Revision {
    /// A renamed file has its old bytes under both names.
    pub contents: Vec<(PathBuf, Vec<u8>)>,
    /// The files that have come since, committed or not.
    pub added: Vec<PathBuf>,
}

impl Revision {
    pub fn read(name: &str) -> Result<Revision> {
        let up = git(&["rev-parse", "--show-cdup"]).map_err(|cause| {
            anyhow!("`--since` needs a git repository: {cause}; run it inside one")
        })?;
        let root = absolute(&PathBuf::from(".").join(String::from_utf8_lossy(&up).trim_end()));
        let Ok(commit) = git(&[
            "rev-parse",
            "--verify",
            "--quiet",
            "--end-of-options",
            &format!("{name}^{{commit}}"),
        ]) else {
            let is_shallow = git(&["rev-parse", "--is-shallow-repository"])
                .is_ok_and(|it| it.starts_with(b"true"));
            let way_out = if is_shallow {
                "this clone is shallow, so fetch it with `git fetch --unshallow`, or check out with `fetch-depth: 0`"
            } else {
                "name a commit, a branch or a tag, and fetch it first if need be"
            };
            bail!("git does not know the revision `{name}`; {way_out}");
        };
        let commit = String::from_utf8_lossy(&commit).trim_end().to_owned();
        // Unlike `git diff`, this never writes the index.
        let changes = git(&[
            "diff-index",
            "--name-status",
            "--find-renames",
            "--ignore-submodules",
            "-z",
            &commit,
            "--",
        ])?;
        let (mut fields, mut revision) = (fields(&changes), Revision::default());
        while let Some((status, old)) = fields.next().zip(fields.next()) {
            let new = if status.starts_with('R') {
                fields.next()
            } else {
                None
            };
            if status == "A" {
                revision.added.push(root.join(old));
            } else {
                let bytes = git(&["cat-file", "blob", &format!("{commit}:{old}")])?;
                revision.contents.extend(
                    [old]
                        .into_iter()
                        .chain(new)
                        .map(|it| (root.join(it), bytes.clone())),
                );
            }
        }
        let untracked = git(&[
            "ls-files",
            "--others",
            "--exclude-standard",
            "--full-name",
            "-z",
            "--",
            ":/",
        ])?;
        revision
            .added
            .extend(self::fields(&untracked).map(|it| root.join(it)));
        Ok(revision)
    }
}

fn fields(output: &[u8]) -> impl Iterator<Item = String> {
    output
        .split(|it| *it == 0)
        .filter(|it| !it.is_empty())
        .map(|it| String::from_utf8_lossy(it).into_owned())
}

fn git(words: &[&str]) -> Result<Vec<u8>> {
    let output = Command::new("git")
        .args(["-c", "core.fsmonitor=false"])
        .args(words)
        .output()
        .map_err(|cause| anyhow!("git cannot be run: {cause}; install it"))?;
    if output.status.success() {
        Ok(output.stdout)
    } else {
        bail!("{}", String::from_utf8_lossy(&output.stderr).trim())
    }
}
