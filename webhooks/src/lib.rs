//! Tells a project's own servers of its decisions. In: `scored`. Out: signed POSTs, and their fate on `control`.
//!
//! [`Webhooks`] adds and removes them, and runs a `courier` for each. A courier reads `scored` in a consumer group
//! of its own, so the log is its queue and it can hold up nobody else. It makes a `message` of each hit that is
//! wanted, and gives it to the `endpoint`, as often as `retry` allows and only where the `guard` lets it connect.

mod courier;
mod endpoint;
mod guard;
mod health;
mod message;
mod retry;
mod service;
mod signature;
mod window;

pub use courier::group;
pub use endpoint::Network;
pub use service::{NewWebhook, Webhooks};
