//! Many actions at once, behind a blocking interface.

use std::collections::BTreeSet;
use std::future::poll_fn;
use std::sync::mpsc;
use std::task::Poll;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::{Instant, timeout_at};

use crate::action::{Done, Runner};
use crate::blob::{SHA256, digest};
use crate::connection::Connection;
use crate::failure::Failure;
use crate::messages::{Digest, ServerCapabilities};
use crate::patience::Patience;
use crate::server::Server;
use crate::storage::Storage;
use crate::tool::Tool;

/// A server that runs one tool. A thread of its own talks to it, and ends with it.
pub struct Cluster {
    requests: UnboundedSender<Request>,
    ended: mpsc::Receiver<Ended>,
}

/// A ticket, with what has become of its input.
pub type Ended = (usize, Result<Done, Failure>);

struct Request {
    ticket: usize,
    input: Vec<u8>,
    digest: Digest,
}

struct Dispatcher {
    connections: Vec<Connection>,
    runner: Runner,
    ended: mpsc::Sender<Ended>,
}

enum Event {
    /// `None` once the cluster is dropped.
    Asked(Option<Request>),
    /// With the lane that is free again.
    Ended(Ended, usize),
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
            .map_err(unusable)?;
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
        let ((requests, mut asked), (sender, ended)) = (unbounded_channel(), mpsc::channel());
        let dispatcher = Dispatcher {
            connections,
            runner: Runner::new(server, package, storage),
            ended: sender,
        };
        std::thread::Builder::new()
            .spawn(move || runtime.block_on(dispatcher.serve(&mut asked)))
            .map_err(unusable)?;
        Ok(Self { requests, ended })
    }

    /// Starts `TOOL ARGUMENTS.. input output`. No two that are out at once may have one ticket.
    ///
    /// After a [`Failure::Server`], the unfinished inputs and all later ones get the same failure at once.
    pub fn start(&self, ticket: usize, input: Vec<u8>) {
        // Hashing between requests would count as the server's silence.
        let digest = digest(&input);
        _ = self.requests.send(Request {
            ticket,
            input,
            digest,
        });
    }

    /// Those that have ended since the last call. With `waits` there is at least one, so one must be out.
    pub fn ended(&self, waits: bool) -> Vec<Ended> {
        let first = waits.then(|| {
            self.ended
                .recv()
                .expect("the dispatcher outlives the cluster")
        });
        first.into_iter().chain(self.ended.try_iter()).collect()
    }
}

impl Dispatcher {
    async fn serve(&self, requests: &mut UnboundedReceiver<Request>) {
        let mut out = BTreeSet::new();
        let Err(failure) = self.dispatch(requests, &mut out).await else {
            return;
        };
        let fail = |ticket: usize| _ = self.ended.send((ticket, Err(failure.clone())));
        out.into_iter().for_each(fail);
        while let Some(request) = requests.recv().await {
            fail(request.ticket);
        }
    }

    /// `out` has the tickets that have been taken and have not ended.
    async fn dispatch(
        &self,
        requests: &mut UnboundedReceiver<Request>,
        out: &mut BTreeSet<usize>,
    ) -> Result<(), Failure> {
        let run = async |Request {
                             ticket,
                             input,
                             digest,
                         },
                         lane: usize| {
            let connection = &self.connections[lane / ACTIONS_PER_CONNECTION];
            Event::Ended(
                (ticket, self.runner.run(connection, &input, digest).await),
                lane,
            )
        };
        let (url, limit) = (
            &self.connections[0].server.url,
            self.connections[0].patience.work,
        );
        let stalled = |_| {
            Failure::Server(format!(
                "the server at {url} has finished no action in {limit:.0?}; check that it has free workers for the platform"
            ))
        };
        let (mut running, mut last_news) = (FuturesUnordered::new(), Instant::now());
        let mut free = BTreeSet::from_iter(0..CONNECTIONS * ACTIONS_PER_CONNECTION);
        loop {
            let is_idle = running.is_empty();
            let next = poll_fn(|context| match running.poll_next_unpin(context) {
                Poll::Ready(Some(ended)) => Poll::Ready(ended),
                _ if free.is_empty() => Poll::Pending,
                _ => requests.poll_recv(context).map(Event::Asked),
            });
            let event = if is_idle {
                next.await
            } else {
                timeout_at(last_news + limit, next).await.map_err(stalled)?
            };
            if is_idle || matches!(event, Event::Ended(..)) {
                last_news = Instant::now();
            }
            match event {
                Event::Asked(None) => return Ok(()),
                Event::Asked(Some(request)) => {
                    out.insert(request.ticket);
                    running.push(run(
                        request,
                        free.pop_first().expect("none is taken without a lane"),
                    ));
                }
                Event::Ended((_, Err(failure @ Failure::Server(_))), _) => return Err(failure),
                Event::Ended(ended, lane) => {
                    out.remove(&ended.0);
                    free.insert(lane);
                    _ = self.ended.send(ended);
                }
            }
        }
    }
}

fn unusable(error: std::io::Error) -> Failure {
    Failure::Server(format!(
        "the network cannot be used: {error}; check the limits on open files and threads"
    ))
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
