//! What the tests and the measurements share: ways to run Ambit, and second opinions on it.

pub mod buildbox;
pub mod chains;
pub mod client;
pub mod command;
pub mod corpus;
pub mod fixes;
pub mod gcc;
pub mod generator;
pub mod guards;
pub mod limits;
pub mod oracle;
pub mod peers;
pub mod planted;
pub mod refinements;
pub mod speed;
pub mod storm;
pub mod suites;
pub mod targets;
