//! What `scripts/fuzz` runs. Each target takes any text, and panics where Ambit misbehaves.
//!
//! The tests run each target on its files in `regressions`.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use ambit_ide::{Details, Diagnostic, FileView, PlacedFunction, SourceText, Span, Stage, Status};
use ambit_preprocess::{Files, Options, preprocess};
use ambit_workspace::{
    Configuration, Configurator, Database, Overrides, Program, STACK_SIZE, Unit,
};

/// It parts an input into pieces.
const SEPARATOR: char = '`';
/// A longer file gets only a sketch, so that the time goes to the front end.
const SHORT: usize = 160;
/// Neither file is on any disk.
const FILE: &str = "/no/such/folder/main.c";
const HEADER: &str = "/no/such/folder/h.h";

static CONFIGURATION: LazyLock<Configuration> = LazyLock::new(|| {
    let overrides = Overrides {
        settings: vec![("compiler".into(), "none".into())],
        ..Overrides::default()
    };
    Configurator::new(overrides)
        .expect("it has no flags")
        .configure(Path::new(FILE))
});

type Target = fn(&str);
type Results = (Vec<PlacedFunction>, Vec<Diagnostic>, Vec<Details>);

struct Editor {
    db: Database,
    program: Program,
    unit: Unit,
}

struct Header(Arc<SourceText>);

/// Runs a target with the stack that Ambit's own threads have.
pub fn run(target: Target, text: &str) {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
        thread
            .spawn_scoped(scope, || target(text))
            .expect("the system can start threads");
    });
}

/// A file, and then `h.h`. Each token and problem must have a place in the file.
pub fn preprocessor(input: &str) {
    let (main, header) = input.split_once(SEPARATOR).unwrap_or((input, ""));
    let [text, header] = [main, header].map(|it| Arc::new(SourceText::new(it.to_owned())));
    let result = preprocess(
        Path::new(FILE),
        &text,
        &Options::default(),
        &Header(header),
        None,
    );
    for chunk in &result.chunks {
        let tokens = chunk.expansion.tokens.iter().map(|it| it.span);
        for span in tokens.chain(chunk.expansion.problems.iter().map(|it| it.span)) {
            assert!(
                main.get(span.offset_by(chunk.start).range()).is_some(),
                "{span:?}"
            );
        }
    }
}

/// A file is parsed, lowered and analyzed. A short one also gets hovers and fixes.
pub fn functions(text: &str) {
    let mut editor = Editor::new();
    if editor.results(text).is_some() && text.len() <= SHORT {
        let file = editor.view(text);
        for (offset, _) in text.char_indices().step_by(text.len() / 8 + 1) {
            let offset = offset as u32;
            file.hover(offset);
            file.explain(offset);
            file.completions(offset);
        }
        for action in file.actions(Span::new(0, text.len())) {
            assert!(text.get(action.edit.span.range()).is_some(), "{action:?}");
        }
    }
}

/// Up to three lines become annotations. Whatever they say, the next function is unharmed.
pub fn annotations(input: &str) {
    let mut lines = input
        .split(['\n', '\r'])
        .map(|it| it.trim_end_matches(['\\', ' ', '\t']));
    let [before, looping, inside] = [(); 3].map(|()| lines.next().unwrap_or_default());
    let text = format!(
        "#define N 8\n#define MAX(a, b) ((a) > (b) ? (a) : (b))\nstruct s {{ int n; }};\n\
         //@{before}\nint f(int n, int *a, struct s *p) {{\nint sum = 0;\n\
         //@{looping}\nfor (int i = 0; i < n; i++) {{\nsum += a[i];\n//@{inside}\n}}\nreturn sum;\n}}\n\
         int g(void) {{ return f(N, 0, 0); }}\n"
    );
    let mut editor = Editor::new();
    if let Some((functions, ..)) = editor.results(&text) {
        let file = editor.view(&text);
        for word in file.annotation_words() {
            assert!(text.get(word.span.range()).is_some(), "{word:?}");
            file.completions(word.span.end);
            file.hover(word.span.start);
        }
        let statuses: Vec<Status> = functions.iter().map(|it| it.report.status).collect();
        assert_eq!(statuses, [Status::Analyzed; 2], "{functions:?}");
    }
}

/// A file, and then edits: two characters for the place, one for the length, and the new text.
/// After each, the results must be those of a cold run.
pub fn edits(input: &str) {
    let mut pieces = input.split(SEPARATOR);
    let (mut text, mut editor) = (pieces.next().unwrap_or_default().to_owned(), Editor::new());
    editor.results(&text);
    for piece in pieces.take(6) {
        let mut characters = piece.chars();
        let [high, low, length] = [(); 3].map(|()| characters.next().map_or(0, |it| it as usize));
        let start = text.floor_char_boundary((128 * high + low) % (text.len() + 1));
        let end = text.floor_char_boundary(start + length % 16);
        text.replace_range(start..end, characters.as_str());
        assert!(
            editor.results(&text) == Editor::new().results(&text),
            "{text}"
        );
    }
}

impl Editor {
    fn new() -> Editor {
        let db = Database::default();
        let unit = db.add_unit(Path::new(FILE), CONFIGURATION.clone());
        db.start_editing(unit);
        Editor {
            program: db.add_program(vec![unit], Vec::new()),
            unit,
            db,
        }
    }

    fn view(&self, text: &str) -> FileView<'_> {
        let stage = if text.len() <= SHORT {
            Stage::Settled
        } else {
            Stage::Sketch
        };
        FileView::new(&self.db, self.program, self.unit, stage)
    }

    /// `None` for a text that may include a file of this machine.
    fn results(&mut self, text: &str) -> Option<Results> {
        if text.contains("include") && ["\"/", "</", ".."].iter().any(|it| text.contains(it)) {
            return None;
        }
        self.db.set_text(
            Path::new(FILE),
            Some(Arc::new(SourceText::new(text.to_owned()))),
        );
        let file = self.view(text);
        let functions = file.functions();
        let diagnostics = file.diagnostics(&functions);
        for Diagnostic { span, message, .. } in &diagnostics {
            assert!(
                text.get(span.range()).is_some() && !message.contains("Ambit failed"),
                "{message}"
            );
        }
        let details = (0..functions.len())
            .map(|it| file.details(it, true))
            .collect();
        Some((functions, diagnostics, details))
    }
}

impl Files for Header {
    fn read(&self, path: &Path) -> Option<Result<Arc<SourceText>, String>> {
        (path == Path::new(HEADER)).then(|| Ok(Arc::clone(&self.0)))
    }
}

#[test]
fn inputs_that_once_failed_pass() {
    let targets: [(&str, Target); 4] = [
        ("preprocessor", preprocessor),
        ("functions", functions),
        ("annotations", annotations),
        ("edits", edits),
    ];
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("regressions");
    for entry in std::fs::read_dir(folder).unwrap().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let (_, target) = targets.iter().find(|it| name.starts_with(it.0)).unwrap();
        println!("{name}");
        run(*target, &std::fs::read_to_string(entry.path()).unwrap());
    }
}
