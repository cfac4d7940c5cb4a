//! Many actions at once, behind a blocking interface.

use std::sync::{Mutex, OnceLock};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::runtime::Runtime;

use crate::action::{Done, Runner};
use crate::blob::{SHA256, digest};
use crate::connection::Connection;
use crate::failure::Failure;
use crate::messages::ServerCapabilities;
use crate::patience::Patience;
use crate::server::Server;
use crate::storage::Storage;
use crate::tool::Tool;

/// A server that runs one tool. It must not be used or dropped inside an asynchronous task.
pub struct Cluster {
    connections: Vec<Connection>,
    runner: Runner,
    given_up: OnceLock<Failure>,
    /// Calls of `run` take turns, since each fills the connections.
    runtime: Mutex<Runtime>,
}

/// Servers commonly allow 100 streams on a connection, and an action has up to two.
const ACTIONS_PER_CONNECTION: usize = 48;

/// Together they keep a few hundred workers busy. Each is opened only when it is needed.
const CONNECTIONS: usize = 8;

impl Cluster {
    /// Asks what the server can do. The tool is uploaded later, with the first action that is not cached.
    pub fn connect(server: &Server, tool: &Tool) -> Result<Self, Failure> {
        Self::connect_with(server, tool, Patience::default())
    }

    pub fn connect_with(server: &Server, tool: &Tool, patience: Patience) -> Result<Self, Failure> {
        server.validate()?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(|error| {
                Failure::Server(format!(
                    "the network cannot be used: {error}; check the limit on open files"
                ))
            })?;
        let connections =
            runtime.block_on(async { Connection::several(CONNECTIONS, server, patience) })?;
        let package = tool.pack()?;
        let capabilities = runtime
            .block_on(patience.retry(&server.url, async || connections[0].capabilities().await))?;
        if let Some(lack) = lack(&capabilities) {
            return Err(Failure::Server(format!(
                "the server at {} {lack}; check the URL and the instance name",
                server.url
            )));
        }
        let storage = Storage::new(&capabilities.cache_capabilities.unwrap_or_default());
        Ok(Self {
            connections,
            runner: Runner::new(server, package, storage),
            given_up: OnceLock::new(),
            runtime: Mutex::new(runtime),
        })
    }

    /// Runs `TOOL ARGUMENTS.. input output` for each input. After each that ends, `progress` gets how many have.
    ///
    /// After a [`Failure::Server`], the unfinished inputs and all later ones get the same failure at once.
    pub fn run(
        &self,
        inputs: &[Vec<u8>],
        progress: &(dyn Fn(usize) + Sync),
    ) -> Vec<Result<Done, Failure>> {
        let runtime = self.runtime.lock().unwrap_or_else(|it| it.into_inner());
        let mut results = vec![None; inputs.len()];
        if self.given_up.get().is_none()
            && let Err(failure) = runtime.block_on(self.fill(inputs, &mut results, progress))
        {
            self.given_up.get_or_init(|| failure);
        }
        let unfinished = || {
            Err(self
                .given_up
                .get()
                .expect("only giving up leaves work")
                .clone())
        };
        results
            .into_iter()
            .map(|it| it.unwrap_or_else(unfinished))
            .collect()
    }

    async fn fill(
        &self,
        inputs: &[Vec<u8>],
        results: &mut [Option<Result<Done, Failure>>],
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<(), Failure> {
        // Hashing between requests would count as the server's silence.
        let digests: Vec<_> = inputs.iter().map(|it| digest(it)).collect();
        let mut waiting = digests.into_iter().enumerate();
        let start = |((index, digest), lane): ((usize, _), usize)| async move {
            let connection = &self.connections[lane / ACTIONS_PER_CONNECTION];
            (
                index,
                lane,
                self.runner.run(connection, &inputs[index], digest).await,
            )
        };
        let lanes = CONNECTIONS * ACTIONS_PER_CONNECTION;
        let mut running: FuturesUnordered<_> =
            waiting.by_ref().take(lanes).zip(0..).map(start).collect();
        let (url, limit) = (
            &self.connections[0].server.url,
            self.connections[0].patience.work,
        );
        let stalled = |_| {
            Failure::Server(format!(
                "the server at {url} has finished no action in {limit:.0?}; check that it has free workers for the platform"
            ))
        };
        let mut ended = 0;
        while let Some((index, lane, result)) = tokio::time::timeout(limit, running.next())
            .await
            .map_err(stalled)?
        {
            if let Err(failure @ Failure::Server(_)) = result {
                return Err(failure);
            }
            results[index] = Some(result);
            ended += 1;
            progress(ended);
            running.extend(waiting.next().map(|next| start((next, lane))));
        }
        Ok(())
    }
}

fn lack(capabilities: &ServerCapabilities) -> Option<&'static str> {
    let oldest = capabilities
        .deprecated_api_version
        .iter()
        .chain(&capabilities.low_api_version);
    if oldest.map(|it| it.major).filter(|&it| it > 0).min() > Some(2) {
        return Some("no longer speaks version 2 of the Remote Execution API");
    }
    let Some(execution) = capabilities
        .execution_capabilities
        .as_ref()
        .filter(|it| it.exec_enabled)
    else {
        return Some("does not run actions");
    };
    // Some servers name their functions only for the cache.
    let cache = capabilities
        .cache_capabilities
        .as_ref()
        .map_or(&[][..], |it| &it.digest_functions);
    let functions = match (&execution.digest_functions[..], execution.digest_function) {
        ([], 0) => cache,
        ([], _) => std::slice::from_ref(&execution.digest_function),
        (several, _) => several,
    };
    (!functions.is_empty() && !functions.contains(&SHA256)).then_some("does not use SHA-256")
}
