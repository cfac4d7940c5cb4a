//! Domains of relations between variables.

mod cone;
mod elimination;
mod grid;
mod linear;
mod octagon;
mod polyhedron;

pub use elimination::{Row, refute};
pub use grid::Grid;
pub use linear::Linear;
pub use octagon::{Octagon, Source, Term};
pub use polyhedron::Polyhedron;
