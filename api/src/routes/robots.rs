//! `GET /v1/robots.txt`, for a site's proxy to pass on.

use axum::{
    extract::State,
    http::{HeaderMap, header::CACHE_CONTROL},
    response::IntoResponse,
};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;
use web::{ApiError, extract::Query};

use crate::http::{
    auth::{publishable, usable_key},
    state::{App, Routes},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(robots))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Asked {
    /// The publishable key, in place of the header.
    key: Option<String>,
}

/// A robots.txt from the project's bot rules
///
/// It takes a key of either kind, and counts against none of its limits: crawlers read a 429 as "stay out".
#[utoipa::path(
    get,
    path = "/v1/robots.txt",
    params(Asked),
    responses((status = 200, description = "The file.", body = String, content_type = "text/plain"))
)]
async fn robots(
    State(app): App,
    Query(asked): Query<Asked>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, ApiError> {
    let key = match asked.key.as_deref().filter(|key| !key.trim().is_empty()) {
        Some(key) => publishable(usable_key(&app, Some(key), &headers)?)?,
        None => usable_key(&app, None, &headers)?,
    };
    Ok(([(CACHE_CONTROL, "max-age=300")], app.robots_txt(&key.project_id, "")))
}
