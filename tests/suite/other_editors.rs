//! Emacs, Helix, and Neovim beside clangd, each set up as the manual says.

use std::process::Command;

use ambit_harness::command::output_of;
use ambit_harness::corpus::repository;

use crate::{PROGRAM, Project};

const SOURCE: &str = "int share(int n) {\n    int zero = 0, part = n % 10 + 20;\n    return part / zero + undeclared;\n}\n";

/// The manual's block of code in a language.
fn from_manual(language: &str) -> String {
    let manual = std::fs::read_to_string(repository().join("docs/editors.md")).unwrap();
    manual
        .split_once(&format!("```{language}\n"))
        .unwrap()
        .1
        .split_once("```")
        .unwrap()
        .0
        .to_owned()
}

/// A program that runs in a project, with Ambit and clangd on its path and no files of the user's.
fn command(program: impl AsRef<std::ffi::OsStr>, project: &Project) -> Command {
    let (own, tools) = (
        std::path::Path::new(PROGRAM).parent().unwrap(),
        repository().join(".tools"),
    );
    let path = format!(
        "{}:/usr/lib/llvm-19/bin:{}:{}",
        own.display(),
        tools.join("helix/bin").display(),
        std::env::var("PATH").unwrap()
    );
    let mut command = Command::new(program);
    command
        .current_dir(project.path(""))
        .env("PATH", path)
        .env("HOME", project.path(""))
        .env("PYTHONPATH", tools.join("neovim"));
    ["CONFIG", "CACHE", "STATE"]
        .iter()
        .for_each(|it| _ = command.env(format!("XDG_{it}_HOME"), project.path("home")));
    command
}

#[test]
fn emacs_shows_a_report_and_a_hover() {
    let project = Project::new(&[("a.c", SOURCE), ("init.el", &from_manual("elisp"))]);
    let mut emacs = command("emacs", &project);
    let output = output_of(
        emacs
            .args(["--batch", "-l", "init.el", "-l"])
            .arg(repository().join("tests/emacs/check.el")),
    )
    .unwrap();
    assert!(
        output.contains("divisor `zero` is 0") && output.contains("[11, 29]"),
        "{output}"
    );
}

#[test]
fn helix_shows_the_reports_of_both_servers() {
    let project = Project::new(&[
        ("a.c", SOURCE),
        ("home/helix/languages.toml", &from_manual("toml")),
    ]);
    let terminal = |words: &[&str]| {
        output_of(
            command("tmux", &project)
                .arg("-S")
                .arg(project.path("socket"))
                .args(words),
        )
        .unwrap()
    };
    terminal(&["new-session", "-d", "-x", "200", "-y", "30", "hx a.c"]);
    let screens = (0..200).map(|_| {
        terminal(&["send-keys", "Escape", ""]);
        std::thread::sleep(std::time::Duration::from_millis(100));
        terminal(&["send-keys", "Space", "d"]);
        std::thread::sleep(std::time::Duration::from_millis(200));
        terminal(&["capture-pane", "-p"])
    });
    let is_shown = screens
        .into_iter()
        .any(|it| it.contains("division-by-zero") && it.contains("undeclared_var_use"));
    terminal(&["kill-server"]);
    assert!(is_shown);
}

#[test]
fn neovim_shows_the_reports_of_both_servers() {
    let project = Project::new(&[("a.c", SOURCE)]);
    let mut neovim = command(repository().join(".tools/neovim/bin/nvim"), &project);
    neovim
        .args([
            "--headless",
            "--clean",
            "-n",
            "-u",
            "tests/neovim/init.lua",
            "-l",
            "tests/neovim/beside_clangd.lua",
        ])
        .arg(project.path("a.c"));
    assert_eq!(
        output_of(neovim.current_dir(repository())).unwrap(),
        "ambit clang [11, 29]"
    );
}
