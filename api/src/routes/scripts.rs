//! The scripts that pages load.

use axum::{
    http::{HeaderName, HeaderValue},
    middleware::map_response,
    response::Response,
};
use web::assets::{JAVASCRIPT, asset};

use crate::http::state::Routes;

/// An upgrade reaches visitors within the hour, and an outage of ours does not reach them at all.
const CACHE: &str = "public, max-age=3600, stale-while-revalidate=86400, stale-if-error=604800";

pub(crate) fn routes() -> Routes {
    Routes::new()
        .route("/s.js", asset(beacon::DROP_IN, JAVASCRIPT, CACHE))
        .route("/js/formshield.js", asset(beacon::TAG, JAVASCRIPT, CACHE))
        .route("/js/formshield.esm.js", asset(beacon::MODULE, JAVASCRIPT, CACHE))
        .route("/js/formshield.esm.d.ts", asset(beacon::MODULE_TYPES, "text/plain; charset=utf-8", CACHE))
        .layer(map_response(for_isolated_pages))
}

/// A page that is cross-origin isolated loads only what says that it may.
async fn for_isolated_pages(mut response: Response) -> Response {
    let policy = HeaderName::from_static("cross-origin-resource-policy");
    response.headers_mut().insert(policy, HeaderValue::from_static("cross-origin"));
    response
}
