//! Replays, dry runs and rebuilds.

use axum::{
    extract::State,
    routing::{get, post},
};
use control::Task;
use replay::JobView;
use schemas::JobKind;
use service::ReplayRequest;
use web::{
    ApiError, ApiResult, Envelope,
    extract::{Json, Path},
};

use super::author::AUTHOR;
use crate::http::state::{App, Routes};

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/projects/{project}/replays", post(replay))
        .route("/rebuilds", post(rebuild))
        .route("/jobs", get(list))
        .route("/jobs/{job}", get(find))
        .route("/jobs/{job}/cancel", post(cancel))
}

async fn replay(
    State(app): App,
    Path(project_id): Path<String>,
    Json(request): Json<ReplayRequest>,
) -> ApiResult<JobView> {
    Ok(Envelope::data(app.start_replay(AUTHOR, &project_id, request).await?))
}

async fn rebuild(State(app): App) -> ApiResult<JobView> {
    let task = Task { kind: JobKind::Rebuild, project_id: String::new(), from_ms: None, to_ms: None };
    Ok(Envelope::data(app.replays.start(AUTHOR, task).await?))
}

async fn list(State(app): App) -> ApiResult<Vec<JobView>> {
    Ok(Envelope::data(app.replays.list().await?))
}

async fn find(State(app): App, Path(job): Path<String>) -> ApiResult<JobView> {
    let view = app.replays.find(&job).await?;
    view.map(Envelope::data).ok_or_else(|| ApiError::not_found(format!("there is no job {job:?}")))
}

async fn cancel(app: App, Path(job): Path<String>) -> ApiResult<JobView> {
    app.control.end_job(AUTHOR, &job, Some("it was cancelled".to_owned())).await?;
    find(app, Path(job)).await
}
