//! The content-addressable storage: small blobs travel in batches, and large ones as streams.

use std::collections::HashSet;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::blob::{self, Blob};
use crate::connection::Connection;
use crate::failure::{Failure, Setback};
use crate::messages::{
    BatchReadBlobsRequest, BatchReadBlobsResponse, BatchUpdateBlobsRequest,
    BatchUpdateBlobsResponse, CacheCapabilities, Digest, FindMissingBlobsRequest,
    FindMissingBlobsResponse, ReadRequest, ReadResponse, UpdateRequest, WriteRequest,
    WriteResponse,
};

pub struct Storage {
    batch_limit: usize,
    blob_limit: usize,
    transfers: Semaphore,
}

const FIND_MISSING: &str =
    "/build.bazel.remote.execution.v2.ContentAddressableStorage/FindMissingBlobs";
const BATCH_UPDATE: &str =
    "/build.bazel.remote.execution.v2.ContentAddressableStorage/BatchUpdateBlobs";
const BATCH_READ: &str =
    "/build.bazel.remote.execution.v2.ContentAddressableStorage/BatchReadBlobs";
const WRITE: &str = "/google.bytestream.ByteStream/Write";
const READ: &str = "/google.bytestream.ByteStream/Read";

/// Well below gRPC's 4 MB for a message, which holds even where a server names no limit.
const LARGEST_BATCH: usize = 1 << 20;

/// What a blob's digest and framing add to a batch. Some servers count it towards their limit.
const OVERHEAD: usize = 128;

/// The size of a stream's parts. Anything smaller does not wait for its turn to be transferred.
const CHUNK: usize = 64 << 10;

/// With more large transfers at once, each would look silent on a slow link.
const TRANSFERS: usize = 8;

impl Storage {
    pub fn new(capabilities: &CacheCapabilities) -> Self {
        let limit = |size: i64| {
            usize::try_from(size)
                .ok()
                .filter(|&it| it > 0)
                .unwrap_or(usize::MAX)
        };
        Self {
            batch_limit: limit(capabilities.max_batch_total_size_bytes).min(LARGEST_BATCH),
            blob_limit: limit(capabilities.max_cas_blob_size_bytes),
            transfers: Semaphore::new(TRANSFERS),
        }
    }

    /// Uploads those that the server lacks. It always has the empty blob.
    pub async fn provide(&self, connection: &Connection, blobs: &[Blob]) -> Result<(), Setback> {
        let blobs = blobs.iter().filter(|it| !it.data.is_empty());
        let request = FindMissingBlobsRequest {
            instance_name: connection.instance(),
            blob_digests: blobs.clone().map(|it| it.digest.clone()).collect(),
        };
        let answer = connection
            .patience
            .wait(0, connection.call(FIND_MISSING, request))
            .await?;
        let answer: FindMissingBlobsResponse = answer.map_err(|it| connection.setback(&it))?;
        let mut missing: HashSet<Digest> = answer.missing_blob_digests.into_iter().collect();
        let (mut batch, mut filled) = (Vec::new(), 0);
        for blob in blobs.filter(|it| missing.remove(&it.digest)) {
            let size = blob.data.len() + OVERHEAD;
            if size > self.batch_limit {
                self.write(connection, blob).await?;
                continue;
            }
            if filled + size > self.batch_limit {
                self.update(
                    connection,
                    std::mem::take(&mut batch),
                    std::mem::take(&mut filled),
                )
                .await?;
            }
            batch.push(UpdateRequest {
                digest: Some(blob.digest.clone()),
                data: blob.data.clone(),
            });
            filled += size;
        }
        if !batch.is_empty() {
            self.update(connection, batch, filled).await?;
        }
        Ok(())
    }

    /// Gives only bytes that have this digest.
    pub async fn download(
        &self,
        connection: &Connection,
        digest: &Digest,
    ) -> Result<Vec<u8>, Setback> {
        let size = usize::try_from(digest.size_bytes).unwrap_or(0);
        let _turn = self.turn(size).await;
        let data = match size {
            0 => Vec::new(),
            _ if size.saturating_add(OVERHEAD) > self.batch_limit => {
                read(connection, digest, size).await?
            }
            _ => read_batch(connection, digest, size).await?,
        };
        if blob::digest(&data) != *digest {
            return Err(Setback::Lost(
                "a blob came back with other bytes than its digest says".into(),
            ));
        }
        Ok(data)
    }

