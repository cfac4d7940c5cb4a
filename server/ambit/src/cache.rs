//! Where results are stored, for the command line and the server alike.

use std::path::PathBuf;
use std::sync::Arc;

use ambit_workspace::Store;

/// Names the folder, or with the value `off` none, where no option does.
const VARIABLE: &str = "AMBIT_CACHE";

#[derive(clap::Args, Clone)]
pub struct Cache {
    /// The folder that keeps results for later runs [default: ambit, in the user's folder for caches]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// Neither read nor write stored results
    #[arg(long, conflicts_with = "cache")]
    no_cache: bool,
    /// The most that the folder holds, in megabytes [default: 1000]
    #[arg(long, value_name = "MB")]
    cache_size: Option<u32>,
}

impl Cache {
    pub const DEFAULT: Cache = Cache {
        cache: None,
        no_cache: false,
        cache_size: None,
    };

    pub fn open(&self) -> Option<Arc<Store>> {
        Some(Arc::new(Store::open(
            &self.folder()?,
            u64::from(self.cache_size.unwrap_or(1000)) * 1_000_000,
        )))
    }

    fn folder(&self) -> Option<PathBuf> {
        let variable = |name: &str| {
            std::env::var_os(name)
                .filter(|it| !it.is_empty())
                .map(PathBuf::from)
        };
        // A relative one would lie in whatever project is being checked.
        let absolute = |name: &str| variable(name).filter(|it| it.is_absolute());
        match (&self.cache, variable(VARIABLE)) {
            _ if self.no_cache => None,
            (Some(folder), _) => Some(folder.clone()),
            (None, Some(named)) => (named.as_os_str() != "off").then_some(named),
            (None, None) => {
                let in_home = if cfg!(target_os = "macos") {
                    "Library/Caches"
                } else {
                    ".cache"
                };
                let caches = absolute("XDG_CACHE_HOME")
                    .or_else(|| absolute("LOCALAPPDATA"))
                    .or_else(|| Some(absolute("HOME")?.join(in_home)));
                Some(caches?.join("ambit"))
            }
        }
    }
}
