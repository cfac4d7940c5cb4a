//! The programs that put real libraries to work.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::corpus::Library;

/// Files by name and text. The first has `main`, and it reads the others when it runs.
pub struct Workload(pub &'static [(&'static str, &'static str)]);

impl Workload {
    pub fn of(library: &Library) -> Result<Workload> {
        Ok(Workload(match library.name {
            "zlib" => &[("workload.c", include_str!("zlib_workload.c"))],
            "Lua" => &[
                ("workload.c", include_str!("lua_workload.c")),
                ("workload.lua", include_str!("workload.lua")),
            ],
            "littlefs" => &[("workload.c", include_str!("littlefs_workload.c"))],
            name => bail!("{name} has no workload"),
        }))
    }

    /// Gives the file to compile.
    pub(super) fn write(&self, folder: &Path) -> Result<PathBuf> {
        for (name, text) in self.0 {
            std::fs::write(folder.join(name), text)?;
        }
        Ok(folder.join(self.0[0].0))
    }
}
