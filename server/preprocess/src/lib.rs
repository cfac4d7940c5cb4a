//! Text to tokens: includes, macros, conditionals, and the map back to the source.
//!
//! The output is a list of [`Chunk`]s that end at top-level boundaries of the main file. Each
//! remembers the state it started from, so an edit expands only the chunks that it touches. This
//! crate never reads the file system: it is handed files through [`Files`].

// Tokens and their texts.
mod symbol;

mod token;

mod lexer;
pub mod literal;
mod source;

// What a run is given, keeps and reports.
mod abilities;
mod condition;
mod inclusion;
mod macros;
mod options;
mod problem;
mod state;

mod headers;

// Reading files, and expanding what they hold.
mod reader;

mod engine;

mod annotation;
mod chunk;

#[cfg(test)]
mod tests;

pub use abilities::{Abilities, Answers, Question};
pub use annotation::ANNOTATIONS;
pub use chunk::{Chunk, Expansion, Preprocessed, preprocess};
pub use headers::{Files, SharedHeaders};
pub use inclusion::{Inclusion, Inclusions};
pub use options::Options;
pub use problem::{Problem, ProblemKind};
pub use source::SourceText;
pub use symbol::{Symbol, sym};
pub use token::{Flags, Span, Token, TokenKind};
