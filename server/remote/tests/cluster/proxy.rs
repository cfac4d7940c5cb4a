//! Stands between the client and a real server. It records each call, and spoils those that a test chooses.

use std::error::Error;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use h2::RecvStream;
use h2::server::SendResponse;
use http::{HeaderMap, Request, Response};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio_rustls::TlsAcceptor;

pub struct Proxy {
    pub port: u16,
    state: Arc<State>,
    _stop: oneshot::Sender<()>,
}

#[derive(Clone)]
pub struct Call {
    pub method: String,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

pub enum Fault {
    None,
    Delay(Duration),
    Silence,
    Status(tonic::Code, &'static str),
    /// Answers with this message, and passes nothing on.
    Answer(&'static [u8]),
    /// Changes each `y` of the answer.
    Corruption,
    /// Breaks the stream after telling the client that its operation has this name.
    Cut(&'static str),
    /// Passes on the last `Execute` instead, as a server does that resumes an operation.
    Resume,
}

/// Gets a method's name, and how many calls of it came before.
type Rule = Box<dyn Fn(&str, usize) -> Fault + Send + Sync>;

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

struct State {
    server: SocketAddr,
    rule: Rule,
    calls: Mutex<Vec<Call>>,
}

impl Proxy {
    pub fn start(
        server: SocketAddr,
        tls: Option<TlsAcceptor>,
        rule: impl Fn(&str, usize) -> Fault + Send + Sync + 'static,
    ) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        let listener = runtime
            .block_on(TcpListener::bind((Ipv4Addr::LOCALHOST, 0)))
            .unwrap();
        let port = listener.local_addr().unwrap().port();
        let state = Arc::new(State {
            server,
            rule: Box::new(rule),
            calls: Mutex::default(),
        });
        let shared = state.clone();
        runtime.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                let (tls, state) = (tls.clone(), shared.clone());
                socket.set_nodelay(true).unwrap();
                tokio::spawn(async move {
                    match tls {
                        Some(tls) => serve(tls.accept(socket).await?, state).await,
                        None => serve(socket, state).await,
                    }
                });
            }
        });
        let (_stop, stopped) = oneshot::channel();
        std::thread::spawn(move || runtime.block_on(stopped));
        Self { port, state, _stop }
    }

    pub fn calls(&self) -> Vec<Call> {
        self.state.calls.lock().unwrap().clone()
    }

    pub fn count(&self, method: &str) -> usize {
        self.calls().iter().filter(|it| it.method == method).count()
    }
}

impl Call {
    pub fn mentions(&self, text: &str) -> bool {
        self.body
            .windows(text.len())
            .any(|it| it == text.as_bytes())
    }
}

async fn serve(socket: impl AsyncRead + AsyncWrite + Unpin, state: Arc<State>) -> Outcome {
    let mut connection = h2::server::handshake(socket).await?;
    while let Some(call) = connection.accept().await {
        let (request, respond) = call?;
        tokio::spawn(answer(request, respond, state.clone()));
    }
    Ok(())
}

async fn answer(
    request: Request<RecvStream>,
    mut respond: SendResponse<Bytes>,
    state: Arc<State>,
) -> Outcome {
    let (mut head, mut stream) = request.into_parts();
    let mut body = Vec::new();
    while let Some(part) = next(&mut stream).await? {
        body.extend(part);
    }
    let method = head.uri.path().rsplit('/').next().unwrap().to_owned();
    let fault = {
        let mut calls = state.calls.lock().unwrap();
        let fault = (state.rule)(
            &method,
            calls.iter().filter(|it| it.method == method).count(),
        );
        calls.push(Call {
            method,
            headers: head.headers.clone(),
            body: body.clone(),
        });
        if let Fault::Resume = fault {
            body = calls
                .iter()
                .rfind(|it| it.method == "Execute")
                .unwrap()
                .body
                .clone();
            head.uri = head
                .uri
                .to_string()
                .replace("WaitExecution", "Execute")
                .parse()?;
        }
        fault
    };
    match fault {
        Fault::Silence => return std::future::pending().await,
        Fault::Status(code, text) => return reply(respond, None, tonic::Status::new(code, text)),
        Fault::Answer(message) => return reply(respond, Some(message), tonic::Status::ok("")),
        Fault::Cut(name) => {
            let operation = [&[0x0a, name.len() as u8], name.as_bytes()].concat();
            return reply(respond, Some(&operation), tonic::Status::unavailable("cut"));
        }
        Fault::Delay(delay) => tokio::time::sleep(delay).await,
        Fault::None | Fault::Corruption | Fault::Resume => {}
    }
    let socket = TcpStream::connect(state.server).await?;
    socket.set_nodelay(true)?;
    let (client, connection) = h2::client::handshake(socket).await?;
    tokio::spawn(connection);
    let (response, mut upstream) = client
        .ready()
        .await?
        .send_request(Request::from_parts(head, ()), false)?;
    upstream.send_data(body.into(), true)?;
    let (head, mut stream) = response.await?.into_parts();
    let is_complete = head.headers.contains_key("grpc-status");
    let mut downstream = respond.send_response(Response::from_parts(head, ()), is_complete)?;
    while let Some(part) = next(&mut stream).await? {
        let spoil = |it| {
            if it == b'y' && matches!(fault, Fault::Corruption) {
                b'z'
            } else {
                it
            }
        };
        downstream.send_data(part.into_iter().map(spoil).collect(), false)?;
    }
    if let Some(trailers) = stream.trailers().await? {
        downstream.send_trailers(trailers)?;
    }
    Ok(())
}

async fn next(stream: &mut RecvStream) -> Result<Option<Bytes>, h2::Error> {
    let part = stream.data().await.transpose()?;
    stream
        .flow_control()
        .release_capacity(part.as_ref().map_or(0, Bytes::len))?;
    Ok(part)
}

fn reply(
    mut respond: SendResponse<Bytes>,
    message: Option<&[u8]>,
    status: tonic::Status,
) -> Outcome {
    let head = Response::builder()
        .header("content-type", "application/grpc")
        .body(())?;
    let mut stream = respond.send_response(head, false)?;
    if let Some(message) = message {
        let frame = [&[0][..], &(message.len() as u32).to_be_bytes(), message].concat();
        stream.send_data(frame.into(), false)?;
    }
    let mut trailers = HeaderMap::new();
    status.add_header(&mut trailers)?;
    Ok(stream.send_trailers(trailers)?)
}
