//! The beacon's three routes. None needs a preflight: the key is in the URL or the body, and the body is plain text.

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, header::ORIGIN},
};
use control::Scope;
use ingest::{
    collect::{self, Pageview, Visitor},
    json::{self, Object},
    token::LIFETIME_MS,
};
use schemas::{SeenHeaders, text::clip, time::SECOND_MS};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;
use web::{
    ApiError, ClientIp,
    envelope::{NO_STORE, NoStore},
    extract::{Body, Query, header, user_agent},
};

use super::report::Accepted;
use crate::http::{
    auth::{key_in_page, publishable},
    state::{App, Routes},
};

const MAX_HEADER_BYTES: usize = 256;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(handshake)).routes(routes!(probe)).routes(routes!(collect))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct PageQuery {
    /// The publishable key, unless `Authorization` or the body has it.
    key: Option<String>,
    /// A token to renew.
    renew: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Handshake {
    token: String,
    /// In seconds.
    expires_in: i64,
    /// Whether the script is to send the query and the fragment of a URL.
    keep_query: bool,
}

#[derive(Serialize, ToSchema)]
struct Probe {
    probe: String,
}

/// Get the beacon's token.
///
/// Takes the publishable key.
#[utoipa::path(
    method(get, post), path = "/v1/handshake", tag = "beacon", params(PageQuery), security((), ("key" = [])),
    responses((status = 200, description = "A signed token, bound to the project.", body = Handshake))
)]
async fn handshake(
    State(app): App,
    Query(query): Query<PageQuery>,
    headers: HeaderMap,
) -> Result<(NoStore, Json<Handshake>), ApiError> {
    let key = publishable(key_in_page(&app, query.key.as_deref(), &headers).await?)?;
    let token = app.tokens(&key.project_id).issue(query.renew.as_deref());
    let keep_query = app.keeps_query(&key.project_id);
    Ok((NO_STORE, Json(Handshake { token, expires_in: LIFETIME_MS / SECOND_MS, keep_query })))
}

/// Get a sealed copy of the headers that the server sees.
///
/// Takes the publishable key.
#[utoipa::path(
    method(get, post), path = "/v1/probe", tag = "beacon", params(PageQuery), security((), ("key" = [])),
    responses((status = 200, description = "What to send back as `probe`.", body = Probe))
)]
async fn probe(
    State(app): App,
    Query(query): Query<PageQuery>,
    headers: HeaderMap,
) -> Result<(NoStore, Json<Probe>), ApiError> {
    let key = publishable(key_in_page(&app, query.key.as_deref(), &headers).await?)?;
    Ok((NO_STORE, Json(Probe { probe: app.tokens(&key.project_id).seal_probe(&seen(&headers)) })))
}

/// Record a pageview from the beacon.
///
/// Takes the publishable key.
#[utoipa::path(
    post, path = "/v1/collect", tag = "beacon", params(PageQuery), security((), ("key" = [])),
    request_body = Pageview,
    responses((status = 200, description = "The hit is durable.", body = Accepted))
)]
async fn collect(
    State(app): App,
    Query(query): Query<PageQuery>,
    ClientIp(ip): ClientIp,
    headers: HeaderMap,
    Body(body): Body<{ collect::MAX_BYTES }>,
) -> Result<Json<Accepted>, ApiError> {
    let body = json::parse(&body)?;
    let pageview = Pageview::read(&Object::new("the body", &body)?)?;
    let key = publishable(key_in_page(&app, pageview.key.or(query.key.as_deref()), &headers).await?)?;
    let user_agent = user_agent(&headers).unwrap_or_default().into_owned();
    let visitor = Visitor { ip, user_agent, origin: header(&headers, ORIGIN), seen: seen(&headers) };
    let keep_query = app.keeps_query(&key.project_id);
    let hit = pageview.hit(&app.tokens(&key.project_id), visitor, keep_query);
    app.meter.charge(&key, Scope::Report, 0)?;
    app.append_hit(&hit).await?;
    Ok(Json(Accepted { ok: true, request_id: hit.id, request_ids: None }))
}

fn seen(headers: &HeaderMap) -> SeenHeaders {
    let text = |name: &str| clip(header(headers, name).unwrap_or_default(), MAX_HEADER_BYTES).to_owned();
    SeenHeaders {
        user_agent: user_agent(headers).unwrap_or_default().into_owned(),
        accept_language: text("accept-language"),
        brands: text("sec-ch-ua"),
        platform: text("sec-ch-ua-platform"),
        mobile: text("sec-ch-ua-mobile"),
        fetch_mode: text("sec-fetch-mode"),
    }
}
