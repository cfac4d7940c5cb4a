//! Projects as people build them, and the flags that change what their code means.

use std::process::Command;

use serde_json::{Value, json};

use crate::command_line::{FAULTY, run};
use crate::{PROGRAM, Project, ambit};

/// The range of an expression under some options.
fn value_of(before: &str, expression: &str, options: &str) -> String {
    let text =
        format!("{before}\nlong long f(int x) {{ long long v = {expression}; return v; }}\n");
    let project = Project::new(&[("a.c", &text)]);
    let values = ambit()
        .with(options.split(' '))
        .show(&project.path("a.c"))
        .unwrap()
        .values;
    let last = values.last().unwrap();
    let [min, max] = [&last.min, &last.max].map(|it| it.clone().unwrap_or("none".into()));
    if min == max {
        min
    } else {
        format!("{min}..{max}")
    }
}

#[test]
fn flags_that_change_meaning_are_obeyed() {
    let types =
        "enum e { A }; struct s { char c; int i; }; struct b { int plain : 3; signed own : 3; };";
    for (expression, flag, without, with) in [
        ("(char)200", "-funsigned-char", "-56", "200"),
        ("sizeof(enum e)", "-fshort-enums", "4", "1"),
        ("sizeof(struct s)", "-fpack-struct", "8", "5"),
        ("sizeof(long)", "-m32", "8", "4"),
        ("__STDC_VERSION__", "-std=c99", "201710", "199901"),
        (
            "x > 0 ? x + 1 : 1",
            "-fwrapv",
            "1..2147483647",
            "-2147483648..2147483647",
        ),
        ("(struct b){ 7 }.plain", "-funsigned-bitfields", "-1", "7"),
        ("(struct b){ 0, 7 }.own", "-funsigned-bitfields", "-1", "-1"),
        ("sizeof 1.0", "-fsingle-precision-constant", "8", "4"),
        ("sizeof(A)", "-Wp,-DA=1L,-DB", "4", "8"),
        (
            "sizeof(A)",
            "-Wall -g3 -flto -fno-such-flag -MF x.d -Xclang -ast-dump",
            "4",
            "4",
        ),
    ] {
        let types = if flag.contains("-DA") {
            "#ifndef A\n#define A 1\n#endif"
        } else {
            types
        };
        for compiler in ["compiler=gcc", "compiler=none"] {
            let found = ["-O0", flag]
                .map(|it| value_of(types, expression, &format!("--set {compiler} -- {it}")));
            assert_eq!(
                found,
                [without, with],
                "{expression} with {flag} and {compiler}"
            );
        }
    }
}

#[test]
fn a_small_target_has_its_own_ranges_and_its_registers_raise_nothing() {
    let avr = "--set compiler=avr-gcc -- -mmcu=atmega328p";
    assert_eq!(value_of("", "x", avr), "-32768..32767");
    assert_eq!(value_of("#include <avr/io.h>", "PINB", avr), "0..255");
    let text = "#include <avr/interrupt.h>\n#include <avr/io.h>\n#include <util/delay.h>
static volatile uint8_t ticks;
ISR(TIMER0_OVF_vect) { ticks++; }
int main(void) { DDRB |= 1 << PB5; sei(); while (1) { while (!(UCSR0A & 1 << UDRE0)); UDR0 = ticks; _delay_ms(1); } }
int product(void) { int x = 300; return x * x; }
void restart(void) { void (*start)(void) = 0; start(); }\n";
    let project = Project::new(&[("a.c", text)]);
    let checked = ambit()
        .with(avr.split(' '))
        .check(&project.path("a.c"))
        .unwrap();
    let reports = checked
        .checks
        .iter()
        .filter(|it| it.is_reported())
        .map(|it| (it.line, &*it.kind));
    assert_eq!(reports.collect::<Vec<_>>(), [(7, "signed-overflow")]);
    assert!(
        checked.functions.iter().all(|it| it.status == "analyzed") && checked.problems.is_empty()
    );
}

fn checked_files(project: &Project) -> (Vec<String>, String) {
    let checked: Value = serde_json::from_str(&run(project, "check --format json").1).unwrap();
    let errors = checked["checks"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|it| it["verdict"] == "error");
    (
        errors
            .map(|it| it["file"].as_str().unwrap().to_owned())
            .collect(),
        checked["problems"].to_string(),
    )
}

