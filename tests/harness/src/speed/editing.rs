//! One file in an editor, with Ambit and then with clangd, which gets the same edits.

use std::ops::Range;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use regex::Regex;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::row;
use crate::client::{Client, position, replacement, settling};
use crate::command::Ambit;
use crate::corpus::Library;
use crate::gcc::function_lines;
use crate::peers::clangd;

const EDITS: usize = 40;
const OPENINGS: usize = 5;
const FAULT: &str = " (void)(1 / 0);";
const OVERRUN: &str =
    " { char probed[4]; for (int probe = 0; probe <= 4; probe++) probed[probe] = 0; }";
/// A statement, and the hint that it gets.
const HINTED: (&str, &str) = (
    " extern unsigned probe; unsigned fresh = probe >> 29;",
    "∈ [0, 7]",
);
/// Each division fails once a digit in a macro, a struct or a header changes. Only directives go before
/// the file's own includes, which clangd would otherwise read again at each edit.
const PROLOGUE: &str = "#include \"probe.h\"\n#define PROBE_MACRO 2\n";
const EPILOGUE: &str = "
struct probe { char bytes[2]; };
int probe_all(void) { return 1 / (PROBE_MACRO - 1) + 1 / (PROBE_HEADER - 1) + 1 / (sizeof(struct probe) - 1); }
";
const HEADER: &str = "#define PROBE_HEADER 2\n";
/// Between two edits, and between two keys.
const PAUSES: [Duration; 2] = [Duration::from_millis(150), Duration::from_millis(60)];

/// A line and a column.
type Place = (usize, usize);

struct File {
    folder: TempDir,
    path: PathBuf,
    text: String,
    /// For functions picked at random: just inside the body, and on a variable.
    places: Vec<(Place, Place)>,
}

struct Editor<'a> {
    client: Client,
    file: &'a File,
    version: usize,
    is_ambit: bool,
}

/// In milliseconds, but for the memory.
#[derive(Default)]
struct Figures {
    openings: Vec<f64>,
    first_warnings: Vec<f64>,
    hovers: Vec<f64>,
    squiggles: Vec<f64>,
    hints: Vec<f64>,
    keys: Vec<f64>,
    declarations: [Vec<f64>; 3],
    memory: f64,
}

pub fn compare(ambit: &Ambit, library: &Library, name: &str) -> Result<()> {
    let file = File::new(library, name)?;
    let ours = measure(&mut file.server(ambit), &file, true)?;
    let theirs = measure(
        Command::new(clangd()?).arg("--background-index=false"),
        &file,
        false,
    )?;
    let times = |benchmark: &str, share: usize, of: &dyn Fn(&Figures) -> &Vec<f64>| {
        let both = [&ours, &theirs].map(|it| {
            let mut times = of(it).clone();
            times.sort_by(f64::total_cmp);
            times[times.len() * share / 100]
        });
        row(benchmark, &format!("`{name}`"), "ms", both);
    };
    times("Edit to squiggle", 50, &|it| &it.squiggles);
    times("Edit to squiggle, 95th percentile", 95, &|it| &it.squiggles);
    times("Edit to fresh hints", 50, &|it| &it.hints);
    times("A key in a half-typed statement to hints", 50, &|it| {
        &it.keys
    });
    for (index, kind) in ["macro", "struct", "header"].iter().enumerate() {
        times(&format!("Edit of a {kind} to squiggle"), 50, &|it| {
            &it.declarations[index]
        });
    }
    times("Opening to hints", 50, &|it| &it.openings);
    times("Opening to a warning in view", 50, &|it| &it.first_warnings);
    times("Hover", 50, &|it| &it.hovers);
    row(
        "Peak memory",
        &format!("`{name}`"),
        "MB",
        [ours.memory, theirs.memory],
    );
    Ok(())
}

/// Lets every tenth edit settle.
pub fn growth(ambit: &Ambit, library: &Library, name: &str) -> Result<()> {
    let (file, mut peaks) = (File::new(library, name)?, Vec::new());
    let mut editor = Editor::open(&mut file.server(ambit), &file, true)?;
    for (round, &(place, _)) in (1..=2_500).zip(file.places.iter().cycle()) {
        let typed = format!(" int name{round} = {round};");
        editor.change(place, 0, &typed)?;
        editor.hints(place)?;
        if round % 5 == 0 {
            editor.settle()?;
        }
        editor.change(place, typed.len(), "")?;
        peaks.extend(
            [250, 2_500]
                .contains(&round)
                .then(|| editor.client.peak_memory())
                .transpose()?,
        );
    }
    row(
        "Peak memory after 5,000 edits, against 500",
        &format!("`{name}`"),
        "MB",
        [peaks[1], peaks[0]],
    );
    Ok(())
}

