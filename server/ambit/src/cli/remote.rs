//! The analysis of functions as actions on a Remote Execution server.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ambit_remote::{Cluster, Done, Failure, Server, Tool};
use ambit_workspace::{Pass, STACK_SIZE, Workers, own_executable};
use anyhow::{Context, Result, anyhow};
use serde::Serialize;

use crate::output::terminal::complain;

/// Has headers too, one on each line. Other users of a machine can read a command line.
const HEADERS: &str = "AMBIT_REMOTE_HEADERS";

/// Where so many actions fail and none has worked, the workers most likely cannot run this program.
const MOST_FIRST_FAILURES: usize = 8;

#[derive(clap::Args)]
#[group(id = "cluster")]
pub struct Settings {
    /// Analyze the functions on this Remote Execution server: grpcs://HOST:PORT, or grpc:// without TLS
    #[arg(long, value_name = "URL")]
    remote: Option<String>,
    /// The server's instance
    #[arg(long, value_name = "NAME", requires = "remote")]
    remote_instance: Option<String>,
    /// A header for each request, such as one that authenticates
    #[arg(long, value_name = "NAME=VALUE", requires = "remote")]
    remote_header: Vec<String>,
    /// A PEM file of authorities to trust beside the system's
    #[arg(long, value_name = "FILE", requires = "remote")]
    remote_certificate: Option<PathBuf>,
    /// A property by which the server chooses its workers
    #[arg(long, value_name = "NAME=VALUE", requires = "remote")]
    remote_platform: Vec<String>,
    /// Write a line of JSON for each action to this file
    #[arg(long, value_name = "FILE", requires = "remote")]
    remote_log: Option<PathBuf>,
}

pub struct Remote<'a> {
    cluster: Cluster,
    settings: &'a Settings,
    tally: Mutex<Tally>,
}

#[derive(Default)]
struct Tally {
    /// Those that are out, by their tickets.
    started: HashMap<usize, Action>,
    actions: Vec<Action>,
    failures: Vec<Failure>,
    has_given_up: bool,
}

#[derive(Serialize)]
struct Action {
    pass: u8,
    id: usize,
    after: Vec<usize>,
    cached: bool,
    seconds: f64,
}

impl Settings {
    pub fn is_named(&self) -> bool {
        self.remote.is_some()
    }

    pub fn validate(&self) -> Result<()> {
        self.server()?
            .map_or(Ok(()), |it| it.validate().map_err(|it| anyhow!("{it}")))
    }

    /// `None` where no server is named, or none answers.
    pub fn connect(&self) -> Result<Option<Remote<'_>>> {
        let Some(server) = self.server()? else {
            return Ok(None);
        };
        let tool = Tool {
            executable: own_executable()?,
            arguments: vec!["work".into()],
        };
        let cluster = Cluster::connect(&server, &tool)
            .inspect_err(|it| complain(&format!("ambit: {it}. The work is done here")));
        Ok(cluster.ok().map(|cluster| Remote {
            cluster,
            settings: self,
            tally: Mutex::default(),
        }))
    }

    fn server(&self) -> Result<Option<Server>> {
        let Some(url) = self.remote.clone() else {
            return Ok(None);
        };
        let variable = std::env::var(HEADERS).unwrap_or_default();
        let headers = self
            .remote_header
            .iter()
            .map(String::as_str)
            .chain(variable.lines().filter(|it| !it.trim().is_empty()));
        Ok(Some(Server {
            url,
            instance: self.remote_instance.clone().unwrap_or_default(),
            headers: pairs(headers, "header")?,
            certificate: self.remote_certificate.clone(),
            platform: pairs(self.remote_platform.iter().map(String::as_str), "property")?,
        }))
    }
}

/// The message shows none of them, since one may be a secret.
fn pairs<'a>(all: impl Iterator<Item = &'a str>, what: &str) -> Result<Vec<(String, String)>> {
    let pair = |text: &str| {
        text.split_once('=')
            .map(|it| (it.0.trim().to_owned(), it.1.trim().to_owned()))
    };
    all.map(|it| {
        pair(it)
            .ok_or_else(|| anyhow!("a {what} for `--remote` has no `=`; write it as NAME=VALUE"))
    })
    .collect()
}

impl Remote<'_> {
    pub fn finish(self) {
        let Tally {
            actions, failures, ..
        } = &*self.tally();
        if let Some(failure) = failures.last() {
            complain(&format!(
                "ambit: {failure}. The work that it left was done here"
            ));
        }
        tracing::info!(
            "actions: {} done, {} of them cached, {} failed",
            actions.len(),
            actions.iter().filter(|it| it.cached).count(),
            failures.len()
        );
        let Some(path) = &self.settings.remote_log else {
            return;
        };
        let write = || {
            let mut log = std::io::BufWriter::new(std::fs::File::create(path)?);
            actions
                .iter()
                .try_for_each(|it| writeln!(log, "{}", serde_json::to_string(it)?))?;
            log.flush()
        };
        // The results matter more.
        write().unwrap_or_else(|it: std::io::Error| {
            complain(&format!(
                "ambit: {} cannot be written: {it}; name another file with `--remote-log`",
                path.display()
            ))
        });
    }

    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Workers for Remote<'_> {
    fn start(&self, pass: Pass, id: usize, after: Vec<usize>, input: Vec<u8>) {
        let pass = if pass == Pass::Second { 2 } else { 1 };
        self.tally().started.insert(
            id,
            Action {
                pass,
                id,
                after,
                cached: false,
                seconds: 0.0,
            },
        );
        self.cluster.start(id, input);
    }

    fn ended(&self, waits: bool) -> Vec<(usize, Option<Vec<u8>>)> {
        let (outcomes, mut tally) = (self.cluster.ended(waits), self.tally());
        outcomes
            .into_iter()
            .map(|(id, outcome)| (id, tally.end(id, outcome)))
            .collect()
    }

    fn are_available(&self) -> bool {
        !self.tally().has_given_up
    }
}

impl Tally {
    fn end(&mut self, id: usize, outcome: Result<Done, Failure>) -> Option<Vec<u8>> {
        let action = self.started.remove(&id)?;
        match outcome {
            Ok(Done {
                output,
                is_cached,
                time,
            }) => {
                self.actions.push(Action {
                    cached: is_cached,
                    seconds: time.as_secs_f64(),
                    ..action
                });
                Some(output)
            }
            Err(failure) => {
                self.has_given_up |= matches!(failure, Failure::Server(_))
                    || (self.actions.is_empty() && self.failures.len() >= MOST_FIRST_FAILURES);
                self.failures.push(failure);
                None
            }
        }
    }
}

/// What each action runs.
pub fn work(input: &Path, output: &Path) -> Result<ExitCode> {
    let shard =
        std::fs::read(input).with_context(|| format!("{} cannot be read", input.display()))?;
    let done = std::thread::Builder::new()
        .stack_size(STACK_SIZE)
        .spawn(move || ambit_workspace::work(&shard))?
        .join();
    let done = done.ok().flatten().ok_or_else(|| {
        anyhow!(
            "{} is not from this build of Ambit; run `ambit check --remote` instead",
            input.display()
        )
    })?;
    std::fs::write(output, done)
        .with_context(|| format!("{} cannot be written", output.display()))?;
    Ok(ExitCode::SUCCESS)
}
