//! What every route stands on: connections, admission, keys, metrics and the state that handlers get.

pub mod auth;
pub mod fail_open;
pub mod forwarded;
pub mod metrics;
pub mod server;
pub mod state;
pub mod supervisor;