/// Where Ambit is asked for hints, clangd is waited for until its diagnostics.
fn measure(server: &mut Command, file: &File, is_ambit: bool) -> Result<Figures> {
    let mut figures = Figures::default();
    for &(place, _) in &file.places[..OPENINGS] {
        let mut editor = Editor::start(server, file, is_ambit)?;
        figures.openings.push(timed(|| {
            editor.client.open(&file.path, &file.text)?;
            editor.hints(place)
        })?);
        drop(editor);
        figures
            .first_warnings
            .push(Editor::start(server, file, is_ambit)?.first_warning(place)?);
    }
    let mut editor = Editor::open(server, file, is_ambit)?;
    for &(place, variable) in &file.places {
        editor.scroll_to(place)?;
        figures
            .hovers
            .push(timed(|| editor.client.hover(&file.path, variable))?);
    }
    for &(place, _) in &file.places {
        editor.scroll_to(place)?;
        figures.squiggles.push(timed(|| {
            editor.change(place, 0, FAULT)?;
            editor.squiggle(place.0)
        })?);
        editor.undo(place, FAULT.len(), "")?;
    }
    for &(place, _) in file.places.iter().filter(|_| is_ambit) {
        editor.scroll_to(place)?;
        figures.hints.push(timed(|| {
            editor.change(place, 0, HINTED.0)?;
            let hints = editor.hints(place)?;
            let is_fresh =
                |it: &Value| it["position"]["line"] == place.0 && it["label"] == HINTED.1;
            ensure!(
                hints.iter().any(is_fresh),
                "line {} has no fresh hint",
                place.0 + 1
            );
            Ok(())
        })?);
        editor.undo(place, HINTED.0.len(), "")?;
    }
    figures
        .hints
        .extend(figures.squiggles.iter().filter(|_| !is_ambit));
    let place = file.places[0].0;
    for (index, key) in FAULT.char_indices() {
        std::thread::sleep(PAUSES[1]);
        figures.keys.push(timed(|| {
            editor.change((place.0, place.1 + index), 0, &key.to_string())?;
            editor.hints(place)
        })?);
    }
    editor.undo(place, FAULT.len(), "")?;
    let last = file.text.lines().count() - 1;
    for _ in 0..3 {
        for (times, digit) in figures
            .declarations
            .iter_mut()
            .zip([(1, 20), (last - 1, 26)])
        {
            editor.scroll_to((last, 0))?;
            times.push(timed(|| {
                editor.change(digit, 1, "1")?;
                editor.squiggle(last)
            })?);
            editor.undo(digit, 1, "2")?;
        }
        editor.scroll_to((last, 0))?;
        figures.declarations[2].push(timed(|| {
            editor.save_header(&HEADER.replace('2', "1"))?;
            editor.squiggle(last)
        })?);
        editor.save_header(HEADER)?;
    }
    Ok(Figures {
        memory: editor.client.peak_memory()?,
        ..figures
    })
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64() * 1000.0)
}

impl File {
    /// With a store, as by default. Each editor starts with an empty one.
    fn server(&self, ambit: &Ambit) -> Command {
        let mut command = Command::new(&ambit.program);
        command.args(["lsp", "--cache"]).arg(self.cache());
        command
    }

    fn cache(&self) -> PathBuf {
        self.folder.path().join(".cache")
    }

    fn new(library: &Library, name: &str) -> Result<File> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join(name);
        let text =
            PROLOGUE.to_owned() + &std::fs::read_to_string(library.folder().join(name))? + EPILOGUE;
        let flags = [
            library.flags.clone(),
            vec![format!("-I{}", library.folder().display())],
        ]
        .concat();
        std::fs::write(&path, &text)?;
        std::fs::write(folder.path().join("probe.h"), HEADER)?;
        std::fs::write(folder.path().join("compile_flags.txt"), flags.join("\n"))?;
        let (lines, variable) = (
            text.lines().collect::<Vec<_>>(),
            Regex::new(r"\w(->| [=<+])")?,
        );
        let place_in = |heading: usize| {
            let body =
                (heading..lines.len()).find_map(|at| Some((at, lines[at].find('{')? + 1)))?;
            let mut below = body.0 + 1..lines.len();
            Some((
                body,
                below.find_map(|at| Some((at, variable.find(lines[at])?.start())))?,
            ))
        };
        let functions = function_lines("gcc", &path, &flags)?;
        let all: Vec<_> = functions
            .iter()
            .filter_map(|line| place_in(line - 1))
            .collect();
        let mut random = fastrand::Rng::with_seed(1);
        let places = (0..EDITS)
            .map(|_| random.choice(&all).copied())
            .collect::<Option<_>>();
        Ok(File {
            places: places.context("it has no function")?,
            folder,
            path,
            text,
        })
    }
}

