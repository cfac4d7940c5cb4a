//! Segments are inferred from the heap itself: a member that leads from one node to a like one is a link.

mod contents;
mod folding;
mod unfolding;

pub(crate) use folding::{are_alike, fold};
pub(crate) use unfolding::unfold;
