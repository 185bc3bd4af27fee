//! `POST /v1/feedback` and `DELETE /v1/feedback/{id}`.

use axum::extract::State;
use control::{Feedback, Scope};
use schemas::time::rfc3339;
use serde::Serialize;
use service::{FeedbackRequest, author_of, kinds};
use utoipa::ToSchema;
use utoipa_axum::routes;
use web::{
    ApiResult, Envelope,
    extract::{Body, Path},
};

use crate::http::{
    auth::SecretKey,
    state::{App, Routes},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(give_feedback)).routes(routes!(undo_feedback))
}

#[derive(Serialize, ToSchema)]
struct FeedbackReceipt {
    id: String,
    #[schema(format = DateTime)]
    created_at: String,
    /// `verdict` or `feature_correction`.
    kind: &'static str,
    /// `spam` or `ham`, or the corrected value.
    label: String,
    #[schema(required)]
    target_feature: Option<String>,
}

impl From<Feedback> for FeedbackReceipt {
    fn from(Feedback { id, at, lesson, .. }: Feedback) -> Self {
        let (kind, label, target_feature) = match lesson.correction {
            Some(correction) => (kinds::CORRECTION, correction.value, Some(correction.feature)),
            None => (kinds::VERDICT, if lesson.is_spam { "spam" } else { "ham" }.to_owned(), None),
        };
        Self { id, created_at: rfc3339(at), kind, label, target_feature }
    }
}

/// Label a verdict, or correct a fact
#[utoipa::path(
    post,
    path = "/v1/feedback",
    tag = "feedback",
    request_body = FeedbackRequest,
    responses((status = 200, description = "The feedback, which is now in effect", body = Envelope<FeedbackReceipt>))
)]
async fn give_feedback(
    State(app): App,
    SecretKey(key): SecretKey,
    Body(body): Body<{ ingest::check::MAX_BODY_BYTES }>,
) -> ApiResult<FeedbackReceipt> {
    let request = FeedbackRequest::read(&body)?;
    let bill = app.meter.charge(&key, Scope::Feedback, 0)?;
    Ok(Envelope::data(app.give_feedback(&author_of(&key), &key.project_id, request).await?.into()).billed(bill))
}

/// Undo feedback
#[utoipa::path(
    delete,
    path = "/v1/feedback/{id}",
    tag = "feedback",
    params(("id" = String, Path, description = "The feedback's id")),
    responses((status = 200, description = "What was undone", body = Envelope<FeedbackReceipt>))
)]
async fn undo_feedback(
    State(app): App,
    SecretKey(key): SecretKey,
    Path(id): Path<String>,
) -> ApiResult<FeedbackReceipt> {
    let bill = app.meter.charge(&key, Scope::Feedback, 0)?;
    Ok(Envelope::data(app.undo_feedback(&author_of(&key), &key.project_id, &id).await?.into()).billed(bill))
}
