//! What every route stands on: connections, admission, keys, metrics and the state that handlers get.

pub mod auth;
pub mod connections;
pub mod decide_faults;
pub mod forwarded;
pub mod metrics;
pub mod server;
pub mod state;
pub mod supervisor;
