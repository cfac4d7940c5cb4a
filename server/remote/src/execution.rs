//! The action cache, and the operation that runs an action.

use prost::Message;
use tonic::{Code, Streaming};

use crate::connection::Connection;
use crate::failure::{Failure, Setback};
use crate::messages::{
    ActionResult, Digest, ExecuteRequest, ExecuteResponse, GetActionResultRequest, Operation,
    WaitExecutionRequest,
};

/// What outlives one attempt to run an action.
pub struct Execution {
    action: Digest,
    /// Set once a cached result has turned out to be of no use.
    pub skips_cache: bool,
    /// The server's name for the run that is under way.
    operation: Option<String>,
}

const GET_ACTION_RESULT: &str = "/build.bazel.remote.execution.v2.ActionCache/GetActionResult";
const EXECUTE: &str = "/build.bazel.remote.execution.v2.Execution/Execute";
const WAIT_EXECUTION: &str = "/build.bazel.remote.execution.v2.Execution/WaitExecution";

impl Execution {
    pub fn new(action: Digest) -> Self {
        Self {
            action,
            skips_cache: false,
            operation: None,
        }
    }

    pub fn is_under_way(&self) -> bool {
        self.operation.is_some()
    }

    pub async fn cached(
        &mut self,
        connection: &Connection,
    ) -> Result<Option<ActionResult>, Setback> {
        if self.skips_cache || self.is_under_way() {
            return Ok(None);
        }
        let request = GetActionResultRequest {
            instance_name: connection.instance(),
            action_digest: Some(self.action.clone()),
        };
        match connection
            .patience
            .wait(
                0,
                connection.call::<ActionResult>(GET_ACTION_RESULT, request),
            )
            .await?
        {
            Ok(result) => {
                // A failure may have been the worker's fault.
                self.skips_cache = result.exit_code != 0;
                Ok(Some(result).filter(|_| !self.skips_cache))
            }
            Err(status) if matches!(status.code(), Code::NotFound | Code::Unimplemented) => {
                Ok(None)
            }
            Err(status) => Err(connection.setback(&status)),
        }
    }

    /// Starts the action, or goes on waiting for it.
    pub async fn finish(&mut self, connection: &Connection) -> Result<ExecuteResponse, Setback> {
        loop {
            let mut has_answered = false;
            match self.follow(connection, &mut has_answered).await {
                Ok(operation) => {
                    self.operation = None;
                    return response(connection, operation);
                }
                // Proxies cut streams that are idle, so this may happen often to a long action on a sound server.
                Err(Setback::Unavailable { .. }) if has_answered && self.is_under_way() => {
                    tokio::time::sleep(connection.patience.pause).await;
                }
                Err(setback) => {
                    self.operation
                        .take_if(|_| matches!(setback, Setback::Lost(_)));
                    return Err(setback);
                }
            }
        }
    }

    /// Reads one stream of updates, up to the last.
    async fn follow(
        &mut self,
        connection: &Connection,
        has_answered: &mut bool,
    ) -> Result<Operation, Setback> {
        let mut updates = while_alive(connection, self.open(connection)).await?;
        while let Some(operation) = while_alive(connection, updates.message()).await? {
            if operation.done {
                return Ok(operation);
            }
            *has_answered = true;
            self.operation = Some(operation.name).filter(|it| !it.is_empty());
        }
        Err(Setback::unavailable(
            "the stream ended before the action did",
        ))
    }

    async fn open(&self, connection: &Connection) -> Result<Streaming<Operation>, tonic::Status> {
        if let Some(name) = self.operation.clone() {
            return connection
                .receive(WAIT_EXECUTION, WaitExecutionRequest { name })
                .await
                .map_err(|status| {
                    // A server that cannot resume an operation can still run the action again.
                    match status.code() {
                        Code::Unimplemented => tonic::Status::not_found(status.message()),
                        _ => status,
                    }
                });
        }
        let request = ExecuteRequest {
            instance_name: connection.instance(),
            skip_cache_lookup: self.skips_cache,
            action_digest: Some(self.action.clone()),
        };
        connection.receive(EXECUTE, request).await
    }
}

/// A server need not say anything while an action runs. So silence is a failure only if it also ignores a question.
async fn while_alive<T>(
    connection: &Connection,
    answer: impl Future<Output = Result<T, tonic::Status>>,
) -> Result<T, Setback> {
    let mut answer = std::pin::pin!(answer);
    loop {
        match connection.patience.wait(0, &mut answer).await {
            Ok(answer) => return answer.map_err(|it| connection.setback(&it)),
            Err(_) => connection.capabilities().await?,
        };
    }
}

fn response(connection: &Connection, operation: Operation) -> Result<ExecuteResponse, Setback> {
    let response = ExecuteResponse::decode(operation.response.unwrap_or_default().value)
        .map_err(|error| Setback::Lost(error.to_string()))?;
    let status = operation.error.as_ref().or(response.status.as_ref());
    if status.is_some_and(|it| it.code == Code::DeadlineExceeded as i32) {
        return Err(Setback::Final(Failure::Action(format!(
            "an action took longer than {} allows; raise the server's timeout",
            connection.server.url
        ))));
    }
    match connection.check(status) {
        Ok(()) => Ok(response),
        // It was a worker that failed, since the server has answered.
        Err(Setback::Unavailable { cause, .. }) => Err(Setback::Lost(cause)),
        Err(setback) => Err(setback),
    }
}
