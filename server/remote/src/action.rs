//! One input's way to its output: look it up, upload what is missing, run it, download.

use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::blob::{Blob, file};
use crate::connection::Connection;
use crate::execution::Execution;
use crate::failure::{Failure, Setback};
use crate::messages::{
    Action, ActionResult, Command, Digest, Directory, DirectoryNode, ExecutedActionMetadata,
    Platform, Property, Time,
};
use crate::server::Server;
use crate::storage::Storage;
use crate::tool::Package;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Done {
    pub output: Vec<u8>,
    pub is_cached: bool,
    /// How long the worker ran it, also for a cached result. Zero if the server does not say.
    pub time: Duration,
}

/// What all actions on one server have in common.
pub(crate) struct Runner {
    storage: Storage,
    folder: DirectoryNode,
    platform: Option<Platform>,
    command: Digest,
    /// The tool's files and the command.
    shared: Vec<Blob>,
    /// When the server was last seen to have those. The lock lets one action upload them for all.
    provided: Mutex<Option<Instant>>,
}

const INPUT: &str = "input";
const OUTPUT: &str = "output";

/// A longer log is not worth a download, since only its start is shown.
const LARGEST_LOG: i64 = 1 << 20;

impl Runner {
    pub fn new(server: &Server, package: Package, storage: Storage) -> Self {
        // Equal actions must have equal bytes.
        let sorted = std::collections::BTreeSet::from_iter(server.platform.iter().cloned());
        let properties = sorted
            .into_iter()
            .map(|(name, value)| Property { name, value })
            .collect();
        let platform = Some(Platform { properties }).filter(|it| !it.properties.is_empty());
        // The output and the platform are also where versions before 2.1 and 2.2 look for them.
        let command = Blob::encode(&Command {
            arguments: package
                .arguments
                .into_iter()
                .chain([INPUT.into(), OUTPUT.into()])
                .collect(),
            output_files: vec![OUTPUT.into()],
            output_paths: vec![OUTPUT.into()],
            platform: platform.clone(),
        });
        Self {
            storage,
            folder: package.folder,
            platform,
            command: command.digest.clone(),
            shared: package.blobs.into_iter().chain([command]).collect(),
            provided: Mutex::new(None),
        }
    }

    pub async fn run(
        &self,
        connection: &Connection,
        input: &[u8],
        digest: Digest,
    ) -> Result<Done, Failure> {
        let root = Blob::encode(&Directory {
            files: vec![file(INPUT, &digest, false)],
            directories: vec![self.folder.clone()],
        });
        let action = Blob::encode(&Action {
            command_digest: Some(self.command.clone()),
            input_root_digest: Some(root.digest.clone()),
            platform: self.platform.clone(),
        });
        let mut execution = Execution::new(action.digest.clone());
        let mut lost_at = None;
        let attempt = async || {
            if let Some(result) = execution.cached(connection).await? {
                return self.collect(connection, &mut execution, result, true).await;
            }
            if !execution.is_under_way() {
                self.provide_shared(connection, lost_at).await?;
                let input = Blob {
                    digest: digest.clone(),
                    data: input.to_vec().into(),
                };
                self.storage
                    .provide(connection, &[input, root.clone(), action.clone()])
                    .await?;
            }
            // Servers differ in how they say which blob is missing, so after any failure all are asked for again.
            let response = execution
                .finish(connection)
                .await
                .inspect_err(|_| lost_at = Some(Instant::now()))?;
            let result = response
                .result
                .ok_or_else(|| Setback::Lost("it ended without a result".into()))?;
            self.collect(connection, &mut execution, result, response.cached_result)
                .await
        };
        connection
            .patience
            .retry(&connection.server.url, attempt)
            .await
    }

    async fn provide_shared(
        &self,
        connection: &Connection,
        lost_at: Option<Instant>,
    ) -> Result<(), Setback> {
        let mut provided = self.provided.lock().await;
        if *provided <= lost_at {
            // The attempts are made here, or every action that waits would make one of its own.
            let attempt = async || self.storage.provide(connection, &self.shared).await;
            let outcome = connection
                .patience
                .retry(&connection.server.url, attempt)
                .await;
            // No action can run without the tool.
            outcome.map_err(|it| Setback::Final(Failure::Server(it.to_string())))?;
            *provided = Some(Instant::now());
        }
        Ok(())
    }

    async fn collect(
        &self,
        connection: &Connection,
        execution: &mut Execution,
        result: ActionResult,
        is_cached: bool,
    ) -> Result<Done, Setback> {
        let file = result.output_files.iter().find(|it| it.path == OUTPUT);
        let Some(digest) = file
            .and_then(|it| it.digest.as_ref())
            .filter(|_| result.exit_code == 0)
        else {
            return Err(Setback::Final(self.failure(connection, &result).await));
        };
        let output = self.storage.download(connection, digest).await;
        // The cache would name the same lost blob again. A new run stores it anew.
        execution.skips_cache |= matches!(output, Err(Setback::Lost(_)));
        let time = result
            .execution_metadata
            .as_ref()
            .and_then(time)
            .unwrap_or_default();
        Ok(Done {
            output: output?,
            is_cached,
            time,
        })
    }

    async fn failure(&self, connection: &Connection, result: &ActionResult) -> Failure {
        let log = match &result.stderr_digest {
            Some(digest) if result.stderr_raw.is_empty() && digest.size_bytes <= LARGEST_LOG => {
                self.storage
                    .download(connection, digest)
                    .await
                    .unwrap_or_default()
            }
            _ => result.stderr_raw.to_vec(),
        };
        let ending = match result.exit_code {
            0 => "wrote no output".into(),
            code => format!("ended with status {code}"),
        };
        let log = match connection.quote(&String::from_utf8_lossy(&log)) {
            text if text.is_empty() => text,
            text => format!(": {text}"),
        };
        Failure::Action(format!(
            "an action on {} {ending}{log}; check that the workers run Linux on {}, and have enough memory",
            connection.server.url,
            std::env::consts::ARCH
        ))
    }
}

fn time(metadata: &ExecutedActionMetadata) -> Option<Duration> {
    let between =
        |start: Option<Time>, end: Option<Time>| end?.duration().checked_sub(start?.duration());
    (metadata.virtual_execution_duration.map(Time::duration))
        .or(between(
            metadata.execution_start_timestamp,
            metadata.execution_completed_timestamp,
        ))
        .or(between(
            metadata.worker_start_timestamp,
            metadata.worker_completed_timestamp,
        ))
}
