//! Cuts the output into chunks, and reuses those that an edit left alone.
//!
//! A chunk ends where the last token was `;` or `}` and the next one of the main file stands in the
//! first column. It is a function of its text, the state before it and the headers it consulted, so
//! where those are as before it is taken over unexamined, wherever it has moved to.

use std::path::Path;
use std::sync::Arc;

use crate::annotation::annotations;
use crate::engine::Engine;
use crate::headers::{Files, Lookup};
use crate::inclusion::Inclusions;
use crate::lexer::Cursor;
use crate::macros::Macro;
use crate::options::Options;
use crate::problem::Problem;
use crate::reader::{Placement, Reader};
use crate::source::SourceText;
use crate::state::State;
use crate::symbol::{Symbol, sym};
use crate::token::{Flags, Span, Token};

/// Texts are compared so many bytes at a time.
const BLOCK: usize = 4096;

#[derive(Clone)]
pub struct Preprocessed {
    pub text: Arc<SourceText>,
    pub chunks: Vec<Chunk>,
    /// How many of the chunks this run had to expand.
    pub expanded: usize,
    /// How many of the file's own includes it had to read.
    pub read_headers: usize,
}

#[derive(Clone)]
pub struct Chunk {
    pub start: u32,
    pub expansion: Arc<Expansion>,
}

/// The contents of a chunk. Its spans in the main file count from the chunk's start.
pub struct Expansion {
    pub tokens: Vec<Token>,
    pub problems: Vec<Problem>,
    pub inclusions: Inclusions,
    before: State,
    after: State,
    /// The length of its text, or `None` where it runs to the end of the file.
    length: Option<u32>,
    /// How much text was looked at, which includes the first token of the next chunk.
    reach: u32,
    lookups: Vec<Lookup>,
    /// Its first line, where its tokens depend on that.
    line: Option<u32>,
}

impl Preprocessed {
    /// Whether the file ends with a macro `assert` that takes one argument.
    pub fn has_assert(&self) -> bool {
        let last = self
            .chunks
            .last()
            .and_then(|it| it.expansion.after.macros.get(Symbol::intern("assert")));
        last.is_some_and(|it| matches!(&**it, Macro::Function(it) if it.parameters.len() == 1))
    }
}

/// Preprocesses a file. `previous` must come from the same path and options.
pub fn preprocess(
    path: &Path,
    text: &Arc<SourceText>,
    options: &Options,
    files: &dyn Files,
    previous: Option<&Preprocessed>,
) -> Preprocessed {
    let mut engine = Engine::new(Reader::new(path, Arc::clone(text), options, files));
    let reuse = previous.map(|previous| Reuse::new(previous, text));
    let mut result = Preprocessed {
        text: Arc::clone(text),
        chunks: Vec::new(),
        expanded: 0,
        read_headers: 0,
    };
    let mut start = 0;
    loop {
        let reused = reuse
            .as_ref()
            .and_then(|reuse| reuse.find(start, &engine.reader.state, files));
        let expansion = reused.unwrap_or_else(|| {
            result.expanded += 1;
            Arc::new(expand_chunk(&mut engine, start))
        });
        engine.reader.state = expansion.after.clone();
        let length = expansion.length;
        result.chunks.push(Chunk { start, expansion });
        let Some(length) = length else {
            return Preprocessed {
                read_headers: engine.reader.read_headers,
                ..result
            };
        };
        start += length;
    }
}

/// What an earlier text has in common with the present one.
struct Reuse<'a> {
    previous: &'a Preprocessed,
    text: &'a SourceText,
    same_prefix: u32,
    same_suffix: u32,
}

impl<'a> Reuse<'a> {
    fn new(previous: &'a Preprocessed, text: &'a SourceText) -> Reuse<'a> {
        let (old, new) = (previous.text.as_str().as_bytes(), text.as_str().as_bytes());
        let same_prefix = common_length(old.chunks(BLOCK), new.chunks(BLOCK), |it| it.iter());
        let same_suffix =
            common_length(old.rchunks(BLOCK), new.rchunks(BLOCK), |it| it.iter().rev());
        Reuse {
            previous,
            text,
            same_prefix,
            same_suffix,
        }
    }

    fn find(&self, start: u32, state: &State, files: &dyn Files) -> Option<Arc<Expansion>> {
        let at = |old_start: u32| {
            let chunks = &self.previous.chunks;
            let index = chunks
                .binary_search_by_key(&old_start, |chunk| chunk.start)
                .ok()?;
            // Only the first chunk runs the prelude.
            ((old_start == 0) == (start == 0)).then_some(&chunks[index].expansion)
        };
        let remaining = self.text.as_str().len() as u32 - start;
        let expansion = at(start)
            .filter(|it| start + it.reach < self.same_prefix)
            .or_else(|| {
                let old_length = self.previous.text.as_str().len() as u32;
                (remaining <= self.same_suffix).then(|| at(old_length - remaining))?
            })?;
        let is_current = expansion.before == *state
            && expansion
                .line
                .is_none_or(|line| line == self.text.line_of(start))
            && expansion.lookups.iter().all(|it| it.is_current(files));
        is_current.then(|| Arc::clone(expansion))
    }
}

