//! `POST /v1/report`.

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, header::ORIGIN},
};
use control::Scope;
use ingest::report::{self, ReportBody, Reports, Sender};
use schemas::{KeyKind, ids, time::now_ms};
use serde::Serialize;
use service::KeyRefusal;
use stream::{Record, Topic};
use utoipa::ToSchema;
use utoipa_axum::routes;
use web::{
    ApiError,
    extract::{Body, header, header_lines, user_agent},
};

use crate::http::{
    auth::AnyKey,
    state::{App, Routes},
};

const MAX_BODY_BYTES: usize = 4 << 20;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(report))
}

#[derive(Serialize, ToSchema)]
pub(crate) struct Accepted {
    pub ok: bool,
    pub request_id: String,
    /// Of a batch, in order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_ids: Option<Vec<String>>,
}

/// Record visits that a server saw.
///
/// Takes either kind of key. One bad item refuses a batch whole.
#[utoipa::path(
    post, path = "/v1/report", tag = "hits", request_body = ReportBody,
    responses((status = 200, description = "The hits are durable.", body = Accepted))
)]
async fn report(
    State(app): App,
    AnyKey(key): AnyKey,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> Result<Json<Accepted>, ApiError> {
    if key.kind != KeyKind::Secret && app.control.state().policy(&key.project_id).document.intake.require_secret_key {
        return Err(KeyRefusal::SecretRequired.into());
    }
    let user_agent = user_agent(&headers);
    let sender = Sender {
        project_id: &key.project_id,
        trusted: key.kind == KeyKind::Secret,
        user_agent: user_agent.as_deref(),
        origin: header(&headers, ORIGIN),
        headers: &|name| header_lines(&headers, name),
        received_at: now_ms(),
    };
    let (records, request_id, request_ids) = match report::parse(&body, &sender)? {
        Reports::One(hit) => (vec![Record::of_hit(&hit)?], hit.id, None),
        Reports::Batch(hits) => {
            let records = hits.iter().map(Record::of_hit).collect::<Result<_, _>>()?;
            let ids: Vec<String> = hits.into_iter().map(|hit| hit.id).collect();
            let first = ids.first().cloned().unwrap_or_else(|| ids::timed(report::ID_PREFIX, sender.received_at));
            (records, first, Some(ids))
        }
    };
    app.meter.charge(&key, Scope::Report, 0)?;
    app.log.append(Topic::Hits, records).await?;
    Ok(Json(Accepted { ok: true, request_id, request_ids }))
}
