//! Random edits, requests and cancellations, sent to the server faster than it can answer.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::client::{Client, position, replacement, settling, uri};
use crate::command::Ambit;
use crate::generator::generate;

/// What a hand may type into C, most of which breaks it.
pub const TYPED: &[&str] = &[
    "{",
    "}",
    "(",
    ")",
    ";",
    "\n",
    "\n\n",
    "/*",
    "*/",
    "//",
    "\"",
    "\\",
    " ",
    "x",
    "0",
    "+ 1",
    "int ",
    "if (",
    "assert(",
    "\n#if 0\n",
    "\n#endif\n",
    "\n#define a 3\n",
    "\n#undef a\n",
    "\ntypedef int b;\n",
    "__LINE__",
    "\n}\n",
    "goto out;",
    "\nint added(void) {\n",
    "\n#include <limits.h>\n",
    "\n#pragma pack(1)\n",
    "struct s {",
    "case 1:",
    "[",
    "=",
    ",",
];

const METHODS: [&str; 6] = [
    "textDocument/hover",
    "textDocument/inlayHint",
    "textDocument/codeAction",
    "textDocument/codeLens",
    "ambit/explain",
    "ambit/report",
];
/// `RequestCancelled` and `ContentModified`.
const EXCUSES: [i64; 2] = [-32800, -32801];
/// The steps between two comparisons with a cold run.
const ROUND: usize = 100;

#[derive(Debug, Default)]
pub struct Tally {
    pub edits: usize,
    pub requests: usize,
    pub cancellations: usize,
    pub comparisons: usize,
}

struct Document {
    path: PathBuf,
    original: String,
    text: String,
    version: usize,
}

/// Fails unless each request gets one answer, and the settled results are those of a new server.
pub fn run(ambit: &Ambit, steps: usize, seed: u64) -> Result<Tally> {
    let (folder, mut random, mut tally) =
        (tempfile::tempdir()?, Rng::with_seed(seed), Tally::default());
    let source = format!(
        "#include \"own.h\"\n{}int last(int x) {{ return x / OWN; }}\n",
        generate(seed)
    );
    let mut documents = [
        (
            "own.h",
            "#define OWN 4\nstruct own { int a; };\n".to_owned(),
        ),
        ("main.c", source),
    ]
    .map(|(name, text)| Document {
        path: folder.path().join(name),
        original: text.clone(),
        text,
        version: 0,
    });
    let (mut client, mut asked) = (start(ambit, &documents)?, Vec::new());
    for step in 1..=steps {
        let document = &mut documents[usize::from(random.u8(..10) > 0)];
        match random.u8(..10) {
            0..5 => {
                document.edit(&mut client, &mut random)?;
                tally.edits += 1;
            }
            5..9 => {
                asked.push(document.ask(&mut client, &mut random)?);
                tally.requests += 1;
            }
            _ => {
                let id = random
                    .choice(asked.iter().rev().take(3))
                    .copied()
                    .unwrap_or(0);
                client.notify("$/cancelRequest", json!({ "id": id }))?;
                tally.cancellations += 1;
            }
        }
        // Pauses of many lengths let the next step meet the server at every stage of its work.
        std::thread::sleep(std::time::Duration::from_micros(1 << random.u8(..15)));
        if step % ROUND == 0 {
            for id in asked.drain(..) {
                let error = client.response(id)?["error"].take();
                ensure!(
                    error.is_null() || EXCUSES.iter().any(|it| error["code"] == *it),
                    "step {step}: {error}"
                );
            }
            let mut cold = start(ambit, &documents)?;
            let warm = documents[1].results(&mut client)?;
            let fresh = Document {
                version: 0,
                path: documents[1].path.clone(),
                original: String::new(),
                text: documents[1].text.clone(),
            }
            .results(&mut cold)?;
            ensure!(
                warm == fresh,
                "step {step}: {warm}\nbut a cold run gives {fresh}\nfor {}",
                documents[1].text
            );
            tally.comparisons += 1;
        }
    }
    ensure!(client.shut_down()?.success(), "the server did not end well");
    Ok(tally)
}

fn start(ambit: &Ambit, documents: &[Document]) -> Result<Client> {
    let mut client = Client::start(&mut Command::new(&ambit.program), settling())?;
    documents
        .iter()
        .try_for_each(|it| client.open(&it.path, &it.text))?;
    Ok(client)
}

impl Document {
    fn edit(&mut self, client: &mut Client, random: &mut Rng) -> Result<()> {
        let start = random.usize(..=self.text.len());
        let end = (start + [0, 0, 1, 5, 60][random.usize(..5)]).min(self.text.len());
        let (range, typed) = match random.u8(..8) {
            0 => (0..self.text.len(), self.original.as_str()),
            1 => (start..end, ""),
            _ => (start..end, TYPED[random.usize(..TYPED.len())]),
        };
        let change = replacement(self.place(range.start), self.place(range.end), typed);
        self.text.replace_range(range, typed);
        self.version += 1;
        client.change(&self.path, self.version, change)
    }

    fn ask(&self, client: &mut Client, random: &mut Rng) -> Result<u64> {
        let start = self.place(random.usize(..=self.text.len()));
        let params = json!({
            "textDocument": { "uri": uri(&self.path) },
            "uri": uri(&self.path),
            "position": position(start),
            "range": { "start": position(start), "end": position((start.0 + random.usize(..40), 999)) },
            "context": { "diagnostics": [] },
        });
        client.ask(METHODS[random.usize(..METHODS.len())], params)
    }

    /// The diagnostics, lenses and hints once all has settled.
    fn results(&mut self, client: &mut Client) -> Result<Value> {
        // A new version tells the last messages from earlier ones. Replacing all of the text drops
        // the hints that are held steady while the user types.
        self.version += 1;
        client.change(&self.path, self.version, json!({ "text": self.text }))?;
        client.settle(&self.path, self.version)?;
        let lenses = client.request(
            "textDocument/codeLens",
            json!({ "textDocument": { "uri": uri(&self.path) } }),
        )?;
        let hints = client.hints(&self.path)?;
        let messages = client.forget();
        ensure!(
            messages.iter().all(|it| it["method"].is_string()),
            "a request had two answers"
        );
        let is_own = |it: &&Value| {
            it["params"]["uri"] == uri(&self.path) && it["params"]["diagnostics"].is_array()
        };
        let diagnostics = messages
            .iter()
            .rfind(is_own)
            .map(|it| &it["params"]["diagnostics"]);
        ensure!(diagnostics.is_some(), "no diagnostics came");
        // A new server cannot know what a half-typed function had when it was whole.
        let found = diagnostics
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .filter(|it| it["data"]["kept"] != true);
        Ok(json!([found.collect::<Vec<_>>(), lenses["result"], hints]))
    }

    /// The text is ASCII.
    fn place(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..offset];
        (
            before.matches('\n').count(),
            offset - before.rfind('\n').map_or(0, |it| it + 1),
        )
    }
}