/// How many bytes two texts have in common, given as blocks and the way through a block.
fn common_length<'t, I: Iterator<Item = &'t u8>>(
    old: impl Iterator<Item = &'t [u8]>,
    new: impl Iterator<Item = &'t [u8]>,
    bytes: impl Fn(&'t [u8]) -> I,
) -> u32 {
    let mut length = 0;
    for (old, new) in old.zip(new) {
        if old != new {
            return (length
                + bytes(old)
                    .zip(bytes(new))
                    .take_while(|(a, b)| a == b)
                    .count()) as u32;
        }
        length += old.len();
    }
    length as u32
}

fn expand_chunk(engine: &mut Engine<'_>, start: u32) -> Expansion {
    engine.produced = 0;
    let reader = &mut engine.reader;
    reader.files.poll();
    let before = reader.state.clone();
    reader.frame_mut().cursor = Cursor::at_line_start(start as usize);
    reader.inherited = Flags::empty();
    if start == 0 {
        let prelude = Arc::new(SourceText::new(reader.options.prelude.clone()));
        reader.include_site = Span::default();
        reader.enter_file(
            "<command line>".into(),
            prelude,
            None,
            Placement::At(Span::default()),
        );
    }
    let next = loop {
        if let Some(next) = boundary(engine).filter(|it| it.span.start > start) {
            break Some(next);
        }
        read_annotations(engine);
        let token = engine.step();
        match token.and_then(|token| engine.expand(token)) {
            Some(token) if token.is_end() => break None,
            Some(token) => engine.reader.output.push(Token {
                pack: engine.reader.state.pragmas.pack,
                ..token
            }),
            None => {}
        }
    };
    let reader = &mut engine.reader;
    if next.is_none() {
        reader.close_conditionals();
    }
    let mut inclusions = Inclusions::default();
    let relative = inclusions.append(&std::mem::take(&mut reader.inclusions), |it| {
        it.relative_to(start)
    });
    let mut problems = std::mem::take(&mut reader.problems);
    for problem in &mut problems {
        (problem.span, problem.place) = (relative(problem.span), relative(problem.place));
    }
    let text = Arc::clone(&reader.frame().text);
    let moved = |token: Token| Token {
        span: relative(token.span),
        ..token
    };
    Expansion {
        tokens: reader.output.drain(..).map(moved).collect(),
        problems,
        inclusions,
        before,
        after: reader.state.clone(),
        length: next.map(|next| next.span.start - start),
        reach: next.map_or(text.as_str().len() as u32, |next| next.span.end) - start,
        lookups: std::mem::take(&mut reader.lookups),
        line: std::mem::take(&mut engine.depends_on_line).then(|| text.line_of(start)),
    }
}

/// Reads those that stand before the next token of a file, or before its end.
fn read_annotations(engine: &mut Engine<'_>) {
    engine.drop_finished_contexts();
    let frame = engine.reader.frame();
    if let Placement::From(file_start) = frame.placement
        && engine.contexts.is_empty()
        && frame.cursor.may_meet_comment(frame.text.as_str())
    {
        let (before, next) = (frame.cursor, engine.reader.peek_in_file());
        if next.flags.contains(Flags::AFTER_ANNOTATION) || next.is_end() {
            annotations(engine, before, file_start, &next);
        }
    }
}

/// The first token of the next chunk, where one starts here.
fn boundary(engine: &mut Engine<'_>) -> Option<Token> {
    engine
        .reader
        .output
        .last()
        .filter(|last| last.is(sym::SEMICOLON) || last.is(sym::CLOSE_BRACE))?;
    engine.drop_finished_contexts();
    if engine.reader.in_header() || !engine.contexts.is_empty() {
        return None;
    }
    let starts_afresh = |next: &Token| {
        next.flags & (Flags::COLUMN_ZERO | Flags::AFTER_ANNOTATION) == Flags::COLUMN_ZERO
    };
    Some(engine.reader.peek_in_file()).filter(starts_afresh)
}
