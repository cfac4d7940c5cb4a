//! Numeric abstract domains. They know neither C nor the IR.
//!
//! [`Interval`], [`Congruence`] and [`Bits`] describe mathematical integers, and [`Int`] is their
//! reduced product (Rival and Yi, *Introduction to Static Analysis*, 5.1.2). Wrapping is handled
//! once, above them, by [`Machine`]. [`Float`] describes floating values, and [`Octagon`],
//! [`Polyhedron`] and [`Grid`] relations.

mod bits;
mod cone;
mod congruence;
mod float;
mod grid;
mod int;
mod interval;
mod linear;
mod machine;
mod octagon;
mod polyhedron;

pub use bits::Bits;
pub use congruence::Congruence;
pub use float::{Float, Format};
pub use grid::Grid;
pub use int::Int;
pub use interval::Interval;
pub use linear::Linear;
pub use machine::{Machine, Operator, Outcome};
pub use octagon::{Octagon, Source, Term};
pub use polyhedron::Polyhedron;

/// A set of abstract values. The empty set of concrete values is not one of them: an operation that
/// can end there returns an `Option`, so no caller can forget that case.
pub trait Lattice: Clone + PartialEq {
    /// Whether everything that `other` describes, this describes too.
    fn includes(&self, other: &Self) -> bool;

    fn join(&self, other: &Self) -> Self;

    /// All that both describe, and no more than this one does.
    fn meet(&self, other: &Self) -> Option<Self>;

    /// A join that makes every ascending chain end. A bound that moves stops at the next of the
    /// `thresholds`, which are sorted.
    fn widen(&self, next: &Self, thresholds: &[i128]) -> Self;
}
