//! The plugin, in a real headless Neovim.

use std::process::Command;

use ambit_harness::command::output_of;
use ambit_harness::corpus::repository;

/// The names of the steps that a script gets through.
fn steps_of(script: &str) -> String {
    let folder = std::path::Path::new(crate::PROGRAM).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let home = tempfile::tempdir().unwrap();
    let mut neovim = Command::new(repository().join(".tools/neovim/bin/nvim"));
    neovim
        .env("PYTHONPATH", repository().join(".tools/neovim"))
        .env("PATH", path)
        .env("XDG_STATE_HOME", home.path());
    neovim.args([
        "--headless",
        "--clean",
        "-n",
        "-u",
        "tests/neovim/init.lua",
        "-l",
        script,
    ]);
    output_of(neovim.current_dir(repository())).unwrap()
}

#[test]
fn a_slice_is_listed_and_highlighted() {
    let output = steps_of("tests/neovim/slices.lua");
    assert!(
        output
            .split_whitespace()
            .eq("attached sources highlights elsewhere effects clear".split(' ')),
        "{output}"
    );
}

#[test]
fn opening_a_c_file_shows_hints_and_squiggles() {
    let output = steps_of("tests/neovim/check.lua");
    let steps = "hints hover squiggle undo mark fix check lens unproved explain report setting restart crash unsaved health help";
    assert!(output.split_whitespace().eq(steps.split(' ')), "{output}");
}
