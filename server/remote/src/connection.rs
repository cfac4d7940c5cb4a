//! gRPC calls over one connection, and what their errors mean.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use futures_util::Stream;
use prost::Message;
use tonic::client::Grpc;
use tonic::metadata::MetadataMap;
use tonic::transport::Channel;
use tonic::{Code, Request, Status, Streaming};
use tonic_prost::ProstCodec;

use crate::failure::{Failure, Setback};
use crate::messages::{self, GetCapabilitiesRequest, RetryInfo, ServerCapabilities};
use crate::patience::Patience;
use crate::server::Server;

#[derive(Clone)]
pub struct Connection {
    pub server: Arc<Server>,
    pub patience: Patience,
    metadata: MetadataMap,
    channel: Channel,
}

/// A server chooses the size of a stream's parts, and some go beyond gRPC's usual 4 MB.
const LARGEST_ANSWER: usize = 64 << 20;

/// Enough of a server's or a tool's text to see the cause.
const QUOTED_CHARACTERS: usize = 600;

impl Connection {
    /// Each connects at its first call, and again after it has broken.
    pub fn several(
        count: usize,
        server: &Server,
        patience: Patience,
    ) -> Result<Vec<Self>, Failure> {
        let endpoint = server
            .endpoint()?
            .connect_timeout(patience.silence)
            .tcp_keepalive(Some(patience.silence.max(Duration::from_secs(1))))
            .http2_adaptive_window(true);
        let (metadata, server) = (server.metadata()?, Arc::new(server.clone()));
        let connection = |_| Self {
            server: server.clone(),
            patience,
            metadata: metadata.clone(),
            channel: endpoint.connect_lazy(),
        };
        Ok((0..count).map(connection).collect())
    }

    pub fn instance(&self) -> String {
        self.server.instance.clone()
    }

    pub async fn capabilities(&self) -> Result<ServerCapabilities, Setback> {
        let request = GetCapabilitiesRequest {
            instance_name: self.instance(),
        };
        let call = self.call(
            "/build.bazel.remote.execution.v2.Capabilities/GetCapabilities",
            request,
        );
        self.patience
            .wait(0, call)
            .await?
            .map_err(|status| match self.setback(&status) {
                Setback::Lost(_) | Setback::Final(Failure::Action(_)) => {
                    self.refusal(&self.quote(status.message()))
                }
                other => other,
            })
    }

    pub async fn call<A: Message + Default + 'static>(
        &self,
        method: &'static str,
        request: impl Message + 'static,
    ) -> Result<A, Status> {
        self.send(method, futures_util::stream::iter([request]))
            .await
    }

    /// A call with many requests and one answer.
    pub async fn send<A: Message + Default + 'static>(
        &self,
        method: &'static str,
        requests: impl Stream<Item: Message + 'static> + Send + 'static,
    ) -> Result<A, Status> {
        let (mut client, path) = (
            self.client().await?,
            method.parse().expect("a method is a path"),
        );
        let answer = client.client_streaming(self.request(requests), path, ProstCodec::default());
        Ok(answer.await?.into_inner())
    }

    /// A call with one request and many answers.
    pub async fn receive<A: Message + Default + 'static>(
        &self,
        method: &'static str,
        request: impl Message + 'static,
    ) -> Result<Streaming<A>, Status> {
        let (mut client, path) = (
            self.client().await?,
            method.parse().expect("a method is a path"),
        );
        let answers = client.server_streaming(self.request(request), path, ProstCodec::default());
        Ok(answers.await?.into_inner())
    }

    pub fn setback(&self, status: &Status) -> Setback {
        let mut root: &dyn Error = status;
        while let Some(source) = root.source() {
            root = source;
        }
        if status.source().is_some() {
            let cause = self.quote(&root.to_string());
            if cause.contains("certificate") {
                return Setback::Final(Failure::Server(format!(
                    "the server at {} is not trusted: {cause}; check its name, or name the certificate of its authority",
                    self.server.url
                )));
            }
            return Setback::unavailable(cause);
        }
        self.reported(&messages::Status {
            code: status.code() as i32,
            message: status.message().into(),
            ..Message::decode(status.details()).unwrap_or_default()
        })
    }

    /// For a status inside an answer.
    pub fn check(&self, status: Option<&messages::Status>) -> Result<(), Setback> {
        status
            .filter(|it| it.code != Code::Ok as i32)
            .map_or(Ok(()), |it| Err(self.reported(it)))
    }

    /// Makes text from the server fit to show. It may repeat a header, or the token after `Bearer`.
    pub fn quote(&self, text: &str) -> String {
        let mut text = text.trim().to_owned();
        for (_, value) in &self.server.headers {
            for secret in value.split_whitespace() {
                text = text.replace(secret, "…");
            }
        }
        let visible = text
            .chars()
            .map(|it| if it.is_control() { ' ' } else { it });
        visible.take(QUOTED_CHARACTERS).collect()
    }

    fn reported(&self, status: &messages::Status) -> Setback {
        let (code, url) = (Code::from(status.code), &self.server.url);
        let cause = match self.quote(&status.message) {
            text if text.is_empty() => format!("{code:?}"),
            text => format!("{code:?} ({text})"),
        };
        match code {
            Code::Unauthenticated | Code::PermissionDenied => {
                Setback::Final(Failure::Server(format!(
                    "the server at {url} denies access: {cause}; check the headers for authentication, and the instance name"
                )))
            }
            Code::Unimplemented => self.refusal(&cause),
            Code::InvalidArgument | Code::OutOfRange => Setback::Final(Failure::Action(format!(
                "the server at {url} rejects a request: {cause}; check the instance name and the platform"
            ))),
            Code::NotFound | Code::FailedPrecondition | Code::DataLoss | Code::AlreadyExists => {
                Setback::Lost(cause)
            }
            _ => Setback::Unavailable {
                cause,
                delay: retry_delay(status).unwrap_or_default(),
            },
        }
    }

    fn refusal(&self, cause: &str) -> Setback {
        Setback::Final(Failure::Server(format!(
            "no Remote Execution service answers at {} for the instance `{}`: {cause}; check the URL and the instance name",
            self.server.url, self.server.instance
        )))
    }

    async fn client(&self) -> Result<Grpc<Channel>, Status> {
        let mut client = Grpc::new(self.channel.clone()).max_decoding_message_size(LARGEST_ANSWER);
        client
            .ready()
            .await
            .map_err(|error| Status::from_error(error.into()))?;
        Ok(client)
    }

    fn request<T>(&self, message: T) -> Request<T> {
        Request::from_parts(self.metadata.clone(), Default::default(), message)
    }
}

fn retry_delay(status: &messages::Status) -> Option<Duration> {
    let detail = status
        .details
        .iter()
        .find(|it| it.type_url.ends_with("/google.rpc.RetryInfo"))?;
    Some(
        RetryInfo::decode(&*detail.value)
            .ok()?
            .retry_delay?
            .duration(),
    )
}
