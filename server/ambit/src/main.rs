//! The `ambit` binary: a language server and a command line, both thin, both over `ambit-ide`.

mod cli;
mod lsp;
mod output;
mod positions;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// The analysis makes many small, short-lived objects, and glibc spends a fifth of its time on them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Shows what is true of C code: ranges, loop invariants and run-time errors.
///
/// Exit status: 0 nothing reported, 1 something reported, 2 could not run.
#[derive(Parser)]
#[command(name = "ambit", version, args_conflicts_with_subcommands = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// Speak LSP on standard input and output, which is what happens without a command
    #[arg(long)]
    stdio: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run the language server
    Lsp {
        /// Speak on standard input and output, which is the only way
        #[arg(long)]
        stdio: bool,
    },
    /// Print a file with its hints and diagnostics, as the editor shows it
    Show {
        file: PathBuf,
        #[command(flatten)]
        options: cli::Options,
    },
    /// Print the diagnostics of files, of folders or of the whole project
    Check {
        paths: Vec<PathBuf>,
        #[command(flatten)]
        options: cli::Options,
    },
    /// Print what a kind of check means, with an example and its fix
    Explain { kind: String },
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        None | Some(Command::Lsp { .. }) => lsp::serve(),
        Some(Command::Show { file, options }) => cli::show(&file, &options),
        Some(Command::Check { paths, options }) => cli::check(&paths, &options),
        Some(Command::Explain { kind }) => cli::explain(&kind),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("ambit: {error:#}");
        ExitCode::from(2)
    })
}
