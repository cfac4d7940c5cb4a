//! The front end against gcc: tokens, layouts and the list of functions.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use ambit_preprocess::{Files, Options, SourceText, preprocess};
use ambit_workspace::{Configuration, Configurator, Database, Overrides, file_scope, read};
use anyhow::{Result, anyhow};

use crate::command::output_of;

/// How many things were compared, and those that differ.
#[derive(Debug, Default)]
pub struct Comparison {
    pub compared: usize,
    pub differences: Vec<String>,
}

impl Comparison {
    pub fn add(&mut self, other: Comparison) {
        self.compared += other.compared;
        self.differences.extend(other.differences);
    }
}

pub fn preprocessed(file: &Path, flags: &[String]) -> Result<String> {
    output_of(Command::new("gcc").args(["-E", "-P"]).args(flags).arg(file))
}

pub fn compare_tokens(file: &Path, flags: &[String]) -> Result<Comparison> {
    let ours =
        tokens(file, std::fs::read_to_string(file)?, &configure(file, flags)?.build.preprocessor);
    let theirs = tokens(file, preprocessed(file, flags)?, &Options::default());
    let differing = ours.iter().zip(&theirs).filter(|(a, b)| a != b).take(10);
    let mut differences: Vec<String> =
        differing.map(|(a, b)| format!("{}: `{a}` for gcc's `{b}`", file.display())).collect();
    if ours.len() != theirs.len() {
        differences.push(format!(
            "{}: {} tokens for gcc's {}",
            file.display(),
            ours.len(),
            theirs.len()
        ));
    }
    Ok(Comparison { compared: theirs.len(), differences })
}

/// Has gcc print the size and alignment of each record, and the first bit of each member.
pub fn compare_layouts(file: &Path, flags: &[String]) -> Result<Comparison> {
    let db = Database::default();
    let unit = db.add_unit(file, configure(file, flags)?);
    let (mut expected, mut body) = (Vec::new(), String::new());
    for record in file_scope(&db, unit).record_layouts() {
        let ty = &record.spelling;
        let mut ask = |what: String, ours: u64, expression: String| {
            expected.push((what, ours));
            _ = writeln!(body, "__builtin_printf(\"%lu\\n\", (unsigned long)({expression}));");
        };
        ask(format!("the size of {ty}"), record.size, format!("sizeof({ty})"));
        ask(format!("the alignment of {ty}"), record.alignment, format!("_Alignof({ty})"));
        for member in &record.members {
            let name = member.name;
            let expression = match member.width {
                None => format!("8 * __builtin_offsetof({ty}, {name})"),
                Some(_) => {
                    format!("({{ static {ty} probe = {{ .{name} = 1 }}; first_set_bit(&probe); }})")
                }
            };
            ask(format!("the first bit of {ty}'s {name}"), member.bit_offset, expression);
        }
    }
    let scratch = tempfile::tempdir()?;
    let (source, program) = (scratch.path().join("layouts.i"), scratch.path().join("layouts"));
    let helper = "static long first_set_bit(const void *at) { long bit = 0; \
                  while (!(((const char *)at)[bit / 8] >> bit % 8 & 1)) bit++; return bit; }";
    std::fs::write(
        &source,
        format!("{}\n{helper}\nint main(void) {{\n{body}}}\n", preprocessed(file, flags)?),
    )?;
    let only_main = ["-w", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-o"];
    output_of(Command::new("gcc").args(flags).args(only_main).arg(&program).arg(&source))?;
    let printed = output_of(&mut Command::new(&program))?;
    let differing = expected
        .iter()
        .zip(printed.lines())
        .filter(|((_, ours), theirs)| ours.to_string() != *theirs);
    let differences = differing
        .map(|((what, ours), theirs)| format!("{what} is {ours} for gcc's {theirs}"))
        .collect();
    Ok(Comparison { compared: expected.len(), differences })
}

/// The lines at which gcc sees a function defined in the file itself.
pub fn function_lines(file: &Path, flags: &[String]) -> Result<BTreeSet<usize>> {
    let listing = tempfile::NamedTempFile::new()?;
    output_of(
        Command::new("gcc")
            .args(["-w", "-fsyntax-only", "-aux-info"])
            .arg(listing.path())
            .args(flags)
            .arg(file),
    )?;
    let prefix = format!("/* {}:", file.display());
    let text = std::fs::read_to_string(listing.path())?;
    let places = text.lines().filter_map(|line| line.strip_prefix(&prefix)?.split_once(':'));
    Ok(places
        .filter(|(_, kind)| kind[1..].starts_with('F'))
        .filter_map(|(line, _)| line.parse().ok())
        .collect())
}

pub(crate) fn configure(file: &Path, flags: &[String]) -> Result<Configuration> {
    let overrides = Overrides { flags: flags.to_vec(), ..Overrides::default() };
    Ok(Configurator::new(overrides).map_err(|cause| anyhow!(cause))?.configure(file))
}

fn tokens(path: &Path, text: String, options: &Options) -> Vec<&'static str> {
    let result = preprocess(path, &Arc::new(SourceText::new(text)), options, &Disk, None);
    result
        .chunks
        .iter()
        .flat_map(|chunk| &chunk.expansion.tokens)
        .map(|token| token.text())
        .collect()
}

struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> Option<Result<Arc<SourceText>, String>> {
        Some(read(path)?.map(|text| Arc::new(SourceText::new(text))))
    }
}
