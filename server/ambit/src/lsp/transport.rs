//! Standard input and output. tower-lsp stops at the first message that it cannot decode, so
//! malformed ones are answered here and never reach it.

use std::io::{self, BufRead, Read, Write};
use std::pin::Pin;
use std::sync::LazyLock;
use std::task::{Context, Poll};

use regex_lite::{Captures, Regex};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tower_lsp_server::jsonrpc::{Request, Response};
use tower_lsp_server::ls_types::{Uri, WorkspaceFolder};

use super::{actions, lifetime, spellings};

const PARSE_ERROR: i32 = -32700;
const INVALID_REQUEST: i32 = -32600;
const METHOD_NOT_FOUND: i32 = -32601;
/// Well above the largest file that is accepted, escaped.
const LARGEST_MESSAGE: u64 = 1 << 30;

/// The well-formed messages on standard input.
pub fn valid_input() -> impl AsyncRead {
    let (reader, mut writer) = tokio::io::duplex(1 << 20);
    let runtime = tokio::runtime::Handle::current();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(body) = next_body(&mut input) {
            match validated(body) {
                Ok(body) if runtime.block_on(writer.write_all(&framed(&body))).is_err() => return,
                Ok(_) => {}
                Err(answer) => send(answer.to_string().as_bytes()),
            }
        }
        drop(writer);
        lifetime::exit_soon()
    });
    reader
}

/// Writes whole messages, so that they never interleave with answers to malformed ones.
#[derive(Default)]
pub struct Output(Vec<u8>);

impl AsyncWrite for Output {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.0.extend_from_slice(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        let written = std::mem::take(&mut self.0);
        let mut written = &written[..];
        while let Some(body) = next_body(&mut written) {
            send(spellings::restored(&String::from_utf8_lossy(&body)).as_bytes());
        }
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_flush(context)
    }
}

/// Skips all up to a `Content-Length` header and the blank line after it.
fn next_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input
            .read_until(b'\n', &mut line)
            .ok()
            .filter(|&read| read > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number
                .trim()
                .parse()
                .ok()
                .filter(|&length| length <= LARGEST_MESSAGE);
        } else if let (Some(length), "") = (length, line.trim()) {
            let mut body = Vec::new();
            return input.take(length).read_to_end(&mut body).ok().map(|_| body);
        }
    }
}

/// The message, mended if need be, or the error to answer it with.
fn validated(body: Vec<u8>) -> Result<Vec<u8>, Value> {
    let error = |id: &Value, code: i32, cause: String| {
        let id = if id.is_number() || id.is_string() {
            id
        } else {
            &Value::Null
        };
        json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": cause } })
    };
    let parse = |body: Vec<u8>| serde_json::from_slice::<Value>(&body).map(|it| (it, body));
    let (mut message, body) = match serde_json::from_slice(&body) {
        Ok(message) => (message, body),
        Err(_) => parse(with_valid_characters(&body)).map_err(|cause| {
            error(
                &Value::Null,
                PARSE_ERROR,
                format!("the message is not JSON: {cause}"),
            )
        })?,
    };
    let invalid = error(
        &message["id"],
        INVALID_REQUEST,
        "the message is not a JSON-RPC 2.0 request or response".into(),
    );
    match message.get("method").map(Value::as_str) {
        _ if !message.is_object() => Err(invalid),
        Some(Some(method)) if method.starts_with("$/") && !message["id"].is_null() => Err(error(
            &message["id"],
            METHOD_NOT_FOUND,
            format!("there is no request `{method}`"),
        )),
        Some(_) => {
            let is_mended = mend(&mut message);
            Request::deserialize(&message).map_err(|_| invalid)?;
            Ok(if is_mended {
                message.to_string().into_bytes()
            } else {
                body
            })
        }
        None if Response::deserialize(&message).is_ok() => Ok(body),
        // The request of ours that it answers must not wait for ever.
        None if !message["id"].is_null() => Ok(invalid.to_string().into_bytes()),
        None => Err(invalid),
    }
}

/// An editor's text may hold a stray byte or half a surrogate pair, and no edit may be lost to that.
/// Each becomes a character of one unit, so that columns stay as they are.
fn with_valid_characters(body: &[u8]) -> Vec<u8> {
    static ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i)\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)|\\.").expect("it is well formed")
    });
    let pieces = body
        .utf8_chunks()
        .map(|it| it.valid().to_owned() + &"?".repeat(it.invalid().len()));
    let replace = |it: &Captures<'_>| it.get(1).map_or(&it[0], |_| "?").to_owned();
    ESCAPE
        .replace_all(&pieces.collect::<String>(), replace)
        .into_owned()
        .into_bytes()
}

/// Puts right what real clients send and tower-lsp refuses, and says whether there was any.
fn mend(message: &mut Value) -> bool {
    if message["method"] == "shutdown" {
        return message
            .as_object_mut()
            .and_then(|it| it.remove("params"))
            .is_some();
    }
    let mut is_mended = message["method"] == "textDocument/codeAction";
    if is_mended {
        message["method"] = actions::METHOD.into();
    }
    // Only a fix needs these, so they are no reason to refuse a client.
    if let Some(root) = message
        .pointer_mut("/params/rootUri")
        .filter(|it| Option::<Uri>::deserialize(&**it).is_err())
    {
        is_mended |= !root.take().is_null();
    }
    if let Some(folders) = message
        .pointer_mut("/params/workspaceFolders")
        .filter(|it| Option::<Vec<WorkspaceFolder>>::deserialize(&**it).is_err())
    {
        is_mended |= !folders.take().is_null();
    }
    is_mended | spellings::escape(message)
}

fn framed(body: &[u8]) -> Vec<u8> {
    [
        format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(),
        body,
    ]
    .concat()
}

/// Where that fails, nobody listens any more.
fn send(body: &[u8]) {
    let mut output = io::stdout().lock();
    if output
        .write_all(&framed(body))
        .and_then(|()| output.flush())
        .is_err()
    {
        lifetime::exit();
    }
}
