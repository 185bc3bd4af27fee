//! `POST /v1/sessions/resolve`.

use std::borrow::Cow;

use axum::{
    extract::State,
    http::{HeaderMap, header::CONTENT_TYPE},
};
use engine::{Outcome, SESSION_WINDOW_DAYS, SessionSummary};
use ingest::session::ResolveRequest;
use schemas::{Session, time::rfc3339};
use serde::Serialize;
use sink::SessionHit;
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

const MAX_BODY_BYTES: usize = 64 << 10;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(resolve))
}

#[derive(Serialize, ToSchema)]
struct Resolved {
    verdict: SessionVerdict,
    correlation: Correlation,
    session: SessionSeen,
    /// What stands for `external_user_id` in the column `account_id`.
    account_id: String,
}

#[derive(Serialize, ToSchema)]
struct SessionVerdict {
    /// `allow`, `review` or `block`.
    decision: &'static str,
    score: f64,
    #[schema(value_type = Vec<String>)]
    reasons: Vec<Cow<'static, str>>,
}

/// The counts include this account. Each is 0 where there is no session or no address.
#[derive(Serialize, ToSchema)]
struct Correlation {
    accounts_on_session: u32,
    accounts_on_ip: u32,
    window_days: i64,
}

#[derive(Serialize, ToSchema)]
struct SessionSeen {
    /// What stands for the cookie in the column `session_id`.
    #[schema(required)]
    id: Option<String>,
    /// Whether the beacon has sent a hit with it.
    known: bool,
    /// Up to 100.
    hits: u32,
    #[schema(required, format = DateTime)]
    last_seen_at: Option<String>,
    /// The hit behind `session_blocked` or `session_reviewed`.
    #[schema(required)]
    flagged: Option<FlaggedHit>,
}

#[derive(Serialize, ToSchema)]
struct FlaggedHit {
    id: String,
    decision: String,
    reasons: Vec<String>,
}

/// Tie a browser's session to an account, and judge it
#[utoipa::path(
    post,
    path = "/v1/sessions/resolve",
    request_body = ResolveRequest,
    responses((status = 200, description = "The verdict. `metadata.request_id` is the observation's id", body = Envelope<Resolved>))
)]
async fn resolve(
    State(app): App,
    SecretKey(key): SecretKey,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> ApiResult<Resolved> {
    let (Outcome { hit, verdict, session, .. }, bill) =
        app.resolve_session(&key, &body, header(&headers, CONTENT_TYPE)).await?;
    let SessionSummary { facts, last_seen_ms, flagged } = session.unwrap_or_default();
    let Session { id, account } = *hit.session.unwrap_or_default();
    let resolved = Resolved {
        verdict: SessionVerdict { decision: verdict.decision.as_str(), score: verdict.score, reasons: verdict.reasons },
        correlation: Correlation {
            accounts_on_session: facts.accounts,
            accounts_on_ip: facts.address_accounts,
            window_days: SESSION_WINDOW_DAYS,
        },
        session: SessionSeen {
            id,
            known: facts.hits > 0,
            hits: facts.hits,
            last_seen_at: last_seen_ms.map(rfc3339),
            flagged: flagged.map(|SessionHit { id, decision, reasons, .. }| FlaggedHit { id, decision, reasons }),
        },
        account_id: account.unwrap_or_default(),
    };
    Ok(Envelope::data(resolved).billed(bill).request_id(hit.id))
}
