//! Follows each resource that a path acquires, until it is released or other code may have it. One that is still the
//! function's own at a return is lost.

mod acquisitions;
mod holders;
mod losses;
