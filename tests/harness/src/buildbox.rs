//! A real server of the Remote Execution API, on loopback and with an empty store.

use std::fs::File;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use tempfile::TempDir;

use crate::corpus::repository;

/// It stops when it is dropped.
pub struct BuildBox {
    pub address: SocketAddr,
    process: Child,
    folder: TempDir,
}

/// The name of an instance that it has beside the unnamed one.
pub const INSTANCE: &str = "team/main";

/// Only a server that hangs takes this long.
const START: Duration = Duration::from_secs(120);

impl BuildBox {
    pub fn start() -> Result<Self> {
        let tools = repository().join(".tools/buildbox");
        let folder = tempfile::tempdir()?;
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?;
        let process = Command::new(tools.join("buildbox-casd"))
            .args([
                "--bind",
                &address.to_string(),
                "--jobs",
                "2",
                "--reserved",
                "1M",
            ])
            .args([
                "--local-server-instance",
                "",
                "--local-server-instance",
                INSTANCE,
                "--buildbox-run",
            ])
            .args([tools.join("buildbox-run"), folder.path().join("store")])
            // FUSE is not allowed in most containers.
            .env("BUILDBOX_STAGER", "copy-or-link")
            .stdout(Stdio::null())
            .stderr(File::create(folder.path().join("log"))?)
            .spawn()
            .context("BuildBox could not be run; `scripts/setup` installs it")?;
        let mut server = Self {
            address,
            process,
            folder,
        };
        let start = Instant::now();
        while TcpStream::connect(address).is_err() {
            if server.process.try_wait()?.is_some() || start.elapsed() > START {
                bail!("BuildBox did not start: {}", server.log());
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Ok(server)
    }

    pub fn url(&self) -> String {
        format!("grpc://{}", self.address)
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }

    /// The file of each blob that it holds.
    pub fn blobs(&self) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for folder in std::fs::read_dir(self.folder.path().join("store/cas/objects"))? {
            for file in std::fs::read_dir(folder?.path())? {
                files.push(file?.path());
            }
        }
        Ok(files)
    }
}

impl Drop for BuildBox {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
