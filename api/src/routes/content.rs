//! `POST /v1/content`.

use axum::{
    extract::State,
    http::{HeaderMap, header::CONTENT_TYPE},
};
use engine::Outcome;
use ingest::check::{ContentRequest, MAX_BODY_BYTES, read_body};
use schemas::{ContentFacts, FormFacts, LlmFacts};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;
use web::{
    ApiResult, Envelope,
    extract::{Body, header},
};

use crate::http::{
    auth::SecretKey,
    state::{App, Routes},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(content))
}

#[derive(Default, Serialize, ToSchema)]
pub(super) struct Categories {
    spam: f64,
    fraud: f64,
    cold_email: f64,
}

impl Categories {
    pub fn of(content: Option<&ContentFacts>, llm: Option<&LlmFacts>) -> Self {
        let found = content.map(|content| score::content::categories(content, llm));
        found
            .map(|found| Self { spam: found.spam, fraud: found.fraud, cold_email: found.cold_email })
            .unwrap_or_default()
    }
}

#[derive(Serialize, ToSchema)]
struct ContentVerdict {
    score: f64,
    /// `allow`, `review` or `block`.
    decision: &'static str,
    reasons: Vec<String>,
    categories: Categories,
    spam_probability: f64,
    /// ISO 639-1, or null if the text does not tell.
    language: Option<String>,
    flags: Vec<String>,
}

/// Judge a text by itself
#[utoipa::path(
    post,
    path = "/v1/content",
    request_body = ContentRequest,
    responses((status = 200, description = "The verdict. Nothing is stored", body = Envelope<ContentVerdict>))
)]
async fn content(
    State(app): App,
    SecretKey(key): SecretKey,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> ApiResult<ContentVerdict> {
    let body = read_body(&body, header(&headers, CONTENT_TYPE), &ContentRequest::SHAPE)?;
    let (Outcome { facts, verdict, .. }, bill) = app.check_text(&key, &ContentRequest::read(&body)?).await?;
    let FormFacts { content, llm, .. } = *facts.form.unwrap_or_default();
    let content = content.unwrap_or_default();
    let answer = ContentVerdict {
        score: verdict.score,
        decision: verdict.decision.as_str(),
        reasons: verdict.reasons.into_iter().map(String::from).collect(),
        categories: Categories::of(Some(&content), llm.as_ref()),
        spam_probability: score::content::spam_probability(&content, llm.as_ref()),
        language: content.language,
        flags: content.flags,
    };
    Ok(Envelope::data(answer).billed(bill))
}
