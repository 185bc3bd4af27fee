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
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use schemas::{ChallengeKind, time::SECOND_MS};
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

const LIGHT_PASS: HeaderName = HeaderName::from_static("x-formshield-light-pass");

/// With no `form-action`, which would stop the reload of a posted form. The hash is of the script in `light.html`.
const POLICY: &str = "default-src 'none'; script-src 'self' 'sha256-9gOBGqEQINNDuds+tkXbNzih6klbz+KeCyxEj4KRLeM='; \
                      connect-src 'self'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'";
/// What may not stand in the URL of a refresh, or in HTML.
const UNSAFE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\');

pub(crate) fn routes() -> Routes {
    Routes::new()
        .route("/.formshield/page", any(page_for_nginx))
        .route("/.formshield/page.js", asset(include_str!("page.js"), JAVASCRIPT, "no-cache"))
        .route("/.formshield/solve.js", asset(include_str!("solve.js"), JAVASCRIPT, "no-cache"))
        .route("/.formshield/challenge", post(challenge))
        .route("/.formshield/pass", get(confirm).post(grant))
}

pub(crate) fn page() -> Response {
    unauthorized(include_str!("page.html"))
}

/// Sets `pass` and reloads. A script keeps the referrer and the fragment. With none, the page has to name its own URL,
/// or one with a fragment would only scroll. It does so relative to itself, and so can lead to no other site.
pub(crate) fn light_page(pass: &str, request: &HeaderMap) -> Response {
    let cookie = pass_cookie(pass, ChallengeKind::Light, request);
    let uri = header(request, "x-forwarded-uri").unwrap_or_default();
    let folder_end = uri.split('?').next().and_then(|path| path.rfind('/')).map_or(0, |slash| slash + 1);
    let target = format!("./{}", utf8_percent_encode(&uri[folder_end..], UNSAFE)).replace('&', "&amp;");
    let html = include_str!("light.html").replace("{target}", &target);
    ([(SET_COOKIE, cookie), (LIGHT_PASS, pass.to_owned())], unauthorized(html)).into_response()
}

/// nginx drops the body of `/v1/decide`, and asks for the page here. It may hand back that answer's light pass.
async fn page_for_nginx(State(app): App, headers: HeaderMap) -> Response {
    let is_good = |pass: &&str| {
        let read = |(key, visitor): (Arc<Key>, Visitor)| app.tokens(&key.project_id).read_pass(holder(&visitor), pass);
        callers(&app, &headers).ok().and_then(read) == Some(ChallengeKind::Light)
    };
    header(&headers, LIGHT_PASS).filter(is_good).map_or_else(page, |pass| light_page(pass, &headers))
}

fn pass_cookie(pass: &str, kind: ChallengeKind, request: &HeaderMap) -> String {
    cookies::set(PASS_COOKIE, pass, pass::lifetime_ms(kind) / SECOND_MS, request)
}

fn unauthorized(html: impl IntoResponse) -> Response {
    let headers = [
        (CONTENT_TYPE, "text/html; charset=utf-8"),
        (CONTENT_SECURITY_POLICY, POLICY),
        (WWW_AUTHENTICATE, "FormShield"),
    ];
    let headers = headers.map(|(name, value)| (name, HeaderValue::from_static(value)));
    (StatusCode::UNAUTHORIZED, NO_STORE, headers, html).into_response()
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
    let cookie = pass_cookie(&tokens.issue_pass(holder(&visitor), ChallengeKind::Work), ChallengeKind::Work, &headers);
    Ok((StatusCode::NO_CONTENT, NO_STORE, [(SET_COOKIE, cookie)]).into_response())
}

/// Tells the page whether the browser has kept its pass.
async fn confirm(State(app): App, headers: HeaderMap) -> Result<impl IntoResponse, ApiError> {
    let (key, visitor) = callers(&app, &headers)?;
    let honours = |pass| app.tokens(&key.project_id).read_pass(holder(&visitor), pass) == Some(ChallengeKind::Work);
    Ok((NO_STORE, Json(json!({"valid": cookies::get(&headers, PASS_COOKIE).is_some_and(honours)}))))
}
