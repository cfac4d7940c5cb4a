//! Numeric abstract domains. They know neither C nor the IR.
//!
//! [`Int`] describes mathematical integers. It is the reduced product of an [`Interval`] and of each
//! [`ValueDomain`] (Rival and Yi, *Introduction to Static Analysis*, 5.1.2). Wrapping is handled once,
//! above them, by [`Machine`]. [`Float`] describes floating values, and [`Octagon`], [`Polyhedron`]
//! and [`Grid`] relations.

mod lattice;

mod map;

mod numeric;

mod powerset;

mod relational;

pub use lattice::Lattice;
pub use map::Map;
pub use numeric::{
    Bits, Congruence, Float, Format, Int, Interval, Machine, Operation, Operator, Outcome,
    ValueDomain, Wrapping,
};
pub use powerset::Cases;
pub use relational::{Grid, Linear, Octagon, Polyhedron, Row, Source, Term, refute};
