//! The queries behind what is said of resources, lists and trees.

mod callees;
mod destructors;
mod shapes;

pub(crate) use callees::{
    ProgramCallees, acquired, acquisitions, kept_parameters, returned_resource,
};
pub(crate) use destructors::{forgotten_members, uses as member_uses};
pub(crate) use shapes::{Shapes, acquires_below, calls_few, shapes_of};
