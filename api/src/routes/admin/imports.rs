//! The server's half of `formshield import`.

use axum::{body::Bytes, extract::State, routing::post};
use ingest::frames;
use schemas::Swarm;
use serde::{Deserialize, Serialize};
use sink::ImportSummary;
use stream::{Record, Topic};
use web::{
    ApiError, ApiResult, Envelope,
    extract::{Body, Json, Path},
};

use crate::http::state::{App, Routes};

pub const MAX_UPLOAD_BYTES: usize = 4 << 20;

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/projects/{project}/import/hits", post(upload))
        .route("/projects/{project}/import/stored", post(stored))
        .route("/projects/{project}/import/swarms", post(swarms))
        .route("/projects/{project}/import/summary", post(summary))
}

/// Asks how many of these hits are stored. Their times lie between the two given.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredRequest {
    pub ids: Vec<String>,
    pub from_ms: i64,
    pub to_ms: i64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SummaryRequest {
    pub import_ids: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SwarmsRequest {
    pub import_ids: Vec<String>,
    /// How many these logs hold.
    pub hits: u32,
}

async fn swarms(
    State(app): App,
    Path(project): Path<String>,
    Json(request): Json<SwarmsRequest>,
) -> ApiResult<Vec<Swarm>> {
    app.control.project(&project).await?;
    Ok(Envelope::data(app.search_import(&project, request.import_ids, request.hits.into()).await?))
}

async fn upload(State(app): App, Path(project): Path<String>, Body(body): Body<MAX_UPLOAD_BYTES>) -> ApiResult<usize> {
    app.control.project(&project).await?;
    let records = tokio::task::spawn_blocking(move || records(&project, &body)).await;
    let records = records.map_err(ApiError::internal)??;
    let count = records.len();
    app.log.append(Topic::Hits, records).await?;
    Ok(Envelope::data(count))
}

fn records(project: &str, body: &Bytes) -> Result<Vec<Record>, ApiError> {
    let (mut rest, mut records) = (&body[..], Vec::new());
    while !rest.is_empty() {
        let (hit, value) = frames::take(&mut rest)?;
        if hit.project_id != project {
            return Err(ApiError::invalid(format!("hit {} is of another project", records.len())));
        }
        records.push(Record { key: hit.key().into(), value: body.slice_ref(value), timestamp_ms: hit.received_at });
    }
    Ok(records)
}

async fn stored(State(app): App, Path(project): Path<String>, Json(request): Json<StoredRequest>) -> ApiResult<u64> {
    Ok(Envelope::data(app.store()?.count_stored(&project, &request.ids, request.from_ms, request.to_ms).await?))
}

async fn summary(
    State(app): App,
    Path(project): Path<String>,
    Json(request): Json<SummaryRequest>,
) -> ApiResult<ImportSummary> {
    Ok(Envelope::data(app.store()?.import_summary(&project, &request.import_ids).await?))
}
