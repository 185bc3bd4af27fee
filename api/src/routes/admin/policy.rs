//! A project's policy: read it, change it, compare its versions and go back to one.

use axum::{
    extract::State,
    routing::{get, post},
};
use control::Difference;
use service::{Forecast, ForecastRequest, PolicyEdit, PolicyRollback, PolicySaved, PolicyStep, PolicyView};
use web::{
    ApiResult, Envelope,
    extract::{Json, Path},
};

use super::author::AUTHOR;
use crate::http::state::{App, Routes};

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/projects/{project}/policy", get(current).post(set))
        .route("/projects/{project}/policy/versions", get(history))
        .route("/projects/{project}/policy/versions/{version}", get(one))
        .route("/projects/{project}/policy/diff/{from}/{to}", get(diff))
        .route("/projects/{project}/policy/forecast", post(forecast))
        .route("/projects/{project}/policy/rollback", post(rollback))
}

async fn current(State(app): App, Path(project): Path<String>) -> ApiResult<PolicyView> {
    Ok(Envelope::data(PolicyView::of(app.policy_version(&project, None).await?)))
}

async fn one(State(app): App, Path((project, version)): Path<(String, i64)>) -> ApiResult<PolicyView> {
    Ok(Envelope::data(PolicyView::of(app.policy_version(&project, Some(version)).await?)))
}

async fn history(State(app): App, Path(project): Path<String>) -> ApiResult<Vec<PolicyStep>> {
    Ok(Envelope::data(app.policy_steps(&project).await?))
}

async fn diff(State(app): App, Path((project, from, to)): Path<(String, i64, i64)>) -> ApiResult<Vec<Difference>> {
    let (from, to) = (app.policy_version(&project, Some(from)).await?, app.policy_version(&project, Some(to)).await?);
    Ok(Envelope::data(from.document.diff(&to.document)))
}

async fn set(State(app): App, Path(project): Path<String>, Json(edit): Json<PolicyEdit>) -> ApiResult<PolicySaved> {
    Ok(Envelope::data(app.edit_policy(AUTHOR, &project, edit).await?))
}

async fn rollback(
    State(app): App,
    Path(project): Path<String>,
    Json(request): Json<PolicyRollback>,
) -> ApiResult<PolicySaved> {
    Ok(Envelope::data(app.roll_back_policy(AUTHOR, &project, request).await?))
}

/// Gives one forecast, or none.
async fn forecast(
    State(app): App,
    Path(project): Path<String>,
    Json(request): Json<ForecastRequest>,
) -> ApiResult<Vec<Forecast>> {
    Ok(Envelope::data(Vec::from_iter(app.forecast(&project, &request).await?)))
}
