//! Erasing a sender or a whole project.

use axum::{extract::State, routing::post};
use service::{Erased, ErasureRequest};
use web::{
    ApiResult, Envelope,
    extract::{Json, Path},
};

use super::author::AUTHOR;
use crate::http::state::{App, Routes};

pub(super) fn routes() -> Routes {
    Routes::new().route("/projects/{project}/erasures", post(erase))
}

async fn erase(State(app): App, Path(project): Path<String>, Json(request): Json<ErasureRequest>) -> ApiResult<Erased> {
    Ok(Envelope::data(app.erase(AUTHOR, &project, &request).await?))
}
