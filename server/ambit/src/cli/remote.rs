//! The analysis of functions as actions on a Remote Execution server.

use std::path::Path;
use std::process::ExitCode;

use ambit_workspace::STACK_SIZE;
use anyhow::{Context, Result, anyhow};

/// What each action runs.
pub fn work(input: &Path, output: &Path) -> Result<ExitCode> {
    let shard =
        std::fs::read(input).with_context(|| format!("{} cannot be read", input.display()))?;
    let done = std::thread::Builder::new()
        .stack_size(STACK_SIZE)
        .spawn(move || ambit_workspace::work(&shard))?
        .join();
    let done = done.ok().flatten().ok_or_else(|| {
        anyhow!(
            "{} is not from this build of Ambit; run `ambit check --remote` instead",
            input.display()
        )
    })?;
    std::fs::write(output, done)
        .with_context(|| format!("{} cannot be written", output.display()))?;
    Ok(ExitCode::SUCCESS)
}
