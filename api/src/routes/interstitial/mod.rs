//! The page that a challenged visitor gets in place of the one asked for, and the routes that its script calls.
//!
//! The site's proxy passes `/.formshield/` on with the same headers as it sends to `/v1/decide`. No call has a body,
//! so one block of a proxy's config serves both. The page ends by reloading itself, and so can lead nowhere else.

use std::sync::Arc;

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, HeaderValue, StatusCode, header::*},
    response::{IntoResponse, Response},
    routing::{any, get, post},
};
use control::{Key, Scope};
use ingest::{
    challenge::{LIFETIME_SECONDS, Payload, Place},
    decide::Visitor,
    pass::{self, Holder},
};
use schemas::time::SECOND_MS;
use serde_json::json;
use service::{Services, permit};
use web::{
    ApiError,
    assets::{JAVASCRIPT, asset},
    cookies,
    envelope::NO_STORE,
    extract::header,
};

use crate::http::{
    forwarded::{self, PASS_COOKIE},
    state::{App, Routes},
};

/// With no `form-action`, which would stop the reload of a posted form.
const POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; \
                      img-src data:; base-uri 'none'";

pub(crate) fn routes() -> Routes {
    Routes::new()
        .route("/.formshield/page", any(async || page()))
        .route("/.formshield/page.js", asset(include_str!("page.js"), JAVASCRIPT, "no-cache"))
        .route("/.formshield/solve.js", asset(include_str!("solve.js"), JAVASCRIPT, "no-cache"))
        .route("/.formshield/challenge", post(challenge))
        .route("/.formshield/pass", get(confirm).post(grant))
}

pub(crate) fn page() -> Response {
    let headers = [
        (CONTENT_TYPE, "text/html; charset=utf-8"),
        (CONTENT_SECURITY_POLICY, POLICY),
        (WWW_AUTHENTICATE, "FormShield"),
    ];
    let headers = headers.map(|(name, value)| (name, HeaderValue::from_static(value)));
    (StatusCode::UNAUTHORIZED, NO_STORE, headers, include_str!("page.html")).into_response()
}

/// Nothing is charged: a quota that ran out would shut people out of the site.
fn callers(app: &Services, headers: &HeaderMap) -> Result<(Arc<Key>, Visitor), ApiError> {
    let key = forwarded::key(app, headers)?;
    permit(&key, Scope::Decide)?;
    Ok((key, forwarded::visitor(app, headers)))
}

fn holder(Visitor { ip, user_agent, hostname }: &Visitor) -> Holder<'_> {
    Holder { ip: *ip, user_agent, hostname }
}

async fn challenge(State(app): App, headers: HeaderMap) -> Result<impl IntoResponse, ApiError> {
    let (key, visitor) = callers(&app, &headers)?;
    Ok((NO_STORE, Json(app.tokens(&key.project_id).issue_challenge(&visitor.hostname, LIFETIME_SECONDS))))
}

async fn grant(State(app): App, headers: HeaderMap) -> Result<Response, ApiError> {
    let (key, visitor) = callers(&app, &headers)?;
    let tokens = app.tokens(&key.project_id);
    let payload = Payload::read(&json!(header(&headers, "x-formshield-solution")));
    if let Some(flaw) = app.engine()?.challenges().redeem(&tokens, &payload, Place::Host(&visitor.hostname)).await?.flaw
    {
        return Ok((StatusCode::FORBIDDEN, NO_STORE, Json(json!({"reason": flaw}))).into_response());
    }
    let cookie =
        cookies::set(PASS_COOKIE, &tokens.issue_pass(holder(&visitor)), pass::LIFETIME_MS / SECOND_MS, &headers);
    Ok((StatusCode::NO_CONTENT, NO_STORE, [(SET_COOKIE, cookie)]).into_response())
}

/// Tells the page whether the browser has kept its pass.
async fn confirm(State(app): App, headers: HeaderMap) -> Result<impl IntoResponse, ApiError> {
    let (key, visitor) = callers(&app, &headers)?;
    let honours = |pass| app.tokens(&key.project_id).honours_pass(holder(&visitor), pass);
    Ok((NO_STORE, Json(json!({"valid": cookies::get(&headers, PASS_COOKIE).is_some_and(honours)}))))
}
