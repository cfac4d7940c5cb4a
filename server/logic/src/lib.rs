//! Propositional reasoning. It knows neither C nor the IR.

mod cores;

pub use cores::{Literal, minimal_cores};
