//! The server's half of `formshield ban`.

use axum::{
    extract::State,
    routing::{get, post},
};
use schemas::Ban;
use serde::{Deserialize, Serialize};
use web::{
    ApiResult, Envelope,
    extract::{Json, Path},
};

use super::author::AUTHOR;
use crate::http::state::{App, Routes};

pub(super) fn routes() -> Routes {
    Routes::new().route("/projects/{project}/bans", get(list)).route("/projects/{project}/bans/lift", post(lift))
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LiftRequest {
    /// A ban's id, or an address.
    pub ban: String,
}

async fn list(State(app): App, Path(project): Path<String>) -> ApiResult<Vec<Ban>> {
    Ok(Envelope::data(app.bans(&app.control.project(&project).await?.id).await))
}

async fn lift(State(app): App, Path(project): Path<String>, Json(request): Json<LiftRequest>) -> ApiResult<Vec<Ban>> {
    Ok(Envelope::data(app.lift_bans(AUTHOR, &app.control.project(&project).await?.id, &request.ban).await?))
}
