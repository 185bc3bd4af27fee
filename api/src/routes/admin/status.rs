//! The state of the pipeline and its feeds.

use axum::{
    extract::State,
    routing::{get, post},
};
use enrich::feeds::FeedStatus;
use service::Status;
use stream::progress::{self, Position};
use web::{ApiResult, Envelope};

use crate::http::state::{App, Routes};

pub(super) fn routes() -> Routes {
    Routes::new().route("/status", get(status)).route("/stages", get(stages)).route("/intel/update", post(update))
}

async fn status(State(app): App) -> ApiResult<Status> {
    Ok(Envelope::data(app.status().await?))
}

async fn stages(State(app): App) -> ApiResult<Vec<Position>> {
    Ok(Envelope::data(progress::positions(app.log.as_ref()).await?))
}

async fn update(State(app): App) -> ApiResult<Vec<FeedStatus>> {
    Ok(Envelope::data(app.enricher()?.feeds().update().await))
}
