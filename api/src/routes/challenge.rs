//! `/v1/challenge` and `/v1/challenge/verify`.

use std::{net::IpAddr, sync::Arc};

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, header::ORIGIN},
    response::IntoResponse,
};
use control::{Key, Scope};
use ingest::{
    challenge::{self, Challenge, Examined, Flaw, LIFETIME_SECONDS, Parameters, Payload, Place},
    challenge_requests::{ChallengeRequest, VerifyRequest},
    json,
};
use serde::{Deserialize, Serialize};
use service::Services;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;
use web::{
    ApiError, ApiResult, ClientIp, Envelope,
    envelope::NO_STORE,
    extract::{Body, Query, header},
};

use crate::http::{
    auth::{key_in_page, usable_key},
    state::{App, Routes},
};

const CREDITS: u32 = 1;
const MAX_BODY_BYTES: usize = 16 << 10;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(issue, issue_to_widget)).routes(routes!(verify))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct WidgetQuery {
    /// The publishable key, unless `Authorization` has it.
    key: Option<String>,
}

/// A challenge of ALTCHA 2, and its id.
#[derive(Serialize, ToSchema)]
struct Issued {
    challenge_id: String,
    #[schema(value_type = Object)]
    parameters: Parameters,
    signature: String,
}

impl From<Challenge> for Issued {
    fn from(Challenge { parameters, signature }: Challenge) -> Self {
        Self { challenge_id: parameters.data.challenge_id.clone(), parameters, signature }
    }
}

#[derive(Serialize, ToSchema)]
struct Verified {
    passed: bool,
    /// The work was done.
    pow_valid: bool,
    /// The challenge is this project's and this origin's, and neither expired nor used.
    token_valid: bool,
    /// Null unless the challenge is genuine.
    challenge_id: Option<String>,
    /// `malformed`, `forged`, `wrong_origin`, `expired`, `wrong_solution` or `reused`.
    #[schema(value_type = Option<String>)]
    reason: Option<Flaw>,
}

fn caller(app: &Services, given: Option<&str>, ip: Option<IpAddr>, headers: &HeaderMap) -> Result<Arc<Key>, ApiError> {
    let key = usable_key(app, given, headers)?;
    if !key.is_secret() {
        app.meter.limit_address(&key.project_id, ip)?;
    }
    Ok(key)
}

/// A page with no origin of its own sends `null`, which is kept, so that it matches no site's.
fn origin(headers: &HeaderMap, named: Option<&str>) -> Result<Option<String>, ApiError> {
    if let Some(sent) = header(headers, ORIGIN) {
        return Ok(Some(challenge::origin(sent).unwrap_or_else(|| "null".to_owned())));
    }
    let refusal = || ApiError::invalid("`origin` must be like https://shop.example");
    named.map(|named| challenge::origin(named).ok_or_else(refusal)).transpose()
}

/// Get a proof of work to solve
///
/// Takes either kind of key.
#[utoipa::path(
    post, path = "/v1/challenge", tag = "challenge", request_body = Option<ChallengeRequest>,
    responses((status = 200, description = "`data` is what an ALTCHA solver takes.", body = Envelope<Issued>))
)]
async fn issue(
    State(app): App,
    ClientIp(ip): ClientIp,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> ApiResult<Issued> {
    let body = json::parse(&body)?;
    let request = ChallengeRequest::read(&body)?;
    let key = caller(&app, request.key, ip, &headers)?;
    let origin = origin(&headers, request.origin)?.unwrap_or_default();
    let seconds = request.expires_in.unwrap_or(LIFETIME_SECONDS);
    let bill = app.meter.charge(&key, Scope::Challenge, CREDITS)?;
    Ok(Envelope::data(app.tokens(&key.project_id).issue_challenge(&origin, seconds).into()).billed(bill))
}

/// Get a proof of work for ALTCHA's widget
///
/// Takes either kind of key.
#[utoipa::path(
    get, path = "/v1/challenge", tag = "challenge", params(WidgetQuery), security((), ("key" = [])),
    responses((status = 200, description = "The challenge, with no envelope.", body = Issued))
)]
async fn issue_to_widget(
    State(app): App,
    Query(query): Query<WidgetQuery>,
    ClientIp(ip): ClientIp,
    headers: HeaderMap,
) -> Result<impl IntoResponse, ApiError> {
    key_in_page(&app, query.key.as_deref(), &headers).await?;
    let key = caller(&app, query.key.as_deref(), ip, &headers)?;
    let origin = origin(&headers, None)?.unwrap_or_default();
    app.meter.charge(&key, Scope::Challenge, CREDITS)?;
    let challenge = app.tokens(&key.project_id).issue_challenge(&origin, LIFETIME_SECONDS);
    Ok((NO_STORE, Json(Issued::from(challenge))))
}

/// Check a solution, and use it up
///
/// Takes either kind of key.
#[utoipa::path(
    post, path = "/v1/challenge/verify", tag = "challenge", request_body = VerifyRequest,
    responses((status = 200, description = "Whether it passed, and if not, why.", body = Envelope<Verified>))
)]
async fn verify(
    State(app): App,
    ClientIp(ip): ClientIp,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> ApiResult<Verified> {
    let body = json::parse(&body)?;
    let request = VerifyRequest::read(&body)?;
    let key = caller(&app, request.key, ip, &headers)?;
    let origin = origin(&headers, request.origin)?;
    let sent = request.payload.ok_or_else(|| ApiError::invalid("send `payload`, or `challenge` and `solution`"))?;
    let bill = app.meter.charge(&key, Scope::Challenge, 0)?;
    let place = origin.as_deref().map_or(Place::Unknown, Place::Origin);
    let Examined { challenge_id, is_solved, flaw, .. } =
        app.engine()?.challenges().redeem(&app.tokens(&key.project_id), &Payload::read(sent), place).await?;
    let token_valid = matches!(flaw, None | Some(Flaw::WrongSolution));
    let verified = Verified { passed: flaw.is_none(), pow_valid: is_solved, token_valid, challenge_id, reason: flaw };
    Ok(Envelope::data(verified).billed(bill))
}
