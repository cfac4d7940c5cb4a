//! The transfer functions, which all solvers share. They see one step's [`Frame`] and nothing else.

mod dimensions;
mod forward;
mod frame;
mod givens;
mod guards;
mod hull;
mod library;
mod lifetimes;
mod linear;
mod memory;
mod pointers;
mod reduction;

pub(crate) use dimensions::Dimensions;
pub(crate) use frame::Frame;
pub(crate) use guards::quotients;
pub(crate) use hull::Hull;
pub(crate) use linear::{Linear, substituted};
pub(crate) use reduction::gap_where;
