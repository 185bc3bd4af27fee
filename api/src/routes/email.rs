//! `POST /v1/email`.

use std::time::Duration;

use axum::{
    extract::State,
    http::{HeaderMap, header::CONTENT_TYPE},
};
use control::Scope;
use ingest::check::{EmailRequest, read_body};
use serde::Serialize;
use tokio::time::Instant;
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

const CREDITS: u32 = 3;
const DEADLINE: Duration = Duration::from_millis(1_500);
const MAX_BODY_BYTES: usize = 64 << 10;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(email))
}

#[derive(Serialize, ToSchema)]
struct EmailVerdict {
    /// From 0 to 1.
    risk: f64,
    /// `clean`, `suspicious`, `malicious` or `unknown`.
    subverdict: &'static str,
    /// In lower case and punycode. Empty if none could be read.
    domain: String,
    valid: bool,
    disposable: bool,
    /// Whether DNS says that the domain takes mail. Null if unknown.
    #[schema(required)]
    deliverable: Option<bool>,
    /// Whether a configured DNS blocklist is known to hold the domain.
    blacklisted: bool,
    /// Null if unknown.
    #[schema(required)]
    domain_age_days: Option<u32>,
    free_provider: bool,
    relay: bool,
    role_address: bool,
    flags: Vec<&'static str>,
    /// The look-ups that failed or missed the deadline: `mx`, `rdap`, `dnsbl`.
    unanswered: Vec<&'static str>,
}

/// Rate an e-mail address or a domain
#[utoipa::path(
    post,
    path = "/v1/email",
    request_body = EmailRequest,
    responses((status = 200, description = "What is known of it. Nothing is stored", body = Envelope<EmailVerdict>))
)]
async fn email(
    State(app): App,
    SecretKey(key): SecretKey,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> ApiResult<EmailVerdict> {
    let body = read_body(&body, header(&headers, CONTENT_TYPE), &EmailRequest::SHAPE)?;
    let request = EmailRequest::read(&body)?;
    let bill = app.meter.charge(&key, Scope::Email, CREDITS)?;
    let (mut facts, unanswered) = app.enricher()?.lookups().email(request.email, Instant::now() + DEADLINE).await;
    enrich::feedback::apply_to_email(app.control.state().feedback(&key.project_id), &mut facts);
    let verdict = EmailVerdict {
        risk: score::email::risk(&facts),
        subverdict: score::email::subverdict(&facts),
        flags: score::email::flags(&facts),
        valid: facts.valid,
        disposable: facts.disposable,
        deliverable: facts.deliverable,
        blacklisted: facts.blacklisted == Some(true),
        domain_age_days: facts.domain_age_days,
        free_provider: facts.free_provider,
        relay: facts.relay,
        role_address: facts.role,
        domain: facts.domain,
        unanswered,
    };
    Ok(Envelope::data(verdict).billed(bill))
}
