//! What tells this build of Ambit from all others.

use std::path::PathBuf;
use std::sync::LazyLock;

use ambit_codec::Digest;

/// The program that is running. Where the system can, that holds even after an update has replaced its file.
pub fn own_executable() -> std::io::Result<PathBuf> {
    let running = PathBuf::from("/proc/self/exe");
    if running.exists() {
        Ok(running)
    } else {
        std::env::current_exe()
    }
}

pub(super) fn digest() -> Result<Digest, String> {
    static DIGEST: LazyLock<Result<Digest, String>> = LazyLock::new(|| {
        own_executable()
            .and_then(std::fs::File::open)
            .and_then(Digest::of_file)
            .map_err(|it| format!("Ambit cannot read its own program: {it}"))
    });
    DIGEST.clone()
}
