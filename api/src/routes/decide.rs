//! `/v1/decide`, which a proxy asks before it serves a request. It answers 204, 401 or 403, whatever happens.

use std::panic::AssertUnwindSafe;

use axum::{
    extract::{Request, State},
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, request::Parts},
    response::{IntoResponse, Response},
    routing::any,
};
use engine::{GateAction, Outcome};
use futures_util::FutureExt;
use ingest::pass::Holder;
use schemas::ChallengeKind;
use utoipa_axum::routes;
use web::{ApiError, client::Client, cookies, envelope::NO_STORE};

use super::interstitial;
use crate::http::{
    decide_faults::ACTION,
    forwarded,
    state::{Api, App, Routes},
};

/// The tag of this route, which has none of the failures that the others share.
pub(crate) const TAG: &str = "proxy";

const DECISION: HeaderName = HeaderName::from_static("x-formshield-decision");
const SCORE: HeaderName = HeaderName::from_static("x-formshield-score");
const ID: HeaderName = HeaderName::from_static("x-formshield-id");

pub(crate) fn routes() -> Routes {
    let (schemas, paths, _): utoipa_axum::router::UtoipaMethodRouter<_> = routes!(decide);
    Routes::new().routes((schemas, paths, any(decide)))
}

/// Decide on a request for a proxy
///
/// Takes any method. A fault is a 204 with `X-FormShield-Error`. A hit that cannot be recorded gets that header
/// too, beside its verdict.
#[utoipa::path(
    get, path = "/v1/decide", tag = TAG, security(()),
    params(
        ("X-FormShield-Key" = String, Header, description = "A secret key"),
        ("X-Forwarded-For" = Option<String>, Header, description = "Ends with the visitor's address"),
        ("X-Forwarded-Host" = Option<String>, Header),
        ("X-Forwarded-Uri" = Option<String>, Header),
        ("X-Forwarded-Method" = Option<String>, Header),
        ("X-Forwarded-Proto" = Option<String>, Header),
        ("X-FormShield-Visitor-Headers" = Option<String>, Header, description = "`all` if every header of the visitor is forwarded"),
        ("X-FormShield-Http-Version" = Option<String>, Header),
        ("X-FormShield-Tls-Ciphers" = Option<String>, Header, description = "Those that the visitor offered"),
        ("X-FormShield-Ja4" = Option<String>, Header),
    ),
    responses(
        (status = 204, description = "Serve the request. The verdict is in `X-FormShield-Decision`, `-Score` and `-Id`."),
        (status = 401, description = "Show the interstitial.", body = String, content_type = "text/html"),
        (status = 403, description = "Refuse the request.", body = String, content_type = "text/plain"),
    )
)]
async fn decide(State(app): App, request: Request) -> Response {
    let (request, _body) = request.into_parts();
    guarded(answer(&app, &request)).await.unwrap_or_else(|fault| app.decide_faults().fail_open(&fault))
}

async fn guarded(answer: impl Future<Output = Result<Response, ApiError>>) -> Result<Response, ApiError> {
    AssertUnwindSafe(answer).catch_unwind().await.unwrap_or_else(|_| Err(ApiError::internal("it panicked")))
}

async fn answer(app: &Api, request: &Parts) -> Result<Response, ApiError> {
    let headers = &request.headers;
    app.engine()?;
    let key = forwarded::key(app, headers)?;
    if key.is_secret() {
        Client::vouch_for(&request.extensions);
    }
    let hit = forwarded::hit(app, headers, &app.tokens(&key.project_id), app.keeps_query(&key.project_id));
    let mut outcome = app.decide(&key, hit, cookies::get(headers, forwarded::PASS_COOKIE)).await?;
    let (unrecorded, mut response) = (outcome.unrecorded.take(), response(app, headers, outcome));
    if let Some(cause) = unrecorded {
        app.decide_faults().mark_unrecorded(&mut response, &cause);
    }
    Ok(response)
}

fn response(app: &Api, request: &HeaderMap, Outcome { hit, verdict, action, .. }: Outcome) -> Response {
    let id = &hit.id;
    let (action, mut response) = match action.unwrap_or_default() {
        GateAction::Pass => ("pass", StatusCode::NO_CONTENT.into_response()),
        GateAction::LightChallenge => {
            let pass = app.tokens(&hit.project_id).issue_pass(Holder::of(&hit), ChallengeKind::Light);
            ("challenge", interstitial::light_page(&pass, request))
        }
        GateAction::WorkChallenge => ("challenge", interstitial::page()),
        GateAction::Block => {
            let text = format!("This request was blocked. If that is a mistake, give the site's owner this id: {id}\n");
            ("block", (StatusCode::FORBIDDEN, NO_STORE, text).into_response())
        }
    };
    let headers = response.headers_mut();
    headers.insert(ACTION, HeaderValue::from_static(action));
    headers.insert(DECISION, HeaderValue::from_static(verdict.decision.as_str()));
    for (name, text) in [(SCORE, verdict.score.to_string()), (ID, hit.id)] {
        if let Ok(value) = HeaderValue::try_from(text) {
            headers.insert(name, value);
        }
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_is_a_fault_like_any_other() {
        assert!(guarded(async { panic!("a bug") }).await.unwrap_err().internal_cause().is_some());
    }
}
