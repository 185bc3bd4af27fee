//! The HTTP interface. In: requests. Out: calls to the [`service::Services`], and answers.
//!
//! `http` has the server and what stands before every route. `routes` has a module for each group of routes, among
//! them [`admin`] for the commands, and `router` puts them together.

mod http;
mod router;
mod routes;

pub use http::state::Api;
pub use router::{serve, serve_metrics};
pub use routes::admin;
