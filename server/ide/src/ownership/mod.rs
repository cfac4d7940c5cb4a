//! The queries behind what is said of resources, lists and trees.

mod callees;
mod shapes;

pub(crate) use callees::{ProgramCallees, acquisitions, returned_resource};
pub(crate) use shapes::{Shapes, shapes_of};
