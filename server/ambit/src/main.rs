//! The `ambit` binary: a language server and a command line, both thin, both over `ambit-ide`.
//! Each module uses only those above it.

mod positions;

mod cache;

mod output;

mod cli;

mod lsp;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use output::terminal::complain;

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
        #[command(flatten)]
        cache: cache::Cache,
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
        /// Fail unless every function is proved under its declared contract, and list what the proof assumes
        #[arg(long)]
        prove: bool,
        #[command(flatten)]
        options: cli::Options,
    },
    /// Print a header with the inferred contracts of the functions in files
    Contracts {
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        options: cli::Options,
    },
    /// Print the lines that a value comes from, or that it affects
    Slice {
        #[command(flatten)]
        question: cli::Question,
        #[command(flatten)]
        options: cli::Options,
    },
    /// Print the deepest chain of calls from each entry and handler, and the stack that it needs
    Stack {
        paths: Vec<PathBuf>,
        /// A `.su` file of `-fstack-usage`, or a folder with them [default: all in the project]
        #[arg(long, value_name = "PATH")]
        frames: Vec<PathBuf>,
        #[command(flatten)]
        options: cli::Options,
    },
    /// Print what a kind of check means, with an example and its fix
    Explain { kind: String },
    /// Print the flags, headers and target that a file is read with, and what is missing
    Doctor {
        file: PathBuf,
        #[command(flatten)]
        options: cli::Options,
    },
    /// Print the script that completes Ambit's commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Manual,
    /// Do the analyses that `--remote` has sent
    #[command(hide = true)]
    Work { input: PathBuf, output: PathBuf },
}

fn main() -> ExitCode {
    let outcome = match Arguments::try_parse() {
        Ok(arguments) => run(arguments.command),
        Err(mistake) if mistake.use_stderr() => {
            let message = mistake.render().to_string();
            message.lines().for_each(complain);
            Ok(ExitCode::from(2))
        }
        Err(help) => help
            .print()
            .map(|()| ExitCode::SUCCESS)
            .or_else(|it| cli::unwritten(it).map(|()| ExitCode::SUCCESS)),
    };
    outcome.unwrap_or_else(|error| {
        complain(&format!("ambit: {error:#}"));
        ExitCode::from(2)
    })
}

/// By default mimalloc keeps freed pages for a second. That is a third of the server's peak, since each edit's
/// analysis takes new ones, and half of that of a file with a long table.
fn give_memory_back_after(milliseconds: std::ffi::c_long) {
    /// Its number in `mimalloc.h`, which the bindings do not name.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    // SAFETY: no other thread has started, and the option takes any number.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, milliseconds) }
}

fn run(command: Option<Command>) -> anyhow::Result<ExitCode> {
    let level = std::env::var("AMBIT_LOG")
        .ok()
        .and_then(|level| level.parse().ok())
        .unwrap_or(tracing::Level::WARN);
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(level)
        .init();
    let is_server = matches!(command, None | Some(Command::Lsp { .. }));
    give_memory_back_after(if is_server { 0 } else { 100 });
    match command {
        None => lsp::serve(cache::Cache::DEFAULT),
        Some(Command::Lsp { cache, .. }) => lsp::serve(cache),
        Some(Command::Work { input, output }) => cli::work(&input, &output),
        Some(Command::Show { file, options }) => cli::show(&file, &options),
        Some(Command::Check {
            paths,
            prove,
            options,
        }) => cli::check(&paths, prove, &options),
        Some(Command::Contracts { paths, options }) => cli::contracts(&paths, &options),
        Some(Command::Slice { question, options }) => cli::slice(&question, &options),
        Some(Command::Stack {
            paths,
            frames,
            options,
        }) => cli::stack(&paths, &frames, &options),
        Some(Command::Explain { kind }) => cli::explain(&kind),
        Some(Command::Doctor { file, options }) => cli::doctor(&file, &options),
        Some(Command::Completions { shell }) => print(|text| {
            clap_complete::generate(shell, &mut Arguments::command(), "ambit", text);
            Ok(())
        }),
        Some(Command::Manual) => print(manual),
    }
}

fn print(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> anyhow::Result<ExitCode> {
    let mut text = Vec::new();
    write(&mut text)?;
    cli::print(&String::from_utf8(text)?).map(|()| ExitCode::SUCCESS)
}

/// One page, with the options that `show`, `check` and `doctor` share.
fn manual(text: &mut Vec<u8>) -> std::io::Result<()> {
    let command = Arguments::command();
    let page = clap_mangen::Man::new(command.clone());
    page.render_title(text)?;
    page.render_name_section(text)?;
    page.render_description_section(text)?;
    text.extend(b".SH COMMANDS\n");
    for own in command.get_subcommands().filter(|it| !it.is_hide_set()) {
        let usage = own
            .clone()
            .render_usage()
            .to_string()
            .replace("Usage:", "ambit");
        text.extend(format!(".TP\n.B {usage}\n{}\n", own.get_about().unwrap_or_default()).bytes());
    }
    let check = command
        .find_subcommand("check")
        .cloned()
        .expect("it is declared above");
    clap_mangen::Man::new(check).render_options_section(text)
}
