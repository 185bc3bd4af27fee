//! Akismet's protocol, for the plug-ins and libraries that speak it. They compare the answers exactly.

use std::sync::Arc;

use axum::{
    extract::State,
    http::{HeaderMap, HeaderValue, StatusCode},
    response::{IntoResponse, Response},
};
use control::{Key, Scope};
use ingest::{
    akismet::{AkismetComment, AkismetKey, Parameters},
    check::MAX_BODY_BYTES,
};
use schemas::Decision;
use service::{CommentLabel, Services, permit};
use utoipa_axum::routes;
use web::{ApiError, extract::Body};

use crate::http::{
    auth::usable_key,
    state::{App, Routes},
};

const THANKS: &str = "Thanks for making the web a better place.";

pub(crate) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(verify_key))
        .routes(routes!(comment_check))
        .routes(routes!(submit_spam))
        .routes(routes!(submit_ham))
}

/// A wrong key or request is a 200 that says `invalid`. A quota or a fault keeps its status, so clients try again.
struct Refusal(ApiError);

impl<E: Into<ApiError>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let help = HeaderValue::try_from(self.0.to_string().replace(|c| !matches!(c, ' '..='~'), "."));
        let mut response = match self.0.status_and_code().0 {
            StatusCode::BAD_REQUEST | StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => "invalid".into_response(),
            _ => self.0.into_response(),
        };
        if let Ok(help) = help {
            response.headers_mut().insert("x-akismet-debug-help", help);
        }
        response
    }
}

type Form = Body<MAX_BODY_BYTES>;

/// No browser sends these requests, so their headers have no say: some clients pass the visitor's on.
fn open(app: &Services, Body(body): Form) -> Result<(Arc<Key>, Parameters), ApiError> {
    let parameters = Parameters::read(&body)?;
    let key = usable_key(app, Some(AkismetKey::read(&parameters)?.api_key), &HeaderMap::new())?;
    permit(&key, Scope::Check)?;
    Ok((key, parameters))
}

/// Akismet: verify a key
#[utoipa::path(
    post,
    path = "/1.1/verify-key",
    security(()),
    request_body(content = AkismetKey, content_type = "application/x-www-form-urlencoded"),
    responses((status = 200, description = "`valid` or `invalid`", body = String, content_type = "text/plain"))
)]
async fn verify_key(State(app): App, form: Form) -> Result<&'static str, Refusal> {
    AkismetKey::read(&open(&app, form)?.1)?.blog()?;
    Ok("valid")
}

/// Akismet: check a comment
#[utoipa::path(
    post,
    path = "/1.1/comment-check",
    security(()),
    request_body(content = AkismetComment, content_type = "application/x-www-form-urlencoded"),
    responses((status = 200, description = "`true` for spam, `false`, or `invalid`", body = String, content_type = "text/plain"))
)]
async fn comment_check(State(app): App, form: Form) -> Result<Response, Refusal> {
    let (key, parameters) = open(&app, form)?;
    let (id, decision) = app.check_comment(&key, &parameters).await?;
    let guid = [("x-akismet-guid", id)];
    // Clients keep what is merely `true` in a queue that a person looks through.
    Ok(match decision {
        Decision::Allow => (guid, "false").into_response(),
        Decision::Review => (guid, "true").into_response(),
        Decision::Block => (guid, [("x-akismet-pro-tip", "discard")], "true").into_response(),
    })
}

/// Akismet: report spam that was missed
#[utoipa::path(
    post,
    path = "/1.1/submit-spam",
    security(()),
    request_body(content = AkismetComment, content_type = "application/x-www-form-urlencoded"),
    responses((status = 200, description = "Akismet's thanks, or `invalid`", body = String, content_type = "text/plain"))
)]
async fn submit_spam(State(app): App, form: Form) -> Result<&'static str, Refusal> {
    record_label(&app, form, CommentLabel::Spam).await
}

/// Akismet: report a comment that was no spam
#[utoipa::path(
    post,
    path = "/1.1/submit-ham",
    security(()),
    request_body(content = AkismetComment, content_type = "application/x-www-form-urlencoded"),
    responses((status = 200, description = "Akismet's thanks, or `invalid`", body = String, content_type = "text/plain"))
)]
async fn submit_ham(State(app): App, form: Form) -> Result<&'static str, Refusal> {
    record_label(&app, form, CommentLabel::Ham).await
}

async fn record_label(app: &Services, form: Form, label: CommentLabel) -> Result<&'static str, Refusal> {
    let (key, parameters) = open(app, form)?;
    app.label_comment(&key, &parameters, label).await?;
    Ok(THANKS)
}
