//! `/healthz` and `/readyz`.

use axum::{Json, extract::State, http::StatusCode};
use serde::Serialize;
use stream::Topic;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::openapi::HEALTH;
use crate::http::state::{App, Routes};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(healthz)).routes(routes!(readyz))
}

#[derive(Serialize, ToSchema)]
struct Health {
    ok: bool,
}

/// Whether the process is up. It does no work.
#[utoipa::path(
    get, path = "/healthz", tag = HEALTH, security(()),
    responses((status = 200, description = "It is up.", body = Health))
)]
async fn healthz() -> Json<Health> {
    Json(Health { ok: true })
}

#[derive(Serialize, ToSchema)]
struct Readiness {
    ok: bool,
    log: bool,
    /// Null in a process that has none.
    clickhouse: Option<bool>,
}

/// Whether the process can do its work.
///
/// A process that takes hits in stays ready while ClickHouse is away, because the log holds them meanwhile.
#[utoipa::path(
    get, path = "/readyz", tag = HEALTH, security(()),
    responses(
        (status = 200, description = "It is ready.", body = Readiness),
        (status = 503, description = "Something that it needs is away.", body = Readiness),
    )
)]
async fn readyz(State(app): App) -> (StatusCode, Json<Readiness>) {
    let ping = async { Some(app.store.as_ref()?.ping().await.is_ok()) };
    let (log, clickhouse) = tokio::join!(app.log.bounds(Topic::Hits), ping);
    let ok = log.is_ok() && (app.takes_hits() || clickhouse != Some(false));
    let status = if ok { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    (status, Json(Readiness { ok, log: log.is_ok(), clickhouse }))
}