impl<'a> Editor<'a> {
    fn start(server: &mut Command, file: &'a File, is_ambit: bool) -> Result<Editor<'a>> {
        _ = std::fs::remove_dir_all(file.cache());
        Ok(Editor {
            client: Client::start(server, settling())?,
            file,
            version: 0,
            is_ambit,
        })
    }

    fn open(server: &mut Command, file: &'a File, is_ambit: bool) -> Result<Editor<'a>> {
        let mut editor = Editor::start(server, file, is_ambit)?;
        editor.client.open(&file.path, &file.text)?;
        editor.settle()?;
        Ok(editor)
    }

    /// How long it takes from opening the file with an overrun in view. clangd is waited for until its diagnostics.
    fn first_warning(&mut self, place: Place) -> Result<f64> {
        let mut text = self.file.text.clone();
        text.insert_str(
            text.split_inclusive('\n')
                .take(place.0)
                .map(str::len)
                .sum::<usize>()
                + place.1,
            OVERRUN,
        );
        let range = json!({ "start": position((screen(place).start, 0)), "end": position((screen(place).end, 0)) });
        timed(|| {
            self.client.open(&self.file.path, &text)?;
            self.client.ask("textDocument/inlayHint", json!({ "textDocument": { "uri": crate::client::uri(&self.file.path) }, "range": range }))?;
            let is_ambit = self.is_ambit;
            self.client.diagnostics(&self.file.path, 0, |all| {
                !is_ambit || all.iter().any(|it| it["range"]["start"]["line"] == place.0)
            })
        })
    }

    fn settle(&mut self) -> Result<()> {
        let version = self.version;
        let method = if self.is_ambit {
            "ambit/status"
        } else {
            "textDocument/publishDiagnostics"
        };
        self.client
            .wait_for(|it| it["method"] == method && it["params"]["version"] == version)
            .map(drop)
    }

    /// An editor asks for the hints of what comes into view, and the user then takes a moment.
    fn scroll_to(&mut self, place: Place) -> Result<()> {
        self.client.hints_on(&self.file.path, screen(place))?;
        std::thread::sleep(PAUSES[0]);
        Ok(())
    }

    fn change(&mut self, at: Place, length: usize, text: &str) -> Result<()> {
        self.version += 1;
        self.client.forget();
        self.client.change(
            &self.file.path,
            self.version,
            replacement(at, (at.0, at.1 + length), text),
        )
    }

    /// clangd cannot be interrupted, so its next edit must not find it busy.
    fn undo(&mut self, at: Place, length: usize, text: &str) -> Result<()> {
        self.change(at, length, text)?;
        if self.is_ambit { Ok(()) } else { self.settle() }
    }

    /// clangd notices a header at the next edit, so both get an empty one.
    fn save_header(&mut self, text: &str) -> Result<()> {
        let path = self.file.folder.path().join("probe.h");
        std::fs::write(&path, format!("{text}// {}\n", "-".repeat(self.version)))?;
        let changes = json!({ "changes": [{ "uri": crate::client::uri(&path), "type": 2 }] });
        self.client
            .notify("workspace/didChangeWatchedFiles", changes)?;
        self.change((0, 0), 0, "")
    }

    fn hints(&mut self, place: Place) -> Result<Vec<Value>> {
        match self.is_ambit {
            true => Ok(serde_json::from_value(
                self.client.hints_on(&self.file.path, screen(place))?,
            )?),
            false => self.settle().map(|()| Vec::new()),
        }
    }

    fn squiggle(&mut self, line: usize) -> Result<Vec<Value>> {
        let is_fault = |it: &Value| {
            it["range"]["start"]["line"] == line
                && it["code"]
                    .as_str()
                    .is_some_and(|it| it.ends_with("division-by-zero") || it.ends_with("by_zero"))
        };
        self.client
            .diagnostics(&self.file.path, self.version, |all| {
                all.iter().any(is_fault)
            })
    }
}

fn screen((line, _): Place) -> Range<usize> {
    line.saturating_sub(20)..line + 40
}
