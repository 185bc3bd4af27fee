//! A project's webhooks.

use axum::{
    extract::State,
    routing::{get, post},
};
use control::Webhook;
use schemas::{Decision, WebhookTerms};
use serde::{Deserialize, Serialize};
use service::ServiceError;
use web::{
    ApiResult, Envelope,
    extract::{Json, Path},
};
use webhooks::NewWebhook;

use super::author::AUTHOR;
use crate::http::state::{App, Routes};

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/projects/{project}/webhooks", get(list).post(add))
        .route("/webhooks/test", post(test))
        .route("/webhooks/remove", post(remove))
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WebhookRequest {
    pub url: String,
    pub decisions: Vec<Decision>,
    #[serde(default)]
    pub forms_only: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WebhookId {
    pub id: String,
}

async fn list(State(app): App, Path(project): Path<String>) -> ApiResult<Vec<Webhook>> {
    app.control.project(&project).await?;
    Ok(Envelope::data(app.control.latest().await?.webhooks_of(&project).map(|one| Webhook::clone(one)).collect()))
}

async fn add(
    State(app): App,
    Path(project): Path<String>,
    Json(request): Json<WebhookRequest>,
) -> ApiResult<NewWebhook> {
    let WebhookRequest { url, decisions, forms_only } = request;
    Ok(Envelope::data(app.webhooks.add(AUTHOR, &project, WebhookTerms { url, decisions, forms_only }).await?))
}

async fn test(State(app): App, Json(named): Json<WebhookId>) -> ApiResult<WebhookId> {
    let webhook = app.webhooks.find(&named.id).await?;
    app.webhooks
        .test(&webhook)
        .await
        .map_err(|cause| ServiceError::Conflict(format!("the test message failed: {cause}")))?;
    Ok(Envelope::data(named))
}

async fn remove(State(app): App, Json(named): Json<WebhookId>) -> ApiResult<WebhookId> {
    let webhook = app.webhooks.find(&named.id).await?;
    app.webhooks.remove(AUTHOR, &webhook).await?;
    Ok(Envelope::data(named))
}
