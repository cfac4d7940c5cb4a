//! Runs one tool over many inputs, on any server of the Remote Execution API.
//!
//! The source is the protocol's own specification: `remote_execution.proto` of version 2, with
//! `bytestream.proto`. This crate knows nothing of what the tool does.

mod messages;

mod failure;

mod patience;

mod server;

mod blob;

mod tool;

mod connection;

mod storage;

mod execution;

mod action;

mod cluster;

pub use action::Done;
pub use cluster::{Cluster, Ended};
pub use failure::Failure;
pub use patience::Patience;
pub use server::Server;
pub use tool::Tool;