#[test]
fn a_database_may_have_launchers_response_files_links_and_other_languages() {
    let source = "#include <zero.h>\nint f(void) { return 1 / ZERO; }\n";
    let database = json!([
        { "directory": "../builddir", "file": "../a.c", "command": "env CCACHE_DIR=x /usr/bin/ccache cc @outer.rsp -c ../a.c" },
        { "directory": "../link", "file": "b.c", "arguments": ["cc", "-I../inc", "-c", "b.c"] },
        { "directory": "..", "file": "c.inc", "arguments": ["cc", "-Iinc", "-x", "c", "c.inc"] },
        { "directory": "..", "file": "g.c", "command": "cl.exe @windows.rsp g.c" },
        { "directory": "..", "file": "d.c", "arguments": ["cc", "-xc++", "d.c"] },
        { "directory": "..", "file": "d.c", "arguments": ["g++", "d.c"] },
        { "directory": "..", "file": "e.cpp", "arguments": ["cc", "e.cpp"] },
        { "directory": "..", "file": "f.S", "arguments": ["cc", "f.S"] },
    ]);
    let project = Project::new(&[
        ("builddir/compile_commands.json", &database.to_string()),
        ("builddir/outer.rsp", "@inner.rsp"),
        ("builddir/inner.rsp", "-I ../inc"),
        ("windows.rsp", "/Iinc"),
        ("inc/zero.h", "#define ZERO 0\n"),
    ]);
    ["a.c", "real/b.c", "c.inc", "d.c", "g.c"]
        .iter()
        .for_each(|name| _ = project.write(name, source));
    assert!(
        Command::new("ln")
            .args(["-s", "real", "link"])
            .current_dir(project.path(""))
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(
        checked_files(&project),
        (
            ["a.c", "real/b.c", "c.inc", "g.c"].map(String::from).into(),
            "[]".into()
        )
    );
    project.write("builddir/inner.rsp", "-I ../inc @outer.rsp @gone.rsp");
    let (files, problems) = checked_files(&project);
    assert!(
        files.len() == 4 && problems.contains("limit of 32"),
        "{problems}"
    );
    project.write("builddir/inner.rsp", "-I ../inc @gone.rsp");
    assert!(
        checked_files(&project)
            .1
            .contains("gone.rsp does not exist")
    );
}

#[test]
fn the_binary_needs_no_compiler_and_writes_only_its_cache() {
    let project = Project::new(&[("a.c", &format!("#include <stdlib.h>\n{FAULTY}"))]);
    let mut command = Command::new(PROGRAM);
    command
        .arg("check")
        .env_clear()
        .env("PATH", "")
        .env("HOME", project.path(""))
        .current_dir(project.path(""));
    let output = String::from_utf8(command.output().unwrap().stdout).unwrap();
    assert!(
        output.contains("1 warning") && !output.contains("not found"),
        "{output}"
    );
    let written = walkdir::WalkDir::new(project.path(""))
        .sort_by_file_name()
        .into_iter()
        .flatten()
        .filter(|it| it.path().is_file());
    assert_eq!(
        Vec::from_iter(written.map(|it| it.into_path())),
        [".cache/ambit/results-1.sqlite", "a.c"].map(|it| project.path(it))
    );
}

#[test]
fn a_project_cannot_name_a_program_to_run() {
    let database = r#"[{ "directory": ".", "file": "a.c", "arguments": ["./cc", "-fplugin=./cc", "-B.", "-specs=cc", "-wrapper", "./cc", "--target=./cc", "--sysroot=.", "a.c"] }]"#;
    let files = [
        ("a.c", FAULTY),
        ("compile_commands.json", database),
        ("ambit.toml", "compiler = './cc'\nreport = 'errors'"),
    ];
    let project = Project::new(&files);
    let script = project.write(
        "cc",
        format!("#!/bin/sh\ntouch {}\n", project.path("ran").display()),
    );
    assert!(
        Command::new("chmod")
            .arg("+x")
            .arg(script)
            .status()
            .unwrap()
            .success()
    );
    let output = run(&project, "check").1;
    assert!(
        output.contains("a project cannot name a program") && !output.contains("warning["),
        "{output}"
    );
    assert!(!project.path("ran").exists());
}
