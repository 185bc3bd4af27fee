//! A project's `robots.txt`, merged with the site's own.

use axum::{extract::State, routing::post};
use serde::{Deserialize, Serialize};
use web::{
    ApiResult, Envelope,
    extract::{Json, Path},
};

use crate::http::state::{App, Routes};

pub(super) fn routes() -> Routes {
    Routes::new().route("/projects/{project}/robots", post(robots))
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RobotsRequest {
    /// The site's own file.
    #[serde(default)]
    pub own: String,
}

async fn robots(State(app): App, Path(project): Path<String>, Json(request): Json<RobotsRequest>) -> ApiResult<String> {
    app.control.project(&project).await?;
    app.control.latest().await?;
    Ok(Envelope::data(app.robots_txt(&project, &request.own)))
}
