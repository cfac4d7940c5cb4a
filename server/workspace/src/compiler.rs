//! Asks a compiler for its include paths and its predefined macros.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use crate::disk::absolute;
use crate::words::program_name;

#[derive(Debug)]
pub(crate) struct Compiler {
    /// `None` for the built-in one.
    pub program: Option<String>,
    /// `#define` lines.
    pub macros: String,
    pub folders: Vec<PathBuf>,
}

/// The system's compiler, under the names that it may have.
pub(crate) const SYSTEM_COMPILERS: [&str; 3] = ["cc", "gcc", "clang"];

impl Compiler {
    pub fn ask(program: &str, flags: &[String]) -> Option<Compiler> {
        let output = run(program, flags, "")?;
        let log = String::from_utf8_lossy(&output.stderr);
        let listed = log.lines().skip_while(|line| !line.starts_with("#include <...>")).skip(1);
        let listed =
            listed.take_while(|line| line.starts_with(' ')).filter(|line| !line.ends_with(')'));
        let mut macros: Vec<&str> = str::from_utf8(&output.stdout).ok()?.lines().collect();
        macros.sort_unstable();
        // A compiler can know a target whose headers are not installed.
        let changes_target =
            flags.iter().any(|flag| matches!(flag.as_str(), "-m32" | "-mx32" | "-m16"));
        let has_headers = !changes_target || run(program, flags, "#include <limits.h>\n").is_some();
        Some(Compiler {
            program: Some(program.to_owned()),
            macros: macros.join("\n") + "\n",
            folders: listed
                .filter(|_| has_headers)
                .map(|line| PathBuf::from(line.trim()))
                .collect(),
        })
    }

    pub fn macro_value(&self, name: &str) -> Option<&str> {
        let mut definitions = self.macros.lines().filter_map(|line| line.strip_prefix("#define "));
        definitions.find_map(|rest| rest.strip_prefix(name)?.strip_prefix(' '))
    }
}

fn run(program: &str, flags: &[String], input: &str) -> Option<Output> {
    // A name alone is looked for on `PATH`.
    let has_folder = Path::new(program).components().count() > 1;
    let mut child =
        Command::new(if has_folder { absolute(Path::new(program)) } else { program.into() })
            // These come first, so that no flag can take one of them for its value.
            .args(["-E", "-dM", "-v", "-xc", "-"])
            .args(flags.iter().map(|flag| for_headers_only(program, flag)))
            .env("LC_ALL", "C")
            // Outside the project, so that a relative entry in `PATH` cannot find a program in it.
            .current_dir(std::path::MAIN_SEPARATOR_STR)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .ok()?;
    _ = child.stdin.take()?.write_all(input.as_bytes());
    child.wait_with_output().ok().filter(|output| output.status.success())
}

/// Under `--sysroot` gcc also looks for spec files, which name programs to run.
fn for_headers_only(program: &str, flag: &str) -> String {
    match flag.strip_prefix("--sysroot=") {
        Some(root) if !program_name(program).contains("clang") => format!("-isysroot{root}"),
        _ => flag.to_owned(),
    }
}
