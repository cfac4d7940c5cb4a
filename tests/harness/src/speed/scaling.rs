//! How time and memory grow with each measure of a program's size.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::{Usage, row, usage};
use crate::chains::CHAINS;
use crate::command::Ambit;

/// Files, functions in each, and statements in each of those.
type Size = [usize; 3];

const SIZES: [(&str, Size, Size); 3] = [
    ("files", [10, 5, 20], [100, 5, 20]),
    ("functions in a file", [1, 50, 20], [1, 500, 20]),
    ("statements in a function", [1, 2, 500], [1, 2, 5_000]),
];

pub fn compare(ambit: &Ambit) -> Result<()> {
    for (axis, small, large) in SIZES {
        rows(axis, check(ambit, large)?, check(ambit, small)?);
    }
    rows(
        "short files with one header",
        check_short(ambit, 2_000)?,
        check_short(ambit, 200)?,
    );
    Ok(())
}

pub fn compare_chains(ambit: &Ambit) -> Result<()> {
    for chain in CHAINS {
        let check = |parts: usize| {
            let folder = tempfile::tempdir()?;
            std::fs::write(folder.path().join("chain.c"), (chain.text)(parts))?;
            usage(Command::new(&ambit.program).arg("check").arg(folder.path()))
        };
        rows(chain.name, check(10 * chain.parts)?, check(chain.parts)?);
    }
    Ok(())
}

fn rows(axis: &str, large: Usage, small: Usage) {
    row(
        "CPU time, against a tenth of the input",
        axis,
        "s",
        [large.cpu, small.cpu],
    );
    row(
        "Memory, against a tenth of the input",
        axis,
        "MB",
        [large.memory, small.memory],
    );
}

fn check(ambit: &Ambit, size: Size) -> Result<Usage> {
    let folder = tempfile::tempdir()?;
    write(folder.path(), size)?;
    usage(Command::new(&ambit.program).arg("check").arg(folder.path()))
}

/// The header includes much of the system's, and has records and inline functions of its own.
fn check_short(ambit: &Ambit, files: usize) -> Result<Usage> {
    let folder = tempfile::tempdir()?;
    let system =
        ["stdio", "stdlib", "string", "stdint", "unistd"].map(|it| format!("#include <{it}.h>\n"));
    let own = (0..100).map(|it| format!("struct r{it} {{ int n, at[8]; }};\nint g{it}(struct r{it} *r);\nstatic inline int first{it}(struct r{it} *r) {{ return r->at[0]; }}\n"));
    std::fs::write(
        folder.path().join("all.h"),
        String::from_iter(system.into_iter().chain(own)),
    )?;
    for file in 0..files {
        let record = file % 100;
        let text = format!(
            "#include \"all.h\"\nint f{file}(struct r{record} *r) {{\nreturn first{record}(r) & r->at[r->n & 7];\n}}\n"
        );
        std::fs::write(folder.path().join(format!("{file}.c")), text)?;
    }
    usage(Command::new(&ambit.program).arg("check").arg(folder.path()))
}

/// Each function has branches, loops, members, an array and a call of the one before it.
fn write(folder: &Path, [files, functions, statements]: Size) -> Result<()> {
    for file in 0..files {
        let mut text = "#include <stdlib.h>\nstruct s { int n, at[64]; };\n".to_owned();
        for function in 0..functions {
            text += &format!("int f{file}_{function}(struct s *s, int x) {{\nint v0 = x & 63;\n");
            for at in 1..=statements {
                let (last, bound) = (format!("v{}", at - 1), 10 + at % 50);
                text += &match at % 5 {
                    0 => format!("int v{at} = s->at[{last} & 63] % {bound};\n"),
                    1 => {
                        format!("int v{at} = 0; if ({last} > 3 && x < {at}) v{at} = {last} - 1;\n")
                    }
                    2 => format!("int v{at} = 0; for (int i = 0; i < {last}; i++) v{at} += 2;\n"),
                    3 => format!("int v{at} = {last} / 2; s->at[{bound}] = v{at}; s->n++;\n"),
                    _ if function % 4 == 0 => format!("int v{at} = abs({last}) & {bound};\n"),
                    _ => format!(
                        "int v{at} = f{file}_{}(s, {last}) & {bound};\n",
                        function - 1
                    ),
                };
            }
            text += &format!("return v{statements};\n}}\n");
        }
        std::fs::write(folder.join(format!("{file}.c")), text)?;
    }
    Ok(())
}
