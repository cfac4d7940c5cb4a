//! The plugin, in a real headless Neovim.

use std::process::Command;

use ambit_harness::command::output_of;
use ambit_harness::corpus::repository;

#[test]
fn opening_a_c_file_shows_hints_and_squiggles() {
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
        "tests/neovim/check.lua",
    ]);
    let output = output_of(neovim.current_dir(repository())).unwrap();
    let steps = "hints hover squiggle undo mark fix check lens unproved explain report setting restart crash unsaved health help";
    assert!(output.split_whitespace().eq(steps.split(' ')), "{output}");
}
