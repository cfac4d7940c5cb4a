//! Annotations as text that is being typed: their words, what those mean, and what may come next. A clause
//! need not be well-formed for any of this.

mod completion;
mod vocabulary;
mod words;

pub use completion::Completion;
pub(crate) use completion::completions;
pub(crate) use vocabulary::meaning;
pub use words::{Word, WordKind};
pub(crate) use words::{after_literal, annotation_at, annotations, words};
