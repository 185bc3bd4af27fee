//! Projects and their keys.

use axum::{
    extract::State,
    routing::{get, post},
};
use control::{Key, KeyTerms, NewKey, NewProject, Project};
use schemas::KeyKind;
use serde::{Deserialize, Serialize};
use web::{
    ApiResult, Envelope,
    extract::{Json, Path},
};

use super::author::AUTHOR;
use crate::http::state::{App, Routes};

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/projects", get(list).post(create))
        .route("/first-project", post(ensure))
        .route("/projects/{project}/keys", get(list_keys).post(create_key))
        .route("/projects/{project}/turnstile", post(set_turnstile))
        .route("/keys/disable", post(disable_key))
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProjectRequest {
    pub name: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KeyRequest {
    pub kind: KeyKind,
    pub label: Option<String>,
    #[serde(default)]
    pub terms: KeyTerms,
}

#[derive(Serialize, Deserialize)]
pub struct KeyInUse {
    #[serde(flatten)]
    pub key: Key,
    /// In this calendar month, by UTC.
    pub credits_used: i64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KeyToDisable {
    /// A key's id, or the key itself.
    pub key: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TurnstileRequest {
    /// Empty to stop verifying tokens.
    pub secret: String,
}

async fn set_turnstile(
    State(app): App,
    Path(project): Path<String>,
    Json(request): Json<TurnstileRequest>,
) -> ApiResult<bool> {
    Ok(Envelope::data(app.set_turnstile_secret(AUTHOR, &project, &request.secret).await?))
}

async fn list(State(app): App) -> ApiResult<Vec<Project>> {
    Ok(Envelope::data(app.control.latest().await?.projects().into_iter().cloned().collect()))
}

async fn create(State(app): App, Json(request): Json<ProjectRequest>) -> ApiResult<NewProject> {
    Ok(Envelope::data(app.control.create_project(AUTHOR, &request.name).await?))
}

/// Lists the projects, after making one if there is none.
async fn ensure(app: App) -> ApiResult<Vec<Project>> {
    app.control.ensure_project(AUTHOR).await?;
    list(app).await
}

async fn list_keys(State(app): App, Path(project): Path<String>) -> ApiResult<Vec<KeyInUse>> {
    app.control.project(&project).await?;
    let in_use = |key: &Key| KeyInUse { key: key.clone(), credits_used: app.meter.credits_used(key) };
    Ok(Envelope::data(app.control.latest().await?.keys_of(&project).into_iter().map(in_use).collect()))
}

async fn create_key(
    State(app): App,
    Path(project): Path<String>,
    Json(request): Json<KeyRequest>,
) -> ApiResult<NewKey> {
    let KeyRequest { kind, label, terms } = request;
    Ok(Envelope::data(app.control.create_key(AUTHOR, &project, kind, label.as_deref(), terms).await?))
}

async fn disable_key(State(app): App, Json(request): Json<KeyToDisable>) -> ApiResult<Key> {
    Ok(Envelope::data(app.control.disable_key(AUTHOR, &request.key).await?))
}