    async fn update(
        &self,
        connection: &Connection,
        requests: Vec<UpdateRequest>,
        size: usize,
    ) -> Result<(), Setback> {
        let _turn = self.turn(size).await;
        let request = BatchUpdateBlobsRequest {
            instance_name: connection.instance(),
            requests,
        };
        let answer = connection
            .patience
            .wait(size, connection.call(BATCH_UPDATE, request))
            .await?;
        let answer: BatchUpdateBlobsResponse = answer.map_err(|it| connection.setback(&it))?;
        answer
            .responses
            .iter()
            .try_for_each(|it| connection.check(it.status.as_ref()))
    }

    async fn write(&self, connection: &Connection, blob: &Blob) -> Result<(), Setback> {
        let (data, size) = (blob.data.clone(), blob.data.len());
        if size > self.blob_limit {
            return Err(Setback::Final(Failure::Action(format!(
                "a blob of {size} bytes is above the limit of {}, which is {}; raise that limit",
                connection.server.url, self.blob_limit
            ))));
        }
        let _turn = self.turn(size).await;
        let mut name = resource(
            connection,
            &format!("uploads/{}/blobs", uuid()),
            &blob.digest,
        );
        let has_moved = Arc::new(AtomicBool::new(false));
        let moved = has_moved.clone();
        let requests = (0..size).step_by(CHUNK).map(move |start| {
            moved.store(true, Ordering::Relaxed);
            WriteRequest {
                resource_name: std::mem::take(&mut name),
                write_offset: start as i64,
                finish_write: start + CHUNK >= size,
                data: data.slice(start..size.min(start + CHUNK)),
            }
        });
        let mut call = pin!(connection.send(WRITE, futures_util::stream::iter(requests)));
        let answer: WriteResponse = loop {
            // The transport's buffers hold about a batch.
            match connection.patience.wait(LARGEST_BATCH, &mut call).await {
                Err(_) if has_moved.swap(false, Ordering::Relaxed) => {}
                answer => break answer?.map_err(|it| connection.setback(&it))?,
            }
        };
        if answer.committed_size != blob.digest.size_bytes {
            return Err(Setback::Lost(format!(
                "{} of {size} bytes were stored",
                answer.committed_size
            )));
        }
        Ok(())
    }

    async fn turn(&self, size: usize) -> Option<SemaphorePermit<'_>> {
        if size < CHUNK {
            return None;
        }
        self.transfers.acquire().await.ok()
    }
}

async fn read_batch(
    connection: &Connection,
    digest: &Digest,
    size: usize,
) -> Result<Vec<u8>, Setback> {
    let request = BatchReadBlobsRequest {
        instance_name: connection.instance(),
        digests: vec![digest.clone()],
    };
    let answer = connection
        .patience
        .wait(size, connection.call(BATCH_READ, request))
        .await?;
    let mut answer: BatchReadBlobsResponse = answer.map_err(|it| connection.setback(&it))?;
    let blob = answer.responses.pop().unwrap_or_default();
    connection.check(blob.status.as_ref())?;
    Ok(blob.data.into())
}

async fn read(connection: &Connection, digest: &Digest, size: usize) -> Result<Vec<u8>, Setback> {
    let request = ReadRequest {
        resource_name: resource(connection, "blobs", digest),
    };
    let stream = connection
        .patience
        .wait(
            LARGEST_BATCH,
            connection.receive::<ReadResponse>(READ, request),
        )
        .await?;
    let mut stream = stream.map_err(|it| connection.setback(&it))?;
    let mut data = Vec::new();
    while data.len() <= size {
        match connection
            .patience
            .wait(LARGEST_BATCH, stream.message())
            .await?
        {
            Ok(Some(part)) => data.extend_from_slice(&part.data),
            Ok(None) => break,
            Err(status) => return Err(connection.setback(&status)),
        }
    }
    Ok(data)
}

fn resource(connection: &Connection, kind: &str, digest: &Digest) -> String {
    let instance = &connection.server.instance;
    let separator = if instance.is_empty() { "" } else { "/" };
    format!(
        "{instance}{separator}{kind}/{}/{}",
        digest.hash, digest.size_bytes
    )
}

/// A random UUID, of version 4.
fn uuid() -> String {
    format!(
        "{:08x}-{:04x}-4{:03x}-{:04x}-{:012x}",
        fastrand::u32(..),
        fastrand::u16(..),
        fastrand::u16(..1 << 12),
        fastrand::u16(0x8000..0xc000),
        fastrand::u64(..1 << 48)
    )
}
