//! The web app for site owners. In: a signed-in person's requests. Out: pages rendered on the server.
//!
//! [`table`] lists every route with the [`Access`] that it needs, which `guard` enforces before a handler runs. Each
//! module of `pages` adds its routes there, and is built from a `visit`, the `layout` and the pieces in `parts`. All
//! text goes through `maud`, which escapes it. Styles and scripts are the files in `assets/`.

mod access;
mod assets;
mod chart;
mod credit;
mod error;
mod guard;
mod layout;
mod pages;
mod parts;
mod range;
mod route;
mod session;
mod throttle;
mod tops;
mod visit;

use std::sync::Arc;

use axum::Router;
use service::Services;

pub use access::Access;
pub use pages::{setup_path, table};
pub use route::Route;

pub fn router(services: &Arc<Services>) -> Router {
    table()
        .into_iter()
        .fold(assets::routes(), |router, route| route.add_to(router, services))
        .with_state(services.clone())
}
