//! The style sheet, the scripts and the icon.

use std::sync::Arc;

use axum::Router;
use service::Services;
use web::assets::{JAVASCRIPT, asset};

include!(concat!(env!("OUT_DIR"), "/assets.rs"));

/// Asked for again each time, so that an upgrade never mixes old scripts with new pages.
const CACHE: &str = "no-cache";

pub fn routes() -> Router<Arc<Services>> {
    let router = Router::new()
        .route("/assets/style.css", asset(STYLES, "text/css; charset=utf-8", CACHE))
        .route("/assets/icon.svg", asset(include_str!("../assets/icon.svg"), "image/svg+xml", CACHE));
    SCRIPTS.iter().fold(router, |router, (name, script)| {
        router.route(&format!("/assets/{name}"), asset(script, JAVASCRIPT, CACHE))
    })
}
